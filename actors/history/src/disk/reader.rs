//! Reads the history. It changes nothing, so the node may be running, and it passes over what is damaged.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use prost::Message as _;
use troupe_messages::chain::Height;
use troupe_os::files;
use troupe_proto::records::{RecordError, RecordReader};

use super::columns::{self, Dictionary, nanos};
use super::format::{self, Chunk, Columns, FORMAT, FileHeader, Origin, Page, Tables};
use super::log::EXTENSION;
use super::{DRAFTS, HEIGHTS, NOTABLE, RECENT, heights};
use crate::Message;
use crate::record::{Condition, HeightRecord, PeerChatter};

/// How many files a start reads to find where the last run left off.
const MOST_FILES_TO_RESUME: usize = 64;
const RECORDS_TO_RESUME: Height = 32;
/// No chain has a height 0.
const NONE: RangeInclusive<Height> = 0..=0;

/// Why the history cannot be read. The text names the cause and the fix.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct HistoryError(pub String);

/// One thing that `heights` holds.
pub(crate) enum Entry {
    Height(Box<HeightRecord>),
    Condition(Condition),
    /// With the time at which the counting ended.
    Chatter(PeerChatter, u64),
}

/// The messages that one run of the node left.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Trace {
    /// The node and the run.
    pub origin: Origin,
    /// The messages, by id.
    pub messages: BTreeMap<u64, Message>,
    /// The first 8 bytes of a transaction's hash, and a message that carried it.
    pub mentions: BTreeSet<(u64, u64)>,
}

struct File {
    path: PathBuf,
    header: FileHeader,
}

impl File {
    fn open(path: PathBuf) -> Option<Self> {
        let header = FileHeader::decode(RecordReader::open(&path).ok()?.read(0).ok()?).ok()?;
        (header.format == FORMAT).then_some(Self { path, header })
    }

    /// Visits the records after the header, and tells whether they fill the file.
    fn scan(&self, mut visit: impl FnMut(Bytes)) -> bool {
        let Ok(reader) = RecordReader::open(&self.path) else { return true };
        let end = reader.scan(0, |offset, record| {
            (offset > 0).then(|| visit(record));
            Ok::<(), RecordError>(())
        });
        end.is_ok_and(|end| self.path.metadata().is_ok_and(|file| file.len() == end))
    }

    /// Visits its entries, but decodes only the records of `wanted` heights. Gives the highest height in it,
    /// and whether it is whole.
    fn read_entries(
        &self,
        wanted: &RangeInclusive<Height>,
        with_paths: bool,
        mut visit: impl FnMut(Entry),
    ) -> (Option<Height>, bool) {
        let (mut tables, mut highest, mut time) = (Dictionary::default(), None, 0);
        let is_whole = self.scan(|record| {
            let Ok(page) = Page::decode(record) else { return };
            page.tables.into_iter().for_each(|added| tables.add(added));
            for (height, body) in page.heights.into_iter().zip(page.bodies) {
                highest = highest.max(Some(height));
                if let Some(stored) =
                    wanted.contains(&height).then(|| format::Height::decode(body).ok()).flatten()
                {
                    visit(Entry::Height(Box::new(heights::decode(height, stored, &tables, with_paths))));
                }
            }
            for condition in heights::decode_conditions(&page.conditions) {
                time = condition.period.1;
                visit(Entry::Condition(condition));
            }
            page.chatter
                .iter()
                .for_each(|chatter| visit(Entry::Chatter(heights::decode_chatter(chatter, &tables), time)));
        });
        (highest, is_whole)
    }

    fn highest(&self) -> Option<Height> {
        self.read_entries(&NONE, false, drop).0
    }

    fn read_chunks(&self, mut visit: impl FnMut(Chunk)) {
        self.scan(|record| Chunk::decode(record).into_iter().for_each(&mut visit));
    }
}

/// The history in one directory.
#[derive(Clone, Debug)]
pub struct History {
    dir: PathBuf,
}

impl History {
    /// The history in `dir`, which need not exist.
    pub fn new(dir: impl Into<PathBuf>) -> Self {
        Self { dir: dir.into() }
    }

    /// Its directory.
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// Says why there is nothing to read, if so.
    pub fn check(&self) -> Result<(), HistoryError> {
        let dir = self.dir.join(HEIGHTS);
        let Err(error) = files::numbered(&dir, EXTENSION) else { return Ok(()) };
        let fix = match error.kind() {
            std::io::ErrorKind::PermissionDenied => "Run this as the node's own user",
            _ => {
                "Check --home. A node keeps one once it has run with tracing.history_bytes and tracing.recorder_messages above 0"
            }
        };
        Err(HistoryError(format!("there is no history in {}: {error}. {fix}", self.dir.display())))
    }

