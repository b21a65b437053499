//! Following a chain by its headers alone, from one block that is trusted.
//!
//! Nothing here has a socket or a clock: a [`Source`] fetches, and the caller tells the time.

mod block;
mod client;
mod fork;
mod rules;
#[cfg(test)]
mod tests;

use std::fmt::Display;

pub use block::LightBlock;
pub use client::LightClient;
pub use rules::{Rules, TrustLevel};

use super::{Evidence, Height, Timestamp};

/// A node that is asked for light blocks, and is not trusted. It is shown by a name fit for a log.
pub trait Source: Display {
    /// The block at `height`, or its latest. The error says why there is none.
    fn light_block(&self, height: Option<Height>) -> impl Future<Output = Result<LightBlock, String>>;

    /// Hands over evidence of an attack on the chain that this source follows.
    fn report(&self, evidence: Evidence) -> impl Future<Output = ()>;
}

/// Why a block is not verified.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LightError {
    /// The primary lacks a block, or does not answer.
    #[error("{0}")]
    Unavailable(String),
    /// No witness has the primary's block at this height, for these reasons. They may only be behind.
    #[error("no witness confirms block {0}: {1}")]
    Unconfirmed(Height, String),
    /// The primary gave a block that does not follow from what is trusted.
    #[error("{0}")]
    False(String),
    /// The trusted block at this height left the trust period at this time.
    #[error("trust in block {0} ran out at {1}: trust a newer height and hash")]
    Expired(Height, Timestamp),
    /// Two sources each proved a different chain. Evidence has gone to them.
    #[error("{0}")]
    Attack(String),
}
