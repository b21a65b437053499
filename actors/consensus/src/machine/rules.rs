//! The rules of Algorithm 1. Those that only start a timer (L21, L34, L47) are in `requests`.

use std::sync::Arc;

use troupe_messages::chain::{BlockId, Proposal, Round, Timestamp, Vote, VoteKind};
use troupe_messages::consensus::{Setback, Step};
use troupe_messages::event_bus::RoundEvent;

use super::requests::SignTask;
use super::{Choice, Effect, Machine, ThisRound, Wait};

/// A vote is at least this much later than the block that it follows, so that a median of votes rises.
const TIME_STEP: std::time::Duration = std::time::Duration::from_millis(1);

/// How this validator should prevote on this round's proposal.
pub(super) enum PrevoteDecision {
    Nothing,
    Prevote(Choice),
    /// The validator is locked on another block.
    Forbidden,
    /// The prevote depends on this block's verdict, which is not known yet.
    Verdict(BlockId),
}

impl Machine {
    /// L11 to L13.
    pub(super) fn start_round(&mut self, round: Round) {
        // Rotate one round at a time, to get the same proposer as nodes that went through every round.
        for _ in self.round..round {
            self.proposers = Arc::new(self.proposers.rotated(1));
        }
        self.round = round;
        self.now = ThisRound::default();
        self.candidates.keep_only(&[self.locked, self.valid].map(|kept| kept.map(|(_, id)| id)));
        self.open_round();
        self.enter(Step::Propose);
    }

    fn open_round(&mut self) {
        self.step = Step::NewRound;
        let address = self.proposers.proposer().address;
        let index = self.proposers.find(address).map_or(0, |(index, _)| index as u32);
        self.announce(RoundEvent::NewRound(address, index));
    }

    fn enter(&mut self, step: Step) {
        if self.step == Step::NewHeight {
            self.open_round();
        }
        self.step = step;
        self.announce(RoundEvent::NewStep);
    }

    /// Moves to the round, step and lock that casting `vote` would have led to. Returns whether the vote is
    /// this validator's.
    pub(super) fn adopt_own_vote(&mut self, vote: &Vote) -> bool {
        if self.me != Some(vote.validator_index) {
            return false;
        }
        if vote.round > self.round {
            self.start_round(vote.round);
        }
        let step = if vote.kind == VoteKind::Prevote { Step::Prevote } else { Step::Precommit };
        if vote.round == self.round && step > self.step {
            self.enter(step);
        }
        if let Some(id) = vote.block_id.filter(|_| vote.kind == VoteKind::Precommit) {
            self.locked = Some((vote.round, id));
            self.candidates.want(id);
        }
        // Whatever waited to be signed came no later than this vote.
        self.sign_queue.clear();
        self.asked.sign_task = false;
        true
    }

    /// Reacts to a new vote in `round`.
    pub(super) fn on_round_seen(
        &mut self,
        round: Round,
        over_a_third: bool,
        precommitted: Option<BlockId>,
        time: Timestamp,
    ) {
        // L55, L56: an honest validator is in a later round.
        if round > self.round && over_a_third {
            self.start_round(round);
        }
        // L49 to L51. The commit proves that the block was proposed, so its parts are all that is needed.
        if let Some(id) = precommitted {
            self.decided = Some((round, id, time));
            self.announce(RoundEvent::NewStep);
        }
    }

    /// Tells whether the timeout was still awaited.
    pub(super) fn on_timeout(&mut self, wait: Wait, time: Timestamp) -> bool {
        match (wait, self.step) {
            (Wait::Commit, Step::NewHeight) if self.waits_for_txs() => self.open_round(),
            (Wait::Commit, Step::NewHeight) | (Wait::Txs, Step::NewRound) => self.enter(Step::Propose),
            (Wait::Clock, Step::Propose) => self.asked.forget_timer(Wait::Clock),
            // L57 to L60. Ignore the timeout if the block arrived in time and only its verdict is pending.
            (Wait::Propose, _)
                if self.now.is_complete && matches!(self.prevote_decision(), PrevoteDecision::Verdict(_)) =>
            {
                return false;
            }
            (Wait::Propose, step) if step <= Step::Propose => {
                self.announce(RoundEvent::TimeoutPropose);
                self.effects.push(Effect::Setback(self.round, self.lack_of_proposal(time)));
                self.prevote(None, time);
            }
            // L61 to L64.
            (Wait::Prevote, Step::Prevote) => {
                self.announce(RoundEvent::TimeoutWait);
                self.cast(VoteKind::Precommit, None, time);
            }
            // L65 to L67.
            (Wait::Precommit, _) if self.round < i32::MAX as Round => {
                self.announce(RoundEvent::TimeoutWait);
                self.start_round(self.round + 1);
            }
            _ => return false,
        }
        true
    }

    fn waits_for_txs(&self) -> bool {
        let timing = &self.height_start.timing;
        (!timing.create_empty_blocks || !timing.create_empty_blocks_interval.is_zero())
            && !self.height_start.needs_proof
    }

    /// Each rule can only enable those after it, so one pass is enough.
    pub(super) fn apply_rules(&mut self, time: Timestamp) {
        if let Some(id) = self.chosen() {
            self.candidates.want(id);
        }
        if let Some(id) = self.unprecommitted_decision() {
            // The decision proves that this round had its polka, so L36 holds though it was not seen.
            if self.candidates.validity(id) == Some(true) {
                self.cast(VoteKind::Precommit, Some(id), time);
            }
        } else if self.decided.is_none() {
            self.propose_valid_block(time);
            self.note_complete_proposal();
            self.suspect_own_clock();
            match self.prevote_decision() {
                PrevoteDecision::Prevote(choice) => self.prevote(choice, time),
                PrevoteDecision::Forbidden => {
                    self.effects.push(Effect::Setback(self.round, Setback::Locked));
                    self.prevote(None, time);
                }
                PrevoteDecision::Nothing | PrevoteDecision::Verdict(_) => {}
            }
            self.follow_polka(time);
        }
    }

