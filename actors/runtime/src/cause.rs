//! Message ids, and how the id of the message being handled follows the work that it causes.

use std::cell::Cell;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use actix::{Actor, ActorFutureExt, AsyncContext, Context, SpawnHandle};

use crate::recorder::{self, Fate, Note, Tags, clock};
use crate::woken::only_when_woken;

/// Identifies one message within one run of the process. Later messages have higher ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MessageId(pub u64);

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
    pub(crate) queued: u64,
}

/// What a note says of a message beside its stamp.
#[derive(Clone, Copy)]
pub(crate) struct Label {
    pub(crate) kind: &'static str,
    pub(crate) tags: Tags,
    pub(crate) size: usize,
}

impl Label {
    pub(crate) fn of_kind(kind: &'static str) -> Self {
        Self { kind, tags: Tags::default(), size: 0 }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Scope {
    actor: &'static str,
    handling: Option<Stamp>,
    /// Where the recorder has that message.
    note: Option<u64>,
}

thread_local! {
    static SCOPE: Cell<Scope> = const { Cell::new(Scope::of("outside")) };
}

impl Scope {
    pub(crate) const fn of(actor: &'static str) -> Self {
        Self { actor, handling: None, note: None }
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

    pub(crate) fn amend(self, change: impl FnOnce(&mut Note)) {
        if let Some(place) = self.note {
            recorder::amend(place, change);
        }
    }

    /// Notes that the handling of this scope's message has ended.
    pub(crate) fn finish(self) {
        self.amend(|note| note.took = clock().saturating_sub(note.started).max(1));
    }
}

impl Stamp {
    pub(crate) fn next() -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let scope = SCOPE.get();
        let id = MessageId(NEXT_ID.fetch_add(1, Ordering::Relaxed));
        Self { id, cause: scope.handling.map(|stamp| stamp.id), sender: scope.actor, queued: clock() }
    }

    pub(crate) fn record(
        self,
        receiver: &'static str,
        fate: Fate,
        label: impl FnOnce() -> Label,
    ) -> Option<u64> {
        let Self { id, cause, sender, queued } = self;
        recorder::note(|| {
            let Label { kind, tags, size } = label();
            let size = size.try_into().unwrap_or(u32::MAX);
            Note { id, cause, sender, receiver, kind, tags, size, queued, started: clock(), took: 0, fate }
        })
    }

    /// Makes this message the cause of whatever is sent next.
    pub(crate) fn receive(self, label: impl FnOnce() -> Label) {
        let actor = SCOPE.get().actor;
        SCOPE.set(Scope { actor, handling: Some(self), note: self.record(actor, Fate::Handled, label) });
    }
}

/// The message or reply being handled right now.
pub fn current() -> Option<Stamp> {
    SCOPE.get().handling
}

/// Runs `work` with `cause` as the cause of what it sends, for work that was put off.
pub fn because<T>(cause: Option<Stamp>, work: impl FnOnce() -> T) -> T {
    Scope { handling: cause, note: None, ..SCOPE.get() }.enter(work)
}

/// Wraps a future whose messages come from `origin`, outside the node, and so have no cause in it.
pub fn from_outside<F: Future>(origin: &'static str, future: F) -> impl Future<Output = F::Output> + use<F> {
    Scope::of(origin).around(future)
}

/// Notes that `origin` asked something of the current actor, and makes that the cause of what follows.
pub fn arrive(origin: &'static str, kind: &'static str, size: usize) {
    Stamp { cause: None, sender: origin, ..Stamp::next() }.receive(|| Label { size, ..Label::of_kind(kind) });
}

/// Tells the recorder what the current message turned out to be, once it is decoded.
pub fn describe(kind: &'static str, height: u64, round: Option<u32>) {
    SCOPE.get().amend(|note| (note.kind, note.tags.height, note.tags.round) = (kind, height, round));
}

/// Tells the recorder that the current message concerns these subjects, such as the transactions of a
/// batch. Causes alone cannot follow one of them from batch to batch.
pub fn mention(subjects: impl IntoIterator<Item = u64>) {
    if let Some(stamp) = current() {
        recorder::mention(stamp.id, subjects);
    }
}

/// Notes something that the current message led to, though it sends nothing.
pub fn remark(kind: &'static str, tags: Tags) {
    Stamp::next().record(SCOPE.get().actor, Fate::Handled, || Label { kind, tags, size: 0 });
}

/// Runs `work`, which blocks on the disk. Traces show it as a call of this kind to `disk`.
pub fn wait_for_disk<T>(kind: &'static str, work: impl FnOnce() -> T) -> T {
    let (mut tags, request) = (Tags::default(), Stamp::next());
    SCOPE.get().amend(|note| tags = Tags::at(note.tags.height, note.tags.round));
    if request.record("disk", Fate::Handled, || Label { kind, tags, size: 0 }).is_none() {
        return work();
    }
    let outcome = work();
    let reply = Stamp { cause: Some(request.id), sender: "disk", ..Stamp::next() };
    reply.receive(|| Label { tags, ..Label::of_kind("reply") });
    outcome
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
    let before = current();
    let work = only_when_woken(traced(async { (future.await, SCOPE.get()) }));
    ctx.spawn(actix::fut::wrap_future::<_, A>(work).map(move |(output, scope), actor, ctx| {
        { scope }.enter(|| then(output, actor, ctx));
        if scope.handling != before {
            scope.finish();
        }
    }))
}

async fn pause(delay: Duration) {
    // The timer wheel would round a zero delay up to a millisecond.
    if delay.is_zero() { tokio::task::yield_now().await } else { tokio::time::sleep(delay).await }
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
    spawn(ctx, pause(delay), |(), actor, ctx| then(actor, ctx))
}

/// Like [`spawn_after`], for a wait that traces should show: it ends as a message of this kind from `timer`.
pub fn spawn_timer<A>(
    ctx: &mut Context<A>,
    (kind, tags): (&'static str, Tags),
    delay: Duration,
    then: impl FnOnce(&mut A, &mut Context<A>) + 'static,
) -> SpawnHandle
where
    A: Actor<Context = Context<A>>,
{
    let stamp = Stamp { sender: "timer", ..Stamp::next() };
    let wait = async move {
        pause(delay).await;
        stamp.receive(|| Label { kind, tags, size: 0 });
    };
    spawn(ctx, wait, |(), actor, ctx| then(actor, ctx))
}
