//! What the `fuzzing` module of each crate is made of, and the entry points of this crate's parsers.
//!
//! Nothing here runs in a node. A panic in an entry point is a finding.

use std::path::Path;

use bytes::Bytes;
use prost::Message;

use crate::comet::abci::{Event, EventAttribute, ExecTxResult, Response, ResponseFinalizeBlock, response};
use crate::packet::Packet;
use crate::records::{RecordError, RecordReader, RecordWriter};
pub use crate::secret::fuzzing::{FRAMES, KEY_EXCHANGE};
use troupe_os::text;

use crate::lossy;

/// One parser, as fuzzers and property tests drive it. Both functions are lent a scratch directory, which
/// holds whatever earlier calls left there.
#[derive(Clone, Copy, Debug)]
pub struct Parser {
    /// What it reads.
    pub name: &'static str,
    /// Makes inputs that `run` accepts.
    pub seeds: fn(&Path) -> Vec<Vec<u8>>,
    /// Reads any bytes, uses the result, and tells whether they were valid.
    pub run: fn(&[u8], &Path) -> bool,
}

/// Runs a future to its end.
pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    thread_local! {
        static RUNTIME: tokio::runtime::Runtime =
            tokio::runtime::Builder::new_current_thread().enable_all().build().expect("a runtime");
    }
    RUNTIME.with(|runtime| runtime.block_on(future))
}

/// Writes a scratch file, and gives its path.
pub fn file(dir: &Path, name: &str, contents: &[u8]) -> std::path::PathBuf {
    let path = dir.join(name);
    std::fs::write(&path, contents).expect("a scratch file");
    path
}

/// Seeds that are text.
pub fn texts(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().to_vec()).collect()
}

/// A mark and not a length parts the pieces of an input, so that a mutation can resize one.
const MARK: &[u8] = b"\xf5|\xf5|";

/// One input of several pieces.
pub fn join(pieces: &[impl AsRef<[u8]>]) -> Vec<u8> {
    pieces.iter().map(AsRef::as_ref).collect::<Vec<_>>().join(MARK)
}

/// The pieces of an input. There is at least one.
pub fn pieces(mut input: &[u8]) -> Vec<&[u8]> {
    let mut pieces = Vec::new();
    while let Some(at) = input.windows(MARK.len()).position(|window| window == MARK) {
        pieces.push(&input[..at]);
        input = &input[at + MARK.len()..];
    }
    pieces.push(input);
    pieces
}

/// Writes each piece as a record. No fuzzer finds a checksum, and what it guards must be reached too.
pub fn write_records(path: &Path, input: &[u8]) {
    let (mut writer, _) = RecordWriter::open(path, 0).expect("a scratch file");
    for piece in pieces(input) {
        writer.append(&[piece]).expect("room for a record");
    }
}

/// The input from which [`write_records`] makes this file.
pub fn read_records(path: &Path) -> Vec<u8> {
    join(&scan(path).expect("a sound file"))
}

fn scan(path: &Path) -> Result<Vec<Bytes>, RecordError> {
    let mut records = Vec::new();
    RecordReader::open(path)?.scan(0, |_, record| {
        records.push(record);
        Ok::<_, RecordError>(())
    })?;
    Ok(records)
}

/// A run of packets.
pub const PACKETS: Parser = Parser {
    name: "packets",
    seeds: |_| {
        let mut bytes = Vec::new();
        let piece = |channel, is_last| Packet::Piece { channel, is_last, data: b"piece" };
        for packet in [Packet::Ping, piece(0, false), Packet::Pong, piece(0x22, true)] {
            packet.encode(&mut bytes);
        }
        vec![bytes]
    },
    run: |mut input, _| {
        while let Ok(Some((packet, length))) = Packet::decode(input, 1024) {
            let mut again = Vec::new();
            packet.encode(&mut again);
            assert_eq!(Packet::decode(&again, 2048).ok(), Some(Some((packet, again.len()))));
            input = &input[length..];
        }
        input.is_empty()
    },
};

/// ABCI responses and stored results, whose strings may be anything.
pub const LOSSY: Parser = Parser {
    name: "lossy ABCI",
    seeds: |_| {
        let attributes = vec![EventAttribute { key: "key".into(), value: "a~z".into(), index: true }];
        let events = vec![Event { r#type: "kind".into(), attributes }];
        let result = ExecTxResult { log: "~".into(), events: events.clone(), ..Default::default() };
        let results = ResponseFinalizeBlock { events, tx_results: vec![result], ..Default::default() };
        let response = Response { value: Some(response::Value::FinalizeBlock(results.clone())) };
        let spoil = |byte| if byte == b'~' { 0xff } else { byte };
        let sound = [results.encode_to_vec(), response.encode_to_vec()];
        sound.into_iter().flat_map(|sound| [sound.iter().copied().map(spoil).collect(), sound]).collect()
    },
    run: |input, _| {
        let bytes = || Bytes::copy_from_slice(input);
        lossy::decode_response(bytes()).is_ok()
            | lossy::decode_results(bytes()).is_ok()
            | lossy::decode_legacy_results(bytes()).is_ok()
    },
};

/// A text file in any encoding.
pub const TEXT: Parser = Parser {
    name: "text",
    seeds: |_| {
        let text = "\u{feff}a = \"é 🎭\"\r\n";
        let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        vec![text.into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]
    },
    run: |input, _| text::decode(input.to_vec()).is_ok(),
};

/// A record file, checksums and all.
pub const RECORDS: Parser = Parser {
    name: "records",
    seeds: |dir| {
        let path = dir.join("records");
        let (mut writer, _) = RecordWriter::open(&path, 0).expect("a scratch file");
        for record in ["one", "", "three"] {
            writer.append(&[record.as_bytes()]).and_then(|_| writer.sync()).expect("room for a record");
        }
        vec![std::fs::read(path).expect("a scratch file")]
    },
    run: |input, dir| scan(&file(dir, "records", input)).is_ok(),
};
