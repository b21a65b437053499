//! Moves messages between the state machine and the connections.

use std::time::Duration;

use actix::{AsyncContext, Context};
use bytes::Bytes;
use troupe_messages::chain::{Height, Invalid, Timestamp, Vote, VoteKind};
use troupe_messages::consensus::{DATA_CHANNEL, PeerView};
use troupe_messages::peer::{Peer, PeerEvent};
use troupe_messages::peer_manager::Conduct;
use troupe_messages::store::{Found, StoreReader};
use troupe_runtime::{Fault, because, describe, spawn, spawn_after};

use super::ConsensusActor;
use crate::gossip::extra::{EXTRA_CHANNEL, Extra, Subject};
use crate::gossip::wire::{Message, STATE_CHANNEL, VOTE_CHANNEL, is_misfit_part};
use crate::gossip::{Follower, Heard, Need, Outgoing};
use crate::machine::{Decision, Input, Machine};

/// A peer earns a good word for every so many votes and parts that it was first to bring.
const NEWS_PER_PRAISE: u32 = 1000;
/// The pools hear of a peer's height at most this often, since each is woken for it.
const HEIGHT_INTERVAL: Duration = Duration::from_millis(100);
/// Waits that end closer together than this share one pass over the peers.
const SHORTEST_ALARM: Duration = Duration::from_millis(5);

pub(super) struct Neighbour {
    pub(super) peer: Peer,
    pub(super) follower: Follower,
    /// The channels whose queues are full.
    blocked: Vec<u8>,
    /// What is being read for it, or was last found missing.
    reading: Option<Need>,
    /// How many votes and parts it was first to bring.
    new_votes: u64,
    new_parts: u64,
    /// When it says that its height began.
    start_time: Option<Timestamp>,
    news: u32,
    /// How many block parts it has sent.
    pub(super) parts: u64,
    /// The height that the pools were last told, and when.
    passed_on: (Option<Height>, Timestamp),
    /// The last block that it sent compact, whether it gave up the last that was taken up, and when one failed.
    pub(super) offered: Option<Subject>,
    pub(super) gave_up: bool,
    pub(super) failed_at: Timestamp,
}

impl Neighbour {
    pub(super) fn view(&self, machine: &Machine) -> PeerView {
        let mut view = self.follower.view(machine);
        view.start_time = self.start_time;
        (view.new_votes, view.new_parts) = (self.new_votes, self.new_parts);
        view
    }

    /// For messages that may be lost, since each is only a hint or is sent again.
    fn hint(&self, message: &Message) {
        let _ = self.peer.try_send(message.channel(), message.encode());
    }

    /// A deadline makes up for one that is lost.
    pub(super) fn tell(&self, extra: &Extra) {
        let _ = self.peer.try_send(EXTRA_CHANNEL.id, extra.encode());
    }

    fn send(&self, message: &Outgoing) {
        let (channel, bytes) = message.encode();
        let _closed_meanwhile = self.peer.try_send(channel, bytes);
    }

