//! One folder of the history: appends to its last file, and removes its oldest.

use std::collections::VecDeque;
use std::fs;
use std::io;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use prost::Message as _;
use troupe_messages::chain::Height;
use troupe_os::files;
use troupe_proto::records::RecordWriter;

use super::columns::micros;
use super::format::{FORMAT, FileHeader, Origin};

pub(super) const EXTENSION: &str = "history";
/// Damage loses the rest of one file, and a reader scans whole files, so they are small.
const LARGEST_FILE: u64 = 2 << 20;
/// A file counts as at least this, so that a node that keeps restarting leaves a bounded number.
const SMALLEST_CHARGE: u64 = 16 << 10;
/// With less room on the disk the history stops growing, to leave the rest to the chain.
const RESERVE_BYTES: u64 = 1 << 30;
/// Each folder may grow to this even then.
const ALWAYS_ALLOWED_BYTES: u64 = 8 << 20;

struct Closed {
    number: u64,
    bytes: u64,
    modified: SystemTime,
}

struct Open {
    writer: RecordWriter,
    number: u64,
    lowest: Height,
    opened: SystemTime,
}

pub(super) struct Log {
    dir: PathBuf,
    origin: Origin,
    max_bytes: u64,
    max_age: Duration,
    /// Oldest first. It is read from the disk at the start and after a failure.
    closed: Option<VecDeque<Closed>>,
    open: Option<Open>,
    /// Whether the last file took the place of older ones for lack of room on the disk.
    pub(super) is_short_of_room: bool,
}

impl Log {
    pub(super) fn new(dir: PathBuf, origin: Origin, max_bytes: u64, max_age: Duration) -> Self {
        Self { dir, origin, max_bytes, max_age, closed: None, open: None, is_short_of_room: false }
    }

    fn file_bytes(&self) -> u64 {
        (self.max_bytes / 8).min(LARGEST_FILE)
    }

    /// Has a file open for a record of no height below `lowest`, and tells whether that file is new.
    pub(super) fn prepare(&mut self, lowest: Height) -> io::Result<bool> {
        let fits = |open: &Open| {
            let is_young = open.opened.elapsed().is_ok_and(|age| age < self.max_age / 8);
            open.writer.end() < self.file_bytes() && open.lowest <= lowest && is_young
        };
        if self.open.as_ref().is_some_and(fits) {
            return Ok(false);
        }
        let mut closed = self.closed.take().map_or_else(|| self.list(), Ok)?;
        let written = self.open.as_ref().map_or(0, |open| open.writer.end());
        if let Some(Open { writer, number, .. }) = self.open.take() {
            closed.push_back(Closed { number, bytes: writer.end(), modified: SystemTime::now() });
        }
        let number = closed.back().map_or(0, |last| last.number.saturating_add(1));
        self.is_short_of_room = self.remove_oldest(&mut closed, written)?;
        let (mut writer, _) = RecordWriter::open(&files::numbered_path(&self.dir, number, EXTENSION), 0)
            .map_err(io::Error::other)?;
        let opened_at = micros(troupe_runtime::unix_time().as_nanos() as u64);
        let header = FileHeader { format: FORMAT, origin: self.origin.clone(), lowest, opened_at };
        writer.append(&[&header.encode_to_vec()]).map_err(io::Error::other)?;
        self.closed = Some(closed);
        self.open = Some(Open { writer, number, lowest, opened: SystemTime::now() });
        Ok(true)
    }

    fn list(&mut self) -> io::Result<VecDeque<Closed>> {
        self.open = None;
        files::create_dir(&self.dir)?;
        let describe = |number| {
            let file = fs::symlink_metadata(files::numbered_path(&self.dir, number, EXTENSION)).ok()?;
            Some(Closed { number, bytes: file.len(), modified: file.modified().ok()? })
        };
        Ok(files::numbered(&self.dir, EXTENSION)?.into_iter().filter_map(describe).collect())
    }

    /// Makes room for one more file, after one of `written` bytes. Tells whether the disk was what limited it.
    fn remove_oldest(&self, closed: &mut VecDeque<Closed>, written: u64) -> io::Result<bool> {
        let charge = |file: &Closed| file.bytes.max(SMALLEST_CHARGE);
        let mut used: u64 = closed.iter().map(charge).sum();
        let is_short = files::space(&self.dir)?.free < RESERVE_BYTES;

        let room = self.max_bytes - self.file_bytes();
        let is_limited = is_short && used > ALWAYS_ALLOWED_BYTES;
        let room = if is_limited { room.min(used.saturating_sub(written)) } else { room };
        while let Some(oldest) = closed.front() {
            if used <= room && !oldest.modified.elapsed().is_ok_and(|age| age > self.max_age) {
                break;
            }
            match fs::remove_file(files::numbered_path(&self.dir, oldest.number, EXTENSION)) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => used -= charge(oldest),
            }
            closed.pop_front();
        }
        Ok(is_limited)
    }

    /// Adds a record to the file that was prepared. After a failure the next record starts a new file.
    pub(super) fn append(&mut self, record: &[u8]) -> io::Result<()> {
        let Some(Open { writer, .. }) = &mut self.open else { return Ok(()) };
        let outcome = writer.append(&[record]).and_then(|_| writer.flush());
        if outcome.is_err() {
            self.open = None;
            self.closed = None;
        }
        outcome.map_err(io::Error::other)
    }
}
