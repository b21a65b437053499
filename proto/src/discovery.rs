//! The messages by which Troupe nodes find and reach each other.
//!
//! They share consensus's extra channel, in a field that its own messages do not use. So a release without
//! them sees a kind that it does not know, and passes over it.

use bytes::Bytes;
use prost::Message;

pub use crate::extra::CONSENSUS_CHANNEL as CHANNEL;

/// The key of field 15, with which every message begins.
const FIRST_BYTE: u8 = 15 << 3 | 2;

/// Whether a message of [`CHANNEL`] is an [`Envelope`].
pub fn is_discovery(channel: u8, message: &[u8]) -> bool {
    channel == CHANNEL && message.first() == Some(&FIRST_BYTE)
}

/// The first message in each direction. No other is sent to a peer until this has come from it.
#[derive(Clone, PartialEq, Message)]
pub struct Hello {
    /// Whether it answers the other side's.
    #[prost(bool, tag = "1")]
    pub is_answer: bool,
    /// The IP address at which the sender sees the receiver. Empty on a relayed connection.
    #[prost(string, tag = "2")]
    pub observed: String,
    /// Whether the sender is a relay.
    #[prost(bool, tag = "3")]
    pub is_relay: bool,
}

/// Where a node can be reached.
#[derive(Clone, PartialEq, Message)]
pub struct Record {
    /// The node's Ed25519 key.
    #[prost(bytes = "bytes", tag = "1")]
    pub key: Bytes,
    /// When it was signed, in milliseconds since 1970. The latest counts.
    #[prost(uint64, tag = "2")]
    pub issued: u64,
    /// The node's own `host:port`, or empty.
    #[prost(string, tag = "3")]
    pub address: String,
    /// The `ip:port` of each relay that carries connections to it.
    #[prost(string, repeated, tag = "4")]
    pub relays: Vec<String>,
}

/// A record to keep and pass on, or the answer to a [`Find`].
#[derive(Clone, PartialEq, Message)]
pub struct Store {
    /// An encoded [`Record`]. It travels as it was signed, so that a later release can add fields.
    #[prost(bytes = "bytes", tag = "1")]
    pub record: Bytes,
    /// By the record's key.
    #[prost(bytes = "bytes", tag = "2")]
    pub signature: Bytes,
    /// How many nodes it may reach, counting the receiver.
    #[prost(uint32, tag = "3")]
    pub budget: u32,
}

/// A request for a node's record.
#[derive(Clone, PartialEq, Message)]
pub struct Find {
    /// The node's id.
    #[prost(bytes = "bytes", tag = "1")]
    pub id: Bytes,
    /// Only a record that was issued later than this is wanted.
    #[prost(uint64, tag = "2")]
    pub newer_than: u64,
    /// How many nodes it may reach, counting the receiver.
    #[prost(uint32, tag = "3")]
    pub budget: u32,
}

/// The outcome of a [`Kind::Probe`].
#[derive(Clone, PartialEq, Message)]
pub struct Probed {
    /// The port that was dialled.
    #[prost(uint32, tag = "1")]
    pub port: u32,
    /// Whether the node that asked answered there.
    #[prost(bool, tag = "2")]
    pub is_reached: bool,
}

/// What a node says.
#[derive(Clone, PartialEq, prost::Oneof)]
pub enum Kind {
    /// It speaks this protocol.
    #[prost(message, tag = "1")]
    Hello(Hello),
    /// It passes a record on.
    #[prost(message, tag = "2")]
    Store(Store),
    /// It asks for a record.
    #[prost(message, tag = "3")]
    Find(Find),
    /// It asks to be dialled at this port. The IP address is always that of its connection.
    #[prost(uint32, tag = "4")]
    Probe(u32),
    /// It has done so.
    #[prost(message, tag = "5")]
    Probed(Probed),
    /// It asks a relay to carry connections to it.
    #[prost(message, tag = "6")]
    Reserve(()),
    /// The relay says whether it will.
    #[prost(bool, tag = "7")]
    Reserved(bool),
    /// The relay holds a connection, which the receiver takes by dialling the relay with this token.
    #[prost(bytes = "bytes", tag = "8")]
    Incoming(Bytes),
}

/// Holds one [`Kind`], or `None` for an unknown one.
#[derive(Clone, PartialEq, Message)]
pub struct Body {
    /// What is said.
    #[prost(oneof = "Kind", tags = "1, 2, 3, 4, 5, 6, 7, 8")]
    pub kind: Option<Kind>,
}

/// One message.
#[derive(Clone, PartialEq, Message)]
pub struct Envelope {
    /// What it holds.
    #[prost(message, optional, tag = "15")]
    pub body: Option<Body>,
}

impl Kind {
    /// The whole message.
    pub fn into_message(self) -> Bytes {
        Envelope { body: Some(Body { kind: Some(self) }) }.encode_to_vec().into()
    }
}
