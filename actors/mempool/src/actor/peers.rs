//! Moves transactions, and word of them, between the pool and the connections.

use std::time::Duration;

use actix::Context;
use bytes::Bytes;
use troupe_messages::chain::{Invalid, Timestamp, Tx};
use troupe_messages::peer::waste::{cost_of_message, cost_of_padding};
use troupe_messages::peer::{Peer, PeerEvent};
use troupe_messages::peer_manager::Conduct;
use troupe_runtime::{mention, spawn, spawn_after};

use super::MempoolActor;
use crate::charges::{RecentTxs, charge_for_repeat};
use crate::gossip::{BATCH_BYTES, Cursor};
use crate::pool::Origin;
use crate::wire::{CHANNEL, EXTRA_CHANNEL, Notice};
use crate::{Settings, wire};

const BEAT: Duration = Duration::from_millis(20);
/// How many CometBFT peers are sent transactions at once. The others get theirs with each beat, since a write
/// costs far more than a transaction.
const PROMPT_PEERS: usize = 8;

pub(super) struct Neighbour {
    peer: Peer,
    cursor: Cursor,
    awaits_room: bool,
    pub(super) recent: RecentTxs,
}

impl Neighbour {
    /// A deadline, or the flood, makes up for one that is lost.
    fn notify(&self, notice: &Notice) {
        let _ = self.peer.try_send(EXTRA_CHANNEL, notice.encode());
    }

    fn await_room(&mut self, ctx: &mut Context<MempoolActor>) {
        self.awaits_room = true;
        let peer = self.peer.clone();
        spawn(ctx, peer.room(CHANNEL), move |room, actor, ctx| {
            if let Some(neighbour) = actor.neighbour(&peer, ctx).filter(|_| room.is_ok()) {
                neighbour.awaits_room = false;
                actor.gossip(ctx);
            }
        });
    }
}

/// The peers that are sent transactions.
pub(super) fn recipients<'a>(
    settings: &'a Settings,
    all: &'a mut [Neighbour],
) -> impl Iterator<Item = &'a mut Neighbour> {
    let mut seats = [settings.max_other_recipients, settings.max_persistent_recipients]
        .map(|limit| if limit == 0 { usize::MAX } else { limit });
    let listening = all.iter_mut().filter(|known| settings.broadcast && known.peer.has_channel(CHANNEL));
    listening.filter(move |known| {
        if settings.unconditional_peers.contains(&known.peer.id()) {
            return true;
        }
        let seats = &mut seats[usize::from(settings.persistent_peers.contains(&known.peer.id()))];
        seats.checked_sub(1).map(|left| *seats = left).is_some()
    })
}

impl MempoolActor {
    /// Consensus knows both who is connected and how far along each is.
    pub(super) fn meet_connected_peers(&self, ctx: &mut Context<Self>) {
        spawn(ctx, self.roles.consensus.inspect(), |view, actor, ctx| {
            for (peer, view) in view.map(|view| view.peers).unwrap_or_default() {
                if let Some(neighbour) = actor.neighbour(&peer, ctx).filter(|_| view.height > 0) {
                    neighbour.cursor.height.get_or_insert(view.height);
                }
            }
            actor.gossip(ctx);
        });
    }

    pub(super) fn take_leave(&self) {
        self.neighbours.iter().for_each(|neighbour| neighbour.notify(&Notice::Goodbye));
    }

    fn neighbour(&mut self, peer: &Peer, ctx: &mut Context<Self>) -> Option<&mut Neighbour> {
        self.place_of(peer, ctx).map(|place| &mut self.neighbours[place])
    }

    fn place_of(&mut self, peer: &Peer, ctx: &mut Context<Self>) -> Option<usize> {
        let known = self.neighbours.iter().position(|known| known.peer == *peer);
        if known.is_some() || peer.is_closed() {
            return known;
        }
        self.next_connection += 1;
        let connection = self.next_connection;
        let neighbour = Neighbour {
            peer: peer.clone(),
            cursor: Cursor::new(connection),
            awaits_room: false,
            recent: RecentTxs::new(),
        };
        neighbour.notify(&Notice::Hello { is_answer: false });
        self.neighbours.push(neighbour);
        spawn(ctx, peer.closed(), move |(), actor, ctx| {
            actor.neighbours.retain(|known| known.cursor.connection != connection);
            actor.fetcher.forget(connection);
            actor.gossip(ctx);
        });
        Some(self.neighbours.len() - 1)
    }

    pub(super) fn hear(&mut self, event: PeerEvent, ctx: &mut Context<Self>) {
        let (Some(place), now) = (self.place_of(event.peer(), ctx), Timestamp::now()) else { return };
        match event {
            PeerEvent::Height(_, height) => {
                self.neighbours[place].cursor.note_height(height, &self.pool, now);
                self.gossip(ctx);
            }
            PeerEvent::Received { peer, channel, bytes } => {
                let heard = match channel {
                    EXTRA_CHANNEL => self.take_notice(place, bytes, now).map(|()| self.gossip(ctx)),
                    _ => self.take_txs(place, &bytes, now),
                };
                if let Err(why) = heard {
                    self.roles.peer_manager.report(&peer, Conduct::Misbehaved(format!("mempool: {why}")));
                }
            }
            _ => {}
        }
    }

