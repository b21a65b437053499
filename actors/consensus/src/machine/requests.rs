//! Issues the requests that the current state needs and that have not been made yet.
//!
//! Nothing here changes what the machine decides. So after a crash, clearing `Asked` is enough to repeat
//! them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use troupe_messages::chain::{Block, BlockId, Height, Proposal, Round, Timestamp, Vote, VoteKind};
use troupe_messages::consensus::Step;

use super::rules::PrevoteDecision;
use super::{Body, Effect, Machine, Request, Wait};

/// Something to be signed.
#[derive(Debug)]
pub(super) enum SignTask {
    Proposal(Proposal),
    /// A vote to sign. The block is present while the vote still needs its extension.
    Vote(Vote, Option<Arc<Block>>),
}

#[derive(Debug, Default)]
pub(super) struct Asked {
    /// The last round for which each timer was set.
    timers: BTreeMap<Wait, Round>,
    pause_skipped: bool,
    txs: bool,
    build: Option<Round>,
    extension: Option<Round>,
    apply: bool,
    pub(super) sign_task: bool,
    pub(super) verdicts: BTreeSet<BlockId>,
    /// Verified precommits that the application is looking at, by validator and round.
    pub(super) extensions: BTreeMap<(u32, Round), Arc<Vote>>,
    /// The ballots and validators whose conflicts have been reported.
    pub(super) conflicts: BTreeSet<(Height, Round, VoteKind, u32)>,
    /// The validators and signatures of extensions that the application has rejected.
    pub(super) rejected: BTreeSet<(u32, Bytes)>,
}

impl Asked {
    pub(super) fn forget_timer(&mut self, wait: Wait) {
        self.timers.remove(&wait);
    }
}

fn first_time(flag: &mut bool) -> bool {
    !std::mem::replace(flag, true)
}

impl Machine {
    fn ask(&mut self, request: Request) {
        self.effects.push(Effect::Ask(request));
    }

    pub(super) fn make_requests(&mut self, time: Timestamp) {
        self.request_signature();
        if let Some((_, id, _)) = self.decided {
            return self.request_apply(id);
        }
        self.request_timers(time);
        // L18.
        if self.step == Step::Propose && self.may_propose() && self.asked.build != Some(self.round) {
            if let Some(deficit) = self.clock_deficit(time) {
                self.request_timer(Wait::Clock, deficit);
            } else {
                self.asked.build = Some(self.round);
                self.ask(Request::Build(self.round));
            }
        }
        if let PrevoteDecision::Verdict(id) = self.prevote_decision() {
            self.request_verdict(id, Some(self.round));
        }
        if let Some(id) =
            self.chosen().filter(|id| self.step >= Step::Prevote && self.candidates.validity(*id).is_none())
        {
            self.request_verdict(id, None);
        }
    }

    fn request_signature(&mut self) {
        // Request the extension without waiting for earlier signatures, since applying the block waits for
        // it.
        let unextended = self.sign_queue.iter().find_map(|sign_task| match sign_task {
            SignTask::Vote(vote, Some(block)) => Some((vote.round, Arc::clone(block))),
            _ => None,
        });
        if let Some((round, block)) = unextended.filter(|(round, _)| self.asked.extension != Some(*round)) {
            self.asked.extension = Some(round);
            self.ask(Request::Extend(round, block));
        }
        let request = match self.sign_queue.front().filter(|_| !self.asked.sign_task) {
            Some(SignTask::Proposal(proposal)) => Request::SignProposal(proposal.clone()),
            Some(SignTask::Vote(vote, None)) => Request::SignVote(vote.clone()),
            Some(SignTask::Vote(_, Some(_))) | None => return,
        };
        self.asked.sign_task = true;
        self.ask(request);
    }

    fn request_verdict(&mut self, id: BlockId, for_prevote: Option<Round>) {
        if let Some(block) = self.candidates.block(id).cloned()
            && self.asked.verdicts.insert(id)
        {
            let objection = for_prevote.and_then(|_| self.objection(&block));
            self.ask(Request::Judge { block, for_prevote, objection });
        }
    }

