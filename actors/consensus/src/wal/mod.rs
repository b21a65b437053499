//! The write-ahead log: every input that changed the state machine, in order.
//!
//! A new file starts only with a new height, so the last file holds all of the height being decided.

mod record;

use std::io;
use std::path::{Path, PathBuf};

use record::Entry;
#[cfg(test)]
pub(crate) use record::round_trip;
use troupe_messages::chain::{Hash, Height, Timestamp};
use troupe_proto::files;
use troupe_proto::records::{RecordError, RecordReader, RecordWriter};
use troupe_runtime::Fault;

use crate::machine::Input;

const EXTENSION: &str = "wal";
const FILE_BYTES: u64 = 32 * 1024 * 1024;
/// The file before the last is kept only for people to look at.
const FILES_KEPT: u64 = 2;

/// Names a height and the state that it starts from, so that inputs are never replayed on another.
pub(crate) type Mark = (Height, Hash);
/// The inputs of one height, each with the time at which it came.
pub(crate) type History = Vec<(Input, Timestamp)>;

pub(crate) struct Wal {
    dir: PathBuf,
    number: u64,
    file: RecordWriter,
    /// The last height begun, until it is taken up again.
    unfinished: Option<(Mark, History)>,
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

impl Wal {
    /// Opens or creates the log, and cuts off a torn tail.
    pub(crate) fn open(dir: &Path) -> Result<Self, Fault> {
        files::create_dir(dir).map_err(refused(dir))?;
        let last = files::numbered(dir, EXTENSION).map_err(refused(dir))?.pop();
        let (number, mut unfinished) = (last.unwrap_or(0), None);
        let path = files::numbered_path(dir, number, EXTENSION);
        let note = |offset: u64, record| {
            let bad = |why| {
                Unreadable(damaged(format!("{} has a bad record at offset {offset}: {why}", path.display())))
            };
            match (Entry::decode(record).map_err(bad)?, &mut unfinished) {
                (Entry::Begin(mark), _) => unfinished = Some((mark, Vec::new())),
                (Entry::Input(input, time), Some((_, history))) => history.push((input, time)),
                (Entry::Input(..), None) => {}
            }
            Ok(())
        };
        let scan =
            |_| RecordReader::open(&path).map_err(failed)?.scan(0, note).map_err(|Unreadable(fault)| fault);
        let end = last.map_or(Ok(0), scan)?;
        let (file, torn) = RecordWriter::open(&path, end).map_err(failed)?;
        if torn > 0 {
            tracing::warn!(file = %path.display(), offset = end, bytes = torn, "cut off an unfinished write");
        }
        Ok(Self { dir: dir.to_owned(), number, file, unfinished })
    }

    /// Starts logging a height, and gives what an earlier run logged of it.
    pub(crate) fn begin(&mut self, mark: Mark) -> Result<History, Fault> {
        if let Some((_, history)) = self.unfinished.take().filter(|(unfinished, _)| *unfinished == mark) {
            return Ok(history);
        }
        if self.file.end() >= FILE_BYTES {
            self.start_file()?;
        }
        self.file.append(&[&record::encode_begin(mark)]).map_err(failed)?;
        Ok(Vec::new())
    }

    fn start_file(&mut self) -> Result<(), Fault> {
        self.number += 1;
        self.file = RecordWriter::open(&files::numbered_path(&self.dir, self.number, EXTENSION), 0)
            .map_err(failed)?
            .0;
        let numbers = files::numbered(&self.dir, EXTENSION).map_err(refused(&self.dir))?;
        for number in numbers.into_iter().filter(|number| number + FILES_KEPT <= self.number) {
            let path = files::numbered_path(&self.dir, number, EXTENSION);
            std::fs::remove_file(&path).map_err(refused(&path))?;
        }
        Ok(())
    }

    pub(crate) fn append(&mut self, input: &Input, time: Timestamp) -> Result<(), Fault> {
        self.file.append(&[&record::encode_input(input, time)]).map(drop).map_err(failed)
    }

    pub(crate) fn sync(&mut self) -> Result<(), Fault> {
        self.file.sync().map_err(failed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Wait;

    fn rounds(history: History) -> Vec<u32> {
        history
            .into_iter()
            .map(|(input, _)| if let Input::Elapsed(round, _) = input { round } else { panic!() })
            .collect()
    }

    #[test]
    fn only_the_unfinished_height_is_replayed_and_only_on_its_own_state() {
        let dir = tempfile::tempdir().unwrap();
        let run = |mark: Mark, round: u32| {
            let mut wal = Wal::open(dir.path()).unwrap();
            let history = wal.begin(mark).unwrap();
            wal.append(&Input::Elapsed(round, Wait::Propose), Timestamp::ZERO).unwrap();
            wal.sync().unwrap();
            rounds(history)
        };
        let (state, other) = (Hash::of(b"state"), Hash::of(b"other"));
        assert!(run((1, state), 0).is_empty());
        assert_eq!(run((1, state), 1), [0]);
        assert_eq!(run((1, state), 2), [0, 1]);
        assert!(run((1, other), 3).is_empty());
        assert!(run((2, other), 4).is_empty());

        let path = files::numbered_path(dir.path(), 0, EXTENSION);
        let mut bytes = std::fs::read(&path).unwrap();
        bytes[30] ^= 1;
        std::fs::write(&path, bytes).unwrap();
        assert!(
            matches!(Wal::open(dir.path()), Err(Fault::Halt(why)) if why.contains("damaged at offset 0"))
        );
    }
}
