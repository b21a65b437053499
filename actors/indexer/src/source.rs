//! The blocks to index: from the event bus where it has them, and otherwise from the store.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::Arc;

use troupe_messages::abci::types::ResponseFinalizeBlock;
use troupe_messages::chain::{Block, Height};
use troupe_messages::event_bus::{AppliedBlock, Event};
use troupe_messages::store::{StoreError, StoreReader};
use troupe_runtime::{Capacity, Fault, Mailbox, blocking};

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

/// A run of heights that is read batch by batch.
pub(crate) struct Batches {
    store: StoreReader,
    announced: VecDeque<Arc<AppliedBlock>>,
    heights: RangeInclusive<Height>,
}

impl Batches {
    pub(crate) fn new(
        store: &StoreReader,
        announced: Vec<Arc<AppliedBlock>>,
        heights: RangeInclusive<Height>,
    ) -> Self {
        Self { store: Arc::clone(store), announced: announced.into(), heights }
    }

    /// The next batch, which is empty at the end or once pruning has overtaken the run. It reads on another thread.
    pub(crate) async fn next(mut self) -> Result<(Vec<Executed>, Self), Fault> {
        if self.heights.is_empty() {
            return Ok((Vec::new(), self));
        }
        blocking(move || Ok((self.read()?, self))).await?
    }

    fn read(&mut self) -> Result<Vec<Executed>, StoreError> {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        while bytes < BATCH_BYTES
            && batch.len() < BATCH_BLOCKS
            && let Some(height) = self.heights.next()
        {
            let Some(executed) = self.executed(height)? else {
                self.heights = RangeInclusive::new(1, 0);
                break;
            };
            let result_bytes = executed.results.as_deref().map_or(0, prost::Message::encoded_len);
            bytes += executed.block.encoded().len() + executed.block.tx_count() * RESULT_BYTES + result_bytes;
            batch.push(executed);
        }
        Ok(batch)
    }

    /// `None` if the block has been pruned.
    fn executed(&mut self, height: Height) -> Result<Option<Executed>, StoreError> {
        let earlier = self.announced.iter().take_while(|applied| applied.block.height() < height).count();
        self.announced.drain(..earlier);
        if let Some(applied) = self.announced.front().filter(|applied| applied.block.height() == height) {
            let results = Some(Arc::clone(&applied.results));
            return Ok(Some(Executed { block: Arc::clone(&applied.block), results }));
        }
        // Read the results before the block, so that pruned results are never mistaken for discarded ones.
        match (self.store.results(height)?, self.store.block(height)?) {
            (results, Some(block)) => Ok(Some(Executed { block, results })),
            _ if executed_range(&self.store).is_some_and(|(base, _)| height < base) => Ok(None),
            _ => Err(StoreError(format!("the store has lost block {height}"))),
        }
    }
}
