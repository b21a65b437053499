//! Troupe's peer manager: whom to dial, keep, evict and ban.
//!
//! [`Core`] decides, with no clock, socket or unseeded randomness. [`PeerManagerActor`] feeds it, carries
//! out its [`Effect`]s through the router, and keeps the address book on disk.

mod actor;
mod book;
mod book_file;
mod core;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod pex;
mod scores;
mod settings;

pub use actor::PeerManagerActor;
pub use pex::PEX_CHANNEL;
pub use settings::Settings;

pub use crate::core::{Core, Effect};
