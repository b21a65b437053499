//! Keeps a vote or a block from a Troupe peer that is about to get it from elsewhere.
//!
//! A node that receives a validator's vote twice asks the slower sender to suppress that validator's
//! messages. The sender then holds them for a grace period, and sends only those that the node has not
//! announced. If such a message turns out to be new, the node withdraws its request. So each validator's
//! messages settle on the fastest path, and no node has to reveal which validator it is.

use troupe_messages::chain::{Height, Round};
use troupe_messages::consensus::Step;

use super::extra::{Extra, Subject};
use super::{Bits, Pace, PeerState};
use crate::machine::{Body, Machine};

#[derive(Default)]
pub(super) struct Suppression {
    /// The validators whose messages the peer asked this node to suppress.
    pub(super) theirs: Bits,
    /// The validators whose messages this node wants the peer to suppress, and the set that was last sent.
    ours: Bits,
    told: Bits,
    told_in: (Height, Round),
    told_block: Option<(Subject, Round)>,
}

impl PeerState {
    /// Records whether the peer delivered a validator's vote first or as a duplicate.
    pub(crate) fn note_source(&mut self, validator: u32, was_first: bool, machine: &Machine) {
        let ours = &mut self.suppression.ours;
        let size = machine.state().validators.len() as u32;
        if self.speaks_extra && ours.get(validator) == was_first {
            *ours =
                Bits::from_fn(size, |index| if index == validator { !was_first } else { ours.get(index) });
        }
    }

    pub(super) fn hear_hello(&mut self) {
        self.speaks_extra = true;
        self.cascade.is_told = false;
        self.cascade.end();
        // The peer may have restarted, so forget what was exchanged with it.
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
            self.has_proposal = true;
            self.pol_round = pol_round;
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
            && proposer != machine.height_start.address
            && machine
                .state()
                .validators
                .find(proposer)
                .is_some_and(|(index, _)| self.suppression.theirs.get(index as u32))
    }

    /// The hints that tell a Troupe peer what it need not send to this node.
    pub(crate) fn hints(&mut self, machine: &Machine, pace: &Pace) -> Vec<Extra> {
        let mut hints = Vec::new();
        let here = (machine.height(), machine.round());
        if !self.speaks_extra {
            return hints;
        }
        if !std::mem::replace(&mut self.cascade.is_told, true) {
            hints.extend(pace.cascade_min_parts.map(|min_parts| Extra::Cascade { min_parts }));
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
