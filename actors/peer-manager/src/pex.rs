//! The messages of peer exchange.

use std::net::{IpAddr, SocketAddr};

use bytes::Bytes;
use prost::Message;
use troupe_messages::peer::{Channel, PeerId};
use troupe_proto::comet::p2p::{self, message::Sum};
use troupe_proto::lists;

/// The channel of peer exchange. Route it to the peer manager when `pex` is on.
pub const PEX_CHANNEL: Channel = Channel::new(0x00, 1, 64_000);
/// Most addresses that are sent in, or taken from, one message.
pub(crate) const MAX_ADDRESSES: usize = 250;

/// CometBFT's message, with its list left encoded, so that no more is decoded than is taken.
#[derive(Message)]
struct Envelope {
    #[prost(oneof = "Kind", tags = "1, 2")]
    kind: Option<Kind>,
}

#[derive(prost::Oneof)]
enum Kind {
    #[prost(message, tag = "1")]
    Request(()),
    #[prost(bytes = "vec", tag = "2")]
    Addresses(Vec<u8>),
}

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
        let kind = Envelope::decode(bytes).ok().and_then(|envelope| envelope.kind);
        let Kind::Addresses(list) = kind.ok_or("a malformed peer exchange message")? else {
            return Ok(Self::Request);
        };
        let mut addresses = vec![];
        for address in lists::entries(&list, [1]).take(MAX_ADDRESSES) {
            let address = address.ok().and_then(|address| p2p::NetAddress::decode(address).ok());
            let address = address.ok_or("a malformed address")?;
            let (Ok(ip), Ok(port)) = (address.ip.parse::<IpAddr>(), u16::try_from(address.port)) else {
                return Err("a malformed address");
            };
            // Skip an address with a bad id, as CometBFT does.
            addresses
                .extend(address.id.parse().ok().map(|id| (id, SocketAddr::new(ip.to_canonical(), port))));
        }
        Ok(Self::Addresses(addresses))
    }
}
