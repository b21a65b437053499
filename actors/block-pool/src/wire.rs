//! The messages of block sync. A block stays as bytes, since its id is the hash of exactly those.

use std::ops::RangeInclusive;

use bytes::Bytes;
use prost::Message as _;
use troupe_messages::chain::{Height, Invalid, MAX_BLOCK_BYTES, required};
use troupe_messages::peer::Channel;
use troupe_proto::buffers;
use troupe_proto::comet::blocksync::{BlockRequest, NoBlockResponse, StatusRequest, StatusResponse};

/// The channel of block sync.
pub const CHANNEL: Channel = Channel::new(0x40, 5, MAX_BLOCK_BYTES + 5);

#[derive(Clone, PartialEq, prost::Message)]
pub(crate) struct BlockResponse {
    #[prost(bytes = "bytes", tag = "1")]
    pub(crate) block: Bytes,
    #[prost(bytes = "bytes", optional, tag = "2")]
    pub(crate) extended_commit: Option<Bytes>,
}

#[derive(Clone, PartialEq, prost::Oneof)]
pub(crate) enum Message {
    #[prost(message, tag = "1")]
    BlockRequest(BlockRequest),
    #[prost(message, tag = "2")]
    NoBlock(NoBlockResponse),
    #[prost(message, tag = "3")]
    Block(BlockResponse),
    #[prost(message, tag = "4")]
    StatusRequest(StatusRequest),
    #[prost(message, tag = "5")]
    Status(StatusResponse),
}

#[derive(prost::Message)]
struct Envelope {
    #[prost(oneof = "Message", tags = "1, 2, 3, 4, 5")]
    message: Option<Message>,
}

pub(crate) fn encode(message: Message) -> Bytes {
    let envelope = Envelope { message: Some(message) };
    let mut buffer = buffers::take(envelope.encoded_len());
    envelope.encode_raw(&mut buffer);
    buffers::share(buffer)
}

pub(crate) fn decode(bytes: Bytes) -> Result<Message, Invalid> {
    required(Envelope::decode(bytes)?.message, "the kind of message")
}

/// The heights that a peer says it has, if the message is its status.
pub fn claimed_heights(bytes: &Bytes) -> Option<RangeInclusive<Height>> {
    let Ok(Message::Status(status)) = decode(bytes.clone()) else { return None };
    Some(status.base.try_into().ok()?..=status.height.try_into().ok()?)
}
