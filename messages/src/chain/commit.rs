//! The precommits that decided a block, with or without their extensions.

use bytes::Bytes;
use prost::Message;
use troupe_proto::comet::types as pb;

use super::keys::signature_from_proto;
use super::{
    Address, BlockId, Extension, Hash, Height, Invalid, MAX_VALIDATORS, Round, SignatureBatch, Timestamp,
    ValidatorSet, Vote, VoteKind, merkle, required, unsigned,
};
use crate::ensure;

const MAX_EXTENSION_BYTES: usize = 1024 * 1024;

/// One validator's precommit within a commit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CommitSig {
    /// Whether it is for the block, and not for nil.
    pub for_block: bool,
    /// The voter.
    pub validator_address: Address,
    /// The voter's clock.
    pub timestamp: Timestamp,
    /// The vote's signature.
    pub signature: Bytes,
    /// Present only in an extended commit.
    pub extension: Option<Extension>,
}

impl CommitSig {
    /// The protobuf flag of a slot.
    pub fn flag(slot: Option<&Self>) -> pb::BlockIdFlag {
        match slot {
            None => pb::BlockIdFlag::Absent,
            Some(sig) if sig.for_block => pb::BlockIdFlag::Commit,
            Some(_) => pb::BlockIdFlag::Nil,
        }
    }

    pub(super) fn from_proto(sig: pb::CommitSig) -> Result<Option<Self>, Invalid> {
        let timestamp = Timestamp::from_proto(sig.timestamp)?;
        let for_block = match pb::BlockIdFlag::try_from(sig.block_id_flag) {
            Ok(pb::BlockIdFlag::Commit) => true,
            Ok(pb::BlockIdFlag::Nil) => false,
            Ok(pb::BlockIdFlag::Absent) => {
                let is_blank = sig.validator_address.is_empty()
                    && sig.signature.is_empty()
                    && timestamp == Timestamp::ZERO;
                ensure!(is_blank, "an absent commit signature has an address, a time or a signature");
                return Ok(None);
            }
            _ => return Err(Invalid(format!("a commit signature has the flag {}", sig.block_id_flag))),
        };
        let validator_address = sig.validator_address.as_slice().try_into()?;
        let signature = signature_from_proto(sig.signature)?;
        Ok(Some(Self { for_block, validator_address, timestamp, signature, extension: None }))
    }

    pub(super) fn to_proto(slot: Option<&Self>) -> pb::CommitSig {
        pb::CommitSig {
            block_id_flag: Self::flag(slot) as i32,
            validator_address: slot.map(|sig| sig.validator_address.to_vec()).unwrap_or_default(),
            timestamp: Some(slot.map_or(Timestamp::ZERO, |sig| sig.timestamp).to_proto()),
            signature: slot.map(|sig| sig.signature.to_vec()).unwrap_or_default(),
        }
    }
}

/// The precommits of one round for one block. With extensions kept it is CometBFT's extended commit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Commit {
    /// The height decided.
    pub height: Height,
    /// The round that decided it.
    pub round: Round,
    /// The block decided.
    pub block_id: BlockId,
    /// One slot for each validator, empty where none was seen.
    pub signatures: Vec<Option<CommitSig>>,
}

