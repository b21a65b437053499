//! The commands that look into a node, as its operator meets them.

mod commands;
mod console;
mod failures;
mod history;
mod missed;
mod network;
mod otlp;
mod slow_link;
mod why;

use std::process::Command;

use serde_json::Value;
use troupe_harness::{Home, PATIENCE, Process, wait_for};

const TROUPE: &str = env!("CARGO_BIN_EXE_troupe");

fn hurry(home: &Home) {
    home.set("proxy_app", "kvstore").set("consensus.timeout_commit", "100ms");
}

fn quick_home() -> Home {
    let home = Home::init(TROUPE);
    hurry(&home);
    home
}

/// `troupe ARGUMENTS` on `homes`, the first of which is where traces end.
fn troupe<'a>(homes: impl IntoIterator<Item = &'a Home>, arguments: &str) -> Command {
    let mut command = Command::new(TROUPE);
    command.args(arguments.split(' '));
    for home in homes {
        command.arg("--home").arg(home.path());
    }
    command
}

/// What a command printed, or its error.
fn output(command: &mut Command) -> Result<String, String> {
    let output = command.output().expect("run troupe");
    let text = |bytes| String::from_utf8(bytes).expect("UTF-8");
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

fn try_json(command: &mut Command) -> Option<Value> {
    output(command.arg("--json")).ok().map(|text| serde_json::from_str(&text).expect("JSON"))
}

fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).expect("a line of JSON")).collect()
}

/// The first lines of a command that runs until it is stopped.
fn first_lines(command: &mut Command, count: usize) -> Vec<Value> {
    let mut process = Process::spawn("troupe", command.arg("--json"));
    wait_for("its lines", PATIENCE, || {
        process.assert_running();
        let log = process.log();
        Some(json_lines(&log[..log.match_indices('\n').nth(count - 1)?.0]))
    })
}

fn list(value: &Value) -> &[Value] {
    value.as_array().expect("a list")
}

#[track_caller]
fn assert_has(text: &str, words: &[&str]) {
    assert!(words.iter().all(|word| text.contains(word)), "not all of {words:?} are in:\n{text}");
}
