//! The bounded queue that is a role's address.

use std::fmt;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use futures_util::future::LocalBoxFuture;
use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::message::{Lane, Message, Overflow};
use crate::queue::{Envelope, Queue};
use crate::recorder::{Fate, clock};
use crate::reply::CallObserver;

/// How many later control messages may go ahead of one bulk message.
const MAX_OVERTAKING: u32 = 16;

/// The bound on each lane of a mailbox. A lane below it takes one more message of any size.
#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    pub(crate) messages: usize,
    pub(crate) bytes: usize,
}

impl Capacity {
    /// At most `messages` messages holding at most `bytes` bytes.
    pub const fn new(messages: usize, bytes: usize) -> Self {
        Self { messages, bytes }
    }
}

/// Why a mailbox did not take a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refused {
    /// The message's lane is at capacity.
    #[error("the mailbox is full")]
    Full,
    /// No actor will read this mailbox again.
    #[error("the mailbox is closed")]
    Closed,
}

/// What has gone through a mailbox. All but the depth only ever rise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Load {
    /// The messages that wait now.
    pub depth: usize,
    /// The most that have waited in one lane.
    pub deepest: usize,
    /// The messages taken.
    pub handled: u64,
    /// The messages lost to a full lane.
    pub dropped: u64,
    /// How long the messages taken had waited, together.
    pub waited: Duration,
    /// How long their handlers ran, together.
    pub busy: Duration,
}

pub(crate) type Middleware<M> = Arc<dyn Fn(M) -> LocalBoxFuture<'static, Option<M>> + Send + Sync>;

struct State<M> {
    lanes: [Queue<M>; 2],
    /// How many later control messages have gone ahead of the first bulk message.
    overtaken: u32,
    reader: Option<Waker>,
    closed: bool,
    attended: bool,
    load: Load,
    middleware: Vec<Middleware<M>>,
}

impl<M: Message> State<M> {
    /// A bulk message never goes ahead of an earlier control message.
    fn next_lane(&mut self) -> &mut Queue<M> {
        let [control, bulk] = &mut self.lanes;
        if let Some(first) = control.head() {
            let overtakes = bulk.head().is_some_and(|other| other.id < first.id);
            if !overtakes || self.overtaken < MAX_OVERTAKING {
                self.overtaken += u32::from(overtakes);
                return control;
            }
        }
        self.overtaken = 0;
        bulk
    }
}

struct Shared<M> {
    name: &'static str,
    capacity: Capacity,
    state: Mutex<State<M>>,
    room: Notify,
    closing: Notify,
    observer: OnceLock<Box<CallObserver<M>>>,
}

/// The address of a role. Clones share one queue, which survives restarts of the actor behind it.
pub struct Mailbox<M>(Arc<Shared<M>>);

impl<M> Clone for Mailbox<M> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<M> fmt::Debug for Mailbox<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Mailbox({})", self.0.name)
    }
}

/// The fate of one attempt to queue a message.
pub(crate) enum Offer<M> {
    Settled(Result<(), Refused>),
    MustWait(Envelope<M>),
}

impl<M: Message> Mailbox<M> {
    /// An empty mailbox. The actor that reads it goes by `name`.
    pub fn new(name: &'static str, capacity: Capacity) -> Self {
        let state = Mutex::new(State {
            lanes: [capacity; 2].map(Queue::new),
            overtaken: 0,
            reader: None,
            closed: false,
            attended: false,
            load: Load::default(),
            middleware: Vec::new(),
        });
        let (room, closing, observer) = Default::default();
        Self(Arc::new(Shared { name, capacity, state, room, closing, observer }))
    }

