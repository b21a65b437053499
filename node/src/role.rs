//! The roles that a [`NodeBuilder`](crate::NodeBuilder) can fill with another actor, or wrap.

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use troupe_messages::abci::AbciMessage;
use troupe_messages::block_pool::BlockPoolMessage;
use troupe_messages::consensus::ConsensusMessage;
use troupe_messages::event_bus::{EventBusMessage, Subscribers};
use troupe_messages::evidence_pool::EvidencePoolMessage;
use troupe_messages::executor::ExecutorMessage;
use troupe_messages::indexer::IndexerMessage;
use troupe_messages::mempool::{MempoolHandover, MempoolMessage};
use troupe_messages::peer_manager::PeerManagerMessage;
use troupe_messages::roles::Roles;
use troupe_messages::router::RouterMessage;
use troupe_messages::signer::SignerMessage;
use troupe_messages::state_sync::StateSyncMessage;
use troupe_messages::store::StoreMessage;
use troupe_runtime::{CallError, Mailbox};

/// How the actor of a role is swapped in a running node.
pub(crate) enum Swap<E> {
    /// The swap is refused, for this reason.
    Never(&'static str),
    /// The new one recovers as after any restart.
    Restart,
    /// The old one is asked for its state, which the new one starts from.
    HandOver(fn(&Roles) -> BoxFuture<'static, Result<E, CallError>>),
}

/// A place in the tree for an actor that handles `M`. One that is swapped out leaves an `E` to the next.
pub struct Role<M, E = ()> {
    pub(crate) name: &'static str,
    /// `None` gives each of its actors a thread named after its mailbox.
    pub(crate) thread: Option<&'static str>,
    pub(crate) mailboxes: fn(&Roles) -> Vec<Mailbox<M>>,
    pub(crate) swap: Swap<E>,
}

impl<M, E> Role<M, E> {
    /// Its name in `config.toml` and in `troupe actors`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    pub(crate) fn on(self, thread: &'static str) -> Self {
        Self { thread: Some(thread), ..self }
    }
}

macro_rules! role {
    ($name:literal, $field:ident, $thread:literal, $swap:expr) => {
        Role {
            name: $name,
            thread: Some($thread),
            mailboxes: |roles| vec![roles.$field.mailbox().clone()],
            swap: $swap,
        }
    };
}

/// Keeps blocks, results and state.
pub const STORE: Role<StoreMessage> =
    role!("store", store, "store", Swap::Never("another store would not have this one's blocks"));
/// Holds the validator's key.
pub const SIGNER: Role<SignerMessage> = role!(
    "signer",
    signer,
    "signer",
    Swap::Never(
        "another signer could sign twice, unless it is first given the height, round and step of this one's last signature"
    )
);
/// Builds, judges and applies blocks.
pub const EXECUTOR: Role<ExecutorMessage> = role!(
    "executor",
    executor,
    "executor",
    Swap::Never("a mistake in executing one block cannot be taken back")
);
/// Agrees on blocks.
pub const CONSENSUS: Role<ConsensusMessage> = role!(
    "consensus",
    consensus,
    "consensus",
    Swap::Never(
        "another would not read this one's log, and could forget its lock unless every height that this one voted in is committed"
    )
);
/// Holds pending transactions.
pub const MEMPOOL: Role<MempoolMessage, MempoolHandover> =
    role!("mempool", mempool, "mempool", Swap::HandOver(|roles| roles.mempool.hand_over().boxed()));
/// Fetches and serves old blocks.
pub const BLOCK_POOL: Role<BlockPoolMessage> = role!("block-pool", block_pool, "block-pool", Swap::Restart);
/// Restores and serves snapshots.
pub const STATE_SYNC: Role<StateSyncMessage> = role!("state-sync", state_sync, "state-sync", Swap::Restart);
/// Keeps proof of misbehaviour.
pub const EVIDENCE_POOL: Role<EvidencePoolMessage> =
    role!("evidence-pool", evidence_pool, "main", Swap::Restart);
/// Tells subscribers what happens.
pub const EVENT_BUS: Role<EventBusMessage, Subscribers> =
    role!("event-bus", event_bus, "main", Swap::HandOver(|roles| roles.event_bus.hand_over().boxed()));
/// Finds transactions and blocks by their events.
pub const INDEXER: Role<IndexerMessage> = role!("indexer", indexer, "indexer", Swap::Restart);
/// Owns the connections, which a swap ends.
pub const ROUTER: Role<RouterMessage> = role!("router", router, "router", Swap::Restart);
/// Chooses the peers.
pub const PEER_MANAGER: Role<PeerManagerMessage> = role!("peer-manager", peer_manager, "main", Swap::Restart);
/// The four connections to the application. A factory or middleware for this role serves each of them.
pub const ABCI: Role<AbciMessage> = Role {
    name: "abci",
    thread: None,
    mailboxes: |Roles { abci, .. }| {
        [&abci.consensus, &abci.mempool, &abci.query, &abci.snapshot].map(|one| one.mailbox().clone()).into()
    },
    swap: Swap::Never("the application's state would not follow"),
};
