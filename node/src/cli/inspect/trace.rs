//! `troupe trace`.

use std::time::Duration;

use clap::{ArgGroup, Args, ValueEnum};
use troupe_admin::{Line, NodeName, Step, Timeline};
use troupe_messages::chain::{Hash, Timestamp};

use super::{Common, Homes, Source, escape_controls, say, stream, text};
use crate::Error;

const FOLLOW_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// Trace Event JSON, for ui.perfetto.dev
    Perfetto,
    /// A Mermaid sequence diagram
    Mermaid,
}

#[derive(Args)]
#[command(group(ArgGroup::new("subject").args(["tx", "height", "follow"])))]
#[command(
    after_help = "With no --tx, --height or --follow, it prints every recorded message that passes the filters."
)]
pub(in crate::cli) struct Flags {
    /// Follow one transaction, by its hash
    #[arg(long, value_name = "HASH", value_parser = hash)]
    tx: Option<Hash>,
    /// Show one height's flow and critical path; 0 is the last one committed
    #[arg(long, value_name = "N")]
    height: Option<u64>,
    /// Print messages as they are handled, until Ctrl-C
    #[arg(long, short)]
    follow: bool,
    /// Only messages from or to this actor
    #[arg(long, value_name = "NAME", conflicts_with_all = ["tx", "height"])]
    actor: Vec<String>,
    /// Only messages of this kind
    #[arg(long, conflicts_with_all = ["tx", "height"])]
    kind: Vec<String>,
    /// Only messages from or to the peer whose id starts so
    #[arg(long, value_name = "ID", conflicts_with_all = ["tx", "height"])]
    peer: Vec<String>,
    /// Print for another tool
    #[arg(long, conflicts_with_all = ["follow", "json"])]
    format: Option<Format>,
    #[command(flatten)]
    common: Common,
}

pub(super) fn hash(text: &str) -> Result<Hash, String> {
    text.trim()
        .trim_start_matches("0x")
        .parse()
        .map_err(|error| format!("{error}; give the 64 hex digits that broadcast_tx answered"))
}

impl Flags {
    fn passes(&self, line: &Line) -> bool {
        let any = |wanted: &[String], fits: &dyn Fn(&str) -> bool| {
            wanted.is_empty() || wanted.iter().any(|one| fits(one))
        };
        any(&self.actor, &|actor| line.from == actor || line.to == actor)
            && any(&self.kind, &|kind| line.kind.eq_ignore_ascii_case(kind))
            && any(&self.peer, &|start| {
                line.peer.as_ref().is_some_and(|peer| peer.starts_with(&start.to_lowercase()))
            })
    }

    fn line(&self, nodes: &[NodeName], step: &Step) -> String {
        if self.common.json {
            let mut line = serde_json::json!(step.line);
            line["node"] = nodes[step.node].id.as_str().into();
            return line.to_string();
        }
        let time = Timestamp::from_unix_nanos(step.line.started.into()).to_string();
        let cause = step.line.cause.map(|cause| format!(" ← #{cause}")).unwrap_or_default();
        let (node, message) = (text::node_name(nodes, step.node), text::message(&step.line));
        escape_controls(&format!("{:<15.15}  {node}  #{}{cause}  {message}", &time[11..], step.line.id))
    }

    fn export(&self, nodes: &[NodeName], whole: &[Step], brief: &[Step]) -> Option<()> {
        match self.format? {
            Format::Perfetto => say(troupe_admin::perfetto(nodes, whole)),
            Format::Mermaid => say(troupe_admin::mermaid(nodes, brief).trim_end()),
        }
        Some(())
    }
}

fn timeline(sources: &[Source], positions: &mut [u64]) -> Result<Timeline, Error> {
    let mut snapshots = Vec::new();
    for (source, position) in sources.iter().zip(positions) {
        let snapshot = source.snapshot(Some(*position), false)?;
        if !snapshot.is_recording {
            return Err(Error::new(format!(
                "{} records nothing: set tracing.recorder_messages above 0",
                snapshot.node.moniker
            )));
        }
        *position = snapshot.next;
        snapshots.push(snapshot);
    }
    Ok(Timeline::new(snapshots))
}

pub(super) fn run(flags: &Flags, homes: &Homes) -> Result<(), Error> {
    let sources = flags.common.sources(homes);
    if flags.follow && flags.common.files.is_empty() {
        return follow(flags, &sources);
    }
    let timeline = timeline(&sources, &mut vec![0; sources.len()])?;
    let nodes = &timeline.nodes;
    if let Some(hash) = flags.tx {
        let trace = timeline.tx(hash).map_err(Error::new)?;
        return flags
            .export(nodes, &trace.steps, &trace.steps)
            .map_or_else(|| flags.common.show(&trace, text::tx), Ok);
    }
    if let Some(height) = flags.height {
        let height = if height == 0 { timeline.heights().pop().unwrap_or(1) } else { height };
        let trace = timeline.height(height).map_err(Error::new)?;
        return flags
            .export(nodes, &trace.flow, &trace.critical_path)
            .map_or_else(|| flags.common.show(&trace, text::height), Ok);
    }
    let steps = timeline.select(|line| flags.passes(line));
    if flags.export(nodes, &steps, &steps).is_none() {
        steps.iter().all(|step| stream(&flags.line(nodes, step)));
    }
    Ok(())
}

fn follow(flags: &Flags, sources: &[Source]) -> Result<(), Error> {
    let now = |source: &Source| source.snapshot(None, false).map(|snapshot| snapshot.next);
    let mut positions = sources.iter().map(now).collect::<Result<Vec<u64>, Error>>()?;
    loop {
        std::thread::sleep(FOLLOW_INTERVAL);
        let before: u64 = positions.iter().sum();
        let timeline = timeline(sources, &mut positions)?;
        let missed = positions.iter().sum::<u64>().saturating_sub(before + timeline.steps.len() as u64);
        if missed > 0 {
            eprintln!("Warning: {missed} messages went by too fast: raise tracing.recorder_messages");
        }
        if !timeline
            .steps
            .iter()
            .filter(|step| flags.passes(&step.line))
            .all(|step| stream(&flags.line(&timeline.nodes, step)))
        {
            return Ok(());
        }
    }
}
