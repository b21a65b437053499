//! Migrates a file of format 1, which kept every node of the tree and every value in one table.

use anyhow::Result;
use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition};

use super::{FORMAT, PRESENT_FORMAT, TIP, write};
use crate::Digest;
use crate::state::Writes;
use crate::tree::Tree;

const ROWS: TableDefinition<'_, &[u8], &[u8]> = TableDefinition::new("tree");
/// Ends the key of a value's row. That of a node ends in the count of its nibbles, which is at most 64.
const VALUE_MARK: u8 = 0xff;
const BYTES_PER_STEP: usize = 32 << 20;
const BYTES_PER_ENTRY: usize = 200;

/// The old table goes only in the last transaction, so a migration that is interrupted starts again.
pub(super) fn migrate(database: &Database) -> Result<()> {
    tracing::info!("migrating the ledger to format {PRESENT_FORMAT}");
    write(database, Tree::clear)?;
    let set = |writes: Writes| {
        let tree = Tree::open(&database.begin_read()?)?.with(writes)?;
        write(database, |transaction| tree.save(transaction)).map(|()| tree.root_hash())
    };
    let (rows, mut step, mut bytes) = (database.begin_read()?.open_table(ROWS)?, Writes::new(), 0);
    for row in rows.iter()? {
        let (key, value) = row?;
        if let Some((hash, [VALUE_MARK])) = key.value().split_first_chunk() {
            step.insert(Digest(*hash), value.value().into());
            bytes += BYTES_PER_ENTRY + value.value().len();
        }
        if bytes > BYTES_PER_STEP {
            set(std::mem::take(&mut step))?;
            bytes = 0;
            tracing::info!(percent = u32::from(key.value()[0]) * 100 / 256, "migrating the ledger");
        }
    }
    let root = set(step)?;
    drop(rows);
    write(database, |transaction| {
        let tip = transaction.open_table(TIP)?.get(())?.map(|row| row.value());
        anyhow::ensure!(tip.is_none_or(|(_, hash)| hash == root.0), "its entries do not give its app hash");
        transaction.delete_table(ROWS)?;
        transaction.open_table(FORMAT)?.insert((), PRESENT_FORMAT)?;
        Ok(())
    })
}
