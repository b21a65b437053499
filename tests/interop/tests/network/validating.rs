//! Validators of both kinds make blocks together.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde_json::json;
use troupe_harness::{Home, Node, PATIENCE, integer, wait_until};
use troupe_interop::{troupe, witness, witness_of};

use crate::cluster::*;
use crate::load::{Load, Sent};

const IS_TROUPE: [bool; 4] = [true, false, false, true];
/// The powers from each quarter of a run on. Neither kind ever has over two thirds.
const POWERS: [[u64; 4]; 4] = [[10, 10, 10, 10], [15, 12, 9, 8], [20, 12, 9, 0], [11, 10, 13, 14]];

fn mixed(comet: &Path, time_rule: &str) -> Vec<Home> {
    let homes = lay_out(&[&troupe(), comet, comet, &troupe()], &POWERS[0]);
    homes[0].set("consensus.time_rule", time_rule);
    homes[3].set("consensus.time_rule", time_rule);
    homes
}

fn commit_under_load(comet: &Path, time_rule: &str, blocks: u64) {
    let homes = mixed(comet, time_rule);
    let mut updates = json!({});
    for (quarter, powers) in (0..).zip(POWERS).skip(1) {
        for (home, power) in homes.iter().zip(powers) {
            updates[(quarter * blocks / 4).to_string()][home.validator_key()] = power.into();
        }
    }
    let _apps = start_apps(&homes, &updates);
    let mut nodes = start_all(&homes);
    let load = Load::start(nodes.iter().map(|node| node.rpc).collect());
    advance(&mut nodes[0], blocks);
    let sent = load.finish();
    for node in &nodes {
        wait_until("an empty mempool", PATIENCE, || {
            node.rpc.call("num_unconfirmed_txs", json!({}))["total"] == "0"
        });
    }
    let last = advance(&mut nodes[0], 2);
    for node in &mut nodes {
        node.wait_for_height(last);
    }
    assert_no_drops(&nodes);
    assert_same_block(nodes.iter().map(|node| node.rpc), last);
    for (quarter, powers) in (0..).zip(POWERS) {
        let set = nodes[3].rpc.at_height("validators", quarter * blocks / 4 + 2);
        let set = set["validators"].as_array().expect("validators");
        let power = |home| set.iter().find(|member| member["address"] == address(home));
        let found = homes.iter().map(|home| power(home).map_or(0, |member| integer(&member["voting_power"])));
        assert_eq!(found.collect::<Vec<_>>(), powers);
    }
    check_blocks(&homes, &nodes[0], last, &sent);
    let refusals = nodes.iter().map(|node| node.process.log()).filter(|log| {
        log.contains("not voting for a block")
            || log.contains("prevote step: consensus deems this block invalid")
    });
    assert_eq!(refusals.count(), 0, "a node found another's block invalid");
}

fn check_blocks(homes: &[Home], node: &Node, last: u64, sent: &[Sent]) {
    let addresses: Vec<_> = homes.iter().map(address).collect();
    let (mut proposers, mut proposer_of) = (BTreeSet::new(), BTreeMap::new());
    for height in 1..=last {
        let header = node.rpc.at_height("header", height)["header"].take();
        let proposer = addresses.iter().position(|address| *address == header["proposer_address"]);
        let (proposer, txs) = (proposer.expect("a known proposer"), node.rpc.block_txs(height));
        let has_sum = txs.first().is_some_and(|tx| tx.starts_with(b"extensionSum="));
        assert_eq!(has_sum, height > 6, "extensions at height {height}");
        proposers.insert(proposer);
        proposer_of.extend(txs.into_iter().map(|tx| (tx, proposer)));
    }
    assert_eq!(proposers.len(), 4, "only {proposers:?} proposed");
    let mut journeys = BTreeSet::new();
    for (place, tx, is_accepted) in sent {
        let proposer = proposer_of.get(tx).filter(|_| *is_accepted);
        let proposer =
            proposer.unwrap_or_else(|| panic!("node {place} lost {}", String::from_utf8_lossy(tx)));
        journeys.insert((IS_TROUPE[*place], IS_TROUPE[*proposer]));
    }
    assert_eq!(journeys.len(), 4, "transactions were not gossiped both ways: {journeys:?}");
}

