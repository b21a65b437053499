//! When a built-in application's commits reach the disk.

use std::time::{Duration, Instant};

use parking_lot::Mutex;
use troupe_messages::chain::Height;

/// Picks the commits that are synced: one in each interval, by default a second, and one every
/// [`SyncSchedule::HEIGHTS`] heights. The node replays whatever a crash loses.
pub struct SyncSchedule {
    interval: Duration,
    last_sync: Mutex<Instant>,
}

impl Default for SyncSchedule {
    fn default() -> Self {
        Self::every(Duration::from_secs(1))
    }
}

impl SyncSchedule {
    /// Every multiple of this height is synced, so that the blocks to replay are never pruned.
    pub const HEIGHTS: Height = 64;

    /// One with another interval.
    pub fn every(interval: Duration) -> Self {
        Self { interval, last_sync: Mutex::new(Instant::now()) }
    }

    /// Runs `commit` for `height`, and tells it whether it must sync.
    pub fn commit<E>(&self, height: Height, commit: impl FnOnce(bool) -> Result<(), E>) -> Result<(), E> {
        let mut last_sync = self.last_sync.lock();
        let must_sync = last_sync.elapsed() >= self.interval || height.is_multiple_of(Self::HEIGHTS);
        commit(must_sync)?;
        if must_sync {
            *last_sync = Instant::now();
        }
        Ok(())
    }
}
