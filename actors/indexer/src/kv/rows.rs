//! Turns blocks into the rows of the index, away from the thread that writes them.
//!
//! Rows take far less memory than decoded results. So each block is dropped as soon as it is read, and a batch
//! holds more transactions, which share each rewritten page of the table of hashes.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use foldhash::HashMap;
use troupe_messages::abci::types::Event;
use troupe_messages::chain::{Hash, Height};
use troupe_messages::indexer::Subject;
use troupe_proto::sha256;

use super::layout::*;
use crate::source::{Batch, Executed};

/// What a run of consecutive blocks adds to each table.
#[derive(Default)]
pub(crate) struct Rows {
    pub(super) heights: Option<RangeInclusive<Height>>,
    pub(super) last_discarded: Option<Height>,
    pub(super) counts: Vec<(Height, u32)>,
    pub(super) failed: Vec<(Height, Vec<u8>)>,
    pub(super) columns: Vec<((HashKey, Height), Vec<u8>)>,
    /// By bucket.
    pub(super) marks: Vec<Vec<Mark>>,
    /// In key order once the batch is complete, so that each page of the table is visited once.
    pub(super) hashes: Vec<(HashKey, (Height, u32))>,
    bytes: usize,
}

impl Batch for Rows {
    fn add(&mut self, Executed { block, results }: Executed) {
        let height = block.height();
        let first = self.heights.as_ref().map_or(height, |heights| *heights.start());
        self.heights = Some(first..=height);
        self.marks.resize(BUCKETS.into(), Vec::new());
        self.counts.extend((block.tx_count() > 0).then_some((height, block.tx_count() as u32)));
        self.hashes.extend(block.tx_hashes().zip(0..).map(|(hash, index)| (hash_key(hash), (height, index))));
        self.bytes += block.tx_count() * size_of::<(HashKey, (Height, u32))>();
        let Some(results) = results else {
            self.last_discarded = Some(height);
            return;
        };
        let failures = results.tx_results.iter().zip(0_u32..).filter(|(result, _)| result.code != 0);
        let failed: Vec<u8> = failures.flat_map(|(_, index)| index.to_be_bytes()).collect();
        self.failed.extend((!failed.is_empty()).then_some((height, failed)));
        let of_txs = results.tx_results.iter().map(|result| &result.events[..]);
        self.add_events(Subject::Txs, first..=height, of_txs);
        self.add_events(Subject::Blocks, first..=height, [&results.events[..]].into_iter());
    }

    fn bytes(&self) -> usize {
        self.bytes
    }

    fn last_height(&self) -> Option<Height> {
        self.heights.as_ref().map(|heights| *heights.end())
    }

    fn complete(&mut self) {
        self.hashes.sort_unstable();
    }
}

impl Rows {
    /// Adds the events of the last of the batch's `heights`.
    fn add_events<'a>(
        &mut self,
        subject: Subject,
        heights: RangeInclusive<Height>,
        owners: impl Iterator<Item = &'a [Event]>,
    ) {
        let mut by_name = HashMap::<_, Vec<(&str, Posting)>>::default();
        for (events, index) in owners.zip(0..) {
            for (event, number) in events.iter().zip(0..).filter(|(event, _)| !event.r#type.is_empty()) {
                for attribute in event.attributes.iter().filter(|it| it.index && !it.key.is_empty()) {
                    let name = (&event.r#type, &attribute.key);
                    by_name.entry(name).or_default().push((&attribute.value, (index, number)));
                }
            }
        }
        // Type `a.b` with key `c` has the same tag as type `a` with key `b.c`.
        let mut by_tag = BTreeMap::<_, Vec<_>>::new();
        for ((kind, key), values) in by_name {
            by_tag.entry(tag_key(subject, &format!("{kind}.{key}"))).or_default().extend(values);
        }
        let (first, height) = heights.into_inner();
        let [high, low] = ((height - first) as u16).to_be_bytes();
        for (tag, occurrences) in by_tag {
            let (values, postings) = grouped(occurrences);
            // Room for the texts, and for numbers of the usual size.
            let room = values.iter().map(|value| value.len() + 3).sum::<usize>() + 3 * postings.len();
            let mut column = Vec::with_capacity(room);
            let groups = postings.chunk_by(|a, b| a.0 == b.0).zip(&values);
            let hashes = sha256::of_each(None, &Vec::from_iter(values.iter().map(|value| value.as_bytes())));
            for ((group, value), hash) in groups.zip(hashes) {
                put_group(&mut column, value, group.iter().map(|(_, posting)| *posting));
                let (bucket, [a, b, c, d]) = fingerprint_of_hash(tag, Hash(hash));
                self.marks[usize::from(bucket)].push([a, b, c, d, high, low]);
            }
            self.bytes += size_of::<((HashKey, Height), Vec<u8>)>();
            self.bytes += column.capacity() + values.len() * size_of::<Mark>();
            self.columns.push(((tag, height), column));
        }
    }
}

/// The distinct values, and the postings in order of their value's index. Sorting by that number takes far less
/// time than comparing texts, many of which are equal.
fn grouped(occurrences: Vec<(&str, Posting)>) -> (Vec<&str>, Vec<(u32, Posting)>) {
    let (mut values, mut indexes) = (Vec::new(), HashMap::default());
    let mut index_of = |value| {
        *indexes.entry(value).or_insert_with(|| {
            values.push(value);
            values.len() as u32 - 1
        })
    };
    let mut postings =
        Vec::from_iter(occurrences.into_iter().map(|(value, posting)| (index_of(value), posting)));
    postings.sort_unstable();
    (values, postings)
}
