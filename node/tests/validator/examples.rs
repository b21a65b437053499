//! The examples, run in this process.

use serde_json::json;
use troupe_harness::{Home, PATIENCE, network, wait_until};
use troupe_node::{Node, NodeBuilder, contract};

use crate::embedded::rpc_of;
use crate::{TROUPE, quick_home};

#[expect(dead_code, reason = "its main is not called")]
#[path = "../../examples/add.rs"]
mod add;
#[expect(dead_code, reason = "its main is not called")]
#[path = "../../examples/replace.rs"]
pub(crate) mod replace;
#[expect(dead_code, reason = "its main is not called")]
#[path = "../../examples/transport.rs"]
mod transport;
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
