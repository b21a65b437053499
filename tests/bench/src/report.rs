//! The figures of a run, and the comparison of the two nodes.

use std::fmt;

use crate::load::Outcome;

const TARGET_RATIO: f64 = 3.0;
const TARGET_MEGABYTES: f64 = 200.0;

pub struct Run {
    txs_per_second: f64,
    blocks_per_second: f64,
    peak_megabytes: f64,
    refused: u64,
}

impl Run {
    pub fn new(outcome: &Outcome, peak_memory: u64) -> Self {
        let seconds = outcome.elapsed.as_secs_f64();
        let txs: u64 = outcome.blocks.iter().map(|block| block.txs).sum();
        Self {
            txs_per_second: txs as f64 / seconds,
            blocks_per_second: outcome.blocks.len() as f64 / seconds,
            peak_megabytes: peak_memory as f64 / 1e6,
            refused: outcome.refused,
        }
    }
}

impl fmt::Display for Run {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{:.0} tx/s, {:.1} blocks/s, {:.0} MB at peak, {} refused",
            self.txs_per_second, self.blocks_per_second, self.peak_megabytes, self.refused
        )
    }
}

/// Prints the table, and says whether Troupe met its targets. Each node needs one run or more.
pub fn compare(reference: &[Run], troupe: &[Run]) -> bool {
    println!("\n| Node     | Median tx/s |  Lowest | Highest | Spread | Peak memory |");
    println!("|----------|------------:|--------:|--------:|-------:|------------:|");
    let (reference_rate, _) = print_row("CometBFT", reference);
    let (rate, megabytes) = print_row("Troupe", troupe);
    let ratio = rate / reference_rate;
    let met = ratio >= TARGET_RATIO && megabytes < TARGET_MEGABYTES;
    println!("\nTroupe commits {ratio:.2} times what CometBFT does, in {megabytes:.0} MB.");
    let verdict = if met { "met" } else { "missed" };
    println!("The target of {TARGET_RATIO} times in under {TARGET_MEGABYTES} MB is {verdict}.");
    met
}

/// Returns the median rate and the highest peak of memory.
fn print_row(name: &str, runs: &[Run]) -> (f64, f64) {
    let mut rates: Vec<f64> = runs.iter().map(|run| run.txs_per_second).collect();
    rates.sort_by(f64::total_cmp);
    let last = rates.len() - 1;
    let (lowest, highest) = (rates[0], rates[last]);
    let median = rates[last / 2].midpoint(rates[last.div_ceil(2)]);
    let spread = (highest - lowest) / median * 100.0;
    let megabytes = runs.iter().map(|run| run.peak_megabytes).fold(0.0, f64::max);
    println!(
        "| {name:<8} | {median:>11.0} | {lowest:>7.0} | {highest:>7.0} | {spread:>5.1}% | {megabytes:>8.0} MB |"
    );
    (median, megabytes)
}