    /// The name of the role.
    pub fn name(&self) -> &'static str {
        self.0.name
    }

    /// How many messages wait.
    pub fn depth(&self) -> usize {
        self.0.state.lock().lanes.iter().map(Queue::len).sum()
    }

    /// How many messages were lost to a full lane.
    pub fn dropped(&self) -> u64 {
        self.0.state.lock().load.dropped
    }

    /// What has gone through it.
    pub fn load(&self) -> Load {
        let depth = self.depth();
        Load { depth, ..self.0.state.lock().load }
    }

    pub(crate) fn add_busy_time(&self, nanos: u64) {
        self.0.state.lock().load.busy += Duration::from_nanos(nanos);
    }

    /// Passes each message through `layer` before the actor gets it, from the actor's next start on.
    ///
    /// The layer can look at the message, change it, take its time, or drop it by returning `None`. It
    /// runs on the actor's thread, one message at a time, and its panic is the actor's.
    pub fn intercept<F: Future<Output = Option<M>> + 'static>(
        &self,
        layer: impl Fn(M) -> F + Send + Sync + 'static,
    ) {
        self.0.state.lock().middleware.push(Arc::new(move |message| Box::pin(layer(message))));
    }

    /// Whether any layer is to see its messages.
    #[doc(hidden)]
    pub fn is_intercepted(&self) -> bool {
        !self.0.state.lock().middleware.is_empty()
    }

    pub(crate) fn observer(&self) -> &OnceLock<Box<CallObserver<M>>> {
        &self.0.observer
    }

    pub(crate) fn middleware(&self) -> Arc<[Middleware<M>]> {
        self.0.state.lock().middleware.as_slice().into()
    }

    /// Queues a message without ever waiting.
    pub fn tell(&self, message: M) -> Result<(), Refused> {
        match self.offer(Envelope::new(message)) {
            Offer::Settled(outcome) => outcome,
            Offer::MustWait(lost) => self.count_drop(&lost),
        }
    }

    /// Queues a message, waiting for room unless its kind says to drop it.
    pub async fn send(&self, message: M) -> Result<(), Refused> {
        self.settle(self.offer(Envelope::new(message))).await
    }

    /// Like [`Mailbox::send`], but waits only while an actor is running behind the mailbox. So a slow
    /// actor slows the sender down, and an absent one does not.
    pub async fn deliver(&self, message: M) -> Result<(), Refused> {
        self.deliver_from(None, message).await
    }

    /// Like [`Mailbox::deliver`]. The messages of one `source` may fill only a share of their lane.
    #[doc(hidden)]
    pub async fn deliver_from(&self, source: Option<u64>, message: M) -> Result<(), Refused> {
        let mut envelope = Envelope::new(message);
        envelope.source = source;
        loop {
            let room = self.0.room.notified();
            match self.offer(envelope) {
                Offer::Settled(outcome) => return outcome,
                Offer::MustWait(returned) if self.0.state.lock().attended => envelope = returned,
                Offer::MustWait(lost) => return self.count_drop(&lost),
            }
            room.await;
        }
    }

    fn count_drop(&self, lost: &Envelope<M>) -> Result<(), Refused> {
        self.0.state.lock().load.dropped += 1;
        lost.stamp.record(self.name(), Fate::Dropped, || lost.label());
        Err(Refused::Full)
    }

    pub(crate) fn set_attended(&self, attended: bool) {
        self.0.state.lock().attended = attended;
        self.0.room.notify_waiters();
    }

    /// Whether `lane` is below its capacity.
    pub fn has_room(&self, lane: Lane) -> bool {
        self.0.state.lock().lanes[lane as usize].has_room()
    }

    /// Waits until `lane` is below its capacity.
    pub async fn room(&self, lane: Lane) -> Result<(), Refused> {
        loop {
            let room = self.0.room.notified();
            if self.is_closed() {
                return Err(Refused::Closed);
            }
            if self.has_room(lane) {
                return Ok(());
            }
            room.await;
        }
    }

    /// Discards what is queued and refuses everything from now on.
    pub fn close(&self) {
        let mut state = self.0.state.lock();
        state.closed = true;
        let discarded = std::mem::replace(&mut state.lanes, [self.0.capacity; 2].map(Queue::new));
        drop(state);
        drop(discarded);
        self.0.room.notify_waiters();
        self.0.closing.notify_waiters();
    }

    /// Waits until [`Mailbox::close`] is called.
    pub async fn closed(&self) {
        let closing = self.0.closing.notified();
        if !self.is_closed() {
            closing.await;
        }
    }

    /// Whether [`Mailbox::close`] was called.
    pub fn is_closed(&self) -> bool {
        self.0.state.lock().closed
    }

    /// Takes the next message, for a reader that is not an actor. A mailbox has one reader.
    pub async fn receive(&self) -> M {
        std::future::poll_fn(|cx| self.poll_receive(cx)).await
    }

    /// Takes the next message if one waits.
    pub fn try_receive(&self) -> Option<M> {
        self.take(None)
    }

    /// Takes the next message, or arranges for a wake-up when one comes.
    pub fn poll_receive(&self, cx: &mut Context<'_>) -> Poll<M> {
        self.take(Some(cx.waker())).map_or(Poll::Pending, Poll::Ready)
    }

    fn take(&self, waker: Option<&Waker>) -> Option<M> {
        loop {
            let mut state = self.0.state.lock();
            let lane = state.next_lane();
            let Some(envelope) = lane.remove(|_| true) else {
                if let Some(waker) =
                    waker.filter(|new| state.reader.as_ref().is_none_or(|old| !old.will_wake(new)))
                {
                    state.reader = Some(waker.clone());
                }
                return None;
            };
            let must_wake = lane.take_wake();
            state.load.handled += 1;
            state.load.waited += Duration::from_nanos(clock().saturating_sub(envelope.stamp.queued));
            drop(state);
            if must_wake {
                self.0.room.notify_waiters();
            }
            if !envelope.message.is_abandoned() {
                envelope.stamp.receive(|| envelope.label());
                return Some(envelope.message);
            }
            envelope.stamp.record(self.name(), Fate::Abandoned, || envelope.label());
        }
    }

    pub(crate) fn offer(&self, envelope: Envelope<M>) -> Offer<M> {
        let overflow = envelope.message.overflow();
        let mut state = self.0.state.lock();
        if state.closed {
            return Offer::Settled(Err(Refused::Closed));
        }
        let lane = &mut state.lanes[envelope.message.lane() as usize];
        if let Overflow::Replace(_) = overflow {
            let kind = envelope.message.kind();
            lane.remove(|old| old.kind() == kind && old.overflow() == overflow);
        }
        if !lane.admits(&envelope) {
            if overflow != Overflow::Drop {
                return Offer::MustWait(envelope);
            }
            drop(state);
            return Offer::Settled(self.count_drop(&envelope));
        }
        lane.push(envelope);
        let depth = lane.len();
        state.load.deepest = state.load.deepest.max(depth);
        let reader = state.reader.take();
        drop(state);
        if let Some(reader) = reader {
            reader.wake();
        }
        Offer::Settled(Ok(()))
    }

    pub(crate) async fn settle(&self, mut offer: Offer<M>) -> Result<(), Refused> {
        loop {
            let envelope = match offer {
                Offer::Settled(outcome) => return outcome,
                Offer::MustWait(envelope) => envelope,
            };
            // Listening starts before the retry, so room made in between is not missed.
            let room = self.0.room.notified();
            offer = self.offer(envelope);
            if matches!(offer, Offer::MustWait(_)) {
                room.await;
            }
        }
    }
}
