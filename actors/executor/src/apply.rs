//! The way of a decided block: store, execute, store the outcome, commit, announce.

use std::sync::Arc;

use troupe_messages::abci::types::RequestCommit;
use troupe_messages::chain::{Block, Commit};
use troupe_messages::event_bus::{AppliedBlock, Event};
use troupe_messages::executor::Source;
use troupe_runtime::Fault;

use crate::mismatch::Hashes;
use crate::{BlockExecutor, requests};

impl BlockExecutor {
    pub(crate) async fn apply(
        &mut self,
        block: Arc<Block>,
        commit: Arc<Commit>,
        verified: Option<&Commit>,
        source: Source,
    ) -> Result<(), Fault> {
        let (height, id) = (block.height(), block.id());
        if commit.block_id != id {
            return Err(Fault::Crashed(format!("block {id} came with a commit for {}", commit.block_id)));
        }
        if commit.height < self.state.next_height() {
            return match self.reader.meta(commit.height)?.filter(|stored| stored.id.hash != id.hash) {
                None => Ok(()),
                Some(stored) => Err(Fault::halt(
                    format!(
                        "the chain has forked: blocks {} and {id} are both committed at height {}",
                        stored.id, commit.height
                    ),
                    "Over a third of the voting power signed twice. Keep this node's data, and contact the other operators",
                )),
            };
        }
        if let Some(old) = self.beyond_history(&block)?.first() {
            tracing::warn!(
                height,
                evidence_height = old.height(),
                "this node lacks the blocks to check some evidence, and takes the word of those who committed it"
            );
        }
        if let Err(why) = self.validate(&block, verified).await? {
            let (state, header) = (&self.state, block.header());
            let ours = Hashes { app: &state.app_hash, results: &state.last_results_hash.0 };
            let theirs = Hashes { app: &header.app_hash, results: &header.last_results_hash.0 };
            if header.last_block_id == state.last_block_id {
                self.compare(
                    state.last_height,
                    (&ours, &theirs),
                    self.reader.results(state.last_height)?.as_deref(),
                )?;
            }
            let remedy =
                "Check that this node has the chain's genesis file, settings and version of the application";
            return Err(Fault::halt(
                format!("the network committed block {height} ({id}), but {why}"),
                remedy,
            ));
        }
        self.store.save_block(Arc::clone(&block), Arc::clone(&commit)).await?;
        let applied = self.execute(block).await?;

        // A mempool that fails meanwhile has nothing under way, which is all that the pause is for.
        let _ = self.mempool.pause().await;
        let retain_height = self.call(RequestCommit {}).await?.retain_height;
        self.mempool.update(Arc::clone(&applied)).await;
        self.store.prune(retain_height.try_into().unwrap_or(0)).await;
        self.evidence_pool.update(Arc::clone(&self.state), applied.block.evidence().to_vec()).await;
        if source == Source::Consensus {
            let (txs, app_hash) = (applied.block.meta().tx_count, hex::encode_upper(&self.state.app_hash));
            tracing::info!(height, round = commit.round, txs, hash = %id, %app_hash, "committed block");
        }
        self.event_bus.publish(Event::Block(applied));
        Ok(())
    }

    /// Executes the stored block that follows the state, and stores the outcome. The application must
    /// not commit before that, or a crash would lose results that it will not give again.
    pub(crate) async fn execute(&mut self, block: Arc<Block>) -> Result<Arc<AppliedBlock>, Fault> {
        let results =
            self.call(requests::finalize_block(&block, self.state.last_validators.as_deref())).await?;
        let state = self.state.after(&block, &results).map_err(|why| {
            let cause = format!("the application's answer to block {} is illegal: {why}", block.height());
            Fault::halt(cause, "Mend the application, then start the node again")
        })?;
        let (results, state) = (Arc::new(results), Arc::new(state));
        self.store.save_outcome(Arc::clone(&results), Arc::clone(&state)).await?;
        (self.state, self.validated) = (Arc::clone(&state), None);
        Ok(Arc::new(AppliedBlock::new(block, results, state)))
    }
}
