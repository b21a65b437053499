//! State sync starts an empty node from a peer's snapshot of the application, and serves such snapshots.
//!
//! # Duties to the other roles
//!
//! - Answer `Restore`, even if there is nothing to restore. The executor does not start until then.
//! - After restoring a snapshot, give the store its state with `Restore` before answering.

use std::ops::RangeInclusive;

use troupe_runtime::{Capacity, Lane, Message, NO_DEADLINE, Overflow, Reply, Tags};

use crate::Answer;
use crate::chain::Height;
use crate::peer::{PeerEvent, PeerId};
use crate::role::{MIB, role};

/// What state sync is told and asked.
#[derive(Debug)]
#[non_exhaustive]
pub enum StateSyncMessage {
    /// The executor is about to shake hands with the application, and waits. This is the only time at
    /// which a snapshot may be restored, and only if the store has no block and no state after one.
    #[non_exhaustive]
    Restore {
        /// Told once the application and the store hold a snapshot's state, or none will be restored.
        reply: Reply<()>,
    },
    /// News from the network.
    Peer(PeerEvent),
    /// A peer told block sync which heights it has. The block pool does not run during a restore.
    PeerBlocks(PeerId, RangeInclusive<Height>),
}

impl From<PeerEvent> for StateSyncMessage {
    fn from(event: PeerEvent) -> Self {
        Self::Peer(event)
    }
}

impl Message for StateSyncMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Restore { .. } => "Restore",
            Self::Peer(event) => event.kind(),
            Self::PeerBlocks(..) => "PeerBlocks",
        }
    }

    fn lane(&self) -> Lane {
        if matches!(self, Self::Restore { .. }) { Lane::Control } else { Lane::Bulk }
    }

    fn overflow(&self) -> Overflow {
        if let Self::Peer(event) = self { event.overflow() } else { Overflow::Wait }
    }

    fn size(&self) -> usize {
        if let Self::Peer(event) = self { event.size() } else { 0 }
    }

    fn tags(&self) -> Tags {
        if let Self::Peer(event) = self { event.tags() } else { Tags::default() }
    }

    fn is_abandoned(&self) -> bool {
        matches!(self, Self::Restore { reply } if reply.is_abandoned())
    }
}

role!(
    /// The handle of state sync.
    StateSync(StateSyncMessage), "state-sync", Capacity::new(1024, 64 * MIB)
);

impl StateSync {
    /// See [`StateSyncMessage::Restore`].
    pub fn restore(&self) -> impl Answer<()> + use<> {
        self.0.call(NO_DEADLINE, |reply| StateSyncMessage::Restore { reply })
    }
}
