//! Troupe's block sync: fetches blocks whenever the node is far behind, and serves peers that are.
//!
//! A peer's claim starts the fetching, but only verified blocks pause consensus, and only for as long as
//! they keep coming. So no lie can keep a validator from voting.

mod actor;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod mode;
mod processor;
mod scheduler;
mod serving;
mod wire;

pub use actor::BlockPoolActor;
pub use wire::CHANNEL;
#[doc(hidden)]
pub use wire::claimed_heights;
