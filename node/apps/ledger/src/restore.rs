//! Rebuilds the state from a peer's snapshot. Nothing of it counts until its root is the trusted app hash.

use anyhow::Result;
use troupe_messages::abci::types::response_apply_snapshot_chunk::Result as Applied;
use troupe_messages::abci::types::response_offer_snapshot::Result as Offered;
use troupe_messages::abci::types::{
    RequestApplySnapshotChunk, RequestOfferSnapshot, ResponseApplySnapshotChunk, Snapshot,
};

use crate::Digest;
use crate::snapshots::{Chunk, FORMAT, MAX_CHUNK_ENTRIES};
use crate::store::Store;

/// A snapshot that was accepted.
pub(crate) struct Restore {
    snapshot: Snapshot,
    app_hash: Digest,
    next_chunk: u32,
}

pub(crate) fn decode_chunk(bytes: &[u8]) -> Option<Chunk> {
    borsh::from_slice(bytes).ok().filter(|chunk: &Chunk| (1..=MAX_CHUNK_ENTRIES).contains(&chunk.len()))
}

impl Restore {
    pub(crate) fn begin(
        store: &Store,
        offer: RequestOfferSnapshot,
    ) -> Result<std::result::Result<Self, Offered>> {
        let snapshot = offer.snapshot.unwrap_or_default();
        let is_whole = snapshot.chunks > 0
            && snapshot.metadata.len() as u64 == 32 * u64::from(snapshot.chunks)
            && snapshot.hash == Digest::of(&snapshot.metadata).0[..];
        Ok(match offer.app_hash[..].try_into() {
            _ if store.read().height.is_some_and(|height| height > 0) => Err(Offered::Abort),
            _ if snapshot.format != FORMAT => Err(Offered::RejectFormat),
            Ok(app_hash) if is_whole => {
                store.wipe()?;
                Ok(Self { snapshot, app_hash: Digest(app_hash), next_chunk: 0 })
            }
            _ => Err(Offered::Reject),
        })
    }

    pub(crate) fn apply(
        &mut self,
        store: &Store,
        given: RequestApplySnapshotChunk,
    ) -> Result<ResponseApplySnapshotChunk> {
        let answer =
            |result: Applied| ResponseApplySnapshotChunk { result: result as i32, ..Default::default() };
        let expected = self.snapshot.metadata.chunks(32).nth(given.index as usize);
        if given.index != self.next_chunk || expected.is_none() {
            return Ok(answer(Applied::RetrySnapshot));
        }
        if expected != Some(&Digest::of(&given.chunk).0[..]) {
            let (refetch_chunks, reject_senders) = (vec![given.index], vec![given.sender]);
            return Ok(ResponseApplySnapshotChunk {
                refetch_chunks,
                reject_senders,
                ..answer(Applied::Retry)
            });
        }
        // Whoever has a chunk that fits a false snapshot is in on it.
        let falsehood = ResponseApplySnapshotChunk {
            reject_senders: vec![given.sender],
            ..answer(Applied::RejectSnapshot)
        };
        let Some(chunk) = decode_chunk(&given.chunk) else { return Ok(falsehood) };
        let is_last = given.index + 1 == self.snapshot.chunks;
        let next = store.read().with(chunk.into_iter().collect(), is_last.then_some(self.snapshot.height))?;
        if is_last && next.tree.root_hash() != self.app_hash {
            return Ok(falsehood);
        }
        self.next_chunk += 1;
        store.commit(next, is_last)?;
        Ok(answer(Applied::Accept))
    }
}
