use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use bytes::Bytes;

use super::*;

fn tx(name: u64, size: usize) -> Tx {
    Tx::new(name.to_le_bytes().repeat(size / 8))
}

fn add(table: &mut Table, txs: impl IntoIterator<Item = Tx>) {
    txs.into_iter().for_each(|tx| _ = table.insert(Entry::new(tx, None, 0, Timestamp::ZERO)));
    table.pack_newest();
}

#[test]
fn it_behaves_as_a_map_and_a_queue_of_past_keys() {
    for cache_size in [0, 1, 37] {
        let (mut table, mut noise) = (Table::new(cache_size), 1_u64);
        let (mut pending, mut past) = (BTreeMap::new(), VecDeque::new());
        for step in 0..4000 {
            noise = noise.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let tx = tx((noise >> 33) % 150, 8);
            let key = tx.hash().key();
            let otherwise = if past.contains(&key) { Known::Past } else { Known::Not };
            let known = pending.get(&key).copied().map_or(otherwise, Known::Pending);
            assert_eq!(table.look_up(&key), known);
            if known == Known::Not && noise >> 62 > 0 {
                pending.insert(key, table.next_number);
                add(&mut table, [tx]);
                continue;
            }
            assert_eq!(table.remove(&key), pending.remove(&key));
            table.remember(key);
            past.extend((known != Known::Past).then_some(key));
            past.drain(..past.len().saturating_sub(cache_size));
            if step % 1000 == 999 {
                table.forget_past();
                past.clear();
            }
            assert_eq!(past, table.remembered());
            assert_eq!([table.bytes(), table.buffer_bytes], [8 * pending.len(); 2]);
        }
    }
}

#[test]
fn a_transaction_is_found_however_many_came_after_it() {
    let mut table = Table::new(0);
    let numbers = [(1 << 31) - 1, 1 << 31, (1 << 32) - 1, 1 << 32, (3 << 31) + 5];
    for number in numbers {
        table.next_number = number;
        table.unpacked_from = number;
        add(&mut table, [tx(number, 8)]);
    }
    for number in numbers {
        let rest = numbers.into_iter().filter(|other| *other >= number);
        assert!(rest.into_iter().all(|it| table.look_up(&tx(it, 8).hash().key()) == Known::Pending(it)));
        assert_eq!(table.remove(&tx(number, 8).hash().key()), Some(number));
    }
}

#[test]
fn a_batch_shares_one_buffer_and_keeps_its_message_no_longer() {
    let message: Arc<[u8]> = (0..30).collect();
    let bytes = Bytes::from_owner(Arc::clone(&message));
    let mut table = Table::new(0);
    add(&mut table, [bytes.slice(..10), bytes.slice(20..)].map(Tx::new));
    drop(bytes);
    let held: Vec<&Bytes> = table.from(0).map(|(_, entry)| entry.tx.bytes()).collect();
    assert_eq!(held, [&message[..10], &message[20..]]);
    assert_eq!((Arc::strong_count(&message), held[0].as_ptr_range().end), (1, held[1].as_ptr()));
}

#[test]
fn one_survivor_of_each_batch_does_not_keep_the_batches() {
    let mut table = Table::new(0);
    for batch in 0..100 {
        let large = tx(2 * batch, 100_000);
        add(&mut table, [large.clone(), tx(2 * batch + 1, 8)]);
        table.remove(&large.hash().key());
        table.repack_if_sparse();
        assert!(table.buffer_bytes <= 12 * table.len() + SPARE_BYTES);
    }
    assert!(table.from(0).all(|(number, entry)| entry.tx == tx(number, 8)));
    let first = table.get(1).unwrap().tx.bytes().clone();
    drop(table);
    assert_eq!(first.try_into_mut().map(|it| Vec::from(it).capacity()), Ok(8));
}
