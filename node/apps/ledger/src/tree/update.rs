//! Sets many entries in one pass down the tree, so that each page is copied and hashed once.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use anyhow::Result;
use troupe_proto::blake3_lanes;

use super::hashing::{Batch, Hasher, Promised, Summary};
use super::page::{BITS_PER_PAGE, FANOUT, Leaf, Page, Prefix, Slot};
use super::unsaved::UnsavedValues;
use super::{PAGE_OVERHEAD, Tree};
use crate::Digest;
use crate::state::Writes;

/// A larger bucket becomes a branch. A change hashes its whole bucket again.
const BUCKET_LEAVES: usize = 24;
/// The hashes of so many entries are worked out together, which keeps them in the processor's cache. The entries are
/// sorted, so two steps share only one path.
const LEAVES_PER_STEP: usize = 256;

/// A changed page, whose hash is not known yet.
struct Unhashed {
    page: Page,
    summary: Summary<Promised>,
    /// Of a branch, by their slots.
    changed: Vec<(usize, Unhashed)>,
}

struct Step<'a> {
    tree: &'a Tree,
    batch: Batch,
    replaced: &'a mut Vec<u64>,
    added_bytes: usize,
}

impl Tree {
    /// This tree with `writes` set.
    pub(crate) fn with(&self, writes: Writes) -> Result<Self> {
        let values = Vec::from_iter(writes.values().map(Vec::as_slice));
        let leaf = |((key, hash), place): ((&Digest, [u8; 32]), u64)| Leaf {
            key: *key,
            value_hash: Digest(hash),
            place,
        };
        let leaves = Vec::from_iter(
            writes.keys().zip(blake3_lanes::of_each(&values)).zip(self.next_place..).map(leaf),
        );
        let (mut next, mut replaced) = (self.clone(), Vec::new());
        for leaves in leaves.chunks(LEAVES_PER_STEP) {
            let mut step =
                Step { tree: &next, batch: Batch::default(), replaced: &mut replaced, added_bytes: 0 };
            let root = step.set(&next.root, Prefix::default(), leaves)?;
            self.resident_bytes.fetch_add(step.added_bytes, Ordering::Relaxed);
            next.root = root.into_slot(&step.batch.finish(), self.generation);
        }
        next.unsaved.push(Arc::new(UnsavedValues::new(self.next_place, &values, replaced)));
        Ok(Self { next_place: self.next_place + leaves.len() as u64, ..next })
    }
}

impl Unhashed {
    fn into_slot(mut self, hashes: &[Digest], generation: u32) -> Slot {
        if let Page::Branch(slots) = &mut self.page {
            let slots = Arc::make_mut(slots);
            self.changed.into_iter().for_each(|(at, page)| slots[at] = page.into_slot(hashes, generation));
        }
        Slot {
            summary: self.summary.map(|promised| hashes[promised.place as usize]),
            page: self.page.into(),
            generation,
        }
    }
}

impl Step<'_> {
    fn set(&mut self, slot: &Slot, prefix: Prefix, leaves: &[Leaf]) -> Result<Unhashed> {
        if slot.summary == Summary::Empty {
            self.added_bytes += PAGE_OVERHEAD + size_of_val(leaves);
            return self.bucket_or_branch(leaves, prefix);
        }
        match &*self.tree.load(slot, prefix)? {
            Page::Branch(slots) => self.branch(slots, prefix, leaves),
            Page::Bucket(present) => {
                let merged = self.merge(present, leaves);
                self.added_bytes += size_of_val(&merged[present.len()..]);
                self.bucket_or_branch(&merged, prefix)
            }
        }
    }

    fn bucket_or_branch(&mut self, leaves: &[Leaf], prefix: Prefix) -> Result<Unhashed> {
        if leaves.len() > BUCKET_LEAVES {
            self.added_bytes += FANOUT * size_of::<Slot>();
            return self.branch(&Default::default(), prefix, leaves);
        }
        let summary = self.batch.of_leaves(leaves, BITS_PER_PAGE * prefix.nibbles);
        Ok(Unhashed { page: Page::Bucket(leaves.into()), summary, changed: Vec::new() })
    }

    fn branch(&mut self, slots: &[Slot; FANOUT], prefix: Prefix, mut leaves: &[Leaf]) -> Result<Unhashed> {
        let (mut kept, mut summaries, mut changed) =
            (<[Slot; FANOUT]>::default(), [Summary::Empty; FANOUT], Vec::new());
        // Sharing the untouched pages comes first, so that the processor fetches their counters together.
        let mut own: [&[Leaf]; FANOUT] = Default::default();
        for (at, slot) in slots.iter().enumerate() {
            (own[at], leaves) =
                leaves.split_at(leaves.partition_point(|leaf| prefix.slot_of(&leaf.key) == at));
            if own[at].is_empty() && slot.summary != Summary::Empty {
                summaries[at] = slot.summary.map(|hash| self.batch.known(hash));
                kept[at] = slot.clone();
            }
        }
        for (at, leaves) in own.into_iter().enumerate().filter(|(_, leaves)| !leaves.is_empty()) {
            let page = self.set(&slots[at], prefix.child(at), leaves)?;
            summaries[at] = page.summary;
            changed.push((at, page));
        }
        Ok(Unhashed {
            page: Page::Branch(Arc::new(kept)),
            summary: self.batch.of_subtrees(&summaries, |it| *it),
            changed,
        })
    }

    fn merge(&mut self, present: &[Leaf], new: &[Leaf]) -> Vec<Leaf> {
        let (mut merged, mut present) =
            (Vec::with_capacity(present.len() + new.len()), present.iter().peekable());
        for leaf in new {
            merged.extend(std::iter::from_fn(|| present.next_if(|old| old.key < leaf.key)));
            self.replaced.extend(present.next_if(|old| old.key == leaf.key).map(|old| old.place));
            merged.push(*leaf);
        }
        merged.extend(present);
        merged
    }
}
