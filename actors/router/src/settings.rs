//! The router's settings.

use std::net::SocketAddr;
use std::time::Duration;

use tokio::sync::watch;

/// How the router connects and sends. The defaults are CometBFT's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The `host:port` that peers are told to dial, in place of the transport's own.
    pub external_address: Option<String>,
    /// The address at which a gateway forwards to this node, if one does. `external_address` comes before it.
    pub mapped_address: Option<watch::Receiver<Option<SocketAddr>>>,
    /// The most connections that this node carries for others. With 0 it is no relay.
    pub relay_max_connections: usize,
    /// Bytes a second in each direction of each of those. 0 lifts the limit.
    pub relay_rate: u64,
    /// The largest payload of a packet that is sent. Up to 64 KiB is always accepted.
    pub max_packet_msg_payload_size: usize,
    /// Bytes a second to each peer. 0 lifts the limit.
    pub send_rate: u64,
    /// Bytes a second from each peer. 0 lifts the limit.
    pub recv_rate: u64,
    /// Whether several peers may share an IP address.
    pub allow_duplicate_ip: bool,
    /// How long a new connection has to identify itself.
    pub handshake_timeout: Duration,
    /// How long resolving a name and connecting may take.
    pub dial_timeout: Duration,
    /// How long a peer may be silent before it is pinged.
    pub ping_interval: Duration,
    /// How much longer it may stay silent after that.
    pub pong_timeout: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            external_address: None,
            mapped_address: None,
            relay_max_connections: 0,
            relay_rate: 5_120_000,
            max_packet_msg_payload_size: 1024,
            send_rate: 5_120_000,
            recv_rate: 5_120_000,
            allow_duplicate_ip: false,
            handshake_timeout: Duration::from_secs(20),
            dial_timeout: Duration::from_secs(3),
            ping_interval: Duration::from_secs(60),
            pong_timeout: Duration::from_secs(45),
        }
    }
}
