//! Copying blocks from a node's RPC into the store.
//!
//! Each block is checked against the state before it and against the signatures of its commit, and its
//! results against the next header. So whatever is stored when the copy is interrupted is the chain's.

use std::collections::VecDeque;
use std::fmt::Display;
use std::sync::Arc;

use futures_util::future::{try_join, try_join_all};
use troupe_messages::abci::types::{ResponseFinalizeBlock, ResponseInitChain};
use troupe_messages::chain::light::Source;
use troupe_messages::chain::{Block, Commit, Genesis, Height, State, Validator, ValidatorSet};
use troupe_state_sync::{RpcClient, RpcError};
use troupe_store::{DiskStore, take_from_next_header, validate_stored};

use super::answers;
use crate::Error;

/// How many heights are asked for at once.
const WINDOW: Height = 8;
/// The headers that give the state after a block: its own and the next two.
const HEADERS_OF_A_STATE: usize = 3;

/// Why a copy stopped.
pub(super) enum Stop {
    /// The node gave no usable answer, as happens while it stops.
    Unanswered(String),
    Failed(Error),
}

impl From<RpcError> for Stop {
    fn from(error: RpcError) -> Self {
        Self::Unanswered(error.to_string())
    }
}

fn failed(error: impl Into<Error>) -> Stop {
    Stop::Failed(error.into())
}

struct Fetched {
    block: Arc<Block>,
    commit: Arc<Commit>,
    results: Option<ResponseFinalizeBlock>,
    /// Whether the node had executed the block when it was asked for the results.
    was_executed: bool,
}

pub(super) struct Copier {
    server: RpcClient,
    genesis: Genesis,
    store: DiskStore,
    /// The heights after the store's, in order.
    fetched: VecDeque<Fetched>,
    /// The commit of the store's last block, once this run has verified it.
    verified: Option<Arc<Commit>>,
    has_exact_priorities: bool,
    /// A set with exact priorities, and its height, which the copy has yet to reach.
    live: Option<(Height, ValidatorSet)>,
}

impl Copier {
    pub(super) fn new(server: RpcClient, genesis: Genesis, store: DiskStore) -> Self {
        Self {
            server,
            genesis,
            store,
            fetched: VecDeque::new(),
            verified: None,
            has_exact_priorities: false,
            live: None,
        }
    }

    /// The last height that the store has with its state.
    pub(super) fn height(&self) -> Height {
        self.store.reader().state().map_or(0, |state| state.last_height)
    }

    /// Whether the next block is stored by the node, which has given no results for it so far.
    pub(super) fn awaits_results(&self) -> bool {
        !self.fetched.is_empty()
    }

    pub(super) fn sync(&mut self) -> Result<(), Error> {
        Ok(self.store.sync()?)
    }

    fn unfit(&self, what: impl Display) -> Stop {
        let fix =
            "Check that it is a node of this chain. If it is, move Troupe's blocks away, and import again";
        failed(Error::new(format!("{}: {what}. {fix}", self.server)))
    }

    /// Copies what the node has executed, up to `limit`, when its highest block is `top`.
    pub(super) async fn copy(
        &mut self,
        (limit, top): (Height, Height),
        progress: &mut impl FnMut(Height),
    ) -> Result<(), Stop> {
        let is_begun = self.store.reader().block_range().is_some() || self.awaits_results();
        let mut state = match self.store.reader().state().filter(|_| is_begun) {
            Some(state) => state,
            None => self.begin().await?,
        };
        let base = self.store.reader().block_range().map_or(state.next_height(), |(base, _)| base);
        if base > state.initial_height && !self.has_exact_priorities && state.next_height() <= top {
            self.live = answers::live_validators(&self.server).await;
        }
        while state.next_height() <= limit.min(top) {
            self.fetch(state.next_height(), top).await?;
            let Some(after) = self.state_after(&state).await? else { break };
            self.save(Arc::clone(&after))?;
            progress(after.last_height);
            state = after;
        }
        Ok(())
    }

    async fn validators(&self, height: Height) -> Result<Arc<ValidatorSet>, Stop> {
        Ok(Arc::clone(self.server.light_block(Some(height)).await.map_err(Stop::Unanswered)?.validators()))
    }

    /// Gives an empty store the state before the first block that can be copied.
    async fn begin(&mut self) -> Result<Arc<State>, Stop> {
        let server = &self.server;
        let first = self.genesis.initial_height;
        let base = answers::base(server, first).await?;
        let light = async |height| server.light_block(Some(height)).await.map_err(Stop::Unanswered);
        let params = async |height| server.consensus_params(height).await.map_err(Stop::Unanswered);
        let lowest = light(base).await?;
        let header = lowest.header();
        if header.chain_id != self.genesis.chain_id {
            let (theirs, ours) = (&header.chain_id, &self.genesis.chain_id);
            return Err(self.unfit(format!("it has chain {theirs:?}, but the genesis file names {ours:?}")));
        }
        let state = if base == first {
            let init = ResponseInitChain {
                validators: lowest.validators().iter().map(Validator::to_update).collect(),
                consensus_params: Some(params(base).await?.to_proto()),
                ..Default::default()
            };
            State::initial(&self.genesis, header.app_version, &init).map(|mut state| {
                state.last_block_time = header.time;
                take_from_next_header(&mut state, header);
                state
            })
        } else {
            let blocks = [&lowest, &light(base + 1).await?, &light(base + 2).await?];
            State::restored(first, blocks, params(base + 1).await?)
        };
        let state = Arc::new(state.map_err(|why| self.unfit(why))?);
        match base == first {
            true => self.store.begin(Arc::clone(&state)),
            false => self.store.restore(Arc::clone(&state), Arc::new(lowest.commit().clone())),
        }
        .map_err(failed)?;
        self.fetched.clear();
        Ok(state)
    }

