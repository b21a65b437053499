//! Troupe's admin socket, and what it makes of the flight recorder.
//!
//! A running node gives a [`Snapshot`] over its socket, and writes one to a file when it fails. All the
//! rest works on snapshots, from either source and from one node or several.

mod connections;
mod dump;
mod export;
mod facts;
mod gaps;
mod otlp;
mod path;
mod server;
mod snapshot;
mod socket;
mod timeline;
mod tx;
mod why;

pub use connections::ConnectionRow;
pub use dump::{write_dump, write_dump_with_log};
pub use export::{mermaid, perfetto};
pub use facts::{Facts, RoundFacts, Voter};
pub use gaps::{Gap, GapKind};
pub use otlp::{Collector, OtlpActor};
pub use path::{HeightTrace, Share};
pub use server::{AdminActor, Swapper};
pub use snapshot::{ActorRow, Line, NodeName, Snapshot};
pub use socket::{Listener, Request, ask};
pub use timeline::{Link, Step, Timeline};
pub use tx::{SampledTx, TxTrace};
pub use why::{Cause, Why};

/// Why a command got no answer. The text names the cause and the fix.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct AdminError(pub String);