    /// L52 to L54 happen when the block is applied, in the machine of the next height.
    fn request_apply(&mut self, id: BlockId) {
        if self.unprecommitted_decision().is_some() && self.candidates.validity(id).is_none() {
            return self.request_verdict(id, None);
        }
        // The application can extend a vote only before it has executed the block.
        if self.asked.apply
            || self.sign_queue.iter().any(|sign_task| matches!(sign_task, SignTask::Vote(_, Some(_))))
        {
            return;
        }
        let effect = match (self.body(id), self.decision()) {
            (Some(Body::Whole(block)), Some(decision)) => {
                Effect::Ask(Request::Apply(Arc::clone(block), decision.commit()))
            }
            (Some(Body::Broken(why)), _) => Effect::Undecodable(id, why.clone()),
            _ => return,
        };
        self.asked.apply = true;
        self.effects.push(effect);
    }

    fn request_timers(&mut self, time: Timestamp) {
        let timing = self.height_start.timing;
        let round = self.round;
        let grown = |(base, delta): (Duration, Duration)| base.saturating_add(delta.saturating_mul(round));
        match self.step {
            Step::NewHeight => self.request_pause(time),
            Step::NewRound => {
                if first_time(&mut self.asked.txs) {
                    self.ask(Request::AwaitTxs);
                }
                if !timing.create_empty_blocks_interval.is_zero() {
                    self.request_timer(Wait::Txs, timing.create_empty_blocks_interval);
                }
            }
            // L21.
            Step::Propose => self.request_timer(Wait::Propose, grown(timing.propose)),
            // L34, L35.
            Step::Prevote if self.has_heard_enough(VoteKind::Prevote) => {
                self.request_timer(Wait::Prevote, grown(timing.prevote))
            }
            _ => {}
        }
        // L47, L48.
        if self.has_heard_enough(VoteKind::Precommit) {
            self.request_timer(Wait::Precommit, grown(timing.precommit));
        }
        // If others are voting in this round, start the propose timeout even without transactions.
        let others_vote = self
            .rounds
            .get(&round)
            .is_some_and(|votes| self.state().validators.is_over_a_third(votes.presence));
        if self.step == Step::NewRound && others_vote {
            self.request_timer(Wait::Propose, grown(timing.propose));
        }
    }

    /// Whether to start the timeout for this kind of vote, which normally needs votes from over two thirds.
    /// If the signer refused a vote, that may never happen, and only a later round can make progress. A
    /// validator with over a third of the power may then go ahead alone, since the others will follow it.
    fn has_heard_enough(&self, kind: VoteKind) -> bool {
        let power = self.tally(self.round, kind).map_or(0, |tally| tally.power());
        let has_cast = self.step == if kind == VoteKind::Prevote { Step::Prevote } else { Step::Precommit };
        let validators = &self.state().validators;
        let leads = self
            .me
            .and_then(|index| validators.get(index as usize))
            .is_some_and(|me| validators.is_over_a_third(me.power));
        validators.is_quorum(power) || (self.now.was_refused && has_cast && leads)
    }

    fn request_pause(&mut self, time: Timestamp) {
        let timing = self.height_start.timing;
        let last = self.height_start.last.as_ref();
        let has_all = last.is_some_and(|last| last.precommits.votes().iter().all(Option::is_some));
        let remaining = self.start_time().since(time);
        // A clock that was set back must not stretch the pause, but the genesis time may be far off.
        let remaining = if last.is_some() { remaining.min(timing.commit) } else { remaining };
        if !(timing.skip_timeout_commit && has_all) {
            self.request_timer(Wait::Commit, remaining);
        } else if first_time(&mut self.asked.pause_skipped) {
            self.ask(Request::Timer(0, Wait::Commit, Duration::ZERO));
        }
    }

    fn request_timer(&mut self, wait: Wait, duration: Duration) {
        if self.asked.timers.insert(wait, self.round) != Some(self.round) {
            self.ask(Request::Timer(self.round, wait, duration));
        }
    }
}
