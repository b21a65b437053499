//! The one table of transactions: the pending ones in order of arrival, and the cache of those that have left.
//!
//! One look-up tells which of the two a key is. The pending ones of a batch share a buffer, which lives as long
//! as any of them. So the table counts those buffers, and copies the last few transactions out of one.

mod index;
mod sequence;

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use index::Index;
use sequence::Sequence;
use smallvec::SmallVec;
use troupe_messages::chain::{Height, Timestamp, Tx, TxKey};

/// The order of arrival.
pub(crate) type Number = u64;
/// Tells connections apart.
pub(crate) type ConnectionId = u64;

/// A place in the index is a position in the cache with this bit set, or else the low bits of a number.
const IN_CACHE: u32 = 1 << 31;
/// Buffers may take 1.5 times the size of their pending transactions, plus this.
const SPARE_BYTES: usize = 1 << 20;

pub(crate) struct Entry {
    pub(crate) tx: Tx,
    /// The last committed height when it came.
    pub(crate) height: Height,
    /// The peers that are known to have it.
    pub(crate) holders: SmallVec<[ConnectionId; 3]>,
    /// Whether a client brought it.
    pub(crate) is_own: bool,
    pub(crate) arrived: Timestamp,
    pub(crate) gas: i64,
    /// Names its buffer, by the number of the first transaction that was in it.
    buffer: Number,
}

impl Entry {
    pub(crate) fn new(tx: Tx, sender: Option<ConnectionId>, height: Height, arrived: Timestamp) -> Self {
        let holders = SmallVec::from_slice(sender.as_slice());
        Self { tx, height, holders, is_own: sender.is_none(), arrived, gas: 0, buffer: 0 }
    }

