//! Troupe's router: transports, connections and channels.
//!
//! [`RouterActor`] accepts and dials over a [`Transport`], shakes hands as CometBFT does, asks the peer
//! manager about each newcomer, and runs one actor for each connection.

mod actor;
mod allowance;
mod connection;
mod flow;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod handshake;
mod inbox;
mod memory;
mod outbox;
mod relay;
mod settings;
mod tcp;
mod traffic;
mod transport;

pub use actor::RouterActor;
pub use memory::{MemoryNetwork, MemoryTransport};
pub use settings::Settings;
pub use tcp::TcpTransport;
pub use transport::{Link, Transport};
