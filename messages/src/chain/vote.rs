//! Prevotes, precommits and vote extensions.

use bytes::Bytes;
use prost::Message;
use troupe_proto::comet::types as pb;

use super::keys::signature_from_proto;
use super::{Address, BlockId, Height, Invalid, PublicKey, Round, SignatureBatch, Timestamp, unsigned};
use crate::ensure;

/// The two votes of a round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum VoteKind {
    /// The first.
    Prevote = 1,
    /// The second.
    Precommit = 2,
}

impl VoteKind {
    /// Reads protobuf's message type.
    pub fn from_proto(kind: i32) -> Result<Self, Invalid> {
        match kind {
            1 => Ok(Self::Prevote),
            2 => Ok(Self::Precommit),
            _ => Err(Invalid(format!("{kind} is not a type of vote"))),
        }
    }
}

/// What the application adds to a precommit for a block. It is signed apart from the vote.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Extension {
    /// The application's bytes, possibly none.
    pub data: Bytes,
    /// The signature over [`Vote::extension_sign_bytes`].
    pub signature: Bytes,
}

impl Extension {
    /// An extension still to be signed.
    pub fn unsigned(data: Bytes) -> Self {
        Self { data, signature: Bytes::new() }
    }

    pub(super) fn from_proto(data: Vec<u8>, signature: Vec<u8>) -> Result<Option<Self>, Invalid> {
        if data.is_empty() && signature.is_empty() {
            return Ok(None);
        }
        Ok(Some(Self { data: data.into(), signature: signature_from_proto(signature)? }))
    }

    pub(super) fn to_proto(extension: Option<&Self>) -> (Vec<u8>, Vec<u8>) {
        extension.map(|extension| (extension.data.to_vec(), extension.signature.to_vec())).unwrap_or_default()
    }
}

/// One validator's vote.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Vote {
    /// Prevote or precommit.
    pub kind: VoteKind,
    /// The height voted on.
    pub height: Height,
    /// The round voted in.
    pub round: Round,
    /// The block voted for, or nil.
    pub block_id: Option<BlockId>,
    /// The voter's clock.
    pub timestamp: Timestamp,
    /// The voter.
    pub validator_address: Address,
    /// The voter's place in the validator set.
    pub validator_index: u32,
    /// The signature over [`Vote::sign_bytes`].
    pub signature: Bytes,
    /// Present on precommits for a block, once the chain has turned extensions on.
    pub extension: Option<Extension>,
}

impl Vote {
    /// A vote with no voter, time or signature yet.
    pub fn new(kind: VoteKind, height: Height, round: Round, block_id: Option<BlockId>) -> Self {
        Self {
            kind,
            height,
            round,
            block_id,
            timestamp: Timestamp::ZERO,
            validator_address: Address::default(),
            validator_index: 0,
            signature: Bytes::new(),
            extension: None,
        }
    }

    /// What the voter signs.
    pub fn sign_bytes(&self, chain_id: &str) -> Vec<u8> {
        let canonical = pb::CanonicalVote {
            r#type: self.kind as i32,
            height: self.height as i64,
            round: self.round.into(),
            block_id: self.block_id.map(BlockId::canonical),
            timestamp: Some(self.timestamp.to_proto()),
            chain_id: chain_id.into(),
        };
        canonical.encode_length_delimited_to_vec()
    }

    /// What the voter signs for the extension.
    pub fn extension_sign_bytes(&self, chain_id: &str) -> Vec<u8> {
        let canonical = pb::CanonicalVoteExtension {
            extension: self.extension.as_ref().map(|extension| extension.data.to_vec()).unwrap_or_default(),
            height: self.height as i64,
            round: self.round.into(),
            chain_id: chain_id.into(),
        };
        canonical.encode_length_delimited_to_vec()
    }

    /// Its kind, and whether it is for nil, as traces show it.
    pub fn description(&self) -> &'static str {
        match (self.kind, self.block_id) {
            (VoteKind::Prevote, Some(_)) => "Prevote",
            (VoteKind::Prevote, None) => "NilPrevote",
            (VoteKind::Precommit, Some(_)) => "Precommit",
            (VoteKind::Precommit, None) => "NilPrecommit",
        }
    }

    /// Whether this is a precommit for a block, the only vote that can have an extension.
    pub fn can_be_extended(&self) -> bool {
        self.kind == VoteKind::Precommit && self.block_id.is_some()
    }

    /// Whether `key` made the signature, and the extension's if there is one.
    pub fn verify(&self, chain_id: &str, key: &PublicKey) -> bool {
        let mut batch = SignatureBatch::default();
        self.add_to_batch(chain_id, key, &mut batch);
        batch.verify()
    }

    /// Leaves the signatures that [`Vote::verify`] checks in `batch`.
    pub fn add_to_batch(&self, chain_id: &str, key: &PublicKey, batch: &mut SignatureBatch) {
        batch.add(key, &self.sign_bytes(chain_id), &self.signature);
        if let Some(extension) = &self.extension {
            batch.add(key, &self.extension_sign_bytes(chain_id), &extension.signature);
        }
    }

    /// Checks the form of a signed vote.
    pub fn from_proto(vote: pb::Vote) -> Result<Self, Invalid> {
        ensure!(vote.height > 0, "a vote's height is {}", vote.height);
        let vote = Self {
            kind: VoteKind::from_proto(vote.r#type)?,
            height: unsigned(vote.height, "a vote's height")?,
            round: unsigned(vote.round, "a vote's round")?,
            block_id: BlockId::from_proto(vote.block_id.as_ref())?,
            timestamp: Timestamp::from_proto(vote.timestamp)?,
            validator_address: vote.validator_address.as_slice().try_into()?,
            validator_index: unsigned(vote.validator_index, "a vote's validator index")?,
            signature: signature_from_proto(vote.signature)?,
            extension: Extension::from_proto(vote.extension, vote.extension_signature)?,
        };
        ensure!(
            vote.extension.is_none() || vote.can_be_extended(),
            "only a precommit for a block has an extension"
        );
        Ok(vote)
    }

    /// The protobuf form.
    pub fn to_proto(&self) -> pb::Vote {
        let (extension, extension_signature) = Extension::to_proto(self.extension.as_ref());
        pb::Vote {
            r#type: self.kind as i32,
            height: self.height as i64,
            round: self.round as i32,
            block_id: Some(BlockId::to_proto(self.block_id)),
            timestamp: Some(self.timestamp.to_proto()),
            validator_address: self.validator_address.to_vec(),
            validator_index: self.validator_index as i32,
            signature: self.signature.to_vec(),
            extension,
            extension_signature,
        }
    }
}
