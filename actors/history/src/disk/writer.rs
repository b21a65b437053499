//! Writes the history on a thread of its own, so that a stalled disk holds up nothing but the history's files.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::{Duration, Instant};

use prost::Message as _;
use troupe_messages::chain::Height;
use troupe_runtime::{Life, MessageId, Note};

use super::columns::{self, Interner};
use super::format::{Chunk, Page};
use super::log::Log;
use super::{DRAFTS, HEIGHTS, NOTABLE, RECENT, heights};
use crate::record::{Condition, HeightRecord, PeerChatter};
use crate::{Message, Settings};

/// While the disk stalls, this many batches wait, with this many bytes of messages. Further ones are lost.
const MOST_BATCHES: usize = 256;
const MOST_QUEUED_BYTES: usize = 2 << 20;
/// The latest chunks stay in memory until it is known whether their heights are notable.
const MOST_UNJUDGED_BYTES: usize = 1 << 20;
const SHORT_OF_ROOM: &str = "under 1 GiB of the disk is free, so the history has stopped growing";
const RETRY_AFTER: Duration = Duration::from_secs(5);
const LAST_WRITE_WITHIN: Duration = Duration::from_secs(2);

/// Messages, encoded as a [`Chunk`].
struct EncodedChunk {
    heights: (Height, Height),
    bytes: Vec<u8>,
}

/// What one pass over the recorder yields.
#[derive(Default)]
pub(crate) struct Batch {
    pub(crate) records: Vec<HeightRecord>,
    pub(crate) drafts: Vec<HeightRecord>,
    pub(crate) conditions: Vec<Condition>,
    pub(crate) chatter: Vec<PeerChatter>,
    /// The heights whose messages are to be kept for long.
    pub(crate) notable: Vec<Height>,
    /// The lowest height that a later record can have.
    pub(crate) lowest_open: Height,
    chunk: Option<EncodedChunk>,
}

impl Batch {
    /// Adds the messages from a time in which the node was at these heights.
    pub(crate) fn set_messages(
        &mut self,
        (lowest, highest): (Height, Height),
        notes: &[Note],
        mentions: &[(u64, MessageId)],
    ) {
        if notes.is_empty() && mentions.is_empty() {
            return;
        }
        let mut tables = Interner::default();
        let columns =
            columns::encode(notes.iter().map(Message::from), (0, lowest), &mut tables).encode_to_vec().into();
        let (subjects, carriers) = mentions.iter().map(|(subject, id)| (*subject, id.0)).unzip();
        let tables = tables.added.unwrap_or_default().encode_to_vec().into();
        let bytes = Chunk { lowest, highest, subjects, carriers, tables, columns }.encode_to_vec();
        self.chunk = Some(EncodedChunk { heights: (lowest, highest), bytes });
    }

    fn chunk_bytes(&self) -> usize {
        self.chunk.as_ref().map_or(0, |chunk| chunk.bytes.len())
    }
}

/// A folder of pages, with the tables of its last file.
struct Pages(Log, Interner);

impl Pages {
    fn write(&mut self, Batch { records, conditions, chatter, lowest_open, .. }: Batch) -> io::Result<()> {
        let Self(log, tables) = self;
        if records.is_empty() && conditions.is_empty() && chatter.is_empty() {
            return Ok(());
        }
        if log.prepare(records.iter().map(|record| record.height).fold(lowest_open, Height::min))? {
            *tables = Interner::default();
        }
        let page = Page {
            heights: records.iter().map(|record| record.height).collect(),
            bodies: records
                .into_iter()
                .map(|record| heights::encode(record, tables).encode_to_vec().into())
                .collect(),
            conditions: heights::encode_conditions(&conditions),
            chatter: chatter.iter().map(|chatter| heights::encode_chatter(chatter, tables)).collect(),
            tables: tables.added.take(),
        };
        log.append(&page.encode_to_vec())
    }
}

pub(super) struct Files {
    heights: Pages,
    drafts: Pages,
    recent: Log,
    notable: Log,
    unjudged: VecDeque<EncodedChunk>,
}

impl Files {
    pub(super) fn new(settings: &Settings) -> Self {
        let log = |name, percent: u64| {
            Log::new(
                settings.dir.join(name),
                settings.origin.clone(),
                settings.max_bytes / 100 * percent,
                settings.max_age,
            )
        };
        Self {
            heights: Pages(log(HEIGHTS, 85), Interner::default()),
            drafts: Pages(log(DRAFTS, 1), Interner::default()),
            recent: log(RECENT, 5),
            notable: log(NOTABLE, 9),
            unjudged: VecDeque::new(),
        }
    }

