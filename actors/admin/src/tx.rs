//! One transaction's way through the nodes.

use std::collections::HashMap;

use serde::Serialize;
use troupe_messages::chain::Hash;

use crate::{AdminError, Line, Link, NodeName, Step, Timeline};

type Ties = HashMap<usize, Option<(usize, Link)>>;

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
    pub fn tx(&self, hash: Hash) -> Result<TxTrace, AdminError> {
        let mut seen = Sightings::default();
        for (_, at) in self.mentions.iter().filter(|(subject, _)| *subject == hash.subject()) {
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
        }
        if ties.is_empty() {
            let fix =
                "It may never have come, or too long ago: to keep more, raise tracing.recorder_messages";
            return Err(AdminError(format!("the recorder has nothing of transaction {hash}. {fix}")));
        }
        Ok(TxTrace {
            hash: hash.to_string(),
            nodes: self.nodes.clone(),
            height: seen.height,
            steps: self.extract(&ties),
        })
    }

    /// The tie of `at` to `earlier`: its own if that is its cause, and otherwise that an actor held it.
    fn tie_to(&self, at: usize, earlier: Option<&usize>) -> Option<(usize, Link)> {
        earlier.map(|earlier| {
            self.tie(at).filter(|(parent, _)| parent == earlier).unwrap_or((*earlier, Link::Held))
        })
    }

    fn follow_arrivals(&self, seen: &Sightings, ties: &mut Ties) {
        for came in seen.came.values() {
            ties.insert(*came, self.tie(*came));
            // A client's request, or a peer's send.
            if let Some((parent, link)) = self.tie(*came) {
                let sender_had_it = seen.checked.get(&self.steps[parent].node).filter(|_| link == Link::Wire);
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
            step.node == node && step.line.kind == "CompleteProposal" && step.line.height == height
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
