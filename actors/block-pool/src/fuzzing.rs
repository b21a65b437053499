//! The entry point of this crate's parser, for fuzzers.

use bytes::Bytes;
use prost::Message as _;
use troupe_messages::chain::{Commit, SealedBlock};
use troupe_messages::fuzzing::Samples;
use troupe_proto::comet::blocksync::{BlockRequest, NoBlockResponse, StatusRequest, StatusResponse};
use troupe_proto::fuzzing::Parser;

use crate::wire::{self, BlockResponse, Message};

/// The messages of block sync.
pub const MESSAGES: Parser = Parser {
    name: "block sync messages",
    seeds: |_| {
        let Samples { block, commit, .. } = Samples::get();
        let extended_commit = Some(commit.to_extended_proto().encode_to_vec().into());
        let messages = [
            Message::BlockRequest(BlockRequest { height: 2 }),
            Message::NoBlock(NoBlockResponse { height: 2 }),
            Message::Block(BlockResponse { block: block.encoded().clone(), extended_commit }),
            Message::StatusRequest(StatusRequest {}),
            Message::Status(StatusResponse { height: 9, base: 1 }),
        ];
        messages.map(|message| wire::encode(message).into()).into()
    },
    run: |input, _| match wire::decode(Bytes::copy_from_slice(input)) {
        Ok(Message::Block(BlockResponse { block, extended_commit })) => {
            SealedBlock::new(block).and_then(|block| block.open()).is_ok()
                & extended_commit.map(Commit::decode).transpose().is_ok()
        }
        other => other.is_ok(),
    },
};
