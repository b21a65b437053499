//! What the history knows of one height. Times are nanoseconds since 1970, and 0 where unknown.

use std::sync::Arc;

use troupe_messages::chain::{Address, Height, Round};

use crate::Message;

pub(crate) const MILLISECOND: u64 = 1_000_000;
pub(crate) const SECOND: u64 = 1000 * MILLISECOND;

pub(crate) type PeerId = [u8; 20];

/// A length of time, for people.
pub fn span(nanos: u64) -> String {
    match nanos {
        ..1_000_000 => format!("{} µs", nanos / 1000),
        1_000_000..10_000_000_000 => format!("{:.1} ms", nanos as f64 / 1e6),
        10_000_000_000..600_000_000_000 => format!("{:.1} s", nanos as f64 / 1e9),
        600_000_000_000..36_000_000_000_000 => format!("{:.0} min", nanos as f64 / 60e9),
        _ => format!("{:.0} h", nanos as f64 / 3600e9),
    }
}

/// How long two periods overlap.
pub(crate) fn overlap(one: (u64, u64), other: (u64, u64)) -> u64 {
    one.1.min(other.1).saturating_sub(one.0.max(other.0))
}

/// When something came, and from whom. What this validator made itself has no peer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Arrival {
    pub(crate) at: u64,
    pub(crate) peer: Option<PeerId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct VoteSeen {
    pub(crate) arrival: Arrival,
    pub(crate) is_nil: bool,
}

/// The prevotes or the precommits of one round.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Ballot {
    /// By validator index; empty if none came.
    pub(crate) votes: Vec<Option<VoteSeen>>,
    /// When over two thirds of the power had voted, for whatever.
    pub(crate) quorum_at: u64,
    /// When over a third had voted nil.
    pub(crate) refused_at: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct RoundRecord {
    pub(crate) round: Round,
    /// Its validator index.
    pub(crate) proposer: Option<u32>,
    /// When this node began to wait for the proposal.
    pub(crate) began: u64,
    pub(crate) proposal: Option<Arrival>,
    /// The last new part of the block.
    pub(crate) last_part: Option<Arrival>,
    pub(crate) has_block: bool,
    pub(crate) prevotes: Ballot,
    pub(crate) precommits: Ballot,
}

/// The numbers of these enums are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
#[repr(i32)]
pub(crate) enum SignatureKind {
    Proposal = 0,
    Prevote = 1,
    Precommit = 2,
}

/// A request to this validator's signer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Signature {
    pub(crate) kind: SignatureKind,
    pub(crate) round: Round,
    /// The start of the block's hash, or 0 for nil.
    pub(crate) block: u64,
    pub(crate) asked: u64,
    /// 0 if the signer refused or did not answer.
    pub(crate) signed: u64,
}

/// Something that kept this validator from voting for a block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Setback {
    pub(crate) round: Round,
    /// As `troupe_messages::consensus::Setback::name` gives it.
    pub(crate) name: String,
    pub(crate) words: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
#[repr(i32)]
pub(crate) enum Party {
    Application = 0,
    Signer = 1,
    Disk = 2,
}

/// A call that took long enough to matter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Wait {
    pub(crate) party: Party,
    pub(crate) call: String,
    /// The height that the call was for.
    pub(crate) height: Height,
    pub(crate) period: (u64, u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
#[repr(i32)]
pub(crate) enum NodeState {
    Unrecorded = 0,
    Running = 1,
    Stopped = 2,
    Alone = 3,
    ApplicationDown = 4,
    ConsensusDown = 5,
    AwaitingApplication = 6,
    AwaitingSigner = 7,
    AwaitingDisk = 8,
    Suspended = 9,
}

/// The state that the node was in for a while.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Condition {
    pub(crate) state: NodeState,
    pub(crate) period: (u64, u64),
}

/// How the block reached the executor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
#[repr(i32)]
pub(crate) enum Source {
    Unknown = 0,
    Consensus = 1,
    BlockSync = 2,
}

