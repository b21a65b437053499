//! Troupe's mempools: transactions in order of arrival or of priority, checked and gossiped in batches.

mod actor;
mod app;
mod charges;
mod fetch;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod gossip;
mod log;
mod policy;
mod pool;
mod ranking;
mod reasons;
mod recovery;
mod table;
mod wire;

use std::time::Duration;

pub use actor::MempoolActor;
pub use app::AppMempoolActor;
pub use log::log_file;
pub use policy::MempoolPolicy;
pub use ranking::Rank;
pub use recovery::Recovery;
use troupe_messages::chain::Releases;
use troupe_messages::peer::{Channel, PeerId};

/// The channel on which Troupe's mempools announce and fetch transactions.
pub const EXTRA_CHANNEL: Channel = Channel::new(wire::EXTRA_CHANNEL, 5, wire::MAX_NOTICE_BYTES);

/// The `[mempool]` settings. The defaults are CometBFT's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Whether to take transactions at all.
    pub enabled: bool,
    /// Whether to order and evict by the `priority` and `sender` attributes of the `mempool` event in the
    /// application's answer to CheckTx.
    pub by_priority: bool,
    /// A program's own admission and order. Its order takes the place of `by_priority`.
    pub policy: MempoolPolicy,
    /// Whether to check pending transactions again after each block.
    pub recheck: bool,
    /// Whether to pass transactions on to peers.
    pub broadcast: bool,
    /// The most pending transactions.
    pub size: usize,
    /// The most bytes in them.
    pub max_txs_bytes: usize,
    /// The largest transaction.
    pub max_tx_bytes: usize,
    /// How many committed transactions are remembered, to refuse repeats.
    pub cache_size: usize,
    /// Whether failed transactions are remembered too.
    pub keep_invalid_txs_in_cache: bool,
    /// A transaction is dropped at the first block after it has waited this long. Zero is never.
    pub ttl_duration: Duration,
    /// A transaction is dropped once it has waited more blocks than this. Zero is never.
    pub ttl_num_blocks: u64,
    /// The peers that count as persistent.
    pub persistent_peers: Vec<PeerId>,
    /// The peers that are always sent transactions, and count against neither limit.
    pub unconditional_peers: Vec<PeerId>,
    /// The most persistent peers that are sent transactions. Zero is all.
    pub max_persistent_recipients: usize,
    /// The most other peers that are sent transactions. Zero is all.
    pub max_other_recipients: usize,
    /// Decides how much room a block has.
    pub releases: Releases,
    /// Keeps the accepted transactions for the next run. Every run of one node must get a clone of the same one.
    pub recovery: Recovery,
    /// For the `app` mempool: how many transactions are remembered, to pass on no repeats.
    pub seen_cache_size: usize,
    /// For the `app` mempool: how often it is asked what peers are to be sent.
    pub reap_interval: Duration,
    /// For the `app` mempool: the most bytes in one answer. Zero is any number.
    pub reap_max_bytes: u64,
    /// For the `app` mempool: the most gas in one answer. Zero is any.
    pub reap_max_gas: u64,
    /// For the `app` mempool: how long a transaction that it refused is not offered again.
    pub check_tx_retry_delay: Duration,
    /// For the `app` mempool: the most bytes in one message to or from a peer. Zero is `max_tx_bytes`.
    pub max_batch_bytes: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            enabled: true,
            by_priority: false,
            policy: MempoolPolicy::new(),
            recheck: true,
            broadcast: true,
            size: 5000,
            max_txs_bytes: 1 << 30,
            max_tx_bytes: 1 << 20,
            cache_size: 10_000,
            keep_invalid_txs_in_cache: false,
            ttl_duration: Duration::ZERO,
            ttl_num_blocks: 0,
            persistent_peers: Vec::new(),
            unconditional_peers: Vec::new(),
            max_persistent_recipients: 0,
            max_other_recipients: 0,
            releases: Releases::default(),
            recovery: Recovery::default(),
            seen_cache_size: 100_000,
            reap_interval: Duration::from_millis(500),
            reap_max_bytes: 0,
            reap_max_gas: 0,
            check_tx_retry_delay: Duration::from_secs(5),
            max_batch_bytes: 0,
        }
    }
}

impl Settings {
    /// The channel of transactions, whose messages may hold the largest one or another Troupe node's batch.
    pub fn channel(&self) -> Channel {
        let largest = self.max_tx_bytes.max(self.max_batch_bytes).max(gossip::BATCH_BYTES);
        Channel::new(wire::CHANNEL, 5, wire::message_size(largest))
    }

    fn batch_limit(&self) -> usize {
        if self.max_batch_bytes > 0 { self.max_batch_bytes } else { self.max_tx_bytes }
    }
}
