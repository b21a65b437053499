//! Learns this node's address from its peers, has them try it, and publishes the outcome.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use troupe_messages::peer::PeerId;
use troupe_messages::peer::networks::is_routable;
use troupe_messages::router::NodeAddress;

use super::routing::{FIRST_BRANCHES, STORE_BUDGET};
use super::{Core, Effect, Neighbour};
use crate::record::{LIFETIME, Record, Ways};
use crate::table::Network;
use crate::wire::Message;

/// How many peers are asked to dial this node.
const PROBERS: usize = 3;
/// The pause before a peer is asked again. It doubles while the answer stays the same.
const FIRST_PROBE_PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PROBE_PAUSE: Duration = Duration::from_secs(600);
/// Longer than a dial and a handshake take with the default timeouts.
const PROBE_PATIENCE: Duration = Duration::from_secs(30);
const RENEW_AFTER: Duration = Duration::from_secs(LIFETIME.as_secs() / 3);
/// The least time between two records, so that a flapping connection does not use up the peers' allowances.
const SHORTEST_RECORD_LIFE: Duration = Duration::from_secs(2);

/// The probes between this node and one peer.
#[derive(Default)]
pub(super) struct Probing {
    /// The port that the peer was last asked to dial.
    asked: Option<u16>,
    is_awaited: bool,
    /// How many probes in a row it has left unanswered. Others are asked before it.
    silences: u32,
    next_ask: Duration,
    /// Its last answer for that port, and how many times in a row it has given it again.
    answer: Option<(bool, u32)>,
    /// Whether this node is dialling the peer.
    is_serving: bool,
}

#[derive(Default)]
pub(super) struct Publication {
    mapped: Option<SocketAddr>,
    /// Where this node believes that it is, and how many peers have reached and missed it there.
    address: Option<NodeAddress>,
    reached: usize,
    missed: usize,
    pub(super) record: Option<Record>,
}

impl Publication {
    /// A tie counts, since a relay that is not needed does no harm.
    pub(super) fn needs_relay(&self) -> bool {
        self.missed > 0 && self.missed >= self.reached
    }
}

impl Core {
    /// Sets the address at which a gateway forwards to this node.
    pub fn set_mapped(&mut self, address: Option<SocketAddr>) {
        self.publication.mapped = address;
    }

    /// This node's address, if peers have tried it and none has reached it.
    pub fn unreachable_address(&self) -> Option<&NodeAddress> {
        let Publication { address, reached, missed, .. } = &self.publication;
        address.as_ref().filter(|_| *reached == 0 && *missed > 0)
    }

    /// The peers that see this node, with where they see it. Public peers are believed before private ones, which
    /// may be on this side of a NAT.
    fn observers(&self) -> Vec<(PeerId, &Neighbour, IpAddr)> {
        let direct = self.speakers().filter(|(_, neighbour, _)| !neighbour.is_relayed);
        let mut all =
            Vec::from_iter(direct.filter_map(|(id, it, greeting)| Some((id, it, greeting.observed?))));
        if all.iter().any(|(_, neighbour, _)| is_routable(neighbour.remote.ip())) {
            all.retain(|(_, neighbour, _)| is_routable(neighbour.remote.ip()));
        }
        all
    }

    /// The IP address with the most votes. Each network has one, and two more if this node chose to dial it.
    fn observed_ip(&self) -> Option<IpAddr> {
        let mut votes = BTreeMap::<IpAddr, BTreeSet<(Network, u8)>>::new();
        for (_, neighbour, ip) in self.observers() {
            let weight = if neighbour.is_outbound { 3 } else { 1 };
            votes.entry(ip).or_default().extend((0..weight).map(|vote| (neighbour.network, vote)));
        }
        votes.into_iter().max_by_key(|(ip, votes)| (votes.len(), ip.is_ipv4())).map(|(ip, _)| ip)
    }

    fn own_address(&self) -> Option<NodeAddress> {
        let mapped = self.publication.mapped;
        if let Some((host, port)) = &self.settings.external_address {
            return NodeAddress::at(self.own_id, &format!("{host}:{port}")).ok();
        }
        let ip = self.observed_ip().or(mapped.map(|mapped| mapped.ip()))?;
        let port = mapped.map_or(self.settings.port, |mapped| mapped.port());
        Some(NodeAddress::new(self.own_id, SocketAddr::new(ip, port)))
    }

    /// The peers to ask for a probe of `ip`. A peer dials only the IP address that it sees.
    fn probers(&self, ip: IpAddr) -> Vec<PeerId> {
        let (mut peers, mut networks) = (self.observers(), BTreeSet::new());
        peers.sort_by_key(|(_, neighbour, _)| {
            (neighbour.probing.silences, !neighbour.is_outbound, neighbour.since)
        });
        peers.retain(|(_, neighbour, seen)| *seen == ip && networks.insert(neighbour.network));
        peers.into_iter().map(|(id, ..)| id).take(PROBERS).collect()
    }

