//! Carries out what the state machine asks, and feeds it the answers.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use actix::{AsyncContext, Context};
use troupe_messages::Answer;
use troupe_messages::chain::{Block, Commit, Round, Timestamp, Vote};
use troupe_messages::consensus::{Awaited, Setback};
use troupe_messages::event_bus::{Event, RoundEvent};
use troupe_messages::executor::{Source, Verdict};
use troupe_messages::signer::SignRefusal;
use troupe_runtime::{Fault, Tags, spawn, spawn_timer};

use super::ConsensusActor;
use crate::machine::{Decision, Effect, Input, Request, Wait};

impl ConsensusActor {
    pub(super) fn carry_out(&mut self, effect: Effect, ctx: &mut Context<Self>) -> Result<(), Fault> {
        let height = self.machine.height();
        match effect {
            Effect::Ask(request) => return self.ask(request, ctx),
            Effect::Event(round, step, event) => {
                match event {
                    RoundEvent::NewRound(proposer, _) if round > 0 => {
                        tracing::info!(height, round, %proposer, "starting another round")
                    }
                    _ => tracing::debug!(height, round, ?step, ?event, "consensus moved"),
                }
                if round == 0 && matches!(event, RoundEvent::NewRound(..)) {
                    self.count_last_precommits();
                }
                self.roles.event_bus.publish(Event::Round(height, round, step, event));
            }
            Effect::Setback(round, setback) => self.note_setback(round, setback),
            Effect::Counted(vote) => {
                self.tell_peers_of(&vote);
                self.roles.event_bus.publish(Event::Vote(vote));
            }
            Effect::Conflict(one, _) if one.validator_address == self.machine.height_start.address => {
                tracing::error!(
                    height,
                    "this validator's key has signed twice: another node has it, and must be stopped at once"
                );
            }
            Effect::Conflict(one, other) => self.roles.evidence_pool.report_conflict(one, other),
            Effect::Undecodable(id, why) => {
                let cause = format!(
                    "the network committed block {height} ({id}), which this node cannot read: {why}"
                );
                return Err(Fault::halt(cause, "Check that the chain uses only what this release supports"));
            }
        }
        Ok(())
    }

    fn last_commit(&self) -> Option<Arc<Commit>> {
        self.machine.height_start.last.as_ref().map(Decision::commit)
    }

    fn ask(&mut self, request: Request, ctx: &mut Context<Self>) -> Result<(), Fault> {
        let (executor, signer) = (self.roles.executor.clone(), self.roles.signer.clone());
        match request {
            Request::Timer(round, wait, delay) => {
                // A timer that is cancelled when it is already due may still fire.
                let epoch = self.epoch;
                let elapse = move |actor: &mut Self, ctx: &mut Context<Self>| {
                    // Verify the queued votes first: they arrived before the timeout, so they must count.
                    actor.guarded(ctx, Self::check_votes);
                    if actor.epoch == epoch {
                        actor.timers.remove(&wait);
                        actor.guarded(ctx, |actor, ctx| actor.feed(&Input::Elapsed(round, wait), ctx));
                    }
                };
                let label = (wait.name(), Tags::at(self.machine.height(), Some(round)));
                if let Some(stale) = self.timers.insert(wait, spawn_timer(ctx, label, delay, elapse)) {
                    ctx.cancel_future(stale);
                }
            }
            Request::AwaitTxs => self.await_txs(ctx),
            Request::Build(round) => {
                let proposer = self.machine.height_start.address;
                let block = executor.build(self.machine.height(), proposer, self.last_commit());
                self.expect(("executor", "Build"), block, ctx, move |block, _| {
                    Some(Input::Built(round, block?))
                });
            }
            Request::Judge { block, for_prevote, objection } => {
                self.judge(block, for_prevote, objection, ctx)
            }
            Request::Extend(round, block) => {
                self.expect(("executor", "Extend"), executor.extend(block), ctx, move |data, _| {
                    Some(Input::Extended(round, data?))
                });
            }
            Request::CheckExtension(vote) => self.check_extension(vote, ctx),
            Request::SignProposal(proposal) => {
                self.prepare_to_sign(ctx)?;
                let round = proposal.round;
                self.expect(
                    ("signer", "SignProposal"),
                    signer.sign_proposal(proposal),
                    ctx,
                    move |signed, actor| {
                        Some(
                            signed
                                .map_or_else(|refusal| actor.refused(round, refusal), Input::SignedProposal),
                        )
                    },
                );
            }
            Request::SignVote(vote) => {
                self.prepare_to_sign(ctx)?;
                let round = vote.round;
                self.expect(("signer", "SignVote"), signer.sign_vote(vote), ctx, move |signed, actor| {
                    Some(signed.map_or_else(
                        |refusal| actor.refused(round, refusal),
                        |vote| Input::SignedVote(vote.into()),
                    ))
                });
            }
            Request::Apply(block, commit) => {
                let state = executor.apply(block, commit, self.last_commit(), Source::Consensus);
                self.when_answered(("executor", "Apply"), state, ctx, |state, actor, ctx| {
                    actor.finish_height(state, ctx)
                });
            }
        }
        Ok(())
    }

