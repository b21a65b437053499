//! Peers, as the actors that talk to them see them.

mod hints;
#[doc(hidden)]
pub mod networks;
mod table;
#[doc(hidden)]
pub mod waste;

use std::fmt;
use std::net::SocketAddr;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use bytes::Bytes;
use futures_util::future::BoxFuture;
#[doc(hidden)]
pub use hints::{Hints, IsHint};
use parking_lot::Mutex;
#[doc(hidden)]
pub use table::{PeerRecord, PeerTable};
/// What a node says of itself when it connects.
pub use troupe_proto::comet::p2p::DefaultNodeInfo as NodeInfo;
use troupe_runtime::{Lane, Mailbox, Message, Overflow, Refused, Tags, from_outside};

use crate::chain::{Address, Height, Invalid, PublicKey};

/// The address of a node's key, shown in lower-case hex.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PeerId(pub [u8; 20]);

impl PeerId {
    /// Tells its messages from other peers' in a mailbox.
    fn key(self) -> u64 {
        u64::from_le_bytes(std::array::from_fn(|index| self.0[index]))
    }
}

impl From<&PublicKey> for PeerId {
    fn from(key: &PublicKey) -> Self {
        Self(key.address().0)
    }
}

impl FromStr for PeerId {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let address = Address::from_str(text).map_err(|_| Invalid::new("a node id must be 40 hex digits"))?;
        Ok(Self(address.0))
    }
}

impl fmt::Display for PeerId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl fmt::Debug for PeerId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// One whole message on its way to a peer.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outbound {
    /// The encoded message.
    pub bytes: Bytes,
    /// The messages after it. Only a router that has called [`Peer::accept_batches`] is given any.
    #[doc(hidden)]
    pub further: Vec<Bytes>,
    peer: PeerId,
    channel: u8,
    is_traceable: bool,
}

/// What traces call a message until its receiver has decoded it.
fn channel_name(channel: u8) -> &'static str {
    match channel {
        0x00 => "Addresses",
        0x20 => "State",
        0x21 => "Data",
        0x22 => "Vote",
        0x23 => "VoteBits",
        0x2f => "ExtraGossip",
        0x30 => "Txs",
        0x37 => "TxKeys",
        0x38 => "Evidence",
        0x40 => "BlockSync",
        _ => "PeerMessage",
    }
}

/// The two ends of a message tell it from any other, and hashing all of a large one would cost too much.
fn wire_tags(peer: PeerId, is_traceable: bool, bytes: &[u8]) -> Tags {
    const END_BYTES: usize = 128;
    if !is_traceable {
        return Tags::default().with_peer(peer.0);
    }
    let (head, rest) = bytes.split_at(bytes.len().min(END_BYTES));
    let tail = &rest[rest.len().saturating_sub(END_BYTES)..];
    let hash = blake3::Hasher::new()
        .update(&(bytes.len() as u64).to_le_bytes())
        .update(head)
        .update(tail)
        .finalize();
    let mut tags = Tags::default().with_peer(peer.0);
    tags.fingerprint = u64::from_le_bytes(std::array::from_fn(|index| hash.as_bytes()[index]));
    tags
}

impl actix::Message for Outbound {
    type Result = ();
}

impl Message for Outbound {
    fn kind(&self) -> &'static str {
        channel_name(self.channel)
    }

    fn tags(&self) -> Tags {
        wire_tags(self.peer, self.is_traceable, &self.bytes)
    }

    fn size(&self) -> usize {
        self.bytes.len() + self.further.iter().map(Bytes::len).sum::<usize>()
    }
}

#[derive(Debug)]
struct Connection {
    id: PeerId,
    info: NodeInfo,
    remote: SocketAddr,
    is_outbound: bool,
    queues: Vec<(u8, Mailbox<Outbound>)>,
    accepts_batches: AtomicBool,
    is_foreign: AtomicBool,
    is_relayed: AtomicBool,
    /// In nanoseconds, since the router last took them.
    charges: AtomicU64,
    hints: Arc<Mutex<hints::Buffer>>,
}

/// One connection to one peer. A peer that connects again is another, unequal value.
#[derive(Clone, Debug)]
pub struct Peer(Arc<Connection>);

impl PartialEq for Peer {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Peer {
    /// For a router: a connection with a queue for each channel that both sides have. The router
    /// closes every queue when the connection ends.
    pub fn new(
        id: PeerId,
        info: NodeInfo,
        remote: SocketAddr,
        is_outbound: bool,
        queues: Vec<(u8, Mailbox<Outbound>)>,
    ) -> Self {
        let (accepts_batches, is_foreign, is_relayed, charges, hints) = Default::default();
        Self(Arc::new(Connection {
            id,
            info,
            remote,
            is_outbound,
            queues,
            accepts_batches,
            is_foreign,
            is_relayed,
            charges,
            hints,
        }))
    }

    /// Who it is.
    pub fn id(&self) -> PeerId {
        self.0.id
    }

