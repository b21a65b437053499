//! The factories of Troupe's own actors.
//!
//! Each has the signature that [`NodeBuilder::replace`](crate::NodeBuilder::replace) and the
//! [kits](crate::contract) take. A factory of your own can call one: to do some work before it starts, to
//! change the [`Setup`] that it gets, or to give the mempool a [`MempoolPolicy`].
//!
//! ```
//! use troupe_node::prelude::*;
//!
//! NodeBuilder::new().replace(role::MEMPOOL, "empty-after-swap", |mut setup| {
//!     setup.inherited.txs.clear();
//!     built_in::mempool(setup)
//! });
//! ```
//!
//! To change the messages that an actor receives, use [`NodeBuilder::wrap`](crate::NodeBuilder::wrap).

use std::sync::Arc;

use actix::{Actor, Context, Handler};
use troupe_block_pool::BlockPoolActor;
use troupe_consensus::ConsensusActor;
use troupe_discovery::DiscoveryMessage;
use troupe_event_bus::EventBusActor;
use troupe_evidence_pool::EvidencePoolActor;
use troupe_indexer::IndexerActor;
use troupe_mempool::{AppMempoolActor, MempoolActor};
pub use troupe_mempool::{MempoolPolicy, Rank};
use troupe_messages::block_pool::BlockPoolMessage;
use troupe_messages::consensus::ConsensusMessage;
use troupe_messages::event_bus::{EventBusMessage, Subscribers};
use troupe_messages::evidence_pool::EvidencePoolMessage;
use troupe_messages::executor::ExecutorMessage;
use troupe_messages::indexer::IndexerMessage;
use troupe_messages::mempool::{MempoolHandover, MempoolMessage};
use troupe_messages::peer::{Channel, PeerId, Route};
use troupe_messages::peer_manager::PeerManagerMessage;
use troupe_messages::roles::Roles;
use troupe_messages::router::RouterMessage;
use troupe_messages::signer::SignerMessage;
use troupe_messages::state_sync::StateSyncMessage;
use troupe_messages::store::StoreMessage;
use troupe_peer_manager::{PEX_CHANNEL, PeerManagerActor};
use troupe_router::RouterActor;
use troupe_runtime::{Fault, Mailbox, Message};
use troupe_signer::RemoteSigner;
use troupe_state_sync::StateSyncActor;

use crate::config::Config;
use crate::registry::{Registry, child};
use crate::setup::{Parts, Setup};
use crate::{release, role, settings};

/// An actor that can fill the role whose messages are `M`. It hides the types of Troupe's own actors.
pub trait RoleActor<M: Message>: Actor<Context = Context<Self>> + Handler<M> {}

impl<M: Message, A: Actor<Context = Context<A>> + Handler<M>> RoleActor<M> for A {}

/// The store in segment files under the data directory.
pub async fn store(Setup { life, parts, .. }: Setup) -> Result<impl RoleActor<StoreMessage>, Fault> {
    troupe_store::start(life, &settings::store(&parts.config, &parts.chain_id))
}

/// The signer on CometBFT's key and state files. It halts the node if `priv_validator_laddr` is set, since
/// the remote signer may hold the same key.
pub async fn file_signer(Setup { life, parts, .. }: Setup) -> Result<impl RoleActor<SignerMessage>, Fault> {
    if parts.remote_signer.is_some() {
        return Err(Fault::halt(
            "this program signs with a key file, but priv_validator_laddr names a remote signer",
            "Clear priv_validator_laddr, or set actors.signer to \"default\"",
        ));
    }
    troupe_signer::start(life, settings::signer(&parts.config, &parts.chain_id))
}

/// The signer that asks another process. It halts the node unless `priv_validator_laddr` is set.
pub async fn remote_signer(Setup { life, parts, .. }: Setup) -> Result<impl RoleActor<SignerMessage>, Fault> {
    let settings = parts.remote_signer.clone().ok_or_else(|| {
        Fault::halt("this program needs a remote signer", "Set priv_validator_laddr in config.toml")
    })?;
    RemoteSigner::start(life, settings)
}

/// The peer manager, with its address book and peer exchange.
pub async fn peer_manager(setup: Setup) -> Result<impl RoleActor<PeerManagerMessage>, Fault> {
    let id = PeerId::from(&setup.node_key().public_key());
    let Setup { life, roles, parts, .. } = setup;
    PeerManagerActor::start(life, parts.peer_manager.clone(), id, roles.router, roles.abci.query).await
}

/// The router, which speaks CometBFT's peer protocol over the node's transport.
pub async fn router(setup: Setup) -> Result<impl RoleActor<RouterMessage>, Fault> {
    let mut settings = settings::router(&setup.parts.config);
    settings.mapped_address = Some(setup.parts.mapped_address.subscribe());
    let key = setup.node_key().clone();
    let info = setup.node_info();
    let routes = setup.routes().to_vec();
    let transport = setup.transport();
    RouterActor::start(setup.life, settings, key, info, routes, transport, setup.roles.peer_manager).await
}

/// The actor that restores and serves snapshots.
pub async fn state_sync(setup: Setup) -> Result<impl RoleActor<StateSyncMessage>, Fault> {
    StateSyncActor::start(setup.life, crate::state_sync::settings(&setup.parts)?, setup.roles).await
}

/// The executor. It is ready once the application has caught up with the store.
pub async fn executor(setup: Setup) -> Result<impl RoleActor<ExecutorMessage>, Fault> {
    let config = &setup.parts.config;
    let running = setup.parts.running_build();
    release::warn_of_mismatch(config, running.as_ref(), &setup.roles.store.reader().await?);
    let mut settings = settings::executor(config, running.as_ref(), setup.proposer_time());
    settings.unpublished = Arc::clone(&setup.parts.unpublished);
    troupe_executor::start(setup.life, settings, setup.roles).await
}

