//! Finds Troupe nodes by id, learns whether this node can be dialled, and gets it a relay if not.
//!
//! [`Core`] decides, with no clock, socket or unseeded randomness. [`DiscoveryActor`] feeds it, and carries out its
//! [`Effect`]s through the router.

mod actor;
mod core;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod record;
mod table;
mod wire;

use std::time::Duration;

pub use actor::{DiscoveryActor, DiscoveryMessage, mailbox};
use troupe_messages::peer::PeerId;

pub use crate::core::{Core, Effect};

/// What the operator has chosen. The default only helps other nodes with their look-ups.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The chain. A record is signed for one.
    pub chain_id: String,
    /// The port on which this node listens.
    pub port: u16,
    /// The host and port at which it is dialled, if the operator has said.
    pub external_address: Option<(String, u16)>,
    /// Whether others may find this node by its id.
    pub publish_address: bool,
    /// The nodes to find and stay connected to.
    pub wanted: Vec<PeerId>,
    /// The peers whose presence must not show, such as the validator behind this sentry.
    pub private_peer_ids: Vec<PeerId>,
    /// The longest pause between dials of one of those. 0 means ten seconds.
    pub max_dial_period: Duration,
    /// Whether this node carries connections for others.
    pub is_relay: bool,
    /// For whom it does. Empty is anyone.
    pub relay_allowed_ids: Vec<PeerId>,
}
