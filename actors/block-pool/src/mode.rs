//! The pure rule for whether the node counts as catching up.
//!
//! Any peer can claim any height, so one claim alone never keeps consensus waiting. That takes most peers
//! to be ahead, or the last block to be old, and in either case verified blocks must keep coming.

use std::time::Duration;

use troupe_messages::chain::{Height, Timestamp};

/// With no verified block for this long, consensus takes over.
const STALL: Duration = Duration::from_secs(3);
/// The longer timeout, used when most peers are ahead and the last block is old. It allows for a large block
/// on a slow link.
const LONG_STALL: Duration = Duration::from_secs(60);
/// On a running chain, the last block is younger than this.
pub(crate) const OLD_BLOCK: Duration = Duration::from_secs(30);
/// A starting node waits this long after its first peer, for the others to say how far they are.
const FIRST_CLAIMS: Duration = Duration::from_millis(500);

/// What is known of where the chain is.
#[derive(Clone, Copy)]
pub(crate) struct SyncStatus {
    pub(crate) next: Height,
    pub(crate) last_block_time: Timestamp,
    pub(crate) has_peers: bool,
    /// The highest height that any peer claims, and the highest that over half of the peers reach.
    pub(crate) claims: Option<(Height, Height)>,
}

impl SyncStatus {
    /// How long to wait for the next block, or `None` if the node does not seem to be behind. The chain's
    /// newest block has no successor to carry its commit, so consensus must fetch that one.
    fn stall_timeout(self, now: Timestamp) -> Option<Duration> {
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
    /// The node is starting. Holds the time at which it first had a peer.
    Starting(Option<Timestamp>),
    /// The node is catching up. Holds the time of the last progress.
    Syncing(Timestamp),
    Following,
}

impl Mode {
    pub(crate) fn is_syncing(self) -> bool {
        self != Self::Following
    }

    /// The mode when a verified block is about to be applied, or has been.
    pub(crate) fn progressing(self, sync_status: SyncStatus, now: Timestamp) -> Self {
        if sync_status.stall_timeout(now).is_some() { Self::Syncing(now) } else { self }
    }

    /// The mode while no fetched block is being applied.
    pub(crate) fn idle(self, sync_status: SyncStatus, now: Timestamp) -> Self {
        let stall_timeout = sync_status.stall_timeout(now);
        // Until a block has been verified, peers' claims never get `LONG_STALL`.
        let first_wait =
            if stall_timeout.is_none() && sync_status.claims.is_some() { FIRST_CLAIMS } else { STALL };
        match self {
            Self::Starting(since) if !sync_status.has_peers || since.is_none() => {
                Self::Starting(sync_status.has_peers.then_some(now))
            }
            Self::Starting(Some(since)) if now.since(since) >= first_wait => Self::Following,
            // Losing the suppliers does not make the node any less behind.
            Self::Syncing(_) if sync_status.claims.is_none() => Self::Starting(None),
            Self::Syncing(since)
                if stall_timeout.is_none_or(|stall_timeout| now.since(since) >= stall_timeout) =>
            {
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

    fn sync_status(claims: (Height, Height), last_block_time: Timestamp) -> SyncStatus {
        SyncStatus { next: 10, last_block_time, has_peers: true, claims: Some(claims) }
    }

    #[test]
    fn one_liar_cannot_pause_consensus_even_by_relaying_real_blocks() {
        let one_liar = sync_status((LIE, 10), at(0.0));
        assert_eq!(Mode::Following.progressing(one_liar, at(1.0)), Mode::Following);
        assert_eq!(Mode::Syncing(at(1.0)).idle(one_liar, at(1.0)), Mode::Following);
        assert_eq!(Mode::Starting(Some(at(0.0))).idle(one_liar, at(0.5)), Mode::Following);
    }

    #[test]
    fn claims_without_blocks_hold_up_only_the_start_and_only_briefly() {
        let only_liars = sync_status((LIE, LIE), Timestamp::ZERO);
        assert!(
            Mode::Starting(None)
                .idle(SyncStatus { has_peers: false, claims: None, ..only_liars }, at(900.0))
                .is_syncing()
        );
        let met = Mode::Starting(None).idle(only_liars, at(0.0));
        assert!(met.idle(only_liars, at(2.0)).is_syncing());
        assert!(!met.idle(only_liars, at(3.0)).is_syncing());
        assert!(!Mode::Following.idle(only_liars, at(0.0)).is_syncing());
    }

    #[test]
    fn a_node_that_is_far_behind_keeps_syncing_through_a_slow_block() {
        let far_behind = sync_status((5000, 5000), Timestamp::ZERO);
        let syncing = Mode::Following.progressing(far_behind, at(0.0));
        assert!(syncing.idle(far_behind, at(59.0)).is_syncing());
        assert!(!syncing.idle(far_behind, at(60.0)).is_syncing());
        assert!(
            Mode::Following.progressing(sync_status((5000, 0), Timestamp::ZERO), at(0.0)).is_syncing(),
            "among other new nodes"
        );
    }
}
