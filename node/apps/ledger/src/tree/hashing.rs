//! The hashes of a Jellyfish Merkle tree: a binary tree over the bits of the keys, in which a subtree with one entry
//! is that entry's leaf.

use borsh::{BorshDeserialize, BorshSerialize};
use jmt::proof::{INTERNAL_DOMAIN_SEPARATOR, LEAF_DOMAIN_SEPARATOR};
use troupe_proto::blake3_lanes;

use super::page::{Leaf, Slot, split};
use crate::Digest;

const EMPTY_HASH: Digest = Digest(*b"SPARSE_MERKLE_PLACEHOLDER_HASH__");
const PAIR_BYTES: usize = 64;
const MAX_INPUT_BYTES: usize = INTERNAL_DOMAIN_SEPARATOR.len() + PAIR_BYTES;

/// A subtree's hash, and whether it has no entry, one or more.
#[derive(Clone, Copy, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(super) enum Summary<H = Digest> {
    #[default]
    Empty,
    Leaf(H),
    Internal(H),
}

impl<H> Summary<H> {
    pub(super) fn map<T>(self, convert: impl FnOnce(H) -> T) -> Summary<T> {
        match self {
            Self::Empty => Summary::Empty,
            Self::Leaf(hash) => Summary::Leaf(convert(hash)),
            Self::Internal(hash) => Summary::Internal(convert(hash)),
        }
    }
}

impl Summary {
    pub(super) fn hash(self) -> Digest {
        match self {
            Self::Empty => EMPTY_HASH,
            Self::Leaf(hash) | Self::Internal(hash) => hash,
        }
    }
}

fn input(separator: &[u8], left: &Digest, right: &Digest) -> [u8; MAX_INPUT_BYTES] {
    let (mut input, start) = ([0; MAX_INPUT_BYTES], separator.len());
    input[..start].copy_from_slice(separator);
    input[start..start + 32].copy_from_slice(&left.0);
    input[start + 32..start + PAIR_BYTES].copy_from_slice(&right.0);
    input
}

/// A way of getting hashes: at once, or later and together.
pub(super) trait Hasher {
    type Hash: Copy;

    fn known(&mut self, hash: Digest) -> Self::Hash;

    fn leaf(&mut self, leaf: &Leaf) -> Self::Hash;

    fn internal(&mut self, left: Self::Hash, right: Self::Hash) -> Self::Hash;

    fn join(&mut self, left: Summary<Self::Hash>, right: Summary<Self::Hash>) -> Summary<Self::Hash> {
        use Summary::{Empty, Internal, Leaf};
        let (left, right) = match (left, right) {
            (Empty, only @ (Empty | Leaf(_))) | (only @ Leaf(_), Empty) => return only,
            (Empty, Internal(right)) => (self.known(EMPTY_HASH), right),
            (Internal(left), Empty) => (left, self.known(EMPTY_HASH)),
            (Leaf(left) | Internal(left), Leaf(right) | Internal(right)) => (left, right),
        };
        Internal(self.internal(left, right))
    }

    /// Of leaves that agree in their first `bits`.
    fn of_leaves(&mut self, leaves: &[Leaf], bits: usize) -> Summary<Self::Hash> {
        match leaves {
            [] => Summary::Empty,
            [only] => Summary::Leaf(self.leaf(only)),
            _ => {
                let (left, right) = split(leaves, bits);
                let (left, right) = (self.of_leaves(left, bits + 1), self.of_leaves(right, bits + 1));
                self.join(left, right)
            }
        }
    }

    /// Of the subtrees of a branch, or of a half, a quarter and so on of them.
    fn of_subtrees<T>(
        &mut self,
        subtrees: &[T],
        summary: fn(&T) -> Summary<Self::Hash>,
    ) -> Summary<Self::Hash> {
        match subtrees.split_at(subtrees.len() / 2) {
            ([], [only]) => summary(only),
            (left, right) => {
                let (left, right) = (self.of_subtrees(left, summary), self.of_subtrees(right, summary));
                self.join(left, right)
            }
        }
    }
}

pub(super) struct AtOnce;

impl AtOnce {
    pub(super) fn of_slots(slots: &[Slot]) -> Summary {
        Self.of_subtrees(slots, |slot| slot.summary)
    }

    fn hash(separator: &[u8], left: &Digest, right: &Digest) -> Digest {
        Digest::of(&input(separator, left, right)[..separator.len() + PAIR_BYTES])
    }
}

impl Hasher for AtOnce {
    type Hash = Digest;

    fn known(&mut self, hash: Digest) -> Digest {
        hash
    }

    fn leaf(&mut self, leaf: &Leaf) -> Digest {
        Self::hash(LEAF_DOMAIN_SEPARATOR, &leaf.key, &leaf.value_hash)
    }

    fn internal(&mut self, left: Digest, right: Digest) -> Digest {
        Self::hash(INTERNAL_DOMAIN_SEPARATOR, &left, &right)
    }
}

/// Collects hashes to work out level by level, so that many go through the vector registers at once.
#[derive(Default)]
pub(super) struct Batch {
    hashes: Vec<Digest>,
    /// The places of each hash and of its two inputs. Level 0 has the leaves, and each level needs only lower ones.
    levels: Vec<Vec<[u32; 3]>>,
}

/// A hash that its [`Batch`] will give.
#[derive(Clone, Copy)]
pub(super) struct Promised {
    pub(super) place: u32,
    /// The lowest level that can use it.
    usable_at: u32,
}

impl Batch {
    fn promise(&mut self, level: u32, left: Promised, right: Promised) -> Promised {
        let place = self.known(EMPTY_HASH).place;
        if self.levels.len() <= level as usize {
            self.levels.resize_with(level as usize + 1, Vec::new);
        }
        self.levels[level as usize].push([place, left.place, right.place]);
        Promised { place, usable_at: level + 1 }
    }

    /// The hashes, by their places.
    pub(super) fn finish(self) -> Vec<Digest> {
        let mut hashes = self.hashes;
        for (level, jobs) in self.levels.iter().enumerate() {
            let separator = if level == 0 { LEAF_DOMAIN_SEPARATOR } else { INTERNAL_DOMAIN_SEPARATOR };
            let pair = |[_, left, right]: &[u32; 3]| {
                input(separator, &hashes[*left as usize], &hashes[*right as usize])
            };
            let inputs = Vec::from_iter(jobs.iter().map(pair));
            let inputs = Vec::from_iter(inputs.iter().map(|input| &input[..separator.len() + PAIR_BYTES]));
            for ([place, ..], hash) in jobs.iter().zip(blake3_lanes::of_each(&inputs)) {
                hashes[*place as usize] = Digest(hash);
            }
        }
        hashes
    }
}

impl Hasher for Batch {
    type Hash = Promised;

    fn known(&mut self, hash: Digest) -> Promised {
        self.hashes.push(hash);
        Promised { place: self.hashes.len() as u32 - 1, usable_at: 1 }
    }

    fn leaf(&mut self, leaf: &Leaf) -> Promised {
        let (key, value_hash) = (self.known(leaf.key), self.known(leaf.value_hash));
        self.promise(0, key, value_hash)
    }

    fn internal(&mut self, left: Promised, right: Promised) -> Promised {
        self.promise(left.usable_at.max(right.usable_at), left, right)
    }
}
