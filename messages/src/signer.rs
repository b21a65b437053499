//! The signer holds the validator's key, and never signs twice.
//!
//! # Duties to the other roles
//!
//! - Never sign two different messages for one height, round and step, nor one for an earlier step, even
//!   after a restart.
//! - Answer a repeated request with the first timestamp and signature. Consensus repeats requests when it
//!   replays its log.
//! - Report the last signature in `Identify`, or say that it cannot. Consensus uses it to notice a lost log.

use troupe_runtime::{Capacity, Message, NO_DEADLINE, Reply, Tags};

use crate::Answer;
use crate::chain::{Address, BlockId, Height, Proposal, PublicKey, Round, Vote, VoteKind};
use crate::role::{MIB, role};

/// The signer would not sign, because that could conflict with an earlier signature.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SignRefusal(pub String);

/// How far the signer has signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LastSigned {
    /// The height of the last signature.
    pub height: Height,
    /// Its round.
    pub round: Round,
    /// The block, if it was a precommit for one.
    pub precommitted: Option<BlockId>,
}

impl LastSigned {
    /// Describes a last signature.
    pub fn new(height: Height, round: Round, precommitted: Option<BlockId>) -> Self {
        Self { height, round, precommitted }
    }
}

/// Who the signer is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Identity {
    /// The validator's key, unless the signer has never connected. It restarts once it has.
    pub pub_key: Option<PublicKey>,
    /// Its last signature, if it has made one.
    pub last_signed: Option<LastSigned>,
    /// Whether it can tell. A remote signer cannot.
    pub knows_its_past: bool,
}

impl Identity {
    /// Describes a signer.
    pub fn new(pub_key: PublicKey, last_signed: Option<LastSigned>) -> Self {
        Self { pub_key: Some(pub_key), last_signed, knows_its_past: true }
    }

    /// Describes a signer that cannot tell what it has signed.
    pub fn without_past(pub_key: Option<PublicKey>) -> Self {
        Self { pub_key, last_signed: None, knows_its_past: false }
    }

    /// The validator's address, or one that no validator has.
    pub fn address(&self) -> Address {
        self.pub_key.as_ref().map(PublicKey::address).unwrap_or_default()
    }
}

/// What the signer is asked. Asked again for the same thing at a later time, it answers with the
/// first time and signature.
#[derive(Debug)]
#[non_exhaustive]
pub enum SignerMessage {
    /// Asks who signs.
    #[non_exhaustive]
    Identify {
        /// Takes the answer.
        reply: Reply<Identity>,
    },
    /// Signs a vote, and its extension if it has one.
    #[non_exhaustive]
    SignVote {
        /// The vote, unsigned.
        vote: Vote,
        /// Takes it signed, once that is durably noted.
        reply: Reply<Result<Vote, SignRefusal>>,
    },
    /// Signs a proposal.
    #[non_exhaustive]
    SignProposal {
        /// The proposal, unsigned.
        proposal: Proposal,
        /// Takes it signed, once that is durably noted.
        reply: Reply<Result<Proposal, SignRefusal>>,
    },
}

fn tags(height: Height, round: Round, block: Option<BlockId>) -> Tags {
    let mut tags = Tags::at(height, Some(round));
    tags.fingerprint = block.map_or(0, |id| id.hash.subject());
    tags
}

impl Message for SignerMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Identify { .. } => "Identify",
            Self::SignVote { vote, .. } if vote.kind == VoteKind::Prevote => "SignPrevote",
            Self::SignVote { .. } => "SignPrecommit",
            Self::SignProposal { .. } => "SignProposal",
        }
    }

    fn tags(&self) -> Tags {
        match self {
            Self::Identify { .. } => Tags::default(),
            Self::SignVote { vote, .. } => tags(vote.height, vote.round, vote.block_id),
            Self::SignProposal { proposal, .. } => {
                tags(proposal.height, proposal.round, Some(proposal.block_id))
            }
        }
    }

    fn is_abandoned(&self) -> bool {
        match self {
            Self::Identify { reply } => reply.is_abandoned(),
            Self::SignVote { reply, .. } => reply.is_abandoned(),
            Self::SignProposal { reply, .. } => reply.is_abandoned(),
        }
    }
}

role!(
    /// The handle of the signer.
    Signer(SignerMessage), "signer", Capacity::new(16, 16 * MIB)
);

impl Signer {
    /// See [`SignerMessage::Identify`].
    pub fn identify(&self) -> impl Answer<Identity> + use<> {
        self.0.call(NO_DEADLINE, |reply| SignerMessage::Identify { reply })
    }

    /// See [`SignerMessage::SignVote`].
    pub fn sign_vote(&self, vote: Vote) -> impl Answer<Result<Vote, SignRefusal>> + use<> {
        self.0.call(NO_DEADLINE, |reply| SignerMessage::SignVote { vote, reply })
    }

    /// See [`SignerMessage::SignProposal`].
    pub fn sign_proposal(&self, proposal: Proposal) -> impl Answer<Result<Proposal, SignRefusal>> + use<> {
        self.0.call(NO_DEADLINE, |reply| SignerMessage::SignProposal { proposal, reply })
    }
}