/// The `default` mempool, which keeps transactions in order of arrival.
pub async fn mempool(setup: Setup<MempoolHandover>) -> Result<impl RoleActor<MempoolMessage>, Fault> {
    mempool_with(setup, MempoolPolicy::new()).await
}

/// The `default` mempool with your own admission and order. It still gossips, rechecks and hands over.
pub async fn mempool_with(
    setup: Setup<MempoolHandover>,
    policy: MempoolPolicy,
) -> Result<impl RoleActor<MempoolMessage>, Fault> {
    let mut settings = mempool_settings(&setup.parts);
    settings.policy = policy;
    MempoolActor::start(setup.life, settings, setup.roles, setup.inherited).await
}

/// The `priority` mempool, which orders by an event in the application's answer to CheckTx.
pub async fn priority_mempool(
    setup: Setup<MempoolHandover>,
) -> Result<impl RoleActor<MempoolMessage>, Fault> {
    let mut settings = mempool_settings(&setup.parts);
    settings.by_priority = true;
    MempoolActor::start(setup.life, settings, setup.roles, setup.inherited).await
}

/// The `app` mempool, which leaves the transactions to the application's own mempool.
pub async fn app_mempool(setup: Setup<MempoolHandover>) -> Result<impl RoleActor<MempoolMessage>, Fault> {
    Ok(AppMempoolActor::new(setup.life, mempool_settings(&setup.parts), setup.roles))
}

fn mempool_settings(parts: &Parts) -> troupe_mempool::Settings {
    let mut settings = settings::mempool(&parts.config, parts.running_build().as_ref());
    settings.recovery = parts.mempool_recovery.clone();
    settings
}

/// The evidence pool.
pub async fn evidence_pool(setup: Setup) -> Result<impl RoleActor<EvidencePoolMessage>, Fault> {
    EvidencePoolActor::start(setup.life, setup.parts.config.evidence_file(), setup.roles).await
}

/// The block pool, which does block sync.
pub async fn block_pool(setup: Setup) -> Result<impl RoleActor<BlockPoolMessage>, Fault> {
    BlockPoolActor::start(setup.life, setup.roles).await
}

/// Tendermint consensus, with its write-ahead log.
pub async fn consensus(setup: Setup) -> Result<impl RoleActor<ConsensusMessage>, Fault> {
    ConsensusActor::start(setup.life, setup.parts.consensus.clone(), setup.roles).await
}

/// The event bus.
pub async fn event_bus(setup: Setup<Subscribers>) -> Result<impl RoleActor<EventBusMessage>, Fault> {
    Ok(EventBusActor::new(setup.life, setup.inherited))
}

/// The indexer that `tx_index.indexer` names.
pub async fn indexer(setup: Setup) -> Result<impl RoleActor<IndexerMessage>, Fault> {
    IndexerActor::start(setup.life, setup.parts.index.clone(), setup.roles).await
}

const DEFAULT: &str = "default";
// Actors that take turns anyway share a thread: waking another costs more than most of their messages.
const CONSENSUS_THREAD: &str = "consensus+sign";
const EXECUTOR_THREAD: &str = "executor+store";

pub(crate) fn registry() -> Registry {
    let mut all = Registry::default();
    all.add(&role::STORE.on(EXECUTOR_THREAD), DEFAULT, store);
    all.add_children(&role::SIGNER, DEFAULT, |parts, handover| {
        let mailbox = parts.roles.signer.mailbox();
        vec![match parts.remote_signer {
            Some(_) => child(mailbox, parts, handover, &Arc::new(remote_signer)).on_thread(mailbox.name()),
            None => child(mailbox, parts, handover, &Arc::new(file_signer)).on_thread(CONSENSUS_THREAD),
        }]
    });
    all.add(&role::PEER_MANAGER, DEFAULT, peer_manager);
    all.add(&role::ROUTER, DEFAULT, router);
    all.add_children(&role::ABCI, DEFAULT, |parts, _| {
        troupe_abci::guarded_connections(&parts.roles.abci, &parts.application, &parts.guard)
    });
    all.add(&role::STATE_SYNC, DEFAULT, state_sync);
    all.add(&role::EXECUTOR.on(EXECUTOR_THREAD), DEFAULT, executor);
    all.add(&role::MEMPOOL, DEFAULT, mempool);
    all.add(&role::MEMPOOL, "priority", priority_mempool);
    all.add(&role::MEMPOOL, "app", app_mempool);
    all.add(&role::EVIDENCE_POOL, DEFAULT, evidence_pool);
    all.add(&role::BLOCK_POOL, DEFAULT, block_pool);
    all.add(&role::CONSENSUS.on(CONSENSUS_THREAD), DEFAULT, consensus);
    all.add(&role::EVENT_BUS.on(CONSENSUS_THREAD), DEFAULT, event_bus);
    all.add(&role::INDEXER, DEFAULT, indexer);
    all
}

/// The channels of the protocol, which go to a role whoever fills it.
pub(crate) fn routes(config: &Config, roles: &Roles, discovery: &Mailbox<DiscoveryMessage>) -> Vec<Route> {
    let with_extra = |ordinary: &[Channel], extra| {
        [ordinary, config.p2p.extra_channels.then_some(extra).as_slice()].concat()
    };
    let mut routes = vec![
        Route::new(
            roles.consensus.mailbox(),
            with_extra(&troupe_consensus::CHANNELS, troupe_consensus::EXTRA_CHANNEL),
        )
        .shared_with(Route::new(discovery, []), troupe_proto::discovery::is_discovery),
        crate::state_sync::sharing_block_ranges(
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
