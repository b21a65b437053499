//! Runs nodes and applications as real processes on loopback, for tests.
//!
//! It drives any binary that has CometBFT's `init` and `start` commands. What cannot be set up
//! panics, as a failed assertion would, and a failing test prints the logs of its processes.
//!
//! ```no_run
//! let home = troupe_harness::Home::init("target/debug/troupe");
//! home.set("proxy_app", "kvstore").set("consensus.timeout_commit", "10ms");
//! let mut node = home.start();
//! node.wait_for_height(1);
//! node.rpc.commit_tx(b"name=troupe");
//! assert_eq!(node.rpc.query(b"name"), b"troupe");
//! ```

mod home;
mod http;
mod node;
mod port;
mod process;
mod rpc;
mod scrape;
pub mod sdk;
mod wait;

pub use home::{Home, connect, network};
pub use http::Connection;
pub use node::Node;
pub use port::free_port;
pub use process::Process;
pub use rpc::{Rpc, RpcError, integer};
pub use scrape::{Sample, Scrape};
pub use wait::{PATIENCE, wait_for, wait_until};
