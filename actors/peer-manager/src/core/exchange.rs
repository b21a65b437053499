//! Peer exchange (PEX), and how a node behaves in seed mode.

use std::time::Duration;

use rand::seq::{IndexedRandom, SliceRandom};
use troupe_messages::peer::PeerId;
use troupe_messages::peer_manager::Conduct;

use super::{Core, Effect};
use crate::book::STALE_AFTER_FAILURES;
use crate::pex::{MAX_ADDRESSES, Pex};

/// How often some peer is asked, and the least time between two requests to one peer.
const ROUND: Duration = Duration::from_secs(30);
/// The interval that CometBFT requires between requests. Peers must keep to it on average.
const REQUEST_INTERVAL: Duration = Duration::from_secs(10);
/// How far a peer may get ahead of `REQUEST_INTERVAL`, since the network can bunch requests up.
const REQUEST_SLACK: Duration = Duration::from_secs(30);
/// How long a seed keeps a peer that neither asks nor answers.
const LONGEST_VISIT: Duration = Duration::from_secs(30);
/// How long an answer is still taken from a peer that has gone.
const LATE_ANSWER: Duration = Duration::from_secs(10);
const ENOUGH_ADDRESSES: usize = 1000;

/// The state of peer exchange on one connection.
pub(super) struct Exchange {
    is_spoken: bool,
    next_ask: Duration,
    /// When the peer's requests so far would have been sent at the proper pace.
    paced_until: Duration,
    /// Whether one unsolicited answer is accepted, since the peer manager may have asked before it restarted.
    may_answer_unasked: bool,
}

impl Exchange {
    pub(super) fn new(is_spoken: bool) -> Self {
        Self { is_spoken, next_ask: Duration::ZERO, paced_until: Duration::ZERO, may_answer_unasked: false }
    }
}

impl Core {
    /// Takes a message from the peer exchange channel.
    pub fn receive(&mut self, id: PeerId, bytes: &[u8], now: Duration) {
        let outcome = Pex::decode(bytes).and_then(|message| match message {
            Pex::Request => {
                self.answer(id, now);
                Ok(())
            }
            Pex::Addresses(mut addresses) => {
                let link = self.links.get_mut(&id);
                let excused = link.and_then(|link| {
                    std::mem::take(&mut link.exchange.may_answer_unasked).then_some(link.ip)
                });
                let Some(source) = self.owing.remove(&id).map(|(ip, _)| ip).or(excused) else {
                    return if self.links.contains_key(&id) {
                        Err("addresses that were not asked for")
                    } else {
                        Ok(())
                    };
                };
                // Ignore addresses from a private peer: sharing them could reveal where it is.
                addresses.retain(|(other, _)| self.may_keep(id) && self.may_keep(*other));
                self.book.hear(addresses, source);
                if self.is_visitor(id) {
                    self.hang_up(id, "a seed has crawled it");
                }
                Ok(())
            }
        });
        if let Err(what) = outcome {
            self.report(id, Conduct::Misbehaved(format!("it sent {what}")), now);
        }
    }

    fn answer(&mut self, id: PeerId, now: Duration) {
        let Some(link) = self.links.get_mut(&id).filter(|link| !link.is_leaving) else { return };
        // Ignore an early request without penalty: some releases ask their seed again as soon as it has
        // answered.
        if link.exchange.paced_until > now + REQUEST_SLACK {
            return;
        }
        link.exchange.paced_until = link.exchange.paced_until.max(now) + REQUEST_INTERVAL;
        let is_outbound = link.is_outbound;
        let shareable = self.book.entries.iter().filter(|(other, entry)| {
            **other != id && entry.failures < STALE_AFTER_FAILURES && !self.is_banned(**other, now)
        });
        let mut addresses: Vec<_> = shareable.map(|(other, entry)| (*other, entry.socket)).collect();
        addresses.shuffle(&mut self.random);
        // Up to 70% of the answer is kept for addresses that are known to work.
        let mut reserved = 0..MAX_ADDRESSES * 7 / 10;
        let (mut chosen, rest): (Vec<_>, Vec<_>) = addresses
            .into_iter()
            .partition(|(other, _)| self.book.entries[other].is_proven && reserved.next().is_some());
        chosen.extend(rest.into_iter().take(MAX_ADDRESSES - chosen.len()));
        self.effects.push(Effect::Send(id, Pex::Addresses(chosen).encode()));
        if !is_outbound && self.is_visitor(id) {
            self.hang_up(id, "a seed has answered it");
        }
    }

    fn is_visitor(&self, id: PeerId) -> bool {
        self.settings.seed_mode && !self.is_trusted(id)
    }

    pub(super) fn ask(&mut self, id: PeerId, now: Duration) {
        if let Some(link) = self.links.get_mut(&id).filter(|link| link.exchange.is_spoken) {
            link.exchange.next_ask = now + ROUND;
            self.owing.insert(id, (link.ip, now));
            self.effects.push(Effect::Send(id, Pex::Request.encode()));
        }
    }

    /// Delays the first request to a peer inherited after a restart. It may have been asked a moment ago, and
    /// would ban this node for asking again.
    pub(super) fn inherit_exchange(&mut self, id: PeerId, now: Duration) {
        if let Some(link) = self.links.get_mut(&id) {
            link.exchange.next_ask = now + ROUND;
            link.exchange.may_answer_unasked = true;
        }
    }

    pub(super) fn tend_exchange(&mut self, now: Duration) {
        self.owing.retain(|id, (_, seen)| self.links.contains_key(id) || now < *seen + LATE_ANSWER);
        let lingering =
            self.links.iter().filter(|(id, link)| self.is_visitor(**id) && now >= link.since + LONGEST_VISIT);
        for id in lingering.map(|(id, _)| *id).collect::<Vec<_>>() {
            self.hang_up(id, "a seed keeps no peers");
        }
        if now < self.next_round {
            return;
        }
        self.next_round = now + ROUND;
        self.dial_an_upgrade(now);
        if self.book.entries.len() < ENOUGH_ADDRESSES || self.vacancies() > 0 {
            let askable = self.links.iter().filter(|(id, link)| {
                let is_ready = link.is_up && !link.is_leaving && link.exchange.is_spoken;
                is_ready && link.exchange.next_ask <= now && !self.owing.contains_key(*id)
            });
            let askable: Vec<PeerId> = askable.map(|(id, _)| *id).collect();
            if let Some(id) = askable.choose(&mut self.random) {
                self.ask(*id, now);
            }
        }
    }
}
