//! Starting a height: after the last one, after a restart, or after block sync.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use actix::{AsyncContext, Context};
use troupe_messages::chain::{State, Timestamp};
use troupe_messages::consensus::{Setback, Step};
use troupe_messages::event_bus::{Event, RoundEvent};
use troupe_messages::signer::Identity;
use troupe_messages::store::{StoreError, StoreReader};
use troupe_runtime::{Fault, spawn_after};

use super::ConsensusActor;
use crate::Timing;
use crate::machine::{Body, Decision, HeightStart, Input, Machine};

const SHORTEST_GRACE: Duration = Duration::from_millis(100);

/// Reads from the store what is needed to start the height after `state`.
pub(super) fn stored_height_start(
    reader: &StoreReader,
    state: Arc<State>,
    identity: &Identity,
    timing: Timing,
) -> Result<HeightStart, Fault> {
    let mut last = None;
    let mut needs_proof = true;
    if let Some(validators) = &state.last_validators {
        let lost = || StoreError(format!("the store has lost the commit of height {}", state.last_height));
        last = Some(Decision::from_commit(
            &*reader.seen_commit(state.last_height)?.ok_or_else(lost)?,
            validators,
        ));
        needs_proof =
            reader.meta(state.last_height)?.is_none_or(|meta| meta.header.app_hash != state.app_hash);
    }
    Ok(HeightStart { state, last, since: Timestamp::now(), needs_proof, address: identity.address(), timing })
}

impl ConsensusActor {
    pub(super) fn abandon_requests(&mut self, ctx: &mut Context<Self>) {
        self.epoch += 1;
        self.applied = None;
        self.awaited.clear();
        self.stop_rebuilding(ctx);
        for handle in std::mem::take(&mut self.timers)
            .into_values()
            .chain(self.awaiting_txs.take())
            .chain(self.signing.drain(..))
        {
            ctx.cancel_future(handle);
        }
    }

    /// Joins consensus at the height that the store has reached.
    pub(super) fn rejoin(&mut self, ctx: &mut Context<Self>) -> Result<(), Fault> {
        self.abandon_requests(ctx);
        if let Some(state) = self.reader.state().filter(|state| state.next_height() > self.machine.height()) {
            self.machine =
                Machine::new(stored_height_start(&self.reader, state, &self.identity, self.settings.timing)?);
            self.is_begun = false;
        }
        self.check_double_sign()?;
        let height = self.machine.height();
        let address = self.machine.height_start.address;
        let is_validator = self.machine.state().validators.find(address).is_some();
        tracing::info!(height, %address, is_validator, "joining consensus");
        if let Some(signed) =
            self.identity.last_signed.map(|last| last.height).filter(|signed| *signed > height)
        {
            tracing::warn!(
                "the key has signed up to height {signed}, so it signs nothing until the chain gets there; \
                 if this is a new chain, run `troupe unsafe-reset-all`"
            );
        }
        self.peers.iter_mut().for_each(|connected| connected.peer_state.start_over());
        self.begin(ctx)
    }

    /// Ends the height once its block is applied. This validator's unsigned votes can still join the commit,
    /// so the signer gets one `timeout_commit` to finish them. An absent signer delays the node no longer
    /// than that.
    pub(super) fn finish_height(&mut self, state: Arc<State>, ctx: &mut Context<Self>) -> Result<(), Fault> {
        self.applied = Some(state);
        if !self.machine.has_sign_tasks() {
            return self.next_height(ctx);
        }
        let grace = self.settings.timing.commit.max(SHORTEST_GRACE);
        self.signing.push(spawn_after(ctx, grace, |actor, ctx| {
            if actor.applied.is_some() {
                actor.note_setback(actor.machine.round(), Setback::SignerLate);
            }
            actor.guarded(ctx, Self::next_height);
        }));
        Ok(())
    }

