//! Builds the record of each height, from the recorder's notes and the committed blocks. It does no I/O.

mod blocks;
mod conditions;
mod observe;
mod waits;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use blocks::Members;
pub(crate) use blocks::{BlockFacts, nanos};
pub(crate) use conditions::Conditions;
use troupe_messages::chain::{Address, Height, Round, ValidatorSet};
use troupe_messages::consensus::Setback;
use troupe_runtime::Note;
use waits::Waits;

use crate::record::{HeightRecord, NodeState, Party, SECOND, Source};
use crate::retention::RecentNotes;

/// How many of the latest heights show what is usual.
const SAMPLE_HEIGHTS: usize = 31;
const LONGEST_WORDS: usize = 400;

/// A height whose commit has not yet been seen in the next block.
struct OpenHeight {
    record: HeightRecord,
    members: Members,
    round: Round,
    /// Whether the signer's next answer is to the last request of the record.
    is_signing: bool,
    lacks_words: bool,
    /// When the block after it was seen, by the recorder's clock. It is complete once the notes are read that far.
    settled_at: Option<u64>,
    /// It is drafted again at any news, and without news whenever its age has grown by a quarter.
    drafted_at: u64,
    has_news: bool,
}

/// The latest few values of a figure.
#[derive(Default)]
struct Sample<T>(VecDeque<T>);

impl<T: Copy + Ord + Default> Sample<T> {
    fn add(&mut self, value: T) {
        if self.0.len() == SAMPLE_HEIGHTS {
            self.0.pop_front();
        }
        self.0.push_back(value);
    }

    fn median(&self) -> T {
        let mut values: Vec<T> = self.0.iter().copied().collect();
        let middle = values.len().checked_sub(1).map(|last| last / 2);
        middle.map(|middle| *values.select_nth_unstable(middle).1).unwrap_or_default()
    }
}

#[derive(Default)]
pub(crate) struct Tracker {
    pub(crate) conditions: Conditions,
    pub(crate) own: Option<Address>,
    pub(crate) peers: u32,
    pub(crate) timeouts: [u64; 3],
    /// The machine's clock less the recorder's.
    pub(crate) shift: i64,
    /// The last block that was seen.
    pub(crate) last_block: Option<Height>,
    open: BTreeMap<Height, OpenHeight>,
    /// What the last run had written of the heights that it left open.
    drafts: BTreeMap<Height, HeightRecord>,
    /// The height and time of the last complete record of an earlier run.
    last_restored: (Height, u64),
    waits: Waits,
    /// The height that the executor was last asked about.
    executing: Height,
    durations: Sample<u64>,
    /// From the validators' own times of their precommits to the quorum here: clock skew, and the network.
    delays: Sample<i64>,
    /// When notes were last lost.
    gap_at: u64,
}

impl Tracker {
    /// Takes a record that an earlier run wrote, oldest first.
    pub(crate) fn restore(&mut self, record: HeightRecord) {
        if record.outcome.is_none() {
            self.drafts.insert(record.height, record);
        } else {
            self.drafts.retain(|height, _| *height > record.height);
            self.last_block = Some(record.height);
            self.last_restored = (record.height, record.time());
            self.learn_from(&record);
        }
    }

    /// Forgets the drafts of heights whose blocks a rollback has removed, since they may be decided anew.
    pub(crate) fn drop_abandoned_drafts(&mut self, highest_block: Height) {
        // A height is drafted only once the block before it is stored.
        if self.drafts.keys().next_back().is_some_and(|last| last.saturating_sub(1) > highest_block) {
            self.drafts.retain(|height, _| *height <= highest_block);
        }
    }

    /// Begins the record of a height, unless that has been done.
    pub(crate) fn open(&mut self, height: Height, validators: Arc<ValidatorSet>) {
        if self.open.contains_key(&height) {
            return;
        }
        let members = Members::new(validators, self.open.values().next_back().map(|last| &last.members));
        let draft = self.drafts.remove(&height).filter(|draft| draft.validators == members.addresses);
        let record =
            HeightRecord { height, validators: Arc::clone(&members.addresses), ..draft.unwrap_or_default() };
        let round = record.last_round();
        let open = OpenHeight {
            record,
            members,
            round,
            is_signing: false,
            lacks_words: false,
            settled_at: None,
            drafted_at: 0,
            has_news: false,
        };
        self.open.insert(height, open);
    }

