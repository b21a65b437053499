//! Troupe's pool of evidence against validators: detected, verified, stored, gossiped and proposed.

mod actor;
mod pool;
mod rules;
mod store;

pub use actor::EvidencePoolActor;
#[doc(hidden)]
pub use rules::{Offence, Past, check_block, check_committed_block};
pub use store::extend_pending;
use troupe_messages::peer::Channel;

/// The channel of evidence.
pub const CHANNEL: Channel = Channel::new(0x38, 6, 1024 * 1024);
