//! A validator leaves CometBFT in the middle of a height, and Troupe takes that height up.

use std::fs;

use serde_json::{Value, json};
use troupe_harness::{Home, Node, PATIENCE, integer, wait_until};
use troupe_interop::{troupe, witness};

use crate::cluster::*;
use crate::migration::{alone, run};

fn sign_state(home: &Home) -> Value {
    home.read_json("data/priv_validator_state.json")
}

/// Imports and starts Troupe, which must commit the block that the key last voted for, in the same round.
#[track_caller]
fn take_over(home: Home) -> (Home, Node) {
    let (signed, home) = (sign_state(&home), home.run_by(troupe()));
    let height = integer(&signed["height"]);
    run(&home, "import", &[], true);
    let mut node = start(&home);
    node.wait_for_height(height + 1);
    let commit = node.rpc.at_height("commit", height)["signed_header"]["commit"].take();
    let hash = commit["block_id"]["hash"].as_str().expect("a hash");
    assert!(signed["signbytes"].as_str().expect("sign bytes").contains(hash), "{signed} and {commit}");
    assert_eq!(commit["round"], signed["round"]);
    assert!(!node.process.log().contains("the signer refused"), "{}", node.process.log());
    (home, node)
}

fn extending(delay_ms: u64) -> Value {
    json!({
        "VoteExtensionsUpdateHeight": 0, "VoteExtensionsEnableHeight": 1,
        "VoteExtensionDelay": delay_ms * 1_000_000, "SnapshotInterval": 0,
    })
}

#[test]
fn a_lone_validator_goes_on_from_each_of_cometbfts_own_crash_points() {
    // A height has 11 of them. At the second, the precommit is logged and the block is not stored.
    for (point, torn_bytes) in [(11, 0), (11, 20), (12, 0), (12, 20), (14, 0), (15, 0), (17, 0), (19, 0)] {
        let (home, app) = alone(witness(), &extending(0));
        home.set("consensus.create_empty_blocks", true);
        let mut running = app.start();
        let mut crashed = home.launch(home.command("start").env("FAIL_TEST_INDEX", point.to_string()));
        crashed.process.wait_for_log(&format!("fail-test {point}"));
        crashed.process.wait_for_exit(PATIENCE);
        assert_eq!(sign_state(&home)["height"], "2");
        let log = fs::OpenOptions::new().write(true).open(home.path().join("data/cs.wal/wal")).unwrap();
        log.set_len(log.metadata().unwrap().len() - torn_bytes).unwrap();
        running.terminate();
        let _running = app.start();
        take_over(home);
    }
}

#[test]
fn a_lone_validator_that_is_stopped_while_it_extends_its_vote_goes_on() {
    let (home, app) = alone(witness(), &extending(700));
    home.set("consensus.create_empty_blocks", true);
    let (_app, mut node) = (app.start(), start(&home));
    wait_until("the prevote of a later height", PATIENCE, || {
        let signed = sign_state(&home);
        integer(&signed["height"]) > 1 && signed["step"] == 2
    });
    node.process.terminate();
    take_over(home);
}

#[test]
fn a_vote_that_the_chain_needs_is_repeated_from_a_rotated_log_in_another_place() {
    let mut homes = lay_out(&[witness(), witness()], &[10, 10]);
    homes.iter().for_each(|home| _ = home.set("consensus.wal_file", "logs/consensus.log"));
    let mut nodes = start_at_rest(&homes);
    let proposer =
        nodes[0].rpc.call("consensus_state", json!({}))["round_state"]["proposer"]["address"].take();
    if proposer != address(&homes[0]) {
        homes.swap(0, 1);
        nodes.swap(0, 1);
    }
    nodes[1].process.terminate();
    nodes[0].rpc.broadcast("sync", b"voted=once").unwrap();
    wait_until("a prevote", PATIENCE, || {
        let signed = sign_state(&homes[0]);
        signed["height"] == "4" && signed["step"] == 2
    });
    nodes[0].process.terminate();
    let log = homes[0].path().join("logs/consensus.log");
    fs::rename(&log, log.with_extension("log.007")).unwrap();
    fs::write(&log, "torn\0\0\x01\0\n record").unwrap();

    let _other = start(&homes[1]);
    let (_home, moved) = take_over(homes.remove(0));
    assert_eq!(moved.rpc.block_txs(4), [b"voted=once"]);
}
