//! Brings the application level with the store, from wherever a crash left either.
//!
//! A block is stored, then its outcome, then the application commits. So the store has at most one
//! block without an outcome, and the application is never past the last outcome.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use troupe_messages::abci::Abci;
use troupe_messages::abci::types::{RequestCommit, RequestInitChain, ResponseFinalizeBlock, ResponseInfo};
use troupe_messages::chain::{Block, Height, State, Timestamp, Validator, ValidatorSet, results_hash};
use troupe_messages::event_bus::AppliedBlock;
use troupe_messages::store::{Store, StoreError, StoreReader};
use troupe_runtime::{Fault, NO_DEADLINE};

use crate::mismatch::Hashes;
use crate::{BlockExecutor, Settings, requests};

const REPLAYED_PER_REPORT: u64 = 1000;

fn lost(what: &str, height: Height) -> StoreError {
    StoreError(format!("the store has lost {what} {height}"))
}

fn warn_of_illegal_params(state: &State) {
    if let Err(why) = state.params.merged(&Default::default()) {
        tracing::warn!(
            "InitChain gave illegal parameters: {why}. CometBFT takes them too, \
             but the chain halts at any update that leaves them so"
        );
    }
}

/// Calls `InitChain` if the application is new, and gives the chain's state.
pub(crate) async fn begin(
    info: &ResponseInfo,
    abci: &Abci,
    store: &Store,
    reader: &StoreReader,
    settings: &Settings,
) -> Result<Arc<State>, Fault> {
    let stored = reader.state();
    let (app_height, height) = (info.last_block_height, stored.as_ref().map_or(0, |state| state.last_height));
    tracing::info!(app_height, height, app_version = info.app_version, "shaking hands with the application");
    if !(0..=height as i64).contains(&app_height) {
        return Err(Fault::halt(
            format!(
                "the application is at height {app_height}, but this node has executed only up to {height}"
            ),
            "Restart the application if it counts blocks before Commit. Otherwise reset its state, or restore the node's data",
        ));
    }
    if let Some(state) = &stored {
        let base = reader.block_range().map_or(state.next_height(), |(base, _)| base);
        if base > (app_height as Height + 1).max(state.initial_height) {
            return Err(Fault::halt(
                format!(
                    "the application is at height {app_height}, but the store keeps blocks only from {base}"
                ),
                "Restore the application from a later backup, or reset both and use state sync",
            ));
        }
    }
    if let Some(state) = stored.as_ref().filter(|_| app_height > 0) {
        return Ok(Arc::clone(state));
    }

    let mut genesis = (settings.genesis)()?;
    let first_block = reader.meta(genesis.initial_height)?.map(|meta| meta.header);
    if genesis.time == Timestamp::ZERO {
        let known = first_block
            .as_ref()
            .map(|header| header.time)
            .or(stored.as_ref().map(|state| state.last_block_time));
        genesis.time = known.unwrap_or_else(Timestamp::now);
    }
    let illegal = |why| {
        Fault::halt(format!("the chain cannot begin: {why}"), "Mend the genesis file or the application")
    };
    let validators = genesis.validator_set().map_err(illegal)?;
    let request = RequestInitChain {
        time: Some(genesis.time.to_proto()),
        chain_id: genesis.chain_id.clone(),
        consensus_params: Some(
            settings.releases.at(genesis.initial_height).params_for_init_chain(&genesis.params),
        ),
        validators: validators.iter().flat_map(ValidatorSet::iter).map(Validator::to_update).collect(),
        app_state_bytes: std::mem::take(&mut genesis.app_state),
        initial_height: genesis.initial_height as i64,
    };
    let answer = abci.consensus.call(NO_DEADLINE, request).await?;
    if let Some(state) = stored.filter(|_| reader.block_range().is_some()) {
        if let Some(header) =
            first_block.filter(|header| !answer.app_hash.is_empty() && answer.app_hash != header.app_hash)
        {
            let (found, expected) =
                (hex::encode_upper(&answer.app_hash), hex::encode_upper(&header.app_hash));
            let cause =
                format!("InitChain gave the app hash {found:?}, but the chain began with {expected:?}");
            return Err(Fault::halt(
                cause,
                "Use the genesis file and the version of the application that the chain began with",
            ));
        }
        return Ok(state);
    }
    let state = Arc::new(State::initial(&genesis, info.app_version, &answer).map_err(illegal)?);
    warn_of_illegal_params(&state);
    store.begin(Arc::clone(&state)).await?;
    Ok(state)
}

impl BlockExecutor {
    pub(crate) async fn catch_up(&mut self, info: &ResponseInfo) -> Result<(), Fault> {
        let app_height = info.last_block_height as Height;
        let first = (app_height + 1).max(self.state.initial_height);
        if app_height > 0 {
            self.check_outcome(app_height, &info.last_block_app_hash, None)?;
        }
        self.replay(first).await?;
        self.publish_interrupted()?;
        if let Some(block) = self.reader.block(self.state.next_height())? {
            let _through_commit = self.life.uninterrupted().await;
            let applied = self.execute(block).await?;
            self.call(RequestCommit {}).await?;
            self.publish(applied);
        }
        Ok(())
    }

    /// Publishes the last block, if the run before this one ended between its outcome and that. A skipped block
    /// would end every subscription.
    fn publish_interrupted(&self) -> Result<(), Fault> {
        let last = self.state.last_height;
        if self.settings.unpublished.load(Ordering::Relaxed) == last
            && let Some((block, results)) = self.reader.block(last)?.zip(self.reader.results(last)?)
        {
            self.publish(Arc::new(AppliedBlock::new(block, results, Arc::clone(&self.state))));
        }
        Ok(())
    }

    /// Gives the application the blocks whose outcome is already known.
    async fn replay(&self, first: Height) -> Result<(), Fault> {
        let last = self.state.last_height;
        let mut before: Option<Arc<Block>> = None;
        let mut signers: Option<Arc<ValidatorSet>> = None;
        for height in first..=last {
            if (height - first).is_multiple_of(REPLAYED_PER_REPORT) {
                tracing::info!(height, last, "replaying blocks to the application");
            }
            let block = self.reader.block(height)?.ok_or_else(|| lost("block", height))?;
            let unchanged = signers
                .as_ref()
                .zip(before)
                .is_some_and(|(set, before)| set.hash() == before.header().validators_hash);
            if block.last_commit().is_some() && !unchanged {
                signers = Some(
                    self.reader
                        .validators(height - 1)?
                        .ok_or_else(|| lost("the validators of", height - 1))?,
                );
            }
            let _through_commit = self.life.uninterrupted().await;
            let results = self.call(requests::finalize_block(&block, signers.as_deref())).await?;
            self.check_outcome(height, &results.app_hash, Some(&results))?;
            self.call(RequestCommit {}).await?;
            before = Some(block);
        }
        Ok(())
    }

    fn check_outcome(
        &self,
        height: Height,
        app_hash: &[u8],
        results: Option<&ResponseFinalizeBlock>,
    ) -> Result<(), Fault> {
        let (expected_app_hash, expected_results) = if height == self.state.last_height {
            (self.state.app_hash.clone(), self.state.last_results_hash)
        } else {
            let next = self.reader.meta(height + 1)?.ok_or_else(|| lost("block", height + 1))?.header;
            (next.app_hash, next.last_results_hash)
        };
        let our_results = results.map_or(expected_results, |results| results_hash(&results.tx_results));
        let ours = Hashes { app: app_hash, results: &our_results.0 };
        self.compare(
            height,
            (&ours, &Hashes { app: &expected_app_hash, results: &expected_results.0 }),
            results,
        )
    }
}
