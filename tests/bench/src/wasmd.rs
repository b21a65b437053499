//! Signed transfers on `wasmd`, with its embedded CometBFT and as Troupe's child.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use troupe_harness::sdk::{Transfers, balance, supervised, wasmd};
use troupe_harness::{Connection, Home, Node, PATIENCE};

use crate::report::{Measurement, Row, Target, median};
use crate::{Options, Result, stand};

/// Each comes from an account of its own, so that none waits for another.
const TRANSFERS: usize = 10_000;
const AMOUNT: u64 = 1234;
const IN_FLIGHT: usize = 2000;
const CONNECTIONS: usize = 4;
const BATCH: usize = 10;
const POLL: Duration = Duration::from_millis(50);

struct Input<'a> {
    wasmd: &'a Path,
    /// The recipient, and then the senders.
    addresses: Vec<String>,
    txs: Vec<String>,
}

fn send(port: u16, txs: &[String], sent: &AtomicUsize, committed: &AtomicUsize) -> Result<()> {
    let (mut connection, since) = (Connection::open(port)?, Instant::now());
    loop {
        let first = sent.fetch_add(BATCH, Ordering::Relaxed);
        let Some(batch) = txs.get(first..first + BATCH) else { return Ok(()) };
        while first >= committed.load(Ordering::Relaxed) + IN_FLIGHT {
            (since.elapsed() < 10 * PATIENCE).then(|| sleep(POLL / 5)).ok_or("the chain has stopped")?;
        }
        let call =
            |tx| json!({"jsonrpc": "2.0", "id": 1, "method": "broadcast_tx_sync", "params": {"tx": tx}});
        let mut pending: Vec<&String> = batch.iter().collect();
        // CometBFT refuses transactions while a recheck outlasts its block.
        while !pending.is_empty() && since.elapsed() < 10 * PATIENCE {
            let request: Value = pending.iter().copied().map(call).collect();
            let answers = match serde_json::from_slice(connection.post(request.to_string().as_bytes())?.1)? {
                Value::Array(answers) => answers,
                only => vec![only],
            };
            let mut is_refused = answers.iter().map(|answer| answer["result"]["code"] != 0);
            pending.retain(|_| is_refused.next().unwrap_or(true));
            sleep(if pending.is_empty() { Duration::ZERO } else { POLL / 5 });
        }
    }
}

fn measure(options: &Options, input: &Input, validators: usize, is_troupe: bool) -> Result<Measurement> {
    let homes = wasmd::network(input.wasmd, validators, &input.addresses[1..]);
    let launch = |home: &Home| {
        stand::tune(home);
        home.set("mempool.recheck", true);
        let mut command = if is_troupe {
            supervised(&options.troupe, &home.command("start"))
        } else {
            home.command("start")
        };
        home.launch(command.env("GOGC", "400"))
    };
    let mut nodes: Vec<Node> = homes.iter().map(launch).collect();
    nodes.iter_mut().for_each(|node| _ = node.wait_for_height(3));
    let (sent, committed, start) = (&AtomicUsize::new(0), &AtomicUsize::new(0), Instant::now());
    scope(|scope| {
        let ports = nodes.iter().map(|node| node.rpc.port()).cycle().take(CONNECTIONS);
        let senders: Vec<_> =
            ports.map(|port| scope.spawn(move || send(port, &input.txs, sent, committed))).collect();
        while committed.load(Ordering::Relaxed) < TRANSFERS && start.elapsed() < 10 * PATIENCE {
            sleep(POLL);
            committed
                .store((balance(nodes[0].rpc, &input.addresses[0]) / AMOUNT) as usize, Ordering::Relaxed);
        }
        senders.into_iter().try_for_each(|sender| sender.join().map_err(|_| "a sender panicked")?)
    })?;
    if committed.load(Ordering::Relaxed) != TRANSFERS {
        return Err("some transfers were never paid".into());
    }
    Ok(Measurement {
        txs_per_second: TRANSFERS as f64 / start.elapsed().as_secs_f64(),
        ..Measurement::default()
    })
}

pub fn transfers(options: &Options) -> Result<bool> {
    let (wasmd, bank) =
        options.wasmd.as_deref().zip(options.bank.as_deref()).ok_or("pass --wasmd and --bank")?;
    let txs = Transfers::sign(bank, wasmd::PREFIX, TRANSFERS, 1).signed.concat();
    let input = Input { wasmd, addresses: Transfers::addresses(bank, wasmd::PREFIX, TRANSFERS), txs };
    println!(
        "| Signed `wasmd` transfers, tx/s | Embedded CometBFT | Troupe | Times better | Target |\n|---|--:|--:|--:|---|"
    );
    let mut is_met = true;
    for (name, validators) in [("1 validator", 1), ("4 validators", 4)] {
        let mut runs = [Vec::new(), Vec::new()];
        for (_, is_troupe) in (0..options.runs).flat_map(|run| [(run, false), (run, true)]) {
            let figures = measure(options, &input, validators, is_troupe)?;
            eprintln!(
                "{name}, {}: {:.0} tx/s",
                if is_troupe { "Troupe" } else { "embedded" },
                figures.txs_per_second
            );
            runs[usize::from(is_troupe)].push(figures);
        }
        let row = Row { name, unit: "tx/s", figure: |run| run.txs_per_second, target: Target::Times(1.0) };
        let [embedded, troupe] = runs.each_ref().map(|runs| median(runs.iter().map(row.figure)));
        let (cells, times) = (runs.each_ref().map(|runs| row.cell(runs)).join(" | "), troupe / embedded);
        println!("| {name} | {cells} | {times:.2} | 1×{} |", if times >= 1.0 { "" } else { ": **missed**" });
        is_met &= times >= 1.0;
    }
    Ok(is_met)
}
