//! The trait of applications that run in the node's process.

use bytes::Bytes;
use troupe_messages::abci::types::response_process_proposal::ProposalStatus;
use troupe_messages::abci::types::response_verify_vote_extension::VerifyStatus;
use troupe_messages::abci::types::*;

/// Why an application could not answer.
pub type ApplicationError = Box<dyn std::error::Error + Send + Sync>;
/// An application's answer.
pub type Outcome<T> = Result<T, ApplicationError>;

/// An ABCI 2.0 application. The defaults accept everything and remember nothing.
///
/// Blocks, transactions, queries and snapshots each come on a thread of their own, one call at a time,
/// so the application does its own locking. An error from `query` or `check_tx` goes to the client as
/// code 1. After any other error, or a panic, the application is dropped, opened again and brought up
/// to date.
pub trait Application: Send + Sync + 'static {
    /// Tells the height and hash that the application has committed. The node replays the blocks after it.
    fn info(&self, _request: RequestInfo) -> Outcome<ResponseInfo> {
        Ok(ResponseInfo::default())
    }

    /// Starts the chain. It is called whenever `info` reports height 0.
    fn init_chain(&self, _request: RequestInitChain) -> Outcome<ResponseInitChain> {
        Ok(ResponseInitChain::default())
    }

    /// Answers a client's question.
    fn query(&self, _request: RequestQuery) -> Outcome<ResponseQuery> {
        Ok(ResponseQuery::default())
    }

    /// Shows a batch of transactions before `check_tx` is asked about each. An application can verify their
    /// signatures together here, and remember the good ones.
    fn preview_txs(&self, _txs: &[Bytes]) {}

    /// Decides whether a transaction may wait in the mempool. Code 0 admits it.
    fn check_tx(&self, _request: RequestCheckTx) -> Outcome<ResponseCheckTx> {
        Ok(ResponseCheckTx::default())
    }

    /// Chooses the transactions of this validator's block, within `max_tx_bytes`.
    fn prepare_proposal(&self, request: RequestPrepareProposal) -> Outcome<ResponsePrepareProposal> {
        Ok(ResponsePrepareProposal { txs: txs_that_fit(request.txs, request.max_tx_bytes) })
    }

    /// Accepts or rejects a proposed block.
    fn process_proposal(&self, _request: RequestProcessProposal) -> Outcome<ResponseProcessProposal> {
        Ok(ResponseProcessProposal { status: ProposalStatus::Accept as i32 })
    }

    /// Gives the bytes to add to this validator's precommit.
    fn extend_vote(&self, _request: RequestExtendVote) -> Outcome<ResponseExtendVote> {
        Ok(ResponseExtendVote::default())
    }

    /// Accepts or rejects another validator's extension.
    fn verify_vote_extension(
        &self,
        _request: RequestVerifyVoteExtension,
    ) -> Outcome<ResponseVerifyVoteExtension> {
        Ok(ResponseVerifyVoteExtension { status: VerifyStatus::Accept as i32 })
    }

    /// Executes a decided block, with one result for each transaction. It must persist nothing.
    fn finalize_block(&self, request: RequestFinalizeBlock) -> Outcome<ResponseFinalizeBlock> {
        Ok(ResponseFinalizeBlock {
            tx_results: vec![ExecTxResult::default(); request.txs.len()],
            ..Default::default()
        })
    }

    /// Persists the last finalized block. No `check_tx` runs meanwhile.
    fn commit(&self, _request: RequestCommit) -> Outcome<ResponseCommit> {
        Ok(ResponseCommit::default())
    }

    /// Lists the snapshots that peers may fetch.
    fn list_snapshots(&self, _request: RequestListSnapshots) -> Outcome<ResponseListSnapshots> {
        Ok(ResponseListSnapshots::default())
    }

    /// Accepts or rejects a snapshot to restore.
    fn offer_snapshot(&self, _request: RequestOfferSnapshot) -> Outcome<ResponseOfferSnapshot> {
        Ok(ResponseOfferSnapshot::default())
    }

    /// Reads one chunk of a snapshot.
    fn load_snapshot_chunk(&self, _request: RequestLoadSnapshotChunk) -> Outcome<ResponseLoadSnapshotChunk> {
        Ok(ResponseLoadSnapshotChunk::default())
    }

    /// Restores one chunk of a snapshot.
    fn apply_snapshot_chunk(
        &self,
        _request: RequestApplySnapshotChunk,
    ) -> Outcome<ResponseApplySnapshotChunk> {
        Ok(ResponseApplySnapshotChunk::default())
    }
}

/// The longest run from the front of `txs` that fits `max_tx_bytes`, which counts their framing too.
pub fn txs_that_fit(mut txs: Vec<Bytes>, max_tx_bytes: i64) -> Vec<Bytes> {
    let mut room = usize::try_from(max_tx_bytes).ok();
    txs.retain(|tx| {
        room = room.and_then(|room| room.checked_sub(prost::encoding::bytes::encoded_len(1, tx)));
        room.is_some()
    });
    txs
}

/// Calls the method that `request` names.
pub(crate) fn dispatch(application: &dyn Application, request: request::Value) -> Outcome<response::Value> {
    use {request::Value as Ask, response::Value as Tell};
    Ok(match request {
        Ask::Echo(echo) => Tell::Echo(ResponseEcho { message: echo.message }),
        Ask::Flush(_) => Tell::Flush(ResponseFlush {}),
        Ask::CheckTx(request) => Tell::CheckTx(check_tx(application, request)),
        Ask::Query(request) => {
            Tell::Query(application.query(request).unwrap_or_else(|error| ResponseQuery {
                code: 1,
                log: error.to_string(),
                ..Default::default()
            }))
        }
        Ask::Info(request) => Tell::Info(application.info(request)?),
        Ask::InitChain(mut request) => {
            // Remove the `authority` parameter, which the public request type has no field for.
            request.consensus_params.as_mut().and_then(troupe_proto::later::take_authority);
            Tell::InitChain(application.init_chain(request)?)
        }
        Ask::PrepareProposal(request) => Tell::PrepareProposal(application.prepare_proposal(request)?),
        Ask::ProcessProposal(request) => Tell::ProcessProposal(application.process_proposal(request)?),
        Ask::ExtendVote(request) => Tell::ExtendVote(application.extend_vote(request)?),
        Ask::VerifyVoteExtension(request) => {
            Tell::VerifyVoteExtension(application.verify_vote_extension(request)?)
        }
        Ask::FinalizeBlock(request) => Tell::FinalizeBlock(application.finalize_block(request)?),
        Ask::Commit(request) => Tell::Commit(application.commit(request)?),
        Ask::ListSnapshots(request) => Tell::ListSnapshots(application.list_snapshots(request)?),
        Ask::OfferSnapshot(request) => Tell::OfferSnapshot(application.offer_snapshot(request)?),
        Ask::LoadSnapshotChunk(request) => Tell::LoadSnapshotChunk(application.load_snapshot_chunk(request)?),
        Ask::ApplySnapshotChunk(request) => {
            Tell::ApplySnapshotChunk(application.apply_snapshot_chunk(request)?)
        }
    })
}

pub(crate) fn check_tx(application: &dyn Application, request: RequestCheckTx) -> ResponseCheckTx {
    application.check_tx(request).unwrap_or_else(|error| ResponseCheckTx {
        code: 1,
        log: error.to_string(),
        ..Default::default()
    })
}
