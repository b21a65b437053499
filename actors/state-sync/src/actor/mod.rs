//! The shell of state sync: peers, the application and the store.

mod restoring;
mod serving;

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::atomic::Ordering;

use actix::{Actor, Context, Handler};
use prost::Message as _;
use restoring::Restoring;
use serving::{PeerRequest, Responder, ServedCounts};
use troupe_messages::chain::Timestamp;
use troupe_messages::peer::waste::{Quota, cost_of_message, cost_of_padding};
use troupe_messages::peer::{Peer, PeerEvent, PeerRecord, PeerTable};
use troupe_messages::peer_manager::Conduct;
use troupe_messages::roles::Roles;
use troupe_messages::state_sync::StateSyncMessage;
use troupe_messages::store::StoreReader;
use troupe_proto::comet::blocksync;
use troupe_runtime::{Fault, Life, Reply, spawn};

use crate::Settings;
use crate::sources::Questions;
use crate::spool::Spool;
use crate::wire::Message;

/// The limit on one peer's queued requests. It is well above the 4 chunks that a node requests at once by
/// default.
const MAX_OPEN_REQUESTS: usize = 128;
/// How many late messages are free of charge. Offers and chunks can still be in flight when a restore ends.
const LATE_MESSAGES: usize = 128;
const BLOCK_SYNC_CHANNEL: u8 = 0x40;

struct ConnectedPeer {
    peer: Peer,
    /// The peer's unanswered requests. The first is being served.
    requests: VecDeque<PeerRequest>,
    served: ServedCounts,
    late_messages: Quota,
}

impl PeerRecord for ConnectedPeer {
    fn peer(&self) -> &Peer {
        &self.peer
    }
}

/// State sync. It blocks on the disk and verifies signatures, so it needs a thread of its own.
pub struct StateSyncActor {
    life: Life,
    settings: Settings,
    roles: Roles,
    reader: StoreReader,
    responder: Rc<Responder>,
    spool: Spool,
    peers: PeerTable<ConnectedPeer>,
    questions: Rc<Questions>,
    /// The reply to the executor, which waits until the restore ends.
    waiting: Option<Reply<()>>,
    restoring: Option<Restoring>,
}

impl Actor for StateSyncActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        spawn(ctx, self.roles.router.peers(), |peers, actor, ctx| {
            peers.unwrap_or_default().iter().for_each(|peer| actor.meet(peer, ctx));
        });
    }
}

impl Handler<StateSyncMessage> for StateSyncActor {
    type Result = ();

    fn handle(&mut self, message: StateSyncMessage, ctx: &mut Context<Self>) {
        self.step(ctx, |actor, ctx| match message {
            // An executor that has restarted takes the place of the old one.
            StateSyncMessage::Restore { reply, .. } => match actor.waiting.replace(reply) {
                None => actor.begin(ctx),
                Some(_) => Ok(()),
            },
            StateSyncMessage::Peer(event) => actor.hear(event, ctx),
            StateSyncMessage::PeerBlocks(_, heights) => {
                if let Some(restoring) = &mut actor.restoring
                    && heights.contains(&restoring.initial_height)
                {
                    restoring.core.heard_of_first_block();
                }
                Ok(())
            }
            _ => Ok(()),
        });
    }
}

/// Sends a message, or drops it if the peer's queue is full. Requests are repeated after a timeout.
fn send(peer: &Peer, message: Message) {
    let _ = peer.try_send(message.channel().id, message.into_bytes());
}

/// Asks a peer for its snapshots, and which blocks it has.
fn discover(peer: &Peer) {
    send(peer, Message::SnapshotsRequest(()));
    let status =
        blocksync::Message { sum: Some(blocksync::message::Sum::StatusRequest(blocksync::StatusRequest {})) };
    let _asked_again_next_period = peer.try_send(BLOCK_SYNC_CHANNEL, status.encode_to_vec());
}

impl StateSyncActor {
    /// Starts serving snapshots. A restore begins only when the executor asks for one.
    pub async fn start(life: Life, settings: Settings, roles: Roles) -> Result<Self, Fault> {
        let reader = roles.store.reader().await?;
        Ok(Self {
            life,
            responder: Rc::new(Responder::new(roles.abci.snapshot.clone(), reader.clone(), &settings)),
            spool: Spool::new(&settings),
            settings,
            roles,
            reader,
            peers: PeerTable::default(),
            questions: Rc::default(),
            waiting: None,
            restoring: None,
        })
    }

