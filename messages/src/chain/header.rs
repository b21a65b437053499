//! Block headers and block ids.

use std::fmt;

use bytes::Bytes;
use prost::Message;
use troupe_proto::comet::{types as pb, version};

use super::{Address, Hash, Height, Invalid, PartSetHeader, Timestamp, merkle, required, unsigned};
use crate::ensure;

/// The version of the block protocol.
pub const BLOCK_PROTOCOL: u64 = 11;
pub(super) const MAX_CHAIN_ID_BYTES: usize = 50;

/// Names a block by its header and by its encoding. The protocol's "nil" is `None`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct BlockId {
    /// The hash of the header.
    pub hash: Hash,
    /// The parts of the encoded block.
    pub parts: PartSetHeader,
}

impl BlockId {
    /// Joins the two names of a block.
    pub fn new(hash: Hash, parts: PartSetHeader) -> Self {
        Self { hash, parts }
    }

    /// Reads an id that must be either nil or complete.
    pub fn from_proto(id: Option<&pb::BlockId>) -> Result<Option<Self>, Invalid> {
        let Some(id) = id else { return Ok(None) };
        let parts = id.part_set_header.as_ref().filter(|parts| parts.total != 0 || !parts.hash.is_empty());
        if id.hash.is_empty() && parts.is_none() {
            return Ok(None);
        }
        Ok(Some(Self { hash: id.hash.as_slice().try_into()?, parts: PartSetHeader::from_proto(parts)? }))
    }

    /// The protobuf form, in which nil still has an empty part-set header.
    pub fn to_proto(id: Option<Self>) -> pb::BlockId {
        pb::BlockId {
            hash: id.map(|id| id.hash.to_vec()).unwrap_or_default(),
            part_set_header: Some(id.map(|id| id.parts.to_proto()).unwrap_or_default()),
        }
    }

    pub(super) fn canonical(self) -> pb::CanonicalBlockId {
        let parts = pb::CanonicalPartSetHeader { total: self.parts.total, hash: self.parts.hash.to_vec() };
        pb::CanonicalBlockId { hash: self.hash.to_vec(), part_set_header: Some(parts) }
    }
}

impl fmt::Display for BlockId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.hash.fmt(f)
    }
}

/// The header of a block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The application's protocol version.
    pub app_version: u64,
    /// The name of the chain.
    pub chain_id: String,
    /// The height of this block.
    pub height: Height,
    /// The time of this block.
    pub time: Timestamp,
    /// The block before, if this is not the first.
    pub last_block_id: Option<BlockId>,
    /// The root over the signatures of the commit that this block carries.
    pub last_commit_hash: Hash,
    /// The root over the hashes of the transactions.
    pub data_hash: Hash,
    /// The validators of this height.
    pub validators_hash: Hash,
    /// The validators of the next height.
    pub next_validators_hash: Hash,
    /// The consensus parameters of this height.
    pub consensus_hash: Hash,
    /// The application's state after the block before.
    pub app_hash: Bytes,
    /// The root over the results of the block before.
    pub last_results_hash: Hash,
    /// The root over the evidence.
    pub evidence_hash: Hash,
    /// The validator that built this block.
    pub proposer_address: Address,
}

impl Header {
    /// The hash that names the block.
    pub fn hash(&self) -> Hash {
        hash_of(&self.to_proto())
    }

    /// Checks the form of a header.
    pub fn from_proto(header: pb::Header) -> Result<Self, Invalid> {
        check_form(&header)?;
        let hash = |bytes: &[u8]| Hash::try_from(bytes);
        Ok(Self {
            app_version: required(header.version, "a header's version")?.app,
            height: unsigned(header.height, "a header's height")?,
            time: Timestamp::from_proto(header.time)?,
            last_block_id: BlockId::from_proto(header.last_block_id.as_ref())?,
            last_commit_hash: hash(&header.last_commit_hash)?,
            data_hash: hash(&header.data_hash)?,
            validators_hash: hash(&header.validators_hash)?,
            next_validators_hash: hash(&header.next_validators_hash)?,
            consensus_hash: hash(&header.consensus_hash)?,
            last_results_hash: hash(&header.last_results_hash)?,
            evidence_hash: hash(&header.evidence_hash)?,
            proposer_address: header.proposer_address.as_slice().try_into()?,
            chain_id: header.chain_id,
            app_hash: header.app_hash.into(),
        })
    }

    /// The protobuf form.
    pub fn to_proto(&self) -> pb::Header {
        pb::Header {
            version: Some(version::Consensus { block: BLOCK_PROTOCOL, app: self.app_version }),
            chain_id: self.chain_id.clone(),
            height: self.height as i64,
            time: Some(self.time.to_proto()),
            last_block_id: Some(BlockId::to_proto(self.last_block_id)),
            last_commit_hash: self.last_commit_hash.to_vec(),
            data_hash: self.data_hash.to_vec(),
            validators_hash: self.validators_hash.to_vec(),
            next_validators_hash: self.next_validators_hash.to_vec(),
            consensus_hash: self.consensus_hash.to_vec(),
            app_hash: self.app_hash.to_vec(),
            last_results_hash: self.last_results_hash.to_vec(),
            evidence_hash: self.evidence_hash.to_vec(),
            proposer_address: self.proposer_address.to_vec(),
        }
    }
}

/// The checks that even a forged header in evidence must pass. Its hashes may be empty.
pub(super) fn check_form(header: &pb::Header) -> Result<(), Invalid> {
    let protocol = header.version.map_or(0, |version| version.block);
    ensure!(protocol == BLOCK_PROTOCOL, "the block protocol is {protocol}, not {BLOCK_PROTOCOL}");
    ensure!(header.chain_id.len() <= MAX_CHAIN_ID_BYTES, "the chain id is over {MAX_CHAIN_ID_BYTES} bytes");
    ensure!(header.height > 0, "a header's height is {}", header.height);
    Address::try_from(header.proposer_address.as_slice())?;
    let id = header.last_block_id.as_ref();
    let hashes = [
        &header.last_commit_hash,
        &header.data_hash,
        &header.validators_hash,
        &header.next_validators_hash,
        &header.consensus_hash,
        &header.last_results_hash,
        &header.evidence_hash,
    ];
    let id_hashes =
        [id.map(|id| &id.hash), id.and_then(|id| id.part_set_header.as_ref()).map(|parts| &parts.hash)];
    for hash in hashes.into_iter().chain(id_hashes.into_iter().flatten()).filter(|hash| !hash.is_empty()) {
        Hash::try_from(hash.as_slice())?;
    }
    Ok(())
}

/// Hashes a header. Scalar fields are hashed inside protobuf's wrapper messages, which is how prost encodes
/// them.
pub(super) fn hash_of(header: &pb::Header) -> Hash {
    merkle::root([
        header.version.unwrap_or_default().encode_to_vec(),
        header.chain_id.encode_to_vec(),
        header.height.encode_to_vec(),
        header.time.unwrap_or_default().encode_to_vec(),
        header.last_block_id.as_ref().map(Message::encode_to_vec).unwrap_or_default(),
        header.last_commit_hash.encode_to_vec(),
        header.data_hash.encode_to_vec(),
        header.validators_hash.encode_to_vec(),
        header.next_validators_hash.encode_to_vec(),
        header.consensus_hash.encode_to_vec(),
        header.app_hash.encode_to_vec(),
        header.last_results_hash.encode_to_vec(),
        header.evidence_hash.encode_to_vec(),
        header.proposer_address.encode_to_vec(),
    ])
}
