//! Runs slow work off the thread that serves the connections.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use troupe_messages::json::Json;

use crate::error::{Error, Outcome};

/// How long a route waits for another actor, or for a worker.
pub(crate) const DEADLINE: Duration = Duration::from_secs(10);

/// A few threads for reading the disk and for long rendering, which would hold up every connection.
pub(crate) struct Workers(Arc<Semaphore>);

impl Workers {
    pub(crate) fn new(count: usize) -> Self {
        Self(Arc::new(Semaphore::new(count)))
    }

    async fn turn(&self) -> Result<OwnedSemaphorePermit, Error> {
        let turn = tokio::time::timeout(DEADLINE, Arc::clone(&self.0).acquire_owned()).await;
        let busy = || Error::Internal(format!("no reader was free within {DEADLINE:?}; ask again"));
        turn.ok().and_then(Result::ok).ok_or_else(busy)
    }

    /// Runs `work` on another thread.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        Ok(elsewhere(self.turn().await?, work).await)
    }

    /// Lends `out` to `write` on another thread.
    pub(crate) async fn write(
        &self,
        out: &mut Json,
        write: impl FnOnce(&mut Json) -> Outcome + Send + 'static,
    ) -> Outcome {
        let turn = self.turn().await?;
        let mut lent = std::mem::take(out);
        let outcome;
        (outcome, *out) = elsewhere(turn, move || (write(&mut lent), lent)).await;
        outcome
    }
}

async fn elsewhere<T: Send + 'static>(
    turn: OwnedSemaphorePermit,
    work: impl FnOnce() -> T + Send + 'static,
) -> T {
    let work = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        work()
    });
    // A worker that panics loses the batch's earlier answers, so the panic must end the connection too.
    work.await.unwrap_or_else(|error| std::panic::resume_unwind(Box::new(error)))
}
