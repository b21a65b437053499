//! Asks for whatever the present state awaits and has not been asked for.
//!
//! Nothing here changes what the machine decides. So after a crash, forgetting what was asked is all it
//! takes to ask again.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use troupe_messages::chain::{Block, BlockId, Height, Proposal, Round, Timestamp, Vote, VoteKind};
use troupe_messages::consensus::Step;

use super::rules::Earned;
use super::{Body, Effect, Machine, Request, Wait};

/// Something to be signed.
#[derive(Debug)]
pub(super) enum Duty {
    Proposal(Proposal),
    /// With its block while it awaits its extension.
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
    pub(super) duty: bool,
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
        self.request_duty();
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
        if let Earned::Verdict(id) = self.proposal_earns() {
            self.request_verdict(id, Some(self.round));
        }
        if let Some(id) =
            self.chosen().filter(|id| self.step >= Step::Prevote && self.candidates.validity(*id).is_none())
        {
            self.request_verdict(id, None);
        }
    }

    fn request_duty(&mut self) {
        // An extension does not wait its turn behind a slow signer, since applying the block waits for it.
        let unextended = self.duties.iter().find_map(|duty| match duty {
            Duty::Vote(vote, Some(block)) => Some((vote.round, Arc::clone(block))),
            _ => None,
        });
        if let Some((round, block)) = unextended.filter(|(round, _)| self.asked.extension != Some(*round)) {
            self.asked.extension = Some(round);
            self.ask(Request::Extend(round, block));
        }
        let request = match self.duties.front().filter(|_| !self.asked.duty) {
            Some(Duty::Proposal(proposal)) => Request::SignProposal(proposal.clone()),
            Some(Duty::Vote(vote, None)) => Request::SignVote(vote.clone()),
            Some(Duty::Vote(_, Some(_))) | None => return,
        };
        self.asked.duty = true;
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
        if self.asked.apply || self.duties.iter().any(|duty| matches!(duty, Duty::Vote(_, Some(_)))) {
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
        let (timing, round) = (self.opening.timing, self.round);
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
        // A round that others have begun is not one to sit out for lack of transactions.
        let others_vote = self
            .rounds
            .get(&round)
            .is_some_and(|votes| self.state().validators.is_over_a_third(votes.presence));
        if self.step == Step::NewRound && others_vote {
            self.request_timer(Wait::Propose, grown(timing.propose));
        }
    }

    /// Whether over two thirds have cast this kind of vote. After a refusal the count may never get there,
    /// and the only way on is a round that the signer has not yet signed in. Only a validator that the
    /// others would follow there may go ahead alone.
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
        let (timing, last) = (self.opening.timing, self.opening.last.as_ref());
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
