//! The pure core that decides which height to ask of which peer.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use troupe_messages::chain::{Height, Timestamp};
use troupe_messages::peer::PeerId;

/// Consensus closes a smaller gap by itself.
const GAP_TO_START: u64 = 8;
/// How far ahead of execution blocks are fetched.
const WINDOW_HEIGHTS: u64 = 512;
/// How many bytes of blocks may be held or requested at once. The next two blocks are fetched whatever their
/// size.
pub(crate) const WINDOW_BYTES: usize = 32 * 1024 * 1024;
const REQUESTS_PER_PEER: usize = 20;
/// After this, a block that execution waits for is asked of a second peer too.
const SECOND_PEER_DELAY: Duration = Duration::from_secs(1);
/// A peer that owes blocks and sends none for this long is dropped.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(15);

#[derive(Default)]
struct Supplier {
    base: Height,
    height: Height,
    owes: BTreeSet<Height>,
    /// When the peer last delivered a block, or was sent a request while it had none open.
    since: Timestamp,
    /// Whether another peer was faster to deliver a block requested from both. A slow peer is asked last.
    is_slow: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Supply {
    /// No peer has any block.
    Unknown,
    /// A peer has the next block, or most are not past it.
    Enough,
    /// Most peers have pruned the next block, and none has it. This is the lowest block on offer.
    PrunedBelow(Height),
}

pub(crate) struct Scheduler {
    suppliers: BTreeMap<PeerId, Supplier>,
    /// When each awaited height was last asked for.
    asked: BTreeMap<Height, Timestamp>,
    /// The size to expect of a block.
    estimate: usize,
    is_fetching: bool,
}

impl Default for Scheduler {
    fn default() -> Self {
        Self {
            suppliers: BTreeMap::new(),
            asked: BTreeMap::new(),
            estimate: WINDOW_BYTES / 4,
            is_fetching: false,
        }
    }
}

impl Scheduler {
    /// Notes that a peer says it has blocks up to `height`, from `base` if it says that too.
    pub(crate) fn claim(&mut self, peer: PeerId, base: Option<Height>, height: Height) {
        let supplier = self.suppliers.entry(peer).or_default();
        supplier.base = base.unwrap_or(supplier.base);
        supplier.height = supplier.height.max(height);
    }

    pub(crate) fn forget(&mut self, peer: PeerId) {
        self.suppliers.remove(&peer);
    }

    /// The highest claim, if any peer has made one.
    pub(crate) fn target(&self) -> Option<Height> {
        self.suppliers.values().map(|supplier| supplier.height).max()
    }

    /// The highest claim, and the highest that over half of the peers reach.
    pub(crate) fn claims(&self) -> Option<(Height, Height)> {
        let mut heights: Vec<Height> = self.suppliers.values().map(|supplier| supplier.height).collect();
        heights.sort_unstable();
        Some((*heights.last()?, heights[(heights.len() - 1) / 2]))
    }

    /// Whether the peers have the blocks from `next` onwards.
    pub(crate) fn supply(&self, next: Height) -> Supply {
        let with_blocks = || self.suppliers.values().filter(|supplier| supplier.height > 0);
        let pruned_bases = || with_blocks().map(|supplier| supplier.base).filter(|base| *base > next);
        let has_next = with_blocks().any(|supplier| (supplier.base..=supplier.height).contains(&next));
        match pruned_bases().min() {
            Some(base) if !has_next && 2 * pruned_bases().count() > with_blocks().count() => {
                Supply::PrunedBelow(base)
            }
            _ if with_blocks().next().is_none() => Supply::Unknown,
            _ => Supply::Enough,
        }
    }

    /// Fetches even across a small gap, as a starting node does.
    pub(crate) fn insist(&mut self) {
        self.is_fetching = true;
    }

    pub(crate) fn expects_any_from(&self, peer: PeerId) -> bool {
        self.suppliers.get(&peer).is_some_and(|supplier| !supplier.owes.is_empty())
    }

    /// Notes an answer, and tells whether it was asked for. The size is `None` if the peer had no block.
    pub(crate) fn answered(
        &mut self,
        peer: PeerId,
        height: Height,
        size: Option<usize>,
        now: Timestamp,
    ) -> bool {
        let Some(supplier) = self.suppliers.get_mut(&peer).filter(|supplier| supplier.owes.contains(&height))
        else {
            return false;
        };
        supplier.owes.remove(&height);
        let Some(size) = size else { return true };
        supplier.since = now;
        self.estimate = size.max(self.estimate / 2).max(1);
        if self.asked.remove(&height).is_some() {
            supplier.is_slow = false;
            self.suppliers
                .values_mut()
                .filter(|other| other.owes.contains(&height))
                .for_each(|other| other.is_slow = true);
        }
        true
    }

    /// The peers that have open requests and have sent no block for too long.
    pub(crate) fn silent(&self, now: Timestamp) -> Vec<PeerId> {
        let is_silent =
            |supplier: &Supplier| !supplier.owes.is_empty() && now.since(supplier.since) > SILENCE_TIMEOUT;
        self.suppliers.iter().filter(|(_, supplier)| is_silent(supplier)).map(|(peer, _)| *peer).collect()
    }

