//! The supervision tree: which actor fills each role, on which thread, and who restarts with whom.

use std::future::ready;
use std::sync::Arc;
use std::time::Duration;

use troupe_abci::Location;
use troupe_block_pool::BlockPoolActor;
use troupe_consensus::ConsensusActor;
use troupe_event_bus::EventBusActor;
use troupe_evidence_pool::EvidencePoolActor;
use troupe_indexer::{Backend, IndexerActor};
use troupe_mempool::MempoolActor;
use troupe_messages::chain::PrivateKey;
use troupe_messages::peer::{PeerId, Route};
use troupe_messages::roles::Roles;
use troupe_peer_manager::{PEX_CHANNEL, PeerManagerActor};
use troupe_router::{RouterActor, Transport};
use troupe_rpc::{Listeners, RpcActor};
use troupe_runtime::{Budget, Capacity, Child, Idle, Mailbox, Strategy, Supervisor};

use crate::config::Config;
use crate::settings;

/// Budgets multiply down the tree, so the ones above the leaves are small.
const LEAF_BUDGET: Budget = Budget::new(5, Duration::from_secs(60));
const BRANCH_BUDGET: Budget = Budget::new(3, Duration::from_secs(60));

/// What was read, checked and bound before the tree starts.
pub(crate) struct Parts<'a> {
    pub(crate) config: &'a Config,
    pub(crate) chain_id: String,
    pub(crate) node_key: PrivateKey,
    pub(crate) application: Location,
    pub(crate) transport: Arc<dyn Transport>,
    pub(crate) rpc: Listeners,
    pub(crate) index: Backend,
    pub(crate) peer_manager: troupe_peer_manager::Settings,
}

pub(crate) fn root(parts: Parts<'_>) -> Supervisor {
    let roles = Roles::default();
    let (store, signer) =
        (settings::store(parts.config, &parts.chain_id), settings::signer(parts.config, &parts.chain_id));
    let store = Child::actor(roles.store.mailbox(), move |life| ready(troupe_store::start(life, &store)));
    let signer =
        Child::actor(roles.signer.mailbox(), move |life| ready(troupe_signer::start(life, signer.clone())));
    Supervisor::new("root", Strategy::RestForOne, BRANCH_BUDGET)
        .child(store.on_thread("store"))
        .child(network(&parts, &roles))
        .child(signer.on_thread("signer"))
        // The RPC answers while the chain waits for its application.
        .child(Child::from(chain(&parts, &roles)).in_background())
        .child(services(&parts, &roles))
}

fn routes(config: &Config, roles: &Roles) -> Vec<Route> {
    let mut routes = vec![
        Route::new(roles.consensus.mailbox(), troupe_consensus::CHANNELS),
        Route::new(roles.block_pool.mailbox(), [troupe_block_pool::CHANNEL]),
        Route::new(roles.evidence_pool.mailbox(), [troupe_evidence_pool::CHANNEL]),
    ];
    let mempool = settings::mempool(config);
    routes.extend(mempool.enabled.then(|| Route::new(roles.mempool.mailbox(), [mempool.channel()])));
    routes.extend(config.p2p.pex.then(|| Route::new(roles.peer_manager.mailbox(), [PEX_CHANNEL])));
    routes
}

fn network(parts: &Parts<'_>, roles: &Roles) -> Supervisor {
    let (settings, id, all) =
        (parts.peer_manager.clone(), PeerId::from(&parts.node_key.public_key()), roles.clone());
    let peer_manager = Child::actor(roles.peer_manager.mailbox(), move |life| {
        PeerManagerActor::start(life, settings.clone(), id, all.router.clone(), all.abci.query.clone())
    });
    let (settings, info) =
        (settings::router(parts.config), settings::node_info(parts.config, &parts.chain_id));
    let (key, routes, transport) =
        (parts.node_key.clone(), routes(parts.config, roles), Arc::clone(&parts.transport));
    let manager = roles.peer_manager.clone();
    let router = Child::actor(roles.router.mailbox(), move |life| {
        RouterActor::start(
            life,
            settings.clone(),
            key.clone(),
            info.clone(),
            routes.clone(),
            Arc::clone(&transport),
            manager.clone(),
        )
    });
    Supervisor::new("network", Strategy::OneForOne, LEAF_BUDGET)
        .child(peer_manager)
        .child(router.on_thread("network"))
}

fn chain(parts: &Parts<'_>, roles: &Roles) -> Supervisor {
    let config = parts.config;
    let (settings, all) = (settings::executor(config), roles.clone());
    let executor = Child::actor(roles.executor.mailbox(), move |life| {
        troupe_executor::start(life, settings.clone(), all.clone())
    });
    let (settings, all) = (settings::mempool(config), roles.clone());
    let mempool = Child::actor(roles.mempool.mailbox(), move |life| {
        MempoolActor::start(life, settings.clone(), all.clone())
    });
    let (file, all) = (config.data_dir().join("evidence.redb"), roles.clone());
    let evidence_pool = Child::actor(roles.evidence_pool.mailbox(), move |life| {
        EvidencePoolActor::start(life, file.clone(), all.clone())
    });
    let all = roles.clone();
    let block_pool =
        Child::actor(roles.block_pool.mailbox(), move |life| BlockPoolActor::start(life, all.clone()));
    let (settings, all) = (settings::consensus(config), roles.clone());
    let consensus = Child::actor(roles.consensus.mailbox(), move |life| {
        ConsensusActor::start(life, settings.clone(), all.clone())
    });

    let workers = Supervisor::new("workers", Strategy::OneForOne, LEAF_BUDGET)
        .child(mempool.on_thread("mempool"))
        .child(evidence_pool)
        .child(block_pool.on_thread("block-pool"))
        .child(consensus.on_thread("consensus"));
    Supervisor::new("chain", Strategy::RestForOne, BRANCH_BUDGET)
        .child(troupe_abci::supervisor(&roles.abci, &parts.application))
        .child(executor.on_thread("executor"))
        .child(workers)
}

fn services(parts: &Parts<'_>, roles: &Roles) -> Supervisor {
    let event_bus = Child::actor(roles.event_bus.mailbox(), |_| ready(Ok(EventBusActor::new())));
    let (settings, listeners, all) = (settings::rpc(parts.config), parts.rpc.clone(), roles.clone());
    let rpc = Child::actor(&Mailbox::<Idle>::new("rpc", Capacity::new(1, 1)), move |life| {
        RpcActor::start(life, settings.clone(), listeners.clone(), all.clone())
    });
    let (backend, all) = (parts.index.clone(), roles.clone());
    let indexer = Child::actor(roles.indexer.mailbox(), move |life| {
        IndexerActor::start(life, backend.clone(), all.clone())
    });
    Supervisor::new("services", Strategy::OneForOne, LEAF_BUDGET)
        .child(event_bus)
        .child(indexer.on_thread("indexer").in_background())
        .child(rpc.on_thread("rpc"))
}
