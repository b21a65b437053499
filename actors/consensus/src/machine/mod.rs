//! The Tendermint algorithm for one height, as a pure state machine.
//!
//! It follows Algorithm 1 of "The latest gossip on BFT consensus" (arXiv 1807.04938), whose line numbers
//! the rules cite as L1 to L67. The votes that it casts depend only on the inputs that
//! [`Machine::handle`] says to log, never on the settings, so replaying those restores it exactly.

mod candidates;
mod intake;
mod io;
mod requests;
mod rules;
mod tally;
#[cfg(test)]
pub(crate) mod tests;
mod timeliness;
mod votes;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

pub(crate) use candidates::Body;
use candidates::Candidates;
pub(crate) use io::{Effect, Input, Request, Wait};
use requests::{Asked, SignTask};
pub(crate) use tally::{Choice, Tally};
use troupe_messages::chain::{
    Address, BlockId, Commit, Height, Invalid, Proposal, Round, State, Timestamp, ValidatorSet, Vote,
    VoteKind,
};
use troupe_messages::consensus::Step;
use troupe_messages::event_bus::RoundEvent;

use troupe_messages::signer::LastSigned;

use crate::Timing;

/// The precommits that decided a height, and those that came after.
#[derive(Clone, Debug)]
pub(crate) struct Decision {
    pub(crate) height: Height,
    pub(crate) round: Round,
    pub(crate) id: BlockId,
    pub(crate) precommits: Tally,
}

impl Decision {
    pub(crate) fn from_commit(commit: &Commit, validators: &ValidatorSet) -> Self {
        let mut precommits = Tally::new(validators.len());
        for vote in (0..validators.len()).filter_map(|index| commit.vote(index)) {
            precommits.add(&Arc::new(vote), validators);
        }
        Self { height: commit.height, round: commit.round, id: commit.block_id, precommits }
    }

    pub(crate) fn commit(&self) -> Arc<Commit> {
        let votes = self.precommits.votes().iter().map(Option::as_deref);
        Arc::new(Commit::from_votes(self.height, self.round, self.id, votes))
    }
}

/// What a height starts from.
pub(crate) struct HeightStart {
    pub(crate) state: Arc<State>,
    pub(crate) last: Option<Decision>,
    /// When the last height was decided, or this node started.
    pub(crate) since: Timestamp,
    /// Whether a block is due even with no transactions, to put a new app hash in a header.
    pub(crate) needs_proof: bool,
    /// This node's validator key.
    pub(crate) address: Address,
    pub(crate) timing: Timing,
}

#[derive(Debug)]
struct RoundVotes {
    prevotes: Tally,
    precommits: Tally,
    /// The total power of the validators that cast a prevote or a precommit.
    presence: u64,
}

/// The state that is reset when the next round starts.
#[derive(Debug, Default)]
struct ThisRound {
    proposal: Option<Proposal>,
    proposal_came: Timestamp,
    has_proposed: bool,
    suspects_own_clock: bool,
    /// Whether the proposed block earns a prevote, once known.
    approved: Option<bool>,
    is_complete: bool,
    has_polka: bool,
    /// Whether the signer refused a vote.
    was_refused: bool,
}

pub(crate) struct Machine {
    pub(crate) height_start: HeightStart,
    /// This node's index in the set, if it votes at this height.
    me: Option<u32>,
    round: Round,
    /// The current step. The first three are all the paper's "propose". It stops changing once the height is
    /// decided.
    step: Step,
    /// The validator set, with proposer priorities advanced to this round.
    proposers: Arc<ValidatorSet>,
    now: ThisRound,
    locked: Option<(Round, BlockId)>,
    valid: Option<(Round, BlockId)>,
    decided: Option<(Round, BlockId, Timestamp)>,
    rounds: BTreeMap<Round, RoundVotes>,
    candidates: Candidates,
    /// The messages to be signed. They go to the signer one at a time, so a crash can lose only the last
    /// signature.
    sign_queue: VecDeque<SignTask>,
    asked: Asked,
    /// The votes of the last batch whose signatures were all good.
    verified: Vec<Arc<Vote>>,
    effects: Vec<Effect>,
}

