//! `troupe trace`.

use std::time::Duration;

use clap::{ArgGroup, Args, ValueEnum};
use troupe_admin::Request;
use troupe_messages::chain::{Hash, Timestamp};
use troupe_trace::{HeightTrace, Line, NodeName, Snapshot, Step, Timeline, TxTrace};

use super::{Common, Homes, Source, escape_controls, gather, say, stream, text};
use troupe_terminal::Error;

const FOLLOW_INTERVAL: Duration = Duration::from_millis(100);
const WAIT_INTERVAL: Duration = Duration::from_millis(500);
const SAMPLED_SHOWN: usize = 20;

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// Trace Event JSON, for ui.perfetto.dev
    Perfetto,
    /// A Mermaid sequence diagram
    Mermaid,
}

/// The flags of `troupe trace`.
#[derive(Args)]
#[command(about = None)]
#[command(group(ArgGroup::new("subject").args(["tx", "height", "follow", "sample"])))]
#[command(
    after_help = "With no --tx, --height or --follow, it prints every recorded message that passes the filters."
)]
pub struct Flags {
    /// Follow one transaction, by its hash
    #[arg(long, value_name = "HASH", value_parser = tx_name)]
    tx: Option<TxName>,
    /// Have the nodes keep that transaction's messages, whatever the load, and wait for its commit. Send it after this starts
    #[arg(long, requires = "tx", conflicts_with = "files")]
    wait: bool,
    /// List the latest transactions of the sample that is always kept
    #[arg(long, conflicts_with_all = ["actor", "kind", "peer", "format"])]
    sample: bool,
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

/// The first 8 bytes of a transaction's hash, and as much of the hash as was given.
#[derive(Clone)]
pub struct TxName {
    pub(super) subject: u64,
    pub(super) digits: String,
}

impl From<Hash> for TxName {
    fn from(hash: Hash) -> Self {
        Self { subject: hash.subject(), digits: hash.to_string() }
    }
}

/// Reads a hash, or its first 16 digits.
pub fn tx_name(text: &str) -> Result<TxName, String> {
    let digits = text.trim().trim_start_matches("0x");
    match u64::from_str_radix(digits, 16) {
        Ok(subject) if digits.len() == 16 => Ok(TxName { subject, digits: format!("{subject:016X}") }),
        _ => digits
            .parse::<Hash>()
            .map(TxName::from)
            .map_err(|error| format!("{error}; give the 64 hex digits that broadcast_tx answered")),
    }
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
            Format::Perfetto => say(troupe_trace::perfetto(nodes, whole)),
            Format::Mermaid => say(troupe_trace::mermaid(nodes, brief).trim_end()),
        }
        Some(())
    }
}

fn record(source: &Source, position: u64) -> Result<Snapshot, Error> {
    let snapshot = source.snapshot(Some(position), false)?;
    if !snapshot.is_recording {
        let moniker = &snapshot.node.moniker;
        return Err(Error::new(format!("{moniker} records nothing: set tracing.recorder_messages above 0")));
    }
    Ok(snapshot)
}

fn timeline(sources: &[Source], positions: &mut [u64]) -> Result<Timeline, Error> {
    let mut snapshots = Vec::new();
    for (source, position) in sources.iter().zip(positions) {
        let snapshot = record(source, *position)?;
        *position = snapshot.next;
        snapshots.push(snapshot);
    }
    Ok(Timeline::new(snapshots))
}

/// Traces a height, from each source's `live` record and from whatever else it has.
pub fn of_height<'a>(
    sources: impl Iterator<Item = (&'a Source, Result<Snapshot, Error>)>,
    height: u64,
) -> Result<HeightTrace, Error> {
    let (mut snapshots, mut is_path_only, mut kept) = (Vec::new(), None, None);
    for (source, live) in sources {
        let (snapshot, has_only_path) = source.around_height(live, height)?;
        is_path_only.get_or_insert(has_only_path);
        kept.get_or_insert(source);
        snapshots.push(snapshot);
    }
    let mut trace = Timeline::new(snapshots).height(height).map_err(|error| {
        let Some((first, last)) = kept.and_then(|source| source.history().ok()?.heights()) else { return Error::new(error) };
        Error::new(format!("the history has no messages of height {height}; it has {first} to {last}. To keep more, raise tracing.history_bytes"))
    })?;
    trace.is_path_only = is_path_only == Some(true);
    Ok(trace)
}

