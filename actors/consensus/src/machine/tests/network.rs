//! Machines joined by the real gossip and wire format, on virtual time, with faults drawn from a seed.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use troupe_messages::chain::{Height, PART_BYTES, Round, Timestamp, VoteKind};
use troupe_messages::testing::TestChain;

use super::node::Node;
use crate::Timing;
use crate::gossip::wire::Message;
use crate::gossip::{Heard, Need, Outgoing, Pace, PeerState};
use crate::machine::{Input, Request};

/// Until this many milliseconds, messages are lost or late and nodes crash.
const CHAOS_ENDS: u64 = 120_000;
const DEADLINE: u64 = CHAOS_ENDS + 300_000;
const TICK: u64 = 2000;
const HEIGHTS_AFTER_CHAOS: Height = 3;

enum Happening {
    Message {
        from: usize,
        bytes: Bytes,
    },
    /// For the machine of this generation only.
    Answer(u64, Request),
    Tick,
}

struct Member {
    node: Node,
    peers: BTreeMap<usize, PeerState>,
    generation: u64,
    is_honest: bool,
}

#[derive(Debug, Default)]
struct Seen {
    lost_proposals: u32,
    crashes: u32,
    later_rounds: u32,
    locks_carried: u32,
    equivocations: usize,
}

struct Network {
    members: Vec<Member>,
    agenda: BTreeMap<(u64, u64), (usize, Happening)>,
    /// When each channel of each link is next free, which keeps it in order.
    busy_until: BTreeMap<(usize, usize, u8), u64>,
    /// Whether a node misses a round's proposal, whoever relays it.
    deaf: BTreeMap<(usize, Height, Round), bool>,
    now: u64,
    count: u64,
    rng: StdRng,
}

impl Network {
    /// The first `twins` validators run twice with one key, each copy talking to half of the others.
    fn new(validators: u8, twins: usize, seed: u64) -> Self {
        let chain = TestChain::new(validators, 3);
        let keys: Vec<usize> = (0..validators as usize).chain(0..twins).collect();
        let side = |place: usize| (keys[place] < twins).then_some(usize::from(place >= validators as usize));
        let are_linked = |a: usize, b: usize| match (side(a), side(b)) {
            (Some(one), Some(other)) => one == other,
            (Some(side), None) => b % 2 == side,
            (None, Some(side)) => a % 2 == side,
            (None, None) => true,
        };
        let member = |(place, key): (usize, &usize)| {
            let mut node = Node::new(&chain, *key, Timing::default());
            (node.name, node.block_bytes) =
                (format!("node {place}"), if place == 1 { 2 * PART_BYTES } else { 0 });
            let peers = (0..keys.len()).filter(|peer| *peer != place && are_linked(place, *peer));
            Member {
                node,
                peers: peers.map(|peer| (peer, PeerState::new(peer as u32))).collect(),
                generation: 0,
                is_honest: *key >= twins,
            }
        };
        let members = keys.iter().enumerate().map(member).collect();
        Self {
            members,
            agenda: BTreeMap::new(),
            busy_until: BTreeMap::new(),
            deaf: BTreeMap::new(),
            now: 0,
            count: 0,
            rng: StdRng::seed_from_u64(seed),
        }
    }

    fn time(&self) -> Timestamp {
        Timestamp::from_unix_nanos(0).plus(Duration::from_millis(self.now))
    }

    fn schedule(&mut self, at: u64, place: usize, happening: Happening) {
        self.count += 1;
        self.agenda.insert((at, self.count), (place, happening));
    }

    fn by_chance(&mut self, chance: f64) -> bool {
        self.now < CHAOS_ENDS && self.rng.random_bool(chance)
    }

    fn send(&mut self, from: usize, to: usize, message: &Message, seen: &mut Seen) {
        if let Message::Proposal(proposal) = message {
            let is_deaf = self.by_chance(0.3);
            if *self.deaf.entry((to, proposal.height, proposal.round)).or_insert(is_deaf) {
                return seen.lost_proposals += 1;
            }
        }
        let is_late = matches!(message, Message::Vote(_)) && self.by_chance(1.5 / self.members.len() as f64);
        let delay = self.rng.random_range(1..if is_late { 6000 } else { 30 });
        let free = self.busy_until.entry((from, to, message.channel())).or_default();
        *free = (self.now + delay).max(*free);
        let at = *free;
        self.schedule(at, to, Happening::Message { from, bytes: message.encode() });
    }

    fn ask(&mut self, place: usize, requests: Vec<Request>) {
        for request in requests {
            let delay = if let Request::Timer(.., delay) = request {
                delay.as_millis() as u64
            } else {
                self.rng.random_range(0..10)
            };
            self.schedule(
                self.now + delay,
                place,
                Happening::Answer(self.members[place].generation, request),
            );
        }
    }

    fn open(&mut self, place: usize, crashed: bool) {
        let time = self.time();
        let Member { node, peers, generation, .. } = &mut self.members[place];
        *generation += 1;
        let requests = node.open(time, crashed);
        for peer_state in peers.values_mut().filter(|_| crashed) {
            *peer_state = PeerState::default();
            peer_state.assume_level_with(&node.machine);
            peer_state.start_over();
        }
        self.ask(place, requests);
    }

