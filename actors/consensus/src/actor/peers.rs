//! Takes peers' messages to gossip and to the state machine.

use actix::Context;
use bytes::Bytes;
use troupe_messages::chain::{Invalid, Timestamp, VoteKind};
use troupe_messages::peer::waste::cost_of_padding;
use troupe_messages::peer::{Peer, PeerEvent};
use troupe_messages::peer_manager::Conduct;
use troupe_runtime::{Fault, describe, spawn};

use super::ConsensusActor;
use super::connected_peer::ConnectedPeer;
use crate::gossip::Heard;
use crate::gossip::extra::{EXTRA_CHANNEL, Extra};
use crate::gossip::wire::{Message, STATE_CHANNEL, is_misfit_part};
use crate::machine::Input;

/// A peer is reported as useful each time that it has delivered this many new messages.
const MESSAGES_PER_USEFUL_REPORT: u32 = 1000;

impl ConsensusActor {
    pub(super) fn meet_connected_peers(&self, ctx: &mut Context<Self>) {
        spawn(ctx, self.roles.router.peers(), |peers, actor, ctx| {
            // If the router is restarting, its peers are gone and the new ones will be announced.
            for peer in peers.unwrap_or_default() {
                if let Some(place) = actor.place_of(&peer, ctx) {
                    let peer_state = &mut actor.peers[place].peer_state;
                    peer_state.assume_level_with(&actor.machine);
                    peer_state.start_over();
                }
            }
            actor.flush_soon(ctx);
        });
    }

    fn place_of(&mut self, peer: &Peer, ctx: &mut Context<Self>) -> Option<usize> {
        let known = self.peers.place(peer);
        if known.is_some() || peer.is_closed() || !peer.has_channel(STATE_CHANNEL) {
            return known;
        }
        let is_favoured = self.settings.favoured_peers.contains(&peer.id());
        let keeps_hints = !self.roles.consensus.mailbox().is_intercepted();
        let connected = ConnectedPeer::new(peer, &self.machine, is_favoured, keeps_hints);
        connected.tell(&Extra::Hello { is_answer: false });
        let place = self.peers.add(connected);
        self.flush_soon(ctx);
        spawn(ctx, peer.closed(), |(), actor, _| actor.peers.remove_closed());
        Some(place)
    }

    pub(super) fn hear(&mut self, event: PeerEvent, ctx: &mut Context<Self>) -> Result<(), Fault> {
        let Some(place) = self.place_of(event.peer(), ctx) else { return Ok(()) };
        let PeerEvent::Received { peer, channel, bytes } = event else { return Ok(()) };
        let heard = self.listen(place, channel, bytes);
        if self.peers[place].peer_state.is_due {
            self.flush_soon(ctx);
        }
        match heard {
            Err(why) => self.blame(&peer, &why),
            // Answer a `Hello` even during block sync, since the peer sends it only once.
            Ok(Heard::Answer(answer)) if !self.is_syncing || channel == EXTRA_CHANNEL.id => {
                self.peers[place].send(answer.encode());
            }
            Ok(_) if self.is_syncing => {}
            Ok(Heard::Input(Input::Vote(vote))) => return self.take_vote(place, vote, ctx),
            Ok(Heard::Input(input)) => return self.take_input(&peer, &input, ctx),
            Ok(Heard::Compact(mut compact)) => {
                if let Some(proposal) = compact.proposal.take() {
                    let connected = &mut self.peers[place];
                    let charge = connected.quotas.charge_for_proposal();
                    connected.charge(charge);
                    self.take_input(&peer, &Input::Proposal(proposal), ctx)?;
                }
                self.take_compact(place, *compact, ctx);
            }
            Ok(Heard::Rest(subject, rest)) => return self.take_rest(&peer, subject, rest, ctx),
            Ok(Heard::Nothing | Heard::Answer(_)) => {}
        }
        Ok(())
    }

    pub(super) fn blame(&self, peer: &Peer, why: &Invalid) {
        self.roles.peer_manager.report(peer, Conduct::Misbehaved(format!("consensus: {why}")));
    }

