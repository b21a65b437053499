//! The figures of a run, and the comparison of the two nodes.

use std::fmt;
use std::time::Duration;

use crate::load::Outcome;

const TARGET_RATIO: f64 = 3.0;
const TARGET_MEGABYTES: f64 = 200.0;
const TARGET_RECORDER_PERCENT: f64 = 5.0;

pub struct Run {
    txs_per_second: f64,
    blocks_per_second: f64,
    peak_megabytes: f64,
    micros_per_tx: f64,
    refused: u64,
}

impl Run {
    pub fn new(outcome: &Outcome, peak_memory: u64, processor_time: Duration) -> Self {
        let seconds = outcome.elapsed.as_secs_f64();
        let txs: u64 = outcome.blocks.iter().map(|block| block.txs).sum();
        Self {
            txs_per_second: txs as f64 / seconds,
            blocks_per_second: outcome.blocks.len() as f64 / seconds,
            peak_megabytes: peak_memory as f64 / 1e6,
            micros_per_tx: processor_time.as_secs_f64() * 1e6 / outcome.committed as f64,
            refused: outcome.refused,
        }
    }
}

impl fmt::Display for Run {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{:.0} tx/s, {:.1} blocks/s, {:.2} µs of processor a tx, {:.0} MB at peak, {} refused",
            self.txs_per_second,
            self.blocks_per_second,
            self.micros_per_tx,
            self.peak_megabytes,
            self.refused
        )
    }
}

/// Prints the table, and says whether Troupe met its targets. Each node needs one run or more.
pub fn compare(reference: &[Run], troupe: &[Run]) -> bool {
    print_heading("Node");
    let (reference_rate, _) = print_row("CometBFT", reference);
    let (rate, megabytes) = print_row("Troupe", troupe);
    let ratio = rate / reference_rate;
    let met = ratio >= TARGET_RATIO && megabytes < TARGET_MEGABYTES;
    println!("\nTroupe commits {ratio:.2} times what CometBFT does, in {megabytes:.0} MB.");
    let verdict = if met { "met" } else { "missed" };
    println!("The target of {TARGET_RATIO} times in under {TARGET_MEGABYTES} MB is {verdict}.");
    met
}

/// Prints the table, and says whether the recorder costs no more than its target.
pub fn recorder_cost(off: &[Run], on: &[Run]) -> bool {
    print_heading("Recorder");
    let ((_, megabytes_off), (_, megabytes_on)) = (print_row("Off", off), print_row("On", on));
    // Neighbouring runs meet much the same machine, so each pair is compared by itself.
    let change = |figure: fn(&Run) -> f64| {
        median(off.iter().zip(on).map(|(off, on)| (figure(on) / figure(off) - 1.0) * 100.0))
    };
    let (rate, processor) = (change(|run| run.txs_per_second), change(|run| run.micros_per_tx));
    let memory = megabytes_on - megabytes_off;
    println!("\nWith the recorder: {rate:+.1}% tx/s, {processor:+.1}% processor time a tx, {memory:+.0} MB.");
    let met = -rate <= TARGET_RECORDER_PERCENT;
    println!("The target of at most {TARGET_RECORDER_PERCENT}% is {}.", if met { "met" } else { "missed" });
    met
}

fn median(figures: impl Iterator<Item = f64>) -> f64 {
    let mut figures: Vec<f64> = figures.collect();
    figures.sort_by(f64::total_cmp);
    let last = figures.len() - 1;
    figures[last / 2].midpoint(figures[last.div_ceil(2)])
}

fn print_heading(subject: &str) {
    println!("\n| {subject:<8} | Median tx/s |  Lowest | Highest | Spread | Processor a tx | Peak memory |");
    println!("|----------|------------:|--------:|--------:|-------:|---------------:|------------:|");
}

/// Returns the median rate and the highest peak of memory.
fn print_row(name: &str, runs: &[Run]) -> (f64, f64) {
    let rates = || runs.iter().map(|run| run.txs_per_second);
    let (rate, lowest, highest) =
        (median(rates()), rates().fold(f64::MAX, f64::min), rates().fold(0.0, f64::max));
    let spread = (highest - lowest) / rate * 100.0;
    let micros = median(runs.iter().map(|run| run.micros_per_tx));
    let megabytes = runs.iter().map(|run| run.peak_megabytes).fold(0.0, f64::max);
    println!(
        "| {name:<8} | {rate:>11.0} | {lowest:>7.0} | {highest:>7.0} | {spread:>5.1}% | {micros:>11.2} µs | {megabytes:>8.0} MB |"
    );
    (rate, megabytes)
}
