//! Whole blocks, kept together with their encoding.

use std::sync::OnceLock;

use bytes::Bytes;
use prost::Message;
use prost::encoding::{WireType, encode_key, encode_varint, encoded_len_varint};
use troupe_proto::block as wire;
use troupe_proto::comet::types as pb;
use troupe_proto::{buffers, later, lists};

use super::merkle::{self, Tree};
use super::{
    BlockId, Commit, Evidence, Hash, Header, Height, Invalid, MAX_VALIDATORS, PART_BYTES, Part,
    PartSetHeader, Tx, required, unsigned,
};
use crate::ensure;

/// The protobuf field paths of a block's lists.
const TXS: [u32; 2] = [2, 1];
const EVIDENCE: [u32; 2] = [3, 1];
const SIGNATURES: [u32; 2] = [4, 4];
/// If the decoded transaction list would take more than this many times the block's size, it is built only on
/// demand.
const MAX_LIST_RATIO: usize = 4;

/// A block whose header matches its contents.
#[derive(Clone, Debug)]
pub struct Block {
    id: BlockId,
    header: Header,
    /// Built lazily if the transactions are tiny: a proposer can fit 11 million in a block of the default
    /// size.
    txs: OnceLock<Vec<Tx>>,
    tx_count: usize,
    evidence: Vec<Evidence>,
    last_commit: Option<Commit>,
    encoded: Bytes,
    /// The canonical encoding, if `encoded` is not canonical.
    rewritten: Option<Bytes>,
    parts: Tree,
}

/// The header and the last commit, which the first block lacks.
fn read_ends(encoded: Bytes) -> Result<(Header, Option<Commit>), Invalid> {
    let slots = lists::count(&encoded, SIGNATURES)?;
    ensure!(slots <= MAX_VALIDATORS, "the block's last commit has over {MAX_VALIDATORS} signatures");
    let message = wire::Ends::decode(encoded)?;
    let header = Header::from_proto(required(message.header, "the block's header")?)?;
    let commit = required(message.last_commit, "the block's last commit")?;
    let is_blank = commit.height == 0 && commit.round >= 0 && commit.signatures.is_empty();
    Ok((header, if is_blank { None } else { Some(Commit::from_proto(commit)?) }))
}

fn read_evidence(encoded: &[u8]) -> Result<Vec<Evidence>, Invalid> {
    lists::entries(encoded, EVIDENCE).map(|item| Evidence::decode(item?)).collect()
}

/// What a block's encoding has before its transactions, which take `tx_bytes`, and after them.
fn frame(header: &Header, tx_bytes: usize, evidence: &[Evidence], commit: Option<&Commit>) -> [Vec<u8>; 2] {
    let mut head = wire::Block { header: Some(header.to_proto()), ..Default::default() }.encode_to_vec();
    encode_key(TXS[0], WireType::LengthDelimited, &mut head);
    encode_varint(tx_bytes as u64, &mut head);
    let tail = wire::Block {
        evidence: Some(pb::EvidenceList { evidence: evidence.iter().map(Evidence::to_proto).collect() }),
        last_commit: Some(Block::commit_to_proto(commit)),
        ..Default::default()
    };
    [head, later::encode(&tail, later::BLOCK)]
}

/// The transactions of a block whose form has been checked.
fn tx_slices(encoded: &[u8]) -> impl Iterator<Item = &[u8]> {
    lists::entries(encoded, TXS).flatten()
}

fn tx_bodies(encoded: &Bytes) -> impl Iterator<Item = Bytes> {
    tx_slices(encoded).map(|tx| encoded.slice_ref(tx))
}

fn listed<T>(count: usize, items: impl Iterator<Item = T>) -> Vec<T> {
    let mut list = Vec::with_capacity(count);
    list.extend(items);
    list
}

fn content_hashes(
    txs: impl Iterator<Item = Hash>,
    evidence: &[Evidence],
    last_commit: Option<&Commit>,
) -> [Hash; 3] {
    let commit_hash = last_commit.map_or_else(|| Hash::of(&[]), Commit::hash);
    [merkle::root(txs), Evidence::root(evidence), commit_hash]
}

