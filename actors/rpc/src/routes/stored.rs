//! The routes that read the store. They show only blocks that have been executed, and one that awaits the application.

use std::sync::Arc;

use troupe_messages::chain::{Block, BlockMeta, Hash, Height, Releases};
use troupe_messages::store::{Found, StoreReader};
use troupe_runtime::{ActorState, TreeHandle};

use crate::call::Read;
use crate::error::{Error, Outcome};
use crate::render::{abci, chain};
use crate::server::Server;
use troupe_messages::json::Json;

const DEFAULT_PER_PAGE: usize = 30;
const MAX_PER_PAGE: i64 = 100;
const MAX_BLOCK_METAS: Height = 20;

pub(super) fn page_size(asked: Option<i64>) -> usize {
    asked.filter(|size| *size > 0).map_or(DEFAULT_PER_PAGE, |size| size.min(MAX_PER_PAGE) as usize)
}

/// The executed part of the store, at one moment.
pub(super) struct Executed {
    store: StoreReader,
    /// The lowest height, or 0 with no block.
    pub(super) base: Height,
    /// The highest height, or 0 with no block.
    pub(super) tip: Height,
    /// The height being decided.
    next: Height,
}

pub(super) async fn run(server: &Server, read: Read, out: &mut Json) -> Outcome {
    let looks_ahead = matches!(read, Read::Validators { .. } | Read::ConsensusParams(_));
    let is_syncing = looks_ahead && server.is_syncing.get().await == Some(true);
    let is_bulky = matches!(read, Read::Block(_) | Read::BlockByHash(_) | Read::BlockResults(_));
    let (store, discards) = (Arc::clone(&server.store), server.settings.discard_abci_responses);
    let (tree, releases) = (server.tree.clone(), server.settings.releases.clone());
    let write = move |out: &mut Json| {
        let executed = Executed::new(store).with_waiting_block(&tree);
        let ahead = if is_syncing && executed.tip > 0 { executed.tip } else { executed.next };
        match read {
            Read::Block(height) => executed.block(Some(executed.height(height, executed.tip)?), out),
            Read::BlockByHash(hash) => executed.block(executed.height_of(&hash)?, out),
            Read::Header(height) => executed.header(Some(executed.height(height, executed.tip)?), out),
            Read::HeaderByHash(hash) => executed.header(executed.height_of(&hash)?, out),
            Read::BlockResults(height) => {
                executed.results(executed.height(height, executed.tip)?, discards, out)
            }
            Read::Commit(height) => executed.commit(executed.height(height, executed.tip)?, out),
            Read::Blockchain { min, max } => executed.metas(min, max, out),
            Read::ConsensusParams(height) => executed.params(executed.height(height, ahead)?, &releases, out),
            Read::Validators { height, page, per_page } => executed.validators(
                executed.height(height, ahead)?,
                page.unwrap_or(1),
                page_size(per_page),
                out,
            ),
        }
    };
    if is_bulky { &server.bulky } else { &server.light }.write(out, write).await
}

impl Executed {
    pub(super) fn new(store: StoreReader) -> Self {
        let (last, next) = store.state().map_or((0, 1), |state| (state.last_height, state.next_height()));
        let range = store.block_range().filter(|(base, _)| *base <= last);
        let (base, tip) = range.map_or((0, 0), |(base, top)| (base, top.min(last)));
        Self { store, base, tip, next }
    }

    /// Adds a stored block that the application has refused, or is being brought up to. Upgrade tools wait for
    /// its height. A block in ordinary execution stays hidden, so that clients never find its results missing.
    pub(super) fn with_waiting_block(self, tree: &TreeHandle) -> Self {
        let is_stuck = || {
            tree.actors().iter().any(|actor| actor.name == "executor" && actor.state != ActorState::Running)
        };
        match self.store.block_range() {
            Some((base, top)) if top == self.next && is_stuck() => Self { base, tip: top, ..self },
            _ => self,
        }
    }

    fn height(&self, asked: Option<i64>, latest: Height) -> Result<Height, Error> {
        let Some(asked) = asked else { return Ok(latest) };
        let base = self.base;
        Err(Error::Internal(match Height::try_from(asked) {
            Err(_) | Ok(0) => format!("height must be greater than 0, but got {asked}"),
            Ok(height) if height > latest => {
                format!(
                    "height {height} must be less than or equal to the current blockchain height {latest}"
                )
            }
            Ok(height) if height < base => {
                format!("height {height} is not available, lowest height is {base}")
            }
            Ok(height) => return Ok(height),
        }))
    }

