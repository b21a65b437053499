//! One transaction's way through the nodes.

use std::collections::HashMap;

use serde::Serialize;
use troupe_messages::chain::Hash;

use crate::{Gap, Line, NodeName, Relation, Step, Timeline, TraceError, gaps};

type Ties = HashMap<usize, Option<(usize, Relation)>>;

/// The answer to `troupe trace --tx`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TxTrace {
    /// Its hash.
    pub hash: String,
    /// The nodes. Its way to the commit is followed on the first.
    pub nodes: Vec<NodeName>,
    /// The height that committed it, if the record has one.
    pub height: Option<u64>,
    /// The messages that carried it, as a tree.
    pub steps: Vec<Step>,
    /// Where those lack a part of the way.
    pub gaps: Vec<Gap>,
}

/// A transaction whose way to its commit is on record.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SampledTx {
    /// The first 16 digits of its hash.
    pub hash: String,
    /// The height that committed it.
    pub height: u64,
    /// Nanoseconds from its arrival to then.
    pub took: u64,
}

/// Where each node first met the transaction, and where its application first answered about it.
#[derive(Default)]
struct Sightings {
    came: HashMap<usize, usize>,
    checked: HashMap<usize, usize>,
    height: Option<u64>,
}

impl Timeline {
    /// Traces one transaction.
    pub fn tx(&self, hash: Hash) -> Result<TxTrace, TraceError> {
        self.tx_by_subject(hash.subject(), hash.to_string())
    }

    /// The transactions that were seen to arrive and to be committed, in the order of their commits.
    pub fn sampled_txs(&self) -> Vec<SampledTx> {
        let (mut came, mut sampled) = (HashMap::new(), Vec::new());
        for (subject, at) in &self.mentions {
            let line = &self.steps[*at].line;
            if line.kind != "Update" {
                came.entry(*subject).or_insert(line.queued);
            } else if let Some(came) = came.remove(subject) {
                sampled.push(SampledTx {
                    hash: format!("{subject:016X}"),
                    height: line.height,
                    took: line.queued.saturating_sub(came),
                });
            }
        }
        sampled
    }

    /// Traces the transaction whose hash begins with these 8 bytes, and calls it `hash`.
    pub fn tx_by_subject(&self, wanted: u64, hash: String) -> Result<TxTrace, TraceError> {
        let mut seen = Sightings::default();
        for (_, at) in self.mentions.iter().filter(|(subject, _)| *subject == wanted) {
            let Step { node, line, .. } = &self.steps[*at];
            match line.kind.as_str() {
                "Update" => seen.height = seen.height.or(Some(line.height)),
                "reply" => drop(seen.checked.entry(*node).or_insert(*at)),
                _ => drop(seen.came.entry(*node).or_insert(*at)),
            }
        }
        let mut ties = Ties::new();
        self.follow_arrivals(&seen, &mut ties);
        if let Some(height) = seen.height {
            self.follow_block(height, &seen, &mut ties);
            self.follow_into_the_store(height, &mut ties);
        }
        if ties.is_empty() {
            let fix = "It may never have come, or too long ago, and under load only a sample is kept. Use --wait before \
                sending it, or raise tracing.recorder_messages";
            return Err(TraceError(format!("the recorder has nothing of transaction {hash}. {fix}")));
        }
        let steps = self.extract(&ties);
        let gaps = gaps::find(&self.nodes, &steps, true);
        Ok(TxTrace { hash, nodes: self.nodes.clone(), height: seen.height, steps, gaps })
    }

    /// The store writes while the application executes, so its part is off the chain of causes.
    fn follow_into_the_store(&self, height: u64, ties: &mut Ties) {
        let apply = self
            .last(0, |line| line.kind == "Apply" && line.height == height)
            .filter(|at| ties.contains_key(at));
        for (at, Step { node, line, .. }) in self.steps.iter().enumerate() {
            if *node == 0
                && line.height == height
                && (line.to == "store" || line.from == "store")
                && !ties.contains_key(&at)
            {
                let tie = self.tie(at).filter(|(parent, _)| ties.contains_key(parent));
                ties.extend(tie.or(apply.map(|apply| (apply, Relation::Held))).map(|tie| (at, Some(tie))));
            }
        }
    }

    /// The tie of `at` to `earlier`: its own if that is its cause, and otherwise that an actor held it.
    fn tie_to(&self, at: usize, earlier: Option<&usize>) -> Option<(usize, Relation)> {
        earlier.map(|earlier| {
            self.tie(at).filter(|(parent, _)| parent == earlier).unwrap_or((*earlier, Relation::Held))
        })
    }

