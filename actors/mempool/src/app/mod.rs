//! The mempool of an application that keeps its own. The node only carries transactions to and from it.

mod seen;

use std::time::Duration;

use actix::{Actor, Context, Handler};
use bytes::Bytes;
use futures_util::future::join_all;
use seen::Seen;
use troupe_messages::abci::types::{CheckTxType, ResponseCheckTx};
use troupe_messages::chain::{Timestamp, Tx};
use troupe_messages::mempool::{
    Admission, MempoolHandover, MempoolMessage, MempoolMetrics, TxRefusal, Usage,
};
use troupe_messages::peer::{Peer, PeerEvent, PeerRecord, PeerTable};
use troupe_messages::peer_manager::Conduct;
use troupe_messages::roles::Roles;
use troupe_runtime::{Life, NO_DEADLINE, Reply, spawn, spawn_after};

use crate::charges::{RecentTxs, charge_for_repeat};
use crate::{Settings, wire};

/// From this code on, the application asks for a transaction to be offered again soon.
const RETRY_CODE: u32 = 32_000;
/// The most that waits for the application's answer.
const MAX_UNDER_WAY: Usage = Usage { txs: 65_536, bytes: 128 << 20 };
/// A peer that takes longer over one round of transactions misses the rest of it.
const SEND_DEADLINE: Duration = Duration::from_secs(1);

struct ConnectedPeer {
    peer: Peer,
    recent: RecentTxs,
}

impl PeerRecord for ConnectedPeer {
    fn peer(&self) -> &Peer {
        &self.peer
    }
}

/// Passes clients' transactions to `CheckTx` and peers' to `InsertTx`, and peers what `ReapTxs` gives.
pub struct AppMempoolActor {
    life: Life,
    settings: Settings,
    roles: Roles,
    seen: Seen,
    under_way: Usage,
    peers: PeerTable<ConnectedPeer>,
    /// Never answered: the node cannot see the application's transactions arrive.
    awaiting_txs: Vec<Reply<()>>,
    metrics: MempoolMetrics,
}

impl Actor for AppMempoolActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        spawn(ctx, self.roles.consensus.inspect(), |view, actor, _| {
            view.iter().flat_map(|view| &view.peers).for_each(|(peer, _)| actor.meet(peer));
        });
        if self.settings.broadcast {
            self.reap_later(ctx);
        }
    }
}

impl Handler<MempoolMessage> for AppMempoolActor {
    type Result = ();

    fn handle(&mut self, message: MempoolMessage, ctx: &mut Context<Self>) {
        match message {
            MempoolMessage::Submit { txs, await_check, reply, .. } => {
                self.check(txs, await_check, reply, ctx)
            }
            MempoolMessage::Reap { reply, .. } => reply.send(Vec::new()),
            MempoolMessage::Pause { reply, .. } | MempoolMessage::Flush { reply, .. } => reply.send(()),
            MempoolMessage::AwaitTxs { reply, .. } => {
                self.awaiting_txs.retain(|earlier| !earlier.is_abandoned());
                self.awaiting_txs.push(reply);
            }
            MempoolMessage::List { reply, .. } => reply.send(Default::default()),
            MempoolMessage::Status { reply, .. } => reply.send(None),
            MempoolMessage::HandOver { reply, .. } => {
                self.life.retire();
                reply.send(MempoolHandover::default());
            }
            MempoolMessage::Figures { reply, .. } => reply.send(self.metrics),
            MempoolMessage::Peer(PeerEvent::Received { peer, channel: wire::CHANNEL, bytes }) => {
                self.meet(&peer);
                self.insert(&peer, &bytes, ctx)
            }
            MempoolMessage::Peer(event) => self.meet(event.peer()),
            MempoolMessage::Update(_) => self.peers.iter_mut().for_each(|known| known.recent.note_block()),
            _ => {}
        }
    }
}

impl AppMempoolActor {
    /// One that has seen no transaction yet.
    pub fn new(life: Life, settings: Settings, roles: Roles) -> Self {
        Self {
            life,
            seen: Seen::new(settings.seen_cache_size),
            settings,
            roles,
            under_way: Usage::default(),
            peers: PeerTable::default(),
            awaiting_txs: Vec::new(),
            metrics: MempoolMetrics::default(),
        }
    }

    fn meet(&mut self, peer: &Peer) {
        if peer.has_channel(wire::CHANNEL) && self.peers.is_new(peer) {
            self.peers.remove_closed();
            self.peers.add(ConnectedPeer { peer: peer.clone(), recent: RecentTxs::new() });
        }
    }

    fn admit(&mut self, tx: &Tx) -> Result<(), TxRefusal> {
        let (size, held) = (tx.bytes().len(), self.under_way);
        if size == 0 {
            return Err(TxRefusal::Unfit("tx is empty".into()));
        } else if size > self.settings.max_tx_bytes {
            return Err(TxRefusal::TooLarge { size, limit: self.settings.max_tx_bytes });
        } else if held.txs >= MAX_UNDER_WAY.txs || held.bytes >= MAX_UNDER_WAY.bytes {
            self.metrics.rejected += 1;
            return Err(TxRefusal::Full { held, limit: MAX_UNDER_WAY });
        } else if !self.seen.add(tx.hash().key(), Timestamp::now()) {
            return Err(TxRefusal::Unfit("tx already seen".into()));
        }
        self.under_way = Usage { txs: held.txs + 1, bytes: held.bytes + size };
        Ok(())
    }

