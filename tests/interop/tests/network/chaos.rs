//! Two validators of each kind under load, with kills, pauses, restarts and partitions chosen by a seed.
//!
//! `tests/interop/chaos` runs it for longer.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use rand::rngs::Xoshiro256PlusPlus as Dice;
use rand::{RngExt, SeedableRng};
use serde_json::json;
use troupe_harness::{Home, Node, PATIENCE, Rpc, integer, wait_until};
use troupe_interop::{troupe, witness};

use crate::cluster::*;
use crate::migration::run;
use crate::relay::{Condition, Relay};

/// This Troupe node is never ended, so that its memory can be watched.
const SURVIVOR: usize = 3;
const ACTORS: [&str; 6] = ["consensus", "mempool", "block-pool", "executor", "router", "store"];
const PAUSE: Duration = Duration::from_millis(50);

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name)
        .map_or(default, |value| value.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

/// Sends batches, each ending with a transaction whose commit it waits for, and gives those that were acknowledged.
fn send(rpc: Rpc, place: usize, is_over: &AtomicBool, until: Instant) -> Vec<(u64, Vec<u8>)> {
    let mut acknowledged = Vec::new();
    for batch in (0..).take_while(|_| !is_over.load(Ordering::Relaxed) && Instant::now() < until + PATIENCE) {
        let tx = |number| format!("key{number}={place}-{batch:0200}").into_bytes();
        (1..10).for_each(|number| drop(rpc.broadcast("async", &tx(number))));
        match rpc.broadcast("commit", &tx(0)) {
            Ok(answer) if answer["check_tx"]["code"] == 0 => {
                acknowledged.push((integer(&answer["height"]), tx(0)))
            }
            _ => thread::sleep(PAUSE),
        }
    }
    acknowledged
}

fn resident_bytes(node: &Node) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", node.process.id())).expect("its status");
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).expect("its memory");
    line.trim().trim_end_matches(" kB").parse::<u64>().expect("a number") * 1024
}

struct Chaos<'a> {
    homes: &'a [Home],
    nodes: Vec<Node>,
    relays: BTreeMap<(usize, usize), Relay>,
    dice: Dice,
    faults: BTreeMap<&'static str, usize>,
}

impl Chaos<'_> {
    /// Starts a fault at one node, and gives its name.
    fn strike(&mut self, place: usize) -> &'static str {
        let (node, is_troupe) = (&mut self.nodes[place], place >= 2);
        match self.dice.random_range(0..7) {
            0 | 1 if place != SURVIVOR => {
                node.process.kill();
                "kill"
            }
            2 if place != SURVIVOR => {
                let status = node.process.terminate();
                assert!(status.success() || !is_troupe, "{status}");
                "stop"
            }
            3 if is_troupe => {
                wait_until("the node to answer", PATIENCE, || node.rpc.height().is_ok());
                run(
                    &self.homes[place],
                    "actors",
                    &["restart", ACTORS[self.dice.random_range(0..ACTORS.len())]],
                    true,
                );
                "actor restart"
            }
            0..=4 => {
                node.process.pause();
                "pause"
            }
            _ => {
                let (ally, condition) = (
                    self.dice.random_range(0..4),
                    [Condition::Stalled, Condition::Cut][self.dice.random_range(0..2)],
                );
                let is_inside = |other| other == place || other == ally;
                let crossing =
                    self.relays.iter().filter(|((from, to), _)| is_inside(*from) != is_inside(*to));
                crossing.for_each(|(_, relay)| relay.set(condition));
                "partition"
            }
        }
    }

    /// One or two faults at once, and then a time of peace.
    fn episode(&mut self) {
        let first = self.dice.random_range(0..4);
        let second = self.dice.random_ratio(1, 3).then(|| (first + self.dice.random_range(1..4)) % 4);
        let struck: Vec<_> =
            [first].into_iter().chain(second).map(|place| (place, self.strike(place))).collect();
        thread::sleep(Duration::from_millis(self.dice.random_range(0..3000)));
        self.relays.values().for_each(|relay| relay.set(Condition::Open));
        for (place, fault) in struck {
            *self.faults.entry(fault).or_default() += 1;
            match fault {
                "kill" | "stop" => self.nodes[place] = start(&self.homes[place]),
                "pause" => self.nodes[place].process.resume(),
                _ => {}
            }
        }
        thread::sleep(Duration::from_millis(self.dice.random_range(0..4000)));
        self.nodes.iter_mut().for_each(|node| node.process.assert_running());
    }
}

