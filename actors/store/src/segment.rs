//! Segment files: a run of heights, each self-contained so that pruning can unlink it.
//!
//! A segment is named after its first height and opens with the whole state before that height. Each
//! height then adds `Body` and `Summary` in one sync, and `Results` and a state in another. The second
//! record of each pair marks it complete. Pruning leaves a thin segment, of whole states and summaries
//! alone, for as long as evidence can need them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use prost::Message;
use troupe_messages::chain::{BlockMeta, Commit, Hash, Height, Invalid, State, required};
use troupe_messages::ensure;
use troupe_messages::store::StoreError;
use troupe_os::files;
use troupe_proto::comet::{state as state_pb, types as pb};
use troupe_proto::records::{RecordError, RecordReader, RecordWriter};
use troupe_runtime::Fault;

use crate::{unreadable, unwritable};

pub(crate) const EXTENSION: &str = "seg";
pub(crate) const THIN_EXTENSION: &str = "thin";

/// The first byte of a record.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// CometBFT's `State`.
    WholeState = 1,
    /// The same without validators and parameters, which follow from the state before by rotation.
    PlainState = 2,
    /// The encoded block.
    Body = 3,
    /// A [`Summary`].
    Summary = 4,
    /// CometBFT's `ResponseFinalizeBlock`.
    Results = 5,
    /// The commit that proved a state from a snapshot. It follows that state, which opens the store.
    Seed = 6,
}

#[derive(Message)]
pub(crate) struct Summary {
    #[prost(message, optional, tag = "1")]
    meta: Option<pb::BlockMeta>,
    #[prost(message, optional, tag = "2")]
    seen_commit: Option<pb::ExtendedCommit>,
}

impl Summary {
    pub(crate) fn new(meta: &BlockMeta, commit: &Commit) -> Self {
        Self { meta: Some(meta.to_proto()), seen_commit: Some(commit.to_extended_proto()) }
    }

    pub(crate) fn meta(bytes: Bytes) -> Result<BlockMeta, Invalid> {
        BlockMeta::from_proto(required(Self::decode(bytes)?.meta, "the block's summary")?)
    }

    pub(crate) fn commit(bytes: Bytes) -> Result<Commit, Invalid> {
        Commit::from_extended_proto(required(Self::decode(bytes)?.seen_commit, "the block's commit")?)
    }
}

/// Where the records of one height are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub(crate) segment: Height,
    /// The last whole state before this height.
    pub(crate) anchor: u64,
    /// `None` in a thin segment.
    pub(crate) body: Option<u64>,
    pub(crate) summary: u64,
    pub(crate) results: Option<u64>,
    pub(crate) hash: Hash,
}

impl Entry {
    pub(crate) fn path(&self, dir: &Path) -> PathBuf {
        if self.body.is_some() { path(dir, self.segment) } else { thin_path(dir, self.segment) }
    }
}

/// What a segment holds.
#[derive(Clone)]
pub(crate) struct Contents {
    pub(crate) first_height: Height,
    pub(crate) entries: Vec<Entry>,
    pub(crate) state: Arc<State>,
    pub(crate) anchor: u64,
    pub(crate) seed: Option<Arc<Commit>>,
}

pub(crate) fn thin_path(dir: &Path, segment: Height) -> PathBuf {
    files::numbered_path(dir, segment, THIN_EXTENSION)
}

pub(crate) fn append(file: &mut RecordWriter, kind: Kind, payload: &[u8]) -> Result<u64, Fault> {
    file.append(&[&[kind as u8], payload]).map_err(unwritable)
}

pub(crate) fn path(dir: &Path, segment: Height) -> PathBuf {
    files::numbered_path(dir, segment, EXTENSION)
}

/// Reads and decodes the record of this kind at `offset`.
pub(crate) fn read<T>(
    path: &Path,
    offset: u64,
    kind: Kind,
    decode: impl FnOnce(Bytes) -> Result<T, Invalid>,
) -> Result<T, StoreError> {
    let record = RecordReader::open(path).and_then(|file| file.read(offset)).map_err(unreadable)?;
    let of_kind = record.first() == Some(&(kind as u8));
    let decoded =
        if of_kind { decode(record.slice(1..)) } else { Err(Invalid::new("it is of another kind")) };
    decoded.map_err(|error| bad_record(path, offset, &error))
}

pub(crate) fn bad_record(path: &Path, offset: u64, error: &Invalid) -> StoreError {
    StoreError(format!("{} has a bad record at offset {offset}: {error}", path.display()))
}

pub(crate) fn decode_state(bytes: Bytes) -> Result<State, Invalid> {
    State::from_proto(state_pb::State::decode(bytes)?)
}

