//! The shell around the pool: its file, the executor and peers.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use actix::{Actor, Context, Handler};
use bytes::Bytes;
use troupe_messages::chain::{Evidence, Height, Invalid, State};
use troupe_messages::evidence_pool::EvidencePoolMessage;
use troupe_messages::peer::waste::{cost_of_message, cost_of_padding};
use troupe_messages::peer::{Peer, PeerEvent, PeerRecord, PeerTable};
use troupe_messages::peer_manager::{Conduct, PeerManager};
use troupe_messages::roles::Roles;
use troupe_messages::store::StoreReader;
use troupe_runtime::{Fault, Life};

use crate::CHANNEL;
use crate::pool::{EvidenceKey, Pool};
use crate::rules::{self, Rejection};
use crate::store::EvidenceStore;

const COST_OF_VERIFYING: Duration = Duration::from_micros(200);

struct ConnectedPeer {
    peer: Peer,
    height: Height,
    sent: BTreeSet<EvidenceKey>,
}

impl PeerRecord for ConnectedPeer {
    fn peer(&self) -> &Peer {
        &self.peer
    }
}

/// The evidence pool. It blocks on the disk, though rarely.
pub struct EvidencePoolActor {
    life: Life,
    peer_manager: PeerManager,
    reader: StoreReader,
    state: Arc<State>,
    evidence_store: EvidenceStore,
    pool: Pool,
    peers: PeerTable<ConnectedPeer>,
}

impl Actor for EvidencePoolActor {
    type Context = Context<Self>;
}

impl Handler<EvidencePoolMessage> for EvidencePoolActor {
    type Result = ();

    fn handle(&mut self, message: EvidencePoolMessage, _: &mut Context<Self>) {
        match self.receive(message) {
            Ok(()) => self.gossip(),
            Err(fault) => self.life.fail(fault),
        }
    }
}

impl EvidencePoolActor {
    /// Opens the pool's `file`, and catches it up with the block store.
    pub async fn start(life: Life, file: PathBuf, roles: Roles) -> Result<Self, Fault> {
        let (reader, state) = roles.store.reader_and_state().await?;
        let (mut evidence_store, saved) = EvidenceStore::open(&file, reader.clone(), &state)?;
        evidence_store.advance(state.last_height, None)?;
        let mut pool = Pool::default();
        for evidence in &saved {
            let _expired_meanwhile = pool.add(evidence, &state, &evidence_store)?;
        }
        let mut actor = Self {
            life,
            peer_manager: roles.peer_manager,
            reader,
            state,
            evidence_store,
            pool,
            peers: PeerTable::default(),
        };
        actor.save().map(|()| actor)
    }

    fn receive(&mut self, message: EvidencePoolMessage) -> Result<(), Fault> {
        if let EvidencePoolMessage::Update(state, committed) = &message {
            self.advance(Some(Arc::clone(state)), Some(committed))?;
        } else {
            // Catch up from the store, since the `Update` for the latest block may not have arrived yet.
            self.advance(self.reader.state(), None)?;
        }
        match message {
            EvidencePoolMessage::Conflict(one, other) => {
                self.pool.note_conflict(one, other);
                self.settle()?;
            }
            EvidencePoolMessage::Submit { evidence, reply, .. } => {
                reply.send(self.add(&evidence)?.map_err(Invalid::from))
            }
            EvidencePoolMessage::Pending { max_bytes, reply, .. } => reply.send(self.pool.reap(max_bytes)),
            EvidencePoolMessage::Check { evidence, is_committed: true, reply, .. } => {
                reply.send(rules::check_committed_block(&evidence, &self.state, &self.evidence_store)?)
            }
            EvidencePoolMessage::Check { evidence, reply, .. } => {
                reply.send(rules::check_block(&evidence, &self.state, &self.evidence_store)?)
            }
            EvidencePoolMessage::Peer(event) => self.hear(event)?,
            _ => {}
        }
        Ok(())
    }

