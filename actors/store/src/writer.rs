//! The write side: recovery, appends, and the sealing of full segments.

use std::io;
use std::path::Path;
use std::sync::Arc;

use parking_lot::RwLock;
use prost::Message;
use troupe_messages::abci::types::ResponseFinalizeBlock;
use troupe_messages::chain::{Block, Commit, State};
use troupe_messages::store::{StoreRead, StoreReader};
use troupe_proto::files;
use troupe_proto::records::RecordWriter;
use troupe_runtime::Fault;

use crate::index::Index;
use crate::reader::{Reader, Recent, Tip};
use crate::segment::{self, Contents, Kind, Summary};
use crate::{Settings, check_format, unwritable};

/// A segment is sealed at either size. Together they bound the work of starting up.
const SEGMENT_BYTES: u64 = 64 * 1024 * 1024;
const SEGMENT_HEIGHTS: usize = 1024;
const RECENT_HEIGHTS: usize = 2;

/// The store on disk. Each write is durable when it returns.
pub struct DiskStore {
    shared: Arc<Reader>,
    file: Option<RecordWriter>,
    keep_results: bool,
}

fn refused(path: &Path) -> impl Fn(io::Error) -> Fault {
    move |error| unwritable(format!("{}: {error}", path.display()))
}

fn out_of_order(what: &str) -> Fault {
    Fault::Crashed(format!("the store was given {what} out of order"))
}

impl DiskStore {
    /// Opens or creates the store, and cuts off any write that a crash left unfinished.
    pub fn open(settings: &Settings) -> Result<Self, Fault> {
        check_format(&settings.dir)?;
        let dir = settings.dir.join("blocks");
        files::create_dir(&dir).map_err(refused(&dir))?;
        let index = Index::open(&dir.join("index.redb"))?;
        let segments = files::numbered(&dir, segment::EXTENSION).map_err(refused(&dir))?;
        let (mut tip, mut file) = (Tip::default(), None);
        if let Some((last, sealed)) = segments.split_last() {
            for first_height in sealed {
                if index.entry(*first_height)?.is_none() {
                    index.add_segment(&Contents::scan(&segment::path(&dir, *first_height), true)?.0)?;
                }
            }
            let path = segment::path(&dir, *last);
            let (contents, end) = Contents::scan(&path, false)?;
            let (stored, wanted) = (&contents.state.chain_id, &settings.chain_id);
            if stored != wanted && contents.end_height() > segments[0] {
                return Err(Fault::halt(
                    format!(
                        "{} holds chain {stored:?}, but the genesis file names {wanted:?}",
                        settings.dir.display()
                    ),
                    "Put the right genesis file back, or run `troupe unsafe-reset-all` to start the new chain",
                ));
            }
            let (writer, torn) = RecordWriter::open(&path, end).map_err(unwritable)?;
            if torn > 0 {
                tracing::warn!(file = %path.display(), offset = end, bytes = torn, "cut off an unfinished write");
            }
            (tip.base, tip.open, file) = (segments[0], Some(contents), Some(writer));
        }
        let shared = Arc::new(Reader { dir, index, tip: RwLock::new(tip) });
        Ok(Self { shared, file, keep_results: settings.keep_results })
    }

    /// A handle for reading from any thread.
    pub fn reader(&self) -> StoreReader {
        Arc::clone(&self.shared) as StoreReader
    }

    /// Sets the state before the first block.
    pub fn begin(&mut self, state: Arc<State>) -> Result<(), Fault> {
        if self.shared.block_range().is_some() {
            return Err(out_of_order("a first state"));
        }
        if let Some(old) = self.shared.state().filter(|old| old.next_height() != state.next_height()) {
            let path = segment::path(&self.shared.dir, old.next_height());
            std::fs::remove_file(&path).map_err(refused(&path))?;
        }
        self.shared.tip.write().base = state.next_height();
        self.start_segment(state)
    }

    /// Adds the block that follows the state.
    pub fn save_block(&mut self, block: Arc<Block>, commit: Arc<Commit>) -> Result<(), Fault> {
        let is_next = |open: &Contents| !open.awaits_outcome() && open.end_height() == block.height();
        let is_next = self.shared.tip.read().open.as_ref().is_some_and(is_next);
        let file = self.file.as_mut().filter(|_| is_next).ok_or_else(|| out_of_order("a block"))?;
        let body = append(file, Kind::Body, block.encoded())?;
        let summary = append(file, Kind::Summary, &Summary::new(&block.meta(), &commit).encode_to_vec())?;
        file.sync().map_err(unwritable)?;

        let mut tip = self.shared.tip.write();
        tip.open.iter_mut().for_each(|open| open.add_block(block.id().hash, body, summary));
        tip.recent.push_back(Recent { block, commit, results: None });
        let evicted = (tip.recent.len() > RECENT_HEIGHTS).then(|| tip.recent.pop_front());
        // Freeing a large block takes a while, and readers need not wait for it.
        drop((tip, evicted));
        Ok(())
    }

    /// Adds what came of executing the highest block.
    pub fn save_outcome(
        &mut self,
        results: Arc<ResponseFinalizeBlock>,
        state: Arc<State>,
    ) -> Result<(), Fault> {
        let awaited = |open: &&Contents| open.awaits_outcome() && open.end_height() == state.next_height();
        let before = self.shared.tip.read().open.as_ref().filter(awaited).map(|open| Arc::clone(&open.state));
        let (file, before) = self.file.as_mut().zip(before).ok_or_else(|| out_of_order("an outcome"))?;
        let results_at =
            self.keep_results.then(|| append(file, Kind::Results, &results.encode_to_vec())).transpose()?;
        let (kind, encoded) = segment::encode_state(&before, &state);
        let state_at = append(file, kind, &encoded)?;
        file.sync().map_err(unwritable)?;

        let tip = &mut *self.shared.tip.write();
        tip.recent.iter_mut().for_each(|recent| recent.results = None);
        if let Some(recent) = tip.recent.back_mut() {
            recent.results = Some(results);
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
            !open.awaits_outcome() && (bytes >= SEGMENT_BYTES || open.entries.len() >= SEGMENT_HEIGHTS)
        };
        let Some(full) = self.shared.tip.read().open.as_ref().filter(is_full).cloned() else { return Ok(()) };
        self.shared.index.add_segment(&full)?;
        self.start_segment(full.state)
    }

    /// The segment gets its name only once its first record is durable.
    fn start_segment(&mut self, state: Arc<State>) -> Result<(), Fault> {
        let (draft, path) =
            (self.shared.dir.join("next.tmp"), segment::path(&self.shared.dir, state.next_height()));
        let (mut file, _) = RecordWriter::open(&draft, 0).map_err(unwritable)?;
        append(&mut file, Kind::WholeState, &state.to_proto().encode_to_vec())?;
        file.sync().map_err(unwritable)?;
        std::fs::rename(&draft, &path).map_err(refused(&path))?;
        self.file = Some(RecordWriter::open(&path, file.end()).map_err(unwritable)?.0);
        self.shared.tip.write().open = Some(Contents::new(state));
        Ok(())
    }
}

fn append(file: &mut RecordWriter, kind: Kind, payload: &[u8]) -> Result<u64, Fault> {
    file.append(&[&[kind as u8], payload]).map_err(unwritable)
}
