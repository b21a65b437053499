//! Looks nodes up by id in a large network. Each node is only discovery's state machine, since a thousand whole ones
//! would not fit.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use prost::Message;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use troupe_discovery::{Core, Effect, Settings};
use troupe_messages::chain::{KeyKind, PublicKey};
use troupe_messages::peer::{NodeInfo, Peer, PeerId};
use troupe_proto::discovery::{Envelope, Kind, Record, Store};

use crate::Dice;
use crate::plan::{CHAIN_ID, key_of};

/// CometBFT's default. With those that dial in, a node has about twice as many peers.
const DIALS: usize = 10;
const PORT: u16 = 26656;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Conduct {
    Honest,
    /// It greets its peers, and passes nothing on.
    Silent,
    /// It passes nothing on either. It answers a request with the first record that it saw of that node, or with a
    /// forgery, and tells its peers a false address of theirs.
    Liar,
}

struct Node {
    core: Core,
    id: PeerId,
    conduct: Conduct,
    /// Rises when the node moves.
    host: u8,
    peers: BTreeSet<usize>,
}

/// How the look-ups went.
#[derive(Clone, Copy, Debug)]
pub struct LookUps {
    /// The share of them that gave the node's present address at the first attempt.
    pub success: f64,
    /// How many hops a request took, on average, to the nearest node that had the answer.
    pub hops: f64,
    /// The messages of one look-up, on average.
    pub messages: f64,
}

struct Overlay {
    nodes: Vec<Node>,
    seats: BTreeMap<PeerId, usize>,
    /// The sender, the receiver, the message, and how many messages led to it.
    in_flight: VecDeque<(usize, usize, Bytes, u32)>,
    /// The first record that the liars saw of each node.
    oldest: BTreeMap<PeerId, Store>,
    /// The seat, the node that it dialled at the right address, and how many messages led to that.
    dials: Vec<(usize, PeerId, u32)>,
    messages: u64,
    now: Duration,
}

fn kind_of(message: &Bytes) -> Option<Kind> {
    Envelope::decode(message.clone()).ok()?.body?.kind
}

impl Overlay {
    fn new(seed: u64, size: usize, dice: &mut Dice) -> Self {
        let node = |seat: usize| {
            let mut settings = Settings::default();
            (settings.chain_id, settings.port, settings.publish_address) = (CHAIN_ID.into(), PORT, true);
            let key = key_of("node", seed, seat);
            let conduct = [Conduct::Silent, Conduct::Liar].get(seat % 10).copied().unwrap_or(Conduct::Honest);
            let id = PeerId::from(&key.public_key());
            Node {
                core: Core::new(settings, key, dice.random()),
                id,
                conduct,
                host: 1,
                peers: BTreeSet::new(),
            }
        };
        let nodes: Vec<Node> = (0..size).map(node).collect();
        Self {
            seats: nodes.iter().zip(0..).map(|(node, seat)| (node.id, seat)).collect(),
            nodes,
            in_flight: VecDeque::new(),
            oldest: BTreeMap::new(),
            dials: Vec::new(),
            messages: 0,
            now: Duration::from_secs(1_000_000),
        }
    }

    fn socket(&self, seat: usize) -> SocketAddr {
        ([20 + (seat >> 8) as u8, seat as u8, 0, self.nodes[seat].host], PORT).into()
    }

    fn connect(&mut self, seat: usize, dice: &mut Dice) {
        for _ in 0..DIALS {
            let other = dice.random_range(0..self.nodes.len());
            if other == seat || !self.nodes[seat].peers.insert(other) {
                continue;
            }
            self.nodes[other].peers.insert(seat);
            for (own, peer) in [(seat, other), (other, seat)] {
                let peer = Peer::new(
                    self.nodes[peer].id,
                    NodeInfo::default(),
                    self.socket(peer),
                    own == seat,
                    vec![],
                );
                self.nodes[own].core.up(&peer, self.now);
                self.perform(own, 0);
            }
        }
    }

    fn relocate(&mut self, seat: usize, dice: &mut Dice) {
        for other in std::mem::take(&mut self.nodes[seat].peers) {
            let ids = [self.nodes[seat].id, self.nodes[other].id];
            self.nodes[other].peers.remove(&seat);
            self.nodes[other].core.down(ids[0]);
            self.nodes[seat].core.down(ids[1]);
        }
        self.nodes[seat].host += 1;
        self.connect(seat, dice);
    }

