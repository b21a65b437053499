//! Append-only files of checksummed records, used by the store and the write-ahead log.
//!
//! A record is a 24-byte header and a payload. The header holds, little-endian: the payload's length
//! (4 bytes), how much of the file was synced when the record was written (8), the start of the
//! payload's blake3 hash (8), and the start of the blake3 hash of the record's offset and those
//! fields (4). The synced length tells a torn tail from damage: a bad record is damage when a later
//! one says that it had reached the disk. So that the last ones have a later one too, a file that is
//! closed in order ends with an empty record, which readers pass over. A file that is still being
//! written may end in zeros, which read as a torn tail.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use bytes::Bytes;

use troupe_os::appender::Appender;
use troupe_os::disk::{Step, announce};
use troupe_os::files;

use crate::buffers;

const HEADER_BYTES: usize = 24;
/// Smaller writes are gathered up to this size; larger ones go straight to the file.
const BUFFER_BYTES: usize = 256 * 1024;

/// Why a record file cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RecordError {
    /// The operating system refused.
    #[error("{path}: {error}")]
    Io {
        /// The file.
        path: PathBuf,
        /// The refusal.
        error: io::Error,
    },
    /// A record that had reached the disk no longer matches its checksum.
    #[error("{path} is damaged at offset {offset}")]
    Damaged {
        /// The file.
        path: PathBuf,
        /// Where the bad record starts.
        offset: u64,
    },
}

impl RecordError {
    /// Names the file in an I/O error.
    pub fn at(path: &Path) -> impl Fn(io::Error) -> Self {
        move |error| Self::Io { path: path.to_owned(), error }
    }
}

struct Header {
    length: u32,
    synced: u64,
    checksum: [u8; 8],
}

fn checksum<const N: usize>(pieces: &[&[u8]]) -> [u8; N] {
    let mut hasher = blake3::Hasher::new();
    for piece in pieces {
        hasher.update(piece);
    }
    let mut sum = [0; N];
    hasher.finalize_xof().fill(&mut sum);
    sum
}

impl Header {
    fn encode(&self, offset: u64) -> [u8; HEADER_BYTES] {
        let mut bytes = [0; HEADER_BYTES];
        bytes[..4].copy_from_slice(&self.length.to_le_bytes());
        bytes[4..12].copy_from_slice(&self.synced.to_le_bytes());
        bytes[12..20].copy_from_slice(&self.checksum);
        let own: [u8; 4] = checksum(&[&offset.to_le_bytes(), &bytes[..20]]);
        bytes[20..].copy_from_slice(&own);
        bytes
    }

    fn decode(bytes: &[u8], offset: u64) -> Option<Self> {
        let (length, rest) = bytes.split_first_chunk()?;
        let (synced, rest) = rest.split_first_chunk()?;
        let header = Self {
            length: u32::from_le_bytes(*length),
            synced: u64::from_le_bytes(*synced),
            checksum: *rest.first_chunk()?,
        };
        // A header of zeros is rejected without hashing.
        let is_possible = header.synced <= offset && (header.length, header.checksum) != (0, [0; 8]);
        (is_possible && bytes.get(..HEADER_BYTES)? == header.encode(offset)).then_some(header)
    }

    fn record_bytes(&self) -> u64 {
        HEADER_BYTES as u64 + u64::from(self.length)
    }
}

/// Reads the records of one file, at any offset and from any thread.
#[derive(Debug)]
pub struct RecordReader {
    file: File,
    path: PathBuf,
}

impl RecordReader {
    /// Opens an existing file.
    pub fn open(path: &Path) -> Result<Self, RecordError> {
        Ok(Self { file: File::open(path).map_err(RecordError::at(path))?, path: path.to_owned() })
    }

    /// The payload of the record that starts at `offset`.
    pub fn read(&self, offset: u64) -> Result<Bytes, RecordError> {
        self.try_read(offset)?.ok_or_else(|| self.damage(offset))
    }

    /// The offset after the record that starts at `offset`.
    pub fn end_of(&self, offset: u64) -> Result<u64, RecordError> {
        Ok(offset + (HEADER_BYTES + self.read(offset)?.len()) as u64)
    }

