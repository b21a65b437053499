//! An application that refuses a height, or may hold one, leaves the node up and waiting.

use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use serde_json::json;
use troupe_harness::sdk::output;
use troupe_harness::{PATIENCE, free_port, integer, wait_until};

use crate::chain::{Chain, Mode, why};

const HALT_HEIGHT: u64 = 6;
const HALT: [&str; 2] = ["--halt-height", "6"];

/// As CometBFT does, the node shows the block that it has stored and the application has not executed.
fn assert_waits_at_the_halt_height(chain: &mut Chain) {
    let rpc = chain.rpc();
    assert_eq!(rpc.height().expect("a status"), HALT_HEIGHT);
    assert_eq!(integer(&rpc.call("block", json!({}))["block"]["header"]["height"]), HALT_HEIGHT);
    assert!(rpc.try_call("block_results", json!({"height": HALT_HEIGHT.to_string()})).is_err());
    let signed = chain.home.read_json("data/priv_validator_state.json");
    assert_eq!(integer(&signed["height"]), HALT_HEIGHT);
    wait_until("`why` to give the cause", PATIENCE, || why(&chain.home)["cause"] == "awaiting_application");
    assert!(chain.node().process.log().contains("waiting: the application failed block 6"));
}

#[test]
fn a_process_that_failed_a_block_never_gets_it_again() {
    let mut chain = Chain::of_bank(Mode::Unix);
    chain.launch(&HALT);
    assert!(chain.wait_until_held_back("failed block 6").ends_with("restart the application"));
    assert_waits_at_the_halt_height(&mut chain);
    assert_eq!(
        integer(&chain.rpc().call("abci_info", json!({}))["response"]["last_block_height"]),
        HALT_HEIGHT - 1
    );

    assert!(chain.node().process.terminate().success());
    chain.start_node(&[]);
    chain.wait_until_held_back("was given block 6");
    let refused = chain.troupe("resume").output().expect("run troupe");
    assert!(
        !refused.status.success() && String::from_utf8_lossy(&refused.stderr).contains("still the process")
    );
    assert_eq!(chain.application().log().matches("halt per configuration").count(), 1);

    chain.start_application(&[]);
    chain.node().wait_for_height(HALT_HEIGHT + 2);
}

#[test]
fn a_child_that_keeps_refusing_is_tried_anew_ever_more_rarely() {
    let mut chain = Chain::of_bank(Mode::Child);
    chain.launch(&HALT);
    for pause in ["after 1s", "after 2s", "after 4s", "after 8s", "after 16s"] {
        let reason = chain.wait_until_held_back(pause);
        assert!(reason.contains("halt per configuration height 6"), "{reason}");
        if pause.ends_with("4s") || pause.ends_with("8s") {
            output(&mut chain.troupe("resume"));
        }
    }
    assert_waits_at_the_halt_height(&mut chain);
    assert!(chain.node().process.terminate().success());
    chain.start();
    chain.node().wait_for_height(HALT_HEIGHT + 2);
}

#[test]
fn same_process_keeps_the_five_tries() {
    let mut chain = Chain::of_bank(Mode::Tcp);
    chain.home.set("abci_replay", "same_process");
    chain.launch(&HALT);
    assert_eq!(chain.node().process.wait_for_exit(PATIENCE).code(), Some(1));
    assert!(chain.node().process.log().contains("at height 6, 5 times"));
}

/// Passes connections on for as long as the test runs, as a container's published port does.
fn proxy(to: &str) -> String {
    let (port, to) = (free_port(), to.trim_start_matches("tcp://").to_owned());
    let listener = TcpListener::bind(("127.0.0.1", port)).expect("a free port");
    std::thread::spawn(move || {
        for near in listener.incoming().flatten() {
            let Ok(far) = TcpStream::connect(&to) else { continue };
            for (from, to) in [(&near, &far), (&far, &near)] {
                let [mut from, mut to] = [from, to].map(|end| end.try_clone().expect("share a socket"));
                std::thread::spawn(move || {
                    let _ = std::io::copy(&mut from, &mut to);
                    let _ = to.shutdown(std::net::Shutdown::Both);
                });
            }
        }
    });
    format!("tcp://127.0.0.1:{port}")
}

