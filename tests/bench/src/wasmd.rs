//! Signed transfers on `wasmd`, with its embedded CometBFT and as Troupe's child.

use std::path::Path;

use troupe_harness::sdk::{Transfers, balance, supervised, wasmd};
use troupe_harness::{Home, Node};

use crate::report::{Measurement, Row, Target, median};
use crate::{Options, Result, signed, stand};

/// Each comes from an account of its own, so that none waits for another.
const TRANSFERS: usize = 10_000;
/// More would only lengthen the rechecks after each block.
pub const PACE: signed::Pace = signed::Pace { in_flight: 2000, batch: 10 };
const AMOUNT: u64 = 1234;

struct Input<'a> {
    wasmd: &'a Path,
    /// The recipient, and then the senders.
    addresses: Vec<String>,
    txs: Vec<String>,
}

/// Starts the validators, tuned, and waits until all make blocks.
pub fn start(options: &Options, homes: &[Home], is_troupe: bool) -> Vec<Node> {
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
    nodes
}

fn measure(options: &Options, input: &Input, validators: usize, is_troupe: bool) -> Result<Measurement> {
    let homes = wasmd::network(input.wasmd, validators, &input.addresses[1..]);
    let nodes = start(options, &homes, is_troupe);
    let committed = signed::commit(&nodes, &input.txs, PACE)?;
    if balance(nodes[0].rpc, &input.addresses[0]) != AMOUNT * TRANSFERS as u64 {
        return Err("some transfers were never paid".into());
    }
    Ok(committed.measurement)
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