    /// Syncs the WAL, which must be durable before the signer is asked. Gossip is flushed first, so that
    /// peers do not wait for the disk.
    fn prepare_to_sign(&mut self, ctx: &mut Context<Self>) -> Result<(), Fault> {
        self.flush(ctx);
        self.settings.signed_up_to.fetch_max(self.machine.height(), Ordering::Relaxed);
        troupe_runtime::wait_for_disk("SyncLog", || self.wal.sync())
    }

    fn refused(&mut self, round: Round, refusal: SignRefusal) -> Input {
        tracing::error!(%refusal, "the signer refused");
        self.note_setback(round, Setback::SignerRefused(refusal.0));
        Input::Refused
    }

    fn when_answered<T: 'static>(
        &mut self,
        (role, kind): (&'static str, &'static str),
        answer: impl Answer<T>,
        ctx: &mut Context<Self>,
        then: impl FnOnce(T, &mut Self, &mut Context<Self>) -> Result<(), Fault> + 'static,
    ) {
        let epoch = self.epoch;
        let awaited = Awaited::new(role, kind, Timestamp::now());
        self.awaited.push(awaited.clone());
        let handle = spawn(ctx, answer, move |answer, actor, ctx| {
            actor.awaited.retain(|open| *open != awaited);
            actor.guarded(
                ctx,
                |actor, ctx| if actor.epoch == epoch { then(answer?, actor, ctx) } else { Ok(()) },
            );
        });
        self.signing.extend((role == "signer").then_some(handle));
    }

    /// Turns an answer into an input and feeds it to the machine. If there is no input, the executor is
    /// already past this height, and consensus rejoins.
    fn expect<T: 'static>(
        &mut self,
        asked: (&'static str, &'static str),
        answer: impl Answer<T>,
        ctx: &mut Context<Self>,
        input: impl FnOnce(T, &mut Self) -> Option<Input> + 'static,
    ) {
        self.when_answered(asked, answer, ctx, |answer, actor, ctx| match input(answer, actor) {
            Some(input) => actor.feed(&input, ctx),
            None => actor.rejoin(ctx),
        });
    }

    fn judge(
        &mut self,
        block: Arc<Block>,
        for_prevote: Option<Round>,
        objection: Option<Setback>,
        ctx: &mut Context<Self>,
    ) {
        let (height, round, id) = (self.machine.height(), self.machine.round(), block.id());
        let asks_application = for_prevote.is_some() && objection.is_none();
        let verdict = self.roles.executor.judge(block, asks_application, self.last_commit());
        self.expect(("executor", "Judge"), verdict, ctx, move |verdict, actor| {
            let mut verdict = verdict?;
            let mut setback = None;
            if asks_application {
                actor.metrics.proposals.accepted += u64::from(verdict == Verdict::Accepted);
                actor.metrics.proposals.rejected += u64::from(matches!(verdict, Verdict::Declined(_)));
            }
            if let (Verdict::Accepted, Some(Setback::ClockSkew(why) | Setback::Invalid(why))) =
                (&verdict, &objection)
            {
                verdict = Verdict::Declined(why.clone());
                setback = objection.clone();
            }
            if let Verdict::Declined(why) | Verdict::Invalid(why) = &verdict {
                tracing::warn!(height, block = %id, "not voting for a block: {why}");
                let kind =
                    if let Verdict::Declined(_) = verdict { Setback::Declined } else { Setback::Invalid };
                actor.note_setback(round, setback.unwrap_or_else(|| kind(why.clone())));
            }
            Some(Input::Judged { id, for_prevote, verdict })
        });
    }

    /// Asks the application to verify a vote extension. The answer is used even after the height ends, since
    /// a late precommit still joins the last commit.
    fn check_extension(&self, vote: Arc<Vote>, ctx: &mut Context<Self>) {
        spawn(ctx, self.roles.executor.verify_extension(Arc::clone(&vote)), move |accepted, actor, ctx| {
            actor.guarded(ctx, |actor, ctx| {
                let verdict = accepted?;
                actor.metrics.extensions.accepted += u64::from(verdict == Some(true));
                actor.metrics.extensions.rejected += u64::from(verdict == Some(false));
                let accepted = verdict.unwrap_or(true);
                if !accepted {
                    tracing::warn!(height = vote.height, validator = %vote.validator_address, "the application rejected an extension");
                }
                if actor.is_syncing { Ok(()) } else { actor.feed(&Input::ExtensionChecked(vote, accepted), ctx) }
            });
        });
    }

    fn await_txs(&mut self, ctx: &mut Context<Self>) {
        self.awaiting_txs = Some(spawn(ctx, self.roles.mempool.await_txs(), |answer, actor, ctx| {
            actor.awaiting_txs = None;
            match answer {
                Ok(()) => actor.guarded(ctx, |actor, ctx| actor.feed(&Input::Elapsed(0, Wait::Txs), ctx)),
                // The mempool restarted and lost the request, so ask again.
                Err(_) => actor.await_txs(ctx),
            }
        }));
    }
}
