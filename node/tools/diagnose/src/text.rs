//! Traces as text.

pub(super) use troupe_history::span;
use troupe_trace::{Gap, HeightTrace, Line, NodeName, Relation, Step, TxTrace};

/// The events that mark a height's progress on one node.
const MILESTONES: [&str; 9] = [
    "StepNewHeight",
    "NewRound",
    "CompleteProposal",
    "TimeoutPropose",
    "Polka",
    "Lock",
    "TimeoutWait",
    "StepCommit",
    "Block",
];
const BAR_WIDTH: u64 = 30;

/// A node's moniker, with the start of its id where another has the same.
pub(super) fn node_name(nodes: &[NodeName], node: usize) -> String {
    let Some(NodeName { moniker, id, .. }) = nodes.get(node) else { return String::new() };
    if nodes.iter().filter(|other| other.moniker == *moniker).count() > 1 {
        format!("{moniker}/{id:.6}")
    } else {
        moniker.clone()
    }
}

pub(super) fn message(line: &Line) -> String {
    let mut text = format!("{} → {}  {}", line.from, line.to, line.kind);
    let waited = line.started.saturating_sub(line.queued);
    let notes = [
        (line.height > 0).then(|| {
            line.round
                .map_or_else(|| format!("height {}", line.height), |round| format!("{}/{round}", line.height))
        }),
        line.peer.as_ref().map(|peer| format!("{peer:.8}")),
        (line.size > 0).then(|| format!("{} B", line.size)),
        (waited >= 100_000).then(|| format!("waited {}", span(waited))),
        (line.took >= 100_000).then(|| format!("took {}", span(line.took))),
        (line.fate != "handled").then(|| line.fate.to_uppercase()),
    ];
    let notes: Vec<String> = notes.into_iter().flatten().collect();
    if !notes.is_empty() {
        text += &format!("  ({})", notes.join(", "));
    }
    text
}

fn row(nodes: &[NodeName], step: &Step, origin: u64, branches: &str) -> String {
    let width = (0..nodes.len()).map(|node| node_name(nodes, node).chars().count()).max().unwrap_or(0);
    let millis = step.line.started.saturating_sub(origin) as f64 / 1e6;
    format!("{millis:>10.2} ms  {:width$}  {branches}{}", node_name(nodes, step.node), message(&step.line))
}

/// A chain goes straight down, and only its side branches are indented.
fn tree(nodes: &[NodeName], steps: &[Step]) -> Vec<String> {
    let origin = steps.iter().map(|step| step.line.started).min().unwrap_or(0);
    let mut weights = vec![1_usize; steps.len()];
    for at in 0..steps.len() {
        let ancestors = std::iter::successors(steps[at].parent, |parent| steps[*parent].parent);
        ancestors.take(steps.len()).for_each(|ancestor| weights[ancestor] += 1);
    }
    let mut pending: Vec<(usize, usize, bool)> =
        (0..steps.len()).rev().filter(|at| steps[*at].parent.is_none()).map(|at| (at, 0, false)).collect();
    let mut lines = Vec::new();
    while let Some((at, depth, branches_off)) = pending.pop() {
        let mark = match steps[at].link {
            None => "● ",
            Some(Relation::Wire) => "⇢ ",
            Some(Relation::Held) => "┊ ",
            Some(_) => "↓ ",
        };
        let branches =
            "│ ".repeat(depth - usize::from(branches_off)) + if branches_off { "├─" } else { "" } + mark;
        lines.push(row(nodes, &steps[at], origin, &branches));
        let mut children: Vec<usize> =
            (0..steps.len()).filter(|child| steps[*child].parent == Some(at)).collect();
        children.sort_by_key(|child| std::cmp::Reverse(weights[*child]));
        pending.extend(
            children
                .into_iter()
                .enumerate()
                .map(|(rank, child)| (child, depth + usize::from(rank > 0), rank > 0)),
        );
    }
    lines
}

const LEGEND: &str =
    "↓ caused by the message above   ⇢ received from it over the wire   ┊ held by the actor since it";

fn gaps(gaps: &[Gap]) -> impl Iterator<Item = String> {
    gaps.first().map(|_| String::new()).into_iter().chain(gaps.iter().map(|gap| gap.words.clone()))
}

pub(super) fn tx(trace: &TxTrace) -> Vec<String> {
    let fate = trace
        .height
        .map_or("not committed within the record".into(), |height| format!("committed at height {height}"));
    let mut lines = vec![format!("Transaction {}, {fate}", trace.hash), String::new()];
    lines.extend(tree(&trace.nodes, &trace.steps));
    lines.extend(gaps(&trace.gaps));
    lines.extend([String::new(), LEGEND.into()]);
    lines
}

pub(super) fn height(trace: &HeightTrace) -> Vec<String> {
    let (nodes, total) = (&trace.nodes, trace.shares.iter().map(|share| share.nanos).sum::<u64>().max(1));
    let state = if trace.is_committed { "committed" } else { "not yet committed" };
    let mut lines = vec![format!(
        "Height {}, {state} on {}: {} messages",
        trace.height,
        node_name(nodes, 0),
        trace.flow.len()
    )];

    let only_path = "Only its critical path is still kept. `troupe why --height` tells its rounds and votes.";
    lines.extend([String::new(), if trace.is_path_only { only_path } else { "Flow" }.into()]);
    let milestones = trace.flow.iter().filter(|step| {
        !trace.is_path_only
            && step.node == 0
            && step.line.to == "event-bus"
            && MILESTONES.contains(&step.line.kind.as_str())
    });
    let origin = milestones.clone().map(|step| step.line.queued).min().unwrap_or(0);
    lines.extend(milestones.map(|Step { line, .. }| {
        let round = line.round.map(|round| format!(" in round {round}")).unwrap_or_default();
        format!(
            "{:>10.2} ms  {}{round}",
            line.queued.saturating_sub(origin) as f64 / 1e6,
            line.kind.trim_start_matches("Step")
        )
    }));

    lines.extend([String::new(), "Critical path".into()]);
    lines.extend(tree(nodes, &trace.critical_path));
    lines.extend(gaps(&trace.gaps));

    lines.extend([String::new(), format!("Where the {} went", span(total))]);
    for share in trace.shares.iter().filter(|share| share.nanos >= total / 200) {
        let fraction = share.nanos as f64 / total as f64;
        let bar = "█".repeat((fraction * BAR_WIDTH as f64).ceil() as usize);
        let who = format!("{} on {}", share.party, node_name(nodes, share.node));
        lines.push(format!("{:>13}  {:>3.0}%  {bar:<30}  {who}", span(share.nanos), fraction * 100.0));
    }
    lines.extend(trace.blame.iter().flat_map(|party| [String::new(), format!("Slowest: {party}")]));
    lines
}
