//! The store keeps blocks, their results and the chain's state.
//!
//! # Duties to the other roles
//!
//! - Answer a write only once it is durable, and show it to every reader before answering. The executor lets
//!   the application commit on the strength of that answer.
//! - Keep everything across a restart, including a block that has no outcome yet. The executor replays it.
//! - Take the next message even if a `SaveBlock` with `outcome_follows` is not yet answered, and answer both
//!   it and its `SaveOutcome`.
//! - Keep every block from the `retain_height` of `Prune` on. The application may need them replayed.

use std::sync::Arc;

use bytes::Bytes;
use troupe_runtime::{Capacity, Fault, Message, NO_DEADLINE, Reply, Tags};

use crate::Answer;
use crate::abci::types::{ExecTxResult, ResponseFinalizeBlock};
use crate::chain::{Block, BlockMeta, Commit, Hash, Height, Params, State, ValidatorSet};
use crate::role::{MIB, role};

/// The store could not be read: it is damaged, or the disk failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct StoreError(pub String);

impl From<StoreError> for Fault {
    fn from(error: StoreError) -> Self {
        Self::halt(
            error,
            "Check the disk, then restore data/troupe from a backup or sync it again from peers",
        )
    }
}

/// The outcome of a read: `None` for what the store does not hold.
pub type Found<T> = Result<Option<T>, StoreError>;

/// Reads the store from any thread without queueing behind the writer. It sees every write that has
/// been answered, and only what is durable. Reads may block on the disk.
pub trait StoreRead: Send + Sync {
    /// The state after the last executed block, or `None` before `InitChain`.
    fn state(&self) -> Option<Arc<State>>;

    /// The lowest and highest stored block. The highest may be one above the state, not yet executed.
    fn block_range(&self) -> Option<(Height, Height)>;

    /// The block at `height`.
    fn block(&self, height: Height) -> Found<Arc<Block>>;

    /// The encoding of the block at `height`, for a reader that needs none of its hashes.
    fn encoded_block(&self, height: Height) -> Found<Bytes> {
        Ok(self.block(height)?.map(|block| block.encoded().clone()))
    }

    /// The summary of the block at `height`.
    fn meta(&self, height: Height) -> Found<BlockMeta>;

    /// The height of the block with this hash.
    fn height_of(&self, hash: Hash) -> Found<Height>;

    /// The commit that this node saw for `height`, with extensions if they were enabled there.
    fn seen_commit(&self, height: Height) -> Found<Arc<Commit>>;

    /// The commit for `height` that the next block carries.
    fn canonical_commit(&self, height: Height) -> Found<Commit>;

    /// What the application answered to the block at `height`.
    fn results(&self, height: Height) -> Found<Arc<ResponseFinalizeBlock>>;

    /// The results of the transactions at these indexes of the block, if it has them all.
    fn tx_results(&self, height: Height, indexes: &[u32]) -> Found<Vec<ExecTxResult>> {
        let Some(all) = self.results(height)? else { return Ok(None) };
        Ok(indexes.iter().map(|index| all.tx_results.get(*index as usize).cloned()).collect())
    }

    /// The validators at `height`, known up to two above the last executed block.
    fn validators(&self, height: Height) -> Found<Arc<ValidatorSet>>;

    /// The parameters at `height`, known up to one above the last executed block.
    fn params(&self, height: Height) -> Found<Arc<Params>>;
}

/// A shared [`StoreRead`], good until the store restarts, which restarts its holders too.
pub type StoreReader = Arc<dyn StoreRead>;

/// What the store is asked. A write is answered once it is durable; a failed one halts the node.
#[derive(Debug)]
#[non_exhaustive]
pub enum StoreMessage {
    /// Asks for a reader, which comes after every earlier write.
    #[non_exhaustive]
    Reader {
        /// Takes it.
        reply: Reply<StoreReader>,
    },
    /// Sets the state before the first block, replacing any earlier one. No block is stored yet.
    #[non_exhaustive]
    Begin {
        /// The state.
        state: Arc<State>,
        /// Told when it is durable.
        reply: Reply<()>,
    },
    /// Sets a state that came from a snapshot, replacing any earlier one. No block is stored yet.
    #[non_exhaustive]
    Restore {
        /// The state.
        state: Arc<State>,
        /// The commit of its last block, which `seen_commit` then gives.
        commit: Arc<Commit>,
        /// Told when it is durable.
        reply: Reply<()>,
    },
    /// Says that the application has committed the state's last block, so that old ones may go.
    #[non_exhaustive]
    Prune {
        /// The lowest block that the application needs, or 0 if it names none.
        retain_height: Height,
    },
    /// Adds the block that follows the state.
    #[non_exhaustive]
    SaveBlock {
        /// The block.
        block: Arc<Block>,
        /// The commit that decided it.
        commit: Arc<Commit>,
        /// Whether `SaveOutcome` comes without waiting for the answer, so that one sync can serve both.
        outcome_follows: bool,
        /// Told when it is durable.
        reply: Reply<()>,
    },
    /// Adds what came of executing the highest block.
    #[non_exhaustive]
    SaveOutcome {
        /// The application's answer.
        results: Arc<ResponseFinalizeBlock>,
        /// The state after the block.
        state: Arc<State>,
        /// Told when it is durable.
        reply: Reply<()>,
    },
}

