//! CometBFT's consensus log: reading it, and moving the height under way between it and Troupe's.
//!
//! A record is a CRC-32C, a length and a protobuf message. The log is one file and its rotated copies.

mod export;
#[cfg(feature = "fuzzing")]
pub(crate) mod fuzzing;
mod import;

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

pub use export::export_log;
pub use import::{Signer, import_log};
use prost::Message as _;
use troupe_messages::chain::{Commit, Height, State, Vote, VoteKind};
use troupe_proto::comet::consensus::{self as pb, wal_message::Sum};
use troupe_runtime::Fault;

use crate::gossip::wire::Message;
use crate::machine::{Decision, Tally};

const HEADER_BYTES: usize = 8;
const MAX_RECORD_BYTES: usize = 1024 * 1024 + 24;
/// Every record begins with its time, which is field 1.
const FIRST_BYTE: u8 = 0x0A;

/// What a record says, as far as it matters here.
enum Record {
    /// A proposal, a part or a vote, and whether this node made it.
    Heard(Message, bool),
    /// The block at this height is stored, and about to be executed.
    Stored(Height),
    /// The block at this height is executed and committed.
    Executed(Height),
    /// Bytes that are no record, other than a torn tail.
    Damage,
}

impl Record {
    fn from_proto(sum: Sum) -> Option<Self> {
        match sum {
            // CometBFT logs what a peer sent before it checks it.
            Sum::MsgInfo(info) => {
                let message = Message::decode(info.msg?.encode_to_vec().into()).ok()?;
                Some(Self::Heard(message, info.peer_id.is_empty()))
            }
            // An empty file is begun with height 0, whatever the chain's height is.
            Sum::EndHeight(end) => end.height.try_into().ok().filter(|height| *height > 0).map(Self::Stored),
            Sum::EventDataRoundState(step) => {
                Height::try_from(step.height).ok()?.checked_sub(1).map(Self::Executed)
            }
            Sum::TimeoutInfo(_) => None,
        }
    }
}

/// Reads the next record, if a valid one lies within `left` bytes. Also returns the number of bytes consumed.
fn read_record(file: &mut impl Read, left: u64) -> io::Result<(Option<pb::TimedWalMessage>, usize)> {
    let mut start = [0; HEADER_BYTES + 1];
    file.read_exact(&mut start)?;
    let [a, b, c, d, length @ .., first] = start;
    let length = u32::from_be_bytes(length) as usize;
    if first != FIRST_BYTE
        || !(1..=MAX_RECORD_BYTES).contains(&length)
        || (HEADER_BYTES + length) as u64 > left
    {
        return Ok((None, start.len()));
    }
    let mut body = vec![first; length];
    file.read_exact(&mut body[1..])?;
    let is_whole = crc32c::crc32c(&body) == u32::from_be_bytes([a, b, c, d]);
    Ok((is_whole.then(|| pb::TimedWalMessage::decode(&body[..]).ok()).flatten(), HEADER_BYTES + length))
}

/// Visits the records of one file, and returns whether bytes that are not a record follow the last one.
///
/// A killed CometBFT leaves half a record, and may append after it, so the next whole one is searched for.
fn scan(path: &Path, mut visit: impl FnMut(Record) -> ControlFlow<()>) -> io::Result<bool> {
    let mut file = BufReader::new(File::open(path)?);
    let mut left = file.get_ref().metadata()?.len();
    let mut is_searching = false;
    while left > HEADER_BYTES as u64 {
        let (record, read) = read_record(&mut file, left)?;
        let Some(record) = record else {
            file.seek_relative(1 - read as i64)?;
            left -= 1;
            is_searching = true;
            continue;
        };
        left -= read as u64;
        let damage = std::mem::take(&mut is_searching).then_some(Record::Damage);
        let record = record.msg.and_then(|message| Record::from_proto(message.sum?));
        if damage.into_iter().chain(record).try_for_each(&mut visit).is_break() {
            return Ok(false);
        }
    }
    Ok(left > 0)
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> Fault {
    move |error| {
        Fault::halt(
            format!("cannot read {}: {error}", path.display()),
            "Mend that, or correct consensus.wal_file",
        )
    }
}

/// How far a CometBFT node got, by its log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reached {
    /// The last block that it stored.
    pub stored: Height,
    /// The last block that its application surely committed. That is the stored one, or the one before.
    pub executed: Height,
}

/// The consensus log of a stopped CometBFT node. One that does not exist is empty.
pub struct CometLog {
    /// The log's files, from the oldest to the newest.
    files: Vec<PathBuf>,
}

