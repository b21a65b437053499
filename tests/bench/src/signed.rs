//! Sends transactions that were signed beforehand, and times them until all are in blocks.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use troupe_harness::{Connection, Node, PATIENCE, Rpc, integer};

use crate::Result;
use crate::report::Measurement;

const CONNECTIONS: usize = 4;
const POLL: Duration = Duration::from_millis(10);

#[derive(Clone, Copy)]
pub struct Pace {
    /// Transactions sent but not yet found in a block.
    pub in_flight: usize,
    /// Transactions in one request.
    pub batch: usize,
}

pub struct Committed {
    pub measurement: Measurement,
    /// Each transaction's result, in the order of the blocks. All of them succeeded.
    pub results: Vec<Value>,
}

fn send(port: u16, txs: &[String], pace: Pace, sent: &AtomicUsize, committed: &AtomicUsize) -> Result<()> {
    let (mut connection, since) = (Connection::open(port)?, Instant::now());
    loop {
        let first = sent.fetch_add(pace.batch, Ordering::Relaxed);
        if first >= txs.len() {
            return Ok(());
        }
        while first >= committed.load(Ordering::Relaxed) + pace.in_flight {
            (since.elapsed() < 10 * PATIENCE).then(|| sleep(POLL)).ok_or("the chain has stopped")?;
        }
        let call =
            |tx| json!({"jsonrpc": "2.0", "id": 1, "method": "broadcast_tx_sync", "params": {"tx": tx}});
        let mut pending: Vec<&String> = txs[first..].iter().take(pace.batch).collect();
        while !pending.is_empty() && since.elapsed() < 10 * PATIENCE {
            let request: Value = pending.iter().copied().map(call).collect();
            let answers = match serde_json::from_slice(connection.post(request.to_string().as_bytes())?.1)? {
                Value::Array(answers) => answers,
                only => vec![only],
            };
            if let Some(refused) =
                answers.iter().find(|it| it["result"]["code"].as_u64().is_some_and(|code| code != 0))
            {
                return Err(format!("the application refuses a transaction: {refused}").into());
            }
            // CometBFT refuses transactions while a recheck outlasts its block.
            let mut is_refused = answers.iter().map(|answer| answer["result"]["code"] != 0);
            pending.retain(|_| is_refused.next().unwrap_or(true));
            sleep(if pending.is_empty() { Duration::ZERO } else { POLL });
        }
    }
}

/// The heights after `height` that the application has committed, each with its number of transactions.
fn blocks_after(rpc: Rpc, height: u64) -> Vec<(u64, usize)> {
    let top = integer(&rpc.call("abci_info", json!({}))["response"]["last_block_height"]);
    if top <= height {
        return Vec::new();
    }
    let range = json!({"minHeight": (height + 1).to_string(), "maxHeight": top.min(height + 20).to_string()});
    let metas = rpc.call("blockchain", range)["block_metas"].take();
    let summary = |meta: &Value| (integer(&meta["header"]["height"]), integer(&meta["num_txs"]) as usize);
    metas.as_array().into_iter().flatten().rev().map(summary).collect()
}

/// `txs` are in base64, and any order must do for them.
pub fn commit(nodes: &[Node], txs: &[String], pace: Pace) -> Result<Committed> {
    let (rpc, mut heights) = (nodes[0].rpc, Vec::new());
    let mut height = integer(&rpc.call("abci_info", json!({}))["response"]["last_block_height"]);
    let (sent, committed, start) = (&AtomicUsize::new(0), &AtomicUsize::new(0), Instant::now());
    scope(|scope| {
        let ports = nodes.iter().map(|node| node.rpc.port()).cycle().take(CONNECTIONS);
        let mut senders: Vec<_> =
            ports.map(|port| scope.spawn(move || send(port, txs, pace, sent, committed))).collect();
        while committed.load(Ordering::Relaxed) < txs.len() {
            (start.elapsed() < 10 * PATIENCE)
                .then(|| sleep(POLL))
                .ok_or("some transactions are in no block")?;
            for (next, count) in blocks_after(rpc, height) {
                height = next;
                heights.extend((count > 0).then_some(height));
                committed.fetch_add(count, Ordering::Relaxed);
            }
            for sender in senders.extract_if(.., |sender| sender.is_finished()) {
                // The other senders stop too, so that an error shows at once.
                let outcome = sender.join().map_err(|_| "a sender panicked")?;
                outcome.inspect_err(|_| {
                    [sent, committed].iter().for_each(|it| it.store(txs.len(), Ordering::Relaxed))
                })?;
            }
        }
        Result::Ok(())
    })?;
    let txs_per_second = txs.len() as f64 / start.elapsed().as_secs_f64();
    let mut results = Vec::new();
    for height in heights {
        results.extend(serde_json::from_value::<Vec<Value>>(
            rpc.at_height("block_results", height)["txs_results"].take(),
        )?);
    }
    if let Some(failed) = results.iter().find(|result| result["code"] != 0) {
        return Err(format!("a transaction failed: {failed}").into());
    }
    let peak_megabytes =
        nodes.iter().filter_map(|node| node.process.peak_memory()).max().unwrap_or(0) as f64 / 1e6;
    Ok(Committed {
        measurement: Measurement { txs_per_second, peak_megabytes, ..Measurement::default() },
        results,
    })
}

/// The first value of an attribute among a result's events.
pub fn attribute<'a>(result: &'a Value, key: &str) -> Result<&'a str> {
    let events = result["events"].as_array().into_iter().flatten();
    let mut attributes = events.flat_map(|event| event["attributes"].as_array().into_iter().flatten());
    let value = attributes.find(|attribute| attribute["key"] == key).and_then(|it| it["value"].as_str());
    value.ok_or_else(|| format!("no event has {key}: {result}").into())
}
