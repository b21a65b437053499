//! A file that is only added to, and what makes its syncs cheap.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::disk::{Step, announce};

/// Zeros are written ahead for this many syncs of the latest size, and never fewer than `FEWEST_ZEROS`.
const SYNCS_AHEAD: u64 = 8;
const FEWEST_ZEROS: u64 = 128 << 10;
/// Zeros are written ahead only for syncs up to this size, since they double the bytes that reach the disk.
const SMALL_SYNC: u64 = 128 << 10;
/// The latest bytes stay in the kernel's cache for readers.
const CACHED_BYTES: u64 = 2 << 20;

/// Makes the contents of a file durable.
pub(crate) fn sync(file: &File, path: &Path) -> io::Result<()> {
    announce(path, Step::Sync).and_then(|()| file.sync_data())
}

/// Writes at the end of a file's contents.
#[derive(Debug)]
pub struct Appender {
    file: File,
    path: PathBuf,
    end: u64,
    synced: u64,
    /// Where the zeros after the contents end. `None` while writing zeros is off.
    zeros_end: Option<u64>,
    /// The kernel has been told to forget the bytes before this.
    cached_from: u64,
}

impl Appender {
    /// Takes a file that is open for writing, and not for appending, and that is `end` bytes long.
    pub fn new(file: File, path: &Path, end: u64) -> Self {
        Self { file, path: path.to_owned(), end, synced: end, zeros_end: None, cached_from: 0 }
    }

    /// From now on the file is kept longer than its contents, with zeros. A sync within those changes neither
    /// the file's length nor its blocks, and so waits for one write to the disk where it would wait for several.
    pub fn write_zeros_ahead(&mut self) {
        self.zeros_end = Some(self.end);
    }

    /// Makes the contents durable.
    pub fn sync(&mut self) -> io::Result<()> {
        let unsynced = self.end - self.synced;
        if self.zeros_end.is_some_and(|zeros_end| zeros_end < self.end) && unsynced <= SMALL_SYNC {
            let zeros = FEWEST_ZEROS.max(SYNCS_AHEAD * unsynced);
            self.zeros_end = Some(self.end + zeros);
            let _the_zeros_are_optional = self.file.write_all_at(&vec![0; zeros as usize], self.end);
        }
        sync(&self.file, &self.path)?;
        self.synced = self.end;
        self.release_cache();
        Ok(())
    }

    /// Drops older bytes from the kernel's cache. Otherwise every block would take fresh pages, and push the
    /// application's data out.
    fn release_cache(&mut self) {
        let until = self.synced.saturating_sub(CACHED_BYTES) / CACHED_BYTES * CACHED_BYTES;
        let from = std::mem::replace(&mut self.cached_from, until);
        #[cfg(target_os = "linux")]
        if let Some(length) = std::num::NonZeroU64::new(until.saturating_sub(from)) {
            let _only_advice =
                rustix::fs::fadvise(&self.file, from, Some(length), rustix::fs::Advice::DontNeed);
        }
    }

    /// Cuts the file off at `end`, and writes no more zeros.
    pub fn truncate(&mut self, end: u64) -> io::Result<()> {
        announce(&self.path, Step::Truncate)?;
        self.file.set_len(end)?;
        self.end = end;
        self.synced = self.synced.min(end);
        self.zeros_end = None;
        Ok(())
    }
}

impl io::Write for Appender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        announce(&self.path, Step::Write(self.end, bytes))?;
        self.file.write_at(bytes, self.end).inspect(|count| self.end += *count as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
