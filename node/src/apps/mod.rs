//! The built-in applications.

mod kvstore;
mod noop;

pub(crate) use kvstore::KvStore;
#[cfg(feature = "fuzzing")]
pub(crate) use kvstore::TXS as KVSTORE_TXS;
pub(crate) use noop::Noop;

/// Each reaches the disk at least this often, so that the blocks it would replay are never pruned.
const SYNC_HEIGHTS: i64 = 64;
