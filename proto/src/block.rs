//! CometBFT's block message, with transactions that share the buffer they were decoded from.

use bytes::Bytes;

use crate::comet::types::{Commit, EvidenceList, Header};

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

/// Decodes from a [`Block`] the commit alone, skipping the rest.
#[derive(Clone, PartialEq, prost::Message)]
pub struct LastCommitOnly {
    /// See [`Block::last_commit`].
    #[prost(message, optional, tag = "4")]
    pub last_commit: Option<Commit>,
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

/// Decodes from a [`Block`] what it takes to authenticate it, leaving the bulk alone.
#[derive(Clone, PartialEq, prost::Message)]
pub struct Outline {
    /// See [`Block::header`].
    #[prost(message, optional, tag = "1")]
    pub header: Option<Header>,
    /// [`Block::last_commit`], still encoded.
    #[prost(bytes = "bytes", tag = "4")]
    pub last_commit: Bytes,
}