    /// The requests to send, when `next` is the next height to execute and `held` bytes are in hand.
    pub(crate) fn requests(
        &mut self,
        next: Height,
        held: usize,
        has: impl Fn(Height) -> bool,
        now: Timestamp,
    ) -> Vec<(PeerId, Height)> {
        let target = self.target().unwrap_or(0);
        self.is_fetching = if self.is_fetching { target > next } else { target >= next + GAP_TO_START };
        let suppliers = &self.suppliers;
        self.asked.retain(|height, _| {
            *height >= next && suppliers.values().any(|supplier| supplier.owes.contains(height))
        });
        let mut requests = Vec::new();
        for height in
            (next..=target.min(next + WINDOW_HEIGHTS)).filter(|height| self.is_fetching && !has(*height))
        {
            let is_urgent = height <= next + 1;
            let is_owed_by_the_slow = || {
                self.suppliers.values().all(|supplier| supplier.is_slow || !supplier.owes.contains(&height))
            };
            let is_again = match self.asked.get(&height) {
                Some(at) if is_urgent && (now.since(*at) >= SECOND_PEER_DELAY || is_owed_by_the_slow()) => {
                    true
                }
                Some(_) => continue,
                None if is_urgent || held + self.asked.len() * self.estimate < WINDOW_BYTES => false,
                None => break,
            };
            let can_serve = |supplier: &Supplier| {
                (supplier.base..=supplier.height).contains(&height)
                    && !supplier.owes.contains(&height)
                    && !(is_again && supplier.is_slow)
            };
            let best = self.suppliers.iter_mut().filter(|(_, supplier)| can_serve(supplier));
            let Some((peer, supplier)) =
                best.min_by_key(|(_, supplier)| (supplier.is_slow, supplier.owes.len()))
            else {
                continue;
            };
            if supplier.owes.len() >= REQUESTS_PER_PEER && !is_urgent {
                break;
            }
            if supplier.owes.is_empty() {
                supplier.since = now;
            }
            supplier.owes.insert(height);
            self.asked.insert(height, now);
            requests.push((*peer, height));
        }
        requests
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HONEST: PeerId = PeerId([1; 20]);
    const LIAR: PeerId = PeerId([0; 20]);

    fn at(millis: u64) -> Timestamp {
        Timestamp::ZERO.plus(Duration::from_millis(millis))
    }

    #[test]
    fn a_small_gap_is_left_to_consensus_and_a_large_one_is_closed() {
        let mut scheduler = Scheduler::default();
        scheduler.claim(HONEST, Some(1), GAP_TO_START);
        assert_eq!(scheduler.requests(1, 0, |_| false, at(0)), []);
        scheduler.claim(HONEST, None, 1000);
        assert_eq!(scheduler.requests(1, 0, |_| false, at(0)).len(), 4, "blocks may be large");
        assert!(!scheduler.answered(HONEST, 9, Some(1), at(0)));
        assert_eq!(scheduler.requests(500, WINDOW_BYTES, |_| false, at(0)), [(HONEST, 500), (HONEST, 501)]);
        assert_eq!(scheduler.requests(999, WINDOW_BYTES, |_| false, at(0)), [(HONEST, 999), (HONEST, 1000)]);
    }

    #[test]
    fn the_next_block_is_pruned_only_if_most_peers_say_so_and_none_has_it() {
        let supply = |claims: &[(Height, Height)]| {
            let mut scheduler = Scheduler::default();
            for ((base, height), id) in claims.iter().zip(0..) {
                scheduler.claim(PeerId([id; 20]), Some(*base), *height);
            }
            scheduler.supply(10)
        };
        assert_eq!(supply(&[(0, 0)]), Supply::Unknown);
        assert_eq!(supply(&[(50, 90), (11, 90), (0, 0), (0, 0), (1, 9)]), Supply::PrunedBelow(11));
        assert_eq!(supply(&[(50, 90), (50, 90), (10, 90)]), Supply::Enough);
        assert_eq!(supply(&[(50, 90), (1, 9)]), Supply::Enough);
    }

    #[test]
    fn a_silent_liar_costs_one_wait_and_is_dropped() {
        let mut scheduler = Scheduler::default();
        scheduler.claim(LIAR, Some(1), 1 << 60);
        scheduler.claim(HONEST, Some(1), 300);
        let (mut held, mut next, mut now) = (BTreeSet::new(), 1, 0);
        while next < 300 {
            let requests = scheduler.requests(next, 0, |height| held.contains(&height), at(now));
            now += if requests.is_empty() { 100 } else { 0 };
            for (peer, height) in requests.into_iter().filter(|(peer, _)| *peer == HONEST) {
                assert!(scheduler.answered(peer, height, Some(1000), at(now)));
                held.insert(height);
            }
            while held.contains(&next) && held.contains(&(next + 1)) {
                next += 1;
            }
            assert!(now <= 2000, "stalled at {next}");
        }
        assert_eq!(scheduler.silent(at(20_000)), [LIAR]);
    }
}