/// The commit that the next block carries, which is the one that counts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Outcome {
    pub(crate) round: Round,
    /// The indexes of the validators that have no precommit in it.
    pub(crate) absent: Vec<u32>,
    /// Those whose precommit is for nil.
    pub(crate) nil: Vec<u32>,
    /// When the others precommitted, by this machine's clock.
    pub(crate) due: u64,
    /// What was added to the validators' own times to get that.
    pub(crate) delay: i64,
    pub(crate) next_proposer: Address,
    /// The proposer of each round that failed.
    pub(crate) passed_over: Vec<u32>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct HeightRecord {
    pub(crate) height: Height,
    pub(crate) validators: Arc<Vec<Address>>,
    /// This validator's index.
    pub(crate) own: Option<u32>,
    /// When consensus reached the height, saw it decided, and had it committed.
    pub(crate) entered: u64,
    pub(crate) decided: u64,
    pub(crate) committed: u64,
    /// When the record was written.
    pub(crate) as_of: u64,
    pub(crate) source: Source,
    /// The index of the committed block's proposer.
    pub(crate) proposer: Option<u32>,
    pub(crate) txs: u64,
    pub(crate) rounds: Vec<RoundRecord>,
    pub(crate) signatures: Vec<Signature>,
    pub(crate) setbacks: Vec<Setback>,
    /// The whole time of this height's calls, by [`Party`].
    pub(crate) time_in: [u64; 3],
    /// The long calls, of any height, that overlap this one.
    pub(crate) waits: Vec<Wait>,
    /// The times within it in which the node was not simply running.
    pub(crate) conditions: Vec<Condition>,
    pub(crate) outcome: Option<Outcome>,
    /// How long heights were taking, or 0.
    pub(crate) usual: u64,
    /// `timeout_commit`, `timeout_propose` and its delta.
    pub(crate) timeouts: [u64; 3],
    pub(crate) peers: u32,
    /// Whether notes of it were overwritten before they were read.
    pub(crate) has_gap: bool,
    /// The chain of causes that ended in the commit.
    pub(crate) path: Vec<Message>,
}

impl HeightRecord {
    pub(crate) fn round(&self, round: Round) -> Option<&RoundRecord> {
        self.rounds.iter().find(|known| known.round == round)
    }

    pub(crate) fn address(&self, index: u32) -> Option<Address> {
        self.validators.get(index as usize).copied()
    }

    /// When this node began to wait for a proposal. Pauses that the settings ask for come before that.
    pub(crate) fn began(&self) -> Option<u64> {
        self.rounds.iter().map(|round| round.began).find(|began| *began > 0)
    }

    /// From [`Self::began`] to the commit, or to the last that is known of it.
    pub(crate) fn period(&self) -> Option<(u64, u64)> {
        let end = if self.committed > 0 { self.committed } else { self.as_of };
        self.began().or((self.decided > 0).then_some(self.decided)).map(|began| (began, end))
    }

    pub(crate) fn took(&self) -> Option<u64> {
        self.period().map(|(began, end)| end.saturating_sub(began))
    }

    /// The time that places it in the history.
    pub(crate) fn time(&self) -> u64 {
        self.outcome.as_ref().map_or(self.as_of, |outcome| outcome.due)
    }

    pub(crate) fn last_round(&self) -> Round {
        let seen = || self.rounds.iter().rfind(|round| round.began > 0).map_or(0, |round| round.round);
        self.outcome.as_ref().map_or_else(seen, |outcome| outcome.round)
    }

    pub(crate) fn is_slow(&self) -> bool {
        let limit = if self.usual == 0 {
            SECOND
        } else {
            self.usual.saturating_mul(2).saturating_add(200 * MILLISECOND)
        };
        self.last_round() > 0 || self.took().is_some_and(|took| took > limit)
    }

    /// Whether the chain has this validator's precommit for the block, if it is a validator and that is known.
    pub(crate) fn is_signed(&self) -> Option<bool> {
        let (own, outcome) = self.own.zip(self.outcome.as_ref())?;
        Some(!outcome.absent.contains(&own) && !outcome.nil.contains(&own))
    }

    pub(crate) fn signature(&self, kind: SignatureKind, round: Round) -> Option<&Signature> {
        self.signatures.iter().rfind(|signature| (signature.kind, signature.round) == (kind, round))
    }
}

/// What one peer sent that decided nothing, over some seconds.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct PeerChatter {
    pub(crate) peer: PeerId,
    pub(crate) moniker: String,
    pub(crate) counts: Vec<(String, u64)>,
}
