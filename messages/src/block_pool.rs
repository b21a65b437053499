//! The block pool fetches blocks when the node is far behind, and serves them to peers that are.
//!
//! # Duties to the other roles
//!
//! - Send consensus `Syncing(true)` when block sync begins, and `Syncing(false)` when it ends.
//! - Answer `IsSyncing`. Consensus asks when it starts, and the RPC asks for `status`.
//! - Verify a block's commit before giving it to the executor's `Apply`.
//! - Serve stored blocks to peers that are behind.

use std::time::Duration;

use troupe_runtime::{Capacity, Lane, Message, Overflow, Reply, Tags};

use crate::Answer;
use crate::peer::PeerEvent;
use crate::role::{MIB, role};

/// What the block pool is told and asked.
#[derive(Debug)]
#[non_exhaustive]
pub enum BlockPoolMessage {
    /// Asks whether the node is catching up.
    #[non_exhaustive]
    IsSyncing {
        /// Takes the answer.
        reply: Reply<bool>,
    },
    /// News from the network.
    Peer(PeerEvent),
}

impl From<PeerEvent> for BlockPoolMessage {
    fn from(event: PeerEvent) -> Self {
        Self::Peer(event)
    }
}

impl Message for BlockPoolMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::IsSyncing { .. } => "IsSyncing",
            Self::Peer(event) => event.kind(),
        }
    }

    fn lane(&self) -> Lane {
        if matches!(self, Self::Peer(PeerEvent::Received { .. })) { Lane::Bulk } else { Lane::Control }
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
        matches!(self, Self::IsSyncing { reply } if reply.is_abandoned())
    }
}

role!(
    /// The handle of the block pool.
    BlockPool(BlockPoolMessage), "block-pool", Capacity::new(2048, 64 * MIB)
);

impl BlockPool {
    /// See [`BlockPoolMessage::IsSyncing`].
    pub fn is_syncing(&self, deadline: Duration) -> impl Answer<bool> + use<> {
        self.0.call(deadline, |reply| BlockPoolMessage::IsSyncing { reply })
    }
}
