//! Troupe's consensus: the Tendermint state machine, its write-ahead log and its gossip.

mod actor;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod gossip;
mod machine;
mod replay;
mod wal;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

pub use actor::ConsensusActor;
pub use gossip::extra::EXTRA_CHANNEL;
pub use gossip::wire::CHANNELS;
pub use replay::{Frame, replay};
use troupe_messages::chain::ProposerTime;
use troupe_messages::peer::PeerId;
pub use wal::{CometLog, Reached, Signer, export_log, import_log};

/// The `[consensus]` timeouts. The defaults are CometBFT's.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Timing {
    /// How long to wait for a proposal in round 0, and what each later round adds.
    pub propose: (Duration, Duration),
    /// The same for prevotes that do not agree.
    pub prevote: (Duration, Duration),
    /// The same for precommits that do not agree.
    pub precommit: (Duration, Duration),
    /// The pause after each decision, in which late precommits still count.
    pub commit: Duration,
    /// Whether that pause ends once every validator has precommitted.
    pub skip_timeout_commit: bool,
    /// Whether to make blocks without waiting for transactions.
    pub create_empty_blocks: bool,
    /// If not zero, how long to wait for transactions.
    pub create_empty_blocks_interval: Duration,
    /// How often a peer that has not moved is asked which votes it lacks.
    pub peer_query_interval: Duration,
    /// The genesis file's choice of proposer-based timestamps.
    pub proposer_time: Option<ProposerTime>,
}

impl Default for Timing {
    fn default() -> Self {
        let (second, delta) = (Duration::from_secs(1), Duration::from_millis(500));
        Self {
            propose: (3 * second, delta),
            prevote: (second, delta),
            precommit: (second, delta),
            commit: second,
            skip_timeout_commit: false,
            create_empty_blocks: true,
            create_empty_blocks_interval: Duration::ZERO,
            peer_query_interval: 2 * second,
            proposer_time: None,
        }
    }
}

/// How consensus runs. Each restart should be given a clone of one value.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The directory of the write-ahead log.
    pub wal_dir: PathBuf,
    /// The timeouts.
    pub timing: Timing,
    /// On joining consensus, halt if this key signed any of this many latest blocks outside this process.
    pub double_sign_check_height: u64,
    /// Whether to vote at a height whose log is lost, though the key may hold a lock there.
    pub vote_without_log: bool,
    /// Peers that are relayed to at once, however many others there are.
    pub favoured_peers: Vec<PeerId>,
    /// The size from which a block's parts go to Troupe peers by cascade. 0 is never.
    pub cascade_min_bytes: usize,
    /// The last height at which this process asked for a signature. Clones share it.
    signed_up_to: Arc<AtomicU64>,
}

impl Settings {
    /// The defaults, with the log in `wal_dir`.
    pub fn new(wal_dir: impl Into<PathBuf>) -> Self {
        Self {
            wal_dir: wal_dir.into(),
            timing: Timing::default(),
            double_sign_check_height: 0,
            vote_without_log: false,
            favoured_peers: Vec::new(),
            cascade_min_bytes: 1 << 20,
            signed_up_to: Arc::default(),
        }
    }
}
