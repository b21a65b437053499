//! Finds committed transactions: by block metas while timing, and in whole blocks afterwards.

use std::collections::HashSet;

use serde_json::Value;
use troupe_harness::{Connection, Rpc, integer};

use crate::{Result, batch};

/// The most metas in one answer of `/blockchain`.
const PAGE: u64 = 20;
const BLOCKS_AUDITED: usize = 8;

#[derive(Clone, Copy)]
pub struct BlockCount {
    pub height: u64,
    pub txs: u64,
}

/// Reads each block's meta once, in order.
pub struct Follower {
    connection: Connection,
    height: u64,
    tip: u64,
}

impl Follower {
    /// Follows the blocks after the latest one, which must exist.
    pub fn new(port: u16) -> Result<Self> {
        let height = Rpc::new(port).height()?;
        Ok(Self { connection: Connection::open(port)?, height, tip: height })
    }

    /// The blocks since the last call.
    pub fn new_blocks(&mut self) -> Result<Vec<BlockCount>> {
        let mut blocks = self.next_page()?;
        let tip = self.tip;
        while self.height < tip {
            let page = self.next_page()?;
            if page.is_empty() {
                return Err(format!("/blockchain has nothing after height {}", self.height).into());
            }
            blocks.extend(page);
        }
        Ok(blocks)
    }

    fn next_page(&mut self) -> Result<Vec<BlockCount>> {
        // Starts at a known block, since a range wholly past the tip is an error.
        let (first, last) = (self.height, self.height + PAGE - 1);
        let target = format!("/blockchain?minHeight={first}&maxHeight={last}");
        let answer: Value = serde_json::from_slice(self.connection.get(&target)?.1)?;
        let metas = answer["result"]["block_metas"].as_array();
        let metas = metas.ok_or_else(|| format!("{target} answered {answer}"))?;
        self.tip = integer(&answer["result"]["last_height"]);
        let mut blocks = Vec::new();
        for meta in metas.iter().rev().skip(1) {
            self.height += 1;
            if integer(&meta["header"]["height"]) != self.height {
                return Err(format!("{target} left out height {}", self.height).into());
            }
            blocks.push(BlockCount { height: self.height, txs: integer(&meta["num_txs"]) });
        }
        Ok(blocks)
    }
}

/// Checks that the last counted blocks hold what their metas said: our transactions, each once.
pub fn audit(rpc: Rpc, blocks: &[BlockCount]) -> Result<()> {
    let mut seen = HashSet::new();
    let loaded = blocks.iter().rev().filter(|block| block.txs > 0);
    for &BlockCount { height, txs: counted } in loaded.take(BLOCKS_AUDITED) {
        let txs = rpc.block_txs(height);
        if txs.len() as u64 != counted {
            return Err(format!("block {height} holds {} transactions, not {counted}", txs.len()).into());
        }
        if !txs.iter().all(|tx| batch::number_of(tx).is_some_and(|number| seen.insert(number))) {
            return Err(format!("block {height} holds a repeated or foreign transaction").into());
        }
    }
    Ok(())
}
