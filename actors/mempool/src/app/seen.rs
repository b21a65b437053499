//! The transactions that the application's mempool was lately given, and need not be given again.

use std::collections::BTreeMap;

use foldhash::HashMap;
use troupe_messages::chain::{Timestamp, TxKey};

struct Entry {
    place: u64,
    /// Set for one that the application refused, which may then be offered again.
    expiry: Option<Timestamp>,
}

pub(super) struct Seen {
    capacity: usize,
    entries: HashMap<TxKey, Entry>,
    order: BTreeMap<u64, TxKey>,
}

impl Seen {
    pub(super) fn new(capacity: usize) -> Self {
        Self { capacity, entries: HashMap::default(), order: BTreeMap::new() }
    }

    /// Remembers the key, and tells whether it was new.
    pub(super) fn add(&mut self, key: TxKey, now: Timestamp) -> bool {
        if self.entries.get(&key).is_some_and(|entry| entry.expiry.is_none_or(|expiry| now < expiry)) {
            return false;
        }
        let place = self.order.last_key_value().map_or(0, |(last, _)| last + 1);
        self.order.insert(place, key);
        if let Some(expired) = self.entries.insert(key, Entry { place, expiry: None }) {
            self.order.remove(&expired.place);
        }
        if self.order.len() > self.capacity {
            self.order.pop_first().map(|(_, oldest)| self.entries.remove(&oldest));
        }
        true
    }

    pub(super) fn expire(&mut self, key: &TxKey, at: Timestamp) {
        if let Some(entry) = self.entries.get_mut(key) {
            entry.expiry = Some(at);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_key_is_forgotten_when_it_expires_or_is_the_oldest() {
        let (mut seen, [now, later]) =
            (Seen::new(2), [0, 5].map(|time| Timestamp::ZERO.plus(Duration::from_secs(time))));
        let [a, b, c]: [TxKey; 3] = [1, 2, 3].map(|byte| std::array::from_fn(|_| byte));
        assert_eq!([a, b, a].map(|key| seen.add(key, now)), [true, true, false]);
        seen.expire(&a, later);
        assert_eq!([now, later, later].map(|time| seen.add(a, time)), [false, true, false]);
        assert_eq!([c, a, b].map(|key| seen.add(key, later)), [true, false, true]);
    }
}
