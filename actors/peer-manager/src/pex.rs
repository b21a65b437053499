//! The messages of peer exchange.

use std::net::{IpAddr, SocketAddr};

use bytes::Bytes;
use prost::Message;
use troupe_messages::peer::{Channel, PeerId};
use troupe_proto::comet::p2p::{self, message::Sum};

/// The channel of peer exchange. Route it to the peer manager when `pex` is on.
pub const PEX_CHANNEL: Channel = Channel::new(0x00, 1, 64_000);
/// Most addresses that are sent in, or taken from, one message.
pub(crate) const MAX_ADDRESSES: usize = 250;

#[derive(Debug, PartialEq)]
pub(crate) enum Pex {
    Request,
    Addresses(Vec<(PeerId, SocketAddr)>),
}

impl Pex {
    pub(crate) fn encode(&self) -> Bytes {
        let to_proto = |(id, socket): &(PeerId, SocketAddr)| p2p::NetAddress {
            id: id.to_string(),
            ip: socket.ip().to_string(),
            port: socket.port().into(),
        };
        let sum = match self {
            Self::Request => Sum::PexRequest(p2p::PexRequest {}),
            Self::Addresses(list) => {
                Sum::PexAddrs(p2p::PexAddrs { addrs: list.iter().map(to_proto).collect() })
            }
        };
        p2p::Message { sum: Some(sum) }.encode_to_vec().into()
    }

    /// The error says what the message is, such as "a malformed address".
    pub(crate) fn decode(bytes: &[u8]) -> Result<Self, &'static str> {
        let message = p2p::Message::decode(bytes).ok().and_then(|message| message.sum);
        let Sum::PexAddrs(list) = message.ok_or("a malformed peer exchange message")? else {
            return Ok(Self::Request);
        };
        let mut addresses = vec![];
        for address in list.addrs.iter().take(MAX_ADDRESSES) {
            let (Ok(ip), Ok(port)) = (address.ip.parse::<IpAddr>(), u16::try_from(address.port)) else {
                return Err("a malformed address");
            };
            // CometBFT, too, passes over a bad id.
            addresses
                .extend(address.id.parse().ok().map(|id| (id, SocketAddr::new(ip.to_canonical(), port))));
        }
        Ok(Self::Addresses(addresses))
    }
}
