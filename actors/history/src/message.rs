//! A message as the history keeps it.

use std::borrow::Cow;

use troupe_runtime::{Fate, Note};

/// One message. Times are nanoseconds since 1970, and are stored to the microsecond.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// Unique within one run of the node.
    pub id: u64,
    /// The message that its sender was handling.
    pub cause: Option<u64>,
    /// The sender, the receiver and the kind.
    pub label: [Cow<'static, str>; 3],
    /// The height that it is about, or 0.
    pub height: u64,
    /// The round that it is about.
    pub round: Option<u32>,
    /// The peer; for an event, the voter or proposer.
    pub peer: Option<[u8; 20]>,
    /// The same on the node that sent it and the one that received it, or 0.
    pub fingerprint: u64,
    /// The bytes that it carried.
    pub size: u32,
    /// When it was sent.
    pub queued: u64,
    /// When its receiver took it.
    pub started: u64,
    /// How long its handler ran, or 0.
    pub took: u64,
    /// What became of it.
    pub fate: Fate,
}

impl From<&Note> for Message {
    fn from(note: &Note) -> Self {
        Self {
            id: note.id.0,
            cause: note.cause.map(|cause| cause.0),
            label: [note.sender, note.receiver, note.kind].map(Cow::Borrowed),
            height: note.tags.height,
            round: note.tags.round,
            peer: note.tags.peer,
            fingerprint: note.tags.fingerprint,
            size: note.size,
            queued: note.queued,
            started: note.started,
            took: note.took,
            fate: note.fate,
        }
    }
}
