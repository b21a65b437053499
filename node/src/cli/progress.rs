//! Lines of progress for commands that go through many blocks. They suit a log as well as a terminal.

use std::time::{Duration, Instant};

use troupe_messages::chain::Height;

use super::say;

const REPORT_EVERY: Duration = Duration::from_secs(2);

/// Returns a callback that takes each height reached on the way to `end`, and prints the progress.
pub(super) fn reporter(done: &'static str, end: Height) -> impl FnMut(Height) {
    let mut first = None;
    let mut reported = Instant::now();
    move |height| {
        let (start, began) = *first.get_or_insert((height, Instant::now()));
        if reported.elapsed() >= REPORT_EVERY && height > start {
            reported = Instant::now();
            let rate = (height - start) as f64 / began.elapsed().as_secs_f64();
            let left = end.saturating_sub(height) as f64 / rate;
            say(format!(
                "{done} up to height {height} of {end}: {rate:.0} blocks a second, {left:.0} s to go"
            ));
        }
    }
}
