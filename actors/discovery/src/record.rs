//! A node's signed word on where it can be reached.

use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use prost::Message;
use troupe_messages::chain::{Invalid, KeyKind, PrivateKey, PublicKey};
use troupe_messages::ensure;
use troupe_messages::peer::PeerId;
use troupe_messages::router::NodeAddress;
use troupe_proto::discovery as pb;

pub(crate) const LIFETIME: Duration = Duration::from_secs(30 * 60);
/// How far another node's clock may be ahead of this one's.
const MAX_CLOCK_SKEW: Duration = Duration::from_secs(5 * 60);
pub(crate) const MAX_RELAYS: usize = 4;
const MAX_BYTES: usize = 1024;
const SIGNATURE_BYTES: usize = 64;

/// The ways to a node.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Ways {
    pub(crate) address: Option<NodeAddress>,
    pub(crate) relays: Vec<SocketAddr>,
}

/// A record of the right form, whose signature may be unchecked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Record {
    pub(crate) id: PeerId,
    /// In milliseconds since 1970.
    pub(crate) issued: u64,
    pub(crate) ways: Ways,
    key: PublicKey,
    encoded: Bytes,
    signature: Bytes,
}

/// The prefix keeps a record from passing for anything else that a node key signs, or for one of another chain.
fn sign_bytes(chain_id: &str, encoded: &[u8]) -> Vec<u8> {
    [b"troupe address record", &(chain_id.len() as u64).to_le_bytes()[..], chain_id.as_bytes(), encoded]
        .concat()
}

impl Record {
    pub(crate) fn sign(key: &PrivateKey, chain_id: &str, issued: u64, ways: Ways) -> Self {
        let public = key.public_key();
        let place = |address: &NodeAddress| Some(address.to_string().split_once('@')?.1.to_owned());
        let record = pb::Record {
            key: Bytes::copy_from_slice(public.as_bytes()),
            issued,
            address: ways.address.as_ref().and_then(place).unwrap_or_default(),
            relays: ways.relays.iter().map(SocketAddr::to_string).collect(),
        };
        let encoded = Bytes::from(record.encode_to_vec());
        let signature = key.sign(&sign_bytes(chain_id, &encoded));
        Self { id: PeerId::from(&public), issued, ways, key: public, encoded, signature }
    }

    /// An address in a form that this release does not know is passed over.
    pub(crate) fn decode(encoded: &[u8], signature: &[u8]) -> Result<Self, Invalid> {
        ensure!(encoded.len() <= MAX_BYTES, "a record has over {MAX_BYTES} bytes");
        ensure!(signature.len() == SIGNATURE_BYTES, "a record's signature has {} bytes", signature.len());
        let record = pb::Record::decode(encoded)?;
        let key = PublicKey::new(KeyKind::Ed25519, &record.key)?;
        let id = PeerId::from(&key);
        let relays = record.relays.iter().filter_map(|relay| relay.parse().ok()).take(MAX_RELAYS).collect();
        let ways = Ways { address: NodeAddress::at(id, &record.address).ok(), relays };
        let [encoded, signature] = [encoded, signature].map(Bytes::copy_from_slice);
        Ok(Self { id, issued: record.issued, ways, key, encoded, signature })
    }

    pub(crate) fn is_authentic(&self, chain_id: &str) -> bool {
        self.key.verify(&sign_bytes(chain_id, &self.encoded), &self.signature)
    }

    pub(crate) fn is_current(&self, now: Duration) -> bool {
        let issued = Duration::from_millis(self.issued);
        issued <= now + MAX_CLOCK_SKEW && now < issued + LIFETIME
    }

    pub(crate) fn to_proto(&self, budget: u32) -> pb::Store {
        pb::Store { record: self.encoded.clone(), signature: self.signature.clone(), budget }
    }
}
