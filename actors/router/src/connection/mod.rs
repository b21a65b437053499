//! The actor of one connection.

mod reading;
mod writing;

use std::cell::{Cell, RefCell};
use std::io;
use std::rc::Rc;
use std::time::{Duration, Instant};

use actix::{Actor, Context, Handler};
use futures_util::task::AtomicWaker;
use troupe_messages::peer::{Channel, Outbound, Peer, Route};
use troupe_messages::peer_manager::PeerManager;
use troupe_messages::router::{ChannelStatus, ConnectionStatus};
use troupe_proto::secret::{SecretReader, SecretWriter};
use troupe_runtime::{Capacity, Fault, Life, Mailbox, Message, Reply, spawn, spawn_after};

use crate::flow::{LARGEST_BATCH, Limiter, Meter};
use crate::handshake::AuthenticatedNode;
use crate::settings::Settings;
use crate::traffic::{Totals, TrafficCounter};
use crate::transport::{Sink, Source};

/// Consensus's extra channel, which only Troupe nodes have.
const TROUPE_CHANNEL: u8 = 0x2f;
const QUEUE_MESSAGES: usize = 1024;
const QUEUE_BYTES: usize = 256 * 1024;
/// How long a peer has to take its last messages and close.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

/// The outbound queues. They close on drop, however their owner ends.
struct Queues(Vec<(Channel, Mailbox<Outbound>)>);

impl Drop for Queues {
    fn drop(&mut self) {
        // Close the first queue last: actors watch it to learn that the peer has gone.
        self.0.iter().rev().for_each(|(_, queue)| queue.close());
    }
}

/// A connection that is ready to run.
pub(crate) struct ReadyConnection {
    pub(crate) peer: Peer,
    queues: Queues,
    reader: SecretReader<Source>,
    writer: SecretWriter<Sink>,
}

impl ReadyConnection {
    pub(crate) fn new(node: AuthenticatedNode, is_outbound: bool, routes: &[Route]) -> Self {
        let shared =
            routes.iter().flat_map(Route::channels).filter(|ours| node.info.channels.contains(&ours.id));
        let queue = || Mailbox::new("peer", Capacity::new(QUEUE_MESSAGES, QUEUE_BYTES));
        let queues = Queues(shared.map(|channel| (*channel, queue())).collect());
        let by_id = queues.0.iter().map(|(channel, queue)| (channel.id, queue.clone())).collect();
        let peer = Peer::new(node.id, node.info, node.remote, is_outbound, by_id);
        peer.accept_batches();
        if node.is_relayed {
            peer.mark_relayed();
        }
        let offers_own_channel =
            routes.iter().flat_map(Route::channels).any(|ours| ours.id == TROUPE_CHANNEL);
        if offers_own_channel && !peer.has_channel(TROUPE_CHANNEL) {
            peer.mark_foreign();
        }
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
    peer_manager: PeerManager,
    opened: Instant,
    sent: RefCell<Meter>,
    sent_by_channel: RefCell<Vec<Meter>>,
    received: RefCell<Meter>,
    traffic_counter: TrafficCounter,
    ping_is_due: Cell<bool>,
    pong_is_due: Cell<bool>,
    has_pong: Cell<bool>,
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
        wire: ReadyConnection,
        settings: Rc<Settings>,
        routes: Rc<[Route]>,
        peer_manager: PeerManager,
        totals: Totals,
    ) -> Self {
        let state = State {
            sent_by_channel: RefCell::new(vec![Meter::default(); wire.queues.0.len()]),
            peer: wire.peer,
            queues: wire.queues,
            settings,
            routes,
            peer_manager,
            opened: Instant::now(),
            sent: RefCell::default(),
            received: RefCell::default(),
            traffic_counter: TrafficCounter::new(totals),
            ping_is_due: Cell::new(false),
            pong_is_due: Cell::new(false),
            has_pong: Cell::new(false),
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
        if self.state.peer.is_relayed() {
            spawn(ctx, Rc::clone(&self.state).demand_pongs(), end);
        }
    }
}

impl Handler<ConnectionMessage> for Connection {
    type Result = ();

    fn handle(&mut self, message: ConnectionMessage, ctx: &mut Context<Self>) {
        match message {
            ConnectionMessage::Status(reply) => reply.send(self.state.status()),
            ConnectionMessage::Finish => {
                self.state.raise(&self.state.is_finishing);
                spawn_after(ctx, CLOSE_TIMEOUT, |connection: &mut Self, _| {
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

    /// Elsewhere any bytes count as a pong. A relay could hold the real ones back, and send a trickle in their place.
    async fn demand_pongs(self: Rc<Self>) -> io::Result<()> {
        loop {
            self.has_pong.set(false);
            self.raise(&self.ping_is_due);
            tokio::time::sleep(self.settings.pong_timeout).await;
            if !self.has_pong.get() {
                return Err(io::Error::other("it did not answer a ping through its relay"));
            }
        }
    }

    fn status(&self) -> ConnectionStatus {
        let mut status = ConnectionStatus::default();
        status.age = self.opened.elapsed();
        status.sent = self.sent.borrow().flow(status.age);
        status.received = self.received.borrow().flow(status.age);
        for ((channel, queue), meter) in self.queues.0.iter().zip(self.sent_by_channel.borrow().iter()) {
            let mut entry = ChannelStatus::default();
            entry.id = channel.id;
            entry.priority = channel.priority;
            entry.queue_size = queue.depth();
            entry.queue_capacity = QUEUE_MESSAGES;
            entry.recently_sent = meter.flow(status.age).current_rate;
            entry.traffic = self.traffic_counter.of(channel.id);
            status.channels.push(entry);
        }
        status
    }

    async fn pace(&self, meter: &RefCell<Meter>, limiter: &mut Limiter, bytes: usize) {
        let now = self.opened.elapsed();
        meter.borrow_mut().count(bytes, now);
        let pause = limiter.charge(bytes, now);
        if !pause.is_zero() {
            tokio::time::sleep(pause).await;
        } else if bytes >= LARGEST_BATCH / 4 {
            // Yield, so that a fast peer does not starve the other connections on this thread.
            tokio::task::yield_now().await;
        }
    }
}
