//! Chain values in the JSON of CometBFT's RPC, for the code that is a client of it or takes them from one.

pub mod read;
pub mod write;

/// The type of evidence of two votes.
pub const DUPLICATE_VOTE: &str = "tendermint/DuplicateVoteEvidence";
/// The type of evidence of a forged block.
pub const LIGHT_CLIENT_ATTACK: &str = "tendermint/LightClientAttackEvidence";