    pub(super) fn take_input(
        &mut self,
        peer: &Peer,
        input: &Input,
        ctx: &mut Context<Self>,
    ) -> Result<(), Fault> {
        let time = Timestamp::now();
        let is_repeat = matches!(input, Input::Vote(vote) if self.machine.has_seen(vote));
        let changed = self.machine.handle(input, time).unwrap_or_else(|why| {
            // Do not ban for a bad precommit: a peer that is ahead sends stored ones, and old CometBFT
            // releases store some without verifying them.
            if matches!(input, Input::Vote(vote) if vote.kind == VoteKind::Precommit) {
                self.roles.peer_manager.report(peer, Conduct::Unhelpful(format!("consensus: {why}")));
            } else {
                self.blame(peer, &why);
            }
            false
        });
        if let Some(place) = self.peers.place(peer) {
            let ConnectedPeer { peer_state, new_votes, new_parts, news, .. } = &mut self.peers[place];
            if let Input::Vote(vote) = input
                && (is_repeat || self.machine.has_seen(vote))
            {
                peer_state.note_source(vote.validator_index, !is_repeat, &self.machine);
            }
            *new_votes += u64::from(changed && matches!(input, Input::Vote(_)));
            *new_parts += u64::from(changed && matches!(input, Input::Part(_)));
            *news += u32::from(changed);
            if *news == MESSAGES_PER_USEFUL_REPORT {
                *news = 0;
                self.roles.peer_manager.report(peer, Conduct::Useful);
            }
        }
        self.follow_up(changed.then_some((input, time)), ctx)
    }

    fn listen(&mut self, place: usize, channel: u8, bytes: Bytes) -> Result<Heard, Invalid> {
        let connected = &mut self.peers[place];
        let size = bytes.len();
        if channel == EXTRA_CHANNEL.id {
            let extra = Extra::decode(bytes)?;
            let padding = cost_of_padding(size, || extra.as_ref().map_or(0, |extra| extra.encode().len()));
            let charge = match extra {
                Some(Extra::HasParts(..) | Extra::WantParts(..)) => connected.quotas.charge_for_part_set(),
                _ => connected.quotas.charge_for_plain(size),
            };
            connected.charge(charge + padding);
            let Some(extra) = extra else { return Ok(Heard::Nothing) };
            let (kind, height) = extra.label();
            describe(kind, height, None);
            return Ok(connected.peer_state.hear_extra(extra, &self.machine, Timestamp::now()));
        }
        let message = match Message::decode(bytes.clone()) {
            Err(_) if is_misfit_part(&bytes) => {
                let charge = connected.quotas.charge_for_part(size);
                connected.charge(charge);
                return Ok(Heard::Nothing);
            }
            decoded => decoded?,
        };
        let charge = connected.quotas.charge_for(&message, size, &self.machine);
        connected.charge(charge);
        let (kind, height, round) = message.subject();
        describe(kind, height, Some(round));
        if message.channel() != channel {
            return Ok(Heard::Nothing);
        }
        match message {
            // A `HasVote` reaches the mailbox when the peer's hint buffer is full, so drain the buffer.
            Message::HasVote(..) => connected.read_hints(&self.machine)?,
            Message::Step { seconds_since_start, .. } => {
                // Limit the seconds to 32 bits, so that the resulting time can always be formatted.
                let ago = i32::try_from(seconds_since_start)
                    .ok()
                    .map(|seconds| i128::from(seconds) * 1_000_000_000);
                connected.start_time =
                    ago.map(|ago| Timestamp::from_unix_nanos(Timestamp::now().unix_nanos() - ago));
                self.relay.cause = troupe_runtime::current();
            }
            Message::Collecting { .. } => self.relay.cause = troupe_runtime::current(),
            _ => {}
        }
        self.count_heard(place, &message, size as u64);
        let ConnectedPeer { peer_state, quotas, .. } = &mut self.peers[place];
        let height_before = peer_state.height();
        let heard = peer_state.hear(message, &self.machine);
        // A peer that is catching up asks for a block at every height, so renew its quotas.
        if peer_state.height() != height_before && peer_state.height() <= Some(self.machine.height()) {
            quotas.allow_lists();
        }
        heard
    }
}
