//! The actor of one connection.

use std::cell::{Cell, RefCell};
use std::io;
use std::rc::Rc;
use std::task::{self, Poll};
use std::time::{Duration, Instant};

use actix::{Actor, Context, Handler};
use futures_util::task::AtomicWaker;
use tokio::time::timeout;
use troupe_messages::peer::{Channel, Outbound, Peer, PeerEvent, Route};
use troupe_messages::router::{ChannelStatus, ConnectionStatus};
use troupe_proto::packet::Packet;
use troupe_proto::secret::{SecretReader, SecretWriter};
use troupe_runtime::{Capacity, Fault, Life, Mailbox, Message, Reply, spawn, spawn_after};

use crate::flow::{LARGEST_BATCH, Limiter, Meter};
use crate::handshake::Greeted;
use crate::inbox::Inbox;
use crate::outbox::Outbox;
use crate::settings::Settings;
use crate::traffic::{Ledger, Totals};
use crate::transport::{Sink, Source};

const QUEUE_MESSAGES: usize = 1024;
const QUEUE_BYTES: usize = 256 * 1024;
/// A peer with a larger packet setting than this node's does no harm up to here.
const ALWAYS_ACCEPTED_PAYLOAD: usize = 64 * 1024;
/// How long a peer has to take its last messages and close.
const FAREWELL: Duration = Duration::from_secs(2);

/// The outbound queues, which close however their owner ends.
struct Queues(Vec<(Channel, Mailbox<Outbound>)>);

impl Drop for Queues {
    fn drop(&mut self) {
        // Actors watch the first, so it goes last.
        self.0.iter().rev().for_each(|(_, queue)| queue.close());
    }
}

/// A connection that is ready to run.
pub(crate) struct Wire {
    pub(crate) peer: Peer,
    queues: Queues,
    reader: SecretReader<Source>,
    writer: SecretWriter<Sink>,
}

impl Wire {
    pub(crate) fn new(node: Greeted, is_outbound: bool, routes: &[Route]) -> Self {
        let shared =
            routes.iter().flat_map(Route::channels).filter(|ours| node.info.channels.contains(&ours.id));
        let queue = || Mailbox::new("peer", Capacity::new(QUEUE_MESSAGES, QUEUE_BYTES));
        let queues = Queues(shared.map(|channel| (*channel, queue())).collect());
        let by_id = queues.0.iter().map(|(channel, queue)| (channel.id, queue.clone())).collect();
        let peer = Peer::new(node.id, node.info, node.remote, is_outbound, by_id);
        Self { peer, queues, reader: node.reader, writer: node.writer }
    }
}

pub(crate) enum ConnectionMessage {
    Status(Reply<ConnectionStatus>),
    /// Send what is queued, then close.
    Finish,
}

impl actix::Message for ConnectionMessage {
    type Result = ();
}

impl Message for ConnectionMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Status(_) => "Status",
            Self::Finish => "Finish",
        }
    }
}

/// What the actor's handlers, its reading and its writing share.
struct State {
    peer: Peer,
    queues: Queues,
    settings: Rc<Settings>,
    routes: Rc<[Route]>,
    opened: Instant,
    sent: RefCell<Meter>,
    sent_by_channel: RefCell<Vec<Meter>>,
    received: RefCell<Meter>,
    ledger: Ledger,
    ping_is_due: Cell<bool>,
    pong_is_due: Cell<bool>,
    is_finishing: Cell<bool>,
    writer: AtomicWaker,
}

pub(crate) struct Connection {
    life: Life,
    state: Rc<State>,
    halves: Option<(SecretReader<Source>, SecretWriter<Sink>)>,
}

