//! The 16 lanes in AVX-512 registers.
//!
//! Everything is inlined into one function that `pulp` compiles for those instructions. A closure would be
//! compiled without them, so there is none.

use std::arch::x86_64::__m512i as Words;

use pulp::x86::V4;
use pulp::{NullaryFnOnce, cast};

use super::Digest;
use super::lanes::{BLOCK, Group, INITIAL, LANES, ROUNDS};

/// The truth tables of `_mm512_ternarylogic_epi32`.
const XOR: i32 = 0x96;
const CHOOSE: i32 = 0xca;
const MAJORITY: i32 = 0xe8;

pub(super) struct Hasher<'a>(pub(super) V4, pub(super) &'a Group<'a>);

impl NullaryFnOnce for Hasher<'_> {
    type Output = [Digest; LANES];

    #[inline(always)]
    fn call(self) -> Self::Output {
        let Self(simd, group) = self;
        let (cpu, mut blocks) = (simd.avx512f, [[0; BLOCK]; LANES]);
        let mut state = [cpu._mm512_setzero_si512(); 8];
        for (words, initial) in state.iter_mut().zip(INITIAL) {
            *words = cpu._mm512_set1_epi32(initial as i32);
        }
        for step in 0..group.steps {
            let mut busy = 0;
            for (lane, block) in blocks.iter_mut().enumerate() {
                if step < group.blocks[lane] {
                    group.read_block(lane, step, block);
                    busy |= 1 << lane;
                }
            }
            let schedule = transpose(simd, swap_bytes::<LANES>(simd, cast(blocks)));
            let mixed = compress(simd, state, schedule);
            for (words, mixed) in state.iter_mut().zip(mixed) {
                *words = cpu._mm512_mask_add_epi32(*words, busy, *words, mixed);
            }
        }
        cast(swap_bytes(simd, transpose(simd, state)))
    }
}

#[inline(always)]
fn swap_bytes<const ROWS: usize>(simd: V4, mut rows: [Words; ROWS]) -> [Words; ROWS] {
    const ORDER: [u8; 16] = [3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12];
    for row in &mut rows {
        *row = simd.avx512bw._mm512_shuffle_epi8(*row, cast([ORDER; 4]));
    }
    rows
}

/// Lists the words column by column. Each pass interleaves the upper half of the rows with the lower.
#[inline(always)]
fn transpose<const ROWS: usize>(simd: V4, mut rows: [Words; ROWS]) -> [Words; ROWS] {
    const FRONT: [u32; 16] = [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23];
    const BACK: [u32; 16] = [8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31];
    for _ in 0..ROWS.ilog2() {
        let before = rows;
        for pair in 0..ROWS / 2 {
            let (upper, lower) = (before[pair], before[pair + ROWS / 2]);
            rows[2 * pair] = simd.avx512f._mm512_permutex2var_epi32(upper, cast(FRONT), lower);
            rows[2 * pair + 1] = simd.avx512f._mm512_permutex2var_epi32(upper, cast(BACK), lower);
        }
    }
    rows
}

/// The standard's upper-case sigma functions.
#[inline(always)]
fn rotations<const A: i32, const B: i32, const C: i32>(simd: V4, x: Words) -> Words {
    let cpu = simd.avx512f;
    let [a, b, c] =
        [cpu._mm512_ror_epi32::<A>(x), cpu._mm512_ror_epi32::<B>(x), cpu._mm512_ror_epi32::<C>(x)];
    cpu._mm512_ternarylogic_epi32::<XOR>(a, b, c)
}

/// The standard's lower-case sigma functions.
#[inline(always)]
fn rotations_and_shift<const A: i32, const B: i32, const C: u32>(simd: V4, x: Words) -> Words {
    let cpu = simd.avx512f;
    let [a, b, c] =
        [cpu._mm512_ror_epi32::<A>(x), cpu._mm512_ror_epi32::<B>(x), cpu._mm512_srli_epi32::<C>(x)];
    cpu._mm512_ternarylogic_epi32::<XOR>(a, b, c)
}

#[inline(always)]
fn sum(simd: V4, [a, b, c]: [Words; 3]) -> Words {
    simd.avx512f._mm512_add_epi32(simd.avx512f._mm512_add_epi32(a, b), c)
}

/// The 64 rounds. The schedule holds the latest 16 words.
#[inline(always)]
fn compress(simd: V4, mut state: [Words; 8], mut schedule: [Words; 16]) -> [Words; 8] {
    let cpu = simd.avx512f;
    for (round, constant) in ROUNDS.into_iter().enumerate() {
        if round >= 16 {
            let early = rotations_and_shift::<7, 18, 3>(simd, schedule[(round - 15) % 16]);
            let late = rotations_and_shift::<17, 19, 10>(simd, schedule[(round - 2) % 16]);
            let older = sum(simd, [schedule[round % 16], schedule[(round - 7) % 16], early]);
            schedule[round % 16] = cpu._mm512_add_epi32(older, late);
        }
        let [a, b, c, d, e, f, g, h] = state;
        let input = sum(simd, [schedule[round % 16], cpu._mm512_set1_epi32(constant as i32), h]);
        let choice = cpu._mm512_ternarylogic_epi32::<CHOOSE>(e, f, g);
        let first = sum(simd, [input, choice, rotations::<6, 11, 25>(simd, e)]);
        let majority = cpu._mm512_ternarylogic_epi32::<MAJORITY>(a, b, c);
        let top = sum(simd, [majority, rotations::<2, 13, 22>(simd, a), first]);
        state = [top, a, b, c, cpu._mm512_add_epi32(d, first), e, f, g];
    }
    state
}
