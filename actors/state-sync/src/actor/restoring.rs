//! Carries out what the core of a restore decides.

use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use actix::{AsyncContext, Context, SpawnHandle};
use troupe_messages::abci::types::{RequestApplySnapshotChunk, RequestOfferSnapshot, ResponseInfo, Snapshot};
use troupe_messages::chain::light::LightError;
use troupe_messages::chain::{Height, Timestamp};
use troupe_messages::peer::PeerId;
use troupe_runtime::{CallError, Fault, NO_DEADLINE, spawn};

use super::{StateSyncActor, discover, send};
use crate::proof::{Proof, Prover};
use crate::restorer::{Effect, Restorer};
use crate::sources::PeerSource;
use crate::wire::{LIGHT, Message};

/// The tick only checks timeouts. All progress is driven by messages.
const TICK: Duration = Duration::from_millis(100);
const REPORT_INTERVAL: Duration = Duration::from_secs(5);
/// The most peers that are asked for light blocks.
const MAX_SOURCES: usize = 8;
const START_OVER: &str = "Reset the application's state and start again, with statesync.enable = false to \
    sync block by block";

pub(super) struct Restoring {
    pub(super) core: Restorer,
    pub(super) initial_height: Height,
    prover: Prover,
    /// The verified state of the snapshot being restored.
    proof: Option<Proof>,
    is_marked: bool,
    ticks: SpawnHandle,
    last_report: Instant,
}

fn is_at(info: &ResponseInfo, proof: &Proof) -> bool {
    info.last_block_height == proof.state.last_height as i64
        && info.last_block_app_hash == proof.state.app_hash
}