fn cut_into_parts(encoded: &[u8]) -> (Tree, u32) {
    (Tree::new(encoded.chunks(PART_BYTES)), encoded.len().div_ceil(PART_BYTES) as u32)
}

impl Block {
    /// Encodes a block, filling in the header's three hashes of the contents.
    pub fn new(
        mut header: Header,
        txs: Vec<Tx>,
        evidence: Vec<Evidence>,
        mut last_commit: Option<Commit>,
    ) -> Self {
        for sig in last_commit.iter_mut().flat_map(|commit| &mut commit.signatures).flatten() {
            sig.extension = None;
        }
        [header.data_hash, header.evidence_hash, header.last_commit_hash] =
            content_hashes(txs.iter().map(Tx::hash), &evidence, last_commit.as_ref());
        let tx_bytes = txs.iter().map(Tx::framed_size).sum();
        let [head, tail] = frame(&header, tx_bytes, &evidence, last_commit.as_ref());
        let mut end = head.len();
        let mut encoded = buffers::take(head.len() + tx_bytes + tail.len());
        encoded.extend(head);
        for tx in &txs {
            encode_key(TXS[1], WireType::LengthDelimited, &mut encoded);
            encode_varint(tx.bytes().len() as u64, &mut encoded);
            encoded.extend_from_slice(tx.bytes());
        }
        encoded.extend(tail);
        let encoded = buffers::share(encoded);
        // Point the transactions into the block's buffer, which frees their own and makes clones cheaper.
        let move_in = |tx: Tx| {
            end += tx.framed_size();
            let copy = encoded.slice(end - tx.bytes().len()..end);
            tx.moved_to(copy)
        };
        let txs: Vec<Tx> = txs.into_iter().map(move_in).collect();
        let (parts, total) = cut_into_parts(&encoded);
        let id = BlockId::new(header.hash(), PartSetHeader::new(total, parts.root()));
        Self {
            id,
            header,
            tx_count: txs.len(),
            txs: txs.into(),
            evidence,
            last_commit,
            encoded,
            rewritten: None,
            parts,
        }
    }

    /// Decodes a block and checks its form. The transactions share `encoded`.
    pub fn decode(encoded: Bytes) -> Result<Self, Invalid> {
        let (parts, total) = cut_into_parts(&encoded);
        Self::decode_with_tree(encoded, parts, total)
    }

    pub(super) fn decode_with_tree(encoded: Bytes, parts: Tree, total: u32) -> Result<Self, Invalid> {
        let strict = Self::read(encoded.clone(), parts.clone(), total);
        if strict.as_ref().is_ok_and(Self::is_written_plainly) {
            return strict;
        }
        let block = Self::read(wire::plainly(&encoded)?, parts, total)?;
        Ok(Self { rewritten: Some(block.encoded), encoded, ..block })
    }

    /// Its encoding with the transactions left out.
    pub fn shell(&self) -> Bytes {
        frame(&self.header, 0, &self.evidence, self.last_commit.as_ref()).concat().into()
    }

    /// The block that has this [`Block::shell`] and these transactions.
    pub fn from_shell(shell: &Bytes, txs: Vec<Tx>) -> Result<Self, Invalid> {
        let (header, last_commit) = read_ends(shell.clone())?;
        let block = Self::new(header, txs, read_evidence(shell)?, last_commit);
        ensure!(block.shell() == shell, "the shell does not match the transactions, or is oddly encoded");
        Ok(block)
    }

    /// The last commit in an encoded block.
    pub fn last_commit_in(encoded: &[u8]) -> Result<Option<Commit>, Invalid> {
        Ok(read_ends(wire::plain_ends(encoded)?)?.1)
    }