/// The same for a transaction, looking no further back than `since`.
pub fn of_tx<'a>(
    sources: impl Iterator<Item = (&'a Source, Result<Snapshot, Error>)>,
    tx: &TxName,
    since: u64,
) -> Result<TxTrace, Error> {
    let snapshots = sources.map(|(source, live)| source.around_tx(live, tx.subject, since));
    Timeline::new(snapshots.collect::<Result<_, _>>()?)
        .tx_by_subject(tx.subject, tx.digits.clone())
        .map_err(Error::new)
}

fn records(sources: &[Source]) -> impl Iterator<Item = (&Source, Result<Snapshot, Error>)> {
    sources.iter().map(|source| (source, record(source, 0)))
}

fn last_height(source: &Source) -> u64 {
    let recorded = record(source, 0).ok().and_then(|snapshot| Timeline::new(vec![snapshot]).heights().pop());
    let stored = || source.history().ok()?.heights().map(|(_, last)| last);
    recorded.or_else(stored).unwrap_or(1)
}

/// Taking a node's whole record is costly, so the wait looks only at the history, where there is one.
fn wait_for_tx(sources: &[Source], tx: &TxName) -> Result<TxTrace, Error> {
    let since = troupe_runtime::unix_time().as_nanos() as u64;
    let watch = || {
        let request = Request::Watch { subject: tx.subject };
        sources
            .iter()
            .filter_map(Source::node)
            .try_for_each(|dir| troupe_admin::ask::<()>(&dir, &request))
            .map_err(Error::new)
    };
    watch()?;
    if let Some(trace) = of_tx(records(sources), tx, since).ok().filter(|trace| trace.height.is_some()) {
        return Ok(trace);
    }
    eprintln!("Waiting for {}: send it now, or press Ctrl-C", tx.digits);
    let (first, has_history) = (&sources[0], sources[0].keeps_history());
    let is_committed = || {
        let live = if has_history { Ok(Snapshot::default()) } else { record(first, 0) };
        of_tx([(first, live)].into_iter(), tx, since).is_ok_and(|trace| trace.height.is_some())
    };
    while !is_committed() {
        std::thread::sleep(WAIT_INTERVAL);
        watch()?;
    }
    // The indexer, and the other nodes' histories, are a moment behind.
    std::thread::sleep(if has_history { WAIT_INTERVAL } else { Duration::ZERO });
    of_tx(records(sources), tx, since)
}

fn list_sample(flags: &Flags, source: &Source) -> Result<(), Error> {
    let sample = source.history()?.latest_sample().map(gather::snapshot_of);
    let mut txs = Timeline::new(sample.into_iter().collect()).sampled_txs();
    txs.drain(..txs.len().saturating_sub(SAMPLED_SHOWN));
    flags.common.show(&txs, |txs| {
        let rows = txs
            .iter()
            .map(|tx| format!("{}  height {}  {} after it came", tx.hash, tx.height, text::span(tx.took)));
        let last = if txs.is_empty() {
            "No transaction has been committed lately."
        } else {
            "Pass one to `troupe trace --tx`."
        };
        rows.chain([last.into()]).collect()
    })
}

/// Runs the command.
pub fn run(flags: &Flags, homes: &Homes) -> Result<(), Error> {
    let sources = flags.common.sources(homes)?;
    if flags.follow && flags.common.files.is_empty() {
        return follow(flags, &sources);
    }
    if flags.sample {
        return list_sample(flags, &sources[0]);
    }
    if let Some(tx) = &flags.tx {
        let trace = if flags.wait { wait_for_tx(&sources, tx) } else { of_tx(records(&sources), tx, 0) }?;
        return flags
            .export(&trace.nodes, &trace.steps, &trace.steps)
            .map_or_else(|| flags.common.show(&trace, text::tx), Ok);
    }
    if let Some(height) = flags.height {
        let trace =
            of_height(records(&sources), if height == 0 { last_height(&sources[0]) } else { height })?;
        return flags
            .export(&trace.nodes, &trace.flow, &trace.critical_path)
            .map_or_else(|| flags.common.show(&trace, text::height), Ok);
    }
    let timeline = timeline(&sources, &mut vec![0; sources.len()])?;
    let nodes = &timeline.nodes;
    let steps = timeline.select(|line| flags.passes(line));
    if flags.export(nodes, &steps, &steps).is_none() {
        steps.iter().all(|step| stream(flags.line(nodes, step)));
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
            .all(|step| stream(flags.line(&timeline.nodes, step)))
        {
            return Ok(());
        }
    }
}
