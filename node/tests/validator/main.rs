//! One validator, as its operator meets it.

mod added;
mod backlog;
mod commands;
mod crashes;
mod damage;
mod embedded;
mod evidence;
mod examples;
mod formats;
mod genesis;
mod index;
mod layout;
mod pending;
mod pruning;
mod repair;
mod running;
mod swaps;

use troupe_harness::Home;

const TROUPE: &str = env!("CARGO_BIN_EXE_troupe");

/// A new home with the built-in key-value store and quick blocks.
fn quick_home() -> Home {
    let home = Home::init(TROUPE);
    home.set("proxy_app", "kvstore").set("consensus.timeout_commit", "10ms");
    home
}

/// Runs a command that must end by itself, and gives whether it succeeded and what it printed.
fn run(command: &mut std::process::Command) -> (bool, String) {
    let mut process = troupe_harness::Process::spawn("troupe", command);
    (process.wait_for_exit(troupe_harness::PATIENCE).success(), process.log())
}

/// Checks that `troupe start` fails, and that its message has all of `words`.
#[track_caller]
fn assert_refuses_to_start(home: &Home, words: &[&str]) {
    let (succeeded, output) = run(&mut home.command("start"));
    assert!(!succeeded && words.iter().all(|word| output.contains(word)), "{output}");
}
