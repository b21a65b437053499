//! SHA-256 (FIPS 180-4) of 16 messages at once, one in each lane of the vector registers.

use std::array::from_fn;

use pulp::Arch;
use pulp::x86::V4;

use super::{Digest, avx512};

pub(super) const LANES: usize = 16;
pub(super) const BLOCK: usize = 64;
/// With fewer lanes busy on average, one message at a time is faster.
const WORTHWHILE: usize = 6;

/// The first 32 bits of the fractions of a root of each of the first primes.
const fn root_fractions<const COUNT: usize>(degree: u32) -> [u32; COUNT] {
    let (mut fractions, mut found, mut number) = ([0; COUNT], 0, 2_u128);
    while found < COUNT {
        let mut divisor = 2;
        while number % divisor != 0 {
            divisor += 1;
        }
        if divisor == number {
            let (mut root, mut bit) = (0_u128, 1 << 36);
            while bit > 0 {
                root |= if (root | bit).pow(degree) <= number << (32 * degree) { bit } else { 0 };
                bit >>= 1;
            }
            fractions[found] = root as u32;
            found += 1;
        }
        number += 1;
    }
    fractions
}

pub(super) const INITIAL: [u32; 8] = root_fractions(2);
pub(super) const ROUNDS: [u32; 64] = root_fractions(3);

/// Without `avx512`, it uses the portable code.
pub(super) fn of_each(avx512: Option<V4>, prefix: Option<u8>, items: &[&[u8]]) -> Vec<Digest> {
    let (prefix, mut digests) = (prefix.as_slice(), Vec::with_capacity(items.len()));
    for items in items.chunks(LANES) {
        let blocks =
            from_fn(|lane| items.get(lane).map_or(0, |item| (prefix.len() + item.len() + 9).div_ceil(BLOCK)));
        let steps = blocks.into_iter().max().unwrap_or(0);
        if blocks.iter().sum::<usize>() < WORTHWHILE * steps {
            digests.extend(items.iter().map(|item| super::of(&[prefix, item])));
            continue;
        }
        let group = &Group { prefix, items, blocks, steps };
        let all = match avx512 {
            Some(simd) => simd.vectorize(avx512::Hasher(simd, group)),
            None => Arch::new().dispatch(group),
        };
        digests.extend(&all[..items.len()]);
    }
    digests
}

/// The messages that are hashed together.
pub(super) struct Group<'a> {
    prefix: &'a [u8],
    items: &'a [&'a [u8]],
    /// How many blocks each padded message has, and the most of those.
    pub(super) blocks: [usize; LANES],
    pub(super) steps: usize,
}

impl Group<'_> {
    /// Writes one block of a message with its padding.
    #[inline(always)]
    pub(super) fn read_block(&self, lane: usize, step: usize, block: &mut [u8; BLOCK]) {
        let (item, lead) = (self.items[lane], if step == 0 { self.prefix } else { &[] });
        let rest = item.get(step * BLOCK + lead.len() - self.prefix.len()..);
        if let Some(whole) = rest.and_then(<[u8]>::first_chunk).filter(|_| lead.is_empty()) {
            return *block = *whole;
        }
        *block = [0; BLOCK];
        if let Some(rest) = rest {
            let end = BLOCK.min(lead.len() + rest.len());
            block[0] = lead.first().copied().unwrap_or(0);
            block[lead.len()..end].copy_from_slice(&rest[..end - lead.len()]);
            if end < BLOCK {
                block[end] = 0x80;
            }
        }
        if step + 1 == self.blocks[lane] {
            block[BLOCK - 8..].copy_from_slice(&(8 * (self.prefix.len() + item.len()) as u64).to_be_bytes());
        }
    }
}

#[cfg(test)]
mod tests {
    use sha2::{Digest as _, Sha256};

    use super::*;

    #[test]
    fn every_length_in_every_lane_agrees_with_another_implementation() {
        let noise: Vec<u8> =
            (0..70_000_u32).map(|index| (index.wrapping_mul(0x9e37_79b9) >> 24) as u8).collect();
        let lengths = (0..300).chain([65_536; 7]).chain((0..300).map(|index| index * 37 % 300));
        let items: Vec<&[u8]> =
            lengths.zip(0..).map(|(length, start)| &noise[start..start + length]).collect();
        for (prefix, skipped) in
            [None, Some(0), Some(1)].into_iter().flat_map(|prefix| (0..LANES).map(move |n| (prefix, n)))
        {
            let expected = |item: &&[u8]| Digest::from(Sha256::digest([prefix.as_slice(), item].concat()));
            let items = &items[skipped..];
            for avx512 in [None, V4::try_new()] {
                let digests = of_each(avx512, prefix, items);
                assert!(
                    digests.into_iter().eq(items.iter().map(expected)),
                    "{avx512:?}, {prefix:?}, {skipped}"
                );
            }
        }
    }
}
