//! A disk that can lose power, fill up, or fail to sync, beneath a directory of real files.

use std::collections::BTreeMap;
use std::fs::{self, OpenOptions};
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use rand::RngExt;
use tempfile::TempDir;
use troupe_os::disk::{self, Step};

use crate::Dice;

/// A temporary directory, in memory where the system offers that.
pub fn scratch_dir() -> TempDir {
    let made =
        TempDir::with_prefix_in("troupe-sim-", "/dev/shm").or_else(|_| TempDir::with_prefix("troupe-sim-"));
    made.expect("a temporary directory")
}

/// What befalls a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// Neither it nor any later one happens.
    PowerCut,
    /// It is done in part if it is a write, and fails, as does every later write.
    Full,
    /// The first sync from here on fails, and later ones succeed.
    FailedSync,
}

/// A change of names that is not yet durable, as the way to take it back.
enum Undo {
    Create,
    Rename { from: PathBuf, replaced: Option<Vec<u8>> },
    Remove(Vec<u8>),
}

#[derive(Default)]
struct State {
    steps: u64,
    planned: Option<(u64, Trouble)>,
    has_struck: bool,
    /// The bytes of each file that are written and not durable.
    unsynced: BTreeMap<PathBuf, Range<u64>>,
    /// The durable contents of each sector that has been written over.
    overwritten: BTreeMap<PathBuf, Vec<u8>>,
    /// The length of each file before a cut that is not durable.
    uncut: BTreeMap<PathBuf, u64>,
    renamings: Vec<(PathBuf, Undo)>,
}

/// Watches a directory until it is dropped.
pub struct Disk {
    dir: PathBuf,
    state: Arc<Mutex<State>>,
}

impl State {
    fn refuse(&mut self, path: &Path, step: Step<'_>) -> io::Result<()> {
        self.steps += 1;
        let Some((_, trouble)) = self.planned.filter(|(at, _)| self.steps > *at) else { return Ok(()) };
        let error = match (trouble, step) {
            (Trouble::PowerCut, _) => io::Error::other("the power is off"),
            (Trouble::Full, Step::Write(offset, bytes)) => {
                if !self.has_struck {
                    let half = &bytes[..bytes.len() / 2];
                    self.note(path, Step::Write(offset, half))?;
                    OpenOptions::new().write(true).open(path)?.write_all_at(half, offset)?;
                }
                rustix::io::Errno::NOSPC.into()
            }
            (Trouble::Full, Step::Overwrite) => rustix::io::Errno::NOSPC.into(),
            (Trouble::FailedSync, Step::Sync | Step::SyncName) if !self.has_struck => {
                rustix::io::Errno::IO.into()
            }
            _ => return Ok(()),
        };
        self.has_struck = true;
        Err(error)
    }

    fn note(&mut self, path: &Path, step: Step<'_>) -> io::Result<()> {
        let owned = path.to_owned();
        match step {
            Step::Create if !path.exists() => self.renamings.push((owned, Undo::Create)),
            Step::Create => {}
            Step::Write(offset, bytes) => {
                self.unsynced.entry(owned).or_insert(offset..offset).end = offset + bytes.len() as u64;
            }
            Step::Overwrite => _ = self.overwritten.entry(owned).or_insert(fs::read(path)?),
            Step::Truncate => _ = self.uncut.entry(owned).or_insert(path.metadata()?.len()),
            Step::Sync => {
                _ = (self.unsynced.remove(path), self.overwritten.remove(path), self.uncut.remove(path))
            }
            Step::SyncName => self.renamings.retain(|(named, _)| named.parent() != path.parent()),
            Step::RenameFrom(from) => {
                self.unsynced.remove(path);
                let replaced = self.overwritten.remove(path).or_else(|| fs::read(path).ok());
                let moved = self.unsynced.remove(from);
                self.unsynced.extend(moved.map(|range| (owned.clone(), range)));
                self.renamings.push((owned, Undo::Rename { from: from.to_owned(), replaced }));
            }
            Step::Remove => {
                self.unsynced.remove(path);
                self.renamings.extend(fs::read(path).ok().map(|contents| (owned, Undo::Remove(contents))));
            }
        }
        Ok(())
    }
}

