//! What outlasts a run of the mempool: its accepted transactions, in memory and perhaps in a log.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use troupe_messages::chain::{Height, Tx, TxKey};

use crate::log::Log;

/// The accepted transactions of an earlier run.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Saved {
    /// No block up to this height has any of them.
    pub(crate) height: Height,
    /// In order of arrival, each with the number of runs that ended while the application was checking it.
    pub(crate) txs: Vec<(Tx, u8)>,
    /// The keys in the cache, oldest first.
    pub(crate) recent: Vec<TxKey>,
}

/// Carries transactions from one run of the mempool to the next. The default has no log.
#[derive(Clone, Default)]
pub struct Recovery {
    /// `None` before the first run of this process, during a run, and after a run that could not save.
    saved: Arc<Mutex<Option<Saved>>>,
    pub(crate) log: Option<Arc<Log>>,
}

impl fmt::Debug for Recovery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Recovery")
    }
}

impl Recovery {
    /// With a log in `dir`, if one is given. It touches no file until a mempool starts.
    pub fn new(dir: Option<&Path>, chain_id: &str) -> Self {
        Self { saved: Arc::default(), log: dir.map(|dir| Arc::new(Log::new(dir, chain_id))) }
    }

    pub(crate) fn save(&self, saved: Saved) {
        *self.saved.lock() = Some(saved);
    }

    /// What the last run saved, or else what the log holds.
    pub(crate) async fn load(&self) -> Saved {
        let saved = self.saved.lock().take();
        match (saved, self.log.clone()) {
            (None, Some(log)) => troupe_runtime::blocking(move || log.read()).await.unwrap_or_default(),
            (saved, _) => saved.unwrap_or_default(),
        }
    }
}
