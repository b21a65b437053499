//! Says in plain words why a height was slow, or why this validator's vote or proposal is not in the chain.

mod blame;
mod details;
mod proposal;
mod slowness;
#[cfg(test)]
pub(crate) mod tests;
mod vote;

use std::ops::RangeInclusive;

pub(crate) use proposal::lost_proposal;
use serde::Serialize;
pub(crate) use slowness::slowness;
use troupe_messages::chain::{Height, Round, Timestamp};
pub(crate) use vote::missed_vote;

use crate::History;
use crate::record::{Ballot, HeightRecord, Source, span};

/// The kinds of answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// Nothing was wrong.
    Healthy,
    /// The proposed block came late, or not at all.
    ProposalLate,
    /// The application took long to answer.
    ApplicationSlow,
    /// The application could not be reached.
    ApplicationDown,
    /// This node would not vote for the block.
    ApplicationRejects,
    /// The signer took long to answer, or did not.
    SignerSlow,
    /// The signer would not sign.
    SignerRefuses,
    /// A write took long.
    DiskStalled,
    /// The node had not reached the height.
    Behind,
    /// The node, or its consensus, was not running.
    Stopped,
    /// The node had no peers, or heard none.
    Alone,
    /// Over a third of the power prevoted nil on a block that had come in time.
    BlockRejected,
    /// The vote was signed in time, and the next block does not carry it.
    LeftOut,
    /// The other validators' votes came late, or did not agree.
    VotesLate,
    /// The history does not show the cause.
    #[default]
    Unknown,
}

impl Cause {
    pub(crate) const OF_MISSED_VOTES: [Self; 13] = [
        Self::ProposalLate,
        Self::ApplicationSlow,
        Self::ApplicationDown,
        Self::ApplicationRejects,
        Self::SignerSlow,
        Self::SignerRefuses,
        Self::DiskStalled,
        Self::Behind,
        Self::Stopped,
        Self::Alone,
        Self::LeftOut,
        Self::VotesLate,
        Self::Unknown,
    ];

    /// Its name in JSON and in the metrics.
    pub fn name(self) -> &'static str {
        match self {
            Self::Healthy => "healthy",
            Self::ProposalLate => "proposal_late",
            Self::ApplicationSlow => "application_slow",
            Self::ApplicationDown => "application_down",
            Self::ApplicationRejects => "application_rejects",
            Self::SignerSlow => "signer_slow",
            Self::SignerRefuses => "signer_refuses",
            Self::DiskStalled => "disk_stalled",
            Self::Behind => "behind",
            Self::Stopped => "stopped",
            Self::Alone => "alone",
            Self::BlockRejected => "block_rejected",
            Self::LeftOut => "left_out",
            Self::VotesLate => "votes_late",
            Self::Unknown => "unknown",
        }
    }
}

/// The cause of one thing that went wrong.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// Its kind.
    pub cause: Cause,
    /// A clause that follows "because".
    pub reason: String,
}

impl Finding {
    fn new(cause: Cause, reason: impl Into<String>) -> Self {
        Self { cause, reason: reason.into() }
    }

    fn unknown(why_not: &str) -> Self {
        Self::new(Cause::Unknown, format!("of something that the history does not show: {why_not}"))
    }
}

/// One validator in the round that decided. Each pair is the prevote's and the precommit's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct VoteRow {
    /// Its address.
    pub address: String,
    /// Whether each vote was for the block, if it came.
    pub votes: [Option<bool>; 2],
    /// When each came, in nanoseconds since 1970.
    pub came: [Option<u64>; 2],
    /// The peer that brought each.
    pub through: [Option<String>; 2],
    /// Whether the chain has its precommit for the block, once that is known.
    pub is_in_chain: Option<bool>,
}

/// The answer to `troupe why --height`. Times are nanoseconds, since 1970 where they are moments.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The height.
    pub height: Height,
    /// The main cause: that of a missed vote, else of a lost proposal, else of slowness.
    pub cause: Cause,
    /// The answer in a sentence or two.
    pub summary: String,
    /// The facts behind it, a sentence each.
    pub details: Vec<String>,
    /// Whether the chain has this validator's precommit, if it is a validator and that is known.
    pub is_signed: Option<bool>,
    /// Why it has not.
    pub missed_vote: Option<Finding>,
    /// Why a turn of this validator to propose led to no block.
    pub lost_proposal: Option<Finding>,
    /// Why the height was slow.
    pub slowness: Option<Finding>,
    /// The round that decided, or the last one seen.
    pub round: Round,
    /// This validator's address.
    pub address: Option<String>,
    /// The proposer of the block.
    pub proposer: Option<String>,
    /// The proposers of the rounds that failed.
    pub passed_over: Vec<String>,
    /// When this node began to wait for a proposal.
    pub began: Option<u64>,
    /// When it committed the block.
    pub committed: Option<u64>,
    /// When the votes of that round reached two thirds of the power.
    pub quorums: [Option<u64>; 2],
    /// The time in the application, the signer and the disk.
    pub time_in: [u64; 3],
    /// Each validator's votes.
    pub votes: Vec<VoteRow>,
}

