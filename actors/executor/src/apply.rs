//! Applies a decided block: stores and executes it, stores the outcome, commits, and publishes it.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use tokio::time::timeout;
use troupe_messages::abci::types::{RequestCommit, ResponseFinalizeBlock};
use troupe_messages::chain::{Block, Commit};
use troupe_messages::event_bus::{AppliedBlock, Event};
use troupe_messages::executor::Source;
use troupe_runtime::{CallError, Fault, NO_DEADLINE};

use crate::mismatch::Hashes;
use crate::{BlockExecutor, requests};

/// A block waits this long for its outcome, so that one sync can serve both.
const GROUPING: Duration = Duration::from_millis(2);
/// A store that answers within this time after dropping a request has not crashed.
const STORE_PROBE: Duration = Duration::from_secs(1);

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
        if let Err(why) = self.validate_committed(&block, verified).await? {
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
        self.note_decision(&block);
        self.note_proposer(&block, &commit);
        let _through_commit = self.life.uninterrupted().await;
        let applied = self.store_and_execute(block, Arc::clone(&commit)).await?;
        let retain_height = self.call(RequestCommit {}).await?.retain_height;
        self.mempool.update(Arc::clone(&applied)).await;
        self.store.prune(retain_height.try_into().unwrap_or(0)).await;
        self.evidence_pool.update(Arc::clone(&self.state), applied.block.evidence().to_vec()).await;
        if source == Source::Consensus {
            let (txs, app_hash) = (applied.block.meta().tx_count, hex::encode_upper(&self.state.app_hash));
            tracing::info!(height, round = commit.round, txs, hash = %id, %app_hash, "committed block");
        }
        self.publish(applied);
        Ok(())
    }

    pub(crate) fn publish(&self, applied: Arc<AppliedBlock>) {
        self.settings.unpublished.store(0, Ordering::Relaxed);
        self.event_bus.publish(Event::Block(applied));
    }

    /// The application executes the block while it is written. The mempool is paused on return.
    async fn store_and_execute(
        &mut self,
        block: Arc<Block>,
        commit: Arc<Commit>,
    ) -> Result<Arc<AppliedBlock>, Fault> {
        let request = requests::finalize_block(&block, self.state.last_validators.as_deref());
        let mut answer = pin!(self.abci.consensus.call(NO_DEADLINE, request));
        let prompt = timeout(GROUPING, &mut answer).await.ok();
        let (applied, stored) = match prompt.map(|results| self.outcome(&block, results?)) {
            Some(Ok(applied)) => (applied, Some(self.store.save_executed_block(block, commit))),
            failed => {
                self.save_block(Arc::clone(&block), commit).await?;
                failed.transpose()?;
                (self.outcome(&block, answer.await?)?, None)
            }
        };
        let paused = self.mempool.pause();
        self.adopt(&applied).await?;
        if let Some(stored) = stored {
            stored.await?;
        }
        // The pause only ensures that no check is under way, which is also true of a mempool that has failed.
        let _ = paused.await;
        Ok(applied)
    }

    /// A store that crashes drops its requests too, and is restarted. Only one that still runs halts the node.
    async fn save_block(&mut self, block: Arc<Block>, commit: Arc<Commit>) -> Result<(), Fault> {
        let height = block.height();
        let saved = self.store.save_block(block, commit).await;
        if matches!(saved, Err(CallError::Dropped(_)))
            && matches!(timeout(STORE_PROBE, self.store.reader()).await, Ok(Ok(_)))
        {
            return Err(Fault::halt(
                format!("SaveBlock for block {height} was dropped without an answer"),
                "Middleware on the store must pass every SaveBlock on, and the store must answer it. \
                 Fix that code and start the node again: the stored blocks are intact",
            ));
        }
        Ok(saved?)
    }

    /// Executes the stored block that follows the state, and stores the outcome.
    pub(crate) async fn execute(&mut self, block: Arc<Block>) -> Result<Arc<AppliedBlock>, Fault> {
        let results =
            self.call(requests::finalize_block(&block, self.state.last_validators.as_deref())).await?;
        let applied = self.outcome(&block, results)?;
        self.adopt(&applied).await.map(|()| applied)
    }

    fn outcome(
        &self,
        block: &Arc<Block>,
        results: ResponseFinalizeBlock,
    ) -> Result<Arc<AppliedBlock>, Fault> {
        // At an upgrade, it is the release of the next block that executes this one.
        let release =
            Some(self.settings.releases.at(block.height() + 1)).filter(|_| self.settings.checks_key_kinds);
        let is_known = release.map_or(Ok(()), |release| release.check_key_kinds(&results));
        let state = is_known.and_then(|()| self.state.after(block, &results)).map_err(|why| {
            let cause = format!("the application's answer to block {} is illegal: {why}", block.height());
            Fault::halt(cause, "Mend the application, then start the node again")
        })?;
        Ok(Arc::new(AppliedBlock::new(Arc::clone(block), Arc::new(results), Arc::new(state))))
    }

    /// The application must not commit before this, or a crash would lose results that it will not give again.
    async fn adopt(&mut self, applied: &AppliedBlock) -> Result<(), Fault> {
        self.settings.unpublished.store(applied.block.height(), Ordering::Relaxed);
        self.store.save_outcome(Arc::clone(&applied.results), Arc::clone(&applied.state)).await?;
        self.state = Arc::clone(&applied.state);
        self.validated = None;
        Ok(())
    }
}
