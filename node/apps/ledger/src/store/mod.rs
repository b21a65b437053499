//! The database: the tree, and a note of the block that it has reached.

mod format_1;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use bytes::Bytes;
use parking_lot::Mutex;
use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition, WriteTransaction};
use troupe_messages::chain::Height;

use crate::state::{Key, View, Writes};
use crate::tree::Tree;
use crate::{Digest, Error};

/// This table is empty while a snapshot is half restored.
const TIP: TableDefinition<'_, (), (Height, [u8; 32])> = TableDefinition::new("tip");
const FORMAT: TableDefinition<'_, (), u32> = TableDefinition::new("format");
const PRESENT_FORMAT: u32 = 2;
const CACHE_BYTES: usize = 64 << 20;

pub(crate) struct Store {
    /// It reads from the database, and so is dropped first.
    current: Mutex<Arc<Stored>>,
    /// It is false after a write that failed, since `current` may then be older than the file.
    has_unsaved_blocks: AtomicBool,
    database: Database,
}

/// The state after one block, which later ones do not disturb.
pub(crate) struct Stored {
    pub(crate) tree: Tree,
    /// The last block, or 0 before the first. There is none while the tree is not a whole state.
    pub(crate) height: Option<Height>,
}

/// A migration failed, which leaves the old format whole.
#[derive(Debug, thiserror::Error)]
#[error("it could not be migrated to format {PRESENT_FORMAT}, and is as it was: {0}")]
pub(crate) struct Unmigrated(anyhow::Error);

fn write(database: &Database, change: impl FnOnce(&WriteTransaction) -> Result<()>) -> Result<()> {
    let mut transaction = database.begin_write()?;
    transaction.set_quick_repair(true);
    change(&transaction)?;
    Ok(transaction.commit()?)
}

fn clear(transaction: &WriteTransaction) -> Result<()> {
    transaction.open_table(TIP)?.remove(())?;
    Tree::clear(transaction)
}

fn load(database: &Database) -> Result<Arc<Stored>> {
    let transaction = database.begin_read()?;
    let (tree, tip) =
        (Tree::open(&transaction)?, transaction.open_table(TIP)?.get(())?.map(|row| row.value()));
    anyhow::ensure!(tip.is_none_or(|(_, hash)| hash == tree.root_hash().0), "its tree has a wrong root");
    Ok(Arc::new(Stored { tree, height: tip.map(|(height, _)| height) }))
}

impl Store {
    pub(crate) fn open(file: &Path) -> Result<Self> {
        let (database, mut format) = (Database::builder().set_cache_size(CACHE_BYTES).create(file)?, None);
        write(&database, |transaction| {
            let mut formats = transaction.open_table(FORMAT)?;
            format = formats.get(())?.map(|row| row.value());
            if format.is_none() {
                formats.insert((), PRESENT_FORMAT)?;
                clear(transaction)?;
            }
            Ok(())
        })?;
        match format {
            None | Some(PRESENT_FORMAT) => {}
            Some(1) => format_1::migrate(&database).map_err(|error| anyhow::Error::new(Unmigrated(error)))?,
            Some(later) => anyhow::bail!("it has format {later}, which needs a later Troupe"),
        }
        Ok(Self { current: Mutex::new(load(&database)?), has_unsaved_blocks: false.into(), database })
    }

    pub(crate) fn read(&self) -> Arc<Stored> {
        Arc::clone(&self.current.lock())
    }

    pub(crate) fn wipe(&self) -> Result<()> {
        self.has_unsaved_blocks.store(false, Ordering::Relaxed);
        write(&self.database, clear)?;
        *self.current.lock() = load(&self.database)?;
        Ok(())
    }

    /// Shows readers `next`, which was made from what [`Store::read`] gives now. It reaches the disk with this commit
    /// or a later one, or when the store closes.
    pub(crate) fn commit(&self, mut next: Stored, must_sync: bool) -> Result<()> {
        let must_save = must_sync || next.tree.is_over_budget();
        self.has_unsaved_blocks.store(!must_save, Ordering::Relaxed);
        if must_save {
            self.save(&next)?;
            next.tree = next.tree.after_save(&self.database.begin_read()?)?;
        }
        // Freeing the old pages can take a while, so it happens after the lock is released.
        let _previous = std::mem::replace(&mut *self.current.lock(), Arc::new(next));
        Ok(())
    }

    fn save(&self, stored: &Stored) -> Result<()> {
        write(&self.database, |transaction| {
            if let Some(height) = stored.height {
                transaction.open_table(TIP)?.insert((), (height, stored.tree.root_hash().0))?;
            }
            stored.tree.save(transaction)
        })
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        if *self.has_unsaved_blocks.get_mut()
            && !std::thread::panicking()
            && let Err(error) = self.save(&self.read())
        {
            tracing::warn!(%error, "the ledger could not save its last blocks, which the node will replay");
        }
    }
}

impl Stored {
    pub(crate) fn app_hash(&self) -> Bytes {
        self.tree.root_hash().0.to_vec().into()
    }

    /// The state with `writes` set.
    pub(crate) fn with(&self, writes: Writes, height: Option<Height>) -> Result<Self> {
        Ok(Self { tree: self.tree.with(writes)?, height })
    }
}

impl View for Stored {
    fn entry(&self, _: &Key, hash: Digest) -> crate::refusal::Result<Option<Vec<u8>>> {
        self.height.map_or(Ok(None), |_| self.tree.value(hash).map_err(Error::failed))
    }
}
