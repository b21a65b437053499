//! Finds the messages of a height or a transaction, in the recorder, the flight files and the history.

use std::collections::{BTreeMap, HashSet};

use troupe_history::{Message, Trace};
use troupe_trace::{Line, NodeName, Snapshot};

use super::Source;
use troupe_terminal::Error;

/// Each run of a node numbers its messages anew, so those of an earlier run are moved up by multiples of this.
const IDS_OF_A_RUN: u64 = 1 << 46;

fn line(message: Message) -> Line {
    let mut line = Line::default();
    [line.from, line.to, line.kind] = message.label.map(String::from);
    line.id = message.id;
    line.cause = message.cause;
    line.height = message.height;
    line.round = message.round;
    line.peer = message.peer.map(hex::encode);
    line.fingerprint = (message.fingerprint != 0).then(|| format!("{:016x}", message.fingerprint));
    line.size = message.size.into();
    line.queued = message.queued;
    line.started = message.started;
    line.took = message.took;
    line.fate = format!("{:?}", message.fate).to_lowercase();
    line
}

/// The messages of the history, in the form that traces are made from.
pub fn snapshot_of(Trace { origin, messages, mentions, .. }: Trace) -> Snapshot {
    let mut snapshot = Snapshot::default();
    snapshot.node = NodeName::new(origin.id, origin.moniker, origin.chain_id);
    snapshot.node.started_at = origin.started_at;
    snapshot.is_recording = true;
    snapshot.messages = messages.into_values().map(line).collect();
    snapshot.mentions = mentions.into_iter().collect();
    snapshot
}

/// One snapshot with each message once. Of two copies the earlier part's is taken.
fn merge(parts: Vec<Snapshot>) -> Option<Snapshot> {
    let mut runs = BTreeMap::<u64, Snapshot>::new();
    for part in parts {
        let Some(run) = runs.get_mut(&part.node.started_at) else {
            runs.insert(part.node.started_at, part);
            continue;
        };
        let known: HashSet<u64> = run.messages.iter().map(|line| line.id).collect();
        run.messages.extend(part.messages.into_iter().filter(|line| !known.contains(&line.id)));
        run.mentions.extend(part.mentions);
    }
    let (_, mut all) = runs.pop_last()?;
    for (run, offset) in runs.into_values().rev().zip((1..).map(|age: u64| age.wrapping_mul(IDS_OF_A_RUN))) {
        all.mentions.extend(run.mentions.into_iter().map(|(subject, id)| (subject, id.wrapping_add(offset))));
        for mut line in run.messages {
            line.id = line.id.wrapping_add(offset);
            line.cause = line.cause.map(|cause| cause.wrapping_add(offset));
            all.messages.push(line);
        }
    }
    Some(all)
}

fn has_event(snapshot: &Snapshot, kind: &str, height: u64) -> bool {
    snapshot.messages.iter().any(|line| line.height == height && line.kind == kind && line.to == "event-bus")
}

impl Source {
    /// Joins `live`, which is the recorder's own record, with what else `is_relevant`. With nothing relevant it is
    /// `live`, or an empty snapshot if the node is down and has a history.
    fn gather(
        &self,
        live: Result<Snapshot, Error>,
        stored: Vec<Trace>,
        is_relevant: impl Fn(&Snapshot) -> bool,
    ) -> Result<Snapshot, Error> {
        let stored: Vec<Snapshot> = stored.into_iter().map(snapshot_of).filter(&is_relevant).collect();
        let is_live = live.as_ref().is_ok_and(&is_relevant);
        let files = if is_live && self.node().is_some() { Vec::new() } else { self.flight_files() };
        let flights = files.into_iter().filter_map(|path| Snapshot::read(&path).ok()).filter(&is_relevant);
        let (relevant, rest) = if is_live { (live.ok(), None) } else { (None, Some(live)) };
        if let Some(merged) = merge(relevant.into_iter().chain(flights).chain(stored).collect()) {
            return Ok(merged);
        }
        rest.unwrap_or_else(|| Ok(Snapshot::default())).or_else(|error| {
            let mut trace = Trace::default();
            trace.origin = self.history().ok().and_then(|history| history.origin()).ok_or(error)?;
            Ok(snapshot_of(trace))
        })
    }

    /// Also tells whether only the critical path is left of it.
    pub(super) fn around_height(
        &self,
        live: Result<Snapshot, Error>,
        height: u64,
    ) -> Result<(Snapshot, bool), Error> {
        let history = self.history().ok();
        let stored = history.as_ref().map(|history| history.messages(height)).unwrap_or_default();
        let is_own = |line: &Line| line.height == height && line.from != "peer";
        let found = self.gather(live, stored, |snapshot| snapshot.messages.iter().any(is_own))?;
        let is_synced = || found.messages.iter().any(|line| is_own(line) && line.from == "block-pool");
        let is_whole =
            has_event(&found, "Block", height) && (has_event(&found, "StepNewHeight", height) || is_synced());
        let path = history.filter(|_| !is_whole).and_then(|history| history.critical_path(height));
        Ok(path.map_or((found, false), |path| (snapshot_of(path), true)))
    }

    /// The history is searched back to `since`, in nanoseconds since 1970.
    pub(super) fn around_tx(
        &self,
        live: Result<Snapshot, Error>,
        subject: u64,
        since: u64,
    ) -> Result<Snapshot, Error> {
        let stored = self.history().map(|history| history.messages_of_tx(subject, since)).unwrap_or_default();
        self.gather(live, stored, |snapshot| {
            snapshot.mentions.iter().any(|(mentioned, _)| *mentioned == subject)
        })
    }
}
