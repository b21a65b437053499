//! Starting a node, from a program or from the command line.

use std::net::TcpListener;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use troupe_abci::{Application, Endpoint, Location, Outcome};
use troupe_messages::chain::KeyKind;
use troupe_router::TcpTransport;
use troupe_runtime::{Tree, TreeHandle};

use crate::apps::{KvStore, Noop};
use crate::config::Config;
use crate::config::address::Address;
use crate::config::values::{AbciTransport, ProxyApp};
use crate::home::{self, Lock};
use crate::{Error, cli, settings, tree};

type Locator = dyn Fn(&Path) -> Location + Send + Sync;

/// Puts a node together.
#[derive(Clone, Default)]
pub struct NodeBuilder {
    application: Option<Arc<Locator>>,
}

impl NodeBuilder {
    /// The node that the `troupe` command runs.
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs an application in the node's process, whatever `proxy_app` says. `open` is given the home's
    /// `db_dir`, at the start and again after each failure of the application.
    pub fn application<A: Application>(
        mut self,
        open: impl Fn(&Path) -> Outcome<A> + Send + Sync + 'static,
    ) -> Self {
        let open = Arc::new(open);
        self.application = Some(Arc::new(move |dir| {
            let (open, dir) = (Arc::clone(&open), dir.to_owned());
            Location::in_process(move || open(&dir))
        }));
        self
    }

    /// Runs the command in the process's arguments, as `troupe` does.
    pub fn run_command_line(self) -> ExitCode {
        cli::run(&self)
    }

    /// Starts the node of an initialised `home`, and returns once it listens. It sets up neither logging
    /// nor signal handlers.
    pub fn start(&self, home: impl AsRef<Path>) -> Result<Node, Error> {
        let (config, warnings) = Config::load(home.as_ref(), &[])?;
        warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        self.start_with(&config)
    }

    /// Every file is read and checked before a port opens.
    pub(crate) fn start_with(&self, config: &Config) -> Result<Node, Error> {
        let chain_id = home::read_genesis(&config.base.genesis_file)?.chain_id;
        let lock = config.lock()?;
        config.ensure_validator_key(KeyKind::Ed25519)?;
        let node_key = config.ensure_node_key()?;
        troupe_store::check_format(&config.data_dir())?;
        let peer_manager = settings::peer_manager(config)?;
        let index = settings::indexer(config, &chain_id)?;

        let rpc =
            troupe_rpc::Listeners::bind(&config.rpc.laddr, &settings::rpc(config)).map_err(Error::new)?;
        let laddr = &config.p2p.laddr;
        let busy = |error| {
            Error::new(format!(
                "cannot listen for peers on {laddr}: {error}. Stop what uses it, or change p2p.laddr"
            ))
        };
        let listener = TcpListener::bind((laddr.host.as_str(), laddr.port)).map_err(busy)?;
        let p2p_address = listener.local_addr().map_err(busy)?;
        let transport = Arc::new(TcpTransport::new(listener).map_err(busy)?);

        let rpc_addresses = rpc.local_addresses().to_vec();
        let peer_address =
            format!("{}@{p2p_address}", troupe_messages::peer::PeerId::from(&node_key.public_key()));
        let version = env!("CARGO_PKG_VERSION");
        tracing::info!(version, chain_id, rpc = rpc_addresses.join(","), p2p = peer_address, "starting");
        let parts = tree::Parts {
            config,
            chain_id,
            node_key,
            application: self.locate(config),
            transport,
            rpc,
            index,
            peer_manager,
        };
        let tree = Tree::start(tree::root(parts))
            .map_err(|error| Error::new(format!("cannot start a thread: {error}")))?;
        Ok(Node { tree, rpc_addresses, _lock: lock })
    }

    fn locate(&self, config: &Config) -> Location {
        if let Some(locate) = &self.application {
            return locate(&config.base.db_dir);
        }
        let file = config.data_dir().join("kvstore.redb");
        let remote = match config.base.abci {
            AbciTransport::Socket => Location::Socket,
            AbciTransport::Grpc => Location::Grpc,
        };
        match &config.base.proxy_app {
            ProxyApp::KvStore => Location::in_process(move || KvStore::open(&file)),
            ProxyApp::Noop => Location::in_process(|| Ok(Noop)),
            ProxyApp::Remote(Address::Tcp(address)) => remote(Endpoint::Tcp(address.to_string())),
            ProxyApp::Remote(Address::Unix(path)) => remote(Endpoint::Unix(path.clone())),
        }
    }
}

/// A running node. Dropping it stops it, and waits for that.
pub struct Node {
    tree: Tree,
    rpc_addresses: Vec<String>,
    /// After the tree, so that it is released only once nothing can sign.
    _lock: Lock,
}

impl Node {
    /// Where the RPC listens, as `tcp://HOST:PORT` or `unix://PATH`, with the real port in place of 0.
    pub fn rpc_addresses(&self) -> &[String] {
        &self.rpc_addresses
    }

    /// Shows the actors, and stops the node.
    pub fn handle(&self) -> &TreeHandle {
        self.tree.handle()
    }

    /// Blocks until the node has stopped, and gives the reason if it halted.
    pub fn wait(self) -> Result<(), Error> {
        Ok(self.tree.wait()?)
    }
}
