//! Validates each input and records it in the machine's state. The rules then act on that state.

use std::sync::Arc;

use troupe_messages::chain::{
    BlockId, Extension, Invalid, PART_BYTES, Proposal, Round, Timestamp, ValidatorSet, Vote, VoteKind,
};
use troupe_messages::consensus::Step;
use troupe_messages::ensure;
use troupe_messages::executor::Verdict;
use troupe_messages::signer::LastSigned;

use super::requests::{Asked, SignTask};
use super::{Effect, Input, Machine, RoundVotes, Tally};

impl Machine {
    /// Tells whether the input changed anything.
    pub(super) fn take_in(&mut self, input: &Input, time: Timestamp) -> Result<bool, Invalid> {
        Ok(match input {
            Input::Start(last_signed) => self.start(*last_signed),
            Input::Abstain => {
                (self.me, self.sign_queue) = Default::default();
                true
            }
            Input::Imported(vote) => self.adopt_own_vote(vote) | self.count(vote, time),
            Input::Elapsed(round, wait) => {
                *round == self.round && self.decided.is_none() && self.on_timeout(*wait, time)
            }
            Input::Proposal(proposal) => {
                self.verify_proposal(proposal)? && self.accept_proposal(proposal, time)
            }
            Input::Part(part) => self.candidates.add_part(part),
            Input::Rebuilt(block) => self.candidates.complete(block),
            Input::Vote(vote) => self.verify_vote(vote)? && self.count(vote, time),
            Input::Built(round, block) => {
                let is_awaited = *round == self.round && self.may_propose();
                if is_awaited {
                    self.candidates.insert(Arc::clone(block));
                    self.propose(block.id(), None, time);
                }
                is_awaited
            }
            Input::Judged { id, for_prevote, verdict } => self.note_verdict(*id, *for_prevote, verdict),
            Input::Extended(round, data) => self.sign_queue.iter_mut().any(|sign_task| match sign_task {
                SignTask::Vote(vote, unextended @ Some(_)) if vote.round == *round => {
                    vote.extension = Some(Extension::unsigned(data.clone()));
                    *unextended = None;
                    true
                }
                _ => false,
            }),
            Input::ExtensionChecked(vote, accepted) => {
                if vote.height == self.height() {
                    self.asked.extensions.remove(&(vote.validator_index, vote.round));
                }
                if !accepted {
                    self.note_rejected_extension(vote);
                }
                *accepted && self.count(vote, time)
            }
            Input::SignedProposal(proposal) => {
                self.finish_sign_task().is_some() | self.accept_proposal(proposal, time)
            }
            Input::SignedVote(vote) => self.finish_sign_task().is_some() | self.count(vote, time),
            Input::Refused => {
                let sign_task = self.finish_sign_task();
                self.now.was_refused |=
                    matches!(&sign_task, Some(SignTask::Vote(vote, _)) if vote.round == self.round);
                sign_task.is_some()
            }
        })
    }

    /// Starts or resumes the machine. If the WAL is intact, `last_signed` adds nothing. If it was lost, as
    /// after a move to another machine, the last signature is the only record of this validator's round and
    /// lock.
    fn start(&mut self, last_signed: Option<LastSigned>) -> bool {
        self.asked = Asked::default();
        match last_signed {
            Some(last) if last.height > self.height() => (self.me, self.sign_queue) = Default::default(),
            Some(last) if last.height == self.height() && self.decided.is_none() => {
                if last.round > self.round {
                    self.start_round(last.round);
                }
                if let Some(id) =
                    last.precommitted.filter(|_| self.locked.is_none_or(|(round, _)| round < last.round))
                {
                    self.locked = Some((last.round, id));
                    self.candidates.want(id);
                }
            }
            _ => {}
        }
        true
    }

    fn finish_sign_task(&mut self) -> Option<SignTask> {
        self.asked.sign_task = false;
        self.sign_queue.pop_front()
    }

    fn note_verdict(&mut self, id: BlockId, for_prevote: Option<Round>, verdict: &Verdict) -> bool {
        self.asked.verdicts.remove(&id);
        self.candidates.set_validity(id, matches!(verdict, Verdict::Accepted | Verdict::Declined(_)));
        if for_prevote == Some(self.round) && self.proposal().is_some_and(|proposal| proposal.block_id == id)
        {
            self.now.approved = Some(*verdict == Verdict::Accepted);
        }
        true
    }

    fn awaits(&self, proposal: &Proposal) -> bool {
        (proposal.height, proposal.round) == (self.height(), self.round)
            && self.now.proposal.is_none()
            && self.decided.is_none()
    }

    fn verify_proposal(&self, proposal: &Proposal) -> Result<bool, Invalid> {
        if !self.awaits(proposal) {
            return Ok(false);
        }
        ensure!(
            proposal.pol_round.is_none_or(|pol| pol < proposal.round),
            "a proposal's POL round is not before its round"
        );
        let parts = proposal.block_id.parts.total;
        let limit = self.state().params.block_size_limit().div_ceil(PART_BYTES);
        // A proposal that fails these checks is ignored without blaming the peer. Old releases relay a
        // proposal of any size, and honest nodes can compute different proposers after a state sync or a
        // skipped round.
        let key = &self.proposers.proposer().pub_key;
        Ok(parts as usize <= limit
            && key.verify(&proposal.sign_bytes(&self.state().chain_id), &proposal.signature))
    }

    fn accept_proposal(&mut self, proposal: &Proposal, time: Timestamp) -> bool {
        let is_awaited = self.awaits(proposal);
        if is_awaited {
            self.candidates.want(proposal.block_id);
            self.now.proposal = Some(proposal.clone());
            self.now.proposal_came = time;
        }
        is_awaited
    }

    fn count(&mut self, vote: &Arc<Vote>, time: Timestamp) -> bool {
        let state = Arc::clone(&self.height_start.state);
        let is_counted = if vote.height == self.height() {
            self.count_current(vote, &state.validators, time)
        } else {
            let is_late_precommit = self.place_of(vote).is_some();
            let last = self
                .height_start
                .last
                .as_mut()
                .zip(state.last_validators.as_ref())
                .filter(|_| is_late_precommit);
            last.is_some_and(|(last, validators)| last.precommits.add(vote, validators))
        };
        if is_counted {
            self.effects.push(Effect::Counted(Arc::clone(vote)));
        }
        is_counted
    }

    fn count_current(&mut self, vote: &Arc<Vote>, validators: &ValidatorSet, time: Timestamp) -> bool {
        let empty = || Tally::new(validators.len());
        let votes = self.rounds.entry(vote.round).or_insert_with(|| RoundVotes {
            prevotes: empty(),
            precommits: empty(),
            presence: 0,
        });
        let index = vote.validator_index;
        let was_present = votes.prevotes.of(index).or(votes.precommits.of(index)).is_some();
        let tally = if vote.kind == VoteKind::Prevote { &mut votes.prevotes } else { &mut votes.precommits };
        if !tally.add(vote, validators) {
            return false;
        }
        votes.presence +=
            validators.get(index as usize).filter(|_| !was_present).map_or(0, |voter| voter.power);
        let presence = votes.presence;
        let decided = votes.precommits.quorum().flatten();
        if self.step() != Step::Commit {
            self.on_round_seen(vote.round, validators.is_over_a_third(presence), decided, time);
        }
        true
    }
}
