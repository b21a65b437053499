//! What proposer-based timestamps add to a round.
//!
//! An objection reaches the votes only as a verdict, which is logged. So the log replays exactly, whatever
//! the parameters are by then.

use std::time::Duration;

use troupe_messages::chain::{Block, ProposerTime, Timestamp, VoteKind};
use troupe_messages::consensus::Setback;

use super::{Effect, Machine};

impl Machine {
    /// The parameters of proposer-based timestamps, if they apply at this height.
    pub(super) fn proposer_time(&self) -> Option<ProposerTime> {
        self.height_start.timing.proposer_time.filter(|rule| rule.covers(self.height()))
    }

    /// How long a proposer must wait for its clock to pass the last block's time.
    pub(super) fn clock_deficit(&self, time: Timestamp) -> Option<Duration> {
        let last = self.state().last_block_time;
        self.proposer_time().filter(|_| time <= last).map(|_| last.since(time) + Duration::from_nanos(1))
    }

    /// Explains a missing proposal. If the clock is behind the last block's time, that is reported as the
    /// cause, since no validator with such a clock can propose.
    pub(super) fn lack_of_proposal(&self, time: Timestamp) -> Setback {
        let words = |deficit| format!("this machine's clock is {deficit:.3?} behind the last block's time");
        self.clock_deficit(time).map(words).map_or(Setback::NoProposal, Setback::ClockSkew)
    }

    /// Checks the timestamp of this round's proposed block, and returns the reason not to prevote it, if any.
    pub(super) fn objection(&self, block: &Block) -> Option<Setback> {
        let (rule, proposal) = self.proposer_time().zip(self.proposal())?;
        let time = block.header().time;
        let proposer = self.proposers.proposer().address;
        if proposal.timestamp != time {
            return Some(Setback::Invalid(format!(
                "it is dated {time}, and its proposal {}",
                proposal.timestamp
            )));
        }
        // Over two thirds found a block timely before it could be proposed again.
        let why = rule.check_timely(time, self.now.proposal_came, self.round).err();
        why.filter(|_| proposal.pol_round.is_none())
            .map(|why| Setback::ClockSkew(format!("the proposal of {proposer} is untimely: {why}")))
    }

    /// Warns if this validator's clock seems to be ahead. Such a validator finds every proposal timely, so
    /// its only clue is that the nil prevotes on its own proposal have earlier timestamps.
    pub(super) fn suspect_own_clock(&mut self) {
        let is_own = self.now.has_proposed && !self.now.suspects_own_clock;
        let Some((rule, proposal)) = self.proposer_time().zip(self.proposal()).filter(|_| is_own) else {
            return;
        };
        let validators = &self.state().validators;
        let prevotes = self.tally(self.round, VoteKind::Prevote).map_or(&[][..], |tally| tally.votes());
        let leads: Vec<(Duration, u64)> = (prevotes.iter().zip(validators.iter()))
            .filter_map(|(vote, voter)| Some((vote.as_ref()?, voter.power)))
            .filter(|(vote, _)| vote.block_id.is_none())
            .map(|(vote, power)| (proposal.timestamp.since(vote.timestamp), power))
            .filter(|(lead, _)| *lead > rule.precision)
            .collect();
        let is_many = validators.is_over_a_third(leads.iter().map(|(_, power)| power).sum());
        if let Some((lead, _)) = leads.into_iter().min().filter(|_| is_many) {
            let why = format!(
                "over a third of the power prevoted nil {lead:.3?} before the date of this validator's proposal: \
                 this machine's clock is ahead, or the node came late to the round"
            );
            self.now.suspects_own_clock = true;
            self.effects.push(Effect::Setback(self.round, Setback::ClockSkew(why)));
        }
    }
}
