//! The supervision tree: the order of start, and who restarts with whom.

use std::future::ready;
use std::sync::Arc;
use std::time::Duration;

use troupe_abci::{GuardActor, ProcessActor};
use troupe_admin::{AdminActor, OtlpActor};
use troupe_discovery::DiscoveryActor;
use troupe_history::HistoryActor;
use troupe_rpc::{Listeners, RpcActor};
use troupe_runtime::{Budget, Capacity, Child, Idle, Mailbox, Strategy, Supervisor};
use troupe_upnp::UpnpActor;

use crate::extension::Additions;
use crate::registry::FilledRoles;
use crate::setup::Parts;
use crate::{monitoring, role, settings};

/// Budgets multiply down the tree, so the ones above the leaves are small.
const LEAF_BUDGET: Budget = Budget::new(5, Duration::from_secs(60));
const BRANCH_BUDGET: Budget = Budget::new(3, Duration::from_secs(60));
/// A peer may be able to crash an added actor at will, and that must not stop the validator.
const ENDLESS_BUDGET: Budget = Budget::new(usize::MAX, Duration::from_secs(60));

pub(crate) fn root(
    parts: &Arc<Parts>,
    filled: &FilledRoles,
    additions: Additions,
    listeners: Listeners,
) -> Supervisor {
    let network = Supervisor::new("network", Strategy::OneForOne, LEAF_BUDGET)
        .children(upnp(parts))
        .children(filled.children(&role::PEER_MANAGER))
        .children(filled.children(&role::ROUTER))
        .children(discovery(parts));
    // Whatever used the old connections must shake hands again, so their faults all go up to `chain`.
    let abci = Supervisor::new("abci", Strategy::AllForOne, Budget::NONE)
        .children(application(parts))
        .children(filled.children(&role::ABCI))
        .children(guard(parts));
    // The executor waits for a restore before its handshake, but a crash in serving restarts nobody else.
    let snapshots = Supervisor::new("snapshots", Strategy::OneForOne, LEAF_BUDGET)
        .children(filled.children(&role::STATE_SYNC));
    let workers = Supervisor::new("workers", Strategy::OneForOne, LEAF_BUDGET)
        .children(filled.children(&role::MEMPOOL))
        .children(filled.children(&role::EVIDENCE_POOL))
        .children(filled.children(&role::BLOCK_POOL))
        .children(filled.children(&role::CONSENSUS));
    let chain = Supervisor::new("chain", Strategy::RestForOne, BRANCH_BUDGET)
        .child(Child::from(abci).restarted_in_order())
        .child(snapshots)
        .children(filled.children(&role::EXECUTOR).map(Child::restarted_in_order))
        .child(workers);
    let mut public_rpc = settings::rpc(&parts.config);
    public_rpc.added_routes.clone_from(&additions.rpc_routes);
    let application_rpc = parts.child.as_ref().and_then(|child| child.rpc.clone());
    let services = Supervisor::new("services", Strategy::OneForOne, LEAF_BUDGET)
        .children(filled.children(&role::EVENT_BUS))
        .children(filled.children(&role::INDEXER).map(Child::in_background))
        .child(rpc("rpc", parts, public_rpc, listeners))
        .children(
            application_rpc.map(|(settings, listeners)| rpc("application-rpc", parts, settings, listeners)),
        )
        .children(monitoring::children(parts))
        .children(admin(parts, filled))
        .children(recording(parts))
        .children(added(parts, &additions));
    Supervisor::new("root", Strategy::RestForOne, BRANCH_BUDGET)
        .children(filled.children(&role::STORE).map(Child::restarted_in_order))
        .child(network)
        .children(filled.children(&role::SIGNER).map(Child::restarted_in_order))
        // The RPC answers while the chain waits for its application.
        .child(Child::from(chain).in_background())
        .child(services)
}

