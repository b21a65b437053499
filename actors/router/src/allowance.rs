//! How much work a peer may waste before it is slowed, and then dropped. Times are ages of the connection.

use std::time::Duration;

/// A peer may waste one core's time divided by this number.
const PARTS_OF_A_CORE: u32 = 100;
const INITIAL_ALLOWANCE: Duration = Duration::from_millis(20);
/// The most allowance that a peer can save up. It covers all that an honest peer sends while this node is
/// stalled, until the ping timeout.
const MAX_ALLOWANCE: Duration = Duration::from_secs(1);
const SHORTEST_PAUSE: Duration = Duration::from_millis(100);
/// Debt beyond this is forgiven, so that no single burst gets a peer dropped.
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// A peer that has been slowed this long in all is dropped.
const MAX_TOTAL_PAUSE: Duration = Duration::from_secs(3);
/// Each pause is forgotten over this many times its length, so that regular bursts add up.
const PAUSE_DECAY_FACTOR: u32 = 20;

/// What to do with a peer after charging it.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    ReadOn,
    Pause(Duration),
    Drop,
}

pub(crate) struct Allowance {
    saved: Duration,
    /// No allowance accrues before this time, since the pause until then pays off a debt.
    saving_since: Duration,
    slowed_for: Duration,
}

impl Allowance {
    pub(crate) fn new() -> Self {
        Self { saved: INITIAL_ALLOWANCE, saving_since: Duration::ZERO, slowed_for: Duration::ZERO }
    }

    pub(crate) fn charge(&mut self, work: Duration, now: Duration) -> Verdict {
        let since = now.saturating_sub(self.saving_since);
        self.saved = (self.saved + since / PARTS_OF_A_CORE).min(MAX_ALLOWANCE);
        self.slowed_for = self.slowed_for.saturating_sub(since / PAUSE_DECAY_FACTOR);
        self.saving_since = self.saving_since.max(now);
        let debt = work.saturating_sub(self.saved);
        self.saved = self.saved.saturating_sub(work);
        if debt.is_zero() {
            return Verdict::ReadOn;
        }
        if self.slowed_for >= MAX_TOTAL_PAUSE {
            return Verdict::Drop;
        }
        let paid_in = debt.saturating_mul(PARTS_OF_A_CORE).min(LONGEST_PAUSE);
        let pause = paid_in.max(SHORTEST_PAUSE);
        self.saving_since = now + paid_in;
        self.slowed_for += pause;
        Verdict::Pause(pause)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MILLISECOND: Duration = Duration::from_millis(1);

    /// Wastes `work` again and again with `gap` between. Gives when the peer is dropped, and what it wasted.
    fn run(allowance: &mut Allowance, mut now: Duration, work: Duration, gap: Duration) -> Option<[u128; 2]> {
        (1..10_000).find_map(|count| {
            match allowance.charge(work, now) {
                Verdict::ReadOn => now += gap,
                Verdict::Pause(pause) => now += pause + gap,
                Verdict::Drop => return Some([now, count * work].map(|time| time.as_millis())),
            }
            None
        })
    }

    #[test]
    fn a_flood_is_slowed_for_three_seconds_and_then_dropped() {
        let outcome = run(&mut Allowance::new(), Duration::ZERO, MILLISECOND, Duration::ZERO);
        assert_eq!(outcome, Some([3000, 51]));
    }

    #[test]
    fn a_peer_within_its_rate_is_never_dropped() {
        assert_eq!(run(&mut Allowance::new(), Duration::ZERO, MILLISECOND, 100 * MILLISECOND), None);
    }

    #[test]
    fn rare_bursts_are_never_dropped() {
        let mut allowance = Allowance::new();
        assert_eq!(allowance.charge(900 * MILLISECOND, Duration::from_secs(100)), Verdict::ReadOn);
        let (start, huge) = (Duration::from_secs(100), Duration::from_secs(60));
        assert_eq!(run(&mut allowance, start, huge, Duration::from_secs(20)), None);
    }

    #[test]
    fn regular_bursts_add_up() {
        let outcome = run(&mut Allowance::new(), Duration::ZERO, 200 * MILLISECOND, Duration::from_secs(4));
        assert_eq!(outcome, Some([20_000, 1000]));
    }
}
