//! What goes into the state machine and what comes out.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use troupe_messages::chain::{Block, BlockId, Commit, Part, Proposal, Round, Vote};
use troupe_messages::consensus::{Setback, Step};
use troupe_messages::event_bus::RoundEvent;
use troupe_messages::executor::Verdict;
use troupe_messages::signer::LastSigned;

/// The waits of a round. The numbers are stored in the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Wait {
    /// For late precommits of the last height.
    Commit = 1,
    /// For transactions.
    Txs = 2,
    Propose = 3,
    Prevote = 4,
    Precommit = 5,
    /// For the proposer's clock to pass the last block's time.
    Clock = 6,
}

impl Wait {
    /// The name of the setting or value that limits this wait.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Commit => "timeout_commit",
            Self::Txs => "create_empty_blocks_interval",
            Self::Propose => "timeout_propose",
            Self::Prevote => "timeout_prevote",
            Self::Precommit => "timeout_precommit",
            Self::Clock => "last_block_time",
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Input {
    /// The machine begins or resumes, and asks again for all that it awaits.
    Start(Option<LastSigned>),
    /// This validator casts no more votes at this height.
    Abstain,
    /// A vote that this validator cast under CometBFT. These are verified, and come in order.
    Imported(Arc<Vote>),
    /// A wait ended. It may be stale.
    Elapsed(Round, Wait),

    // From peers, unverified.
    Proposal(Proposal),
    Part(Part),
    Vote(Arc<Vote>),
    /// A block that came compact, in place of its parts.
    Rebuilt(Arc<Block>),

    // Answers to requests.
    Built(Round, Arc<Block>),
    Judged {
        id: BlockId,
        for_prevote: Option<Round>,
        verdict: Verdict,
    },
    Extended(Round, Bytes),
    ExtensionChecked(Arc<Vote>, bool),
    SignedProposal(Proposal),
    SignedVote(Arc<Vote>),
    /// The signer would not sign what it was last asked.
    Refused,
}

/// Work for the shell, whose outcome comes back as an [`Input`].
#[derive(Clone, Debug)]
pub(crate) enum Request {
    Timer(Round, Wait, Duration),
    /// Waits for the mempool to have transactions, which ends [`Wait::Txs`] of round 0.
    AwaitTxs,
    Build(Round),
    /// Validates a block. `ProcessProposal` is called only when the verdict decides a prevote.
    Judge {
        block: Arc<Block>,
        for_prevote: Option<Round>,
        /// If set, a valid block is declined for this reason, and the application is not asked.
        objection: Option<Setback>,
    },
    Extend(Round, Arc<Block>),
    CheckExtension(Arc<Vote>),
    /// The log must be synced before this and [`Request::SignVote`] reach the signer.
    SignProposal(Proposal),
    SignVote(Vote),
    /// Ends the height.
    Apply(Arc<Block>, Arc<Commit>),
}

#[derive(Clone, Debug)]
pub(crate) enum Effect {
    Ask(Request),
    Event(Round, Step, RoundEvent),
    /// Why this node does not prevote the proposal, where no verdict says so.
    Setback(Round, Setback),
    /// A vote now counts.
    Counted(Arc<Vote>),
    /// One validator signed both of these conflicting votes.
    Conflict(Arc<Vote>, Arc<Vote>),
    /// The network decided bytes that are not a block.
    Undecodable(BlockId, String),
}