    fn paths(&self, folder: &str) -> Vec<PathBuf> {
        let dir = self.dir.join(folder);
        let numbers = files::numbered(&dir, EXTENSION).unwrap_or_default();
        numbers.into_iter().rev().map(|number| files::numbered_path(&dir, number, EXTENSION)).collect()
    }

    /// Newest first.
    fn files(&self, folder: &str) -> impl Iterator<Item = File> + use<> {
        self.paths(folder).into_iter().filter_map(File::open)
    }

    /// The node that wrote last.
    pub fn origin(&self) -> Option<Origin> {
        self.files(HEIGHTS).next().map(|file| file.header.origin)
    }

    /// When the node last wrote, in nanoseconds since 1970.
    pub fn last_written(&self) -> Option<u64> {
        let file = self.files(HEIGHTS).next()?;
        let mut time = nanos(file.header.opened_at);
        file.read_entries(&NONE, false, |entry| {
            if let Entry::Condition(condition) = entry {
                time = condition.period.1;
            }
        });
        Some(time)
    }

    /// The lowest and the highest height that it has.
    pub fn heights(&self) -> Option<(Height, Height)> {
        let lowest = self.files(HEIGHTS).last()?.header.lowest;
        let highest = |folder| self.files(folder).find_map(|file| file.highest());
        let highest = highest(HEIGHTS).max(highest(DRAFTS))?;
        Some((lowest.clamp(1, highest.max(1)), highest))
    }

    /// The last record of each of these heights, or its last draft if it has no complete one.
    pub(crate) fn records(&self, wanted: RangeInclusive<Height>) -> BTreeMap<Height, HeightRecord> {
        // A draft that is completed meanwhile is then found in both.
        let mut records = self.records_in(DRAFTS, &wanted);
        records.append(&mut self.records_in(HEIGHTS, &wanted));
        records
    }

    fn records_in(&self, folder: &str, wanted: &RangeInclusive<Height>) -> BTreeMap<Height, HeightRecord> {
        let mut records = BTreeMap::new();
        for file in self.files(folder).filter(|file| file.header.lowest <= *wanted.end()) {
            let mut of_file = BTreeMap::new();
            let (highest, _) = file.read_entries(wanted, true, |entry| {
                if let Entry::Height(record) = entry {
                    of_file.insert(record.height, *record);
                }
            });
            of_file.append(&mut records);
            records = of_file;
            // After a rollback, the draft of the height that failed is behind those of lower heights.
            let is_past = folder != DRAFTS && highest.is_some_and(|highest| highest < *wanted.start());
            if is_past || records.contains_key(wanted.start()) {
                break;
            }
        }
        records
    }

    /// What a new run needs, oldest first: the last complete records, the conditions since then, and the drafts.
    pub(crate) fn last_entries(&self, mut visit: impl FnMut(Entry)) {
        let (mut wanted, mut last) = (Vec::new(), None);
        for file in self.files(HEIGHTS).take(MOST_FILES_TO_RESUME) {
            let latest = file
                .highest()
                .filter(|_| last.is_none())
                .map_or(NONE, |highest| highest.saturating_sub(RECORDS_TO_RESUME)..=highest);
            file.read_entries(&latest, false, |entry| {
                if let Entry::Height(record) = entry {
                    last = Some((record.height, record.time()));
                }
            });
            // While the node catches up, its records are of times long before their files.
            let reaches_back = last.is_some_and(|(_, time)| nanos(file.header.opened_at) <= time);
            wanted.push((file, latest));
            if reaches_back {
                break;
            }
        }
        wanted.iter().rev().for_each(|(file, latest)| _ = file.read_entries(latest, false, &mut visit));
        let next = last.map_or(0, |(height, _)| height.saturating_add(1));
        let drafts = self.records_in(DRAFTS, &(next..=Height::MAX));
        drafts.into_values().for_each(|draft| visit(Entry::Height(Box::new(draft))));
    }

    /// Visits the entries of every file that may have some since `time`, oldest first. Gives how many are damaged.
    pub(crate) fn entries_since(&self, time: u64, mut visit: impl FnMut(Entry)) -> usize {
        let mut wanted = Vec::new();
        for path in self.paths(HEIGHTS) {
            let file = File::open(path);
            let is_first = file.as_ref().is_some_and(|file| nanos(file.header.opened_at) <= time);
            wanted.push(file);
            if is_first {
                break;
            }
        }
        let mut damaged = 0;
        for (age, file) in wanted.iter().enumerate().rev() {
            let is_whole =
                file.as_ref().is_some_and(|file| file.read_entries(&(0..=Height::MAX), false, &mut visit).1);
            // The newest file may be in the middle of a write.
            damaged += usize::from(!is_whole && age > 0);
        }
        damaged
    }