    /// What it said of itself.
    pub fn info(&self) -> &NodeInfo {
        &self.0.info
    }

    /// The other end of the connection.
    pub fn remote(&self) -> SocketAddr {
        self.0.remote
    }

    /// Whether this node dialled.
    pub fn is_outbound(&self) -> bool {
        self.0.is_outbound
    }

    fn queue(&self, channel: u8) -> Result<&Mailbox<Outbound>, Refused> {
        self.0.queues.iter().find(|(id, _)| *id == channel).map(|(_, queue)| queue).ok_or(Refused::Closed)
    }

    /// Whether both sides have `channel`.
    pub fn has_channel(&self, channel: u8) -> bool {
        self.queue(channel).is_ok()
    }

    /// Queues a message without waiting. After [`Refused::Full`], wait for [`Peer::room`].
    pub fn try_send(&self, channel: u8, message: impl Into<Bytes>) -> Result<(), Refused> {
        self.queue(channel)?.tell(self.outbound(channel, message.into()))
    }

    fn outbound(&self, channel: u8, bytes: Bytes) -> Outbound {
        Outbound { bytes, further: Vec::new(), peer: self.id(), channel, is_traceable: self.is_traceable() }
    }

    /// Queues several messages, as one entry of the queue and of traces where the router allows that.
    /// Elsewhere, those that find the queue full are lost.
    #[doc(hidden)]
    pub fn try_send_batch(&self, channel: u8, mut messages: Vec<Bytes>) -> Result<(), Refused> {
        if messages.len() > 1 && self.accepts_batches() {
            let first = self.outbound(channel, messages.remove(0));
            return self.queue(channel)?.tell(Outbound { further: messages, ..first });
        }
        messages.into_iter().try_for_each(|message| self.try_send(channel, message))
    }

    /// Whether a queue that has room takes a whole batch.
    #[doc(hidden)]
    pub fn accepts_batches(&self) -> bool {
        self.0.accepts_batches.load(Ordering::Relaxed)
    }

    /// For a router that sends [`Outbound::further`] too.
    #[doc(hidden)]
    pub fn accept_batches(&self) {
        self.0.accepts_batches.store(true, Ordering::Relaxed);
    }

    /// For a router that knows the peer not to be Troupe. No trace can follow a message there, so none gets a fingerprint.
    #[doc(hidden)]
    pub fn mark_foreign(&self) {
        self.0.is_foreign.store(true, Ordering::Relaxed);
    }

    /// For a router: notes that the connection goes through a relay.
    #[doc(hidden)]
    pub fn mark_relayed(&self) {
        self.0.is_relayed.store(true, Ordering::Relaxed);
    }

    /// Whether the connection goes through a relay. [`Peer::remote`] is then the relay's address.
    pub fn is_relayed(&self) -> bool {
        self.0.is_relayed.load(Ordering::Relaxed)
    }

    fn is_traceable(&self) -> bool {
        !self.0.is_foreign.load(Ordering::Relaxed)
    }

    /// Counts work that the peer has caused and that an honest one would not have. A peer that goes on
    /// wasting over a hundredth of a core is slowed, and then dropped.
    pub fn charge(&self, work: Duration) {
        self.0.charges.fetch_add(work.as_nanos() as u64, Ordering::Relaxed);
    }

    /// For a router: what the peer has been charged since the last call.
    pub fn take_charges(&self) -> Duration {
        Duration::from_nanos(self.0.charges.swap(0, Ordering::Relaxed))
    }

    /// Has some of the peer's messages kept for the caller, in place of being sent to a mailbox.
    #[doc(hidden)]
    pub fn keep_hints(&self, is_hint: IsHint) -> Hints {
        Hints::new(Arc::clone(&self.0.hints), is_hint)
    }

    /// For a router: whether the message was kept as a hint, and so is not to be delivered.
    #[doc(hidden)]
    pub fn offer_hint(&self, channel: u8, message: &[u8]) -> bool {
        self.0.hints.lock().offer(channel, message)
    }

    /// Queues a message, waiting for room.
    pub async fn send(&self, channel: u8, message: Bytes) -> Result<(), Refused> {
        self.queue(channel)?.send(self.outbound(channel, message)).await
    }

    /// Whether [`Peer::try_send`] would take a message now, of whatever size.
    pub fn has_room(&self, channel: u8) -> bool {
        self.queue(channel).is_ok_and(|queue| queue.has_room(Lane::Control))
    }

    /// Waits until [`Peer::has_room`], or the connection ends.
    pub fn room(&self, channel: u8) -> impl Future<Output = Result<(), Refused>> + use<> {
        let queue = self.queue(channel).cloned();
        async move { queue?.room(Lane::Control).await }
    }

    /// Whether the connection has ended.
    pub fn is_closed(&self) -> bool {
        self.0.queues.first().is_none_or(|(_, queue)| queue.is_closed())
    }

