//! The peer manager decides whom to dial, keep, evict and ban.

use troupe_runtime::{Capacity, Message};

use crate::peer::Peer;
use crate::role::{MIB, role};

/// What an actor can say of a peer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Conduct {
    /// It gave something new and good, which raises its score.
    Useful,
    /// It let this node down, as an honest peer might. It is disconnected, and may come back.
    Unhelpful(String),
    /// It provably broke the protocol. It is disconnected, and banned for a time.
    Misbehaved(String),
}

/// What the peer manager is told and asked.
#[derive(Debug)]
#[non_exhaustive]
pub enum PeerManagerMessage {
    /// An actor's word on a peer.
    Report(Peer, Conduct),
}

impl Message for PeerManagerMessage {
    fn kind(&self) -> &'static str {
        "Report"
    }
}

role!(
    /// The handle of the peer manager.
    PeerManager(PeerManagerMessage), "peer-manager", Capacity::new(4096, 16 * MIB)
);

impl PeerManager {
    /// See [`PeerManagerMessage::Report`].
    pub fn report(&self, peer: &Peer, conduct: Conduct) {
        let _counted_by_the_mailbox = self.0.tell(PeerManagerMessage::Report(peer.clone(), conduct));
    }
}
