//! The simulator's command line.

use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};

use clap::Parser;
use parking_lot::Mutex;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use troupe_sim::{
    Broadcast, Failure, LookUps, Measure, Plan, Received, Report, Spread, look_up, measure, run,
};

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
    /// On that network, measure an 8 MB block that only its proposer holds, with and without the cascade
    #[arg(long)]
    cascade: bool,
    /// In place of faults, measure look-ups by id among 125 to 4,000 nodes
    #[arg(long)]
    look_ups: bool,
}

fn compare_cascade(seed: u64, validators: usize) -> ExitCode {
    println!(
        "| Cascade | Withholding | Commit, median node | Last node | Sent by the proposer | Received by a node |"
    );
    println!("|---|---|--:|--:|--:|--:|");
    let measure = |(has_cascade, has_withholders)| {
        let spread =
            Broadcast { validators, bytes: 8_000_000, has_cascade, has_withholders }.measure(seed)?;
        let Spread { median, slowest, sent_by_proposer, received } = spread;
        println!(
            "| {} | {} | {} ms | {} ms | {sent_by_proposer:.1} copies | {received:.1} copies |",
            if has_cascade { "On" } else { "Off" },
            if has_withholders { "A quarter" } else { "None" },
            median.as_millis(),
            slowest.as_millis(),
        );
        Ok(spread)
    };
    let cases = [(true, false), (true, true), (false, false), (false, true)];
    let verdict = cases.into_iter().map(measure).collect::<Result<Vec<Spread>, Failure>>().map(|spreads| {
        let [on, on_withheld, off, off_withheld] = [0, 1, 2, 3].map(|case| spreads[case].slowest);
        2 * on <= off && spreads[0].sent_by_proposer <= 3.0 && on_withheld <= off.min(off_withheld)
    });
    match verdict {
        Ok(true) => return ExitCode::SUCCESS,
        Ok(false) => println!(
            "The cascade must be twice as fast, send at most 3 copies, and lose nothing to withholders."
        ),
        Err(failure) => println!("{failure}"),
    }
    ExitCode::FAILURE
}

fn measure_look_ups(seed: u64) -> ExitCode {
    println!("| Nodes | Found at the first attempt | Hops | Messages |\n|--:|--:|--:|--:|");
    for size in [125, 250, 500, 1000, 2000, 4000] {
        let LookUps { success, hops, messages } = look_up(seed, size, 1000);
        println!("| {size} | {:.1}% | {hops:.1} | {messages:.0} |", success * 100.0);
    }
    ExitCode::SUCCESS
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
    let validators = flags.validators.map_or(100, usize::from);
    match flags {
        Flags { wide_area: true, seed, .. } => compare_channels(seed, validators),
        Flags { cascade: true, seed, .. } => compare_cascade(seed, validators),
        Flags { look_ups: true, seed, .. } => measure_look_ups(seed),
        _ => run_seeds(&flags),
    }
}

fn run_seeds(flags: &Flags) -> ExitCode {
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
