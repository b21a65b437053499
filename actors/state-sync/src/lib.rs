//! Troupe's state sync: serves snapshots, and restores one that a light client has proven.

mod actor;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod offers;
mod priorities;
mod proof;
mod restorer;
mod rpc;
mod sources;
mod spool;
mod wire;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

pub use actor::StateSyncActor;
pub use rpc::{RpcClient, RpcError};
use troupe_messages::chain::{Hash, Height};
use troupe_runtime::Fault;
pub use wire::CHANNELS;

/// Reads the chain's first height. It is called only for a restore, since a genesis file can be large.
pub type InitialHeight = Arc<dyn Fn() -> Result<Height, Fault> + Send + Sync>;

/// What a restore trusts.
#[derive(Clone)]
#[non_exhaustive]
pub struct Trust {
    /// A block of the chain.
    pub height: Height,
    /// Its hash.
    pub hash: Hash,
    /// The trusting period: how long after its time a block can be used to verify later ones.
    pub period: Duration,
    /// Who supplies light blocks. With none, Troupe peers do.
    pub rpc_servers: Vec<RpcClient>,
    /// Where the chain began.
    pub initial_height: InitialHeight,
}

impl Trust {
    /// Trust in one block, for a week after its time.
    pub fn new(height: Height, hash: Hash, initial_height: InitialHeight) -> Self {
        let period = Duration::from_secs(168 * 3600);
        Self { height, hash, period, rpc_servers: Vec::new(), initial_height }
    }
}

/// The settings of state sync.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The chain.
    pub chain_id: String,
    /// The file that marks an unfinished restore.
    pub marker: PathBuf,
    /// Where chunks wait. It is deleted at each start and end of a restore.
    pub chunk_dir: PathBuf,
    /// With none, the node only serves.
    pub trust: Option<Trust>,
    /// How long offers are collected.
    pub discovery_time: Duration,
    /// How long a peer has for a chunk before another is asked.
    pub chunk_request_timeout: Duration,
    /// How many chunks are fetched at once.
    pub chunk_fetchers: usize,
    /// A peer that offers a snapshot with more chunks is dropped.
    pub max_snapshot_chunks: usize,
    /// Kept true while a restore is under way, for others to watch.
    pub is_restoring: Arc<AtomicBool>,
}

impl Settings {
    /// CometBFT's defaults, with the files in `data_dir`.
    pub fn new(chain_id: impl Into<String>, data_dir: impl Into<PathBuf>) -> Self {
        let data_dir = data_dir.into();
        Self {
            chain_id: chain_id.into(),
            marker: data_dir.join("restoring"),
            chunk_dir: data_dir.join("chunks"),
            trust: None,
            discovery_time: Duration::from_secs(15),
            chunk_request_timeout: Duration::from_secs(10),
            chunk_fetchers: 4,
            max_snapshot_chunks: 100_000,
            is_restoring: Arc::default(),
        }
    }
}

/// The earlier name of [`RpcClient`].
#[deprecated(note = "use `RpcClient`")]
pub type RpcServer = RpcClient;
