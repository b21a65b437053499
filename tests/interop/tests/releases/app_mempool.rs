//! Applications that keep their own mempool, behind both kinds of node.

use serde_json::json;
use troupe_harness::{PATIENCE, wait_until};
use troupe_interop::troupe;

use crate::cluster::{assert_no_drops, dial, start_all};
use crate::{LATEST, cometbft, lay_out_for, start_app};

/// In a line, with the only validator at one end, so that a transaction must pass through every node after its own.
#[test]
fn transactions_reach_the_proposer_through_either_kind_of_node() {
    let homes = lay_out_for(LATEST, &[troupe(), cometbft(LATEST), troupe(), cometbft(LATEST), troupe()], 1);
    let mut apps = Vec::new();
    for (place, home) in homes.iter().enumerate() {
        dial(home, &homes[place.saturating_sub(1)..place]);
        home.set("mempool.type", "app")
            .set("mempool.reap_interval", "20ms")
            .set("mempool.max_tx_bytes", 3000);
        apps.push(start_app(home, if place == 2 { "grpc" } else { "socket" }, &json!({"OwnMempool": true})));
    }
    let mut nodes = start_all(&homes);
    let tx = |place: usize, number: usize| format!("{place} {number} {}", ".".repeat(1000)).into_bytes();
    let mut sent: Vec<Vec<u8>> = Vec::new();
    for (place, number) in (0..nodes.len()).flat_map(|place| (0..20).map(move |number| (place, number))) {
        assert_eq!(nodes[place].rpc.broadcast("sync", &tx(place, number)).expect("an answer")["code"], 0);
        sent.push(tx(place, number));
    }
    let mut height = 0;
    wait_until("every transaction to be committed", PATIENCE, || {
        height += 1;
        nodes[0].wait_for_height(height);
        nodes[0].rpc.block_txs(height).iter().for_each(|tx| sent.retain(|open| open != tx));
        sent.is_empty()
    });
    assert_no_drops(&nodes);

    let answers = |place: usize| {
        let send = |tx: &[u8]| nodes[place].rpc.broadcast("sync", tx).map_err(|error| error.to_string());
        [send(&tx(0, 0)), send(b"refused"), send(b"refused"), send(b"")]
    };
    assert_eq!(answers(0), answers(1));
    assert_eq!(nodes[0].rpc.call("num_unconfirmed_txs", json!({}))["total"], "0");
    nodes[4].rpc.commit_tx(b"from the far end");
}
