//! Discovery's state machine. This file keeps the peers, and hands their messages on.

mod allowances;
mod own_address;
mod relays;
mod routing;
#[cfg(test)]
mod tests;
mod wanted;

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use bytes::Bytes;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use troupe_messages::chain::{Invalid, PrivateKey};
use troupe_messages::peer::networks::{is_routable, network};
use troupe_messages::peer::{Peer, PeerId};
use troupe_messages::router::NodeAddress;

use self::allowances::Allowances;
use self::own_address::{Probing, Publication};
use self::relays::Reservation;
use self::routing::Asker;
use self::wanted::Wanted;
use crate::Settings;
use crate::table::{Network, Table};
use crate::wire::Message;

const SWEEP_INTERVAL: Duration = Duration::from_secs(60);

/// What the core wants done.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// Send on the shared channel.
    Send(PeerId, Bytes),
    /// Dial, and call [`Core::dialled`] afterwards.
    Dial(NodeAddress),
    /// The same, through the relay at this address.
    DialThrough(PeerId, SocketAddr),
    /// Find out whether this peer answers there, and tell [`Core::probed`].
    Probe(NodeAddress),
    /// Carry connections to this peer.
    CarryFor(PeerId),
    /// Take the connection that the relay at this address holds under this token.
    TakeFrom(SocketAddr, [u8; 20]),
}

/// What a peer has said of itself and of this node.
struct Greeting {
    observed: Option<IpAddr>,
    is_relay: bool,
}

struct Neighbour {
    remote: SocketAddr,
    network: Network,
    is_outbound: bool,
    is_relayed: bool,
    since: Duration,
    /// `None` for CometBFT, and for an earlier release.
    greeting: Option<Greeting>,
    probing: Probing,
    reservation: Reservation,
    /// Whether it has been sent this node's present record.
    has_own_record: bool,
}

/// Discovery as a state machine. Call [`Core::tend`] about once a second, and [`Core::take_effects`] after each call
/// of anything.
///
/// Every `now` is the time since the Unix epoch, and never falls. Of a [`Peer`], only its description is read.
pub struct Core {
    settings: Settings,
    key: PrivateKey,
    own_id: PeerId,
    random: Xoshiro256PlusPlus,
    neighbours: BTreeMap<PeerId, Neighbour>,
    allowances: Allowances,
    table: Table,
    /// Who waits for each node's record.
    askers: BTreeMap<PeerId, Vec<Asker>>,
    wanted: BTreeMap<PeerId, Wanted>,
    publication: Publication,
    next_sweep: Duration,
    effects: Vec<Effect>,
}

impl Core {
    /// A core with an empty table. The same `seed` and inputs give the same effects.
    pub fn new(settings: Settings, node_key: PrivateKey, seed: u64) -> Self {
        let own_id = PeerId::from(&node_key.public_key());
        let mut core = Self {
            key: node_key,
            own_id,
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            neighbours: BTreeMap::new(),
            allowances: Allowances::default(),
            table: Table::new(own_id),
            askers: BTreeMap::new(),
            wanted: BTreeMap::new(),
            publication: Publication::default(),
            next_sweep: Duration::ZERO,
            effects: Vec::new(),
            settings,
        };
        core.settings.wanted.clone().into_iter().for_each(|id| core.want(id));
        core
    }

    /// Records that a peer is connected, in place of any earlier connection of that node.
    pub fn up(&mut self, peer: &Peer, now: Duration) {
        let (id, remote) = (peer.id(), peer.remote());
        let neighbour = Neighbour {
            remote,
            network: match remote.ip() {
                ip if peer.is_relayed() => Network::Relayed(ip),
                ip if is_routable(ip) => Network::Public(network(ip)),
                _ => Network::Private(id),
            },
            is_outbound: peer.is_outbound(),
            is_relayed: peer.is_relayed(),
            since: now,
            greeting: None,
            probing: Probing::default(),
            reservation: Reservation::None,
            has_own_record: false,
        };
        self.neighbours.insert(id, neighbour);
        self.greet(id, false);
    }

    /// A peer's connection has ended.
    pub fn down(&mut self, id: PeerId) {
        self.neighbours.remove(&id);
    }

    /// Takes a peer's message. An error means that the peer broke the protocol.
    pub fn receive(&mut self, from: PeerId, bytes: &[u8], now: Duration) -> Result<(), Invalid> {
        let Some(network) = self.neighbours.get(&from).map(|neighbour| neighbour.network) else {
            return Ok(());
        };
        let Some(message) = Message::decode(bytes)? else { return Ok(()) };
        match message {
            Message::Hello { is_answer, observed, is_relay } => {
                self.hear_hello(from, is_answer, Greeting { observed, is_relay })
            }
            Message::Store { record, budget } => {
                if let Some(budget) = self.allowances.receive(network, budget, now) {
                    return self.hear_record(from, network, *record, budget, now);
                }
            }
            Message::Find { id, newer_than, budget } => {
                if let Some(budget) = self.allowances.receive(network, budget, now) {
                    self.find(id, Asker { id: from, newer_than, budget, at: now });
                }
            }
            Message::Probe { port } if self.allowances.may_ask_a_favour(network, now) => {
                self.probe(from, port)
            }
            Message::Probed { port, is_reached } => self.hear_probed(from, port, is_reached, now),
            Message::Reserve if self.allowances.may_ask_a_favour(network, now) => self.hear_reserve(from),
            Message::Reserved(is_granted) => self.hear_reserved(from, is_granted),
            Message::Incoming(token) => self.hear_incoming(from, token),
            Message::Probe { .. } | Message::Reserve => {}
        }
        Ok(())
    }

    /// Does what time has made due.
    pub fn tend(&mut self, now: Duration) {
        self.allowances.forget_full(now);
        self.forget_askers(now);
        if now >= self.next_sweep {
            self.next_sweep = now + SWEEP_INTERVAL;
            self.table.drop_expired(now);
        }
        self.tend_own_address(now);
        self.tend_wanted(now);
    }

    /// Every effect since the last call.
    pub fn take_effects(&mut self) -> Vec<Effect> {
        std::mem::take(&mut self.effects)
    }

    fn send(&mut self, to: PeerId, message: &Message) {
        self.effects.push(Effect::Send(to, message.encode()));
    }

    fn greet(&mut self, id: PeerId, is_answer: bool) {
        let observed = self.neighbours.get(&id).filter(|it| !it.is_relayed).map(|it| it.remote.ip());
        self.send(id, &Message::Hello { is_answer, observed, is_relay: self.settings.is_relay });
    }

    fn hear_hello(&mut self, from: PeerId, is_answer: bool, greeting: Greeting) {
        let Some(neighbour) = self.neighbours.get_mut(&from) else { return };
        neighbour.greeting = Some(greeting);
        if !is_answer {
            // The peer's actor has just started, with an empty table.
            neighbour.has_own_record = false;
            self.greet(from, true);
        }
    }

    /// The peers that speak this protocol.
    fn speakers(&self) -> impl Iterator<Item = (PeerId, &Neighbour, &Greeting)> {
        self.neighbours
            .iter()
            .filter_map(|(id, neighbour)| Some((*id, neighbour, neighbour.greeting.as_ref()?)))
    }
}
