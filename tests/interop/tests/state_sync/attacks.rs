//! Both validators, one of each kind, sign a forged block for a light client.

use std::path::Path;

use serde_json::{Value, json};
use troupe_harness::{Home, Node, PATIENCE, wait_for};
use troupe_interop::{E2eApp, Socket, troupe, witness};

use crate::cluster::*;
use crate::light::{Light, liar};

/// Shows a light client a forgery of the block at `height`, with `honest` as its witness.
fn attack(homes: &[Home], kind: &str, height: u64, (client, honest): (&Path, &Node)) {
    let signers: Vec<String> =
        homes.iter().map(|home| format!("--signer={}", home.path().display())).collect();
    let mut liar =
        liar(honest.rpc, &["--attack", kind, "--height", &height.to_string(), &signers[0], &signers[1]]);
    let light = Light::new(client, &homes[0]);
    let proxy = light.follow(liar.rpc, honest.rpc, &[]);
    let refusal = proxy.rpc.try_call("commit", json!({"height": height.to_string()})).expect_err(kind);
    assert!(refusal.to_string().contains("attack"), "{refusal}");
    liar.process.wait_for_log("evidence with the fault <nil>");
    if client == troupe() {
        assert!(proxy.rpc.try_call("commit", json!({"height": "2"})).is_err(), "it goes on after an attack");
    }
}

#[test]
fn a_forged_fork_gives_evidence_that_both_kinds_of_node_commit() {
    let binaries = [troupe(), witness()];
    let homes = lay_out(&binaries, &[10, 10]);
    let apps = start_apps(&homes, &json!({}));
    let mut nodes = start_all(&homes);
    nodes.iter_mut().for_each(|node| _ = node.wait_for_height(12));

    // It convicts nobody, and CometBFT would drop the peer that passed it on.
    attack(&homes, "amnesia", 4, (&binaries[1], &nodes[0]));
    nodes[0].process.wait_for_log("signed in another round");

    let mut read = 1;
    for (kind, forged, common, client) in
        [("lunatic", 5, 2, 0), ("lunatic", 6, 2, 1), ("equivocation", 7, 7, 0), ("equivocation", 8, 8, 1)]
    {
        // Each kind of client reports to the other kind of node.
        attack(&homes, kind, forged, (&binaries[client], &nodes[1 - client]));
        let evidence: Value = wait_for("a block with evidence", PATIENCE, || {
            read += 1;
            nodes.iter_mut().for_each(|node| _ = node.wait_for_height(read));
            block(nodes[1].rpc, read)["evidence"]["evidence"].as_array()?.first().cloned()
        });
        assert_eq!(block(nodes[0].rpc, read)["evidence"]["evidence"], json!([evidence]));
        let value = &evidence["value"];
        assert_eq!(value["ConflictingBlock"]["signed_header"]["header"]["height"], forged.to_string());
        assert_eq!(value["CommonHeight"], common.to_string());
        assert_eq!(value["ByzantineValidators"].as_array().map(Vec::len), Some(2));
    }
    nodes.iter_mut().for_each(|node| _ = advance(node, 3));
    for app in &apps {
        assert_eq!(app.log().matches("type=LIGHT_CLIENT_ATTACK").count(), 8);
    }
    assert_no_drops(&nodes);

    let light = Light::new(&troupe(), &homes[0]);
    let proxy = light.follow(nodes[0].rpc, nodes[1].rpc, &[]);
    assert_eq!(block(proxy.rpc, read), block(nodes[1].rpc, read));
}

/// The evidence is about a block from before the newcomer's snapshot.
#[test]
fn a_restored_node_follows_a_block_whose_evidence_it_cannot_check() {
    let homes = lay_out(&[witness(), witness(), troupe()], &[10, 10, 0]);
    let config = json!({"SnapshotInterval": 20});
    let app = |home: &Home| {
        home.set("consensus.timeout_commit", "100ms");
        home.edit_genesis(|genesis| genesis["consensus_params"]["version"] = json!({"app": "1"}));
        E2eApp::attach(home, Socket::Unix, &config).start()
    };
    let mut apps: Vec<_> = homes.iter().map(app).collect();
    let mut nodes = start_all(&homes[..2]);
    nodes[0].wait_for_height(23);
    let hash = nodes[0].rpc.at_height("block", 2)["block_id"]["hash"].take();
    homes[2]
        .set("statesync.enable", true)
        .set("statesync.rpc_servers", format!("{},{}", homes[0].rpc_address(), homes[1].rpc_address()))
        .set("statesync.trust_height", 2)
        .set("statesync.trust_hash", hash.as_str().unwrap())
        .set("statesync.discovery_time", "1s");
    let mut newcomer = start(&homes[2]);
    newcomer.process.wait_for_log("restored a snapshot");

    attack(&homes[..2], "lunatic", 5, (&troupe(), &nodes[0]));
    apps[2].wait_for_log("type=LIGHT_CLIENT_ATTACK");
    newcomer.process.wait_for_log("lacks the blocks to check some evidence");
    advance(&mut newcomer, 3);
    assert_eq!(drops(&newcomer), [""; 0]);
}
