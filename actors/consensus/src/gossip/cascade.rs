//! Cascade broadcast: each part of a large block reaches each Troupe node about once.
//!
//! The proposer sends a part to only two peers, drawn from the height, the round and the part. Every other node
//! tells its peers which parts it has, and asks one peer for each that it lacks. So each part spreads along a tree
//! of its own, though no node knows more of the network than its peers.
//!
//! A peer that does not deliver is passed over after one wait. A peer that makes no progress for three waits gets
//! ordinary gossip, so no block depends on any of this.

use std::time::Duration;

use troupe_messages::chain::{Hash, PartSetHeader, Round, Timestamp};

use super::extra::{Extra, Subject};
use super::{Bits, Pace, PeerState};
use crate::machine::{Body, Machine};

/// How many peers get each part from the proposer.
const FIRST_RECEIVERS: usize = 2;
/// How many parts one peer is asked for at once.
const PARTS_OWED: usize = 4;
/// A peer that delivers other parts meanwhile gets this many waits for one.
const WAITS_FOR_A_PART: u32 = 2;
const WAITS_BEFORE_GOSSIP: u32 = 3;
/// How often a peer is told of parts that it has too. That only shows it that this node is making progress.
const PROGRESS_REPORTS_IN_A_WAIT: u32 = 5;

/// What this node knows of one peer's part in cascades.
#[derive(Default)]
pub(super) struct Cascade {
    /// The fewest parts for which the peer takes part, if it does.
    pub(super) min_parts: Option<u32>,
    /// Whether the peer has been told the same of this node.
    pub(super) is_told: bool,
    /// The parts that the peer has announced in its round. They may come before the proposal does.
    announced: Option<(PartSetHeader, Bits)>,
    exchange: Option<Exchange>,
}

/// One block's parts, between this node and one peer.
struct Exchange {
    subject: Subject,
    round: Round,
    has_own_parts: bool,
    /// Whether the peer is to get parts. Until then it may be rebuilding a compact block.
    is_open: bool,
    is_given_up: bool,
    /// The parts that the peer may be sent: those that it asked for, and those drawn for it.
    allowed: Bits,
    /// Whether this node keeps its parts to itself, as the proposer does until the peer is stuck.
    is_silent: bool,
    told: Bits,
    told_at: Timestamp,
    /// Since when the peer has lacked a part that this node has, and has announced no new one.
    stuck_since: Option<Timestamp>,
    /// The parts that the peer has been asked for and when, oldest first, and since when it has delivered none.
    owed: Vec<(u32, Timestamp)>,
    owed_since: Option<Timestamp>,
    is_slow: bool,
}

/// This round's block, during one pass over the peers.
pub(crate) struct CascadePass {
    own_parts: Bits,
    /// The parts that a peer owes which has not been slow.
    asked: Bits,
    /// The parts that no slow peer is to be asked for: a prompt peer has them, or a slow one owes them.
    covered: Bits,
    /// Whether a wait has ended, so that every peer must be served.
    pub(crate) has_timed_out: bool,
}

/// The parts that the proposer sends to the peer with `seed`, if it has peers with these `seeds`.
fn drawn_parts((height, header): Subject, round: Round, seed: u32, seeds: &[u32]) -> Bits {
    Bits::from_fn(header.total, |part| {
        let lot = Hash::of(&[height, round.into(), part.into()].map(u64::to_le_bytes).concat()).subject();
        // An odd factor mixes a seed into the high bits, and keeps different seeds apart.
        let rank = |seed: u32| (lot ^ u64::from(seed)).wrapping_mul(lot.rotate_left(32) | 1);
        seeds.iter().filter(|other| rank(**other) < rank(seed)).count() < FIRST_RECEIVERS
    })
}

