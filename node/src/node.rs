//! A running node, and the checks that come before it.

use std::num::NonZeroUsize;
use std::sync::Arc;

use troupe_abci::{Guard, Location, Owner};
use troupe_ledger::{Ledger, SnapshotSettings};
use troupe_messages::chain::{Genesis, KeyKind, PrivateKey};
use troupe_messages::peer::{PeerId, Route};
use troupe_messages::roles::Roles;
use troupe_router::{TcpTransport, Transport};
use troupe_runtime::{Recorder, Supervisor, Tree, TreeHandle};

use crate::apps::{KvStore, Noop};
use crate::child::ChildSetup;
use crate::config::Config;
use crate::config::address::{Address, SignerAddress};
use crate::config::values::{AbciTransport, ProxyApp};
use crate::extension::Additions;
use crate::home::Lock;
use crate::registry::FilledRoles;
use crate::setup::Parts;
use crate::{Error, NodeBuilder, built_in, migration, monitoring, settings, tree};
use troupe_signer::{Listener, RemoteSettings};

/// A running node. Dropping it stops it, and waits for that.
pub struct Node {
    tree: Tree,
    filled_roles: FilledRoles,
    roles: Roles,
    rpc_addresses: Vec<String>,
    /// After the tree, so that it is released only once nothing can sign.
    _lock: Lock,
}

impl Node {
    /// Every file is read and checked before a port opens.
    pub(crate) fn start(builder: &NodeBuilder, config: &Config) -> Result<Self, Error> {
        builder.registry.check(&config.actors)?;
        let (roles, mut additions) = (Roles::default(), Additions::default());
        builder.installers.iter().for_each(|install| install(&roles, &mut additions));
        let discovery = troupe_discovery::mailbox();
        let routes =
            [built_in::routes(config, &roles, &discovery), std::mem::take(&mut additions.routes)].concat();
        check_channels(&routes)?;
        troupe_rpc::AddedRoute::check_names(&additions.rpc_routes).map_err(Error::new)?;

        let (Genesis { chain_id, proposer_time, .. }, warnings) = config.genesis()?;
        warnings.iter().for_each(|warning| tracing::warn!("in the genesis file, {warning}"));
        let lock = config.lock()?;
        if config.base.priv_validator_laddr.is_none() {
            config.ensure_validator_key(KeyKind::Ed25519)?;
        }
        let node_key = config.ensure_node_key()?;
        migration::check_imported(config)?;
        troupe_store::check_format(&config.data_dir())?;
        let (peer_manager, mut consensus) = (settings::peer_manager(config)?, settings::consensus(config));
        consensus.timing.proposer_time = proposer_time;

        let rpc =
            troupe_rpc::Listeners::bind(&config.rpc.laddr, &settings::rpc(config)).map_err(Error::new)?;
        let transport = listen(builder, config)?;
        let remote_signer = await_signer(config, &chain_id, &node_key)?;
        let rpc_addresses = rpc.local_addresses().to_vec();
        let admin = troupe_admin::Listener::bind(&config.admin_dir()).map_err(Error::new)?;
        let id = PeerId::from(&node_key.public_key()).to_string();
        let p2p = format!("{id}@{}", transport.local_address());
        let name = troupe_trace::NodeName::new(id, config.base.moniker.clone(), chain_id.clone());
        let history = settings::history(config, &name);
        let metrics = monitoring::exporter(config, &chain_id, &roles, history.as_ref())?;
        tracing::info!(
            version = env!("CARGO_PKG_VERSION"),
            chain_id,
            rpc = rpc_addresses.join(","),
            p2p,
            "starting"
        );

        let child = config.child.as_ref().map(|command| ChildSetup::new(config, command)).transpose()?;
        let application = locate(builder, config, child.as_ref())?;
        let parts = Arc::new(Parts {
            index: settings::indexer(config, &chain_id)?,
            guard: guard(config, &application)?,
            mempool_recovery: settings::mempool_recovery(config, &chain_id),
            child,
            config: config.clone(),
            chain_id,
            name,
            admin,
            roles: roles.clone(),
            routes,
            node_key,
            remote_signer,
            application,
            transport,
            discovery,
            mapped_address: Default::default(),
            peer_manager,
            consensus,
            history,
            metrics,
            is_state_syncing: Arc::default(),
            unpublished: Arc::default(),
        });
        let (filled_roles, names) = (builder.registry.fill_roles(&parts), additions.names.clone());
        let root = tree::root(&parts, &filled_roles, additions, rpc);
        check_names(&names, &root)?;
        let tree = start_tree(root, &parts)?;
        Ok(Self { tree, filled_roles, roles, rpc_addresses, _lock: lock })
    }

    /// Where the RPC listens, as `tcp://HOST:PORT` or `unix://PATH`, with the real port in place of 0.
    pub fn rpc_addresses(&self) -> &[String] {
        &self.rpc_addresses
    }

    /// Shows the actors, and stops the node.
    pub fn handle(&self) -> &TreeHandle {
        self.tree.handle()
    }

    /// The addresses of its actors.
    pub fn roles(&self) -> &Roles {
        &self.roles
    }

