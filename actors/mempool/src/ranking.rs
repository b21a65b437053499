//! The order of a mempool with priorities, and which transactions it evicts when it is full.
//!
//! A transaction's effective priority is capped by that of its sender's earlier transactions. Sorting by it
//! and then by arrival keeps each sender's order, and evicting from the end never leaves a gap in that order.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use troupe_messages::abci::types::ResponseCheckTx;
use troupe_messages::chain::Hash;
use troupe_messages::mempool::Usage;

use crate::table::Number;

const EVENT: &str = "mempool";
const PRIORITY: &str = "priority";
const SENDER: &str = "sender";
/// If this many senders are blocked in one height, all senders are refused until the next block.
const MAX_BLOCKED_SENDERS: usize = 100_000;
const MIN_CANDIDATES: usize = 64;

const TOO_LOW: &str = "the mempool is full of transactions of the same or higher priority";
const SENDER_BLOCKED: &str =
    "an earlier transaction of its sender found no room; send both again after the next block";

/// Where a transaction goes in a mempool that is ordered by priority.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rank {
    priority: i64,
    sender: Option<Hash>,
}

impl Rank {
    /// A higher priority goes first, and equal ones go in order of arrival.
    pub fn new(priority: i64) -> Self {
        Self { priority, sender: None }
    }

    /// Keeps the transactions of one sender in order of arrival, as sequence numbers require.
    pub fn with_sender(self, sender: impl AsRef<[u8]>) -> Self {
        Self { sender: Some(Hash::of(sender.as_ref())), ..self }
    }

    pub(crate) fn from_event(response: &ResponseCheckTx) -> Option<Self> {
        let event = response.events.iter().find(|event| event.r#type == EVENT)?;
        let value = |key| Some(&event.attributes.iter().find(|attribute| attribute.key == key)?.value);
        Some(Self {
            priority: value(PRIORITY).and_then(|text| text.parse().ok()).unwrap_or(0),
            sender: value(SENDER).filter(|text| !text.is_empty()).map(|text| Hash::of(text.as_bytes())),
        })
    }
}

type Place = (Reverse<i64>, Number);

/// The transactions from first to last.
#[derive(Default)]
struct SortedTxs {
    places: BTreeSet<Place>,
    /// The effective priority of each sender's last transaction.
    priority_caps: HashMap<Hash, i64>,
    /// Those below this were inherited from a pool that knew no senders, so they keep their order and place.
    fixed_below: Number,
}

impl SortedTxs {
    fn effective_priority(&self, rank: Rank) -> i64 {
        let cap = rank.sender.and_then(|sender| self.priority_caps.get(&sender));
        cap.map_or(rank.priority, |cap| rank.priority.min(*cap))
    }

    fn push(&mut self, number: Number, rank: Rank) {
        let effective_priority =
            if number < self.fixed_below { i64::MAX } else { self.effective_priority(rank) };
        self.places.insert((Reverse(effective_priority), number));
        self.priority_caps.extend(rank.sender.map(|sender| (sender, effective_priority)));
    }
}

struct Member {
    size: usize,
    /// An inherited one has none until its first recheck.
    rank: Option<Rank>,
}

/// The checked transactions of a pool.
#[derive(Default)]
pub(crate) struct Ranking {
    members: BTreeMap<Number, Member>,
    bytes: usize,
    /// Built when the pool is full, and kept while only newcomers change it.
    sorted: Option<SortedTxs>,
    /// Senders that lost a transaction which the application counts as pending until the next block.
    blocked_senders: HashSet<Hash>,
}

impl Ranking {
    /// What a pool may hold, counting the transactions that wait for a check to learn their priority.
    pub(crate) fn with_candidates(limit: Usage, max_tx_bytes: usize) -> Usage {
        Usage {
            txs: limit.txs.saturating_add((limit.txs / 4).max(MIN_CANDIDATES)),
            bytes: limit.bytes.saturating_add((limit.bytes / 4).max(max_tx_bytes)),
        }
    }

    pub(crate) fn held(&self) -> Usage {
        Usage { txs: self.members.len(), bytes: self.bytes }
    }

    pub(crate) fn inherit(&mut self, number: Number, size: usize) {
        self.members.insert(number, Member { size, rank: None });
        self.bytes += size;
        self.sorted = None;
    }

    /// Takes the answer to a recheck. One with no event changes nothing.
    pub(crate) fn revise(&mut self, number: Number, rank: Option<Rank>) {
        if let Some(member) = self.members.get_mut(&number) {
            member.rank = Some(rank.or(member.rank).unwrap_or_default());
            self.sorted = None;
        }
    }

    pub(crate) fn remove(&mut self, number: Number) {
        if let Some(member) = self.members.remove(&number) {
            self.bytes -= member.size;
            self.sorted = None;
        }
    }

    pub(crate) fn block_committed(&mut self) {
        self.blocked_senders = HashSet::new();
        self.sorted = None;
    }

    /// Adds a newcomer and gives those that it pushed out, or says why it stays out itself.
    pub(crate) fn admit(
        &mut self,
        number: Number,
        size: usize,
        rank: Rank,
        limit: Usage,
    ) -> Result<Vec<Number>, &'static str> {
        if rank.sender.is_some_and(|sender| {
            self.blocked_senders.len() >= MAX_BLOCKED_SENDERS || self.blocked_senders.contains(&sender)
        }) {
            return Err(SENDER_BLOCKED);
        }
        let Some(losers) = self.losers(size, rank, limit) else {
            self.blocked_senders.extend(rank.sender);
            return Err(TOO_LOW);
        };
        for (_, loser) in &losers {
            if let Some(member) = self.members.remove(loser) {
                self.bytes -= member.size;
                self.blocked_senders.extend(member.rank.and_then(|rank| rank.sender));
            }
        }
        if let Some(sorted) = &mut self.sorted {
            for place in &losers {
                sorted.places.remove(place);
            }
            sorted.push(number, rank);
        }
        self.members.insert(number, Member { size, rank: Some(rank) });
        self.bytes += size;
        Ok(losers.into_iter().map(|(_, loser)| loser).collect())
    }

    /// The fewest from the end that make room, if they all stand below the newcomer.
    fn losers(&mut self, size: usize, rank: Rank, limit: Usage) -> Option<Vec<Place>> {
        let (mut txs, mut bytes, mut losers) = (self.members.len() + 1, self.bytes + size, Vec::new());
        let fits = |txs, bytes| txs <= limit.txs && bytes <= limit.bytes;
        if fits(txs, bytes) {
            return Some(losers);
        }
        let sorted = self.sorted.get_or_insert_with(|| sort(&self.members));
        let effective_priority = sorted.effective_priority(rank);
        for place in sorted.places.iter().rev().take_while(|(Reverse(other), _)| *other < effective_priority)
        {
            txs -= 1;
            bytes -= self.members.get(&place.1)?.size;
            losers.push(*place);
            if fits(txs, bytes) {
                return Some(losers);
            }
        }
        None
    }

    pub(crate) fn order(&self) -> impl Iterator<Item = Number> {
        sort(&self.members).places.into_iter().map(|(_, number)| number)
    }
}

fn sort(members: &BTreeMap<Number, Member>) -> SortedTxs {
    let last_unranked = members.iter().rfind(|(_, member)| member.rank.is_none());
    let mut sorted =
        SortedTxs { fixed_below: last_unranked.map_or(0, |(number, _)| number + 1), ..SortedTxs::default() };
    members.iter().for_each(|(number, member)| sorted.push(*number, member.rank.unwrap_or_default()));
    sorted
}

#[cfg(test)]
mod tests;
