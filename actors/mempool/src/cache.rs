//! The memory of transactions that have left the pool.

use std::collections::VecDeque;

use foldhash::HashSet;
use troupe_messages::chain::TxKey;

/// The last so many keys that were added.
pub(crate) struct Cache {
    capacity: usize,
    members: HashSet<TxKey>,
    order: VecDeque<TxKey>,
}

impl Cache {
    pub(crate) fn new(capacity: usize) -> Self {
        Self { capacity, members: HashSet::default(), order: VecDeque::new() }
    }

    pub(crate) fn contains(&self, key: &TxKey) -> bool {
        self.members.contains(key)
    }

    pub(crate) fn keys(&self) -> Vec<TxKey> {
        self.order.iter().copied().collect()
    }

    pub(crate) fn add(&mut self, key: TxKey) {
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
