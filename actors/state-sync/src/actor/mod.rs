//! The shell of state sync: peers, the application and the store.

mod restoring;
mod serving;

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::sync::atomic::Ordering;

use actix::{Actor, Context, Handler};
use prost::Message as _;
use restoring::Restoring;
use serving::{Library, Servings, Wish};
use troupe_messages::chain::Timestamp;
use troupe_messages::peer::waste::{Quota, cost_of_message, cost_of_padding};
use troupe_messages::peer::{Peer, PeerEvent, PeerId};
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

/// Well above the 4 chunks that a node asks for at once by default.
const MAX_WISHES: usize = 128;
/// Offers and chunks can still be on their way when a restore ends.
const LATE_MESSAGES: usize = 128;
const BLOCK_SYNC_CHANNEL: u8 = 0x40;

struct Neighbour {
    peer: Peer,
    /// What it has asked for and not been sent. The first is being served.
    wishes: VecDeque<Wish>,
    servings: Servings,
    late_messages: Quota,
}

/// State sync. It blocks on the disk and verifies signatures, so it needs a thread of its own.
pub struct StateSyncActor {
    life: Life,
    settings: Settings,
    roles: Roles,
    reader: StoreReader,
    library: Rc<Library>,
    spool: Spool,
    neighbours: BTreeMap<PeerId, Neighbour>,
    questions: Rc<Questions>,
    /// The executor, while it waits.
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

/// What a full queue refuses is asked for again after a deadline.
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
    /// Serves at once. It restores only when the executor asks.
    pub async fn start(life: Life, settings: Settings, roles: Roles) -> Result<Self, Fault> {
        let reader = roles.store.reader().await?;
        Ok(Self {
            life,
            library: Rc::new(Library::new(roles.abci.snapshot.clone(), reader.clone(), &settings)),
            spool: Spool::new(&settings),
            settings,
            roles,
            reader,
            neighbours: BTreeMap::new(),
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

    fn knows(&self, peer: &Peer) -> bool {
        self.neighbours.get(&peer.id()).is_some_and(|known| known.peer == *peer)
    }

    fn meet(&mut self, peer: &Peer, ctx: &mut Context<Self>) {
        if self.knows(peer) || peer.is_closed() {
            return;
        }
        self.neighbours.insert(
            peer.id(),
            Neighbour {
                peer: peer.clone(),
                wishes: VecDeque::new(),
                servings: Servings::default(),
                late_messages: Quota::new(LATE_MESSAGES),
            },
        );
        if let Some(restoring) = &mut self.restoring {
            restoring.core.met_peer();
            discover(peer);
        }
        let peer = peer.clone();
        spawn(ctx, peer.closed(), move |(), actor, ctx| {
            if actor.knows(&peer) {
                actor.neighbours.remove(&peer.id());
                actor.restoring.iter_mut().for_each(|restoring| restoring.core.lost(peer.id()));
                actor.step(ctx, |_, _| Ok(()));
            }
        });
    }

    fn hear(&mut self, event: PeerEvent, ctx: &mut Context<Self>) -> Result<(), Fault> {
        self.meet(event.peer(), ctx);
        let PeerEvent::Received { peer, channel, bytes } = event else { return Ok(()) };
        if !self.knows(&peer) {
            return Ok(());
        }
        let (size, message) =
            (bytes.len(), Message::decode(channel, bytes.clone(), self.settings.max_snapshot_chunks));
        // No honest peer sends so many that this slows it.
        peer.charge(
            cost_of_message(0) + cost_of_padding(size, || message.as_ref().map_or(0, Message::encoded_len)),
        );
        let core = self.restoring.as_mut().map(|restoring| &mut restoring.core);
        match (message, core) {
            // CometBFT offers whatever its application lists, and the limit on chunks is this node's own.
            (Err(why), _) if Message::is_offer(channel, bytes) => {
                self.roles.peer_manager.report(&peer, Conduct::Unhelpful(format!("state sync: {why}")))
            }
            (Err(why), _) => {
                self.roles.peer_manager.report(&peer, Conduct::Misbehaved(format!("state sync: {why}")))
            }
            (Ok(Message::SnapshotsRequest(())), _) => self.note_wish(peer, Wish::Snapshots, ctx),
            (Ok(Message::ChunkRequest(id)), _) => self.note_wish(peer, Wish::Chunk(id), ctx),
            (Ok(Message::Question(question)), _) => self.note_wish(peer, Wish::Question(question), ctx),
            (Ok(Message::Answer(answer)), _) => self.questions.answered(peer.id(), answer),
            (Ok(Message::Snapshot(snapshot)), Some(core)) => core.heard(peer.id(), snapshot),
            (Ok(Message::Chunk(chunk)), Some(core)) => {
                if core.chunk(peer.id(), chunk.id(), !chunk.bytes.is_empty(), Timestamp::now()) {
                    self.spool.put(chunk.id().index, &chunk.bytes)?;
                }
            }
            (Ok(_late), None) => {
                if self.neighbours.get_mut(&peer.id()).is_some_and(|known| known.late_messages.is_exceeded())
                {
                    peer.charge(cost_of_message(size));
                }
            }
        }
        Ok(())
    }

    fn note_wish(&mut self, peer: Peer, wish: Wish, ctx: &mut Context<Self>) {
        let Some(Neighbour { wishes, .. }) = self.neighbours.get_mut(&peer.id()) else { return };
        if wishes.len() < MAX_WISHES && !wishes.contains(&wish) {
            wishes.push_back(wish);
            if wishes.len() == 1 {
                self.serve(peer, wish, ctx);
            }
        }
    }

    /// Serves one peer's wishes in turn, as fast as its connection takes them.
    fn serve(&mut self, peer: Peer, wish: Wish, ctx: &mut Context<Self>) {
        spawn(ctx, Rc::clone(&self.library).grant(peer.clone(), wish), move |outcome, actor, ctx| {
            let bytes = match outcome {
                Ok(bytes) => bytes,
                Err(fault) => return actor.life.fail(fault),
            };
            let Some(known) = actor.neighbours.get_mut(&peer.id()).filter(|known| known.peer == peer) else {
                return;
            };
            peer.charge(known.servings.charge_for(wish, bytes));
            known.wishes.pop_front();
            if let Some(next) = known.wishes.front().copied() {
                actor.serve(peer, next, ctx);
            }
        });
    }
}
