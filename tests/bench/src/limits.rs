//! How Troupe alone bears growth, overload, a long run, its flight recorder and its mempool log.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use troupe_harness::Home;

use crate::chain::{self, Shape};
use crate::clients::{megabytes, resident_memory};
use crate::load::Load;
use crate::report::{Measurement, median};
use crate::stand::{self, Maker};
use crate::{Options, Result, mainnet};

const MEGABYTE: u64 = 1 << 20;

fn tuned(options: &Options, validators: usize) -> Vec<Home> {
    let homes = stand::homes(options, &vec![Maker::Troupe; validators]);
    homes.iter().for_each(stand::tune);
    homes
}

fn run(options: &Options, homes: &[Home], load: Load) -> Result<Measurement> {
    load.run(options, homes, &stand::start(homes, false)).inspect(|figures| println!("    {figures}"))
}

/// The median change from the first case to the second, in percent. Neighbouring runs meet much the same machine,
/// and each case goes first in turn.
fn change(options: &Options, mut measure: impl FnMut(usize) -> Result<f64>) -> Result<f64> {
    let pair = |turn: u32| {
        let mut figures = [0.0; 2];
        for case in [turn as usize % 2, (turn as usize + 1) % 2] {
            figures[case] = measure(case)?;
        }
        Ok((figures[1] / figures[0] - 1.0) * 100.0)
    };
    Ok(median((0..options.runs).map(pair).collect::<Result<Vec<_>>>()?.into_iter()))
}

fn verdict(what: &str, percent: f64, holds: bool) -> bool {
    println!("{what}: {percent:+.1}%{}", if holds { "" } else { ", which misses the target" });
    holds
}

/// What the recorder and the history cost together, at full load and at mainnet size.
pub fn recorder(options: &Options) -> Result<bool> {
    let cost = |what: &str, measure: &dyn Fn(i64) -> Result<(f64, f64)>| {
        let mut memory = [Vec::new(), Vec::new()];
        let percent = change(options, |case| {
            let (time, megabytes) = measure([0, 32_768][case])?;
            memory[case].push(megabytes);
            Ok(time)
        })?;
        let [off, on] = memory.map(|megabytes| median(megabytes.into_iter()));
        println!("Peak memory {what}: {:+.1} MB", on - off);
        Result::Ok(verdict(&format!("Processor time {what}"), percent, percent <= 5.0) && on - off <= 15.0)
    };
    let loaded = |validators: usize, messages: i64| {
        let homes = tuned(options, validators);
        homes.iter().for_each(|home| _ = home.set("tracing.recorder_messages", messages));
        run(options, &homes, Load::new(options)).map(|figures| (figures.node_micros, figures.peak_megabytes))
    };
    Ok(cost("of one validator at full load", &|messages| loaded(1, messages))?
        & cost("of four validators at full load", &|messages| loaded(4, messages))?
        & cost("at mainnet size", &|messages| mainnet::with_recorder(options, messages))?)
}

/// What the mempool log costs at full load. With many transactions in flight, most wait long enough to be written.
pub fn mempool_log(options: &Options) -> Result<bool> {
    let cost = |what: &str, validators: usize, in_flight: u64| {
        let percent = change(options, |case| {
            let homes = tuned(options, validators);
            homes.iter().for_each(|home| _ = home.set("mempool.wal_dir", ["", "data/mempool"][case]));
            Ok(run(options, &homes, Load { in_flight, ..Load::new(options) })?.txs_per_second)
        })?;
        Result::Ok(verdict(&format!("Transactions a second with the log, {what}"), percent, percent >= -10.0))
    };
    Ok(cost("on one validator", 1, options.in_flight)?
        & cost("on four validators", 4, options.in_flight)?
        & cost("on four validators with five times as many in flight", 4, 5 * options.in_flight)?)
}

/// The processor time of a transaction, with ten times the pending transactions, block size and chain length.
pub fn growth(options: &Options) -> Result<bool> {
    // The pause holds the chain below the rate of intake, so that the mempool and every block are full.
    let cost = |megabytes: u64, in_flight: u64| {
        let homes = tuned(options, 1);
        homes[0]
            .set("consensus.timeout_commit", format!("{}ms", 100 * megabytes))
            .set("consensus.skip_timeout_commit", false);
        homes[0].edit_genesis(|genesis| {
            genesis["consensus_params"]["block"]["max_bytes"] = (megabytes * MEGABYTE).to_string().into();
        });
        let figures =
            run(options, &homes, Load { in_flight, warm_up: options.warm_up.max(4), ..Load::new(options) })?;
        let block_bytes = 250.0 * figures.txs_per_second / figures.blocks_per_second;
        let pending = figures.txs_per_second * figures.p99_ms / 1e3;
        if block_bytes < 0.9 * (megabytes * MEGABYTE) as f64 || pending < 0.7 * in_flight as f64 {
            return Err(
                format!("only {pending:.0} were pending, with blocks of {block_bytes:.0} bytes").into()
            );
        }
        Ok(figures.node_micros)
    };
    let pending = change(options, |case| cost(1, [10_000, 100_000][case]))?;
    let size = change(options, |case| cost([1, 10][case], 100_000))?;
    let chain = |heights| chain::write(options, Shape { validators: 1, heights, txs_per_block: 100 });
    let (chains, mut starts) = ([chain(5_000)?, chain(50_000)?], [Vec::new(), Vec::new()]);
    let length = change(options, |case| {
        let home = copy(options, &chains[case])?;
        starts[case].extend(starts_after_kills(&home[0]));
        Ok(run(options, &home, Load::new(options))?.node_micros)
    })?;
    let [short, long] = starts.map(|starts| median(starts.iter().map(Duration::as_secs_f64)) * 1e3);
    println!("From a kill to the next block: {short:.0} ms at height 5,000, and {long:.0} ms at 50,000");
    let cases = [("pending transactions", pending), ("block size", size), ("chain length", length)];
    let holds = cases.map(|(what, percent)| {
        verdict(&format!("The cost at ten times the {what}"), percent, percent <= 30.0)
    });
    // The clock is read by polling, every 10 ms.
    Ok(holds == [true; 3] && long <= short + 10.0)
}

