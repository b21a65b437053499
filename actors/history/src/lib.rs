//! Troupe's history: what happened at each height, kept on disk for days.
//!
//! [`HistoryActor`] reads the flight recorder, off the commit path, and writes what is worth keeping.
//! [`History`] reads that back, whether or not the node runs, and explains it.

mod actor;
mod disk;
mod explain;
mod message;
mod names;
mod record;
mod report;
mod retention;
mod tracker;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

pub use actor::HistoryActor;
pub use disk::{History, HistoryError, Origin, Trace};
pub use explain::{Cause, Explanation, Finding, VoteRow};
pub use message::Message;
pub use names::NAMES_FILE;
use parking_lot::Mutex;
pub use record::span;
pub use report::{PeerRow, Report, SlowHeight, ValidatorRow};

/// How the history is kept. Each restart should be given a clone of one value.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Its directory.
    pub dir: PathBuf,
    /// The node and its run.
    pub origin: Origin,
    /// The most that its files may hold.
    pub max_bytes: u64,
    /// Older files are removed.
    pub max_age: Duration,
    /// `consensus.timeout_commit`.
    pub pause: Duration,
    /// `consensus.timeout_propose`, and what each later round adds.
    pub propose_timeout: (Duration, Duration),
    /// Whether to ask a Cosmos SDK application for the names of the validators.
    pub asks_for_names: bool,
    /// The position of the first note that no run of the actor has read.
    position: Arc<AtomicU64>,
    missed_votes: Arc<Mutex<BTreeMap<Cause, u64>>>,
}

impl Settings {
    /// The defaults, with the history in `dir`.
    pub fn new(dir: PathBuf, origin: Origin) -> Self {
        Self {
            dir,
            origin,
            max_bytes: 1_000_000_000,
            max_age: Duration::from_secs(7 * 24 * 3600),
            pause: Duration::from_secs(1),
            propose_timeout: (Duration::from_secs(3), Duration::from_millis(500)),
            asks_for_names: false,
            position: Arc::default(),
            missed_votes: Arc::default(),
        }
    }

    /// How many of this validator's votes the chain has lacked since the process began, for every cause.
    pub fn missed_votes(&self) -> Vec<(&'static str, u64)> {
        let counts = self.missed_votes.lock();
        Cause::OF_MISSED_VOTES
            .iter()
            .map(|cause| (cause.name(), counts.get(cause).copied().unwrap_or(0)))
            .collect()
    }
}
