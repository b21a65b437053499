//! Troupe's vocabulary: the values of a chain, and the messages of each role.
//!
//! A role's module holds its message type, which an actor handles to fill the role, and a handle
//! whose methods send those messages.

pub mod abci;
pub mod block_pool;
pub mod chain;
pub mod consensus;
pub mod event_bus;
pub mod evidence_pool;
pub mod executor;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
pub mod indexer;
#[doc(hidden)]
pub mod json;
pub mod mempool;
pub mod peer;
pub mod peer_manager;
pub mod query;
mod role;
pub mod roles;
pub mod router;
pub mod signer;
pub mod state_sync;
pub mod store;
#[doc(hidden)]
pub mod testing;

pub use role::Answer;

/// The CometBFT release that Troupe stands in for. Clients and applications pick their dialect by it.
pub const COMETBFT_VERSION: &str = "0.38.27";
/// The version of the peer protocol.
pub const P2P_PROTOCOL: u64 = 8;
/// The version of the application protocol.
pub const ABCI_VERSION: &str = "2.0.0";
