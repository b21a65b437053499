//! Warns when the proposers that this node computes differ from those in the chain's blocks.

use std::collections::BTreeSet;

use troupe_messages::chain::{Address, Block, Commit};

use crate::BlockExecutor;

/// Any proposer can put another's address in its block, so one wrong guess shows nothing.
const MISSES_TO_WARN: usize = 2;

/// The validators that were expected to propose a block of the first round, which named another.
#[derive(Default)]
pub(crate) struct Turns {
    missed: BTreeSet<Address>,
}

impl BlockExecutor {
    pub(crate) fn note_proposer(&mut self, block: &Block, commit: &Commit) {
        let (expected, missed) = (self.state.validators.proposer().address, &mut self.turns.missed);
        // The proposers of the two heights after a snapshot are not known.
        let is_known = || self.reader.block_range().is_some_and(|(base, top)| top > base);
        let is_miss = commit.round == 0 && block.header().proposer_address != expected && is_known();
        if is_miss
            && missed.len() < MISSES_TO_WARN
            && missed.insert(expected)
            && missed.len() == MISSES_TO_WARN
        {
            tracing::warn!(
                height = block.height(),
                "this node's proposer priorities are not the chain's. It keeps up, but misses votes and turns. \
                 To mend that, restore a snapshot from sources that have the last change of the validators"
            );
        }
    }
}