impl CascadePass {
    /// Starts and ends the peers' exchanges, and ends the waits that are over. `None` if there is no cascade.
    pub(crate) fn begin<'a>(
        machine: &Machine,
        pace: &Pace,
        peers: impl Iterator<Item = &'a mut PeerState>,
    ) -> Option<Self> {
        let is_large = |total: u32| pace.cascade_min_parts.is_some_and(|min| total >= min);
        let id = machine.proposal().map(|it| it.block_id).filter(|id| is_large(id.parts.total));
        let body = id.and_then(|id| machine.body(id)).filter(|body| !matches!(body, Body::Broken(_)));
        let Some((id, body)) = id.zip(body) else {
            peers.for_each(|peer| peer.cascade.exchange = None);
            return None;
        };
        let (subject, round, total) = ((machine.height(), id.parts), machine.round(), id.parts.total);
        let own_parts = Bits::from_fn(total, |index| body.has_part(index));
        let mut pass =
            Self { own_parts, asked: Bits::new(total), covered: Bits::new(total), has_timed_out: false };
        let is_proposer = machine.proposers().proposer().address == machine.height_start.address;
        let takes_part = |peer: &PeerState| peer.cascade.min_parts.is_some_and(|min| total >= min);
        let peers: Vec<&mut PeerState> = peers.collect();
        let keeps_up = |peer: &PeerState| peer.height().is_some_and(|height| height + 1 >= subject.0);
        let seeds =
            Vec::from_iter(peers.iter().filter(|it| takes_part(it) && keeps_up(it)).map(|it| it.first_part));
        for peer in peers {
            let collects_it = peer.parts.as_ref().is_none_or(|(header, _)| *header == id.parts);
            if !(takes_part(peer) && collects_it && peer.is_at(subject.0, round)) {
                peer.cascade.exchange = None;
                continue;
            }
            if peer.cascade.exchange.as_ref().is_none_or(|it| (it.subject, it.round) != (subject, round)) {
                let drawn = is_proposer.then(|| drawn_parts(subject, round, peer.first_part, &seeds));
                peer.cascade.exchange = Some(Exchange::new(subject, round, drawn));
            }
            pass.has_timed_out |= peer.end_cascade_waits(&pass.own_parts, pace);
            pass.note_offers(&peer.cascade);
        }
        Some(pass)
    }

    fn note_offers(&mut self, Cascade { announced, exchange, .. }: &Cascade) {
        let Some(exchange) = exchange else { return };
        let owed = if exchange.is_slow { &mut self.covered } else { &mut self.asked };
        exchange.owed.iter().for_each(|(index, _)| owed.set(*index));
        if let Some((_, parts)) =
            announced.as_ref().filter(|(of, _)| *of == exchange.subject.1 && !exchange.is_slow)
        {
            self.covered.add(parts);
        }
    }
}

impl Exchange {
    /// `drawn` is given on the proposer.
    fn new(subject: Subject, round: Round, drawn: Option<Bits>) -> Self {
        let none = || Bits::new(subject.1.total);
        Self {
            subject,
            round,
            has_own_parts: false,
            is_open: false,
            is_given_up: false,
            is_silent: drawn.is_some(),
            allowed: drawn.unwrap_or_else(none),
            told: none(),
            told_at: Timestamp::ZERO,
            stuck_since: None,
            owed: Vec::new(),
            owed_since: None,
            is_slow: false,
        }
    }
}

impl Cascade {
    /// The peer has left its round, or has restarted.
    pub(super) fn end(&mut self) {
        (self.announced, self.exchange) = (None, None);
    }

    /// Whether the peer is being given this round's block in parts already.
    pub(super) fn is_open(&self) -> bool {
        self.exchange.as_ref().is_some_and(|exchange| exchange.is_open)
    }

    /// Notes that the peer is to get parts, and returns those that it may be sent. `None` is any.
    pub(super) fn open(&mut self) -> Option<&Bits> {
        let exchange = self.exchange.as_mut()?;
        // A node that has no part yet may be about to rebuild the block, and then has a compact one to offer.
        exchange.is_open |= exchange.has_own_parts;
        (!exchange.is_given_up).then_some(&exchange.allowed)
    }

    /// The peer has listed all its parts, which are fewer than it announced if it has restarted.
    pub(super) fn keep_only(&mut self, parts: &Bits) {
        if let Some((_, announced)) = &mut self.announced {
            *announced = announced.without(&announced.without(parts));
        }
    }
}

impl PeerState {
    pub(super) fn hear_has_parts(&mut self, (height, header): Subject, round: Round, parts: Bits) {
        if !self.is_at(height, round) {
            return;
        }
        let Cascade { announced, exchange, .. } = &mut self.cascade;
        announced.take_if(|(earlier, _)| *earlier != header);
        let (_, known) = announced.get_or_insert_with(|| (header, Bits::new(header.total)));
        if let Some(exchange) =
            exchange.as_mut().filter(|it| it.subject.1 == header && parts.without(known).has_any())
        {
            exchange.stuck_since = None;
        }
        known.add(&parts);
    }

    pub(super) fn hear_want_parts(&mut self, subject: Subject, round: Round, parts: &Bits) {
        if let Some(exchange) =
            self.cascade.exchange.as_mut().filter(|it| (it.subject, it.round) == (subject, round))
        {
            exchange.allowed.add(parts);
        }
    }

