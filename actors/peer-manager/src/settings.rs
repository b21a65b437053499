//! The peer manager's settings.

use std::path::PathBuf;
use std::time::Duration;

use troupe_messages::peer::PeerId;
use troupe_messages::router::NodeAddress;

/// The peer manager's settings. The defaults are CometBFT's, except that no files are set.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Nodes to ask for addresses. They need `pex`.
    pub seeds: Vec<NodeAddress>,
    /// Peers to stay connected to.
    pub persistent_peers: Vec<NodeAddress>,
    /// Persistent peers that are known by id alone. Another actor finds and dials them.
    pub persistent_ids: Vec<PeerId>,
    /// The longest pause between dials of a persistent peer. 0 means ten seconds.
    pub persistent_peers_max_dial_period: Duration,
    /// Peers that are admitted beyond the limits.
    pub unconditional_peer_ids: Vec<PeerId>,
    /// Peers whose addresses are never passed on.
    pub private_peer_ids: Vec<PeerId>,
    /// CometBFT's address book, which is only read, and only when it is newer than `book_file`.
    pub addr_book_file: Option<PathBuf>,
    /// Where addresses, scores and bans are kept.
    pub book_file: Option<PathBuf>,
    /// Whether to keep only publicly routable addresses.
    pub addr_book_strict: bool,
    /// The limit on inbound peers, not counting unconditional ones.
    pub max_num_inbound_peers: usize,
    /// The limit on outbound peers, not counting persistent and unconditional ones.
    pub max_num_outbound_peers: usize,
    /// Whether to exchange addresses, and dial those learned.
    pub pex: bool,
    /// Whether to crawl the network, hand out addresses and hang up.
    pub seed_mode: bool,
    /// Whether to ask the application about each new peer.
    pub filter_peers: bool,
    /// How long a peer that misbehaved is refused.
    pub ban_duration: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            seeds: vec![],
            persistent_peers: vec![],
            persistent_ids: vec![],
            persistent_peers_max_dial_period: Duration::ZERO,
            unconditional_peer_ids: vec![],
            private_peer_ids: vec![],
            addr_book_file: None,
            book_file: None,
            addr_book_strict: true,
            max_num_inbound_peers: 40,
            max_num_outbound_peers: 10,
            pex: true,
            seed_mode: false,
            filter_peers: false,
            ban_duration: Duration::from_secs(24 * 60 * 60),
        }
    }
}
