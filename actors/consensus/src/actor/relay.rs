//! Sends each peer what it lacks, and looks only at the peers for which something has changed.
//!
//! A write costs far more than the few votes that it carries. So only some CometBFT peers are relayed to at
//! once, and the others at intervals. This validator's own messages go to all at once.

use std::time::Duration;

use actix::{AsyncContext, Context};
use bytes::Bytes;
use troupe_messages::chain::{BlockId, Height, Round, Timestamp, Vote};
use troupe_messages::consensus::DATA_CHANNEL;
use troupe_messages::peer::{Peer, PeerEvent};
use troupe_messages::peer_manager::Conduct;
use troupe_messages::store::{Found, StoreReader};
use troupe_runtime::{Stamp, because, count_chatter, spawn, spawn_after};

use super::ConsensusActor;
use super::connected_peer::ConnectedPeer;
use crate::gossip::extra::EXTRA_CHANNEL;
use crate::gossip::wire::{Message, STATE_CHANNEL, VOTE_CHANNEL};
use crate::gossip::{CascadePass, Encodings, Need, Outgoing, PeerState, RELAY_INTERVAL, most_parts};
use crate::machine::{Body, Decision};

/// How many CometBFT peers, oldest first, are relayed to immediately, in addition to the favoured peers.
const PROMPT_PEERS: usize = 8;
/// A peer's height is reported to the pools at most this often, since each report wakes all three.
const HEIGHT_INTERVAL: Duration = Duration::from_millis(100);
/// Waits that end closer together than this share one pass over the peers.
const SHORTEST_ALARM: Duration = Duration::from_millis(5);
/// The most votes in one entry of a peer's queue, and the bytes at which such an entry ends.
const BATCH_VOTES: usize = 256;
const BATCH_BYTES: usize = 32 * 1024;

/// Tracks what has yet to be gossiped to peers.
#[derive(Default)]
pub(super) struct Relay {
    /// Whether the machine has changed since the last pass.
    pub(super) has_changed: bool,
    /// Whether the change must go to every peer immediately, even to batched ones.
    pub(super) is_urgent: bool,
    /// The message that last triggered gossip, which traces show as its cause.
    pub(super) cause: Option<Stamp>,
    is_pass_due: bool,
    /// The height and round at the last pass, and the chosen block if this node lacked it.
    place: (Height, Round),
    lacked: Option<BlockId>,
    /// The most parts of any block of that round.
    parts_seen: usize,
    /// Whether the peers that are served at intervals have yet to hear of a change, and when they last did.
    is_batch_owed: bool,
    last_batch: Timestamp,
    /// A `HasVote` for each vote that not every peer has been told of.
    announcements: Vec<Bytes>,
    encodings: Encodings,
}

type Supply = Box<dyn FnOnce(&mut PeerState) + Send>;

fn read(reader: &StoreReader, need: Need) -> Found<Supply> {
    Ok(match need {
        Need::Commit(height) => {
            reader.seen_commit(height)?.zip(reader.validators(height)?).map(|(commit, validators)| {
                let decision = Decision::from_commit(&commit, &validators);
                Box::new(move |peer_state: &mut PeerState| peer_state.supply_decision(decision)) as Supply
            })
        }
        Need::Block(height) => reader.block(height)?.map(|block| {
            Box::new(move |peer_state: &mut PeerState| peer_state.supply_block(block)) as Supply
        }),
    })
}

impl ConsensusActor {
    /// Queues a `HasVote`, so that peers do not send this node a vote that it already has.
    pub(super) fn tell_peers_of(&mut self, vote: &Vote) {
        self.pace.note_vote(
            vote,
            vote.validator_address == self.machine.height_start.address,
            Timestamp::now(),
        );
        if vote.height == self.machine.height() && self.peers.iter().any(|it| !it.peer_state.speaks_extra) {
            let message = Message::HasVote((vote.height, vote.round, vote.kind), vote.validator_index);
            self.relay.announcements.push(message.encode());
        }
    }

    /// Schedules a gossip pass after the messages already in the mailbox, which may show that peers need
    /// less.
    pub(super) fn flush_soon(&mut self, ctx: &mut Context<Self>) {
        if !self.peers.is_empty() && !std::mem::replace(&mut self.relay.is_pass_due, true) {
            spawn_after(ctx, Duration::ZERO, |actor, ctx| {
                actor.relay.is_pass_due = false;
                because(actor.relay.cause.take().or_else(troupe_runtime::current), || actor.flush(ctx));
            });
        }
    }

