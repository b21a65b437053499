//! The executor builds, judges and applies blocks. It alone changes the chain's state.
//!
//! A question about a height that has since been applied is answered with `None`.
//!
//! # Duties to the other roles
//!
//! - Call `state_sync.restore()` before the handshake with the application, and give an empty store its first
//!   state with `Begin`.
//! - For each block, send the store `SaveBlock` and then `SaveOutcome`, and pause the mempool, before the
//!   application commits. Hold `life.uninterrupted()` from `FinalizeBlock` through `Commit`, so that a stop
//!   waits for the block.
//! - After the commit, send `Update` to the mempool and the evidence pool, `Prune` to the store, and
//!   `Event::Block` to the event bus. A paused mempool checks nothing until its `Update`.

use std::sync::Arc;

use bytes::Bytes;
use troupe_runtime::{Capacity, Message, NO_DEADLINE, Reply, Tags};

use crate::Answer;
use crate::chain::{Address, Block, Commit, Height, State, Vote};
use crate::role::{MIB, role};

/// What a proposed block is worth.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It follows the chain's rules, and the application, if asked, accepts it.
    Accepted,
    /// It follows the chain's rules, but this node will not prevote it.
    Declined(String),
    /// It breaks the chain's rules.
    Invalid(String),
}

/// Where a decided block comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// This node's consensus.
    Consensus,
    /// A peer, by block sync.
    BlockSync,
}

/// What the executor is asked.
#[derive(Debug)]
#[non_exhaustive]
pub enum ExecutorMessage {
    /// Builds a block to propose.
    #[non_exhaustive]
    Build {
        /// Its height.
        height: Height,
        /// This validator.
        proposer: Address,
        /// The verified commit of the block before, with extensions.
        last_commit: Option<Arc<Commit>>,
        /// Takes the block.
        reply: Reply<Option<Arc<Block>>>,
    },
    /// Judges a proposed block.
    #[non_exhaustive]
    Judge {
        /// The block.
        block: Arc<Block>,
        /// Whether to call `ProcessProposal` too.
        ask_application: bool,
        /// Precommits for the block before that need no second check.
        verified: Option<Arc<Commit>>,
        /// Takes the verdict.
        reply: Reply<Option<Verdict>>,
    },
    /// Asks the application to extend this validator's precommit.
    #[non_exhaustive]
    Extend {
        /// The block precommitted.
        block: Arc<Block>,
        /// Takes the extension.
        reply: Reply<Option<Bytes>>,
    },
    /// Asks the application about another validator's extension.
    #[non_exhaustive]
    VerifyExtension {
        /// The precommit.
        vote: Arc<Vote>,
        /// Takes whether it is accepted.
        reply: Reply<Option<bool>>,
    },
    /// Stores, executes and commits a decided block. One that is already applied changes nothing, and
    /// one that is invalid halts the node.
    #[non_exhaustive]
    Apply {
        /// The block, at most one above the state.
        block: Arc<Block>,
        /// Its commit, which the sender has verified, with extensions if they are enabled.
        commit: Arc<Commit>,
        /// The commit in the block, or another for the block before, if the sender has verified one.
        verified: Option<Arc<Commit>>,
        /// Who sends it.
        source: Source,
        /// Takes the executor's state afterwards.
        reply: Reply<Arc<State>>,
    },
}

impl Message for ExecutorMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Build { .. } => "Build",
            Self::Judge { .. } => "Judge",
            Self::Extend { .. } => "Extend",
            Self::VerifyExtension { .. } => "VerifyExtension",
            Self::Apply { .. } => "Apply",
        }
    }

    fn size(&self) -> usize {
        match self {
            Self::Build { .. } => 0,
            Self::Judge { block, .. } | Self::Extend { block, .. } | Self::Apply { block, .. } => {
                block.encoded().len()
            }
            Self::VerifyExtension { vote, .. } => {
                vote.extension.as_ref().map_or(0, |extension| extension.data.len())
            }
        }
    }

    fn tags(&self) -> Tags {
        match self {
            Self::Build { height, .. } => Tags::at(*height, None),
            Self::Judge { block, .. } | Self::Extend { block, .. } => Tags::at(block.height(), None),
            Self::VerifyExtension { vote, .. } => Tags::at(vote.height, Some(vote.round)),
            Self::Apply { commit, .. } => Tags::at(commit.height, Some(commit.round)),
        }
    }

    fn is_abandoned(&self) -> bool {
        match self {
            Self::Build { reply, .. } => reply.is_abandoned(),
            Self::Judge { reply, .. } => reply.is_abandoned(),
            Self::Extend { reply, .. } => reply.is_abandoned(),
            Self::VerifyExtension { reply, .. } => reply.is_abandoned(),
            Self::Apply { reply, .. } => reply.is_abandoned(),
        }
    }
}

role!(
    /// The handle of the executor.
    Executor(ExecutorMessage), "executor", Capacity::new(4096, 512 * MIB)
);

impl Executor {
    /// See [`ExecutorMessage::Build`].
    pub fn build(
        &self,
        height: Height,
        proposer: Address,
        last_commit: Option<Arc<Commit>>,
    ) -> impl Answer<Option<Arc<Block>>> + use<> {
        self.0.call(NO_DEADLINE, move |reply| ExecutorMessage::Build { height, proposer, last_commit, reply })
    }

    /// See [`ExecutorMessage::Judge`].
    pub fn judge(
        &self,
        block: Arc<Block>,
        ask_application: bool,
        verified: Option<Arc<Commit>>,
    ) -> impl Answer<Option<Verdict>> + use<> {
        self.0.call(NO_DEADLINE, move |reply| ExecutorMessage::Judge {
            block,
            ask_application,
            verified,
            reply,
        })
    }

    /// See [`ExecutorMessage::Extend`].
    pub fn extend(&self, block: Arc<Block>) -> impl Answer<Option<Bytes>> + use<> {
        self.0.call(NO_DEADLINE, |reply| ExecutorMessage::Extend { block, reply })
    }

    /// See [`ExecutorMessage::VerifyExtension`].
    pub fn verify_extension(&self, vote: Arc<Vote>) -> impl Answer<Option<bool>> + use<> {
        self.0.call(NO_DEADLINE, |reply| ExecutorMessage::VerifyExtension { vote, reply })
    }

    /// See [`ExecutorMessage::Apply`].
    pub fn apply(
        &self,
        block: Arc<Block>,
        commit: Arc<Commit>,
        verified: Option<Arc<Commit>>,
        source: Source,
    ) -> impl Answer<Arc<State>> + use<> {
        self.0.call(NO_DEADLINE, move |reply| ExecutorMessage::Apply {
            block,
            commit,
            verified,
            source,
            reply,
        })
    }
}
