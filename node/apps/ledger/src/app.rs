//! The ledger as the node sees it.

use std::path::Path;

use parking_lot::Mutex;
use troupe_abci::{Application, Outcome, SyncSchedule};
use troupe_messages::abci::ProofOps;
use troupe_messages::abci::types::response_process_proposal::ProposalStatus;
use troupe_messages::abci::types::*;
use troupe_messages::chain::Height;

use crate::proof::Prover;
use crate::refusal::{Result, require};
use crate::restore::Restore;
use crate::rules::{self, Block, Deed};
use crate::snapshots::{SnapshotSettings, Snapshots};
use crate::state::View;
use crate::store::{Store, Stored, Tip, Update};
use crate::verified::Verified;
use crate::{Digest, Error, Query, Refusal, Transaction};

const NAME: &str = "ledger";

/// The object ledger.
pub struct Ledger {
    /// The block that awaits `commit`. It and the snapshots hold the store, and so are dropped first.
    staged: Mutex<Option<(Update, Height)>>,
    snapshots: Snapshots,
    store: Store,
    verified: Verified,
    restore: Mutex<Option<Restore>>,
    syncs: SyncSchedule,
}

/// The code, log and codespace of a response. A failure of this machine is returned as an error.
fn report(error: Error) -> Outcome<(u32, String, String)> {
    match error {
        Error::Refused(Refusal { code, message }) => Ok((code as u32, message, NAME.into())),
        Error::Failed(why) => Err(why.into()),
    }
}

fn tx_result(tx: &Transaction, id: Digest, deed: Deed) -> ExecTxResult {
    let own = [
        ("action", tx.action.name().into()),
        ("signer", tx.signer.to_string()),
        ("transaction", id.to_string()),
        ("record", deed.record.to_string()),
    ];
    let tags = own.into_iter().chain(deed.tags.iter().map(|(key, reference)| (*key, reference.to_string())));
    let attributes =
        tags.map(|(key, value)| EventAttribute { key: key.into(), value, index: true }).collect();
    let events = vec![Event { r#type: NAME.into(), attributes }];
    ExecTxResult { data: deed.record.0.to_vec().into(), events, ..ExecTxResult::default() }
}

impl Ledger {
    /// Opens the ledger in `dir`, or makes an empty one there.
    pub fn open(dir: &Path, snapshots: SnapshotSettings) -> Outcome<Self> {
        let file = dir.join("state.redb");
        let store = troupe_os::files::create_dir(dir).map_err(Into::into).and_then(|()| Store::open(&file));
        let fix = "If it is damaged, delete it: a node that has every block rebuilds it";
        Ok(Self {
            store: store.map_err(|error| format!("{}: {error}. {fix}", file.display()))?,
            snapshots: Snapshots::new(dir.join("snapshots"), snapshots),
            staged: Mutex::default(),
            verified: Verified::default(),
            restore: Mutex::default(),
            syncs: SyncSchedule::default(),
        })
    }

    /// Judges by the committed state alone, so that checks hold no memory and do not depend on their order.
    fn check(&self, stored: &Stored, request: &RequestCheckTx) -> Result<()> {
        let ((tx, id), chain) = (self.verified.open(&request.tx)?, stored.chain()?);
        rules::admit(stored, &chain, chain.height + 1, &tx, id)?;
        // A recheck keeps a transaction that has gone stale, so that its sender gets a receipt with the reason.
        if request.r#type() == CheckTxType::New {
            rules::act(stored, &chain, chain.height + 1, &tx, id)?;
        }
        Ok(())
    }
}

impl Application for Ledger {
    fn info(&self, _: RequestInfo) -> Outcome<ResponseInfo> {
        let tip = self.store.read()?.tip.filter(|tip| tip.height > 0);
        Ok(ResponseInfo {
            data: NAME.into(),
            version: env!("CARGO_PKG_VERSION").into(),
            app_version: 1,
            last_block_height: tip.map_or(0, |tip| tip.height as i64),
            last_block_app_hash: tip.map(|tip| tip.app_hash.0.to_vec().into()).unwrap_or_default(),
        })
    }

    fn init_chain(&self, request: RequestInitChain) -> Outcome<ResponseInitChain> {
        self.staged.lock().take();
        let update = self.store.update()?;
        update.wipe()?;
        let app_hash = update.put(rules::begin_chain(&request)?)?;
        update.set_tip(Tip { height: 0, app_hash })?;
        update.commit(false)?;
        Ok(ResponseInitChain { app_hash: app_hash.0.to_vec().into(), ..ResponseInitChain::default() })
    }

    fn check_tx(&self, request: RequestCheckTx) -> Outcome<ResponseCheckTx> {
        let refusal = self.check(&self.store.read()?, &request).err().map(report).transpose()?;
        let (code, log, codespace) = refusal.unwrap_or_default();
        Ok(ResponseCheckTx { code, log, codespace, ..ResponseCheckTx::default() })
    }

    /// Rejects a block with a transaction that does not decode, so that a later release can add actions
    /// without changing what an old block means.
    fn process_proposal(&self, request: RequestProcessProposal) -> Outcome<ResponseProcessProposal> {
        let is_readable = request.txs.iter().all(|tx| Transaction::decode(tx).is_ok());
        let status = if is_readable { ProposalStatus::Accept } else { ProposalStatus::Reject };
        Ok(ResponseProcessProposal { status: status as i32 })
    }

    fn finalize_block(&self, request: RequestFinalizeBlock) -> Outcome<ResponseFinalizeBlock> {
        // The node may ask again for a block that it never committed.
        self.staged.lock().take();
        let (stored, height) = (self.store.read()?, request.height as Height);
        let (mut block, mut tx_results) = (Block::begin(&stored, height, &request.hash)?, Vec::new());
        for bytes in &request.txs {
            let run = |(tx, id)| block.run(&tx, id).map(|deed| tx_result(&tx, id, deed));
            tx_results.push(match self.verified.open(bytes).and_then(run) {
                Ok(result) => result,
                Err(error) => {
                    let (code, log, codespace) = report(error)?;
                    ExecTxResult { code, log, codespace, ..ExecTxResult::default() }
                }
            });
        }
        let ((writes, validator_updates), update) = (block.end()?, self.store.update()?);
        let app_hash = update.put(writes)?;
        update.set_tip(Tip { height, app_hash })?;
        *self.staged.lock() = Some((update, height));
        let app_hash = app_hash.0.to_vec().into();
        Ok(ResponseFinalizeBlock {
            tx_results,
            validator_updates,
            app_hash,
            ..ResponseFinalizeBlock::default()
        })
    }

    fn commit(&self, _: RequestCommit) -> Outcome<ResponseCommit> {
        let (update, height) = self.staged.lock().take().ok_or("there is no finalized block to commit")?;
        self.syncs.commit(height, |must_sync| update.commit(must_sync))?;
        self.snapshots.take_if_due(&self.store, height)?;
        Ok(ResponseCommit::default())
    }

    fn query(&self, request: RequestQuery) -> Outcome<ResponseQuery> {
        let stored = self.store.read()?;
        let (prover, height) = (Prover::new(&stored), stored.tip.map_or(0, |tip| tip.height as i64));
        let answer = || {
            require!(
                [0, height].contains(&request.height),
                WrongHeight,
                "only height {height} can be proven"
            );
            let query = Query::decode(&request.data)?;
            if request.prove { query.answer(&prover) } else { query.answer(&stored) }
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
