//! A tamper-evident, versioned store of objects and their code, as an [`Application`](troupe_abci::Application).
//!
//! The rules and the queries are pure functions of a view of the state. A node runs them on its database, and a
//! client runs the same queries on the entries that a node has proven.
//!
//! The formats in `docs/ledger.md` are kept from release to release. This crate's Rust API is only for the node
//! and its tests.

mod app;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod names;
mod proof;
mod query;
mod record;
mod refusal;
mod restore;
mod rules;
mod snapshots;
mod state;
mod store;
#[doc(hidden)]
pub mod testing;
mod tree;
mod tx;
mod verified;

pub use app::Ledger;
pub use names::{Account, Digest, Reference, ValidatorKey};
pub use proof::verify;
pub use query::{MAX_PAGE, Query};
pub use refusal::{Code, Error, Refusal};
pub use snapshots::SnapshotSettings;
pub use tx::{Action, MAX_TX_BYTES, Transaction};
