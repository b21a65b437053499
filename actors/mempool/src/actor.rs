//! The shell around the pool: clients, the application and peers.

use std::collections::VecDeque;

use actix::{Actor, Context, Handler};
use tokio::time::Instant;
use troupe_messages::abci::types::ResponseCheckTx;
use troupe_messages::chain::{Timestamp, Tx};
use troupe_messages::mempool::{Admission, MempoolEstate, MempoolMessage};
use troupe_messages::peer::{Peer, PeerEvent};
use troupe_messages::peer_manager::Conduct;
use troupe_messages::roles::Roles;
use troupe_runtime::{Fault, Life, NO_DEADLINE, Reply, mention, spawn};

use crate::gossip::Cursor;
use crate::pool::{Link, Origin, Pool};
use crate::{Settings, wire};

/// A client that awaits the application's answers.
struct Client {
    reply: Reply<Vec<Admission>>,
    admissions: Vec<Admission>,
    /// The places in `admissions` that are still open.
    open: VecDeque<usize>,
}

struct Neighbour {
    peer: Peer,
    cursor: Cursor,
    awaits_room: bool,
}

/// The peers that are sent transactions.
fn recipients<'a>(
    settings: &'a Settings,
    all: &'a mut [Neighbour],
) -> impl Iterator<Item = &'a mut Neighbour> {
    let mut seats = [settings.max_other_recipients, settings.max_persistent_recipients]
        .map(|limit| if limit == 0 { usize::MAX } else { limit });
    let listening =
        all.iter_mut().filter(|known| settings.broadcast && known.peer.has_channel(wire::CHANNEL));
    listening.filter(move |known| {
        let seats = &mut seats[usize::from(settings.persistent_peers.contains(&known.peer.id()))];
        seats.checked_sub(1).map(|left| *seats = left).is_some()
    })
}

/// The mempool: first come, first served, unless [`Settings::by_priority`] is set.
pub struct MempoolActor {
    life: Life,
    settings: Settings,
    roles: Roles,
    pool: Pool,
    clients: VecDeque<Client>,
    pausing: Option<Reply<()>>,
    handing_over: Option<Reply<MempoolEstate>>,
    awaiting_txs: Vec<Reply<()>>,
    neighbours: Vec<Neighbour>,
    next_link: Link,
}

impl Actor for MempoolActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        // Consensus knows both who is connected and how far along each is.
        spawn(ctx, self.roles.consensus.inspect(), |view, actor, ctx| {
            for (peer, view) in view.map(|view| view.peers).unwrap_or_default() {
                if let Some(neighbour) = actor.neighbour(&peer, ctx).filter(|_| view.height > 0) {
                    neighbour.cursor.height.get_or_insert(view.height);
                }
            }
            actor.gossip(ctx);
        });
    }
}

impl Handler<MempoolMessage> for MempoolActor {
    type Result = ();

    fn handle(&mut self, message: MempoolMessage, ctx: &mut Context<Self>) {
        match message {
            MempoolMessage::Submit { txs, await_check, reply, .. } => self.submit(txs, await_check, reply),
            MempoolMessage::Reap { max_bytes, max_gas, reply, .. } => {
                reply.send(self.pool.reap(max_bytes, max_gas))
            }
            MempoolMessage::Pause { reply, .. } => {
                self.pool.pause();
                self.pausing = Some(reply);
            }
            MempoolMessage::Update(applied) => {
                mention(applied.block.txs().iter().map(|tx| tx.hash().subject()));
                self.pool.update(
                    applied.block.txs(),
                    &applied.results.tx_results,
                    &applied.state,
                    Timestamp::now(),
                );
            }
            MempoolMessage::AwaitTxs { reply, .. } => {
                self.awaiting_txs.retain(|earlier| !earlier.is_abandoned());
                self.awaiting_txs.push(reply);
            }
            MempoolMessage::List { limit, reply, .. } => {
                reply.send((self.pool.usage(), self.pool.list(limit)));
            }
            MempoolMessage::Status { hash, reply, .. } => reply.send(self.pool.status(hash)),
            MempoolMessage::Flush { reply, .. } => {
                self.pool.flush();
                reply.send(());
            }
            MempoolMessage::HandOver { reply, .. } => self.handing_over = Some(reply),
            MempoolMessage::Figures { reply, .. } => {
                let mut figures = self.pool.figures;
                figures.recipients = recipients(&self.settings, &mut self.neighbours).count();
                reply.send(figures);
            }
            MempoolMessage::Peer(event) => self.hear(event, ctx),
            _ => {}
        }
        self.proceed(ctx);
    }
}

impl MempoolActor {
    /// A mempool at the store's height, with whatever another left to it.
    pub async fn start(
        life: Life,
        settings: Settings,
        roles: Roles,
        estate: MempoolEstate,
    ) -> Result<Self, Fault> {
        let (_, state) = roles.store.reader_and_state().await?;
        let mut pool = Pool::new(settings.clone(), &state);
        pool.inherit(estate, Timestamp::now());
        let (clients, awaiting_txs, neighbours) = Default::default();
        Ok(Self {
            life,
            settings,
            roles,
            pool,
            clients,
            pausing: None,
            handing_over: None,
            awaiting_txs,
            neighbours,
            next_link: 0,
        })
    }

