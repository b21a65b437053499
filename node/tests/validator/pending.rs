//! Pending transactions through restarts of actors, and with the mempool log through stops and kills.

use std::time::{Duration, Instant};

use serde_json::json;
use troupe_harness::{Home, Node, PATIENCE, Rpc, integer, wait_until};
use troupe_node::NodeBuilder;

use crate::embedded::{rpc_of, status, wait_until_all_run};
use crate::{quick_home, run};

const LOG: &str = "data/mempool/pending.log";

fn tx(number: usize) -> Vec<u8> {
    format!("{number:08}=pending").into_bytes()
}

fn pending(rpc: Rpc) -> Option<u64> {
    rpc.try_call("num_unconfirmed_txs", json!({})).ok().map(|answer| integer(&answer["total"]))
}

/// A home with the log, whose blocks take so many transactions each.
fn home_with_log(txs_per_block: u64) -> Home {
    let home = quick_home();
    home.set("mempool.wal_dir", "data/mempool").set("mempool.size", 100_000).set("mempool.recheck", false);
    home.edit_genesis(|genesis| {
        genesis["consensus_params"]["block"]["max_gas"] = txs_per_block.to_string().into()
    });
    home
}

/// Starts the node with no pause between blocks, and gives all that the chain has once nothing is pending.
fn drain(home: &Home) -> Vec<Vec<u8>> {
    home.set("consensus.timeout_commit", "0s");
    let mut node = home.start();
    node.wait_for_height(1);
    let last = b"last=one";
    wait_until("the mempool", PATIENCE, || node.rpc.broadcast("sync", last).is_ok());
    let (mut txs, mut height) = (Vec::new(), 0);
    while txs.last().is_none_or(|tx| tx != last) {
        height += 1;
        node.wait_for_height(height);
        txs.extend(node.rpc.block_txs(height));
    }
    txs.pop();
    txs
}

fn start_and_send(home: &Home, numbers: std::ops::Range<usize>) -> Node {
    let mut node = home.start();
    node.wait_for_height(1);
    wait_until("the mempool", PATIENCE, || pending(node.rpc).is_some());
    numbers.for_each(|number| {
        assert_eq!(node.rpc.broadcast("sync", &tx(number)).expect("an answer")["code"], 0)
    });
    node
}

#[test]
fn without_a_log_no_restart_of_an_actor_or_the_application_loses_one() {
    let home = quick_home();
    // The chain waits for this time, and so takes none.
    home.edit_genesis(|genesis| genesis["genesis_time"] = "9000-01-01T00:00:00Z".into());
    let node = NodeBuilder::new().start(home.path()).unwrap();
    wait_until_all_run(&node);
    let rpc = rpc_of(&node);
    (0..20).for_each(|number| drop(rpc.broadcast("sync", &tx(number)).unwrap()));
    let listed = || rpc.try_call("unconfirmed_txs", json!({})).ok().map(|answer| answer["txs"].clone());
    let before = listed().unwrap();
    assert_eq!(before.as_array().unwrap().len(), 20);
    for (actor, starts) in [("abci-consensus", 2), ("mempool", 3), ("store", 4)] {
        assert!(node.handle().inject_panic(actor));
        wait_until("the restart", PATIENCE, || status(&node, "mempool").starts == starts);
        wait_until("the same transactions", PATIENCE, || listed().as_ref() == Some(&before));
    }
}

#[test]
fn with_the_log_they_survive_a_kill_and_a_stop_and_each_is_committed_once_in_order() {
    let home = home_with_log(1);
    home.set("consensus.timeout_commit", "100ms");
    let mut node = start_and_send(&home, 0..60);
    wait_until("the log or a block to have the last one", PATIENCE, || {
        let log = std::fs::read(home.path().join(LOG)).unwrap_or_default();
        log.windows(tx(0).len()).any(|bytes| bytes == tx(59)) || pending(node.rpc) == Some(0)
    });
    // The log is now behind the chain, as after a power cut.
    let (old_log, height) = (std::fs::read(home.path().join(LOG)).unwrap(), node.rpc.height().unwrap());
    node.wait_for_height(height + 3);
    node.process.kill();
    std::fs::write(home.path().join(LOG), old_log).unwrap();
    assert!(start_and_send(&home, 60..90).process.terminate().success());
    assert_eq!(drain(&home), Vec::from_iter((0..90).map(tx)));

    assert!(run(&mut home.command("reset-state")).0 && !home.path().join(LOG).exists());
}

#[test]
fn a_log_that_cannot_be_written_is_a_warning() {
    let home = quick_home();
    home.set("mempool.wal_dir", "config/genesis.json");
    let mut node = start_and_send(&home, 0..1);
    node.process.wait_for_log("change mempool.wal_dir");
    node.rpc.commit_tx(b"still=alive");
}

#[test]
#[ignore = "it takes two minutes, so .ci/full runs it"]
fn fifty_kills_under_load_lose_none_that_was_acknowledged_a_second_before() {
    let home = home_with_log(10);
    home.set("consensus.timeout_commit", "100ms");
    let (mut sent, mut promised, mut restored) = (0, Vec::new(), 0);
    for kill in 0..50 {
        let mut node = start_and_send(&home, 0..0);
        let (end, mut acknowledged) = (Instant::now() + Duration::from_millis(1300 + 7 * kill), Vec::new());
        while Instant::now() < end {
            assert_eq!(node.rpc.broadcast("sync", &tx(sent)).unwrap()["code"], 0);
            acknowledged.push((tx(sent), Instant::now()));
            sent += 1;
            // This sets the load at about twice what the chain takes.
            std::thread::sleep(Duration::from_millis(3));
        }
        restored += usize::from(node.process.log().contains("checking the saved transactions again"));
        let killed = Instant::now();
        node.process.kill();
        promised.extend(acknowledged.into_iter().filter(|(_, at)| *at + Duration::from_secs(1) <= killed));
    }
    let committed = drain(&home);
    println!("{sent} sent, {} promised, {} committed", promised.len(), committed.len());
    assert!(restored >= 45, "the chain kept up, so the log was not tried");
    assert!(committed.is_sorted_by(|a, b| a < b), "some came twice or out of order");
    assert!(promised.iter().all(|(tx, _)| committed.binary_search(tx).is_ok()));
}
