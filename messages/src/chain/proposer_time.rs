//! Block time from the proposer's clock, as CometBFT v1 specifies it.

use std::time::Duration;

use super::{Height, Invalid, Round, Timestamp};
use crate::ensure;

const MAX_PRECISION: Duration = Duration::from_secs(30);
const MAX_MESSAGE_DELAY: Duration = Duration::from_secs(24 * 3600);
const DELAY_GROWTH_PER_ROUND: f64 = 1.1;

/// A chain's choice of proposer-based timestamps, which its genesis file makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProposerTime {
    /// The first block whose time is its proposer's.
    pub enable_height: Height,
    /// How far two validators' clocks may differ.
    pub precision: Duration,
    /// How long a proposal of round 0 may take to arrive.
    pub message_delay: Duration,
}

impl ProposerTime {
    pub(super) const DEFAULT_PRECISION: Duration = Duration::from_millis(505);
    pub(super) const DEFAULT_MESSAGE_DELAY: Duration = Duration::from_secs(15);

    /// Checks the ranges.
    pub fn new(enable_height: Height, precision: Duration, message_delay: Duration) -> Result<Self, Invalid> {
        for (name, span, most) in
            [("precision", precision, MAX_PRECISION), ("message_delay", message_delay, MAX_MESSAGE_DELAY)]
        {
            ensure!(
                !span.is_zero() && span <= most,
                "synchrony.{name} is {span:?}, and must be above 0 and at most {most:?}, in nanoseconds"
            );
        }
        Ok(Self { enable_height, precision, message_delay })
    }

    /// Whether it holds for the block at `height`.
    pub fn covers(&self, height: Height) -> bool {
        height >= self.enable_height
    }

    /// The message delay allowed in `round`. It grows each round, so that a chain whose delay is set too low
    /// still makes progress.
    pub fn delay_in(&self, round: Round) -> Duration {
        let seconds = self.message_delay.as_secs_f64() * DELAY_GROWTH_PER_ROUND.powf(round.into());
        Duration::from_secs_f64(seconds.min(MAX_MESSAGE_DELAY.as_secs_f64()))
    }

    /// Checks that a new proposal dated `time` was timely when the local clock showed `received`.
    pub fn check_timely(&self, time: Timestamp, received: Timestamp, round: Round) -> Result<(), Invalid> {
        let ahead = time.since(received);
        let behind = received.since(time);
        let precision = self.precision;
        ensure!(
            ahead <= precision,
            "it is dated {ahead:.3?} ahead of this machine's clock, beyond the precision of {precision:?}"
        );
        let allowed = precision + self.delay_in(round);
        ensure!(
            behind <= allowed,
            "it is dated {behind:.3?} before it arrived by this machine's clock, beyond the {allowed:.3?} of \
             precision and message delay"
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_bounds_are_inclusive_and_only_the_later_grows_with_the_round() {
        let rule = ProposerTime::new(1, Duration::from_secs(1), Duration::from_secs(10)).unwrap();
        let at = |millis: i128| Timestamp::from_unix_nanos(millis * 1_000_000);
        for (round, received, is_timely) in [
            (0, -1001, false),
            (0, -1000, true),
            (0, 11_000, true),
            (0, 11_001, false),
            (2, -1001, false),
            (2, 13_099, true),
            (2, 13_101, false),
            (Round::MAX, 86_401_000, true),
            (Round::MAX, 86_401_001, false),
        ] {
            assert_eq!(
                rule.check_timely(at(0), at(received), round).is_ok(),
                is_timely,
                "{round} {received}"
            );
        }
    }
}