    fn submit(&mut self, txs: Vec<Tx>, awaits: bool, reply: Reply<Vec<Admission>>) {
        mention(txs.iter().map(|tx| tx.hash().subject()));
        let now = Timestamp::now();
        let offer =
            |tx| self.pool.offer(tx, Origin::Client { awaits }, now).map(|()| ResponseCheckTx::default());
        let admissions: Vec<Admission> = txs.into_iter().map(offer).collect();
        let open: VecDeque<usize> =
            (0..admissions.len()).filter(|place| awaits && admissions[*place].is_ok()).collect();
        if open.is_empty() {
            reply.send(admissions)
        } else {
            self.clients.push_back(Client { reply, admissions, open })
        }
    }

    /// Does whatever the last change has made possible.
    fn proceed(&mut self, ctx: &mut Context<Self>) {
        if let Some(reply) = self.pausing.take_if(|_| !self.pool.is_asking()) {
            reply.send(());
        }
        if !self.awaiting_txs.is_empty() && self.pool.checked().next().is_some() {
            self.awaiting_txs.drain(..).for_each(|reply| reply.send(()));
        }
        let batch = self.pool.next_batch();
        self.hand_over_if_settled();
        let Some((txs, kind)) = batch else { return };
        let (asked, since) = (txs.len(), Instant::now());
        spawn(
            ctx,
            self.roles.abci.mempool.check_txs(NO_DEADLINE, txs, kind),
            move |responses, actor, ctx| match responses {
                Ok(responses) if responses.len() == asked => {
                    mention(actor.pool.newcomers().map(|hash| hash.subject()));
                    let admissions = actor.pool.answered(responses, since.elapsed());
                    admissions.into_iter().for_each(|admission| actor.answer_client(admission));
                    actor.proceed(ctx);
                    actor.gossip(ctx);
                }
                Ok(responses) => {
                    actor.life.fail(Fault::Crashed(format!("{} answers to {asked} checks", responses.len())))
                }
                Err(error) => actor.life.fail(error.into()),
            },
        );
    }

    /// A paused pool cannot finish its checks without the update that is still to come by mail.
    fn hand_over_if_settled(&mut self) {
        self.handing_over.take_if(|reply| reply.is_abandoned());
        if self.handing_over.is_some() && !self.pool.is_paused() {
            self.life.retire();
            if let Some(reply) = self.handing_over.take_if(|_| !self.pool.is_asking()) {
                reply.send(self.pool.estate());
            }
        }
    }

    fn answer_client(&mut self, admission: Admission) {
        let Some(client) = self.clients.front_mut() else { return };
        if let Some(place) = client.open.pop_front() {
            client.admissions[place] = admission;
        }
        if client.open.is_empty()
            && let Some(client) = self.clients.pop_front()
        {
            client.reply.send(client.admissions);
        }
    }

    fn neighbour(&mut self, peer: &Peer, ctx: &mut Context<Self>) -> Option<&mut Neighbour> {
        if !self.neighbours.iter().any(|known| known.peer == *peer) && !peer.is_closed() {
            self.next_link += 1;
            self.neighbours.push(Neighbour {
                peer: peer.clone(),
                cursor: Cursor::new(self.next_link),
                awaits_room: false,
            });
            spawn(ctx, peer.closed(), |(), actor, ctx| {
                actor.neighbours.retain(|known| !known.peer.is_closed());
                actor.gossip(ctx);
            });
        }
        self.neighbours.iter_mut().find(|known| known.peer == *peer)
    }

    fn hear(&mut self, event: PeerEvent, ctx: &mut Context<Self>) {
        let Some(neighbour) = self.neighbour(event.peer(), ctx) else { return };
        match event {
            PeerEvent::Height(_, height) => {
                neighbour.cursor.height = Some(height);
                self.gossip(ctx);
            }
            PeerEvent::Received { peer, bytes, .. } => {
                let (origin, now) = (Origin::Peer(neighbour.cursor.link), Timestamp::now());
                match wire::decode(&bytes) {
                    Ok(txs) => {
                        let offer = |tx: Tx| {
                            Some(tx.hash().subject()).filter(|_| self.pool.offer(tx, origin, now).is_ok())
                        };
                        mention(txs.map(Tx::new).filter_map(offer).collect::<Vec<u64>>());
                    }
                    Err(why) => {
                        self.roles.peer_manager.report(&peer, Conduct::Misbehaved(format!("mempool: {why}")))
                    }
                }
            }
            _ => {}
        }
    }

    /// Sends each peer what it lacks, as fast as its connection takes it.
    fn gossip(&mut self, ctx: &mut Context<Self>) {
        let max_tx_bytes = self.settings.max_tx_bytes;
        for neighbour in recipients(&self.settings, &mut self.neighbours) {
            while !neighbour.awaits_room {
                if !neighbour.peer.has_room(wire::CHANNEL) {
                    neighbour.awaits_room = true;
                    let peer = neighbour.peer.clone();
                    spawn(ctx, peer.room(wire::CHANNEL), move |room, actor, ctx| {
                        if let Some(neighbour) = actor.neighbour(&peer, ctx).filter(|_| room.is_ok()) {
                            neighbour.awaits_room = false;
                            actor.gossip(ctx);
                        }
                    });
                    break;
                }
                let batch = neighbour.cursor.next_batch(&self.pool, max_tx_bytes);
                if batch.is_empty() || neighbour.peer.try_send(wire::CHANNEL, wire::encode(batch)).is_err() {
                    break;
                }
            }
        }
    }
}
