//! The pure core: which transactions are held, and what the application is asked next.
//!
//! A transaction gets its number and its room on arrival, and is checked in that order. So the checked
//! ones are those below a mark, and one that passes its check is never turned away for lack of room.
//! A pool with a [`Ranking`] differs: it cannot know who deserves the room until the check.

mod saving;

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;
use saving::{Logged, Restored};
use troupe_messages::abci::types::{CheckTxType, ExecTxResult, ResponseCheckTx};
use troupe_messages::chain::{Hash, Height, State, Timestamp, Tx, TxKey};
use troupe_messages::mempool::{Admission, MempoolHandover, MempoolMetrics, TxRefusal, TxStatus, Usage};

use crate::Settings;
use crate::ranking::{Rank, Ranking};
use crate::reasons::{Reasons, reason};
use crate::table::{ConnectionId, Entry, Known, Number, Table};

/// A commit waits for the batch under way, so batches are sized to take about this long.
const BATCH_TIME: Duration = Duration::from_millis(5);
const MAX_BATCH_TXS: usize = 4096;
const MAX_BATCH_BYTES: usize = 4 << 20;

/// Who offers a transaction.
#[derive(Clone, Copy)]
pub(crate) enum Origin {
    /// A client, which may wait for the application's answer.
    Client {
        awaits: bool,
    },
    Peer(ConnectionId),
}

/// What a block can take.
#[derive(Clone, Copy, PartialEq, Eq)]
struct BlockLimits {
    bytes: usize,
    gas: Option<i64>,
}

impl BlockLimits {
    fn of(state: &State, settings: &Settings) -> Self {
        let bytes = state
            .params
            .room_under(settings.releases.at(state.next_height()), state.validators.len())
            .unwrap_or(0);
        Self { bytes, gas: Some(state.params.block_max_gas).filter(|gas| *gas >= 0) }
    }

    fn admit(self, tx: &Tx, gas: i64) -> Result<(), TxRefusal> {
        let why = match self.gas {
            _ if tx.framed_size() > self.bytes => {
                format!("tx size is too big: {}, max: {}", tx.framed_size(), self.bytes)
            }
            Some(_) if gas < 0 => format!("gas wanted {gas} is negative"),
            Some(max) if gas > max => format!("gas wanted {gas} is greater than max gas {max}"),
            _ => return Ok(()),
        };
        Err(TxRefusal::Unfit(why))
    }
}

/// A transaction that the application is, or will be, asked about.
struct PendingCheck {
    number: Number,
    hash: Hash,
    bytes: Bytes,
    awaited: bool,
}

impl PendingCheck {
    fn of(number: Number, entry: &Entry, awaited: bool) -> Self {
        Self { number, hash: entry.tx.hash(), bytes: entry.tx.bytes().clone(), awaited }
    }
}

pub(crate) struct Pool {
    settings: Settings,
    height: Height,
    limits: BlockLimits,
    /// Holds the unchecked too.
    table: Table,
    reasons: Reasons,
    ranking: Option<Ranking>,
    /// Entries below this are checked.
    checked_below: Number,
    unchecked: VecDeque<PendingCheck>,
    asked: Vec<PendingCheck>,
    /// Where the recheck has got to, while one lasts.
    recheck_from: Option<Number>,
    batch_txs: usize,
    paused: bool,
    restored: Restored,
    logged: Option<Logged>,
    pub(crate) metrics: MempoolMetrics,
}

impl Pool {
    pub(crate) fn new(settings: Settings, state: &State) -> Self {
        Self {
            table: Table::new(settings.cache_size),
            reasons: Reasons::default(),
            ranking: (settings.by_priority || settings.policy.has_ranking()).then(Ranking::default),
            limits: BlockLimits::of(state, &settings),
            settings,
            height: state.last_height,
            checked_below: 0,
            unchecked: VecDeque::new(),
            asked: Vec::new(),
            recheck_from: None,
            batch_txs: 1,
            paused: false,
            restored: Restored::default(),
            logged: None,
            metrics: MempoolMetrics::default(),
        }
    }

