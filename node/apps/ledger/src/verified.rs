//! Remembers good signatures, so that a block does not check what the mempool has.

use std::collections::HashSet;

use parking_lot::Mutex;

use crate::refusal::Result;
use crate::{Digest, Transaction};

const PER_GENERATION: usize = 100_000;

/// The hashes of whole transactions, the newer generation first.
#[derive(Default)]
pub(crate) struct Verified(Mutex<[HashSet<Digest>; 2]>);

impl Verified {
    /// Reads a transaction, and checks its signature.
    pub(crate) fn open(&self, bytes: &[u8]) -> Result<(Transaction, Digest)> {
        let ((tx, id), hash) = (Transaction::decode(bytes)?, Digest::of(bytes));
        if self.0.lock().iter().any(|generation| generation.contains(&hash)) {
            return Ok((tx, id));
        }
        tx.check_signature(bytes)?;
        let [newer, older] = &mut *self.0.lock();
        if newer.len() == PER_GENERATION {
            *older = std::mem::take(newer);
        }
        newer.insert(hash);
        Ok((tx, id))
    }
}