    fn advance(&mut self, state: Option<Arc<State>>, committed: Option<&[Evidence]>) -> Result<(), Fault> {
        let Some(state) = state.filter(|state| state.last_height > self.state.last_height) else {
            return Ok(());
        };
        self.evidence_store.advance(state.last_height, committed)?;
        self.state = state;
        self.settle()
    }

    fn settle(&mut self) -> Result<(), Fault> {
        let changed = self.pool.settle(&self.state, &self.evidence_store)?;
        if changed {
            tracing::info!(pending = self.pool.pending().count(), "the pending evidence changed");
        }
        if changed || self.evidence_store.is_save_due() { self.save() } else { Ok(()) }
    }

    fn save(&mut self) -> Result<(), Fault> {
        let pending: BTreeSet<EvidenceKey> = self.pool.pending().map(|(case, _)| case).collect();
        self.peers
            .iter_mut()
            .for_each(|connected_peer| connected_peer.sent.retain(|case| pending.contains(case)));
        self.evidence_store.save(self.pool.pending().map(|(_, evidence)| evidence))
    }

    fn add(&mut self, evidence: &Evidence) -> Result<Result<(), Rejection>, Fault> {
        let added = self.pool.add(evidence, &self.state, &self.evidence_store)?;
        if matches!(added, Ok(true)) {
            tracing::info!(height = evidence.height(), hash = %evidence.hash(), "verified new evidence");
            self.save()?;
        }
        Ok(added.map(drop))
    }

    fn hear(&mut self, event: PeerEvent) -> Result<(), Fault> {
        match event {
            PeerEvent::Height(peer, height) => self.connected_peer(&peer).height = height,
            PeerEvent::Received { peer, bytes, .. } => {
                if let Err(why) = self.take_list(&peer, bytes)? {
                    self.peer_manager.report(&peer, Conduct::Misbehaved(format!("evidence: {why}")));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn connected_peer(&mut self, peer: &Peer) -> &mut ConnectedPeer {
        let place = self.peers.place(peer).unwrap_or_else(|| {
            self.peers.remove_closed();
            self.peers.add(ConnectedPeer { peer: peer.clone(), height: 0, sent: BTreeSet::new() })
        });
        &mut self.peers[place]
    }

    fn take_list(&mut self, peer: &Peer, bytes: Bytes) -> Result<Result<(), Invalid>, Fault> {
        let list = match Evidence::decode_list(&bytes) {
            Ok(list) => list,
            Err(why) => return Ok(Err(why)),
        };
        let needed = || list.iter().map(Evidence::framed_size).sum();
        peer.charge(cost_of_message(0) + cost_of_padding(bytes.len(), needed));
        for evidence in &list {
            // Charge for repeats too: CometBFT resends pending evidence only every 10 s.
            let was_pending = self.pool.holds(evidence);
            let reading = cost_of_message(evidence.framed_size());
            let added = self.add(evidence)?;
            if was_pending {
                peer.charge(reading);
            } else if !self.pool.holds(evidence) {
                peer.charge(reading + COST_OF_VERIFYING);
            }
            match added {
                Err(Rejection::False(why)) => return Ok(Err(why)),
                Err(Rejection::Unusable(why)) => tracing::debug!(%why, "ignoring evidence"),
                Ok(()) => {}
            }
        }
        Ok(Ok(()))
    }

    /// Sends pending evidence to the peers that can verify it. A peer disconnects a node that sends evidence
    /// that is too new or expired for it. If a peer's queue is full, the send is retried at the next block.
    fn gossip(&mut self) {
        let max_age = self.state.params.evidence_max_age_blocks;
        for (case, evidence) in self.pool.pending() {
            let can_check = |known: &&mut ConnectedPeer| {
                known.height >= rules::first_block_for(evidence)
                    && known.height - evidence.height() <= max_age
            };
            for connected_peer in
                self.peers.iter_mut().filter(can_check).filter(|known| !known.sent.contains(&case))
            {
                let message = Evidence::encode_list(std::slice::from_ref(evidence));
                if connected_peer.peer.try_send(CHANNEL.id, message).is_ok() {
                    connected_peer.sent.insert(case);
                }
            }
        }
    }
}
