//! Sets of validators or parts, as the wire carries them.

use troupe_messages::chain::{Invalid, unsigned};
use troupe_messages::ensure;
use troupe_proto::comet::libs::bits::BitArray;

use crate::machine::Tally;

/// A fixed number of bits. Those past the end read as unset and cannot be set.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bits {
    len: u32,
    words: Vec<u64>,
}

impl Bits {
    pub(crate) fn new(len: u32) -> Self {
        Self { len, words: vec![0; len.div_ceil(64) as usize] }
    }

    pub(crate) fn from_fn(len: u32, is_set: impl Fn(u32) -> bool) -> Self {
        let mut bits = Self::new(len);
        (0..len).filter(|index| is_set(*index)).for_each(|index| bits.set(index));
        bits
    }

    pub(crate) fn of_voters(tally: &Tally) -> Self {
        Self::from_fn(tally.votes().len() as u32, |index| tally.of(index).is_some())
    }

    pub(crate) fn count(&self) -> u32 {
        (0..self.len).filter(|index| self.get(*index)).count() as u32
    }

    pub(crate) fn add(&mut self, more: &Self) {
        *self = Self::from_fn(self.len, |index| self.get(index) || more.get(index));
    }

    pub(crate) fn len(&self) -> u32 {
        self.len
    }

    pub(crate) fn get(&self, index: u32) -> bool {
        index < self.len && self.words[index as usize / 64] >> (index % 64) & 1 == 1
    }

    pub(crate) fn set(&mut self, index: u32) {
        if index < self.len {
            self.words[index as usize / 64] |= 1 << (index % 64);
        }
    }

    pub(crate) fn is_full(&self) -> bool {
        (0..self.len).all(|index| self.get(index))
    }

    pub(crate) fn to_vec(&self) -> Vec<bool> {
        (0..self.len).map(|index| self.get(index)).collect()
    }

    pub(crate) fn from_bytes(bytes: &[u8], max_len: usize) -> Result<Self, Invalid> {
        ensure!(bytes.len() <= max_len.div_ceil(8), "a set has {} bytes, above {max_len} bits", bytes.len());
        Ok(Self::from_fn(bytes.len() as u32 * 8, |index| bytes[index as usize / 8] >> (index % 8) & 1 == 1))
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        self.words.iter().flat_map(|word| word.to_le_bytes()).take(self.len.div_ceil(8) as usize).collect()
    }

    pub(crate) fn from_proto(bits: Option<BitArray>, max_len: u32) -> Result<Self, Invalid> {
        let BitArray { bits: len, elems: words } = bits.unwrap_or_default();
        let len: u32 = unsigned(len, "the length of a bit array")?;
        ensure!(len <= max_len, "a bit array has {len} bits, above {max_len}");
        ensure!(
            words.len() == len.div_ceil(64) as usize,
            "a bit array has {len} bits in {} words",
            words.len()
        );
        Ok(Self { len, words })
    }

    pub(crate) fn to_proto(&self) -> BitArray {
        BitArray { bits: self.len.into(), elems: self.words.clone() }
    }
}
