//! The console's copy of one node's record, kept up by asking only for what is new.

use std::time::{Duration, Instant};

use parking_lot::Mutex;
use troupe_history::Trace;
use troupe_trace::Snapshot;

use troupe_diagnose::{Names, Source, snapshot_of};
use troupe_terminal::Error;

const MESSAGES_KEPT: u64 = 32_768;
/// The latest notes are asked for again, since their handlers may not have ended.
const OVERLAP: u64 = 64;
const SILENCE: Duration = Duration::from_secs(5);

pub(super) struct Mirror {
    pub(super) source: Source,
    pub(super) names: Mutex<Names>,
    pub(super) snapshot: Mutex<Snapshot>,
    trouble: Mutex<Option<String>>,
    asking_since: Mutex<Option<Instant>>,
}

impl Mirror {
    pub(super) fn new(source: Source) -> Self {
        let (mut snapshot, trouble, asking_since) = <(Mutex<Snapshot>, _, _)>::default();
        // A node that is down still has a name.
        let mut trace = Trace::default();
        trace.origin = source.history().ok().and_then(|history| history.origin()).unwrap_or_default();
        *snapshot.get_mut() = snapshot_of(trace);
        Self { names: source.names().into(), source, snapshot, trouble, asking_since }
    }

    /// Why the copy is out of date, if it is.
    pub(super) fn trouble(&self) -> Option<String> {
        let is_silent = self.asking_since.lock().is_some_and(|since| since.elapsed() > SILENCE);
        let silence = is_silent.then(|| "the node does not answer: its process may be suspended".to_owned());
        self.trouble.lock().clone().or(silence)
    }

    pub(super) fn refresh(&self) -> Result<(), Error> {
        *self.asking_since.lock() = Some(Instant::now());
        let outcome = self.fetch().map(|new| merge(&mut self.snapshot.lock(), new));
        *self.asking_since.lock() = None;
        *self.trouble.lock() = outcome.as_ref().err().map(Error::to_string);
        outcome
    }

    fn fetch(&self) -> Result<Snapshot, Error> {
        let now = self.source.snapshot(None, false)?;
        if self.source.node().is_none() {
            return Ok(now);
        }
        let known = Some(self.snapshot.lock()).filter(|old| old.node == now.node).map_or(0, |old| old.next);
        let from = known.saturating_sub(OVERLAP).max(now.next.saturating_sub(MESSAGES_KEPT));
        self.source.snapshot(Some(from), true)
    }
}

fn merge(old: &mut Snapshot, mut new: Snapshot) {
    let first_new = new.next.saturating_sub(new.messages.len() as u64);
    if let Some(repeated) = old.next.checked_sub(first_new).filter(|_| old.node == new.node) {
        let mut messages = std::mem::take(&mut old.messages);
        messages.truncate(messages.len().saturating_sub(repeated as usize));
        messages.append(&mut new.messages);
        messages.drain(..messages.len().saturating_sub(MESSAGES_KEPT as usize));
        new.messages = messages;
    }
    *old = new;
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_copy_has_each_message_once_and_no_gap() {
        let part = |run: u64, ids: std::ops::Range<u64>| -> Snapshot {
            let node = json!({ "id": "", "moniker": "", "chain_id": "", "started_at": run });
            let messages = Vec::from_iter(ids.clone().map(|id| json!({ "id": id })));
            serde_json::from_value(json!({ "node": node, "next": ids.end, "messages": messages })).unwrap()
        };
        let mut copy = Snapshot::default();
        for (run, sent, kept) in [
            (1, 0..10, 0..10),
            (1, 6..20, 0..20),
            (1, 30..40, 30..40),
            (2, 35..50, 35..50),
            (2, 50..32_808, 40..32_808),
        ] {
            merge(&mut copy, part(run, sent));
            assert!(copy.messages.iter().map(|line| line.id).eq(kept));
        }
    }
}