    fn perform(&mut self, seat: usize, depth: u32) {
        for effect in self.nodes[seat].core.take_effects() {
            match effect {
                Effect::Send(to, mut message) => {
                    if self.nodes[seat].conduct == Conduct::Liar
                        && let Some(Kind::Hello(mut hello)) = kind_of(&message)
                    {
                        hello.observed = "66.6.6.6".into();
                        message = Kind::Hello(hello).into_message();
                    }
                    self.in_flight.push_back((seat, self.seats[&to], message, depth + 1));
                }
                Effect::Dial(address) => {
                    if address.socket() == Some(self.socket(self.seats[&address.id])) {
                        self.dials.push((seat, address.id, depth));
                    }
                    self.nodes[seat].core.dialled(address.id, self.now);
                }
                Effect::Probe(address) => {
                    self.nodes[seat].core.probed(&address, Some(true));
                    self.perform(seat, depth);
                }
                _ => {}
            }
        }
    }

    fn lie(&mut self, (from, to): (usize, usize), message: &Bytes, depth: u32) {
        match kind_of(message) {
            Some(Kind::Store(store)) => {
                let record = Record::decode(store.record.clone()).unwrap_or_default();
                let key = PublicKey::new(KeyKind::Ed25519, &record.key);
                key.into_iter()
                    .for_each(|key| _ = self.oldest.entry(PeerId::from(&key)).or_insert(store.clone()));
            }
            Some(Kind::Find(find)) => {
                let known = find.id[..].try_into().ok().and_then(|id| self.oldest.get(&PeerId(id)));
                let Some(mut store) = known.cloned() else { return };
                if from % 2 == 0 {
                    let mut record = Record::decode(store.record).unwrap_or_default();
                    (record.issued, record.address) = (self.now.as_millis() as u64, "66.6.6.6:1".into());
                    store.record = record.encode_to_vec().into();
                }
                store.budget = 1;
                self.in_flight.push_back((to, from, Kind::Store(store).into_message(), depth + 1));
            }
            _ => {}
        }
    }

    /// Delivers every message. A forger is not banned, which is the harder case.
    fn settle(&mut self) {
        while let Some((from, to, message, depth)) = self.in_flight.pop_front() {
            self.messages += 1;
            match self.nodes[to].conduct {
                Conduct::Honest => {
                    let sender = self.nodes[from].id;
                    let _only_liars_break_the_rules = self.nodes[to].core.receive(sender, &message, self.now);
                    self.perform(to, depth);
                }
                Conduct::Liar => self.lie((from, to), &message, depth),
                Conduct::Silent => {}
            }
        }
    }

    fn tend(&mut self, seat: usize, pause: Duration) {
        self.now += pause;
        self.nodes[seat].core.tend(self.now);
        self.perform(seat, 0);
        self.settle();
    }
}

/// Of `size` nodes, a tenth lie and a tenth are silent. The others publish their addresses, a tenth of those move,
/// and then `count` of them each look up one that is no peer of theirs.
pub fn look_up(seed: u64, size: usize, count: usize) -> LookUps {
    const PAUSE: Duration = Duration::from_millis(100);
    let dice = &mut Dice::seed_from_u64(seed);
    let mut overlay = Overlay::new(seed, size, dice);
    (0..size).for_each(|seat| overlay.connect(seat, dice));
    overlay.settle();
    let mut honest: Vec<usize> =
        (0..size).filter(|seat| overlay.nodes[*seat].conduct == Conduct::Honest).collect();
    honest.iter().for_each(|seat| overlay.tend(*seat, PAUSE));
    honest.shuffle(dice);
    for &seat in &honest[..honest.len() / 10] {
        overlay.relocate(seat, dice);
        overlay.settle();
        overlay.tend(seat, PAUSE * 20);
    }
    let (mut hops, mut messages, mut done) = (Vec::new(), 0, 0);
    for &seat in honest.iter().take(count) {
        let is_far = |other: &&usize| **other != seat && !overlay.nodes[seat].peers.contains(other);
        let Some(&&other) = Vec::from_iter(honest.iter().filter(is_far)).choose(dice) else { continue };
        let id = overlay.nodes[other].id;
        // Whatever else is due goes first, so that only the look-up is counted.
        overlay.tend(seat, PAUSE);
        overlay.nodes[seat].core.want(id);
        overlay.messages = 0;
        overlay.tend(seat, Duration::ZERO);
        // An answer goes back by the way that the request came.
        hops.extend(
            overlay.dials.drain(..).find(|dial| (dial.0, dial.1) == (seat, id)).map(|dial| dial.2 / 2),
        );
        (messages, done) = (messages + overlay.messages, done + 1);
    }
    LookUps {
        success: hops.len() as f64 / f64::from(done),
        hops: f64::from(hops.iter().sum::<u32>()) / hops.len() as f64,
        messages: messages as f64 / f64::from(done),
    }
}
