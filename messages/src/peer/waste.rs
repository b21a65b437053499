//! What actors use to tell a peer's needless messages from the rest, for [`Peer::charge`](super::Peer::charge).

use std::time::Duration;

/// No message up to this size counts as padded.
const SMALL_MESSAGE: usize = 512;

/// The charge for a needless message of `bytes` that costs little to handle.
pub fn cost_of_message(bytes: usize) -> Duration {
    Duration::from_nanos(2000 + 8 * bytes as u64)
}

/// The charge for a message of `size` bytes whose meaning would fit in `needed`. Unknown fields are slow to skip.
pub fn cost_of_padding(size: usize, needed: impl FnOnce() -> usize) -> Duration {
    if size > SMALL_MESSAGE && size / 2 > needed() { cost_of_message(size) } else { Duration::ZERO }
}

/// How many more messages of some kind an honest peer could have reason to send.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quota(usize);

impl Quota {
    /// A quota of `count` messages.
    pub fn new(count: usize) -> Self {
        Self(count)
    }

    /// Adds `count`, up to `most` in all.
    pub fn refill(&mut self, count: usize, most: usize) {
        self.0 = self.0.saturating_add(count).min(most);
    }

    /// Counts one message, and tells whether it is beyond the quota.
    pub fn is_exceeded(&mut self) -> bool {
        self.0.checked_sub(1).map(|left| self.0 = left).is_none()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quota_runs_out_and_saves_up_only_so_much() {
        let mut quota = Quota::new(1);
        assert_eq!([quota.is_exceeded(), quota.is_exceeded()], [false, true]);
        quota.refill(5, 2);
        assert_eq!([(); 3].map(|()| quota.is_exceeded()), [false, false, true]);
    }

    #[test]
    fn only_bytes_far_beyond_the_needed_ones_are_padding() {
        let charges =
            [(512, 0), (2000, 1000), (1000, 20)].map(|(size, needed)| cost_of_padding(size, || needed));
        assert_eq!(charges, [Duration::ZERO, Duration::ZERO, cost_of_message(1000)]);
    }
}
