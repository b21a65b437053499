//! Subscriptions. Each queues whole blocks, and renders an event only when its client has room for it.

use std::rc::{Rc, Weak};
use std::sync::Arc;

use bytes::Bytes;
use tokio::task::JoinHandle;
use troupe_messages::event_bus::{AppliedBlock, Event, Interest};
use troupe_messages::query::{MAX_QUERY_BYTES, Query};
use troupe_runtime::Capacity;

use super::outbox::Outbox;
use crate::commits::Feed;
use crate::error::{Error, Outcome};
use crate::jsonrpc;
use crate::order::Id;
use crate::render::event::{self, Notice};
use crate::server::Server;
use troupe_messages::json::Json;

/// The blocks that may wait for one subscription. All subscriptions share the same ones.
const BACKLOG_BYTES: usize = 64 << 20;
/// Every event repeats the id, so it is kept short.
const MAX_ID_BYTES: usize = 1024;
/// How many events of a block are looked at before other connections get a turn.
const EVENTS_PER_TURN: usize = 128;
const OVERFLOW: &str = "internal subscription event buffer is out of capacity";

/// A client's place under `max_subscription_clients`, which each of its subscriptions holds.
struct Seat {
    _counted: Rc<()>,
}

struct Subscription {
    query: Query,
    id: String,
    task: JoinHandle<()>,
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// The subscriptions of one client.
pub(super) struct Subscriptions {
    server: Rc<Server>,
    outbox: Outbox,
    seat: Weak<Seat>,
    active: Vec<Subscription>,
}

fn parse(query: &str) -> Result<Query, Error> {
    if query.len() > MAX_QUERY_BYTES {
        return Err(Error::internal("maximum query length exceeded"));
    }
    query.parse().map_err(|why| Error::Internal(format!("failed to parse query: {why}")))
}

impl Subscriptions {
    pub(super) fn new(server: Rc<Server>, outbox: Outbox) -> Self {
        Self { server, outbox, seat: Weak::new(), active: Vec::new() }
    }

    fn running(&mut self) -> &mut Vec<Subscription> {
        self.active.retain(|subscription| !subscription.task.is_finished());
        &mut self.active
    }

    fn take_seat(&mut self) -> Result<Rc<Seat>, Error> {
        let (seats, limit) = (&self.server.subscribers.seats, self.server.settings.max_subscription_clients);
        let seat = match self.seat.upgrade() {
            Some(seat) => seat,
            None if Rc::strong_count(seats) <= limit => Rc::new(Seat { _counted: Rc::clone(seats) }),
            None => return Err(Error::Internal(format!("max_subscription_clients {limit} reached"))),
        };
        self.seat = Rc::downgrade(&seat);
        Ok(seat)
    }

    /// On success it has queued the answer itself, ahead of the first event.
    pub(super) async fn subscribe(&mut self, id: Id<'_>, text: String) -> Outcome {
        let (seat, server) = (self.take_seat()?, Rc::clone(&self.server));
        let limit = server.settings.max_subscriptions_per_client;
        if self.running().len() >= limit {
            return Err(Error::Internal(format!("max_subscriptions_per_client {limit} reached")));
        }
        let query = parse(&text)?;
        if self.active.iter().any(|subscription| subscription.query == query) {
            return Err(Error::internal("already subscribed"));
        }
        let id = match id {
            Id::Verbatim(id) if id.len() <= MAX_ID_BYTES => id.to_owned(),
            Id::Cut(id) => id.to_string(),
            _ => return Err(Error::Internal(format!("a subscription's id may have {MAX_ID_BYTES} bytes"))),
        };
        let interest =
            if event::can_match_consensus(&query) { Interest::Everything } else { Interest::Blocks };
        let backlog = Capacity::new(server.settings.subscription_buffer_size.max(1), BACKLOG_BYTES);
        let feed = Feed::open(&server.roles.event_bus, interest, backlog).await?;
        self.outbox.send(jsonrpc::done(Id::Verbatim(&id))).await;

        let mut head = Json::default();
        Id::Verbatim(&id).open(&mut head).key("result").open().key("query").string(&text).0.push(b',');
        let relay = Relay { server, outbox: self.outbox.clone(), query: query.clone(), head: head.0.into() };
        let task = tokio::task::spawn_local(troupe_runtime::traced(relay.run(feed, id.clone(), seat)));
        self.active.push(Subscription { query, id, task });
        Ok(())
    }

