//! Writing CometBFT's `kv` index of transactions and block events, which an SDK binary cannot rebuild.

use std::path::Path;

use prost::Message;
use troupe_messages::abci::types::{Event, ExecTxResult, TxResult};
use troupe_messages::chain::{Height, Tx};
use troupe_messages::store::StoreReader;

use super::Outcome;
use crate::leveldb::{Batch, LevelDb};
use crate::thin::held;

/// The block index shares the database with the transactions, under this prefix.
const BLOCK_PREFIX: &[u8] = b"block_events";
const BLOCK_HEIGHT: &str = "block.height";
const TX_HEIGHT: &str = "tx.height";
const TX_HASH: &str = "tx.hash";

/// A key of the block index, in the `orderedcode` encoding, which sorts as its texts and numbers do.
fn block_key(texts: &[&str], numbers: &[u64]) -> Vec<u8> {
    let mut key = BLOCK_PREFIX.to_vec();
    for text in texts {
        // 0xFF would need an escape too, but UTF-8 has none.
        for byte in text.bytes() {
            key.push(byte);
            key.extend((byte == 0).then_some(0xFF));
        }
        key.extend([0, 1]);
    }
    for number in numbers {
        // A number of n bytes starts with n ones and a zero.
        let length = (u64::BITS - number.leading_zeros()) as usize / 7 + 1;
        let marked = (((1_u128 << length) - 1) << (7 * length)) | u128::from(*number);
        key.extend(&marked.to_be_bytes()[16 - length..]);
    }
    key
}

fn height_key(height: Height) -> Vec<u8> {
    block_key(&[BLOCK_HEIGHT], &[height])
}

/// Numbers the events, by which a search tells that two attributes are of one event.
struct EventCount(u64);

impl EventCount {
    /// Visits each attribute to be indexed: its full name, its value and its event's number.
    fn visit(&mut self, events: &[Event], reserved: &[&str], mut visit: impl FnMut(&str, &str, u64)) {
        for event in events {
            self.0 += 1;
            for attribute in event.attributes.iter().filter(|it| it.index && !it.key.is_empty()) {
                let name = format!("{}.{}", event.r#type, attribute.key);
                if !event.r#type.is_empty() && !reserved.contains(&name.as_str()) {
                    visit(&name, &attribute.value, self.0);
                }
            }
        }
    }

    fn block_entries(&mut self, height: Height, events: &[Event]) -> Batch {
        let mut batch = Batch::default();
        let mut value = Vec::new();
        // Go's signed varint.
        prost::encoding::encode_varint(height << 1, &mut value);
        batch.put(height_key(height), &value);
        self.visit(events, &[BLOCK_HEIGHT], |name, text, event| {
            batch.put(block_key(&[name, text], &[height, event]), &value);
        });
        batch
    }

    fn tx_entries(&mut self, height: Height, index: u32, tx: &Tx, result: &ExecTxResult) -> Batch {
        let mut batch = Batch::default();
        let hash = tx.hash().0;
        let mut put = |name: &str, value: &str, event| {
            batch.put(format!("{name}/{value}/{height}/{index}$es${event}"), &hash);
        };
        put(TX_HEIGHT, &height.to_string(), 0);
        self.visit(&result.events, &[TX_HEIGHT, TX_HASH], put);
        let (tx, result) = (tx.bytes().clone(), Some(result.clone()));
        batch.put(hash, &TxResult { height: height as i64, index, tx, result }.encode_to_vec());
        batch
    }
}

/// Adds to the index in `db_dir` the executed blocks from `first` on, and those just before that it lacks,
/// since CometBFT stops indexing before it stops executing. `progress` is told each height that it reaches.
pub fn export_index(
    db_dir: &Path,
    store: &StoreReader,
    first: Height,
    mut progress: impl FnMut(Height),
) -> Outcome<()> {
    let Some((state, (base, _))) = store.state().zip(store.block_range()) else { return Ok(()) };
    let index = LevelDb::open_for(db_dir.join("tx_index.db"), &block_key(&[BLOCK_HEIGHT], &[]))?;
    let mut first = first.max(base);
    while first > base && index.get(&height_key(first - 1))?.is_none() {
        first -= 1;
    }
    if first > state.last_height {
        return Ok(());
    }
    let mut addition = index.add()?;
    let mut of_blocks = EventCount(0);
    let mut of_txs = EventCount(0);
    for height in first..=state.last_height {
        let Some(results) = store.results(height)? else { continue };
        addition.write(of_blocks.block_entries(height, &results.events))?;
        if !results.tx_results.is_empty() {
            let block = held(store.block(height), height)?;
            for (index, (tx, result)) in (0..).zip(block.txs().iter().zip(&results.tx_results)) {
                addition.write(of_txs.tx_entries(height, index, tx, result))?;
            }
        }
        progress(height);
    }
    addition.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn block_keys_are_what_go_encodes() {
        let encoded = |texts, numbers| block_key(texts, numbers)[BLOCK_PREFIX.len()..].to_vec();
        assert_eq!(encoded(&["a\0b", ""], &[]), b"a\0\xFFb\0\x01\0\x01");
        assert_eq!(encoded(&[], &[0, 63, 64, 8191]), [0x80, 0xBF, 0xC0, 0x40, 0xDF, 0xFF]);
        assert_eq!(encoded(&[], &[8192, 30_000_000]), [0xE0, 0x20, 0, 0xF1, 0xC9, 0xC3, 0x80]);
        assert_eq!(encoded(&[], &[1 << 55]), [0xFF, 0x80, 0x80, 0, 0, 0, 0, 0, 0]);
    }
}
