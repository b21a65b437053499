//! The built-in applications.

mod kvstore;
mod noop;

pub(crate) use kvstore::KvStore;
#[cfg(feature = "fuzzing")]
pub(crate) use kvstore::TXS as KVSTORE_TXS;
pub(crate) use noop::Noop;
