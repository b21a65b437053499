//! The write side: appends, and the sealing of full segments.

use std::sync::Arc;

use prost::Message;
use troupe_messages::abci::types::ResponseFinalizeBlock;
use troupe_messages::chain::{Block, Commit, Height, State};
use troupe_messages::store::{StoreRead, StoreReader};
use troupe_os::files;
use troupe_proto::buffers;
use troupe_proto::records::RecordWriter;
use troupe_runtime::{Fault, Reply};

use crate::prune::Pruner;
use crate::reader::{Reader, Recent};
use crate::segment::{self, Contents, Kind, Summary, append};
use crate::{Settings, open, refused, unwritable};

/// A segment is sealed at this size or at its most heights. Together they bound the work of starting up.
const SEGMENT_BYTES: u64 = 64 * 1024 * 1024;
const RECENT_HEIGHTS: usize = 2;

/// A block that is appended, and hidden from readers until it is durable.
struct Staged {
    recent: Recent,
    body: u64,
    summary: u64,
    reply: Option<Reply<()>>,
}

/// The store on disk. Each write is durable when it returns.
pub struct DiskStore {
    pub(crate) shared: Arc<Reader>,
    file: Option<RecordWriter>,
    pruner: Pruner,
    keep_results: bool,
    segment_heights: usize,
    is_bulk: bool,
    staged: Option<Staged>,
}

fn out_of_order(what: &str) -> Fault {
    Fault::Crashed(format!("the store was given {what} out of order"))
}

/// A restart cannot help, since whatever dropped the block would drop it again.
fn missing_block(height: Height) -> Fault {
    Fault::halt(
        format!("SaveOutcome came for block {height}, but no SaveBlock for it came first, or it came twice"),
        "Middleware on the store must pass every SaveBlock on, and an executor must send it before \
         SaveOutcome. Fix that code and start the node again: the stored blocks are intact",
    )
}

fn append_results(file: &mut RecordWriter, results: &ResponseFinalizeBlock) -> Result<u64, Fault> {
    let mut encoded = buffers::take(results.encoded_len());
    results.encode_raw(&mut encoded);
    append(file, Kind::Results, &buffers::share(encoded))
}

impl DiskStore {
    /// Opens or creates the store, and cuts off any write that a crash left unfinished.
    pub fn open(settings: &Settings) -> Result<Self, Fault> {
        let (shared, file, whole) = open::recover(settings)?;
        let shared = Arc::new(shared);
        let pruner = Pruner::new(Arc::clone(&shared), whole, settings.retain_blocks);
        Ok(Self {
            shared,
            file,
            pruner,
            keep_results: settings.keep_results,
            segment_heights: settings.segment_heights,
            is_bulk: false,
            staged: None,
        })
    }

    /// A handle for reading from any thread.
    pub fn reader(&self) -> StoreReader {
        Arc::clone(&self.shared) as StoreReader
    }

    /// Sets the state before the first block.
    pub fn begin(&mut self, state: Arc<State>) -> Result<(), Fault> {
        self.start_over(state, None)
    }

    /// Sets a state that came from a snapshot, and the commit of its last block.
    pub fn restore(&mut self, state: Arc<State>, commit: Arc<Commit>) -> Result<(), Fault> {
        self.start_over(state, Some(commit))
    }

    fn start_over(&mut self, state: Arc<State>, seed: Option<Arc<Commit>>) -> Result<(), Fault> {
        if self.shared.block_range().is_some() {
            return Err(out_of_order("a first state"));
        }
        let first = state.next_height();
        if let Some(old) = self.shared.state().filter(|old| old.next_height() != first) {
            let path = segment::path(&self.shared.dir, old.next_height());
            files::remove(&path).map_err(refused(&path))?;
        }
        let contents = self.start_segment(state, seed)?;
        let mut tip = self.shared.tip.write();
        tip.base = first;
        tip.floor = first;
        tip.open = Some(contents);
        Ok(())
    }

    /// Stops serving the blocks that neither the application nor the operator wants, and frees their
    /// space in the background. `retain_height` is the application's wish, or 0.
    pub fn prune(&mut self, retain_height: Height) -> Result<(), Fault> {
        self.pruner.advance(retain_height)
    }

    /// Waits until the space of all pruned blocks is free.
    pub fn finish_pruning(&mut self) -> Result<(), Fault> {
        self.pruner.finish()
    }

    /// Leaves writes unsynced until a segment is full or [`DiskStore::sync`] is called. It is for filling
    /// a store that nothing reads meanwhile.
    pub fn in_bulk(mut self) -> Self {
        self.is_bulk = true;
        self
    }

    /// Makes every write durable.
    pub fn sync(&mut self) -> Result<(), Fault> {
        self.file.as_mut().map_or(Ok(()), RecordWriter::sync).map_err(unwritable)
    }

    /// Adds the block that follows the state.
    pub fn save_block(&mut self, block: Arc<Block>, commit: Arc<Commit>) -> Result<(), Fault> {
        self.stage(block, commit, None)?;
        self.settle()
    }

