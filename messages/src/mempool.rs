//! The mempool holds checked transactions until a block takes them.
//!
//! # Duties to the other roles
//!
//! - Answer `Pause` once no check is under way, and start none until `Update`. The executor waits for that
//!   answer before the application commits.
//! - Answer `Reap` within its limits, and answer `AwaitTxs` once there is a transaction. Consensus may wait
//!   for that before it proposes.
//! - At `Update`, drop the block's transactions, and recheck the rest unless `mempool.recheck` is off.
//! - Gossip on channel `0x30` to the peers whose height consensus has reported, and report a malformed
//!   message to the peer manager.

use std::sync::Arc;
use std::time::Duration;

use troupe_runtime::{Capacity, Lane, Message, NO_DEADLINE, Overflow, Reply, Tags};

use crate::Answer;
use crate::abci::types::ResponseCheckTx;
use crate::chain::{Hash, Tx, TxKey};
use crate::event_bus::AppliedBlock;
use crate::peer::PeerEvent;
use crate::role::{MIB, PROMPTLY, role};

/// Why a transaction was turned away. The texts are CometBFT's, because clients match on them.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TxRefusal {
    /// It was seen lately.
    #[error("tx already exists in cache")]
    InCache,
    /// There is no room now. It may be sent again.
    #[error(
        "mempool is full: number of txs {} (max: {}), total txs bytes {} (max: {})",
        .held.txs, .limit.txs, .held.bytes, .limit.bytes
    )]
    Full {
        /// What the mempool holds or is checking.
        held: Usage,
        /// What it may hold.
        limit: Usage,
    },
    /// It is over `mempool.max_tx_bytes`.
    #[error("Tx too large. Max size is {limit}, but got {size}")]
    TooLarge {
        /// Its size.
        size: usize,
        /// The setting.
        limit: usize,
    },
    /// No block could take it, or this mempool takes none.
    #[error("{0}")]
    Unfit(String),
}

/// The application's answer, which may have a non-zero code, or why it was not asked or not heeded.
pub type Admission = Result<ResponseCheckTx, TxRefusal>;

/// An amount of transactions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    /// How many.
    pub txs: usize,
    /// Their size together.
    pub bytes: usize,
}

/// What the mempool knows of a transaction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TxStatus {
    /// It waits for its check or for a block.
    Pending,
    /// It was never admitted.
    Rejected(Reason),
    /// It was admitted, and dropped before a block took it.
    Evicted(Reason),
}

/// Why a transaction is not in the mempool.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reason {
    /// The application's code, or 0 if the node decided.
    pub code: u32,
    /// The application's codespace.
    pub codespace: String,
    /// The application's log, or the node's words.
    pub text: String,
}

/// What a mempool leaves to the one that takes its place.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MempoolHandover {
    /// The pending transactions in order of arrival, each with the gas that it wants. The application has
    /// accepted them all, and must not be asked about them again before the next block.
    pub txs: Vec<(Tx, i64)>,
    /// The first half of each hash in its cache, oldest first.
    pub recent: Vec<TxKey>,
}

/// What a mempool has counted since it started.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct MempoolMetrics {
    /// The admitted transactions of each size: up to each of [`Self::SIZES`], then the larger ones.
    pub admitted: [u64; 8],
    /// Their size together.
    pub admitted_bytes: u64,
    /// The transactions that failed their first check.
    pub failed: u64,
    /// Those turned away for lack of room.
    pub rejected: u64,
    /// Those admitted, and dropped before a block took them.
    pub evicted: u64,
    /// The checks after the first.
    pub rechecks: u64,
    /// The size of the transactions from peers that it held or remembered.
    pub duplicate_bytes: u64,
    /// The peers that are sent transactions now.
    pub recipients: usize,
}

impl MempoolMetrics {
    /// The bounds, in bytes, of CometBFT's histogram of sizes.
    pub const SIZES: [usize; 7] = [1, 3, 9, 27, 81, 243, 729];

    /// Counts an admitted transaction.
    pub fn admit(&mut self, size: usize) {
        self.admitted[Self::SIZES.partition_point(|bound| *bound < size)] += 1;
        self.admitted_bytes += size as u64;
    }
}