impl Message for StoreMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Reader { .. } => "Reader",
            Self::Begin { .. } => "Begin",
            Self::Restore { .. } => "Restore",
            Self::Prune { .. } => "Prune",
            Self::SaveBlock { .. } => "SaveBlock",
            Self::SaveOutcome { .. } => "SaveOutcome",
        }
    }

    fn size(&self) -> usize {
        if let Self::SaveBlock { block, .. } = self { block.encoded().len() } else { 0 }
    }

    fn tags(&self) -> Tags {
        match self {
            Self::SaveBlock { commit, .. } => Tags::at(commit.height, Some(commit.round)),
            Self::SaveOutcome { state, .. } => Tags::at(state.last_height, None),
            _ => Tags::default(),
        }
    }

    fn is_abandoned(&self) -> bool {
        match self {
            Self::Reader { reply } => reply.is_abandoned(),
            Self::Prune { .. } => false,
            Self::Begin { reply, .. }
            | Self::Restore { reply, .. }
            | Self::SaveBlock { reply, .. }
            | Self::SaveOutcome { reply, .. } => reply.is_abandoned(),
        }
    }
}

role!(
    /// The handle of the store.
    Store(StoreMessage), "store", Capacity::new(64, 256 * MIB)
);

impl Store {
    /// See [`StoreMessage::Reader`].
    pub fn reader(&self) -> impl Answer<StoreReader> + use<> {
        self.0.call(NO_DEADLINE, |reply| StoreMessage::Reader { reply })
    }

    /// See [`StoreMessage::Begin`].
    pub fn begin(&self, state: Arc<State>) -> impl Answer<()> + use<> {
        self.0.call(NO_DEADLINE, |reply| StoreMessage::Begin { state, reply })
    }

    /// See [`StoreMessage::Restore`].
    pub fn restore(&self, state: Arc<State>, commit: Arc<Commit>) -> impl Answer<()> + use<> {
        self.0.call(NO_DEADLINE, |reply| StoreMessage::Restore { state, commit, reply })
    }

    /// See [`StoreMessage::Prune`].
    pub async fn prune(&self, retain_height: Height) {
        let _ = self.0.send(StoreMessage::Prune { retain_height }).await;
    }

    /// See [`StoreMessage::SaveBlock`].
    pub fn save_block(&self, block: Arc<Block>, commit: Arc<Commit>) -> impl Answer<()> + use<> {
        self.0.call(NO_DEADLINE, |reply| StoreMessage::SaveBlock {
            block,
            commit,
            outcome_follows: false,
            reply,
        })
    }

    /// The same, with [`Store::save_outcome`] to follow at once.
    pub fn save_executed_block(&self, block: Arc<Block>, commit: Arc<Commit>) -> impl Answer<()> + use<> {
        self.0.call(NO_DEADLINE, |reply| StoreMessage::SaveBlock {
            block,
            commit,
            outcome_follows: true,
            reply,
        })
    }

    /// See [`StoreMessage::SaveOutcome`].
    pub fn save_outcome(
        &self,
        results: Arc<ResponseFinalizeBlock>,
        state: Arc<State>,
    ) -> impl Answer<()> + use<> {
        self.0.call(NO_DEADLINE, |reply| StoreMessage::SaveOutcome { results, state, reply })
    }

    /// A reader and the present state, for an actor that starts after the executor.
    pub async fn reader_and_state(&self) -> Result<(StoreReader, Arc<State>), Fault> {
        let reader = self.reader().await?;
        let state = reader.state().ok_or_else(|| Fault::Unavailable("the chain has not begun".into()))?;
        Ok((reader, state))
    }
}
