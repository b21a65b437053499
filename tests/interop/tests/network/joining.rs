//! A fresh node joins a chain that is under way.

use std::path::Path;

use serde_json::json;
use troupe_harness::{PATIENCE, wait_until};
use troupe_interop::{troupe, witness};

use crate::cluster::*;

const HEAD_START: u64 = 100;

/// The fresh node knows only a seed. `farewell` starts the line that it logs on leaving block sync.
fn sync_through_a_seed(fresh: &Path, network: &Path, farewell: &str) {
    let homes = lay_out(&[network, network, fresh], &[10, 0, 0]);
    let [validator, seed, newcomer] = &homes[..] else { panic!("three homes") };
    for home in &homes {
        home.set("p2p.pex", true);
    }
    seed.set("p2p.seed_mode", true);
    newcomer.set("p2p.persistent_peers", "").set("p2p.seeds", seed.peer_address());
    let _apps = start_apps(&homes, &json!({"50": {validator.validator_key(): 20}}));
    let (mut source, seed_node) = (start(validator), start(seed));
    source.rpc.commit_tx(b"early=bird");
    source.wait_for_height(HEAD_START);
    wait_until("the seed to know the validator", PATIENCE, || connection(seed_node.rpc, validator).is_some());

    let mut node = start(newcomer);
    node.wait_for_height(HEAD_START);
    wait_until("the end of block sync", PATIENCE, || !is_catching_up(node.rpc));
    let log = node.process.log();
    let synced_to = |line: &str| line.split_once(" height=")?.1.split(' ').next()?.parse::<u64>().ok();
    let synced_to = log.lines().filter(|line| line.contains(farewell)).filter_map(synced_to).max();
    assert!(synced_to >= Some(HEAD_START - 10), "block sync ended at {synced_to:?}");
    assert!(connection(node.rpc, validator).is_some());
    assert_eq!(node.rpc.query(b"early"), b"bird");
    let height = node.rpc.commit_tx(b"late=comer");
    source.wait_for_height(height);
    assert_same_block([source.rpc, node.rpc], height);
    // A seed hangs up by design, which CometBFT logs as an error.
    let mut dropped = [drops(&source), drops(&node)].concat();
    dropped.retain(|line| !(line.contains(&id(seed)) && line.contains("Stopping peer")));
    assert_eq!(dropped, [""; 0]);
}

#[test]
fn troupe_syncs_from_cometbft() {
    sync_through_a_seed(&troupe(), &witness(), "leaving block sync");
}

#[test]
fn cometbft_syncs_from_troupe() {
    sync_through_a_seed(&witness(), &troupe(), "Time to switch to consensus");
}

/// With two equal validators, v0.38.27 takes the later precommit's time and v0.40 the earlier.
#[test]
fn a_wrong_time_rule_is_named_with_the_one_that_fits() {
    let homes = lay_out(&[witness(), witness(), troupe()], &[10, 10, 0]);
    let mut validators = start_all(&homes[..2]);
    let height = advance(&mut validators[0], 10);
    let mut node = homes[2].set("consensus.time_rule", "v0.40").start();
    assert!(!node.process.wait_for_exit(PATIENCE).success());
    assert!(node.process.log().contains(r#"fits consensus.time_rule = "v0.38.27""#));

    let mut node = homes[2].set("consensus.time_rule", "v0.38.27").start();
    node.wait_for_height(height);
    assert_same_block([validators[0].rpc, node.rpc], height);
}