    pub(super) fn next_height(&mut self, ctx: &mut Context<Self>) -> Result<(), Fault> {
        let Some(state) = self.applied.take() else { return Ok(()) };
        let decided = self.machine.decided().filter(|(_, id, _)| state.last_block_id == Some(*id));
        let Some((_, id, since)) = decided else { return self.rejoin(ctx) };
        // Send the last votes to peers at this height before the machine is replaced.
        self.flush(ctx);
        self.abandon_requests(ctx);
        self.measure_delays();
        self.has_unknown_past = false;
        let needs_proof = !matches!(self.machine.body(id), Some(Body::Whole(block)) if block.header().app_hash == state.app_hash);
        let last = self.machine.decision();
        let HeightStart { address, timing, .. } = &self.machine.height_start;
        self.machine =
            Machine::new(HeightStart { state, last, since, needs_proof, address: *address, timing: *timing });
        self.is_begun = false;
        self.begin(ctx)
    }

    fn begin(&mut self, ctx: &mut Context<Self>) -> Result<(), Fault> {
        let height = self.machine.height();
        if !std::mem::replace(&mut self.is_begun, true) {
            self.pace.note_new_height(height);
            self.forget_announcements();
            let history = self.wal.begin(&self.machine.height_start)?;
            // After a rollback the key may already have voted at this height, and that part of the WAL is not
            // replayed.
            self.has_unknown_past |=
                !self.identity.knows_its_past && history.is_none() && height <= self.wal.highest;
            let history = history.unwrap_or_default();
            let is_overruled =
                |input: &Input| self.settings.vote_without_log && matches!(input, Input::Abstain);
            for (input, time) in history.iter().filter(|(input, _)| !is_overruled(input)) {
                let unfit = |why| {
                    Fault::halt(
                        format!("the consensus log does not fit height {height}: {why}"),
                        "Report this as a bug",
                    )
                };
                self.machine.handle(input, *time).map_err(unfit)?;
                // Drop the replayed effects: `Input::Start` below repeats the requests that are still open.
                self.machine.take_effects();
            }
            if !history.is_empty() {
                tracing::info!(
                    height,
                    round = self.machine.round(),
                    inputs = history.len(),
                    "replayed the consensus log"
                );
            }
            self.roles.event_bus.publish(Event::Round(height, 0, Step::NewHeight, RoundEvent::NewStep));
        }
        let last_signed = self.identity.last_signed.filter(|last| last.height >= height);
        let is_blind =
            self.has_unknown_past && self.machine.votes() && self.machine.height_start.last.is_some();
        let may_be_locked =
            is_blind || last_signed.is_some_and(|last| self.machine.may_have_lost_a_lock(last));
        if may_be_locked && !self.settings.vote_without_log {
            self.feed(&Input::Abstain, ctx)?;
        }
        let is_validator = self.machine.state().validators.find(self.machine.height_start.address).is_some();
        if let Some(last) = last_signed.filter(|last| last.height > height) {
            self.note_setback(0, Setback::KeyIsAhead(last.height));
        } else if is_validator && !self.machine.votes() {
            let why = "the key may have voted at this height, but this node has no log of that, and so may not know its lock. \
                It votes again from the next height. If the chain cannot go on without it, \
                set consensus.vote_without_log = true for one start";
            tracing::warn!(height, "{why}");
            self.note_setback(0, Setback::SignerRefused(why.into()));
        }
        self.feed(&Input::Start(last_signed), ctx)
    }

    /// Halts if another node may be signing with the same key (`double_sign_check_height`). The check runs
    /// after every block sync, since a sync can pause far from the tip.
    fn check_double_sign(&self) -> Result<(), Fault> {
        let address = self.machine.height_start.address;
        let depth = self.settings.double_sign_check_height;
        let first = self.settings.signed_up_to.load(Ordering::Relaxed) + 1;
        for height in (first..=self.machine.state().last_height).rev().take(depth as usize) {
            let Some(commit) = self.reader.seen_commit(height)? else { break };
            if commit.signatures.iter().flatten().any(|sig| sig.validator_address == address) {
                return Err(Fault::halt(
                    format!(
                        "this validator's key signed block {height}, within consensus.double_sign_check_height = {depth}"
                    ),
                    "Make sure that no other node has this key. Then wait that many blocks and start again, or set it to 0",
                ));
            }
        }

        Ok(())
    }
}