    /// The decided block, if this validator can still add its precommit to the commit.
    pub(super) fn unprecommitted_decision(&self) -> Option<BlockId> {
        let (round, id, _) = self.decided?;
        (self.me.is_some() && round == self.round && self.step < Step::Precommit).then_some(id)
    }

    /// L14.
    pub(super) fn may_propose(&self) -> bool {
        let is_proposer = self.me.is_some() && self.proposers.proposer().address == self.height_start.address;
        is_proposer && self.step() <= Step::Propose && !self.now.has_proposed
    }

    /// L15, L16. With no valid block a new one is requested (L18), and proposed when it comes.
    fn propose_valid_block(&mut self, time: Timestamp) {
        if let Some((round, id)) = self.valid.filter(|_| self.may_propose()) {
            self.propose(id, Some(round), time);
        }
    }

    /// L19.
    pub(super) fn propose(&mut self, id: BlockId, valid_round: Option<Round>, time: Timestamp) {
        self.now.has_proposed = true;
        let dated = self.proposer_time().and(self.candidates.block(id));
        let time = dated.map_or(time, |block| block.header().time);
        self.sign_queue.push_back(SignTask::Proposal(Proposal::new(
            self.height(),
            self.round,
            valid_round,
            id,
            time,
        )));
    }

    fn note_complete_proposal(&mut self) {
        let complete = self
            .proposal()
            .map(|proposal| proposal.block_id)
            .filter(|id| self.candidates.block(*id).is_some());
        if let Some(id) = complete.filter(|_| !self.now.is_complete) {
            self.now.is_complete = true;
            self.announce(RoundEvent::CompleteProposal(id));
        }
    }

    /// L22 to L33.
    pub(super) fn prevote_decision(&self) -> PrevoteDecision {
        let Some(proposal) = self.proposal().filter(|_| self.step() <= Step::Propose) else {
            return PrevoteDecision::Nothing;
        };
        let id = proposal.block_id;
        // L28: a block proposed again needs the prevotes that made it valid.
        if proposal.pol_round.is_some_and(|round| self.quorum(round, VoteKind::Prevote) != Some(Some(id))) {
            return PrevoteDecision::Nothing;
        }
        // L23, L29: a lock yields only to a polka that is at least as late.
        let lock_forbids =
            self.locked.is_some_and(|(round, locked)| locked != id && proposal.pol_round < Some(round));
        let validity = self.candidates.validity(id);
        match self.now.approved {
            _ if lock_forbids => PrevoteDecision::Forbidden,
            _ if validity == Some(false) => PrevoteDecision::Prevote(None),
            _ if validity == Some(true) && self.locked.is_some_and(|(_, locked)| locked == id) => {
                PrevoteDecision::Prevote(Some(id))
            }
            Some(approved) => PrevoteDecision::Prevote(approved.then_some(id)),
            None => PrevoteDecision::Verdict(id),
        }
    }

    /// L36 to L46.
    fn follow_polka(&mut self, time: Timestamp) {
        let Some(choice) = self.quorum(self.round, VoteKind::Prevote).filter(|_| self.step >= Step::Prevote)
        else {
            return;
        };
        if !std::mem::replace(&mut self.now.has_polka, true) {
            self.announce(RoundEvent::Polka);
        }
        match choice {
            // L44 to L46.
            None if self.step == Step::Prevote => self.cast(VoteKind::Precommit, None, time),
            Some(id)
                if self.candidates.validity(id) == Some(true) && self.valid != Some((self.round, id)) =>
            {
                // L37 to L41.
                if self.step == Step::Prevote {
                    let was_locked =
                        self.locked.replace((self.round, id)).is_some_and(|(_, locked)| locked == id);
                    self.announce(if was_locked { RoundEvent::Relock } else { RoundEvent::Lock });
                    self.cast(VoteKind::Precommit, Some(id), time);
                }
                // L42, L43.
                self.valid = Some((self.round, id));
                self.announce(RoundEvent::ValidBlock);
            }
            _ => {}
        }
    }

    /// Where the paper prevotes nil (L26, L32, L59), a locked validator prevotes its lock. CometBFT's
    /// validators give up their lock on a nil polka, so helping to make one could fork a mixed network.
    fn prevote(&mut self, choice: Choice, time: Timestamp) {
        self.cast(VoteKind::Prevote, choice.or(self.locked.map(|(_, id)| id)), time);
    }

    /// Moves to the step after the vote, and has it signed if this node votes.
    fn cast(&mut self, kind: VoteKind, choice: Choice, time: Timestamp) {
        self.enter(if kind == VoteKind::Prevote { Step::Prevote } else { Step::Precommit });
        let Some(index) = self.me else { return };
        let block = choice.and_then(|id| self.candidates.block(id));
        let earliest =
            block.map_or(self.state().last_block_time, |block| block.header().time).plus(TIME_STEP);
        let mut vote = Vote::new(kind, self.height(), self.round, choice);
        vote.timestamp = if self.proposer_time().is_some() { time } else { time.max(earliest) };
        vote.validator_address = self.height_start.address;
        vote.validator_index = index;
        let to_extend =
            block.filter(|_| vote.can_be_extended() && self.state().params.extensions_enabled(vote.height));
        self.sign_queue.push_back(SignTask::Vote(vote, to_extend.cloned()));
    }
}
