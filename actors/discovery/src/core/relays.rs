//! Agrees with relays to carry this node's connections, and as a relay agrees to carry others'.

use std::net::SocketAddr;
use std::time::Duration;

use troupe_messages::peer::PeerId;

use super::{Core, Effect};
use crate::record::MAX_RELAYS;
use crate::wire::Message;

/// A relay that has not answered by then is asked again, and leaves its place to another meanwhile.
const ANSWER_WITHIN: Duration = Duration::from_secs(10);

/// What a peer has agreed to. It lasts as long as the connection.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reservation {
    None,
    Asked(Duration),
    Granted,
    Refused,
}

impl Core {
    /// Asks relays while this node needs more, and returns those to publish.
    pub(super) fn tend_reservations(&mut self, now: Duration) -> Vec<SocketAddr> {
        if !self.publication.needs_relay() {
            return Vec::new();
        }
        // Only a peer that this node has dialled is known to have an address that others can dial.
        let relays =
            self.speakers().filter(|(_, it, greeting)| greeting.is_relay && it.is_outbound && !it.is_relayed);
        let (mut granted, mut awaited, mut unasked) = (Vec::new(), 0, Vec::new());
        for (id, neighbour, _) in relays {
            match neighbour.reservation {
                Reservation::Granted => granted.push(neighbour.remote),
                Reservation::Asked(at) if now < at + ANSWER_WITHIN => awaited += 1,
                Reservation::Asked(at) => unasked.push((at, id)),
                Reservation::None => unasked.push((Duration::ZERO, id)),
                Reservation::Refused => {}
            }
        }
        unasked.sort_unstable();
        for (_, id) in unasked.into_iter().take(MAX_RELAYS.saturating_sub(granted.len() + awaited)) {
            self.neighbours.entry(id).and_modify(|neighbour| neighbour.reservation = Reservation::Asked(now));
            self.send(id, &Message::Reserve);
        }
        granted.truncate(MAX_RELAYS);
        granted
    }

    /// The relays in this node's record.
    pub fn relays(&self) -> Vec<SocketAddr> {
        let is_granted = |relay: &SocketAddr| {
            self.neighbours.values().any(|it| it.remote == *relay && it.reservation == Reservation::Granted)
        };
        self.publication
            .record
            .iter()
            .flat_map(|record| record.ways.relays.clone())
            .filter(is_granted)
            .collect()
    }

    pub(super) fn hear_reserved(&mut self, from: PeerId, is_granted: bool) {
        if let Some(neighbour) = self.neighbours.get_mut(&from)
            && matches!(neighbour.reservation, Reservation::Asked(_))
        {
            neighbour.reservation = if is_granted { Reservation::Granted } else { Reservation::Refused };
        }
    }

    pub(super) fn hear_incoming(&mut self, from: PeerId, token: [u8; 20]) {
        let relay = self.neighbours.get(&from).filter(|it| it.reservation == Reservation::Granted);
        self.effects.extend(relay.map(|relay| Effect::TakeFrom(relay.remote, token)));
    }

    pub(super) fn hear_reserve(&mut self, from: PeerId) {
        let allowed = &self.settings.relay_allowed_ids;
        let is_granted = self.settings.is_relay && (allowed.is_empty() || allowed.contains(&from));
        self.effects.extend(is_granted.then_some(Effect::CarryFor(from)));
        self.send(from, &Message::Reserved(is_granted));
    }
}
