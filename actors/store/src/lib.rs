//! Troupe's store of blocks, results and state.
//!
//! The truth is in append-only segment files. The index over them is derived, and rebuilt if lost.

mod comet;
mod format;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod index;
mod leveldb;
mod open;
mod prune;
mod reader;
mod repair;
mod segment;
mod thin;
mod writer;

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

pub use comet::{CometData, CometError, export_index, take_from_next_header, validate_stored};
pub use format::check_format;
use troupe_messages::store::{StoreError, StoreMessage};
use troupe_runtime::{Fault, Life, Serial, SerialActor};
pub use writer::DiskStore;

/// Where and what the store keeps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The directory of Troupe's data.
    pub dir: PathBuf,
    /// The chain that the genesis file names. Another chain's blocks are refused.
    pub chain_id: String,
    /// Whether to keep the results of blocks other than the last.
    pub keep_results: bool,
    /// How many of the latest blocks to keep. 0 leaves it to the application.
    pub retain_blocks: u64,
    /// The most heights in one segment file.
    pub segment_heights: usize,
}

impl Settings {
    /// A store in `dir` that keeps everything.
    pub fn new(dir: impl Into<PathBuf>, chain_id: impl Into<String>) -> Self {
        Self {
            dir: dir.into(),
            chain_id: chain_id.into(),
            keep_results: true,
            retain_blocks: 0,
            segment_heights: 1024,
        }
    }
}

/// Opens the store as an actor. It blocks on the disk, so it should share a thread only with the executor.
pub fn start(life: Life, settings: &Settings) -> Result<SerialActor<DiskStore>, Fault> {
    Ok(SerialActor::new(life, DiskStore::open(settings)?))
}

impl Serial<StoreMessage> for DiskStore {
    async fn handle(&mut self, message: StoreMessage) -> Result<(), Fault> {
        if !matches!(message, StoreMessage::SaveOutcome { .. }) {
            self.settle()?;
            // Sealing is left to the message after the outcome, because the application's commit waits for the outcome.
            self.seal_if_full()?;
        }
        match message {
            StoreMessage::Reader { reply, .. } => reply.send(self.reader()),
            StoreMessage::Begin { state, reply, .. } => reply.send(self.begin(state)?),
            StoreMessage::Restore { state, commit, reply, .. } => reply.send(self.restore(state, commit)?),
            StoreMessage::Prune { retain_height, .. } => self.prune(retain_height)?,
            StoreMessage::SaveBlock { block, commit, outcome_follows: true, reply, .. } => {
                self.stage(block, commit, Some(reply))?
            }
            StoreMessage::SaveBlock { block, commit, reply, .. } => {
                reply.send(self.save_block(block, commit)?)
            }
            StoreMessage::SaveOutcome { results, state, reply, .. } => {
                reply.send(self.save_outcome(results, state)?)
            }
            _ => {}
        }
        Ok(())
    }
}

fn unreadable(error: impl Display) -> StoreError {
    StoreError(error.to_string())
}

fn refused(path: &Path) -> impl Fn(io::Error) -> Fault {
    move |error| unwritable(format!("{}: {error}", path.display()))
}

fn unwritable(error: impl Display) -> Fault {
    Fault::halt(
        format!("cannot write {error}"),
        "Free some space or mend the disk, then start the node again",
    )
}
