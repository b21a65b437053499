//! The flight recorder: a fixed amount of memory that notes the latest messages, and no payloads.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::sync::{Arc, LazyLock};
use std::time::{Instant, SystemTime};

use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::cause::MessageId;
use crate::sample::Sample;

const MENTIONS_PER_NOTE: usize = 4;
const SAMPLED_MENTIONS: usize = 4096;
/// Further pairs of a peer and a kind go uncounted until the counts are taken.
const MAX_CHATTER_COUNTS: usize = 4096;

/// Nanoseconds since 1970, on a clock that never steps.
pub(crate) fn clock() -> u64 {
    static START: LazyLock<(Instant, u64)> = LazyLock::new(|| {
        (Instant::now(), SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64)
    });
    START.1 + START.0.elapsed().as_nanos() as u64
}

/// What a message is about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tags {
    /// The height, or 0.
    pub height: u64,
    /// The round.
    pub round: Option<u32>,
    /// The peer that it comes from or goes to; for a vote, the validator.
    pub peer: Option<[u8; 20]>,
    /// The same for a message that one node sends and another receives, or 0. For a request to sign,
    /// the start of the block's hash.
    pub fingerprint: u64,
}

impl Tags {
    /// The tags of a message about a height.
    pub fn at(height: u64, round: Option<u32>) -> Self {
        Self { height, round, ..Self::default() }
    }

    /// These tags with a peer.
    pub fn with_peer(self, peer: [u8; 20]) -> Self {
        Self { peer: Some(peer), ..self }
    }
}

/// What became of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fate {
    /// Its receiver took it.
    Handled,
    /// Its lane was full, or middleware dropped it.
    Dropped,
    /// Its caller had gone before its turn came.
    Abandoned,
    /// It is no message, but marks that the receiver failed or was restarted.
    Restart,
}

/// One line of the record. Times are nanoseconds since 1970.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Note {
    /// The message.
    pub id: MessageId,
    /// The message that its sender was handling.
    pub cause: Option<MessageId>,
    /// The sending actor; or `timer`, `peer`, `client` or `outside`.
    pub sender: &'static str,
    /// The receiving actor.
    pub receiver: &'static str,
    /// The kind of message.
    pub kind: &'static str,
    /// What it is about.
    pub tags: Tags,
    /// The bytes that it carried.
    pub size: u32,
    /// When it was sent, or its timer set.
    pub queued: u64,
    /// When its receiver took it.
    pub started: u64,
    /// How long its handler ran, or 0 while that lasts and where it is not measured.
    pub took: u64,
    /// What became of it.
    pub fate: Fate,
}

struct Ring<T> {
    items: Vec<T>,
    capacity: usize,
    written: u64,
}

impl<T: Copy> Ring<T> {
    fn new(capacity: usize) -> Self {
        Self { items: Vec::with_capacity(capacity), capacity, written: 0 }
    }

    fn push(&mut self, item: T) {
        match self.items.get_mut((self.written % self.capacity as u64) as usize) {
            Some(oldest) => *oldest = item,
            None => self.items.push(item),
        }
        self.written += 1;
    }

    fn get_mut(&mut self, place: u64) -> Option<&mut T> {
        let is_kept = place < self.written && self.written - place <= self.capacity as u64;
        self.items.get_mut((place % self.capacity as u64) as usize).filter(|_| is_kept)
    }

    /// The position of the first item kept from `place` on, and those items.
    fn read(&self, place: u64) -> (u64, impl Iterator<Item = T>) {
        let first = place.max(self.written - self.items.len() as u64);
        (first, (first..self.written).map(|place| self.items[(place % self.capacity as u64) as usize]))
    }

    fn since(&self, place: u64) -> Vec<T> {
        self.read(place).1.collect()
    }
}

struct Mentions {
    latest: Ring<(u64, MessageId)>,
    /// Those of the subjects that `sample` takes.
    sampled: Ring<(u64, MessageId)>,
    sample: Sample,
}