    fn admit_from(&mut self, peer: &Peer, tx: &Tx) -> bool {
        let is_taken = self.admit(tx).is_ok();
        let known = self.peers.record(peer);
        if known.is_some_and(|known| known.recent.is_needless(tx, Timestamp::now())) {
            charge_for_repeat(peer, tx.bytes().len(), is_taken);
        }
        is_taken
    }

    /// A refusal for good is forgotten only where it came from `CheckTx`: a client may mend its cause.
    fn settle(&mut self, tx: &Tx, code: u32, is_from_client: bool) {
        let (size, delay) = (tx.bytes().len(), self.settings.check_tx_retry_delay);
        self.under_way = Usage { txs: self.under_way.txs - 1, bytes: self.under_way.bytes - size };
        if code == 0 {
            return self.metrics.admit(size);
        }
        self.metrics.failed += 1;
        if code >= RETRY_CODE || is_from_client {
            let delay = if code >= RETRY_CODE { delay / 10 } else { delay };
            self.seen.expire(&tx.hash().key(), Timestamp::now().plus(delay));
        }
    }

    fn check(
        &mut self,
        mut txs: Vec<Tx>,
        awaits: bool,
        reply: Reply<Vec<Admission>>,
        ctx: &mut Context<Self>,
    ) {
        let mut admissions: Vec<Admission> = Vec::new();
        txs.retain(|tx| {
            admissions.push(self.admit(tx).map(|()| ResponseCheckTx::default()));
            admissions.last().is_some_and(Result::is_ok)
        });
        let mut reply = Some(reply);
        if let Some(reply) = reply.take_if(|_| !awaits) {
            reply.send(admissions.clone());
        }
        let checks = self.roles.abci.mempool.check_txs(NO_DEADLINE, Tx::bodies(&txs), CheckTxType::New);
        spawn(ctx, checks, move |checks, actor, _| match checks {
            Ok(checks) => {
                for ((tx, check), admission) in txs.iter().zip(checks).zip(admissions.iter_mut().flatten()) {
                    actor.settle(tx, check.code, true);
                    *admission = check;
                }
                if let Some(reply) = reply {
                    reply.send(admissions);
                }
            }
            Err(error) => actor.life.fail(error.into()),
        });
    }

    fn insert(&mut self, peer: &Peer, message: &Bytes, ctx: &mut Context<Self>) {
        let txs: Vec<Tx> = match wire::decode(message) {
            // Copied, so that what is under way does not hold the repeats that came with it.
            Ok(txs) => txs.map(|tx| Tx::new(tx.to_vec())).filter(|tx| self.admit_from(peer, tx)).collect(),
            Err(why) => {
                return self.roles.peer_manager.report(peer, Conduct::Misbehaved(format!("mempool: {why}")));
            }
        };
        if txs.is_empty() {
            return;
        }
        spawn(
            ctx,
            self.roles.abci.mempool.insert_txs(Tx::bodies(&txs)),
            move |codes, actor, _| match codes {
                Ok(codes) => txs.iter().zip(codes).for_each(|(tx, code)| actor.settle(tx, code, false)),
                Err(error) => actor.life.fail(error.into()),
            },
        );
    }

    fn reap_later(&self, ctx: &mut Context<Self>) {
        spawn_after(ctx, self.settings.reap_interval, |actor, ctx| {
            let reaped =
                actor.roles.abci.mempool.reap_txs(actor.settings.reap_max_bytes, actor.settings.reap_max_gas);
            spawn(ctx, reaped, |txs, actor, ctx| match txs {
                Ok(txs) => actor.broadcast(txs, ctx),
                Err(error) => actor.life.fail(error.into()),
            });
        });
    }

    fn broadcast(&mut self, txs: Vec<Bytes>, ctx: &mut Context<Self>) {
        let (mut batches, mut room, now) = (Vec::<Vec<Bytes>>::new(), 0, Timestamp::now());
        // A peer would drop this node for an empty or oversized one.
        for tx in Tx::each(txs).filter(|tx| (1..=self.settings.max_tx_bytes).contains(&tx.bytes().len())) {
            self.seen.add(tx.hash().key(), now);
            if tx.framed_size() > room {
                batches.push(Vec::new());
                room = self.settings.batch_limit();
            }
            room = room.saturating_sub(tx.framed_size());
            batches.last_mut().into_iter().for_each(|batch| batch.push(tx.bytes().clone()));
        }
        self.peers.remove_closed();
        self.metrics.recipients = self.peers.len();
        let messages: Vec<Bytes> = batches.into_iter().map(wire::encode).collect();
        let peers: Vec<Peer> = self.peers.iter().map(|known| known.peer.clone()).collect();
        let send_all = async move {
            let send = async |peer: &Peer| {
                for message in &messages {
                    let _gone = peer.send(wire::CHANNEL, message.clone()).await;
                }
            };
            let _too_slow = tokio::time::timeout(SEND_DEADLINE, join_all(peers.iter().map(send))).await;
        };
        spawn(ctx, send_all, |(), actor, ctx| actor.reap_later(ctx));
    }
}
