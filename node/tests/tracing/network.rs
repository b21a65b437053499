//! Traces across four validators.

use std::collections::BTreeSet;
use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use serde_json::Value;
use troupe_harness::{Home, PATIENCE, Rpc, network, wait_for};
use troupe_node::messages::chain::Hash;
use troupe_node::runtime::Message;
use troupe_node::{NodeBuilder, role};

use crate::slow_link::{Delay, SlowTcp};
use crate::{TROUPE, assert_has, hurry, list, output, troupe, try_json};

const DELAY: Duration = Duration::from_millis(500);
/// No block is made without this validator.
const HEAVY: usize = 1;

fn homes() -> Vec<Home> {
    let homes = network(&[TROUPE; 4]);
    for (number, home) in homes.iter().enumerate() {
        hurry(home);
        home.set("moniker", format!("node{number}")).set("consensus.timeout_propose", "30s");
        home.edit_genesis(|genesis| genesis["validators"][HEAVY]["power"] = "20".into());
    }
    homes
}

fn committed(homes: &[Home], height: u64) -> Value {
    wait_for("the commit", PATIENCE, || {
        try_json(&mut troupe(homes, &format!("trace --height {height}")))
            .filter(|trace| trace["is_committed"] == true)
    })
}

#[test]
fn a_transaction_has_an_unbroken_chain_of_causes_across_nodes() {
    let homes = homes();
    let mut nodes: Vec<_> = homes.iter().map(Home::start).collect();
    nodes.iter_mut().for_each(|node| _ = node.wait_for_height(2));
    let mut txs = (0..).map(|number| format!("key={number}"));
    for entry in 1..4 {
        let is_end = |step: &&Value| step["node"] == 0 && step["kind"] == "Block" && step["to"] == "indexer";
        // On a busy machine a node can fall behind, and then the trace says so and ends there.
        let (ask, trace) = wait_for("a block that no node got by block sync", PATIENCE, || {
            let tx = txs.next()?;
            let height = nodes[entry].rpc.commit_tx(tx.as_bytes());
            nodes[0].wait_for_height(height + 1);
            let ask = format!("trace --tx {}", Hash::of(tx.as_bytes()));
            let trace = wait_for("the trace to reach the indexer", PATIENCE, || {
                try_json(&mut troupe(&homes, &ask))
                    .filter(|trace| list(&trace["steps"]).iter().any(|step| is_end(&step)))
            });
            list(&trace["gaps"]).iter().all(|gap| gap["kind"] != "block_sync").then_some((ask, trace))
        });
        let (steps, text) = (list(&trace["steps"]), output(&mut troupe(&homes, &ask)).unwrap());
        assert!(list(&trace["gaps"]).is_empty(), "{text}");
        let alone = output(&mut troupe(&homes[..1], &ask)).unwrap();
        assert_has(&alone, &["executor → store", "which was not traced"]);
        let end = steps.iter().rfind(is_end).expect(&text);
        let chain: Vec<&Value> =
            std::iter::successors(Some(end), |step| steps.get(step["parent"].as_u64()? as usize)).collect();
        let first = chain.last().unwrap();
        assert!(first["node"] == entry && (first["from"] == "rpc" || first["from"] == "client"), "{text}");
        for pair in chain.windows(2) {
            let tie = match pair[0]["link"].as_str().unwrap() {
                "cause" => pair[0]["cause"] == pair[1]["id"] && pair[0]["node"] == pair[1]["node"],
                "wire" => {
                    pair[0]["fingerprint"] == pair[1]["fingerprint"] && pair[0]["node"] != pair[1]["node"]
                }
                _ => pair[0]["node"] == pair[1]["node"],
            };
            assert!(tie, "{pair:?}");
        }
        let kinds = Vec::from_iter(chain.iter().map(|step| step["kind"].as_str().unwrap())).join(" ");
        assert_has(
            &kinds,
            &["Submit", "CheckTx", "PrepareProposal", "SignProposal", "FinalizeBlock", "Commit"],
        );
        assert!(chain.iter().map(|step| step["node"].as_u64()).collect::<BTreeSet<_>>().len() > 1, "{text}");
        assert_has(&text, &["committed at height", "node0", &format!("node{entry}"), "⇢ peer → "]);
    }

    let actors = try_json(&mut troupe(&homes[1..2], "actors")).unwrap();
    let actor = |name: &str| list(&actors).iter().find(|actor| actor["name"] == name).unwrap();
    assert!(
        ["rpc", "indexer"]
            .map(actor)
            .iter()
            .all(|it| it["handled"].as_u64() > Some(0) && it["busy"].as_u64() > Some(0)),
        "{actors}"
    );
    assert_eq!(list(&actor("router")["connections"]).len(), 3);
    assert_has(&output(&mut troupe(&homes[1..2], "actors")).unwrap(), &["CONNECTION", "node3"]);

    let id = &homes[2].peer_address()[..40];
    let lines = crate::first_lines(&mut troupe(&homes[..2], &format!("trace --follow --peer {id:.8}")), 20);
    assert!(lines.iter().all(|line| line["peer"] == id), "{lines:?}");
}

