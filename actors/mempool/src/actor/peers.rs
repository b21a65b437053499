//! Moves transactions, and word of them, between the pool and the connections.

use std::time::Duration;

use actix::Context;
use bytes::Bytes;
use troupe_messages::chain::{Invalid, Timestamp, Tx};
use troupe_messages::peer::waste::{cost_of_message, cost_of_padding};
use troupe_messages::peer::{Peer, PeerEvent, PeerRecord};
use troupe_messages::peer_manager::Conduct;
use troupe_runtime::{mention, spawn, spawn_after};

use super::MempoolActor;
use crate::charges::{RecentTxs, charge_for_repeat};
use crate::gossip::{BATCH_BYTES, Cursor};
use crate::pool::Origin;
use crate::wire::{CHANNEL, EXTRA_CHANNEL, Notice};
use crate::{Settings, wire};

const TICK: Duration = Duration::from_millis(20);
/// How many CometBFT peers are sent transactions at once. The others get theirs with each tick, since a write
/// costs far more than a transaction.
const PROMPT_PEERS: usize = 8;
/// How many of a message's transactions are listed at once. A list of tiny ones takes many times their size.
const TAKEN_TOGETHER: usize = 512;

pub(super) struct ConnectedPeer {
    peer: Peer,
    cursor: Cursor,
    awaits_room: bool,
    pub(super) recent: RecentTxs,
}

impl PeerRecord for ConnectedPeer {
    fn peer(&self) -> &Peer {
        &self.peer
    }
}

impl ConnectedPeer {
    /// A notice may be lost: the fetch then times out, or ordinary gossip brings the transaction.
    fn notify(&self, notice: &Notice) {
        let _ = self.peer.try_send(EXTRA_CHANNEL, notice.encode());
    }

    fn await_room(&mut self, ctx: &mut Context<MempoolActor>) {
        self.awaits_room = true;
        let peer = self.peer.clone();
        spawn(ctx, peer.room(CHANNEL), move |room, actor, ctx| {
            if let Some(connected_peer) = actor.connected_peer(&peer, ctx).filter(|_| room.is_ok()) {
                connected_peer.awaits_room = false;
                actor.gossip(ctx);
            }
        });
    }
}

/// The peers that are sent transactions.
pub(super) fn recipients<'a>(
    settings: &'a Settings,
    all: &'a mut [ConnectedPeer],
) -> impl Iterator<Item = &'a mut ConnectedPeer> {
    let mut slots = [settings.max_other_recipients, settings.max_persistent_recipients]
        .map(|limit| if limit == 0 { usize::MAX } else { limit });
    let listening = all.iter_mut().filter(|known| settings.broadcast && known.peer.has_channel(CHANNEL));
    listening.filter(move |known| {
        if settings.unconditional_peers.contains(&known.peer.id()) {
            return true;
        }
        let slots = &mut slots[usize::from(settings.persistent_peers.contains(&known.peer.id()))];
        slots.checked_sub(1).map(|left| *slots = left).is_some()
    })
}

impl MempoolActor {
    /// Consensus knows both who is connected and how far along each is.
    pub(super) fn add_connected_peers(&self, ctx: &mut Context<Self>) {
        spawn(ctx, self.roles.consensus.inspect(), |view, actor, ctx| {
            for (peer, view) in view.map(|view| view.peers).unwrap_or_default() {
                if let Some(connected_peer) = actor.connected_peer(&peer, ctx).filter(|_| view.height > 0) {
                    connected_peer.cursor.height.get_or_insert(view.height);
                }
            }
            actor.gossip(ctx);
        });
    }

    pub(super) fn say_goodbye(&self) {
        self.peers.iter().for_each(|connected_peer| connected_peer.notify(&Notice::Goodbye));
    }

    fn connected_peer(&mut self, peer: &Peer, ctx: &mut Context<Self>) -> Option<&mut ConnectedPeer> {
        self.place_of(peer, ctx).map(|place| &mut self.peers[place])
    }

    fn place_of(&mut self, peer: &Peer, ctx: &mut Context<Self>) -> Option<usize> {
        let known = self.peers.place(peer);
        if known.is_some() || peer.is_closed() {
            return known;
        }
        self.next_connection += 1;
        let connection = self.next_connection;
        let connected_peer = ConnectedPeer {
            peer: peer.clone(),
            cursor: Cursor::new(connection),
            awaits_room: false,
            recent: RecentTxs::new(),
        };
        connected_peer.notify(&Notice::Hello { is_answer: false });
        let peer = peer.clone();
        spawn(ctx, peer.closed(), move |(), actor, ctx| {
            actor.peers.remove(&peer);
            actor.fetcher.forget(connection);
            actor.gossip(ctx);
        });
        Some(self.peers.add(connected_peer))
    }