/// A moment, to the second.
pub(crate) fn moment(nanos: u64) -> String {
    Timestamp::from_unix_nanos((nanos - nanos % crate::record::SECOND).into()).to_string()
}

fn vote_rows(record: &HeightRecord) -> Vec<VoteRow> {
    let none = Ballot::default();
    let ballots =
        record.round(record.last_round()).map_or([&none; 2], |round| [&round.prevotes, &round.precommits]);
    let row = |(address, index): (&_, u32)| {
        let votes = ballots.map(|ballot| ballot.votes.get(index as usize).copied().flatten());
        VoteRow {
            address: ToString::to_string(address),
            votes: votes.map(|vote| vote.map(|vote| !vote.is_nil)),
            came: votes.map(|vote| vote.map(|vote| vote.arrival.at)),
            through: votes.map(|vote| vote?.arrival.peer.map(hex::encode)),
            is_in_chain: record
                .outcome
                .as_ref()
                .map(|outcome| !outcome.absent.contains(&index) && !outcome.nil.contains(&index)),
        }
    };
    record.validators.iter().zip(0..).map(row).collect()
}

fn summary(record: &HeightRecord, explanation: &Explanation) -> String {
    let height = record.height;
    let took = record.took().map(span);
    let mut sentences = Vec::new();
    if let Some(Finding { reason, .. }) = &explanation.missed_vote {
        sentences
            .push(format!("This validator's vote for block {height} is not in the chain, because {reason}."));
    }
    if let Some(Finding { reason, .. }) = &explanation.lost_proposal {
        sentences
            .push(format!("This validator's turn to propose block {height} was lost, because {reason}."));
    }
    if let Some(Finding { reason, .. }) = explanation.slowness.as_ref().filter(|_| sentences.is_empty()) {
        sentences.push(format!("Height {height} was slow, because {reason}."));
    }
    if sentences.is_empty() {
        sentences.push(match (took, record.source) {
            (_, Source::BlockSync) => format!("Block {height} came by block sync."),
            (Some(took), _) if record.committed == 0 => {
                format!("Height {height} had no commit when its record ends, {took} after it began.")
            }
            (Some(took), _) => format!("Nothing went wrong at height {height}: it took {took}."),
            (None, _) => format!("The history has only the outcome of height {height}."),
        });
    }
    match explanation.is_signed {
        Some(true) => sentences.push("This validator's vote is in the chain.".into()),
        None if record.own.is_some() => {
            sentences.push("Whether this validator's vote is in the chain is not known yet.".into())
        }
        _ => {}
    }
    sentences.join(" ")
}

impl Explanation {
    pub(crate) fn of(record: &HeightRecord) -> Self {
        let address = |index: u32| Some(record.address(index)?.to_string());
        let known = |moment: u64| (moment > 0).then_some(moment);
        let round = record.round(record.last_round());
        let passed_over = record.outcome.iter().flat_map(|outcome| &outcome.passed_over);
        let mut explanation = Self {
            height: record.height,
            is_signed: record.is_signed(),
            missed_vote: missed_vote(record),
            lost_proposal: lost_proposal(record),
            slowness: slowness(record),
            round: record.last_round(),
            address: record.own.and_then(address),
            proposer: record.proposer.or(round.and_then(|round| round.proposer)).and_then(address),
            passed_over: passed_over.filter_map(|index| address(*index)).collect(),
            began: record.period().map(|(began, _)| began),
            committed: known(record.committed),
            quorums: round
                .map_or([None; 2], |round| [round.prevotes.quorum_at, round.precommits.quorum_at].map(known)),
            time_in: record.time_in,
            votes: vote_rows(record),
            details: details::describe(record),
            ..Self::default()
        };
        let main = [&explanation.missed_vote, &explanation.lost_proposal, &explanation.slowness]
            .into_iter()
            .flatten()
            .next();
        let otherwise = if record.committed > 0 { Cause::Healthy } else { Cause::Unknown };
        explanation.cause = main.map_or(otherwise, |finding| finding.cause);
        explanation.summary = summary(record, &explanation);
        explanation
    }
}

impl History {
    /// Explains one height, or says that it cannot.
    pub fn explain(&self, height: Height) -> Explanation {
        self.explain_all(height..=height).pop().unwrap_or_else(|| {
            let why_not = match self.heights() {
                None => "The history is empty.".into(),
                Some((first, last)) if height > last => format!("The history has {first} to {last}. A height enters it a second after the next block."),
                Some((first, last)) if height < first => {
                    format!("The history has {first} to {last}. To keep more, raise tracing.history_bytes and tracing.history_age.")
                }
                Some(_) => "The node skipped it by state sync, ran without a history then, or that part is damaged.".into(),
            };
            Explanation { height, summary: format!("It is not known what happened at height {height}. {why_not}"), ..Explanation::default() }
        })
    }

    /// Explains those of these heights that it has.
    pub fn explain_all(&self, heights: RangeInclusive<Height>) -> Vec<Explanation> {
        self.records(heights).values().map(Explanation::of).collect()
    }
}
