//! Moves messages between the state machine and the connections.

use std::time::Duration;

use actix::Context;
use bytes::Bytes;
use troupe_messages::chain::{Invalid, Timestamp, Vote};
use troupe_messages::consensus::DATA_CHANNEL;
use troupe_messages::peer::{Peer, PeerEvent};
use troupe_messages::peer_manager::Conduct;
use troupe_messages::store::{Found, StoreReader};
use troupe_runtime::{Fault, because, describe, spawn, spawn_after};

use super::ConsensusActor;
use crate::gossip::wire::{Message, STATE_CHANNEL, VOTE_CHANNEL};
use crate::gossip::{Follower, Heard, Need};
use crate::machine::Decision;

/// A peer earns a good word for every so many votes and parts that it was first to bring.
const NEWS_PER_PRAISE: u32 = 1000;

pub(super) struct Neighbour {
    pub(super) peer: Peer,
    pub(super) follower: Follower,
    /// The channels whose queues are full.
    blocked: Vec<u8>,
    /// What is being read for it, or was last found missing.
    reading: Option<Need>,
    news: u32,
    /// How many block parts it has sent.
    pub(super) parts: u64,
}

impl Neighbour {
    /// For messages that may be lost, since each is only a hint or is sent again.
    fn hint(&self, message: &Message) {
        let _ = self.peer.try_send(message.channel(), message.encode());
    }

    /// Sends what `next` picks until the queue is full, and then waits for room.
    fn fill(
        &mut self,
        channel: u8,
        ctx: &mut Context<ConsensusActor>,
        mut next: impl FnMut(&mut Follower) -> Option<Message>,
    ) {
        if self.blocked.contains(&channel) {
            return;
        }
        while self.peer.has_room(channel) {
            let Some(message) = next(&mut self.follower) else { return };
            let _closed_meanwhile = self.peer.try_send(channel, message.encode());
        }
        self.blocked.push(channel);
        let peer = self.peer.clone();
        spawn(ctx, peer.room(channel), move |room, actor, ctx| {
            if let Some(neighbour) =
                actor.neighbours.iter_mut().find(|known| known.peer == peer && room.is_ok())
            {
                neighbour.blocked.retain(|blocked| *blocked != channel);
                actor.flush_soon(ctx);
            }
        });
    }
}

type Supply = Box<dyn FnOnce(&mut Follower) + Send>;

fn read(reader: &StoreReader, need: Need) -> Found<Supply> {
    Ok(match need {
        Need::Commit(height) => {
            reader.seen_commit(height)?.zip(reader.validators(height)?).map(|(commit, validators)| {
                let decision = Decision::from_commit(&commit, &validators);
                Box::new(move |follower: &mut Follower| follower.supply_decision(decision)) as Supply
            })
        }
        Need::Block(height) => reader
            .block(height)?
            .map(|block| Box::new(move |follower: &mut Follower| follower.supply_block(block)) as Supply),
    })
}

impl ConsensusActor {
    pub(super) fn meet_connected_peers(&self, ctx: &mut Context<Self>) {
        spawn(ctx, self.roles.router.peers(), |peers, actor, ctx| {
            // If the router is restarting, its peers are gone and the new ones will be announced.
            for peer in peers.unwrap_or_default() {
                if let Some(place) = actor.place_of(&peer, ctx) {
                    let follower = &mut actor.neighbours[place].follower;
                    follower.assume_level_with(&actor.machine);
                    follower.start_over();
                }
            }
            actor.flush_soon(ctx);
        });
    }

    fn place_of(&mut self, peer: &Peer, ctx: &mut Context<Self>) -> Option<usize> {
        let known = self.neighbours.iter().position(|known| known.peer == *peer);
        if known.is_some() || peer.is_closed() || !peer.has_channel(STATE_CHANNEL) {
            return known;
        }
        let follower = Follower::new(u32::from_le_bytes(std::array::from_fn(|index| peer.id().0[index])));
        self.neighbours.push(Neighbour {
            peer: peer.clone(),
            follower,
            blocked: Vec::new(),
            reading: None,
            news: 0,
            parts: 0,
        });
        spawn(ctx, peer.closed(), |(), actor, _| actor.neighbours.retain(|known| !known.peer.is_closed()));
        Some(self.neighbours.len() - 1)
    }

