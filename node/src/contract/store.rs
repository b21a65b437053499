//! The promises of a store.

use std::future::ready;
use std::sync::Arc;

use troupe_messages::chain::{Block, Commit, State};
use troupe_messages::executor::Source;
use troupe_messages::store::{Found, StoreReader};
use troupe_messages::testing::TestChain;

use super::harness::{Promise, TestNetwork, Verdict};
use crate::NodeBuilder;

/// One height of the kit's chain, as the store must give it back.
struct Expected {
    block: Arc<Block>,
    commit: Arc<Commit>,
    before: Arc<State>,
    after: Arc<State>,
}

impl Expected {
    fn next(chain: &mut TestChain) -> Self {
        let before = Arc::clone(&chain.state);
        let (block, commit) = chain.grow();
        Self { block, commit, before, after: Arc::clone(&chain.state) }
    }

    fn is_in(&self, store: &StoreReader) -> Verdict {
        let height = self.block.height();
        let id = self.block.id();
        finds("block gives a saved block", store.block(height), |block| block.id() == id)?;
        finds("encoded_block gives its bytes", store.encoded_block(height), |bytes| {
            bytes == self.block.encoded()
        })?;
        finds("meta gives its summary", store.meta(height), |meta| meta == self.block.meta())?;
        finds("height_of finds it by its hash", store.height_of(id.hash), |found| found == height)?;
        finds("seen_commit gives its commit", store.seen_commit(height), |commit| commit == self.commit)?;
        if let Some(carried) = self.block.last_commit() {
            let found = store.canonical_commit(height - 1);
            finds("canonical_commit gives the commit in the next block", found, |commit| commit == *carried)?;
        }
        finds("results gives the application's answer", store.results(height), |results| {
            *results == TestChain::results(&self.block)
        })?;
        finds("validators gives the set of each height", store.validators(height), |set| {
            set.hash() == self.before.validators.hash()
                && set.proposer().address == self.before.validators.proposer().address
        })?;
        finds("params gives the parameters of each height", store.params(height), |params| {
            params == self.before.params
        })
    }

    fn is_state_of(&self, store: &StoreReader) -> bool {
        store.state().is_some_and(|state| {
            state.last_block_id == self.after.last_block_id && state.app_hash == self.after.app_hash
        })
    }
}

fn finds<T>(promise: &'static str, found: Found<T>, test: impl FnOnce(T) -> bool) -> Verdict {
    let promise = Promise(promise);
    promise.holds(found.map_err(|error| promise.broken(error))?.is_some_and(test))
}

pub(super) async fn check(candidate: NodeBuilder) -> Verdict {
    let network = TestNetwork::new();
    let mut tested = network.start(candidate.clone()).await?;
    let store = tested.roles.store.clone();
    Promise("after Begin it has a state and no block")
        .holds(tested.height() == 0 && tested.store.block_range().is_none())?;
    let heights: [Expected; 4] = std::array::from_fn(|_| Expected::next(&mut tested.chain));
    let [first, second, third, unexecuted] = &heights;

    for Expected { block, commit, .. } in [first, second] {
        let applied = tested.roles.executor.apply(block.clone(), commit.clone(), None, Source::BlockSync);
        Promise("it lets a valid block be applied").answer(applied).await?;
    }
    let groups = Promise("it answers a SaveBlock with outcome_follows, and the SaveOutcome after it");
    let saved = store.save_executed_block(third.block.clone(), third.commit.clone());
    groups.answer(store.save_outcome(TestChain::results(&third.block).into(), third.after.clone())).await?;
    groups.answer(saved).await?;
    Promise("an earlier reader sees each write that was answered").holds(third.is_state_of(&tested.store))?;
    heights[..3].iter().try_for_each(|height| height.is_in(&tested.store))?;
    Promise("it gives None for a block that it lacks")
        .gives(ready(tested.store.block(4)), |block| block.is_none())
        .await?;
    finds("validators are known two heights ahead", tested.store.validators(5), |set| {
        set.hash() == third.after.next_validators.hash()
    })?;

    let saves = Promise("SaveBlock adds a block and leaves the state");
    saves.answer(store.save_block(unexecuted.block.clone(), unexecuted.commit.clone())).await?;
    saves.holds(tested.store.block_range() == Some((1, 4)) && third.is_state_of(&tested.store))?;
    let tested = tested.restart_store().await?;
    Promise("it keeps every block across a restart").holds(tested.store.block_range() == Some((1, 4)))?;
    tested.reach(4, Promise("a block with no outcome is executed after a restart")).await?;
    heights.iter().try_for_each(|height| height.is_in(&tested.store))?;

    let prunes = Promise("Prune keeps the blocks from retain_height on");
    prunes.soon(store.prune(3)).await?;
    prunes.gives(store.reader(), |reader| matches!(reader.block_range(), Some((..=3, 4)))).await?;
    heights[2..].iter().try_for_each(|height| height.is_in(&tested.store))?;
    drop(tested);

    let empty = network.start(candidate).await?;
    let restores = Promise("Restore sets the state and its commit, and adds no block");
    restores.answer(empty.roles.store.restore(third.after.clone(), third.commit.clone())).await?;
    restores.holds(third.is_state_of(&empty.store) && empty.store.block_range().is_none())?;
    finds(restores.0, empty.store.seen_commit(3), |commit| commit == third.commit)
}
