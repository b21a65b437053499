//! The tables, and the encoding of their rows.
//!
//! Only a transaction's hash gets a key of its own. Attributes are packed into one row per tag and height.
//! Every table except the hashes is only appended to, at the ends of a few key ranges.

use prost::encoding::{decode_varint, encode_varint};
use redb::TableDefinition;
use troupe_messages::chain::{Hash, Height};
use troupe_messages::indexer::Subject;

/// The first half of a hash. It halves the table, and matching another's hash still takes 2^128 tries.
pub(super) type HashKey = u128;
/// A transaction's index, and the number of one of its events.
pub(super) type Posting = (u32, u32);

pub(super) const META: TableDefinition<'_, &str, u64> = TableDefinition::new("meta");
/// The first and last indexed heights.
pub(super) const BASE: &str = "base";
pub(super) const TIP: &str = "tip";
/// The last height whose events are unknown, because its results were discarded.
pub(super) const LAST_DISCARDED: &str = "blind";
/// Where each transaction last succeeded, or else was last committed.
pub(super) const HASHES: TableDefinition<'_, HashKey, (Height, u32)> = TableDefinition::new("hashes");
/// The other positions of transactions that were committed more than once.
pub(super) const REPEATED: TableDefinition<'_, (Height, u32), HashKey> = TableDefinition::new("repeated");
/// The indexes of the failed transactions at each height that has any, ascending, in four big-endian bytes each.
pub(super) const FAILED: TableDefinition<'_, Height, &[u8]> = TableDefinition::new("failed");
/// The number of transactions at each height that has any.
pub(super) const COUNTS: TableDefinition<'_, Height, u32> = TableDefinition::new("counts");
/// For a tag and a height: each value, with its postings.
pub(super) const COLUMNS: TableDefinition<'_, (HashKey, Height), &[u8]> = TableDefinition::new("columns");
/// For a bucket and the first height of a batch: a [`Mark`] for each value at each height of the batch.
/// They let a search for one value pass over the heights that lack it.
pub(super) const MARKS: TableDefinition<'_, (u16, Height), &[u8]> = TableDefinition::new("marks");

/// A 4-byte fingerprint, then the 2-byte offset of its height from the row's first height.
pub(super) type Mark = [u8; 6];
/// A batch writes at most this many rows of marks, and a search reads one bucket's.
pub(super) const BUCKETS: u16 = 1024;

pub(super) fn hash_key(hash: Hash) -> HashKey {
    HashKey::from_be_bytes(std::array::from_fn(|at| hash.0[at]))
}

pub(super) fn tag_key(subject: Subject, tag: &str) -> HashKey {
    hash_key(Hash::of(tag.as_bytes())) ^ HashKey::from(subject == Subject::Blocks)
}

/// The bucket and the fingerprint of a tag's value.
pub(super) fn fingerprint(tag: HashKey, value: &str) -> (u16, [u8; 4]) {
    fingerprint_of_hash(tag, Hash::of(value.as_bytes()))
}

pub(super) fn fingerprint_of_hash(tag: HashKey, value: Hash) -> (u16, [u8; 4]) {
    let mixed = hash_key(value) ^ tag;
    ((mixed >> 32) as u16 % BUCKETS, (mixed as u32).to_be_bytes())
}

/// Appends a value and its postings, which ascend, to a column.
pub(super) fn put_group(column: &mut Vec<u8>, value: &str, postings: impl ExactSizeIterator<Item = Posting>) {
    encode_varint(value.len() as u64, column);
    column.extend_from_slice(value.as_bytes());
    encode_varint(postings.len() as u64, column);
    let mut previous = 0;
    for (index, event) in postings {
        encode_varint((index - std::mem::replace(&mut previous, index)).into(), column);
        encode_varint(event.into(), column);
    }
}

/// The postings of the values that pass, in order, or `None` if the column is damaged.
pub(super) fn postings(mut column: &[u8], passes: impl Fn(&str) -> bool) -> Option<Vec<Posting>> {
    let number = |column: &mut &[u8]| u32::try_from(decode_varint(column).ok()?).ok();
    let mut found = Vec::new();
    while !column.is_empty() {
        let length = number(&mut column)? as usize;
        let is_wanted = passes(str::from_utf8(column.split_off(..length)?).ok()?);
        let mut index = 0_u32;
        for _ in 0..number(&mut column)? {
            index = index.checked_add(number(&mut column)?)?;
            let event = number(&mut column)?;
            found.extend(is_wanted.then_some((index, event)));
        }
    }
    found.sort_unstable();
    Some(found)
}
