//! A healthy validator on the built-in application.

use std::fs;

use serde_json::{Value, json};
use troupe_harness::{PATIENCE, integer, wait_for, wait_until};

use crate::{quick_home, run};

#[test]
fn a_transaction_is_committed_queried_and_still_there_after_a_restart() {
    let home = quick_home();
    home.set("log_format", "json");
    let mut node = home.start();
    node.wait_for_height(1);
    assert_eq!(node.rpc.get("/broadcast_tx_sync?tx=\"name:troupe\"").unwrap().1["result"]["code"], 0);
    let height = node.rpc.commit_tx(b"kind=validator");
    assert!(node.rpc.block_txs(height).contains(&b"kind=validator".to_vec()));
    assert_eq!(node.rpc.broadcast("sync", b"no separator").unwrap()["code"], 2);
    let is_empty = || node.rpc.call("num_unconfirmed_txs", json!({}))["total"] == "0";
    wait_until("the rewritten transaction to leave the mempool", PATIENCE, is_empty);
    assert!(node.process.terminate().success());
    assert!(node.process.log().lines().all(|line| serde_json::from_str::<Value>(line).is_ok()));

    let mut node = home.start();
    node.wait_for_height(height + 2);
    assert_eq!([node.rpc.query(b"name"), node.rpc.query(b"kind")], [&b"troupe"[..], b"validator"]);
}

#[test]
fn a_secp256k1_validator_runs_a_chain_that_starts_late() {
    let home = quick_home();
    for file in ["config/priv_validator_key.json", "config/genesis.json"] {
        fs::remove_file(home.path().join(file)).unwrap();
    }
    assert!(run(home.command("init").args(["--key-type", "secp256k1"])).0);
    home.edit_genesis(|genesis| genesis["initial_height"] = "1000000000000".into());
    let mut node = home.start();
    node.wait_for_height(1_000_000_000_002);
    node.process.kill();
    fs::remove_file(home.path().join("data/troupe/kvstore.redb")).unwrap();

    let mut node = home.start();
    node.wait_for_height(1_000_000_000_002);
    assert!(node.rpc.commit_tx(b"after=replay") > 1_000_000_000_002);
    assert_eq!(node.rpc.call("status", json!({}))["sync_info"]["earliest_block_height"], "1000000000000");
    assert_eq!(
        node.rpc.at_height("validators", 1_000_000_000_001)["validators"][0]["pub_key"]["type"],
        "tendermint/PubKeySecp256k1"
    );
}

#[test]
fn without_empty_blocks_each_transaction_gets_a_block_and_a_proof_block() {
    let home = quick_home();
    home.set("consensus.create_empty_blocks", false);
    let mut node = home.start();
    for (tx, height) in [(b"a=1", 2), (b"b=2", 4)] {
        node.wait_for_height(height - 1);
        let is_waiting = |state: Value| {
            (state["round_state"]["height/round/step"] == format!("{height}/0/2")).then_some(())
        };
        wait_for("consensus to wait for transactions", PATIENCE, || {
            is_waiting(node.rpc.try_call("consensus_state", json!({})).ok()?)
        });
        assert_eq!(node.rpc.commit_tx(tx), height);
    }
    assert_eq!(integer(&node.rpc.call("num_unconfirmed_txs", json!({}))["total"]), 0);
}
