//! Counts the bytes of messages: by channel for one connection, and by type for them all.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use troupe_messages::router::Traffic;

/// Traffic by channel and by the message's first protobuf field. Only this node's channels are counted, so a
/// peer cannot grow the map without bound.
pub(crate) type Totals = Rc<RefCell<BTreeMap<(u8, u8), Traffic>>>;

pub(crate) struct TrafficCounter {
    totals: Totals,
    by_channel: RefCell<BTreeMap<u8, Traffic>>,
}

impl TrafficCounter {
    pub(crate) fn new(totals: Totals) -> Self {
        Self { totals, by_channel: RefCell::default() }
    }

    pub(crate) fn of(&self, channel: u8) -> Traffic {
        self.by_channel.borrow().get(&channel).copied().unwrap_or_default()
    }

    /// Adds `bytes` of messages that begin with `key` to the direction that `side` picks.
    pub(crate) fn count(
        &self,
        channel: u8,
        key: Option<u8>,
        bytes: usize,
        side: impl Fn(&mut Traffic) -> &mut u64,
    ) {
        let field = key.filter(|key| *key < 0x80).map_or(0, |key| key >> 3);
        *side(self.totals.borrow_mut().entry((channel, field)).or_default()) += bytes as u64;
        *side(self.by_channel.borrow_mut().entry(channel).or_default()) += bytes as u64;
    }
}
