//! Writes the minimal CometBFT databases that make its `rollback` command report a chosen height.

use prost::Message;
use troupe_messages::chain::State;
use troupe_proto::comet::store::BlockStoreState;
use troupe_proto::later;

use super::{CometData, Outcome};
use crate::leveldb::Batch;

impl CometData {
    /// Makes empty databases say that the block after `state` is stored and not executed. CometBFT's
    /// rollback then reads nothing else, and reports the height of `state`.
    pub fn write_rollback_target(self, state: &State) -> Outcome<()> {
        let next = state.next_height() as i64;
        let range = BlockStoreState { base: next, height: next };
        for (database, key, value) in [
            (&self.blocks, "blockStore", range.encode_to_vec()),
            (&self.states, "stateKey", later::encode(&state.to_proto(), later::STATE)),
        ] {
            let mut addition = database.add()?;
            let mut batch = Batch::default();
            batch.put(key, &value);
            addition.write(batch)?;
            addition.finish()?;
        }
        Ok(())
    }
}
