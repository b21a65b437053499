//! Nodes, applications and actors stop and come back.

use std::time::Instant;

use serde_json::json;
use troupe_harness::{PATIENCE, Rpc, integer, wait_until};
use troupe_interop::{E2eApp, Socket, troupe, witness};
use troupe_node::NodeBuilder;

use crate::cluster::*;
use crate::load::Load;

/// Heights here last 200 ms or more, and a redial takes under a second.
const A_FEW_HEIGHTS: u64 = 12;

#[test]
fn the_chain_outlasts_one_validator_and_waits_for_a_second() {
    let homes = lay_out(&two_of_each(), &[10; 4]);
    homes[0].set("rpc.timeout_broadcast_tx_commit", "2s");
    homes[2].set("proxy_app", "persistent_kvstore");
    let mut nodes = start_all(&homes);
    advance(&mut nodes[0], 5);
    assert_no_drops(&nodes);
    nodes[2].process.kill();
    advance(&mut nodes[0], 10);
    // Each kind in turn is the one whose return the chain waits for.
    for (leaves, returns) in [(3, 2), (2, 3)] {
        nodes[leaves].process.kill();
        let key = format!("without{leaves}");
        let refusal = nodes[0].rpc.broadcast("commit", format!("{key}=x").as_bytes()).expect_err("no quorum");
        assert!(refusal.to_string().contains("timed out"), "{refusal}");
        nodes[returns] = start(&homes[returns]);
        wait_until("the transaction", PATIENCE, || nodes[1].rpc.query(key.as_bytes()) == b"x");
        let height = advance(&mut nodes[0], 5);
        for place in [1, returns] {
            nodes[place].wait_for_height(height);
        }
        assert_same_block([0, 1, returns].map(|place| nodes[place].rpc), height);
    }
}

#[test]
fn a_node_paused_for_500_blocks_catches_up_and_votes() {
    // The last has few turns to miss, and yet completes a quorum with the first.
    let homes = lay_out(&[witness(), troupe(), troupe()], &[200, 100, 1]);
    for home in &homes {
        home.set("consensus.timeout_commit", "5ms");
    }
    let mut nodes = start_all(&homes);
    wait_until("both connections", PATIENCE, || peers(nodes[2].rpc).len() == 2);
    nodes[2].process.pause();
    let logged = nodes[2].process.log().len();
    let height = advance(&mut nodes[0], 500);
    nodes[2].process.resume();
    nodes[2].wait_for_height(height);
    assert!(nodes[2].process.log()[logged..].contains("catching up by block sync"));
    assert_no_drops(&nodes);

    nodes[1].process.kill();
    let height = advance(&mut nodes[0], 6);
    assert!(carries_vote(nodes[0].rpc, height, &homes[2]));
    assert!(!is_catching_up(nodes[2].rpc));
}

#[test]
fn a_needed_validator_outlives_its_application_with_no_reconnect() {
    let homes = lay_out(&[troupe(), witness(), troupe(), witness()], &[10; 4]);
    let config = json!({"VoteExtensionsEnableHeight": 1});
    let apps: Vec<E2eApp> = homes.iter().map(|home| E2eApp::attach(home, Socket::Tcp, &config)).collect();
    let mut running: Vec<_> = apps[..3].iter().map(E2eApp::start).collect();
    let mut nodes = start_all(&homes[..3]);
    wait_until("both connections", PATIENCE, || peers(nodes[0].rpc).len() == 2);
    let since = Instant::now();
    for _ in 0..3 {
        running[0].kill();
        running[0] = apps[0].start();
        let height = advance(&mut nodes[1], 5);
        assert!(carries_vote(nodes[1].rpc, height, &homes[0]));
    }
    for node in &nodes[1..] {
        let least = since.elapsed().as_nanos();
        let connection = connection(node.rpc, &homes[0]).expect("a connection");
        assert!(
            u128::from(integer(&connection["connection_status"]["Duration"])) >= least,
            "it is a new one"
        );
    }
    assert_no_drops(&nodes);
}

#[test]
fn restarts_of_the_network_actors_and_the_mempool_lose_nothing() {
    let homes = lay_out(&two_of_each(), &[10; 4]);
    for home in &homes {
        home.set("consensus.timeout_commit", "200ms");
    }
    let mut others = start_all(&homes[..3]);
    let node = NodeBuilder::new().start(homes[3].path()).expect("a node");
    let port = node.rpc_addresses()[0].rsplit(':').next().and_then(|port| port.parse().ok());
    let (rpc, comet) = (Rpc::new(port.expect("a port")), &mut others[1]);
    wait_until("a first vote", PATIENCE, || carries_vote(comet.rpc, comet.wait_for_height(2), &homes[3]));
    let load = Load::start(vec![rpc, comet.rpc]);
    for actor in ["router", "peer-manager", "mempool"] {
        let tx = format!("{actor}=before").into_bytes();
        let committed = rpc.commit_tx(&tx);
        assert!(node.handle().inject_panic(actor));
        wait_until("the restart", PATIENCE, || {
            node.handle().actors().iter().any(|status| status.name == actor && status.starts == 2)
        });
        // The next two blocks may carry votes from before the restart.
        let first = comet.wait_for_height(0) + 3;
        let mut heights = first..first + A_FEW_HEIGHTS;
        let signed = heights.find(|height| {
            comet.wait_for_height(*height);
            carries_vote(comet.rpc, *height, &homes[3])
        });
        assert!(signed.is_some(), "no vote after the restart of {actor}");
        assert!(rpc.block_txs(committed).contains(&tx));
        assert_eq!(rpc.query(actor.as_bytes()), b"before");
    }
    let last = rpc.commit_tx(b"after=all");
    assert!(load.finish().iter().any(|(place, _, is_accepted)| *place == 0 && *is_accepted));
    comet.wait_for_height(last);
    (1..=last).for_each(|height| assert_same_block([rpc, comet.rpc], height));
    assert!(node.handle().actors().iter().all(|status| status.name != "consensus" || status.starts == 1));
}
