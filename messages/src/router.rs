//! The router owns the connections, and carries messages between peers and actors.
//!
//! # Duties to the other roles
//!
//! - Ask the peer manager to `Admit` each connection before it becomes a peer.
//! - Send each route `PeerEvent::Up` before that peer's messages, and deliver a channel's messages whole and
//!   in order.
//! - List the connected peers in `Peers`. An actor that restarts finds its peers there.
//! - Close a `Peer` when its connection ends, and close them all when the router stops.

use std::collections::BTreeMap;
use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;
use std::time::Duration;

use troupe_runtime::{Capacity, Message, NO_DEADLINE, Reply};

use crate::Answer;
use crate::chain::Invalid;
use crate::peer::{NodeInfo, Peer, PeerId};
use crate::role::{MIB, PROMPTLY, role};

/// Where a node can be dialled, written `id@host:port`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NodeAddress {
    /// Who must answer.
    pub id: PeerId,
    /// A name or an IP address, without brackets.
    pub host: String,
    /// The port.
    pub port: u16,
}

impl NodeAddress {
    /// The node `id` at an IP address and port.
    pub fn new(id: PeerId, socket: SocketAddr) -> Self {
        Self { id, host: socket.ip().to_canonical().to_string(), port: socket.port() }
    }

    /// The node `id` at `host:port`, which may follow a scheme or an id, as in a [`NodeInfo`].
    pub fn at(id: PeerId, place: &str) -> Result<Self, Invalid> {
        let place = without_scheme(place);
        let place = place.split_once('@').map_or(place, |(_id, place)| place);
        let (host, port) = place.rsplit_once(':').ok_or_else(|| Invalid::new("the port is missing"))?;
        let port = port.parse().map_err(|_| Invalid::new("the port must be a number up to 65535"))?;
        let host = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host);
        let is_name = (1..=253).contains(&host.len())
            && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
        if !is_name && host.parse::<IpAddr>().is_err() {
            return Err(Invalid::new("the host must be a name or an IP address"));
        }
        Ok(Self { id, host: host.into(), port })
    }

    /// The IP address and port, unless the host is a name.
    pub fn socket(&self) -> Option<SocketAddr> {
        self.host.parse().ok().map(|ip: IpAddr| SocketAddr::new(ip.to_canonical(), self.port))
    }
}

fn without_scheme(text: &str) -> &str {
    text.split_once("://").map_or(text, |(_scheme, rest)| rest)
}

impl FromStr for NodeAddress {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let parts = without_scheme(text.trim()).split_once('@');
        let parts = parts.ok_or_else(|| Invalid::new("the node id is missing"));
        let address = parts.and_then(|(id, place)| Self::at(id.parse()?, place));
        address.map_err(|why| Invalid::new(format!("{text:?} is not id@host:port: {why}")))
    }
}

impl fmt::Display for NodeAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, host, port } = self;
        if host.contains(':') { write!(f, "{id}@[{host}]:{port}") } else { write!(f, "{id}@{host}:{port}") }
    }
}

/// Why a dial gave no peer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DialError {
    /// Nothing answered, or the handshake broke off.
    #[error("{0}")]
    Unreachable(String),
    /// What answered is another node, this node, or a node of another chain.
    #[error("{0}")]
    WrongNode(String),
    /// The node is the right one, but was not admitted.
    #[error("{0}")]
    Refused(String),
}

/// This node and its connections.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overview {
    /// What this node tells its peers, with the port that it really listens on.
    pub node_info: NodeInfo,
    /// The `host:port` that it listens on.
    pub listen_address: String,
    /// Every peer, in order of id.
    pub peers: Vec<(Peer, ConnectionStatus)>,
    /// What all connections have carried since the router started, by channel and by the protobuf field
    /// that a message begins with, which tells its type. A field above 15 counts as 0.
    pub traffic: BTreeMap<(u8, u8), Traffic>,
}

/// The bytes of whole messages, without their packets' framing.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Traffic {
    /// To peers.
    pub sent: u64,
    /// From peers.
    pub received: u64,
}

/// The figures of one connection.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConnectionStatus {
    /// How long it has been open.
    pub age: Duration,
    /// What went to the peer.
    pub sent: Flow,
    /// What came from the peer.
    pub received: Flow,
    /// The channels that both sides have.
    pub channels: Vec<ChannelStatus>,
}

