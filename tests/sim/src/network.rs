//! What happens to a message between two routers.
//!
//! A real connection loses and reorders nothing while it lasts. This one does both to gossip, which safety
//! must not depend on. Progress may: a connection that lost something ends when the network heals.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use parking_lot::Mutex;
use prost::Message;
use rand::{RngExt, SeedableRng};
use tokio::sync::{Notify, mpsc};
use tokio::time::Instant;
use troupe_messages::chain::{Vote, VoteKind};
use troupe_proto::comet::consensus::{self as pb, message::Sum};
use troupe_proto::extra::{CONSENSUS_CHANNEL, Consensus, ConsensusEnvelope};

use crate::links::{self, Links};
use crate::router::Call;
use crate::weather::{Subject, Topic, Weather};
use crate::world::Shared;
use crate::{Dice, byzantine};

pub(crate) const DATA: u8 = 0x21;
const VOTES: u8 = 0x22;
pub(crate) const TXS: u8 = 0x30;
/// Consensus, the mempool and evidence. The other channels hold requests and their answers.
const GOSSIP: RangeInclusive<u8> = 0x20..=0x38;

#[derive(Default)]
struct Flight {
    /// By time of arrival, and then of sending.
    messages: BTreeMap<(Instant, u64), (u8, Bytes)>,
    last_arrival: BTreeMap<u8, Instant>,
    has_lost: bool,
    ends_at: Option<Instant>,
}

/// One direction of a connection.
pub(crate) struct Pipe {
    pub(crate) from: usize,
    pub(crate) to: usize,
    flight: Mutex<Flight>,
    changed: Notify,
}

impl Pipe {
    /// The next message, or `None` once the connection has ended.
    pub(crate) async fn receive(&self) -> Option<(u8, Bytes)> {
        loop {
            let due = {
                let mut flight = self.flight.lock();
                let next = flight.messages.first_key_value().map(|((at, _), _)| *at);
                let due = next.into_iter().chain(flight.ends_at).min();
                if due.is_some_and(|due| due <= Instant::now()) {
                    return flight.messages.pop_first().filter(|_| due == next).map(|(_, message)| message);
                }
                due
            };
            match due {
                Some(due) => _ = tokio::time::timeout_at(due, self.changed.notified()).await,
                None => self.changed.notified().await,
            }
        }
    }

    pub(crate) fn end(&self, after: Duration) {
        self.flight.lock().ends_at.get_or_insert(Instant::now() + after);
        self.changed.notify_one();
    }
}

pub(crate) struct Network {
    dice: Dice,
    pub(crate) weather: Weather,
    /// By seat: where its router takes calls.
    pub(crate) doors: Vec<Option<mpsc::UnboundedSender<Call>>>,
    /// By seat: its share of each link's delay.
    distances: Vec<Duration>,
    pipes: Vec<Arc<Pipe>>,
    /// Where the network is a wide-area one.
    pub(crate) links: Option<Links>,
    pub(crate) sent: u64,
    /// The compact blocks, the answers that completed one, and the times that one was given up.
    pub(crate) compact: [u64; 3],
    pub(crate) digest: blake3::Hasher,
}

pub(crate) fn extra_of(channel: u8, bytes: &Bytes) -> Option<Consensus> {
    (channel == CONSENSUS_CHANNEL).then(|| ConsensusEnvelope::decode(bytes.clone()).ok()?.message)?
}

fn study(channel: u8, bytes: &Bytes) -> (Option<Subject>, Option<Vote>) {
    let decoded = matches!(channel, DATA | VOTES).then(|| pb::Message::decode(bytes.clone()).ok()?.sum);
    let of_block = |height: i64, round: i32| (Some((Topic::Block, height as u64, round as u32)), None);
    match decoded.flatten() {
        Some(Sum::Proposal(pb::Proposal { proposal: Some(proposal) })) => {
            of_block(proposal.height, proposal.round)
        }
        Some(Sum::BlockPart(part)) => of_block(part.height, part.round),
        Some(Sum::Vote(pb::Vote { vote: Some(vote) })) => {
            Vote::from_proto(vote).map_or((None, None), |vote| {
                let topic = if vote.kind == VoteKind::Prevote { Topic::Prevote } else { Topic::Precommit };
                (Some((topic, vote.height, vote.round)), Some(vote))
            })
        }
        _ => match extra_of(channel, bytes) {
            Some(Consensus::Compact(block)) => {
                block.proposal.map_or((None, None), |it| of_block(it.height, it.round))
            }
            _ => (None, None),
        },
    }
}

