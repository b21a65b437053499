//! Moves records and requests towards the nodes whose ids are closest to their subject's.
//!
//! A node can talk only to its peers, so a message that always goes closer would soon stop at a node that is
//! merely closer than its own peers. Each message therefore branches, until it has used a budget of nodes. A record
//! is kept by many of the closest nodes, and a request meets one of them. Answers go back hop by hop, so no
//! message shows who asked, or which nodes are connected.

use std::collections::BTreeSet;
use std::time::Duration;

use rand::RngExt;
use troupe_messages::chain::Invalid;
use troupe_messages::ensure;
use troupe_messages::peer::PeerId;

use super::Core;
use crate::record::Record;
use crate::table::{Network, distance};
use crate::wire::Message;

pub(super) const STORE_BUDGET: u32 = 256;
pub(super) const FIND_BUDGET: u32 = 128;
/// How many peers a message goes to from its first node, and from each later one.
pub(super) const FIRST_BRANCHES: usize = 6;
const BRANCHES: usize = 3;
/// How long an answer is passed back to whoever asked.
const ANSWER_WITHIN: Duration = Duration::from_secs(5);
/// A request that comes again within this time has gone round in a circle, or come by a second way.
const REPEAT_WITHIN: Duration = Duration::from_millis(900);

/// A request that this node has passed on.
#[derive(Clone, Copy)]
pub(super) struct Asker {
    pub(super) id: PeerId,
    pub(super) newer_than: u64,
    pub(super) budget: u32,
    pub(super) at: Duration,
}

impl Core {
    /// Up to `count` of the peers that pass `is_eligible`, for a message about `subject`. All but one are the
    /// closest to it, and the last is drawn by lot. No network gets a second place until each has had one.
    pub(super) fn next_hops(
        &mut self,
        subject: PeerId,
        count: usize,
        is_eligible: impl Fn(PeerId, &super::Neighbour) -> bool,
    ) -> Vec<PeerId> {
        let eligible = self.speakers().filter(|(id, neighbour, _)| is_eligible(*id, neighbour));
        let mut peers = Vec::from_iter(eligible.map(|(id, neighbour, _)| (id, neighbour.network)));
        peers.sort_by_cached_key(|(id, _)| distance(*id, subject));
        let mut networks = BTreeSet::new();
        let (mut firsts, others): (Vec<_>, Vec<_>) =
            peers.into_iter().partition(|(_, it)| networks.insert(*it));
        if count > 1 && firsts.len() > count {
            let drawn = self.random.random_range(count - 1..firsts.len());
            firsts.swap(count - 1, drawn);
        }
        firsts.into_iter().chain(others).map(|(id, _)| id).take(count).collect()
    }

    /// Sends what came from `from`, as far as that peer's network may use the link to `to`.
    fn send_onward(
        &mut self,
        (from, to): (PeerId, PeerId),
        budget: u32,
        now: Duration,
        message: impl Fn(u32) -> Message,
    ) {
        let source = self.neighbours.get(&from).map(|neighbour| neighbour.network);
        if let Some(budget) =
            source.map_or(Some(budget), |source| self.allowances.pass_on(source, to, budget, now))
        {
            self.send(to, &message(budget));
        }
    }

    /// Shares a message's budget among the next hops, after taking this node's own unit.
    fn pass_on(
        &mut self,
        from: PeerId,
        subject: PeerId,
        budget: u32,
        now: Duration,
        message: impl Fn(u32) -> Message,
    ) {
        let (branches, mut left) =
            if from == self.own_id { (FIRST_BRANCHES, budget) } else { (BRANCHES, budget - 1) };
        if left == 0 {
            return;
        }
        // A stranger with two connections could tell that a message had gone to a private peer, and so its id.
        let mut excluded =
            if from == self.own_id { Vec::new() } else { self.settings.private_peer_ids.clone() };
        // A node's own record is of no use to it, but it is the best one to ask.
        excluded
            .extend([from].into_iter().chain(matches!(message(1), Message::Store { .. }).then_some(subject)));
        let hops = self.next_hops(subject, branches.min(left as usize), |id, _| !excluded.contains(&id));
        for (id, shares) in hops.iter().zip((1..=hops.len() as u32).rev()) {
            let share = left.div_ceil(shares);
            left -= share;
            self.send_onward((from, *id), share, now, &message);
        }
    }

