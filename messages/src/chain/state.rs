//! What the chain so far says about the next block.

use std::fmt::Debug;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use prost::Message;
use smallvec::SmallVec;
use troupe_proto::comet::{abci, state as pb, version};

use super::light::LightBlock;
use super::{
    Address, BLOCK_PROTOCOL, Block, BlockId, Commit, Evidence, Genesis, Hash, Header, Height, Invalid,
    Params, TimeRules, Timestamp, Validator, ValidatorSet, merkle, required, unsigned,
};
use crate::ensure;

/// The chain after its last block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct State {
    /// The name of the chain.
    pub chain_id: String,
    /// The height of the first block.
    pub initial_height: Height,
    /// The application's protocol version, for the next header.
    pub app_version: u64,
    /// The height of the last block, or 0 before the first.
    pub last_height: Height,
    /// The last block.
    pub last_block_id: Option<BlockId>,
    /// The time of the last block, or the genesis time.
    pub last_block_time: Timestamp,
    /// The validators of the last block.
    pub last_validators: Option<Arc<ValidatorSet>>,
    /// The validators of the next block.
    pub validators: Arc<ValidatorSet>,
    /// The validators of the block after that.
    pub next_validators: Arc<ValidatorSet>,
    /// The parameters of the next block.
    pub params: Arc<Params>,
    /// The root over the last block's results.
    pub last_results_hash: Hash,
    /// The application's hash after the last block.
    pub app_hash: Bytes,
}

/// The fields of `ExecTxResult` that enter the results hash.
#[derive(Message)]
struct AgreedResult {
    #[prost(uint32, tag = "1")]
    code: u32,
    #[prost(bytes = "bytes", tag = "2")]
    data: Bytes,
    #[prost(int64, tag = "5")]
    gas_wanted: i64,
    #[prost(int64, tag = "6")]
    gas_used: i64,
}

/// The root over the fields of `results` that all nodes must agree on.
pub fn results_hash(results: &[abci::ExecTxResult]) -> Hash {
    merkle::root(results.iter().map(|result| {
        let abci::ExecTxResult { code, gas_wanted, gas_used, .. } = *result;
        // Most encodings are a few bytes, which need no allocation.
        let agreed = AgreedResult { code, data: result.data.clone(), gas_wanted, gas_used };
        let mut encoded = SmallVec::<[u8; 48]>::from_elem(0, agreed.encoded_len());
        agreed.encode_raw(&mut &mut encoded[..]);
        encoded
    }))
}

fn same<T: PartialEq + Debug>(field: &str, found: T, expected: T) -> Result<(), Invalid> {
    ensure!(found == expected, "its {field} is {found:?}, but this node has {expected:?}");
    Ok(())
}

impl State {
    /// The state before the first block, from the genesis file and the application's answers.
    pub fn initial(
        genesis: &Genesis,
        app_version: u64,
        init: &abci::ResponseInitChain,
    ) -> Result<Self, Invalid> {
        let chosen: Vec<Validator> =
            init.validators.iter().map(Validator::from_update).collect::<Result<_, _>>()?;
        let validators =
            if chosen.is_empty() { genesis.validator_set()? } else { Some(ValidatorSet::new(&chosen)?) };
        let validators = validators
            .ok_or_else(|| Invalid::new("neither the genesis file nor InitChain names a validator"))?;
        let params =
            init.consensus_params.as_ref().map(|update| genesis.params.replaced(update)).transpose()?;
        Ok(Self {
            chain_id: genesis.chain_id.clone(),
            initial_height: genesis.initial_height,
            app_version: params.as_ref().map_or(app_version, |params| params.app_version),
            last_height: 0,
            last_block_id: None,
            last_block_time: genesis.time,
            last_validators: None,
            next_validators: Arc::new(validators.rotated(1)),
            validators: Arc::new(validators),
            params: Arc::new(params.unwrap_or_else(|| genesis.params.clone())),
            last_results_hash: results_hash(&[]),
            app_hash: if init.app_hash.is_empty() { &genesis.app_hash } else { &init.app_hash }.clone(),
        })
    }

    /// The state after the first of three verified blocks in a row, given the parameters of the second.
    pub fn restored(
        initial_height: Height,
        [last, next, after]: [&LightBlock; 3],
        params: Params,
    ) -> Result<Self, Invalid> {
        for (lower, upper) in [(last, next), (next, after)] {
            let follows = upper.header().last_block_id == Some(lower.commit().block_id)
                && upper.validators().hash() == lower.header().next_validators_hash;
            ensure!(follows, "block {} does not follow block {}", upper.height(), lower.height());
        }
        let header = next.header();
        ensure!(params.hash() == header.consensus_hash, "block {} names other parameters", header.height);
        ensure!(last.height() >= initial_height, "the genesis file begins the chain at {initial_height}");
        Ok(Self {
            chain_id: header.chain_id.clone(),
            initial_height,
            app_version: header.app_version,
            last_height: last.height(),
            last_block_id: header.last_block_id,
            last_block_time: last.header().time,
            last_validators: Some(Arc::clone(last.validators())),
            validators: Arc::clone(next.validators()),
            next_validators: Arc::clone(after.validators()),
            params: Arc::new(params),
            last_results_hash: header.last_results_hash,
            app_hash: header.app_hash.clone(),
        })
    }

