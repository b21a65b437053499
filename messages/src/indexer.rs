//! The indexer finds transactions and blocks by their events. It gives positions in the store.
//!
//! An answer covers every block that had been executed when the question came, or is an error.
//!
//! # Duties to the other roles
//!
//! - Catch up from the store after a restart, so that an answer covers every executed block.

use troupe_runtime::{Capacity, Message, NO_DEADLINE, Reply};

use crate::Answer;
use crate::chain::{Hash, Height};
use crate::query::Query;
use crate::role::{MIB, role};

/// Where a transaction is. For a block, the index is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    /// The block.
    pub height: Height,
    /// The place among its transactions.
    pub index: u32,
}

/// What a search looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// Transactions, by their events.
    Txs,
    /// Blocks, by the events outside their transactions.
    Blocks,
}

/// A query, and the part of its matches that is wanted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Search {
    /// What to look for.
    pub subject: Subject,
    /// What it must match.
    pub query: Query,
    /// Whether the latest comes first.
    pub descending: bool,
    /// How many matches to pass over.
    pub skip: u64,
    /// The most matches to give.
    pub take: usize,
}

impl Search {
    /// A search for the earliest `take` matches.
    pub fn new(subject: Subject, query: Query, take: usize) -> Self {
        Self { subject, query, descending: false, skip: 0, take }
    }
}

/// What a search found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Page {
    /// The wanted matches, in the wanted order.
    pub positions: Vec<Position>,
    /// The number of all matches.
    pub total: u64,
}

/// Why the indexer has no exact answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum IndexError {
    /// It keeps no index, or one that only other programs read.
    #[error("this node's index cannot be searched")]
    Unsupported,
    /// It did not catch up in time.
    #[error(
        "the index has reached height {indexed}, but the chain is at {executed}; ask again once it has caught up"
    )]
    Behind {
        /// The last indexed height.
        indexed: Height,
        /// The last executed height.
        executed: Height,
    },
    /// Any other cause, in words for the client.
    #[error("{0}")]
    Failed(String),
}

/// What the indexer is asked. It stops working on a question whose caller has gone.
#[derive(Debug)]
#[non_exhaustive]
pub enum IndexerMessage {
    /// Asks where a transaction was last committed.
    #[non_exhaustive]
    FindTx {
        /// Its hash.
        hash: Hash,
        /// Takes its position, if it has one.
        reply: Reply<Result<Option<Position>, IndexError>>,
    },
    /// Asks for a page of matches.
    #[non_exhaustive]
    Search {
        /// The question.
        search: Search,
        /// Takes the page.
        reply: Reply<Result<Page, IndexError>>,
    },
}

impl Message for IndexerMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::FindTx { .. } => "FindTx",
            Self::Search { .. } => "Search",
        }
    }

    fn is_abandoned(&self) -> bool {
        match self {
            Self::FindTx { reply, .. } => reply.is_abandoned(),
            Self::Search { reply, .. } => reply.is_abandoned(),
        }
    }
}

role!(
    /// The handle of the indexer. Its calls have no deadline: to give up, drop the future.
    Indexer(IndexerMessage), "indexer", Capacity::new(1024, MIB)
);

impl Indexer {
    /// See [`IndexerMessage::FindTx`].
    pub fn find_tx(&self, hash: Hash) -> impl Answer<Result<Option<Position>, IndexError>> + use<> {
        self.0.call(NO_DEADLINE, move |reply| IndexerMessage::FindTx { hash, reply })
    }

    /// See [`IndexerMessage::Search`].
    pub fn search(&self, search: Search) -> impl Answer<Result<Page, IndexError>> + use<> {
        self.0.call(NO_DEADLINE, |reply| IndexerMessage::Search { search, reply })
    }
}
