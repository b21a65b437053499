//! The Merkle tree of the state: pages in memory, over those that redb holds.
//!
//! A [`Tree`] never changes. An update makes a new one that shares the untouched pages, so readers need no lock, and
//! a block is hashed in one pass. A save writes each changed page once, however many blocks changed it.

mod hashing;
mod page;
mod prove;
mod saved;
#[cfg(test)]
mod tests;
mod unsaved;
mod update;

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result};
use hashing::{AtOnce, Hasher, Summary};
use page::{Leaf, Page, Prefix, Slot};
pub(crate) use prove::Proof;
use redb::{ReadTransaction, ReadableTable, Table, WriteTransaction};
use saved::{DAMAGED, PAGES, Saved, VALUES};
use unsaved::UnsavedValues;

use crate::Digest;

/// Once the pages in memory pass this, the tree is saved and lets go of them.
const RESIDENT_BYTES: usize = 128 << 20;
/// Once the values that are only in memory pass this, the tree is saved.
const UNSAVED_BYTES: usize = 64 << 20;
/// What a page takes in memory beyond its leaves or slots.
const PAGE_OVERHEAD: usize = 32;

#[derive(Clone)]
pub(crate) struct Tree {
    root: Slot,
    saved: Arc<Saved>,
    /// That of the pages that are not saved yet.
    generation: u32,
    next_place: u64,
    /// Of each update since the last save.
    unsaved: Vec<Arc<UnsavedValues>>,
    /// An estimate of the memory under `root`, shared by all trees that share its pages.
    resident_bytes: Arc<AtomicUsize>,
}

impl Tree {
    /// Leaves the tables of an empty tree.
    pub(crate) fn clear(transaction: &WriteTransaction) -> Result<()> {
        transaction.delete_table(PAGES)?;
        transaction.delete_table(VALUES)?;
        drop((transaction.open_table(PAGES)?, transaction.open_table(VALUES)?));
        Ok(())
    }

    /// The tree that was last saved.
    pub(crate) fn open(transaction: &ReadTransaction) -> Result<Self> {
        let saved = Arc::new(Saved::open(transaction)?);
        let next_place = saved.values.last()?.map_or(0, |(place, _)| place.value() + 1);
        let summary = saved.page(Prefix::default())?.map_or(Summary::Empty, |page| match page {
            Page::Bucket(leaves) => AtOnce.of_leaves(&leaves, 0),
            Page::Branch(slots) => AtOnce::of_slots(&slots[..]),
        });
        let (root, resident_bytes) = (Slot { summary, ..Slot::default() }, Arc::default());
        Ok(Self { root, saved, generation: 1, next_place, unsaved: Vec::new(), resident_bytes })
    }

    pub(crate) fn root_hash(&self) -> Digest {
        self.root.summary.hash()
    }

    fn has_too_many_pages(&self) -> bool {
        self.resident_bytes.load(Ordering::Relaxed) > RESIDENT_BYTES
    }

    /// Whether it must be saved to free memory.
    pub(crate) fn is_over_budget(&self) -> bool {
        self.has_too_many_pages()
            || self.unsaved.iter().map(|values| values.size()).sum::<usize>() > UNSAVED_BYTES
    }

