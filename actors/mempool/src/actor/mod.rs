//! The shell around the pool: clients, the application and peers.

mod peers;
mod reaping;
mod recovering;

use std::collections::VecDeque;

use actix::{Actor, Context, Handler};
use peers::{ConnectedPeer, recipients};
use reaping::Reap;
use recovering::LogState;
use tokio::time::Instant;
use troupe_messages::abci::types::ResponseCheckTx;
use troupe_messages::chain::{Timestamp, Tx};
use troupe_messages::mempool::{Admission, MempoolHandover, MempoolMessage};
use troupe_messages::peer::PeerTable;
use troupe_messages::roles::Roles;
use troupe_messages::store::StoreReader;
use troupe_runtime::{Fault, Life, NO_DEADLINE, Reply, mention, spawn};

use crate::Settings;
use crate::fetch::Fetcher;
use crate::pool::{Origin, Pool};
use crate::recovery::Saved;
use crate::table::ConnectionId;

/// A client that awaits the application's answers.
struct Client {
    reply: Reply<Vec<Admission>>,
    admissions: Vec<Admission>,
    /// The places in `admissions` that are still open.
    open: VecDeque<usize>,
}

/// The mempool: first come, first served, unless [`Settings::by_priority`] or a policy sets an order.
pub struct MempoolActor {
    life: Life,
    settings: Settings,
    roles: Roles,
    pool: Pool,
    clients: VecDeque<Client>,
    pausing: Option<Reply<()>>,
    handing_over: Option<Reply<MempoolHandover>>,
    awaiting_txs: Vec<Reply<()>>,
    held_reap: Option<Reap>,
    /// When the last block was committed.
    updated: Option<Instant>,
    peers: PeerTable<ConnectedPeer>,
    next_connection: ConnectionId,
    fetcher: Fetcher,
    is_tick_due: bool,
    /// The last run's transactions until this run has started, and where to look for those that were committed.
    unrestored: Option<(Saved, StoreReader)>,
    has_handed_over: bool,
    log_state: LogState,
}

impl Actor for MempoolActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        self.add_connected_peers(ctx);
        self.restore(ctx);
        self.proceed(ctx);
    }
}

impl Handler<MempoolMessage> for MempoolActor {
    type Result = ();

    fn handle(&mut self, message: MempoolMessage, ctx: &mut Context<Self>) {
        // A message after a handover shows that no successor came.
        self.has_handed_over = false;
        match message {
            MempoolMessage::Submit { txs, await_check, reply, .. } => self.submit(txs, await_check, reply),
            MempoolMessage::Reap { max_bytes, max_gas, reply, .. } => {
                self.reap(Reap { max_bytes, max_gas, reply }, ctx)
            }
            MempoolMessage::Pause { reply, .. } => {
                self.pool.pause();
                self.pausing = Some(reply);
            }
            MempoolMessage::Update(applied) => {
                mention(applied.block.tx_hashes().map(|hash| hash.subject()));
                self.peers.iter_mut().for_each(|connected_peer| connected_peer.recent.note_block());
                self.answer_held_reap();
                self.updated = Some(Instant::now());
                self.pool.update(
                    applied.block.tx_hashes(),
                    &applied.results.tx_results,
                    &applied.state,
                    Timestamp::now(),
                );
                if self.pool.has_restored() {
                    self.gossip(ctx);
                }
            }
            MempoolMessage::AwaitTxs { reply, .. } => {
                self.awaiting_txs.retain(|earlier| !earlier.is_abandoned());
                self.awaiting_txs.push(reply);
            }
            MempoolMessage::List { limit, reply, .. } => {
                reply.send((self.pool.usage(), self.pool.list(limit)));
            }
            MempoolMessage::Status { hash, reply, .. } => reply.send(self.pool.status(hash)),
            MempoolMessage::Find { keys, reply, .. } => reply.send(self.pool.find_all(&keys)),
            MempoolMessage::Flush { reply, .. } => {
                self.pool.flush();
                reply.send(());
            }
            MempoolMessage::HandOver { reply, .. } => self.handing_over = Some(reply),
            MempoolMessage::Figures { reply, .. } => {
                let mut metrics = self.pool.metrics;
                metrics.recipients = recipients(&self.settings, &mut self.peers).count();
                reply.send(metrics);
            }
            MempoolMessage::Peer(event) => self.handle_peer_event(event, ctx),
            _ => {}
        }
        self.proceed(ctx);
    }
}

impl MempoolActor {
    /// A mempool at the store's height, with whatever another mempool or its own last run left to it.
    pub async fn start(
        life: Life,
        settings: Settings,
        roles: Roles,
        handover: MempoolHandover,
    ) -> Result<Self, Fault> {
        let (reader, state) = roles.store.reader_and_state().await?;
        let saved = settings.recovery.load().await;
        let mut pool = Pool::new(settings.clone(), &state);
        pool.inherit(handover, Timestamp::now());
        let (clients, awaiting_txs, peers) = Default::default();
        Ok(Self {
            life,
            settings,
            roles,
            pool,
            clients,
            pausing: None,
            handing_over: None,
            awaiting_txs,
            held_reap: None,
            updated: None,
            peers,
            next_connection: 0,
            fetcher: Fetcher::default(),
            is_tick_due: false,
            unrestored: Some((saved, reader)),
            has_handed_over: false,
            log_state: LogState::default(),
        })
    }

    fn submit(&mut self, txs: Vec<Tx>, awaits: bool, reply: Reply<Vec<Admission>>) {
        mention(txs.iter().map(|tx| tx.hash().subject()));
        let now = Timestamp::now();
        let offers = self.pool.offer_all(txs, Origin::Client { awaits }, now).into_iter();
        let admissions: Vec<Admission> =
            offers.map(|offer| offer.map(|()| ResponseCheckTx::default())).collect();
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
        if !self.pool.has_backlog() || self.handing_over.is_some() {
            self.answer_held_reap();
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

    /// A paused pool must not retire yet: it needs the next `Update` from its mailbox to finish its checks.
    fn hand_over_if_settled(&mut self) {
        self.handing_over.take_if(|reply| reply.is_abandoned());
        if self.handing_over.is_some() && !self.pool.is_paused() {
            self.life.retire();
            if let Some(reply) = self.handing_over.take_if(|_| !self.pool.is_asking()) {
                self.say_goodbye();
                self.has_handed_over = true;
                reply.send(self.pool.handover());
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
}
