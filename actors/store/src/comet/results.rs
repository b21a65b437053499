//! The results of a block, in either of the forms that CometBFT has stored.

use bytes::Bytes;
use prost::Message;
use troupe_messages::abci::types::{Event, EventAttribute, ResponseFinalizeBlock};
use troupe_messages::chain::{Block, Height, State, results_hash};
use troupe_proto::comet::state::LegacyAbciResponses;
use troupe_proto::lossy;

use super::{CometData, Outcome, read, unfit};

/// CometBFT's `ABCIResponsesInfo`, with the results left encoded.
#[derive(Message)]
struct LastResults {
    #[prost(int64, tag = "2")]
    height: i64,
    #[prost(bytes = "bytes", optional, tag = "3")]
    results: Option<Bytes>,
}

/// Converts legacy results as CometBFT's RPC does: each event is marked `BeginBlock` or `EndBlock`.
fn modernise(legacy: LegacyAbciResponses) -> ResponseFinalizeBlock {
    let (begin, end) = (legacy.begin_block.unwrap_or_default(), legacy.end_block.unwrap_or_default());
    let marked = |events: Vec<Event>, mode: &'static str| {
        events.into_iter().map(move |mut event| {
            event.attributes.push(EventAttribute { key: "mode".into(), value: mode.into(), index: false });
            event
        })
    };
    ResponseFinalizeBlock {
        events: marked(begin.events, "BeginBlock").chain(marked(end.events, "EndBlock")).collect(),
        tx_results: legacy.deliver_txs,
        validator_updates: end.validator_updates,
        consensus_param_updates: end.consensus_param_updates,
        app_hash: Bytes::new(),
    }
}

impl CometData {
    /// `None` if they were discarded.
    pub(super) fn encoded_results(&self, height: Height) -> Outcome<Option<Bytes>> {
        if let Some(kept) = self.states.get(&format!("abciResponsesKey:{height}"))? {
            return Ok(Some(kept));
        }
        let last = read(&self.states, "lastABCIResponseKey", |last: LastResults| Ok(last))?;
        Ok(last.filter(|last| last.height as Height == height).and_then(|last| last.results))
    }

    /// Decodes a block's results. The stored bytes do not say which format they are in, so the format that
    /// matches the hashes in `after` is used.
    pub(super) fn results(&self, block: &Block, after: &State) -> Outcome<Option<ResponseFinalizeBlock>> {
        let Some(encoded) = self.encoded_results(block.height())? else { return Ok(None) };
        let fits = |results: &ResponseFinalizeBlock| {
            results.tx_results.len() == block.txs().len()
                && results_hash(&results.tx_results) == after.last_results_hash
        };
        let modern = lossy::decode_results(encoded.clone()).ok().filter(fits);
        let found = match modern {
            Some(results) if results.app_hash == after.app_hash => Some(results),
            Some(results) if !results.app_hash.is_empty() => None,
            hashless => lossy::decode_legacy_results(encoded).ok().map(modernise).filter(fits).or(hashless),
        };
        let wrong =
            || unfit(&self.states, format!("the results of block {} are not the chain's", block.height()));
        found.ok_or_else(wrong).map(Some)
    }
}

#[cfg(test)]
mod tests {
    use troupe_messages::abci::types::ExecTxResult;
    use troupe_messages::testing::TestChain;
    use troupe_proto::comet::state::ResponseBeginBlock;

    use super::*;
    use crate::leveldb::Batch;

    #[test]
    fn results_from_before_v0_38_are_converted_and_wrong_ones_refused() {
        let (dir, mut chain) = (tempfile::tempdir().unwrap(), TestChain::new(1, 0));
        let (block, _) = chain.grow();
        let found = |code| {
            let event = Event { r#type: "mint".into(), attributes: Vec::new() };
            let legacy = LegacyAbciResponses {
                deliver_txs: vec![ExecTxResult { code, log: "old".into(), ..Default::default() }],
                begin_block: Some(ResponseBeginBlock { events: vec![event] }),
                end_block: None,
            };
            let (mut addition, mut batch) =
                (CometData::open(dir.path()).unwrap().states.add().unwrap(), Batch::default());
            batch.put("abciResponsesKey:1", &legacy.encode_to_vec());
            addition.write(batch).and_then(|()| addition.finish()).unwrap();
            CometData::open(dir.path()).unwrap().results(&block, &chain.state)
        };
        let results = found(0).unwrap().unwrap();
        assert_eq!(
            (&*results.tx_results[0].log, &*results.events[0].attributes[0].value),
            ("old", "BeginBlock")
        );
        assert!(found(1).unwrap_err().0.contains("the results of block 1 are not the chain's"));
    }
}