    /// Ends the waits that are over and has a pass scheduled for the others. Tells whether one has ended.
    fn end_cascade_waits(&mut self, own_parts: &Bits, pace: &Pace) -> bool {
        let Cascade { announced, exchange: Some(exchange), .. } = &mut self.cascade else { return false };
        let is_over =
            |wait: Duration, since: &mut Option<Timestamp>| !pace.lasts(wait, *since.get_or_insert(pace.now));
        let before = (exchange.is_silent, exchange.is_given_up);
        exchange.has_own_parts = own_parts.has_any();
        // Only a part that the machine has taken counts as delivered.
        if exchange.owed.extract_if(.., |(index, _)| own_parts.get(*index)).count() > 0 {
            exchange.owed_since = None;
        }
        let is_late = exchange.owed.first().is_some_and(|(_, asked_at)| {
            !pace.lasts(WAITS_FOR_A_PART * pace.cascade_wait, *asked_at)
                || is_over(pace.cascade_wait, &mut exchange.owed_since)
        });
        if is_late {
            (exchange.owed, exchange.owed_since, exchange.is_slow) = (Vec::new(), None, true);
        }
        let announced =
            announced.as_ref().filter(|(header, _)| *header == exchange.subject.1).map(|(_, it)| it);
        let known = self.parts.as_mut().map(|(_, known)| known);
        let lacks_some = known.is_some_and(|known| {
            announced.into_iter().for_each(|announced| known.add(announced));
            own_parts.without(known).has_any()
        });
        if exchange.is_open && lacks_some && !exchange.is_given_up {
            // Until the peer has its own share, the proposer's link is busy and the other shares are on their way.
            let has_its_share =
                announced.is_some_and(|announced| !exchange.allowed.without(announced).has_any());
            if exchange.is_silent && has_its_share && is_over(pace.cascade_wait, &mut exchange.stuck_since) {
                exchange.is_silent = false;
            }
            exchange.is_given_up =
                is_over(WAITS_BEFORE_GOSSIP * pace.cascade_wait, &mut exchange.stuck_since);
        } else {
            exchange.stuck_since = None;
        }
        is_late || before != (exchange.is_silent, exchange.is_given_up)
    }

    /// Tells the peer which parts this node has, and asks it for some that no other peer owes.
    pub(crate) fn cascade_hints(&mut self, pass: &mut CascadePass, pace: &Pace) -> Vec<Extra> {
        let Cascade { announced, exchange: Some(exchange), .. } = &mut self.cascade else {
            return Vec::new();
        };
        let (subject, round, mut hints) = (exchange.subject, exchange.round, Vec::new());
        let untold = pass.own_parts.without(&exchange.told);
        if exchange.is_open && !exchange.is_silent && untold.has_any() {
            let is_useful = self.parts.as_ref().is_none_or(|(_, known)| untold.without(known).has_any());
            if is_useful || !pace.lasts(pace.cascade_wait / PROGRESS_REPORTS_IN_A_WAIT, exchange.told_at) {
                (exchange.told, exchange.told_at) = (pass.own_parts.clone(), pace.now);
                hints.push(Extra::HasParts(subject, round, pass.own_parts.clone()));
            }
        }
        if let Some((_, announced)) = announced.as_ref().filter(|(header, _)| *header == subject.1) {
            let taken = if exchange.is_slow { &mut pass.covered } else { &mut pass.asked };
            let (on_offer, mut wanted) = (announced.without(taken), Bits::new(subject.1.total));
            let lacked = pass.own_parts.unset_from(self.first_part % subject.1.total);
            for index in lacked.filter(|index| on_offer.get(*index)).take(PARTS_OWED - exchange.owed.len()) {
                wanted.set(index);
                exchange.owed.push((index, pace.now));
            }
            if wanted.has_any() {
                taken.add(&wanted);
                hints.push(Extra::WantParts(subject, round, wanted));
            }
        }
        // This starts the waits for what was just opened or asked for.
        self.end_cascade_waits(&pass.own_parts, pace);
        hints
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_part_is_drawn_for_two_peers_and_each_peer_gets_about_its_share() {
        let seeds = Vec::from_iter((0..20_u8).map(|peer| Hash::of(&[peer]).subject() as u32));
        let shares = |round| {
            let subject = (7, PartSetHeader::new(1000, Hash::default()));
            Vec::from_iter(seeds.iter().map(|seed| drawn_parts(subject, round, *seed, &seeds)))
        };
        let first = shares(0);
        assert!((0..1000).all(|part| first.iter().filter(|share| share.get(part)).count() == 2));
        assert!(first.iter().all(|share| (60..140).contains(&share.count())));
        assert_ne!(first, shares(1));
    }
}