    /// Fills a role with the implementation registered as `name`, until the node stops. The old one hands
    /// over its state, and returns if the new one does not start.
    pub async fn swap(&self, role: &str, name: &str) -> Result<(), Error> {
        self.filled_roles.swap(role, name).await
    }

    /// Blocks until the node has stopped, and gives the reason if it halted.
    pub fn wait(self) -> Result<(), Error> {
        Ok(self.tree.wait()?)
    }
}

fn start_tree(root: Supervisor, parts: &Parts) -> Result<Tree, Error> {
    let recorder = NonZeroUsize::new(parts.config.tracing.recorder_messages).map(Recorder::new);
    let (dir, name) = (parts.config.data_dir().join("flight"), parts.name.clone());
    let log = parts.consensus.wal_dir.clone();
    let tree = Tree::start_recorded(root, recorder, move |tree, fault| {
        troupe_admin::write_dump_with_log(&dir, Some(&log), &name, tree, fault)
    });
    tree.map_err(|error| Error::new(format!("cannot start a thread: {error}")))
}

fn check_channels(routes: &[Route]) -> Result<(), Error> {
    let mut ids: Vec<u8> = routes.iter().flat_map(Route::channels).map(|channel| channel.id).collect();
    ids.sort_unstable();
    match ids.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(Error::new(format!(
            "two actors have peer channel {:#04x}: give the added one an id from 0x80 up",
            pair[0]
        ))),
        None => Ok(()),
    }
}

fn check_names(added: &[&str], root: &Supervisor) -> Result<(), Error> {
    match added.iter().find(|name| root.actors().filter(|taken| taken == *name).count() > 1) {
        Some(name) => Err(Error::new(format!("two actors are named {name:?}: rename the added one"))),
        None => Ok(()),
    }
}

fn listen(builder: &NodeBuilder, config: &Config) -> Result<Arc<dyn Transport>, Error> {
    let laddr = &config.p2p.laddr;
    let tcp = || {
        Ok(Arc::new(TcpTransport::new(troupe_os::listen::tcp((laddr.host.as_str(), laddr.port))?)?)
            as Arc<dyn Transport>)
    };
    let transport = builder.transport.as_ref().map_or_else(tcp, |listen| listen(&laddr.to_string()));
    transport.map_err(|error| {
        Error::new(format!(
            "cannot listen for peers on {laddr}: {error}. Stop what uses it, or change p2p.laddr"
        ))
    })
}

fn await_signer(
    config: &Config,
    chain_id: &str,
    node_key: &PrivateKey,
) -> Result<Option<RemoteSettings>, Error> {
    let Some(SignerAddress { address: laddr, noise_peer }) = &config.base.priv_validator_laddr else {
        return Ok(None);
    };
    let listener = match laddr {
        Address::Tcp(address) => Listener::tcp(&address.to_string()),
        Address::Unix(path) => Listener::unix(path),
    };
    let busy = |error| {
        Error::new(format!(
            "cannot listen for the signer on {laddr}: {error}. Stop what uses it, or change priv_validator_laddr"
        ))
    };
    let mut settings = RemoteSettings::new(
        chain_id,
        listener.map_err(busy)?,
        node_key.clone(),
        config.data_dir().join("remote_signer.json"),
    );
    settings.noise_peer.clone_from(noise_peer);
    Ok(Some(settings))
}

fn guard(config: &Config, application: &Location) -> Result<Guard, Error> {
    let owner = match application {
        Location::InProcess(_) => Owner::InProcess,
        _ if config.child.is_some() => Owner::Child,
        _ => Owner::Operator(config.data_dir().join("open_block")),
    };
    Ok(Guard::new(config.base.abci_replay, owner, config.home.clone())?)
}

fn locate(builder: &NodeBuilder, config: &Config, child: Option<&ChildSetup>) -> Result<Location, Error> {
    let remote = |transport| match transport {
        AbciTransport::Socket => Location::Socket,
        AbciTransport::Grpc => Location::Grpc,
    };
    match (&builder.application, child) {
        (Some(_), Some(_)) => {
            return Err(Error::new(
                "this program has its application built in: leave out `--` and what follows",
            ));
        }
        (Some(locate), None) => return Ok(locate(&config.base.db_dir)),
        (None, Some(child)) => return Ok(remote(child.transport)(child.program.endpoint.clone())),
        (None, None) => {}
    }
    let (file, noop_file) = (config.kvstore_file(), config.noop_file());
    Ok(match &config.base.proxy_app {
        ProxyApp::KvStore => Location::in_process(move || KvStore::open(&file)),
        ProxyApp::Ledger => {
            let (dir, from) = (config.ledger_dir(), &config.ledger);
            let snapshots = SnapshotSettings { interval: from.snapshot_interval, kept: from.snapshots_kept };
            let builtins = builder.ledger_contracts.clone();
            Location::in_process(move || Ledger::open(&dir, snapshots, builtins.clone()))
        }
        ProxyApp::Noop => Location::in_process(move || Noop::open(&noop_file)),
        ProxyApp::Remote(address) => remote(config.base.abci)(address.endpoint()),
    })
}
