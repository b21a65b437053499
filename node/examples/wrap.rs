//! Puts middleware before the mempool, which turns away any submission that mentions spam.
//!
//! `cargo run -p troupe-node --example wrap -- devnet --validators 1`

use std::process::ExitCode;

use troupe_node::messages::chain::Tx;
use troupe_node::messages::mempool::{MempoolMessage, TxRefusal};
use troupe_node::{NodeBuilder, role};

fn main() -> ExitCode {
    node().run_command_line()
}

pub(crate) fn node() -> NodeBuilder {
    let is_spam = |tx: &Tx| tx.bytes().starts_with(b"spam");
    NodeBuilder::new().wrap(role::MEMPOOL, move |message| async move {
        match message {
            MempoolMessage::Submit { txs, reply, .. } if txs.iter().any(is_spam) => {
                reply.send(vec![Err(TxRefusal::Unfit("no spam, please".into())); txs.len()]);
                None
            }
            other => Some(other),
        }
    })
}