    /// Visits each whole record from `offset` on, and gives the offset where they end. What follows
    /// that, if anything, is a torn tail.
    pub fn scan<E: From<RecordError>>(
        &self,
        mut offset: u64,
        mut visit: impl FnMut(u64, Bytes) -> Result<(), E>,
    ) -> Result<u64, E> {
        while let Some(payload) = self.read_unless_torn(offset)? {
            let next = offset + (HEADER_BYTES + payload.len()) as u64;
            if !payload.is_empty() {
                visit(offset, payload)?;
            }
            offset = next;
        }
        Ok(offset)
    }

    /// The payload at `offset`, or `None` where the whole records end.
    fn read_unless_torn(&self, offset: u64) -> Result<Option<Bytes>, RecordError> {
        if let Some(payload) = self.try_read(offset)? {
            return Ok(Some(payload));
        }
        let length = self.length()?;
        if offset > length {
            return Err(self.damage(length));
        }
        // If a node is writing the file, this record and later ones may have come since the first try.
        self.was_synced(offset, length)?.then(|| self.read(offset)).transpose()
    }

    /// Like [`RecordReader::scan`], for a file that was synced in full, where any tail is damage.
    pub fn scan_sealed<E: From<RecordError>>(
        &self,
        offset: u64,
        visit: impl FnMut(u64, Bytes) -> Result<(), E>,
    ) -> Result<(), E> {
        let end = self.scan(offset, visit)?;
        if end == self.length()? { Ok(()) } else { Err(self.damage(end).into()) }
    }

    fn length(&self) -> Result<u64, RecordError> {
        Ok(self.file.metadata().map_err(RecordError::at(&self.path))?.len())
    }

    fn damage(&self, offset: u64) -> RecordError {
        RecordError::Damaged { path: self.path.clone(), offset }
    }

    fn bytes_at(&self, offset: u64, length: usize) -> Result<Option<Vec<u8>>, RecordError> {
        let mut bytes = buffers::take(length);
        bytes.resize(length, 0);
        match self.file.read_exact_at(&mut bytes, offset) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(None),
            read => read.map(|()| Some(bytes)).map_err(RecordError::at(&self.path)),
        }
    }

    fn try_read(&self, offset: u64) -> Result<Option<Bytes>, RecordError> {
        let header = self.bytes_at(offset, HEADER_BYTES)?.and_then(|bytes| Header::decode(&bytes, offset));
        let Some(header) = header else { return Ok(None) };
        let payload = self.bytes_at(offset + HEADER_BYTES as u64, header.length as usize)?;
        Ok(payload.filter(|payload| checksum(&[payload]) == header.checksum).map(buffers::share))
    }

    /// Whether any header after the bad record at `bad` says that it had been synced.
    fn was_synced(&self, bad: u64, length: u64) -> Result<bool, RecordError> {
        let tail = self.bytes_at(bad, (length - bad) as usize)?.unwrap_or_default();
        let mut at = 0;
        while let Some(rest) = tail.get(at as usize..) {
            match Header::decode(rest, bad + at) {
                Some(header) if header.synced > bad => return Ok(true),
                Some(header) => at += header.record_bytes(),
                None => at += 1,
            }
        }
        Ok(false)
    }
}

/// The contents of a file that a node may be writing. A plain copy could have zeros where a record was yet to come,
/// and later records behind them, which would read as damage. A file that is damaged is copied whole.
pub fn read_while_written(path: &Path) -> io::Result<Vec<u8>> {
    let end = RecordReader::open(path).and_then(|file| file.scan(0, |_, _| Ok(())));
    let mut contents = std::fs::read(path)?;
    contents.truncate(end.map_or(usize::MAX, |end| end as usize));
    Ok(contents)
}

/// Appends records to one file. After any error it must not be used again.
#[derive(Debug)]
pub struct RecordWriter {
    file: io::BufWriter<Appender>,
    path: PathBuf,
    end: u64,
    synced: u64,
    opened_at: u64,
}

