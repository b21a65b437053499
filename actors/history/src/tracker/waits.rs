//! Times the calls to the application, the signer and the disk, including those that get no answer.

use std::collections::VecDeque;

use troupe_messages::chain::Height;
use troupe_runtime::{Fate, Note};

use crate::record::{MILLISECOND, Party, Wait, overlap};

const SHORTEST_KEPT: u64 = 20 * MILLISECOND;
const MOST_KEPT: usize = 1024;
const MOST_FOR_A_HEIGHT: usize = 16;
/// Each takes one call at a time.
const CALLEES: [(&str, Party); 4] = [
    ("abci-consensus", Party::Application),
    ("signer", Party::Signer),
    ("store", Party::Disk),
    ("disk", Party::Disk),
];

#[derive(Clone, Copy)]
pub(super) struct Call {
    pub(super) party: Party,
    pub(super) kind: &'static str,
    pub(super) height: Height,
    pub(super) period: (u64, u64),
}

impl Call {
    fn wait(&self) -> Wait {
        Wait { party: self.party, call: self.kind.into(), height: self.height, period: self.period }
    }
}

#[derive(Default)]
pub(super) struct Waits {
    /// By callee.
    open: [Option<Call>; 4],
    long: VecDeque<Call>,
}

impl Waits {
    /// Gives the call that this note ends, if any. A call that names no height is for `height`.
    pub(super) fn take(&mut self, note: &Note, height: Height) -> Option<Call> {
        let place_of = |actor: &str| CALLEES.iter().position(|(callee, _)| *callee == actor);
        if note.fate == Fate::Restart {
            // The caller or the callee is gone.
            let ends = |place: usize| {
                CALLEES[place].0 == note.receiver || (note.receiver == "consensus" && place == 1)
            };
            return self.close((0..CALLEES.len()).find(|place| ends(*place))?, note.started);
        }
        if note.kind == "reply" {
            let place = place_of(note.sender)?;
            return self.open[place]
                .filter(|_| note.tags.height > 0 || place == 0)
                .and_then(|_| self.close(place, note.queued));
        }
        if note.kind == "SignerLate" {
            return self.close(1, note.queued);
        }
        let place = place_of(note.receiver)
            .filter(|_| !matches!(note.kind, "Identify" | "Reader" | "Prune" | "Begin" | "Restore"))?;
        let before = self.close(place, note.queued);
        if note.fate == Fate::Handled {
            let height = if note.tags.height > 0 { note.tags.height } else { height };
            self.open[place] =
                Some(Call { party: CALLEES[place].1, kind: note.kind, height, period: (note.queued, 0) });
        }
        before
    }

    fn close(&mut self, place: usize, at: u64) -> Option<Call> {
        let mut call = self.open[place].take()?;
        call.period.1 = at.max(call.period.0);
        if call.period.1 - call.period.0 >= SHORTEST_KEPT {
            if self.long.len() == MOST_KEPT {
                self.long.pop_front();
            }
            self.long.push_back(call);
        }
        Some(call)
    }

    /// For when notes were lost, answers among them.
    pub(super) fn forget_open(&mut self) {
        self.open = Default::default();
    }

    /// Whom the node has waited for since `time` or longer. The disk comes first, since the signer may wait for it.
    pub(super) fn awaited_since(&self, time: u64) -> Option<Party> {
        self.open.iter().rev().flatten().find(|call| call.period.0 <= time).map(|call| call.party)
    }

    /// The longest calls that overlap `period`. Those still open count until `now`.
    pub(super) fn within(&self, period: (u64, u64), now: u64) -> Vec<Wait> {
        let open = self.open.iter().flatten().map(|call| Call { period: (call.period.0, now), ..*call });
        let ended = self.long.iter().rev().take_while(|call| call.period.1 >= period.0).copied();
        let is_long = |call: &Call| call.period.1.saturating_sub(call.period.0) >= SHORTEST_KEPT;
        let mut calls: Vec<Call> =
            ended.chain(open.filter(is_long)).filter(|call| overlap(call.period, period) > 0).collect();
        calls.sort_by_key(|call| std::cmp::Reverse(overlap(call.period, period)));
        calls.iter().take(MOST_FOR_A_HEIGHT).map(Call::wait).collect()
    }
}
