//! The ledger as the node sees it.

use std::path::Path;
use std::time::Duration;

use bytes::Bytes;
use parking_lot::Mutex;
use troupe_abci::{Application, Outcome, SyncSchedule};
use troupe_messages::abci::ProofOps;
use troupe_messages::abci::types::response_process_proposal::ProposalStatus;
use troupe_messages::abci::types::*;
use troupe_messages::chain::{Height, Timestamp};

use crate::admission::Admission;
use crate::proof::Prover;
use crate::refusal::{Result, require};
use crate::responses::{NAME, report, tx_result};
use crate::restore::Restore;
use crate::rules::{self, Block, BlockHeader};
use crate::snapshots::{SnapshotSettings, Snapshots};
use crate::store::{Store, Stored, Unmigrated};
use crate::tx::Received;
use crate::verified::Verified;
use crate::{Builtins, Code, Query, Runner, proposal};

/// A save writes each page once, however many blocks changed it. A crash costs at most this much replay.
const SAVE_INTERVAL: Duration = Duration::from_secs(4);

/// The object ledger.
pub struct Ledger {
    /// The block that awaits `commit`. It and the snapshots read from the store, and so are dropped first.
    staged: Mutex<Option<(Stored, Height)>>,
    snapshots: Snapshots,
    store: Store,
    runner: Runner,
    verified: Verified,
    admission: Admission,
    restore: Mutex<Option<Restore>>,
    syncs: SyncSchedule,
}

impl Ledger {
    /// Opens the ledger in `dir`, or makes an empty one there.
    pub fn open(dir: &Path, snapshots: SnapshotSettings, builtins: Builtins) -> Outcome<Self> {
        builtins.check_names()?;
        let file = dir.join("state.redb");
        let store = troupe_os::files::create_dir(dir).map_err(Into::into).and_then(|()| Store::open(&file));
        let explain = |error: anyhow::Error| {
            let fix = if error.is::<Unmigrated>() {
                "The migration needs as much free space as the file takes"
            } else {
                "If it is damaged, delete it: a node that has every block rebuilds it"
            };
            format!("{}: {error}. {fix}", file.display())
        };
        Ok(Self {
            store: store.map_err(explain)?,
            snapshots: Snapshots::new(dir.join("snapshots"), snapshots),
            runner: Runner::new(builtins),
            staged: Mutex::default(),
            verified: Verified::default(),
            admission: Admission::default(),
            restore: Mutex::default(),
            syncs: SyncSchedule::every(SAVE_INTERVAL),
        })
    }

    fn run(&self, block: &mut Block<'_, Stored>, received: Result<Received<'_>>) -> Result<ExecTxResult> {
        let received = received?;
        // A node of the first release cannot decode it, and must come to the same result.
        let too_early = |_| Code::Malformed.because("it is of a kind that this chain does not have yet");
        block.setting.check_enabled(&received.tx).map_err(too_early)?;
        self.verified.check(&received)?;
        Ok(tx_result(&received, block.run(&received)?, &block.setting))
    }
}

impl Application for Ledger {
    fn info(&self, _: RequestInfo) -> Outcome<ResponseInfo> {
        let stored = self.store.read();
        let height = stored.height.unwrap_or(0);
        Ok(ResponseInfo {
            data: NAME.into(),
            version: env!("CARGO_PKG_VERSION").into(),
            app_version: 1,
            last_block_height: height as i64,
            last_block_app_hash: if height > 0 { stored.app_hash() } else { Bytes::new() },
        })
    }

    fn init_chain(&self, request: RequestInitChain) -> Outcome<ResponseInitChain> {
        self.staged.lock().take();
        self.store.wipe()?;
        let first = self.store.read().with(rules::begin_chain(&request)?, Some(0))?;
        let app_hash = first.app_hash();
        self.store.commit(first, false)?;
        Ok(ResponseInitChain { app_hash, ..ResponseInitChain::default() })
    }

    fn preview_txs(&self, txs: &[Bytes]) {
        self.verified.preview(Received::decode_each(txs).iter().flatten());
    }