#[test]
fn behind_a_proxy_only_the_operator_knows_that_the_process_is_new() {
    let mut chain = Chain::of_bank(Mode::Tcp);
    chain.home.set("proxy_app", proxy(&chain.address));
    chain.launch(&HALT);
    chain.wait_until_held_back("cannot tell");
    let connections = chain.actor("abci-consensus").restarts;

    chain.start_application(&[]);
    wait_until("the new process", PATIENCE, || {
        chain.actor("abci-consensus").restarts > connections
            && chain.rpc().try_call("abci_info", json!({})).is_ok()
    });
    assert!(chain.wait_until_held_back("cannot tell").ends_with("run `troupe resume`"));
    assert_waits_at_the_halt_height(&mut chain);
    output(&mut chain.troupe("resume"));
    chain.node().wait_for_height(HALT_HEIGHT + 2);
    assert!(!chain.troupe("resume").output().expect("run troupe").status.success());
}

#[test]
fn a_stop_waits_for_a_slow_block() {
    let mut chain = Chain::of_bank(Mode::Unix);
    chain.home.set("consensus.timeout_commit", "0s");
    chain.start();
    let is_open = |chain: &Chain| !chain.home.read("data/troupe/open_block").trim().is_empty();
    // A paused application that has been given a block stands for one that takes long over it.
    wait_until("a pause within a block", PATIENCE, || {
        chain.application().pause();
        let (mut before, mut unchanged) = (None, 0);
        wait_until("the node to come to rest", PATIENCE, || {
            let now = Some(chain.actor("abci-consensus").handled);
            unchanged = if std::mem::replace(&mut before, now) == now { unchanged + 1 } else { 0 };
            unchanged > 20
        });
        let is_within = is_open(&chain);
        if !is_within {
            chain.application().resume();
            chain.advance(1);
        }
        is_within
    });
    chain.node().process.ask_to_stop();
    wait_until("longer than any deadline", Duration::from_secs(120), || {
        chain.node().process.assert_running();
        chain.node().process.log().matches("waiting for the application to finish the block").count() >= 3
    });
    chain.application().resume();
    assert!(chain.node().process.wait_for_exit(PATIENCE).success());
    assert!(!is_open(&chain));
    chain.start_node(&[]);
    chain.advance(2);
}

#[test]
fn without_a_record_a_block_that_is_stored_and_not_committed_counts_as_given() {
    let mut chain = Chain::of_bank(Mode::Unix);
    chain.launch(&HALT);
    chain.wait_until_held_back("failed block 6");
    assert!(chain.node().process.terminate().success());
    std::fs::remove_file(chain.home.path().join("data/troupe/open_block")).expect("a record");
    chain.start_application(&[]);
    chain.start_node(&[]);
    assert!(chain.wait_until_held_back("may have been given block 6").ends_with("run `troupe resume`"));
    output(&mut chain.troupe("resume"));
    chain.node().wait_for_height(HALT_HEIGHT + 2);
}

#[test]
fn a_failed_pre_upgrade_runs_again_only_when_the_operator_says_so() {
    let mut chain = Chain::of_bank(Mode::Child);
    chain.start();
    let height = chain.advance(2);
    assert!(chain.node().process.terminate().success());
    let home = chain.home.path().display().to_string();
    let script = format!(
        "#!/bin/sh\n[ \"$1\" = pre-upgrade ] || exec '{}' \"$@\"\necho \"$@\" >> '{home}/calls'\n[ -e '{home}/mended' ] || exit 30\n",
        troupe_interop::bank().display()
    );
    // `install` writes the program, so that no other test's child inherits it open for writing.
    chain.home.write("script", &script);
    let binary = format!("{home}/cosmovisor/upgrades/v2/bin/bank");
    output(std::process::Command::new("install").args(["-D", &format!("{home}/script"), &binary]));
    chain.home.write("data/upgrade-info.json", &json!({"name": "v2", "height": height}).to_string());

    chain.launch(&[]);
    chain.wait_until_held_back("pre-upgrade` ended with exit status: 30");
    assert_eq!(why(&chain.home)["cause"], "awaiting_application");
    chain.home.write("mended", "");
    output(&mut chain.troupe("resume"));
    chain.node().wait_for_height(height + 5);
    assert_eq!(chain.home.read("calls"), format!("pre-upgrade --home {home}\n").repeat(2));
}
