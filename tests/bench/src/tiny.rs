//! The memory that a committed block of millions of tiny transactions takes.

use crate::chain::{self, Shape};
use crate::stand::{self, Maker};
use crate::{Options, Result};

const BLOCK_BYTES: usize = 21_000_000;
/// The smallest transaction that has contents, with its framing.
const FRAMED_TX_BYTES: usize = 3;
const MOST_BYTES_PER_TX: f64 = 200.0;

/// Has a node fetch and execute such a block. No node of Troupe's votes for one.
pub fn memory(options: &Options) -> Result<bool> {
    let count = BLOCK_BYTES / FRAMED_TX_BYTES;
    let shape = Shape { validators: 4, heights: 3, txs_per_block: 0 };
    let source = chain::write_with(options, shape, |height| match height {
        1 => vec![troupe_messages::chain::Tx::new("x"); count],
        _ => Vec::new(),
    })?;
    let _serving = source.start();
    let homes = stand::homes(options, &[Maker::Troupe]);
    stand::tune(&homes[0]);
    homes[0].write("config/genesis.json", &source.read("config/genesis.json"));
    homes[0].set("p2p.persistent_peers", source.peer_address());
    let node = stand::start(&homes, false).remove(0);
    let peak = node.process.peak_memory().ok_or("the node has ended")? as f64;
    let each = peak / count as f64;
    println!(
        "A block of {count} transactions takes a node to {:.0} MB, or {each:.0} bytes for each",
        peak / 1e6
    );
    Ok(each <= MOST_BYTES_PER_TX)
}
