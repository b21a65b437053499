//! The JSON form of each value, field for field as CometBFT writes it.

pub(crate) mod abci;
pub(crate) mod consensus;
pub(crate) mod event;

pub(crate) use troupe_messages::json::chain;
