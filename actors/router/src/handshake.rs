//! The handshake, which authenticates the node at the other end of a link and checks that it is compatible.

use std::collections::BTreeSet;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::sync::watch;
use troupe_messages::chain::{KeyKind, PrivateKey, PublicKey};
use troupe_messages::peer::{NodeInfo, PeerId};
use troupe_messages::router::{DialError, NodeAddress};
use troupe_proto::secret::{self, SecretReader, SecretWriter};

use crate::transport::{Link, Sink, Source};

const MAX_NODE_INFO_BYTES: usize = 10_240;
const MAX_CHANNELS: usize = 16;

/// This node, as it presents itself.
pub(crate) struct Identity {
    pub(crate) key: PrivateKey,
    pub(crate) public_key: PublicKey,
    pub(crate) info: NodeInfo,
    /// An address to advertise in place of the one in `info`, while it has a value.
    pub(crate) mapped_address: Option<watch::Receiver<Option<SocketAddr>>>,
}

/// A node that has proved who it is.
pub(crate) struct AuthenticatedNode {
    pub(crate) id: PeerId,
    pub(crate) info: NodeInfo,
    pub(crate) remote: SocketAddr,
    pub(crate) is_relayed: bool,
    pub(crate) reader: SecretReader<Source>,
    pub(crate) writer: SecretWriter<Sink>,
}

impl Identity {
    /// What this node says of itself now.
    pub(crate) fn current_info(&self) -> NodeInfo {
        let mut info = self.info.clone();
        if let Some(address) = self.mapped_address.as_ref().and_then(|mapped| *mapped.borrow()) {
            info.listen_addr = format!("tcp://{address}");
        }
        info
    }

    /// Shakes hands within `limit`. A node that was dialled must be the `expected` one.
    pub(crate) async fn greet(
        &self,
        link: Link,
        expected: Option<PeerId>,
        limit: Duration,
    ) -> Result<AuthenticatedNode, DialError> {
        let late = || Err(DialError::Unreachable(format!("the handshake took over {limit:?}")));
        tokio::time::timeout(limit, self.exchange(link, expected)).await.unwrap_or_else(|_| late())
    }

    async fn exchange(&self, link: Link, expected: Option<PeerId>) -> Result<AuthenticatedNode, DialError> {
        let failed = |error: io::Error| DialError::Unreachable(format!("the handshake failed: {error}"));
        let sign = |challenge: &[u8]| self.key.sign(challenge).to_vec();
        let (mut reader, mut writer, key) =
            secret::handshake(link.source, link.sink, self.public_key.as_bytes(), sign)
                .await
                .map_err(failed)?;
        let key = PublicKey::new(KeyKind::Ed25519, &key).map_err(|why| failed(io::Error::other(why)))?;
        let id = PeerId::from(&key);
        if key == self.public_key {
            return Err(DialError::WrongNode("it is this node, or shares its node_key.json".into()));
        }
        if let Some(expected) = expected.filter(|expected| *expected != id) {
            return Err(DialError::WrongNode(format!("the node there is {id}, not {expected}")));
        }
        writer.write_message(&self.current_info()).await.map_err(failed)?;
        let info = reader.read_message(MAX_NODE_INFO_BYTES).await.map_err(failed)?;
        validate(&info, id).and_then(|()| compatible(&self.info, &info)).map_err(DialError::WrongNode)?;
        Ok(AuthenticatedNode { id, info, remote: link.remote, is_relayed: link.is_relayed, reader, writer })
    }
}

/// Applies CometBFT's rules for what the node `id` may say of itself.
pub(crate) fn validate(info: &NodeInfo, id: PeerId) -> Result<(), String> {
    if info.default_node_id.parse() != Ok(id) {
        return Err(format!("it calls itself {:?}, but its key is that of {id}", info.default_node_id));
    }
    if let Err(why) = NodeAddress::at(id, &info.listen_addr) {
        return Err(format!("the listen address {:?} is not host:port: {why}", info.listen_addr));
    }
    let distinct: BTreeSet<_> = info.channels.iter().collect();
    if distinct.len() != info.channels.len() || distinct.len() > MAX_CHANNELS {
        return Err(format!("there must be at most {MAX_CHANNELS} channels, all different"));
    }
    let other = info.other.clone().unwrap_or_default();
    if !["", "on", "off"].contains(&other.tx_index.as_str()) {
        return Err(format!("tx_index is {:?}, not \"on\" or \"off\"", other.tx_index));
    }
    let texts = [
        ("moniker", &info.moniker, true),
        ("version", &info.version, false),
        ("RPC address", &other.rpc_address, false),
    ];
    for (name, text, is_required) in texts {
        let is_plain = !text.trim().is_empty() && text.bytes().all(|byte| (b' '..=b'~').contains(&byte));
        if !is_plain && (is_required || !text.is_empty()) {
            return Err(format!("the {name} {text:?} must be printable ASCII, and not blank"));
        }
    }
    Ok(())
}

fn compatible(ours: &NodeInfo, theirs: &NodeInfo) -> Result<(), String> {
    let block = |info: &NodeInfo| info.protocol_version.as_ref().map_or(0, |version| version.block);
    if ours.network != theirs.network {
        Err(format!("it is on chain {:?}, not {:?}", theirs.network, ours.network))
    } else if block(ours) != block(theirs) {
        Err(format!("it speaks block protocol {}, not {}", block(theirs), block(ours)))
    } else if !ours.channels.iter().any(|channel| theirs.channels.contains(channel)) {
        Err("it has no channel in common with this node".into())
    } else {
        Ok(())
    }
}
