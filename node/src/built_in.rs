//! Troupe's own actor for each role, registered as any other would be.

use std::future::ready;

use troupe_block_pool::BlockPoolActor;
use troupe_consensus::ConsensusActor;
use troupe_event_bus::EventBusActor;
use troupe_evidence_pool::EvidencePoolActor;
use troupe_indexer::IndexerActor;
use troupe_mempool::MempoolActor;
use troupe_messages::peer::{PeerId, Route};
use troupe_messages::roles::Roles;
use troupe_peer_manager::{PEX_CHANNEL, PeerManagerActor};
use troupe_router::RouterActor;

use crate::cast::Registry;
use crate::config::Config;
use crate::setup::Setup;
use crate::{role, settings};

const DEFAULT: &str = "default";

pub(crate) fn registry() -> Registry {
    let mut all = Registry::default();
    all.add(&role::STORE, DEFAULT, |Setup { life, parts, .. }| {
        ready(troupe_store::start(life, &settings::store(&parts.config, &parts.chain_id)))
    });
    all.add(&role::SIGNER, DEFAULT, |Setup { life, parts, .. }| {
        ready(troupe_signer::start(life, settings::signer(&parts.config, &parts.chain_id)))
    });
    all.add(&role::PEER_MANAGER, DEFAULT, |Setup { life, roles, parts, .. }| {
        let id = PeerId::from(&parts.node_key.public_key());
        PeerManagerActor::start(life, parts.peer_manager.clone(), id, roles.router, roles.abci.query)
    });
    all.add(&role::ROUTER, DEFAULT, |setup: Setup| {
        let (settings, key, info) =
            (settings::router(&setup.parts.config), setup.node_key().clone(), setup.node_info());
        let (routes, transport) = (setup.routes().to_vec(), setup.transport());
        RouterActor::start(setup.life, settings, key, info, routes, transport, setup.roles.peer_manager)
    });
    all.add_children(&role::ABCI, DEFAULT, |parts, _| {
        troupe_abci::connections(&parts.roles.abci, &parts.application)
    });
    all.add(&role::EXECUTOR, DEFAULT, |Setup { life, roles, parts, .. }| {
        troupe_executor::start(life, settings::executor(&parts.config), roles)
    });
    all.add(&role::MEMPOOL, DEFAULT, |Setup { life, roles, parts, inherited, .. }| {
        MempoolActor::start(life, settings::mempool(&parts.config), roles, inherited)
    });
    all.add(&role::EVIDENCE_POOL, DEFAULT, |Setup { life, roles, parts, .. }| {
        EvidencePoolActor::start(life, parts.config.data_dir().join("evidence.redb"), roles)
    });
    all.add(&role::BLOCK_POOL, DEFAULT, |Setup { life, roles, .. }| BlockPoolActor::start(life, roles));
    all.add(&role::CONSENSUS, DEFAULT, |Setup { life, roles, parts, .. }| {
        ConsensusActor::start(life, parts.consensus.clone(), roles)
    });
    all.add(&role::EVENT_BUS, DEFAULT, |Setup { life, inherited, .. }| {
        ready(Ok(EventBusActor::new(life, inherited)))
    });
    all.add(&role::INDEXER, DEFAULT, |Setup { life, roles, parts, .. }| {
        IndexerActor::start(life, parts.index.clone(), roles)
    });
    all
}

/// The channels of CometBFT's protocol, which go to a role whoever fills it.
pub(crate) fn routes(config: &Config, roles: &Roles) -> Vec<Route> {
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