impl Machine {
    pub(crate) fn new(height_start: HeightStart) -> Self {
        let validators = Arc::clone(&height_start.state.validators);
        Self {
            me: validators.find(height_start.address).map(|(index, _)| index as u32),
            height_start,
            round: 0,
            step: Step::NewHeight,
            proposers: validators,
            now: ThisRound::default(),
            locked: None,
            valid: None,
            decided: None,
            rounds: BTreeMap::new(),
            candidates: Candidates::default(),
            sign_queue: VecDeque::new(),
            asked: Asked::default(),
            verified: Vec::new(),
            effects: Vec::new(),
        }
    }

    /// Takes one input, and tells whether it must be logged before its effects are carried out. An error
    /// means that the peer that sent it broke the protocol.
    pub(crate) fn handle(&mut self, input: &Input, time: Timestamp) -> Result<bool, Invalid> {
        let changed = self.take_in(input, time)?;
        if changed {
            self.apply_rules(time);
            self.make_requests(time);
        }
        Ok(changed)
    }

    pub(crate) fn take_effects(&mut self) -> Vec<Effect> {
        std::mem::take(&mut self.effects)
    }

    fn announce(&mut self, event: RoundEvent) {
        self.effects.push(Effect::Event(self.round, self.step(), event));
    }

    pub(crate) fn state(&self) -> &State {
        &self.height_start.state
    }

    pub(crate) fn height(&self) -> Height {
        self.state().next_height()
    }

    pub(crate) fn round(&self) -> Round {
        self.round
    }

    pub(crate) fn step(&self) -> Step {
        if self.decided.is_some() { Step::Commit } else { self.step }
    }

    /// When round 0 is due.
    pub(crate) fn start_time(&self) -> Timestamp {
        let after_pause = self.height_start.since.plus(self.height_start.timing.commit);
        if self.height_start.last.is_none() {
            after_pause.max(self.state().last_block_time)
        } else {
            after_pause
        }
    }

    pub(crate) fn proposers(&self) -> &Arc<ValidatorSet> {
        &self.proposers
    }

    pub(crate) fn proposal(&self) -> Option<&Proposal> {
        self.now.proposal.as_ref()
    }

    pub(crate) fn locked(&self) -> Option<(Round, BlockId)> {
        self.locked
    }

    pub(crate) fn valid(&self) -> Option<(Round, BlockId)> {
        self.valid
    }

    pub(crate) fn decided(&self) -> Option<(Round, BlockId, Timestamp)> {
        self.decided
    }

    pub(crate) fn tally(&self, round: Round, kind: VoteKind) -> Option<&Tally> {
        self.rounds
            .get(&round)
            .map(|votes| if kind == VoteKind::Prevote { &votes.prevotes } else { &votes.precommits })
    }

    /// How many rounds beyond the next hold votes.
    pub(crate) fn far_rounds(&self) -> usize {
        self.rounds.range(self.round.saturating_add(2)..).count()
    }

    fn quorum(&self, round: Round, kind: VoteKind) -> Option<Choice> {
        self.tally(round, kind)?.quorum()
    }

    /// The block that over two thirds chose, as decided or as prevoted in this round.
    pub(crate) fn chosen(&self) -> Option<BlockId> {
        self.decided.map(|(_, id, _)| id).or_else(|| self.quorum(self.round, VoteKind::Prevote)?)
    }

    pub(crate) fn bodies(&self) -> impl Iterator<Item = (BlockId, &Body)> {
        self.candidates.iter()
    }

    pub(crate) fn body(&self, id: BlockId) -> Option<&Body> {
        self.candidates.get(id).map(|candidate| &candidate.body)
    }

    pub(crate) fn decision(&self) -> Option<Decision> {
        let (round, id, _) = self.decided?;
        Some(Decision {
            height: self.height(),
            round,
            id,
            precommits: self.tally(round, VoteKind::Precommit)?.clone(),
        })
    }

    /// Whether the key may hold a lock that this machine does not know of. That is so if the key has signed
    /// in a later round, unless that signature is a precommit for a block, which is itself the latest lock.
    pub(crate) fn may_have_lost_a_lock(&self, last: LastSigned) -> bool {
        self.me.is_some()
            && last.height == self.height()
            && last.round > self.round
            && last.precommitted.is_none()
    }

    pub(crate) fn votes(&self) -> bool {
        self.me.is_some()
    }

    /// Whether something still waits to be signed.
    pub(crate) fn has_sign_tasks(&self) -> bool {
        !self.sign_queue.is_empty()
    }
}