    /// Whether the encoding is canonical. For the transactions it compares only lengths, since any other
    /// encoding of them is longer.
    fn is_written_plainly(&self) -> bool {
        let tx_bytes =
            tx_slices(&self.encoded).map(|tx| 1 + encoded_len_varint(tx.len() as u64) + tx.len()).sum();
        let [head, tail] = frame(&self.header, tx_bytes, &self.evidence, self.last_commit.as_ref());
        self.encoded.len() == head.len() + tx_bytes + tail.len()
            && self.encoded.starts_with(&head)
            && self.encoded.ends_with(&tail)
    }

    /// Whether it is encoded as every honest node would. CometBFT cannot block-sync past one that is not.
    pub fn is_canonical(&self) -> bool {
        self.rewritten.is_none()
    }

    fn readable(&self) -> &Bytes {
        self.rewritten.as_ref().unwrap_or(&self.encoded)
    }

    fn read(encoded: Bytes, parts: Tree, total: u32) -> Result<Self, Invalid> {
        let (header, last_commit) = read_ends(encoded.clone())?;
        let evidence = read_evidence(&encoded)?;
        let tx_count = lists::count(&encoded, TXS)?;
        let txs = OnceLock::new();
        let [data_hash, evidence_hash, commit_hash] = if tx_count * size_of::<Tx>()
            <= MAX_LIST_RATIO * encoded.len()
        {
            let txs = txs.get_or_init(|| listed(tx_count, Tx::each(tx_bodies(&encoded))));
            content_hashes(txs.iter().map(Tx::hash), &evidence, last_commit.as_ref())
        } else {
            content_hashes(Tx::each(tx_bodies(&encoded)).map(|tx| tx.hash()), &evidence, last_commit.as_ref())
        };
        ensure!(header.data_hash == data_hash, "the block's transactions do not match its data hash");
        ensure!(
            header.evidence_hash == evidence_hash,
            "the block's evidence does not match its evidence hash"
        );
        ensure!(header.last_commit_hash == commit_hash, "the block's last commit does not match its hash");
        let id = BlockId::new(header.hash(), PartSetHeader::new(total, parts.root()));
        Ok(Self { id, header, txs, tx_count, evidence, last_commit, encoded, rewritten: None, parts })
    }

    /// The protobuf form of a last commit, which in the first block is present and blank.
    pub fn commit_to_proto(commit: Option<&Commit>) -> pb::Commit {
        commit.map_or_else(
            || pb::Commit { block_id: Some(BlockId::to_proto(None)), ..Default::default() },
            Commit::to_proto,
        )
    }

    /// What votes name this block by.
    pub fn id(&self) -> BlockId {
        self.id
    }

    /// Its height.
    pub fn height(&self) -> Height {
        self.header.height
    }

    /// Its header.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Its transactions.
    pub fn txs(&self) -> &[Tx] {
        self.txs.get_or_init(|| listed(self.tx_count, Tx::each(tx_bodies(self.readable()))))
    }

    /// How many transactions it has.
    pub fn tx_count(&self) -> usize {
        self.tx_count
    }

    /// The hash of each transaction. This does not build or cache the transaction list.
    pub fn tx_hashes(&self) -> impl Iterator<Item = Hash> {
        let listed = self.txs.get();
        let unlisted = listed.is_none().then(|| Tx::each(tx_bodies(self.readable())).map(|tx| tx.hash()));
        listed.into_iter().flatten().map(Tx::hash).chain(unlisted.into_iter().flatten())
    }

    /// The bytes of each transaction, as ABCI requests take them. This does not build or cache the
    /// transaction list.
    pub fn tx_bodies(&self) -> Vec<Bytes> {
        self.txs
            .get()
            .map_or_else(|| listed(self.tx_count, tx_bodies(self.readable())), |txs| Tx::bodies(txs))
    }

    /// Its evidence.
    pub fn evidence(&self) -> &[Evidence] {
        &self.evidence
    }

    /// The commit of the block before, which the first block lacks.
    pub fn last_commit(&self) -> Option<&Commit> {
        self.last_commit.as_ref()
    }

    /// The bytes that its parts are cut from.
    pub fn encoded(&self) -> &Bytes {
        &self.encoded
    }

