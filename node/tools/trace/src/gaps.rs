//! Says where a trace lacks a part of the way, and why.

use serde::Serialize;

use crate::{NodeName, Step};

/// Why a part of the way is not shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GapKind {
    /// It lay on a node that was not traced.
    UntracedNode,
    /// The node took no part in deciding the block.
    BlockSync,
    /// A traced node no longer has those messages.
    Forgotten,
}

/// A place where a chain of causes begins, though something came before.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Gap {
    /// The first step after it, as an index.
    pub step: usize,
    /// Why.
    pub kind: GapKind,
    /// The same in a sentence.
    pub words: String,
}

/// With `is_whole_way`, every chain should begin at a client.
pub(crate) fn find(nodes: &[NodeName], steps: &[Step], is_whole_way: bool) -> Vec<Gap> {
    let is_synced = |step: &Step| step.line.from == "block-pool" && step.line.kind == "Apply";
    let leads_to_sync = |root: usize| {
        let chain = |at: usize| std::iter::successors(Some(at), |at| steps[*at].parent).take(steps.len());
        (0..steps.len()).any(|at| is_synced(&steps[at]) && chain(at).any(|at| at == root))
    };
    let gap = |(at, step): (usize, &Step)| {
        let (name, line) = (&nodes.get(step.node)?.moniker, &step.line);
        let peer = line.peer.as_ref().filter(|_| line.from == "peer");
        let (kind, words) = match peer.map(|peer| (peer, nodes.iter().find(|node| node.id == *peer))) {
            _ if is_synced(step) => (
                GapKind::BlockSync,
                format!(
                    "Block {} came to {name} by block sync, so how it was decided is not shown.",
                    line.height
                ),
            ),
            _ if step.parent.is_some() || leads_to_sync(at) => return None,
            Some((peer, None)) => (
                GapKind::UntracedNode,
                format!(
                    "Before {name} got {}, the way lay on node {peer:.8}, which was not traced.",
                    line.kind
                ),
            ),
            Some((_, Some(sender))) => (
                GapKind::Forgotten,
                format!("{} has no record of sending {} to {name}.", sender.moniker, line.kind),
            ),
            None if is_whole_way && !matches!(line.from.as_str(), "client" | "outside") => {
                (GapKind::Forgotten, format!("{name} has no record of what led to {}.", line.kind))
            }
            None => return None,
        };
        Some(Gap { step: at, kind, words })
    };
    steps.iter().enumerate().filter_map(gap).collect()
}
