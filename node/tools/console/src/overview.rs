//! What the console shows of a node's recent messages: who talks to whom, and who voted.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use troupe_history::{Explanation, History};
use troupe_trace::{Line, Snapshot};

const TRAFFIC_SECONDS: u64 = 5;
const HEIGHTS_SHOWN: usize = 40;

#[derive(Serialize)]
pub(super) struct Edge<'a> {
    from: &'a str,
    to: &'a str,
    per_second: f64,
}

pub(super) fn traffic(snapshot: &Snapshot) -> Vec<Edge<'_>> {
    // A busy node's record may be shorter than the window.
    let oldest = snapshot.messages.first().map_or(0, |line| line.started);
    let since = snapshot.taken_at.saturating_sub(TRAFFIC_SECONDS * 1_000_000_000).max(oldest);
    let seconds = snapshot.taken_at.saturating_sub(since).max(1) as f64 / 1e9;
    let mut counts = BTreeMap::<(&str, &str), f64>::new();
    for line in snapshot.messages.iter().filter(|line| line.started >= since) {
        *counts.entry((&line.from, &line.to)).or_default() += 1.0;
    }
    counts.into_iter().map(|((from, to), count)| Edge { from, to, per_second: count / seconds }).collect()
}

/// A validator's last prevote and precommit: absent, or whether it is for a block.
type Votes = [Option<bool>; 2];

#[derive(Default, Serialize)]
pub(super) struct Height {
    height: u64,
    round: u32,
    proposer: Option<String>,
    /// The proposers of the rounds that failed.
    passed_over: BTreeSet<String>,
    began: Option<u64>,
    committed: Option<u64>,
    votes: BTreeMap<String, Votes>,
    /// Whether the chain has this validator's vote, where the history knows.
    is_signed: Option<bool>,
}

impl Height {
    fn note(&mut self, line: &Line) {
        let address = line.peer.as_ref().map(|address| address.to_uppercase());
        let (slot, is_for_block) = match line.kind.as_str() {
            "Prevote" => (0, true),
            "NilPrevote" => (0, false),
            "Precommit" => (1, true),
            "NilPrecommit" => (1, false),
            "NewRound" => {
                self.round = line.round.unwrap_or(0);
                self.passed_over
                    .extend(std::mem::replace(&mut self.proposer, address).filter(|_| self.round > 0));
                self.began.get_or_insert(line.queued);
                return;
            }
            "Block" => return self.committed = Some(line.queued),
            _ => return,
        };
        self.votes.entry(address.unwrap_or_default()).or_default()[slot] = Some(is_for_block);
    }
}

/// The latest heights of the history. At mainnet size the recorder itself has only a few.
pub(super) fn stored_heights(history: &History) -> Vec<Height> {
    let Some((_, last)) = history.heights() else { return Vec::new() };
    let column = |past: Explanation| {
        let cast = past.votes.into_iter().filter(|row| row.votes != [None; 2]);
        Height {
            height: past.height,
            round: past.round,
            proposer: past.proposer,
            passed_over: past.passed_over.into_iter().collect(),
            began: past.began.or(past.committed),
            committed: past.committed,
            votes: cast.map(|row| (row.address, row.votes)).collect(),
            is_signed: past.is_signed,
        }
    };
    history.explain_all(last.saturating_sub(HEIGHTS_SHOWN as u64)..=last).into_iter().map(column).collect()
}

/// The latest heights whose beginning is on record, oldest first.
pub(super) fn heights(snapshot: &Snapshot, stored: Vec<Height>) -> Vec<Height> {
    let mut heights = BTreeMap::new();
    for line in snapshot.messages.iter().filter(|line| line.to == "event-bus" && line.height > 0) {
        heights
            .entry(line.height)
            .or_insert_with(|| Height { height: line.height, ..Height::default() })
            .note(line);
    }
    for past in stored {
        let is_better = |live: &Height| live.began.is_none() || past.is_signed.is_some();
        if heights.get(&past.height).is_none_or(is_better) {
            heights.insert(past.height, past);
        }
    }
    let mut heights: Vec<Height> = heights.into_values().filter(|height| height.began.is_some()).collect();
    heights.split_off(heights.len().saturating_sub(HEIGHTS_SHOWN))
}