fn median(samples: &[u64]) -> u64 {
    let mut sorted = samples.to_vec();
    sorted.sort_unstable();
    sorted[sorted.len() / 2]
}

#[test]
fn a_mixed_network_loses_nothing_in_chaos() {
    let (seconds, seed) = (setting("CHAOS_SECONDS", 20), setting("CHAOS_SEED", 1));
    println!("seed {seed}, {seconds} s");
    let homes = lay_out(&[witness(), witness(), troupe(), troupe()], &[10; 4]);
    let pairs = (0..4).flat_map(|from| (0..from).map(move |to| (from, to)));
    let relays: BTreeMap<_, _> = pairs.map(|(from, to)| ((from, to), Relay::to(&homes[to]))).collect();
    for (place, home) in homes.iter().enumerate() {
        let peers: Vec<&str> = (0..place).map(|to| &*relays[&(place, to)].address).collect();
        home.set("p2p.persistent_peers", peers.join(",")).set("proxy_app", "persistent_kvstore");
        home.set("consensus.timeout_commit", "200ms").set("log_level", "error");
    }
    // At this load the index's cache of 16 MiB takes the whole run to fill, and would hide a leak of that size.
    homes[SURVIVOR].set("tx_index.indexer", "null");
    let (nodes, is_over) = (start_all(&homes), AtomicBool::new(false));
    let rpcs: Vec<Rpc> = nodes.iter().map(|node| node.rpc).collect();
    let mut chaos =
        Chaos { homes: &homes, nodes, relays, dice: Dice::seed_from_u64(seed), faults: BTreeMap::new() };
    let (until, mut memory) = (Instant::now() + Duration::from_secs(seconds), Vec::new());
    let acknowledged: Vec<_> = thread::scope(|threads| {
        let is_over = &is_over;
        let senders: Vec<_> = rpcs
            .iter()
            .zip(0..)
            .map(|(rpc, place)| threads.spawn(move || send(*rpc, place, is_over, until)))
            .collect();
        while Instant::now() < until || memory.len() < 4 {
            chaos.episode();
            memory.push(resident_bytes(&chaos.nodes[SURVIVOR]));
        }
        is_over.store(true, Ordering::Relaxed);
        senders.into_iter().flat_map(|sender| sender.join().unwrap()).collect()
    });

    let top = chaos.nodes.iter_mut().map(|node| advance(node, 3)).max().unwrap();
    chaos.nodes.iter_mut().for_each(|node| _ = node.wait_for_height(top));
    let mut txs = 0;
    for height in 1..=top {
        let metas: Vec<_> = rpcs
            .iter()
            .map(|rpc| {
                rpc.call("blockchain", json!([height.to_string(), height.to_string()]))["block_metas"][0]
                    .take()
            })
            .collect();
        assert!(
            metas.iter().all(|meta| meta.is_object() && *meta == metas[0]),
            "at height {height}: {metas:?}"
        );
        assert_eq!(
            metas[0]["header"]["evidence_hash"],
            troupe_messages::chain::Evidence::root(&[]).to_string(),
            "at height {height}"
        );
        txs += integer(&metas[0]["num_txs"]);
    }
    assert!(!acknowledged.is_empty());
    for (height, tx) in &acknowledged {
        assert!(
            rpcs[SURVIVOR].block_txs(*height).contains(tx),
            "height {height} lacks a transaction that it acknowledged"
        );
    }
    let quarter = memory.len() / 4;
    let quarters = [0, 1, 2, 3].map(|nth| median(&memory[nth * quarter..(nth + 1) * quarter]) / 1_000_000);
    println!(
        "{top} heights, {txs} transactions, {} acknowledged, {:?}, MB by quarter {quarters:?}",
        acknowledged.len(),
        chaos.faults
    );
    assert!(quarters[3] <= quarters[1] * 11 / 10 + 8, "{quarters:?}");
}