    /// The part at `index`.
    pub fn part(&self, index: u32) -> Option<Part> {
        let proof = self.parts.proof(index as usize)?;
        let start = index as usize * PART_BYTES;
        Some(Part { bytes: self.encoded.slice(start..self.encoded.len().min(start + PART_BYTES)), proof })
    }

    /// Its summary.
    pub fn meta(&self) -> BlockMeta {
        BlockMeta {
            id: self.id,
            header: self.header.clone(),
            size: self.encoded.len(),
            tx_count: self.tx_count,
        }
    }
}

/// An untrusted block, decoded only as far as is needed to verify a commit for it. Its transactions take time
/// to hash and memory to list, so they are left until it is verified.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SealedBlock {
    /// Its id.
    pub id: BlockId,
    /// Its header.
    pub header: Header,
    /// The commit that it carries for the block before.
    pub last_commit: Option<std::sync::Arc<Commit>>,
    encoded: Bytes,
    parts: Tree,
}

impl SealedBlock {
    /// Reads the header and the last commit.
    pub fn new(encoded: Bytes) -> Result<Self, Invalid> {
        let (header, last_commit) = read_ends(wire::plain_ends(&encoded)?)?;
        let last_commit = last_commit.map(Into::into);
        let (parts, total) = cut_into_parts(&encoded);
        Ok(Self {
            id: BlockId::new(header.hash(), PartSetHeader::new(total, parts.root())),
            header,
            last_commit,
            encoded,
            parts,
        })
    }

    /// Decodes the rest.
    pub fn open(&self) -> Result<Block, Invalid> {
        Block::decode_with_tree(self.encoded.clone(), self.parts.clone(), self.id.parts.total)
    }
}

/// What is known of a block without reading its body.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockMeta {
    /// Its id.
    pub id: BlockId,
    /// Its header.
    pub header: Header,
    /// The size of its encoding.
    pub size: usize,
    /// How many transactions it has.
    pub tx_count: usize,
}

impl BlockMeta {
    /// Checks the form of a summary.
    pub fn from_proto(meta: pb::BlockMeta) -> Result<Self, Invalid> {
        Ok(Self {
            id: required(BlockId::from_proto(meta.block_id.as_ref())?, "a block's id")?,
            header: Header::from_proto(required(meta.header, "a block's header")?)?,
            size: unsigned(meta.block_size, "a block's size")?,
            tx_count: unsigned(meta.num_txs, "a block's count of transactions")?,
        })
    }

    /// The protobuf form.
    pub fn to_proto(&self) -> pb::BlockMeta {
        pb::BlockMeta {
            block_id: Some(BlockId::to_proto(Some(self.id))),
            block_size: self.size as i64,
            header: Some(self.header.to_proto()),
            num_txs: self.tx_count as i64,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::TestChain;

    #[test]
    fn an_odd_encoding_is_read_as_cometbft_reads_it() {
        let mut chain = TestChain::new(4, 0);
        chain.grow();
        let block = chain.block(vec![Tx::new("a"), Tx::new("")], Vec::new());
        let read = |suffix: &[u8]| {
            let encoded = Bytes::from([block.encoded(), suffix].concat());
            let (whole, sealed) =
                (Block::decode(encoded.clone()).unwrap(), SealedBlock::new(encoded).unwrap());
            assert_eq!((sealed.id, sealed.last_commit.as_deref()), (whole.id(), whole.last_commit()));
            assert_eq!((whole.txs(), whole.last_commit()), (block.txs(), block.last_commit()));
            assert_eq!(whole.is_canonical(), suffix.is_empty());
            whole.header().clone()
        };
        let overflowing = [&[0x78][..], &[0x80; 9], &[2]].concat();
        let deep_group = [[0x7b; 200], [0x7c; 200]].concat();
        for suffix in [&[][..], &[0x22, 0], &[0x12, 0], &overflowing, &deep_group] {
            assert_eq!(read(suffix), *block.header());
        }
        assert_eq!(read(&[0x0a, 2, 0x22, 0]).time.unix_nanos(), 0, "a second time replaces the first");
    }
}
