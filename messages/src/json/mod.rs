//! Chain values in the JSON of CometBFT's RPC, for both its server and its clients.

mod buffer;
pub mod chain;
pub mod read;
pub mod write;

pub use buffer::{Json, hex_digits};

/// The type of evidence of two votes.
pub const DUPLICATE_VOTE: &str = "tendermint/DuplicateVoteEvidence";
/// The type of evidence of a forged block.
pub const LIGHT_CLIENT_ATTACK: &str = "tendermint/LightClientAttackEvidence";
