//! The application: a running hash of the transactions, which loses what it has not persisted.
//!
//! Like a Cosmos SDK application, it executes a block on top of any that it holds uncommitted.

use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;
use troupe_messages::abci::types::response_process_proposal::ProposalStatus;
use troupe_messages::abci::types::response_verify_vote_extension::VerifyStatus;
use troupe_messages::abci::types::*;
use troupe_messages::chain::{Hash, Height, Validator as Member};
use troupe_node::{Application, Outcome};

use crate::world::Shared;

/// No honest validator accepts a block that has this.
pub(crate) const FORBIDDEN: &[u8] = b"forbidden";
/// A proposer's own transaction starts so. It makes twins' blocks differ.
pub(crate) const MARK: &str = "proposed by ";

pub(crate) type Tip = (Height, Hash);

pub(crate) struct App {
    shared: Arc<Shared>,
    seat: usize,
    committed: Mutex<Tip>,
    staged: Mutex<Option<Tip>>,
}

impl App {
    pub(crate) fn open(shared: Arc<Shared>, seat: usize) -> Self {
        let committed = Mutex::new(*shared.machines[seat].persisted.lock());
        Self { shared, seat, committed, staged: Mutex::default() }
    }

    fn is_honest(&self) -> bool {
        self.shared.plan.seats[self.seat].vice.is_none()
    }
}

pub(crate) fn extension(height: Height) -> Bytes {
    height.to_be_bytes().to_vec().into()
}

impl Application for App {
    fn info(&self, _: RequestInfo) -> Outcome<ResponseInfo> {
        let (height, hash) = *self.committed.lock();
        Ok(ResponseInfo {
            last_block_height: height as i64,
            last_block_app_hash: hash.to_vec().into(),
            ..Default::default()
        })
    }

    fn init_chain(&self, _: RequestInitChain) -> Outcome<ResponseInitChain> {
        Ok(ResponseInitChain { app_hash: Hash::default().to_vec().into(), ..Default::default() })
    }

    fn prepare_proposal(&self, request: RequestPrepareProposal) -> Outcome<ResponsePrepareProposal> {
        let mut txs = request.txs;
        if !self.is_honest() {
            txs.push(format!("{MARK}{} at {:?}", self.seat, self.shared.elapsed()).into());
            txs.extend((request.height % 3 == 0).then_some(FORBIDDEN.into()));
        }
        Ok(ResponsePrepareProposal { txs: troupe_node::txs_that_fit(txs, request.max_tx_bytes) })
    }

    fn process_proposal(&self, request: RequestProcessProposal) -> Outcome<ResponseProcessProposal> {
        let is_refused = self.is_honest() && request.txs.iter().any(|tx| tx == FORBIDDEN);
        Ok(ResponseProcessProposal {
            status: if is_refused { ProposalStatus::Reject } else { ProposalStatus::Accept } as i32,
        })
    }

    fn extend_vote(&self, request: RequestExtendVote) -> Outcome<ResponseExtendVote> {
        Ok(ResponseExtendVote { vote_extension: extension(request.height as Height) })
    }

    fn verify_vote_extension(
        &self,
        request: RequestVerifyVoteExtension,
    ) -> Outcome<ResponseVerifyVoteExtension> {
        let is_good = request.vote_extension == extension(request.height as Height);
        Ok(ResponseVerifyVoteExtension {
            status: if is_good { VerifyStatus::Accept } else { VerifyStatus::Reject } as i32,
        })
    }

    fn finalize_block(&self, request: RequestFinalizeBlock) -> Outcome<ResponseFinalizeBlock> {
        let ((last, before), height, plan) =
            (*self.committed.lock(), request.height as Height, &self.shared.plan);
        let before = self.staged.lock().map_or(before, |(_, uncommitted)| Hash::of(&uncommitted.0));
        let hash = request.txs.iter().fold(before, |hash, tx| Hash::of(&[&hash.0[..], tx].concat()));
        if self.is_honest() {
            self.shared.audit.lock().executed(self.seat, last, &request, hash);
        }
        *self.staged.lock() = Some((height, hash));
        let change =
            plan.changes.get(&height).map(|(key, power)| Member::new(plan.keys[*key].public_key(), *power));
        Ok(ResponseFinalizeBlock {
            tx_results: vec![ExecTxResult::default(); request.txs.len()],
            validator_updates: change.iter().map(Member::to_update).collect(),
            app_hash: hash.to_vec().into(),
            ..Default::default()
        })
    }

    fn commit(&self, _: RequestCommit) -> Outcome<ResponseCommit> {
        let (tip, machine) = (
            self.staged.lock().take().ok_or("Commit came without FinalizeBlock")?,
            &self.shared.machines[self.seat],
        );
        *self.committed.lock() = tip;
        if tip.0.is_multiple_of(self.shared.plan.seats[self.seat].persists_every) && machine.is_on() {
            *machine.persisted.lock() = tip;
        }
        Ok(ResponseCommit::default())
    }
}