/// What the mempool is asked.
#[derive(Debug)]
#[non_exhaustive]
pub enum MempoolMessage {
    /// Offers transactions from a client.
    #[non_exhaustive]
    Submit {
        /// The transactions, each in a buffer of its own.
        txs: Vec<Tx>,
        /// Whether to wait for the application. If not, an admission is an empty response.
        await_check: bool,
        /// Takes one admission for each.
        reply: Reply<Vec<Admission>>,
    },
    /// Asks for the transactions of the next block. They stay in the mempool.
    #[non_exhaustive]
    Reap {
        /// The room for them, framing included.
        max_bytes: Option<usize>,
        /// The gas that they may want.
        max_gas: Option<u64>,
        /// Takes them, in order.
        reply: Reply<Vec<Tx>>,
    },
    /// Stops checking transactions until the next `Update`, so that the application can commit.
    #[non_exhaustive]
    Pause {
        /// Told once no check is under way.
        reply: Reply<()>,
    },
    /// A block was committed.
    Update(Arc<AppliedBlock>),
    /// Asks to be told as soon as the mempool is not empty.
    #[non_exhaustive]
    AwaitTxs {
        /// Told then.
        reply: Reply<()>,
    },
    /// Asks what the mempool holds.
    #[non_exhaustive]
    List {
        /// How many transactions to list.
        limit: usize,
        /// Takes the total and the first transactions.
        reply: Reply<(Usage, Vec<Tx>)>,
    },
    /// Asks what became of a transaction.
    #[non_exhaustive]
    Status {
        /// Its hash.
        hash: Hash,
        /// Takes `None` for one that was committed, forgotten or never seen.
        reply: Reply<Option<TxStatus>>,
    },
    /// Asks for the transactions of a compact block, checked or not. If the reply is dropped, the block
    /// comes in parts.
    #[non_exhaustive]
    Find {
        /// Their keys.
        keys: Vec<TxKey>,
        /// Takes one answer for each.
        reply: Reply<Vec<Option<Tx>>>,
    },
    /// Empties the mempool and its cache.
    #[non_exhaustive]
    Flush {
        /// Told when done.
        reply: Reply<()>,
    },
    /// Asks it to make way for another mempool. Once it is not paused it calls
    /// [`Life::retire`](troupe_runtime::Life::retire), finishes its checks, and answers. One that drops the
    /// reply is not swapped out.
    #[non_exhaustive]
    HandOver {
        /// Takes its state.
        reply: Reply<MempoolHandover>,
    },
    /// Asks for its counts. One that keeps none drops the reply.
    #[non_exhaustive]
    Figures {
        /// Takes them.
        reply: Reply<MempoolMetrics>,
    },
    /// News from the network. Transactions come on channel `0x30`; what comes on another may be ignored.
    Peer(PeerEvent),
}

impl From<PeerEvent> for MempoolMessage {
    fn from(event: PeerEvent) -> Self {
        Self::Peer(event)
    }
}

impl Message for MempoolMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Submit { .. } => "Submit",
            Self::Reap { .. } => "Reap",
            Self::Pause { .. } => "Pause",
            Self::Update(_) => "Update",
            Self::AwaitTxs { .. } => "AwaitTxs",
            Self::List { .. } => "List",
            Self::Status { .. } => "Status",
            Self::Find { .. } => "Find",
            Self::Flush { .. } => "Flush",
            Self::HandOver { .. } => "HandOver",
            Self::Figures { .. } => "Figures",
            Self::Peer(event) => event.kind(),
        }
    }

    fn lane(&self) -> Lane {
        match self {
            Self::Submit { .. }
            | Self::List { .. }
            | Self::Status { .. }
            // Behind the transactions that came before their block.
            | Self::Find { .. }
            | Self::Peer(PeerEvent::Received { .. }) => Lane::Bulk,
            _ => Lane::Control,
        }
    }

    fn overflow(&self) -> Overflow {
        match self {
            // Waiting here would hold up the votes behind it on the same connection.
            Self::Peer(PeerEvent::Received { .. }) => Overflow::Drop,
            Self::Peer(event) => event.overflow(),
            _ => Overflow::Wait,
        }
    }

    fn size(&self) -> usize {
        match self {
            Self::Submit { txs, .. } => txs.iter().map(|tx| tx.bytes().len()).sum(),
            Self::Find { keys, .. } => size_of_val(&keys[..]),
            Self::Peer(event) => event.size(),
            _ => 0,
        }
    }

    fn tags(&self) -> Tags {
        match self {
            Self::Peer(event) => event.tags(),
            Self::Update(applied) => Tags::at(applied.block.height(), None),
            _ => Tags::default(),
        }
    }

    fn is_abandoned(&self) -> bool {
        match self {
            Self::Submit { reply, .. } => reply.is_abandoned(),
            Self::Reap { reply, .. } => reply.is_abandoned(),
            Self::Pause { reply } | Self::AwaitTxs { reply } | Self::Flush { reply } => reply.is_abandoned(),
            Self::HandOver { reply } => reply.is_abandoned(),
            Self::Figures { reply } => reply.is_abandoned(),
            Self::List { reply, .. } => reply.is_abandoned(),
            Self::Status { reply, .. } => reply.is_abandoned(),
            Self::Find { reply, .. } => reply.is_abandoned(),
            Self::Update(_) | Self::Peer(_) => false,
        }
    }
}

