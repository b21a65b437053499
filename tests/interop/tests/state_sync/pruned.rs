//! A new node joins a CometBFT peer that has pruned the first block.

use serde_json::json;
use troupe_harness::{PATIENCE, Rpc, integer, wait_for, wait_until};
use troupe_interop::{E2eApp, Socket, troupe, witness};

use crate::cluster::*;

fn wait_for_reason(rpc: Rpc, words: &str) {
    let ready = wait_for(words, PATIENCE, || {
        rpc.get("/ready")
            .ok()
            .filter(|(_, body)| body["reason"].as_str().is_some_and(|why| why.contains(words)))
    });
    assert_eq!((ready.0, &ready.1["state"]), (503, &json!("syncing")));
    assert!(is_catching_up(rpc));
}

#[test]
fn with_only_pruned_peers_a_node_says_so_and_goes_on_once_one_has_the_first_block() {
    // The chain needs the archive's vote, so no block is pruned before the archive has it.
    let homes = lay_out(&[witness(), troupe(), troupe(), troupe()], &[10, 10, 0, 0]);
    let [validator, archive, by_blocks, by_snapshot] = &homes[..] else { panic!("four homes") };
    let retaining = |(home, blocks)| {
        let config = json!({"RetainBlocks": blocks, "SnapshotInterval": 0});
        E2eApp::attach(home, Socket::Unix, &config).start()
    };
    let _apps: Vec<_> = homes.iter().zip([20, 0, 0, 0]).map(retaining).collect();
    let nodes = start_all(&homes[..2]);
    wait_until("the first block to be pruned", PATIENCE, || {
        integer(&nodes[0].rpc.call("status", json!({}))["sync_info"]["earliest_block_height"]) > 1
    });
    let hash = nodes[1].rpc.at_height("block", 2)["block_id"]["hash"].take();
    by_snapshot.set("statesync.enable", true).set("statesync.discovery_time", "300ms");
    by_snapshot.set("statesync.trust_height", 2).set("statesync.trust_hash", hash.as_str().expect("a hash"));

    for (home, words) in [
        (by_blocks, "needs block 1, but its peers have pruned"),
        (by_snapshot, "no peer has the first block, so the search goes on"),
    ] {
        let mut node =
            start(home.set("rpc.unsafe", true).set("p2p.persistent_peers", validator.peer_address()));
        wait_for_reason(node.rpc, words);
        node.process.wait_for_log(words);
        node.rpc.call("dial_peers", json!({"peers": [archive.peer_address()], "persistent": true}));
        node.wait_for_height(20);
        wait_until("the end of block sync", PATIENCE, || !is_catching_up(node.rpc));
        assert_same_block([nodes[1].rpc, node.rpc], 1);
    }
}
