//! Runs `troupe load` against some nodes, and reads what that cost them.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use troupe_harness::{Home, Node, PATIENCE, Process, Rpc, integer, wait_until};

use crate::report::Measurement;
use crate::{Options, Result};

#[derive(Clone, Copy)]
pub struct Load {
    pub rate: Option<u64>,
    pub size: u64,
    pub batch: u64,
    /// To all nodes together.
    pub connections: usize,
    pub in_flight: u64,
    pub warm_up: u64,
    pub seconds: u64,
    /// Whether the time that the index then takes to catch up counts against the rate.
    pub awaits_index: bool,
}

impl Load {
    pub fn new(options: &Options) -> Self {
        let Options { in_flight, warm_up, seconds, .. } = *options;
        Self {
            rate: None,
            size: 250,
            batch: 100,
            connections: 8,
            in_flight,
            warm_up,
            seconds,
            awaits_index: false,
        }
    }

    pub fn spawn(&self, options: &Options, nodes: &[Node]) -> Process {
        let addresses: Vec<String> =
            nodes.iter().map(|node| format!("127.0.0.1:{}", node.rpc.port())).collect();
        let mut command = Command::new(&options.troupe);
        command.args(["load", "--json", "--rpc", &addresses.join(",")]);
        let flags = [
            ("--size", self.size),
            ("--batch", self.batch),
            ("--connections", (self.connections / nodes.len()) as u64),
            ("--in-flight", self.in_flight),
            ("--warm-up", self.warm_up),
            ("--seconds", self.seconds),
        ];
        for (flag, value) in flags.into_iter().chain(self.rate.map(|rate| ("--rate", rate))) {
            command.arg(flag).arg(value.to_string());
        }
        Process::spawn("troupe load", &mut command)
    }

    /// Memory and processor time are read as the window closes, before the nodes serve the blocks for counting.
    pub fn run(&self, options: &Options, homes: &[Home], nodes: &[Node]) -> Result<Measurement> {
        let totals = || -> Result<[u64; 2]> {
            let on_disk = homes.iter().map(|home| disk_bytes(&home.path().join("data"))).sum();
            Ok([nodes.iter().map(|node| received_bytes(node.rpc)).sum(), on_disk])
        };
        let (before, mut generator) = (totals()?, self.spawn(options, nodes));
        let busy = |generator: &Process| {
            let of = |process: &Process| process.processor_time().unwrap_or_default().as_secs_f64();
            [nodes.iter().map(|node| of(&node.process)).sum::<f64>() / nodes.len() as f64, of(generator)]
        };
        sleep(Duration::from_secs(self.warm_up));
        let opened = busy(&generator);
        sleep(Duration::from_secs(self.seconds));
        let closed = busy(&generator);
        let peak =
            nodes.iter().filter_map(|node| node.process.peak_memory()).max().ok_or("a node has ended")?;
        let lag = if self.awaits_index { index_lag(nodes[0].rpc)? } else { 0.0 };
        let is_drained =
            |node: &Node| integer(&node.rpc.call("num_unconfirmed_txs", json!({}))["total"]) == 0;
        wait_until("an empty mempool", 5 * PATIENCE, || is_drained(&nodes[0]));
        let after = totals()?;

        let report = finish(&mut generator)?;
        let number = |pointer| {
            report.pointer(pointer).and_then(Value::as_f64).ok_or(format!("no {pointer} in {report}"))
        };
        let (rate, length) = (number("/txs_per_second")?, (self.warm_up + self.seconds) as f64);
        let committed_bytes = number("/committed")? * (self.size * nodes.len() as u64) as f64;
        let per_byte = |index: usize| after[index].saturating_sub(before[index]) as f64 / committed_bytes;
        let micros = |index: usize| (closed[index] - opened[index]) * 1e6 / (rate * self.seconds as f64);
        Ok(Measurement {
            txs_per_second: rate * length / (length + lag),
            blocks_per_second: number("/blocks_per_second")?,
            median_ms: number("/latency_ms/median")?,
            p99_ms: number("/latency_ms/p99")?,
            peak_megabytes: peak as f64 / 1e6,
            wire_per_byte: per_byte(0),
            disk_per_byte: per_byte(1),
            node_micros: micros(0),
            load_micros: micros(1),
            sent_per_second: number("/sent")? / length,
            refused: number("/refused")?,
        })
    }
}

/// The generator's report. A transaction that was accepted and then lost is an error.
pub fn finish(generator: &mut Process) -> Result<Value> {
    let status = generator.wait_for_exit(10 * PATIENCE);
    let log = generator.log();
    let last = log.lines().next_back().unwrap_or_default();
    let report: Value =
        serde_json::from_str(last).map_err(|_| format!("troupe load ended with {status}: {last}"))?;
    if report["missing"] == 0 {
        Ok(report)
    } else {
        Err(format!("transactions are missing: {report}").into())
    }
}

fn received_bytes(rpc: Rpc) -> u64 {
    let info = rpc.call("net_info", json!({}));
    let peers = info["peers"].as_array().into_iter().flatten();
    peers.map(|peer| integer(&peer["connection_status"]["RecvMonitor"]["Bytes"])).sum()
}

/// A file may be removed meanwhile.
pub fn disk_bytes(dir: &Path) -> u64 {
    let size = |entry: fs::DirEntry| {
        entry
            .metadata()
            .map_or(0, |file| if file.is_dir() { disk_bytes(&entry.path()) } else { file.blocks() * 512 })
    };
    fs::read_dir(dir).into_iter().flatten().flatten().map(size).sum()
}

/// The seconds until the index has the block that is the latest now.
fn index_lag(rpc: Rpc) -> Result<f64> {
    let (query, start) = (json!({"query": format!("block.height={}", rpc.height()?)}), Instant::now());
    let is_level =
        || rpc.try_call("block_search", query.clone()).is_ok_and(|found| integer(&found["total_count"]) == 1);
    wait_until("the index", 10 * PATIENCE, is_level);
    Ok(start.elapsed().as_secs_f64())
}
