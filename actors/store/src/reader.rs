//! The read side, shared with every thread that asks for it.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::RwLock;
use prost::Message;
use troupe_messages::abci::types::{ExecTxResult, ResponseFinalizeBlock};
use troupe_messages::chain::{Block, BlockMeta, Commit, Hash, Height, Invalid, Params, State, ValidatorSet};
use troupe_messages::store::{Found, StoreError, StoreRead};

use crate::index::Index;
use crate::segment::{self, Contents, Entry, Kind, Summary};

/// A recent height, kept decoded because peers and clients ask for these most.
pub(crate) struct Recent {
    pub(crate) block: Arc<Block>,
    pub(crate) commit: Arc<Commit>,
    pub(crate) results: Option<Arc<ResponseFinalizeBlock>>,
}

/// A block's results, each left encoded, since decoding them all takes many times their size.
#[derive(Message)]
struct EncodedResults {
    #[prost(bytes = "bytes", repeated, tag = "2")]
    tx_results: Vec<Bytes>,
}

/// What the writer changes.
#[derive(Default)]
pub(crate) struct Tip {
    /// The lowest block that is served. Lower ones may still be on the disk.
    pub(crate) base: Height,
    /// The first height of the first segment, thin or whole.
    pub(crate) floor: Height,
    pub(crate) open: Option<Contents>,
    pub(crate) recent: VecDeque<Recent>,
}

pub(crate) struct Reader {
    pub(crate) dir: PathBuf,
    pub(crate) index: Index,
    pub(crate) tip: RwLock<Tip>,
}

impl Reader {
    pub(crate) fn entry(&self, height: Height) -> Found<Entry> {
        let tip = self.tip.read();
        let Some(open) = tip.open.as_ref().filter(|_| height >= tip.floor) else { return Ok(None) };
        if let Some(place) = height.checked_sub(open.first_height) {
            return Ok(open.entries.get(place as usize).copied());
        }
        drop(tip);
        let lost = || StoreError(format!("no segment in {} holds height {height}", self.dir.display()));
        match self.index.entry(height)? {
            None if height >= self.tip.read().floor => Err(lost()),
            entry => Ok(entry),
        }
    }

    pub(crate) fn read<T>(
        &self,
        height: Height,
        kind: Kind,
        decode: impl FnOnce(Bytes) -> Result<T, Invalid>,
    ) -> Found<T> {
        let mut found = self.entry(height)?;
        while let Some(entry) = found {
            let offset = match kind {
                Kind::WholeState | Kind::PlainState | Kind::Seed => Some(entry.anchor),
                Kind::Body => entry.body,
                Kind::Summary => Some(entry.summary),
                Kind::Results => entry.results,
            };
            let (Some(offset), path) = (offset, entry.path(&self.dir)) else { break };
            match segment::read(&path, offset, kind, Ok) {
                Ok(bytes) => {
                    return decode(bytes).map(Some).map_err(|why| segment::bad_record(&path, offset, &why));
                }
                // Pruning may have taken the file since the look-up.
                Err(error) => {
                    found = self.entry(height)?;
                    if found == Some(entry) {
                        return Err(error);
                    }
                }
            }
        }
        Ok(None)
    }

    fn is_pruned(&self, height: Height) -> bool {
        height < self.tip.read().base
    }

    /// Whether `height` is just before the first segment, whose opening state describes it.
    fn is_before_floor(&self, height: Height) -> bool {
        height.checked_add(1) == Some(self.tip.read().floor)
    }

    fn recent<T>(&self, height: Height, pick: impl FnOnce(&Recent) -> Option<T>) -> Option<T> {
        self.tip.read().recent.iter().find(|recent| recent.block.height() == height).and_then(pick)
    }

    /// The latest whole state at or before `height`. From there to `height`, the validators change only by
    /// rotation.
    fn anchor(&self, height: Height, reach: u64) -> Found<Arc<State>> {
        match self.state() {
            Some(state) if height >= state.next_height() => {
                Ok((height - state.next_height() <= reach).then_some(state))
            }
            _ => self.read(height, Kind::WholeState, |bytes| segment::decode_state(bytes).map(Arc::new)),
        }
    }
}

impl StoreRead for Reader {
    fn state(&self) -> Option<Arc<State>> {
        self.tip.read().open.as_ref().map(|open| Arc::clone(&open.state))
    }

    fn block_range(&self) -> Option<(Height, Height)> {
        let tip = self.tip.read();
        let end = tip.open.as_ref()?.end_height();
        (end > tip.base).then(|| (tip.base, end - 1))
    }