    pub(super) fn hear(&mut self, event: PeerEvent, ctx: &mut Context<Self>) -> Result<(), Fault> {
        let Some(place) = self.place_of(event.peer(), ctx) else { return Ok(()) };
        let PeerEvent::Received { peer, channel, bytes } = event else { return Ok(()) };
        let time = Timestamp::now();
        let outcome = self.listen(place, channel, bytes).and_then(|heard| match heard {
            Heard::Input(input) if !self.is_syncing => {
                Ok(self.machine.handle(&input, time)?.then_some(input))
            }
            Heard::Answer(answer) if !self.is_syncing => {
                self.neighbours[place].hint(&answer);
                Ok(None)
            }
            _ => Ok(None),
        });
        let change = outcome.unwrap_or_else(|why| {
            self.roles.peer_manager.report(&peer, Conduct::Misbehaved(format!("consensus: {why}")));
            None
        });
        let news = &mut self.neighbours[place].news;
        *news += u32::from(change.is_some());
        if *news == NEWS_PER_PRAISE {
            *news = 0;
            self.roles.peer_manager.report(&peer, Conduct::Useful);
        }
        self.follow_up(change.as_ref().map(|input| (input, time)), ctx)
    }

    fn listen(&mut self, place: usize, channel: u8, bytes: Bytes) -> Result<Heard, Invalid> {
        let size = bytes.len() as u64;
        let message = Message::decode(bytes)?;
        let (kind, height, round) = message.subject();
        describe(kind, height, Some(round));
        if matches!(message, Message::Step { .. } | Message::Collecting { .. }) {
            self.flush_cause = troupe_runtime::current();
        }
        if message.channel() != channel {
            return Ok(Heard::Nothing);
        }
        self.count_heard(place, &message, size);
        let Neighbour { peer, follower, .. } = &mut self.neighbours[place];
        let before = follower.height();
        let heard = follower.hear(message, &self.machine)?;
        if let Some(height) = follower.height().filter(|height| Some(*height) != before) {
            let event = || PeerEvent::Height(peer.clone(), height);
            let _ = self.roles.mempool.mailbox().tell(event().into());
            let _ = self.roles.evidence_pool.mailbox().tell(event().into());
            let _ = self.roles.block_pool.mailbox().tell(event().into());
        }
        Ok(heard)
    }

    /// Spares the peers sending a vote that this node has. They get the vote itself if they lack it.
    pub(super) fn tell_peers_of(&mut self, vote: &Vote) {
        if vote.height != self.machine.height() || self.neighbours.is_empty() {
            return;
        }
        let message = Message::HasVote((vote.height, vote.round, vote.kind), vote.validator_index).encode();
        for neighbour in &self.neighbours {
            let _only_a_hint = neighbour.peer.try_send(STATE_CHANNEL, message.clone());
        }
    }

    /// Gossips once the messages that already wait have been heard, which may show that less is needed.
    pub(super) fn flush_soon(&mut self, ctx: &mut Context<Self>) {
        if !self.neighbours.is_empty() && !std::mem::replace(&mut self.is_flush_due, true) {
            spawn_after(ctx, Duration::ZERO, |actor, ctx| {
                actor.is_flush_due = false;
                because(actor.flush_cause.take().or_else(troupe_runtime::current), || actor.flush(ctx));
            });
        }
    }

    /// Sends each peer what it lacks, as fast as its connection takes it.
    pub(super) fn flush(&mut self, ctx: &mut Context<Self>) {
        if self.is_syncing || self.life.has_failed() {
            return;
        }
        let (machine, now) = (&self.machine, Timestamp::now());
        for neighbour in &mut self.neighbours {
            neighbour.fill(STATE_CHANNEL, ctx, |follower| follower.next_news(machine, now));
            neighbour.follower.corrections(machine).iter().for_each(|message| neighbour.hint(message));
            neighbour.fill(VOTE_CHANNEL, ctx, |follower| follower.next_vote(machine));
            neighbour.fill(DATA_CHANNEL, ctx, |follower| follower.next_data(machine));
            if let Some(need) = neighbour.follower.need(machine).filter(|_| neighbour.reading.is_none()) {
                neighbour.reading = Some(need);
                Self::read_for(neighbour.peer.clone(), self.reader.clone(), need, ctx);
            }
        }
    }

    fn read_for(peer: Peer, reader: StoreReader, need: Need, ctx: &mut Context<Self>) {
        spawn(ctx, troupe_runtime::blocking(move || read(&reader, need)), move |found, actor, ctx| {
            actor.guarded(ctx, |actor, _| {
                let found = found??;
                // What the store lacks is not looked for again before the next tick.
                if let Some((supply, neighbour)) =
                    found.zip(actor.neighbours.iter_mut().find(|known| known.peer == peer))
                {
                    supply(&mut neighbour.follower);
                    neighbour.reading = None;
                }
                Ok(())
            });
        });
    }

    pub(super) fn tick(&mut self) {
        for neighbour in self.neighbours.iter_mut().filter(|_| !self.is_syncing) {
            neighbour.reading = None;
            match neighbour.follower.tick(&self.machine) {
                Some(claims) => claims.iter().for_each(|claim| neighbour.hint(claim)),
                None => {
                    let why = "its height is unknown since consensus restarted, and it tells that only on connecting";
                    self.roles.peer_manager.report(&neighbour.peer, Conduct::Unhelpful(why.into()));
                }
            }
        }
    }
}
