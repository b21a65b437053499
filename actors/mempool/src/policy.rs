//! The hooks by which a program chooses what the mempool admits, and in which order it proposes.

use std::fmt;
use std::sync::Arc;

use troupe_messages::abci::types::ResponseCheckTx;
use troupe_messages::chain::Tx;
use troupe_messages::mempool::TxRefusal;

use crate::ranking::Rank;

type AdmitHook = dyn Fn(&Tx) -> Result<(), String> + Send + Sync;
type RankHook = dyn Fn(&Tx, &ResponseCheckTx) -> Rank + Send + Sync;

/// Changes what Troupe's mempool admits, and in which order it offers transactions for a block.
///
/// The hooks run on the mempool's thread and see any bytes that a peer sends, so they must be quick and must
/// not panic. They do not apply to the blocks that other validators propose.
#[derive(Clone, Default)]
pub struct MempoolPolicy {
    admit: Option<Arc<AdmitHook>>,
    rank: Option<Arc<RankHook>>,
}

impl MempoolPolicy {
    /// Admits whatever the application accepts, in order of arrival.
    pub fn new() -> Self {
        Self::default()
    }

    /// Calls `hook` for each new transaction from a client or a peer, before the application sees it. An
    /// error refuses the transaction, and a client is told its text. The peer is not penalised.
    /// A refusal is not cached, so the hook sees that transaction again each time that it arrives.
    pub fn admit(self, hook: impl Fn(&Tx) -> Result<(), String> + Send + Sync + 'static) -> Self {
        Self { admit: Some(Arc::new(hook)), ..self }
    }

    /// Calls `hook` each time that a transaction passes a check or a recheck. A higher priority goes
    /// first, and evicts a lower one when the mempool is full.
    pub fn rank(self, hook: impl Fn(&Tx, &ResponseCheckTx) -> Rank + Send + Sync + 'static) -> Self {
        Self { rank: Some(Arc::new(hook)), ..self }
    }

    pub(crate) fn check_admission(&self, tx: &Tx) -> Result<(), TxRefusal> {
        self.admit.as_ref().map_or(Ok(()), |hook| hook(tx).map_err(TxRefusal::Unfit))
    }

    pub(crate) fn has_ranking(&self) -> bool {
        self.rank.is_some()
    }

    pub(crate) fn rank_of(&self, tx: &Tx, response: &ResponseCheckTx) -> Option<Rank> {
        self.rank.as_ref().map(|hook| hook(tx, response))
    }
}

impl fmt::Debug for MempoolPolicy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MempoolPolicy")
            .field("admit", &self.admit.is_some())
            .field("rank", &self.rank.is_some())
            .finish()
    }
}
