//! The protobuf messages in the history's files. Times are microseconds.
//!
//! A name or an id is stored once in a table, and elsewhere by its place there. In `heights` and `drafts` the tables grow
//! with each record of a file. In the other folders each record has its own.

use bytes::Bytes;
use prost::Message;

pub(super) const FORMAT: u32 = 1;

/// The node that wrote a file.
#[derive(Clone, PartialEq, Eq, Message)]
#[non_exhaustive]
pub struct Origin {
    /// Its peer id.
    #[prost(string, tag = "1")]
    pub id: String,
    /// Its name for people.
    #[prost(string, tag = "2")]
    pub moniker: String,
    /// Its chain.
    #[prost(string, tag = "3")]
    pub chain_id: String,
    /// When its process began, in nanoseconds since 1970.
    #[prost(uint64, tag = "4")]
    pub started_at: u64,
}

impl Origin {
    /// Names one run of a node.
    pub fn new(id: String, moniker: String, chain_id: String, started_at: u64) -> Self {
        Self { id, moniker, chain_id, started_at }
    }
}

#[derive(Clone, Message)]
pub(super) struct FileHeader {
    #[prost(uint32, tag = "1")]
    pub(super) format: u32,
    #[prost(message, required, tag = "2")]
    pub(super) origin: Origin,
    /// The file has nothing of a lower height.
    #[prost(uint64, tag = "3")]
    pub(super) lowest: u64,
    /// The files before it have nothing later.
    #[prost(uint64, tag = "4")]
    pub(super) opened_at: u64,
}

/// What is added to each table.
#[derive(Clone, Message)]
pub(super) struct Tables {
    #[prost(string, repeated, tag = "1")]
    pub(super) texts: Vec<String>,
    /// Three texts each: sender, receiver and kind.
    #[prost(uint32, repeated, tag = "2")]
    pub(super) labels: Vec<u32>,
    /// 20 bytes each.
    #[prost(bytes = "vec", tag = "3")]
    pub(super) peers: Vec<u8>,
    /// 20 bytes each.
    #[prost(bytes = "vec", tag = "4")]
    pub(super) validators: Vec<u8>,
    #[prost(message, repeated, tag = "5")]
    pub(super) sets: Vec<ValidatorList>,
}

#[derive(Clone, Message)]
pub(super) struct ValidatorList {
    #[prost(uint32, repeated, tag = "1")]
    pub(super) validators: Vec<u32>,
}

/// Messages, a column for each field. Zeros at the end of a column are left out.
#[derive(Clone, Message)]
pub(super) struct Columns {
    #[prost(uint32, repeated, tag = "1")]
    pub(super) labels: Vec<u32>,
    /// The rise from the message before, less 1.
    #[prost(sint64, repeated, tag = "2")]
    pub(super) ids: Vec<i64>,
    /// How far below its own id, less 1; -1 for none.
    #[prost(sint64, repeated, tag = "3")]
    pub(super) causes: Vec<i64>,
    /// The rise from the message before.
    #[prost(sint64, repeated, tag = "4")]
    pub(super) started: Vec<i64>,
    #[prost(uint64, repeated, tag = "5")]
    pub(super) waited: Vec<u64>,
    #[prost(uint64, repeated, tag = "6")]
    pub(super) took: Vec<u64>,
    /// 0 for none, and otherwise 1 more than the zigzag of the rise from the last height named.
    #[prost(uint64, repeated, tag = "7")]
    pub(super) heights: Vec<u64>,
    /// 0 for none, here and for peers; otherwise 1 more.
    #[prost(uint64, repeated, tag = "8")]
    pub(super) rounds: Vec<u64>,
    #[prost(uint32, repeated, tag = "9")]
    pub(super) peers: Vec<u32>,
    #[prost(uint32, repeated, tag = "10")]
    pub(super) sizes: Vec<u32>,
    #[prost(uint64, repeated, tag = "11")]
    pub(super) fingerprints: Vec<u64>,
    #[prost(uint32, repeated, tag = "12")]
    pub(super) fates: Vec<u32>,
}

/// The messages of about half a second.
#[derive(Clone, Message)]
pub(super) struct Chunk {
    /// The heights that the node was at.
    #[prost(uint64, tag = "1")]
    pub(super) lowest: u64,
    #[prost(uint64, tag = "2")]
    pub(super) highest: u64,
    /// The sampled transactions, and for each a message that carried it.
    #[prost(fixed64, repeated, tag = "3")]
    pub(super) subjects: Vec<u64>,
    #[prost(uint64, repeated, tag = "4")]
    pub(super) carriers: Vec<u64>,
    /// [`Tables`] and [`Columns`], which most readers need not decode.
    #[prost(bytes = "bytes", tag = "5")]
    pub(super) tables: Bytes,
    #[prost(bytes = "bytes", tag = "6")]
    pub(super) columns: Bytes,
}

