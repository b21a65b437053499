//! SHA-256, by the fastest way that the processor offers.
//!
//! For one message that is `sha2` with SHA instructions, and `ring`'s assembly without them. For many it is 16
//! at once in vector registers, which no crate offers. SHA instructions beat AVX2 at that, but not AVX-512.

#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "x86_64")]
mod lanes;
#[cfg(target_arch = "x86_64")]
mod portable;

use sha2::{Digest as _, Sha256};

/// A hash.
pub type Digest = [u8; 32];

/// The hash of `pieces` joined.
pub fn of(pieces: &[&[u8]]) -> Digest {
    #[cfg(target_arch = "x86_64")]
    if !std::arch::is_x86_feature_detected!("sha") {
        let (mut context, mut digest) = (ring::digest::Context::new(&ring::digest::SHA256), [0; 32]);
        pieces.iter().for_each(|piece| context.update(piece));
        digest.copy_from_slice(context.finish().as_ref());
        return digest;
    }
    pieces.iter().fold(Sha256::new(), Sha256::chain_update).finalize().into()
}

/// The hash of each item, with `prefix` before it.
pub fn of_each(prefix: Option<u8>, items: &[&[u8]]) -> Vec<Digest> {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::is_x86_feature_detected as has;
        let avx512 = pulp::x86::V4::try_new();
        if items.len() > 1 && (avx512.is_some() || (has!("avx2") && !has!("sha"))) {
            return lanes::of_each(avx512, prefix, items);
        }
    }
    items.iter().map(|item| of(&[prefix.as_slice(), item])).collect()
}