    /// Takes over from another mempool. Everything is kept, even beyond this one's limits.
    pub(crate) fn inherit(&mut self, handover: MempoolHandover, now: Timestamp) {
        for (tx, gas) in handover.txs {
            if self.table.look_up(&tx.hash().key()) == Known::Not {
                let size = tx.bytes().len();
                let number = self.table.insert(Entry::new(tx, None, self.height, now).with_gas(gas));
                self.checked_below = number + 1;
                self.ranking.iter_mut().for_each(|ranking| ranking.inherit(number, size));
                if self.table.unpacked() == Table::WARMED_TOGETHER {
                    self.table.pack_newest();
                }
            }
        }
        self.table.pack_newest();
        handover.recent.into_iter().for_each(|key| self.table.remember(key));
    }

    pub(crate) fn handover(&self) -> MempoolHandover {
        let mut handover = MempoolHandover::default();
        handover.txs = self.checked().map(|entry| (entry.tx.clone(), entry.gas)).collect();
        handover.recent = self.table.remembered();
        handover
    }

    /// Takes transactions to be checked. The new ones are copied out of their message, into one buffer.
    pub(crate) fn offer_all(
        &mut self,
        txs: Vec<Tx>,
        origin: Origin,
        now: Timestamp,
    ) -> Vec<Result<(), TxRefusal>> {
        self.table.warm(txs.iter().map(|tx| tx.hash().key()));
        let offer = |tx: Tx| {
            let (hash, size) = (tx.hash(), tx.bytes().len());
            self.take(tx, origin, now).inspect_err(|refusal| self.note_refusal(hash, size, origin, refusal))
        };
        let outcomes = txs.into_iter().map(offer).collect();
        self.queue_newest(matches!(origin, Origin::Client { awaits: true }));
        outcomes
    }

    /// Packs the transactions that were just taken, and queues their checks.
    fn queue_newest(&mut self, awaited: bool) {
        let first = self.table.pack_newest();
        self.unchecked
            .extend(self.table.from(first).map(|(number, entry)| PendingCheck::of(number, entry, awaited)));
    }

    fn note_refusal(&mut self, hash: Hash, size: usize, origin: Origin, refusal: &TxRefusal) {
        match (refusal, origin) {
            (TxRefusal::Full { .. }, _) => self.metrics.rejected += 1,
            (TxRefusal::InCache, Origin::Peer(_)) => self.metrics.duplicate_bytes += size as u64,
            _ => {}
        }
        // Reasons are kept only for clients, since refused gossip would soon push theirs out.
        if matches!(origin, Origin::Client { .. }) && *refusal != TxRefusal::InCache {
            self.reasons.add(hash, TxStatus::Rejected(reason(0, "", &refusal.to_string())));
        }
    }

    pub(crate) fn status(&self, hash: Hash) -> Option<TxStatus> {
        if self.table.pending(&hash.key()).is_some() {
            Some(TxStatus::Pending)
        } else {
            self.reasons.get(hash).cloned()
        }
    }

    fn limit(&self) -> Usage {
        Usage { txs: self.settings.size, bytes: self.settings.max_txs_bytes }
    }

    fn held_and_allowed(&self) -> (Usage, Usage) {
        let held = Usage {
            txs: self.table.len().max(self.unchecked.len() + self.table.unpacked()),
            bytes: self.table.bytes(),
        };
        match self.ranking {
            Some(_) => (held, Ranking::with_candidates(self.limit(), self.settings.max_tx_bytes)),
            None => (held, self.limit()),
        }
    }

    /// How many more transactions it would take, if they are small enough.
    pub(crate) fn room(&self) -> usize {
        let (held, allowed) = self.held_and_allowed();
        if held.bytes < allowed.bytes { allowed.txs.saturating_sub(held.txs) } else { 0 }
    }

    pub(crate) fn height(&self) -> Height {
        self.height
    }

    pub(crate) fn find_all(&self, keys: &[TxKey]) -> Vec<Option<Tx>> {
        let mut found = Vec::with_capacity(keys.len());
        for keys in keys.chunks(Table::WARMED_TOGETHER) {
            self.warm(keys);
            found.extend(keys.iter().map(|key| self.table.pending(key).map(|(_, entry)| entry.tx.clone())));
        }
        found
    }

