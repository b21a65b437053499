//! `troupe load`, against both kinds of node.

use std::process::Command;

use serde_json::Value;
use troupe_harness::{Home, PATIENCE, Process};
use troupe_interop::{troupe, witness};

use crate::cluster::*;

fn load(homes: [&Home; 2], flags: &str) -> (bool, String) {
    let mut command = Command::new(troupe());
    command.args(["load", "--seconds", "1", "--rpc", &homes.map(Home::rpc_address).join(",")]);
    let mut process = Process::spawn("load", command.args(flags.split(' ')));
    (process.wait_for_exit(PATIENCE).success(), process.log())
}

#[test]
fn it_counts_what_the_blocks_hold_whichever_node_it_reads() {
    let homes = lay_out(&[troupe(), witness()], &[10, 10]);
    let (mut nodes, mut committed) = (start_all(&homes), 0);
    let [ours, theirs] = [&homes[0], &homes[1]];
    for (order, flags) in
        [([ours, theirs], "--json --rate 200 --batch 1"), ([theirs, ours], "--json --in-flight 100")]
    {
        let (succeeded, output) = load(order, flags);
        assert!(succeeded, "{output}");
        let report: Value = serde_json::from_str(output.lines().last().unwrap()).unwrap();
        assert_eq!((&report["committed"], &report["missing"]), (&report["sent"], &0.into()), "{report}");
        assert!(report["latency_ms"]["median"].as_f64().unwrap() > 0.0, "{report}");
        committed += report["committed"].as_u64().unwrap() as usize;
    }
    let top = advance(&mut nodes[1], 1);
    let txs: std::collections::BTreeSet<Vec<u8>> =
        (1..=top).flat_map(|height| nodes[1].rpc.block_txs(height)).collect();
    assert!(txs.len() == committed && txs.iter().all(|tx| tx.len() == 250), "{} of {committed}", txs.len());

    for home in [ours, theirs] {
        let (succeeded, output) = load([home, home], "--batch 11");
        assert!(
            !succeeded && output.contains("exceeds maximum") && output.contains("Lower --batch"),
            "{output}"
        );
    }
    nodes[0].process.terminate();
    let (succeeded, output) = load([ours, theirs], "--json");
    assert!(!succeeded && output.contains("Check that --rpc names a running node"), "{output}");
}
