//! Discovery's messages, checked for form.

use std::net::IpAddr;

use bytes::Bytes;
use prost::Message as _;
use troupe_messages::chain::Invalid;
use troupe_messages::peer::PeerId;
use troupe_proto::discovery::{self as pb, Envelope, Kind};

use crate::record::Record;

/// A larger message is not read.
pub(crate) const MAX_BYTES: usize = 2048;

/// [`Kind`] documents each variant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Message {
    Hello { is_answer: bool, observed: Option<IpAddr>, is_relay: bool },
    Store { record: Box<Record>, budget: u32 },
    Find { id: PeerId, newer_than: u64, budget: u32 },
    Probe { port: u16 },
    Probed { port: u16, is_reached: bool },
    Reserve,
    Reserved(bool),
    Incoming([u8; 20]),
}

fn twenty(bytes: &[u8], what: &str) -> Result<[u8; 20], Invalid> {
    bytes.try_into().map_err(|_| Invalid::new(format!("{what} has {} bytes, and not 20", bytes.len())))
}

fn port(number: u32) -> Result<u16, Invalid> {
    number.try_into().map_err(|_| Invalid::new(format!("{number} is no port")))
}

impl Message {
    /// `None` is a message that only a later release could read.
    pub(crate) fn decode(bytes: &[u8]) -> Result<Option<Self>, Invalid> {
        if bytes.len() > MAX_BYTES {
            return Ok(None);
        }
        let Some(kind) = Envelope::decode(bytes)?.body.and_then(|body| body.kind) else { return Ok(None) };
        Ok(Some(match kind {
            Kind::Hello(pb::Hello { is_answer, observed, is_relay }) => {
                let observed = observed.parse().ok().map(|ip: IpAddr| ip.to_canonical());
                Self::Hello { is_answer, observed, is_relay }
            }
            Kind::Store(pb::Store { record, signature, budget }) => {
                Self::Store { record: Record::decode(&record, &signature)?.into(), budget }
            }
            Kind::Find(pb::Find { id, newer_than, budget }) => {
                Self::Find { id: PeerId(twenty(&id, "a node id")?), newer_than, budget }
            }
            Kind::Probe(number) => Self::Probe { port: port(number)? },
            Kind::Probed(probed) => Self::Probed { port: port(probed.port)?, is_reached: probed.is_reached },
            Kind::Reserve(()) => Self::Reserve,
            Kind::Reserved(is_granted) => Self::Reserved(is_granted),
            Kind::Incoming(token) => Self::Incoming(twenty(&token, "a token")?),
        }))
    }

    pub(crate) fn encode(&self) -> Bytes {
        let kind = match *self {
            Self::Hello { is_answer, observed, is_relay } => {
                let observed = observed.map(|ip| ip.to_string()).unwrap_or_default();
                Kind::Hello(pb::Hello { is_answer, observed, is_relay })
            }
            Self::Store { ref record, budget } => Kind::Store(record.to_proto(budget)),
            Self::Find { id, newer_than, budget } => {
                Kind::Find(pb::Find { id: id.0.to_vec().into(), newer_than, budget })
            }
            Self::Probe { port } => Kind::Probe(port.into()),
            Self::Probed { port, is_reached } => Kind::Probed(pb::Probed { port: port.into(), is_reached }),
            Self::Reserve => Kind::Reserve(()),
            Self::Reserved(is_granted) => Kind::Reserved(is_granted),
            Self::Incoming(token) => Kind::Incoming(token.to_vec().into()),
        };
        kind.into_message()
    }
}
