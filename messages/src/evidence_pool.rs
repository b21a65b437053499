//! The evidence pool keeps proof of misbehaviour until a block takes it or it expires.
//!
//! # Duties to the other roles
//!
//! - Give the executor only true, unexpired and uncommitted evidence in `Pending`, and refuse any other in
//!   the `Check` of a proposed block.
//! - Turn a `Conflict` from consensus into evidence once its height is committed.
//! - Gossip on channel `0x38`, but only to peers whose reported height lets them check the evidence. A peer
//!   disconnects a node that sends it too early.

use std::sync::Arc;

use troupe_runtime::{Capacity, Lane, Message, NO_DEADLINE, Overflow, Reply, Tags};

use crate::Answer;
use crate::chain::{Evidence, Invalid, State, Vote};
use crate::peer::PeerEvent;
use crate::role::{MIB, PROMPTLY, role};

/// What the evidence pool is told and asked.
#[derive(Debug)]
#[non_exhaustive]
pub enum EvidencePoolMessage {
    /// Consensus saw two verified votes of one validator that conflict. Their height may still be open.
    Conflict(Arc<Vote>, Arc<Vote>),
    /// Offers evidence from a client.
    #[non_exhaustive]
    Submit {
        /// The evidence.
        evidence: Evidence,
        /// Takes whether it is true. Evidence that is already known counts as true.
        reply: Reply<Result<(), Invalid>>,
    },
    /// Asks for the evidence of the next block.
    #[non_exhaustive]
    Pending {
        /// The room for it, framing included.
        max_bytes: usize,
        /// Takes it, oldest first.
        reply: Reply<Vec<Evidence>>,
    },
    /// Checks that the evidence in the next block is true, unexpired, and neither repeated nor committed.
    #[non_exhaustive]
    Check {
        /// The block's evidence.
        evidence: Vec<Evidence>,
        /// Whether the network has committed the block. A refusal then halts the node, so only what no CometBFT
        /// node accepts is refused: expired evidence, for one, is not.
        is_committed: bool,
        /// Takes the answer.
        reply: Reply<Result<(), Invalid>>,
    },
    /// The chain reached this state, by a block with this evidence. The pool reads from the store any
    /// block that it was not told of.
    Update(Arc<State>, Vec<Evidence>),
    /// News from the network.
    Peer(PeerEvent),
}

impl From<PeerEvent> for EvidencePoolMessage {
    fn from(event: PeerEvent) -> Self {
        Self::Peer(event)
    }
}

impl Message for EvidencePoolMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Conflict(..) => "Conflict",
            Self::Submit { .. } => "Submit",
            Self::Pending { .. } => "Pending",
            Self::Check { .. } => "Check",
            Self::Update(..) => "Update",
            Self::Peer(event) => event.kind(),
        }
    }

    fn lane(&self) -> Lane {
        match self {
            Self::Conflict(..) | Self::Submit { .. } | Self::Peer(PeerEvent::Received { .. }) => Lane::Bulk,
            _ => Lane::Control,
        }
    }

    fn overflow(&self) -> Overflow {
        match self {
            Self::Conflict(..) | Self::Peer(PeerEvent::Received { .. }) => Overflow::Drop,
            Self::Peer(event) => event.overflow(),
            _ => Overflow::Wait,
        }
    }

    fn size(&self) -> usize {
        match self {
            Self::Submit { evidence, .. } => evidence.framed_size(),
            Self::Peer(event) => event.size(),
            _ => 0,
        }
    }

    fn tags(&self) -> Tags {
        if let Self::Peer(event) = self { event.tags() } else { Tags::default() }
    }

    fn is_abandoned(&self) -> bool {
        match self {
            Self::Submit { reply, .. } | Self::Check { reply, .. } => reply.is_abandoned(),
            Self::Pending { reply, .. } => reply.is_abandoned(),
            Self::Conflict(..) | Self::Update(..) | Self::Peer(_) => false,
        }
    }
}

role!(
    /// The handle of the evidence pool.
    EvidencePool(EvidencePoolMessage), "evidence-pool", Capacity::new(1024, 16 * MIB)
);

impl EvidencePool {
    /// See [`EvidencePoolMessage::Conflict`].
    pub fn report_conflict(&self, one: Arc<Vote>, other: Arc<Vote>) {
        let _counted_by_the_mailbox = self.0.tell(EvidencePoolMessage::Conflict(one, other));
    }

    /// See [`EvidencePoolMessage::Submit`].
    pub fn submit(&self, evidence: Evidence) -> impl Answer<Result<(), Invalid>> + use<> {
        self.0.call(PROMPTLY, |reply| EvidencePoolMessage::Submit { evidence, reply })
    }

    /// See [`EvidencePoolMessage::Pending`].
    pub fn pending(&self, max_bytes: usize) -> impl Answer<Vec<Evidence>> + use<> {
        self.0.call(PROMPTLY, move |reply| EvidencePoolMessage::Pending { max_bytes, reply })
    }

    /// See [`EvidencePoolMessage::Check`].
    pub fn check(&self, evidence: Vec<Evidence>) -> impl Answer<Result<(), Invalid>> + use<> {
        self.0.call(NO_DEADLINE, |reply| EvidencePoolMessage::Check { evidence, is_committed: false, reply })
    }

    /// The same for a block that the network has committed.
    pub fn check_committed(&self, evidence: Vec<Evidence>) -> impl Answer<Result<(), Invalid>> + use<> {
        self.0.call(NO_DEADLINE, |reply| EvidencePoolMessage::Check { evidence, is_committed: true, reply })
    }

    /// See [`EvidencePoolMessage::Update`].
    pub async fn update(&self, state: Arc<State>, committed: Vec<Evidence>) {
        let _absent_and_will_read_the_store =
            self.0.deliver(EvidencePoolMessage::Update(state, committed)).await;
    }
}