    /// Makes the coming look-ups of these keys faster.
    pub(crate) fn warm(&self, keys: &[TxKey]) {
        self.table.warm(keys.iter().copied());
    }

    pub(crate) fn checked_entry(&self, key: &TxKey) -> Option<&Entry> {
        self.table.pending(key).filter(|(number, _)| *number < self.checked_below).map(|(_, entry)| entry)
    }

    /// Notes that a peer has a transaction, and tells whether it is held or remembered here.
    pub(crate) fn note_holder(&mut self, key: &TxKey, connection: ConnectionId) -> bool {
        let known = self.table.look_up(key);
        if let Known::Pending(number) = known
            && let Some(entry) = self.table.get_mut(number).filter(|it| !it.holders.contains(&connection))
        {
            entry.holders.push(connection);
        }
        known != Known::Not
    }

    fn take(&mut self, tx: Tx, origin: Origin, now: Timestamp) -> Result<(), TxRefusal> {
        let (hash, size) = (tx.hash(), tx.bytes().len());
        if !self.settings.enabled {
            return Err(TxRefusal::Unfit("not allowed with `nop` mempool".into()));
        }
        if size > self.settings.max_tx_bytes {
            return Err(TxRefusal::TooLarge { size, limit: self.settings.max_tx_bytes });
        }
        let is_known = match origin {
            Origin::Peer(connection) => self.note_holder(&hash.key(), connection),
            Origin::Client { .. } => self.table.look_up(&hash.key()) != Known::Not,
        };
        if is_known {
            return Err(TxRefusal::InCache);
        }
        self.settings.policy.check_admission(&tx)?;
        let (held, room) = self.held_and_allowed();
        if held.txs >= room.txs || held.bytes + size > room.bytes {
            return Err(TxRefusal::Full { held, limit: self.limit() });
        }
        self.limits.admit(&tx, 0)?;
        let sender = if let Origin::Peer(connection) = origin { Some(connection) } else { None };
        self.table.insert(Entry::new(tx, sender, self.height, now));
        Ok(())
    }

    /// The next batch for the application, unless one is under way. New transactions wait for a
    /// recheck to end, since the application may need to see the older ones first.
    pub(crate) fn next_batch(&mut self) -> Option<(Vec<Bytes>, CheckTxType)> {
        if self.paused || self.is_asking() {
            return None;
        }
        let (mut count, mut bytes, limit) = (0, 0, self.batch_txs);
        let (restored, mut has_suspect) = (&self.restored, false);
        let mut fits = |check: &PendingCheck| {
            count += 1;
            bytes += check.bytes.len();
            has_suspect |= restored.is_suspect(check.hash);
            count == 1 || (count <= limit && bytes <= MAX_BATCH_BYTES && !has_suspect)
        };
        if let Some(from) = self.recheck_from {
            let again = |(number, entry)| PendingCheck::of(number, entry, false);
            self.asked = self.checked_from(from).map(again).take_while(&mut fits).collect();
            self.recheck_from = self.asked.last().map(|last| last.number + 1);
        }
        let kind = if self.is_asking() { CheckTxType::Recheck } else { CheckTxType::New };
        while kind == CheckTxType::New && self.unchecked.front().is_some_and(&mut fits) {
            self.asked.extend(self.unchecked.pop_front());
        }
        self.is_asking().then(|| (self.asked.iter().map(|check| check.bytes.clone()).collect(), kind))
    }

    /// The transactions that are being checked for the first time.
    pub(crate) fn newcomers(&self) -> impl Iterator<Item = Hash> {
        self.asked.iter().filter(|check| check.number >= self.checked_below).map(|check| check.hash)
    }

    /// Whether the application is working through more new transactions than one batch takes.
    pub(crate) fn has_backlog(&self) -> bool {
        !self.paused && self.unchecked.len() > self.batch_txs
    }

    pub(crate) fn is_paused(&self) -> bool {
        self.paused
    }

    pub(crate) fn is_asking(&self) -> bool {
        !self.asked.is_empty()
    }

