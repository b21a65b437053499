//! Troupe's pool of evidence against validators: detected, verified, stored, gossiped and proposed.

mod actor;
mod ledger;
mod pool;
mod rules;

pub use actor::EvidencePoolActor;
pub use ledger::extend_pending;
#[doc(hidden)]
pub use rules::{Offence, Past, check_block, check_committed_block};
use troupe_messages::peer::Channel;

/// The channel of evidence.
pub const CHANNEL: Channel = Channel::new(0x38, 6, 1024 * 1024);
