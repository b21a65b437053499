//! The messages of state sync: CometBFT's on two channels, and Troupe's own on a third.

use bytes::Bytes;
use prost::Message as _;
use troupe_messages::abci::types::Snapshot;
use troupe_messages::chain::{Height, Invalid, required};
use troupe_messages::ensure;
use troupe_messages::peer::Channel;

pub(crate) const SNAPSHOTS: Channel = Channel::new(0x60, 5, 4_000_000);
pub(crate) const CHUNKS: Channel = Channel::new(0x61, 3, 16_000_000);
/// Light blocks and parameters. CometBFT does not list this channel, and so is sent nothing on it.
pub(crate) const LIGHT: Channel = Channel::new(0x6a, 5, 4_000_000);

/// The channels of state sync.
pub const CHANNELS: [Channel; 3] = [SNAPSHOTS, CHUNKS, LIGHT];

#[derive(Clone, Copy, PartialEq, Eq, prost::Message)]
pub(crate) struct ChunkId {
    #[prost(uint64, tag = "1")]
    pub(crate) height: Height,
    #[prost(uint32, tag = "2")]
    pub(crate) format: u32,
    #[prost(uint32, tag = "3")]
    pub(crate) index: u32,
}

#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct Chunk {
    #[prost(uint64, tag = "1")]
    height: Height,
    #[prost(uint32, tag = "2")]
    format: u32,
    #[prost(uint32, tag = "3")]
    index: u32,
    #[prost(bytes = "bytes", tag = "4")]
    pub(crate) bytes: Bytes,
    #[prost(bool, tag = "5")]
    missing: bool,
}

impl Chunk {
    /// Marks an empty chunk as missing, since CometBFT disconnects a peer that sends an empty one.
    pub(crate) fn new(ChunkId { height, format, index }: ChunkId, bytes: Bytes) -> Self {
        Self { height, format, index, missing: bytes.is_empty(), bytes }
    }

    pub(crate) fn id(&self) -> ChunkId {
        ChunkId { height: self.height, format: self.format, index: self.index }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, prost::Message)]
pub(crate) struct Question {
    #[prost(uint64, tag = "1")]
    pub(crate) number: u64,
    /// 0 asks for the latest.
    #[prost(uint64, tag = "2")]
    pub(crate) height: Height,
    /// Whether it asks for `ConsensusParams`, and not a `LightBlock`.
    #[prost(bool, tag = "3")]
    pub(crate) wants_params: bool,
}

#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct Answer {
    /// The number of the question that this answers.
    #[prost(uint64, tag = "1")]
    pub(crate) number: u64,
    /// Empty if the peer lacks it.
    #[prost(bytes = "bytes", tag = "2")]
    pub(crate) encoded: Bytes,
}

#[derive(Clone, PartialEq, prost::Oneof)]
pub(crate) enum Message {
    #[prost(message, tag = "1")]
    SnapshotsRequest(()),
    #[prost(message, tag = "2")]
    Snapshot(Snapshot),
    #[prost(message, tag = "3")]
    ChunkRequest(ChunkId),
    #[prost(message, tag = "4")]
    Chunk(Chunk),
    #[prost(message, tag = "101")]
    Question(Question),
    #[prost(message, tag = "102")]
    Answer(Answer),
}

#[derive(prost::Message)]
struct Envelope {
    #[prost(oneof = "Message", tags = "1, 2, 3, 4, 101, 102")]
    message: Option<Message>,
}

impl Message {
    pub(crate) fn channel(&self) -> Channel {
        match self {
            Self::SnapshotsRequest(()) | Self::Snapshot(_) => SNAPSHOTS,
            Self::ChunkRequest(_) | Self::Chunk(_) => CHUNKS,
            Self::Question(_) | Self::Answer(_) => LIGHT,
        }
    }

    pub(crate) fn into_bytes(self) -> Bytes {
        Envelope { message: Some(self) }.encode_to_vec().into()
    }

    /// Whether a peer with the limit `max_chunks` takes it.
    pub(crate) fn check(&self, max_chunks: usize) -> Result<(), Invalid> {
        let limit = self.channel().max_message_bytes;
        ensure!(self.encoded_len() <= limit, "it is over {limit} bytes");
        match self {
            Self::Snapshot(Snapshot { height, chunks, hash, .. }) => {
                ensure!((1..i64::MAX as u64 - 2).contains(height), "a snapshot's height is {height}");
                ensure!(!hash.is_empty(), "a snapshot has no hash");
                ensure!(
                    (1..=max_chunks).contains(&(*chunks as usize)),
                    "a snapshot has {chunks} chunks, and statesync.max_snapshot_chunks is {max_chunks}"
                );
            }
            Self::ChunkRequest(id) => ensure!(id.height > 0, "a chunk's height is 0"),
            Self::Chunk(chunk) => {
                ensure!(chunk.height > 0, "a chunk's height is 0");
                ensure!(!chunk.missing || chunk.bytes.is_empty(), "a missing chunk has contents");
            }
            _ => {}
        }
        Ok(())
    }

    /// Whether it offers a snapshot, usable or not.
    pub(crate) fn is_offer(channel: u8, bytes: Bytes) -> bool {
        channel == SNAPSHOTS.id
            && matches!(Envelope::decode(bytes), Ok(Envelope { message: Some(Self::Snapshot(_)) }))
    }

    pub(crate) fn decode(channel: u8, bytes: Bytes, max_chunks: usize) -> Result<Self, Invalid> {
        let message = required(Envelope::decode(bytes)?.message, "the kind of message")?;
        ensure!(message.channel().id == channel, "the message is on the wrong channel");
        message.check(max_chunks).map(|()| message)
    }
}
