//! Consensus parameters and the rules for changing them.

use std::time::Duration;

use prost::Message;
use troupe_proto::comet::types as pb;
use troupe_proto::{google, later};

use super::release::COMMIT_RESERVE;
use super::{Hash, Height, Invalid, KeyKind, Release, unsigned};
use crate::ensure;

/// The size that no block may exceed.
pub const MAX_BLOCK_BYTES: usize = 104_857_600;

/// What a block is assumed to need beside its transactions and evidence: framing, header and commit.
const BLOCK_RESERVE: usize = 11 + 626 + COMMIT_RESERVE;
const MAX_AUTHORITY_BYTES: usize = 256;

/// The limits that all nodes of a chain share.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Params {
    /// The size of a block, or -1 for [`MAX_BLOCK_BYTES`] with the whole mempool shown to the application.
    pub block_max_bytes: i64,
    /// The gas that the transactions of a block may want, or -1 for any.
    pub block_max_gas: i64,
    /// Evidence expires once it is older than both this many blocks and the duration.
    pub evidence_max_age_blocks: u64,
    /// See `evidence_max_age_blocks`.
    pub evidence_max_age: Duration,
    /// The size of the evidence in one block.
    pub evidence_max_bytes: usize,
    /// The kinds of key that new validators may have.
    pub pub_key_types: Vec<String>,
    /// The application's protocol version.
    pub app_version: u64,
    /// The first height with vote extensions, or 0 for never. `InitChain` may give a negative one, which means
    /// always and is kept as its two's complement.
    pub vote_extensions_enable_height: Height,
    /// Who may change the application's settings. It means nothing to the node, and is empty before CometBFT v0.39.
    pub authority: String,
}

impl Default for Params {
    fn default() -> Self {
        Self {
            block_max_bytes: 22_020_096,
            block_max_gas: -1,
            evidence_max_age_blocks: 100_000,
            evidence_max_age: Duration::from_secs(48 * 3600),
            evidence_max_bytes: 1_048_576,
            pub_key_types: vec![KeyKind::Ed25519.name().into()],
            app_version: 0,
            vote_extensions_enable_height: 0,
            authority: String::new(),
        }
    }
}

impl Params {
    /// The size of a block, with -1 resolved.
    pub fn block_size_limit(&self) -> usize {
        match self.block_max_bytes {
            -1 => MAX_BLOCK_BYTES,
            bytes => bytes.clamp(0, MAX_BLOCK_BYTES as i64) as usize,
        }
    }

    /// The room for transactions in a block, or `None` if the rest alone might not fit.
    pub fn room_for_txs(&self, validators: usize, evidence_bytes: usize) -> Option<usize> {
        self.room_under(Release::default(), validators)?.checked_sub(evidence_bytes)
    }

    /// The room for transactions and evidence that a proposer of `release` leaves.
    pub fn room_under(&self, release: Release, validators: usize) -> Option<usize> {
        self.block_size_limit().checked_sub(BLOCK_RESERVE + release.reserve_per_validator() * validators)
    }

    /// Whether precommits at `height` carry extensions.
    pub fn extensions_enabled(&self, height: Height) -> bool {
        let first = self.vote_extensions_enable_height as i64;
        first != 0 && i128::from(first) <= i128::from(height)
    }

    /// The hash that headers carry. It covers only the two block limits.
    pub fn hash(&self) -> Hash {
        let hashed =
            pb::HashedParams { block_max_bytes: self.block_max_bytes, block_max_gas: self.block_max_gas };
        Hash::of(&hashed.encode_to_vec())
    }

    /// These parameters with each section that `update` has replaced whole, if the result is legal.
    pub fn merged(&self, update: &pb::ConsensusParams) -> Result<Self, Invalid> {
        let params = self.replaced(update)?;
        params.check().map(|()| params)
    }

    /// Reads the parameters of a running chain. They need not be legal: CometBFT does not check those of `InitChain`.
    pub fn from_proto(params: &pb::ConsensusParams) -> Result<Self, Invalid> {
        Self::default().replaced(params)
    }