impl RecordWriter {
    /// Opens or creates a file to append at `end`, as found by [`RecordReader::scan`]. Also gives the
    /// size of the torn tail that it cut off, without the zeros at its end.
    pub fn open(path: &Path, end: u64) -> Result<(Self, u64), RecordError> {
        let open = || {
            announce(path, Step::Create)?;
            let mut file =
                OpenOptions::new().read(true).write(true).create(true).truncate(false).open(path)?;
            let mut tail = Vec::new();
            file.seek(SeekFrom::Start(end)).and_then(|_| file.read_to_end(&mut tail))?;
            let torn = tail.iter().rposition(|byte| *byte != 0).map_or(0, |last| last as u64 + 1);
            file.set_len(end)?;
            // What a killed process wrote may still be only in the page cache.
            let mut file = Appender::new(file, path, end);
            file.sync()?;
            files::sync_parent(path)?;
            Ok((file, torn))
        };
        let (file, torn) = open().map_err(RecordError::at(path))?;
        let file = io::BufWriter::with_capacity(BUFFER_BYTES, file);
        Ok((Self { file, path: path.to_owned(), end, synced: end, opened_at: end }, torn))
    }

    /// Makes small syncs faster, by [`Appender::write_zeros_ahead`].
    pub fn with_zeros_ahead(mut self) -> Self {
        self.file.get_mut().write_zeros_ahead();
        self
    }

    /// Makes the file durable and cuts off any zeros, as [`RecordReader::scan_sealed`] requires.
    pub fn seal(&mut self) -> Result<(), RecordError> {
        self.sync()?;
        let file = self.file.get_mut();
        file.truncate(self.end).and_then(|()| file.sync()).map_err(RecordError::at(&self.path))
    }

    /// Appends one record whose payload is `pieces` joined, and gives its offset.
    pub fn append(&mut self, pieces: &[&[u8]]) -> Result<u64, RecordError> {
        let length = u32::try_from(pieces.iter().map(|piece| piece.len()).sum::<usize>())
            .map_err(|_| RecordError::at(&self.path)(io::Error::other("a record of 4 GiB or more")))?;
        let header = Header { length, synced: self.synced, checksum: checksum(pieces) };
        let offset = self.end;
        for piece in std::iter::once(&header.encode(offset).as_slice()).chain(pieces) {
            self.file.write_all(piece).map_err(RecordError::at(&self.path))?;
        }
        self.end += header.record_bytes();
        Ok(offset)
    }

    /// Hands everything appended to the operating system, so that it outlives the process.
    pub fn flush(&mut self) -> Result<(), RecordError> {
        self.file.flush().map_err(RecordError::at(&self.path))
    }

    /// Returns once everything appended is on the disk.
    pub fn sync(&mut self) -> Result<(), RecordError> {
        if self.synced < self.end {
            self.flush()?;
            if let Err(error) = self.file.get_mut().sync() {
                // Linux may now show those pages as written though they never will be, and the next start
                // would build on them.
                let _the_disk_has_failed = self.file.get_mut().truncate(self.synced);
                self.opened_at = u64::MAX;
                return Err(RecordError::at(&self.path)(error));
            }
            self.synced = self.end;
        }
        Ok(())
    }

    /// Lets a later reader tell damage to the last synced records from a torn tail. Nothing depends on it.
    pub fn close(&mut self) {
        if self.synced > self.opened_at {
            let marked = self.append(&[]).and_then(|_| self.flush());
            let _the_disk_may_have_failed = marked.map(|()| self.file.get_mut().truncate(self.end));
        }
    }

