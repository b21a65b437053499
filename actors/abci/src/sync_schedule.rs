//! When a built-in application's commits reach the disk.

use std::time::{Duration, Instant};

use parking_lot::Mutex;
use troupe_messages::chain::Height;

/// The node replays whatever a crash loses, so commits need to reach the disk only this often.
const INTERVAL: Duration = Duration::from_secs(1);

/// Picks the commits that are synced: one a second, and one every [`SyncSchedule::HEIGHTS`] heights.
pub struct SyncSchedule {
    last_sync: Mutex<Instant>,
}

impl Default for SyncSchedule {
    fn default() -> Self {
        Self { last_sync: Mutex::new(Instant::now()) }
    }
}

impl SyncSchedule {
    /// Every multiple of this height is synced, so that the blocks to replay are never pruned.
    pub const HEIGHTS: Height = 64;

    /// Runs `commit` for `height`, and tells it whether it must sync.
    pub fn commit<E>(&self, height: Height, commit: impl FnOnce(bool) -> Result<(), E>) -> Result<(), E> {
        let mut last_sync = self.last_sync.lock();
        let must_sync = last_sync.elapsed() >= INTERVAL || height.is_multiple_of(Self::HEIGHTS);
        commit(must_sync)?;
        if must_sync {
            *last_sync = Instant::now();
        }
        Ok(())
    }
}