    fn height_of(&self, hash: &[u8]) -> Found<Height> {
        let Ok(hash) = Hash::try_from(hash) else { return Ok(None) };
        Ok(self.store.height_of(hash)?.filter(|height| *height <= self.tip))
    }

    pub(super) fn meta(&self, height: Height) -> Found<BlockMeta> {
        if height == 0 { Ok(None) } else { self.store.meta(height) }
    }

    fn block(&self, height: Option<Height>, out: &mut Json) -> Outcome {
        let block =
            height.filter(|height| *height > 0).map_or(Ok(None), |height| self.store.block(height))?;
        out.open().key("block_id").with(block.as_deref().map(Block::id), chain::block_id);
        out.key("block").maybe(block.as_deref(), chain::block).close();
        Ok(())
    }

    fn header(&self, height: Option<Height>, out: &mut Json) -> Outcome {
        let header = self.meta(height.unwrap_or(0))?.map(|meta| meta.header.to_proto());
        out.open().key("header").maybe(header.as_ref(), chain::header).close();
        Ok(())
    }

    fn commit(&self, height: Height, out: &mut Json) -> Outcome {
        let Some(meta) = self.meta(height)? else {
            out.null();
            return Ok(());
        };
        let is_canonical = height < self.tip;
        let commit = if is_canonical {
            self.store.canonical_commit(height)?.map(|commit| commit.to_proto())
        } else {
            self.store.seen_commit(height)?.map(|commit| commit.to_proto())
        };
        out.open().key("signed_header").open().key("header").with(&meta.header.to_proto(), chain::header);
        out.key("commit").maybe(commit.as_ref(), chain::commit).close();
        out.key("canonical").boolean(is_canonical).close();
        Ok(())
    }

    fn results(&self, height: Height, discards: bool, out: &mut Json) -> Outcome {
        let results = self.store.results(height)?.ok_or_else(|| match discards {
            true => Error::internal("node is not persisting finalize block responses"),
            false => Error::Internal(format!("could not find results for height #{height}")),
        })?;
        out.open()
            .key("height")
            .long(height)
            .key("txs_results")
            .list_or_null(&results.tx_results, abci::result);
        out.key("finalize_block_events").list_or_null(&results.events, abci::terse_event);
        out.key("validator_updates").list_or_null(&results.validator_updates, abci::validator_update);
        out.key("consensus_param_updates")
            .maybe(results.consensus_param_updates.as_ref(), abci::param_updates);
        out.key("app_hash").bytes(&results.app_hash).close();
        Ok(())
    }

    fn metas(&self, min: i64, max: i64, out: &mut Json) -> Outcome {
        let (Ok(min), Ok(max)) = (Height::try_from(min), Height::try_from(max)) else {
            return Err(Error::internal("heights must be non-negative"));
        };
        let max = if max == 0 { self.tip } else { max.min(self.tip) };
        let min = min.max(1).max(self.base).max((max + 1).saturating_sub(MAX_BLOCK_METAS));
        if min > max {
            return Err(Error::Internal(format!("min height {min} can't be greater than max height {max}")));
        }
        let metas: Vec<_> = (min..=max).rev().map(|height| self.meta(height)).collect::<Result<_, _>>()?;
        out.open().key("last_height").long(self.tip);
        out.key("block_metas").list(metas.iter().flatten(), chain::meta).close();
        Ok(())
    }

    fn params(&self, height: Height, releases: &Releases, out: &mut Json) -> Outcome {
        let missing = || Error::Internal(format!("could not find consensus params for height #{height}"));
        let params = self.store.params(height)?.ok_or_else(missing)?;
        out.open()
            .key("block_height")
            .long(height)
            .key("consensus_params")
            .with((&*params, releases.at(height)), chain::params)
            .close();
        Ok(())
    }

    fn validators(&self, height: Height, page: i64, per_page: usize, out: &mut Json) -> Outcome {
        let missing = || Error::Internal(format!("could not find validator set for height #{height}"));
        let set = self.store.validators(height)?.ok_or_else(missing)?;
        let pages = set.len().div_ceil(per_page).max(1);
        if !(1..=pages as i64).contains(&page) {
            return Err(Error::Internal(format!("page should be within [1, {pages}] range, given {page}")));
        }
        let shown: Vec<_> = set.iter().skip((page as usize - 1) * per_page).take(per_page).collect();
        out.open().key("block_height").long(height);
        out.key("validators").list(&shown, |out, validator| chain::validator(out, &validator.to_proto()));
        out.key("count").long(shown.len()).key("total").long(set.len()).close();
        Ok(())
    }
}