    /// The height of the next block.
    pub fn next_height(&self) -> Height {
        (self.last_height + 1).max(self.initial_height)
    }

    /// The header of the next block, for [`Block::new`] to complete. Where the proposer's clock gives the
    /// time, it has the earliest that is legal.
    pub fn next_header(&self, proposer: Address, last_commit: Option<&Commit>, rules: &TimeRules) -> Header {
        let height = self.next_height();
        let signed = last_commit.zip(self.last_validators.as_deref());
        let time = signed.map_or(self.last_block_time, |(commit, signers)| {
            if rules.is_proposer_based(height) {
                self.last_block_time.plus(Duration::from_nanos(1))
            } else {
                rules.median(commit, signers)
            }
        });
        Header {
            app_version: self.app_version,
            chain_id: self.chain_id.clone(),
            height,
            time,
            last_block_id: self.last_block_id,
            last_commit_hash: Hash::default(),
            data_hash: Hash::default(),
            validators_hash: self.validators.hash(),
            next_validators_hash: self.next_validators.hash(),
            consensus_hash: self.params.hash(),
            app_hash: self.app_hash.clone(),
            last_results_hash: self.last_results_hash,
            evidence_hash: Hash::default(),
            proposer_address: proposer,
        }
    }

    /// Checks that `block` can come next. It does not verify the evidence, nor compare the time with the
    /// local clock.
    ///
    /// `verified` is a commit of the last block whose signatures need no second check.
    pub fn validate(
        &self,
        block: &Block,
        rules: &TimeRules,
        verified: Option<&Commit>,
    ) -> Result<(), Invalid> {
        self.validate_header(block)?;
        // Limit the extension signatures in evidence. Nothing verifies them, so anyone could make evidence
        // that only some releases decode.
        let limit = rules.release(block.height()).max_signature_bytes();
        for evidence in block.evidence() {
            let Evidence::DuplicateVote(votes) = evidence else { continue };
            let mut extensions = votes.vote_a.extension.iter().chain(&votes.vote_b.extension);
            let is_short = extensions.all(|extension| extension.signature.len() <= limit);
            ensure!(is_short, "its evidence has an extension signature of over {limit} bytes");
        }
        self.validate_commit_and_time(block, rules, verified, false)
    }

    /// The same for a block that the network has committed. It allows what the chain's release lets
    /// through, though no honest proposer makes it.
    pub fn validate_committed(
        &self,
        block: &Block,
        rules: &TimeRules,
        verified: Option<&Commit>,
    ) -> Result<(), Invalid> {
        self.validate_header(block)?;
        self.validate_commit_and_time(block, rules, verified, true)
    }

    fn validate_header(&self, block: &Block) -> Result<(), Invalid> {
        let header = block.header();
        same("chain id", &header.chain_id, &self.chain_id)?;
        same("height", header.height, self.next_height())?;
        same("last block id", header.last_block_id, self.last_block_id)?;
        same("app hash", hex::encode_upper(&header.app_hash), hex::encode_upper(&self.app_hash))?;
        same("last results hash", header.last_results_hash, self.last_results_hash)?;
        same("app version", header.app_version, self.app_version)?;
        same("consensus hash", header.consensus_hash, self.params.hash())?;
        same("validators hash", header.validators_hash, self.validators.hash())?;
        same("next validators hash", header.next_validators_hash, self.next_validators.hash())?;
        let proposer = header.proposer_address;
        ensure!(self.validators.find(proposer).is_some(), "its proposer {proposer} is not a validator");
        let (size, limit) = (
            block.evidence().iter().map(Evidence::framed_size).sum::<usize>(),
            self.params.evidence_max_bytes,
        );
        ensure!(size <= limit, "it has {size} bytes of evidence, above {limit}");
        Ok(())
    }