    /// Runs `change`, and then whatever that has made possible.
    fn step(
        &mut self,
        ctx: &mut Context<Self>,
        change: impl FnOnce(&mut Self, &mut Context<Self>) -> Result<(), Fault>,
    ) {
        if !self.life.has_failed()
            && let Err(fault) = change(self, ctx).and_then(|()| self.proceed(ctx))
        {
            self.life.fail(fault);
        }
        self.settings.is_restoring.store(self.restoring.is_some(), Ordering::Relaxed);
    }

    fn meet(&mut self, peer: &Peer, ctx: &mut Context<Self>) {
        if !self.peers.is_new(peer) {
            return;
        }
        self.peers.replace(ConnectedPeer {
            peer: peer.clone(),
            requests: VecDeque::new(),
            served: ServedCounts::default(),
            late_messages: Quota::new(LATE_MESSAGES),
        });
        if let Some(restoring) = &mut self.restoring {
            restoring.core.met_peer();
            discover(peer);
        }
        let peer = peer.clone();
        spawn(ctx, peer.closed(), move |(), actor, ctx| {
            if actor.peers.remove(&peer).is_some() {
                actor.restoring.iter_mut().for_each(|restoring| restoring.core.lost(peer.id()));
                actor.step(ctx, |_, _| Ok(()));
            }
        });
    }

    fn hear(&mut self, event: PeerEvent, ctx: &mut Context<Self>) -> Result<(), Fault> {
        self.meet(event.peer(), ctx);
        let PeerEvent::Received { peer, channel, bytes } = event else { return Ok(()) };
        if self.peers.place(&peer).is_none() {
            return Ok(());
        }
        let size = bytes.len();
        let message = Message::decode(channel, bytes.clone(), self.settings.max_snapshot_chunks);
        // Charge for every message. An honest peer sends too few to be slowed by this.
        peer.charge(
            cost_of_message(0) + cost_of_padding(size, || message.as_ref().map_or(0, Message::encoded_len)),
        );
        let core = self.restoring.as_mut().map(|restoring| &mut restoring.core);
        match (message, core) {
            // Do not ban for a bad offer: CometBFT offers whatever its application lists, and the chunk limit
            // is this node's own setting.
            (Err(why), _) if Message::is_offer(channel, bytes) => {
                self.roles.peer_manager.report(&peer, Conduct::Unhelpful(format!("state sync: {why}")))
            }
            (Err(why), _) => {
                self.roles.peer_manager.report(&peer, Conduct::Misbehaved(format!("state sync: {why}")))
            }
            (Ok(Message::SnapshotsRequest(())), _) => self.queue_request(peer, PeerRequest::Snapshots, ctx),
            (Ok(Message::ChunkRequest(id)), _) => self.queue_request(peer, PeerRequest::Chunk(id), ctx),
            (Ok(Message::Question(question)), _) => {
                self.queue_request(peer, PeerRequest::Question(question), ctx)
            }
            (Ok(Message::Answer(answer)), _) => self.questions.answered(peer.id(), answer),
            (Ok(Message::Snapshot(snapshot)), Some(core)) => core.heard(peer.id(), snapshot),
            (Ok(Message::Chunk(chunk)), Some(core)) => {
                if core.chunk(peer.id(), chunk.id(), !chunk.bytes.is_empty(), Timestamp::now()) {
                    self.spool.put(chunk.id().index, &chunk.bytes)?;
                }
            }
            (Ok(_late), None) => {
                if self.peers.by_id(peer.id()).is_some_and(|known| known.late_messages.is_exceeded()) {
                    peer.charge(cost_of_message(size));
                }
            }
        }
        Ok(())
    }

    fn queue_request(&mut self, peer: Peer, peer_request: PeerRequest, ctx: &mut Context<Self>) {
        let Some(ConnectedPeer { requests, .. }) = self.peers.by_id(peer.id()) else { return };
        if requests.len() < MAX_OPEN_REQUESTS && !requests.contains(&peer_request) {
            requests.push_back(peer_request);
            if requests.len() == 1 {
                self.serve(peer, peer_request, ctx);
            }
        }
    }

    /// Serves one peer's requests in order, as fast as its connection takes them.
    fn serve(&mut self, peer: Peer, peer_request: PeerRequest, ctx: &mut Context<Self>) {
        spawn(
            ctx,
            Rc::clone(&self.responder).respond(peer.clone(), peer_request),
            move |outcome, actor, ctx| {
                let bytes = match outcome {
                    Ok(bytes) => bytes,
                    Err(fault) => return actor.life.fail(fault),
                };
                let Some(known) = actor.peers.record(&peer) else {
                    return;
                };
                peer.charge(known.served.charge_for(peer_request, bytes));
                known.requests.pop_front();
                if let Some(next) = known.requests.front().copied() {
                    actor.serve(peer, next, ctx);
                }
            },
        );
    }
}