    fn check_tx(&self, request: RequestCheckTx) -> Outcome<ResponseCheckTx> {
        let check = || {
            let received = Received::decode(&request.tx)?;
            self.verified.check(&received)?;
            self.admission.check(&*self.store.read(), &self.runner, &received, request.r#type())
        };
        check().or_else(|error| {
            let (code, log, codespace) = report(error)?;
            Ok(ResponseCheckTx { code, log, codespace, ..ResponseCheckTx::default() })
        })
    }

    fn prepare_proposal(&self, request: RequestPrepareProposal) -> Outcome<ResponsePrepareProposal> {
        let txs = proposal::prepare(&*self.store.read(), &self.runner, request.txs)?;
        Ok(ResponsePrepareProposal { txs: troupe_abci::txs_that_fit(txs, request.max_tx_bytes) })
    }

    fn process_proposal(&self, request: RequestProcessProposal) -> Outcome<ResponseProcessProposal> {
        let is_acceptable = proposal::is_acceptable(&*self.store.read(), &self.runner, &request.txs)?;
        let status = if is_acceptable { ProposalStatus::Accept } else { ProposalStatus::Reject };
        Ok(ResponseProcessProposal { status: status as i32 })
    }

    fn finalize_block(&self, request: RequestFinalizeBlock) -> Outcome<ResponseFinalizeBlock> {
        // The node may ask again for a block that it never committed.
        self.staged.lock().take();
        let (stored, height) = (self.store.read(), request.height as Height);
        let time =
            Timestamp::from_proto(request.time).map_or(0, |time| time.unix_nanos().try_into().unwrap_or(0));
        let header = BlockHeader { height, hash: &request.hash, time, proposer: &request.proposer_address };
        let mut block = Block::begin(&*stored, &self.runner, header)?;
        let (founding, txs) = proposal::split(&*stored, &request.txs)?;
        let mut tx_results = Vec::from_iter(founding.iter().map(|_| ExecTxResult::default()));
        block.founding = founding;
        let txs = Received::decode_each(txs);
        self.verified.preview(txs.iter().flatten());
        for received in txs {
            tx_results.push(self.run(&mut block, received).or_else(|error| {
                report(error).map(|(code, log, codespace)| ExecTxResult {
                    code,
                    log,
                    codespace,
                    ..ExecTxResult::default()
                })
            })?);
        }
        let (writes, validator_updates) = block.end()?;
        let next = stored.with(writes, Some(height))?;
        let app_hash = next.app_hash();
        *self.staged.lock() = Some((next, height));
        Ok(ResponseFinalizeBlock {
            tx_results,
            validator_updates,
            app_hash,
            ..ResponseFinalizeBlock::default()
        })
    }

    fn commit(&self, _: RequestCommit) -> Outcome<ResponseCommit> {
        let (next, height) = self.staged.lock().take().ok_or("there is no finalized block to commit")?;
        self.syncs.commit(height, |must_sync| self.store.commit(next, must_sync))?;
        self.admission.forget_reserves();
        self.snapshots.take_if_due(&self.store, height)?;
        Ok(ResponseCommit::default())
    }

    fn query(&self, request: RequestQuery) -> Outcome<ResponseQuery> {
        let stored = self.store.read();
        let (prover, height) = (Prover::new(&stored), stored.height.unwrap_or(0) as i64);
        let answer = || {
            require!(
                [0, height].contains(&request.height),
                WrongHeight,
                "only height {height} can be proven"
            );
            let query = Query::decode(&request.data)?;
            if request.prove {
                query.answer(&prover, &self.runner)
            } else {
                query.answer(&*stored, &self.runner)
            }
        };
        let mut response = ResponseQuery { height, ..ResponseQuery::default() };
        match answer() {
            Ok(answer) => response.value = answer.to_string().into(),
            Err(error) => (response.code, response.log, response.codespace) = report(error)?,
        }
        response.proof_ops = request.prove.then(|| ProofOps { ops: prover.into_ops() });
        Ok(response)
    }

    fn list_snapshots(&self, _: RequestListSnapshots) -> Outcome<ResponseListSnapshots> {
        Ok(ResponseListSnapshots { snapshots: self.snapshots.list() })
    }

    fn load_snapshot_chunk(&self, request: RequestLoadSnapshotChunk) -> Outcome<ResponseLoadSnapshotChunk> {
        let chunk = self.snapshots.chunk(request.height, request.format, request.chunk);
        Ok(ResponseLoadSnapshotChunk { chunk: chunk.into() })
    }

    fn offer_snapshot(&self, request: RequestOfferSnapshot) -> Outcome<ResponseOfferSnapshot> {
        let begun = Restore::begin(&self.store, request)?;
        let result = begun.as_ref().err().copied().unwrap_or(response_offer_snapshot::Result::Accept);
        *self.restore.lock() = begun.ok();
        Ok(ResponseOfferSnapshot { result: result as i32 })
    }

    fn apply_snapshot_chunk(
        &self,
        request: RequestApplySnapshotChunk,
    ) -> Outcome<ResponseApplySnapshotChunk> {
        let mut restore = self.restore.lock();
        Ok(restore
            .as_mut()
            .ok_or("a chunk came before its snapshot was accepted")?
            .apply(&self.store, request)?)
    }
}
