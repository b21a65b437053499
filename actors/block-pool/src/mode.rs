//! The pure rule for whether the node counts as catching up.

use std::time::Duration;

use troupe_messages::chain::{Height, Timestamp};

/// With no verified block for this long, whatever peers claim, consensus takes over.
const STALL: Duration = Duration::from_secs(3);
/// A starting node waits this long after its first peer, for the others to say how far they are.
const FIRST_CLAIMS: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    /// Starting, with the time at which it first had a peer.
    Starting(Option<Timestamp>),
    /// With the time of the last progress.
    Syncing(Timestamp),
    Following,
}

impl Mode {
    pub(crate) fn is_syncing(self) -> bool {
        self != Self::Following
    }

    /// The mode while no fetched block is being applied.
    pub(crate) fn idle(self, next: Height, target: Option<Height>, has_peers: bool, now: Timestamp) -> Self {
        // The last block has no block after it to vouch for it, so consensus must finish the job.
        let is_level = target.is_some_and(|target| target <= next);
        match self {
            Self::Starting(since) if !has_peers || since.is_none() => {
                Self::Starting(has_peers.then_some(now))
            }
            Self::Starting(Some(since))
                if now.since(since) >= if is_level { FIRST_CLAIMS } else { STALL } =>
            {
                Self::Following
            }
            Self::Syncing(since) if is_level || now.since(since) >= STALL => Self::Following,
            other => other,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_false_height_holds_consensus_up_only_briefly_and_only_at_the_start() {
        let (start, lie) = (Timestamp::ZERO, Some(1 << 60));
        assert!(Mode::Starting(None).idle(1, None, false, start.plus(STALL * 100)).is_syncing());
        let met = Mode::Starting(None).idle(1, lie, true, start);
        assert!(met.idle(1, lie, true, start.plus(FIRST_CLAIMS)).is_syncing());
        assert!(!met.idle(1, Some(0), true, start.plus(FIRST_CLAIMS)).is_syncing());
        assert!(!met.idle(1, lie, true, start.plus(STALL)).is_syncing());
        assert!(!Mode::Syncing(start).idle(1, lie, true, start.plus(STALL)).is_syncing());
        assert!(!Mode::Following.idle(1, lie, true, start).is_syncing());
    }
}