#[test]
fn a_trace_says_when_the_block_came_by_block_sync() {
    let homes = homes();
    homes.iter().for_each(|home| _ = home.set("consensus.timeout_propose", "300ms"));
    let mut nodes: Vec<_> = homes[1..].iter().map(Home::start).collect();
    nodes[0].wait_for_height(1);
    let height = nodes[0].rpc.commit_tx(b"a=1");
    nodes[0].wait_for_height(height + 4);
    let mut late = homes[0].start();
    late.wait_for_height(height + 1);
    for ask in [format!("trace --tx {}", Hash::of(b"a=1")), format!("trace --height {height}")] {
        let text = output(&mut troupe(&homes, &ask)).unwrap();
        assert_has(&text, &[&format!("Block {height} came to node0 by block sync")]);
    }
}

/// A node whose application, signer or links are slow while `slow` names them.
fn hampered(slow: &Arc<Mutex<&'static str>>) -> NodeBuilder {
    let delay = |party: &'static str| -> Delay {
        let slow = Arc::clone(slow);
        Arc::new(move || if *slow.lock() == party { DELAY } else { Duration::ZERO })
    };
    async fn after<M>(delay: Duration, message: M) -> Option<M> {
        tokio::time::sleep(delay).await;
        Some(message)
    }
    let (application, signer, link) = (delay("application"), delay("signer"), delay("link"));
    NodeBuilder::new()
        .wrap(role::ABCI, move |call| {
            after(application() * u32::from(call.kind() == "ProcessProposal"), call)
        })
        .wrap(role::SIGNER, move |request| after(signer(), request))
        .transport(move |address| Ok(SlowTcp(TcpListener::bind(address)?, Arc::clone(&link))))
}

#[test]
fn a_height_blames_whoever_is_slow() {
    let (homes, slow) = (homes(), Arc::new(Mutex::new("nobody")));
    let builder = |number| if number == HEAVY { hampered(&slow) } else { NodeBuilder::new() };
    let nodes = Vec::from_iter((0..4).map(|number| builder(number).start(homes[number].path()).unwrap()));
    let rpc = Rpc::new(nodes[HEAVY].rpc_addresses()[0].rsplit(':').next().unwrap().parse().unwrap());
    committed(&homes, 2);
    for party in ["application", "signer", "link"] {
        *slow.lock() = party;
        // The next height may be under way already.
        let first = rpc.height().unwrap() + 2;
        // On a busy machine something else can truly be slower for one height.
        let mut traces = (first..first + 3).map(|height| committed(&homes, height));
        let trace = traces.find(|trace| trace["blame"] == party).unwrap_or_else(|| {
            panic!(
                "not {party}: {}",
                output(&mut troupe(&homes, &format!("trace --height {first}"))).unwrap()
            )
        });
        let text = output(&mut troupe(&homes, &format!("trace --height {}", trace["height"]))).unwrap();
        let share = list(&trace["shares"]).iter().find(|share| share["party"] == party).unwrap();
        assert!(share["nanos"].as_u64().unwrap() >= DELAY.as_nanos() as u64 * 9 / 10, "{text}");
        // A link is charged to the node that received.
        assert_eq!(share["node"] == HEAVY, party != "link", "{text}");
        assert_has(&text, &["Critical path", &format!("Slowest: {party}")]);
    }
}