    /// Where the records end, counting what is not yet synced.
    pub fn end(&self) -> u64 {
        self.end
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Writes `one` and syncs, then `two` and `three` with one more sync.
    fn sample() -> (tempfile::TempDir, PathBuf, Vec<u8>) {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("records");
        let (mut writer, _) = RecordWriter::open(&path, 0).unwrap();
        writer.append(&[b"o", b"ne"]).unwrap();
        writer.sync().unwrap();
        writer.append(&[b"two"]).unwrap();
        writer.append(&[b"three"]).unwrap();
        writer.sync().unwrap();
        let bytes = std::fs::read(&path).unwrap();
        (dir, path, bytes)
    }

    #[test]
    fn zeros_ahead_are_no_records_and_no_torn_write_and_hide_no_damage() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("records");
        let (mut writer, length) =
            (RecordWriter::open(&path, 0).unwrap().0.with_zeros_ahead(), || path.metadata().unwrap().len());
        let lengths = [b"one", b"two"].map(|payload| {
            writer.append(&[payload]).unwrap();
            writer.sync().unwrap();
            length()
        });
        assert!(lengths[0] == lengths[1] && lengths[0] > writer.end());
        assert_eq!(scan(&path).unwrap(), (vec!["one".into(), "two".into()], writer.end()));

        let (killed, mut bytes) = (dir.path().join("killed"), std::fs::read(&path).unwrap());
        std::fs::write(&killed, &bytes).unwrap();
        assert_eq!(RecordWriter::open(&killed, writer.end()).unwrap().1, 0);
        bytes[..HEADER_BYTES + 3].fill(0);
        std::fs::write(&killed, &bytes).unwrap();
        assert!(matches!(scan(&killed), Err(RecordError::Damaged { offset: 0, .. })));

        writer.seal().unwrap();
        assert_eq!(length(), writer.end());
    }

    fn scan(path: &Path) -> Result<(Vec<Bytes>, u64), RecordError> {
        let mut found = Vec::new();
        let end = RecordReader::open(path)?.scan(0, |_, payload| {
            found.push(payload);
            Ok::<(), RecordError>(())
        })?;
        Ok((found, end))
    }

    #[test]
    fn a_tail_cut_anywhere_keeps_the_whole_records_and_takes_new_ones() {
        let (_dir, path, bytes) = sample();
        for cut in 0..bytes.len() {
            std::fs::write(&path, &bytes[..cut]).unwrap();
            let (found, end) = scan(&path).unwrap();
            assert_eq!(found, ["one", "two"][..(cut / 27).min(2)]);
            let (mut writer, torn) = RecordWriter::open(&path, end).unwrap();
            let zeros = bytes[end as usize..cut].iter().rev().take_while(|byte| **byte == 0).count();
            assert_eq!(torn, (cut - zeros) as u64 - end);
            let offset = writer.append(&[b"new"]).unwrap();
            writer.sync().unwrap();
            assert_eq!(RecordReader::open(&path).unwrap().read(offset).unwrap(), "new");
        }
    }

    #[test]
    fn what_a_failed_sync_covered_is_taken_back() {
        let (dir, path, bytes) = sample();
        let (mut writer, _) = RecordWriter::open(&path, bytes.len() as u64).unwrap();
        let refuse = |_: &Path, step: Step<'_>| match step {
            Step::Sync => Err(io::Error::other("no")),
            _ => Ok(()),
        };
        troupe_os::disk::watch(dir.path(), Some(std::sync::Arc::new(refuse)));
        writer.append(&[b"doomed"]).unwrap();
        assert!(writer.sync().is_err());
        writer.close();
        drop(writer);
        assert_eq!(std::fs::read(&path).unwrap(), bytes);
    }

    #[test]
    fn a_flipped_bit_is_damage_when_a_later_record_saw_it_synced() {
        let (_dir, path, bytes) = sample();
        for at in 0..54 {
            let mut flipped = bytes.clone();
            flipped[at] ^= 0x10;
            std::fs::write(&path, flipped).unwrap();
            if at < 27 {
                assert!(matches!(scan(&path), Err(RecordError::Damaged { offset: 0, .. })), "byte {at}");
            } else {
                assert_eq!(scan(&path).unwrap().1, 27, "a hole in the last batch is a torn tail");
                let sealed =
                    RecordReader::open(&path).unwrap().scan_sealed(0, |_, _| Ok::<(), RecordError>(()));
                assert!(matches!(sealed, Err(RecordError::Damaged { offset: 27, .. })));
            }
        }
    }
}