    pub(crate) fn with_gas(self, gas: i64) -> Self {
        Self { gas, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Known {
    Pending(Number),
    /// It has left, and is in the cache.
    Past,
    Not,
}

struct Buffer {
    size: usize,
    /// The pending transactions in it, and their size.
    txs: usize,
    used: usize,
}

pub(crate) struct Table {
    /// It has a secret seed, since senders can choose some bits of a key.
    hasher: RandomState,
    index: Index,
    entries: Sequence<Entry>,
    next_number: Number,
    bytes: usize,
    buffers: Sequence<Buffer>,
    buffer_bytes: usize,
    /// Entries from here on are not yet in a buffer of the table's.
    unpacked_from: Number,
    /// A ring, once it has `cache_size` keys.
    cache: Vec<TxKey>,
    oldest: usize,
    cache_size: usize,
}

fn place_of(number: Number) -> u32 {
    number as u32 & !IN_CACHE
}

impl Table {
    /// How many keys to pass to [`Table::warm`] at once, so that they are still in the processor's cache when used.
    pub(crate) const WARMED_TOGETHER: usize = 256;

    pub(crate) fn new(cache_size: usize) -> Self {
        Self {
            hasher: RandomState::default(),
            index: Index::new(),
            entries: Sequence::new(),
            next_number: 0,
            bytes: 0,
            buffers: Sequence::new(),
            buffer_bytes: 0,
            unpacked_from: 0,
            cache: Vec::new(),
            oldest: 0,
            cache_size: cache_size.min(IN_CACHE as usize / 2),
        }
    }

    fn hash(&self, key: &TxKey) -> u32 {
        self.hasher.hash_one(u128::from_le_bytes(*key)) as u32
    }

    /// Makes the coming look-ups of these keys faster.
    pub(crate) fn warm(&self, keys: impl Iterator<Item = TxKey>) {
        self.index.warm(keys.map(|key| self.hash(&key)));
    }

    /// The same for the keys that the next `count` calls of [`Table::remember`] push out.
    pub(crate) fn warm_oldest(&self, count: usize) {
        if self.cache.len() == self.cache_size {
            self.warm(self.cache[self.oldest..].iter().take(count).copied());
        }
    }

    pub(crate) fn look_up(&self, key: &TxKey) -> Known {
        let known = |place: u32| match place & IN_CACHE {
            0 => self.pending_at(place, key).map(|(number, _)| Known::Pending(number)),
            _ => (self.cache[(place & !IN_CACHE) as usize] == *key).then_some(Known::Past),
        };
        self.index.places(self.hash(key)).find_map(known).unwrap_or(Known::Not)
    }

    pub(crate) fn pending(&self, key: &TxKey) -> Option<(Number, &Entry)> {
        let mut places = self.index.places(self.hash(key)).filter(|place| place & IN_CACHE == 0);
        places.find_map(|place| self.pending_at(place, key))
    }

    /// A place keeps only 31 bits of a number. So it may stand for several, if a transaction has stayed while two
    /// billion others came.
    fn pending_at(&self, place: u32, key: &TxKey) -> Option<(Number, &Entry)> {
        let first = self.entries.first()?;
        let lowest = first + Number::from(place_of(Number::from(place).wrapping_sub(first)));
        let entries = (lowest..self.next_number).step_by(IN_CACHE as usize);
        entries
            .filter_map(|number| Some((number, self.entries.get(number)?)))
            .find(|(_, it)| it.tx.hash().key() == *key)
    }

    /// Adds a transaction that is not known. Call [`Table::pack_newest`] after a batch, before removing any.
    pub(crate) fn insert(&mut self, entry: Entry) -> Number {
        let number = self.next_number;
        self.next_number += 1;
        self.bytes += entry.tx.bytes().len();
        self.index.insert(self.hash(&entry.tx.hash().key()), place_of(number));
        self.entries.push(number, Entry { buffer: self.unpacked_from, ..entry });
        number
    }

    /// How many were inserted since [`Table::pack_newest`].
    pub(crate) fn unpacked(&self) -> usize {
        (self.next_number - self.unpacked_from) as usize
    }

    /// Copies those transactions into one buffer, and returns the first one's number.
    pub(crate) fn pack_newest(&mut self) -> Number {
        let txs = self.unpacked();
        let first = std::mem::replace(&mut self.unpacked_from, self.next_number);
        if txs > 0 {
            let size = self.pack(first);
            self.buffers.push(first, Buffer { size, txs, used: size });
        }
        first
    }

    fn pack(&mut self, buffer: Number) -> usize {
        let entries = self.entries.values_mut(buffer).take_while(|entry| entry.buffer == buffer);
        let size = Tx::pack(entries.map(|entry| &mut entry.tx));
        self.buffer_bytes += size;
        size
    }

    /// If the buffers are over their limit, replaces each one that is under three quarters full.
    pub(crate) fn repack_if_sparse(&mut self) {
        if self.buffer_bytes <= self.bytes + self.bytes / 2 + SPARE_BYTES {
            return;
        }
        let sparse = self.buffers.from(0).filter(|(_, buffer)| buffer.used < buffer.size - buffer.size / 4);
        for name in Vec::from_iter(sparse.map(|(name, _)| name)) {
            let size = self.pack(name);
            if let Some(buffer) = self.buffers.get_mut(name) {
                self.buffer_bytes -= std::mem::replace(&mut buffer.size, size);
            }
        }
    }

    /// Removes a pending transaction, and returns its number.
    pub(crate) fn remove(&mut self, key: &TxKey) -> Option<Number> {
        let (number, _) = self.pending(key)?;
        self.index.remove(self.hash(key), place_of(number));
        let Entry { tx, buffer: name, .. } = self.entries.remove(number)?;
        self.bytes -= tx.bytes().len();
        if let Some(buffer) = self.buffers.get_mut(name) {
            buffer.txs -= 1;
            buffer.used -= tx.bytes().len();
            if buffer.txs == 0 {
                self.buffer_bytes -= buffer.size;
                self.buffers.remove(name);
            }
        }
        Some(number)
    }

    /// Adds a key that is not known to the cache, which forgets its oldest one if it is full.
    pub(crate) fn remember(&mut self, key: TxKey) {
        if self.cache_size == 0 || self.look_up(&key) != Known::Not {
            return;
        }
        let mut position = self.cache.len();
        if position < self.cache_size {
            self.cache.push(key);
        } else {
            position = self.oldest;
            self.oldest = if position + 1 == self.cache_size { 0 } else { position + 1 };
            let forgotten = std::mem::replace(&mut self.cache[position], key);
            self.index.remove(self.hash(&forgotten), position as u32 | IN_CACHE);
        }
        self.index.insert(self.hash(&key), position as u32 | IN_CACHE);
    }

    /// The keys in the cache, oldest first.
    pub(crate) fn remembered(&self) -> Vec<TxKey> {
        [&self.cache[self.oldest..], &self.cache[..self.oldest]].concat()
    }

    /// Empties the cache.
    pub(crate) fn forget_past(&mut self) {
        for (key, position) in std::mem::take(&mut self.cache).iter().zip(0..) {
            self.index.remove(self.hash(key), position | IN_CACHE);
        }
        self.oldest = 0;
    }

    /// How many transactions are pending.
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// Their size together.
    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(crate) fn get(&self, number: Number) -> Option<&Entry> {
        self.entries.get(number)
    }

    pub(crate) fn get_mut(&mut self, number: Number) -> Option<&mut Entry> {
        self.entries.get_mut(number)
    }

    pub(crate) fn from(&self, first: Number) -> impl Iterator<Item = (Number, &Entry)> {
        self.entries.from(first)
    }
}

#[cfg(test)]
mod tests;
