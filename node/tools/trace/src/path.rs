//! The flow of one height, and its critical path.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;

use crate::{Gap, Line, NodeName, Relation, Step, Timeline, TraceError, gaps};

/// The pause that the settings ask for, which is nobody's fault.
const PLANNED_PAUSE: &str = "timeout_commit";

/// Time on the critical path that went to one party.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Share {
    /// The node, as an index. For a link, the one that received.
    pub node: usize,
    /// An actor, `application`, `link`, the setting of a timer, or `peers` for nodes that were not traced.
    pub party: String,
    /// The time, in nanoseconds.
    pub nanos: u64,
}

/// The answer to `troupe trace --height`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct HeightTrace {
    /// The height.
    pub height: u64,
    /// The nodes. The path ends on the first.
    pub nodes: Vec<NodeName>,
    /// Whether the first node has committed it. If not, the path ends at its last step towards that.
    pub is_committed: bool,
    /// Every message about it.
    pub flow: Vec<Step>,
    /// The chain of causes that ended in the commit.
    pub critical_path: Vec<Step>,
    /// Where the path's time went, most first.
    pub shares: Vec<Share>,
    /// The party with the most time over all nodes, `timeout_commit` aside.
    pub blame: Option<String>,
    /// Where the critical path lacks a part of the way.
    pub gaps: Vec<Gap>,
    /// Whether the messages off the critical path are no longer kept.
    pub is_path_only: bool,
}

fn party(actor: &str) -> &str {
    if actor.starts_with("abci-") { "application" } else { actor }
}

#[derive(Default)]
struct TimeByParty(BTreeMap<(usize, String), u64>);

impl TimeByParty {
    fn charge(&mut self, node: usize, party: &str, (from, to): (u64, u64)) {
        *self.0.entry((node, party.into())).or_default() += to.saturating_sub(from);
    }
}

impl Timeline {
    /// The heights that the first node has committed within the record.
    pub fn heights(&self) -> Vec<u64> {
        let blocks = self
            .steps
            .iter()
            .filter(|step| step.node == 0 && step.line.kind == "Block" && step.line.to == "event-bus");
        blocks.map(|step| step.line.height).collect()
    }

    /// Traces one height.
    pub fn height(&self, height: u64) -> Result<HeightTrace, TraceError> {
        let progress =
            |line: &Line| line.height == height && line.from == "consensus" && line.to != "connection";
        let end = self.committed(height).or_else(|| self.last(0, progress)).ok_or_else(|| {
            let heights = self.heights();
            let kept = heights.first().zip(heights.last()).map_or("none".into(), |(first, last)| format!("{first} to {last}"));
            TraceError(format!("the recorder has nothing of height {height}; it has {kept}. To keep more, raise tracing.recorder_messages"))
        })?;
        let mut path = vec![end];
        while let Some(parent) =
            path.last().and_then(|at| self.steps[*at].parent).filter(|parent| !path.contains(parent))
        {
            if (1..height).contains(&self.steps[parent].line.height) {
                break;
            }
            path.push(parent);
        }
        path.reverse();

        let mut shares: Vec<Share> = self
            .account(&path, height)
            .0
            .into_iter()
            .map(|((node, party), nanos)| Share { node, party, nanos })
            .collect();
        shares.sort_by_key(|share| std::cmp::Reverse(share.nanos));
        let total = |party: &&str| {
            shares.iter().filter(|share| share.party == *party).map(|share| share.nanos).sum::<u64>()
        };
        let blame = shares
            .iter()
            .map(|share| share.party.as_str())
            .filter(|party| *party != PLANNED_PAUSE)
            .max_by_key(total)
            .map(String::from);
        let critical_path =
            self.extract(&path.iter().map(|at| (*at, self.tie(*at))).collect::<HashMap<_, _>>());
        let (nodes, is_committed, flow) =
            (self.nodes.clone(), self.committed(height).is_some(), self.select(|line| line.height == height));
        let gaps = gaps::find(&self.nodes, &critical_path, false);
        Ok(HeightTrace {
            height,
            nodes,
            is_committed,
            flow,
            critical_path,
            shares,
            blame,
            gaps,
            is_path_only: false,
        })
    }

    fn account(&self, path: &[usize], height: u64) -> TimeByParty {
        let mut times = TimeByParty::default();
        for (place, step) in path.iter().map(|at| &self.steps[*at]).enumerate() {
            let Step { node, line, .. } = step;
            match place.checked_sub(1).map(|before| &self.steps[path[before]]) {
                Some(before) if step.link == Some(Relation::Wire) => {
                    times.charge(*node, "link", (before.line.started, line.queued))
                }
                Some(before) => {
                    times.charge(*node, party(&before.line.to), (before.line.started, line.queued))
                }
                None if line.from == "peer" => {
                    // The pause before the first round is not the peers' doing.
                    let began = ["StepPropose", "StepNewHeight"].into_iter().find_map(|kind| {
                        let is_beginning = |it: &Line| {
                            it.kind == kind
                                && it.height == height
                                && it.round == Some(0)
                                && it.queued <= line.queued
                        };
                        self.last(*node, is_beginning)
                    });
                    times.charge(
                        *node,
                        "peers",
                        (began.map_or(line.queued, |at| self.steps[at].line.queued), line.queued),
                    );
                }
                None => {}
            }
            match (line.from.as_str(), line.to.as_str()) {
                ("timer", _) => times.charge(*node, &line.kind, (line.queued, line.started)),
                (_, "connection") => times.charge(*node, "link", (line.queued, line.started)),
                (_, "executor") if line.kind != "reply" => {
                    self.charge_what_held_up_the_executor(step, &mut times)
                }
                (_, actor) => times.charge(*node, party(actor), (line.queued, line.started)),
            }
        }
        times
    }

    /// The executor takes one message at a time, so a wait for it is a wait for whomever it was calling.
    fn charge_what_held_up_the_executor(&self, waiting: &Step, times: &mut TimeByParty) {
        let (from, mut to) = (waiting.line.queued, waiting.line.started);
        let replies = self.steps.iter().filter(|step| {
            step.node == waiting.node && step.line.to == "executor" && step.line.kind == "reply"
        });
        for reply in
            replies.filter(|reply| (waiting.line.queued..waiting.line.started).contains(&reply.line.queued))
        {
            let asked =
                reply.parent.map_or(reply.line.queued, |request| self.steps[request].line.queued).max(from);
            times.charge(waiting.node, party(&reply.line.from), (asked, reply.line.queued));
            to = to.saturating_sub(reply.line.queued.saturating_sub(asked));
        }
        times.charge(waiting.node, "executor", (from, to));
    }
}