impl Disk {
    /// Everything in `dir` so far counts as durable.
    pub fn under(dir: &Path) -> Self {
        let state = Arc::<Mutex<State>>::default();
        let shared = Arc::clone(&state);
        let watcher = move |path: &Path, step: Step<'_>| {
            let mut state = shared.lock();
            state.refuse(path, step).and_then(|()| state.note(path, step))
        };
        disk::watch(dir, Some(Arc::new(watcher)));
        Self { dir: dir.to_owned(), state }
    }

    /// How many steps there have been.
    pub fn steps(&self) -> u64 {
        self.state.lock().steps
    }

    /// Lets so many more steps pass before the trouble.
    pub fn plan(&self, after: u64, trouble: Trouble) {
        let mut state = self.state.lock();
        if !state.has_struck {
            state.planned = Some((state.steps + after, trouble));
        }
    }

    /// The planned trouble, once it has refused a step.
    pub fn trouble(&self) -> Option<Trouble> {
        let state = self.state.lock();
        state.planned.filter(|_| state.has_struck).map(|(_, trouble)| trouble)
    }

    /// Whether the file would outlast a power cut as it is.
    pub(crate) fn is_durable(&self, path: &Path) -> bool {
        let state = self.state.lock();
        !state.unsynced.contains_key(path)
            && !state.overwritten.contains_key(path)
            && state.renamings.iter().all(|(named, _)| named != path)
    }

    /// Ends the trouble. What is unsynced stays so, as after a killed process.
    pub fn mend(&self) {
        let mut state = self.state.lock();
        (state.planned, state.has_struck) = (None, false);
    }

    /// Loses any part of what was not synced, and mends the disk.
    pub fn lose_power(&self, dice: &mut Dice) -> io::Result<()> {
        self.mend();
        let mut state = self.state.lock();
        for (path, length) in std::mem::take(&mut state.uncut) {
            let Ok(file) = OpenOptions::new().write(true).open(&path) else { continue };
            file.set_len(length.max(file.metadata()?.len()))?;
        }
        for (path, unsynced) in std::mem::take(&mut state.unsynced) {
            let Ok(mut bytes) = fs::read(&path) else { continue };
            let [durable, end] =
                [unsynced.start, unsynced.end].map(|offset| bytes.len().min(offset as usize));
            let (cut, other) = (dice.random_range(durable..=end), dice.random_range(durable..=end));
            match dice.random_range(0..4) {
                // What was written over zeros goes back to zeros.
                0 if bytes.len() > end => bytes[durable..].fill(0),
                1 if bytes.len() > end => bytes[cut..].fill(0),
                0 => bytes.truncate(durable),
                1 => bytes.truncate(cut),
                // Pages reach the disk in any order.
                2 => bytes[cut.min(other)..cut.max(other)].fill(0),
                _ => {}
            }
            fs::write(path, bytes)?;
        }
        for (path, durable) in std::mem::take(&mut state.overwritten).into_iter().filter(|_| dice.random()) {
            fs::write(path, durable)?;
        }
        let mut renamings = std::mem::take(&mut state.renamings);
        let lost = renamings.split_off(dice.random_range(0..=renamings.len()));
        for (path, undo) in lost.into_iter().rev() {
            match undo {
                Undo::Create if path.exists() => fs::remove_file(path)?,
                Undo::Create => {}
                Undo::Remove(contents) => fs::write(path, contents)?,
                Undo::Rename { from, replaced } => {
                    fs::rename(&path, from)?;
                    replaced.map_or(Ok(()), |contents| fs::write(path, contents))?;
                }
            }
        }
        Ok(())
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        // Every step in the process is slower for each directory that is watched.
        disk::watch(&self.dir, None);
    }
}
