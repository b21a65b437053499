//! The pure rule for which announced transactions are asked of which peer.
//!
//! A peer's announcements are taken in order, and wait behind one that another peer owes. So transactions
//! come in the order that a flood would bring them, which those with sequence numbers need.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::time::Duration;

use troupe_messages::chain::{Timestamp, TxKey};

use crate::pool::Pool;
use crate::table::ConnectionId;
use crate::wire::MAX_KEYS;

/// How long the first peer that is asked has a transaction to itself. Then all who announced it are asked.
const DEADLINE: Duration = Duration::from_millis(500);
const MAX_ANNOUNCED: usize = 65_536;
const MAX_OWED: usize = 16_384;

struct Claim {
    connection: ConnectionId,
    /// `None` once the peer has said that it will not deliver.
    since: Option<Timestamp>,
}

#[derive(Default)]
struct Source {
    announced: VecDeque<(TxKey, Timestamp)>,
    /// What it was the first to be asked for.
    owed: VecDeque<(TxKey, Timestamp)>,
}

#[derive(Default)]
pub(crate) struct Fetcher {
    claims: HashMap<TxKey, Claim>,
    sources: BTreeMap<ConnectionId, Source>,
}

impl Fetcher {
    pub(crate) fn announced(&mut self, connection: ConnectionId, keys: &[TxKey], now: Timestamp) {
        let announced = &mut self.sources.entry(connection).or_default().announced;
        announced.extend(keys.iter().take(MAX_ANNOUNCED - announced.len()).map(|key| (*key, now)));
    }

    pub(crate) fn arrived(&mut self, key: &TxKey) {
        if !self.claims.is_empty() {
            self.claims.remove(key);
        }
    }

    pub(crate) fn withheld(&mut self, connection: ConnectionId, keys: &[TxKey]) {
        for key in keys {
            if let Some(claim) = self.claims.get_mut(key).filter(|claim| claim.connection == connection) {
                claim.since = None;
            }
        }
    }

    pub(crate) fn forget(&mut self, connection: ConnectionId) {
        if self.sources.remove(&connection).is_some() {
            self.claims.retain(|_, claim| claim.connection != connection);
        }
    }

    /// Whether only time can move some announcement on.
    pub(crate) fn is_waiting(&self) -> bool {
        self.sources.values().any(|source| !source.announced.is_empty())
    }

