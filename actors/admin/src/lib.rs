//! Troupe's admin socket, its flight files, and the export of messages as OpenTelemetry spans.

mod connections;
mod dump;
mod otlp;
mod server;
mod socket;

pub use connections::ConnectionRow;
pub use dump::{write_dump, write_dump_with_log};
pub use otlp::{Collector, OtlpActor};
pub use server::{AdminActor, Swapper};
pub use socket::{Listener, Request, ask};
/// Why a command got no answer. The text names the cause and the fix.
pub use troupe_trace::TraceError as AdminError;
// Programs written against an earlier release find these here.
#[doc(hidden)]
pub use troupe_trace::{
    ActorRow, Cause, Facts, HeightTrace, Line, NodeName, Relation as Link, RoundFacts, Share, Snapshot, Step,
    Timeline, TxTrace, Voter, Why, mermaid, perfetto,
};
