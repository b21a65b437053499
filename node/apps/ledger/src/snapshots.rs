//! Takes and serves snapshots: every entry of the state, in chunks.
//!
//! Each is a directory named by its height, with a file for each chunk and one with their hashes.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;

use parking_lot::Mutex;
use troupe_messages::abci::types::Snapshot;
use troupe_messages::chain::Height;

use crate::Digest;
use crate::names::encode;
use crate::store::{Store, Stored};

pub(crate) const FORMAT: u32 = 1;
pub(crate) const MAX_CHUNK_ENTRIES: usize = 8192;
/// A chunk ends with the entry that passes this.
const CHUNK_BYTES: usize = 4 << 20;
const HASHES: &str = "hashes";
const DRAFT: &str = "draft";

pub(crate) type Chunk = Vec<(Digest, Vec<u8>)>;

/// When snapshots are taken, and for how long they are kept.
#[derive(Clone, Copy, Debug)]
pub struct SnapshotSettings {
    /// At each multiple of this height, or never if it is 0.
    pub interval: Height,
    /// How many of the latest are kept, and at least one.
    pub kept: usize,
}

pub(crate) struct Snapshots {
    dir: PathBuf,
    settings: SnapshotSettings,
    worker: Mutex<Option<JoinHandle<()>>>,
    is_closing: Arc<AtomicBool>,
}

/// From the highest.
fn heights(dir: &Path) -> Vec<Height> {
    let names = fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.file_name());
    let mut heights: Vec<Height> = names.filter_map(|name| name.to_str()?.parse().ok()).collect();
    heights.sort_unstable_by(|one, other| other.cmp(one));
    heights
}

fn write_synced(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(bytes).and_then(|()| file.sync_all())
}

fn write(stored: &Stored, draft: &Path, is_closing: &AtomicBool) -> anyhow::Result<()> {
    let _there_is_one_only_after_a_crash = fs::remove_dir_all(draft);
    fs::create_dir_all(draft)?;
    let (mut chunk, mut size, mut hashes) = (Chunk::new(), 0, Vec::new());
    let mut flush = |chunk: Chunk| {
        anyhow::ensure!(!is_closing.load(Ordering::Relaxed), "the ledger is closing");
        let (bytes, path) = (encode(&chunk), draft.join(hashes.len().to_string()));
        hashes.push(Digest::of(&bytes).0);
        Ok(write_synced(&path, &bytes)?)
    };
    stored.tree.visit(|key, value| {
        if chunk.len() == MAX_CHUNK_ENTRIES || size >= CHUNK_BYTES {
            flush(std::mem::take(&mut chunk))?;
            size = 0;
        }
        size += value.len();
        chunk.push((key, value));
        Ok(())
    })?;
    flush(chunk)?;
    write_synced(&draft.join(HASHES), hashes.as_flattened())?;
    Ok(File::open(draft)?.sync_all()?)
}

impl Snapshots {
    pub(crate) fn new(dir: PathBuf, settings: SnapshotSettings) -> Self {
        Self { dir, settings, worker: Mutex::default(), is_closing: Arc::default() }
    }

    /// Starts one of the commit at `height`, if it is due and the last is done. Blocks go on meanwhile.
    pub(crate) fn take_if_due(&self, store: &Store, height: Height) -> anyhow::Result<()> {
        let (mut worker, place) = (self.worker.lock(), self.dir.join(height.to_string()));
        let is_busy = worker.as_ref().is_some_and(|worker| !worker.is_finished());
        if !height.is_multiple_of(self.settings.interval) || is_busy || place.exists() {
            return Ok(());
        }
        let (stored, dir, is_closing) = (store.read(), self.dir.clone(), Arc::clone(&self.is_closing));
        let (draft, kept) = (dir.join(DRAFT), self.settings.kept.max(1));
        let take = move || {
            let outcome = write(&stored, &draft, &is_closing).and_then(|()| {
                fs::rename(&draft, place)?;
                let mut old = heights(&dir).into_iter().skip(kept).map(|old| dir.join(old.to_string()));
                Ok(old
                    .try_for_each(|old| fs::rename(old, &draft).and_then(|()| fs::remove_dir_all(&draft)))?)
            });
            if let Err(error) = outcome {
                tracing::warn!(height, %error, "the ledger gave up a snapshot");
                let _it_may_have_filled_the_disk = fs::remove_dir_all(&draft);
            }
        };
        *worker = Some(std::thread::Builder::new().name("ledger-snapshot".into()).spawn(take)?);
        Ok(())
    }

    pub(crate) fn list(&self) -> Vec<Snapshot> {
        let describe = |height: Height| {
            let hashes = fs::read(self.dir.join(height.to_string()).join(HASHES)).ok()?;
            let (chunks, hash) = ((hashes.len() / 32) as u32, Digest::of(&hashes).0.to_vec().into());
            Some(Snapshot { height, format: FORMAT, chunks, hash, metadata: hashes.into() })
        };
        heights(&self.dir).into_iter().filter_map(describe).collect()
    }

    /// Empty if there is no such chunk, as when its snapshot has just been removed.
    pub(crate) fn chunk(&self, height: Height, format: u32, index: u32) -> Vec<u8> {
        let path = self.dir.join(height.to_string()).join(index.to_string());
        (format == FORMAT).then(|| fs::read(path).ok()).flatten().unwrap_or_default()
    }
}

impl Drop for Snapshots {
    /// The worker holds the database open.
    fn drop(&mut self) {
        self.is_closing.store(true, Ordering::Relaxed);
        let _its_panic_is_logged = self.worker.get_mut().take().map(JoinHandle::join);
    }
}
