//! The database: the tree, and a note of the block that it has reached.

use std::path::Path;

use anyhow::Result;
use redb::{
    Database, Durability, ReadOnlyTable, ReadableDatabase, ReadableTable, TableDefinition, WriteTransaction,
};
use troupe_messages::chain::Height;

use crate::state::{Key, View};
use crate::tree::{Row, Tree};
use crate::{Digest, Error};

const TREE: TableDefinition<'_, Row, Row> = TableDefinition::new("tree");
/// This table is empty while a snapshot is half restored.
const TIP: TableDefinition<'_, (), (Height, [u8; 32])> = TableDefinition::new("tip");
const FORMAT: TableDefinition<'_, (), u32> = TableDefinition::new("format");
const PRESENT_FORMAT: u32 = 1;
const CACHE_BYTES: usize = 128 << 20;

/// The last block, or 0 before the first, and the app hash after it.
#[derive(Clone, Copy)]
pub(crate) struct Tip {
    pub(crate) height: Height,
    pub(crate) app_hash: Digest,
}

pub(crate) struct Store(Database);

/// The state of one commit, which later ones do not disturb.
pub(crate) struct Stored {
    pub(crate) tree: Tree<ReadOnlyTable<Row, Row>>,
    pub(crate) tip: Option<Tip>,
}

/// Changes that no reader sees, and no disk keeps, until they are committed.
pub(crate) struct Update(WriteTransaction);

impl Store {
    pub(crate) fn open(file: &Path) -> Result<Self> {
        let store = Self(Database::builder().set_cache_size(CACHE_BYTES).create(file)?);
        let update = store.update()?;
        let mut formats = update.0.open_table(FORMAT)?;
        let format = formats.get(())?.map_or(PRESENT_FORMAT, |row| row.value());
        anyhow::ensure!(format == PRESENT_FORMAT, "it has format {format}, which needs a later Troupe");
        formats.insert((), format)?;
        drop((formats, update.0.open_table(TREE)?, update.0.open_table(TIP)?));
        update.commit(true).map(|()| store)
    }

    pub(crate) fn read(&self) -> Result<Stored> {
        let transaction = self.0.begin_read()?;
        let tip = transaction.open_table(TIP)?.get(())?.map(|row| row.value());
        let tip = tip.map(|(height, hash)| Tip { height, app_hash: Digest(hash) });
        Ok(Stored { tree: Tree(transaction.open_table(TREE)?), tip })
    }

    /// Waits until no other update is open.
    pub(crate) fn update(&self) -> Result<Update> {
        Ok(Update(self.0.begin_write()?))
    }
}

impl View for Stored {
    fn get(&self, key: &Key) -> crate::refusal::Result<Option<Vec<u8>>> {
        self.tip.map_or(Ok(None), |_| self.tree.value(key.hash()).map_err(Error::failed))
    }
}

impl Update {
    pub(crate) fn wipe(&self) -> Result<()> {
        self.0.delete_table(TREE)?;
        self.0.open_table(TREE)?;
        self.0.open_table(TIP)?.remove(())?;
        Ok(())
    }

    /// Writes `entries`, and returns the tree's new root hash.
    pub(crate) fn put(&self, entries: impl IntoIterator<Item = (Digest, Vec<u8>)>) -> Result<Digest> {
        Tree(self.0.open_table(TREE)?).put(entries)
    }

    pub(crate) fn set_tip(&self, tip: Tip) -> Result<()> {
        self.0.open_table(TIP)?.insert((), (tip.height, tip.app_hash.0))?;
        Ok(())
    }

    pub(crate) fn commit(mut self, is_durable: bool) -> Result<()> {
        if is_durable {
            self.0.set_quick_repair(true);
        } else {
            self.0.set_durability(Durability::None)?;
        }
        Ok(self.0.commit()?)
    }
}
