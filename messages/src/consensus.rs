//! Consensus agrees with the other validators on each block.
//!
//! # Duties to the other roles
//!
//! - Send `PeerEvent::Height` to the mempool, the evidence pool and the block pool as each peer's height
//!   changes. Without it the first two gossip nothing, and the block pool does not learn from consensus that
//!   the node is behind.
//! - List the peers and their heights in `Inspect`. A mempool that restarts finds its peers there.
//! - Report conflicting votes to the evidence pool with `Conflict`.
//! - Get proposals from the executor's `Build`, and give each decided block to its `Apply`.
//! - Stop voting at `Syncing(true)`, and resume from the store's height at `Syncing(false)`.
//! - Publish round and vote events on the event bus, for the RPC's subscribers.

use std::collections::BTreeMap;
use std::sync::Arc;

use troupe_runtime::{Capacity, Lane, Message, Overflow, Reply, Tags};

use crate::Answer;
use crate::chain::{
    Address, Block, BlockId, Height, PartSetHeader, Proposal, Round, Timestamp, ValidatorSet, Vote,
};
use crate::peer::{Peer, PeerEvent, PeerId};
use crate::role::{MIB, PROMPTLY, role};

/// The channel of proposals and block parts, which votes overtake.
pub const DATA_CHANNEL: u8 = 0x21;

/// Where a node is within a round, numbered as on the wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Step {
    /// Waiting out `timeout_commit` before round 0.
    #[default]
    NewHeight = 1,
    /// Waiting for transactions.
    NewRound = 2,
    /// Waiting for the proposal.
    Propose = 3,
    /// Prevoted.
    Prevote = 4,
    /// Saw two thirds of the prevotes, not alike.
    PrevoteWait = 5,
    /// Precommitted.
    Precommit = 6,
    /// Saw two thirds of the precommits, not alike.
    PrecommitWait = 7,
    /// Decided, and fetching or applying the block.
    Commit = 8,
}

impl Step {
    /// Its name, as traces show it.
    pub fn name(self) -> &'static str {
        match self {
            Self::NewHeight => "StepNewHeight",
            Self::NewRound => "StepNewRound",
            Self::Propose => "StepPropose",
            Self::Prevote => "StepPrevote",
            Self::PrevoteWait => "StepPrevoteWait",
            Self::Precommit => "StepPrecommit",
            Self::PrecommitWait => "StepPrecommitWait",
            Self::Commit => "StepCommit",
        }
    }
}

/// A request of consensus that has not been answered.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Awaited {
    /// Who was asked: `executor`, `signer` or `mempool`.
    pub role: &'static str,
    /// The kind of request.
    pub kind: &'static str,
    /// When.
    pub since: Timestamp,
}

impl Awaited {
    /// Describes an open request.
    pub fn new(role: &'static str, kind: &'static str, since: Timestamp) -> Self {
        Self { role, kind, since }
    }
}

/// Something that kept this validator from voting for a block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setback {
    /// No whole proposal came in time.
    NoProposal,
    /// It is locked on another block.
    Locked,
    /// The application rejected the block, or its time is too far ahead.
    Declined(String),
    /// The block breaks the chain's rules.
    Invalid(String),
    /// A proposal's time is too far from a validator's clock.
    ClockSkew(String),
    /// The signer would not sign.
    SignerRefused(String),
    /// The signer had not answered when the height ended.
    SignerLate,
    /// The key has signed at this later height, so it is not asked.
    KeyIsAhead(Height),
}

impl Setback {
    /// Its name, as traces show it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::NoProposal => "NoProposal",
            Self::Locked => "Locked",
            Self::Declined(_) => "Declined",
            Self::Invalid(_) => "Invalid",
            Self::ClockSkew(_) => "ClockSkew",
            Self::SignerRefused(_) => "SignerRefused",
            Self::SignerLate => "SignerLate",
            Self::KeyIsAhead(_) => "KeyIsAhead",
        }
    }
}

/// The votes of one kind in one round.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VotesView {
    /// The round.
    pub round: Round,
    /// The votes, by validator index.
    pub votes: Vec<Option<Arc<Vote>>>,
    /// The power that has voted.
    pub power: u64,
    /// The power of the whole set.
    pub total_power: u64,
}

