//! Tells each waiting `broadcast_tx_commit` of its block, from one subscription.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{oneshot, watch};
use troupe_messages::chain::Hash;
use troupe_messages::event_bus::{AppliedBlock, Event, EventBus, Interest};
use troupe_runtime::{Capacity, Mailbox};

use crate::error::{Error, Outcome};
use crate::latest::RETRY_PAUSE;

const SUBSCRIBE_WITHIN: Duration = Duration::from_secs(5);
const BACKLOG: Capacity = Capacity::new(4096, 256 << 20);

/// A committed block, and a transaction's index in it.
type Place = (Arc<AppliedBlock>, usize);

/// A subscription to the event bus, which ends when dropped.
pub(crate) struct Feed(Mailbox<Event>);

impl Feed {
    pub(crate) async fn open(bus: &EventBus, interest: Interest, backlog: Capacity) -> Result<Self, Error> {
        let feed = Self(Mailbox::new("rpc-feed", backlog));
        bus.subscribe(interest, feed.0.clone()).await?;
        Ok(feed)
    }

    /// The next event, or `None` once the bus has ended the subscription.
    pub(crate) async fn next(&self) -> Option<Event> {
        tokio::select! {
            biased;
            event = self.0.receive() => Some(event),
            () = self.0.closed() => None,
        }
    }

    /// Whether it was ended for being full.
    pub(crate) fn overflowed(&self) -> bool {
        self.0.dropped() > 0
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        self.0.close();
    }
}

#[derive(Default)]
pub(crate) struct Commits {
    waiting: RefCell<HashMap<Hash, Vec<oneshot::Sender<Place>>>>,
    is_subscribed: watch::Sender<bool>,
}

impl Commits {
    /// Keeps subscribed for ever.
    pub(crate) async fn follow(&self, bus: &EventBus) {
        loop {
            let Ok(feed) = Feed::open(bus, Interest::Blocks, BACKLOG).await else {
                tokio::time::sleep(RETRY_PAUSE).await;
                continue;
            };
            self.is_subscribed.send_replace(true);
            while let Some(event) = feed.next().await {
                if let Event::Block(applied) = event {
                    self.announce(&applied);
                }
            }
            // A block may be missed until we resubscribe, so fail the waiting clients now.
            self.is_subscribed.send_replace(false);
            self.waiting.borrow_mut().clear();
        }
    }

    fn announce(&self, applied: &Arc<AppliedBlock>) {
        let mut waiting = self.waiting.borrow_mut();
        for (index, hash) in applied.block.tx_hashes().enumerate() {
            if waiting.is_empty() {
                return;
            }
            for waiter in waiting.remove(&hash).into_iter().flatten() {
                let _client_left = waiter.send((Arc::clone(applied), index));
            }
        }
    }

    /// Waits until no later block can be missed.
    pub(crate) async fn ready(&self) -> Outcome {
        let mut changes = self.is_subscribed.subscribe();
        match tokio::time::timeout(SUBSCRIBE_WITHIN, changes.wait_for(|is_subscribed| *is_subscribed)).await {
            Ok(_) => Ok(()),
            Err(_) => Err(Error::internal("failed to subscribe to tx: the event bus is not running")),
        }
    }

    pub(crate) fn watch(&self, hash: Hash) -> Watch<'_> {
        let (sender, place) = oneshot::channel();
        self.waiting.borrow_mut().entry(hash).or_default().push(sender);
        Watch { commits: self, hash, place }
    }
}

/// One client's wait for one transaction.
pub(crate) struct Watch<'a> {
    commits: &'a Commits,
    hash: Hash,
    pub(crate) place: oneshot::Receiver<Place>,
}

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        self.place.close();
        let mut waiting = self.commits.waiting.borrow_mut();
        if let Some(waiters) = waiting.get_mut(&self.hash) {
            waiters.retain(|waiter| !waiter.is_closed());
            if waiters.is_empty() {
                waiting.remove(&self.hash);
            }
        }
    }
}