    fn happen(&mut self, place: usize, happening: Happening, seen: &mut Seen) {
        let time = self.time();
        let Member { node, peers, generation, .. } = &mut self.members[place];
        let mut outgoing = Vec::new();
        let input = match happening {
            Happening::Answer(_, Request::Timer(round, wait, _)) if matches!(happening, Happening::Answer(of, _) if of == *generation) => {
                Some(Input::Elapsed(round, wait))
            }
            Happening::Answer(of, request) => (of == *generation).then(|| node.answer(request)).flatten(),
            Happening::Message { from, bytes } => match peers
                .get_mut(&from)
                .unwrap()
                .hear(Message::decode(bytes).unwrap(), &node.machine)
                .unwrap()
            {
                Heard::Input(input) => Some(input),
                Heard::Answer(message) => {
                    outgoing.push((from, ordinary(message)));
                    None
                }
                Heard::Nothing | Heard::Compact(_) | Heard::Rest(..) => None,
            },
            Happening::Tick => {
                for (peer, peer_state) in peers.iter_mut() {
                    outgoing.extend(
                        peer_state
                            .tick(&node.machine)
                            .unwrap_or_default()
                            .into_iter()
                            .map(|claim| (*peer, claim)),
                    );
                }
                None
            }
        };
        let requests = input.map(|input| node.feed(&input, time)).unwrap_or_default();
        let signs =
            |request: &&Request| matches!(request, Request::SignVote(vote) if vote.kind == VoteKind::Prevote);
        let carries_lock = node.machine.locked().is_some_and(|(round, _)| round < node.machine.round());
        seen.locks_carried += u32::from(carries_lock && requests.iter().any(|request| signs(&request)));
        for (peer, peer_state) in peers {
            outgoing.extend(gossip(peer_state, node, time).into_iter().map(|message| (*peer, message)));
        }
        outgoing.iter().for_each(|(to, message)| self.send(place, *to, message, seen));
        self.ask(place, requests);
    }

    fn honest(&self) -> impl Iterator<Item = &Node> {
        self.members.iter().filter(|member| member.is_honest).map(|member| &member.node)
    }

    /// Runs until every honest node is some blocks past where the chaos left the chain.
    fn run(mut self, seed: u64, seen: &mut Seen) {
        for place in 0..self.members.len() {
            self.open(place, true);
            (0..DEADLINE / TICK)
                .for_each(|tick| self.schedule(tick * TICK + place as u64, place, Happening::Tick));
        }
        let mut goal = None;
        while goal.is_none_or(|goal| self.honest().any(|node| node.machine.height() <= goal)) {
            let ((at, _), (place, happening)) = self.agenda.pop_first().unwrap();
            assert!(at < DEADLINE - TICK, "seed {seed}: no progress");
            self.now = at;
            let may_crash = matches!(happening, Happening::Answer(..));
            self.happen(place, happening, seen);
            let crashed = may_crash && self.by_chance(0.01);
            seen.crashes += u32::from(crashed);
            if crashed || self.members[place].node.is_done_with_height() {
                self.open(place, crashed);
            }
            if at >= CHAOS_ENDS && goal.is_none() {
                goal = self.honest().map(|node| node.machine.height() + HEIGHTS_AFTER_CHAOS).max();
            }
        }
        let longest = &self.honest().max_by_key(|node| node.chain.len()).unwrap().chain;
        seen.later_rounds += longest.iter().filter(|(_, commit, _)| commit.round > 0).count() as u32;
        for node in self.honest() {
            assert!(
                node.chain.iter().zip(longest).all(|(own, other)| own.0.id() == other.0.id()),
                "seed {seed}: a fork"
            );
            assert!(
                node.conflicts.iter().all(|vote| !self.members[vote.validator_index as usize].is_honest),
                "seed {seed}"
            );
            seen.equivocations += node.conflicts.len();
        }
    }
}

fn ordinary(message: Outgoing) -> Message {
    let Outgoing::Ordinary(message) = message else { panic!("no peer here has said hello") };
    message
}

fn gossip(peer_state: &mut PeerState, node: &Node, time: Timestamp) -> Vec<Message> {
    let machine = &node.machine;
    match peer_state.need(machine) {
        Some(Need::Commit(height)) => peer_state.supply_decision(node.stored_decision(height).unwrap()),
        Some(Need::Block(height)) => peer_state.supply_block(node.chain[height as usize - 1].0.clone()),
        None => {}
    }
    let mut pace = Pace::default();
    pace.start(time);
    let mut messages: Vec<Message> = std::iter::from_fn(|| peer_state.next_news(machine, &pace)).collect();
    messages.extend(peer_state.corrections(machine));
    messages.extend(std::iter::from_fn(|| {
        peer_state.next_vote(machine, &pace).or_else(|| peer_state.next_data(machine, &pace).map(ordinary))
    }));
    messages
}

fn agree(validators: u8, twins: usize, seeds: u64) {
    let mut seen = Seen::default();
    (0..seeds).for_each(|seed| Network::new(validators, twins, seed).run(seed, &mut seen));
    println!("{seen:?}");
    assert!(
        seen.lost_proposals > 0 && seen.crashes > 0 && seen.later_rounds > 0 && seen.locks_carried > 0,
        "{seen:?}"
    );
    assert_eq!(seen.equivocations > 0, twins > 0, "{seen:?}");
}

#[test]
fn four_honest_validators_agree() {
    agree(4, 0, 4);
}

#[test]
fn four_validators_agree_though_one_equivocates() {
    agree(4, 1, 6);
}

#[test]
fn seven_validators_agree_though_two_equivocate() {
    agree(7, 2, 2);
}
