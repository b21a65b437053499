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

mod apps;
mod builder;
mod cli;
mod config;
mod error;
mod home;
mod logging;
mod settings;
mod tree;

pub use builder::{Node, NodeBuilder};
pub use error::Error;
pub use troupe_abci::{Application, ApplicationError, Outcome, txs_that_fit};
pub use troupe_messages as messages;
pub use troupe_runtime as runtime;
