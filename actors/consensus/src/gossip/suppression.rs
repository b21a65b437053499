//! Keeps a vote or a block from a Troupe peer that is about to get it from elsewhere.
//!
//! A node that gets a validator's vote twice asks the later sender to spare it that validator's messages. The
//! sender then holds them back for a grace, and sends only what it has not heard that the node has. If that
//! turns out to be news, the request is withdrawn. So each validator's messages settle on the fastest path,
//! which is the author itself for its own peers, and no node has to say which validator it is.

use troupe_messages::chain::{Height, Round};
use troupe_messages::consensus::Step;

use super::extra::{Extra, Subject};
use super::{Bits, Pace, PeerState};
use crate::machine::{Body, Machine};

#[derive(Default)]
pub(super) struct Suppression {
    /// The validators whose messages the peer asked to be spared.
    pub(super) theirs: Bits,
    /// The same the other way, and what the peer was last told of that.
    ours: Bits,
    told: Bits,
    told_in: (Height, Round),
    told_block: Option<(Subject, Round)>,
}

impl PeerState {
    /// Notes whether the peer was the first to bring a validator's vote, or brought one that was counted.
    pub(crate) fn note_source(&mut self, validator: u32, was_first: bool, machine: &Machine) {
        let (ours, size) = (&mut self.suppression.ours, machine.state().validators.len() as u32);
        if self.speaks_extra && ours.get(validator) == was_first {
            *ours =
                Bits::from_fn(size, |index| if index == validator { !was_first } else { ours.get(index) });
        }
    }

    pub(super) fn hear_hello(&mut self) {
        self.speaks_extra = true;
        // It may have restarted.
        self.suppression =
            Suppression { ours: std::mem::take(&mut self.suppression.ours), ..Suppression::default() };
    }

    pub(super) fn hear_has_block(
        &mut self,
        (height, header): Subject,
        round: Round,
        pol_round: Option<Round>,
    ) {
        if self.is_at(height, round) {
            (self.has_proposal, self.pol_round) = (true, pol_round);
            if self.parts.as_ref().is_none_or(|(known, _)| *known == header) {
                self.parts = Some((header, Bits::from_fn(header.total, |_| true)));
            }
        }
    }

    /// Whether the peer expects this round's block from another node.
    pub(super) fn is_spared_the_block(&self, machine: &Machine) -> bool {
        let proposer = machine.proposers().proposer().address;
        self.speaks_extra
            && self.is_at(machine.height(), machine.round())
            && proposer != machine.opening.address
            && machine
                .state()
                .validators
                .find(proposer)
                .is_some_and(|(index, _)| self.suppression.theirs.get(index as u32))
    }

    /// What a Troupe peer is told on the extra channel, so that it need not send it.
    pub(crate) fn hints(&mut self, machine: &Machine, pace: &Pace) -> Vec<Extra> {
        let (mut hints, here) = (Vec::new(), (machine.height(), machine.round()));
        if !self.speaks_extra {
            return hints;
        }
        let is_useful =
            |(height, ..): &&(Height, _, _)| *height == here.0 || machine.step() == Step::NewHeight;
        for ballot in pace.hints.iter().flatten().filter(is_useful) {
            let voters = self.tally(*ballot, machine).map(Bits::of_voters);
            hints.extend(voters.map(|voters| Extra::HasVotes(*ballot, voters)));
        }
        let suppression = &mut self.suppression;
        if (std::mem::replace(&mut suppression.told_in, here) != here || pace.hints.is_some())
            && suppression.told != suppression.ours
        {
            suppression.told = suppression.ours.clone();
            hints.push(Extra::Spare(suppression.ours.clone()));
        }
        if let Some(proposal) = machine.proposal()
            && let (subject @ (_, parts), round) =
                ((proposal.height, proposal.block_id.parts), proposal.round)
            && matches!(machine.body(proposal.block_id), Some(Body::Whole(_)))
            && (parts.total > 1 || pace.hints.is_some())
            && suppression.told_block.replace((subject, round)) != Some((subject, round))
        {
            hints.push(Extra::HasBlock { subject, round, pol_round: proposal.pol_round });
        }
        hints
    }
}
