//! What a Troupe sentry sends to the CometBFT nodes around it, and what it keeps from them.

use serde_json::json;
use troupe_harness::{Node, PATIENCE, integer, wait_until};
use troupe_interop::{troupe, witness};

use crate::cluster::*;

#[test]
fn an_unconditional_peer_gets_a_backlog_of_transactions_though_its_size_limit_is_lower() {
    // The chain stands still, since the last node is not started.
    let homes = lay_out(&[troupe(), witness(), witness(), witness()], &[0, 0, 10, 10]);
    let [sentry, other, validator, _] = &homes[..] else { panic!("four homes") };
    sentry.set("mempool.experimental_max_gossip_connections_to_non_persistent_peers", 1);
    sentry.set("p2p.unconditional_peer_ids", id(validator));
    validator.set("mempool.max_tx_bytes", 30_720).set("p2p.persistent_peers", sentry.peer_address());
    other.set("mempool.broadcast", false);
    let mut nodes = vec![start(sentry), start(other)];
    wait_until("the one place to be taken", PATIENCE, || connection(nodes[0].rpc, other).is_some());
    for number in 0..100 {
        nodes[0].rpc.broadcast("sync", format!("{number}={number:01000}").as_bytes()).expect("room");
    }
    nodes.push(start(validator));
    let pending = |node: &Node| integer(&node.rpc.call("num_unconfirmed_txs", json!({}))["total"]);
    wait_until("every transaction to arrive", PATIENCE, || pending(&nodes[2]) == 100);
    assert_no_drops(&nodes);
}

#[test]
fn peer_exchange_passes_on_a_peers_name_but_not_where_a_hidden_peer_came_from() {
    let homes = lay_out(&[troupe(), witness(), witness(), witness()], &[10, 0, 0, 0]);
    let [sentry, hidden, named, asker] = &homes[..] else { panic!("four homes") };
    for home in &homes {
        dial(home.set("p2p.pex", true), &homes[..1]);
    }
    hidden.set("p2p.pex", false).set("p2p.external_address", format!("0.0.0.0:{}", hidden.p2p_port()));
    named.set("p2p.external_address", format!("localhost:{}", named.p2p_port()));
    let nodes = [start(sentry), start(hidden), start(named)];
    wait_until("both peers", PATIENCE, || peers(nodes[0].rpc).len() == 2);
    let mut node = start(asker.set("log_level", "pex:debug,*:info"));
    node.process.wait_for_log(&id(named));
    assert!(!node.process.log().contains(&id(hidden)));
}