impl CometLog {
    /// Finds the log whose newest file is `head`.
    pub fn open(head: &Path) -> Result<Self, Fault> {
        let (Some(dir), mut numbered) = (head.parent().filter(|dir| dir.exists()), Vec::new()) else {
            return Ok(Self { files: Vec::new() });
        };
        for entry in dir.read_dir().map_err(unreadable(dir))? {
            let path = entry.map_err(unreadable(dir))?.path();
            let number = path.extension().and_then(|number| number.to_str()?.parse::<u64>().ok());
            if path.file_name() == head.file_name() {
                numbered.push((u64::MAX, path));
            } else if let Some(number) = number.filter(|_| path.file_stem() == head.file_name()) {
                numbered.push((number, path));
            }
        }
        numbered.sort();
        Ok(Self { files: numbered.into_iter().map(|(_, path)| path).collect() })
    }

    /// How far the node had got when it last took part in consensus. Block sync is not logged.
    pub fn reached(&self) -> Result<Option<Reached>, Fault> {
        let mut reached = None;
        for path in self.files.iter().rev() {
            let note = |record| {
                match record {
                    Record::Stored(stored) => reached = Some(Reached { stored, executed: stored - 1 }),
                    Record::Executed(executed) => reached = Some(Reached { stored: executed, executed }),
                    Record::Heard(..) | Record::Damage => {}
                }
                ControlFlow::Continue(())
            };
            scan(path, note).map_err(unreadable(path))?;
            if reached.is_some() {
                break;
            }
        }
        Ok(reached)
    }

    /// The index of the file in which `height` begins.
    fn first_file(&self, height: Height) -> Result<usize, Fault> {
        for (place, path) in self.files.iter().enumerate().rev() {
            let mut is_first = false;
            let note = |record| match record {
                Record::Stored(stored) => {
                    is_first = stored < height;
                    ControlFlow::Break(())
                }
                _ => ControlFlow::Continue(()),
            };
            scan(path, note).map_err(unreadable(path))?;
            if is_first {
                return Ok(place);
            }
        }
        Ok(0)
    }

    /// Visits the messages of `height`, and tells whether damage may hide some.
    fn visit(&self, height: Height, mut visit: impl FnMut(Message, bool)) -> Result<bool, Fault> {
        let (mut is_damaged, mut is_torn) = (false, false);
        for path in &self.files[self.first_file(height)?..] {
            is_damaged |= is_torn;
            let note = |record| {
                match record {
                    Record::Heard(message, is_own) if message.subject().1 == height => visit(message, is_own),
                    Record::Stored(stored) if stored < height => is_damaged = false,
                    Record::Damage => is_damaged = true,
                    _ => {}
                }
                ControlFlow::Continue(())
            };
            is_torn = scan(path, note).map_err(unreadable(path))?;
        }
        Ok(is_damaged)
    }

    /// The commit of the state's last block with its vote extensions, if the log has enough of them.
    pub fn extended_commit(&self, state: &State) -> Result<Option<Commit>, Fault> {
        let Some((id, validators)) = state.last_block_id.zip(state.last_validators.as_deref()) else {
            return Ok(None);
        };
        let height = state.last_height;
        let mut rounds = std::collections::BTreeMap::new();
        self.visit(height, |message, _| match message {
            Message::Vote(vote) if vote.kind == VoteKind::Precommit && is_genuine(&vote, state) => {
                rounds
                    .entry(vote.round)
                    .or_insert_with(|| Tally::new(validators.len()))
                    .add(&vote, validators);
            }
            _ => {}
        })?;
        let deciding = rounds.into_iter().find(|(_, precommits)| precommits.quorum() == Some(Some(id)));
        Ok(deciding
            .map(|(round, precommits)| Commit::clone(&Decision { height, round, id, precommits }.commit())))
    }
}

/// Whether a vote of the state's last or next height is a validator's, and is extended where it must be.
fn is_genuine(vote: &Vote, state: &State) -> bool {
    let validators = if vote.height == state.next_height() {
        Some(&state.validators)
    } else {
        state.last_validators.as_ref()
    };
    let voter = validators.and_then(|set| set.get(vote.validator_index as usize));
    vote.extension.is_some() == (vote.can_be_extended() && state.params.extensions_enabled(vote.height))
        && voter.is_some_and(|it| {
            it.address == vote.validator_address && vote.verify(&state.chain_id, &it.pub_key)
        })
}

#[cfg(test)]
mod tests;