    /// Sends the peers that are due what they lack, as fast as their connections take it.
    pub(super) fn flush(&mut self, ctx: &mut Context<Self>) {
        if self.life.has_failed() || self.peers.is_empty() {
            return;
        }
        self.pace.start(Timestamp::now());
        self.note_place();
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
            actor.relay.has_changed = true;
            actor.flush(ctx);
        });
        self.alarm.replace((due, ring)).into_iter().for_each(|(_, later)| _ = ctx.cancel_future(later));
    }

    /// Makes the next pass urgent if the round changed or this node needs a block, and renews quotas each
    /// round.
    fn note_place(&mut self) {
        let (machine, relay) = (&self.machine, &mut self.relay);
        let place = (machine.height(), machine.round());
        if std::mem::replace(&mut relay.place, place) != place {
            // Allow for the largest block: the last round may have failed before this node learnt the size.
            let parts = if machine.round() > 0 { most_parts(machine) } else { relay.parts_seen };
            self.peers.iter_mut().for_each(|connected| connected.quotas.begin_round(machine, parts));
            relay.encodings = Encodings::default();
            relay.parts_seen = 0;
            relay.is_urgent = true;
        }
        relay.parts_seen =
            machine.bodies().fold(relay.parts_seen, |most, (id, _)| most.max(id.parts.total as usize));
        let lacked = machine.chosen().filter(|id| matches!(machine.body(*id), Some(Body::Partial(_))));
        relay.is_urgent |= std::mem::replace(&mut relay.lacked, lacked) != lacked;
    }

    fn pass_on_heights(&mut self) {
        for ConnectedPeer { peer, peer_state, passed_on, .. } in self.peers.iter_mut() {
            let is_due = |height: &Height| {
                Some(*height) != passed_on.0 && !self.pace.lasts(HEIGHT_INTERVAL, passed_on.1)
            };
            let Some(height) = peer_state.height().filter(is_due) else { continue };
            *passed_on = (Some(height), self.pace.now);
            let event = || PeerEvent::Height(peer.clone(), height);
            let _ = self.roles.mempool.mailbox().tell(event().into());
            let _ = self.roles.evidence_pool.mailbox().tell(event().into());
            let _ = self.roles.block_pool.mailbox().tell(event().into());
        }
    }

    /// Chooses the peers that are served at intervals, and tells whether there are any.
    fn choose_batched_peers(&mut self) -> bool {
        let mut prompt_slots = PROMPT_PEERS;
        let mut are_any = false;
        for ConnectedPeer { peer_state, is_favoured, .. } in self.peers.iter_mut() {
            let is_ordinary = !peer_state.speaks_extra && !*is_favoured;
            peer_state.is_batched = is_ordinary && prompt_slots == 0;
            are_any |= peer_state.is_batched;
            // A lagging peer does not count towards `PROMPT_PEERS`.
            if is_ordinary && peer_state.height() >= Some(self.machine.height()) {
                prompt_slots = prompt_slots.saturating_sub(1);
            }
        }
        are_any
    }

    fn serve_peers(&mut self, ctx: &mut Context<Self>) {
        let are_any_batched = self.choose_batched_peers();
        let peer_states = self.peers.iter_mut().map(|connected| &mut connected.peer_state);
        let mut cascade = CascadePass::begin(&self.machine, &self.pace, peer_states);
        let relay = &mut self.relay;
        relay.has_changed |= cascade.as_ref().is_some_and(|cascade| cascade.has_timed_out);
        let is_urgent = std::mem::take(&mut relay.is_urgent);
        let has_changed = std::mem::take(&mut relay.has_changed) || is_urgent || self.pace.hints.is_some();
        relay.is_batch_owed |= has_changed;
        let serves_all = relay.is_batch_owed
            && (is_urgent || !are_any_batched || !self.pace.lasts(RELAY_INTERVAL, relay.last_batch));
        for place in 0..self.peers.len() {
            let peer_state = &self.peers[place].peer_state;
            if serves_all || peer_state.is_due || (has_changed && !peer_state.is_batched) {
                self.serve(place, ctx);
                let connected = &mut self.peers[place];
                let hints = cascade.as_mut().map(|pass| connected.peer_state.cascade_hints(pass, &self.pace));
                hints.iter().flatten().for_each(|hint| connected.tell(hint));
            }
        }
        if serves_all {
            self.relay.is_batch_owed = false;
            self.relay.last_batch = self.pace.now;
            self.forget_announcements();
        }
    }

    /// Clears the queued `HasVote` messages, once every peer has been sent them or the height has ended.
    pub(super) fn forget_announcements(&mut self) {
        self.relay.announcements.clear();
        self.peers.iter_mut().for_each(|connected| connected.votes_announced = 0);
    }

    pub(super) fn read_hints(&mut self, place: usize) {
        if let Err(why) = self.peers[place].read_hints(&self.machine) {
            self.blame(&self.peers[place].peer, &why);
        }
    }

    fn serve(&mut self, place: usize, ctx: &mut Context<Self>) {
        self.read_hints(place);
        let (machine, pace, connected) = (&self.machine, &self.pace, &mut self.peers[place]);
        let Relay { announcements, encodings, .. } = &mut self.relay;
        connected.fill(STATE_CHANNEL, ctx, |connected| {
            connected.peer_state.next_news(machine, pace).map(|news| connected.hint(&news))
        });
        connected.peer_state.corrections(machine).iter().for_each(|message| connected.hint(message));
        connected.peer_state.hints(machine, pace).iter().for_each(|hint| connected.tell(hint));
        let untold = &announcements[std::mem::replace(&mut connected.votes_announced, announcements.len())..];
        if !connected.peer_state.speaks_extra {
            let _only_hints = connected.peer.try_send_batch(STATE_CHANNEL, untold.to_vec());
        }
        connected.fill(VOTE_CHANNEL, ctx, |connected| {
            // Traces can follow a vote to another node only if it goes alone.
            let is_batched = connected.peer_state.is_batched && connected.peer.accepts_batches();
            let (mut batch, mut bytes) = (Vec::new(), 0);
            while batch.len() < if is_batched { BATCH_VOTES } else { 1 }
                && bytes < BATCH_BYTES
                && let Some(vote) = connected.peer_state.next_vote(machine, pace)
            {
                let (_, encoded) = encodings.of(&Outgoing::Ordinary(vote), machine);
                bytes += encoded.len();
                batch.push(encoded);
            }
            (!batch.is_empty()).then(|| connected.peer.try_send_batch(VOTE_CHANNEL, batch)).map(drop)
        });
        connected.fill(DATA_CHANNEL, ctx, |connected| {
            connected
                .peer_state
                .next_data(machine, pace)
                .map(|data| connected.send(encodings.of(&data, machine)))
        });
        connected.peer_state.is_due = false;
        if let Some(need) = connected.peer_state.need(machine).filter(|_| connected.reading.is_none()) {
            connected.reading = Some(need);
            let charge = connected.quotas.charge_for_read(connected.peer_state.spare_parts(need), machine);
            connected.charge(charge);
            Self::read_for(connected.peer.clone(), self.reader.clone(), need, ctx);
        }
    }

    fn read_for(peer: Peer, reader: StoreReader, need: Need, ctx: &mut Context<Self>) {
        spawn(ctx, troupe_runtime::blocking(move || read(&reader, need)), move |found, actor, ctx| {
            actor.guarded(ctx, |actor, ctx| {
                // If the store lacks the data, `reading` stays set, which prevents a retry before the next
                // tick.
                if let Some((supply, place)) = found??.zip(actor.peers.place(&peer)) {
                    let connected = &mut actor.peers[place];
                    supply(&mut connected.peer_state);
                    connected.reading = None;
                    connected.peer_state.is_due = true;
                    actor.flush_soon(ctx);
                }
                Ok(())
            });
        });
    }

    pub(super) fn tick(&mut self) {
        self.machine.forget_refusals();
        for place in 0..self.peers.len() {
            self.read_hints(place);
            let neighbour = &mut self.peers[place];
            neighbour.quotas.allow_lists();
            if neighbour.hints_read > 0 {
                count_chatter(neighbour.peer.id().0, "HasVote", std::mem::take(&mut neighbour.hints_read));
            }
            if self.is_syncing {
                continue;
            }
            neighbour.reading = None;
            match neighbour.peer_state.tick(&self.machine) {
                Some(claims) => claims.iter().for_each(|claim| neighbour.hint(claim)),
                // A Troupe peer sends its position at each tick once its consensus runs, so keep waiting.
                None if neighbour.peer.has_channel(EXTRA_CHANNEL.id) => {}
                None => {
                    let why = "its height is unknown since consensus restarted, and it tells that only on connecting";
                    self.roles.peer_manager.report(&neighbour.peer, Conduct::Unhelpful(why.into()));
                }
            }
        }
    }
}
