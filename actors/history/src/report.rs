//! Sums the history up: blocks signed and missed, slow heights, and how peers and validators did.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use serde::Serialize;
use troupe_messages::chain::{Address, Height};

use crate::disk::Entry;
use crate::explain::{lost_proposal, missed_vote, slowness};
use crate::record::{HeightRecord, PeerChatter, PeerId};
use crate::{Cause, History};

const HEIGHTS_LISTED: usize = 10;
/// The kinds of chatter that are a vote or a block that the node had, or no longer needed.
const REPEATS: [&str; 7] =
    ["Prevote", "NilPrevote", "Precommit", "NilPrecommit", "Proposal", "BlockPart", "CompactBlock"];

/// One of the heights that took longest.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SlowHeight {
    /// The height.
    pub height: Height,
    /// Nanoseconds from the wait for its proposal to its commit.
    pub took: u64,
    /// The round that decided it.
    pub round: u32,
    /// Why, or `healthy` if even this one was not slow.
    pub cause: Cause,
}

/// What one peer brought.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PeerRow {
    /// Its id.
    pub id: String,
    /// What it calls itself.
    pub moniker: String,
    /// The votes that it was first to bring.
    pub first_votes: u64,
    /// The blocks that it completed.
    pub first_blocks: u64,
    /// The votes, proposals and parts that the node had already, or no longer needed.
    pub repeats: u64,
    /// Everything from it that decided nothing, by kind.
    pub chatter: BTreeMap<String, u64>,
}

/// How one validator voted, as this node saw it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ValidatorRow {
    /// Its address.
    pub address: String,
    /// The heights at which it was a validator.
    pub heights: u64,
    /// Those at which the chain lacks its precommit for the block.
    pub missed: u64,
    /// Those at which its precommit came here.
    pub seen: u64,
    /// Those at which it came after two thirds of the power.
    pub late: u64,
    /// The mean nanoseconds from that quorum to its precommit; negative if it comes before.
    pub mean_delay: i64,
    /// Its turns to propose that led to no block.
    pub lost_turns: u64,
}

/// The answer to `troupe report`. Times are nanoseconds, since 1970 where they are moments.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The first and the last height that it covers, if any.
    pub range: Option<(Height, Height)>,
    /// When those were decided.
    pub period: Option<(u64, u64)>,
    /// How many heights it covers.
    pub heights: u64,
    /// The blocks whose commit has this validator's vote.
    pub signed: u64,
    /// Those whose commit lacks it.
    pub missed: u64,
    /// How many for each cause, and the last few heights.
    pub missed_by_cause: BTreeMap<Cause, (u64, Vec<Height>)>,
    /// This validator's blocks in the chain.
    pub proposed: u64,
    /// Its turns that led to no block, in the same form as missed votes.
    pub lost_by_cause: BTreeMap<Cause, (u64, Vec<Height>)>,
    /// The slowest heights, the slowest first.
    pub slowest: Vec<SlowHeight>,
    /// The peers, those that bring the most first.
    pub peers: Vec<PeerRow>,
    /// The validators, those that miss the most and then the latest first.
    pub validators: Vec<ValidatorRow>,
    /// How many of the history's files could not be read to their end.
    pub damaged_files: usize,
}

#[derive(Default)]
struct Totals {
    report: Report,
    peers: HashMap<PeerId, PeerRow>,
    /// With the sum of the delays.
    validators: Vec<(ValidatorRow, i128)>,
    places: HashMap<Address, usize>,
    /// The last set, and the place of each member in `validators`.
    last_set: (Arc<Vec<Address>>, Vec<usize>),
}

fn count(by_cause: &mut BTreeMap<Cause, (u64, Vec<Height>)>, cause: Cause, height: Height) {
    let (count, latest) = by_cause.entry(cause).or_default();
    *count += 1;
    if latest.len() == HEIGHTS_LISTED {
        latest.remove(0);
    }
    latest.push(height);
}