impl Connection {
    pub(crate) fn new(
        life: Life,
        wire: Wire,
        settings: Rc<Settings>,
        routes: Rc<[Route]>,
        totals: Totals,
    ) -> Self {
        let state = State {
            sent_by_channel: RefCell::new(vec![Meter::default(); wire.queues.0.len()]),
            peer: wire.peer,
            queues: wire.queues,
            settings,
            routes,
            opened: Instant::now(),
            sent: RefCell::default(),
            received: RefCell::default(),
            ledger: Ledger::new(totals),
            ping_is_due: Cell::new(false),
            pong_is_due: Cell::new(false),
            is_finishing: Cell::new(false),
            writer: AtomicWaker::new(),
        };
        Self { life, state: Rc::new(state), halves: Some((wire.reader, wire.writer)) }
    }

    fn end(&self, error: &io::Error) {
        if self.life.has_failed() {
            return;
        }
        let (peer, address) = (self.state.peer.id(), self.state.peer.remote());
        if error.kind() == io::ErrorKind::InvalidData {
            tracing::warn!(%peer, %address, reason = %error, "dropping peer");
        } else {
            tracing::info!(%peer, %address, reason = %error, "peer disconnected");
        }
        self.life.fail(Fault::Unavailable(error.to_string()));
    }
}

impl Actor for Connection {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        let Some((reader, writer)) = self.halves.take() else { return };
        let end = |outcome: io::Result<()>, connection: &mut Self, _: &mut Context<Self>| {
            if let Err(error) = outcome {
                connection.end(&error);
            }
        };
        spawn(ctx, Rc::clone(&self.state).read(reader), end);
        spawn(ctx, Rc::clone(&self.state).write(writer), end);
    }
}

impl Handler<ConnectionMessage> for Connection {
    type Result = ();

    fn handle(&mut self, message: ConnectionMessage, ctx: &mut Context<Self>) {
        match message {
            ConnectionMessage::Status(reply) => reply.send(self.state.status()),
            ConnectionMessage::Finish => {
                self.state.raise(&self.state.is_finishing);
                spawn_after(ctx, FAREWELL, |connection: &mut Self, _| {
                    connection.end(&io::Error::other("this node hung up"));
                });
            }
        }
    }
}

impl State {
    fn raise(&self, flag: &Cell<bool>) {
        flag.set(true);
        self.writer.wake();
    }

    fn status(&self) -> ConnectionStatus {
        let mut status = ConnectionStatus::default();
        status.age = self.opened.elapsed();
        status.sent = self.sent.borrow().flow(status.age);
        status.received = self.received.borrow().flow(status.age);
        for ((channel, queue), meter) in self.queues.0.iter().zip(self.sent_by_channel.borrow().iter()) {
            let mut entry = ChannelStatus::default();
            (entry.id, entry.priority) = (channel.id, channel.priority);
            (entry.queue_size, entry.queue_capacity) = (queue.depth(), QUEUE_MESSAGES);
            entry.recently_sent = meter.flow(status.age).current_rate;
            entry.traffic = self.ledger.of(channel.id);
            status.channels.push(entry);
        }
        status
    }

    async fn read(self: Rc<Self>, mut reader: SecretReader<Source>) -> io::Result<()> {
        for route in self.routes.iter() {
            route.deliver(PeerEvent::Up(self.peer.clone())).await;
        }
        let routes = self.routes.iter().enumerate();
        let mut inbox = Inbox::new(
            routes.flat_map(|(index, route)| route.channels().iter().map(move |one| (index, *one))),
        );
        let mut limiter = Limiter::new(self.settings.recv_rate);
        loop {
            let count = self.deliver(&mut reader, &mut inbox, limiter.batch()).await?;
            if count == 0 {
                self.listen(&mut reader).await?;
            } else {
                self.pace(&self.received, &mut limiter, count).await;
            }
        }
    }