    fn follow_arrivals(&self, seen: &Sightings, ties: &mut Ties) {
        for came in seen.came.values() {
            ties.insert(*came, self.tie(*came));
            // A client's request, or a peer's send.
            if let Some((parent, link)) = self.tie(*came) {
                let sender_had_it =
                    seen.checked.get(&self.steps[parent].node).filter(|_| link == Relation::Wire);
                ties.insert(parent, self.tie_to(parent, sender_had_it));
            }
        }
        for (node, checked) in &seen.checked {
            ties.insert(*checked, self.tie(*checked));
            if let Some((request, _)) = self.tie(*checked) {
                ties.insert(request, self.tie_to(request, seen.came.get(node)));
            }
        }
    }

    /// Walks back from the commit to the mempool's answer to the proposer.
    fn follow_block(&self, height: u64, seen: &Sightings, ties: &mut Ties) {
        let told =
            |to: &str| self.last(0, |line| line.kind == "Block" && line.to == to && line.height == height);
        let mut next = told("indexer").or_else(|| told("event-bus"));
        while let Some(at) = next.filter(|at| !ties.contains_key(at)) {
            let Step { node, line, .. } = &self.steps[at];
            let is_reaped = line.kind == "reply"
                && line.from == "mempool"
                && self.steps[at].parent.is_some_and(|at| self.steps[at].line.kind == "Reap");
            let tie = match self
                .tie(at)
                .filter(|(parent, _)| carries_the_block(&self.steps[*parent].line, height))
            {
                _ if is_reaped => self.tie_to(at, seen.checked.get(node)),
                None if line.from == "mempool" && line.to == "executor" => {
                    let is_executors = |step: &Step| step.node == *node && step.line.to == "executor";
                    self.tie_to(at, self.steps[..at].iter().rposition(is_executors).as_ref())
                }
                None if line.from != "peer" => self.tie_to(at, self.got_block(*node, height, at).as_ref()),
                tie => tie,
            };
            ties.insert(at, tie);
            next = tie.map(|(parent, _)| parent);
        }
    }

    /// The message before `before` by which a node last came to hold the proposed block.
    fn got_block(&self, node: usize, height: u64, before: usize) -> Option<usize> {
        let is_complete = |step: &&Step| {
            step.node == node
                && matches!(step.line.kind.as_str(), "CompleteProposal" | "NewPart")
                && step.line.height == height
        };
        self.steps.iter().filter(is_complete).filter_map(|step| step.parent).rfind(|cause| *cause < before)
    }
}

/// A peer's news or a timer may set a message off, without being how the block got there.
fn carries_the_block(line: &Line, height: u64) -> bool {
    line.height == height
        && line.from != "timer"
        && !line.kind.starts_with("Nil")
        && !matches!(
            line.kind.as_str(),
            "NewRoundStep" | "NewValidBlock" | "HasVote" | "HasVotes" | "HasBlock"
        )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Snapshot;

    #[test]
    fn the_way_leads_through_a_pause_that_had_to_wait_for_a_check() {
        let messages = [
            (None, "consensus", "executor", "Apply", 7),
            (Some(1), "executor", "store", "SaveBlock", 7),
            (Some(2), "store", "executor", "reply", 7),
            (None, "abci-mempool", "mempool", "reply", 0),
            (Some(4), "mempool", "executor", "reply", 0),
            (Some(5), "executor", "abci-consensus", "Commit", 0),
            (Some(6), "abci-consensus", "executor", "reply", 0),
            (Some(7), "executor", "mempool", "Update", 7),
            (Some(7), "executor", "event-bus", "Block", 7),
        ];
        let line = |((cause, from, to, kind, height), id): ((_, &str, &str, &str, _), _)| Line {
            id,
            cause,
            from: from.into(),
            to: to.into(),
            kind: kind.into(),
            height,
            started: id,
            ..Line::default()
        };
        let messages = messages.into_iter().zip(1..).map(line).collect();
        let snapshot = Snapshot { messages, mentions: vec![(99, 8)], ..Snapshot::default() };
        let trace = Timeline::new(vec![snapshot]).tx_by_subject(99, String::new()).unwrap();
        assert_eq!(Vec::from_iter(trace.steps.iter().map(|step| step.line.id)), [1, 2, 3, 5, 6, 7, 9]);
    }
}
