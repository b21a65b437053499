//! BLAKE3 of many short messages, 16 at once in vector registers.
//!
//! The `blake3` crate vectorises only across the 1 KiB chunks of one long message, and a Merkle tree has only short ones.

/// A hash.
pub type Digest = [u8; 32];

/// The hash of each message.
pub fn of_each(messages: &[&[u8]]) -> Vec<Digest> {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("avx2") {
        return lanes::of_each(messages);
    }
    messages.iter().map(|message| blake3::hash(message).into()).collect()
}

/// Plain loops, which the compiler turns into vector instructions of the width that `pulp` finds at run time.
#[cfg(target_arch = "x86_64")]
mod lanes {
    use pulp::{Arch, Simd, WithSimd};

    use super::Digest;

    const LANES: usize = 16;
    /// Fewer messages are quicker one by one.
    const FEWEST_LANES: usize = 3;
    const BLOCK: usize = blake3::BLOCK_LEN;
    const BLOCKS_PER_CHUNK: usize = blake3::CHUNK_LEN / BLOCK;
    const INITIAL: [u32; 8] = [
        0x6a09_e667,
        0xbb67_ae85,
        0x3c6e_f372,
        0xa54f_f53a,
        0x510e_527f,
        0x9b05_688c,
        0x1f83_d9ab,
        0x5be0_cd19,
    ];
    const PERMUTATION: [usize; 16] = [2, 6, 3, 10, 7, 0, 4, 13, 1, 11, 12, 5, 9, 14, 15, 8];
    const ROUNDS: usize = 7;
    const CHUNK_START: u32 = 1;
    const CHUNK_END: u32 = 2;
    const ROOT: u32 = 8;

    type Words = [u32; LANES];

    /// Messages of one chunk, which have the same number of blocks.
    struct Group<'a> {
        messages: [&'a [u8]; LANES],
        blocks: usize,
    }

    pub(super) fn of_each(messages: &[&[u8]]) -> Vec<Digest> {
        let (mut digests, arch) = (vec![[0; 32]; messages.len()], Arch::new());
        let mut by_blocks: [Vec<usize>; BLOCKS_PER_CHUNK + 2] = Default::default();
        for (index, message) in messages.iter().enumerate() {
            by_blocks[message.len().div_ceil(BLOCK).clamp(1, BLOCKS_PER_CHUNK + 1)].push(index);
        }
        for (blocks, indices) in by_blocks.iter().enumerate() {
            for indices in indices.chunks(LANES) {
                if blocks > BLOCKS_PER_CHUNK || indices.len() < FEWEST_LANES {
                    indices.iter().for_each(|index| digests[*index] = blake3::hash(messages[*index]).into());
                    continue;
                }
                let messages = std::array::from_fn(|lane| messages[indices[lane.min(indices.len() - 1)]]);
                let hashed = arch.dispatch(&Group { messages, blocks });
                indices.iter().zip(hashed).for_each(|(index, digest)| digests[*index] = digest);
            }
        }
        digests
    }