    /// The messages go first, so that whoever finds a height's record finds them too.
    pub(super) fn write(&mut self, mut batch: Batch) -> io::Result<()> {
        let messages = self.write_messages(batch.chunk.take(), &batch.notable);
        self.unjudged.retain(|chunk| chunk.heights.1 >= batch.lowest_open);
        let drafts = Batch {
            records: std::mem::take(&mut batch.drafts),
            lowest_open: batch.lowest_open,
            ..Batch::default()
        };
        self.heights.write(batch).and(self.drafts.write(drafts)).and(messages)
    }

    fn write_messages(&mut self, chunk: Option<EncodedChunk>, notable: &[Height]) -> io::Result<()> {
        if let Some(chunk) = chunk {
            self.recent.prepare(chunk.heights.0)?;
            self.recent.append(&chunk.bytes)?;
            self.unjudged.push_back(chunk);
        }
        // A height's late precommits come during the next.
        let is_notable = |(lowest, highest): (Height, Height)| {
            notable.iter().any(|height| (lowest.saturating_sub(1)..=highest).contains(height))
        };
        let mut bytes = 0;
        for chunk in std::mem::take(&mut self.unjudged) {
            if is_notable(chunk.heights) {
                self.notable.prepare(chunk.heights.0)?;
                self.notable.append(&chunk.bytes)?;
            } else {
                bytes += chunk.bytes.len();
                self.unjudged.push_back(chunk);
            }
        }
        while bytes > MOST_UNJUDGED_BYTES {
            bytes -= self.unjudged.pop_front().map_or(bytes, |oldest| oldest.bytes.len());
        }
        Ok(())
    }
}

/// The way to the thread that writes. Dropping it waits a moment for the last batch.
pub(crate) struct Writer {
    batches: Option<SyncSender<Batch>>,
    queued_bytes: Arc<AtomicUsize>,
    ended: Receiver<()>,
}

impl Writer {
    pub(crate) fn start(settings: &Settings, life: Life) -> io::Result<Self> {
        let (batches, queue) = mpsc::sync_channel::<Batch>(MOST_BATCHES);
        let (end, ended) = mpsc::channel();
        let queued_bytes = Arc::<AtomicUsize>::default();
        let (mut files, dir, bytes) = (Files::new(settings), settings.dir.clone(), Arc::clone(&queued_bytes));
        std::thread::Builder::new().name("history-pool".into()).spawn(move || {
            let (mut failed_at, mut last_notice) = (None::<Instant>, None);
            for batch in queue {
                bytes.fetch_sub(batch.chunk_bytes(), Ordering::Relaxed);
                if failed_at.is_some_and(|at| at.elapsed() < RETRY_AFTER) {
                    continue;
                }
                let failure = files.write(batch).err().map(|error| {
                    format!("cannot write the history in {}: {error}. The node goes on without it: free some space or mend the disk", dir.display())
                });
                failed_at = failure.as_ref().map(|_| Instant::now());
                let notice = failure.or_else(|| files.heights.0.is_short_of_room.then(|| SHORT_OF_ROOM.into()));
                if notice.is_some() != last_notice.is_some() {
                    notice.iter().for_each(|notice| tracing::warn!("{notice}"));
                }
                if notice != last_notice {
                    life.set_notice(notice.clone());
                    last_notice = notice;
                }
            }
            drop::<mpsc::Sender<()>>(end);
        })?;
        Ok(Self { batches: Some(batches), queued_bytes, ended })
    }

    /// Never waits. Tells whether the thread still runs.
    pub(crate) fn send(&self, mut batch: Batch) -> bool {
        if self.queued_bytes.load(Ordering::Relaxed) > MOST_QUEUED_BYTES {
            batch.chunk = None;
        }
        let bytes = batch.chunk_bytes();
        self.queued_bytes.fetch_add(bytes, Ordering::Relaxed);
        let refusal = self.batches.as_ref().and_then(|batches| batches.try_send(batch).err());
        self.queued_bytes.fetch_sub(refusal.as_ref().map_or(0, |_| bytes), Ordering::Relaxed);
        !matches!(refusal, Some(mpsc::TrySendError::Disconnected(_)))
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.batches = None;
        let _the_disk_may_be_stalled = self.ended.recv_timeout(LAST_WRITE_WITHIN);
    }
}
