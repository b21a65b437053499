//! Contracts on real nodes: compiled ones, and one that a program has built in.

use tempfile::TempDir;
use troupe_harness::{Home, PATIENCE, Rpc, wait_until};
use troupe_ledger::testing::contracts::construct;
use troupe_ledger::testing::{key, transaction};
use troupe_ledger::{Action, Reference, Transaction};
use troupe_node::NodeBuilder;
use troupe_node::ledger_contract::{Call, Outcome, Value};

use crate::Devnet;
use crate::ledger::follow;

const DOCS: &str = include_str!("../../../docs/contracts.md");

#[test]
#[ignore = "tests/contracts/run compiles the examples, and then runs this"]
fn the_compiled_examples_run_as_the_docs_say() {
    let (dir, examples) =
        (TempDir::new().unwrap(), std::env::var("EXAMPLES").expect("the compiled examples"));
    let devnet = Devnet::start("devnet --proxy_app ledger --dir net", dir.path());
    let variables =
        format!("TROUPE_LEDGER_NODE=127.0.0.1:{}\nEXAMPLES='{examples}'\n", devnet.rpcs()[0].port());
    std::fs::write(dir.path().join("variables"), variables).unwrap();
    let block = DOCS.split_once("### Try the examples").unwrap().1.split_once("```sh\n").unwrap().1;
    let in_c = [
        "GREETERS=$(troupe ledger activate-prototype $(troupe ledger deploy-contract $EXAMPLES/greeter.wasm))",
        r#"GREETER=$(troupe ledger construct $GREETERS '"hello"')"#,
        r#"GREETING=$(troupe ledger call $GREETER greet '"again"' --field record)"#,
        "troupe ledger verify-call $GREETING   # shows: result: hello",
    ];
    block.split_once("\n```").unwrap().0.lines().chain(in_c).for_each(|line| follow(dir.path(), line));
}

fn witness(call: &mut Call<'_>) -> Outcome {
    call.emit("seen", &[("time", Value::Number(call.context().time))])
}

#[test]
fn a_program_registers_a_contract_that_sees_its_block() {
    let home = Home::init(env!("CARGO_BIN_EXE_troupe"));
    home.set("proxy_app", "ledger").set("consensus.timeout_commit", "20ms");
    let node = NodeBuilder::new().ledger_contract("witness", witness).start(home.path()).unwrap();
    let rpc = Rpc::new(node.rpc_addresses()[0].rsplit(':').next().unwrap().parse().unwrap());
    wait_until("the second block", PATIENCE, || rpc.height().is_ok_and(|height| height >= 2));
    let commit = |action| {
        let chain_id = home.genesis()["chain_id"].as_str().unwrap().into();
        let tx = Transaction { chain_id, ..transaction(&key(0), 0, action) }.sign(&key(0));
        let answer = rpc.broadcast("commit", &tx).unwrap();
        let data =
            base64_simd::STANDARD.decode_to_vec(answer["tx_result"]["data"].as_str().unwrap()).unwrap();
        (Reference(data.try_into().unwrap()), answer)
    };
    let (code, _) = commit(Action::DeployCode { images: vec![("builtin".into(), b"witness".into())] });
    let (prototype, _) = commit(Action::ActivatePrototype { of_type: None, code, memory: Vec::new() });
    let (result, answer) = commit(construct(prototype, Vec::new()));
    let seen = answer["tx_result"]["events"][1]["attributes"][2]["value"].as_str().unwrap().parse().unwrap();
    let time = troupe_messages::chain::Timestamp::from_unix_nanos(seen).to_string();
    assert_eq!(rpc.at_height("header", result.height())["header"]["time"], time);
}
