//! Queues the votes of a large validator set briefly, so that their signatures can be verified as a batch.
//!
//! A vote that could complete a quorum never waits.

use std::sync::Arc;
use std::time::Duration;

use actix::{AsyncContext, Context, SpawnHandle};
use troupe_messages::chain::{Vote, VoteKind};
use troupe_messages::peer::Peer;
use troupe_runtime::{Fault, Stamp, because, spawn_after};

use super::ConsensusActor;
use crate::machine::{Input, Tally};

/// With fewer validators, batches would be too small to be worth the delay.
const FEWEST_VALIDATORS: usize = 16;
const LONGEST_WAIT: Duration = Duration::from_millis(10);
const MOST_VOTES: usize = 64;

struct Unchecked {
    vote: Arc<Vote>,
    sender: Peer,
    /// The message that brought it.
    cause: Option<Stamp>,
}

/// New votes that have not been verified, and so count for nothing yet.
#[derive(Default)]
pub(super) struct UncheckedVotes {
    votes: Vec<Unchecked>,
    timer: Option<SpawnHandle>,
}

impl ConsensusActor {
    pub(super) fn take_vote(
        &mut self,
        place: usize,
        vote: Arc<Vote>,
        ctx: &mut Context<Self>,
    ) -> Result<(), Fault> {
        let (machine, connected) = (&self.machine, &mut self.peers[place]);
        let sender = connected.peer.clone();
        let may_wait = machine.state().validators.len() >= FEWEST_VALIDATORS
            && (vote.height < machine.height() || vote.round == machine.round())
            && machine.is_first_of_its_voter(&vote);
        if !may_wait {
            return self.take_input(&sender, &Input::Vote(vote), ctx);
        }
        let is_same =
            |other: &Unchecked| other.vote.validator_index == vote.validator_index && other.vote == vote;
        if self.unchecked.votes.iter().any(is_same) {
            connected.peer_state.note_source(vote.validator_index, false, machine);
            self.metrics.duplicate_votes += 1;
            return Ok(());
        }
        self.unchecked.votes.push(Unchecked { vote, sender, cause: troupe_runtime::current() });
        self.unchecked.timer.get_or_insert_with(|| {
            spawn_after(ctx, LONGEST_WAIT, |actor: &mut Self, ctx| {
                actor.unchecked.timer = None;
                actor.guarded(ctx, Self::check_votes);
            })
        });
        Ok(())
    }

    /// Whether the queued votes must be verified now, because they fill a batch or could complete a quorum.
    pub(super) fn must_check_votes(&self) -> bool {
        let (machine, waiting) = (&self.machine, &self.unchecked.votes);
        let validators = &machine.state().validators;
        let may_decide = |kind: VoteKind| {
            let tally = machine.tally(machine.round(), kind);
            let votes = waiting
                .iter()
                .map(|it| &it.vote)
                .filter(|it| (it.height, it.kind) == (machine.height(), kind));
            let voters = votes.filter_map(|vote| validators.get(vote.validator_index as usize));
            let more = voters.fold(0, |sum: u64, voter| sum.saturating_add(voter.power));
            more > 0
                && tally.and_then(Tally::quorum).is_none()
                && validators.is_quorum(more.saturating_add(tally.map_or(0, Tally::power)))
        };
        waiting.len() >= MOST_VOTES || may_decide(VoteKind::Prevote) || may_decide(VoteKind::Precommit)
    }

    /// Verifies the votes that wait, and gives them to the machine in the order in which they came.
    pub(super) fn check_votes(&mut self, ctx: &mut Context<Self>) -> Result<(), Fault> {
        if let Some(timer) = self.unchecked.timer.take() {
            ctx.cancel_future(timer);
        }
        let waiting = std::mem::take(&mut self.unchecked.votes);
        if self.is_syncing {
            return Ok(());
        }
        self.machine.verify_together(waiting.iter().map(|unchecked| &unchecked.vote));
        waiting.into_iter().try_for_each(|Unchecked { vote, sender, cause }| {
            because(cause, || self.take_input(&sender, &Input::Vote(vote), ctx))
        })
    }
}