impl StateSyncActor {
    /// Goes on with the answer to a call. A failed call means that the application or the store is gone.
    fn after<T: 'static>(
        ctx: &mut Context<Self>,
        call: impl Future<Output = Result<T, CallError>> + 'static,
        then: impl FnOnce(&mut Self, T, &mut Context<Self>) -> Result<(), Fault> + 'static,
    ) {
        spawn(ctx, call, |answer, actor, ctx| actor.step(ctx, |actor, ctx| then(actor, answer?, ctx)));
    }

    pub(super) fn begin(&mut self, ctx: &mut Context<Self>) -> Result<(), Fault> {
        let is_empty = self.reader.block_range().is_none()
            && self.reader.state().is_none_or(|state| state.last_height == 0);
        let unfinished = if is_empty { self.spool.marked()? } else { None };
        if !is_empty || (self.settings.trust.is_none() && unfinished.is_none()) {
            return self.end(ctx);
        }
        Self::after(ctx, self.roles.abci.query.info(NO_DEADLINE), |actor, info, ctx| match unfinished {
            // The node stopped after the last chunk was applied, but before it stored the restored state.
            Some(proof) if is_at(&info, &proof) && info.app_version == proof.state.app_version => {
                actor.adopt(proof, ctx);
                Ok(())
            }
            _ if info.last_block_height != 0 => Err(Fault::halt(
                format!(
                    "this node has no blocks, but its application is at height {}",
                    info.last_block_height
                ),
                START_OVER,
            )),
            unfinished => actor.search(unfinished.is_some(), ctx),
        });
        Ok(())
    }

    fn search(&mut self, is_touched: bool, ctx: &mut Context<Self>) -> Result<(), Fault> {
        let Some(trust) = &self.settings.trust else {
            tracing::warn!("a restore was left unfinished: block sync needs the application's state reset");
            return self.end(ctx);
        };
        if is_touched {
            tracing::warn!("a restore was left unfinished, and begins again");
        }
        tracing::info!(discovery_time = ?self.settings.discovery_time, "looking for snapshots");
        self.spool.clear()?;
        let mut core = Restorer::new(&self.settings, is_touched, Timestamp::now());
        if !self.peers.is_empty() {
            core.met_peer();
        }
        let initial_height = (trust.initial_height)()?;
        self.life.set_notice(Some("state sync is looking for a snapshot".into()));
        self.restoring = Some(Restoring {
            core,
            initial_height,
            prover: Prover::new(&self.settings.chain_id, trust, initial_height, Timestamp::now),
            proof: None,
            is_marked: false,
            ticks: ctx.run_interval(TICK, |actor, ctx| actor.step(ctx, |_, _| Ok(()))),
            last_report: Instant::now(),
        });
        Ok(())
    }

    /// Lets the executor go on.
    fn end(&mut self, ctx: &mut Context<Self>) -> Result<(), Fault> {
        if let Some(restoring) = self.restoring.take() {
            ctx.cancel_future(restoring.ticks);
        }
        self.life.set_notice(None);
        self.spool.close()?;
        if let Some(executor) = self.waiting.take() {
            executor.send(());
        }
        Ok(())
    }

    pub(super) fn proceed(&mut self, ctx: &mut Context<Self>) -> Result<(), Fault> {
        let Some(restoring) = &mut self.restoring else { return Ok(()) };
        if let Some((applied, chunks)) = restoring.core.progress()
            && restoring.last_report.elapsed() >= REPORT_INTERVAL
        {
            tracing::info!(applied, chunks, suppliers = restoring.core.suppliers().len(), "restoring");
            restoring.last_report = Instant::now();
        }
        restoring
            .core
            .proceed(Timestamp::now())
            .into_iter()
            .try_for_each(|effect| self.carry_out(effect, ctx))
    }

    fn carry_out(&mut self, effect: Effect, ctx: &mut Context<Self>) -> Result<(), Fault> {
        match effect {
            Effect::Discover => {
                self.peers.iter().for_each(|known| discover(&known.peer));
            }
            Effect::Prove(height) => self.prove(height, ctx),
            Effect::Offer(snapshot) => self.offer(&snapshot, ctx)?,
            Effect::Request(peer, id) => {
                self.peers.by_id(peer).inspect(|known| send(&known.peer, Message::ChunkRequest(id)));
            }
            Effect::Apply(index, sender) => self.apply(index, sender, ctx)?,
            Effect::Discard(index) => self.spool.remove(index)?,
            Effect::Abandon(height, why) => tracing::warn!(height, why, "passing over a snapshot"),
            Effect::Finish => self.finish(ctx),
            Effect::FallBack(why) => {
                tracing::warn!(why, "no usable snapshot: falling back to block sync");
                self.end(ctx)?;
            }
            Effect::Waiting(why) => {
                let notice = format!(
                    "state sync has no usable snapshot ({why}), and no peer has the first block, so the search goes on. \
                     Check [statesync] and the peers. On a new chain, set statesync.enable = false"
                );
                tracing::warn!("{notice}");
                self.life.set_notice(Some(notice));
            }
            Effect::Stuck(why) => {
                let notice = format!(
                    "state sync has no usable snapshot ({why}), and the application may hold part of one, so the search \
                     goes on. To sync block by block, reset the application's state and set statesync.enable = false"
                );
                tracing::error!("{notice}");
                self.life.set_notice(Some(notice));
            }
            Effect::Aborted => {
                self.spool.clear()?;
                return Err(Fault::halt(
                    "the application aborted the restore of a snapshot",
                    format!("An SDK application takes one snapshot in each run, so stop it. {START_OVER}"),
                ));
            }
        }
        Ok(())
    }

    fn prove(&mut self, height: Height, ctx: &mut Context<Self>) {
        let Some((restoring, trust)) = self.restoring.as_ref().zip(self.settings.trust.as_ref()) else {
            return;
        };
        let suppliers = restoring.core.suppliers();
        let servers = trust.rpc_servers.clone();
        let mut peers: Vec<_> =
            self.peers.iter().map(|known| &known.peer).filter(|peer| peer.has_channel(LIGHT.id)).collect();
        // Prefer outbound peers: anyone can dial in, and must not outvote the peers that this node chose.
        if peers.iter().any(|peer| peer.is_outbound()) {
            peers.retain(|peer| peer.is_outbound());
        }
        peers.sort_by_key(|peer| !suppliers.contains(&peer.id()));
        let source = |peer: &_| PeerSource::new(Clone::clone(peer), Rc::clone(&self.questions));
        let peers: Vec<_> = peers.into_iter().take(MAX_SOURCES).map(source).collect();
        let mut prover = restoring.prover.clone();
        let proving = async move {
            let outcome = match servers.is_empty() {
                true => prover.prove(height, &peers).await,
                false => prover.prove(height, &servers).await,
            };
            Ok((prover, outcome))
        };
        Self::after(ctx, proving, |actor, (prover, outcome), _| {
            if let Err(attack @ LightError::Attack(_)) = outcome {
                return Err(Fault::halt(
                    attack,
                    "Find out which is the true chain, and trust a block after the fork",
                ));
            }
            if let Some(restoring) = &mut actor.restoring {
                restoring.core.proven(outcome.as_ref().map(drop).map_err(ToString::to_string));
                restoring.prover = prover;
                restoring.proof = outcome.ok();
                restoring.is_marked = false;
            }
            Ok(())
        });
    }

    fn proof(&self) -> Option<Proof> {
        self.restoring.as_ref()?.proof.clone()
    }

    fn offer(&mut self, snapshot: &Snapshot, ctx: &mut Context<Self>) -> Result<(), Fault> {
        let Some(proof) = self.proof() else { return Ok(()) };
        let Snapshot { height, format, chunks, .. } = snapshot;
        tracing::info!(height, format, chunks, "offering a verified snapshot to the application");
        self.spool.clear()?;
        let request =
            RequestOfferSnapshot { snapshot: Some(snapshot.clone()), app_hash: proof.state.app_hash.clone() };
        Self::after(ctx, self.roles.abci.snapshot.call(NO_DEADLINE, request), |actor, answer, _| {
            if let Some(restoring) = &mut actor.restoring {
                restoring.core.offered(answer.result(), Timestamp::now());
            }
            Ok(())
        });
        Ok(())
    }

    fn apply(&mut self, index: u32, sender: PeerId, ctx: &mut Context<Self>) -> Result<(), Fault> {
        if let Some(Restoring { proof: Some(proof), is_marked: is_marked @ false, .. }) = &mut self.restoring
        {
            self.spool.mark(proof)?;
            *is_marked = true;
        }
        self.life.set_notice(Some("state sync is restoring a snapshot".into()));
        let request =
            RequestApplySnapshotChunk { index, chunk: self.spool.get(index)?, sender: sender.to_string() };
        Self::after(ctx, self.roles.abci.snapshot.call(NO_DEADLINE, request), move |actor, answer, _| {
            tracing::debug!(index, %sender, result = answer.result().as_str_name(), "applied a chunk");
            if let Some(restoring) = &mut actor.restoring {
                restoring.core.applied(&answer, Timestamp::now());
            }
            Ok(())
        });
        Ok(())
    }

    fn finish(&mut self, ctx: &mut Context<Self>) {
        let Some(proof) = self.proof() else { return };
        Self::after(ctx, self.roles.abci.query.info(NO_DEADLINE), |actor, info, ctx| {
            if !is_at(&info, &proof) {
                let cause = format!(
                    "the snapshot left the application at height {} with the hash {:?}, but the chain has {:?} at {}",
                    info.last_block_height,
                    hex::encode_upper(&info.last_block_app_hash),
                    hex::encode_upper(&proof.state.app_hash),
                    proof.state.last_height
                );
                return Err(Fault::halt(cause, START_OVER));
            }
            if info.app_version != proof.state.app_version {
                let (found, wanted) = (info.app_version, proof.state.app_version);
                return Err(Fault::halt(
                    format!(
                        "the application has version {found}, but the chain has {wanted} at the snapshot's height"
                    ),
                    "Run that version of the application, reset its state and start again",
                ));
            }
            actor.adopt(proof, ctx);
            Ok(())
        });
    }

    fn adopt(&mut self, Proof { state, commit }: Proof, ctx: &mut Context<Self>) {
        Self::after(ctx, self.roles.store.restore(Arc::clone(&state), commit), move |actor, (), ctx| {
            let app_hash = hex::encode_upper(&state.app_hash);
            tracing::info!(height = state.last_height, %app_hash, "restored a snapshot");
            actor.end(ctx)
        });
    }
}
