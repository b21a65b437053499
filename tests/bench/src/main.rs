//! Measures Troupe and two releases of CometBFT in turn, as real processes with the same settings.

mod chain;
mod clients;
mod contracts;
mod ledger;
mod limits;
mod load;
mod mainnet;
mod report;
mod signed;
mod stand;
mod tiny;
mod wasmd;
mod work;

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum, value_parser};

use crate::report::Measurement;
use crate::stand::Maker;
use crate::work::Work;

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// Prints a table of medians, with each one's range as a share of it, and fails if a target is missed.
/// Each run goes to standard error.
#[derive(Parser)]
struct Options {
    /// The `troupe` binary.
    #[arg(long)]
    troupe: PathBuf,
    /// The `witness` binary, which holds the reference node.
    #[arg(long)]
    witness: PathBuf,
    /// The same, built with v0.40.1.
    #[arg(long)]
    latest: PathBuf,
    /// The witness's `mainnet` program, for the scenarios of that name.
    #[arg(long)]
    mainnet: Option<PathBuf>,
    /// Heights in each run of those scenarios.
    #[arg(long, value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(4..))]
    heights: Option<usize>,
    /// Further flags for that program, such as -extension-bytes 1000, -block-bytes 2000000 or -mempool.
    #[arg(last = true)]
    play: Vec<String>,
    /// A program built on `NodeBuilder`, which runs two of the validators in the scenario `endurance`.
    #[arg(long)]
    embedding: Option<PathBuf>,
    /// The `wasmd` binary, for that scenario.
    #[arg(long)]
    wasmd: Option<PathBuf>,
    /// The `bank` binary, which signs that scenario's transfers.
    #[arg(long)]
    bank: Option<PathBuf>,
    /// The ledger's example token, compiled, for the scenario `contracts`.
    #[arg(long)]
    token: Option<PathBuf>,
    /// CosmWasm's `cw20_base.wasm`, for that scenario.
    #[arg(long)]
    cw20: Option<PathBuf>,
    /// An earlier `troupe` binary, whose plain writes that scenario also measures.
    #[arg(long)]
    earlier: Option<PathBuf>,
    /// Runs of each node.
    #[arg(long, default_value_t = 3, value_parser = value_parser!(u32).range(1..))]
    runs: u32,
    /// Seconds of load before the timed window.
    #[arg(long, default_value_t = 2)]
    warm_up: u64,
    /// Seconds in the timed window; blocks, for the scenario `slow-clients`.
    #[arg(long, default_value_t = 6, value_parser = value_parser!(u64).range(1..))]
    seconds: u64,
    /// Transactions sent but not yet found in a block.
    #[arg(long, default_value_t = 20_000, value_parser = value_parser!(u64).range(100..))]
    in_flight: u64,
    /// The kinds of work, separated by commas [default: all]
    #[arg(long, value_delimiter = ',')]
    work: Vec<Work>,
    /// Run only Troupe, as for a profile, and print no table.
    #[arg(long)]
    alone: bool,
    /// Measure one other thing, in place of the table.
    #[arg(long, conflicts_with = "work")]
    scenario: Option<Scenario>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Scenario {
    /// The cost of a transaction at ten times the pending transactions, block size and chain length.
    Growth,
    /// Throughput and refusals at twice the load that the chain can take.
    Overload,
    /// Memory at full load for `--seconds`.
    Endurance,
    /// Processor time and memory with the flight recorder and the history off and on.
    Recorder,
    /// Throughput with the mempool log off and on.
    MempoolLog,
    /// Block time, idle and beside slow queries and stalled subscribers.
    SlowClients,
    /// The memory of one page of a search that matches a million transactions.
    Search,
    /// The memory of starting with a 500 MB genesis.
    Genesis,
    /// Signed writes and proved reads of the object ledger, at 100,000 and 1,000,000 objects.
    Ledger,
    /// A token on the ledger beside one on `wasmd`, and the ledger's plain writes, through real nodes.
    Contracts,
    /// Signed transfers on `wasmd`, beside its embedded CometBFT.
    Wasmd,
    /// The cost of a height among 150 validators and 50 CometBFT peers, and block sync at that size.
    Mainnet,
    /// The same for Troupe alone, beside peers that flood it, and honest ones that are slow or behind.
    MainnetFloods,
    /// How that cost grows with validators and peers.
    MainnetScaling,
    /// Memory over an hour at that size, with the index on.
    MainnetEndurance,
    /// The memory that a block of millions of tiny transactions takes.
    TinyTxs,
}

fn main() -> Result<ExitCode> {
    let options = &Options::parse();
    let is_met = match options.scenario {
        None => compare(options),
        Some(Scenario::Growth) => limits::growth(options),
        Some(Scenario::Overload) => limits::overload(options),
        Some(Scenario::Endurance) => limits::endurance(options),
        Some(Scenario::Recorder) => limits::recorder(options),
        Some(Scenario::MempoolLog) => limits::mempool_log(options),
        Some(Scenario::SlowClients) => {
            Ok(clients::slow_clients(options, "socket")? & clients::slow_clients(options, "grpc")?)
        }
        Some(Scenario::Search) => clients::search(options),
        Some(Scenario::Ledger) => ledger::scale(options),
        Some(Scenario::Contracts) => contracts::measure(options),
        Some(Scenario::Wasmd) => wasmd::transfers(options),
        Some(Scenario::Mainnet) => mainnet::compare(options),
        Some(Scenario::MainnetFloods) => mainnet::floods(options),
        Some(Scenario::MainnetScaling) => mainnet::scaling(options),
        Some(Scenario::MainnetEndurance) => mainnet::endurance(options),
        Some(Scenario::TinyTxs) => tiny::memory(options),
        Some(Scenario::Genesis) => clients::genesis(options),
    }?;
    Ok(if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn compare(options: &Options) -> Result<bool> {
    let works =
        Work::value_variants().iter().filter(|work| options.work.is_empty() || options.work.contains(work));
    let (mut is_met, mut of_four) = (true, None::<[Vec<Measurement>; 3]>);
    if !options.alone {
        println!("{}", report::HEADING);
    }
    for &work in works {
        let source = work.source(options)?;
        let mut runs = of_four.clone().filter(|_| work == Work::Mixed).unwrap_or_default();
        runs[2].clear();
        for number in 0..options.runs as usize {
            for (maker, runs) in Maker::ALL.into_iter().zip(&mut runs) {
                if runs.len() == number && (maker == Maker::Troupe || !options.alone) {
                    let figures = source
                        .as_ref()
                        .map_or_else(|| work.measure(options, maker), |source| source.sync(options, maker))?;
                    eprintln!("{work:?}, {}: {figures}", maker.name());
                    runs.push(figures);
                }
            }
        }
        for (line, holds) in work.rows().iter().filter(|_| !options.alone).map(|row| row.line(&runs)) {
            println!("{line}");
            is_met &= holds;
        }
        of_four = of_four.or((work == Work::Four).then_some(runs));
    }
    Ok(is_met)
}
