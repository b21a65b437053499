//! `troupe inspect`: the store, the index and the RPC, with no chain behind them.

use std::future::ready;
use std::time::Duration;

use tokio::signal::unix::{SignalKind, signal};
use troupe_event_bus::EventBusActor;
use troupe_indexer::{Backend, IndexerActor};
use troupe_messages::roles::Roles;
use troupe_rpc::{Listeners, RpcActor};
use troupe_runtime::{Budget, Capacity, Child, Idle, Mailbox, Strategy, Supervisor, Tree};

use crate::config::Config;
use crate::{Error, home, logging, migration, settings};

#[derive(clap::Args)]
pub(super) struct Flags {
    /// Where RPC listens
    #[arg(long = "rpc.laddr", value_name = "ADDRESS")]
    laddr: Option<String>,
    /// The directory of the data
    #[arg(long = "db-dir", alias = "db_dir", value_name = "DIR")]
    db_dir: Option<String>,
    /// Accepted for scripts written for CometBFT
    #[arg(long = "db-backend", hide = true)]
    _db_backend: Option<String>,
}

impl Flags {
    pub(super) fn settings(&self) -> Vec<(String, String)> {
        let flags = [("rpc.laddr", &self.laddr), ("db_dir", &self.db_dir)];
        flags.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value.clone()?))).collect()
    }
}

fn tree(config: &Config, chain_id: &str, listeners: Listeners) -> Result<Supervisor, Error> {
    let roles = Roles::default();
    // Close the mailboxes of the actors that do not run, so that a route that needs one fails at once and
    // names it.
    let Roles { abci, block_pool, consensus, evidence_pool, mempool, peer_manager, router, signer, .. } =
        &roles;
    [&abci.mempool, &abci.query].into_iter().for_each(|connection| connection.mailbox().close());
    block_pool.mailbox().close();
    consensus.mailbox().close();
    evidence_pool.mailbox().close();
    mempool.mailbox().close();
    peer_manager.mailbox().close();
    router.mailbox().close();
    signer.mailbox().close();

    let store = settings::store(config, chain_id);
    let rpc = settings::rpc(config);
    let index = match settings::indexer(config, chain_id)? {
        Backend::Psql(_) => Backend::Null,
        local => local,
    };
    let (for_index, for_rpc) = (roles.clone(), roles.clone());
    let start_rpc = move |life| RpcActor::start(life, rpc.clone(), listeners.clone(), for_rpc.clone());
    Ok(Supervisor::new("root", Strategy::RestForOne, Budget::new(3, Duration::from_secs(60)))
        .child(Child::actor(roles.store.mailbox(), move |life| ready(troupe_store::start(life, &store))))
        .child(Child::actor(roles.event_bus.mailbox(), |life| {
            ready(Ok(EventBusActor::new(life, Default::default())))
        }))
        .child(Child::actor(roles.indexer.mailbox(), move |life| {
            IndexerActor::start(life, index.clone(), for_index.clone())
        }))
        .child(Child::actor(&Mailbox::<Idle>::new("rpc", Capacity::new(1, 1)), start_rpc).on_thread("rpc")))
}

pub(super) fn run(config: &Config) -> Result<(), Error> {
    logging::init(&config.base.log_level, config.base.log_format).map_err(Error::new)?;
    let chain_id = home::read_genesis(&config.base.genesis_file)?.chain_id;
    let _lock = config.lock()?;
    migration::check_imported(config)?;
    let listeners = Listeners::bind(&config.rpc.laddr, &settings::rpc(config)).map_err(Error::new)?;
    tracing::info!(rpc = listeners.local_addresses().join(","), "serving the stored chain");
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Error::new)?;
    let tree = runtime.block_on(async {
        let mut terminate = signal(SignalKind::terminate()).map_err(Error::new)?;
        let mut interrupt = signal(SignalKind::interrupt()).map_err(Error::new)?;
        let tree = Tree::start(tree(config, &chain_id, listeners)?).map_err(Error::new)?;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
            _ = tree.handle().ending() => {}
        }
        Ok::<_, Error>(tree)
    })?;
    tree.handle().stop();
    Ok(tree.wait()?)
}
