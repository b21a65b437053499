//! The messages of the two channels that only Troupe nodes share.
//!
//! A kind of message that a release does not know is passed over. Sets are bitmaps, lowest bit first, and
//! lists of transactions are the first 16 bytes of each one's hash, joined.

use bytes::Bytes;

use crate::comet::types::{PartSetHeader, Proposal};

/// The channel of [`Consensus`] messages.
pub const CONSENSUS_CHANNEL: u8 = 0x2f;
/// The channel of [`Mempool`] messages.
pub const MEMPOOL_CHANNEL: u8 = 0x37;

/// A node has a channel whichever actor fills the role, so an actor says when it is the one that listens.
#[derive(Clone, Copy, PartialEq, prost::Message)]
pub struct Hello {
    /// Whether it answers the other side's.
    #[prost(bool, tag = "1")]
    pub is_answer: bool,
}

/// The votes of one kind and round that the sender has.
#[derive(Clone, PartialEq, prost::Message)]
pub struct Votes {
    /// Their height.
    #[prost(uint64, tag = "1")]
    pub height: u64,
    /// Their round.
    #[prost(uint32, tag = "2")]
    pub round: u32,
    /// Their `SignedMsgType`.
    #[prost(int32, tag = "3")]
    pub kind: i32,
    /// The set of validators.
    #[prost(bytes = "bytes", tag = "4")]
    pub voters: Bytes,
}

/// What is said of one block. Each kind of message uses a few fields.
#[derive(Clone, PartialEq, prost::Message)]
pub struct OfBlock {
    /// Its height.
    #[prost(uint64, tag = "1")]
    pub height: u64,
    /// Names its encoding.
    #[prost(message, optional, tag = "2")]
    pub parts: Option<PartSetHeader>,
    /// The round of its proposal.
    #[prost(uint32, tag = "3")]
    pub round: u32,
    /// The round that its proposal points to.
    #[prost(uint32, optional, tag = "4")]
    pub pol_round: Option<u32>,
    /// Its proposal.
    #[prost(message, optional, tag = "5")]
    pub proposal: Option<Proposal>,
    /// The block, encoded as if it had no transactions.
    #[prost(bytes = "bytes", tag = "6")]
    pub shell: Bytes,
    /// Some of its transactions: as a list, as a set, or as an encoded [`Txs`](crate::block::Txs). Or a set of
    /// its parts.
    #[prost(bytes = "bytes", tag = "7")]
    pub txs: Bytes,
}

/// What consensus says.
#[derive(Clone, PartialEq, prost::Oneof)]
pub enum Consensus {
    /// It speaks this protocol.
    #[prost(message, tag = "1")]
    Hello(Hello),
    /// The set of validators whose votes and blocks it gets sooner from another peer.
    #[prost(bytes = "bytes", tag = "2")]
    Spare(Bytes),
    /// It has these votes.
    #[prost(message, tag = "3")]
    HasVotes(Votes),
    /// It has the round's proposal, and the whole block.
    #[prost(message, boxed, tag = "4")]
    HasBlock(Box<OfBlock>),
    /// The shell, the list of transactions, and perhaps the proposal.
    #[prost(message, boxed, tag = "5")]
    Compact(Box<OfBlock>),
    /// It lacks this set of a compact block's transactions.
    #[prost(message, boxed, tag = "6")]
    Lacks(Box<OfBlock>),
    /// Those transactions.
    #[prost(message, boxed, tag = "7")]
    Rest(Box<OfBlock>),
    /// Either side gives the compact block up for ordinary parts.
    #[prost(message, boxed, tag = "8")]
    UseParts(Box<OfBlock>),
    /// It takes part in the cascade of each block that has at least this many parts.
    #[prost(uint32, tag = "9")]
    Cascade(u32),
    /// It has this set of the round's block's parts.
    #[prost(message, boxed, tag = "10")]
    HasParts(Box<OfBlock>),
    /// It asks for this set of them.
    #[prost(message, boxed, tag = "11")]
    WantParts(Box<OfBlock>),
}

/// One message of [`CONSENSUS_CHANNEL`].
#[derive(Clone, PartialEq, prost::Message)]
pub struct ConsensusEnvelope {
    /// `None` for an unknown kind. Field 15 is taken by [`discovery`](crate::discovery).
    #[prost(oneof = "Consensus", tags = "1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11")]
    pub message: Option<Consensus>,
}

/// What the mempool says. The bodies of transactions go on CometBFT's channel.
#[derive(Clone, PartialEq, prost::Oneof)]
pub enum Mempool {
    /// It speaks this protocol.
    #[prost(message, tag = "1")]
    Hello(Hello),
    /// It makes way for a mempool that may not.
    #[prost(message, tag = "2")]
    Goodbye(()),
    /// It has this list.
    #[prost(bytes = "bytes", tag = "3")]
    Have(Bytes),
    /// It asks for this list.
    #[prost(bytes = "bytes", tag = "4")]
    Want(Bytes),
    /// It will not send this list, which it was asked for.
    #[prost(bytes = "bytes", tag = "5")]
    Gone(Bytes),
}

/// One message of [`MEMPOOL_CHANNEL`].
#[derive(Clone, PartialEq, prost::Message)]
pub struct MempoolEnvelope {
    /// `None` for an unknown kind.
    #[prost(oneof = "Mempool", tags = "1, 2, 3, 4, 5")]
    pub message: Option<Mempool>,
}