    /// Applies `update` without checking that the result is legal. A negative evidence age is read as zero. A
    /// negative evidence size is refused, since no block would be valid.
    pub(super) fn replaced(&self, update: &pb::ConsensusParams) -> Result<Self, Invalid> {
        let (mut params, mut update) = (self.clone(), update.clone());
        if let Some(authority) = later::take_authority(&mut update) {
            params.authority = authority;
        }
        if let Some(block) = &update.block {
            params.block_max_bytes = block.max_bytes;
            params.block_max_gas = block.max_gas;
        }
        if let Some(evidence) = &update.evidence {
            let age = evidence.max_age_duration.unwrap_or_default();
            let nanos = i128::from(age.seconds) * 1_000_000_000 + i128::from(age.nanos);
            params.evidence_max_age =
                Duration::from_nanos(unsigned(nanos.max(0), "evidence.max_age_duration")?);
            params.evidence_max_age_blocks = evidence.max_age_num_blocks.max(0) as u64;
            params.evidence_max_bytes = unsigned(evidence.max_bytes, "evidence.max_bytes")?;
        }
        if let Some(validator) = &update.validator {
            params.pub_key_types.clone_from(&validator.pub_key_types);
        }
        if let Some(version) = &update.version {
            params.app_version = version.app;
        }
        if let Some(abci) = &update.abci {
            params.vote_extensions_enable_height = abci.vote_extensions_enable_height as Height;
        }
        Ok(params)
    }

    /// The parameters after the block at `height` returned `update`.
    pub fn updated(&self, update: &pb::ConsensusParams, height: Height) -> Result<Self, Invalid> {
        let params = self.merged(update)?;
        let (from, to) = (self.vote_extensions_enable_height, params.vote_extensions_enable_height);
        let is_reached = |first: Height| (1..=height).contains(&first);
        ensure!(
            from == to || !(is_reached(from) || is_reached(to)),
            "abci.vote_extensions_enable_height cannot go from {from} to {to} at height {height}: both must be 0 or in the future"
        );
        Ok(params)
    }

    fn check(&self) -> Result<(), Invalid> {
        let Self { block_max_bytes: bytes, block_max_gas: gas, .. } = *self;
        ensure!(
            bytes == -1 || (1..=MAX_BLOCK_BYTES as i64).contains(&bytes),
            "block.max_bytes is {bytes}, and must be -1 or from 1 to {MAX_BLOCK_BYTES}"
        );
        ensure!(gas >= -1, "block.max_gas is {gas}, and must be -1 or more");
        ensure!(self.evidence_max_age_blocks > 0, "evidence.max_age_num_blocks must be above 0");
        ensure!(!self.evidence_max_age.is_zero(), "evidence.max_age_duration must be above 0");
        ensure!(
            self.evidence_max_bytes <= self.block_size_limit(),
            "evidence.max_bytes must not exceed block.max_bytes"
        );
        unsigned::<_, Height>(
            self.vote_extensions_enable_height as i64,
            "abci.vote_extensions_enable_height",
        )?;
        ensure!(
            !self.pub_key_types.is_empty(),
            "validator.pub_key_types must name a key type, such as \"ed25519\""
        );
        for name in &self.pub_key_types {
            let known = || KeyKind::ALL.iter().map(|kind| kind.name()).collect::<Vec<_>>().join(", ");
            ensure!(
                KeyKind::from_name(name).is_some(),
                "validator.pub_key_types has {name:?}; use one of {}",
                known()
            );
        }
        ensure!(
            self.authority.len() <= MAX_AUTHORITY_BYTES,
            "authority.authority is over {MAX_AUTHORITY_BYTES} bytes"
        );
        Ok(())
    }

    /// The protobuf form, with every section. That type lacks `authority`, so one that is set is wrapped in it:
    /// read it with [`Params::from_proto`].
    pub fn to_proto(&self) -> pb::ConsensusParams {
        let age = self.evidence_max_age;
        let mut params = pb::ConsensusParams {
            block: Some(pb::BlockParams { max_bytes: self.block_max_bytes, max_gas: self.block_max_gas }),
            evidence: Some(pb::EvidenceParams {
                max_age_num_blocks: self.evidence_max_age_blocks as i64,
                max_age_duration: Some(google::Duration {
                    seconds: age.as_secs() as i64,
                    nanos: age.subsec_nanos() as i32,
                }),
                max_bytes: self.evidence_max_bytes as i64,
            }),
            validator: Some(pb::ValidatorParams { pub_key_types: self.pub_key_types.clone() }),
            version: Some(pb::VersionParams { app: self.app_version }),
            abci: Some(pb::AbciParams {
                vote_extensions_enable_height: self.vote_extensions_enable_height as i64,
            }),
        };
        if !self.authority.is_empty() {
            later::put_authority(&mut params, &self.authority);
        }
        params
    }
}
