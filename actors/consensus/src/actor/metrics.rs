//! Collects the consensus metrics that cannot be derived from events.

use troupe_messages::chain::{Part, Timestamp, ValidatorSet, VoteKind};
use troupe_messages::consensus::ConsensusMetrics;

use super::ConsensusActor;
use crate::gossip::wire::Message;
use crate::machine::{Body, Tally};

/// The seconds from `proposed` to the vote that made a quorum, and to the last vote if all have voted.
fn delays(tally: Option<&Tally>, validators: &ValidatorSet, proposed: Timestamp) -> [Option<f64>; 2] {
    let votes = tally.into_iter().flat_map(Tally::votes).zip(validators.iter());
    let mut votes: Vec<_> =
        votes.filter_map(|(vote, voter)| Some((vote.as_ref()?.timestamp, voter.power))).collect();
    votes.sort_unstable();
    let mut power = 0;
    let quorum = votes.iter().find(|(_, more)| {
        power += more;
        validators.is_quorum(power)
    });
    [quorum, votes.last().filter(|_| votes.len() == validators.len())]
        .map(|vote| vote.map(|(time, _)| (time.unix_nanos() - proposed.unix_nanos()) as f64 / 1e9))
}

impl ConsensusActor {
    pub(super) fn metrics(&self) -> ConsensusMetrics {
        let mut metrics = self.metrics.clone();
        metrics.parts_by_peer = self.peers.iter().map(|known| (known.peer.id(), known.parts)).collect();
        metrics
    }

    /// Counts a peer's message of `size` bytes. Call it before the machine handles the message.
    pub(super) fn count_heard(&mut self, place: usize, message: &Message, size: u64) {
        let (height, round) = (self.machine.height(), self.machine.round());
        match message {
            Message::Part(of, _, part) => {
                let is_held = *of == height && self.holds(part);
                self.peers[place].parts += 1;
                self.metrics.parts += 1;
                self.metrics.duplicate_parts += u64::from(is_held);
                self.metrics.duplicate_part_bytes += if is_held || *of < height { size } else { 0 };
            }
            Message::Vote(vote) => {
                let is_late = u64::from((vote.height, vote.round) < (height, round));
                match vote.kind {
                    VoteKind::Prevote => self.metrics.late_prevotes += is_late,
                    VoteKind::Precommit => self.metrics.late_precommits += is_late,
                }
                if self.machine.has_counted(vote) {
                    self.metrics.duplicate_votes += 1;
                    self.metrics.duplicate_vote_bytes += size;
                }
            }
            _ => {}
        }
    }

    fn holds(&self, part: &Part) -> bool {
        let is_in = |body: &Body| body.part(part.index()).is_some_and(|ours| ours.bytes == part.bytes);
        self.machine.bodies().any(|(_, body)| is_in(body))
    }

    /// Records how many validators, and how much power, precommitted the last block. Called when
    /// `timeout_commit` ends.
    pub(super) fn count_last_precommits(&mut self) {
        let last = self.machine.height_start.last.as_ref().zip(self.machine.state().last_validators.as_ref());
        self.metrics.last_precommits = last.map(|(last, validators)| {
            let share = last.precommits.power() as f64 / validators.total_power() as f64;
            (last.precommits.votes().iter().flatten().count(), share)
        });
    }

    /// Records how long the votes took to follow the proposal. Called at the end of a height.
    pub(super) fn measure_delays(&mut self) {
        let (machine, by_proposer) = (&self.machine, &mut self.metrics.delays);
        let (Some(proposal), validators) = (machine.proposal(), &machine.state().validators) else { return };
        let [[prevote_quorum, all_prevotes], [precommit_quorum, _]] =
            [VoteKind::Prevote, VoteKind::Precommit]
                .map(|kind| delays(machine.tally(proposal.round, kind), validators, proposal.timestamp));
        let latest = by_proposer.entry(machine.proposers().proposer().address).or_default();
        latest.prevote_quorum = prevote_quorum.or(latest.prevote_quorum);
        latest.all_prevotes = all_prevotes.or(latest.all_prevotes);
        latest.precommit_quorum = precommit_quorum.or(latest.precommit_quorum);
        if by_proposer.len() > validators.len() {
            by_proposer.retain(|address, _| validators.find(*address).is_some());
        }
    }
}
