//! The history's files.
//!
//! Each of four folders is a run of numbered files of checksummed records, which are never synced. A file
//! begins with a header, and is never written again once its writer has left it, so a start repairs nothing.

mod columns;
mod format;
mod heights;
mod log;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

pub use format::Origin;
pub(crate) use reader::Entry;
pub use reader::{History, HistoryError, Trace};
pub(crate) use writer::{Batch, Writer};

/// The records of heights, the node's conditions and the peers' chatter.
const HEIGHTS: &str = "heights";
/// The records of the latest heights as they stood before they were complete, for after a kill.
const DRAFTS: &str = "drafts";
/// The messages of the latest heights.
const RECENT: &str = "recent";
/// The messages of slow heights and of those with a missed vote.
const NOTABLE: &str = "notable";