/// How many messages of each kind came from each peer, of those that are counted and not noted.
pub type Chatter = HashMap<([u8; 20], &'static str), u64>;

/// The latest messages of one tree.
pub struct Recorder {
    notes: Mutex<Ring<Note>>,
    mentions: Mutex<Mentions>,
    chatter: Mutex<Chatter>,
    quarter_filled: Notify,
}

thread_local! {
    static RECORDER: OnceCell<Arc<Recorder>> = const { OnceCell::new() };
}

impl Recorder {
    /// Room for so many messages, and four times as many mentions.
    pub fn new(messages: std::num::NonZeroUsize) -> Self {
        let mentions = Mentions {
            latest: Ring::new(messages.get() * MENTIONS_PER_NOTE),
            sampled: Ring::new(SAMPLED_MENTIONS),
            sample: Sample::new(),
        };
        Self {
            notes: Mutex::new(Ring::new(messages.get())),
            mentions: Mutex::new(mentions),
            chatter: Mutex::default(),
            quarter_filled: Notify::new(),
        }
    }

    /// The time by the clock of the notes, which does not follow a step of the machine's clock.
    pub fn now(&self) -> u64 {
        clock()
    }

    /// Adds to `notes` up to `most` from position `from` on, and gives the position of the first. That is
    /// later than `from` if some have been overwritten.
    pub fn read_notes(&self, from: u64, most: usize, notes: &mut Vec<Note>) -> u64 {
        let ring = self.notes.lock();
        let (first, kept) = ring.read(from);
        notes.extend(kept.take(most));
        first
    }

    /// Waits until another quarter of the record has been written, for one reader that must miss no note.
    pub async fn quarter_filled(&self) {
        self.quarter_filled.notified().await;
    }

    /// The notes kept from position `from` on, oldest first, and the position after them. The first note
    /// ever taken is at 0.
    pub fn notes(&self, from: u64) -> (Vec<Note>, u64) {
        let notes = self.notes.lock();
        (notes.since(from), notes.written)
    }

    /// Each subject passed to [`mention`](crate::mention), with the message, oldest first.
    pub fn mentions(&self) -> Vec<(u64, MessageId)> {
        let mentions = self.mentions.lock();
        let (mut all, latest) = (mentions.sampled.since(0), mentions.latest.since(0));
        all.retain(|(_, message)| latest.first().is_some_and(|(_, first)| message <= first));
        all.extend(latest);
        all
    }

    /// The mentions of the sampled and the watched subjects from position `from` on, and the position after them.
    pub fn sampled_mentions(&self, from: u64) -> (Vec<(u64, MessageId)>, u64) {
        let mentions = self.mentions.lock();
        (mentions.sampled.since(from), mentions.sampled.written)
    }

    /// Adds a subject to the sample, until 16 others have been added so.
    pub fn watch(&self, subject: u64) {
        self.mentions.lock().sample.watch(subject);
    }

    /// Whether a subject was passed to [`Recorder::watch`].
    pub fn is_watched(&self, subject: u64) -> bool {
        self.mentions.lock().sample.is_watched(subject)
    }

    /// What [`count_chatter`] has counted since the last call.
    pub fn take_chatter(&self) -> Chatter {
        std::mem::take(&mut self.chatter.lock())
    }

    /// Has this thread's messages noted here.
    pub(crate) fn attach(self: Arc<Self>) {
        RECORDER.with(|slot| drop(slot.set(self)));
    }
}

fn with_recorder<T>(work: impl FnOnce(&Recorder) -> T) -> Option<T> {
    RECORDER.try_with(|slot| slot.get().map(|recorder| work(recorder))).ok()?
}

/// Takes a note, if this thread has a recorder, and gives its position.
pub(crate) fn note(make: impl FnOnce() -> Note) -> Option<u64> {
    with_recorder(|recorder| {
        let note = make();
        let mut notes = recorder.notes.lock();
        notes.push(note);
        if notes.written.is_multiple_of(notes.capacity.div_ceil(4) as u64) {
            recorder.quarter_filled.notify_one();
        }
        notes.written - 1
    })
}

pub(crate) fn amend(place: u64, change: impl FnOnce(&mut Note)) {
    with_recorder(|recorder| recorder.notes.lock().get_mut(place).map(change));
}

pub(crate) fn mention(message: MessageId, subjects: impl IntoIterator<Item = u64>) {
    with_recorder(|recorder| {
        let Mentions { latest, sampled, sample } = &mut *recorder.mentions.lock();
        sample.note_time(clock());
        for subject in subjects {
            latest.push((subject, message));
            if sample.takes(subject) {
                sampled.push((subject, message));
            }
        }
    });
}

/// Counts a peer's messages that pass no mailbox, such as pings.
pub fn count_chatter(peer: [u8; 20], kind: &'static str, count: u64) {
    with_recorder(|recorder| {
        let mut chatter = recorder.chatter.lock();
        if chatter.len() < MAX_CHATTER_COUNTS {
            *chatter.entry((peer, kind)).or_default() += count;
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_keeps_the_latest_in_fixed_memory() {
        let mut ring = Ring::new(3);
        (0..1000).for_each(|number| ring.push(number));
        assert_eq!(
            (ring.since(0), ring.since(999), ring.since(5000).len()),
            (vec![997, 998, 999], vec![999], 0)
        );
        assert_eq!([996, 997, 1000].map(|place| ring.get_mut(place).copied()), [None, Some(997), None]);
        assert_eq!(ring.items.capacity(), 3);
    }
}
