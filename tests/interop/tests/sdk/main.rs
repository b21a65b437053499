//! A small Cosmos SDK application runs on Troupe, as its child and in a process of its own.

mod chain;
mod light;
mod programs;
mod refusals;
mod stops;
mod switching;

use serde_json::{Value, json};
use troupe_harness::sdk::{Transfers, balance, serve_clients};
use troupe_harness::{PATIENCE, integer, wait_for};
use troupe_interop::bank;

use crate::chain::{Chain, Mode, SENDERS};
use crate::stops::Stop;

#[test]
fn a_signed_transfer_commits_is_found_by_its_events_and_survives_a_replay() {
    let mut chain = Chain::of_bank(Mode::Tcp);
    assert_eq!(chain.home.genesis()["initial_height"], 1, "the SDK writes a bare number");
    let rpc = chain.start();
    assert_eq!(rpc.at_height("consensus_params", 1)["consensus_params"]["block"]["max_gas"], "70000000");

    let (recipient, transfers) = (&chain.recipient(), Transfers::sign(&bank(), "cosmos", 1, 6));
    let transfer =
        |sequence: usize| rpc.call("broadcast_tx_commit", json!({"tx": transfers.signed[0][sequence]}));
    let sent = transfer(0);
    assert!(sent["check_tx"]["code"] == 0 && sent["tx_result"]["code"] == 0, "{sent}");
    assert_eq!(balance(rpc, recipient), 1234);
    for query in [
        format!("transfer.recipient='{recipient}' AND transfer.amount='1234stake'"),
        "message.action='/cosmos.bank.v1beta1.MsgSend'".into(),
    ] {
        let found = rpc.call("tx_search", json!({"query": query}));
        assert_eq!((integer(&found["total_count"]), &found["txs"][0]["hash"]), (1, &sent["hash"]), "{query}");
    }
    let early = transfer(5);
    assert!(early["check_tx"]["code"] == 32 && early["check_tx"]["codespace"] == "sdk", "{early}");

    chain.application().kill();
    std::fs::remove_dir_all(chain.home.path().join("data/application.db")).expect("erase the application");
    chain.start_application(&[]);
    chain.advance(3);
    assert_eq!(transfer(1)["tx_result"]["code"], 0);
    assert_eq!(balance(rpc, recipient), 2468);
}

#[test]
fn validators_go_by_the_names_of_the_staking_module_even_while_the_node_is_down() {
    let mut chain = Chain::of_bank(Mode::Child);
    chain.home.edit_genesis(|genesis| {
        genesis["app_state"]["staking"]["validators"][0]["description"]["moniker"] = "Stake & Ale".into();
    });
    chain.start();
    let is_named = |chain: &Chain| {
        let printed = chain.troupe("why").args(["--height", "1"]).output().unwrap().stdout;
        String::from_utf8(printed).unwrap().contains("The next block, of Stake & Ale (")
    };
    troupe_harness::wait_until("the name", PATIENCE, || is_named(&chain));
    chain.node().process.terminate();
    assert!(is_named(&chain));
}

/// Sends a transaction that fits the SDK's limit on a REST body, but with its envelope not CometBFT's default.
fn large_rest_broadcast_reaches_the_application(chain: &mut Chain) {
    let (rest, _) = serve_clients(&chain.home);
    chain.start();
    let body = json!({"tx_bytes": "A".repeat(999_948), "mode": "BROADCAST_MODE_SYNC"}).to_string();
    assert!(body.len() <= 1_000_000);
    let answer: Value = wait_for("the REST service", PATIENCE, || {
        let mut connection = troupe_harness::Connection::open(rest).ok()?;
        serde_json::from_slice(connection.post_to("/cosmos/tx/v1beta1/txs", body.as_bytes()).ok()?.1).ok()
    });
    let verdict = &answer["tx_response"];
    assert!(verdict["code"] == 2 && verdict["codespace"] == "sdk", "its bytes are no transaction: {answer}");
}

#[test]
fn the_applications_limit_on_a_rest_broadcast_is_the_one_that_counts() {
    large_rest_broadcast_reaches_the_application(&mut Chain::of_bank(Mode::Unix));
    let mut chain = Chain::of_bank(Mode::Child);
    chain.home.set("rpc.max_body_bytes", 5000);
    large_rest_broadcast_reaches_the_application(&mut chain);
    let refused = chain.rpc().broadcast("sync", &[0; 5000]);
    assert!(refused.is_err(), "the public RPC keeps its own limit: {refused:?}");
}

fn survives_stops(mode: Mode) {
    let transfers = Transfers::sign(&bank(), "cosmos", SENDERS, stops::transfers_needed(&Stop::plan()));
    stops::survive(Chain::of_bank(mode), &Stop::plan(), transfers);
}

#[test]
fn no_stop_corrupts_a_child() {
    survives_stops(Mode::Child);
}

#[test]
fn no_stop_corrupts_an_application_in_a_process_of_its_own() {
    survives_stops(Mode::Tcp);
}
