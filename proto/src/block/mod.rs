//! CometBFT's block message, with transactions that share the buffer they were decoded from.

mod plain;

use bytes::Bytes;

use crate::comet::types::{Commit, EvidenceList, Header};
use crate::lists::Malformed;

/// A whole block.
#[derive(Clone, PartialEq, prost::Message)]
pub struct Block {
    /// Always written.
    #[prost(message, optional, tag = "1")]
    pub header: Option<Header>,
    /// Always written.
    #[prost(message, optional, tag = "2")]
    pub data: Option<Txs>,
    /// Always written.
    #[prost(message, optional, tag = "3")]
    pub evidence: Option<EvidenceList>,
    /// Present but empty in the first block.
    #[prost(message, optional, tag = "4")]
    pub last_commit: Option<Commit>,
}

/// A list of transactions, as in a block or a mempool message.
#[derive(Clone, PartialEq, prost::Message)]
pub struct Txs {
    /// The transactions, in order.
    #[prost(bytes = "bytes", repeated, tag = "1")]
    pub txs: Vec<Bytes>,
}

/// Decodes from a [`Block`] all but its transactions and evidence, which are read by [`lists`](crate::lists).
#[derive(Clone, PartialEq, prost::Message)]
pub struct Ends {
    /// See [`Block::header`].
    #[prost(message, optional, tag = "1")]
    pub header: Option<Header>,
    /// See [`Block::last_commit`].
    #[prost(message, optional, tag = "4")]
    pub last_commit: Option<Commit>,
}

/// Any encoding of a block that CometBFT reads, as one that prost reads the same way.
pub fn plainly(block: &[u8]) -> Result<Bytes, Malformed> {
    plain::of(block, plain::BLOCK).map(Bytes::from)
}

/// The same for its [`Ends`] alone.
pub fn plain_ends(block: &[u8]) -> Result<Bytes, Malformed> {
    plain::of(block, plain::ENDS).map(Bytes::from)
}
