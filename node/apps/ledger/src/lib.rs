//! A tamper-evident, versioned store of objects and of the contracts that run them, as an
//! [`Application`](troupe_abci::Application).
//!
//! The rules and the queries are pure functions of a view of the state. A node runs them on its database, and a
//! client runs the same queries on the entries that a node has proven.
//!
//! The formats in `docs/ledger.md` and `docs/contracts.md` are kept from release to release. This crate's Rust API
//! is only for the node and its tests.

mod admission;
mod app;
mod base58;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod limits;
mod names;
mod proof;
mod proposal;
mod query;
mod record;
mod refusal;
mod responses;
mod restore;
mod rules;
mod runner;
mod snapshots;
mod state;
mod store;
mod terms;
#[doc(hidden)]
pub mod testing;
mod trace;
mod tree;
mod tx;
mod verified;

pub use app::Ledger;
pub use limits::MAX_FUEL;
pub use names::{Account, Digest, Reference, ValidatorKey};
pub use proof::verify;
pub use query::{MAX_PAGE, Query};
pub use refusal::{Code, Error, Refusal};
pub use runner::{Builtins, Runner, WASM, assemble};
pub use snapshots::SnapshotSettings;
pub use terms::{Fees, Offer, TermsChange};
pub use tx::{Action, Invocation, MAX_TX_BYTES, Target, Transaction};
