//! The tree's two tables, and the checks on what is read from them.

use anyhow::{Context, Result, ensure};
use parking_lot::Mutex;
use redb::{ReadOnlyTable, ReadTransaction, ReadableTable, TableDefinition};

use super::page::{Leaf, Page, Prefix};
use crate::Digest;

pub(super) const PAGES: TableDefinition<'_, &[u8], &[u8]> = TableDefinition::new("pages");
pub(super) const VALUES: TableDefinition<'_, u64, &[u8]> = TableDefinition::new("values");
const RECENT_VALUES: usize = 1024;
const RECENT_VALUE_BYTES: usize = 512;
pub(super) const DAMAGED: &str = "the ledger's file is damaged";

/// The tables as one save left them.
pub(super) struct Saved {
    pages: ReadOnlyTable<&'static [u8], &'static [u8]>,
    pub(super) values: ReadOnlyTable<u64, &'static [u8]>,
    /// Small values that were just read, with their hashes. Every call of a contract reads the same few.
    recent: Mutex<Vec<(Digest, Vec<u8>)>>,
}

impl Saved {
    pub(super) fn open(transaction: &ReadTransaction) -> Result<Self> {
        let (pages, values) = (transaction.open_table(PAGES)?, transaction.open_table(VALUES)?);
        Ok(Self { pages, values, recent: Mutex::new(vec![(Digest::of(&[]), Vec::new()); RECENT_VALUES]) })
    }

    pub(super) fn value(&self, leaf: &Leaf) -> Result<Vec<u8>> {
        let index = leaf.place as usize % RECENT_VALUES;
        if let (hash, value) = &self.recent.lock()[index]
            && *hash == leaf.value_hash
        {
            return Ok(value.clone());
        }
        // redb does not check what it reads, and a wrong place would give another entry's value.
        let row = self.values.get(leaf.place)?.filter(|row| Digest::of(row.value()) == leaf.value_hash);
        let value = row.with_context(|| format!("{DAMAGED}: a value is missing or wrong"))?.value().to_vec();
        if value.len() <= RECENT_VALUE_BYTES {
            let (hash, kept) = &mut self.recent.lock()[index];
            *hash = leaf.value_hash;
            kept.clone_from(&value);
        }
        Ok(value)
    }

    pub(super) fn page(&self, prefix: Prefix) -> Result<Option<Page>> {
        let page: Option<Page> =
            self.pages.get(&prefix.row()[..])?.map(|row| borsh::from_slice(row.value())).transpose()?;
        ensure!(page.as_ref().is_none_or(|page| prefix.fits(page)), "{DAMAGED}: a page is out of order");
        Ok(page)
    }
}
