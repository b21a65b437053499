//! The blocks to index: from the event bus where it has them, and otherwise from the store.

use std::ops::RangeInclusive;
use std::sync::Arc;

use troupe_messages::abci::types::ResponseFinalizeBlock;
use troupe_messages::chain::{Block, Height};
use troupe_messages::event_bus::{AppliedBlock, Event};
use troupe_messages::store::{StoreError, StoreReader};
use troupe_runtime::{Capacity, Mailbox};

/// Larger batches cost less per transaction, so an index that falls behind speeds up.
const BATCH_BYTES: usize = 32 << 20;
const BATCH_BLOCKS: usize = 2000;
/// The approximate size in memory of one decoded result.
const RESULT_BYTES: usize = 512;

pub(crate) struct Executed {
    pub(crate) block: Arc<Block>,
    /// Absent if the store discarded them.
    pub(crate) results: Option<Arc<ResponseFinalizeBlock>>,
}

/// The lowest and highest executed block that the store holds.
pub(crate) fn executed_range(store: &StoreReader) -> Option<(Height, Height)> {
    let last = store.state()?.last_height;
    let (base, _) = store.block_range()?;
    (base <= last).then_some((base, last))
}

/// A subscription to blocks, which ends when dropped.
pub(crate) struct Feed(pub(crate) Mailbox<Event>);

impl Feed {
    pub(crate) fn new() -> Self {
        Self(Mailbox::new("indexer-feed", Capacity::new(BATCH_BLOCKS, BATCH_BYTES)))
    }

    /// Takes the blocks that wait. Call it on the actor's thread: the flight recorder sees no other.
    pub(crate) fn drain(&self) -> Vec<Arc<AppliedBlock>> {
        std::iter::from_fn(|| self.0.try_receive())
            .take(BATCH_BLOCKS)
            .filter_map(|event| if let Event::Block(applied) = event { Some(applied) } else { None })
            .collect()
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// One batch from the start of `heights`, cut short if pruning overtakes it. It blocks on the disk.
pub(crate) fn batch(
    store: &StoreReader,
    announced: Vec<Arc<AppliedBlock>>,
    heights: RangeInclusive<Height>,
) -> Result<Vec<Executed>, StoreError> {
    let mut announced = announced.into_iter().peekable();
    let mut batch = Vec::new();
    let mut bytes = 0;
    for height in heights.take(BATCH_BLOCKS) {
        while announced.next_if(|applied| applied.block.height() < height).is_some() {}
        let (block, results) = match announced.next_if(|applied| applied.block.height() == height) {
            Some(applied) => (Arc::clone(&applied.block), Some(Arc::clone(&applied.results))),
            None => {
                // Read the results before the block, so that pruned results are never mistaken for discarded
                // ones.
                match (store.results(height)?, store.block(height)?) {
                    (results, Some(block)) => (block, results),
                    _ if executed_range(store).is_some_and(|(base, _)| height < base) => break,
                    _ => return Err(StoreError(format!("the store has lost block {height}"))),
                }
            }
        };
        let result_bytes = results.as_deref().map_or(0, prost::Message::encoded_len);
        bytes += block.encoded().len() + block.tx_count() * RESULT_BYTES + result_bytes;
        batch.push(Executed { block, results });
        if bytes >= BATCH_BYTES {
            break;
        }
    }
    Ok(batch)
}
