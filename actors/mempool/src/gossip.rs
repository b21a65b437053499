//! The pure rule for what one peer is sent next.
//!
//! A peer that fetches is sent only what this node's clients brought, which it can have from nobody else.
//! Everything is announced to it, once its first node has had time to send it there. So it can fetch again one
//! that came too early for its check, ahead of another that it needs.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;
use troupe_messages::chain::{Height, Timestamp, TxKey};

use crate::pool::Pool;
use crate::table::{ConnectionId, Entry, Number};
use crate::wire::MAX_KEYS;

pub(crate) const BATCH_BYTES: usize = 64 * 1024;
const ANNOUNCE_AFTER: Duration = Duration::from_millis(50);
/// On a fast chain a peer's height is told less often than it rises. One that was level counts as level this long.
const LEVEL_FOR: Duration = Duration::from_millis(250);
/// A pass over the pool is not for a peer to demand at will.
const REWIND_INTERVAL: Duration = Duration::from_secs(10);
const MAX_WANTED: usize = 65_536;

/// How far through the pool one peer has been taken.
pub(crate) struct Cursor {
    pub(crate) connection: ConnectionId,
    /// The height that the peer is deciding. It has none while it syncs.
    pub(crate) height: Option<Height>,
    level_at: Option<Timestamp>,
    next: Number,
    /// Where the announcements have got to, for a peer that fetches.
    next_announced: Option<Number>,
    rewound_at: Option<Timestamp>,
    wanted: VecDeque<TxKey>,
}

/// One transaction, or several that together are no larger than `max_tx_bytes`.
struct Batch {
    txs: Vec<Bytes>,
    room: usize,
}

impl Batch {
    fn new(max_tx_bytes: usize) -> Self {
        Self { txs: Vec::new(), room: BATCH_BYTES.min(max_tx_bytes) }
    }

    fn add(&mut self, entry: &Entry) -> bool {
        let fits = self.txs.is_empty() || entry.tx.framed_size() <= self.room;
        if fits {
            self.room = self.room.saturating_sub(entry.tx.framed_size());
            self.txs.push(entry.tx.bytes().clone());
        }
        fits
    }
}

impl Cursor {
    pub(crate) fn new(connection: ConnectionId) -> Self {
        Self {
            connection,
            height: None,
            level_at: None,
            next: 0,
            next_announced: None,
            rewound_at: None,
            wanted: VecDeque::new(),
        }
    }

    pub(crate) fn note_height(&mut self, height: Height, pool: &Pool, now: Timestamp) {
        self.height = Some(height);
        self.level_at = (height >= pool.height()).then_some(now);
    }

    pub(crate) fn start_announcing(&mut self) {
        self.next_announced.get_or_insert(self.next);
    }

    /// Whatever was only announced is now sent.
    pub(crate) fn stop_announcing(&mut self, now: Timestamp) {
        if self.next_announced.take().is_some()
            && self.rewound_at.is_none_or(|at| !now.is_within(REWIND_INTERVAL, at))
        {
            self.next = 0;
            self.rewound_at = Some(now);
        }
    }

    pub(crate) fn note_wants(&mut self, keys: &[TxKey]) {
        self.wanted.extend(keys.iter().take(MAX_WANTED - self.wanted.len()));
    }

    /// An empty transaction would get this node disconnected.
    fn lacks(&self, entry: &Entry) -> bool {
        !entry.holders.contains(&self.connection) && !entry.tx.bytes().is_empty()
    }

    fn can_check(&self, entry: &Entry, pool: &Pool, now: Timestamp) -> bool {
        // A block that this node missed while it was down may have it, and the peer's cache may not.
        if pool.is_restored(&entry.tx) && self.height > Some(pool.height() + 1) {
            return false;
        }
        self.height.is_some_and(|height| height.saturating_add(1) >= entry.height)
            || self.level_at.is_some_and(|at| now.is_within(LEVEL_FOR, at))
    }

    /// The next transactions that the peer lacks and is far enough along to check.
    pub(crate) fn next_batch(&mut self, pool: &Pool, max_tx_bytes: usize, now: Timestamp) -> Vec<Bytes> {
        let mut batch = Batch::new(max_tx_bytes);
        for (number, entry) in pool.checked_from(self.next) {
            let is_due = self.lacks(entry) && (entry.is_own || self.next_announced.is_none());
            if is_due && !(self.can_check(entry, pool, now) && batch.add(entry)) {
                break;
            }
            self.next = number + 1;
        }
        batch.txs
    }

