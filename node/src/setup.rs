//! What an actor's factory is given.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

use tokio::sync::watch;
use troupe_abci::{GoBuild, Guard, Location};
use troupe_messages::chain::{PrivateKey, ProposerTime};
use troupe_messages::peer::{NodeInfo, Route};
use troupe_messages::roles::Roles;
use troupe_router::Transport;
use troupe_runtime::{Life, Mailbox};

use crate::child::ChildSetup;
use crate::config::Config;
use crate::settings;

/// What was read, checked and bound before the tree starts.
pub(crate) struct Parts {
    pub(crate) config: Config,
    pub(crate) chain_id: String,
    pub(crate) name: troupe_trace::NodeName,
    pub(crate) admin: troupe_admin::Listener,
    pub(crate) roles: Roles,
    pub(crate) routes: Vec<Route>,
    pub(crate) node_key: PrivateKey,
    pub(crate) remote_signer: Option<troupe_signer::RemoteSettings>,
    pub(crate) application: Location,
    pub(crate) guard: Guard,
    pub(crate) child: Option<ChildSetup>,
    pub(crate) transport: Arc<dyn Transport>,
    pub(crate) discovery: Mailbox<troupe_discovery::DiscoveryMessage>,
    /// Where a UPnP gateway forwards to this node.
    pub(crate) mapped_address: watch::Sender<Option<SocketAddr>>,
    pub(crate) index: troupe_indexer::Backend,
    pub(crate) peer_manager: troupe_peer_manager::Settings,
    pub(crate) consensus: troupe_consensus::Settings,
    pub(crate) mempool_recovery: troupe_mempool::Recovery,
    pub(crate) history: Option<troupe_history::Settings>,
    pub(crate) metrics: Option<troupe_metrics::Exporter>,
    /// Whether a snapshot is being restored, for the metrics.
    pub(crate) is_state_syncing: Arc<AtomicBool>,
    /// The height that the executor has yet to publish.
    pub(crate) unpublished: Arc<AtomicU64>,
}

impl Parts {
    /// The build information of the child's binary. An upgrade changes it, and restarts whoever has read it.
    pub(crate) fn running_build(&self) -> Option<GoBuild> {
        self.child.as_ref()?.program.running_build()
    }
}

/// What a factory is given each time that it builds its actor.
#[non_exhaustive]
pub struct Setup<E = ()> {
    /// The actor's handle to its supervisor, by which it fails or retires.
    pub life: Life,
    /// The handles of the other actors.
    pub roles: Roles,
    /// The state that the previous actor handed over in a swap, or else the default.
    pub inherited: E,
    /// The name of the mailbox that it reads.
    pub name: &'static str,
    pub(crate) parts: Arc<Parts>,
}

impl<E> Setup<E> {
    /// The chain's id.
    pub fn chain_id(&self) -> &str {
        &self.parts.chain_id
    }

    /// For consensus or an executor: the genesis file's choice of proposer-based timestamps.
    pub fn proposer_time(&self) -> Option<ProposerTime> {
        self.parts.consensus.timing.proposer_time
    }

    /// The node's home.
    pub fn home(&self) -> &Path {
        &self.parts.config.home
    }

    /// The directory of Troupe's data, in which an actor may keep files under a name of its own.
    pub fn data_dir(&self) -> PathBuf {
        self.parts.config.data_dir()
    }

    /// The value of a key of `config.toml`, such as `mempool.size` or `plugins.mine.limit`, as a flag
    /// would spell it. A key that Troupe knows has its default when it is not set.
    pub fn setting(&self, key: &str) -> Option<&str> {
        self.parts.config.texts.get(key).map(String::as_str)
    }

    /// For a router: the channels, and who gets their messages.
    pub fn routes(&self) -> &[Route] {
        &self.parts.routes
    }

    /// For a router: the key by which peers know this node.
    pub fn node_key(&self) -> &PrivateKey {
        &self.parts.node_key
    }

    /// For a router: the node info for the handshake. The router fills in the id, address and channels.
    pub fn node_info(&self) -> NodeInfo {
        settings::node_info(&self.parts.config, &self.parts.chain_id)
    }

    /// For a router: the way to other nodes, already listening.
    pub fn transport(&self) -> Arc<dyn Transport> {
        Arc::clone(&self.parts.transport)
    }
}