    /// Sends what `next` picks until the queue is full, and then waits for room.
    fn fill(
        &mut self,
        channel: u8,
        ctx: &mut Context<ConsensusActor>,
        mut next: impl FnMut(&mut Follower) -> Option<Outgoing>,
    ) {
        if self.blocked.contains(&channel) {
            return;
        }
        while self.peer.has_room(channel) {
            let Some(message) = next(&mut self.follower) else { return };
            self.send(&message);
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
        let neighbour = Neighbour {
            peer: peer.clone(),
            follower,
            blocked: Vec::new(),
            reading: None,
            new_votes: 0,
            new_parts: 0,
            start_time: None,
            news: 0,
            parts: 0,
            passed_on: (None, Timestamp::ZERO),
            offered: None,
            gave_up: false,
            failed_at: Timestamp::ZERO,
        };
        neighbour.tell(&Extra::Hello { is_answer: false });
        self.neighbours.push(neighbour);
        spawn(ctx, peer.closed(), |(), actor, _| actor.neighbours.retain(|known| !known.peer.is_closed()));
        Some(self.neighbours.len() - 1)
    }

    pub(super) fn hear(&mut self, event: PeerEvent, ctx: &mut Context<Self>) -> Result<(), Fault> {
        let Some(place) = self.place_of(event.peer(), ctx) else { return Ok(()) };
        let PeerEvent::Received { peer, channel, bytes } = event else { return Ok(()) };
        match self.listen(place, channel, bytes) {
            Err(why) => self.blame(&peer, &why),
            // A hello is answered even then, since it is said only once.
            Ok(Heard::Answer(answer)) if !self.is_syncing || channel == EXTRA_CHANNEL.id => {
                self.neighbours[place].send(&answer);
            }
            Ok(_) if self.is_syncing => {}
            Ok(Heard::Input(input)) => return self.take_input(place, &input, ctx),
            Ok(Heard::Compact(mut compact)) => {
                if let Some(proposal) = compact.proposal.take() {
                    self.take_input(place, &Input::Proposal(proposal), ctx)?;
                }
                self.take_compact(place, *compact, ctx);
            }
            Ok(Heard::Rest(subject, rest)) => return self.take_rest(&peer, subject, rest, ctx),
            Ok(Heard::Nothing | Heard::Answer(_)) => {}
        }
        Ok(())
    }

    fn blame(&self, peer: &Peer, why: &Invalid) {
        self.roles.peer_manager.report(peer, Conduct::Misbehaved(format!("consensus: {why}")));
    }

    fn take_input(&mut self, place: usize, input: &Input, ctx: &mut Context<Self>) -> Result<(), Fault> {
        let (time, peer) = (Timestamp::now(), self.neighbours[place].peer.clone());
        let is_repeat = matches!(input, Input::Vote(vote) if self.machine.has_seen(vote));
        let changed = self.machine.handle(input, time).unwrap_or_else(|why| {
            // A peer that is ahead sends the precommits that it has stored, and old releases store some unchecked.
            if matches!(input, Input::Vote(vote) if vote.kind == VoteKind::Precommit) {
                self.roles.peer_manager.report(&peer, Conduct::Unhelpful(format!("consensus: {why}")));
            } else {
                self.blame(&peer, &why);
            }
            false
        });
        if let Input::Vote(vote) = input
            && (is_repeat || self.machine.has_seen(vote))
        {
            self.neighbours[place].follower.note_source(vote.validator_index, !is_repeat, &self.machine);
        }
        let Neighbour { new_votes, new_parts, news, .. } = &mut self.neighbours[place];
        *new_votes += u64::from(changed && matches!(input, Input::Vote(_)));
        *new_parts += u64::from(changed && matches!(input, Input::Part(_)));
        *news += u32::from(changed);
        if *news == NEWS_PER_PRAISE {
            *news = 0;
            self.roles.peer_manager.report(&peer, Conduct::Useful);
        }
        self.follow_up(changed.then_some((input, time)), ctx)
    }

    fn listen(&mut self, place: usize, channel: u8, bytes: Bytes) -> Result<Heard, Invalid> {
        if channel == EXTRA_CHANNEL.id {
            let Some(extra) = Extra::decode(bytes)? else { return Ok(Heard::Nothing) };
            let (kind, height) = extra.label();
            describe(kind, height, None);
            return Ok(self.neighbours[place].follower.hear_extra(extra, &self.machine, Timestamp::now()));
        }
        let size = bytes.len() as u64;
        let message = match Message::decode(bytes.clone()) {
            Err(_) if is_misfit_part(&bytes) => return Ok(Heard::Nothing),
            decoded => decoded?,
        };
        let (kind, height, round) = message.subject();
        describe(kind, height, Some(round));
        if matches!(message, Message::Step { .. } | Message::Collecting { .. }) {
            self.flush_cause = troupe_runtime::current();
        }
        if message.channel() != channel {
            return Ok(Heard::Nothing);
        }
        if let Message::Step { seconds_since_start, .. } = message {
            // Any 32-bit number of seconds leaves a time that can be shown.
            let ago =
                i32::try_from(seconds_since_start).ok().map(|seconds| i128::from(seconds) * 1_000_000_000);
            self.neighbours[place].start_time =
                ago.map(|ago| Timestamp::from_unix_nanos(Timestamp::now().unix_nanos() - ago));
        }
        self.count_heard(place, &message, size);
        self.neighbours[place].follower.hear(message, &self.machine)
    }

    fn pass_on_heights(&mut self) {
        for Neighbour { peer, follower, passed_on, .. } in &mut self.neighbours {
            let is_due = |height: &Height| {
                Some(*height) != passed_on.0 && !self.pace.lasts(HEIGHT_INTERVAL, passed_on.1)
            };
            let Some(height) = follower.height().filter(is_due) else { continue };
            *passed_on = (Some(height), self.pace.now);
            let event = || PeerEvent::Height(peer.clone(), height);
            let _ = self.roles.mempool.mailbox().tell(event().into());
            let _ = self.roles.evidence_pool.mailbox().tell(event().into());
            let _ = self.roles.block_pool.mailbox().tell(event().into());
        }
    }

    /// Spares the peers sending a vote that this node has. Troupe peers hear of several at once.
    pub(super) fn tell_peers_of(&mut self, vote: &Vote) {
        self.pace.note_vote(vote, vote.validator_address == self.machine.opening.address, Timestamp::now());
        let (message, height) = (
            Message::HasVote((vote.height, vote.round, vote.kind), vote.validator_index),
            self.machine.height(),
        );
        let mut encoded = None;
        for neighbour in
            self.neighbours.iter().filter(|known| !known.follower.speaks_extra && vote.height == height)
        {
            let _only_a_hint = neighbour
                .peer
                .try_send(STATE_CHANNEL, encoded.get_or_insert_with(|| message.encode()).clone());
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
        if self.life.has_failed() || self.neighbours.is_empty() {
            return;
        }
        self.pace.start(Timestamp::now());
        self.pass_on_heights();
        if !self.is_syncing {
            self.serve_peers(ctx);
        }
        let Some(wait) = self.pace.finish().map(|wait| wait.max(SHORTEST_ALARM)) else { return };
        let (now, due) = (self.pace.now, self.pace.now.plus(wait));
        if self.alarm.is_some_and(|(set_for, _)| set_for.is_within(wait + SHORTEST_ALARM, now)) {
            return;
        }
        let ring = spawn_after(ctx, wait, |actor, ctx| {
            actor.alarm = None;
            actor.flush(ctx);
        });
        self.alarm.replace((due, ring)).into_iter().for_each(|(_, later)| _ = ctx.cancel_future(later));
    }

    fn serve_peers(&mut self, ctx: &mut Context<Self>) {
        let (machine, pace) = (&self.machine, &self.pace);
        for neighbour in &mut self.neighbours {
            neighbour.fill(STATE_CHANNEL, ctx, |follower| {
                follower.next_news(machine, pace).map(Outgoing::Ordinary)
            });
            neighbour.follower.corrections(machine).iter().for_each(|message| neighbour.hint(message));
            neighbour.follower.hints(machine, pace).iter().for_each(|hint| neighbour.tell(hint));
            neighbour.fill(VOTE_CHANNEL, ctx, |follower| {
                follower.next_vote(machine, pace).map(Outgoing::Ordinary)
            });
            neighbour.fill(DATA_CHANNEL, ctx, |follower| follower.next_data(machine, pace));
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
