//! Peers, as the actors that talk to them see them.

use std::fmt;
use std::net::SocketAddr;
use std::str::FromStr;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::future::BoxFuture;
/// What a node says of itself when it connects.
pub use troupe_proto::comet::p2p::DefaultNodeInfo as NodeInfo;
use troupe_runtime::{Lane, Mailbox, Message, Overflow, Refused, Tags, from_outside};

use crate::chain::{Address, Height, Invalid, PublicKey};

/// The address of a node's key, shown in lower-case hex.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PeerId(pub [u8; 20]);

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
    peer: PeerId,
    channel: u8,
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
fn wire_tags(peer: PeerId, bytes: &[u8]) -> Tags {
    const END_BYTES: usize = 128;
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
        wire_tags(self.peer, &self.bytes)
    }

    fn size(&self) -> usize {
        self.bytes.len()
    }
}

#[derive(Debug)]
struct Connection {
    id: PeerId,
    info: NodeInfo,
    remote: SocketAddr,
    is_outbound: bool,
    queues: Vec<(u8, Mailbox<Outbound>)>,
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
        Self(Arc::new(Connection { id, info, remote, is_outbound, queues }))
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
        self.queue(channel)?.tell(Outbound { bytes: message.into(), peer: self.id(), channel })
    }

    /// Queues a message, waiting for room.
    pub async fn send(&self, channel: u8, message: Bytes) -> Result<(), Refused> {
        self.queue(channel)?.send(Outbound { bytes: message, peer: self.id(), channel }).await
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
            Self::Received { peer, bytes, .. } => wire_tags(peer.id(), bytes),
            Self::Height(peer, _) => Tags::default().with_peer(peer.id().0),
        }
    }

    /// For [`Message::size`] of a message that carries this.
    pub fn size(&self) -> usize {
        if let Self::Received { bytes, .. } = self { bytes.len() } else { 0 }
    }

    pub(crate) fn overflow(&self) -> Overflow {
        let Self::Height(peer, _) = self else { return Overflow::Wait };
        Overflow::Replace(u64::from_le_bytes(std::array::from_fn(|index| peer.id().0[index])))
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
            Box::pin(from_outside("peer", async move {
                let _counted_by_the_mailbox = mailbox.deliver(event.into()).await;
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

    /// The channels.
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// Hands over an event, waiting while the actor is running but its mailbox is full.
    pub fn deliver(&self, event: PeerEvent) -> impl Future<Output = ()> + Send + use<> {
        (self.deliver)(event)
    }
}