    pub(super) fn unsubscribe(&mut self, text: &str) -> Outcome {
        let query = parse(text)?;
        self.remove(|subscription| subscription.query == query)
    }

    pub(super) fn unsubscribe_all(&mut self) -> Outcome {
        self.remove(|_| true)
    }

    fn remove(&mut self, is_meant: impl Fn(&Subscription) -> bool) -> Outcome {
        match self.running().extract_if(.., |subscription| is_meant(subscription)).count() {
            0 => Err(Error::internal("subscription not found")),
            _ => Ok(()),
        }
    }

    /// Ends every subscription, and gives the messages that say so.
    pub(super) fn cancel_all(mut self, reason: &str) -> Vec<Vec<u8>> {
        let error = Error::Canceled(reason.into());
        self.running().iter().map(|ended| jsonrpc::failure(Id::Verbatim(&ended.id), &error)).collect()
    }
}

/// Carries one subscription's events from the bus to its client.
struct Relay {
    server: Rc<Server>,
    outbox: Outbox,
    query: Query,
    /// How each of its messages begins.
    head: Bytes,
}

impl Relay {
    async fn run(self, feed: Feed, id: String, _seat: Rc<Seat>) {
        let reason = loop {
            let outcome = match feed.next().await {
                Some(Event::Block(applied)) => self.block(&applied).await,
                Some(Event::Round(height, round, step, event)) => {
                    self.offer(Notice::Round(height, round, step, event)).await
                }
                Some(Event::Vote(vote)) => self.offer(Notice::Vote(&vote)).await,
                Some(_) => Ok(()),
                None if feed.overflowed() => break OVERFLOW.to_owned(),
                None => break "the event bus restarted or skipped a block; subscribe again".to_owned(),
            };
            if let Err(Error::Internal(why)) = outcome {
                break why;
            }
        };
        let must_close = feed.overflowed() && self.server.settings.close_on_slow_client;
        drop(feed);
        self.outbox.send(jsonrpc::failure(Id::Verbatim(&id), &Error::Canceled(reason))).await;
        if must_close {
            self.outbox.close_as_slow().await;
        }
    }

    async fn block(&self, applied: &Arc<AppliedBlock>) -> Outcome {
        for (index, notice) in Notice::of_block(applied, &self.query).enumerate() {
            match notice {
                Notice::NewBlock(_) if notice.matches(&self.query) => self.new_block(applied).await?,
                _ => self.offer(notice).await?,
            }
            if index % EVENTS_PER_TURN == EVENTS_PER_TURN - 1 {
                tokio::task::yield_now().await;
            }
        }
        Ok(())
    }

    async fn offer(&self, notice: Notice<'_>) -> Outcome {
        if notice.matches(&self.query) {
            let mut out = Json::default();
            notice.write(&mut out).close().close();
            self.outbox.send_parts(self.head.clone(), self.charged(out)?).await;
        }
        Ok(())
    }

    async fn new_block(&self, applied: &Arc<AppliedBlock>) -> Outcome {
        let render = || async {
            let (mut out, applied) = (Json::default(), Arc::clone(applied));
            let write = move |out: &mut Json| {
                Notice::NewBlock(&applied).write(out).close().close();
                Ok(())
            };
            self.server.subscribers.renderer.write(&mut out, write).await?;
            self.charged(out)
        };
        let shared = self.server.subscribers.new_block(applied.block.height());
        let tail = shared.get_or_try_init(render).await?;
        self.outbox.send_parts(self.head.clone(), tail.clone()).await;
        Ok(())
    }

    fn charged(&self, out: Json) -> Result<Bytes, Error> {
        let mut charge = self.server.event_budget.open();
        charge.grow_to(out.0.len()).map(|()| charge.attach(out.0))
    }
}