    fn validate_commit_and_time(
        &self,
        block: &Block,
        rules: &TimeRules,
        verified: Option<&Commit>,
        is_committed: bool,
    ) -> Result<(), Invalid> {
        let header = block.header();
        let Some(signers) = &self.last_validators else {
            ensure!(block.last_commit().is_none(), "it is the first block, yet carries a commit");
            let may_be_later = rules.is_proposer_based(header.height);
            let time = if may_be_later { header.time.min(self.last_block_time) } else { header.time };
            return same("genesis time", time, self.last_block_time);
        };
        let commit = required(block.last_commit(), "its last commit")?;
        same("last commit's height", commit.height, self.last_height)?;
        same("last commit's block id", Some(commit.block_id), self.last_block_id)?;
        if is_committed && !rules.release(header.height).checks_commit_addresses() {
            commit.readdressed(signers).verify(&self.chain_id, signers, verified)?;
        } else {
            commit.verify(&self.chain_id, signers, verified)?;
        }
        ensure!(
            header.time > self.last_block_time,
            "its time {} is not after {}",
            header.time,
            self.last_block_time
        );
        let is_excused = || is_committed && rules.ties(header.time, commit, signers);
        rules.check(header.time, commit, signers).or_else(|why| is_excused().then_some(()).ok_or(why))
    }

    /// The state after `block`, unless the application's `results` are illegal.
    pub fn after(&self, block: &Block, results: &abci::ResponseFinalizeBlock) -> Result<Self, Invalid> {
        let (answers, txs) = (results.tx_results.len(), block.tx_count());
        ensure!(answers == txs, "there are {answers} results for {txs} transactions");
        let changes: Vec<Validator> =
            results.validator_updates.iter().map(Validator::from_update).collect::<Result<_, _>>()?;
        for change in changes.iter().filter(|change| change.power > 0) {
            let kind = change.pub_key.kind().name();
            let allowed = self.params.pub_key_types.iter().any(|name| name == kind);
            ensure!(
                allowed,
                "validator {} has a {kind} key, which validator.pub_key_types does not allow",
                change.address
            );
        }
        let update = results.consensus_param_updates.as_ref();
        let params = update.map(|update| self.params.updated(update, block.height())).transpose()?;
        Ok(Self {
            chain_id: self.chain_id.clone(),
            initial_height: self.initial_height,
            app_version: params.as_ref().map_or(self.app_version, |params| params.app_version),
            last_height: block.height(),
            last_block_id: Some(block.id()),
            last_block_time: block.header().time,
            last_validators: Some(Arc::clone(&self.validators)),
            validators: Arc::clone(&self.next_validators),
            next_validators: Arc::new(self.next_validators.changed(&changes)?.rotated(1)),
            params: params.map_or_else(|| Arc::clone(&self.params), Arc::new),
            last_results_hash: results_hash(&results.tx_results),
            app_hash: results.app_hash.clone(),
        })
    }

    /// Checks the form of a state.
    pub fn from_proto(state: pb::State) -> Result<Self, Invalid> {
        let set = |set: Option<&_>| {
            Ok::<_, Invalid>(Arc::new(ValidatorSet::from_proto(required(set, "a validator set")?)?))
        };
        Ok(Self {
            initial_height: unsigned(state.initial_height, "the initial height")?,
            app_version: state
                .version
                .and_then(|version| version.consensus)
                .map_or(0, |consensus| consensus.app),
            last_height: unsigned(state.last_block_height, "the last height")?,
            last_block_id: BlockId::from_proto(state.last_block_id.as_ref())?,
            last_block_time: Timestamp::from_proto(state.last_block_time)?,
            last_validators: (state.last_block_height > 0)
                .then(|| set(state.last_validators.as_ref()))
                .transpose()?,
            validators: set(state.validators.as_ref())?,
            next_validators: set(state.next_validators.as_ref())?,
            params: Arc::new(Params::from_proto(&required(
                state.consensus_params,
                "the consensus parameters",
            )?)?),
            last_results_hash: state.last_results_hash.as_slice().try_into()?,
            app_hash: state.app_hash.into(),
            chain_id: state.chain_id,
        })
    }

    /// The protobuf form, without the heights of the last changes.
    pub fn to_proto(&self) -> pb::State {
        pb::State {
            next_validators: Some(self.next_validators.to_proto()),
            validators: Some(self.validators.to_proto()),
            last_validators: self.last_validators.as_deref().map(ValidatorSet::to_proto),
            consensus_params: Some(self.params.to_proto()),
            ..self.to_proto_without_sets()
        }
    }

    /// The same without the validators and the parameters.
    pub fn to_proto_without_sets(&self) -> pb::State {
        let consensus = Some(version::Consensus { block: BLOCK_PROTOCOL, app: self.app_version });
        pb::State {
            version: Some(pb::Version { consensus, software: String::new() }),
            chain_id: self.chain_id.clone(),
            initial_height: self.initial_height as i64,
            last_block_height: self.last_height as i64,
            last_block_id: Some(BlockId::to_proto(self.last_block_id)),
            last_block_time: Some(self.last_block_time.to_proto()),
            last_results_hash: self.last_results_hash.to_vec(),
            app_hash: self.app_hash.to_vec(),
            ..Default::default()
        }
    }
}

#[cfg(test)]
mod tests;
