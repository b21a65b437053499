//! The addresses of a whole node.

use crate::abci::Abci;
use crate::block_pool::BlockPool;
use crate::consensus::Consensus;
use crate::event_bus::EventBus;
use crate::evidence_pool::EvidencePool;
use crate::executor::Executor;
use crate::indexer::Indexer;
use crate::mempool::Mempool;
use crate::peer_manager::PeerManager;
use crate::router::Router;
use crate::signer::Signer;
use crate::state_sync::StateSync;
use crate::store::Store;

/// The handle of every role. The default is a set of new, empty mailboxes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each field is the handle of the role that it is named after")]
pub struct Roles {
    pub abci: Abci,
    pub block_pool: BlockPool,
    pub consensus: Consensus,
    pub event_bus: EventBus,
    pub evidence_pool: EvidencePool,
    pub executor: Executor,
    pub indexer: Indexer,
    pub mempool: Mempool,
    pub peer_manager: PeerManager,
    pub router: Router,
    pub signer: Signer,
    pub state_sync: StateSync,
    pub store: Store,
}