    pub(super) fn hear_record(
        &mut self,
        from: PeerId,
        source: Network,
        mut record: Record,
        budget: u32,
        now: Duration,
    ) -> Result<(), Invalid> {
        let subject = record.id;
        if subject == self.own_id || !record.is_current(now) {
            return Ok(());
        }
        match self.table.get(subject, now).filter(|known| known.record.issued >= record.issued) {
            // It goes on again with a larger budget, so that a peer cannot stop it by being first with a small one.
            Some(known) if known.record.issued == record.issued && known.budget < budget => {
                known.budget = budget;
                record = known.record.clone();
            }
            Some(_) => return Ok(()),
            None => {
                // An honest node passes on only what it has verified.
                ensure!(record.is_authentic(&self.settings.chain_id), "the record of {subject} is forged");
                self.table.put(record.clone(), budget, source);
                self.note_wanted_record(&record, now);
                self.answer_askers(from, &record, now);
            }
        }
        self.pass_on(from, subject, budget, now, |budget| Message::Store {
            record: record.clone().into(),
            budget,
        });
        Ok(())
    }

    fn answer(&mut self, (source, to): (PeerId, PeerId), record: &Record, now: Duration) {
        if self.neighbours.contains_key(&to) {
            self.send_onward((source, to), 1, now, |budget| Message::Store {
                record: record.clone().into(),
                budget,
            });
        }
    }

    fn answer_askers(&mut self, source: PeerId, record: &Record, now: Duration) {
        let askers = self.askers.get(&record.id).into_iter().flatten();
        let due = askers.filter(|asker| asker.id != source && asker.newer_than < record.issued);
        BTreeSet::from_iter(due.map(|asker| asker.id))
            .into_iter()
            .for_each(|id| self.answer((source, id), record, now));
    }

    /// Answers a request if it can, and passes it on. The asker may be this node.
    pub(super) fn find(&mut self, subject: PeerId, asker: Asker) {
        let Asker { id: from, mut newer_than, budget, at: now } = asker;
        let known = match subject == self.own_id {
            true => self.publication.record.clone(),
            false => self.table.get(subject, now).map(|entry| entry.record.clone()),
        };
        if let Some(record) = known.filter(|record| record.issued > newer_than && record.is_current(now)) {
            self.note_wanted_record(&record, now);
            self.answer((self.own_id, from), &record, now);
            if subject == self.own_id {
                return;
            }
            // The node may have moved since, so the request goes on for a later record.
            newer_than = record.issued;
        }
        let askers = self.askers.entry(subject).or_default();
        let covers = |earlier: &Asker| {
            earlier.newer_than == newer_than && earlier.budget >= budget && now < earlier.at + REPEAT_WITHIN
        };
        let is_repeat = askers.iter().any(covers);
        if !askers.iter().any(|earlier| earlier.id == from && covers(earlier)) {
            askers.retain(|earlier| (earlier.id, earlier.newer_than) != (from, newer_than));
            askers.push(Asker { newer_than, ..asker });
        }
        if !is_repeat {
            self.pass_on(from, subject, budget, now, |budget| Message::Find {
                id: subject,
                newer_than,
                budget,
            });
        }
    }

    pub(super) fn forget_askers(&mut self, now: Duration) {
        self.askers.retain(|_, askers| {
            askers.retain(|asker| now < asker.at + ANSWER_WITHIN);
            !askers.is_empty()
        });
    }
}
