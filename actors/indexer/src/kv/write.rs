//! Turns a batch of blocks into rows.

use std::collections::BTreeMap;

use foldhash::HashMap;
use redb::{ReadableTable, Table, WriteTransaction};
use troupe_messages::abci::types::Event;
use troupe_messages::chain::{Hash, Height};
use troupe_messages::indexer::Subject;
use troupe_proto::sha256;

use super::layout::*;
use crate::source::Executed;

pub(super) fn batch(transaction: &WriteTransaction, batch: &[Executed]) -> Result<(), redb::Error> {
    let (mut meta, mut counts) = (transaction.open_table(META)?, transaction.open_table(COUNTS)?);
    let first = batch.first().map_or(0, |first| first.block.height());
    let mut events =
        Events { columns: transaction.open_table(COLUMNS)?, first, marks: vec![Vec::new(); BUCKETS.into()] };
    for Executed { block, results } in batch {
        let height = block.height();
        if block.tx_count() > 0 {
            counts.insert(height, block.tx_count() as u32)?;
        }
        if let Some(results) = results {
            events.add(Subject::Txs, height, results.tx_results.iter().map(|result| &result.events[..]))?;
            events.add(Subject::Blocks, height, [&results.events[..]].into_iter())?;
        } else if meta.get(LAST_DISCARDED)?.is_none_or(|blind| blind.value() < height) {
            meta.insert(LAST_DISCARDED, height)?;
        }
    }
    let mut marks = transaction.open_table(MARKS)?;
    for (row, bucket) in events.marks.iter().zip(0..).filter(|(row, _)| !row.is_empty()) {
        marks.insert((bucket, first), row.as_flattened())?;
    }
    if let Some(last) = batch.last() {
        if meta.get(BASE)?.is_none() {
            meta.insert(BASE, first)?;
        }
        meta.insert(TIP, last.block.height())?;
    }
    hashes(transaction, batch)
}

fn hashes(transaction: &WriteTransaction, batch: &[Executed]) -> Result<(), redb::Error> {
    let (mut hashes, mut repeated) = (transaction.open_table(HASHES)?, transaction.open_table(REPEATED)?);
    let mut failed = transaction.open_table(FAILED)?;
    let mut rows = Vec::new();
    for Executed { block, results } in batch {
        let outcomes = results.iter().flat_map(|results| &results.tx_results).zip(0_u32..);
        let row: Vec<u8> = outcomes
            .filter(|(result, _)| result.code != 0)
            .flat_map(|(_, index)| index.to_be_bytes())
            .collect();
        if !row.is_empty() {
            failed.insert(block.height(), &row[..])?;
        }
        rows.extend(
            block.tx_hashes().zip(0..).map(|(hash, index)| (hash_key(hash), (block.height(), index))),
        );
    }
    let rank = |position @ (height, index): (Height, u32)| -> Result<_, redb::Error> {
        let row = failed.get(height)?;
        let has_failed =
            row.is_some_and(|row| row.value().as_chunks().0.binary_search(&index.to_be_bytes()).is_ok());
        Ok((!has_failed, position))
    };
    // Insert in key order, so that each page of the table is visited once.
    rows.sort_unstable();
    for (key, position) in rows {
        let known = hashes.insert(key, position)?.map(|known| known.value());
        if let Some(known) = known.filter(|known| *known != position) {
            let (shown, hidden) =
                if rank(known)? > rank(position)? { (known, position) } else { (position, known) };
            repeated.remove(shown)?;
            repeated.insert(hidden, key)?;
            hashes.insert(key, shown)?;
        }
    }
    Ok(())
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

struct Events<'t> {
    columns: Table<'t, (HashKey, Height), &'static [u8]>,
    first: Height,
    /// By bucket.
    marks: Vec<Vec<Mark>>,
}

impl Events<'_> {
    fn add<'a>(
        &mut self,
        subject: Subject,
        height: Height,
        owners: impl Iterator<Item = &'a [Event]>,
    ) -> Result<(), redb::Error> {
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
        let [high, low] = ((height - self.first) as u16).to_be_bytes();
        for (tag, occurrences) in by_tag {
            let (values, postings) = grouped(occurrences);
            let mut column = Vec::new();
            let groups = postings.chunk_by(|a, b| a.0 == b.0).zip(&values);
            let hashes = sha256::of_each(None, &Vec::from_iter(values.iter().map(|value| value.as_bytes())));
            for ((group, value), hash) in groups.zip(hashes) {
                put_group(&mut column, value, group.iter().map(|(_, posting)| *posting));
                let (bucket, [a, b, c, d]) = fingerprint_of_hash(tag, Hash(hash));
                self.marks[usize::from(bucket)].push([a, b, c, d, high, low]);
            }
            self.columns.insert((tag, height), &column[..])?;
        }
        Ok(())
    }
}
