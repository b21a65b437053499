//! Troupe's own actor for each role, registered as any other would be.

use std::future::ready;

use troupe_block_pool::BlockPoolActor;
use troupe_consensus::ConsensusActor;
use troupe_event_bus::EventBusActor;
use troupe_evidence_pool::EvidencePoolActor;
use troupe_indexer::IndexerActor;
use troupe_mempool::{AppMempoolActor, MempoolActor};
use troupe_messages::event_bus::Subscribers;
use troupe_messages::mempool::MempoolHandover;
use troupe_messages::peer::{Channel, PeerId, Route};
use troupe_messages::roles::Roles;
use troupe_peer_manager::{PEX_CHANNEL, PeerManagerActor};
use troupe_router::RouterActor;
use troupe_runtime::{Child, Fault};
use troupe_signer::RemoteSigner;
use troupe_state_sync::StateSyncActor;

use crate::config::Config;
use crate::registry::Registry;
use crate::setup::{Parts, Setup};
use crate::{release, role, settings, state_sync};

const DEFAULT: &str = "default";
// Actors that take turns anyway share a thread: waking another costs more than most of their messages.
const DECIDING: &str = "consensus+sign";
const APPLYING: &str = "executor+store";

pub(crate) fn registry() -> Registry {
    let mut all = Registry::default();
    all.add(&role::STORE.on(APPLYING), DEFAULT, |Setup { life, parts, .. }| {
        ready(troupe_store::start(life, &settings::store(&parts.config, &parts.chain_id)))
    });
    all.add_children(&role::SIGNER, DEFAULT, |parts, _| {
        let (mailbox, files) =
            (parts.roles.signer.mailbox(), settings::signer(&parts.config, &parts.chain_id));
        let signer = match parts.remote_signer.clone() {
            Some(remote) => {
                Child::actor(mailbox, move |life| ready(RemoteSigner::start(life, remote.clone())))
                    .on_thread(mailbox.name())
            }
            None => Child::actor(mailbox, move |life| ready(troupe_signer::start(life, files.clone())))
                .on_thread(DECIDING),
        };
        vec![signer]
    });
    all.add(&role::PEER_MANAGER, DEFAULT, peer_manager);
    all.add(&role::ROUTER, DEFAULT, router);
    all.add_children(&role::ABCI, DEFAULT, |parts, _| {
        troupe_abci::guarded_connections(&parts.roles.abci, &parts.application, &parts.guard)
    });
    all.add(&role::STATE_SYNC, DEFAULT, |Setup { life, roles, parts, .. }| async move {
        StateSyncActor::start(life, state_sync::settings(&parts)?, roles).await
    });
    all.add(&role::EXECUTOR.on(APPLYING), DEFAULT, |Setup { life, roles, parts, .. }| async move {
        let (config, running) = (&parts.config, parts.running_build());
        release::warn_of_mismatch(config, running.as_ref(), &roles.store.reader().await?);
        troupe_executor::start(
            life,
            settings::executor(config, running.as_ref(), parts.consensus.timing.proposer_time),
            roles,
        )
        .await
    });
    all.add(&role::MEMPOOL, DEFAULT, mempool);
    all.add(&role::MEMPOOL, "priority", priority_mempool);
    all.add(&role::MEMPOOL, "app", |Setup { life, roles, parts, .. }| {
        ready(Ok(AppMempoolActor::new(life, mempool_settings(&parts), roles)))
    });
    all.add(&role::EVIDENCE_POOL, DEFAULT, evidence_pool);
    all.add(&role::BLOCK_POOL, DEFAULT, block_pool);
    all.add(&role::CONSENSUS.on(DECIDING), DEFAULT, consensus);
    all.add(&role::EVENT_BUS.on(DECIDING), DEFAULT, event_bus);
    all.add(&role::INDEXER, DEFAULT, |Setup { life, roles, parts, .. }| {
        IndexerActor::start(life, parts.index.clone(), roles)
    });
    all
}

pub(crate) async fn peer_manager(Setup { life, roles, parts, .. }: Setup) -> Result<PeerManagerActor, Fault> {
    let id = PeerId::from(&parts.node_key.public_key());
    PeerManagerActor::start(life, parts.peer_manager.clone(), id, roles.router, roles.abci.query).await
}

pub(crate) async fn router(setup: Setup) -> Result<RouterActor, Fault> {
    let (settings, key, info) =
        (settings::router(&setup.parts.config), setup.node_key().clone(), setup.node_info());
    let (routes, transport) = (setup.routes().to_vec(), setup.transport());
    RouterActor::start(setup.life, settings, key, info, routes, transport, setup.roles.peer_manager).await
}

fn mempool_settings(parts: &Parts) -> troupe_mempool::Settings {
    settings::mempool(&parts.config, parts.running_build().as_ref())
}

pub(crate) async fn mempool(setup: Setup<MempoolHandover>) -> Result<MempoolActor, Fault> {
    MempoolActor::start(setup.life, mempool_settings(&setup.parts), setup.roles, setup.inherited).await
}

pub(crate) async fn priority_mempool(setup: Setup<MempoolHandover>) -> Result<MempoolActor, Fault> {
    let mut settings = mempool_settings(&setup.parts);
    settings.by_priority = true;
    MempoolActor::start(setup.life, settings, setup.roles, setup.inherited).await
}

pub(crate) async fn evidence_pool(
    Setup { life, roles, parts, .. }: Setup,
) -> Result<EvidencePoolActor, Fault> {
    EvidencePoolActor::start(life, parts.config.evidence_file(), roles).await
}

pub(crate) async fn block_pool(setup: Setup) -> Result<BlockPoolActor, Fault> {
    BlockPoolActor::start(setup.life, setup.roles).await
}

pub(crate) async fn consensus(Setup { life, roles, parts, .. }: Setup) -> Result<ConsensusActor, Fault> {
    ConsensusActor::start(life, parts.consensus.clone(), roles).await
}

pub(crate) async fn event_bus(setup: Setup<Subscribers>) -> Result<EventBusActor, Fault> {
    Ok(EventBusActor::new(setup.life, setup.inherited))
}

/// The channels of the protocol, which go to a role whoever fills it.
pub(crate) fn routes(config: &Config, roles: &Roles) -> Vec<Route> {
    let with_extra = |ordinary: &[Channel], extra| {
        [ordinary, config.p2p.extra_channels.then_some(extra).as_slice()].concat()
    };
    let mut routes = vec![
        Route::new(
            roles.consensus.mailbox(),
            with_extra(&troupe_consensus::CHANNELS, troupe_consensus::EXTRA_CHANNEL),
        ),
        state_sync::sharing_block_ranges(
            Route::new(roles.block_pool.mailbox(), [troupe_block_pool::CHANNEL]),
            config,
            roles,
        ),
        Route::new(roles.evidence_pool.mailbox(), [troupe_evidence_pool::CHANNEL]),
        Route::new(roles.state_sync.mailbox(), troupe_state_sync::CHANNELS),
    ];
    let mempool = settings::mempool(config, None);
    let channels = with_extra(&[mempool.channel()], troupe_mempool::EXTRA_CHANNEL);
    routes.extend(mempool.enabled.then(|| Route::new(roles.mempool.mailbox(), channels)));
    routes.extend(config.p2p.pex.then(|| Route::new(roles.peer_manager.mailbox(), [PEX_CHANNEL])));
    routes
}