    impl WithSimd for &Group<'_> {
        type Output = [Digest; LANES];

        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) -> Self::Output {
            let (mut chained, mut digests) = (INITIAL.map(|word| [word; LANES]), [[0; 32]; LANES]);
            for block in 0..self.blocks {
                let (mut words, mut lengths) = ([[0; LANES]; 16], [0; LANES]);
                for (lane, message) in self.messages.iter().enumerate() {
                    let (rest, mut bytes) = (&message[block * BLOCK..], [0; BLOCK]);
                    match rest.first_chunk() {
                        Some(whole) => bytes = *whole,
                        None => bytes[..rest.len()].copy_from_slice(rest),
                    }
                    lengths[lane] = rest.len().min(BLOCK) as u32;
                    for (words, bytes) in words.iter_mut().zip(bytes.as_chunks().0) {
                        words[lane] = u32::from_le_bytes(*bytes);
                    }
                }
                let flags = if block == 0 { CHUNK_START } else { 0 }
                    | if block + 1 == self.blocks { CHUNK_END | ROOT } else { 0 };
                compress(&mut chained, &words, &lengths, flags);
            }
            for (lane, digest) in digests.iter_mut().enumerate() {
                for (bytes, words) in digest.as_chunks_mut().0.iter_mut().zip(&chained) {
                    *bytes = words[lane].to_le_bytes();
                }
            }
            digests
        }
    }

    /// The order of the message's words in each round.
    const SCHEDULE: [[usize; 16]; ROUNDS] = {
        let (mut schedule, mut step) = ([[0; 16]; ROUNDS], 0);
        while step < 16 * ROUNDS {
            let (round, word) = (step / 16, step % 16);
            schedule[round][word] = if round == 0 { word } else { schedule[round - 1][PERMUTATION[word]] };
            step += 1;
        }
        schedule
    };

    /// The loop over the lanes is outermost, and has straight code inside, which is the shape that vectorises.
    #[inline(always)]
    fn compress(chained: &mut [Words; 8], words: &[Words; 16], lengths: &Words, flags: u32) {
        for lane in 0..LANES {
            let mut state = [0; 16];
            for at in 0..8 {
                state[at] = chained[at][lane];
            }
            state[8..].copy_from_slice(&[
                INITIAL[0],
                INITIAL[1],
                INITIAL[2],
                INITIAL[3],
                0,
                0,
                lengths[lane],
                flags,
            ]);
            round::<0>(&mut state, words, lane);
            round::<1>(&mut state, words, lane);
            round::<2>(&mut state, words, lane);
            round::<3>(&mut state, words, lane);
            round::<4>(&mut state, words, lane);
            round::<5>(&mut state, words, lane);
            round::<6>(&mut state, words, lane);
            for at in 0..8 {
                chained[at][lane] = state[at] ^ state[at + 8];
            }
        }
    }

    /// Mixes the four columns of the state, and then its four diagonals.
    #[inline(always)]
    fn round<const ROUND: usize>(state: &mut [u32; 16], words: &[Words; 16], lane: usize) {
        mix::<ROUND, 0>(state, words, lane);
        mix::<ROUND, 1>(state, words, lane);
        mix::<ROUND, 2>(state, words, lane);
        mix::<ROUND, 3>(state, words, lane);
        mix::<ROUND, 4>(state, words, lane);
        mix::<ROUND, 5>(state, words, lane);
        mix::<ROUND, 6>(state, words, lane);
        mix::<ROUND, 7>(state, words, lane);
    }

    #[inline(always)]
    fn mix<const ROUND: usize, const STEP: usize>(state: &mut [u32; 16], words: &[Words; 16], lane: usize) {
        let (column, slant) = (STEP % 4, STEP / 4);
        let [a, b, c, d] =
            [column, 4 + (column + slant) % 4, 8 + (column + 2 * slant) % 4, 12 + (column + 3 * slant) % 4];
        half_mix(state, [a, b, c, d], words[SCHEDULE[ROUND][2 * STEP]][lane], [16, 12]);
        half_mix(state, [a, b, c, d], words[SCHEDULE[ROUND][2 * STEP + 1]][lane], [8, 7]);
    }

    #[inline(always)]
    fn half_mix(state: &mut [u32; 16], [a, b, c, d]: [usize; 4], word: u32, rotations: [u32; 2]) {
        state[a] = state[a].wrapping_add(state[b]).wrapping_add(word);
        state[d] = (state[d] ^ state[a]).rotate_right(rotations[0]);
        state[c] = state[c].wrapping_add(state[d]);
        state[b] = (state[b] ^ state[c]).rotate_right(rotations[1]);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_length_and_every_count_hashes_as_the_blake3_crate_does() {
        let mut bytes = [0; 3000];
        blake3::Hasher::new().finalize_xof().fill(&mut bytes);
        let every_length = Vec::from_iter((0..1100).map(|length| &bytes[length..2 * length]));
        let every_count = (0..40).map(|count| Vec::from_iter(bytes.windows(80).take(count)));
        for messages in every_count.chain([every_length, vec![&[]; 5]]) {
            let expected = messages.iter().map(|message| <[u8; 32]>::from(blake3::hash(message)));
            assert_eq!(super::of_each(&messages), Vec::from_iter(expected));
        }
    }
}
