//! The order of the `priority` mempool, and who loses a place when it is full.
//!
//! A transaction stands no higher than the earlier ones of its sender. So sorting by standing and then by
//! arrival keeps each sender's order, and evicting from the end never leaves a gap in it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use troupe_messages::abci::types::ResponseCheckTx;
use troupe_messages::chain::Hash;
use troupe_messages::mempool::Usage;

use crate::pool::Number;

const EVENT: &str = "mempool";
const PRIORITY: &str = "priority";
const SENDER: &str = "sender";
/// With this many senders cut off since the last block, no new transaction with a sender is admitted.
const MAX_CUT_OFF: usize = 100_000;
const MIN_CANDIDATES: usize = 64;

const TOO_LOW: &str = "the mempool is full of transactions of the same or higher priority";
const CUT_OFF: &str =
    "an earlier transaction of its sender found no room; send both again after the next block";

/// What the application says of a transaction.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rank {
    priority: i64,
    sender: Option<Hash>,
}

impl Rank {
    pub(crate) fn of(response: &ResponseCheckTx) -> Option<Self> {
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
struct Ladder {
    places: BTreeSet<Place>,
    /// The standing of each sender's last transaction.
    ceilings: HashMap<Hash, i64>,
    /// Those below this were inherited from a pool that knew no senders, so they keep their order and place.
    fixed_below: Number,
}

impl Ladder {
    fn standing(&self, rank: Rank) -> i64 {
        let ceiling = rank.sender.and_then(|sender| self.ceilings.get(&sender));
        ceiling.map_or(rank.priority, |ceiling| rank.priority.min(*ceiling))
    }

    fn push(&mut self, number: Number, rank: Rank) {
        let standing = if number < self.fixed_below { i64::MAX } else { self.standing(rank) };
        self.places.insert((Reverse(standing), number));
        self.ceilings.extend(rank.sender.map(|sender| (sender, standing)));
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
    ladder: Option<Ladder>,
    /// Senders that lost a transaction which the application counts as pending until the next block.
    cut_off: HashSet<Hash>,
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
        (self.bytes, self.ladder) = (self.bytes + size, None);
    }

    /// Takes the answer to a recheck. One with no event changes nothing.
    pub(crate) fn revise(&mut self, number: Number, rank: Option<Rank>) {
        if let Some(member) = self.members.get_mut(&number) {
            member.rank = Some(rank.or(member.rank).unwrap_or_default());
            self.ladder = None;
        }
    }

    pub(crate) fn remove(&mut self, number: Number) {
        if let Some(member) = self.members.remove(&number) {
            (self.bytes, self.ladder) = (self.bytes - member.size, None);
        }
    }

    pub(crate) fn block_committed(&mut self) {
        (self.cut_off, self.ladder) = (HashSet::new(), None);
    }

    /// Adds a newcomer and gives those that it pushed out, or says why it stays out itself.
    pub(crate) fn admit(
        &mut self,
        number: Number,
        size: usize,
        rank: Rank,
        limit: Usage,
    ) -> Result<Vec<Number>, &'static str> {
        if rank
            .sender
            .is_some_and(|sender| self.cut_off.len() >= MAX_CUT_OFF || self.cut_off.contains(&sender))
        {
            return Err(CUT_OFF);
        }
        let Some(losers) = self.losers(size, rank, limit) else {
            self.cut_off.extend(rank.sender);
            return Err(TOO_LOW);
        };
        for (_, loser) in &losers {
            if let Some(member) = self.members.remove(loser) {
                self.bytes -= member.size;
                self.cut_off.extend(member.rank.and_then(|rank| rank.sender));
            }
        }
        if let Some(ladder) = &mut self.ladder {
            for place in &losers {
                ladder.places.remove(place);
            }
            ladder.push(number, rank);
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
        let ladder = self.ladder.get_or_insert_with(|| ladder_of(&self.members));
        let standing = ladder.standing(rank);
        for place in ladder.places.iter().rev().take_while(|(Reverse(other), _)| *other < standing) {
            (txs, bytes) = (txs - 1, bytes - self.members.get(&place.1)?.size);
            losers.push(*place);
            if fits(txs, bytes) {
                return Some(losers);
            }
        }
        None
    }

    pub(crate) fn order(&self) -> impl Iterator<Item = Number> {
        ladder_of(&self.members).places.into_iter().map(|(_, number)| number)
    }
}

fn ladder_of(members: &BTreeMap<Number, Member>) -> Ladder {
    let last_unranked = members.iter().rfind(|(_, member)| member.rank.is_none());
    let mut ladder =
        Ladder { fixed_below: last_unranked.map_or(0, |(number, _)| number + 1), ..Ladder::default() };
    members.iter().for_each(|(number, member)| ladder.push(*number, member.rank.unwrap_or_default()));
    ladder
}

#[cfg(test)]
mod tests;
