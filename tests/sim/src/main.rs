//! The simulator's command line.

use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};

use clap::Parser;
use parking_lot::Mutex;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use troupe_sim::{Measure, Plan, Received, Report, measure, run};

/// Runs whole Troupe networks on virtual time, with faults chosen by a seed.
#[derive(Parser)]
struct Flags {
    /// The first seed
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many seeds to run
    #[arg(long, default_value_t = 1)]
    count: u64,
    /// The validators in each network, up to 100 [default: the seed's choice of 4 to 16]
    #[arg(long, value_parser = clap::value_parser!(u8).range(1..=100))]
    validators: Option<u8>,
    /// Print the nodes' logs from this level up, as in `info`
    #[arg(long)]
    log: Option<tracing::Level>,
    /// How many seeds run at once
    #[arg(long, default_value_t = 1)]
    threads: usize,
    /// Stop after so many failures
    #[arg(long, default_value_t = 1)]
    failures: u64,
    /// In place of faults, measure a 1 MB block on a wide-area network of 100 validators, or of --validators
    #[arg(long)]
    wide_area: bool,
}

fn compare_channels(seed: u64, validators: usize) -> ExitCode {
    println!(
        "| Extra channels | Transactions | Commit, median node | Last node | Mempool | Blocks | Votes | All |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    for (name, is_on) in [("on", true), ("off", false)] {
        let Measure { txs, median, slowest, received } = match measure(seed, validators, is_on) {
            Ok(measure) => measure,
            Err(failure) => {
                println!("{failure}");
                return ExitCode::FAILURE;
            }
        };
        let Received { mempool, blocks, votes } = received;
        let bytes = [mempool, blocks, votes, mempool + blocks + votes]
            .map(|bytes| format!("{:.2} MB", bytes as f64 / 1e6));
        println!(
            "| {name} | {txs} | {} ms | {} ms | {} |",
            median.as_millis(),
            slowest.as_millis(),
            bytes.join(" | ")
        );
    }
    ExitCode::SUCCESS
}

fn main() -> ExitCode {
    let flags = Flags::parse();
    let files = getrlimit(Resource::Nofile);
    let _a_small_network_needs_few = setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files });
    if flags.wide_area {
        return compare_channels(flags.seed, flags.validators.map_or(100, usize::from));
    }
    let (next, failures, reports) = (AtomicU64::new(0), AtomicU64::new(0), Mutex::new(Vec::<Report>::new()));
    let work = || {
        while failures.load(Ordering::Relaxed) < flags.failures {
            let Some(turn) = Some(next.fetch_add(1, Ordering::Relaxed)).filter(|turn| *turn < flags.count)
            else {
                return;
            };
            if turn > 0 && turn % 500 == 0 {
                eprintln!("{turn} of {} seeds", flags.count);
            }
            let seed = flags.seed.wrapping_add(turn);
            let plan =
                flags.validators.map_or_else(|| Plan::new(seed), |size| Plan::of_size(seed, size.into()));
            match run(&plan, flags.log) {
                Ok(report) => reports.lock().push(report),
                Err(failure) => {
                    println!("{failure}");
                    failures.fetch_add(1, Ordering::Relaxed);
                }
            }
        }
    };
    std::thread::scope(|threads| (0..flags.threads).for_each(|_| drop(threads.spawn(work))));
    let (mut reports, failures) = (reports.into_inner(), failures.into_inner());
    reports.sort_by(|a, b| a.digest.cmp(&b.digest));
    let total = |of: fn(&Report) -> u64| reports.iter().map(of).sum::<u64>();
    println!(
        "{} seeds passed and {failures} failed: {} heights, {} messages, {} compact blocks, {} crashes, {} accusations, rounds up to {}, digest {}",
        reports.len(),
        total(|report| report.height),
        total(|report| report.messages),
        total(|report| report.compact[0]),
        total(|report| report.crashes as u64),
        total(|report| report.evidence as u64),
        reports.iter().map(|report| report.highest_round).max().unwrap_or(0),
        &blake3::hash(reports.iter().map(|report| &*report.digest).collect::<String>().as_bytes()).to_hex()
            [..16],
    );
    if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
