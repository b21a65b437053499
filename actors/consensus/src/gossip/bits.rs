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

/// The indexes of the bits that are set.
fn ones(words: impl Iterator<Item = u64>) -> impl Iterator<Item = u32> {
    words.zip(0..).flat_map(|(word, place): (u64, u32)| {
        let nonzero = |word: u64| (word != 0).then_some(word);
        std::iter::successors(nonzero(word), move |word| nonzero(word & (word - 1)))
            .map(move |word| 64 * place + word.trailing_zeros())
    })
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
        Self { len: tally.votes().len() as u32, words: tally.voters().to_vec() }
    }

    pub(crate) fn count(&self) -> u32 {
        self.words.iter().map(|word| word.count_ones()).sum()
    }

    pub(crate) fn add(&mut self, more: &Self) {
        self.words.iter_mut().zip(&more.words).for_each(|(word, more)| *word |= more);
        self.clear_past_end();
    }

    /// The bits that are set here and not in `other`.
    pub(crate) fn without(&self, other: &Self) -> Self {
        let mut rest = self.clone();
        rest.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word &= !other);
        rest
    }

    pub(crate) fn has_any(&self) -> bool {
        self.words.iter().any(|word| *word != 0)
    }

    fn clear_past_end(&mut self) {
        if let Some(last) = self.words.last_mut().filter(|_| !self.len.is_multiple_of(64)) {
            *last &= (1 << (self.len % 64)) - 1;
        }
    }

    /// The validators that have a vote in `tally`, and are not in `known`.
    pub(crate) fn voters_beyond<'a>(
        tally: &'a Tally,
        known: Option<&'a Self>,
    ) -> impl Iterator<Item = u32> + 'a {
        let known = known.map_or(&[][..], |known| &known.words).iter().chain(std::iter::repeat(&0));
        ones(tally.voters().iter().zip(known).map(|(voters, known)| voters & !known))
    }

    /// The bits that are not set, from `first` to the end and then from the start.
    pub(crate) fn unset_from(&self, first: u32) -> impl Iterator<Item = u32> + '_ {
        let before_first = move |place: u32| match first.saturating_sub(64 * place) {
            count @ 0..64 => (1 << count) - 1,
            _ => u64::MAX,
        };
        let unset = move |flip: u64| {
            ones(self.words.iter().zip(0..).map(move |(word, place)| !word & (before_first(place) ^ flip)))
        };
        unset(u64::MAX).chain(unset(0)).filter(|index| *index < self.len)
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
        self.count() == self.len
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
        let mut bits = Self { len, words };
        bits.clear_past_end();
        Ok(bits)
    }

    pub(crate) fn to_proto(&self) -> BitArray {
        BitArray { bits: self.len.into(), elems: self.words.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_words_give_what_single_bits_would() {
        for len in [1, 63, 64, 65, 200] {
            let mut bits = Bits::from_fn(len, |index| index % 3 == 1);
            for first in [0, len / 2, len - 1] {
                let expected = (first..len).chain(0..first).filter(|index| index % 3 != 1);
                assert!(bits.unset_from(first).eq(expected), "{len} from {first}");
            }
            assert!(!bits.is_full());
            bits.add(&Bits::from_fn(300, |_| true));
            assert_eq!((bits.count(), bits.is_full(), bits.unset_from(0).next()), (len, true, None));
            let padded = BitArray { bits: len.into(), elems: vec![u64::MAX; len.div_ceil(64) as usize] };
            assert_eq!(Bits::from_proto(Some(padded), 1000), Ok(bits));
        }
    }
}
