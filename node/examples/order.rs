//! Puts short transactions first and refuses spam. Gossip, rechecks and hand-over stay Troupe's.
//!
//! `cargo run -p troupe-node --example order -- devnet --validators 2`

use troupe_node::prelude::*;

fn main() -> std::process::ExitCode {
    node().run_command_line()
}

pub(crate) fn node() -> NodeBuilder {
    NodeBuilder::new().replace(role::MEMPOOL, "shortest", |setup| built_in::mempool_with(setup, policy()))
}

pub(crate) fn policy() -> MempoolPolicy {
    MempoolPolicy::new()
        .admit(|tx| if tx.bytes().starts_with(b"spam") { Err("no spam, please".into()) } else { Ok(()) })
        .rank(|tx, _check| Rank::new(-(tx.bytes().len() as i64)))
}
