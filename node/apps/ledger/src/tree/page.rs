//! The pages of the tree. They only group its nodes for storage, and have no effect on a hash.

use std::sync::{Arc, OnceLock};

use borsh::{BorshDeserialize, BorshSerialize};

use super::hashing::Summary;
use crate::Digest;

pub(super) const FANOUT: usize = 16;
pub(super) const BITS_PER_PAGE: usize = 4;

#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub(super) struct Leaf {
    pub(super) key: Digest,
    pub(super) value_hash: Digest,
    /// The value's key in the table of values. These rise, so that new values are written side by side.
    pub(super) place: u64,
}

/// A link to a page, which is read from the disk when it is first needed.
#[derive(Clone, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Slot {
    pub(super) summary: Summary,
    #[borsh(skip)]
    pub(super) page: OnceLock<Page>,
    /// The number of the save that writes the page, or 0 if the slot was read from the disk.
    #[borsh(skip)]
    pub(super) generation: u32,
}

#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub(super) enum Page {
    /// Every entry under a prefix, in order.
    Bucket(Arc<[Leaf]>),
    /// A page for each next nibble.
    Branch(Arc<[Slot; FANOUT]>),
}

/// Where a page lies: the first nibbles of every key under it.
#[derive(Clone, Copy, Default)]
pub(super) struct Prefix {
    bytes: [u8; 32],
    pub(super) nibbles: usize,
}

pub(super) fn bit(key: &Digest, index: usize) -> bool {
    key.0[index / 8] & (0x80 >> (index % 8)) != 0
}

/// Splits leaves that agree in the bits before `index`.
pub(super) fn split(leaves: &[Leaf], index: usize) -> (&[Leaf], &[Leaf]) {
    leaves.split_at(leaves.partition_point(|leaf| !bit(&leaf.key, index)))
}

impl Prefix {
    fn shift(self) -> usize {
        if self.nibbles.is_multiple_of(2) { 4 } else { 0 }
    }

    /// The slot of this prefix's branch that `key` lies under.
    pub(super) fn slot_of(self, key: &Digest) -> usize {
        usize::from(key.0[self.nibbles / 2] >> self.shift() & 0xf)
    }

    pub(super) fn child(mut self, slot: usize) -> Self {
        self.bytes[self.nibbles / 2] |= (slot as u8) << self.shift();
        Self { nibbles: self.nibbles + 1, ..self }
    }

    /// Whether a page that was read from here can be hashed and searched.
    pub(super) fn fits(self, page: &Page) -> bool {
        let is_under = |leaf: &Leaf| {
            let (whole, half) = (self.nibbles / 2, self.nibbles % 2 == 1);
            leaf.key.0[..whole] == self.bytes[..whole]
                && (!half || leaf.key.0[whole] & 0xf0 == self.bytes[whole])
        };
        match page {
            Page::Bucket(leaves) => {
                leaves.is_sorted_by(|one, next| one.key < next.key) && leaves.iter().all(is_under)
            }
            Page::Branch(_) => self.nibbles < 2 * self.bytes.len(),
        }
    }

    /// Its key in the table of pages.
    pub(super) fn row(self) -> Vec<u8> {
        [&self.bytes[..self.nibbles.div_ceil(2)], &[self.nibbles as u8]].concat()
    }
}
