//! The ledger behind its `Application` trait.

mod format;
mod members;
mod model;
mod random;
mod refusals;
mod snapshots;

use tempfile::TempDir;
use troupe_ledger::testing::Driver;

/// The directory comes last, so that it outlives the ledger.
fn fresh(snapshot_interval: u64) -> (Driver, TempDir) {
    let dir = TempDir::new().expect("a directory");
    (Driver::open(dir.path(), snapshot_interval), dir)
}