    pub(super) fn handle_peer_event(&mut self, event: PeerEvent, ctx: &mut Context<Self>) {
        let (Some(place), now) = (self.place_of(event.peer(), ctx), Timestamp::now()) else { return };
        match event {
            PeerEvent::Height(_, height) => {
                self.peers[place].cursor.note_height(height, &self.pool, now);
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
        let ConnectedPeer { peer, cursor, recent, .. } = &mut self.peers[place];
        let mut txs = Tx::each(wire::decode(message)?).peekable();
        if txs.peek().is_none() {
            peer.charge(cost_of_message(message.len()));
        }
        let mut needed = 0;
        while txs.peek().is_some() {
            let batch: Vec<Tx> = txs.by_ref().take(TAKEN_TOGETHER).collect();
            let note = |tx: &Tx| {
                needed += tx.framed_size();
                self.fetcher.arrived(&tx.hash().key());
                (tx.hash().subject(), recent.is_needless(tx, now).then_some(tx.bytes().len()))
            };
            let notes: Vec<(u64, Option<usize>)> = batch.iter().map(note).collect();
            let offers = self.pool.offer_all(batch, Origin::Peer(cursor.connection), now);
            for ((_, needless_size), offer) in notes.iter().zip(&offers) {
                needless_size.inspect(|size| charge_for_repeat(peer, *size, offer.is_ok()));
            }
            mention(
                notes
                    .iter()
                    .zip(&offers)
                    .filter(|(_, offer)| offer.is_ok())
                    .map(|((subject, _), _)| *subject),
            );
        }
        peer.charge(cost_of_padding(message.len(), || needed));
        Ok(())
    }

    fn take_notice(&mut self, place: usize, message: Bytes, now: Timestamp) -> Result<(), Invalid> {
        let connected_peer = &mut self.peers[place];
        let (size, notice) = (message.len(), Notice::decode(message)?);
        let padding = cost_of_padding(size, || notice.as_ref().map_or(0, |notice| notice.encode().len()));
        // An honest peer gathers these, and sends only some hundreds a second.
        connected_peer.peer.charge(cost_of_message(0) + padding);
        match notice {
            Some(Notice::Hello { is_answer }) => {
                connected_peer.cursor.start_announcing();
                if !is_answer {
                    connected_peer.notify(&Notice::Hello { is_answer: true });
                }
            }
            Some(Notice::Goodbye) => {
                connected_peer.cursor.stop_announcing(now);
                self.fetcher.forget(connected_peer.cursor.connection);
            }
            Some(Notice::Have(keys)) => {
                self.pool.warm(&keys);
                self.fetcher.announced(connected_peer.cursor.connection, &keys, now);
            }
            Some(Notice::Want(keys)) => connected_peer.cursor.note_wants(&keys),
            Some(Notice::Gone(keys)) => self.fetcher.withheld(connected_peer.cursor.connection, &keys),
            None => {}
        }
        Ok(())
    }

    /// Sends each peer what it lacks, as fast as its connection takes it, and asks for what this node lacks.
    pub(super) fn gossip(&mut self, ctx: &mut Context<Self>) {
        self.gossip_to(PROMPT_PEERS, ctx);
    }

    /// Beyond `slots`, CometBFT peers that the operator has not named are left for the next tick.
    fn gossip_to(&mut self, mut slots: usize, ctx: &mut Context<Self>) {
        let (now, mut has_news) = (Timestamp::now(), false);
        for connected_peer in recipients(&self.settings, &mut self.peers) {
            let is_ordinary = !connected_peer.peer.has_channel(EXTRA_CHANNEL)
                && !self.settings.unconditional_peers.contains(&connected_peer.peer.id());
            if is_ordinary && slots.checked_sub(1).map(|left| slots = left).is_none() {
                has_news = true;
                continue;
            }
            // CometBFT disconnects for a message over its own `max_tx_bytes`, which it does not tell. So it is
            // sent one transaction at a time.
            let max_tx_bytes =
                if connected_peer.peer.has_channel(EXTRA_CHANNEL) { self.settings.max_tx_bytes } else { 0 };
            while !connected_peer.awaits_room {
                if !connected_peer.peer.has_room(CHANNEL) {
                    connected_peer.await_room(ctx);
                    break;
                }
                let (mut batch, gone) = connected_peer.cursor.next_answer(&mut self.pool, max_tx_bytes);
                if !gone.is_empty() {
                    connected_peer.notify(&Notice::Gone(gone));
                    if batch.is_empty() {
                        continue;
                    }
                } else if batch.is_empty() {
                    batch = connected_peer.cursor.next_batch(&self.pool, max_tx_bytes, now);
                }
                if batch.is_empty() {
                    break;
                }
                let mut messages = vec![wire::encode(batch)];
                // Single transactions share an entry of the queue.
                let mut bytes = if is_ordinary && connected_peer.peer.accepts_batches() {
                    messages[0].len()
                } else {
                    BATCH_BYTES
                };
                while bytes < BATCH_BYTES
                    && let next = connected_peer.cursor.next_batch(&self.pool, max_tx_bytes, now)
                    && !next.is_empty()
                {
                    let message = wire::encode(next);
                    bytes += message.len();
                    messages.push(message);
                }
                if connected_peer.peer.try_send_batch(CHANNEL, messages).is_err() {
                    break;
                }
            }
            has_news |= connected_peer.cursor.has_news(&self.pool, now);
        }
        let is_waiting = self.fetcher.is_waiting();
        for connected_peer in self.peers.iter() {
            while is_waiting && connected_peer.peer.has_room(EXTRA_CHANNEL) {
                match self.fetcher.next_wants(connected_peer.cursor.connection, &mut self.pool, now) {
                    wants if wants.is_empty() => break,
                    wants => connected_peer.notify(&Notice::Want(wants)),
                }
            }
        }
        if (has_news || self.fetcher.is_waiting()) && !std::mem::replace(&mut self.is_tick_due, true) {
            spawn_after(ctx, TICK, Self::tick);
        }
    }

    /// Sends the announcements gathered since the last tick, and serves the peers that were left waiting.
    fn tick(&mut self, ctx: &mut Context<Self>) {
        let now = Timestamp::now();
        for connected_peer in recipients(&self.settings, &mut self.peers) {
            while connected_peer.peer.has_room(EXTRA_CHANNEL) {
                match connected_peer.cursor.next_announcement(&self.pool, now) {
                    keys if keys.is_empty() => break,
                    keys => connected_peer.notify(&Notice::Have(keys)),
                }
            }
        }
        self.is_tick_due = false;
        self.gossip_to(usize::MAX, ctx);
    }
}
