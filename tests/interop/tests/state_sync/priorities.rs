//! CometBFT's `/validators` skips rescaling, and so can tell other proposer priorities than the chain has.

use serde_json::{Value, json};
use troupe_harness::{Home, Node, PATIENCE, Process, integer, wait_for};
use troupe_interop::{E2eApp, Socket, troupe, witness};
use troupe_messages::chain::ValidatorSet;
use troupe_messages::json::read;
use troupe_proto::comet::types as pb;

use crate::cluster::*;

/// Powers 90, 60, 49 and 12, of which the first two run. One of power 1 joins at height 3, and the 49 leaves at 6.
struct Stage {
    homes: Vec<Home>,
    nodes: Vec<Node>,
    _apps: Vec<Process>,
}

impl Stage {
    fn new(mut config: Value) -> Self {
        let binaries = [witness(), witness(), troupe(), troupe(), troupe(), troupe()];
        let homes = lay_out(&binaries, &[90, 60, 49, 12, 0, 0]);
        config["ValidatorUpdates"] =
            json!({"3": {homes[4].validator_key(): 1}, "6": {homes[2].validator_key(): 0}});
        for home in &homes {
            home.set("consensus.timeout_commit", "200ms");
            home.edit_genesis(|genesis| genesis["consensus_params"]["version"] = json!({"app": "1"}));
        }
        dial(&homes[5], &homes[..2]);
        let apps = [0, 1, 5].map(|place| E2eApp::attach(&homes[place], Socket::Unix, &config).start());
        Self { nodes: start_all(&homes[..2]), homes, _apps: apps.into() }
    }

    fn server(&self) -> String {
        self.homes[0].rpc_address()
    }

    /// A height and its live validators, for which `/validators` tells other priorities.
    fn untold_set(&self) -> (u64, Value) {
        let rpc = self.nodes[0].rpc;
        wait_for("a height at which CometBFT tells others", PATIENCE, || {
            let mut state = rpc.call("dump_consensus_state", json!({}))["round_state"].take();
            let (height, live) =
                (integer(&state["height"]) - 1, state["last_validators"]["validators"].take());
            (rpc.at_height("validators", height)["validators"] != live).then_some((height, live))
        })
    }

    /// Checks that the newcomer keeps up and drops nobody, and tells whether its priorities are the live ones.
    fn has_live_priorities(&mut self, node: &mut Node) -> bool {
        node.wait_for_height(advance(&mut self.nodes[0], 3));
        node.wait_for_height(advance(&mut self.nodes[0], 6));
        let (height, live) = self.untold_set();
        node.wait_for_height(height);
        assert_eq!([drops(node), drops(&self.nodes[0])].concat(), [""; 0]);
        node.rpc.at_height("validators", height)["validators"] == live
    }

    fn restore(&mut self, snapshot: u64) -> Node {
        self.nodes[0].wait_for_height(snapshot + 3);
        let hash = self.nodes[0].rpc.at_height("block", snapshot)["block_id"]["hash"].take();
        self.homes[5]
            .set("statesync.enable", true)
            .set("statesync.trust_height", snapshot as i64)
            .set("statesync.trust_hash", hash.as_str().expect("a hash"))
            .set("statesync.discovery_time", "1s")
            .set("statesync.rpc_servers", format!("{},{}", self.server(), self.homes[1].rpc_address()));
        start(&self.homes[5])
    }
}

#[test]
fn a_restored_node_finds_the_true_ones() {
    let mut stage = Stage::new(json!({"SnapshotInterval": 16}));
    let mut node = stage.restore(16);
    assert!(stage.has_live_priorities(&mut node));
    assert!(!node.process.log().contains("priorities"));
}

#[test]
fn a_node_restored_from_pruned_sources_keeps_up_without_them() {
    let mut stage = Stage::new(json!({"SnapshotInterval": 64, "RetainBlocks": 45}));
    let mut node = stage.restore(64);
    assert!(!stage.has_live_priorities(&mut node));
    node.process.wait_for_log("proposer priorities are not the chain's");
    assert_no_drops(&[node]);
}

#[test]
fn an_import_from_a_pruned_node_takes_them_from_its_consensus() {
    let mut stage = Stage::new(json!({"SnapshotInterval": 0, "RetainBlocks": 45}));
    stage.nodes[0].wait_for_height(66);
    // The import must finish with the lowest block before the node prunes it.
    let import = || {
        let _absent_at_first = std::fs::remove_dir_all(stage.homes[5].path().join("data/troupe"));
        let mut command = stage.homes[5].command("import");
        Process::spawn("import", command.args(["--rpc", &stage.server()])).wait_for_exit(PATIENCE).success()
    };
    assert!((0..10).any(|_| import()));
    let mut store = stage.homes[5].launch(&mut stage.homes[5].command("inspect"));
    let stored = wait_for("inspect to answer", PATIENCE, || store.rpc.try_call("validators", json!({})).ok());
    let validators = read::list(&stored, "validators", read::validator).unwrap();
    let set = pb::ValidatorSet { proposer: validators.first().cloned(), validators, total_voting_power: 0 };
    advance(&mut stage.nodes[0], 3);
    let (height, live) = stage.untold_set();
    let turns = integer(&stored["block_height"])..height;
    let set = turns.fold(ValidatorSet::from_proto(&set).unwrap(), |set, _| set.rotated(1));
    assert_eq!(
        read::list(&json!({"live": live}), "live", read::validator).unwrap(),
        set.to_proto().validators
    );
    store.process.terminate();
}
