//! Accepts every transaction. It remembers only a recent height, which spares it replaying the whole chain.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicI64, Ordering};

use troupe_abci::{Application, Outcome, SyncSchedule};
use troupe_messages::abci::types::*;
use troupe_os::{files, text};

pub(crate) struct Noop {
    file: PathBuf,
    finalized: AtomicI64,
    committed: AtomicI64,
}

impl Noop {
    pub(crate) fn open(file: &Path) -> Outcome<Self> {
        let height = text::read(file).ok().and_then(|height| height.trim().parse().ok()).unwrap_or(0);
        Ok(Self { file: file.to_owned(), finalized: height.into(), committed: height.into() })
    }

    pub(crate) fn save(file: &Path, height: i64) -> std::io::Result<()> {
        files::replace(file, height.to_string().as_bytes(), 0o644)
    }
}

impl Application for Noop {
    fn info(&self, _: RequestInfo) -> Outcome<ResponseInfo> {
        Ok(ResponseInfo { last_block_height: self.committed.load(Ordering::Relaxed), ..Default::default() })
    }

    fn finalize_block(&self, request: RequestFinalizeBlock) -> Outcome<ResponseFinalizeBlock> {
        self.finalized.store(request.height, Ordering::Relaxed);
        Ok(ResponseFinalizeBlock {
            tx_results: vec![ExecTxResult::default(); request.txs.len()],
            ..Default::default()
        })
    }

    fn commit(&self, _: RequestCommit) -> Outcome<ResponseCommit> {
        let height = self.finalized.load(Ordering::Relaxed);
        if (height as u64).is_multiple_of(SyncSchedule::HEIGHTS) {
            Self::save(&self.file, height).map_err(|error| format!("{}: {error}", self.file.display()))?;
        }
        self.committed.store(height, Ordering::Relaxed);
        Ok(ResponseCommit::default())
    }
}
