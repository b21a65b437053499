//! The pieces in which a block travels.

use bytes::Bytes;
use troupe_proto::buffers;
use troupe_proto::comet::types as pb;

use super::merkle::{Proof, Tree};
use super::{Block, Hash, Invalid, MAX_BLOCK_BYTES, required};
use crate::ensure;

/// The size of every part but the last.
pub const PART_BYTES: usize = 65_536;
/// The most parts that a block can have.
pub const MAX_PARTS: u32 = (MAX_BLOCK_BYTES / PART_BYTES) as u32 + 1;

/// Names the encoding of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct PartSetHeader {
    /// How many parts there are.
    pub total: u32,
    /// The root over the parts.
    pub hash: Hash,
}

impl PartSetHeader {
    /// The header of `total` parts under the root `hash`.
    pub fn new(total: u32, hash: Hash) -> Self {
        Self { total, hash }
    }

    /// Reads a complete header. The total is not bounded here, as a signed vote may carry any.
    pub fn from_proto(header: Option<&pb::PartSetHeader>) -> Result<Self, Invalid> {
        let header = required(header, "a part-set header")?;
        ensure!(header.total > 0, "a part-set header has no parts");
        Ok(Self { total: header.total, hash: header.hash.as_slice().try_into()? })
    }

    /// The protobuf form.
    pub fn to_proto(self) -> pb::PartSetHeader {
        pb::PartSetHeader { total: self.total, hash: self.hash.to_vec() }
    }
}

/// One piece of an encoded block, with the proof of its place.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part {
    /// The piece.
    pub bytes: Bytes,
    /// Its proof under [`PartSetHeader::hash`].
    pub proof: Proof,
}

impl Part {
    /// Its place in the block.
    pub fn index(&self) -> u32 {
        self.proof.index as u32
    }

    /// Checks the form of a part.
    pub fn from_proto(part: pb::Part) -> Result<Self, Invalid> {
        let proof = Proof::from_proto(&required(part.proof, "a part's proof")?)?;
        let (index, size) = (part.index, part.bytes.len());
        ensure!(proof.index == u64::from(index), "part {index} has the proof of part {}", proof.index);
        let is_last = proof.index + 1 >= proof.total;
        ensure!(size == PART_BYTES || (is_last && size < PART_BYTES), "part {index} has {size} bytes");
        Ok(Self { bytes: part.bytes.into(), proof })
    }

    /// The protobuf form.
    pub fn to_proto(&self) -> pb::Part {
        pb::Part { index: self.index(), bytes: self.bytes.to_vec(), proof: Some(self.proof.to_proto()) }
    }
}

/// A block being put together.
#[derive(Clone, Debug)]
pub struct PartSet {
    header: PartSetHeader,
    parts: Vec<Option<Part>>,
}

impl PartSet {
    /// An empty set, unless the header names more parts than any block has.
    pub fn new(header: PartSetHeader) -> Result<Self, Invalid> {
        ensure!(header.total <= MAX_PARTS, "a block has {} parts, above {MAX_PARTS}", header.total);
        Ok(Self { header, parts: vec![None; header.total as usize] })
    }

    /// Keeps the part if it belongs here and is new.
    pub fn add(&mut self, part: &Part) -> bool {
        let Some(slot @ None) = self.parts.get_mut(part.proof.index as usize) else { return false };
        let belongs = part.proof.total == u64::from(self.header.total)
            && part.proof.proves(self.header.hash, &part.bytes);
        *slot = belongs.then(|| part.clone());
        belongs
    }

    /// The part at `index`, if it has come.
    pub fn get(&self, index: u32) -> Option<&Part> {
        self.parts.get(index as usize)?.as_ref()
    }

    /// Decodes the block, once every part is here.
    pub fn assemble(&self) -> Option<Result<Block, Invalid>> {
        let parts: Vec<&Part> = self.parts.iter().map(Option::as_ref).collect::<Option<_>>()?;
        let encoded = buffers::join(parts.iter().map(|part| &part.bytes[..]));
        let tree = Tree::from_leaf_hashes(parts.iter().map(|part| part.proof.leaf_hash.0).collect());
        Some(Block::decode_with_tree(encoded, tree, self.header.total))
    }
}
