//! What the steps and votes of consensus show.

use std::time::Instant;

use prometheus::{Gauge, GaugeVec, Histogram, HistogramVec};
use troupe_messages::chain::{Height, Round, ValidatorSet, Vote, VoteKind};
use troupe_messages::consensus::Step;

use crate::page::{Level, Page};

/// From 0.1 to 100 in equal ratios, with Go's rounding, since a dashboard may name a bound.
const SECONDS: [f64; 8] = [
    0.1,
    0.2682695795279726,
    0.7196856730011522,
    1.9306977288832508,
    5.1794746792312125,
    13.894954943731381,
    37.27593720314942,
    100.00000000000006,
];

/// Where consensus was at its last event.
pub(crate) struct Position {
    height: Height,
    round: Round,
    step: Step,
    step_began: Instant,
    /// None in the pause before the first round.
    round_began: Option<Instant>,
}

pub(crate) struct Rounds {
    round: Level,
    round_seconds: Histogram,
    step_seconds: HistogramVec,
    voted: GaugeVec,
}

impl Rounds {
    pub(crate) fn new(page: &Page) -> Self {
        let help = "Share of the power, from 0 to 1, that has voted in this round.";
        Self {
            round: page.gauge("consensus_rounds", "The present round."),
            round_seconds: page.histogram(
                "consensus_round_duration_seconds",
                "Seconds in each round.",
                &SECONDS,
            ),
            step_seconds: page.histograms(
                "consensus_step_duration_seconds",
                "Seconds in each step.",
                &["step"],
                &SECONDS,
            ),
            voted: page.gauges("consensus_round_voting_power_percent", help, &["vote_type"]),
        }
    }

    fn voted(&self, kind: VoteKind) -> Gauge {
        self.voted.with_label_values(&[if kind == VoteKind::Prevote { "prevote" } else { "precommit" }])
    }

    pub(crate) fn moved(&self, from: Option<Position>, height: Height, round: Round, step: Step) -> Position {
        let now = Instant::now();
        let mut to = Position { height, round, step, step_began: now, round_began: None };
        let is_same_round = from.as_ref().is_some_and(|from| (from.height, from.round) == (height, round));
        // A height that consensus left undecided was ended by block sync, and its times mean nothing.
        if let Some(from) = from.filter(|from| from.height == height || from.step == Step::Commit) {
            if is_same_round && from.step == step {
                return from;
            }
            let name = from.step.name().trim_start_matches("Step");
            self.step_seconds.with_label_values(&[name]).observe((now - from.step_began).as_secs_f64());
            match from.round_began {
                began if is_same_round => to.round_began = began,
                Some(began) => self.round_seconds.observe((now - began).as_secs_f64()),
                None => {}
            }
        }
        if !is_same_round {
            self.round.set(round.into());
            self.voted(VoteKind::Prevote).set(0.0);
            self.voted(VoteKind::Precommit).set(0.0);
        }
        to.round_began = to.round_began.or((step != Step::NewHeight).then_some(now));
        to
    }

    pub(crate) fn count(&self, at: &Position, vote: &Vote, validators: &ValidatorSet) {
        let voter = validators.get(vote.validator_index as usize);
        if let Some(voter) = voter.filter(|_| (vote.height, vote.round) == (at.height, at.round)) {
            self.voted(vote.kind).add(voter.power as f64 / validators.total_power() as f64);
        }
    }
}
