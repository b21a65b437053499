//! Signed transactions through real nodes: a token on the ledger beside one on `wasmd`, and the ledger's plain writes
//! beside those of an earlier build.

mod cw20;
mod ledger;

use crate::report::{Measurement, Row, Target, median};
use crate::{Options, Result};

/// Each has a key of its own, and pays the next.
const HOLDERS: usize = 5000;

type Contender<'a> = &'a dyn Fn() -> Result<Measurement>;

/// Runs the two in turn, and prints their row.
fn compare(options: &Options, name: &'static str, goal: f64, contenders: [Contender<'_>; 2]) -> Result<bool> {
    let mut runs = [Vec::new(), Vec::new()];
    for side in (0..options.runs).flat_map(|_| [0, 1]) {
        let measurement = contenders[side]()?;
        eprintln!("{name}, {}: {measurement}", ["the other", "Troupe"][side]);
        runs[side].push(measurement);
    }
    let row = Row { name, unit: "tx/s", figure: |run| run.txs_per_second, target: Target::None };
    let [other, troupe] = runs.each_ref().map(|runs| median(runs.iter().map(row.figure)));
    let (cells, times) = (runs.each_ref().map(|runs| row.cell(runs)).join(" | "), troupe / other);
    let is_met = times >= goal;
    println!("| {name} | {cells} | {times:.1} | {goal}×{} |", if is_met { "" } else { ": **missed**" });
    Ok(is_met)
}

pub fn measure(options: &Options) -> Result<bool> {
    let token = &std::fs::read(options.token.as_ref().ok_or("pass --token")?)?;
    println!("| Transactions a second | The other | Troupe | Times better | Target |\n|---|--:|--:|--:|---|");
    let mut is_met = true;
    for (name, validators) in [("Token transfers, 1 validator", 1), ("Token transfers, 4 validators", 4)] {
        let ours = || ledger::token_transfers(&options.troupe, validators, token);
        let theirs = || cw20::transfers(options, validators);
        if options.alone {
            eprintln!("{name}: {}", ours()?);
            break;
        }
        is_met &= compare(options, name, 5.0, [&theirs, &ours])?;
    }
    let ours = || ledger::plain_writes(&options.troupe);
    match &options.earlier {
        Some(earlier) => {
            is_met &= compare(
                options,
                "Plain writes, 1 validator",
                4.0,
                [&|| ledger::plain_writes(earlier), &ours],
            )?
        }
        None => println!("| Plain writes, 1 validator | no --earlier | {:.0} | | |", ours()?.txs_per_second),
    }
    Ok(is_met)
}