impl Commit {
    /// Gathers one round's precommits, by validator index. A vote for another block counts as absent.
    pub fn from_votes<'a>(
        height: Height,
        round: Round,
        block_id: BlockId,
        votes: impl IntoIterator<Item = Option<&'a Vote>>,
    ) -> Self {
        let sig = |vote: &Vote| CommitSig {
            for_block: vote.block_id.is_some(),
            validator_address: vote.validator_address,
            timestamp: vote.timestamp,
            signature: vote.signature.clone(),
            extension: vote.extension.clone(),
        };
        let fits = |vote: &&Vote| vote.block_id.is_none_or(|id| id == block_id);
        Self {
            height,
            round,
            block_id,
            signatures: votes.into_iter().map(|vote| vote.filter(fits).map(sig)).collect(),
        }
    }

    /// The precommit in slot `index`.
    pub fn vote(&self, index: usize) -> Option<Vote> {
        let sig = self.signatures.get(index)?.as_ref()?;
        Some(Vote {
            timestamp: sig.timestamp,
            validator_address: sig.validator_address,
            validator_index: index as u32,
            signature: sig.signature.clone(),
            extension: sig.extension.clone(),
            ..Vote::new(VoteKind::Precommit, self.height, self.round, sig.for_block.then_some(self.block_id))
        })
    }

    /// The hash that the next header carries.
    pub fn hash(&self) -> Hash {
        merkle::root(self.signatures.iter().map(|slot| CommitSig::to_proto(slot.as_ref()).encode_to_vec()))
    }

    /// A copy in which each signature has the address of its slot's validator. No signature covers the
    /// address, and CometBFT before v0.38.21 commits a block whose last commit has wrong ones.
    #[doc(hidden)]
    pub fn readdressed(&self, validators: &ValidatorSet) -> Self {
        let mut commit = self.clone();
        for (slot, owner) in commit.signatures.iter_mut().zip(validators.iter()) {
            slot.iter_mut().for_each(|sig| sig.validator_address = owner.address);
        }
        commit
    }

    /// Checks that the votes for the block have extensions exactly when these are `enabled`.
    pub fn check_extensions(&self, enabled: bool) -> Result<(), Invalid> {
        for sig in self.signatures.iter().flatten() {
            let voter = sig.validator_address;
            let expected = enabled && sig.for_block;
            let fault = if expected { "lacks its" } else { "has an unexpected" };
            ensure!(sig.extension.is_some() == expected, "the precommit of {voter} {fault} extension");
        }
        Ok(())
    }

    /// Checks that over two thirds of `validators` signed, and that every signature is good.
    ///
    /// Signatures that are also in `verified`, which was checked against the same set, are skipped.
    pub fn verify(
        &self,
        chain_id: &str,
        validators: &ValidatorSet,
        verified: Option<&Self>,
    ) -> Result<(), Invalid> {
        let mut batch = SignatureBatch::default();
        self.add_to_batch(chain_id, validators, verified, &mut batch)?;
        ensure!(batch.verify(), "the commit for height {} holds a wrong signature", self.height);
        Ok(())
    }

    /// Does all of [`Commit::verify`] but leaves the signatures in `batch`, which may span many commits.
    pub fn add_to_batch(
        &self,
        chain_id: &str,
        validators: &ValidatorSet,
        verified: Option<&Self>,
        batch: &mut SignatureBatch,
    ) -> Result<(), Invalid> {
        let (slots, size) = (self.signatures.len(), validators.len());
        ensure!(
            slots == size,
            "the commit for height {} has {slots} slots for {size} validators",
            self.height
        );
        let mut power = 0;
        let verified = verified
            .filter(|it| (it.height, it.round, it.block_id) == (self.height, self.round, self.block_id));
        for (index, (validator, slot)) in validators.iter().zip(&self.signatures).enumerate() {
            let Some(sig) = slot else { continue };
            let (signer, owner) = (sig.validator_address, validator.address);
            ensure!(
                signer == owner,
                "slot {index} of the commit is signed as {signer}, but belongs to {owner}"
            );
            power += if sig.for_block { validator.power } else { 0 };
            let known = verified.and_then(|verified| verified.signatures.get(index)?.as_ref());
            let is_known = known.is_some_and(|known| {
                known.validator_address == signer
                    && (known.for_block, known.timestamp, &known.signature)
                        == (sig.for_block, sig.timestamp, &sig.signature)
            });
            let Some(vote) = (!is_known || sig.extension.is_some()).then(|| self.vote(index)).flatten()
            else {
                continue;
            };
            if !is_known {
                batch.add(&validator.pub_key, &vote.sign_bytes(chain_id), &vote.signature);
            }
            if let Some(extension) = &vote.extension {
                batch.add(&validator.pub_key, &vote.extension_sign_bytes(chain_id), &extension.signature);
            }
        }
        let total = validators.total_power();
        ensure!(
            validators.is_quorum(power),
            "the commit has {power} of {total} voting power, not over two thirds"
        );
        Ok(())
    }

    /// Decodes a commit, extended or not, refusing one with too many slots before it takes their memory.
    /// The blank commit of a first block is `None`.
    pub fn decode(encoded: Bytes) -> Result<Option<Self>, Invalid> {
        let slots = troupe_proto::lists::count(&encoded, [4]).ok();
        ensure!(
            slots.is_some_and(|slots| slots <= MAX_VALIDATORS),
            "a commit is malformed, or has over {MAX_VALIDATORS} signatures"
        );
        (slots != Some(0))
            .then(|| Self::from_extended_proto(pb::ExtendedCommit::decode(encoded)?))
            .transpose()
    }

    /// Checks the form of a commit.
    pub fn from_proto(commit: pb::Commit) -> Result<Self, Invalid> {
        let slots = commit.signatures.len();
        ensure!(commit.height > 0, "a commit's height is {}", commit.height);
        ensure!((1..=MAX_VALIDATORS).contains(&slots), "a commit has {slots} signatures");
        Ok(Self {
            height: unsigned(commit.height, "a commit's height")?,
            round: unsigned(commit.round, "a commit's round")?,
            block_id: required(BlockId::from_proto(commit.block_id.as_ref())?, "a commit's block id")?,
            signatures: commit.signatures.into_iter().map(CommitSig::from_proto).collect::<Result<_, _>>()?,
        })
    }

    /// Checks the form of an extended commit.
    pub fn from_extended_proto(commit: pb::ExtendedCommit) -> Result<Self, Invalid> {
        let split = |sig: pb::ExtendedCommitSig| {
            let pb::ExtendedCommitSig { block_id_flag, validator_address, timestamp, signature, .. } = sig;
            (
                pb::CommitSig { block_id_flag, validator_address, timestamp, signature },
                (sig.extension, sig.extension_signature),
            )
        };
        let (signatures, extensions): (Vec<_>, Vec<_>) =
            commit.extended_signatures.into_iter().map(split).unzip();
        let pb::ExtendedCommit { height, round, block_id, .. } = commit;
        let mut commit = Self::from_proto(pb::Commit { height, round, block_id, signatures })?;
        for (slot, (data, signature)) in commit.signatures.iter_mut().zip(extensions) {
            ensure!(
                data.len() <= MAX_EXTENSION_BYTES,
                "a vote extension is over {MAX_EXTENSION_BYTES} bytes"
            );
            match (slot, Extension::from_proto(data, signature)?) {
                (Some(sig), extension) if sig.for_block => sig.extension = extension,
                (_, extension) => {
                    ensure!(extension.is_none(), "only a precommit for a block has an extension")
                }
            }
        }
        Ok(commit)
    }

    /// The protobuf form, without extensions.
    pub fn to_proto(&self) -> pb::Commit {
        pb::Commit {
            height: self.height as i64,
            round: self.round as i32,
            block_id: Some(BlockId::to_proto(Some(self.block_id))),
            signatures: self.signatures.iter().map(|slot| CommitSig::to_proto(slot.as_ref())).collect(),
        }
    }

    /// The protobuf form, with extensions.
    pub fn to_extended_proto(&self) -> pb::ExtendedCommit {
        let pb::Commit { height, round, block_id, signatures } = self.to_proto();
        let extend = |(sig, slot): (pb::CommitSig, &Option<CommitSig>)| {
            let (extension, extension_signature) =
                Extension::to_proto(slot.as_ref().and_then(|sig| sig.extension.as_ref()));
            let pb::CommitSig { block_id_flag, validator_address, timestamp, signature } = sig;
            pb::ExtendedCommitSig {
                block_id_flag,
                validator_address,
                timestamp,
                signature,
                extension,
                extension_signature,
            }
        };
        let extended_signatures = signatures.into_iter().zip(&self.signatures).map(extend).collect();
        pb::ExtendedCommit { height, round, block_id, extended_signatures }
    }
}
