//! A header with the commit and the validators that vouch for it.

use std::sync::Arc;

use bytes::Bytes;
use prost::Message;
use troupe_proto::comet::types as pb;
use troupe_proto::lists;

use crate::chain::{Commit, Hash, Header, Height, Invalid, MAX_VALIDATORS, ValidatorSet, required};
use crate::ensure;

/// A header, commit and validator set that belong together. Its signatures are yet to be checked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LightBlock {
    header: Header,
    commit: Commit,
    validators: Arc<ValidatorSet>,
}

/// CometBFT's `LightBlock`, with its lists left encoded until they are counted.
#[derive(Message)]
struct Outline {
    #[prost(message, optional, tag = "1")]
    signed: Option<SignedOutline>,
    #[prost(bytes = "bytes", tag = "2")]
    validators: Bytes,
}

#[derive(Message)]
struct SignedOutline {
    #[prost(message, optional, tag = "1")]
    header: Option<pb::Header>,
    #[prost(bytes = "bytes", tag = "2")]
    commit: Bytes,
}

impl LightBlock {
    /// Checks that the commit is for the header, and that the header names the validators.
    pub fn new(header: Header, mut commit: Commit, validators: Arc<ValidatorSet>) -> Result<Self, Invalid> {
        let height = header.height;
        ensure!(
            (commit.height, commit.block_id.hash) == (height, header.hash()),
            "the commit is not for the header of block {height}"
        );
        ensure!(header.validators_hash == validators.hash(), "block {height} names other validators");
        commit.signatures.iter_mut().flatten().for_each(|sig| sig.extension = None);
        Ok(Self { header, commit, validators })
    }

    /// Reads CometBFT's protobuf form.
    pub fn decode(encoded: Bytes) -> Result<Self, Invalid> {
        let Outline { signed, validators } = Outline::decode(encoded)?;
        let signed = required(signed, "the signed header")?;
        ensure!(
            lists::count(&validators, [1]).is_ok_and(|count| count <= MAX_VALIDATORS),
            "a validator set is malformed, or has over {MAX_VALIDATORS} members"
        );
        Self::new(
            Header::from_proto(required(signed.header, "the header")?)?,
            required(Commit::decode(signed.commit)?, "the commit")?,
            Arc::new(ValidatorSet::from_proto(&pb::ValidatorSet::decode(validators)?)?),
        )
    }

    /// The protobuf form.
    pub fn to_proto(&self) -> pb::LightBlock {
        let (header, commit) = (Some(self.header.to_proto()), Some(self.commit.to_proto()));
        pb::LightBlock {
            signed_header: Some(pb::SignedHeader { header, commit }),
            validator_set: Some(self.validators.to_proto()),
        }
    }

    /// Its height.
    pub fn height(&self) -> Height {
        self.header.height
    }

    /// The hash of its header.
    pub fn hash(&self) -> Hash {
        self.commit.block_id.hash
    }

    /// Its header.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// A commit for it.
    pub fn commit(&self) -> &Commit {
        &self.commit
    }

    /// The validators of its height. No hash covers their proposer priorities.
    pub fn validators(&self) -> &Arc<ValidatorSet> {
        &self.validators
    }

    /// Checks that it is of this chain, and that over two thirds of its own validators signed it.
    pub(super) fn check_signatures(&self, chain_id: &str) -> Result<(), Invalid> {
        let found = &self.header.chain_id;
        ensure!(found == chain_id, "it is of the chain {found:?}, not {chain_id:?}");
        self.commit.verify(chain_id, &self.validators, None)
    }
}