    /// The next transactions that it asked for, and those that it will not get. None is served twice.
    pub(crate) fn next_answer(&mut self, pool: &mut Pool, max_tx_bytes: usize) -> (Vec<Bytes>, Vec<TxKey>) {
        let (mut batch, mut gone) = (Batch::new(max_tx_bytes), Vec::new());
        while let Some(key) = self.wanted.front().copied().filter(|_| gone.len() < MAX_KEYS) {
            match pool.checked_entry(&key).filter(|entry| self.lacks(entry)).map(|entry| batch.add(entry)) {
                Some(true) => _ = pool.note_holder(&key, self.connection),
                Some(false) => break,
                None => gone.push(key),
            }
            self.wanted.pop_front();
        }
        (batch.txs, gone)
    }

    pub(crate) fn next_announcement(&mut self, pool: &Pool, now: Timestamp) -> Vec<TxKey> {
        let mut keys = Vec::new();
        for (number, entry) in self.next_announced.into_iter().flat_map(|from| pool.checked_from(from)) {
            if entry.is_own && number >= self.next {
                break;
            }
            if self.lacks(entry) {
                if now.is_within(ANNOUNCE_AFTER, entry.arrived)
                    || !self.can_check(entry, pool, now)
                    || keys.len() == MAX_KEYS
                {
                    break;
                }
                keys.push(entry.tx.hash().key());
            }
            self.next_announced = Some(number + 1);
        }
        keys
    }

    /// Whether only time keeps it from more announcements.
    pub(crate) fn has_news(&self, pool: &Pool, now: Timestamp) -> bool {
        let first = self.next_announced.and_then(|from| pool.checked_from(from).next());
        first.is_some_and(|(_, entry)| self.can_check(entry, pool, now))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;
    use crate::pool::Origin;
    use crate::pool::tests::{check_all, state, tx};

    const START: Timestamp = Timestamp::ZERO;

    #[test]
    fn a_peer_gets_each_checked_transaction_once_unless_it_sent_it() {
        let mut pool = Pool::new(Settings::default(), &state(10));
        for (text, connection) in [("a", 1), ("b", 2), ("c", 2), ("bad", 2), ("d", 2), ("b", 1)] {
            let _ = pool.offer(tx(text), Origin::Peer(connection), START);
        }
        let mut cursor = Cursor::new(1);
        cursor.note_height(11, &pool, START);
        assert!(cursor.next_batch(&pool, 100, START).is_empty(), "none is checked yet");
        check_all(&mut pool, &["bad"]);
        cursor.note_height(8, &pool, START);
        assert!(cursor.next_batch(&pool, 100, START).is_empty(), "the peer lags");
        cursor.note_height(9, &pool, START);
        assert_eq!(cursor.next_batch(&pool, 5, START), ["c"]);
        assert_eq!(cursor.next_batch(&pool, 5, START), ["d"]);
        assert!(cursor.next_batch(&pool, 5, START).is_empty());
    }

    #[test]
    fn a_peer_that_fetches_gets_only_the_clients_transactions_unasked() {
        let mut pool = Pool::new(Settings::default(), &state(0));
        for (text, origin) in
            [("a", Origin::Peer(2)), ("own", Origin::Client { awaits: false }), ("b", Origin::Peer(2))]
        {
            pool.offer(tx(text), origin, START).unwrap();
        }
        check_all(&mut pool, &[]);
        let ([a, own, b, unknown], mut cursor) =
            (["a", "own", "b", "c"].map(|text| tx(text).hash().key()), Cursor::new(1));
        cursor.note_height(1, &pool, START);
        cursor.start_announcing();
        assert_eq!(cursor.next_batch(&pool, 100, START), ["own"]);
        assert!(cursor.next_announcement(&pool, START).is_empty() && cursor.has_news(&pool, START));
        assert_eq!(cursor.next_announcement(&pool, START.plus(ANNOUNCE_AFTER)), [a, own, b]);
        assert!(!cursor.has_news(&pool, START));

        cursor.note_wants(&[a, unknown, a]);
        assert_eq!(cursor.next_answer(&mut pool, 100), (vec!["a".into()], vec![unknown, a]));
        cursor.stop_announcing(START);
        assert_eq!(cursor.next_batch(&pool, 100, START), ["own", "b"]);
        cursor.start_announcing();
        cursor.stop_announcing(START);
        assert!(cursor.next_batch(&pool, 100, START).is_empty());
    }
}
