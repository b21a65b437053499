//! State sync, light clients and attacks on them, between Troupe and CometBFT.

mod attacks;
#[path = "../network/cluster.rs"]
#[expect(dead_code, reason = "it is shared with the network tests")]
mod cluster;
mod light;
mod priorities;
mod pruned;
mod restoring;
