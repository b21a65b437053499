//! The delays used in gossip, and the time at which the next one ends.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use troupe_messages::chain::{PART_BYTES, Timestamp, Vote};

use super::wire::Ballot;
use crate::Timing;

/// Hints about votes and steps are collected for this long. On a fast chain the next height starts first, and
/// they need not be sent.
const HINT_DELAY: Duration = Duration::from_millis(25);
/// The upper bound on `Pace::grace`. It exceeds `HINT_DELAY` and most round trips.
const LONGEST_GRACE: Duration = Duration::from_millis(200);
/// How often a batched peer is relayed to. CometBFT's own gossip sleeps for 100 ms.
pub(crate) const RELAY_INTERVAL: Duration = Duration::from_millis(40);
/// How long a batched peer is left to get a block from others.
pub(crate) const BLOCK_DELAY: Duration = Duration::from_millis(80);
const MAX_COMPACT_TIMEOUT: Duration = Duration::from_secs(1);
/// The upper bound on `Pace::cascade_wait`. It exceeds a round trip and a short queue.
const MAX_CASCADE_WAIT: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(crate) struct Pace {
    /// How long a message is held back from a peer that expects it from another.
    pub(crate) grace: Duration,
    /// How long a peer gets to rebuild a compact block before it is sent the parts.
    pub(crate) compact_timeout: Duration,
    /// How long a peer gets to deliver a part that it announced.
    pub(crate) cascade_wait: Duration,
    /// The fewest parts of a block that is sent by cascade, if any is.
    pub(crate) cascade_min_parts: Option<u32>,
    pub(crate) now: Timestamp,
    /// When other validators' votes arrived. An entry is needed only until `grace` has passed.
    arrivals: BTreeMap<(Ballot, u32), Timestamp>,
    pub(crate) proposal_came: Timestamp,
    pub(crate) block_came: Timestamp,
    unhinted: BTreeSet<Ballot>,
    changed_at: Option<Timestamp>,
    /// The ballots to send `HasVotes` for. It is `Some` only during a pass in which hints are due.
    pub(crate) hints: Option<BTreeSet<Ballot>>,
    wake_at: Cell<Option<Timestamp>>,
}

impl Pace {
    pub(crate) fn new(timing: &Timing) -> Self {
        let grace = LONGEST_GRACE.min(timing.prevote.0 / 2);
        let compact_timeout = MAX_COMPACT_TIMEOUT.min(timing.propose.0 / 3);
        let cascade_wait = MAX_CASCADE_WAIT.min(timing.propose.0 / 6);
        Self { grace, compact_timeout, cascade_wait, ..Self::default() }
    }

    /// Has blocks of at least `min_bytes` sent by cascade, or none if that is 0.
    pub(crate) fn with_cascade(self, min_bytes: usize) -> Self {
        let parts = u32::try_from(min_bytes.div_ceil(PART_BYTES)).unwrap_or(u32::MAX);
        Self { cascade_min_parts: (min_bytes > 0).then_some(parts), ..self }
    }

    pub(crate) fn note_change(&mut self, now: Timestamp) {
        self.changed_at.get_or_insert(now);
    }

    pub(crate) fn note_vote(&mut self, vote: &Vote, is_own: bool, now: Timestamp) {
        let ballot = (vote.height, vote.round, vote.kind);
        self.unhinted.insert(ballot);
        self.arrivals.extend((!is_own).then_some(((ballot, vote.validator_index), now)));
    }

    pub(crate) fn note_new_height(&mut self, height: u64) {
        self.changed_at = None;
        self.unhinted.retain(|(of, ..)| of + 1 >= height);
        self.arrivals.retain(|((of, ..), _), _| of + 1 >= height);
    }

    /// Begins one pass over the peers.
    pub(crate) fn start(&mut self, now: Timestamp) {
        self.now = now;
        self.hints = None;
        if self.changed_at.is_some_and(|since| !self.lasts(HINT_DELAY, since)) {
            self.changed_at = None;
            self.hints = Some(std::mem::take(&mut self.unhinted));
            self.arrivals.retain(|_, came| now.is_within(self.grace, *came));
        }
    }

    /// Whether `wait` has yet to pass since `since`. If so, another pass is scheduled for when it ends.
    pub(crate) fn lasts(&self, wait: Duration, since: Timestamp) -> bool {
        let lasts = self.now.is_within(wait, since);
        let end = since.plus(wait);
        if lasts && self.wake_at.get().is_none_or(|earlier| end < earlier) {
            self.wake_at.set(Some(end));
        }
        lasts
    }

    pub(crate) fn is_fresh(&self, ballot: Ballot, validator: u32) -> bool {
        self.arrivals.get(&(ballot, validator)).is_some_and(|came| self.lasts(self.grace, *came))
    }

    /// Ends the pass, and returns the time until the earliest of its waits ends.
    pub(crate) fn finish(&mut self) -> Option<Duration> {
        self.wake_at.take().map(|end| end.since(self.now))
    }
}
