//! Builds the snapshot of consensus state that the RPC and the diagnostic tools show.

use std::sync::Arc;

use troupe_messages::chain::{MAX_PARTS, Round, ValidatorSet, VoteKind};
use troupe_messages::consensus::{ConsensusView, VotesView};

use super::ConsensusActor;
use crate::machine::{Body, Tally};

fn votes_view(round: Round, tally: Option<&Tally>, validators: &ValidatorSet) -> VotesView {
    let mut view = VotesView::default();
    view.votes = tally.map_or_else(|| vec![None; validators.len()], |tally| tally.votes().to_vec());
    view.round = round;
    view.power = tally.map_or(0, Tally::power);
    view.total_power = validators.total_power();
    view
}

impl ConsensusActor {
    pub(super) fn view(&self) -> ConsensusView {
        let (machine, state) = (&self.machine, self.machine.state());
        let votes = |round, kind| votes_view(round, machine.tally(round, kind), &state.validators);
        let proposed = machine.proposal().map(|proposal| proposal.block_id);
        let last = machine.height_start.last.as_ref().zip(state.last_validators.as_ref());

        let mut view = ConsensusView::default();
        view.height = machine.height();
        view.round = machine.round();
        view.step = machine.step();
        view.start_time = machine.start_time();
        view.commit_time = machine.height_start.since;
        view.validators = Some(Arc::clone(machine.proposers()));
        view.last_validators = state.last_validators.clone();
        view.address = machine.height_start.address;
        view.is_syncing = self.is_syncing;
        view.last_block_time = state.last_block_time;
        view.awaited = self.awaited.clone();
        view.setbacks = self.setbacks.iter().cloned().collect();
        view.idle_until = self.idle_until;
        view.far_rounds = machine.far_rounds();
        view.proposal = machine.proposal().cloned();
        view.proposal_block = proposed.filter(|id| matches!(machine.body(*id), Some(Body::Whole(_))));
        view.locked = machine.locked();
        view.valid = machine.valid();
        if let Some((id, body)) = proposed.and_then(|id| Some((id, machine.body(id)?))) {
            view.proposal_parts =
                (0..id.parts.total.min(MAX_PARTS)).map(|index| body.has_part(index)).collect();
        }
        for id in
            [proposed, view.locked.map(|(_, id)| id), view.valid.map(|(_, id)| id)].into_iter().flatten()
        {
            if let Some(Body::Whole(block)) = machine.body(id) {
                view.blocks.push(Arc::clone(block));
            }
        }
        view.commit_round = machine.decided().map(|(round, ..)| round);
        view.rounds = (0..=view.round + 1)
            .map(|round| (votes(round, VoteKind::Prevote), votes(round, VoteKind::Precommit)))
            .collect();
        view.last_commit =
            last.map(|(last, validators)| votes_view(last.round, Some(&last.precommits), validators));
        view.peers =
            self.peers.iter().map(|connected| (connected.peer.clone(), connected.view(machine))).collect();
        view
    }
}