    /// What to ask of one peer now.
    pub(crate) fn next_wants(
        &mut self,
        connection: ConnectionId,
        pool: &mut Pool,
        now: Timestamp,
    ) -> Vec<TxKey> {
        let (mut wants, claims) = (Vec::new(), &mut self.claims);
        let Some(source) = self.sources.get_mut(&connection) else { return wants };
        // A claim outlasts its deadline, so that the peers that fail to deliver cannot take turns.
        while let Some((key, since)) = source.owed.front() {
            let is_open = claims.get(key).is_some_and(|claim| claim.connection == connection);
            if is_open && now.is_within(2 * DEADLINE, *since) {
                break;
            }
            if is_open {
                claims.remove(key);
            }
            source.owed.pop_front();
        }
        let room = pool.room().saturating_sub(source.owed.len()).min(MAX_KEYS);
        while let Some((key, announced_at)) = source.announced.front().copied() {
            if !pool.note_holder(&key, connection) {
                let is_running =
                    |claim: &Claim| claim.since.is_some_and(|since| now.is_within(DEADLINE, since));
                // However many claims stand before it, an announcement waits out one deadline at most.
                let is_owed = now.is_within(DEADLINE, announced_at)
                    && claims
                        .get(&key)
                        .is_some_and(|claim| claim.connection != connection && is_running(claim));
                if is_owed || wants.len() == room || source.owed.len() == MAX_OWED {
                    break;
                }
                claims.entry(key).or_insert_with(|| {
                    source.owed.push_back((key, now));
                    Claim { connection, since: Some(now) }
                });
                wants.push(key);
            }
            source.announced.pop_front();
        }
        wants
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;
    use crate::pool::Origin;
    use crate::pool::tests::{state, tx};

    fn at(millis: u64) -> Timestamp {
        Timestamp::ZERO.plus(Duration::from_millis(millis))
    }

    fn announced_by(links: &[ConnectionId]) -> (Fetcher, Pool, [TxKey; 2]) {
        let (mut fetcher, keys) = (Fetcher::default(), ["a", "b"].map(|text| tx(text).hash().key()));
        links.iter().for_each(|connection| {
            fetcher.announced(*connection, &keys[..(*connection as usize).min(2)], at(0))
        });
        (fetcher, Pool::new(Settings::default(), &state(0)), keys)
    }

    #[test]
    fn each_is_asked_for_once_and_none_overtakes_an_earlier_one() {
        let (mut fetcher, mut pool, [a, b]) = announced_by(&[1, 2]);
        assert_eq!(fetcher.next_wants(1, &mut pool, at(0)), [a]);
        assert!(fetcher.next_wants(2, &mut pool, at(499)).is_empty());
        fetcher.arrived(&a);
        pool.offer(tx("a"), Origin::Peer(1), at(0)).unwrap();
        assert_eq!(fetcher.next_wants(2, &mut pool, at(499)), [b]);
        assert!(!fetcher.is_waiting());
    }

    #[test]
    fn peers_that_do_not_deliver_cost_one_deadline_between_them() {
        let (mut fetcher, mut pool, keys) = announced_by(&[2, 3, 4]);
        assert_eq!(fetcher.next_wants(2, &mut pool, at(0)), keys);
        assert_eq!(fetcher.next_wants(3, &mut pool, at(500)), keys);
        assert_eq!(fetcher.next_wants(4, &mut pool, at(500)), keys);
    }

    #[test]
    fn claims_made_one_after_another_cost_no_more() {
        let (mut fetcher, mut pool, [a, b]) = announced_by(&[1, 2]);
        assert_eq!(fetcher.next_wants(1, &mut pool, at(0)), [a]);
        fetcher.announced(1, &[b], at(490));
        assert_eq!(fetcher.next_wants(1, &mut pool, at(490)), [b]);
        assert_eq!(fetcher.next_wants(2, &mut pool, at(500)), [a, b]);
    }

    #[test]
    fn no_more_is_asked_of_a_peer_than_the_pool_has_room_for() {
        let (mut fetcher, _, [a, _]) = announced_by(&[2]);
        let mut pool = Pool::new(Settings { size: 1, ..Settings::default() }, &state(0));
        assert_eq!(fetcher.next_wants(2, &mut pool, at(0)), [a]);
        assert!(fetcher.next_wants(2, &mut pool, at(0)).is_empty());
    }

    #[test]
    fn only_the_peer_that_owes_can_give_up_its_turn() {
        let (mut fetcher, mut pool, keys) = announced_by(&[2, 3]);
        fetcher.next_wants(2, &mut pool, at(0));
        fetcher.withheld(3, &keys);
        assert!(fetcher.next_wants(3, &mut pool, at(1)).is_empty());
        fetcher.withheld(2, &keys);
        assert_eq!(fetcher.next_wants(3, &mut pool, at(1)), keys);
    }

    #[test]
    fn endless_announcements_take_bounded_memory_and_hold_up_nobody_else() {
        let (mut fetcher, _, keys) = announced_by(&[2]);
        let mut pool = Pool::new(Settings { size: 1 << 20, ..Settings::default() }, &state(0));
        for batch in 0..40_u128 {
            let lies: Vec<TxKey> = (0..4096).map(|index| (batch << 32 | index).to_le_bytes()).collect();
            fetcher.announced(9, &lies, at(0));
            fetcher.next_wants(9, &mut pool, at(0));
        }
        assert_eq!((fetcher.claims.len(), fetcher.sources[&9].announced.len()), (MAX_OWED, MAX_ANNOUNCED));
        assert_eq!(fetcher.next_wants(2, &mut pool, at(0)), keys);
        fetcher.forget(9);
        assert_eq!(fetcher.claims.len(), 2);
    }
}
