//! Checks peers' votes, and verifies no signature that could not change anything.

use std::sync::Arc;

use troupe_messages::chain::{
    Invalid, PublicKey, Round, SignatureBatch, ValidatorSet, Vote, VoteKind, required,
};
use troupe_messages::ensure;

use super::tally::VoteStatus;
use super::{Effect, Machine, Request, RoundVotes, Tally};

/// How many rounds beyond the next one may hold votes of any one validator.
const FAR_ROUNDS_PER_VALIDATOR: usize = 2;
/// How many conflicts and rejected extensions are remembered, so that a repeat is not verified again.
const MAX_REFUSALS: usize = 4096;

/// A vote that is worth verifying.
struct Screened<'a> {
    key: &'a PublicKey,
    /// The voter's other vote in this ballot.
    rival: Option<&'a Arc<Vote>>,
    counts: bool,
}

impl Machine {
    /// The validator set to verify a vote against and the tally that it joins, or `None` if the vote is of no
    /// use.
    pub(super) fn place_of(&self, vote: &Vote) -> Option<(&ValidatorSet, Option<&Tally>)> {
        if vote.height == self.height() {
            return self
                .has_room_for(vote)
                .then(|| (&*self.state().validators, self.tally(vote.round, vote.kind)));
        }
        let last = self.height_start.last.as_ref()?;
        let is_late_precommit =
            (vote.height, vote.round, vote.kind) == (last.height, last.round, VoteKind::Precommit);
        Some((self.state().last_validators.as_deref().filter(|_| is_late_precommit)?, Some(&last.precommits)))
    }

    /// Whether a vote of this validator for this choice is already counted.
    pub(crate) fn has_counted(&self, vote: &Vote) -> bool {
        let tally = self.place_of(vote).and_then(|(_, tally)| tally);
        tally.is_some_and(|tally| tally.has(vote.validator_index, vote.block_id))
    }

    /// Whether the vote is counted, or is waiting for `VerifyVoteExtension`.
    pub(crate) fn has_seen(&self, vote: &Vote) -> bool {
        let pending = self.asked.extensions.get(&(vote.validator_index, vote.round));
        self.has_counted(vote) || pending.is_some_and(|pending| **pending == *vote)
    }

    /// Whether the vote is well formed, useful, and the first from its validator in its ballot.
    pub(crate) fn is_first_of_its_voter(&self, vote: &Vote) -> bool {
        matches!(self.screen(vote), Ok(Some(Screened { rival: None, .. })))
    }

    fn has_room_for(&self, vote: &Vote) -> bool {
        let first_far = self.round.saturating_add(2);
        let index = vote.validator_index;
        let has_voted = |(_, votes): &(&Round, &RoundVotes)| {
            votes.prevotes.of(index).or(votes.precommits.of(index)).is_some()
        };
        let counted = self.rounds.range(first_far..).filter(has_voted).map(|(round, _)| *round);
        let pending = self
            .asked
            .extensions
            .range((index, first_far)..=(index, Round::MAX))
            .map(|((_, round), _)| *round);
        vote.round < first_far
            || counted.chain(pending).filter(|round| *round != vote.round).count() < FAR_ROUNDS_PER_VALIDATOR
    }

    /// Every check but that of the signatures.
    fn screen(&self, vote: &Vote) -> Result<Option<Screened<'_>>, Invalid> {
        let Some((validators, tally)) = self.place_of(vote) else { return Ok(None) };
        let index = vote.validator_index;
        let voter = required(validators.get(index as usize), "the validator of a vote's index")?;
        ensure!(
            voter.address == vote.validator_address,
            "a vote has the index of {} but another address",
            voter.address
        );
        let needs_extension = vote.can_be_extended() && self.state().params.extensions_enabled(vote.height);
        let fault = if needs_extension { "lacks its" } else { "has an unexpected" };
        ensure!(vote.extension.is_some() == needs_extension, "a precommit {fault} extension");

        let pending = self
            .asked
            .extensions
            .get(&(index, vote.round))
            .filter(|_| vote.height == self.height() && vote.kind == VoteKind::Precommit);
        let rival = match tally.map_or(VoteStatus::New, |tally| tally.status_of(vote)) {
            VoteStatus::Known => return Ok(None),
            _ if pending.is_some_and(|pending| pending.block_id == vote.block_id) => return Ok(None),
            VoteStatus::Conflicts(first) => Some(first),
            VoteStatus::New => pending,
        };
        let counts = pending.is_none() && tally.is_none_or(|tally| tally.would_count(vote, validators));
        let is_reported =
            !counts && self.asked.conflicts.contains(&(vote.height, vote.round, vote.kind, index));
        let is_rejected = vote
            .extension
            .as_ref()
            .is_some_and(|it| self.asked.rejected.contains(&(index, it.signature.clone())));
        Ok((!is_reported && !is_rejected).then_some(Screened { key: &voter.pub_key, rival, counts }))
    }

    /// Verifies a batch of votes before they are handled, which is faster than one by one. If the batch
    /// fails, each vote is verified alone when it is handled.
    pub(crate) fn verify_together<'a>(&mut self, votes: impl Iterator<Item = &'a Arc<Vote>>) {
        let mut batch = SignatureBatch::default();
        let mut verified = Vec::new();
        for vote in votes {
            if let Ok(Some(Screened { key, .. })) = self.screen(vote) {
                vote.add_to_batch(&self.state().chain_id, key, &mut batch);
                verified.push(Arc::clone(vote));
            }
        }
        self.verified = if batch.verify() { verified } else { Vec::new() };
    }

    /// Tells whether the vote may be counted now. One with an extension goes to the application first.
    pub(super) fn verify_vote(&mut self, vote: &Arc<Vote>) -> Result<bool, Invalid> {
        let Some(Screened { key, rival, counts }) = self.screen(vote)? else { return Ok(false) };
        let is_verified = self.verified.iter().any(|verified| Arc::ptr_eq(verified, vote));
        ensure!(
            is_verified || vote.verify(&self.state().chain_id, key),
            "a vote of {} has a wrong signature",
            vote.validator_address
        );
        let index = vote.validator_index;
        if let Some(rival) = rival.cloned() {
            self.effects.push(Effect::Conflict(rival, Arc::clone(vote)));
            if self.asked.conflicts.len() < MAX_REFUSALS {
                self.asked.conflicts.insert((vote.height, vote.round, vote.kind, index));
            }
        }

        // As in CometBFT, the application does not verify this node's own extensions, nor those of the last
        // height.
        let needs_application =
            counts && vote.extension.is_some() && vote.height == self.height() && self.me != Some(index);
        if needs_application {
            self.asked.extensions.insert((index, vote.round), Arc::clone(vote));
            self.effects.push(Effect::Ask(Request::CheckExtension(Arc::clone(vote))));
        }
        Ok(counts && !needs_application)
    }

    pub(super) fn note_rejected_extension(&mut self, vote: &Vote) {
        let extension = vote.extension.as_ref().filter(|_| self.asked.rejected.len() < MAX_REFUSALS);
        self.asked
            .rejected
            .extend(extension.map(|extension| (vote.validator_index, extension.signature.clone())));
    }

    /// Lets conflicting votes and rejected extensions be processed again, since a report can be lost and an
    /// application can change its answer.
    pub(crate) fn forget_refusals(&mut self) {
        self.asked.conflicts.clear();
        self.asked.rejected.clear();
    }
}
