//! Message ids, and how the id of the message being handled follows the work that it causes.

use std::cell::Cell;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use actix::{Actor, ActorFutureExt, AsyncContext, Context, SpawnHandle};

/// Identifies one message within one run of the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MessageId(u64);

impl fmt::Display for MessageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What the runtime writes on every message and reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stamp {
    /// This message.
    pub id: MessageId,
    /// The message that the sender was handling, if any.
    pub cause: Option<MessageId>,
    /// The sending actor, or `outside`.
    pub sender: &'static str,
}

#[derive(Clone, Copy)]
pub(crate) struct Scope {
    actor: &'static str,
    handling: Option<Stamp>,
}

thread_local! {
    static SCOPE: Cell<Scope> = const { Cell::new(Scope::of("outside")) };
}

impl Scope {
    pub(crate) const fn of(actor: &'static str) -> Self {
        Self { actor, handling: None }
    }

    /// Runs `work` inside this scope, and keeps any change that it makes to it.
    pub(crate) fn enter<T>(&mut self, work: impl FnOnce() -> T) -> T {
        struct Leave<'a>(&'a mut Scope, Scope);
        impl Drop for Leave<'_> {
            fn drop(&mut self) {
                *self.0 = SCOPE.replace(self.1);
            }
        }
        let outer = SCOPE.replace(*self);
        let _leave = Leave(self, outer);
        work()
    }

    pub(crate) async fn around<F: Future>(mut self, future: F) -> F::Output {
        let mut future = std::pin::pin!(future);
        std::future::poll_fn(|cx| self.enter(|| future.as_mut().poll(cx))).await
    }
}

impl Stamp {
    pub(crate) fn next() -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let scope = SCOPE.get();
        Self {
            id: MessageId(NEXT_ID.fetch_add(1, Ordering::Relaxed)),
            cause: scope.handling.map(|stamp| stamp.id),
            sender: scope.actor,
        }
    }

    /// Makes this message the cause of whatever is sent next.
    pub(crate) fn receive(self, kind: &'static str) {
        let actor = SCOPE.get().actor;
        SCOPE.set(Scope { actor, handling: Some(self) });
        let (id, cause) = (self.id.0, self.cause.map(|cause| cause.0));
        tracing::trace!(id, cause, from = self.sender, to = actor, kind, "message");
    }
}

/// The message or reply being handled right now.
pub fn current() -> Option<Stamp> {
    SCOPE.get().handling
}

/// Wraps a future so that what it sends names the current message as its cause.
pub fn traced<F: Future>(future: F) -> impl Future<Output = F::Output> + use<F> {
    SCOPE.get().around(future)
}

/// Runs `future` beside the actor's handlers, then `then` on the actor, keeping the chain of causes.
///
/// Both end with the actor, and a panic in either is the actor's.
pub fn spawn<A, F>(
    ctx: &mut Context<A>,
    future: F,
    then: impl FnOnce(F::Output, &mut A, &mut Context<A>) + 'static,
) -> SpawnHandle
where
    A: Actor<Context = Context<A>>,
    F: Future + 'static,
{
    let work = traced(async { (future.await, SCOPE.get()) });
    ctx.spawn(
        actix::fut::wrap_future::<_, A>(work)
            .map(|(output, mut scope), actor, ctx| scope.enter(|| then(output, actor, ctx))),
    )
}

/// Runs `then` on the actor after `delay`, with the current message as its cause.
pub fn spawn_after<A>(
    ctx: &mut Context<A>,
    delay: Duration,
    then: impl FnOnce(&mut A, &mut Context<A>) + 'static,
) -> SpawnHandle
where
    A: Actor<Context = Context<A>>,
{
    let pause = async move {
        // The timer wheel would round a zero delay up to a millisecond.
        if delay.is_zero() { tokio::task::yield_now().await } else { tokio::time::sleep(delay).await }
    };
    spawn(ctx, pause, |(), actor, ctx| then(actor, ctx))
}
