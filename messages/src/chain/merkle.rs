//! The Merkle tree of RFC 6962, as CometBFT uses it.

use troupe_proto::comet::crypto as pb;
use troupe_proto::sha256::{self, Digest};

use super::{Hash, Invalid, unsigned};
use crate::ensure;

const MAX_AUNTS: usize = 100;
/// How many leaves are hashed in one batch. It must be a power of two.
const SUBTREE_LEAVES: usize = 512;

/// The hash of one leaf.
pub fn leaf_hash(item: &[u8]) -> Hash {
    Hash(sha256::of(&[&[0], item]))
}

fn inner_hash(left: Hash, right: Hash) -> Hash {
    Hash(sha256::of(&[&[1], &left.0, &right.0]))
}

/// Hashes pairs and lifts an odd last node, which gives the tree that splits at powers of two.
fn level_above(level: &[Digest]) -> Vec<Digest> {
    let (pairs, odd) = level.as_chunks::<2>();
    let mut above =
        sha256::of_each(Some(1), &pairs.iter().map(|pair| pair.as_flattened()).collect::<Vec<_>>());
    above.extend(odd);
    above
}

/// The root over `items`. It holds only one subtree, and one hash for each level above.
pub fn root<T: AsRef<[u8]>>(items: impl IntoIterator<Item = T>) -> Hash {
    // The roots of the full subtrees so far, largest first.
    let mut items = items.into_iter().peekable();
    let mut peaks = Vec::<Hash>::new();
    let mut subtrees = 0_usize;
    while items.peek().is_some() {
        let subtree = Tree::new(items.by_ref().take(SUBTREE_LEAVES)).root();
        let completed = peaks.drain(peaks.len() - subtrees.trailing_ones() as usize..);
        let peak = completed.rfold(subtree, |right, left| inner_hash(left, right));
        peaks.push(peak);
        subtrees += 1;
    }
    peaks.into_iter().rev().reduce(|right, left| inner_hash(left, right)).unwrap_or_else(|| Hash::of(&[]))
}

/// A whole tree, from which proofs are read.
#[derive(Clone, Debug)]
pub struct Tree {
    /// From the leaves up.
    levels: Vec<Vec<Digest>>,
}

impl Tree {
    /// The tree over `items`.
    pub fn new<T: AsRef<[u8]>>(items: impl IntoIterator<Item = T>) -> Self {
        let items: Vec<T> = items.into_iter().collect();
        Self::from_leaf_hashes(sha256::of_each(Some(0), &items.iter().map(T::as_ref).collect::<Vec<_>>()))
    }

    pub(super) fn from_leaf_hashes(leaves: Vec<Digest>) -> Self {
        let above = |level: &Vec<Digest>| (level.len() > 1).then(|| level_above(level));
        Self { levels: std::iter::successors(Some(leaves), above).collect() }
    }

    /// The root hash.
    pub fn root(&self) -> Hash {
        self.levels.last().and_then(|top| top.first().copied()).map_or_else(|| Hash::of(&[]), Hash)
    }

    /// The proof of the leaf at `index`, if there is one.
    pub fn proof(&self, index: usize) -> Option<Proof> {
        let leaves = self.levels.first()?;
        let leaf_hash = Hash(*leaves.get(index)?);
        let aunts =
            self.levels.iter().enumerate().filter_map(|(depth, level)| level.get((index >> depth) ^ 1));
        Some(Proof {
            total: leaves.len() as u64,
            index: index as u64,
            leaf_hash,
            aunts: aunts.copied().map(Hash).collect(),
        })
    }
}

/// Shows that one leaf is under a root.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proof {
    /// How many leaves the tree has.
    pub total: u64,
    /// Which leaf this is.
    pub index: u64,
    /// The leaf's hash.
    pub leaf_hash: Hash,
    /// The siblings on the way up.
    pub aunts: Vec<Hash>,
}

impl Proof {
    /// Whether this proves that `item` is under `root`.
    pub fn proves(&self, root: Hash, item: &[u8]) -> bool {
        self.implied_root() == Some(root) && leaf_hash(item) == self.leaf_hash
    }

    /// The root that it leads to from its leaf, if it is well formed.
    pub fn implied_root(&self) -> Option<Hash> {
        let (mut hash, mut index, mut width) = (self.leaf_hash, self.index, self.total);
        let mut aunts = self.aunts.iter().copied();
        while width > 1 {
            if index % 2 == 1 {
                hash = inner_hash(aunts.next()?, hash);
            } else if index + 1 < width {
                hash = inner_hash(hash, aunts.next()?);
            }
            index /= 2;
            width = width.div_ceil(2);
        }
        (self.index < self.total && aunts.next().is_none()).then_some(hash)
    }

    /// Checks the form of a proof.
    pub fn from_proto(proof: &pb::Proof) -> Result<Self, Invalid> {
        ensure!(proof.aunts.len() <= MAX_AUNTS, "a proof has {} aunts, above {MAX_AUNTS}", proof.aunts.len());
        Ok(Self {
            total: unsigned(proof.total, "a proof's total")?,
            index: unsigned(proof.index, "a proof's index")?,
            leaf_hash: proof.leaf_hash.as_slice().try_into()?,
            aunts: proof.aunts.iter().map(|aunt| aunt.as_slice().try_into()).collect::<Result<_, _>>()?,
        })
    }

    /// The protobuf form.
    pub fn to_proto(&self) -> pb::Proof {
        pb::Proof {
            total: self.total as i64,
            index: self.index as i64,
            leaf_hash: self.leaf_hash.to_vec(),
            aunts: self.aunts.iter().map(Hash::to_vec).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_root_by_subtrees_is_that_of_the_definition() {
        fn defined(items: &[[u8; 2]]) -> Hash {
            let (left, right) = items.split_at(items.len().next_power_of_two() / 2);
            if let [item] = items { leaf_hash(item) } else { inner_hash(defined(left), defined(right)) }
        }
        let items: Vec<[u8; 2]> = (0..4000_u16).map(u16::to_le_bytes).collect();
        for total in [1, 2, 33, 511, 512, 513, 1024, 1025, 1536, 1537, 2049, 3584, 4000] {
            assert_eq!(root(&items[..total]), defined(&items[..total]), "{total}");
        }
    }

    #[test]
    fn a_proof_fits_only_its_own_leaf_and_place() {
        for total in 1..20u8 {
            let items: Vec<[u8; 1]> = (0..total).map(|item| [item]).collect();
            let tree = Tree::new(&items);
            assert_eq!(tree.root(), root(&items));
            for (index, item) in items.iter().enumerate() {
                let proof = tree.proof(index).unwrap();
                assert!(proof.proves(tree.root(), item));
                assert!(!proof.proves(tree.root(), b"other"));
                assert!(!Proof { index: proof.index + 1, ..proof }.proves(tree.root(), item));
            }
        }
    }
}