    /// Takes the answers to the last batch, and gives those that clients await, in order of arrival.
    pub(crate) fn answered(&mut self, responses: Vec<ResponseCheckTx>, took: Duration) -> Vec<Admission> {
        let asked = std::mem::take(&mut self.asked);
        let affordable = BATCH_TIME.as_nanos() * asked.len() as u128 / took.as_nanos().max(1);
        self.batch_txs =
            (affordable as usize).clamp(self.batch_txs.div_ceil(4), MAX_BATCH_TXS.min(self.batch_txs * 4));
        let mut admissions = Vec::new();
        for (check, response) in asked.into_iter().zip(responses) {
            let was_admitted = check.number < self.checked_below;
            self.checked_below = self.checked_below.max(check.number + 1);
            self.metrics.rechecks += u64::from(was_admitted);
            let mut fit = Ok(());
            let has_failed = self.note_check(check.hash, response.code == 0, was_admitted);
            // It is gone if a block took it meanwhile.
            if let Some(entry) = self.table.get_mut(check.number) {
                entry.gas = response.gas_wanted;
                fit = if response.code == 0 { self.limits.admit(&entry.tx, entry.gas) } else { Ok(()) };
                if has_failed || fit.is_err() {
                    let hash = check.hash;
                    let why = match &fit {
                        Ok(()) => reason(response.code, &response.codespace, &response.log),
                        Err(refusal) => reason(0, "", &refusal.to_string()),
                    };
                    self.reasons.add(
                        hash,
                        if was_admitted { TxStatus::Evicted(why) } else { TxStatus::Rejected(why) },
                    );
                    self.retire(hash, false);
                    self.metrics.evicted += u64::from(was_admitted);
                    self.metrics.failed += u64::from(!was_admitted);
                } else {
                    if self.ranking.is_some() {
                        fit = self.rank(&check, &response, was_admitted);
                    }
                    if fit.is_ok() && !was_admitted {
                        self.metrics.admit(check.bytes.len());
                    }
                }
            }
            if check.awaited {
                admissions.push(fit.map(|()| response));
            }
        }
        self.table.repack_if_sparse();
        admissions
    }

    /// Places a transaction that has passed a check, and makes room for one that is new.
    fn rank(
        &mut self,
        check: &PendingCheck,
        response: &ResponseCheckTx,
        was_admitted: bool,
    ) -> Result<(), TxRefusal> {
        let limit = self.limit();
        let entry = self.table.get(check.number);
        let chosen = entry.and_then(|entry| self.settings.policy.rank_of(&entry.tx, response));
        let rank = chosen.or_else(|| Rank::from_event(response));
        let Some(ranking) = &mut self.ranking else { return Ok(()) };
        if was_admitted {
            ranking.revise(check.number, rank);
            return Ok(());
        }
        match ranking.admit(check.number, check.bytes.len(), rank.unwrap_or_default(), limit) {
            Ok(losers) => {
                let losers =
                    losers.iter().filter_map(|number| Some(self.table.get(*number)?.tx.hash())).collect();
                self.evict(losers, "the mempool was full, and one of higher priority took its place");
                Ok(())
            }
            Err(why) => {
                let refusal = TxRefusal::Full { held: ranking.held(), limit };
                self.metrics.rejected += 1;
                self.remove(check.hash);
                self.reasons.add(check.hash, TxStatus::Rejected(reason(0, "", why)));
                Err(refusal)
            }
        }
    }

    pub(crate) fn pause(&mut self) {
        self.paused = true;
    }

