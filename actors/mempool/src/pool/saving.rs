//! What the pool saves for its next run, and how it takes back what the last run saved.
//!
//! A restored transaction is checked as a new one, since the application may have restarted and forgotten it. If
//! the application has not, it may refuse the transaction as a repeat, until its next commit. So one that fails
//! is only doubted: it keeps its place, is not proposed, and is rechecked after the next block.

use foldhash::{HashMap, HashSet};
use troupe_messages::chain::{Hash, Timestamp, Tx, TxKey};
use troupe_messages::mempool::{TxRefusal, TxStatus, Usage};

use super::{Origin, Pool};
use crate::log::Change;
use crate::reasons::reason;
use crate::recovery::Saved;
use crate::table::{Number, Table};

/// A transaction is dropped once this many runs have ended during its check. Otherwise one that crashes the
/// application would do so for ever.
const MAX_INTERRUPTIONS: u8 = 3;

#[derive(Clone, Copy)]
struct Checks {
    interruptions: u8,
    is_doubted: bool,
}

/// The pending transactions that came from an earlier run.
#[derive(Default)]
pub(super) struct Restored {
    checks: HashMap<TxKey, Checks>,
}

impl Restored {
    fn checks_of(&self, hash: Hash) -> Option<Checks> {
        if self.checks.is_empty() { None } else { self.checks.get(&hash.key()).copied() }
    }

    fn has(&self, hash: Hash) -> bool {
        self.checks_of(hash).is_some()
    }

    /// Whether it may have crashed the application. It is then checked alone, so that no other shares the blame.
    pub(super) fn is_suspect(&self, hash: Hash) -> bool {
        self.checks_of(hash).is_some_and(|checks| checks.interruptions > 0)
    }

    pub(super) fn is_doubted(&self, hash: Hash) -> bool {
        self.checks_of(hash).is_some_and(|checks| checks.is_doubted)
    }

    pub(super) fn has_doubted(&self) -> bool {
        self.checks.values().any(|checks| checks.is_doubted)
    }
}

/// What the log has been given.
pub(super) struct Logged {
    /// It has the checked transactions below this number, and all the restored ones.
    below: Number,
    /// Those of them that have left since the last change.
    removed: Vec<TxKey>,
}

impl Pool {
    /// Queues the saved transactions for their checks, and returns how many it took.
    pub(crate) fn restore(&mut self, saved: Saved, now: Timestamp) -> usize {
        saved.recent.into_iter().for_each(|key| self.table.remember(key));
        for (tx, interruptions) in saved.txs {
            let hash = tx.hash();
            let outcome = if interruptions < MAX_INTERRUPTIONS {
                self.take(tx, Origin::Client { awaits: false }, now)
            } else {
                let why = format!(
                    "the application or the mempool failed {MAX_INTERRUPTIONS} times while checking it"
                );
                tracing::warn!(tx = %hash, "dropping a transaction: {why}");
                Err(TxRefusal::Unfit(why))
            };
            match outcome {
                Ok(()) => {
                    _ = self.restored.checks.insert(hash.key(), Checks { interruptions, is_doubted: false })
                }
                Err(TxRefusal::InCache) => {}
                Err(refusal) => {
                    self.metrics.evicted += 1;
                    self.reasons.add(hash, TxStatus::Evicted(reason(0, "", &refusal.to_string())));
                }
            }
            if self.table.unpacked() == Table::WARMED_TOGETHER {
                self.queue_newest(false);
            }
        }
        self.queue_newest(false);
        self.restored.checks.len()
    }

    pub(crate) fn is_restored(&self, tx: &Tx) -> bool {
        self.restored.has(tx.hash())
    }

    pub(crate) fn has_restored(&self) -> bool {
        !self.restored.checks.is_empty()
    }

    /// Notes the outcome of a check, and tells whether the transaction must leave for it.
    pub(super) fn note_check(&mut self, hash: Hash, has_passed: bool, is_recheck: bool) -> bool {
        let restored = self.has_restored().then(|| self.restored.checks.get_mut(&hash.key())).flatten();
        let Some(checks) = restored else { return !has_passed };
        checks.is_doubted = !has_passed;
        // It may be only the recheck that crashes the application.
        if is_recheck || !self.settings.recheck {
            checks.interruptions = 0;
        }
        is_recheck && !has_passed
    }

    pub(super) fn note_removal(&mut self, hash: Hash, number: Number) {
        let checks = &mut self.restored.checks;
        let was_restored = !checks.is_empty() && checks.remove(&hash.key()).is_some();
        if was_restored && checks.is_empty() {
            checks.shrink_to_fit();
        }
        if let Some(logged) = self.logged.as_mut().filter(|logged| was_restored || number < logged.below) {
            logged.removed.push(hash.key());
        }
    }

    /// The transactions that have passed a check in this run or an earlier one, in order of arrival.
    pub(super) fn accepted(&self) -> impl Iterator<Item = &Tx> {
        let unchecked = self.table.from(self.checked_below).map(|(_, entry)| &entry.tx);
        self.checked().map(|entry| &entry.tx).chain(unchecked.filter(|tx| self.is_restored(tx)))
    }

    /// For the next run.
    pub(crate) fn save(&self) -> Saved {
        let interrupted: HashSet<Hash> = self.asked.iter().map(|check| check.hash).collect();
        let with_interruptions = |tx: &Tx| {
            let earlier = self.restored.checks_of(tx.hash()).map_or(0, |checks| checks.interruptions);
            (tx.clone(), earlier + u8::from(interrupted.contains(&tx.hash())))
        };
        let txs = self.accepted().map(with_interruptions).collect();
        Saved { height: self.height, txs, recent: self.table.remembered() }
    }

