//! The clock, randomness and blocking work, which a simulation must be able to stand in for.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, SystemTime};

use futures_util::future::Either;
use tokio::time::Instant;

use crate::fault::Fault;

thread_local! {
    static SIMULATED: Cell<Option<SimulatedMachine>> = const { Cell::new(None) };
}

/// One simulated machine. A tree that starts within it runs as tasks of the current `LocalSet`.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct SimulatedMachine {
    pub origin: Instant,
    /// What its clock showed then.
    pub clock_at_origin: Duration,
    pub seed: u64,
}

impl SimulatedMachine {
    pub fn enter<T>(self, work: impl FnOnce() -> T) -> T {
        let outer = SIMULATED.replace(Some(self));
        let outcome = work();
        SIMULATED.set(outer);
        outcome
    }
}

pub(crate) fn is_simulated() -> bool {
    SIMULATED.get().is_some()
}

/// The time since 1970 by this machine's clock.
pub fn unix_time() -> Duration {
    match SIMULATED.get() {
        Some(machine) => machine.clock_at_origin + machine.origin.elapsed(),
        None => SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
    }
}

/// A seed for a core's choices. It is not for keys.
pub fn random_seed() -> u64 {
    SIMULATED.get().map_or_else(|| RandomState::new().hash_one(()), |machine| machine.seed)
}

/// Starts `work` where it may block without holding up the actors of this thread.
pub fn blocking<T: Send + 'static, F: FnOnce() -> T + Send + 'static>(
    work: F,
) -> impl Future<Output = Result<T, Fault>> + use<T, F> {
    if is_simulated() {
        return Either::Left(std::future::ready(Ok(work())));
    }
    let task = tokio::task::spawn_blocking(work);
    Either::Right(async { task.await.map_err(|error| Fault::Crashed(error.to_string())) })
}
