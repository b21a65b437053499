//! The write-ahead log: every input that changed the state machine, in order.
//!
//! A new file starts only with a new height, so the last file holds all of the height being decided.

pub(crate) mod comet;
mod record;

use std::io;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use comet::{CometLog, Reached, Signer, export_log, import_log};
pub(crate) use record::Entry;
#[cfg(test)]
pub(crate) use record::round_trip;
use troupe_messages::chain::{Address, Height, State, Timestamp};
use troupe_os::files;
use troupe_proto::records::{RecordError, RecordReader, RecordWriter};
use troupe_runtime::Fault;

use crate::machine::{HeightStart, Input};

const EXTENSION: &str = "wal";
const FILE_BYTES: u64 = 8 * 1024 * 1024;
/// The file before the last is kept only for people to look at.
const FILES_KEPT: u64 = 2;

/// The inputs of one height, each with the time at which it came.
pub(crate) type History = Vec<(Input, Timestamp)>;

pub(crate) struct Wal {
    dir: PathBuf,
    number: u64,
    file: RecordWriter,
    /// The validator that the log was last written for, when it was opened.
    pub(crate) last_author: Option<Address>,
    /// The highest height in the log when it was opened. After a rollback it is ahead of the store.
    pub(crate) highest: Height,
    /// The starting state and the inputs of the last height in the log, until `begin` replays them.
    unfinished: Option<(Arc<State>, History)>,
}

fn failed(error: RecordError) -> Fault {
    match error {
        RecordError::Damaged { .. } => damaged(error),
        _ => Fault::halt(
            format!("the consensus log failed: {error}"),
            "Free some space or mend the disk, then start the node again",
        ),
    }
}

fn damaged(cause: impl std::fmt::Display) -> Fault {
    let remedy = "Check the disk. Once the rest of the network has moved on a block, delete the log's directory and start \
        the node again; keep priv_validator_state.json";
    Fault::halt(format!("the consensus log {cause}"), remedy)
}

fn refused(path: &Path) -> impl Fn(io::Error) -> Fault {
    move |error| failed(RecordError::at(path)(error))
}

struct Unreadable(Fault);

impl From<RecordError> for Unreadable {
    fn from(error: RecordError) -> Self {
        Self(failed(error))
    }
}

/// Visits the entries of one file, and gives the offset where they end.
fn scan(path: &Path, mut visit: impl FnMut(Entry)) -> Result<u64, Fault> {
    let decode = |offset: u64, record| {
        let bad = |why| {
            Unreadable(damaged(format!("{} has a bad record at offset {offset}: {why}", path.display())))
        };
        Entry::decode(record).map(&mut visit).map_err(bad)
    };
    RecordReader::open(path).map_err(failed)?.scan(0, decode).map_err(|Unreadable(fault)| fault)
}

/// Visits every entry that the log still has, and changes nothing.
pub(crate) fn read_all(dir: &Path, mut visit: impl FnMut(Entry) -> ControlFlow<()>) -> Result<(), Fault> {
    let missing = |error| {
        Fault::halt(format!("there is no consensus log in {}: {error}", dir.display()), "Check --home")
    };
    let mut goes_on = true;
    for number in files::numbered(dir, EXTENSION).map_err(missing)? {
        scan(&files::numbered_path(dir, number, EXTENSION), |entry| {
            goes_on = goes_on && visit(entry).is_continue()
        })?;
    }
    Ok(())
}

impl Wal {
    /// Opens or creates the log, and cuts off a torn tail.
    pub(crate) fn open(dir: &Path) -> Result<Self, Fault> {
        files::create_dir(dir).map_err(refused(dir))?;
        let mut numbers = files::numbered(dir, EXTENSION).map_err(refused(dir))?;
        let last = numbers.pop();
        let mut unfinished = None;
        let mut last_author = None;
        let mut highest = 0;
        let number = last.unwrap_or(0);
        let path = files::numbered_path(dir, number, EXTENSION);
        let note = |entry| match (entry, &mut unfinished) {
            (Entry::Begin(begin), _) => {
                highest = highest.max(begin.state.next_height());
                (unfinished, last_author) = (Some((begin.state, Vec::new())), Some(begin.address))
            }
            (Entry::Input(input, time), Some((_, history))) => history.push((input, time)),
            (Entry::Input(..), None) => {}
        };
        let end = if last.is_some() { scan(&path, note)? } else { 0 };
        if end == 0 && !numbers.is_empty() {
            // The node crashed just after it created this file, so go back to the previous one.
            files::remove(&path).map_err(refused(&path))?;
            return Self::open(dir);
        }
        let (file, torn) = RecordWriter::open(&path, end).map_err(failed)?;
        if torn > 0 {
            tracing::warn!(file = %path.display(), offset = end, bytes = torn, "cut off an unfinished write");
        }
        Ok(Self {
            dir: dir.to_owned(),
            number,
            file: file.with_zeros_ahead(),
            last_author,
            highest,
            unfinished,
        })
    }

