//! Snapshots of a Troupe node's messages, and the traces and diagnoses made from them.
//!
//! A running node gives a [`Snapshot`] over its admin socket, and writes one to a file when it fails. All the
//! rest works on snapshots, from either source and from one node or several.

mod export;
mod facts;
mod gaps;
mod path;
mod snapshot;
mod timeline;
mod tx;
mod why;

pub use export::{mermaid, perfetto};
pub use facts::{Facts, RoundFacts, Voter};
pub use gaps::{Gap, GapKind};
pub use path::{HeightTrace, Share};
pub use snapshot::{ActorRow, Line, NodeName, Snapshot};
pub use timeline::{Relation, Step, Timeline};
pub use tx::{SampledTx, TxTrace};
pub use why::{Cause, Why};

/// Why a question got no answer. The text names the cause and the fix.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct TraceError(pub String);
