//! The built-in applications.

mod kvstore;

pub(crate) use kvstore::KvStore;

/// Accepts every transaction and remembers nothing, so the node replays the whole chain at each start.
pub(crate) struct Noop;

impl troupe_abci::Application for Noop {}