/// One record of `heights` or `drafts`.
#[derive(Clone, Message)]
pub(super) struct Page {
    #[prost(message, optional, tag = "1")]
    pub(super) tables: Option<Tables>,
    /// The heights of `bodies`.
    #[prost(uint64, repeated, tag = "2")]
    pub(super) heights: Vec<u64>,
    /// Each is a [`Height`].
    #[prost(bytes = "bytes", repeated, tag = "3")]
    pub(super) bodies: Vec<Bytes>,
    /// Three numbers each: the state, its beginning and its length.
    #[prost(uint64, repeated, tag = "4")]
    pub(super) conditions: Vec<u64>,
    #[prost(message, repeated, tag = "5")]
    pub(super) chatter: Vec<Chatter>,
}

#[derive(Clone, Message)]
pub(super) struct Chatter {
    #[prost(uint32, tag = "1")]
    pub(super) peer: u32,
    #[prost(uint32, tag = "2")]
    pub(super) moniker: u32,
    /// Pairs of a kind and its count.
    #[prost(uint64, repeated, tag = "3")]
    pub(super) counts: Vec<u64>,
}

/// A moment is stored as how long before `as_of` it was, and as 0 if unknown. An index is stored as 1 more,
/// and as 0 if there is none.
#[derive(Clone, Message)]
pub(super) struct Height {
    #[prost(uint64, tag = "1")]
    pub(super) as_of: u64,
    #[prost(uint32, tag = "2")]
    pub(super) set: u32,
    /// Own index, proposer's index, source, transactions, peers, whether there is a gap.
    #[prost(uint64, repeated, tag = "3")]
    pub(super) numbers: Vec<u64>,
    /// Entered, decided, committed.
    #[prost(sint64, repeated, tag = "4")]
    pub(super) moments: Vec<i64>,
    /// In the application, the signer and the disk; the usual duration; the three timeouts.
    #[prost(uint64, repeated, tag = "5")]
    pub(super) spans: Vec<u64>,
    #[prost(message, repeated, tag = "6")]
    pub(super) rounds: Vec<Round>,
    /// Five numbers each: kind, round, block, asked, signed.
    #[prost(sint64, repeated, tag = "7")]
    pub(super) signatures: Vec<i64>,
    #[prost(message, repeated, tag = "8")]
    pub(super) setbacks: Vec<Setback>,
    /// Five numbers each: party, call, how many heights earlier, beginning, end.
    #[prost(sint64, repeated, tag = "9")]
    pub(super) waits: Vec<i64>,
    /// As in a [`Page`].
    #[prost(uint64, repeated, tag = "10")]
    pub(super) conditions: Vec<u64>,
    #[prost(message, optional, tag = "11")]
    pub(super) outcome: Option<Outcome>,
    /// [`Columns`], whose first time counts from `as_of` and first height from this one.
    #[prost(bytes = "bytes", tag = "12")]
    pub(super) path: Bytes,
}

#[derive(Clone, Message)]
pub(super) struct Round {
    /// Round, proposer, whether the block came, began; the proposal's moment and peer; the last part's.
    #[prost(sint64, repeated, tag = "1")]
    pub(super) numbers: Vec<i64>,
    #[prost(message, required, tag = "2")]
    pub(super) prevotes: Ballot,
    #[prost(message, required, tag = "3")]
    pub(super) precommits: Ballot,
}

#[derive(Clone, Message)]
pub(super) struct Ballot {
    /// The first vote, the quorum, the refusal.
    #[prost(sint64, repeated, tag = "1")]
    pub(super) moments: Vec<i64>,
    /// By validator: 0 for no vote, 1 for one without a peer, and otherwise 2 more than the peer.
    #[prost(uint32, repeated, tag = "2")]
    pub(super) peers: Vec<u32>,
    /// For each vote, the milliseconds since the first.
    #[prost(uint64, repeated, tag = "3")]
    pub(super) delays: Vec<u64>,
    /// The indexes of the votes for nil.
    #[prost(uint32, repeated, tag = "4")]
    pub(super) nil: Vec<u32>,
}

#[derive(Clone, Message)]
pub(super) struct Setback {
    #[prost(uint32, tag = "1")]
    pub(super) round: u32,
    #[prost(uint32, tag = "2")]
    pub(super) name: u32,
    #[prost(uint32, tag = "3")]
    pub(super) words: u32,
}

#[derive(Clone, Message)]
pub(super) struct Outcome {
    #[prost(uint32, tag = "1")]
    pub(super) round: u32,
    #[prost(uint32, repeated, tag = "2")]
    pub(super) absent: Vec<u32>,
    #[prost(uint32, repeated, tag = "3")]
    pub(super) nil: Vec<u32>,
    #[prost(sint64, tag = "4")]
    pub(super) due: i64,
    /// Its place in the table of validators.
    #[prost(uint32, tag = "5")]
    pub(super) next_proposer: u32,
    #[prost(uint32, repeated, tag = "6")]
    pub(super) passed_over: Vec<u32>,
    #[prost(sint64, tag = "7")]
    pub(super) delay: i64,
}