    fn block(&self, height: Height) -> Found<Arc<Block>> {
        if self.is_pruned(height) {
            return Ok(None);
        }
        match self.recent(height, |recent| Some(Arc::clone(&recent.block))) {
            None => self.read(height, Kind::Body, |bytes| Block::decode(bytes).map(Arc::new)),
            found => Ok(found),
        }
    }

    fn encoded_block(&self, height: Height) -> Found<Bytes> {
        if self.is_pruned(height) {
            return Ok(None);
        }
        match self.recent(height, |recent| Some(recent.block.encoded().clone())) {
            None => self.read(height, Kind::Body, Ok),
            found => Ok(found),
        }
    }

    fn meta(&self, height: Height) -> Found<BlockMeta> {
        match self.recent(height, |recent| Some(recent.block.meta())) {
            None => self.read(height, Kind::Summary, Summary::meta),
            found => Ok(found),
        }
    }

    fn height_of(&self, hash: Hash) -> Found<Height> {
        let in_open = |open: &Contents| {
            Some(open.first_height + open.entries.iter().position(|entry| entry.hash == hash)? as u64)
        };
        let found = self.tip.read().open.as_ref().and_then(in_open);
        let found = if found.is_some() { found } else { self.index.height_of(hash)? };
        let Some(height) = found.filter(|height| !self.is_pruned(*height)) else { return Ok(None) };
        Ok(self.entry(height)?.filter(|entry| entry.hash == hash).map(|_| height))
    }

    fn seen_commit(&self, height: Height) -> Found<Arc<Commit>> {
        if self.is_before_floor(height) {
            let seed = self.tip.read().open.as_ref().and_then(|open| open.seed.clone());
            return Ok(seed.or(self.canonical_commit(height)?.map(Arc::new)));
        }
        match self.recent(height, |recent| Some(Arc::clone(&recent.commit))) {
            None => self.read(height, Kind::Summary, |bytes| Summary::commit(bytes).map(Arc::new)),
            found => Ok(found),
        }
    }

    fn canonical_commit(&self, height: Height) -> Found<Commit> {
        let Some(next) = height.checked_add(1) else { return Ok(None) };
        if let Some(commit) = self.recent(next, |recent| Some(recent.block.last_commit().cloned())) {
            return Ok(commit);
        }
        match self.read(next, Kind::Body, |bytes| Block::last_commit_in(&bytes))? {
            Some(commit) => Ok(commit),
            None if self.is_pruned(next) => self.read(height, Kind::Summary, Summary::commit),
            None => Ok(None),
        }
    }

    fn results(&self, height: Height) -> Found<Arc<ResponseFinalizeBlock>> {
        if self.is_pruned(height) {
            return Ok(None);
        }
        match self.recent(height, |recent| recent.results.clone()) {
            None => {
                self.read(height, Kind::Results, |bytes| Ok(Arc::new(ResponseFinalizeBlock::decode(bytes)?)))
            }
            found => Ok(found),
        }
    }

    fn tx_results(&self, height: Height, indexes: &[u32]) -> Found<Vec<ExecTxResult>> {
        if self.is_pruned(height) {
            return Ok(None);
        }
        let places = || indexes.iter().map(|index| *index as usize);
        if let Some(all) = self.recent(height, |recent| recent.results.clone()) {
            return Ok(places().map(|place| all.tx_results.get(place).cloned()).collect());
        }
        let decode = |bytes: Bytes| {
            let all = EncodedResults::decode(bytes)?.tx_results;
            let one = |place| all.get(place).cloned().map(ExecTxResult::decode).transpose();
            Ok(places().map(one).collect::<Result<Option<_>, _>>()?)
        };
        Ok(self.read(height, Kind::Results, decode)?.flatten())
    }

    fn validators(&self, height: Height) -> Found<Arc<ValidatorSet>> {
        if self.is_before_floor(height) {
            return Ok(self.anchor(height + 1, 0)?.and_then(|first| first.last_validators.clone()));
        }
        let Some(anchor) = self.anchor(height, 1)? else { return Ok(None) };
        if height == anchor.next_height() {
            return Ok(Some(Arc::clone(&anchor.validators)));
        }
        let turns = anchor.next_height() + 1..height;
        Ok(Some(turns.fold(Arc::clone(&anchor.next_validators), |set, _| Arc::new(set.rotated(1)))))
    }

    fn params(&self, height: Height) -> Found<Arc<Params>> {
        Ok(self.anchor(height, 0)?.map(|anchor| Arc::clone(&anchor.params)))
    }
}
