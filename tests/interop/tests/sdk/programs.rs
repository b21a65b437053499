//! Children that are not SDK applications, and commands that cannot work.

use std::process::Command;

use serde_json::json;
use troupe_harness::sdk::supervised;
use troupe_harness::{Home, PATIENCE, Process};
use troupe_interop::{bank, hurry, troupe, witness};

use crate::chain::{Chain, Mode, troupe_in};

fn e2e_child(home: &Home, address: &str, flags: &str) -> Command {
    hurry(home);
    home.write("app.json", &json!({"PersistInterval": 1}).to_string());
    let mut command = troupe_in(home, "start");
    // The shell stays, as a wrapper script does, so the application is the node's grandchild.
    let script = format!(
        r#""$0" app --kind e2e --address "{address}" --dir "$1/app" --config "$1/app.json" {flags}; exit $?"#
    );
    command.args(["--", "sh", "-c", &script]).arg(witness()).arg(home.path());
    command
}

#[test]
fn any_program_is_told_its_address_and_never_outlives_the_node() {
    let home = Home::init(troupe());
    home.set("proxy_app", "tcp://127.0.0.1:26658");
    for address in ["{address}", "$ABCI_ADDRESS"] {
        let mut node = home.launch(&mut e2e_child(&home, address, ""));
        let height = node.wait_for_height(0);
        node.wait_for_height(height + 3);
        assert!(node.process.log().contains("application: ready"), "{}", node.process.log());
        let socket = home.path().join("data/troupe/admin/abci.sock");
        let listens = || std::os::unix::net::UnixStream::connect(&socket).is_ok();
        assert!(listens());
        node.process.kill();
        troupe_harness::wait_until("the application to end", PATIENCE, || !listens());
    }
}

#[test]
fn another_program_gets_its_five_tries_in_five_processes() {
    let home = Home::init(troupe());
    home.set("proxy_app", format!("tcp://127.0.0.1:{}", troupe_harness::free_port()));
    let mut node =
        home.launch(&mut e2e_child(&home, "{address}", "--fail-at-height 3 --fail-message no")).process;
    assert_eq!(node.wait_for_exit(PATIENCE).code(), Some(1));
    let log = node.log();
    assert!(
        log.contains("at height 3, 5 times") && log.matches("started the application").count() == 5,
        "{log}"
    );
}

#[test]
fn a_command_that_cannot_work_ends_with_the_cause() {
    let chain = Chain::of_bank(Mode::Child);
    let with = |flags: &[&str]| supervised(&troupe(), chain.home.command("start").args(flags));
    let after_dashes = |home: &Home, program: &std::path::Path, words: &[&str]| {
        let mut command = troupe_in(home, "start");
        command.arg("--").arg(program).args(words);
        command
    };
    let built_in = Home::init(troupe());
    built_in.set("proxy_app", "kvstore");
    for (mut command, cause) in [
        (with(&["--no-such-flag"]), "unknown flag: --no-such-flag"),
        (with(&["--grpc-only"]), "uses no node"),
        (with(&["--p2p.laddr", "nowhere"]), "flag --p2p.laddr"),
        (after_dashes(&chain.home, "no-such-program".as_ref(), &[]), "there is no such program"),
        (after_dashes(&chain.home, &bank(), &["start", "--home", "elsewhere"]), "share one home"),
        (after_dashes(&built_in, &witness(), &[]), "names a built-in application"),
    ] {
        let mut process = Process::spawn("troupe", &mut command);
        assert_eq!(process.wait_for_exit(PATIENCE).code(), Some(1), "{cause}");
        let log = process.log();
        assert!(log.lines().last().is_some_and(|line| line.contains(cause)), "{cause}: {log}");
    }
}
