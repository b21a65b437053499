//! A proposer's signed choice of block for a round.

use bytes::Bytes;
use prost::Message;
use troupe_proto::comet::types as pb;

use super::keys::signature_from_proto;
use super::{BlockId, Height, Invalid, Round, Timestamp, required, unsigned};
use crate::ensure;

const PROPOSAL_TYPE: i32 = pb::SignedMsgType::Proposal as i32;

/// Names the block of a round. The block itself travels in parts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proposal {
    /// The height proposed for.
    pub height: Height,
    /// The round proposed in.
    pub round: Round,
    /// An earlier round in which over two thirds prevoted this block.
    pub pol_round: Option<Round>,
    /// The block.
    pub block_id: BlockId,
    /// The proposer's clock; with proposer-based timestamps, the block's time.
    pub timestamp: Timestamp,
    /// The signature over [`Proposal::sign_bytes`].
    pub signature: Bytes,
}

impl Proposal {
    /// A proposal still to be signed.
    pub fn new(
        height: Height,
        round: Round,
        pol_round: Option<Round>,
        block_id: BlockId,
        timestamp: Timestamp,
    ) -> Self {
        Self { height, round, pol_round, block_id, timestamp, signature: Bytes::new() }
    }

    /// What the proposer signs.
    pub fn sign_bytes(&self, chain_id: &str) -> Vec<u8> {
        let canonical = pb::CanonicalProposal {
            r#type: PROPOSAL_TYPE,
            height: self.height as i64,
            round: self.round.into(),
            pol_round: self.pol_round.map_or(-1, i64::from),
            block_id: Some(self.block_id.canonical()),
            timestamp: Some(self.timestamp.to_proto()),
            chain_id: chain_id.into(),
        };
        canonical.encode_length_delimited_to_vec()
    }

    /// Checks the form of a signed proposal.
    pub fn from_proto(proposal: pb::Proposal) -> Result<Self, Invalid> {
        ensure!(proposal.r#type == PROPOSAL_TYPE, "a proposal has the type {}", proposal.r#type);
        ensure!(proposal.pol_round >= -1, "a proposal's POL round is {}", proposal.pol_round);
        Ok(Self {
            height: unsigned(proposal.height, "a proposal's height")?,
            round: unsigned(proposal.round, "a proposal's round")?,
            pol_round: proposal.pol_round.try_into().ok(),
            block_id: required(BlockId::from_proto(proposal.block_id.as_ref())?, "a proposal's block id")?,
            timestamp: Timestamp::from_proto(proposal.timestamp)?,
            signature: signature_from_proto(proposal.signature)?,
        })
    }

    /// The protobuf form.
    pub fn to_proto(&self) -> pb::Proposal {
        pb::Proposal {
            r#type: PROPOSAL_TYPE,
            height: self.height as i64,
            round: self.round as i32,
            pol_round: self.pol_round.map_or(-1, |round| round as i32),
            block_id: Some(BlockId::to_proto(Some(self.block_id))),
            timestamp: Some(self.timestamp.to_proto()),
            signature: self.signature.to_vec(),
        }
    }
}