    async fn fetch(&mut self, next: Height, top: Height) -> Result<(), Stop> {
        let server = &self.server;
        if let Some(front) = self.fetched.front_mut().filter(|it| it.results.is_none() && !it.was_executed) {
            front.results = answers::results(server, next).await?;
            front.was_executed = next < top;
        }
        if self.fetched.len() >= HEADERS_OF_A_STATE {
            return Ok(());
        }
        let one = async |height| {
            let whole = try_join(answers::block(server, height), answers::commit(server, height));
            let ((block, commit), results) = try_join(whole, answers::results(server, height)).await?;
            let (block, commit) = (Arc::new(block), Arc::new(commit));
            Ok::<_, RpcError>(Fetched { block, commit, results, was_executed: height < top })
        };
        let heights = next + self.fetched.len() as Height..=top.min(next + WINDOW - 1);
        self.fetched.extend(try_join_all(heights.map(one)).await?);
        Ok(())
    }

    /// Checks the next block, and gives the state after it, unless the node cannot tell that yet.
    async fn state_after(&mut self, before: &State) -> Result<Option<Arc<State>>, Stop> {
        let Some(Fetched { block, commit, results, .. }) = self.fetched.front() else { return Ok(None) };
        let next = self.fetched.get(1).map(|next| next.block.header());
        let has_headers = self.fetched.len() >= HEADERS_OF_A_STATE;
        if results.is_none() && !has_headers {
            return Ok(None);
        }
        let height = before.next_height();
        let invalid = |why: &dyn Display| self.unfit(format!("block {height} is invalid: {why}"));
        if (commit.height, commit.block_id) != (height, block.id()) {
            return Err(invalid(&"it is not the block that its commit names"));
        }
        validate_stored(before, block, self.verified.as_deref()).map_err(|why| invalid(&why))?;
        commit.verify(&before.chain_id, &before.validators, None).map_err(|why| invalid(&why))?;
        let mut after = match results {
            Some(results) => before.after(block, results).map_err(|why| invalid(&why))?,
            None => self.state_without_results(before, block).await?,
        };
        if let Some(next) = next {
            // Results from before v0.38 have no app hash.
            let is_the_chains = results.as_ref().is_none_or(|results| {
                after.last_results_hash == next.last_results_hash
                    && (results.app_hash.is_empty() || results.app_hash == next.app_hash)
            });
            if !is_the_chains {
                return Err(self.unfit(format!("the results of block {height} are not the chain's")));
            }
            take_from_next_header(&mut after, next);
            let is_changed = after.next_validators.hash() != after.validators.hash();
            let is_unknown = after.next_validators.hash() != next.next_validators_hash;
            // The RPC's computed proposer priorities can be wrong, but they are exact at a height where the
            // set changes.
            if has_headers && (is_unknown || (is_changed && !self.has_exact_priorities)) {
                let stored = self.validators(height + 2).await?;
                if !stored.iter().eq(after.next_validators.iter()) {
                    after.next_validators = stored;
                }
                self.has_exact_priorities = true;
            }
        }
        self.adopt_live_priorities(&mut after);
        Ok(Some(Arc::new(after)))
    }

    /// Takes the proposer priorities from the node's live consensus, which has the true ones even if the last
    /// change of the set is pruned.
    fn adopt_live_priorities(&mut self, state: &mut State) {
        let last = state.last_height;
        let Some((height, set)) = self.live.take_if(|(height, _)| *height <= last + 2) else { return };
        let held = state.last_validators.iter().chain([&state.validators, &state.next_validators]);
        let is_unchanged = held.into_iter().all(|held| held.hash() == set.hash());
        if self.has_exact_priorities || height < last || !is_unchanged {
            return;
        }
        let at = |later: Height| Arc::new((height..later).fold(set.clone(), |set, _| set.rotated(1)));
        if height <= last + 1 {
            state.validators = at(last + 1);
        }
        state.next_validators = at(last + 2);
        self.has_exact_priorities = true;
    }

    /// The state after a block whose results were discarded. The caller fills in its hashes from the next
    /// header.
    async fn state_without_results(&self, before: &State, block: &Block) -> Result<State, Stop> {
        let tx_results = vec![Default::default(); block.txs().len()];
        let after = before.after(block, &ResponseFinalizeBlock { tx_results, ..Default::default() });
        let mut after = after.map_err(|why| self.unfit(why))?;
        let params = self.server.consensus_params(block.height() + 1).await.map_err(Stop::Unanswered)?;
        if params != *after.params {
            after.params = Arc::new(params);
        }
        Ok(after)
    }

    fn save(&mut self, after: Arc<State>) -> Result<(), Stop> {
        let Some(Fetched { block, commit, results, .. }) = self.fetched.pop_front() else { return Ok(()) };
        match self.store.reader().meta(block.height()).map_err(failed)? {
            None => self.store.save_block(block, Arc::clone(&commit)).map_err(failed)?,
            Some(stored) if stored.id == block.id() => {}
            Some(_) => return Err(self.unfit(format!("its block {} is not Troupe's", block.height()))),
        }
        self.verified = Some(commit);
        self.store.save_state(results.map(Arc::new), after).map_err(failed)?;
        self.store.seal_if_full().map_err(failed)
    }
}