/// Each run starts from the same chain.
fn copy(options: &Options, original: &Home) -> Result<Vec<Home>> {
    let homes = tuned(options, 1);
    for path in ["config/genesis.json", "config/priv_validator_key.json", "data/troupe"] {
        let status = std::process::Command::new("cp")
            .arg("-RT")
            .args([original, &homes[0]].map(|home| home.path().join(path)))
            .status()?;
        if !status.success() {
            return Err(format!("cannot copy {path}").into());
        }
    }
    std::process::Command::new("sync").status()?;
    Ok(homes)
}

/// The kills come a fixed way into a segment, since start-up reads the open one. The application is told its
/// height, since what it replays depends only on when it last saved.
fn starts_after_kills(home: &Home) -> [Duration; 5] {
    let mut node = home.start();
    let height = node.wait_for_height(1).next_multiple_of(1024) + 500;
    let mut reached = node.wait_for_height(height);
    [(); 5].map(|()| {
        node.process.kill();
        home.write("data/troupe/noop.height", &(reached - 1).to_string());
        let start = Instant::now();
        node = home.start();
        let resumed = node.wait_for_height(reached);
        reached = node.wait_for_height(resumed + 1);
        start.elapsed()
    })
}

/// Twice the rate that four validators can take.
pub fn overload(options: &Options) -> Result<bool> {
    let (mut peak, mut overloads) =
        (run(options, &tuned(options, 4), Load::new(options))?.txs_per_second, Vec::new());
    let percent = change(options, |case| {
        let rate = (case == 1).then_some(2 * peak as u64);
        let figures = run(options, &tuned(options, 4), Load { rate, connections: 64, ..Load::new(options) })?;
        overloads.extend(rate.map(|_| (figures.sent_per_second / peak, figures.refused)));
        peak = if case == 0 { figures.txs_per_second } else { peak };
        Ok(figures.txs_per_second)
    })?;
    println!("Each overloaded run, as a multiple of the peak, and its refusals: {overloads:.1?}");
    let is_refusing = overloads.iter().all(|(times, refused)| *times > 1.9 && *refused > 0.0);
    Ok(verdict("Transactions a second, at twice the peak", percent, percent >= -20.0 && is_refusing))
}

/// The memory of four validators at full load, in each quarter of `--seconds`.
pub fn endurance(options: &Options) -> Result<bool> {
    let embedding = options.embedding.as_ref().ok_or("this scenario needs --embedding")?;
    let programs = [&options.troupe, embedding].repeat(2);
    let homes = tuned(options, 4).into_iter().zip(&programs).map(|(home, program)| home.run_by(program));
    let homes: Vec<Home> = homes.inspect(|home| _ = home.set("storage.retain_blocks", 200)).collect();
    let nodes = stand::start(&homes, false);
    // Its own count would need the pruned blocks, so it is ended before that.
    let mut generator = Load { seconds: options.seconds + 60, ..Load::new(options) }.spawn(options, &nodes);
    let mut sample = || {
        std::thread::sleep(Duration::from_secs(1));
        generator.assert_running();
        Vec::from_iter(nodes.iter().map(|node| resident_memory(&node.process).map_or(f64::MAX, megabytes)))
    };
    let quarters = [(); 4].map(|()| Vec::from_iter((0..options.seconds.div_ceil(4)).map(|_| sample())));
    println!("{}", generator.log().lines().next_back().unwrap_or_default());
    let is_flat = |(place, program): (usize, &&PathBuf)| {
        let medians = quarters.each_ref().map(|samples| median(samples.iter().map(|sample| sample[place])));
        println!("{}: median memory by quarter, {medians:.0?} MB", program.display());
        let percent = (medians[3] / medians[1] - 1.0) * 100.0;
        verdict("From the second quarter to the last", percent, percent <= 10.0)
    };
    Ok(programs.iter().enumerate().map(is_flat).filter(|is_flat| !is_flat).count() == 0)
}