    /// The page of a slot that is not empty, without keeping it.
    fn peek<'a>(&self, slot: &'a Slot, prefix: Prefix) -> Result<Cow<'a, Page>> {
        match slot.page.get() {
            Some(page) => Ok(Cow::Borrowed(page)),
            None => self
                .saved
                .page(prefix)?
                .map(Cow::Owned)
                .with_context(|| format!("{DAMAGED}: a page is missing")),
        }
    }

    /// The page of a slot that is not empty, which stays in memory if there is room.
    fn load<'a>(&self, slot: &'a Slot, prefix: Prefix) -> Result<Cow<'a, Page>> {
        match self.peek(slot, prefix)? {
            Cow::Owned(page) if !self.has_too_many_pages() => {
                let bytes = match &page {
                    Page::Bucket(leaves) => size_of_val(&leaves[..]),
                    Page::Branch(slots) => size_of_val(&slots[..]),
                };
                self.resident_bytes.fetch_add(PAGE_OVERHEAD + bytes, Ordering::Relaxed);
                Ok(Cow::Borrowed(slot.page.get_or_init(|| page)))
            }
            loaded => Ok(loaded),
        }
    }

    fn value_of(&self, leaf: &Leaf) -> Result<Vec<u8>> {
        let earlier =
            &self.unsaved[..self.unsaved.partition_point(|values| values.first_place <= leaf.place)];
        let unsaved = earlier.last().and_then(|values| values.get(leaf.place));
        unsaved.map_or_else(|| self.saved.value(leaf), |value| Ok(value.into()))
    }

    pub(crate) fn value(&self, key: Digest) -> Result<Option<Vec<u8>>> {
        self.value_under(&self.root, Prefix::default(), &key)
    }

    fn value_under(&self, slot: &Slot, prefix: Prefix, key: &Digest) -> Result<Option<Vec<u8>>> {
        if slot.summary == Summary::Empty {
            return Ok(None);
        }
        match &*self.load(slot, prefix)? {
            Page::Branch(slots) => {
                let next = prefix.slot_of(key);
                self.value_under(&slots[next], prefix.child(next), key)
            }
            Page::Bucket(leaves) => {
                let found = leaves.binary_search_by(|leaf| leaf.key.cmp(key)).ok();
                found.map(|at| self.value_of(&leaves[at])).transpose()
            }
        }
    }

    /// Shows every entry, in the order of the keys.
    pub(crate) fn visit(&self, mut each: impl FnMut(Digest, Vec<u8>) -> Result<()>) -> Result<()> {
        let mut waiting = vec![(self.root.clone(), Prefix::default())];
        while let Some((slot, prefix)) = waiting.pop() {
            if slot.summary == Summary::Empty {
                continue;
            }
            match &*self.peek(&slot, prefix)? {
                Page::Branch(slots) => waiting.extend(
                    slots.iter().enumerate().rev().map(|(at, slot)| (slot.clone(), prefix.child(at))),
                ),
                Page::Bucket(leaves) => {
                    leaves.iter().try_for_each(|leaf| each(leaf.key, self.value_of(leaf)?))?;
                }
            }
        }
        Ok(())
    }

    /// Writes what has changed since the last save. Once that is committed, call [`Tree::after_save`].
    pub(crate) fn save(&self, transaction: &WriteTransaction) -> Result<()> {
        self.save_pages(&self.root, Prefix::default(), &mut transaction.open_table(PAGES)?, &mut Vec::new())?;
        let mut values = transaction.open_table(VALUES)?;
        let mut replaced = Vec::from_iter(self.unsaved.iter().flat_map(|update| &update.replaced).copied());
        replaced.sort_unstable();
        let (first_unsaved, mut replaced) =
            (self.unsaved.first().map_or(0, |it| it.first_place), replaced.into_iter().peekable());
        while let Some(place) = replaced.next_if(|place| *place < first_unsaved) {
            values.remove(place)?;
        }
        for (place, value) in self.unsaved.iter().flat_map(|update| update.iter()) {
            if replaced.next_if_eq(&place).is_none() {
                values.insert(place, value)?;
            }
        }
        Ok(())
    }

    fn save_pages(
        &self,
        slot: &Slot,
        prefix: Prefix,
        pages: &mut Table<'_, &[u8], &[u8]>,
        buffer: &mut Vec<u8>,
    ) -> Result<()> {
        let Some(page) = slot.page.get().filter(|_| slot.generation == self.generation) else {
            return Ok(());
        };
        buffer.clear();
        borsh::to_writer(&mut *buffer, page)?;
        pages.insert(&prefix.row()[..], &buffer[..])?;
        if let Page::Branch(slots) = page {
            slots
                .iter()
                .enumerate()
                .try_for_each(|(at, slot)| self.save_pages(slot, prefix.child(at), pages, buffer))?;
        }
        Ok(())
    }

    /// The same tree over the tables that its save left.
    pub(crate) fn after_save(&self, transaction: &ReadTransaction) -> Result<Self> {
        let reopened = Self::open(transaction)?;
        if self.has_too_many_pages() {
            return Ok(reopened);
        }
        let (root, resident_bytes) = (self.root.clone(), Arc::clone(&self.resident_bytes));
        Ok(Self { root, generation: self.generation + 1, resident_bytes, ..reopened })
    }
}