    /// Asks for the probes that are due, and returns the answers so far.
    fn tend_probes(&mut self, socket: SocketAddr, now: Duration) -> Vec<bool> {
        let (port, mut answers) = (socket.port(), Vec::new());
        for id in self.probers(socket.ip()) {
            let Some(Neighbour { probing, .. }) = self.neighbours.get_mut(&id) else { continue };
            if probing.asked.replace(port) != Some(port) {
                (probing.answer, probing.next_ask) = (None, now);
            }
            answers.extend(probing.answer.map(|(is_reached, _)| is_reached));
            if now >= probing.next_ask {
                probing.silences = probing.silences.saturating_add(probing.is_awaited.into());
                (probing.is_awaited, probing.next_ask) = (true, now + PROBE_PATIENCE);
                self.send(id, &Message::Probe { port });
            }
        }
        answers
    }

    pub(super) fn hear_probed(&mut self, from: PeerId, port: u16, is_reached: bool, now: Duration) {
        let Some(Neighbour { probing, .. }) = self.neighbours.get_mut(&from) else { return };
        if probing.asked == Some(port) && std::mem::take(&mut probing.is_awaited) {
            let same = probing.answer.filter(|(earlier, _)| *earlier == is_reached);
            let repeats = same.map_or(0, |(_, repeats)| (repeats + 1).min(16));
            let pause = if is_reached { LONGEST_PROBE_PAUSE } else { FIRST_PROBE_PAUSE * (1 << repeats) };
            (probing.answer, probing.silences) = (Some((is_reached, repeats)), 0);
            probing.next_ask = now + pause.min(LONGEST_PROBE_PAUSE);
        }
    }

    /// Dials a peer that has asked for it.
    pub(super) fn probe(&mut self, id: PeerId, port: u16) {
        if let Some(neighbour) = self.neighbours.get_mut(&id).filter(|it| !it.is_relayed)
            && !std::mem::replace(&mut neighbour.probing.is_serving, true)
        {
            self.effects
                .push(Effect::Probe(NodeAddress::new(id, SocketAddr::new(neighbour.remote.ip(), port))));
        }
    }

    /// The outcome of an [`Effect::Probe`], or `None` if the router did not try.
    pub fn probed(&mut self, address: &NodeAddress, is_reached: Option<bool>) {
        if let Some(neighbour) = self.neighbours.get_mut(&address.id)
            && std::mem::take(&mut neighbour.probing.is_serving)
            && let Some(is_reached) = is_reached
        {
            self.send(address.id, &Message::Probed { port: address.port, is_reached });
        }
    }

    pub(super) fn tend_own_address(&mut self, now: Duration) {
        let address = self.own_address();
        let socket = address.as_ref().and_then(NodeAddress::socket);
        let answers = socket.map(|socket| self.tend_probes(socket, now)).unwrap_or_default();
        let publication = &mut self.publication;
        // The last answers stand while other peers are being asked about the same address.
        if !answers.is_empty() || publication.address != address {
            publication.reached = answers.iter().filter(|is_reached| **is_reached).count();
            publication.missed = answers.len() - publication.reached;
            publication.address = address;
        }
        if self.settings.publish_address {
            let address = self.publication.address.clone().filter(|_| self.unreachable_address().is_none());
            let relays = self.tend_reservations(now);
            self.publish(Ways { address, relays }, now);
        }
    }

    fn publish(&mut self, ways: Ways, now: Duration) {
        let is_due = |last: &Record| {
            let life = if last.ways == ways { RENEW_AFTER } else { SHORTEST_RECORD_LIFE };
            now >= Duration::from_millis(last.issued) + life
        };
        if ways != Ways::default() && self.publication.record.as_ref().is_none_or(is_due) {
            let record = Record::sign(&self.key, &self.settings.chain_id, now.as_millis() as u64, ways);
            self.publication.record = Some(record);
            self.neighbours.values_mut().for_each(|neighbour| neighbour.has_own_record = false);
        }
        // New peers get the record until enough have it, since the first ones may be few, or may have left.
        let Some(record) = self.publication.record.clone().filter(|record| record.is_current(now)) else {
            return;
        };
        let holders = self.neighbours.values().filter(|neighbour| neighbour.has_own_record).count();
        let count = FIRST_BRANCHES.saturating_sub(holders);
        let message = Message::Store { record: record.into(), budget: STORE_BUDGET / FIRST_BRANCHES as u32 };
        for id in self.next_hops(self.own_id, count, |_, neighbour| !neighbour.has_own_record) {
            self.neighbours.entry(id).and_modify(|neighbour| neighbour.has_own_record = true);
            self.send(id, &message);
        }
    }
}
