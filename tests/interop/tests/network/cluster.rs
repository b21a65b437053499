//! Laying out, starting and questioning a mixed network.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use troupe_harness::{Home, Node, PATIENCE, Process, Rpc, network, wait_until};
use troupe_interop::{E2eApp, Socket, hurry, troupe, witness};

/// Troupe at both ends, so that each kind dials the other.
pub fn two_of_each() -> [PathBuf; 4] {
    [troupe(), witness(), witness(), troupe()]
}

/// One home for each binary, with `kvstore`. A power of 0 makes a node that is no validator.
///
/// Each node dials those before it: when two dial each other at once, CometBFT logs the closing of the
/// spare connection as an error.
pub fn lay_out(binaries: &[impl AsRef<Path>], powers: &[u64]) -> Vec<Home> {
    let homes = network(binaries);
    for (place, (home, binary)) in homes.iter().zip(binaries).enumerate() {
        hurry(home);
        dial(home, &homes[..place]);
        home.set("proxy_app", "kvstore").set("p2p.pex", false).set("p2p.flush_throttle_timeout", "2ms");
        if binary.as_ref() != troupe() {
            home.set("consensus.peer_gossip_sleep_duration", "10ms").set("tx_index.indexer", "null");
        }
        home.edit_genesis(|genesis| {
            let validators = genesis["validators"].as_array_mut().expect("validators");
            for (validator, power) in validators.iter_mut().zip(powers) {
                validator["power"] = power.to_string().into();
            }
            validators.retain(|validator| validator["power"] != "0");
        });
    }
    homes
}

pub fn dial(home: &Home, peers: &[Home]) {
    home.set("p2p.persistent_peers", peers.iter().map(Home::peer_address).collect::<Vec<_>>().join(","));
}

/// Starts an e2e application for each home, with vote extensions from height 6.
pub fn start_apps(homes: &[Home], validator_updates: &Value) -> Vec<Process> {
    let config = json!({
        "ValidatorUpdates": validator_updates,
        "VoteExtensionsUpdateHeight": 3,
        "VoteExtensionsEnableHeight": 6,
        "PersistInterval": 0,
        "SnapshotInterval": 0,
    });
    homes.iter().map(|home| E2eApp::attach(home, Socket::Unix, &config).start()).collect()
}

/// Starts a node, and waits until it answers.
pub fn start(home: &Home) -> Node {
    let mut node = home.start();
    node.wait_for_height(0);
    node
}

/// Starts the nodes in order, and waits until all are connected and in consensus.
pub fn start_all(homes: &[Home]) -> Vec<Node> {
    let mut nodes: Vec<Node> = homes.iter().map(start).collect();
    for node in &mut nodes {
        node.wait_for_height(2);
        wait_until("the end of block sync", PATIENCE, || !is_catching_up(node.rpc));
    }
    nodes
}

/// Starts two validators that make blocks only on demand, and waits until they rest after the third.
pub fn start_at_rest(homes: &[Home]) -> Vec<Node> {
    let mut nodes: Vec<Node> =
        homes.iter().map(|home| start(home.set("consensus.create_empty_blocks", false))).collect();
    nodes[0].wait_for_height(1);
    nodes[0].rpc.commit_tx(b"first=tx");
    for node in &nodes {
        wait_until("both to wait for transactions", PATIENCE, || {
            let dump = node.rpc.call("dump_consensus_state", json!({}));
            let (own, peer) = (&dump["round_state"], &dump["peers"][0]["peer_state"]["round_state"]);
            own["height"] == "4" && own["step"] == 2 && peer["height"] == "4"
        });
    }
    nodes
}

/// Waits until the node has so many more blocks, and returns its height.
#[track_caller]
pub fn advance(node: &mut Node, blocks: u64) -> u64 {
    let height = node.wait_for_height(0);
    node.wait_for_height(height + blocks)
}

pub fn is_catching_up(rpc: Rpc) -> bool {
    rpc.call("status", json!({}))["sync_info"]["catching_up"] == true
}

pub fn id(home: &Home) -> String {
    home.peer_address()[..40].to_owned()
}

/// The validator's address.
pub fn address(home: &Home) -> Value {
    home.read_json("config/priv_validator_key.json")["address"].take()
}

pub fn peers(rpc: Rpc) -> Vec<Value> {
    rpc.call("net_info", json!({}))["peers"].as_array().cloned().unwrap_or_default()
}

/// What `net_info` says of the connection to `peer`.
pub fn connection(rpc: Rpc, peer: &Home) -> Option<Value> {
    peers(rpc).into_iter().find(|known| known["node_info"]["id"] == id(peer))
}

pub fn block(rpc: Rpc, height: u64) -> Value {
    rpc.at_height("block", height)["block"].take()
}

/// Whether the block at `height` carries the validator's precommit for the block before.
pub fn carries_vote(rpc: Rpc, height: u64, validator: &Home) -> bool {
    let (block, address) = (block(rpc, height), address(validator));
    let mut slots = block["last_commit"]["signatures"].as_array().into_iter().flatten();
    slots.any(|slot| slot["validator_address"] == address && slot["block_id_flag"] == 2)
}

#[track_caller]
pub fn assert_same_block(rpcs: impl IntoIterator<Item = Rpc>, height: u64) {
    let ids: Vec<Value> =
        rpcs.into_iter().map(|rpc| rpc.at_height("block", height)["block_id"].take()).collect();
    assert!(ids.iter().all(|id| id.is_object() && *id == ids[0]), "at height {height}: {ids:?}");
}

/// The lines in which a node of either kind drops a peer for an error.
pub fn drops(node: &Node) -> Vec<String> {
    let is_drop = |line: &&str| line.contains("dropping peer") || line.contains("Stopping peer for error");
    node.process.log().lines().filter(is_drop).map(String::from).collect()
}

#[track_caller]
pub fn assert_no_drops(nodes: &[Node]) {
    assert_eq!(nodes.iter().flat_map(drops).collect::<Vec<_>>(), [""; 0]);
}
