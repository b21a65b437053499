//! The messages of one or more nodes, joined by their causes and across the wire.

use std::collections::HashMap;

use serde::Serialize;

use crate::{Line, NodeName, Snapshot};

/// What ties a message to the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Relation {
    /// The sender was handling that message.
    Cause,
    /// It is the receipt of what another node sent.
    Wire,
    /// An actor held the transaction or block from that message until this one.
    Held,
}

/// A message within a trace.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// Its node, as an index into the trace's nodes.
    pub node: usize,
    /// The step before it, as an index into the same list.
    pub parent: Option<usize>,
    /// What ties it to that step.
    pub link: Option<Relation>,
    /// The message.
    #[serde(flatten)]
    pub line: Line,
}

/// Every recorded message, in the order in which they were handled.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Timeline {
    /// The nodes.
    pub nodes: Vec<NodeName>,
    /// The messages.
    pub steps: Vec<Step>,
    /// For each transaction's subject, the steps that concerned it.
    #[serde(skip)]
    pub(crate) mentions: Vec<(u64, usize)>,
}

impl Timeline {
    /// Merges snapshots. Times are each node's own, so their clocks should agree.
    pub fn new(snapshots: Vec<Snapshot>) -> Self {
        let (mut timeline, mut mentions) = (Self::default(), Vec::new());
        for (node, snapshot) in snapshots.into_iter().enumerate() {
            timeline.nodes.push(snapshot.node);
            timeline.steps.extend(snapshot.messages.into_iter().map(|line| Step {
                node,
                parent: None,
                link: None,
                line,
            }));
            mentions.extend(snapshot.mentions.into_iter().map(|(subject, id)| (subject, (node, id))));
        }
        timeline.steps.sort_by_key(|step| (step.line.started, step.line.id));
        let places: HashMap<(usize, u64), usize> =
            timeline.steps.iter().enumerate().map(|(at, step)| ((step.node, step.line.id), at)).collect();
        for step in &mut timeline.steps {
            // A cause is always the earlier message, so even a damaged file makes no cycle within a node.
            step.parent = step
                .line
                .cause
                .filter(|cause| *cause < step.line.id)
                .and_then(|cause| places.get(&(step.node, cause)).copied());
            step.link = step.parent.map(|_| Relation::Cause);
        }
        timeline.mentions =
            mentions.into_iter().filter_map(|(subject, key)| Some((subject, *places.get(&key)?))).collect();
        timeline.mentions.sort_by_key(|(_, at)| *at);
        timeline.join_across_the_wire();
        timeline.spread_heights();
        timeline
    }

    /// Of equal messages between two nodes, a receipt belongs to the send nearest in time.
    fn join_across_the_wire(&mut self) {
        let mut sends: HashMap<(&str, &str, &str), Vec<usize>> = HashMap::new();
        let mut receipts = Vec::new();
        for (at, Step { node, line, .. }) in self.steps.iter().enumerate() {
            let Some((peer, fingerprint)) = line.peer.as_deref().zip(line.fingerprint.as_deref()) else {
                continue;
            };
            let own = self.nodes[*node].id.as_str();
            match line.from.as_str() {
                "peer" => receipts.push((at, (peer, own, fingerprint))),
                _ => sends.entry((own, peer, fingerprint)).or_default().push(at),
            }
        }
        let nearest = |(receipt, key): (usize, _)| {
            let distance =
                |send: &&usize| self.steps[**send].line.started.abs_diff(self.steps[receipt].line.queued);
            Some((receipt, *sends.get(&key)?.iter().min_by_key(distance)?))
        };
        for (receipt, send) in receipts.into_iter().filter_map(nearest).collect::<Vec<_>>() {
            self.steps[receipt].parent = Some(send);
            self.steps[receipt].link = Some(Relation::Wire);
            let Line { kind, height, round, .. } = self.steps[receipt].line.clone();
            let sent = &mut self.steps[send].line;
            sent.kind = kind;
            sent.height = height;
            sent.round = round;
        }
    }

    /// What consensus and the executor do on account of a height belongs to it.
    fn spread_heights(&mut self) {
        // The executor does one thing at a time, but a busy mempool answers it on account of something else.
        let mut of_executor = vec![0; self.nodes.len()];
        for at in 0..self.steps.len() {
            let inherited = self.steps[at].parent.map_or(0, |parent| self.steps[parent].line.height);
            let Step { node, line, .. } = &mut self.steps[at];
            let works_by_height =
                |actor: &String| matches!(actor.as_str(), "executor" | "consensus" | "indexer");
            if line.height == 0 && [&line.from, &line.to].into_iter().any(works_by_height) {
                line.height = inherited;
            }
            if line.to == "executor" {
                if line.height == 0 && line.kind == "reply" {
                    line.height = of_executor[*node];
                }
                of_executor[*node] = line.height;
            }
        }
    }

    /// The last step on `node` that `fits`.
    pub(crate) fn last(&self, node: usize, fits: impl Fn(&Line) -> bool) -> Option<usize> {
        self.steps.iter().rposition(|step| step.node == node && fits(&step.line))
    }

    /// Where the first node told its subscribers of the block at `height`.
    pub(crate) fn committed(&self, height: u64) -> Option<usize> {
        self.last(0, |line| line.kind == "Block" && line.to == "event-bus" && line.height == height)
    }

    /// The given steps as a list of their own, in order of time, each with the parent that it is given.
    pub(crate) fn extract(&self, chosen: &HashMap<usize, Option<(usize, Relation)>>) -> Vec<Step> {
        let mut order: Vec<usize> = chosen.keys().copied().collect();
        order.sort_unstable();
        let place = |at: &usize| {
            let parent =
                chosen[at].and_then(|(parent, link)| Some((order.binary_search(&parent).ok()?, link)));
            Step {
                parent: parent.map(|(parent, _)| parent),
                link: parent.map(|(_, link)| link),
                ..self.steps[*at].clone()
            }
        };
        order.iter().map(place).collect()
    }

    pub(crate) fn tie(&self, at: usize) -> Option<(usize, Relation)> {
        self.steps[at].parent.zip(self.steps[at].link)
    }

    /// The steps that `fit`, as a list of their own.
    pub fn select(&self, fits: impl Fn(&Line) -> bool) -> Vec<Step> {
        self.extract(
            &(0..self.steps.len())
                .filter(|at| fits(&self.steps[*at].line))
                .map(|at| (at, self.tie(at)))
                .collect(),
        )
    }
}
