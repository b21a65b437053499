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
//! [`NodeBuilder`] also replaces, wraps and adds actors, and [`contract`] tests a replacement.

mod apps;
mod builder;
mod built_in;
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
pub use troupe_messages as messages;
pub use troupe_router::{Link, MemoryNetwork, MemoryTransport, Transport};
pub use troupe_runtime as runtime;
