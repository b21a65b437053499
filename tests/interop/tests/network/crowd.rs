//! Enough validators that Troupe verifies votes in batches, and enough peers that it relays to some at intervals.

use std::iter::once;

use troupe_harness::{PATIENCE, wait_until};
use troupe_interop::{troupe, witness};

use crate::cluster::{assert_no_drops, assert_same_block, carries_vote, dial, lay_out, start_all};

/// No quorum forms without the peers that wait their turn.
#[test]
fn fifteen_validators_that_know_only_one_troupe_commit_through_it() {
    let binaries: Vec<_> = once(troupe()).chain(vec![witness(); 15]).collect();
    let homes = lay_out(&binaries, &[10; 16]);
    for (place, home) in homes.iter().enumerate() {
        dial(home, &homes[..place.min(1)]);
        home.set("consensus.timeout_commit", "500ms").set("consensus.timeout_propose", "3s");
        home.set("consensus.peer_gossip_sleep_duration", "50ms")
            .set("rpc.timeout_broadcast_tx_commit", "60s");
        home.edit_genesis(|genesis| {
            genesis["consensus_params"]["abci"]["vote_extensions_enable_height"] = "1".into()
        });
    }
    let mut nodes = start_all(&homes);
    let large = [b"large=".as_slice(), &[b'x'; 200_000]].concat();
    let first = nodes[15].rpc.commit_tx(&large);
    for home in &homes {
        wait_until("a vote of each validator in a block", PATIENCE, || {
            (first..=nodes[0].wait_for_height(first)).any(|height| carries_vote(nodes[0].rpc, height, home))
        });
    }
    nodes.iter_mut().for_each(|node| _ = node.wait_for_height(first));
    assert_same_block(nodes.iter().map(|node| node.rpc), first);
    assert_no_drops(&nodes);
}
