//! One of four embedded validators moves to Troupe and back.

use std::process::Command;

use serde_json::{Value, json};
use troupe_harness::sdk::{balance, output, serve_clients, supervised, wasmd};
use troupe_harness::{Home, Node, PATIENCE, Rpc, integer, wait_for, wait_until};
use troupe_interop::troupe;

use crate::chain::{Chain, Mode, troupe_in, why};
use crate::client::{attribute, query_command, transact, try_query};
use crate::{network, path_in};

pub fn quick_network(validators: usize) -> Vec<Home> {
    quicken(network(validators))
}

pub fn quicken(homes: Vec<Home>) -> Vec<Home> {
    for home in &homes {
        home.set("consensus.timeout_commit", "200ms").set("p2p.flush_throttle_timeout", "5ms");
        home.set("consensus.peer_gossip_sleep_duration", "10ms").set("consensus.timeout_precommit", "200ms");
    }
    homes
}

pub fn start_supervised(home: &Home) -> Node {
    home.launch(&mut supervised(&troupe(), &home.command("start")))
}

/// Waits until `witness` has three more blocks that the validator of `home` proposed.
pub fn assert_proposals_are_committed(home: &Home, witness: &mut Node) {
    let address = home.read_json("config/priv_validator_key.json")["address"].take();
    let (first, mut own) = (witness.wait_for_height(0) + 1, 0);
    for height in first..first + 60 {
        witness.wait_for_height(height);
        own += u32::from(witness.rpc.at_height("header", height)["header"]["proposer_address"] == address);
        if own == 3 {
            return;
        }
    }
    panic!("only {own} of 60 blocks are this validator's");
}

pub fn wait_until_ready(node: &mut Node) {
    wait_until("/ready", PATIENCE, || {
        node.process.assert_running();
        node.rpc.get("/ready").is_ok_and(|(status, _)| status == 200)
    });
}

/// Stores, makes and calls a contract that pays its funds out, and gives the call.
fn call_a_contract(home: &Home, rpc: Rpc, beneficiary: &str) -> Value {
    let code = path_in("CONTRACTS").join("hackatom.wasm");
    let stored = transact(home, &["wasm", "store", code.to_str().expect("a path")]);
    let message = json!({"verifier": wasmd::operator(home), "beneficiary": beneficiary}).to_string();
    let words = [
        "wasm",
        "instantiate",
        attribute(&stored, "code_id"),
        &message,
        "--label",
        "test",
        "--no-admin",
        "--amount",
        "77stake",
    ];
    let made = transact(home, &words);
    let before = balance(rpc, beneficiary);
    let called =
        transact(home, &["wasm", "execute", attribute(&made, "_contract_address"), r#"{"release":{}}"#]);
    assert_eq!(balance(rpc, beneficiary), before + 77);
    called
}

#[test]
fn one_of_four_validators_switches_by_its_command_line_and_goes_back() {
    let homes = quick_network(4);
    let (home, other) = (&homes[0], wasmd::operator(&homes[1]));
    let (rest, grpc) = serve_clients(home);
    let mut nodes: Vec<Node> = homes.iter().map(Home::start).collect();
    nodes[0].wait_for_height(3);
    let early = transact(home, &["bank", "send", wasmd::KEY, &other, "5stake"]);
    nodes[0].process.terminate();

    nodes[0] = start_supervised(home);
    wait_until_ready(&mut nodes[0]);
    assert_proposals_are_committed(home, &mut nodes[1]);
    let sent = transact(home, &["bank", "send", wasmd::KEY, &other, "6stake"]);
    let called = call_a_contract(home, nodes[0].rpc, &other);
    let txs = [early, sent, called];
    let hash = |tx: &Value| tx["txhash"].as_str().expect("a hash").to_owned();
    for tx in &txs {
        let (status, found) =
            Rpc::new(rest).get(&format!("/cosmos/tx/v1beta1/txs/{}", hash(tx))).expect("REST");
        assert!(status == 200 && found["tx_response"]["height"] == tx["height"], "{found}");
    }
    // These two ask the application by gRPC, and the second makes it ask the node.
    let by_grpc = |words: &[&str]| -> Value {
        let mut command: Command = query_command(home, words);
        serde_json::from_str(&output(command.args([
            "--grpc-addr",
            &format!("127.0.0.1:{grpc}"),
            "--grpc-insecure",
        ])))
        .expect("JSON")
    };
    let amount = integer(&by_grpc(&["bank", "balance", &other, "stake"])["balance"]["amount"]);
    assert_eq!(amount, balance(nodes[1].rpc, &other));
    assert_eq!(by_grpc(&["consensus", "comet", "syncing"]).get("syncing").filter(|is| **is == true), None);
    assert_eq!(why(home)["cause"], "healthy");
    assert!(nodes[0].process.terminate().success());

    output(&mut troupe_in(home, "export"));
    nodes[0] = home.start();
    assert_proposals_are_committed(home, &mut nodes[1]);
    for tx in &txs {
        assert_eq!(try_query(home, &["tx", &hash(tx)]).expect("the transaction")["height"], tx["height"]);
    }
    let found = try_query(home, &["txs", "--query", "message.action='/cosmwasm.wasm.v1.MsgExecuteContract'"]);
    assert_eq!(found.expect("a search")["txs"][0]["txhash"], txs[2]["txhash"]);
}

#[test]
fn a_rollback_takes_the_node_and_the_application_back_one_height() {
    let mut chain = Chain::new(network(1).remove(0), Mode::Child, wasmd::PREFIX);
    let mut embedded = chain.home.start();
    embedded.wait_for_height(14);
    embedded.process.terminate();
    let switched_at = integer(&chain.home.read_json("data/priv_validator_state.json")["height"]);
    let top = switched_at + 53;
    let halt = ["--halt-height", &(top + 1).to_string()].map(str::to_owned);
    chain.launch(&[&halt[0], &halt[1]]);
    chain.wait_until_held_back("halt per configuration");
    let hash = chain.rpc().at_height("block_results", top)["app_hash"].take();
    assert!(chain.node().process.terminate().success());

    output(chain.troupe("rollback").args(["--to", &(top - 1).to_string(), "--"]).arg(path_in("WASMD")));
    chain.launch(&["--halt-height", &top.to_string()]);
    chain.wait_until_held_back("halt per configuration");
    let info = wait_for("the application", PATIENCE, || chain.rpc().try_call("abci_info", json!({})).ok());
    assert_eq!(integer(&info["response"]["last_block_height"]), top - 1);
    assert!(chain.node().process.terminate().success());
    chain.launch(&[]);
    let results = || chain.rpc().try_call("block_results", json!({"height": top.to_string()})).ok();
    assert_eq!(wait_for("the block to be executed again", PATIENCE, results)["app_hash"], hash);
}