    /// Adds the chunks of these heights to the traces of their runs.
    fn gather(&self, wanted: &RangeInclusive<Height>, traces: &mut BTreeMap<u64, Trace>) {
        for folder in [RECENT, NOTABLE] {
            for file in self.files(folder).filter(|file| file.header.lowest <= *wanted.end()) {
                let mut highest = None;
                file.read_chunks(|chunk| {
                    highest = highest.max(Some(chunk.highest));
                    if chunk.lowest <= *wanted.end() && chunk.highest >= *wanted.start() {
                        add_chunk(chunk, &file.header.origin, traces);
                    }
                });
                if highest.is_some_and(|highest| highest < *wanted.start()) {
                    break;
                }
            }
        }
    }

    /// The messages from the time of `height`, for each run that has some, oldest first.
    pub fn messages(&self, height: Height) -> Vec<Trace> {
        let mut traces = BTreeMap::new();
        self.gather(&(height.saturating_sub(1)..=height.saturating_add(1)), &mut traces);
        traces.into_values().collect()
    }

    /// The chain of causes that ended in the commit of `height`, which outlasts its other messages.
    pub fn critical_path(&self, height: Height) -> Option<Trace> {
        let path =
            self.records(height..=height).remove(&height).filter(|record| !record.path.is_empty())?.path;
        let messages = path.into_iter().map(|message| (message.id, message)).collect();
        Some(Trace { origin: self.origin()?, messages, mentions: BTreeSet::new() })
    }

    /// The messages from the times at which a sampled transaction was met, for each run, oldest first. It
    /// looks no further back than `since`, in nanoseconds since 1970.
    pub fn messages_of_tx(&self, subject: u64, since: u64) -> Vec<Trace> {
        let mut heights = BTreeSet::new();
        for folder in [RECENT, NOTABLE] {
            for file in self.files(folder) {
                let before = heights.len();
                file.read_chunks(|chunk| {
                    heights.extend(chunk.subjects.contains(&subject).then_some((chunk.lowest, chunk.highest)))
                });
                if nanos(file.header.opened_at) <= since || (before > 0 && heights.len() == before) {
                    break;
                }
            }
        }
        let mut traces = BTreeMap::new();
        // A transaction that is sent again and again is followed where it was met first and last.
        let ends: BTreeSet<_> = heights.iter().take(3).chain(heights.iter().rev().take(3)).collect();
        for (lowest, highest) in ends {
            self.gather(&(lowest.saturating_sub(1)..=highest.saturating_add(1)), &mut traces);
        }
        traces.into_values().collect()
    }

    /// The messages of the latest few seconds in which transactions were sampled.
    pub fn latest_sample(&self) -> Option<Trace> {
        let (file, chunks) = self.files(RECENT).find_map(|file| {
            let mut chunks = Vec::new();
            file.read_chunks(|chunk| chunks.extend((!chunk.subjects.is_empty()).then_some(chunk)));
            (!chunks.is_empty()).then_some((file, chunks))
        })?;
        let mut traces = BTreeMap::new();
        chunks
            .into_iter()
            .rev()
            .take(32)
            .for_each(|chunk| add_chunk(chunk, &file.header.origin, &mut traces));
        traces.into_values().next()
    }

    /// The files to hand to someone else, relative to the directory: up to about `most_bytes` of the newest in each
    /// folder, and those that may hold `height`.
    pub fn files_to_share(&self, most_bytes: u64, height: Option<Height>) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for folder in [HEIGHTS, DRAFTS, RECENT, NOTABLE] {
            let (mut bytes, mut next_lowest) = (0, Height::MAX);
            for File { path, header } in self.files(folder) {
                let near = header.lowest.saturating_sub(2)..=next_lowest.saturating_add(2);
                next_lowest = header.lowest;
                if bytes < most_bytes || height.is_some_and(|height| near.contains(&height)) {
                    bytes += path.metadata().map_or(0, |file| file.len());
                    paths.push(path);
                }
            }
        }
        paths.iter().filter_map(|path| Some(path.strip_prefix(&self.dir).ok()?.to_owned())).collect()
    }
}

fn add_chunk(chunk: Chunk, origin: &Origin, traces: &mut BTreeMap<u64, Trace>) {
    let (Ok(added), Ok(stored)) = (Tables::decode(chunk.tables), Columns::decode(chunk.columns)) else {
        return;
    };
    let mut tables = Dictionary::default();
    tables.add(added);
    let trace = traces
        .entry(origin.started_at)
        .or_insert_with(|| Trace { origin: origin.clone(), ..Trace::default() });
    let messages = columns::decode(&stored, (0, chunk.lowest), &tables);
    trace.messages.extend(messages.into_iter().map(|message| (message.id, message)));
    trace.mentions.extend(chunk.subjects.into_iter().zip(chunk.carriers));
}
