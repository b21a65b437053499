//! Measures and limits the rate of bytes. Times are ages of the connection.

use std::time::Duration;

use troupe_messages::router::Flow;

const WINDOW: Duration = Duration::from_secs(1);
/// The allowance that an idle connection saves up.
const BURST: Duration = Duration::from_millis(100);
pub(crate) const LARGEST_BATCH: usize = 64 * 1024;

#[derive(Clone, Copy, Default)]
pub(crate) struct Meter {
    total: u64,
    last_byte: Duration,
    window_start: Duration,
    in_window: u64,
    rate: u64,
    peak: u64,
}

impl Meter {
    pub(crate) fn count(&mut self, bytes: usize, now: Duration) {
        self.roll(now);
        self.total += bytes as u64;
        self.in_window += bytes as u64;
        self.last_byte = now;
    }

    fn roll(&mut self, now: Duration) {
        let span = now.saturating_sub(self.window_start);
        if span >= WINDOW {
            self.rate = per_second(self.in_window, span);
            self.peak = self.peak.max(self.rate);
            self.window_start = now;
            self.in_window = 0;
        }
    }

    pub(crate) fn flow(mut self, now: Duration) -> Flow {
        self.roll(now);
        let mut flow = Flow::default();
        flow.bytes = self.total;
        flow.current_rate = self.rate.max(self.in_window);
        flow.average_rate = per_second(self.total, now);
        flow.peak_rate = self.peak.max(flow.current_rate);
        flow.idle = now.saturating_sub(self.last_byte);
        flow
    }
}

fn per_second(bytes: u64, span: Duration) -> u64 {
    (bytes as f64 / span.max(WINDOW).as_secs_f64()) as u64
}

pub(crate) struct Limiter {
    rate: u64,
    paid_until: Duration,
}

impl Limiter {
    /// A rate of 0 is no limit.
    pub(crate) fn new(rate: u64) -> Self {
        Self { rate, paid_until: Duration::ZERO }
    }

    /// How many bytes to transfer at once. It is small enough that the pause afterwards does not delay a vote
    /// for long.
    pub(crate) fn batch(&self) -> usize {
        if self.rate == 0 { LARGEST_BATCH } else { (self.rate / 50).clamp(1, LARGEST_BATCH as u64) as usize }
    }

    /// The pause that is due after moving `bytes`.
    pub(crate) fn charge(&mut self, bytes: usize, now: Duration) -> Duration {
        if self.rate != 0 {
            self.paid_until =
                self.paid_until.max(now) + Duration::from_secs_f64(bytes as f64 / self.rate as f64);
        }
        self.paid_until.saturating_sub(now + BURST)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_holds_after_a_long_idle_time_and_the_meter_agrees() {
        let (mut limiter, mut meter) = (Limiter::new(1_000_000), Meter::default());
        let mut now = Duration::from_secs(100);
        while now < Duration::from_secs(110) {
            meter.count(limiter.batch(), now);
            now += limiter.charge(limiter.batch(), now);
        }
        let flow = meter.flow(now);
        assert!((10_000_000..10_200_000).contains(&flow.bytes), "{flow:?}");
        assert!((950_000..1_050_000).contains(&flow.current_rate), "{flow:?}");
        assert_eq!(Limiter::new(0).charge(1 << 30, now), Duration::ZERO);
    }
}
