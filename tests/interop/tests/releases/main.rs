//! Troupe beside each line of CometBFT's releases. Run these with `tests/interop/releases`.

mod app_mempool;
#[path = "../network/cluster.rs"]
#[expect(dead_code, reason = "the network tests use the rest")]
mod cluster;
mod keys;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};
use troupe_harness::{Home, Node, PATIENCE, Process, free_port};
use troupe_interop::{troupe, witness, witness_of};

use crate::cluster::{
    address, advance, assert_no_drops, assert_same_block, block, dial, lay_out, start, start_all,
};

const LATEST: &str = "v0.40.1";

fn cometbft(release: &str) -> PathBuf {
    if release == "v0.38.27" { witness() } else { witness_of(release) }
}

/// Starts the application whose hash covers every byte of `InitChain` and `FinalizeBlock`.
fn start_app(home: &Home, transport: &str, script: &Value) -> Process {
    start_app_at(home, &format!("tcp://127.0.0.1:{}", free_port()), transport, script)
}

fn start_app_at(home: &Home, address: &str, transport: &str, script: &Value) -> Process {
    home.set("proxy_app", address).set("abci", transport);
    let mut command = Command::new(witness_of(LATEST));
    command.args([
        "hashing-app",
        "--address",
        address,
        "--transport",
        transport,
        "--script",
        &script.to_string(),
    ]);
    let mut process = Process::spawn("the application", &mut command);
    process.wait_for_log("ready\n");
    process
}

fn start_apps(homes: &[Home], script: &Value) -> Vec<Process> {
    homes.iter().map(|home| start_app(home, "socket", script)).collect()
}

/// Lays out validators of equal power, and nodes that only follow. CometBFT ignores the setting.
fn lay_out_for(release: &str, binaries: &[PathBuf], validators: usize) -> Vec<Home> {
    let powers: Vec<u64> = (0..binaries.len()).map(|place| if place < validators { 10 } else { 0 }).collect();
    let homes = lay_out(binaries, &powers);
    for home in &homes {
        // With a pause for the last precommit, the rules for block time choose different ones.
        home.set("consensus.release", release).set("consensus.timeout_commit", "60ms");
    }
    homes
}

/// Waits until each validator has proposed two more blocks.
fn assert_all_propose(homes: &[Home], node: &mut Node) {
    let first = advance(node, 1);
    let mut owed: Vec<Value> = homes.iter().chain(homes).map(address).collect();
    for height in first..first + 20 * homes.len() as u64 {
        node.wait_for_height(height);
        let proposer = block(node.rpc, height)["header"]["proposer_address"].take();
        owed.iter().position(|owes| *owes == proposer).map(|place| owed.remove(place));
        if owed.is_empty() {
            return;
        }
    }
    panic!("no block of these was committed: {owed:?}");
}

fn assert_agreement(nodes: &mut [Node]) -> u64 {
    let last = advance(&mut nodes[0], 1);
    nodes.iter_mut().for_each(|node| _ = node.wait_for_height(last));
    assert_same_block(nodes.iter().map(|node| node.rpc), last);
    assert_no_drops(nodes);
    for log in nodes.iter().map(|node| node.process.log()) {
        assert!(!log.contains("not voting for a block") && !log.contains("deems this block invalid"));
    }
    last
}

fn shares_a_network_with(release: &str) {
    let homes = lay_out_for(release, &[troupe(), cometbft(release), cometbft(release), troupe()], 4);
    for home in &homes {
        // Each node then takes its release's defaults, which enter the hash.
        home.edit_genesis(|genesis| {
            _ = genesis.as_object_mut().expect("an object").remove("consensus_params")
        });
    }
    let _apps = start_apps(&homes, &json!({}));
    let mut nodes = start_all(&homes);
    for (place, node) in nodes.iter().enumerate() {
        node.rpc.commit_tx(format!("from {place}").as_bytes());
    }
    assert_all_propose(&homes, &mut nodes[1]);
    let last = assert_agreement(&mut nodes);
    let room = |height| {
        Some(String::from_utf8(nodes[0].rpc.block_txs(height).remove(0)).ok()?.rsplit_once(' ')?.1.to_owned())
    };
    assert_eq!(
        (1..=last).map(room).collect::<BTreeSet<_>>().len(),
        1,
        "the two kinds of node offer the same room"
    );
    for route in ["consensus_params", "genesis"] {
        let answer = |node: &Node| {
            node.rpc.call(route, if route == "genesis" { json!({}) } else { json!({"height": "2"}) })
        };
        assert_eq!(answer(&nodes[0]), answer(&nodes[1]), "{route}");
    }
}

#[test]
fn v0_38_21() {
    shares_a_network_with("v0.38.21");
}

#[test]
fn v0_38_27() {
    shares_a_network_with("v0.38.27");
}

#[test]
fn v0_39_4() {
    shares_a_network_with("v0.39.4");
}

#[test]
fn v0_40_0() {
    shares_a_network_with("v0.40.0");
}

#[test]
fn v0_40_1() {
    shares_a_network_with(LATEST);
}

