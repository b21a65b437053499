//! `wasmd`'s own command line, as a user of one node.

use std::process::Command;

use serde_json::Value;
use troupe_harness::sdk::{CHAIN_ID, output, wasmd};
use troupe_harness::{Home, PATIENCE, wait_for};

pub fn query_command(home: &Home, words: &[&str]) -> Command {
    let mut command = home.command("query");
    command.args(words).args(["--node", &home.rpc_address(), "--output", "json"]);
    command
}

pub fn try_query(home: &Home, words: &[&str]) -> Option<Value> {
    serde_json::from_slice(&query_command(home, words).output().expect("run wasmd").stdout).ok()
}

/// Sends a transaction with `--gas auto`, and gives what `query tx` says once it is committed.
#[track_caller]
pub fn transact(home: &Home, words: &[&str]) -> Value {
    let mut command = wasmd::with_keys(home, &[&["tx"], words].concat());
    command.args(["--from", wasmd::KEY, "--chain-id", CHAIN_ID, "--node", &home.rpc_address()]);
    command.args(["--gas", "auto", "--gas-adjustment", "2", "--yes", "--output", "json"]);
    let sent: Value = serde_json::from_str(&output(&mut command)).expect("JSON");
    assert_eq!(sent["code"], 0, "{sent}");
    let hash = sent["txhash"].as_str().expect("a hash");
    let found = wait_for("the transaction", PATIENCE, || try_query(home, &["tx", hash]));
    assert_eq!(found["code"], 0, "{found}");
    found
}

/// The value of an attribute among a transaction's events.
pub fn attribute<'a>(tx: &'a Value, key: &str) -> &'a str {
    let events = tx["events"].as_array().expect("events");
    let mut attributes = events.iter().flat_map(|event| event["attributes"].as_array().expect("attributes"));
    attributes.find(|attribute| attribute["key"] == key).and_then(|found| found["value"].as_str()).expect(key)
}
