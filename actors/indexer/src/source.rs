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
/// Large blocks may give few rows. This bounds the time of their batch, for which a stop waits.
const BATCH_READ_BYTES: usize = 128 << 20;
/// The usual size of an event. Measuring each would take a pass over all their attributes.
const EVENT_BYTES: usize = 256;

pub(crate) struct Executed {
    pub(crate) block: Arc<Block>,
    /// Absent if the store discarded them.
    pub(crate) results: Option<Arc<ResponseFinalizeBlock>>,
}

/// Consecutive blocks, in the form that one kind of index writes.
pub(crate) trait Batch: Default + Send + 'static {
    fn add(&mut self, executed: Executed);

    /// About how much memory it takes.
    fn bytes(&self) -> usize;

    fn last_height(&self) -> Option<Height>;

    /// Called after the last block is added.
    fn complete(&mut self) {}
}

/// Blocks and results as they were read.
#[derive(Default)]
pub(crate) struct WholeBlocks {
    pub(crate) blocks: Vec<Executed>,
    bytes: usize,
}

impl Batch for WholeBlocks {
    fn add(&mut self, executed: Executed) {
        /// The approximate size in memory of one decoded result, without its texts.
        const RESULT_BYTES: usize = 512;
        self.bytes += executed.block.encoded().len() + executed.block.tx_count() * RESULT_BYTES;
        self.bytes += executed.results.as_deref().map_or(0, prost::Message::encoded_len);
        self.blocks.push(executed);
    }

    fn bytes(&self) -> usize {
        self.bytes
    }

    fn last_height(&self) -> Option<Height> {
        self.blocks.last().map(|last| last.block.height())
    }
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
    pub(crate) async fn next<B: Batch>(mut self) -> Result<(B, Self), Fault> {
        if self.heights.is_empty() {
            return Ok((B::default(), self));
        }
        blocking(move || Ok((self.read()?, self))).await?
    }

    fn read<B: Batch>(&mut self) -> Result<B, StoreError> {
        let (mut batch, mut blocks, mut read) = (B::default(), 0, 0);
        while batch.bytes() < BATCH_BYTES
            && blocks < BATCH_BLOCKS
            && read < BATCH_READ_BYTES
            && let Some(height) = self.heights.next()
        {
            let Some(executed) = self.executed(height)? else {
                self.heights = RangeInclusive::new(1, 0);
                break;
            };
            blocks += 1;
            let results = executed.results.iter().flat_map(|results| &results.tx_results);
            read += executed.block.encoded().len();
            read += results.map(|result| result.events.len() * EVENT_BYTES).sum::<usize>();
            batch.add(executed);
        }
        batch.complete();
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
