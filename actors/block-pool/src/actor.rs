//! The shell around the scheduler and the processor: peers, the store, the executor and consensus.

use std::sync::Arc;
use std::time::{Duration, Instant};

use actix::{Actor, AsyncContext, Context, Handler};
use bytes::Bytes;
use troupe_messages::block_pool::BlockPoolMessage;
use troupe_messages::chain::{Commit, Height, Invalid, SealedBlock, State, Timestamp, unsigned};
use troupe_messages::consensus::ConsensusMessage;
use troupe_messages::executor::Source;
use troupe_messages::peer::waste::{Quota, cost_of_message, cost_of_padding};
use troupe_messages::peer::{Peer, PeerEvent, PeerId, PeerRecord, PeerTable};
use troupe_messages::peer_manager::Conduct;
use troupe_messages::roles::Roles;
use troupe_messages::store::StoreReader;
use troupe_proto::comet::blocksync::{BlockRequest, NoBlockResponse, StatusRequest, StatusResponse};
use troupe_runtime::{Fault, Life, blocking, spawn};

use crate::mode::{Mode, OLD_BLOCK, SyncStatus};
use crate::processor::{Fetched, Next, Processor};
use crate::scheduler::{Scheduler, Supply, WINDOW_BYTES};
use crate::serving::BlockRequests;
use crate::wire::{self, BlockResponse, CHANNEL, Message};

/// The tick only checks timeouts. All progress is driven by messages.
const TICK: Duration = Duration::from_millis(250);
const STATUS_INTERVAL: Duration = Duration::from_secs(10);
const REPORT_INTERVAL: Duration = Duration::from_secs(5);
/// Blocks may come unasked, in answer to the 20 requests of an earlier run of this actor.
const UNASKED_BLOCKS: usize = 32;
/// An honest peer sends a status or a status request only every few seconds.
const COST_OF_A_STATUS: Duration = Duration::from_micros(10);
const BATCHES_AT_ONCE: usize = 3;

struct ConnectedPeer {
    peer: Peer,
    requested: BlockRequests,
    /// How many more blocks the peer may send without being charged.
    blocks_owed: Quota,
    awaits_room: bool,
}

impl PeerRecord for ConnectedPeer {
    fn peer(&self) -> &Peer {
        &self.peer
    }
}

/// Block sync. It reads the store and verifies signatures, so it needs a thread of its own.
pub struct BlockPoolActor {
    life: Life,
    roles: Roles,
    reader: StoreReader,
    state: Arc<State>,
    peers: PeerTable<ConnectedPeer>,
    scheduler: Scheduler,
    processor: Processor,
    mode: Mode,
    /// The syncing flag that was last sent to consensus.
    told: Option<bool>,
    /// The next height, if peers say that they have pruned it. Consensus keeps running, since they may be
    /// lying.
    pruned: Option<Height>,
    is_applying: bool,
    /// How many batches other threads are verifying.
    batches: usize,
    last_commit: Option<Arc<Commit>>,
    last_report: (Instant, Height),
}

impl Actor for BlockPoolActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        spawn(ctx, self.roles.router.peers(), |peers, actor, ctx| {
            peers.unwrap_or_default().iter().for_each(|peer| actor.meet(peer, ctx));
        });
        ctx.run_interval(TICK, |actor, ctx| {
            for peer in actor.scheduler.silent(Timestamp::now()) {
                actor.drop_peer(
                    peer,
                    Conduct::Unhelpful("block sync: it stopped sending the blocks asked of it".into()),
                );
            }
            actor.proceed(ctx);
        });
        ctx.run_interval(STATUS_INTERVAL, |actor, _| {
            actor
                .peers
                .iter()
                .for_each(|connected| send(&connected.peer, Message::StatusRequest(StatusRequest {})));
        });
        self.proceed(ctx);
    }
}

impl Handler<BlockPoolMessage> for BlockPoolActor {
    type Result = ();

    fn handle(&mut self, message: BlockPoolMessage, ctx: &mut Context<Self>) {
        match message {
            BlockPoolMessage::IsSyncing { reply, .. } => {
                reply.send(self.mode.is_syncing() || self.pruned.is_some())
            }
            BlockPoolMessage::Peer(event) => {
                self.hear(event, ctx);
                self.proceed(ctx);
            }
            _ => {}
        }
    }
}

