//! The databases of a stopped CometBFT node: reading them, and bringing them up to date.

mod export;
mod import;
mod index;
mod results;
mod rollback_target;

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

pub use import::{take_from_next_header, validate_stored};
pub use index::export_index;
use prost::Message;
use troupe_messages::chain::{
    Block, BlockMeta, Commit, Evidence, Height, Invalid, Params, State, ValidatorSet,
};
use troupe_messages::store::StoreError;
use troupe_proto::comet::{state as state_pb, store as store_pb, types as pb};
use troupe_proto::later;
use troupe_runtime::Fault;

use crate::leveldb::LevelDb;

/// A whole validator set is stored at each multiple of this height, and wherever it changes.
const CHECKPOINT: Height = 100_000;
const PENDING_EVIDENCE: u8 = 1;
const COMMITTED_EVIDENCE: u8 = 0;

/// Why CometBFT's data cannot be read or written, and what to do.
#[derive(Debug)]
pub struct CometError(pub(crate) String);

impl Display for CometError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for CometError {}

impl From<Fault> for CometError {
    fn from(fault: Fault) -> Self {
        Self(fault.to_string())
    }
}

impl From<StoreError> for CometError {
    fn from(error: StoreError) -> Self {
        Fault::from(error).into()
    }
}

type Outcome<T> = Result<T, CometError>;

/// CometBFT's goleveldb databases of blocks, state and evidence.
pub struct CometData {
    blocks: LevelDb,
    states: LevelDb,
    evidence: LevelDb,
}

fn unfit(database: &LevelDb, what: impl Display) -> CometError {
    CometError(format!(
        "{}: {what}. Restore it from a backup, or sync from peers instead",
        database.dir().display()
    ))
}

fn shape_of(key: &str) -> later::Shape {
    match key.split(':').next() {
        Some("stateKey") => later::STATE,
        Some("validatorsKey") => later::VALIDATORS_INFO,
        Some("consensusParamsKey") => later::PARAMS_INFO,
        _ => later::Shape::Within(&[]),
    }
}

/// Reads a key, and checks the form of its value.
fn read<M: Message + Default, T>(
    database: &LevelDb,
    key: &str,
    check: impl FnOnce(M) -> Result<T, Invalid>,
) -> Outcome<Option<T>> {
    let value = database.get(key)?.filter(|value| !value.is_empty());
    let checked = value.map(|value| check(later::decode(&value, shape_of(key))?)).transpose();
    checked.map_err(|why| unfit(database, format!("the value of {key} is malformed: {why}")))
}

fn require<M: Message + Default, T>(
    database: &LevelDb,
    key: &str,
    check: impl FnOnce(M) -> Result<T, Invalid>,
) -> Outcome<T> {
    read(database, key, check)?.ok_or_else(|| unfit(database, format!("{key} is missing")))
}

impl CometData {
    /// Opens the databases in `db_dir`, changing nothing. Those that do not exist are empty.
    pub fn open(db_dir: &Path) -> Outcome<Self> {
        let open = |name| LevelDb::open(db_dir.join(name));
        Ok(Self { blocks: open("blockstore.db")?, states: open("state.db")?, evidence: open("evidence.db")? })
    }

    /// The height of the last executed block, or 0.
    pub fn height(&self) -> Outcome<Height> {
        let height = read(&self.states, "stateKey", |state: state_pb::State| Ok(state.last_block_height))?;
        Ok(height.unwrap_or(0).try_into().unwrap_or(0))
    }

    /// The lowest and the highest block.
    pub fn block_range(&self) -> Outcome<Option<(Height, Height)>> {
        let range = read(&self.blocks, "blockStore", |range: store_pb::BlockStoreState| Ok(range))?
            .unwrap_or_default();
        Ok((range.height > 0).then_some((range.base.max(1) as Height, range.height as Height)))
    }

    /// The evidence that no block has carried yet.
    pub fn pending_evidence(&self) -> Outcome<Vec<Evidence>> {
        let values = self.evidence.range(&[PENDING_EVIDENCE][..]..=&[PENDING_EVIDENCE + 1][..])?;
        let decoded =
            values.into_iter().map(|value| Evidence::from_proto(later::decode(&value, later::EVIDENCE)?));
        decoded.collect::<Result<_, _>>().map_err(|why| unfit(&self.evidence, why))
    }

    fn meta(&self, height: Height) -> Outcome<Option<BlockMeta>> {
        read(&self.blocks, &format!("H:{height}"), BlockMeta::from_proto)
    }

    fn block(&self, height: Height) -> Outcome<Arc<Block>> {
        let meta = require(&self.blocks, &format!("H:{height}"), BlockMeta::from_proto)?;
        let mut encoded = Vec::new();
        for index in 0..meta.id.parts.total {
            encoded.extend(require(&self.blocks, &format!("P:{height}:{index}"), |part: pb::Part| {
                Ok(part.bytes)
            })?);
        }
        let block = Block::decode(encoded.into())
            .map_err(|why| unfit(&self.blocks, format!("block {height} is malformed: {why}")))?;
        if block.id() != meta.id {
            return Err(unfit(&self.blocks, format!("block {height} does not match its hash")));
        }
        Ok(Arc::new(block))
    }

    fn seen_commit(&self, height: Height) -> Outcome<Commit> {
        match read(&self.blocks, &format!("EC:{height}"), Commit::from_extended_proto)? {
            Some(extended) => Ok(extended),
            None => require(&self.blocks, &format!("SC:{height}"), Commit::from_proto),
        }
    }

    /// The set stored at `height`, if it is stored whole, and otherwise the height at which it is.
    fn stored_validators(&self, height: Height) -> Outcome<Option<Result<ValidatorSet, Height>>> {
        read(&self.states, &format!("validatorsKey:{height}"), |info: state_pb::ValidatorsInfo| {
            let whole_at = (info.last_height_changed.max(0) as Height).max(height - height % CHECKPOINT);
            Ok(info.validator_set.as_ref().map(ValidatorSet::from_proto).transpose()?.ok_or(whole_at))
        })
    }

    fn validators(&self, height: Height) -> Outcome<Option<Arc<ValidatorSet>>> {
        Ok(match self.stored_validators(height)? {
            None => None,
            Some(Ok(set)) => Some(set),
            Some(Err(whole_at)) => {
                let whole = self.stored_validators(whole_at)?.and_then(Result::ok);
                whole.map(|whole| (whole_at..height).fold(whole, |set, _| set.rotated(1)))
            }
        }
        .map(Arc::new))
    }

    /// The parameters stored at `height`, if they are stored whole, and otherwise the height at which they are.
    fn stored_params(&self, height: Height) -> Outcome<Result<Arc<Params>, Height>> {
        require(
            &self.states,
            &format!("consensusParamsKey:{height}"),
            |info: state_pb::ConsensusParamsInfo| {
                let whole = info.consensus_params.filter(|params| params.block.is_some());
                let whole = whole.map(|params| Params::from_proto(&params)).transpose()?;
                Ok(whole.map(Arc::new).ok_or(info.last_height_changed.max(0) as Height))
            },
        )
    }

    fn params(&self, height: Height) -> Outcome<Arc<Params>> {
        let missing = |_| unfit(&self.states, format!("the parameters of height {height} are missing"));
        self.stored_params(height)?.or_else(|whole_at| self.stored_params(whole_at)?.map_err(missing))
    }

    fn state(&self) -> Outcome<Arc<State>> {
        require(&self.states, "stateKey", State::from_proto).map(Arc::new)
    }
}