fn pass_large_blocks(comet: &Path, time_rule: &str) {
    let homes = mixed(comet, time_rule);
    for home in &homes {
        // With no gossip, a transaction can leave its node only in that node's block.
        home.set("mempool.broadcast", false).set("mempool.max_tx_bytes", 5 << 20);
        home.set("rpc.max_body_bytes", 8 << 20).set("consensus.timeout_propose", "5s");
        home.set("rpc.timeout_broadcast_tx_commit", "50s");
    }
    let _apps = start_apps(&homes, &json!({}));
    let mut nodes = start_all(&homes);
    for place in [0, 1] {
        let tx = format!("large={}", place.to_string().repeat(4 << 20)).into_bytes();
        let height = nodes[place].rpc.commit_tx(&tx);
        // The application would otherwise hash the value at every height.
        nodes[place].rpc.commit_tx(format!("large={place}").as_bytes());
        for node in &mut nodes {
            node.wait_for_height(height + 1);
        }
        let other_kind = nodes[1 - place].rpc;
        assert!(other_kind.block_txs(height).contains(&tx));
        assert_eq!(
            other_kind.at_height("header", height)["header"]["proposer_address"],
            address(&homes[place])
        );
    }
    assert_no_drops(&nodes);
}

#[test]
fn four_validators_commit_300_blocks_under_load() {
    commit_under_load(&witness(), "v0.38.27", 300);
}

#[test]
fn v0_38_26_commits_under_load() {
    commit_under_load(&witness_of("v0.38.26"), "v0.38.26", 60);
}

#[test]
fn v0_40_0_commits_under_load() {
    commit_under_load(&witness_of("v0.40.0"), "v0.40", 60);
}

#[test]
fn blocks_of_4_mb_pass_both_ways() {
    pass_large_blocks(&witness(), "v0.38.27");
}

#[test]
fn v0_38_26_passes_blocks_of_4_mb() {
    pass_large_blocks(&witness_of("v0.38.26"), "v0.38.26");
}

#[test]
fn v0_40_0_passes_blocks_of_4_mb() {
    pass_large_blocks(&witness_of("v0.40.0"), "v0.40");
}

/// In a line: a Troupe validator, a CometBFT sentry, a Troupe sentry, a CometBFT validator.
#[test]
fn validators_sign_behind_a_sentry_of_the_other_kind() {
    let homes = lay_out(&[troupe(), witness(), troupe(), witness()], &[10, 0, 0, 10]);
    for (place, home) in homes.iter().enumerate().skip(1) {
        dial(home, &homes[place - 1..place]);
    }
    for (sentry, validator) in [(1, 0), (2, 3)] {
        homes[sentry].set("p2p.pex", true).set("p2p.private_peer_ids", id(&homes[validator]));
    }
    let _apps = start_apps(&homes, &json!({}));
    let mut nodes = start_all(&homes);
    for (place, node) in nodes.iter().enumerate() {
        node.rpc.commit_tx(format!("from={place}").as_bytes());
    }
    let last = advance(&mut nodes[0], 20);
    for validator in [0, 3] {
        assert_eq!(peers(nodes[validator].rpc).len(), 1);
        assert!((last - 10..=last).all(|height| carries_vote(nodes[0].rpc, height, &homes[validator])));
        let proposer = |height| block(nodes[0].rpc, height)["header"]["proposer_address"].take();
        assert!((1..=last).any(|height| proposer(height) == address(&homes[validator])));
    }
    assert_no_drops(&nodes);
}