    pub(crate) fn lowest_open(&self) -> Option<Height> {
        self.open.keys().next().copied()
    }

    pub(crate) fn note_block(&mut self, facts: BlockFacts, now: u64) {
        let (height, [validators, next_validators]) = (facts.height, facts.validators);
        self.open(height, validators);
        self.open(height + 1, next_validators);
        self.last_block = Some(height);
        if let Some(OpenHeight { record, members, .. }) = self.open.get_mut(&height) {
            record.proposer = members.index(facts.proposer);
            record.txs = facts.txs;
        }
        if let Some((last, mut outcome)) = self.open.get_mut(&height.wrapping_sub(1)).zip(facts.last_outcome)
        {
            outcome.passed_over = last.members.proposers(outcome.round);
            last.record.outcome = Some(outcome);
        }
        // A state sync leaves heights behind that get no outcome.
        for (_, earlier) in
            self.open.range_mut(..height).rev().take_while(|(_, earlier)| earlier.settled_at.is_none())
        {
            earlier.settled_at = Some(now);
        }
    }

    /// Takes a note of one of the actors that decide blocks.
    pub(crate) fn note(&mut self, note: &Note, causes: &RecentNotes) {
        if note.receiver == "executor" && note.tags.height > 0 {
            self.executing = note.tags.height;
        }
        let shifted = |time: u64| time.saturating_add_signed(self.shift);
        let mut on_time = *note;
        on_time.queued = shifted(note.queued);
        on_time.started = shifted(note.started);
        if let Some(call) = self.waits.take(&on_time, self.executing)
            && let Some(open) = self.open.get_mut(&call.height)
        {
            open.record.time_in[call.party as usize] += call.period.1 - call.period.0;
        }
        if let Some(open) = self.open.get_mut(&note.tags.height) {
            open.observe(note, causes, self.shift);
            open.has_news = true;
        }
    }

    pub(crate) fn note_gap(&mut self, now: u64) {
        self.waits.forget_open();
        self.gap_at = now;
        self.open.values_mut().for_each(|open| open.record.has_gap = true);
    }

    /// Whom the node has waited for since `time` or longer.
    pub(crate) fn awaited_since(&self, time: u64) -> Option<NodeState> {
        self.waits.awaited_since(time).map(|party| match party {
            Party::Application => NodeState::AwaitingApplication,
            Party::Signer => NodeState::AwaitingSigner,
            Party::Disk => NodeState::AwaitingDisk,
        })
    }

    /// Whether there are new setbacks, of which the notes tell only the kind.
    pub(crate) fn lacks_words(&self) -> bool {
        self.open.values().any(|open| open.lacks_words)
    }

    pub(crate) fn add_words(&mut self, setbacks: &[(Height, Round, Setback)]) {
        self.open.values_mut().for_each(|open| open.lacks_words = false);
        for (height, round, setback) in setbacks {
            let (Setback::Declined(words)
            | Setback::Invalid(words)
            | Setback::ClockSkew(words)
            | Setback::SignerRefused(words)) = setback
            else {
                continue;
            };
            let known = self.open.get_mut(height).into_iter().flat_map(|open| &mut open.record.setbacks);
            for known in known.filter(|known| known.round == *round && known.name == setback.name()) {
                known.words = words.chars().take(LONGEST_WORDS).collect();
            }
        }
    }

