//! Requests that end in a reply or an error.

use std::fmt;
use std::time::Duration;

use tokio::sync::oneshot;

use crate::cause::{Label, MessageId, Stamp};
use crate::mailbox::{Mailbox, Refused};
use crate::message::Message;
use crate::queue::Envelope;

/// For calls that may rightly take any time. They still fail if the callee does.
pub const NO_DEADLINE: Duration = Duration::MAX;

/// Is told how long a call took, from its request to its answer.
pub type Stopwatch = Box<dyn FnOnce(Duration) + Send + Sync>;

pub(crate) type CallObserver<M> = dyn Fn(&M) -> Option<Stopwatch> + Send + Sync;

/// Why a call got no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CallError {
    /// The mailbox did not take the request.
    #[error("{0} did not take the request: {1}")]
    Refused(&'static str, Refused),
    /// The actor failed or gave up before it answered.
    #[error("{0} stopped before it answered")]
    Dropped(&'static str),
    /// The deadline passed.
    #[error("{0} did not answer within {1:?}")]
    TimedOut(&'static str, Duration),
}

/// Where the answer to a request goes. Dropping it fails the call.
pub struct Reply<T> {
    channel: oneshot::Sender<(Stamp, T)>,
    request: MessageId,
    callee: &'static str,
}

impl<T> Reply<T> {
    /// Answers the caller, if it still waits.
    pub fn send(self, answer: T) {
        let stamp = Stamp::next();
        let stamp = Stamp { cause: stamp.cause.or(Some(self.request)), sender: self.callee, ..stamp };
        let _caller_gone = self.channel.send((stamp, answer));
    }

    /// Whether the caller has stopped waiting.
    pub fn is_abandoned(&self) -> bool {
        self.channel.is_closed()
    }
}

impl<T> fmt::Debug for Reply<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Reply")
    }
}

impl<M: Message> Mailbox<M> {
    /// Shows `observer` each later request, on its caller's thread, whichever actor is to answer it. A
    /// mailbox keeps its first observer.
    pub fn observe_calls(&self, observer: impl Fn(&M) -> Option<Stopwatch> + Send + Sync + 'static) {
        self.observer().get_or_init(|| Box::new(observer));
    }

    /// Sends the request that `make` builds, and waits up to `deadline` for room and for the answer.
    ///
    /// Where there is room the request is queued before this returns, so calls keep the order in which
    /// they were made. Dropping the future abandons the request.
    pub fn call<T, F: FnOnce(Reply<T>) -> M>(
        &self,
        deadline: Duration,
        make: F,
    ) -> impl Future<Output = Result<T, CallError>> + use<M, T, F> {
        let (channel, receiver) = oneshot::channel();
        let stamp = Stamp::next();
        let request = make(Reply { channel, request: stamp.id, callee: self.name() });
        let label = Label { tags: request.tags(), ..Label::of_kind("reply") };
        let stopwatch = self.observer().get().and_then(|observer| observer(&request));
        let asked = stamp.queued;
        let offer = self.offer(Envelope::stamped(stamp, request));
        let (mailbox, name) = (self.clone(), self.name());
        let exchange = async move {
            mailbox.settle(offer).await.map_err(|refused| CallError::Refused(name, refused))?;
            let (stamp, answer) = receiver.await.map_err(|_| CallError::Dropped(name))?;
            if let Some(stopwatch) = stopwatch {
                stopwatch(Duration::from_nanos(stamp.queued.saturating_sub(asked)));
            }
            stamp.receive(|| label);
            Ok(answer)
        };
        async move {
            if deadline == NO_DEADLINE {
                return exchange.await;
            }
            tokio::time::timeout(deadline, exchange).await.unwrap_or(Err(CallError::TimedOut(name, deadline)))
        }
    }
}
