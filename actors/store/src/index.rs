//! Finds heights and hashes in sealed segments. The open segment is indexed in memory.

use std::ops::Range;
use std::path::{Path, PathBuf};

use redb::{Database, DatabaseError, ReadableDatabase, ReadableTable, Table, TableDefinition};
use troupe_messages::chain::{Hash, Height};
use troupe_messages::store::{Found, StoreError};
use troupe_runtime::Fault;

use crate::segment::{Contents, Entry};
use crate::unwritable;

/// Segment, anchor, body (0 for none), summary, results (0 for none); block hash; and a checksum, since redb
/// verifies its own only in a repair.
type Row = ([u64; 5], [u8; 32], u32);

fn row(height: Height, places: [u64; 5], hash: [u8; 32]) -> Row {
    let numbers = places.iter().chain([&height]);
    (
        places,
        hash,
        numbers.fold(crc32c::crc32c(&hash), |sum, it| crc32c::crc32c_append(sum, &it.to_le_bytes())),
    )
}

const HEIGHTS: TableDefinition<'_, Height, Row> = TableDefinition::new("heights");
const HASHES: TableDefinition<'_, [u8; 32], Height> = TableDefinition::new("hashes");
const CACHE_BYTES: usize = 4 * 1024 * 1024;

pub(crate) struct Index {
    database: Database,
    path: PathBuf,
}

impl Index {
    /// Opens the index, starting a new one if it is damaged.
    pub(crate) fn open(path: &Path) -> Result<Self, Fault> {
        let create = || Database::builder().set_cache_size(CACHE_BYTES).create(path);
        let failed = |error: &dyn std::fmt::Display| unwritable(format!("{}: {error}", path.display()));
        let database = match create() {
            Ok(database) => database,
            Err(DatabaseError::DatabaseAlreadyOpen) => {
                return Err(Fault::Unavailable(format!("{} is still being read", path.display())));
            }
            Err(error) => {
                tracing::warn!(file = %path.display(), %error, "rebuilding the block index");
                std::fs::remove_file(path).map_err(|_| failed(&error))?;
                create().map_err(|error| failed(&error))?
            }
        };
        let index = Self { database, path: path.to_owned() };
        index.add(0, &[])?;
        Ok(index)
    }

    pub(crate) fn add_segment(&self, contents: &Contents) -> Result<(), Fault> {
        self.add(contents.first_height, &contents.entries)
    }

    pub(crate) fn add(&self, first_height: Height, entries: &[Entry]) -> Result<(), Fault> {
        self.write(|heights, hashes| {
            for (height, entry) in (first_height..).zip(entries) {
                let (body, results) = (entry.body.unwrap_or(0), entry.results.unwrap_or(0));
                heights.insert(
                    height,
                    row(height, [entry.segment, entry.anchor, body, entry.summary, results], entry.hash.0),
                )?;
                hashes.insert(entry.hash.0, height)?;
            }
            Ok(())
        })
    }

    /// Forgets the heights outside `kept`.
    pub(crate) fn keep(&self, kept: Range<Height>) -> Result<(), Fault> {
        self.write(|heights, hashes| {
            for range in [0..kept.start, kept.end.max(kept.start)..Height::MAX] {
                for row in heights.extract_if(range, |_, _| true)? {
                    hashes.remove(row?.1.value().1)?;
                }
            }
            Ok(())
        })
    }

    fn write(
        &self,
        change: impl FnOnce(
            &mut Table<'_, Height, Row>,
            &mut Table<'_, [u8; 32], Height>,
        ) -> Result<(), redb::Error>,
    ) -> Result<(), Fault> {
        let write = || -> Result<(), redb::Error> {
            let mut transaction = self.database.begin_write()?;
            transaction.set_quick_repair(true);
            change(&mut transaction.open_table(HEIGHTS)?, &mut transaction.open_table(HASHES)?)?;
            Ok(transaction.commit()?)
        };
        write().map_err(|error| unwritable(format!("{}: {error}", self.path.display())))
    }

    pub(crate) fn entry(&self, height: Height) -> Found<Entry> {
        let found = self.look_up(|| {
            match self.database.begin_read()?.open_table(HEIGHTS)?.get(height)?.map(|row| row.value()) {
                Some(found) if found != row(height, found.0, found.1) => {
                    Err(redb::Error::Corrupted(format!("the row of height {height}")))
                }
                found => Ok(found),
            }
        })?;
        Ok(found.map(|([segment, anchor, body, summary, results], hash, _)| Entry {
            segment,
            anchor,
            body: (body != 0).then_some(body),
            summary,
            results: (results != 0).then_some(results),
            hash: Hash(hash),
        }))
    }

    pub(crate) fn height_of(&self, hash: Hash) -> Found<Height> {
        self.look_up(|| {
            Ok(self.database.begin_read()?.open_table(HASHES)?.get(hash.0)?.map(|row| row.value()))
        })
    }

    fn look_up<T>(&self, read: impl FnOnce() -> Result<Option<T>, redb::Error>) -> Found<T> {
        read().map_err(|error| {
            StoreError(format!("{}: {error} (this file is rebuilt if you delete it)", self.path.display()))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flipped_row_is_not_believed() {
        let dir = tempfile::tempdir().unwrap();
        let (path, hash) = (dir.path().join("index.redb"), Hash([7; 32]));
        let entry =
            Entry { segment: 0x0102_0304_0506, anchor: 0, body: None, summary: 9, results: None, hash };
        Index::open(&path).unwrap().add(5, &[entry]).unwrap();
        let mut bytes = std::fs::read(&path).unwrap();
        let at = bytes.windows(8).position(|bytes| bytes == entry.segment.to_le_bytes()).unwrap();
        bytes[at] ^= 1;
        std::fs::write(&path, bytes).unwrap();
        let refusal = Index::open(&path).unwrap().entry(5).err().unwrap().to_string();
        assert!(refusal.contains("index.redb") && refusal.contains("rebuilt if you delete it"), "{refusal}");
    }
}
