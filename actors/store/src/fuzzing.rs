//! The entry points of this crate's parsers, for fuzzers.

use prost::Message;
use troupe_messages::chain::{Block, State};
use troupe_messages::fuzzing::Samples;
use troupe_messages::testing::TestChain;
use troupe_proto::fuzzing::{Parser, join, write_records};

pub use crate::leveldb::fuzzing::{DATABASES, JOURNALS, TABLES};
use crate::segment::{self, Contents, Kind, Summary};
use crate::thin;

fn record(kind: Kind, payload: &[u8]) -> Vec<u8> {
    [&[kind as u8], payload].concat()
}

/// The records of a segment, whole or thin, behind their checksums.
pub const SEGMENTS: Parser = Parser {
    name: "segments",
    seeds: |_| {
        let Samples { before, block, commit, after, .. } = Samples::get();
        let whole = |state: &State| record(Kind::WholeState, &state.to_proto().encode_to_vec());
        let summary = record(Kind::Summary, &Summary::new(&block.meta(), commit).encode_to_vec());
        let results = record(Kind::Results, &TestChain::results(block).encode_to_vec());
        let body = record(Kind::Body, block.encoded());
        let (kind, state) = segment::encode_state(before, after);
        vec![
            join(&[&whole(before), &body, &summary, &results, &record(kind, &state)]),
            join(&[whole(after), record(Kind::Seed, &commit.to_extended_proto().encode_to_vec())]),
            join(&[whole(before), summary]),
        ]
    },
    run: |input, dir| {
        let path = segment::thin_path(dir, 2);
        write_records(&path, input);
        let is_readable = |(contents, _): (Contents, u64)| {
            contents.entries.iter().all(|entry| {
                entry.body.is_some_and(|body| segment::read(&path, body, Kind::Body, Block::decode).is_ok())
                    & segment::read(&path, entry.summary, Kind::Summary, Summary::commit).is_ok()
            })
        };
        Contents::scan(&path, false).is_ok_and(is_readable) | thin::scan(dir, 2).is_ok()
    },
};
