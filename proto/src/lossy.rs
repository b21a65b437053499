//! Decoding of ABCI responses whose strings are not UTF-8.
//!
//! Go applications may put any bytes in a protobuf string, and do so in events and logs. None of these
//! strings enters a hash, so bad bytes are replaced with U+FFFD, as CometBFT's RPC shows them.

use std::borrow::Cow;

use bytes::{Buf, Bytes};
use prost::encoding::{
    DecodeContext, WireType, decode_key, decode_varint, encode_key, encode_varint, skip_field,
};
use prost::{DecodeError, Message};

use crate::comet::abci::{Response, ResponseFinalizeBlock};
use crate::comet::state::LegacyAbciResponses;
use crate::later;

/// The fields of a message that are, or hold, strings.
type Shape = &'static [(u32, Field)];

enum Field {
    Text,
    Nested(Shape),
}
use Field::{Nested, Text};

const EVENT: Shape = &[(1, Text), (2, Nested(&[(1, Text), (2, Text)]))];
const TX_RESULT: Shape = &[(3, Text), (4, Text), (7, Nested(EVENT)), (8, Text)];
const QUERY: Shape = &[(3, Text), (4, Text), (8, Nested(&[(1, Nested(&[(1, Text)]))])), (10, Text)];
const RESULTS: Shape = &[(1, Nested(EVENT)), (2, Nested(TX_RESULT))];
const LEGACY_RESULTS: Shape =
    &[(1, Nested(TX_RESULT)), (2, Nested(&[(3, Nested(EVENT))])), (3, Nested(&[(1, Nested(EVENT))]))];
const RESPONSE: Shape = &[
    (1, Nested(&[(1, Text)])),
    (2, Nested(&[(1, Text)])),
    (4, Nested(&[(1, Text), (2, Text)])),
    (6, Nested(&[])),
    (7, Nested(QUERY)),
    (9, Nested(TX_RESULT)),
    (13, Nested(&[])),
    (17, Nested(&[])),
    (21, Nested(RESULTS)),
];
/// An entry can take 150 bytes once decoded. A 100 MiB block of 250-byte transactions may have 40 for each.
pub(crate) const MAX_ENTRIES: usize = 1 << 24;

/// Decodes a response, mending its strings only if it does not decode as it is.
pub fn decode_response(bytes: Bytes) -> Result<Response, String> {
    // An entry takes two bytes at least, so a small response needs no counting.
    if bytes.len() > 2 * MAX_ENTRIES && entries(&bytes, RESPONSE).is_none_or(|count| count > MAX_ENTRIES) {
        return Err(format!(
            "a response with over {MAX_ENTRIES} transactions, results, events and attributes"
        ));
    }
    decode(from_wire(bytes, later::RESPONSE), RESPONSE).map_err(|error| error.to_string())
}

/// How many fields the messages of `shape` have that are not numbers or text.
fn entries(mut message: &[u8], shape: Shape) -> Option<usize> {
    let mut count = 0;
    while message.has_remaining() {
        let ((tag, wire_type), mut value) = (decode_key(&mut message).ok()?, message);
        skip_field(wire_type, tag, &mut message, DecodeContext::default()).ok()?;
        count += match shape.iter().find(|(known, _)| *known == tag) {
            _ if wire_type != WireType::LengthDelimited => 0,
            Some((_, Text)) => 0,
            Some((_, Nested(inner))) => {
                let length = decode_varint(&mut value).ok()? as usize;
                1 + entries(value.get(..length)?, inner).unwrap_or(length / 2)
            }
            None => 1,
        };
    }
    Some(count)
}

/// The same for a block's results, as CometBFT stores them.
pub fn decode_results(bytes: Bytes) -> Result<ResponseFinalizeBlock, DecodeError> {
    decode(from_wire(bytes, later::RESULTS), RESULTS)
}

/// The same for a block's results, as CometBFT stored them before v0.38.
pub fn decode_legacy_results(bytes: Bytes) -> Result<LegacyAbciResponses, DecodeError> {
    decode(bytes, LEGACY_RESULTS)
}

fn from_wire(bytes: Bytes, shape: later::Shape) -> Bytes {
    match later::from_wire(&bytes, shape) {
        Cow::Owned(changed) => changed.into(),
        Cow::Borrowed(_) => bytes,
    }
}

/// The bytes as Go shows them: one U+FFFD for each bad byte. Rust's own conversion gives one for a whole cut character.
#[doc(hidden)]
pub fn text(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
        let mut text = String::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            text.extend(chunk.invalid().iter().map(|_| char::REPLACEMENT_CHARACTER));
        }
        text.into()
    })
}

fn decode<M: Message + Default>(bytes: Bytes, shape: Shape) -> Result<M, DecodeError> {
    M::decode(bytes.clone()).or_else(|error| M::decode(Bytes::from(mend(&bytes, shape).ok_or(error)?)))
}

fn mend(mut message: &[u8], shape: Shape) -> Option<Vec<u8>> {
    let mut mended = Vec::with_capacity(message.len());
    while message.has_remaining() {
        let start = message;
        let (tag, wire_type) = decode_key(&mut message).ok()?;
        let field = shape.iter().find(|(known, _)| *known == tag && wire_type == WireType::LengthDelimited);
        let Some((_, field)) = field else {
            skip_field(wire_type, tag, &mut message, DecodeContext::default()).ok()?;
            mended.extend_from_slice(&start[..start.len() - message.len()]);
            continue;
        };
        let length = usize::try_from(decode_varint(&mut message).ok()?).ok()?;
        let value = message.split_off(..length)?;
        let value = match field {
            Text => text(value).into_owned().into_bytes(),
            Nested(inner) => mend(value, inner)?,
        };
        encode_key(tag, wire_type, &mut mended);
        encode_varint(value.len() as u64, &mut mended);
        mended.extend(value);
    }
    Some(mended)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::comet::abci::{Event, EventAttribute, ExecTxResult, ResponseFinalizeBlock, response};

    fn response(text: &str) -> Response {
        let attributes = vec![EventAttribute { key: "key".into(), value: text.into(), index: true }];
        let events = vec![Event { r#type: text.into(), attributes }];
        let result = ExecTxResult {
            code: 7,
            data: Bytes::from_static(&[0xfe]),
            log: text.into(),
            events,
            ..Default::default()
        };
        let block = ResponseFinalizeBlock { tx_results: vec![result], ..Default::default() };
        Response { value: Some(response::Value::FinalizeBlock(block)) }
    }

    #[test]
    fn entries_are_counted_at_every_depth() {
        assert_eq!(entries(&response("text").encode_to_vec(), RESPONSE), Some(5));
    }

    #[test]
    fn each_byte_of_a_cut_character_is_replaced() {
        assert_eq!(
            text(b"\xe2\x82\xac \xe2\x82 \xf0\x9f\x92"),
            "€ \u{fffd}\u{fffd} \u{fffd}\u{fffd}\u{fffd}"
        );
    }

    #[test]
    fn bad_strings_are_mended_and_bytes_are_left_alone() {
        let encoded =
            response("a~z").encode_to_vec().into_iter().map(|byte| if byte == b'~' { 0xff } else { byte });
        assert_eq!(decode_response(encoded.collect()), Ok(response("a\u{fffd}z")));
        assert!(decode_response(Bytes::from_static(&[0x4a, 9, 1])).is_err());
    }
}
