//! One connected peer: what gossip knows of it, and its queues.

use std::time::Duration;

use actix::Context;
use bytes::Bytes;
use troupe_messages::chain::{Height, Invalid, Timestamp};
use troupe_messages::consensus::PeerView;
use troupe_messages::peer::{Hints, Peer, PeerRecord};
use troupe_runtime::spawn;

use super::ConsensusActor;
use crate::gossip::extra::{EXTRA_CHANNEL, Extra, Subject};
use crate::gossip::wire::{self, Message};
use crate::gossip::{Need, PeerState, Quotas};
use crate::machine::Machine;

pub(super) struct ConnectedPeer {
    pub(super) peer: Peer,
    pub(super) peer_state: PeerState,
    pub(super) quotas: Quotas,
    /// The peer's buffered `HasVote` messages. `None` if middleware must see each one in the mailbox.
    hints: Option<Hints>,
    /// How many `HasVote` messages were read since the last report to the flight recorder.
    pub(super) hints_read: u64,
    /// Whether the operator listed this peer, so that relaying to it is never delayed.
    pub(super) is_favoured: bool,
    /// How many of this node's `HasVote` messages the peer has been sent.
    pub(super) votes_announced: usize,
    /// The channels whose queues are full.
    blocked: Vec<u8>,
    /// What is being read from the store for this peer, or was last found missing there.
    pub(super) reading: Option<Need>,
    /// How many votes and parts this peer delivered first. `news` counts its new messages since it was last
    /// reported as useful.
    pub(super) new_votes: u64,
    pub(super) new_parts: u64,
    pub(super) news: u32,
    /// When the peer says that its height began.
    pub(super) start_time: Option<Timestamp>,
    /// How many block parts the peer has sent.
    pub(super) parts: u64,
    /// The peer's height as last reported to the mempool, evidence pool and block pool, and when.
    pub(super) passed_on: (Option<Height>, Timestamp),
    /// The last compact block that the peer offered, whether the peer abandoned the last one that this node
    /// tried to rebuild, and when one of its compact blocks last failed.
    pub(super) offered: Option<Subject>,
    pub(super) gave_up: bool,
    pub(super) failed_at: Timestamp,
}

impl PeerRecord for ConnectedPeer {
    fn peer(&self) -> &Peer {
        &self.peer
    }
}

impl ConnectedPeer {
    pub(super) fn new(peer: &Peer, machine: &Machine, is_favoured: bool, keeps_hints: bool) -> Self {
        Self {
            peer: peer.clone(),
            peer_state: PeerState::new(u32::from_le_bytes(std::array::from_fn(|index| peer.id().0[index]))),
            quotas: Quotas::new(machine),
            hints: keeps_hints.then(|| peer.keep_hints(wire::is_has_vote)),
            hints_read: 0,
            is_favoured,
            votes_announced: 0,
            blocked: Vec::new(),
            reading: None,
            new_votes: 0,
            new_parts: 0,
            news: 0,
            start_time: None,
            parts: 0,
            passed_on: (None, Timestamp::ZERO),
            offered: None,
            gave_up: false,
            failed_at: Timestamp::ZERO,
        }
    }

    pub(super) fn view(&self, machine: &Machine) -> PeerView {
        let mut view = self.peer_state.view(machine);
        view.start_time = self.start_time;
        view.new_votes = self.new_votes;
        view.new_parts = self.new_parts;
        view
    }

    /// Applies the peer's buffered `HasVote` messages. An error means that the peer broke the protocol.
    pub(super) fn read_hints(&mut self, machine: &Machine) -> Result<(), Invalid> {
        let mut charge = Duration::ZERO;
        let mut count = 0;
        for hint in self.hints.iter_mut().flat_map(Hints::take) {
            let (ballot, index) = wire::decode_has_vote(hint)?;
            self.peer_state.note_vote(ballot, index, machine);
            charge += self.quotas.charge_for_hint();
            count += 1;
        }
        self.hints_read += count;
        self.charge(charge);
        Ok(())
    }

    pub(super) fn charge(&self, work: Duration) {
        if !work.is_zero() {
            self.peer.charge(work);
        }
    }

    /// Sends a message that may be dropped, because it is only a hint or will be sent again.
    pub(super) fn hint(&self, message: &Message) {
        let _ = self.peer.try_send(message.channel(), message.encode());
    }

    /// Sends a message on the extra channel. It may be dropped: a timeout recovers from the loss.
    pub(super) fn tell(&self, extra: &Extra) {
        let _ = self.peer.try_send(EXTRA_CHANNEL.id, extra.encode());
    }

    pub(super) fn send(&self, (channel, bytes): (u8, Bytes)) {
        let _closed_meanwhile = self.peer.try_send(channel, bytes);
    }

    /// Calls `send_next` until it has nothing to send or the channel's queue is full. A full queue is served
    /// again once it has room.
    pub(super) fn fill(
        &mut self,
        channel: u8,
        ctx: &mut Context<ConsensusActor>,
        mut send_next: impl FnMut(&mut Self) -> Option<()>,
    ) {
        if self.blocked.contains(&channel) {
            return;
        }
        while self.peer.has_room(channel) {
            if send_next(self).is_none() {
                return;
            }
        }
        self.blocked.push(channel);
        let peer = self.peer.clone();
        spawn(ctx, peer.room(channel), move |room, actor, ctx| {
            if let Some(connected) = actor.peers.record(&peer).filter(|_| room.is_ok()) {
                connected.blocked.retain(|blocked| *blocked != channel);
                connected.peer_state.is_due = true;
                actor.flush_soon(ctx);
            }
        });
    }
}