    /// What the log lacks. The first change is whole even if that is not asked for.
    pub(crate) fn take_change(&mut self, is_whole: bool) -> Change {
        let bytes = |tx: &Tx| tx.bytes().clone();
        let now_logged = Logged { below: self.checked_below, removed: Vec::new() };
        let Some(Logged { below, removed }) = self.logged.replace(now_logged).filter(|_| !is_whole) else {
            let added = self.accepted().map(bytes).collect();
            return Change { is_whole: true, height: self.height, removed: Vec::new(), added };
        };
        let added = self.checked_from(below).map(|(_, entry)| &entry.tx);
        let added = added.filter(|tx| !self.restored.has(tx.hash())).map(bytes).collect();
        Change { is_whole: false, height: self.height, removed, added }
    }

    /// All that it holds, checked or not.
    pub(crate) fn held(&self) -> Usage {
        self.held_and_allowed().0
    }
}

#[cfg(test)]
mod tests {
    use bytes::Bytes;
    use troupe_messages::abci::types::CheckTxType;

    use super::*;
    use crate::Settings;
    use crate::pool::tests::{CLIENT, START, check_all, commit, filled, state, tx};

    fn restarted(pool: &Pool, settings: Settings) -> Pool {
        let mut next = Pool::new(settings, &state(pool.height()));
        next.restore(pool.save(), START);
        next
    }

    #[test]
    fn accepted_transactions_return_in_order_through_two_restarts_and_are_checked_as_new() {
        let mut pool = filled(Settings::default(), &["a", "b", "c", "d"]);
        commit(&mut pool, 1, &[("b", 0)]);
        pool.offer(tx("unchecked"), CLIENT, START).unwrap();
        let mut pool = restarted(&restarted(&pool, Settings::default()), Settings::default());
        assert_eq!(pool.offer(tx("b"), CLIENT, START), Err(TxRefusal::InCache));
        assert_eq!(pool.reap(None, None), []);
        assert_eq!(pool.next_batch(), Some((vec!["a".into()], CheckTxType::New)));
        pool.answered(vec![Default::default()], Default::default());
        assert!(check_all(&mut pool, &[]).is_empty(), "no client awaits these");
        assert_eq!(pool.reap(None, None), ["a", "c", "d"].map(tx));
    }

    #[test]
    fn one_that_fails_keeps_its_place_out_of_blocks_until_a_recheck_decides() {
        let settings = Settings { recheck: false, ..Settings::default() };
        let mut pool = restarted(&filled(settings.clone(), &["good", "repeat", "bad"]), settings);
        pool.offer(tx("new"), CLIENT, START).unwrap();
        assert_eq!(check_all(&mut pool, &["repeat", "bad"]).len(), 1);
        assert_eq!((pool.reap(None, None), pool.handover().txs.len()), (vec![tx("good")], 4));
        commit(&mut pool, 1, &[("good", 0)]);
        check_all(&mut pool, &["bad"]);
        assert!(matches!(pool.status(tx("bad").hash()), Some(TxStatus::Evicted(_))));
        assert_eq!(pool.reap(None, None), ["repeat", "new"].map(tx));
        commit(&mut pool, 2, &[]);
        assert_eq!(pool.next_batch(), None);
    }

    #[test]
    fn a_peer_that_is_ahead_gets_none_since_its_blocks_may_have_them() {
        let mut pool = restarted(&filled(Settings::default(), &["committed", "not"]), Settings::default());
        check_all(&mut pool, &[]);
        let mut cursor = crate::gossip::Cursor::new(1);
        cursor.note_height(2, &pool, START);
        assert!(cursor.next_batch(&pool, 100, START).is_empty());
        commit(&mut pool, 1, &[("committed", 0)]);
        assert_eq!(cursor.next_batch(&pool, 100, START), ["not"]);
    }

    #[test]
    fn only_the_transaction_that_keeps_crashing_the_application_is_dropped() {
        let mut pool = filled(Settings::default(), &["a", "b", "poison", "c"]);
        commit(&mut pool, 1, &[]);
        let mut crashes = 0;
        while let Some((txs, _)) = pool.next_batch() {
            if txs.contains(&"poison".into()) {
                crashes += 1;
                pool = restarted(&pool, Settings::default());
            } else {
                pool.answered(vec![Default::default(); txs.len()], Default::default());
            }
        }
        assert_eq!((crashes, pool.reap(None, None)), (3, ["a", "b", "c"].map(tx).to_vec()));
        assert!(matches!(pool.status(tx("poison").hash()), Some(TxStatus::Evicted(_))));
    }

    #[test]
    fn the_log_hears_only_of_what_is_still_pending_and_of_what_it_has_that_left() {
        let summary = |change: Change| (change.is_whole, change.height, change.removed, change.added);
        let keys = |texts: &[&'static str]| Vec::from_iter(texts.iter().map(|text| tx(text).hash().key()));
        let bodies = |texts: &[&'static str]| Vec::from_iter(texts.iter().copied().map(Bytes::from));
        let mut pool = restarted(&filled(Settings::default(), &["old", "stale"]), Settings::default());
        assert_eq!(summary(pool.take_change(false)), (true, 0, keys(&[]), bodies(&["old", "stale"])));
        for text in ["brief", "bad", "new"] {
            pool.offer(tx(text), CLIENT, START).unwrap();
        }
        check_all(&mut pool, &["bad", "stale"]);
        commit(&mut pool, 1, &[("old", 0), ("brief", 0)]);
        assert_eq!(summary(pool.take_change(false)), (false, 1, keys(&["old"]), bodies(&["new"])));
        check_all(&mut pool, &["stale"]);
        pool.flush();
        assert_eq!(summary(pool.take_change(false)), (false, 1, keys(&["stale", "new"]), bodies(&[])));
    }
}
