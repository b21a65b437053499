//! Troupe's index of transactions and events: in redb, in PostgreSQL, or none.
//!
//! The index is derived. The event bus wakes it, and it reads whatever it lacks from the store.

mod actor;
mod kv;
mod psql;
mod sink;
mod source;

use std::path::PathBuf;

pub use actor::IndexerActor;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub use kv::fuzzing::SEARCHES;
pub use psql::Postgres;
pub use sink::{prune, reindex};

/// Where the index is kept.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Backend {
    /// Nowhere.
    Null,
    /// In this redb file.
    Kv(PathBuf),
    /// In PostgreSQL, for other programs to read.
    Psql(Postgres),
}
