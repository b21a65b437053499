//! Test kits for actors that fill a role.
//!
//! Each takes the factory that [`NodeBuilder::replace`] takes, runs the actor among Troupe's own in nodes
//! on a [`MemoryNetwork`](crate::MemoryNetwork), and panics with the first promise that it breaks:
//!
//! ```text
//! the mempool broke its promise that Reap leaves the transactions in the mempool
//! ```
//!
//! A kit takes a second or so, and waits up to 30 seconds for something that does not happen.

mod application;
mod block_pool;
mod consensus;
mod event_bus;
mod evidence_pool;
mod executor;
mod harness;
mod indexer;
mod mempool;
mod network;
mod signer;
mod state_sync;
mod store;
#[cfg(test)]
mod tests;

use actix::{Actor, Context, Handler};
use troupe_messages::block_pool::BlockPoolMessage;
use troupe_messages::consensus::ConsensusMessage;
use troupe_messages::event_bus::{EventBusMessage, Subscribers};
use troupe_messages::evidence_pool::EvidencePoolMessage;
use troupe_messages::executor::ExecutorMessage;
use troupe_messages::indexer::IndexerMessage;
use troupe_messages::mempool::{MempoolHandover, MempoolMessage};
use troupe_messages::peer_manager::PeerManagerMessage;
use troupe_messages::router::RouterMessage;
use troupe_messages::signer::SignerMessage;
use troupe_messages::state_sync::StateSyncMessage;
use troupe_messages::store::StoreMessage;
use troupe_runtime::Fault;

use crate::{NodeBuilder, Setup, role};

const CANDIDATE: &str = "candidate";

macro_rules! kit {
    ($(#[$doc:meta])* $name:ident, $role:ident, $message:ty, $handover:ty, $script:path) => {
        $(#[$doc])*
        ///
        /// # Panics
        /// If the actor breaks a promise of its role.
        #[track_caller]
        pub fn $name<A, F>(factory: impl Fn(Setup<$handover>) -> F + Send + Sync + 'static)
        where
            A: Actor<Context = Context<A>> + Handler<$message>,
            F: Future<Output = Result<A, Fault>> + 'static,
        {
            harness::run(role::$role.name(), NodeBuilder::new().replace(role::$role, CANDIDATE, factory), $script);
        }
    };
}

kit!(
    /// Tests a peer manager: dialling, admission, persistent peers, and what follows a report.
    peer_manager, PEER_MANAGER, PeerManagerMessage, (), network::peer_manager
);
kit!(
    /// Tests a router against Troupe's: dialling, admission, order on a channel, and disconnection.
    router, ROUTER, RouterMessage, (), network::router
);
kit!(
    /// Tests consensus as one of two validators: what it tells the pools, agreement, `Inspect`, pausing for
    /// block sync, and restart.
    consensus, CONSENSUS, ConsensusMessage, (), consensus::check
);
kit!(
    /// Tests a mempool: admission, reaping, pausing, updates and handing over. See also
    /// [`mempool_gossip_and_rechecks`].
    mempool, MEMPOOL, MempoolMessage, MempoolHandover, mempool::check
);
kit!(
    /// Tests a block pool against Troupe's: serving, fetching, and giving way to consensus.
    block_pool, BLOCK_POOL, BlockPoolMessage, (), block_pool::check
);
kit!(
    /// Tests an evidence pool: true, forged, repeated and committed evidence, and conflicting votes.
    evidence_pool, EVIDENCE_POOL, EvidencePoolMessage, (), evidence_pool::check
);
kit!(
    /// Tests an event bus: order, interest, slow subscribers, lost blocks and handing over.
    event_bus, EVENT_BUS, EventBusMessage, Subscribers, event_bus::check
);
kit!(
    /// Tests what [`mempool()`] leaves out: rechecks, gossip in both directions, and reporting a bad peer.
    mempool_gossip_and_rechecks, MEMPOOL, MempoolMessage, MempoolHandover, mempool::gossip_and_rechecks
);
kit!(
    /// Tests what [`evidence_pool()`] leaves out: gossip in both directions, and expiry.
    evidence_gossip_and_expiry, EVIDENCE_POOL, EvidencePoolMessage, (), evidence_pool::gossip_and_expiry
);
kit!(
    /// Tests what [`peer_manager`] leaves out: asking for addresses, dialling them, and answering a request.
    peer_exchange, PEER_MANAGER, PeerManagerMessage, (), network::peer_exchange
);
kit!(
    /// Tests a signer: valid signatures, repeated requests, and refusing to sign twice, also after a restart.
    ///
    /// The signer may use the key file in the node's home or a test key of its own, which must not have
    /// signed before. Never give it a real validator's key or state: the kit signs conflicting votes if it can.
    signer, SIGNER, SignerMessage, (), signer::check
);
kit!(
    /// Tests a store: every read, grouped writes, restart, pruning, and restoring a snapshot's state. It
    /// cannot tell whether a write would survive a power cut.
    store, STORE, StoreMessage, (), store::check
);
kit!(
    /// Tests an executor: building, judging and applying blocks, what it tells the other roles and in what
    /// order, and restart. It does not test evidence or vote extensions.
    executor, EXECUTOR, ExecutorMessage, (), executor::check
);
kit!(
    /// Tests an indexer: finding by hash, searching by events and height, pages, and restart.
    indexer, INDEXER, IndexerMessage, (), indexer::check
);
kit!(
    /// Tests state sync: answering `Restore`, serving snapshots and chunks, and reporting a bad peer. It does
    /// not test restoring a snapshot.
    state_sync, STATE_SYNC, StateSyncMessage, (), state_sync::check
);
