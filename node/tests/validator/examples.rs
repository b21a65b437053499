//! The examples, run in this process.

use serde_json::json;
use troupe_harness::{Home, PATIENCE, network, wait_until};
use troupe_node::prelude::*;
use troupe_node::runtime::NO_DEADLINE;

use crate::embedded::{rpc_of, wait_until_all_run};
use crate::{TROUPE, quick_home};

#[expect(dead_code, reason = "its main is not called")]
#[path = "../../examples/add.rs"]
mod add;
#[expect(dead_code, reason = "its main is not called")]
#[path = "../../examples/order.rs"]
mod order;
#[expect(dead_code, reason = "its main is not called")]
#[path = "../../examples/replace.rs"]
pub(crate) mod replace;
#[expect(dead_code, reason = "its main is not called")]
#[path = "../../examples/transport.rs"]
mod transport;
#[expect(dead_code, reason = "its main is not called")]
#[path = "../../examples/tutorial.rs"]
mod tutorial;
#[expect(dead_code, reason = "its main is not called")]
#[path = "../../examples/wrap.rs"]
mod wrap;

#[test]
fn the_replacements_keep_their_contracts_and_commit_a_transaction() {
    contract::mempool(replace::ShortestFirst::start);
    contract::event_bus(replace::LoggingBus::start);
    let home = quick_home();
    let node = replace::node().start(home.path()).unwrap();
    rpc_of(&node).commit_tx(b"by=example");
    let (_, listing) = crate::run(&mut home.command("actors"));
    assert!(listing.contains("shortest") && listing.contains("logging"), "{listing}");
}

#[test]
fn a_mempool_with_a_policy_passes_both_kits() {
    contract::mempool(|setup| built_in::mempool_with(setup, order::policy()));
    contract::mempool_gossip_and_rechecks(|setup| built_in::mempool_with(setup, order::policy()));
}

#[tokio::test]
async fn a_policy_orders_and_refuses_and_its_mempool_hands_over() {
    let home = quick_home();
    // The chain waits for this time, so no block takes the transactions.
    home.edit_genesis(|genesis| genesis["genesis_time"] = "9000-01-01T00:00:00Z".into());
    let node = order::node().start(home.path()).unwrap();
    wait_until_all_run(&node);
    let mempool = &node.roles().mempool;
    let txs = ["longest=1", "spam=1", "a=1", "mid=1"].map(Tx::new);
    let admissions = mempool.submit(NO_DEADLINE, txs.into(), true).await.unwrap();
    assert_eq!(admissions[1].as_ref().unwrap_err().to_string(), "no spam, please");
    assert_eq!(mempool.reap(None, None).await.unwrap(), ["a=1", "mid=1", "longest=1"].map(Tx::new));
    node.swap("mempool", "default").await.unwrap();
    assert_eq!(mempool.reap(None, None).await.unwrap(), ["longest=1", "a=1", "mid=1"].map(Tx::new));
}

#[test]
fn the_tutorial_shows_the_code_that_is_tested() {
    let blocks = include_str!("../../../docs/write-an-actor.md").split("```rust\n").skip(1);
    let shown: Vec<&str> = blocks.map(|rest| rest.split_once("```").unwrap().0).collect();
    let (_heading, tested) = include_str!("../../examples/tutorial.rs").split_once("\n\n").unwrap();
    assert_eq!(shown.join("\n"), tested);
}

#[test]
fn middleware_turns_spam_away() {
    let home = quick_home();
    let node = wrap::node().start(home.path()).unwrap();
    let rpc = rpc_of(&node);
    rpc.commit_tx(b"ham=1");
    assert!(format!("{:?}", rpc.broadcast("sync", b"spam=1").unwrap_err()).contains("no spam, please"));
}

#[test]
fn an_added_actor_talks_to_its_peer_over_another_transport() {
    let (homes, sockets) = (network(&[TROUPE; 2]), tempfile::tempdir().unwrap());
    let builder: NodeBuilder = transport::node(sockets.path().into()).add(add::crier());
    let start = |home: &Home| {
        builder
            .start(home.set("proxy_app", "kvstore").set("consensus.timeout_commit", "10ms").path())
            .unwrap()
    };
    let nodes: Vec<Node> = homes.iter().map(start).collect();
    for (node, other) in nodes.iter().zip(homes.iter().rev()) {
        let heard = || rpc_of(node).call("heights", json!({}))[0].clone();
        wait_until("the peer to tell of block 2", PATIENCE, || heard()["height"].as_u64() >= Some(2));
        assert!(other.peer_address().starts_with(heard()["peer"].as_str().unwrap()));
    }
    assert_eq!(sockets.path().read_dir().unwrap().count(), 2);
}
