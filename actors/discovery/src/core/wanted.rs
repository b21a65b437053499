//! Finds and dials the persistent peers that are known by id alone.

use std::time::Duration;

use rand::RngExt;
use troupe_messages::peer::PeerId;

use super::routing::{Asker, FIND_BUDGET};
use super::{Core, Effect};
use crate::record::Record;

const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_LOOK_UP_PAUSE: Duration = Duration::from_secs(30);
const LONGEST_DIAL_PAUSE: Duration = Duration::from_secs(10);
/// A shorter connection counts as a failure: a node refuses by closing after the handshake.
const STEADY: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct Wanted {
    /// Kept here too, since the table may drop it.
    record: Option<Record>,
    look_ups: u32,
    next_look_up: Duration,
    dials: u32,
    next_dial: Duration,
    is_dialling: bool,
    /// When the connection that was last seen began.
    connected_since: Option<Duration>,
}

fn doubled(times: u32, longest: Duration) -> Duration {
    (FIRST_PAUSE * (1 << times.min(16))).min(longest)
}

impl Core {
    /// Adds a node to find and stay connected to.
    pub fn want(&mut self, id: PeerId) {
        if id != self.own_id {
            self.wanted.entry(id).or_default();
        }
    }

    /// An [`Effect::Dial`] or [`Effect::DialThrough`] has ended, either way.
    pub fn dialled(&mut self, id: PeerId, now: Duration) {
        let Some(wanted) = self.wanted.get_mut(&id) else { return };
        let chosen = self.settings.max_dial_period;
        let longest = if chosen.is_zero() { LONGEST_DIAL_PAUSE } else { chosen };
        // Jitter separates two nodes that dialled each other at once and refused each other.
        let pause = doubled(wanted.dials / 2, longest).mul_f64(self.random.random_range(0.0..1.0));
        wanted.is_dialling = false;
        wanted.next_dial = now + pause;
    }

    /// The wanted nodes that are not connected, and of which no record has been found in several look-ups.
    pub fn not_found(&self) -> Vec<PeerId> {
        let is_lost = |id: &PeerId, wanted: &Wanted| {
            wanted.record.is_none() && wanted.look_ups > 3 && !self.neighbours.contains_key(id)
        };
        self.wanted.iter().filter(|(id, wanted)| is_lost(id, wanted)).map(|(id, _)| *id).collect()
    }

    /// Takes an authentic record, if it is a wanted node's latest.
    pub(super) fn note_wanted_record(&mut self, record: &Record, now: Duration) {
        let is_news =
            |wanted: &&mut Wanted| wanted.record.as_ref().is_none_or(|old| old.issued < record.issued);
        let Some(wanted) = self.wanted.get_mut(&record.id).filter(is_news) else { return };
        if wanted.record.replace(record.clone()).is_none_or(|old| old.ways != record.ways) {
            (wanted.dials, wanted.next_dial) = (0, now);
        }
        self.dial_if_due(record.id, now);
    }

    pub(super) fn tend_wanted(&mut self, now: Duration) {
        let can_ask = self.speakers().next().is_some();
        for id in Vec::from_iter(self.wanted.keys().copied()) {
            let Some(wanted) = self.wanted.get_mut(&id) else { continue };
            let link = self.neighbours.get(&id);
            let last_since = std::mem::replace(&mut wanted.connected_since, link.map(|link| link.since));
            if link.is_none() && last_since.is_some_and(|since| now >= since + STEADY) {
                *wanted = Wanted {
                    record: wanted.record.take(),
                    is_dialling: wanted.is_dialling,
                    ..Wanted::default()
                };
            }
            wanted.record.take_if(|record| !record.is_current(now));
            // Over a relay the look-ups go on, since a later record may show a direct way.
            if link.is_none_or(|link| link.is_relayed) && can_ask && now >= wanted.next_look_up {
                wanted.next_look_up = now + doubled(wanted.look_ups, LONGEST_LOOK_UP_PAUSE);
                wanted.look_ups = wanted.look_ups.saturating_add(1);
                let newer_than = wanted.record.as_ref().map_or(0, |record| record.issued);
                self.find(id, Asker { id: self.own_id, newer_than, budget: FIND_BUDGET, at: now });
            }
            self.dial_if_due(id, now);
        }
    }

    /// Tries the node's own address and then each of its relays, one at each call.
    fn dial_if_due(&mut self, id: PeerId, now: Duration) {
        let link = self.neighbours.get(&id);
        let is_due = |wanted: &&mut Wanted| {
            !wanted.is_dialling && now >= wanted.next_dial && link.is_none_or(|link| link.is_relayed)
        };
        let Some(wanted) = self.wanted.get_mut(&id).filter(is_due) else { return };
        let Some(Record { ways, .. }) = &wanted.record else { return };
        let relays =
            ways.relays.iter().filter(|_| link.is_none()).map(|relay| Effect::DialThrough(id, *relay));
        let mut dials = Vec::from_iter(ways.address.clone().map(Effect::Dial).into_iter().chain(relays));
        if !dials.is_empty() {
            self.effects.push(dials.swap_remove(wanted.dials as usize % dials.len()));
            wanted.dials = wanted.dials.saturating_add(1);
            wanted.is_dialling = true;
        }
    }
}
