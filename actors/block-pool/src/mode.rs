//! The pure rule for whether the node counts as catching up.
//!
//! Any peer can claim any height, so one claim alone never keeps consensus waiting. That takes most peers
//! to be ahead, or the last block to be old, and in either case verified blocks must keep coming.

use std::time::Duration;

use troupe_messages::chain::{Height, Timestamp};

/// With no verified block for this long, consensus takes over.
const STALL: Duration = Duration::from_secs(3);
/// The same when both signs agree. It allows for a large block on a slow link.
const LONG_STALL: Duration = Duration::from_secs(60);
/// A chain that is running has a younger last block than this.
pub(crate) const OLD_BLOCK: Duration = Duration::from_secs(30);
/// A starting node waits this long after its first peer, for the others to say how far they are.
const FIRST_CLAIMS: Duration = Duration::from_millis(500);

/// What is known of where the chain is.
#[derive(Clone, Copy)]
pub(crate) struct Outlook {
    pub(crate) next: Height,
    pub(crate) last_block_time: Timestamp,
    pub(crate) has_peers: bool,
    /// The highest claim, and the highest that over half of the peers reach.
    pub(crate) claims: Option<(Height, Height)>,
}

impl Outlook {
    /// How long to wait for the next block, if the node seems to be behind. The last block has none after
    /// it to vouch for it, so consensus must finish the job.
    fn patience(self, now: Timestamp) -> Option<Duration> {
        let (highest, of_most) = self.claims?;
        match (highest > self.next && now.since(self.last_block_time) >= OLD_BLOCK, of_most > self.next) {
            (true, true) => Some(LONG_STALL),
            (false, false) => None,
            _ => Some(STALL),
        }
    }
}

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

    /// The mode when a verified block is about to be applied, or has been.
    pub(crate) fn progressing(self, outlook: Outlook, now: Timestamp) -> Self {
        if outlook.patience(now).is_some() { Self::Syncing(now) } else { self }
    }

    /// The mode while no fetched block is being applied.
    pub(crate) fn idle(self, outlook: Outlook, now: Timestamp) -> Self {
        let patience = outlook.patience(now);
        // Before any block is verified, only the shorter wait is earned.
        let first_wait = if patience.is_none() && outlook.claims.is_some() { FIRST_CLAIMS } else { STALL };
        match self {
            Self::Starting(since) if !outlook.has_peers || since.is_none() => {
                Self::Starting(outlook.has_peers.then_some(now))
            }
            Self::Starting(Some(since)) if now.since(since) >= first_wait => Self::Following,
            // Losing the suppliers does not make the node any less behind.
            Self::Syncing(_) if outlook.claims.is_none() => Self::Starting(None),
            Self::Syncing(since) if patience.is_none_or(|patience| now.since(since) >= patience) => {
                Self::Following
            }
            other => other,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIE: Height = 1 << 60;

    fn at(seconds: f64) -> Timestamp {
        Timestamp::ZERO.plus(Duration::from_secs_f64(1000.0 + seconds))
    }

    fn outlook(claims: (Height, Height), last_block_time: Timestamp) -> Outlook {
        Outlook { next: 10, last_block_time, has_peers: true, claims: Some(claims) }
    }

    #[test]
    fn one_liar_cannot_pause_consensus_even_by_relaying_real_blocks() {
        let one_liar = outlook((LIE, 10), at(0.0));
        assert_eq!(Mode::Following.progressing(one_liar, at(1.0)), Mode::Following);
        assert_eq!(Mode::Syncing(at(1.0)).idle(one_liar, at(1.0)), Mode::Following);
        assert_eq!(Mode::Starting(Some(at(0.0))).idle(one_liar, at(0.5)), Mode::Following);
    }

    #[test]
    fn claims_without_blocks_hold_up_only_the_start_and_only_briefly() {
        let only_liars = outlook((LIE, LIE), Timestamp::ZERO);
        assert!(
            Mode::Starting(None)
                .idle(Outlook { has_peers: false, claims: None, ..only_liars }, at(900.0))
                .is_syncing()
        );
        let met = Mode::Starting(None).idle(only_liars, at(0.0));
        assert!(met.idle(only_liars, at(2.0)).is_syncing());
        assert!(!met.idle(only_liars, at(3.0)).is_syncing());
        assert!(!Mode::Following.idle(only_liars, at(0.0)).is_syncing());
    }

    #[test]
    fn a_node_that_is_far_behind_keeps_syncing_through_a_slow_block() {
        let far_behind = outlook((5000, 5000), Timestamp::ZERO);
        let syncing = Mode::Following.progressing(far_behind, at(0.0));
        assert!(syncing.idle(far_behind, at(59.0)).is_syncing());
        assert!(!syncing.idle(far_behind, at(60.0)).is_syncing());
        assert!(
            Mode::Following.progressing(outlook((5000, 0), Timestamp::ZERO), at(0.0)).is_syncing(),
            "among other new nodes"
        );
    }
}