    fn take_txs(&mut self, place: usize, message: &Bytes, now: Timestamp) -> Result<(), Invalid> {
        let Neighbour { peer, cursor, recent, .. } = &mut self.neighbours[place];
        let mut needed = 0;
        let offer = |tx: Tx| {
            needed += tx.framed_size();
            self.fetcher.arrived(&tx.hash().key());
            let (subject, size, is_needless) =
                (tx.hash().subject(), tx.bytes().len(), recent.is_needless(&tx, now));
            let is_taken = self.pool.offer(tx, Origin::Peer(cursor.connection), now).is_ok();
            if is_needless {
                charge_for_repeat(peer, size, is_taken);
            }
            is_taken.then_some(subject)
        };
        let mut txs = Tx::each(wire::decode(message)?).peekable();
        if txs.peek().is_none() {
            peer.charge(cost_of_message(message.len()));
        }
        mention(txs.filter_map(offer).collect::<Vec<u64>>());
        peer.charge(cost_of_padding(message.len(), || needed));
        Ok(())
    }

    fn take_notice(&mut self, place: usize, message: Bytes, now: Timestamp) -> Result<(), Invalid> {
        let neighbour = &mut self.neighbours[place];
        let (size, notice) = (message.len(), Notice::decode(message)?);
        let padding = cost_of_padding(size, || notice.as_ref().map_or(0, |notice| notice.encode().len()));
        // An honest peer gathers these, and sends only some hundreds a second.
        neighbour.peer.charge(cost_of_message(0) + padding);
        match notice {
            Some(Notice::Hello { is_answer }) => {
                neighbour.cursor.start_announcing();
                if !is_answer {
                    neighbour.notify(&Notice::Hello { is_answer: true });
                }
            }
            Some(Notice::Goodbye) => {
                neighbour.cursor.stop_announcing(now);
                self.fetcher.forget(neighbour.cursor.connection);
            }
            Some(Notice::Have(keys)) => self.fetcher.announced(neighbour.cursor.connection, &keys, now),
            Some(Notice::Want(keys)) => neighbour.cursor.note_wants(&keys),
            Some(Notice::Gone(keys)) => self.fetcher.withheld(neighbour.cursor.connection, &keys),
            None => {}
        }
        Ok(())
    }

    /// Sends each peer what it lacks, as fast as its connection takes it, and asks for what this node lacks.
    pub(super) fn gossip(&mut self, ctx: &mut Context<Self>) {
        self.gossip_to(PROMPT_PEERS, ctx);
    }

    /// Beyond `seats`, CometBFT peers that the operator has not named are left for the next beat.
    fn gossip_to(&mut self, mut seats: usize, ctx: &mut Context<Self>) {
        let (now, mut has_news) = (Timestamp::now(), false);
        for neighbour in recipients(&self.settings, &mut self.neighbours) {
            let is_ordinary = !neighbour.peer.has_channel(EXTRA_CHANNEL)
                && !self.settings.unconditional_peers.contains(&neighbour.peer.id());
            if is_ordinary && seats.checked_sub(1).map(|left| seats = left).is_none() {
                has_news = true;
                continue;
            }
            // CometBFT disconnects for a message over its own `max_tx_bytes`, which it does not tell. So it is
            // sent one transaction at a time.
            let max_tx_bytes =
                if neighbour.peer.has_channel(EXTRA_CHANNEL) { self.settings.max_tx_bytes } else { 0 };
            while !neighbour.awaits_room {
                if !neighbour.peer.has_room(CHANNEL) {
                    neighbour.await_room(ctx);
                    break;
                }
                let (mut batch, gone) = neighbour.cursor.next_answer(&mut self.pool, max_tx_bytes);
                if !gone.is_empty() {
                    neighbour.notify(&Notice::Gone(gone));
                    if batch.is_empty() {
                        continue;
                    }
                } else if batch.is_empty() {
                    batch = neighbour.cursor.next_batch(&self.pool, max_tx_bytes, now);
                }
                if batch.is_empty() {
                    break;
                }
                let mut messages = vec![wire::encode(batch)];
                // Single transactions share an entry of the queue.
                let mut bytes = if is_ordinary && neighbour.peer.accepts_batches() {
                    messages[0].len()
                } else {
                    BATCH_BYTES
                };
                while bytes < BATCH_BYTES
                    && let next = neighbour.cursor.next_batch(&self.pool, max_tx_bytes, now)
                    && !next.is_empty()
                {
                    let message = wire::encode(next);
                    bytes += message.len();
                    messages.push(message);
                }
                if neighbour.peer.try_send_batch(CHANNEL, messages).is_err() {
                    break;
                }
            }
            has_news |= neighbour.cursor.has_news(&self.pool, now);
        }
        let is_waiting = self.fetcher.is_waiting();
        for neighbour in &self.neighbours {
            while is_waiting && neighbour.peer.has_room(EXTRA_CHANNEL) {
                match self.fetcher.next_wants(neighbour.cursor.connection, &mut self.pool, now) {
                    wants if wants.is_empty() => break,
                    wants => neighbour.notify(&Notice::Want(wants)),
                }
            }
        }
        if (has_news || self.fetcher.is_waiting()) && !std::mem::replace(&mut self.is_beat_due, true) {
            spawn_after(ctx, BEAT, Self::beat);
        }
    }

    /// Announcements gather between beats, and deadlines pass.
    fn beat(&mut self, ctx: &mut Context<Self>) {
        let now = Timestamp::now();
        for neighbour in recipients(&self.settings, &mut self.neighbours) {
            while neighbour.peer.has_room(EXTRA_CHANNEL) {
                match neighbour.cursor.next_announcement(&self.pool, now) {
                    keys if keys.is_empty() => break,
                    keys => neighbour.notify(&Notice::Have(keys)),
                }
            }
        }
        self.is_beat_due = false;
        self.gossip_to(usize::MAX, ctx);
    }
}
