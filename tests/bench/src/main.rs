//! Measures how many transactions a single validator commits, for Troupe and CometBFT in turn.

mod batch;
mod clients;
mod ledger;
mod load;
mod report;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, value_parser};
use troupe_harness::Home;

use crate::report::Run;

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// One validator, the `noop` application, 250-byte transactions in JSON-RPC batches of 100.
#[derive(Parser)]
struct Options {
    /// The `troupe` binary.
    #[arg(long)]
    troupe: PathBuf,
    /// The `witness` binary, which holds the reference node.
    #[arg(long)]
    witness: PathBuf,
    /// Runs of each node.
    #[arg(long, default_value_t = 3, value_parser = value_parser!(u32).range(1..))]
    runs: u32,
    /// Seconds of load before the timed window.
    #[arg(long, default_value_t = 3)]
    warm_up: u64,
    /// Seconds in the timed window; blocks, for the scenario `slow-clients`.
    #[arg(long, default_value_t = 15, value_parser = value_parser!(u64).range(1..))]
    seconds: u64,
    /// Keep-alive connections that send transactions.
    #[arg(long, default_value_t = 8, value_parser = value_parser!(u32).range(1..))]
    connections: u32,
    /// Transactions sent but not yet found in a block.
    #[arg(long, default_value_t = 20_000, value_parser = value_parser!(u64).range(batch::TXS..))]
    in_flight: u64,
    /// Compare Troupe with its flight recorder on and off, in place of Troupe with CometBFT.
    #[arg(long)]
    recorder: bool,
    /// Measure what clients or a large genesis cost Troupe, in place of throughput.
    #[arg(long, conflicts_with = "recorder")]
    scenario: Option<clients::Scenario>,
}

fn main() -> Result<ExitCode> {
    let options = Options::parse();
    let met = match options.scenario {
        Some(scenario) => clients::run(scenario, &options)?,
        None if options.recorder => compare_recorder(&options)?,
        None => compare_nodes(&options)?,
    };
    Ok(if met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn compare_nodes(options: &Options) -> Result<bool> {
    let (mut reference, mut troupe) = (Vec::new(), Vec::new());
    for number in 1..=options.runs {
        for (name, binary, runs) in
            [("CometBFT", &options.witness, &mut reference), ("Troupe", &options.troupe, &mut troupe)]
        {
            let run = measure(binary, options, |_| {})?;
            println!("{name:<8} run {number}: {run}");
            runs.push(run);
        }
    }
    Ok(report::compare(&reference, &troupe))
}

fn compare_recorder(options: &Options) -> Result<bool> {
    let (mut off, mut on) = (Vec::new(), Vec::new());
    for number in 1..=options.runs {
        // Each goes first in turn, so that a drift in the machine's speed favours neither.
        for is_on in [number % 2 == 0, number % 2 == 1] {
            let run = measure(&options.troupe, options, |home| {
                if !is_on {
                    home.set("tracing.recorder_messages", 0);
                }
            })?;
            println!("{:<3} run {number}: {run}", if is_on { "On" } else { "Off" });
            if is_on { &mut on } else { &mut off }.push(run);
        }
    }
    Ok(report::recorder_cost(&off, &on))
}

fn measure(binary: &Path, options: &Options, adjust: impl Fn(&Home)) -> Result<Run> {
    // The reference writes every home, so both nodes get the same settings and parameters.
    let home = Home::init(&options.witness).run_by(binary);
    tune(&home);
    adjust(&home);
    let mut node = home.start();
    node.wait_for_height(1);
    let plan = load::Plan {
        connections: options.connections,
        in_flight: options.in_flight,
        warm_up: Duration::from_secs(options.warm_up),
        window: Duration::from_secs(options.seconds),
    };
    let outcome = load::run(node.rpc.port(), &plan)
        .inspect_err(|_| eprintln!("{} printed:\n{}", binary.display(), node.process.log()))?;
    // Read first: the audit makes the node serialise whole blocks.
    let peak_memory = node.process.peak_memory().ok_or("cannot read the node's peak memory")?;
    let processor_time = node.process.processor_time().ok_or("cannot read the node's processor time")?;
    ledger::audit(node.rpc, &outcome.blocks)?;
    Ok(Run::new(&outcome, peak_memory, processor_time))
}

fn tune(home: &Home) {
    home.set("proxy_app", "noop")
        .set("log_level", "error")
        .set("tx_index.indexer", "null")
        .set("consensus.timeout_commit", "0s")
        .set("consensus.skip_timeout_commit", true)
        .set("consensus.peer_gossip_sleep_duration", "2ms")
        .set("p2p.flush_throttle_timeout", "1ms")
        .set("p2p.send_rate", 2_000_000_000)
        .set("p2p.recv_rate", 2_000_000_000)
        .set("mempool.size", 200_000)
        .set("mempool.cache_size", 400_000)
        .set("mempool.recheck", false)
        .set("rpc.max_request_batch_size", 1_000)
        .set("rpc.max_body_bytes", 20_000_000);
}