/// One direction of a connection. Bytes are those of packets, before encryption; rates are per second.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Flow {
    /// All bytes so far.
    pub bytes: u64,
    /// The rate over the last second or so.
    pub current_rate: u64,
    /// The rate since the connection opened.
    pub average_rate: u64,
    /// The highest current rate so far.
    pub peak_rate: u64,
    /// The time since the last byte.
    pub idle: Duration,
}

/// One channel of a connection.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ChannelStatus {
    /// Its number on the wire.
    pub id: u8,
    /// Its share of a busy connection.
    pub priority: u32,
    /// How many messages wait.
    pub queue_size: usize,
    /// How many messages may wait.
    pub queue_capacity: usize,
    /// The bytes sent in the last second or so.
    pub recently_sent: u64,
    /// What it has carried.
    pub traffic: Traffic,
}

/// What the router is told and asked.
#[derive(Debug)]
#[non_exhaustive]
pub enum RouterMessage {
    /// Asks who is connected.
    #[non_exhaustive]
    Peers {
        /// Takes the peers.
        reply: Reply<Vec<Peer>>,
    },
    /// Asks about this node and each connection.
    #[non_exhaustive]
    Overview {
        /// Takes the overview.
        reply: Reply<Overview>,
    },
    /// The peer manager's order to connect. A name is resolved anew.
    #[non_exhaustive]
    Dial {
        /// Whom to dial.
        address: NodeAddress,
        /// Takes the peer, once it is admitted.
        reply: Reply<Result<Peer, DialError>>,
    },
    /// The peer manager's order to end a connection. Other actors report the peer instead.
    #[non_exhaustive]
    Disconnect {
        /// The connection.
        peer: Peer,
        /// Whether what is queued is sent first.
        flush: bool,
    },
    /// Work for look-ups and relays. A router that drops it leaves the node without relays, and unable to tell
    /// a peer whether that can be dialled.
    #[doc(hidden)]
    Reach(Reach),
}

/// What the discovery actor asks of the router.
#[doc(hidden)]
#[derive(Debug)]
pub enum Reach {
    /// Shake hands with this node and hang up, and tell whether it answered.
    Probe(NodeAddress, Reply<bool>),
    /// Dial this node through the relay at this address.
    DialThrough(PeerId, SocketAddr, Reply<Result<Peer, DialError>>),
    /// As a relay, carry connections to this peer for as long as it is connected.
    CarryFor(Peer),
    /// Take the connection that the relay at this address holds under this token.
    TakeFrom(SocketAddr, [u8; 20]),
}

impl Message for RouterMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Peers { .. } => "Peers",
            Self::Overview { .. } => "Overview",
            Self::Dial { .. } => "Dial",
            Self::Disconnect { .. } => "Disconnect",
            Self::Reach(Reach::Probe(..)) => "Probe",
            Self::Reach(Reach::DialThrough(..)) => "DialThrough",
            Self::Reach(Reach::CarryFor(_)) => "CarryFor",
            Self::Reach(Reach::TakeFrom(..)) => "TakeFrom",
        }
    }

    fn is_abandoned(&self) -> bool {
        match self {
            Self::Dial { reply, .. } | Self::Reach(Reach::DialThrough(.., reply)) => reply.is_abandoned(),
            Self::Reach(Reach::Probe(_, reply)) => reply.is_abandoned(),
            _ => false,
        }
    }
}

role!(
    /// The handle of the router.
    Router(RouterMessage), "router", Capacity::new(1024, MIB)
);

impl Router {
    /// See [`RouterMessage::Peers`].
    pub fn peers(&self) -> impl Answer<Vec<Peer>> + use<> {
        self.0.call(PROMPTLY, |reply| RouterMessage::Peers { reply })
    }

    /// See [`RouterMessage::Overview`].
    pub fn overview(&self) -> impl Answer<Overview> + use<> {
        self.0.call(PROMPTLY, |reply| RouterMessage::Overview { reply })
    }

    /// See [`RouterMessage::Dial`]. The router's own timeouts bound the wait.
    pub fn dial(&self, address: NodeAddress) -> impl Answer<Result<Peer, DialError>> + use<> {
        self.0.call(NO_DEADLINE, |reply| RouterMessage::Dial { address, reply })
    }

    /// See [`RouterMessage::Disconnect`].
    pub async fn disconnect(&self, peer: Peer, flush: bool) {
        let _gone_with_its_router = self.0.deliver(RouterMessage::Disconnect { peer, flush }).await;
    }
}
