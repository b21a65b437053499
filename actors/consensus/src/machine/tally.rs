//! The votes of one kind in one round.

use std::collections::BTreeMap;
use std::sync::Arc;

use troupe_messages::chain::{BlockId, ValidatorSet, Vote};

/// What a vote is for: a block, or nil.
pub(crate) type Choice = Option<BlockId>;

/// How a vote relates to the votes already counted from its validator.
pub(crate) enum VoteStatus<'a> {
    New,
    Known,
    Conflicts(&'a Arc<Vote>),
}

#[derive(Clone, Debug)]
pub(crate) struct Tally {
    /// By validator: its vote for the quorum's choice if it has one, or else its first.
    votes: Vec<Option<Arc<Vote>>>,
    /// A bit for each validator that has a vote.
    voters: Vec<u64>,
    /// The other counted votes of validators that voted twice.
    extra: Vec<Arc<Vote>>,
    by_choice: BTreeMap<Choice, u64>,
    /// The total power that has voted, with each validator counted once.
    power: u64,
    quorum: Option<Choice>,
}

impl Tally {
    pub(crate) fn new(validators: usize) -> Self {
        Self {
            votes: vec![None; validators],
            voters: vec![0; validators.div_ceil(64)],
            extra: Vec::new(),
            by_choice: BTreeMap::new(),
            power: 0,
            quorum: None,
        }
    }

    pub(crate) fn votes(&self) -> &[Option<Arc<Vote>>] {
        &self.votes
    }

    pub(crate) fn voters(&self) -> &[u64] {
        &self.voters
    }

    pub(crate) fn of(&self, index: u32) -> Option<&Arc<Vote>> {
        self.votes.get(index as usize)?.as_ref()
    }

    pub(crate) fn power(&self) -> u64 {
        self.power
    }

    /// The choice of over two thirds.
    pub(crate) fn quorum(&self) -> Option<Choice> {
        self.quorum
    }

    /// Whether the validator at `index` is counted for `choice`.
    pub(crate) fn has(&self, index: u32, choice: Choice) -> bool {
        let mut its_votes =
            self.of(index).into_iter().chain(self.extra.iter().filter(|vote| vote.validator_index == index));
        its_votes.any(|vote| vote.block_id == choice)
    }

    pub(crate) fn status_of(&self, vote: &Vote) -> VoteStatus<'_> {
        match self.of(vote.validator_index) {
            None => VoteStatus::New,
            Some(_) if self.has(vote.validator_index, vote.block_id) => VoteStatus::Known,
            Some(first) => VoteStatus::Conflicts(first),
        }
    }

    /// Whether [`Tally::add`] would count the vote.
    ///
    /// A validator's second vote counts once its choice has over a third of the power. Any choice that won on
    /// another node gets that much from honest validators alone. So this node can rebuild every quorum, while
    /// memory stays bounded.
    pub(crate) fn would_count(&self, vote: &Vote, validators: &ValidatorSet) -> bool {
        match self.status_of(vote) {
            VoteStatus::New => true,
            VoteStatus::Known => false,
            VoteStatus::Conflicts(_) => {
                self.by_choice.get(&vote.block_id).is_some_and(|power| validators.is_over_a_third(*power))
            }
        }
    }

    /// Counts a verified vote, and tells whether it did.
    pub(crate) fn add(&mut self, vote: &Arc<Vote>, validators: &ValidatorSet) -> bool {
        let index = vote.validator_index as usize;
        let Some(voter) = validators.get(index).filter(|_| self.would_count(vote, validators)) else {
            return false;
        };
        match &mut self.votes[index] {
            Some(_) => self.extra.push(Arc::clone(vote)),
            slot => (*slot, self.power) = (Some(Arc::clone(vote)), self.power + voter.power),
        }
        self.voters[index / 64] |= 1 << (index % 64);
        let power = self.by_choice.entry(vote.block_id).or_default();
        *power += voter.power;
        if validators.is_quorum(*power) {
            self.quorum.get_or_insert(vote.block_id);
        }
        for winning in self.extra.iter_mut().filter(|vote| Some(vote.block_id) == self.quorum) {
            if let Some(shown) = &mut self.votes[winning.validator_index as usize] {
                std::mem::swap(shown, winning);
            }
        }
        true
    }
}