    /// The records that are complete, given that the notes have been read up to `now`, and drafts of the others.
    pub(crate) fn take_records(&mut self, now: u64, is_stopping: bool) -> [Vec<HeightRecord>; 2] {
        let (mut records, usual, delay) = (Vec::new(), self.durations.median(), self.delays.median());
        let shift = self.shift;
        let is_settled =
            |open: &OpenHeight| open.settled_at.is_some_and(|at| at.saturating_add_signed(shift) <= now);
        while let Some(first) = self.open.first_entry().filter(|first| is_settled(first.get())) {
            let OpenHeight { record, members, .. } = first.remove();
            let record = self.finish(record, &members, now, (usual, delay));
            self.learn_from(&record);
            // After a rollback the same blocks come again, and their first records are the true ones.
            let is_repeat =
                record.height <= self.last_restored.0 && record.time() <= self.last_restored.1 + SECOND;
            records.extend((record.outcome.is_some() && !is_repeat).then_some(record));
        }
        let is_due = |open: &&mut OpenHeight| {
            let Some((began, _)) = open.record.period() else { return false };
            let has_aged = now.saturating_sub(began) >= open.drafted_at.saturating_sub(began) / 4 * 5;
            is_stopping || open.has_news || has_aged
        };
        let mut drafts = Vec::new();
        for open in self.open.values_mut().filter(is_due) {
            open.drafted_at = now;
            open.has_news = false;
            drafts.push((HeightRecord { outcome: None, ..open.record.clone() }, open.members.clone()));
        }
        let finish = |(record, members)| self.finish(record, &members, now, (usual, delay));
        [records, drafts.into_iter().map(finish).collect()]
    }

    fn finish(
        &self,
        mut record: HeightRecord,
        members: &Members,
        now: u64,
        (usual, delay): (u64, i64),
    ) -> HeightRecord {
        record.own = self.own.and_then(|own| members.index(own)).or(record.own);
        record.as_of = now;
        record.usual = usual;
        record.timeouts = self.timeouts;
        record.peers = self.peers;
        for round in &mut record.rounds {
            members.weigh(&mut round.prevotes);
            members.weigh(&mut round.precommits);
        }
        if let Some(outcome) = &mut record.outcome {
            outcome.due = outcome.due.saturating_add_signed(delay);
            outcome.delay = delay;
        }
        let (began, end) = record.period().unwrap_or((record.time(), record.time()));
        // The others may have spent a whole timeout on a round that this node came late to.
        let lead = if record.last_round() > 0 { self.timeouts[1] } else { 1 };
        let period =
            (began.min(record.time()).saturating_sub(lead), end.max(record.time()).saturating_add(1));
        // A late signature may come after the commit.
        let until = if record.source == Source::Consensus {
            period.1.saturating_add(self.timeouts[0])
        } else {
            period.1
        };
        let mut waits = self.waits.within((period.0, until), now);
        waits.retain(|wait| wait.height <= record.height);
        record
            .waits
            .retain(|drafted| !waits.iter().any(|wait| wait.period.0.abs_diff(drafted.period.0) < 2000));
        record.waits.append(&mut waits);
        record.conditions = self.conditions.troubles_within(period);
        if record.own.is_some_and(|own| members.decides_alone(own)) {
            record.conditions.retain(|condition| condition.state != NodeState::Alone);
        }
        record.has_gap |= (period.0..=period.1).contains(&self.gap_at);
        record
    }

    fn learn_from(&mut self, record: &HeightRecord) {
        let Some(outcome) = record.outcome.as_ref().filter(|_| record.source == Source::Consensus) else {
            return;
        };
        record.took().filter(|_| outcome.round == 0).inspect(|took| self.durations.add(*took));
        // A node that misses its votes may be behind, and then says nothing about the clocks.
        let quorum_at = record.round(outcome.round).map_or(0, |round| round.precommits.quorum_at);
        if quorum_at > 0 && record.is_signed() != Some(false) {
            self.delays
                .add((quorum_at as i64).saturating_sub(outcome.due as i64).saturating_add(outcome.delay));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drafts_are_resumed_unless_their_blocks_were_removed() {
        for (highest_block, resumed) in [(8, vec![8, 9]), (7, vec![]), (5, vec![])] {
            let mut tracker = Tracker::default();
            (8..=9).for_each(|height| tracker.restore(HeightRecord { height, ..HeightRecord::default() }));
            tracker.drop_abandoned_drafts(highest_block);
            assert_eq!(Vec::from_iter(tracker.drafts.into_keys()), resumed);
        }
    }
}
