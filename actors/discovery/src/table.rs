//! The records that this node keeps for others.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::time::Duration;

use troupe_messages::peer::PeerId;

use crate::record::Record;

pub(crate) const MAX_RECORDS: usize = 4096;

/// Kademlia's distance between two ids.
pub(crate) type Distance = [u8; 20];

pub(crate) fn distance(one: PeerId, other: PeerId) -> Distance {
    std::array::from_fn(|index| one.0[index] ^ other.0[index])
}

/// What one party can cheaply have many peers in. Ids are free, so every share and limit is counted by this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Network {
    Public(IpAddr),
    /// A peer with a private address stands alone, since all of a private network's nodes share their prefix.
    Private(PeerId),
    /// All the peers that come through the relay at this address, whose own addresses are unknown.
    Relayed(IpAddr),
}

pub(crate) struct Entry {
    pub(crate) record: Record,
    /// The largest budget with which it has come.
    pub(crate) budget: u32,
    source: Network,
}

pub(crate) struct Table {
    own_id: PeerId,
    entries: BTreeMap<Distance, Entry>,
    /// The entries by the network of the peer that brought them.
    shares: BTreeMap<Network, BTreeSet<Distance>>,
}

impl Table {
    pub(crate) fn new(own_id: PeerId) -> Self {
        Self { own_id, entries: BTreeMap::new(), shares: BTreeMap::new() }
    }

    pub(crate) fn get(&mut self, id: PeerId, now: Duration) -> Option<&mut Entry> {
        self.entries.get_mut(&distance(self.own_id, id)).filter(|entry| entry.record.is_current(now))
    }

    /// Replaces any record of that node. A full table drops the farthest record of the largest share, so a flood
    /// pushes out only what came the same way.
    pub(crate) fn put(&mut self, record: Record, budget: u32, source: Network) {
        let key = distance(self.own_id, record.id);
        self.remove(key);
        self.entries.insert(key, Entry { record, budget, source });
        self.shares.entry(source).or_default().insert(key);
        if self.entries.len() > MAX_RECORDS
            && let Some(&farthest) =
                self.shares.values().max_by_key(|share| share.len()).and_then(BTreeSet::last)
        {
            self.remove(farthest);
        }
    }

    fn remove(&mut self, key: Distance) {
        let Some(Entry { source, .. }) = self.entries.remove(&key) else { return };
        let share = self.shares.entry(source).or_default();
        share.remove(&key);
        if share.is_empty() {
            self.shares.remove(&source);
        }
    }

    pub(crate) fn drop_expired(&mut self, now: Duration) {
        let expired = self.entries.iter().filter(|(_, entry)| !entry.record.is_current(now));
        Vec::from_iter(expired.map(|(key, _)| *key)).into_iter().for_each(|key| self.remove(key));
    }

    #[cfg(test)]
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }
}
