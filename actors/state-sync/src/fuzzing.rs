//! The entry points of this crate's parsers, for fuzzers.

use bytes::Bytes;
use troupe_messages::abci::types::Snapshot;
use troupe_proto::fuzzing::Parser;

use crate::wire::{Answer, CHANNELS, Chunk, ChunkId, Message, Question};

/// The messages of state sync, on each of its channels.
pub const MESSAGES: Parser = Parser {
    name: "state sync messages",
    seeds: |_| {
        let id = ChunkId { height: 8, format: 1, index: 2 };
        let (hash, metadata) = ("hash".into(), "metadata".into());
        let messages = [
            Message::SnapshotsRequest(()),
            Message::Snapshot(Snapshot { height: 8, format: 1, chunks: 3, hash, metadata }),
            Message::ChunkRequest(id),
            Message::Chunk(Chunk::new(id, "chunk".into())),
            Message::Chunk(Chunk::new(id, Bytes::new())),
            Message::Question(Question { number: 1, height: 8, wants_params: true }),
            Message::Answer(Answer { number: 1, encoded: "block".into() }),
        ];
        messages.map(|message| message.into_bytes().into()).into()
    },
    run: |input, _| {
        CHANNELS.iter().any(|channel| Message::decode(channel.id, Bytes::copy_from_slice(input), 100).is_ok())
    },
};