/// What this node believes about a peer.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PeerView {
    /// Its height.
    pub height: Height,
    /// Its round.
    pub round: Round,
    /// Its step.
    pub step: Step,
    /// Whether it has its round's proposal.
    pub has_proposal: bool,
    /// The block that it collects, and the parts that it has.
    pub parts: Option<(PartSetHeader, Vec<bool>)>,
    /// The prevotes of its round that it has.
    pub prevotes: Vec<bool>,
    /// The precommits of its round that it has.
    pub precommits: Vec<bool>,
    /// The round of its last commit.
    pub last_commit_round: Option<Round>,
    /// The precommits of its last commit that it has.
    pub last_commit: Vec<bool>,
    /// When it says that round 0 of its height began, to the second.
    pub start_time: Option<Timestamp>,
    /// The round of its proposal's proof of lock, and the prevotes of that round that it has.
    pub proposal_pol: Option<(Round, Vec<bool>)>,
    /// If it is behind, the round that decided its height, and the precommits of that round that it has.
    pub catchup_commit: Option<(Round, Vec<bool>)>,
    /// How many votes it was first to bring.
    pub new_votes: u64,
    /// How many block parts it was first to bring.
    pub new_parts: u64,
}

/// A snapshot of consensus, for people.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConsensusView {
    /// The height being decided.
    pub height: Height,
    /// The round.
    pub round: Round,
    /// The step.
    pub step: Step,
    /// When round 0 began, or is to begin.
    pub start_time: Timestamp,
    /// When it last waited for transactions. No block was due until then.
    pub idle_until: Option<Timestamp>,
    /// How many rounds beyond the next hold votes.
    pub far_rounds: usize,
    /// When the last block was decided.
    pub commit_time: Timestamp,
    /// The validators, rotated to this round. Always present.
    pub validators: Option<Arc<ValidatorSet>>,
    /// The validators of the last block.
    pub last_validators: Option<Arc<ValidatorSet>>,
    /// This round's proposal.
    pub proposal: Option<Proposal>,
    /// Its block, once whole.
    pub proposal_block: Option<BlockId>,
    /// Which parts of its block are here.
    pub proposal_parts: Vec<bool>,
    /// Those of the proposed, locked and valid blocks that are whole.
    pub blocks: Vec<Arc<Block>>,
    /// The lock, and its round.
    pub locked: Option<(Round, BlockId)>,
    /// The block to propose again, and its round.
    pub valid: Option<(Round, BlockId)>,
    /// The round that decided.
    pub commit_round: Option<Round>,
    /// The prevotes and precommits of each round, from 0 to one past the present.
    pub rounds: Vec<(VotesView, VotesView)>,
    /// The precommits for the last block.
    pub last_commit: Option<VotesView>,
    /// The connected peers.
    pub peers: Vec<(Peer, PeerView)>,
    /// This node's validator key.
    pub address: Address,
    /// Whether consensus rests for block sync.
    pub is_syncing: bool,
    /// The time of the last block, or of genesis.
    pub last_block_time: Timestamp,
    /// What consensus has asked for and not been given, oldest first.
    pub awaited: Vec<Awaited>,
    /// The last few setbacks, oldest first.
    pub setbacks: Vec<(Height, Round, Setback)>,
}

/// How often the application said yes and no.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Verdicts {
    /// Yes.
    pub accepted: u64,
    /// No.
    pub rejected: u64,
}

/// The seconds from a proposal's timestamp to a vote's. Clocks differ, so they may be negative.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct VoteDelays {
    /// To the prevote that made over two thirds.
    pub prevote_quorum: Option<f64>,
    /// To the last prevote, when every validator cast one.
    pub all_prevotes: Option<f64>,
    /// To the precommit that made over two thirds.
    pub precommit_quorum: Option<f64>,
}

