//! What a node says of itself at one moment. This is also the format of a flight file.

use std::path::Path;

use serde::{Deserialize, Serialize};
use troupe_messages::chain::Timestamp;
use troupe_runtime::{ActorStatus, Note, TreeHandle};

use crate::{Facts, TraceError};

const FORMAT: u32 = 1;

/// Who a node is.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeName {
    /// Its peer id.
    pub id: String,
    /// Its name for people.
    pub moniker: String,
    /// Its chain.
    pub chain_id: String,
    /// When this run of it began, in nanoseconds since 1970.
    #[serde(default)]
    pub started_at: u64,
}

impl NodeName {
    /// Names a node that starts now.
    pub fn new(id: String, moniker: String, chain_id: String) -> Self {
        Self { id, moniker, chain_id, started_at: Timestamp::now().unix_nanos() as u64 }
    }
}

fn is_zero(number: &u64) -> bool {
    *number == 0
}

/// One message. Times are nanoseconds since 1970.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Line {
    /// Unique within one run of one node.
    pub id: u64,
    /// The message that its sender was handling.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cause: Option<u64>,
    /// The sending actor; or `timer`, `peer`, `client` or `outside`.
    pub from: String,
    /// The receiving actor.
    pub to: String,
    /// The kind of message.
    pub kind: String,
    /// The height that it is about, or 0.
    #[serde(skip_serializing_if = "is_zero")]
    pub height: u64,
    /// The round that it is about.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub round: Option<u32>,
    /// The peer that it comes from or goes to; for an event, the voter or proposer. In lower-case hex.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peer: Option<String>,
    /// The same on the node that sent it and the one that received it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fingerprint: Option<String>,
    /// The bytes that it carried.
    #[serde(skip_serializing_if = "is_zero")]
    pub size: u64,
    /// When it was sent, or its timer set.
    pub queued: u64,
    /// When its receiver took it.
    pub started: u64,
    /// How long its handler ran, or 0 where that is not known.
    pub took: u64,
    /// `handled`, `dropped`, `abandoned` or `restart`.
    pub fate: String,
}

impl From<&Note> for Line {
    fn from(note: &Note) -> Self {
        Self {
            id: note.id.0,
            cause: note.cause.map(|cause| cause.0),
            from: note.sender.into(),
            to: note.receiver.into(),
            kind: note.kind.into(),
            height: note.tags.height,
            round: note.tags.round,
            peer: note.tags.peer.map(hex::encode),
            fingerprint: (note.tags.fingerprint != 0).then(|| format!("{:016x}", note.tags.fingerprint)),
            size: note.size.into(),
            queued: note.queued,
            started: note.started,
            took: note.took,
            fate: format!("{:?}", note.fate).to_lowercase(),
        }
    }
}

/// One actor. The counts and times are totals since the node started.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ActorRow {
    /// Its name.
    pub name: String,
    /// Its supervisors, from the root down.
    pub supervisors: Vec<String>,
    /// The implementation that fills the role, where it is one.
    pub implementation: Option<String>,
    /// `running`, `starting` or `stopped`.
    pub state: String,
    /// How often it has been started again.
    pub restarts: u64,
    /// The last fault of its own.
    pub last_fault: Option<String>,
    /// What it has to tell the operator, such as what it waits for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub notice: Option<String>,
    /// The messages that wait.
    pub depth: u64,
    /// The messages taken.
    pub handled: u64,
    /// The messages lost to a full mailbox.
    pub dropped: u64,
    /// How long those taken had waited, in nanoseconds.
    pub waited: u64,
    /// How long their handlers ran, in nanoseconds.
    pub busy: u64,
}

impl From<ActorStatus> for ActorRow {
    fn from(status: ActorStatus) -> Self {
        Self {
            name: status.name.into(),
            supervisors: status.supervisors.into_iter().map(String::from).collect(),
            implementation: None,
            state: format!("{:?}", status.state).to_lowercase(),
            restarts: status.starts.saturating_sub(1),
            last_fault: status.last_fault.map(|fault| fault.to_string()),
            notice: status.notice,
            depth: status.load.depth as u64,
            handled: status.load.handled,
            dropped: status.load.dropped,
            waited: status.load.waited.as_nanos() as u64,
            busy: status.load.busy.as_nanos() as u64,
        }
    }
}

/// A node's actors, its latest messages and where its consensus stands.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Snapshot {
    /// The version of this format.
    pub format: u32,
    /// The node.
    pub node: NodeName,
    /// When it was taken, in nanoseconds since 1970.
    pub taken_at: u64,
    /// The fault that it was written for, if it is a flight file.
    pub fault: Option<String>,
    /// Every actor, in order of start.
    pub actors: Vec<ActorRow>,
    /// Whether the flight recorder is on.
    pub is_recording: bool,
    /// The messages, oldest first.
    pub messages: Vec<Line>,
    /// The position from which to ask for the messages after these.
    pub next: u64,
    /// The first 8 bytes of a transaction's hash, and a message that concerned it.
    pub mentions: Vec<(u64, u64)>,
    /// What consensus says, if it was asked and answered.
    pub consensus: Option<Facts>,
}

impl Snapshot {
    /// With the messages from position `messages_from` on, if that is given, and their mentions if it is 0.
    pub fn take(node: &NodeName, tree: &TreeHandle, messages_from: Option<u64>) -> Self {
        let recorder = tree.recorder();
        let (notes, next) =
            recorder.map(|recorder| recorder.notes(messages_from.unwrap_or(u64::MAX))).unwrap_or_default();
        let mentions = recorder
            .filter(|_| messages_from == Some(0))
            .map(|recorder| recorder.mentions())
            .unwrap_or_default();
        Self {
            format: FORMAT,
            node: node.clone(),
            taken_at: Timestamp::now().unix_nanos() as u64,
            fault: None,
            actors: tree.actors().into_iter().map(ActorRow::from).collect(),
            is_recording: recorder.is_some(),
            messages: notes.iter().map(Line::from).collect(),
            next,
            mentions: mentions.into_iter().map(|(subject, message)| (subject, message.0)).collect(),
            consensus: None,
        }
    }

    /// Reads a flight file.
    pub fn read(path: &Path) -> Result<Self, TraceError> {
        let refusal = |why: String| {
            TraceError(format!("{}: {why}. Name a file from a node's data/troupe/flight", path.display()))
        };
        let text = troupe_os::text::read(path).map_err(|error| refusal(error.to_string()))?;
        let snapshot: Self = serde_json::from_str(&text).map_err(|error| refusal(error.to_string()))?;
        if snapshot.format == FORMAT {
            Ok(snapshot)
        } else {
            Err(refusal(format!("it is not a flight file of format {FORMAT}")))
        }
    }

    pub(crate) fn actor(&self, name: &str) -> Option<&ActorRow> {
        self.actors.iter().find(|actor| actor.name == name)
    }
}
