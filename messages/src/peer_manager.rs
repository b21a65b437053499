//! The peer manager decides whom to dial, keep, evict and ban.
//!
//! # Duties to the other roles
//!
//! - Answer the router's `Admit`. No connection becomes a peer without it.
//! - Have the router disconnect a peer that another actor reports, and ban one that `Misbehaved`.
//! - Dial persistent peers again when their connections end.
//! - If `p2p.pex` is on, ask peers for addresses, dial those, and answer their requests.

use troupe_runtime::{Capacity, Lane, Message, Reply};

use crate::Answer;
use crate::chain::Invalid;
use crate::peer::{Peer, PeerEvent};
use crate::role::{MIB, PROMPTLY, role};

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
    /// It went on sending far more than an honest peer needs. It is disconnected, and kept out for a short time.
    Flooded(String),
}

/// How to treat addresses that an operator gives to a running node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DialMode {
    /// Ask them for addresses.
    pub seed: bool,
    /// Dial them again whenever the connection ends.
    pub persistent: bool,
    /// Admit them beyond the peer limits.
    pub unconditional: bool,
    /// Never pass their addresses on.
    pub private: bool,
}

/// What the peer manager is told and asked.
#[derive(Debug)]
#[non_exhaustive]
pub enum PeerManagerMessage {
    /// An actor's word on a peer.
    Report(Peer, Conduct),
    /// A peer connected, or sent something on the peer exchange channel.
    Peer(PeerEvent),
    /// The router asks whether a node that has shaken hands may become a peer.
    #[non_exhaustive]
    Admit {
        /// The connection, which holds its place until it is closed.
        peer: Peer,
        /// Takes the verdict.
        reply: Reply<Result<(), Invalid>>,
    },
    /// An operator's order to dial.
    #[non_exhaustive]
    Dial {
        /// Each as `id@host:port`.
        addresses: Vec<String>,
        /// How to treat them.
        mode: DialMode,
        /// Answered before the dials end. If one address is malformed, none is dialled.
        reply: Reply<Result<(), Invalid>>,
    },
}

impl From<PeerEvent> for PeerManagerMessage {
    fn from(event: PeerEvent) -> Self {
        Self::Peer(event)
    }
}

impl Message for PeerManagerMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Report(..) => "Report",
            Self::Peer(event) => event.kind(),
            Self::Admit { .. } => "Admit",
            Self::Dial { .. } => "Dial",
        }
    }

    /// Neither peers' traffic nor praise can crowd out a complaint.
    fn lane(&self) -> Lane {
        match self {
            Self::Peer(_) | Self::Report(_, Conduct::Useful) => Lane::Bulk,
            _ => Lane::Control,
        }
    }

    fn tags(&self) -> troupe_runtime::Tags {
        if let Self::Peer(event) = self { event.tags() } else { troupe_runtime::Tags::default() }
    }

    fn size(&self) -> usize {
        match self {
            Self::Peer(event) => event.size(),
            Self::Dial { addresses, .. } => addresses.iter().map(String::len).sum(),
            Self::Report(..) | Self::Admit { .. } => 0,
        }
    }

    fn is_abandoned(&self) -> bool {
        matches!(self, Self::Admit { reply, .. } | Self::Dial { reply, .. } if reply.is_abandoned())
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

    /// See [`PeerManagerMessage::Admit`].
    pub fn admit(&self, peer: Peer) -> impl Answer<Result<(), Invalid>> + use<> {
        self.0.call(PROMPTLY, |reply| PeerManagerMessage::Admit { peer, reply })
    }

    /// See [`PeerManagerMessage::Dial`].
    pub fn dial(&self, addresses: Vec<String>, mode: DialMode) -> impl Answer<Result<(), Invalid>> + use<> {
        self.0.call(PROMPTLY, move |reply| PeerManagerMessage::Dial { addresses, mode, reply })
    }
}
