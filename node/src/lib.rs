//! A BFT validator node of supervised actors, compatible with CometBFT.
//!
//! To run an application in the node's process, with the whole `troupe` command line:
//!
//! ```no_run
//! use troupe_node::{Application, NodeBuilder};
//!
//! struct AcceptAll;
//! impl Application for AcceptAll {}
//!
//! fn main() -> std::process::ExitCode {
//!     NodeBuilder::new().application(|_data_dir| Ok(AcceptAll)).run_command_line()
//! }
//! ```
//!
//! # What is meant for users
//!
//! `use troupe_node::prelude::*` brings in what most programs need.
//!
//! | To | Use |
//! |---|---|
//! | Run a node or an application | [`NodeBuilder`], [`Node`], [`Application`] |
//! | Replace or wrap an actor | [`role`], [`Setup`], and the role's module in [`messages`], which lists its duties |
//! | Reuse one of Troupe's actors, or change the mempool's order | [`built_in`] |
//! | Test a replacement | [`contract`] |
//! | Add an actor | [`Extension`] |
//! | Write a contract for the built-in ledger | [`ledger_contract`] |
//! | Reach peers by something other than TCP | [`Transport`], [`MemoryNetwork`] |
//!
//! In [`messages`], the roles' modules, `chain` and `peer` are for users. In [`runtime`], an actor needs
//! `Fault`, `Life`, `Mailbox`, `Capacity`, `Message`, `Reply`, `CallError`, `Serial`, `SerialActor` and
//! `spawn`, and a program watches its node through `TreeHandle`. The rest of those two crates, such as the
//! supervisors and the flight recorder, is public because Troupe's own crates share it. The other `troupe-*`
//! crates are internal: depend only on this one.

mod apps;
mod builder;
pub mod built_in;
mod child;
mod cli;
mod config;
pub mod contract;
mod error;
mod extension;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod home;
mod logging;
mod migration;
mod monitoring;
mod node;
pub mod prelude;
mod registry;
mod release;
pub mod role;
mod settings;
mod setup;
mod state_sync;
mod tree;

pub use actix;
pub use builder::NodeBuilder;
pub use error::Error;
pub use extension::Extension;
pub use node::Node;
pub use serde_json;
pub use setup::Setup;
pub use troupe_abci::{Application, ApplicationError, Outcome, txs_that_fit};
pub use troupe_ledger_contract as ledger_contract;
pub use troupe_messages as messages;
pub use troupe_router::{Link, MemoryNetwork, MemoryTransport, Transport};
pub use troupe_runtime as runtime;
