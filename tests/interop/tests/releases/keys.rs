//! Validators with each of the later kinds of key, on both kinds of node and behind a `noise://` signer.

use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};
use troupe_harness::sdk::output;
use troupe_harness::{Home, Node, Process, free_port};
use troupe_interop::{troupe, witness_of};

use crate::cluster::{advance, start_all};
use crate::{LATEST, assert_agreement, assert_all_propose, cometbft, lay_out_for, start_apps};

const KINDS: [&str; 3] = ["bls12_381", "ml_dsa_65", "secp256k1eth"];
const KEY: &str = "config/priv_validator_key.json";

fn with_key_files(home: &Home, subcommand: &str) -> Command {
    let mut command = Command::new(witness_of(LATEST));
    command.arg(subcommand).arg("--key").arg(home.path().join(KEY));
    command.arg("--state").arg(home.path().join("data/priv_validator_state.json"));
    command
}

/// Has one kind of node make the key, and gives the public key.
fn give_key(home: &Home, kind: &str, maker: &PathBuf) -> Value {
    if *maker == troupe() {
        home.write(KEY, &output(Command::new(maker).args(["gen-validator", "--key-type", kind])));
        // As with CometBFT's command, the key is one part of what it prints.
        home.write(KEY, &home.read_json(KEY)["Key"].to_string());
    } else {
        output(with_key_files(home, "new-key").args(["--type", kind]));
    }
    home.read_json(KEY)["pub_key"].take()
}

/// CometBFT makes the first key, which is in the genesis file, and Troupe the second, which joins.
fn start_validators(kind: &str, binaries: &[PathBuf; 2]) -> (Vec<Home>, Vec<Process>, Vec<Node>) {
    let homes = lay_out_for(LATEST, binaries, 1);
    let keys = [give_key(&homes[0], kind, &cometbft(LATEST)), give_key(&homes[1], kind, &troupe())];
    for home in &homes {
        home.edit_genesis(|genesis| {
            genesis["validators"] = json!([{"pub_key": keys[0], "power": "10"}]);
            genesis["consensus_params"]["validator"]["pub_key_types"] = json!([kind]);
            genesis["consensus_params"]["abci"]["vote_extensions_enable_height"] = "4".into();
        });
    }
    let apps = start_apps(&homes, &json!({"Joining": {"2": [keys[1]]}}));
    let mut nodes = start_all(&homes);
    assert_all_propose(&homes, &mut nodes[1]);
    (homes, apps, nodes)
}

fn signs_on_both_kinds_of_node(kind: &str) {
    let (homes, _apps, mut nodes) = start_validators(kind, &[troupe(), cometbft(LATEST)]);
    let last = assert_agreement(&mut nodes);
    for (route, height) in [("validators", last), ("block_results", 2), ("block", last)] {
        assert_eq!(nodes[0].rpc.at_height(route, height), nodes[1].rpc.at_height(route, height), "{route}");
    }

    // The two swap their homes, and so their databases and sign states.
    nodes.iter_mut().for_each(|node| _ = node.process.terminate());
    let moves = [("export", cometbft(LATEST)), ("import", troupe())];
    let moved = |(home, (command, to)): (Home, (&str, PathBuf))| {
        let home = home.run_by(troupe());
        output(&mut home.command(command));
        home.run_by(to)
    };
    let homes: Vec<Home> = homes.into_iter().zip(moves).map(moved).collect();
    assert_all_propose(&homes, &mut start_all(&homes)[0]);
}

/// CometBFT's node panics when it hashes a validator with such a key, so its signing code judges instead.
#[test]
fn bls12_381() {
    let (homes, _apps, mut nodes) = start_validators(KINDS[0], &[troupe(), troupe()]);
    assert_agreement(&mut nodes);
    for (home, node) in homes.iter().zip(&mut nodes) {
        node.process.terminate();
        assert_eq!(output(&mut with_key_files(home, "compare-signature")), "true true\n");
    }
}

#[test]
fn ml_dsa_65() {
    signs_on_both_kinds_of_node(KINDS[1]);
}

#[test]
fn secp256k1eth() {
    signs_on_both_kinds_of_node(KINDS[2]);
}

#[test]
fn a_noise_signer_is_admitted_by_its_id_alone() {
    let (home, address) =
        (lay_out_for(LATEST, &[troupe()], 1).remove(0), format!("127.0.0.1:{}", free_port()));
    let key = give_key(&home, KINDS[1], &cometbft(LATEST));
    home.edit_genesis(|genesis| genesis["validators"] = json!([{"pub_key": key, "power": "10"}]));
    let signer = |identity: &str| {
        let mut command = with_key_files(&home, "noise-signer");
        command
            .args(["--address", &address, "--identity", identity, "--node-key"])
            .arg(home.path().join("config/node_key.json"));
        let mut process = Process::spawn(
            "the signer",
            command.arg("--chain-id").arg(home.genesis()["chain_id"].as_str().expect("an id")),
        );
        process.wait_for_log("\n");
        let ids: Vec<String> = process.log().split_whitespace().map(str::to_owned).collect();
        (process, ids[0].clone(), ids[1].clone())
    };
    let (known, (_stranger, strangers_id, nodes_id)) = (signer("known").1, signer("stranger"));
    home.set("priv_validator_laddr", format!("noise://{known}@{address}")).set("proxy_app", "noop");
    let mut node = home.start();
    node.process.wait_for_log(&format!("it is {strangers_id}, but priv_validator_laddr names {known}"));
    node.process.wait_for_log(&nodes_id);
    assert_eq!(node.rpc.height().expect("a status"), 0);
    let _known = signer("known");
    advance(&mut node, 3);
}
