//! Makes proofs in the format of the `jmt` crate, which verifies them.

use anyhow::Result;
use borsh::BorshSerialize;
use jmt::SimpleHasher;
use jmt::proof::SparseMerkleProof;

use super::Tree;
use super::hashing::{AtOnce, Hasher, Summary};
use super::page::{BITS_PER_PAGE, Leaf, Page, Prefix, Slot, bit, split};
use crate::Digest;

pub(crate) type Proof = SparseMerkleProof<Blake3>;

pub(crate) struct Blake3(blake3::Hasher);

impl SimpleHasher for Blake3 {
    fn new() -> Self {
        Self(blake3::Hasher::new())
    }

    fn update(&mut self, data: &[u8]) {
        self.0.update(data);
    }

    fn finalize(self) -> [u8; 32] {
        self.0.finalize().into()
    }
}

/// Encodes as a [`Proof`] does, which only `jmt` can construct.
#[derive(BorshSerialize)]
pub(crate) struct Path {
    /// The key and the value's hash of the leaf that the path ends at.
    leaf: Option<(Digest, Digest)>,
    /// From the bottom up.
    siblings: Vec<Node>,
}

#[derive(BorshSerialize)]
enum Node {
    Empty,
    Internal { left: Digest, right: Digest },
    Leaf((Digest, Digest)),
}

/// A subtree of the binary tree.
#[derive(Clone, Copy)]
enum Subtree<'a> {
    /// A whole page, at its prefix.
    Page(&'a Slot, Prefix),
    /// Part of the branch at a prefix, from a slot on.
    Slots(&'a [Slot], Prefix, usize),
    /// Part of a bucket, whose keys agree in so many bits.
    Leaves(&'a [Leaf], usize),
}

impl<'a> Subtree<'a> {
    fn of_slots(slots: &'a [Slot], prefix: Prefix, first: usize) -> Self {
        match slots {
            [only] => Self::Page(only, prefix.child(first)),
            _ => Self::Slots(slots, prefix, first),
        }
    }

    fn summary(self) -> Summary {
        match self {
            Self::Page(slot, _) => slot.summary,
            Self::Slots(slots, ..) => AtOnce::of_slots(slots),
            Self::Leaves(leaves, bits) => AtOnce.of_leaves(leaves, bits),
        }
    }
}

impl Tree {
    /// Shows the two halves of a subtree that has more than one entry.
    fn halves<T>(
        &self,
        subtree: Subtree<'_>,
        show: &mut dyn FnMut([Subtree<'_>; 2]) -> Result<T>,
    ) -> Result<T> {
        match subtree {
            Subtree::Page(slot, prefix) => match &*self.load(slot, prefix)? {
                Page::Branch(slots) => self.halves(Subtree::Slots(&slots[..], prefix, 0), show),
                Page::Bucket(leaves) => {
                    self.halves(Subtree::Leaves(leaves, BITS_PER_PAGE * prefix.nibbles), show)
                }
            },
            Subtree::Slots(slots, prefix, first) => {
                let (left, right) = slots.split_at(slots.len() / 2);
                show([
                    Subtree::of_slots(left, prefix, first),
                    Subtree::of_slots(right, prefix, first + left.len()),
                ])
            }
            Subtree::Leaves(leaves, bits) => {
                let (left, right) = split(leaves, bits);
                show([Subtree::Leaves(left, bits + 1), Subtree::Leaves(right, bits + 1)])
            }
        }
    }

    /// The key and the value's hash of a subtree's first entry.
    fn first_leaf(&self, subtree: Subtree<'_>) -> Result<Option<(Digest, Digest)>> {
        match subtree {
            Subtree::Page(slot, _) if slot.summary == Summary::Empty => Ok(None),
            Subtree::Page(slot, prefix) => match &*self.load(slot, prefix)? {
                Page::Branch(slots) => self.first_leaf(Subtree::Slots(&slots[..], prefix, 0)),
                Page::Bucket(leaves) => self.first_leaf(Subtree::Leaves(leaves, 0)),
            },
            Subtree::Slots(slots, prefix, first) => {
                let taken = slots.iter().position(|slot| slot.summary != Summary::Empty);
                taken.map_or(Ok(None), |at| {
                    self.first_leaf(Subtree::Page(&slots[at], prefix.child(first + at)))
                })
            }
            Subtree::Leaves(leaves, _) => Ok(leaves.first().map(|leaf| (leaf.key, leaf.value_hash))),
        }
    }

    fn node(&self, subtree: Subtree<'_>) -> Result<Node> {
        if !matches!(subtree.summary(), Summary::Internal(_)) {
            return Ok(self.first_leaf(subtree)?.map_or(Node::Empty, Node::Leaf));
        }
        self.halves(subtree, &mut |halves| {
            let [left, right] = halves.map(|half| half.summary().hash());
            Ok(Node::Internal { left, right })
        })
    }

    fn path(&self, subtree: Subtree<'_>, key: &Digest, bits: usize) -> Result<Path> {
        if !matches!(subtree.summary(), Summary::Internal(_)) {
            return Ok(Path { leaf: self.first_leaf(subtree)?, siblings: Vec::new() });
        }
        self.halves(subtree, &mut |halves| {
            let side = usize::from(bit(key, bits));
            let mut path = self.path(halves[side], key, bits + 1)?;
            path.siblings.push(self.node(halves[1 - side])?);
            Ok(path)
        })
    }

    /// The value of `key`, if it has one, and the proof of that.
    pub(crate) fn prove(&self, key: Digest) -> Result<(Option<Vec<u8>>, Path)> {
        Ok((self.value(key)?, self.path(Subtree::Page(&self.root, Prefix::default()), &key, 0)?))
    }
}