    /// Drops what a block took and what has expired, and starts the recheck.
    pub(crate) fn update(
        &mut self,
        txs: impl IntoIterator<Item = Hash>,
        results: &[ExecTxResult],
        state: &State,
        now: Timestamp,
    ) {
        let mut txs = txs.into_iter();
        for results in results.chunks(Table::WARMED_TOGETHER) {
            let hashes: Vec<Hash> = txs.by_ref().take(results.len()).collect();
            self.table.warm(hashes.iter().map(Hash::key));
            self.table.warm_oldest(hashes.len());
            hashes.into_iter().zip(results).for_each(|(hash, result)| self.retire(hash, result.code == 0));
        }
        self.height = state.last_height;
        self.ranking.iter_mut().for_each(Ranking::block_committed);
        let (blocks, duration) = (self.settings.ttl_num_blocks, self.settings.ttl_duration);
        let is_expired = |entry: &&Entry| {
            (blocks > 0 && state.last_height.saturating_sub(entry.height) > blocks)
                || (!duration.is_zero() && now.since(entry.arrived) > duration)
        };
        let expired: Vec<Hash> = self.checked().take_while(is_expired).map(|entry| entry.tx.hash()).collect();
        self.evict(expired, "it expired: see mempool.ttl_duration and mempool.ttl_num_blocks");
        let limits = BlockLimits::of(state, &self.settings);
        if std::mem::replace(&mut self.limits, limits) != limits {
            // A transaction that fits in no block would hold up all those behind it.
            let unfit = self.checked().filter(|entry| limits.admit(&entry.tx, entry.gas).is_err());
            let unfit = unfit.map(|entry| entry.tx.hash()).collect();
            self.evict(unfit, "the limits of a block fell below its size or gas");
        }
        self.table.repack_if_sparse();
        self.recheck_from = (self.settings.recheck || self.restored.has_doubted()).then_some(0);
        self.paused = false;
    }

    fn evict(&mut self, hashes: Vec<Hash>, why: &str) {
        self.metrics.evicted += hashes.len() as u64;
        for hash in hashes {
            self.remove(hash);
            self.reasons.add(hash, TxStatus::Evicted(reason(0, "", why)));
        }
    }

    fn retire(&mut self, hash: Hash, succeeded: bool) {
        self.remove(hash);
        if succeeded || self.settings.keep_invalid_txs_in_cache {
            self.table.remember(hash.key());
        }
    }

    fn remove(&mut self, hash: Hash) {
        if let Some(number) = self.table.remove(&hash.key()) {
            self.ranking.iter_mut().for_each(|ranking| ranking.remove(number));
            self.note_removal(hash, number);
        }
    }

    /// Drops the accepted transactions and forgets the past ones.
    pub(crate) fn flush(&mut self) {
        let held: Vec<Hash> = self.accepted().map(Tx::hash).collect();
        self.evict(held, "the operator flushed the mempool");
        self.table.forget_past();
    }

    /// The longest run from the front that fits. It does not wait for a recheck, but ends at a doubted transaction.
    pub(crate) fn reap(&self, max_bytes: Option<usize>, max_gas: Option<u64>) -> Vec<Tx> {
        let (mut bytes, mut gas) = (0, 0_u64);
        let fits = |entry: &&Entry| {
            if self.restored.is_doubted(entry.tx.hash()) {
                return false;
            }
            bytes += entry.tx.framed_size();
            gas = gas.saturating_add(entry.gas.max(0) as u64);
            max_bytes.is_none_or(|max| bytes <= max) && max_gas.is_none_or(|max| gas <= max)
        };
        self.front(fits)
    }

    pub(crate) fn list(&self, limit: usize) -> Vec<Tx> {
        let mut places = 0..limit;
        if limit == 0 { Vec::new() } else { self.front(|_| places.next().is_some()) }
    }

    /// The checked transactions in the order of a block, for as long as they fit.
    fn front(&self, fits: impl FnMut(&&Entry) -> bool) -> Vec<Tx> {
        let tx = |entry: &Entry| entry.tx.clone();
        match &self.ranking {
            None => self.checked().take_while(fits).map(tx).collect(),
            Some(ranking) => {
                ranking.order().filter_map(|number| self.table.get(number)).take_while(fits).map(tx).collect()
            }
        }
    }

    pub(crate) fn checked(&self) -> impl Iterator<Item = &Entry> {
        self.checked_from(0).map(|(_, entry)| entry)
    }

    pub(crate) fn checked_from(&self, from: Number) -> impl Iterator<Item = (Number, &Entry)> {
        self.table.from(from).take_while(|(number, _)| *number < self.checked_below)
    }

    /// The checked transactions.
    pub(crate) fn usage(&self) -> Usage {
        let all = Usage { txs: self.table.len(), bytes: self.table.bytes() };
        let less = |usage: Usage, (_, entry): (_, &Entry)| Usage {
            txs: usage.txs - 1,
            bytes: usage.bytes - entry.tx.bytes().len(),
        };
        self.table.from(self.checked_below).fold(all, less)
    }
}

#[cfg(test)]
pub(crate) mod tests;
