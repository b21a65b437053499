//! Finding transactions and blocks, and asking what became of a transaction.

use std::sync::atomic::{AtomicU32, Ordering};

use serde_json::{Value, json};
use troupe_harness::{PATIENCE, Rpc, integer, wait_for};
use troupe_node::messages::abci::types::{ExecTxResult, RequestFinalizeBlock, ResponseFinalizeBlock};
use troupe_node::messages::chain::Hash;
use troupe_node::{Application, NodeBuilder, Outcome};

use crate::{quick_home, run};

fn by_hash(rpc: Rpc, route: &str, tx: &str) -> Value {
    rpc.get(&format!("/{route}?hash=0x{}", Hash::of(tx.as_bytes()))).expect("an answer").1
}

fn heights(rpc: Rpc, query: &str) -> Vec<u64> {
    let found = rpc.call("tx_search", json!({"query": query}));
    found["txs"].as_array().expect("a list").iter().map(|tx| integer(&tx["height"])).collect()
}

#[test]
fn what_is_reported_as_committed_is_found_at_once() {
    let home = quick_home();
    let mut node = home.start();
    node.wait_for_height(1);
    let (rpc, mut committed) = (node.rpc, Vec::new());
    for tx in (0..5).map(|n| format!("key{n}={n}")) {
        let height = rpc.commit_tx(tx.as_bytes());
        committed.push(height);
        assert_eq!(integer(&by_hash(rpc, "tx", &tx)["result"]["height"]), height);
        assert_eq!(heights(rpc, "app.creator='Cosmoshi'"), committed);
    }
    assert_eq!(heights(rpc, "app.key>2"), committed[3..]);
    let page =
        json!({"query": "tx.height>0", "order_by": "desc", "page": "2", "per_page": "2", "prove": true});
    let found = rpc.call("tx_search", page);
    assert_eq!((integer(&found["total_count"]), integer(&found["txs"][0]["height"])), (5, committed[2]));
    let header = rpc.at_height("header", committed[2]);
    assert_eq!(found["txs"][0]["proof"]["root_hash"], header["header"]["data_hash"]);
    assert_eq!(found["txs"][0]["proof"]["proof"]["aunts"], json!([]));
    let blocks = rpc.call("block_search", json!({"query": "block.height<=3"}));
    assert_eq!(blocks["blocks"][0], rpc.at_height("block", 3));
    assert_eq!(rpc.call("status", json!({}))["node_info"]["other"]["tx_index"], "on");

    assert_eq!(by_hash(rpc, "tx_status", "key0=0")["result"]["status"], "committed");
    assert_eq!(by_hash(rpc, "tx_status", "never=sent")["result"]["status"], "unknown");
    let check = rpc.broadcast("sync", b"malformed").unwrap();
    let status = by_hash(rpc, "tx_status", "malformed")["result"].take();
    assert_eq!((&status["status"], &status["code"]), (&json!("rejected"), &check["code"]));
    assert!(by_hash(rpc, "tx", "malformed")["error"]["data"].as_str().unwrap().ends_with("not found"));
}

#[test]
fn the_index_catches_up_after_being_off_killed_and_rebuilt() {
    let home = quick_home();
    let mut committed = Vec::new();
    for (life, indexer) in ["null", "kv", "kv", "kv"].into_iter().enumerate() {
        let mut node = home.set("tx_index.indexer", indexer).start();
        node.wait_for_height(1);
        assert!(indexer == "null" || heights(node.rpc, "app.key EXISTS") == committed);
        let tx = format!("life={life}");
        committed.push(node.rpc.commit_tx(tx.as_bytes()));
        if indexer == "null" {
            assert_eq!(by_hash(node.rpc, "tx", &tx)["error"]["data"], "transaction indexing is disabled");
            assert_eq!(by_hash(node.rpc, "tx_status", &tx)["result"]["status"], "committed");
        }
        node.process.kill();
        // From here on this has no effect, since the index needs the results.
        home.set("storage.discard_abci_responses", true);
        if life == 2 {
            for flags in [&[][..], &["--start-height", "2", "--end-height", "3"]] {
                let (succeeded, output) = run(home.command("reindex-event").args(flags));
                assert!(succeeded && output.contains("re-index finished"), "{output}");
            }
        }
    }
    let (succeeded, output) = run(home.command("reindex-event").args(["--start-height", "99999999"]));
    assert!(!succeeded && output.contains("within the store's 1 to"), "{output}");
}

/// Fails every transaction but the first that it is given.
struct OnlyOnce(AtomicU32);

impl Application for OnlyOnce {
    fn finalize_block(&self, request: RequestFinalizeBlock) -> Outcome<ResponseFinalizeBlock> {
        let execute = |_| ExecTxResult { code: self.0.fetch_add(1, Ordering::Relaxed), ..Default::default() };
        Ok(ResponseFinalizeBlock {
            tx_results: request.txs.iter().map(execute).collect(),
            ..Default::default()
        })
    }
}

#[test]
fn a_transaction_that_failed_when_it_was_included_again_is_shown_as_its_success() {
    for (indexer, route) in [("kv", "tx"), ("null", "tx_status")] {
        let home = quick_home();
        home.set("tx_index.indexer", indexer)
            .set("mempool.cache_size", 0)
            .set("consensus.create_empty_blocks", false);
        let node = NodeBuilder::new().application(|_| Ok(OnlyOnce(0.into()))).start(home.path()).unwrap();
        let rpc = Rpc::new(node.rpc_addresses()[0].rsplit(':').next().unwrap().parse().unwrap());
        let commit = || wait_for("a commit", PATIENCE, || rpc.broadcast("commit", b"twice").ok());
        let (first, second) = (commit(), commit());
        assert!(first["tx_result"]["code"] == 0 && second["tx_result"]["code"] == 1, "{first} {second}");
        assert_eq!(by_hash(rpc, route, "twice")["result"]["height"], first["height"]);
    }
}
