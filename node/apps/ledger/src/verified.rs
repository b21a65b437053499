//! Verifies signatures in batches, and remembers the good ones, so that a block does not check what the mempool has.

use foldhash::HashMap;
use parking_lot::Mutex;
use troupe_messages::chain::SignatureBatch;

use crate::Digest;
use crate::refusal::Result;
use crate::tx::{Received, SIGNATURE_BYTES};

const PER_GENERATION: usize = 100_000;
/// Larger batches are little faster, and one bad signature makes its whole batch be checked singly.
const BATCH: usize = 256;

/// Signatures by the ids of their transactions, the newer generation first.
#[derive(Default)]
pub(crate) struct Verified(Mutex<[HashMap<Digest, [u8; SIGNATURE_BYTES]>; 2]>);

impl Verified {
    fn contains(&self, received: &Received<'_>) -> bool {
        self.0.lock().iter().any(|generation| generation.get(&received.id) == Some(&received.signature))
    }

    fn insert(&self, received: &Received<'_>) {
        let [newer, older] = &mut *self.0.lock();
        if newer.len() == PER_GENERATION {
            std::mem::swap(newer, older);
            newer.clear();
        }
        newer.insert(received.id, received.signature);
    }

    /// Makes [`Verified::check`] quick for those of `txs` that are good. It decides nothing.
    pub(crate) fn preview<'a>(&self, txs: impl Iterator<Item = &'a Received<'a>>) {
        let mut unknown = txs.filter(|received| !self.contains(received)).peekable();
        while unknown.peek().is_some() {
            let mut batch = SignatureBatch::default();
            let added =
                Vec::from_iter(unknown.by_ref().take(BATCH).filter(|it| it.add_signature(&mut batch)));
            if batch.verify() {
                added.into_iter().for_each(|received| self.insert(received));
            }
        }
    }

    pub(crate) fn check(&self, received: &Received<'_>) -> Result<()> {
        if self.contains(received) {
            Ok(())
        } else {
            received.check_signature().map(|()| self.insert(received))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Reference;
    use crate::testing::{activate, key, transaction};

    #[test]
    fn a_batch_is_remembered_only_if_all_of_it_is_good() {
        let tx = |nonce| transaction(&key(0), nonce, activate(Reference([0; 80])));
        // The last is the first with another key's signature.
        let signed = [(0, 0), (1, 0), (2, 0), (0, 1)].map(|(nonce, signer)| tx(nonce).sign(&key(signer)));
        let (verified, txs) =
            (Verified::default(), signed.each_ref().map(|bytes| Received::decode(bytes).unwrap()));
        txs.chunks(2).for_each(|batch| verified.preview(batch.iter()));
        assert_eq!(txs.each_ref().map(|it| verified.contains(it)), [true, true, false, false]);
        assert_eq!(txs.each_ref().map(|it| verified.check(it).is_ok()), [true, true, true, false]);
    }
}
