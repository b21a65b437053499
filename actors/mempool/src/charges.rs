//! Charges a peer for transactions that it sends over and over.

use std::time::Duration;

use troupe_messages::chain::{Timestamp, Tx};
use troupe_messages::peer::Peer;
use troupe_messages::peer::waste::{Quota, cost_of_message};

/// For a repeat that goes to the application again, as one that it refused does.
const COST_OF_A_CHECK: Duration = Duration::from_micros(20);
/// CometBFT may send its whole mempool again after each block. No more repeats than this can be noticed in that.
const REPEATS_PER_BLOCK: usize = 2 * Repeats::SLOTS;

/// Notices when one peer sends the same thing twice within about a quarter of a second.
#[derive(Debug, Default)]
struct Repeats {
    /// The last key of each slot, mixed with its period of time.
    slots: Vec<u64>,
}

impl Repeats {
    /// The most keys that are remembered at once.
    const SLOTS: usize = 1024;

    /// Notes `key`, which must be well spread, as a hash is.
    fn is_repeat(&mut self, key: u64, now: Timestamp) -> bool {
        self.slots.resize(Self::SLOTS, 0);
        let period = (now.unix_nanos() >> 28) as u64;
        let mark = key ^ period.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        std::mem::replace(&mut self.slots[key as usize % Self::SLOTS], mark) == mark
    }
}

/// One peer's latest transactions. New ones cost it nothing, since an honest peer can bring any number.
pub(crate) struct RecentTxs {
    repeats: Repeats,
    quota: Quota,
}

impl RecentTxs {
    pub(crate) fn new() -> Self {
        Self { repeats: Repeats::default(), quota: Quota::new(REPEATS_PER_BLOCK) }
    }

    pub(crate) fn note_block(&mut self) {
        self.quota = Quota::new(REPEATS_PER_BLOCK);
    }

    /// Whether the peer has just sent this one, and has repeated more than an honest peer would.
    pub(crate) fn is_needless(&mut self, tx: &Tx, now: Timestamp) -> bool {
        self.repeats.is_repeat(tx.hash().subject(), now) && self.quota.is_exceeded()
    }
}

pub(crate) fn charge_for_repeat(peer: &Peer, size: usize, is_checked: bool) {
    peer.charge(cost_of_message(size) + if is_checked { COST_OF_A_CHECK } else { Duration::ZERO });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeat_counts_only_for_a_short_time() {
        let (mut repeats, at) =
            (Repeats::default(), |millis: i128| Timestamp::from_unix_nanos(millis * 1_000_000));
        let found =
            [(7, 1), (8, 2), (7, 3), (7, 300)].map(|(key, millis)| repeats.is_repeat(key, at(millis)));
        assert_eq!(found, [false, false, true, false]);
    }
}
