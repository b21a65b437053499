//! A Cosmos SDK application runs out of process on Troupe. Run it with `tests/interop/sdk`.

use std::process::Command;

use serde_json::{Value, json};
use troupe_harness::{Home, Process, Rpc, free_port, integer};
use troupe_interop::{hurry, troupe};

fn bank(subcommand: &str, argument: &str) -> Command {
    let mut command = Command::new(std::env::var_os("BANK").expect("BANK is not set: use tests/interop/sdk"));
    command.args([subcommand, argument]);
    command
}

fn output(mut command: Command) -> String {
    let output = command.output().expect("run the application");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).expect("text")
}

fn serve(address: &str) -> Process {
    let mut process = Process::spawn("the SDK application", &mut bank("serve", address));
    process.wait_for_log("ready\n");
    process
}

/// Commits a transfer of 1234stake, and gives its recipient and the node's answer.
fn transfer(rpc: Rpc, sequence: u64) -> (String, Value) {
    let printed = output(bank("transfer", &sequence.to_string()));
    let (recipient, tx) = printed.trim().split_once(' ').expect("a recipient and a transaction");
    (recipient.to_owned(), rpc.call("broadcast_tx_commit", json!({"tx": tx})))
}

fn assert_balance(rpc: Rpc, address: &str, amount: &str) {
    let field = |tag: u8, text: &str| [&[tag << 3 | 2, text.len() as u8], text.as_bytes()].concat();
    let request = hex::encode([field(1, address), field(2, "stake")].concat());
    let answer =
        rpc.call("abci_query", json!({"path": "/cosmos.bank.v1beta1.Query/Balance", "data": request}));
    let value = answer["response"]["value"].as_str().unwrap_or_else(|| panic!("{answer}"));
    let coin = base64_simd::STANDARD.decode_to_vec(value).expect("base64");
    assert!(coin.ends_with(&[field(1, "stake"), field(2, amount)].concat()), "{answer}");
}

#[test]
fn a_signed_transfer_commits_is_found_by_its_events_and_survives_a_replay() {
    let (home, address) = (Home::init(troupe()), format!("tcp://127.0.0.1:{}", free_port()));
    hurry(home.set("proxy_app", address.as_str()));
    output(bank("genesis", home.path().to_str().expect("a path in UTF-8")));
    assert_eq!(home.genesis()["initial_height"], 1, "the SDK writes a bare number");
    let (mut app, mut node) = (serve(&address), home.start());
    node.wait_for_height(2);
    assert_eq!(node.rpc.at_height("consensus_params", 1)["consensus_params"]["block"]["max_gas"], "7000000");

    let (recipient, sent) = transfer(node.rpc, 0);
    assert!(sent["check_tx"]["code"] == 0 && sent["tx_result"]["code"] == 0, "{sent}");
    assert_balance(node.rpc, &recipient, "1234");
    for query in [
        format!("transfer.recipient='{recipient}' AND transfer.amount='1234stake'"),
        "message.action='/cosmos.bank.v1beta1.MsgSend'".into(),
    ] {
        let found = node.rpc.call("tx_search", json!({"query": query}));
        assert_eq!((integer(&found["total_count"]), &found["txs"][0]["hash"]), (1, &sent["hash"]), "{query}");
    }
    let (_, early) = transfer(node.rpc, 5);
    assert!(early["check_tx"]["code"] == 32 && early["check_tx"]["codespace"] == "sdk", "{early}");

    // Its state is in memory, so the node must replay the chain from the genesis.
    app.kill();
    let _app = serve(&address);
    node.wait_for_height(node.rpc.height().expect("a height") + 3);
    assert_eq!(transfer(node.rpc, 1).1["tx_result"]["code"], 0);
    assert_balance(node.rpc, &recipient, "2468");
}
