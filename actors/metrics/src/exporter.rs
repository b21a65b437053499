//! The port and the counts, which outlive each run of the actor.

use std::fmt;
use std::net::TcpListener;
use std::path::PathBuf;
use std::pin::Pin;
use std::sync::Arc;

use parking_lot::Mutex;
use troupe_messages::Answer;
use troupe_messages::event_bus::{Event, Interest};
use troupe_messages::roles::Roles;
use troupe_runtime::{Capacity, Mailbox};

use crate::blocks::Blocks;
use crate::calls;
use crate::page::Page;
use crate::rounds::Rounds;

pub(crate) const OWN_NAMESPACE: &str = "troupe";
const BACKLOG: Capacity = Capacity::new(16_384, 256 << 20);

/// The `[instrumentation]` settings. The defaults are CometBFT's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The `chain_id` label of every metric.
    pub chain_id: String,
    /// The directory whose disk is measured.
    pub data_dir: PathBuf,
    /// The first word of the metrics that CometBFT has too.
    pub namespace: String,
    /// Most connections at once, or 0 for any number.
    pub max_open_connections: usize,
    /// Gives the count of this validator's missed votes for each cause.
    pub missed_votes: Option<MissedVotes>,
}

/// See [`Settings::missed_votes`].
#[derive(Clone)]
pub struct MissedVotes(pub Arc<dyn Fn() -> Vec<(&'static str, u64)> + Send + Sync>);

impl fmt::Debug for MissedVotes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("MissedVotes")
    }
}

impl Settings {
    /// The defaults, for one node of a chain.
    pub fn new(chain_id: &str, data_dir: PathBuf) -> Self {
        Self {
            chain_id: chain_id.into(),
            data_dir,
            namespace: "cometbft".into(),
            max_open_connections: 3,
            missed_votes: None,
        }
    }
}

/// A subscription to every event, which ends when dropped.
pub(crate) struct Feed {
    pub(crate) events: Mailbox<Event>,
    pub(crate) confirmed: Pin<Box<dyn Answer<()>>>,
}

impl Feed {
    pub(crate) fn open(roles: &Roles) -> Self {
        let events = Mailbox::new("metrics-feed", BACKLOG);
        Self { confirmed: Box::pin(roles.event_bus.subscribe(Interest::Everything, events.clone())), events }
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        self.events.close();
    }
}

pub(crate) struct Shared {
    pub(crate) settings: Settings,
    pub(crate) listener: TcpListener,
    pub(crate) roles: Roles,
    /// The metrics that are kept between scrapes: CometBFT's, and Troupe's own.
    pub(crate) pages: [Page; 2],
    pub(crate) blocks: Blocks,
    pub(crate) rounds: Rounds,
    /// This subscription is made before the chain starts, so that the first blocks are counted.
    pub(crate) first_feed: Mutex<Option<Feed>>,
}

/// One node's metrics. Clones share them.
#[derive(Clone)]
pub struct Exporter(pub(crate) Arc<Shared>);

impl Exporter {
    /// Begins to measure the node of `roles`. The error names the setting to change.
    pub fn new(settings: Settings, listener: TcpListener, roles: Roles) -> Result<Self, String> {
        let Settings { namespace, chain_id, .. } = &settings;
        let is_word = namespace.chars().all(|c| c.is_ascii_alphanumeric() || "_:".contains(c));
        if !is_word || namespace.starts_with(|c: char| c.is_ascii_digit()) {
            return Err(format!(
                "instrumentation.namespace = {namespace:?} cannot begin a metric's name: \
                 use letters, digits and `_`, with no digit first"
            ));
        }
        let (comet, own) = (Page::new(namespace, chain_id), Page::new(OWN_NAMESPACE, chain_id));
        calls::time(&roles.abci, &comet, &own);
        let (blocks, rounds) = (Blocks::new(&comet, &roles.executor), Rounds::new(&comet));
        let first_feed = Mutex::new(Some(Feed::open(&roles)));
        Ok(Self(Arc::new(Shared {
            settings,
            listener,
            roles,
            pages: [comet, own],
            blocks,
            rounds,
            first_feed,
        })))
    }
}
