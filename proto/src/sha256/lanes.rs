//! SHA-256 (FIPS 180-4) of 16 messages at once. Each step is a loop over the lanes, which the compiler turns
//! into vector instructions of the width that `pulp` finds at run time.

use std::array::from_fn;

use pulp::{Arch, Simd, WithSimd};

use super::Digest;

const LANES: usize = 16;
const BLOCK: usize = 64;
/// With fewer lanes busy on average, one message at a time is faster.
const WORTHWHILE: usize = 5;

type Words = [u32; LANES];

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

const INITIAL: [u32; 8] = root_fractions(2);
const ROUNDS: [u32; 64] = root_fractions(3);

pub(super) fn of_each(prefix: Option<u8>, items: &[&[u8]]) -> Vec<Digest> {
    let (prefix, arch, mut digests) = (prefix.as_slice(), Arch::new(), Vec::with_capacity(items.len()));
    for items in items.chunks(LANES) {
        let blocks =
            from_fn(|lane| items.get(lane).map_or(0, |item| (prefix.len() + item.len() + 9).div_ceil(BLOCK)));
        let steps = blocks.into_iter().max().unwrap_or(0);
        if blocks.iter().sum::<usize>() < WORTHWHILE * steps {
            digests.extend(items.iter().map(|item| super::of(&[prefix, item])));
        } else {
            digests.extend(&arch.dispatch(Group { prefix, items, blocks, steps })[..items.len()]);
        }
    }
    digests
}

struct Group<'a> {
    prefix: &'a [u8],
    items: &'a [&'a [u8]],
    /// How many blocks each padded message has, and the most of those.
    blocks: [usize; LANES],
    steps: usize,
}

impl Group<'_> {
    /// One block of a message with its padding.
    #[inline(always)]
    fn block(&self, lane: usize, step: usize) -> [u8; BLOCK] {
        let (item, lead) = (self.items[lane], if step == 0 { self.prefix } else { &[] });
        let rest = item.get(step * BLOCK + lead.len() - self.prefix.len()..);
        if let Some(whole) = rest.and_then(<[u8]>::first_chunk).filter(|_| lead.is_empty()) {
            return *whole;
        }
        let mut block = [0; BLOCK];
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
        block
    }
}

impl WithSimd for Group<'_> {
    type Output = [Digest; LANES];

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        let (mut state, mut digests) = (INITIAL.map(|word| [word; LANES]), [[0; 32]; LANES]);
        let (mut schedule, mut rows) = ([[0; LANES]; 64], [[[0; LANES]; 68]; 2]);
        for step in 0..self.steps {
            for lane in (0..LANES).filter(|lane| step < self.blocks[*lane]) {
                for (words, bytes) in schedule.iter_mut().zip(self.block(lane, step).as_chunks().0) {
                    words[lane] = u32::from_be_bytes(*bytes);
                }
            }
            compress(&mut state, &mut schedule, &mut rows);
            for lane in (0..LANES).filter(|lane| step + 1 == self.blocks[*lane]) {
                for (bytes, words) in digests[lane].as_chunks_mut().0.iter_mut().zip(&state) {
                    *bytes = words[lane].to_be_bytes();
                }
            }
        }
        digests
    }
}

/// Takes the block in the first 16 words of the schedule. The rest of it, and the rows, are room to work in.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "the compiler must see plain loops over the lanes")]
fn compress(state: &mut [Words; 8], schedule: &mut [Words; 64], [upper, lower]: &mut [[Words; 68]; 2]) {
    for round in 16..64 {
        for lane in 0..LANES {
            let (early, late) = (schedule[round - 15][lane], schedule[round - 2][lane]);
            schedule[round][lane] = (early.rotate_right(7) ^ early.rotate_right(18) ^ early >> 3)
                .wrapping_add(late.rotate_right(17) ^ late.rotate_right(19) ^ late >> 10)
                .wrapping_add(schedule[round - 16][lane])
                .wrapping_add(schedule[round - 7][lane]);
        }
    }
    // Each round adds one word to each of two rows, whose last four words are the standard's a to d and e to h.
    for back in 0..4 {
        (upper[3 - back], lower[3 - back]) = (state[back], state[4 + back]);
    }
    for round in 0..64 {
        for lane in 0..LANES {
            let (a, b, c) = (upper[round + 3][lane], upper[round + 2][lane], upper[round + 1][lane]);
            let (e, f, g) = (lower[round + 3][lane], lower[round + 2][lane], lower[round + 1][lane]);
            let sum: u32 = (e.rotate_right(6) ^ e.rotate_right(11) ^ e.rotate_right(25))
                .wrapping_add(e & f ^ !e & g)
                .wrapping_add(
                    ROUNDS[round].wrapping_add(schedule[round][lane]).wrapping_add(lower[round][lane]),
                );
            let mix = (a.rotate_right(2) ^ a.rotate_right(13) ^ a.rotate_right(22))
                .wrapping_add(a & b ^ a & c ^ b & c);
            lower[round + 4][lane] = sum.wrapping_add(upper[round][lane]);
            upper[round + 4][lane] = sum.wrapping_add(mix);
        }
    }
    for back in 0..4 {
        for lane in 0..LANES {
            state[back][lane] = state[back][lane].wrapping_add(upper[67 - back][lane]);
            state[4 + back][lane] = state[4 + back][lane].wrapping_add(lower[67 - back][lane]);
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
            assert!(
                of_each(prefix, items).into_iter().eq(items.iter().map(expected)),
                "{prefix:?}, {skipped}"
            );
        }
    }
}