    /// Appends a block without syncing. Saving its outcome, or [`DiskStore::settle`], makes it durable.
    pub(crate) fn stage(
        &mut self,
        block: Arc<Block>,
        commit: Arc<Commit>,
        reply: Option<Reply<()>>,
    ) -> Result<(), Fault> {
        let is_next = |open: &Contents| !open.awaits_outcome() && open.end_height() == block.height();
        let is_next = self.shared.tip.read().open.as_ref().is_some_and(is_next);
        let file = self.file.as_mut().filter(|_| is_next).ok_or_else(|| out_of_order("a block"))?;
        let body = append(file, Kind::Body, block.encoded())?;
        let summary = append(file, Kind::Summary, &Summary::new(&block.meta(), &commit).encode_to_vec())?;
        self.staged = Some(Staged { recent: Recent { block, commit, results: None }, body, summary, reply });
        Ok(())
    }

    /// Makes what is appended durable, and shows any staged block.
    pub(crate) fn settle(&mut self) -> Result<(), Fault> {
        if !self.is_bulk {
            self.sync()?;
        }
        let Some(Staged { recent, body, summary, reply }) = self.staged.take() else { return Ok(()) };
        let mut tip = self.shared.tip.write();
        tip.open.iter_mut().for_each(|open| open.add_block(recent.block.id().hash, body, summary));
        tip.recent.push_back(recent);
        let evicted = (tip.recent.len() > RECENT_HEIGHTS).then(|| tip.recent.pop_front());
        // Freeing a large block takes a while, and readers need not wait for it.
        drop((tip, evicted));
        reply.into_iter().for_each(|reply| reply.send(()));
        Ok(())
    }

    /// Adds what came of executing the highest block.
    pub fn save_outcome(
        &mut self,
        results: Arc<ResponseFinalizeBlock>,
        state: Arc<State>,
    ) -> Result<(), Fault> {
        self.save_state(Some(results), state)
    }

    /// Adds the state after the highest block, whose results may be unknown.
    pub fn save_state(
        &mut self,
        results: Option<Arc<ResponseFinalizeBlock>>,
        state: Arc<State>,
    ) -> Result<(), Fault> {
        let awaited = |open: &&Contents| match &self.staged {
            Some(staged) => staged.recent.block.height() == state.last_height,
            None => open.awaits_outcome() && open.end_height() == state.next_height(),
        };
        let before = self.shared.tip.read().open.as_ref().filter(awaited).map(|open| Arc::clone(&open.state));
        let (file, before) =
            self.file.as_mut().zip(before).ok_or_else(|| missing_block(state.last_height))?;
        let kept = results.as_ref().filter(|_| self.keep_results);
        let results_at = kept.map(|results| append_results(file, results)).transpose()?;
        let (kind, encoded) = segment::encode_state(&before, &state);
        let state_at = append(file, kind, &encoded)?;
        self.settle()?;

        let tip = &mut *self.shared.tip.write();
        tip.recent.iter_mut().for_each(|recent| recent.results = None);
        if let Some(recent) = tip.recent.back_mut() {
            recent.results = results;
        }
        if let Some(open) = &mut tip.open {
            open.add_outcome(state, results_at, (kind == Kind::WholeState).then_some(state_at));
        }
        Ok(())
    }

    /// Indexes the open segment and starts another, if it is full. Call it after an outcome.
    pub fn seal_if_full(&mut self) -> Result<(), Fault> {
        let bytes = self.file.as_ref().map_or(0, RecordWriter::end);
        let is_full = |open: &&Contents| {
            !open.awaits_outcome() && (bytes >= SEGMENT_BYTES || open.entries.len() >= self.segment_heights)
        };
        let Some(full) = self.shared.tip.read().open.as_ref().filter(is_full).cloned() else { return Ok(()) };
        self.file.as_mut().map_or(Ok(()), RecordWriter::seal).map_err(unwritable)?;
        self.shared.index.add_segment(&full)?;
        let contents = self.start_segment(full.state, None)?;
        self.pruner.note_segment(contents.first_height);
        self.shared.tip.write().open = Some(contents);
        Ok(())
    }

    /// The segment gets its name only once its opening is durable.
    fn start_segment(&mut self, state: Arc<State>, seed: Option<Arc<Commit>>) -> Result<Contents, Fault> {
        let (draft, path) =
            (self.shared.dir.join("next.tmp"), segment::path(&self.shared.dir, state.next_height()));
        // Close the previous segment first, so that nothing is appended to it if a step below fails.
        self.file = None;
        let (mut file, _) = RecordWriter::open(&draft, 0).map_err(unwritable)?;
        append(&mut file, Kind::WholeState, &state.to_proto().encode_to_vec())?;
        if let Some(commit) = &seed {
            append(&mut file, Kind::Seed, &commit.to_extended_proto().encode_to_vec())?;
        }
        file.sync().map_err(unwritable)?;
        files::rename(&draft, &path).map_err(refused(&path))?;
        self.file = Some(RecordWriter::open(&path, file.end()).map_err(unwritable)?.0.with_zeros_ahead());
        Ok(Contents { seed, ..Contents::new(state) })
    }
}

impl Drop for DiskStore {
    fn drop(&mut self) {
        self.file.iter_mut().for_each(RecordWriter::close);
    }
}