impl Totals {
    fn add_height(&mut self, record: &HeightRecord) {
        let (report, height, time) = (&mut self.report, record.height, record.time());
        report.range = Some(
            report.range.map_or((height, height), |(first, last)| (first.min(height), last.max(height))),
        );
        report.period =
            Some(report.period.map_or((time, time), |(first, last)| (first.min(time), last.max(time))));
        report.heights += 1;
        report.signed += u64::from(record.is_signed() == Some(true));
        report.proposed += u64::from(record.own.is_some() && record.proposer == record.own);
        if let Some(finding) = missed_vote(record) {
            report.missed += 1;
            count(&mut report.missed_by_cause, finding.cause, height);
        }
        if let Some(finding) = lost_proposal(record) {
            count(&mut report.lost_by_cause, finding.cause, height);
        }
        let to_beat = report.slowest.get(HEIGHTS_LISTED - 1).map(|last| last.took);
        if let Some(took) = record.took().filter(|took| Some(*took) > to_beat) {
            let cause = slowness(record).map_or(Cause::Healthy, |finding| finding.cause);
            report.slowest.push(SlowHeight { height, took, round: record.last_round(), cause });
            report.slowest.sort_by_key(|slow| Reverse(slow.took));
            report.slowest.truncate(HEIGHTS_LISTED);
        }
        for round in &record.rounds {
            for peer in [&round.prevotes, &round.precommits]
                .into_iter()
                .flat_map(|ballot| &ballot.votes)
                .filter_map(|vote| vote.as_ref()?.arrival.peer)
            {
                self.peers.entry(peer).or_default().first_votes += 1;
            }
            if let Some(peer) = round.last_part.filter(|_| round.has_block).and_then(|part| part.peer) {
                self.peers.entry(peer).or_default().first_blocks += 1;
            }
        }
        self.add_validators(record);
    }

    fn add_validators(&mut self, record: &HeightRecord) {
        let Self { validators, places, last_set, .. } = self;
        if last_set.0 != record.validators {
            let place = |address: &Address| {
                *places.entry(*address).or_insert_with(|| {
                    validators
                        .push((ValidatorRow { address: address.to_string(), ..ValidatorRow::default() }, 0));
                    validators.len() - 1
                })
            };
            *last_set = (Arc::clone(&record.validators), record.validators.iter().map(place).collect());
        }
        let Some(outcome) = &record.outcome else { return };
        let precommits =
            record.round(outcome.round).map(|round| &round.precommits).filter(|ballot| ballot.quorum_at > 0);
        for (index, place) in last_set.1.iter().enumerate() {
            let (row, delays) = &mut validators[*place];
            row.heights += 1;
            if let Some((ballot, vote)) =
                precommits.and_then(|ballot| Some((ballot, (*ballot.votes.get(index)?)?)))
            {
                row.seen += 1;
                row.late += u64::from(vote.arrival.at > ballot.quorum_at);
                *delays += i128::from(vote.arrival.at) - i128::from(ballot.quorum_at);
            }
        }
        let places = |indexes: &[u32]| {
            Vec::from_iter(indexes.iter().filter_map(|index| last_set.1.get(*index as usize).copied()))
        };
        [&outcome.absent, &outcome.nil]
            .into_iter()
            .flat_map(|them| places(them))
            .for_each(|place| validators[place].0.missed += 1);
        places(&outcome.passed_over).into_iter().for_each(|place| validators[place].0.lost_turns += 1);
    }

    fn add_chatter(&mut self, PeerChatter { peer, moniker, counts }: PeerChatter) {
        let row = self.peers.entry(peer).or_default();
        if !moniker.is_empty() {
            row.moniker = moniker;
        }
        for (kind, count) in counts {
            row.repeats =
                row.repeats.saturating_add(if REPEATS.contains(&kind.as_str()) { count } else { 0 });
            let sum = row.chatter.entry(kind).or_default();
            *sum = sum.saturating_add(count);
        }
    }

    fn finish(self) -> Report {
        let Self { mut report, peers, validators, .. } = self;
        report.peers = peers.into_iter().map(|(id, row)| PeerRow { id: hex::encode(id), ..row }).collect();
        report.peers.sort_by_key(|row| (Reverse((row.first_votes, row.first_blocks)), row.id.clone()));
        let with_mean = |(row, delays): (ValidatorRow, i128)| ValidatorRow {
            mean_delay: (delays / i128::from(row.seen.max(1))) as i64,
            ..row
        };
        report.validators = validators.into_iter().map(with_mean).collect();
        report.validators.sort_by_key(|row| Reverse((row.missed, row.mean_delay)));
        report
    }
}

impl History {
    /// Sums up the heights decided since `time`, in nanoseconds since 1970.
    pub fn report(&self, time: u64) -> Report {
        let mut totals = Totals::default();
        totals.report.damaged_files = self.entries_since(time, |entry| match entry {
            Entry::Height(record) if record.outcome.is_some() && record.time() >= time => {
                totals.add_height(&record)
            }
            Entry::Chatter(chatter, until) if until >= time => totals.add_chatter(chatter),
            _ => {}
        });
        totals.finish()
    }
}
