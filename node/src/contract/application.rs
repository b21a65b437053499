//! The application that the kits' nodes run.

use troupe_messages::abci::types::*;

use crate::{Application, Outcome};

/// The application refuses a transaction that starts with "bad" with this code, and at a recheck one that
/// starts with "stale".
pub(super) const REFUSED: u32 = 7;
/// The gas that each transaction wants.
pub(super) const GAS: u64 = 10;
/// Its one snapshot has this height and this one chunk.
pub(super) const SNAPSHOT_HEIGHT: u64 = 1;
pub(super) const CHUNK: &[u8] = b"the state";

/// Gives the results that `TestChain::results` expects, with the event `test.tagged = yes` for a transaction
/// that starts with "tagged".
pub(super) struct TestApp;

impl Application for TestApp {
    fn check_tx(&self, request: RequestCheckTx) -> Outcome<ResponseCheckTx> {
        let is_stale = request.tx.starts_with(b"stale") && request.r#type() == CheckTxType::Recheck;
        let code = if request.tx.starts_with(b"bad") || is_stale { REFUSED } else { 0 };
        Ok(ResponseCheckTx { code, gas_wanted: GAS as i64, ..Default::default() })
    }

    fn finalize_block(&self, request: RequestFinalizeBlock) -> Outcome<ResponseFinalizeBlock> {
        let attribute = EventAttribute { key: "tagged".into(), value: "yes".into(), index: true };
        let event = Event { r#type: "test".into(), attributes: vec![attribute] };
        let result = |tx: &bytes::Bytes| ExecTxResult {
            events: Vec::from_iter(tx.starts_with(b"tagged").then(|| event.clone())),
            ..Default::default()
        };
        Ok(ResponseFinalizeBlock {
            tx_results: request.txs.iter().map(result).collect(),
            app_hash: request.height.to_be_bytes().to_vec().into(),
            ..Default::default()
        })
    }

    fn list_snapshots(&self, _: RequestListSnapshots) -> Outcome<ResponseListSnapshots> {
        let snapshot = Snapshot {
            height: SNAPSHOT_HEIGHT,
            format: 1,
            chunks: 1,
            hash: CHUNK.into(),
            ..Default::default()
        };
        Ok(ResponseListSnapshots { snapshots: vec![snapshot] })
    }

    fn load_snapshot_chunk(&self, request: RequestLoadSnapshotChunk) -> Outcome<ResponseLoadSnapshotChunk> {
        Ok(ResponseLoadSnapshotChunk {
            chunk: if request.height == SNAPSHOT_HEIGHT { CHUNK } else { b"" }.into(),
        })
    }
}
