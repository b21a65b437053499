//! The connection actors, which come and go and so are not in the tree's list.

use serde::{Deserialize, Serialize};
use troupe_messages::peer::Peer;
use troupe_messages::router::ConnectionStatus;

/// One connection to a peer.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ConnectionRow {
    /// The peer's id.
    pub id: String,
    /// What it calls itself.
    pub moniker: String,
    /// The other end.
    pub address: String,
    /// Whether this node dialled.
    pub is_outbound: bool,
    /// How long it has been open, in nanoseconds.
    pub age: u64,
    /// The messages that wait to be sent.
    pub depth: u64,
    /// Bytes a second to the peer.
    pub send_rate: u64,
    /// Bytes a second from the peer.
    pub receive_rate: u64,
}

impl ConnectionRow {
    pub(crate) fn of((peer, status): &(Peer, ConnectionStatus)) -> Self {
        Self {
            id: peer.id().to_string(),
            moniker: peer.info().moniker.clone(),
            address: peer.remote().to_string(),
            is_outbound: peer.is_outbound(),
            age: status.age.as_nanos() as u64,
            depth: status.channels.iter().map(|channel| channel.queue_size as u64).sum(),
            send_rate: status.sent.current_rate,
            receive_rate: status.received.current_rate,
        }
    }
}