    /// Waits until the connection ends. This is how an actor learns that a peer is gone.
    pub fn closed(&self) -> impl Future<Output = ()> + use<> {
        let queue = self.0.queues.first().map(|(_, queue)| queue.clone());
        async move {
            if let Some(queue) = queue {
                queue.closed().await;
            }
        }
    }
}

/// What an actor with peer channels is told.
///
/// Events may be stale, and are lost while the actor is down: a starting actor asks the router for the
/// peers, and takes the peer of any event as connected until [`Peer::closed`].
#[derive(Debug)]
#[non_exhaustive]
pub enum PeerEvent {
    /// A peer connected.
    Up(Peer),
    /// A peer sent a message.
    Received {
        /// The sender.
        peer: Peer,
        /// The channel.
        channel: u8,
        /// The whole message, undecoded.
        bytes: Bytes,
    },
    /// A peer told consensus that it is deciding this height. On a fast chain, some heights are left out.
    Height(Peer, Height),
}

impl PeerEvent {
    /// Whom it is about.
    pub fn peer(&self) -> &Peer {
        let (Self::Up(peer) | Self::Received { peer, .. } | Self::Height(peer, _)) = self;
        peer
    }

    /// For [`Message::kind`] of a message that carries this.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Up(_) => "PeerUp",
            Self::Received { channel, .. } => channel_name(*channel),
            Self::Height(..) => "PeerHeight",
        }
    }

    /// For [`Message::tags`] of a message that carries this.
    pub fn tags(&self) -> Tags {
        match self {
            Self::Up(peer) => Tags::default().with_peer(peer.id().0),
            Self::Received { peer, bytes, .. } => wire_tags(peer.id(), peer.is_traceable(), bytes),
            Self::Height(peer, _) => Tags::default().with_peer(peer.id().0),
        }
    }

    /// For [`Message::size`] of a message that carries this.
    pub fn size(&self) -> usize {
        if let Self::Received { bytes, .. } = self { bytes.len() } else { 0 }
    }

    pub(crate) fn overflow(&self) -> Overflow {
        let Self::Height(peer, _) = self else { return Overflow::Wait };
        Overflow::Replace(peer.id().key())
    }
}

/// One of the streams that share a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Channel {
    /// Its number on the wire.
    pub id: u8,
    /// Its share of a busy connection.
    pub priority: u32,
    /// A larger incoming message ends the connection.
    pub max_message_bytes: usize,
}

impl Channel {
    /// Describes a channel.
    pub const fn new(id: u8, priority: u32, max_message_bytes: usize) -> Self {
        Self { id, priority, max_message_bytes }
    }
}

/// Some channels, and the actor that gets their messages.
#[derive(Clone)]
pub struct Route {
    channels: Vec<Channel>,
    deliver: Arc<dyn Fn(PeerEvent) -> BoxFuture<'static, ()> + Send + Sync>,
}

impl Route {
    /// Sends what comes on `channels` to `mailbox`.
    pub fn new<M: Message + From<PeerEvent>>(
        mailbox: &Mailbox<M>,
        channels: impl Into<Vec<Channel>>,
    ) -> Self {
        let mailbox = mailbox.clone();
        let deliver = move |event: PeerEvent| -> BoxFuture<'static, ()> {
            let mailbox = mailbox.clone();
            let source = matches!(event, PeerEvent::Received { .. }).then(|| event.peer().id().key());
            Box::pin(from_outside("peer", async move {
                let _counted_by_the_mailbox = mailbox.deliver_from(source, event.into()).await;
            }))
        };
        Self { channels: channels.into(), deliver: Arc::new(deliver) }
    }

    /// Also shows each event to `observe`, whether or not the actor is running.
    #[doc(hidden)]
    pub fn observed(self, observe: impl Fn(&PeerEvent) + Send + Sync + 'static) -> Self {
        let deliver = move |event| {
            observe(&event);
            (self.deliver)(event)
        };
        Self { channels: self.channels, deliver: Arc::new(deliver) }
    }

    /// Gives `other` the messages that `is_other` picks by their channel and bytes, and every [`PeerEvent::Up`].
    #[doc(hidden)]
    pub fn shared_with(self, other: Self, is_other: fn(u8, &[u8]) -> bool) -> Self {
        let deliver = move |event: PeerEvent| -> BoxFuture<'static, ()> {
            match &event {
                PeerEvent::Received { channel, bytes, .. } if is_other(*channel, bytes) => {
                    (other.deliver)(event)
                }
                PeerEvent::Up(peer) => {
                    let (second, first) =
                        ((other.deliver)(PeerEvent::Up(peer.clone())), (self.deliver)(event));
                    Box::pin(async move {
                        first.await;
                        second.await;
                    })
                }
                _ => (self.deliver)(event),
            }
        };
        Self { channels: self.channels, deliver: Arc::new(deliver) }
    }

    /// The channels.
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// Hands over an event, waiting while the actor is running but the peer has filled its share of the mailbox.
    pub fn deliver(&self, event: PeerEvent) -> impl Future<Output = ()> + Send + use<> {
        (self.deliver)(event)
    }
}
