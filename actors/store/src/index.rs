//! Finds heights and hashes in sealed segments. The open segment is indexed in memory.

use std::ops::Range;
use std::path::{Path, PathBuf};

use redb::{Database, DatabaseError, ReadableDatabase, ReadableTable, Table, TableDefinition};
use troupe_messages::chain::{Hash, Height};
use troupe_messages::store::{Found, StoreError};
use troupe_runtime::Fault;

use crate::segment::{Contents, Entry};
use crate::unwritable;

/// Segment, anchor, body (0 for none), summary, results (0 for none), and block hash.
type Row = ([u64; 5], [u8; 32]);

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
                    ([entry.segment, entry.anchor, body, entry.summary, results], entry.hash.0),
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
        let row = self.look_up(|| {
            Ok(self.database.begin_read()?.open_table(HEIGHTS)?.get(height)?.map(|row| row.value()))
        })?;
        Ok(row.map(|([segment, anchor, body, summary, results], hash)| Entry {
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