impl Network {
    pub(crate) fn new(seed: u64, seats: usize) -> Self {
        let mut dice = Dice::seed_from_u64(seed ^ 0x006e_6574);
        Self {
            distances: (0..seats).map(|_| Duration::from_millis(dice.random_range(1..20))).collect(),
            dice,
            weather: Weather::Calm,
            doors: vec![None; seats],
            pipes: Vec::new(),
            links: None,
            sent: 0,
            compact: [0; 3],
            digest: blake3::Hasher::new(),
        }
    }

    pub(crate) fn latency(&self, from: usize, to: usize) -> Duration {
        let local = self.distances[from] + self.distances[to];
        if self.links.is_some() { local / 2 + links::between_regions(from, to) } else { local }
    }

    pub(crate) fn lay_pipe(&mut self, from: usize, to: usize) -> Arc<Pipe> {
        self.pipes.retain(|pipe| Arc::strong_count(pipe) > 1);
        self.pipes.push(Arc::new(Pipe { from, to, flight: Mutex::default(), changed: Notify::new() }));
        Arc::clone(&self.pipes[self.pipes.len() - 1])
    }

    pub(crate) fn heal(&mut self) {
        self.weather = Weather::Calm;
        self.pipes
            .iter()
            .filter(|pipe| pipe.flight.lock().has_lost)
            .for_each(|pipe| pipe.end(Duration::ZERO));
    }

    pub(crate) fn carry(&mut self, shared: &Shared, pipe: &Pipe, channel: u8, bytes: Bytes) {
        let (from, to, machine) = (pipe.from, pipe.to, &shared.machines[pipe.from]);
        if !machine.is_on() {
            return;
        }
        let (subject, vote) = study(channel, &bytes);
        let own = vote.filter(|vote| shared.audit.lock().key_of(vote) == Some(shared.plan.seats[from].key));
        if let Some(vote) = &own {
            let mut audit = shared.audit.lock();
            audit.voted(vote);
            audit.require(machine.is_sign_state_durable(), || {
                format!("durability: node {from} sent a vote before syncing its sign state")
            });
        }
        let (is_gossip, mut flight) = (GOSSIP.contains(&channel), pipe.flight.lock());
        for (channel, bytes) in
            byzantine::tamper(shared, (from, to), (channel, bytes), own.as_ref(), &mut self.dice)
        {
            if self.weather.blocks(from, to) || (is_gossip && self.weather.loses(to, subject, &mut self.dice))
            {
                flight.has_lost = true;
                continue;
            }
            let mut arrival = Instant::now() + self.latency(from, to) + self.weather.delay(&mut self.dice);
            let last = flight.last_arrival.get(&channel).copied().unwrap_or(arrival);
            if arrival < last && is_gossip && self.dice.random_ratio(1, 4) {
                flight.has_lost = true;
            } else {
                arrival = arrival.max(last);
                flight.last_arrival.insert(channel, arrival);
            }
            self.sent += 1;
            match extra_of(channel, &bytes) {
                Some(Consensus::Compact(_)) => self.compact[0] += 1,
                Some(Consensus::Rest(_)) => self.compact[1] += 1,
                Some(Consensus::UseParts(_)) => self.compact[2] += 1,
                _ => {}
            }
            let micros = (arrival - shared.origin).as_micros() as u64;
            self.digest.update(&micros.to_le_bytes()).update(&[from as u8, to as u8, channel]).update(&bytes);
            flight.messages.insert((arrival, self.sent), (channel, bytes));
        }
        pipe.changed.notify_one();
    }
}