/// Sends a message, or drops it if the peer's queue is full. Requests are repeated after a timeout.
fn send(peer: &Peer, message: Message) {
    let _ = peer.try_send(CHANNEL.id, wire::encode(message));
}

impl BlockPoolActor {
    /// Starts by catching up, unless the chain cannot have gone on without this validator.
    pub async fn start(life: Life, roles: Roles) -> Result<Self, Fault> {
        let address = roles.signer.identify().await?.address();
        let (reader, state) = roles.store.reader_and_state().await?;
        let power = state.validators.find(address).map_or(0, |(_, validator)| validator.power);
        // A node restored from a snapshot is always behind: verifying the snapshot took the two blocks after
        // it.
        let is_restored = state.last_height > 0 && reader.block_range().is_none();
        let others_suffice =
            is_restored || state.validators.is_quorum(state.validators.total_power() - power);
        if others_suffice {
            tracing::info!(height = state.last_height, "waiting for peers to say how far the chain is");
        }
        Ok(Self {
            life,
            roles,
            reader,
            last_report: (Instant::now(), state.last_height),
            state,
            peers: PeerTable::default(),
            scheduler: Scheduler::default(),
            processor: Processor::default(),
            mode: if others_suffice { Mode::Starting(None) } else { Mode::Following },
            told: None,
            pruned: None,
            is_applying: false,
            batches: 0,
            last_commit: None,
        })
    }

    fn meet(&mut self, peer: &Peer, ctx: &mut Context<Self>) {
        if !self.peers.is_new(peer) {
            return;
        }
        self.scheduler.forget(peer.id());
        self.peers.replace(ConnectedPeer {
            peer: peer.clone(),
            requested: BlockRequests::default(),
            blocks_owed: Quota::new(UNASKED_BLOCKS),
            awaits_room: false,
        });
        send(peer, self.status());
        send(peer, Message::StatusRequest(StatusRequest {}));
        let peer = peer.clone();
        spawn(ctx, peer.closed(), move |(), actor, ctx| {
            if actor.peers.remove(&peer).is_some() {
                actor.scheduler.forget(peer.id());
                actor.proceed(ctx);
            }
        });
    }

    fn drop_peer(&mut self, id: PeerId, conduct: Conduct) {
        self.scheduler.forget(id);
        if let Some(connected) = self.peers.by_id(id) {
            self.roles.peer_manager.report(&connected.peer, conduct);
        }
    }

    fn status(&self) -> Message {
        let (base, height) = self.reader.block_range().unwrap_or_default();
        Message::Status(StatusResponse { height: height as i64, base: base as i64 })
    }

    fn hear(&mut self, event: PeerEvent, ctx: &mut Context<Self>) {
        self.meet(event.peer(), ctx);
        if self.peers.place(event.peer()).is_none() || !event.peer().has_channel(CHANNEL.id) {
            return;
        }
        match event {
            PeerEvent::Height(peer, height) => {
                self.scheduler.claim(peer.id(), None, height.saturating_sub(1))
            }
            PeerEvent::Received { peer, bytes, .. } => {
                if let Err(why) = self.receive(&peer, bytes, ctx) {
                    self.drop_peer(peer.id(), Conduct::Misbehaved(format!("block sync: {why}")));
                }
            }
            _ => {}
        }
    }

