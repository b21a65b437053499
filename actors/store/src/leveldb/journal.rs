//! Journals: records cut into fragments that fit blocks of 32 KiB. A manifest is one too.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use bytes::Bytes;

use super::{Version, checksum, damaged, failed, sized};
use crate::CometError;

const BLOCK_BYTES: u64 = 32 * 1024;
/// A checksum, a length and a kind.
const HEADER_BYTES: u64 = 7;
const WHOLE: u8 = 1;
const FIRST: u8 = 2;
const MIDDLE: u8 = 3;
const LAST: u8 = 4;

fn room(offset: u64) -> u64 {
    BLOCK_BYTES - offset % BLOCK_BYTES
}

pub(super) struct JournalReader {
    file: BufReader<File>,
    path: PathBuf,
    offset: u64,
}

impl JournalReader {
    pub(super) fn open(path: &Path, offset: u64) -> Result<Self, CometError> {
        let mut file = File::open(path).map_err(failed(path))?;
        file.seek(SeekFrom::Start(offset)).map_err(failed(path))?;
        Ok(Self { file: BufReader::new(file), path: path.to_owned(), offset })
    }

    /// The next record and its offset. A record cut off by the end of the file was never acknowledged, and is
    /// ignored.
    pub(super) fn next_record(&mut self) -> Result<Option<(u64, Bytes)>, CometError> {
        let start = self.offset;
        let mut record = Vec::new();
        let mut is_begun = false;
        loop {
            if room(self.offset) < HEADER_BYTES && self.take(room(self.offset))?.is_none() {
                return Ok(None);
            }
            let at = self.offset;
            let Some([a, b, c, d, low, high, kind]) =
                self.take(HEADER_BYTES)?.and_then(|header| <[u8; 7]>::try_from(header).ok())
            else {
                return Ok(None);
            };
            let length = u64::from(u16::from_le_bytes([low, high]));
            if HEADER_BYTES + length > room(at) {
                return self.bad_fragment(at);
            }
            let Some(fragment) = self.take(length)? else { return Ok(None) };
            let is_in_order =
                if is_begun { matches!(kind, MIDDLE | LAST) } else { matches!(kind, WHOLE | FIRST) };
            if !is_in_order || checksum([&[kind], &fragment]) != u32::from_le_bytes([a, b, c, d]) {
                return self.bad_fragment(at);
            }
            record.extend(fragment);
            if matches!(kind, WHOLE | LAST) {
                return Ok(Some((start, record.into())));
            }
            is_begun = true;
        }
    }

    /// A power cut can leave zeros at the end. Anything else after a bad fragment would be lost data.
    fn bad_fragment<T>(&mut self, at: u64) -> Result<Option<T>, CometError> {
        for byte in self.file.by_ref().bytes() {
            if byte.map_err(failed(&self.path))? != 0 {
                return Err(damaged(&self.path, at));
            }
        }
        Ok(None)
    }

    fn take(&mut self, length: u64) -> Result<Option<Vec<u8>>, CometError> {
        let mut bytes = Vec::with_capacity(length as usize);
        self.offset +=
            self.file.by_ref().take(length).read_to_end(&mut bytes).map_err(failed(&self.path))? as u64;
        Ok((bytes.len() as u64 == length).then_some(bytes))
    }
}

pub(super) struct JournalWriter {
    file: BufWriter<File>,
    offset: u64,
}

impl JournalWriter {
    pub(super) fn new(file: File) -> Self {
        Self { file: BufWriter::new(file), offset: 0 }
    }

    pub(super) fn append(&mut self, mut record: &[u8]) -> io::Result<()> {
        let mut is_first = true;
        while is_first || !record.is_empty() {
            if room(self.offset) < HEADER_BYTES {
                self.put(&[0; HEADER_BYTES as usize][..room(self.offset) as usize])?;
            }
            let fragment;
            (fragment, record) =
                record.split_at(record.len().min((room(self.offset) - HEADER_BYTES) as usize));
            let kind = match (std::mem::take(&mut is_first), record.is_empty()) {
                (true, true) => WHOLE,
                (true, false) => FIRST,
                (false, false) => MIDDLE,
                (false, true) => LAST,
            };
            self.put(&checksum([&[kind], fragment]).to_le_bytes())?;
            self.put(&(fragment.len() as u16).to_le_bytes())?;
            self.put(&[kind])?;
            self.put(fragment)?;
        }
        Ok(())
    }

    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.offset += bytes.len() as u64;
        self.file.write_all(bytes)
    }

    pub(super) fn sync(self) -> io::Result<()> {
        self.file.into_inner()?.sync_all()
    }
}

/// The writes in one record of a journal, or `None` if it is malformed.
pub(super) fn writes(batch: &Bytes) -> Option<Vec<(&[u8], Version)>> {
    let (first, rest) = batch.split_first_chunk()?;
    let (count, mut rest) = rest.split_first_chunk()?;
    let mut one = |place: u32| {
        let is_put = *rest.split_off_first()? == 1;
        let key = sized(&mut rest)?;
        let value = if is_put { Some(batch.slice_ref(sized(&mut rest)?)) } else { None };
        Some((key, (u64::from_le_bytes(*first).checked_add(place.into())?, value)))
    };
    (0..u32::from_le_bytes(*count)).map(&mut one).collect()
}

/// Writes that go in one record.
#[derive(Default)]
pub(crate) struct Batch {
    count: u32,
    writes: Vec<u8>,
}

impl Batch {
    pub(crate) fn put(&mut self, key: impl AsRef<[u8]>, value: &[u8]) {
        self.add(1, &[key.as_ref(), value]);
    }

    pub(crate) fn delete(&mut self, key: impl AsRef<[u8]>) {
        self.add(0, &[key.as_ref()]);
    }

    fn add(&mut self, kind: u8, fields: &[&[u8]]) {
        self.count += 1;
        self.writes.push(kind);
        for field in fields {
            prost::encoding::encode_varint(field.len() as u64, &mut self.writes);
            self.writes.extend_from_slice(field);
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub(super) fn count(&self) -> u32 {
        self.count
    }

    pub(super) fn encode(self, sequence: u64) -> Vec<u8> {
        [&sequence.to_le_bytes()[..], &self.count.to_le_bytes(), &self.writes].concat()
    }
}
