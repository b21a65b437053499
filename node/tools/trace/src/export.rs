//! Traces in the formats of other tools.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::{NodeName, Relation, Step};

/// Numbers each actor of each node, in order of appearance.
#[derive(Default)]
struct Lanes<'a>(BTreeMap<(usize, &'a str), usize>);

impl<'a> Lanes<'a> {
    fn of(&mut self, node: usize, actor: &'a str) -> usize {
        let next = self.0.len() + 1;
        *self.0.entry((node, actor)).or_insert(next)
    }
}

fn title(nodes: &[NodeName], node: usize) -> String {
    nodes.get(node).map(|name| format!("{} {:.8}", name.moniker, name.id)).unwrap_or_default()
}

/// Trace Event JSON, which Perfetto opens: a process for each node, a track for each actor, an arrow for
/// each cause.
pub fn perfetto(nodes: &[NodeName], steps: &[Step]) -> Value {
    let origin = steps.iter().map(|step| step.line.queued).min().unwrap_or(0);
    let micros = |nanos: u64| nanos as f64 / 1000.0;
    let (mut lanes, mut events) = (Lanes::default(), Vec::new());
    for (at, step) in steps.iter().enumerate() {
        let mut place = |step: &'_ Step, at: usize| {
            let actor = steps[at].line.to.as_str();
            (step.node + 1, lanes.of(step.node, actor), micros(step.line.started.saturating_sub(origin)))
        };
        let (pid, tid, ts) = place(step, at);
        let dur = micros(step.line.took.max(1));
        events.push(json!({ "ph": "X", "name": step.line.kind, "pid": pid, "tid": tid, "ts": ts, "dur": dur, "args": step.line }));
        if let Some((from_pid, from_tid, from_ts)) =
            step.parent.and_then(|parent| Some(place(steps.get(parent)?, parent)))
        {
            events.push(json!({ "ph": "s", "name": "cause", "cat": "cause", "id": at, "pid": from_pid, "tid": from_tid, "ts": from_ts }));
            events.push(json!({ "ph": "f", "bp": "e", "name": "cause", "cat": "cause", "id": at, "pid": pid, "tid": tid, "ts": ts }));
        }
    }
    let name = |kind: &str, pid: usize, tid: usize, name: &str| json!({ "ph": "M", "name": kind, "pid": pid + 1, "tid": tid, "args": { "name": name } });
    events.extend((0..nodes.len()).map(|node| name("process_name", node, 0, &title(nodes, node))));
    events.extend(lanes.0.iter().map(|((node, actor), tid)| name("thread_name", *node, *tid, actor)));
    json!({ "displayTimeUnit": "ms", "traceEvents": events })
}

/// Mermaid gives meaning to most punctuation, so all of it goes as an entity.
fn label(text: &str) -> String {
    let escape = |c: char| {
        if c.is_ascii_alphanumeric() || " -_./".contains(c) {
            c.to_string()
        } else {
            format!("#{};", u32::from(c))
        }
    };
    text.chars().map(escape).collect()
}

/// A Mermaid sequence diagram, with a box for each node.
pub fn mermaid(nodes: &[NodeName], steps: &[Step]) -> String {
    let origin = steps.iter().map(|step| step.line.queued).min().unwrap_or(0);
    let (mut lanes, mut arrows) = (Lanes::default(), String::new());
    for step in steps {
        let sender =
            step.parent.filter(|_| step.link == Some(Relation::Wire)).and_then(|parent| steps.get(parent));
        let from =
            sender.map_or((step.node, step.line.from.as_str()), |send| (send.node, send.line.to.as_str()));
        let (from, to) = (lanes.of(from.0, from.1), lanes.of(step.node, &step.line.to));
        let arrow = if step.line.kind == "reply" { "-->>" } else { "->>" };
        let millis = step.line.started.saturating_sub(origin) as f64 / 1e6;
        arrows += &format!("    a{from}{arrow}a{to}: {} at {millis:.2} ms\n", label(&step.line.kind));
    }
    let mut text = String::from("sequenceDiagram\n");
    for node in (0..nodes.len()).filter(|node| lanes.0.keys().any(|(of, _)| of == node)) {
        text += &format!("    box transparent {}\n", label(&title(nodes, node)));
        let mut actors: Vec<_> = lanes
            .0
            .iter()
            .filter(|((of, _), _)| *of == node)
            .map(|((_, actor), lane)| (lane, actor))
            .collect();
        actors.sort();
        actors
            .into_iter()
            .for_each(|(lane, actor)| text += &format!("    participant a{lane} as {}\n", label(actor)));
        text += "    end\n";
    }
    text + &arrows
}
