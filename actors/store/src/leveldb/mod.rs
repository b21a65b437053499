//! LevelDB's files, as goleveldb writes them.
//!
//! The crates for this format recover and compact a database when they open or read it. An operator's
//! only copy of a chain must stay as it is, so this reads without writing, and adds keys as one new
//! journal, which goleveldb takes in when it next opens the database.

#[cfg(feature = "fuzzing")]
pub(crate) mod fuzzing;
mod journal;
mod manifest;
mod table;

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::fs::File;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use bytes::Bytes;
pub(crate) use journal::Batch;
use journal::{JournalReader, JournalWriter};
use manifest::Manifest;
use table::Table;
use troupe_os::files;

use crate::CometError;

const OPEN_TABLES: usize = 128;

/// A key's value, or `None` for its deletion, and the sequence number of that write.
type Version = (u64, Option<Bytes>);

fn damaged(path: &Path, offset: u64) -> CometError {
    CometError(format!(
        "{} is damaged at offset {offset}. Restore it from a backup, or sync from peers instead",
        path.display()
    ))
}

fn failed<E: Display>(path: &Path) -> impl Fn(E) -> CometError {
    move |error| {
        CometError(format!("{}: {error}. Check the file, its permissions and the free space", path.display()))
    }
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    prost::encoding::decode_varint(bytes).ok()
}

/// Takes bytes that follow their length.
fn sized<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(varint(bytes)?).ok()?;
    bytes.split_off(..length)
}

fn checksum(pieces: [&[u8]; 2]) -> u32 {
    pieces.into_iter().fold(0, crc32c::crc32c_append).rotate_right(15).wrapping_add(0xa282_ead8)
}

/// A database that no program has open. One that does not exist is empty.
pub(crate) struct LevelDb {
    dir: PathBuf,
    manifest: Manifest,
    /// For each key written since the last table: its journal, and its batch's offset there.
    recent: BTreeMap<Vec<u8>, (u64, u64)>,
    next_sequence: u64,
    tables: RefCell<HashMap<u64, Rc<Table>>>,
}

impl LevelDb {
    pub(crate) fn open(dir: PathBuf) -> Result<Self, CometError> {
        Self::open_for(dir, &[])
    }

    /// Opens it to read only keys with this prefix, so that the others in its journals take no memory.
    pub(crate) fn open_for(dir: PathBuf, prefix: &[u8]) -> Result<Self, CometError> {
        let exists = dir.join("CURRENT").try_exists().map_err(failed(&dir))?;
        let manifest = if exists { Manifest::read(&dir)? } else { Manifest::default() };
        let mut recent = BTreeMap::new();
        let mut next_sequence = manifest.last_sequence.saturating_add(1);
        let journals = if exists { files::numbered(&dir, "log").map_err(failed(&dir))? } else { Vec::new() };
        for number in journals.into_iter().filter(|number| manifest.is_live(*number)) {
            let path = numbered(&dir, number, "log");
            let mut journal = JournalReader::open(&path, 0)?;
            while let Some((offset, batch)) = journal.next_record()? {
                for (key, (sequence, _)) in journal::writes(&batch).ok_or_else(|| damaged(&path, offset))? {
                    if key.starts_with(prefix) {
                        recent.insert(key.to_vec(), (number, offset));
                    }
                    next_sequence = next_sequence.max(sequence.saturating_add(1));
                }
            }
        }
        Ok(Self { dir, manifest, recent, next_sequence, tables: RefCell::default() })
    }

    pub(crate) fn dir(&self) -> &Path {
        &self.dir
    }

    pub(crate) fn get(&self, key: &(impl AsRef<[u8]> + ?Sized)) -> Result<Option<Bytes>, CometError> {
        Ok(self.range(key.as_ref()..=key.as_ref())?.pop())
    }

    /// The values of these keys, in key order.
    pub(crate) fn range(&self, keys: RangeInclusive<&[u8]>) -> Result<Vec<Bytes>, CometError> {
        let mut newest = BTreeMap::<Vec<u8>, Version>::new();
        let mut note = |key: &[u8], version: Version| {
            if keys.contains(&key) && newest.get(key).is_none_or(|known| known.0 < version.0) {
                newest.insert(key.to_vec(), version);
            }
        };
        for (_, &(number, offset)) in self.recent.range(keys.start().to_vec()..=keys.end().to_vec()) {
            let path = numbered(&self.dir, number, "log");
            let batch = JournalReader::open(&path, offset)?.next_record()?.unwrap_or_default().1;
            let writes = journal::writes(&batch).ok_or_else(|| damaged(&path, offset))?;
            writes.into_iter().for_each(|(key, version)| note(key, version));
        }
        for number in self.manifest.tables_with(&keys) {
            self.table(number)?.visit(&keys, &mut note)?;
        }
        Ok(newest.into_values().filter_map(|(_, value)| value).collect())
    }

    fn table(&self, number: u64) -> Result<Rc<Table>, CometError> {
        let mut tables = self.tables.borrow_mut();
        if let Some(table) = tables.get(&number) {
            return Ok(Rc::clone(table));
        }
        if tables.len() >= OPEN_TABLES {
            tables.clear();
        }
        let old_name = Some(numbered(&self.dir, number, "sst")).filter(|path| path.exists());
        let table = Rc::new(Table::open(old_name.unwrap_or_else(|| numbered(&self.dir, number, "ldb")))?);
        Ok(Rc::clone(tables.entry(number).or_insert(table)))
    }

    /// Starts a set of writes, none of which shows until [`Addition::finish`].
    pub(crate) fn add(&self) -> Result<Addition, CometError> {
        let dir = &self.dir;
        files::create_dir(dir).map_err(failed(dir))?;
        if !dir.join("CURRENT").exists() {
            Manifest::create(dir)?;
        }
        let mut number = self.manifest.next_file;
        for extension in ["log", "ldb", "sst", "tmp"] {
            number = number.max(files::numbered(dir, extension).map_err(failed(dir))?.pop().unwrap_or(0));
        }
        let draft = dir.join("troupe-export.draft");
        let journal = JournalWriter::new(File::create(&draft).map_err(failed(&draft))?);
        let path = numbered(dir, number.saturating_add(1), "log");
        Ok(Addition { journal, draft, path, sequence: self.next_sequence })
    }
}

fn numbered(dir: &Path, number: u64, extension: &str) -> PathBuf {
    dir.join(format!("{number:06}.{extension}"))
}

pub(crate) struct Addition {
    journal: JournalWriter,
    draft: PathBuf,
    path: PathBuf,
    sequence: u64,
}

impl Addition {
    pub(crate) fn write(&mut self, batch: Batch) -> Result<(), CometError> {
        let count = batch.count();
        self.journal.append(&batch.encode(self.sequence)).map_err(failed(&self.draft))?;
        self.sequence += u64::from(count);
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<(), CometError> {
        self.journal.sync().and_then(|()| files::rename(&self.draft, &self.path)).map_err(failed(&self.path))
    }
}
