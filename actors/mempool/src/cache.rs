//! The memory of transactions that have left the pool.

use std::collections::{HashSet, VecDeque};

use troupe_messages::chain::Hash;

/// Half a hash halves the memory, and matching someone else's still takes 2^128 tries.
type Key = [u8; 16];

/// The last so many hashes that were added.
pub(crate) struct Cache {
    capacity: usize,
    members: HashSet<Key>,
    order: VecDeque<Key>,
}

fn key(hash: Hash) -> Key {
    std::array::from_fn(|index| hash.0[index])
}

impl Cache {
    pub(crate) fn new(capacity: usize) -> Self {
        Self { capacity, members: HashSet::new(), order: VecDeque::new() }
    }

    pub(crate) fn contains(&self, hash: Hash) -> bool {
        self.members.contains(&key(hash))
    }

    pub(crate) fn keys(&self) -> Vec<Key> {
        self.order.iter().copied().collect()
    }

    pub(crate) fn add(&mut self, hash: Hash) {
        self.add_key(key(hash));
    }

    pub(crate) fn add_key(&mut self, key: Key) {
        if self.capacity == 0 || !self.members.insert(key) {
            return;
        }
        if self.order.len() == self.capacity
            && let Some(oldest) = self.order.pop_front()
        {
            self.members.remove(&oldest);
        }
        self.order.push_back(key);
    }
}
