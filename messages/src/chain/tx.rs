//! A transaction and its hash.

use bytes::Bytes;
use troupe_proto::sha256;

use super::Hash;

const HASHED_TOGETHER: usize = 256;

/// A transaction, hashed once. Clones share the bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tx {
    hash: Hash,
    bytes: Bytes,
}

impl Tx {
    /// Hashes `bytes`.
    pub fn new(bytes: impl Into<Bytes>) -> Self {
        let bytes = bytes.into();
        Self { hash: Hash::of(&bytes), bytes }
    }

    /// Hashes many transactions in batches, which can be several times as fast as one by one.
    pub fn each(bodies: impl IntoIterator<Item = Bytes>) -> impl Iterator<Item = Self> {
        let mut bodies = bodies.into_iter();
        let next_batch = move || {
            let batch: Vec<Bytes> = bodies.by_ref().take(HASHED_TOGETHER).collect();
            let hashes = sha256::of_each(None, &batch.iter().map(Bytes::as_ref).collect::<Vec<_>>());
            (!batch.is_empty()).then(|| batch.into_iter().zip(hashes))
        };
        std::iter::from_fn(next_batch).flatten().map(|(bytes, hash)| Self { hash: Hash(hash), bytes })
    }

    /// The same transaction, in `copy` of its bytes.
    pub(super) fn moved_to(self, copy: Bytes) -> Self {
        Self { bytes: copy, ..self }
    }

    /// The SHA-256 of the bytes.
    pub fn hash(&self) -> Hash {
        self.hash
    }

    /// The transaction itself.
    pub fn bytes(&self) -> &Bytes {
        &self.bytes
    }

    /// The room that it takes in a block, framing included.
    pub fn framed_size(&self) -> usize {
        prost::encoding::bytes::encoded_len(1, &self.bytes)
    }

    /// The same transaction in a buffer of its own, so that keeping it keeps nothing larger alive.
    pub fn detached(&self) -> Self {
        Self { hash: self.hash, bytes: Bytes::copy_from_slice(&self.bytes) }
    }

    /// Copies transactions into one new buffer that holds nothing else, and returns its size. That costs one
    /// allocation, where [`Tx::detached`] costs one for each.
    pub fn pack<'a>(txs: impl IntoIterator<Item = &'a mut Self>) -> usize {
        let txs: Vec<&mut Self> = txs.into_iter().collect();
        let mut buffer = Vec::with_capacity(txs.iter().map(|tx| tx.bytes.len()).sum());
        txs.iter().for_each(|tx| buffer.extend_from_slice(&tx.bytes));
        let (size, mut rest) = (buffer.len(), Bytes::from(buffer));
        txs.into_iter().for_each(|tx| tx.bytes = rest.split_to(tx.bytes.len()));
        size
    }

    /// The bytes of each transaction, as ABCI requests take them.
    pub fn bodies(txs: &[Self]) -> Vec<Bytes> {
        txs.iter().map(|tx| tx.bytes.clone()).collect()
    }
}