/// It starts before the first dial, so that the first peers are told the mapped address.
fn upnp(parts: &Parts) -> Option<Child> {
    let (listen_address, mapped) = (parts.transport.local_address(), parts.mapped_address.clone());
    let start = move |life| UpnpActor::start(life, listen_address, mapped.clone());
    parts.config.p2p.upnp.then(|| Child::actor(&idle("upnp"), start).on_thread("upnp"))
}

fn discovery(parts: &Parts) -> Option<Child> {
    let settings =
        settings::discovery(&parts.config, &parts.chain_id, parts.transport.local_address().port());
    let (key, mapped, roles) =
        (parts.node_key.clone(), parts.mapped_address.subscribe(), parts.roles.clone());
    let start = move |life| {
        ready(Ok(DiscoveryActor::new(life, settings.clone(), key.clone(), mapped.clone(), roles.clone())))
    };
    parts.config.p2p.extra_channels.then(|| Child::actor(&parts.discovery, start))
}

/// Whatever goes wrong with the history must not stop the validator.
fn recording(parts: &Parts) -> Option<Child> {
    let (settings, roles) = (parts.history.clone()?, parts.roles.clone());
    let start = move |life| HistoryActor::start(life, settings.clone(), roles.clone());
    let history = Child::actor(&idle("history"), start).on_thread("history");
    Some(
        Child::from(Supervisor::new("recording", Strategy::OneForOne, ENDLESS_BUDGET).child(history))
            .in_background(),
    )
}

fn added(parts: &Arc<Parts>, additions: &Additions) -> Option<Child> {
    let added = Supervisor::new("added", Strategy::OneForOne, ENDLESS_BUDGET)
        .children(additions.children.iter().map(|make| make(parts).in_background()));
    (!additions.children.is_empty()).then(|| Child::from(added).in_background())
}

fn application(parts: &Parts) -> Option<Child> {
    let (program, guard, store) =
        (parts.child.as_ref()?.program.clone(), parts.guard.clone(), parts.roles.store.clone());
    let start = move |life| ProcessActor::start(life, program.clone(), guard.clone(), store.clone());
    Some(Child::actor(&idle("application"), start).on_thread("application"))
}

fn guard(parts: &Parts) -> Option<Child> {
    let (guard, query, store) =
        (parts.guard.clone(), parts.roles.abci.query.clone(), parts.roles.store.clone());
    let start = move |life| GuardActor::start(life, guard.clone(), query.clone(), store.clone());
    parts.guard.is_needed().then(|| Child::actor(&idle("abci-guard"), start))
}

fn rpc(name: &'static str, parts: &Parts, settings: troupe_rpc::Settings, listeners: Listeners) -> Child {
    let roles = parts.roles.clone();
    let start = move |life| RpcActor::start(life, settings.clone(), listeners.clone(), roles.clone());
    Child::actor(&idle(name), start).on_thread("rpc")
}

fn admin(parts: &Parts, filled: &FilledRoles) -> impl Iterator<Item = Child> {
    let (listener, name, consensus, filled) =
        (parts.admin.clone(), parts.name.clone(), parts.roles.consensus.clone(), Arc::new(filled.clone()));
    let (guard, router) = (parts.guard.clone(), parts.roles.router.clone());
    let admin = Child::actor(&idle("admin"), move |life| {
        let (admin, guard) = (
            AdminActor::start(&life, &listener, name.clone(), consensus.clone(), filled.clone()),
            guard.clone(),
        );
        ready(admin.map(|admin| admin.with_router(router.clone()).on_resume(move || guard.resume())))
    });
    let name = parts.name.clone();
    let otlp = parts.config.tracing.otlp_endpoint.clone().map(|collector| {
        Child::actor(&idle("otlp"), move |life| {
            ready(Ok(OtlpActor::new(&life, name.clone(), collector.clone())))
        })
    });
    [admin].into_iter().chain(otlp).map(|child| child.on_thread("admin"))
}

fn idle(name: &'static str) -> Mailbox<Idle> {
    Mailbox::new(name, Capacity::new(1, 1))
}