/// Puts in `state` the validators and parameters that follow `before` when nothing changes.
fn rotate_from(before: &State, state: &mut State) {
    state.last_validators = Some(Arc::clone(&before.validators));
    state.validators = Arc::clone(&before.next_validators);
    state.next_validators = Arc::new(before.next_validators.rotated(1));
    state.params = Arc::clone(&before.params);
}

/// The record for `state`, which follows `before`.
pub(crate) fn encode_state(before: &State, state: &State) -> (Kind, Vec<u8>) {
    let mut plain = state.clone();
    rotate_from(before, &mut plain);
    if plain != *state {
        return (Kind::WholeState, state.to_proto().encode_to_vec());
    }
    let stripped = state.to_proto_without_sets();
    (Kind::PlainState, stripped.encode_to_vec())
}

fn decode_plain_state(before: &State, bytes: Bytes) -> Result<State, Invalid> {
    use troupe_messages::chain::{BlockId, Timestamp, unsigned};
    let fields = state_pb::State::decode(bytes)?;
    let mut state = before.clone();
    rotate_from(before, &mut state);
    state.app_version =
        fields.version.and_then(|version| version.consensus).map_or(0, |consensus| consensus.app);
    state.last_height = unsigned(fields.last_block_height, "the last height")?;
    state.last_block_id = BlockId::from_proto(fields.last_block_id.as_ref())?;
    state.last_block_time = Timestamp::from_proto(fields.last_block_time)?;
    state.last_results_hash = fields.last_results_hash.as_slice().try_into()?;
    state.app_hash = fields.app_hash.into();
    Ok(state)
}

impl Contents {
    pub(crate) fn new(state: Arc<State>) -> Self {
        Self { first_height: state.next_height(), entries: Vec::new(), state, anchor: 0, seed: None }
    }

    /// The height of the next block to be stored.
    pub(crate) fn end_height(&self) -> Height {
        self.first_height + self.entries.len() as u64
    }

    /// Whether the last block has no outcome yet.
    pub(crate) fn awaits_outcome(&self) -> bool {
        self.end_height() > self.state.next_height()
    }

    pub(crate) fn add_block(&mut self, hash: Hash, body: u64, summary: u64) {
        self.entries.push(Entry {
            segment: self.first_height,
            anchor: self.anchor,
            body: Some(body),
            summary,
            results: None,
            hash,
        });
    }

    pub(crate) fn add_outcome(&mut self, state: Arc<State>, results: Option<u64>, whole_at: Option<u64>) {
        if let Some(entry) = self.entries.last_mut() {
            entry.results = results;
        }
        self.state = state;
        self.anchor = whole_at.unwrap_or(self.anchor);
    }

    /// Reads a whole segment, and gives the offset at which its complete pairs end.
    pub(crate) fn scan(path: &Path, sealed: bool) -> Result<(Self, u64), StoreError> {
        let mut contents = Self::new(Arc::new(read(path, 0, Kind::WholeState, decode_state)?));
        let mut half_pair = None;
        let visit = |offset: u64, record: Bytes| match offset {
            0 => Ok(()),
            _ => contents
                .take_in(offset, &record, &mut half_pair)
                .map_err(|error| Scan(bad_record(path, offset, &error))),
        };
        let file = RecordReader::open(path).map_err(unreadable)?;
        let end = if sealed { file.scan_sealed(0, visit).map(|()| 0) } else { file.scan(0, visit) };
        let end = end.map_err(|Scan(error)| error)?;
        Ok((contents, half_pair.unwrap_or(end)))
    }

    fn take_in(&mut self, offset: u64, record: &Bytes, half_pair: &mut Option<u64>) -> Result<(), Invalid> {
        let kind = *required(record.first(), "its kind")?;
        let is = |wanted: Kind| kind == wanted as u8;
        let payload = record.slice(1..);
        if is(Kind::Body) || is(Kind::Results) {
            *half_pair = Some(offset);
        } else if is(Kind::Seed) {
            self.seed = Commit::decode(payload)?.map(Arc::new);
        } else if is(Kind::Summary) {
            let meta = Summary::meta(payload)?;
            ensure!(
                !self.awaits_outcome() && meta.header.height == self.end_height(),
                "a block is out of order"
            );
            self.add_block(meta.id.hash, required(half_pair.take(), "the block's body")?, offset);
        } else {
            ensure!(is(Kind::WholeState) || is(Kind::PlainState), "its kind {kind} is unknown");
            let state = if is(Kind::WholeState) {
                decode_state(payload)
            } else {
                decode_plain_state(&self.state, payload)
            }?;
            ensure!(
                self.awaits_outcome() && state.next_height() == self.end_height(),
                "a state is out of order"
            );
            self.add_outcome(Arc::new(state), half_pair.take(), is(Kind::WholeState).then_some(offset));
        }
        Ok(())
    }
}

pub(crate) struct Scan(pub(crate) StoreError);

impl From<RecordError> for Scan {
    fn from(error: RecordError) -> Self {
        Self(unreadable(error))
    }
}
