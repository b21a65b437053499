//! The ledger behind its `Application` trait.

mod calls;
mod economy;
mod format;
mod hostile;
mod members;
mod model;
mod random;
mod refusals;
mod snapshots;
mod terms;

use tempfile::TempDir;
use troupe_ledger::testing::Driver;

const COUNTER: &str = include_str!("../../../ledger-contract/examples/counter.wat");

/// A chain of the first release. The directory comes last, so that it outlives the ledger.
fn fresh(snapshot_interval: u64) -> (Driver, TempDir) {
    let dir = TempDir::new().expect("a directory");
    (Driver::open(dir.path(), snapshot_interval), dir)
}

/// A new chain, which has contracts and no fees.
fn with_contracts() -> (Driver, TempDir) {
    let (node, dir) = fresh(0);
    (node.founded(), dir)
}