/// What consensus has counted since it started, of things that no event tells.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConsensusMetrics {
    /// The blocks that it built to propose.
    pub proposals_built: u64,
    /// The verdicts on proposals.
    pub proposals: Verdicts,
    /// The verdicts on vote extensions.
    pub extensions: Verdicts,
    /// The block parts from each connected peer.
    pub parts_by_peer: Vec<(PeerId, u64)>,
    /// All block parts received.
    pub parts: u64,
    /// Those that it lacked.
    pub new_parts: u64,
    /// Those of the present height that it had.
    pub duplicate_parts: u64,
    /// The size of the messages with those, or with parts of committed blocks.
    pub duplicate_part_bytes: u64,
    /// The votes received that it had.
    pub duplicate_votes: u64,
    /// The size of their messages.
    pub duplicate_vote_bytes: u64,
    /// The prevotes received for an earlier height or round.
    pub late_prevotes: u64,
    /// The same for precommits.
    pub late_precommits: u64,
    /// The precommits for the last block when the pause after it ended, and their share of the power.
    pub last_precommits: Option<(usize, f64)>,
    /// The latest delays for each proposer.
    pub delays: BTreeMap<Address, VoteDelays>,
}

/// What consensus is told and asked.
#[derive(Debug)]
#[non_exhaustive]
pub enum ConsensusMessage {
    /// Block sync began or ended. While it lasts, consensus rests. At its end, consensus takes up the
    /// height that the store has reached.
    Syncing(bool),
    /// Asks for a snapshot.
    #[non_exhaustive]
    Inspect {
        /// Takes it.
        reply: Reply<Box<ConsensusView>>,
    },
    /// Asks for its counts. One that keeps none drops the reply.
    #[non_exhaustive]
    Figures {
        /// Takes them.
        reply: Reply<Box<ConsensusMetrics>>,
    },
    /// News from the network. What comes on a channel that CometBFT lacks may be ignored.
    Peer(PeerEvent),
}

impl From<PeerEvent> for ConsensusMessage {
    fn from(event: PeerEvent) -> Self {
        Self::Peer(event)
    }
}

impl Message for ConsensusMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Syncing(_) => "Syncing",
            Self::Inspect { .. } => "Inspect",
            Self::Figures { .. } => "Figures",
            Self::Peer(event) => event.kind(),
        }
    }

    fn lane(&self) -> Lane {
        match self {
            Self::Inspect { .. }
            | Self::Figures { .. }
            | Self::Peer(PeerEvent::Received { channel: DATA_CHANNEL, .. }) => Lane::Bulk,
            _ => Lane::Control,
        }
    }

    fn overflow(&self) -> Overflow {
        if matches!(self, Self::Syncing(_)) { Overflow::Replace(0) } else { Overflow::Wait }
    }

    fn size(&self) -> usize {
        if let Self::Peer(event) = self { event.size() } else { 0 }
    }

    fn tags(&self) -> Tags {
        if let Self::Peer(event) = self { event.tags() } else { Tags::default() }
    }

    fn is_abandoned(&self) -> bool {
        matches!(self, Self::Inspect { reply } if reply.is_abandoned())
            || matches!(self, Self::Figures { reply } if reply.is_abandoned())
    }
}

role!(
    /// The handle of consensus.
    Consensus(ConsensusMessage), "consensus", Capacity::new(8192, 32 * MIB)
);

impl Consensus {
    /// See [`ConsensusMessage::Figures`].
    pub fn metrics(&self) -> impl Answer<Box<ConsensusMetrics>> + use<> {
        self.0.call(PROMPTLY, |reply| ConsensusMessage::Figures { reply })
    }

    /// The earlier name of [`Self::metrics`].
    #[deprecated(note = "use `metrics`")]
    pub fn figures(&self) -> impl Answer<Box<ConsensusMetrics>> + use<> {
        self.metrics()
    }

    /// See [`ConsensusMessage::Inspect`].
    pub fn inspect(&self) -> impl Answer<Box<ConsensusView>> + use<> {
        self.0.call(PROMPTLY, |reply| ConsensusMessage::Inspect { reply })
    }
}

/// The earlier name of [`ConsensusMetrics`].
#[deprecated(note = "use `ConsensusMetrics`")]
pub type ConsensusFigures = ConsensusMetrics;