    /// Starts logging a height. If an earlier run began it from the same state, returns the inputs that it
    /// logged.
    pub(crate) fn begin(&mut self, height_start: &HeightStart) -> Result<Option<History>, Fault> {
        if let Some((_, history)) = self.unfinished.take().filter(|(state, _)| *state == height_start.state) {
            return Ok(Some(history));
        }
        let is_new_file = self.file.end() >= FILE_BYTES;
        if is_new_file {
            self.start_file()?;
        }
        self.file.append(&[&record::encode_begin(height_start)]).map_err(failed)?;
        if is_new_file {
            // An empty last file would look like a lost log.
            self.sync()?;
        }
        Ok(None)
    }

    fn start_file(&mut self) -> Result<(), Fault> {
        self.number += 1;
        self.file = RecordWriter::open(&files::numbered_path(&self.dir, self.number, EXTENSION), 0)
            .map_err(failed)?
            .0
            .with_zeros_ahead();
        let numbers = files::numbered(&self.dir, EXTENSION).map_err(refused(&self.dir))?;
        for number in numbers.into_iter().filter(|number| number + FILES_KEPT <= self.number) {
            let path = files::numbered_path(&self.dir, number, EXTENSION);
            files::remove(&path).map_err(refused(&path))?;
        }
        Ok(())
    }

    pub(crate) fn append(&mut self, input: &Input, time: Timestamp) -> Result<(), Fault> {
        let (head, body) = record::encode_input(input, time);
        self.file.append(&[&head, &body]).map(drop).map_err(failed)
    }

    pub(crate) fn sync(&mut self) -> Result<(), Fault> {
        self.file.sync().map_err(failed)
    }
}

impl Drop for Wal {
    fn drop(&mut self) {
        self.file.close();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Wait;
    use troupe_messages::testing::TestChain;

    fn rounds(history: History) -> Vec<u32> {
        history
            .into_iter()
            .map(|(input, _)| if let Input::Elapsed(round, _) = input { round } else { panic!() })
            .collect()
    }

    #[test]
    fn only_the_unfinished_height_is_replayed_and_only_on_its_own_state() {
        let dir = tempfile::tempdir().unwrap();
        let run = |chain: &TestChain, round: u32| {
            let (state, since, address, timing) =
                (Arc::clone(&chain.state), Timestamp::ZERO, Default::default(), Default::default());
            let height_start = HeightStart { state, last: None, since, needs_proof: false, address, timing };
            let mut wal = Wal::open(dir.path()).unwrap();
            let history = wal.begin(&height_start).unwrap().unwrap_or_default();
            wal.append(&Input::Elapsed(round, Wait::Propose), Timestamp::ZERO).unwrap();
            wal.sync().unwrap();
            rounds(history)
        };
        let (state, mut other) = (TestChain::new(1, 0), TestChain::new(2, 0));
        assert!(run(&state, 0).is_empty());
        assert_eq!(run(&state, 1), [0]);
        assert_eq!(run(&state, 2), [0, 1]);
        assert!(run(&other, 3).is_empty());
        other.grow();
        assert!(run(&other, 4).is_empty());
        std::fs::write(files::numbered_path(dir.path(), 1, EXTENSION), "").unwrap();
        assert_eq!(run(&other, 5), [4], "a file that a crash left empty hides nothing");
        assert!(run(&state, 6).is_empty());
        assert_eq!(Wal::open(dir.path()).unwrap().highest, 2);

        let path = files::numbered_path(dir.path(), 0, EXTENSION);
        let mut bytes = std::fs::read(&path).unwrap();
        bytes[30] ^= 1;
        std::fs::write(&path, bytes).unwrap();
        assert!(
            matches!(Wal::open(dir.path()), Err(Fault::Halt(why)) if why.contains("damaged at offset 0"))
        );
    }
}
