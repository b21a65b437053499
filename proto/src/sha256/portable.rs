//! The 16 lanes as plain loops, which the compiler turns into vector instructions of the width that `pulp`
//! finds at run time.

use pulp::{Simd, WithSimd};

use super::Digest;
use super::lanes::{BLOCK, Group, INITIAL, LANES, ROUNDS};

type Words = [u32; LANES];

impl WithSimd for &Group<'_> {
    type Output = [Digest; LANES];

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        let (mut state, mut digests) = (INITIAL.map(|word| [word; LANES]), [[0; 32]; LANES]);
        let (mut schedule, mut rows) = ([[0; LANES]; 64], [[[0; LANES]; 68]; 2]);
        for step in 0..self.steps {
            for lane in (0..LANES).filter(|lane| step < self.blocks[*lane]) {
                let mut block = [0; BLOCK];
                self.read_block(lane, step, &mut block);
                for (words, bytes) in schedule.iter_mut().zip(block.as_chunks().0) {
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
        upper[3 - back] = state[back];
        lower[3 - back] = state[4 + back];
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