    /// Handles buffered packets, up to about `budget` bytes of them, and gives their size.
    async fn deliver(
        &self,
        reader: &mut SecretReader<Source>,
        inbox: &mut Inbox,
        budget: usize,
    ) -> io::Result<usize> {
        let max_payload = self.settings.max_packet_msg_payload_size.max(ALWAYS_ACCEPTED_PAYLOAD);
        let mut count = 0;
        while count < budget
            && let Some((packet, length)) = Packet::decode(reader.buffered(), max_payload)?
        {
            match packet {
                Packet::Ping => self.raise(&self.pong_is_due),
                Packet::Pong => {}
                Packet::Piece { channel, is_last, data } => {
                    let added = inbox.add(channel, data, is_last);
                    if let Some((route, bytes)) =
                        added.map_err(|why| io::Error::new(io::ErrorKind::InvalidData, why))?
                    {
                        self.ledger.count(channel, &bytes, |traffic| &mut traffic.received);
                        let event = PeerEvent::Received { peer: self.peer.clone(), channel, bytes };
                        self.routes[route].deliver(event).await;
                    }
                }
            }
            reader.consume(length);
            count += length;
        }
        Ok(count)
    }

    /// Waits for bytes. Any will do for a pong, and time spent on this node's own actors does not count.
    async fn listen(&self, reader: &mut SecretReader<Source>) -> io::Result<()> {
        if let Ok(outcome) = timeout(self.settings.ping_interval, reader.fill()).await {
            return outcome;
        }
        self.raise(&self.ping_is_due);
        let outcome = timeout(self.settings.pong_timeout, reader.fill()).await;
        outcome.map_err(|_| io::Error::other("it did not answer a ping"))?
    }

    async fn write(self: Rc<Self>, mut writer: SecretWriter<Sink>) -> io::Result<()> {
        let channels = self.queues.0.iter().map(|(channel, _)| *channel);
        let mut outbox = Outbox::new(channels, self.settings.max_packet_msg_payload_size);
        let mut limiter = Limiter::new(self.settings.send_rate);
        let patience = self.settings.ping_interval.saturating_add(self.settings.pong_timeout);
        let mut batch = vec![];
        loop {
            batch.clear();
            std::future::poll_fn(|cx| self.poll_batch(cx, &mut outbox, &mut batch, limiter.batch())).await;
            if batch.is_empty() {
                // Reading goes on until the peer closes: closing over unread bytes could destroy those sent.
                return writer.shutdown().await;
            }
            let outcome = timeout(patience, writer.write(&batch)).await;
            outcome.map_err(|_| io::Error::other("it stopped reading"))??;
            self.pace(&self.sent, &mut limiter, batch.len()).await;
        }
    }

    /// Ready with packets in `batch`, or with none once the connection is finishing.
    fn poll_batch(
        &self,
        cx: &mut task::Context,
        outbox: &mut Outbox,
        batch: &mut Vec<u8>,
        budget: usize,
    ) -> Poll<()> {
        self.writer.register(cx.waker());
        for (is_due, packet) in [(&self.pong_is_due, Packet::Pong), (&self.ping_is_due, Packet::Ping)] {
            if is_due.take() {
                packet.encode(batch);
            }
        }
        let (now, mut meters) = (self.opened.elapsed(), self.sent_by_channel.borrow_mut());
        let take = |index: usize| match self.queues.0[index].1.poll_receive(cx) {
            Poll::Ready(Outbound { bytes, .. }) => {
                self.ledger.count(self.queues.0[index].0.id, &bytes, |traffic| &mut traffic.sent);
                Some(bytes)
            }
            Poll::Pending => None,
        };
        outbox.fill(batch, budget, take, |index, size| meters[index].count(size, now));
        if batch.is_empty() && !self.is_finishing.get() { Poll::Pending } else { Poll::Ready(()) }
    }

    async fn pace(&self, meter: &RefCell<Meter>, limiter: &mut Limiter, bytes: usize) {
        let now = self.opened.elapsed();
        meter.borrow_mut().count(bytes, now);
        let pause = limiter.charge(bytes, now);
        if !pause.is_zero() {
            tokio::time::sleep(pause).await;
        } else if bytes >= LARGEST_BATCH / 4 {
            // A fast peer must not keep the thread from the others.
            tokio::task::yield_now().await;
        }
    }
}