    fn receive(&mut self, peer: &Peer, bytes: Bytes, ctx: &mut Context<Self>) -> Result<(), Invalid> {
        let id = peer.id();
        let size = bytes.len();
        let message = wire::decode(bytes)?;
        match message {
            Message::StatusRequest(_) | Message::Status(_) => peer.charge(COST_OF_A_STATUS),
            Message::Block(_) | Message::NoBlock(_) => {
                if self.peers.by_id(id).is_some_and(|known| known.blocks_owed.is_exceeded()) {
                    peer.charge(cost_of_message(size));
                }
            }
            Message::BlockRequest(_) => {}
        }
        if !matches!(message, Message::Block(_)) {
            peer.charge(cost_of_padding(size, || 0));
        }
        match message {
            Message::StatusRequest(_) => send(peer, self.status()),
            // Not a banning offence: CometBFT reads its base and height separately, and may store its first
            // block in between.
            Message::Status(StatusResponse { height, base }) if base > height => {
                let why = format!("block sync: its base {base} is above its height {height}");
                self.drop_peer(id, Conduct::Unhelpful(why));
            }
            Message::Status(StatusResponse { height, base }) => {
                self.scheduler.claim(id, Some(unsigned(base, "its base")?), unsigned(height, "its height")?);
            }
            Message::BlockRequest(BlockRequest { height }) => {
                let height = unsigned(height, "a height")?;
                if let Some(connected) = self.peers.by_id(id) {
                    connected.requested.add(peer, height);
                }
                self.serve(id, ctx);
            }
            Message::NoBlock(NoBlockResponse { height }) => {
                if self.scheduler.answered(id, unsigned(height, "a height")?, None, Timestamp::now()) {
                    self.drop_peer(
                        id,
                        Conduct::Unhelpful(format!("block sync: it lacks block {height}, which it claimed")),
                    );
                }
            }
            // An answer that comes after this actor restarted is no fault of the peer.
            Message::Block(response) if self.scheduler.expects_any_from(id) => {
                self.take_block(id, response, size)?
            }
            Message::Block(_) => {}
        }
        Ok(())
    }

    fn take_block(&mut self, supplier: PeerId, response: BlockResponse, size: usize) -> Result<(), Invalid> {
        let block = SealedBlock::new(response.block)?;
        let extended_commit =
            response.extended_commit.map(Commit::decode).transpose()?.flatten().map(Arc::new);
        let is_asked = self.scheduler.answered(supplier, block.header.height, Some(size), Timestamp::now());
        // Blocks can be larger than was expected when they were asked for.
        let has_room =
            block.header.height <= self.state.next_height() + 1 || self.processor.bytes() < 2 * WINDOW_BYTES;
        if is_asked && has_room {
            self.processor.add(Fetched { block, extended_commit, supplier, size });
        }
        Ok(())
    }

    /// Sends a peer the blocks that it asked for, as fast as its connection takes them.
    fn serve(&mut self, id: PeerId, ctx: &mut Context<Self>) {
        let Some(connected) = self.peers.by_id(id).filter(|known| !known.awaits_room) else { return };
        match connected.requested.send_blocks(&connected.peer, &self.reader) {
            Ok(false) => {}
            Ok(true) => return,
            Err(fault) => return self.life.fail(fault),
        }
        connected.awaits_room = true;
        spawn(ctx, connected.peer.room(CHANNEL.id), move |room, actor, ctx| {
            if let Some(connected) = actor.peers.by_id(id).filter(|_| room.is_ok()) {
                connected.awaits_room = false;
                actor.serve(id, ctx);
            }
        });
    }

    /// Does whatever the last change has made possible.
    fn proceed(&mut self, ctx: &mut Context<Self>) {
        let now = Timestamp::now();
        if !self.is_applying {
            self.state = self.reader.state().unwrap_or_else(|| Arc::clone(&self.state));
        }
        self.check_ahead(ctx);
        if !self.is_applying {
            self.apply_next(ctx);
        }
        let next = self.state.next_height();
        self.check_supply(now);
        if self.mode.is_syncing() {
            self.scheduler.insist();
        }
        for (id, height) in
            self.scheduler.requests(next, self.processor.bytes(), |height| self.processor.has(height), now)
        {
            if let Some(connected) = self.peers.by_id(id) {
                connected.blocks_owed.refill(1, 4 * UNASKED_BLOCKS);
                send(&connected.peer, Message::BlockRequest(BlockRequest { height: height as i64 }));
            }
        }
        if !self.is_applying {
            self.enter(self.mode.idle(self.sync_status(), now));
        }
    }

