//! The addresses that this node knows.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use troupe_messages::peer::PeerId;
use troupe_messages::peer::networks::{is_routable, network};

pub(crate) const MAX_ENTRIES: usize = 8192;
/// The limit on unproven addresses learnt from the peers of one network, so that no network can fill the
/// book.
pub(crate) const MAX_FROM_ONE_NETWORK: usize = 512;
/// After this many failed dials an address is no longer shared, and one learnt from a peer may replace it.
pub(crate) const STALE_AFTER_FAILURES: u32 = 3;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub(crate) socket: SocketAddr,
    /// The network of the peer that supplied the address.
    pub(crate) source: IpAddr,
    /// Whether this node has connected to the peer at this address.
    pub(crate) is_proven: bool,
    pub(crate) failures: u32,
    pub(crate) not_before: Duration,
}

impl Entry {
    pub(crate) fn new(socket: SocketAddr, source: IpAddr) -> Self {
        Self { socket, source: network(source), is_proven: false, failures: 0, not_before: Duration::ZERO }
    }
}

pub(crate) struct Book {
    pub(crate) entries: BTreeMap<PeerId, Entry>,
    is_strict: bool,
}

impl Book {
    pub(crate) fn new(is_strict: bool) -> Self {
        Self { entries: BTreeMap::new(), is_strict }
    }

    /// Adds the addresses that the peer at `source` sent. They never replace an address that may still work.
    pub(crate) fn hear(&mut self, addresses: impl IntoIterator<Item = (PeerId, SocketAddr)>, source: IpAddr) {
        let from_there = |entry: &&Entry| !entry.is_proven && entry.source == network(source);
        let mut count = self.entries.values().filter(from_there).count();
        for (id, socket) in addresses {
            let is_news = self
                .entries
                .get(&id)
                .is_none_or(|old| old.failures >= STALE_AFTER_FAILURES && old.socket != socket);
            if is_news && count < MAX_FROM_ONE_NETWORK && self.put(id, Entry::new(socket, source)) {
                count += 1;
            }
        }
    }

    /// Stores an entry if its address is usable, in place of the worst one if the book is full.
    pub(crate) fn put(&mut self, id: PeerId, entry: Entry) -> bool {
        let (ip, port) = (entry.socket.ip(), entry.socket.port());
        let is_valid = port != 0 && !ip.is_unspecified() && !ip.is_multicast() && ip != Ipv4Addr::BROADCAST;
        if !is_valid || (self.is_strict && !is_routable(ip)) {
            return false;
        }
        if self.entries.len() >= MAX_ENTRIES && !self.entries.contains_key(&id) {
            match self.entries.iter().max_by_key(|(_, old)| (!old.is_proven, old.failures)) {
                Some((&worst, old)) if entry.is_proven || !old.is_proven => self.entries.remove(&worst),
                _ => return false,
            };
        }
        self.entries.insert(id, entry);
        true
    }
}