#[test]
fn the_authority_is_sent_kept_shown_and_exported() {
    let mut homes = lay_out_for(LATEST, &[troupe(), cometbft(LATEST)], 2);
    for home in &homes {
        home.edit_genesis(|genesis| genesis["consensus_params"]["authority"] = json!({"authority": "first"}));
    }
    let script = json!({"Authority": {"3": "second", "5": "", "7": "third"}, "KeyTypes": {"5": ["ed25519", "secp256k1eth"]}});
    let address = format!("tcp://127.0.0.1:{}", free_port());
    let _apps = [start_app_at(&homes[0], &address, "grpc", &script), start_app(&homes[1], "socket", &script)];
    let mut nodes = start_all(&homes);
    nodes.iter_mut().for_each(|node| _ = node.wait_for_height(9));
    let authority = |node: &Node, height| {
        node.rpc.at_height("consensus_params", height)["consensus_params"]["authority"]["authority"].take()
    };
    assert_eq!([3, 4, 6, 8].map(|height| authority(&nodes[0], height)), ["first", "second", "", "third"]);
    for (route, height) in ["consensus_params", "block_results"]
        .into_iter()
        .flat_map(|route| (1..=8).map(move |height| (route, height)))
    {
        assert_eq!(
            nodes[0].rpc.at_height(route, height),
            nodes[1].rpc.at_height(route, height),
            "{route} {height}"
        );
    }

    // Each home passes to the other kind of node. CometBFT's gRPC client takes no scheme.
    homes[0].set("proxy_app", address.trim_start_matches("tcp://"));
    nodes.iter_mut().for_each(|node| _ = node.process.terminate());
    let moved = |home: Home, command: &str, to: PathBuf| {
        let home = home.run_by(troupe());
        troupe_harness::sdk::output(&mut home.command(command));
        home.run_by(to)
    };
    homes =
        vec![moved(homes.remove(0), "export", cometbft(LATEST)), moved(homes.remove(0), "import", troupe())];
    let mut nodes = start_all(&homes);
    let last = assert_agreement(&mut nodes);
    for node in &nodes {
        assert_eq!([4, last].map(|height| authority(node, height)), ["second", "third"]);
        assert_eq!(
            node.rpc.at_height("block_results", 3)["consensus_param_updates"],
            json!({"authority": {"authority": "second"}})
        );
    }
}

#[test]
fn a_fresh_node_syncs_across_two_changes_of_release() {
    let upgrades = [(15, "v0.38.27"), (30, LATEST)];
    let mut homes = lay_out_for("v0.38.21", &[(); 5].map(|()| cometbft("v0.38.21")), 4);
    let follower = homes.pop().expect("the fifth").run_by(troupe());
    let stop_file = |height: u64| follower.path().join(format!("stop-{height}"));
    upgrades.iter().for_each(|(height, _)| std::fs::write(stop_file(*height), "").expect("a file"));
    let mut apps = start_apps(&homes, &json!({"Stops": {"15": stop_file(15), "30": stop_file(30)}}));
    let mut nodes: Vec<Node> = homes.iter().map(start).collect();
    for (height, release) in upgrades {
        let has_stopped = |app: &Process| app.log().contains(&format!("stopping at {height}"));
        troupe_harness::wait_until("the upgrade", PATIENCE, || apps.iter().any(has_stopped));
        nodes.clear();
        std::fs::remove_file(stop_file(height)).expect("remove the file");
        apps.iter_mut().for_each(Process::assert_running);
        homes = homes.into_iter().map(|home| home.run_by(cometbft(release))).collect();
        nodes = homes.iter().map(start).collect();
    }
    nodes[0].wait_for_height(45);

    // Told only of the first release, it halts at a block that this one could not have made.
    let _app = start_app(&follower, "socket", &json!({}));
    dial(&follower, &homes);
    let mut halted = follower.start().process;
    assert_eq!(halted.wait_for_exit(PATIENCE).code(), Some(1));
    assert!(halted.log().contains("its time is"), "{}", halted.log());
    let changes: Vec<String> =
        upgrades.iter().map(|(last, release)| format!("{}:{release}", last + 1)).collect();
    follower.set("consensus.release_changes", changes.join(","));
    troupe_harness::sdk::output(&mut follower.command("reset-state"));
    let _app = start_app(&follower, "socket", &json!({}));
    nodes.push(start(&follower));
    let last = advance(&mut nodes[0], 1);
    nodes[4].wait_for_height(last);
    assert_same_block(nodes.iter().map(|node| node.rpc), last);
}

#[test]
fn from_v0_40_a_validator_halts_on_rejecting_its_own_extension() {
    for (release, halts) in [("v0.39.4", false), (LATEST, true)] {
        let home = lay_out_for(release, &[troupe()], 1).remove(0);
        home.edit_genesis(|genesis| {
            genesis["consensus_params"]["abci"]["vote_extensions_enable_height"] = "2".into()
        });
        let (_app, mut node) =
            (start_app(&home, "socket", &json!({"RejectsExtensions": true})), home.start());
        if halts {
            assert_eq!(node.process.wait_for_exit(PATIENCE).code(), Some(1));
            assert!(node.process.log().contains("rejects the vote extension that it made at height 2"));
        } else {
            node.wait_for_height(4);
        }
    }
}