role!(
    /// The handle of the mempool.
    Mempool(MempoolMessage), "mempool", Capacity::new(65_536, 64 * MIB)
);

impl Mempool {
    /// See [`MempoolMessage::Submit`].
    pub fn submit(
        &self,
        deadline: Duration,
        txs: Vec<Tx>,
        await_check: bool,
    ) -> impl Answer<Vec<Admission>> + use<> {
        self.0.call(deadline, move |reply| MempoolMessage::Submit { txs, await_check, reply })
    }

    /// See [`MempoolMessage::Reap`].
    pub fn reap(&self, max_bytes: Option<usize>, max_gas: Option<u64>) -> impl Answer<Vec<Tx>> + use<> {
        self.0.call(PROMPTLY, move |reply| MempoolMessage::Reap { max_bytes, max_gas, reply })
    }

    /// See [`MempoolMessage::Pause`].
    pub fn pause(&self) -> impl Answer<()> + use<> {
        self.0.call(NO_DEADLINE, |reply| MempoolMessage::Pause { reply })
    }

    /// See [`MempoolMessage::Update`].
    pub async fn update(&self, applied: Arc<AppliedBlock>) {
        let _absent_and_will_read_the_store = self.0.deliver(MempoolMessage::Update(applied)).await;
    }

    /// See [`MempoolMessage::AwaitTxs`].
    pub fn await_txs(&self) -> impl Answer<()> + use<> {
        self.0.call(NO_DEADLINE, |reply| MempoolMessage::AwaitTxs { reply })
    }

    /// See [`MempoolMessage::List`].
    pub fn list(&self, limit: usize) -> impl Answer<(Usage, Vec<Tx>)> + use<> {
        self.0.call(PROMPTLY, move |reply| MempoolMessage::List { limit, reply })
    }

    /// See [`MempoolMessage::Status`].
    pub fn status(&self, hash: Hash) -> impl Answer<Option<TxStatus>> + use<> {
        self.0.call(PROMPTLY, move |reply| MempoolMessage::Status { hash, reply })
    }

    /// See [`MempoolMessage::Find`].
    pub fn find(&self, keys: Vec<TxKey>) -> impl Answer<Vec<Option<Tx>>> + use<> {
        self.0.call(PROMPTLY, move |reply| MempoolMessage::Find { keys, reply })
    }

    /// See [`MempoolMessage::HandOver`].
    pub fn hand_over(&self) -> impl Answer<MempoolHandover> + use<> {
        self.0.call(PROMPTLY, |reply| MempoolMessage::HandOver { reply })
    }

    /// See [`MempoolMessage::Figures`].
    pub fn metrics(&self) -> impl Answer<MempoolMetrics> + use<> {
        self.0.call(PROMPTLY, |reply| MempoolMessage::Figures { reply })
    }

    /// The earlier name of [`Self::metrics`].
    #[deprecated(note = "use `metrics`")]
    pub fn figures(&self) -> impl Answer<MempoolMetrics> + use<> {
        self.metrics()
    }

    /// See [`MempoolMessage::Flush`].
    pub fn flush(&self) -> impl Answer<()> + use<> {
        self.0.call(PROMPTLY, |reply| MempoolMessage::Flush { reply })
    }
}

/// The earlier name of [`MempoolHandover`].
#[deprecated(note = "use `MempoolHandover`")]
pub type MempoolEstate = MempoolHandover;

/// The earlier name of [`MempoolMetrics`].
#[deprecated(note = "use `MempoolMetrics`")]
pub type MempoolFigures = MempoolMetrics;
