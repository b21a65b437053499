//! A fact that another actor knows, for routes that must answer even while that actor is away.

use std::cell::Cell;
use std::time::Duration;

use tokio::sync::{Notify, watch};
use tokio::time::{Instant, timeout, timeout_at};
use troupe_runtime::CallError;

/// How long a question may be open before the last answer is used in its place.
const FRESH_WITHIN: Duration = Duration::from_millis(100);
/// How long a route waits for a fact that it cannot do without.
const FIRST_WITHIN: Duration = Duration::from_secs(2);
pub(crate) const RETRY_PAUSE: Duration = Duration::from_millis(100);

/// However many clients want the fact, one question is open at a time.
pub(crate) struct Latest<T> {
    answer: watch::Sender<Option<T>>,
    asked: Cell<Option<Instant>>,
    wanted: Notify,
}

impl<T: Clone> Latest<T> {
    pub(crate) fn new() -> Self {
        Self {
            answer: watch::Sender::new(None),
            asked: Cell::new(Some(Instant::now())),
            wanted: Notify::new(),
        }
    }

    /// Asks now, and again whenever the fact is wanted. It never returns.
    pub(crate) async fn follow<F: Future<Output = Result<T, CallError>>>(&self, ask: impl Fn() -> F) {
        loop {
            match ask().await {
                Ok(answer) => {
                    self.asked.set(None);
                    self.answer.send_replace(Some(answer));
                    self.wanted.notified().await;
                }
                Err(_) => tokio::time::sleep(RETRY_PAUSE).await,
            }
        }
    }

    /// A fresh answer if one comes in time, or else the last.
    pub(crate) async fn get(&self) -> Option<T> {
        let asked = self.asked.get().unwrap_or_else(|| {
            self.wanted.notify_one();
            Instant::now()
        });
        self.asked.set(Some(asked));
        let _stale_will_do = timeout_at(asked + FRESH_WITHIN, self.answer.subscribe().changed()).await;
        self.answer.borrow().clone()
    }

    /// The last answer without asking again, waiting a while if `actor` has given none yet.
    pub(crate) async fn known(&self, actor: &'static str) -> Result<T, CallError> {
        let _judged_below =
            timeout(FIRST_WITHIN, self.answer.subscribe().wait_for(Option::is_some)).await.is_ok();
        self.answer.borrow().clone().ok_or(CallError::TimedOut(actor, FIRST_WITHIN))
    }
}