    /// Tells the operator when peers have pruned the block that this node needs.
    fn check_supply(&mut self, now: Timestamp) {
        let next = self.state.next_height();
        let is_stale = self.state.last_height == 0 || now.since(self.state.last_block_time) >= OLD_BLOCK;
        match if is_stale { self.scheduler.supply(next) } else { Supply::Enough } {
            Supply::Unknown | Supply::PrunedBelow(_) if self.pruned == Some(next) => {}
            Supply::PrunedBelow(base) => {
                let notice = format!(
                    "the node needs block {next}, but its peers have pruned their blocks below {base}. Add a peer that \
                     keeps older blocks, or reset the node and its application and use state sync"
                );
                tracing::error!("{notice}");
                self.life.set_notice(Some(notice));
                self.pruned = Some(next);
            }
            _ if self.pruned.take().is_some() => self.life.set_notice(None),
            _ => {}
        }
    }

    fn sync_status(&self) -> SyncStatus {
        let (next, last_block_time) = (self.state.next_height(), self.state.last_block_time);
        SyncStatus {
            next,
            last_block_time,
            has_peers: !self.peers.is_empty(),
            claims: self.scheduler.claims(),
        }
    }

    fn apply_next(&mut self, ctx: &mut Context<Self>) {
        let (block, commit) = loop {
            match self.processor.next(&self.state) {
                Next::Wait => return,
                Next::Apply(block, commit) => break (block, commit),
                Next::Undecodable(why) => {
                    let cause = format!(
                        "the network committed block {}, which this node cannot read: {why}",
                        self.state.next_height()
                    );
                    return self.life.fail(Fault::halt(
                        cause,
                        "Check that the chain uses only what this release supports",
                    ));
                }
                Next::Blame(peer, conduct) => self.drop_peer(peer, conduct),
            }
        };
        let height = block.height();
        self.is_applying = true;
        self.enter(self.mode.progressing(self.sync_status(), Timestamp::now()));
        let verified = self.last_commit.replace(Arc::clone(&commit)).filter(|last| last.height + 1 == height);
        spawn(
            ctx,
            self.roles.executor.apply(block, commit, verified, Source::BlockSync),
            |applied, actor, ctx| {
                if let Err(error) = applied {
                    return actor.life.fail(error.into());
                }
                actor.is_applying = false;
                actor.enter(actor.mode.progressing(actor.sync_status(), Timestamp::now()));
                actor.report_progress();
                actor.proceed(ctx);
            },
        );
    }

    fn check_ahead(&mut self, ctx: &mut Context<Self>) {
        while self.batches < BATCHES_AT_ONCE
            && let Some(batch) = self.processor.next_batch(&self.state)
        {
            self.batches += 1;
            spawn(ctx, blocking(|| batch.run()), |checked, actor, ctx| {
                actor.batches -= 1;
                match checked {
                    Ok(checked) => actor.processor.take_checked(checked),
                    Err(fault) => return actor.life.fail(fault),
                }
                actor.proceed(ctx);
            });
        }
    }

    fn enter(&mut self, mode: Mode) {
        let height = self.state.last_height;
        let target = self.scheduler.target();
        match (std::mem::replace(&mut self.mode, mode), mode) {
            (Mode::Starting(_) | Mode::Following, Mode::Syncing(_)) => {
                tracing::info!(height, target, "catching up by block sync");
                self.last_report = (Instant::now(), height);
            }
            (Mode::Syncing(_), Mode::Following) => tracing::info!(height, target, "leaving block sync"),
            _ => {}
        }
        // If consensus's mailbox is full, the next tick tries again.
        let is_syncing = mode.is_syncing();
        if self.told != Some(is_syncing)
            && self.roles.consensus.mailbox().tell(ConsensusMessage::Syncing(is_syncing)).is_ok()
        {
            self.told = Some(is_syncing);
        }
    }

    fn report_progress(&mut self) {
        let height = self.state.next_height();
        let (since, from) = self.last_report;
        if self.mode.is_syncing() && since.elapsed() >= REPORT_INTERVAL {
            let target = self.scheduler.target().unwrap_or(height);
            let rate = height.saturating_sub(from) as f64 / since.elapsed().as_secs_f64();
            let seconds_left = (target.saturating_sub(height) as f64 / rate) as u64;
            tracing::info!(
                height,
                target,
                blocks_per_second = format_args!("{rate:.1}"),
                seconds_left,
                "catching up"
            );
            self.last_report = (Instant::now(), height);
        }
    }
}
