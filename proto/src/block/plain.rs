//! Rewrites a block as CometBFT's decoder reads it.
//!
//! The two decoders differ on odd encodings: Go's passes over any unknown field, lets a varint overflow, and
//! replaces a repeated time where prost merges it. A proposer may use that, and the network commit the block.

use prost::encoding::{WireType, encode_key, encode_varint};

use crate::lists::Malformed;

/// A message's fields, from number 1.
pub(super) type Shape = &'static [Field];

#[derive(Clone, Copy)]
pub(super) enum Field {
    Unread,
    /// A number, text or bytes: the last one counts.
    Plain,
    /// A message that each repeat replaces.
    Last(Shape),
    /// A message that each repeat adds to.
    Merged(Shape),
    /// The same, where only the last of its fields counts.
    Choice(Shape),
    /// A list of bytes.
    Items,
    /// A list of messages, which may be choices.
    List(Shape, bool),
}
use Field::{Choice, Items, Last, List, Merged, Plain, Unread};

const TIME: Field = Last(&[Plain; 2]);
const ID: Field = Merged(&[Plain, Merged(&[Plain; 2])]);
const HEADER: Field = Merged(&[
    Merged(&[Plain; 2]),
    Plain,
    Plain,
    TIME,
    ID,
    Plain,
    Plain,
    Plain,
    Plain,
    Plain,
    Plain,
    Plain,
    Plain,
    Plain,
]);
const COMMIT: Field = Merged(&[Plain, Plain, ID, List(&[Plain, Plain, TIME, Plain], false)]);
const VOTE: Field = Merged(&[Plain, Plain, Plain, ID, TIME, Plain, Plain, Plain, Plain, Plain]);
const VALIDATOR: Shape = &[Plain, Choice(&[Plain; 5]), Plain, Plain];
const LIGHT_BLOCK: Field =
    Merged(&[Merged(&[HEADER, COMMIT]), Merged(&[List(VALIDATOR, false), Merged(VALIDATOR), Plain])]);
const EVIDENCE: Shape = &[
    Last(&[VOTE, VOTE, Plain, Plain, TIME]),
    Last(&[LIGHT_BLOCK, Plain, List(VALIDATOR, false), Plain, TIME]),
];

pub(super) const BLOCK: Shape = &[HEADER, Merged(&[Items]), Merged(&[List(EVIDENCE, true)]), COMMIT];
pub(super) const ENDS: Shape = &[HEADER, Unread, Unread, COMMIT];

#[derive(Clone, Copy)]
enum Value<'a> {
    Number(u64),
    Bytes(&'a [u8]),
    Other,
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let length = bytes.iter().take(10).position(|byte| *byte < 0x80)? + 1;
    Some(bytes.split_off(..length)?.iter().rfold(0, |value, byte| value << 7 | u64::from(byte & 0x7f)))
}

/// Takes one field. A group is one field, however deep.
fn take<'a>(bytes: &mut &'a [u8]) -> Option<(usize, Value<'a>)> {
    let (mut first, mut depth) = (None, 0_usize);
    loop {
        let key = varint(bytes)?;
        let value = match key & 7 {
            0 => Value::Number(varint(bytes)?),
            1 => bytes.split_off(..8).map(|_| Value::Other)?,
            2 => {
                let length = varint(bytes)?.try_into().ok()?;
                Value::Bytes(bytes.split_off(..length)?)
            }
            5 => bytes.split_off(..4).map(|_| Value::Other)?,
            mark @ (3 | 4) => {
                depth = if mark == 3 { depth + 1 } else { depth.checked_sub(1)? };
                Value::Other
            }
            _ => return None,
        };
        let field = *first.get_or_insert(((key >> 3) as u32 as usize, value));
        if depth == 0 {
            return Some(field);
        }
    }
}

fn each<'a>(mut message: &'a [u8], mut visit: impl FnMut(usize, Value<'a>) -> Option<()>) -> Option<()> {
    while !message.is_empty() {
        take(&mut message).and_then(|(number, value)| visit(number, value))?;
    }
    Some(())
}

fn put(number: usize, value: Value<'_>, out: &mut Vec<u8>) -> Option<()> {
    let (kind, head, body) = match value {
        Value::Number(value) => (WireType::Varint, value, &[][..]),
        Value::Bytes(bytes) => (WireType::LengthDelimited, bytes.len() as u64, bytes),
        Value::Other => return None,
    };
    encode_key(number as u32, kind, out);
    encode_varint(head, out);
    out.extend_from_slice(body);
    Some(())
}

fn put_message(
    number: usize,
    value: Value<'_>,
    shape: Shape,
    is_choice: bool,
    out: &mut Vec<u8>,
) -> Option<()> {
    let Value::Bytes(message) = value else { return None };
    put(number, Value::Bytes(&rewrite(message, shape, is_choice)?), out)
}

fn rewrite(message: &[u8], shape: Shape, is_choice: bool) -> Option<Vec<u8>> {
    let (mut out, mut chosen) = (Vec::new(), None);
    let mut last = vec![None; shape.len()];
    let mut merged = vec![Vec::new(); shape.len()];
    each(message, |number, value| {
        let place = number.checked_sub(1)?;
        match (shape.get(place), value) {
            (None | Some(Unread), _) => return Some(()),
            (Some(Items), _) => return put(number, value, &mut out),
            (Some(List(inner, is_choice)), _) => {
                return put_message(number, value, inner, *is_choice, &mut out);
            }
            (Some(Merged(_) | Choice(_)), Value::Bytes(more)) => merged[place].extend_from_slice(more),
            _ => {}
        }
        last[place] = Some(value);
        chosen = Some(place);
        Some(())
    })?;
    for (place, value) in
        last.into_iter().enumerate().filter(|(place, _)| !is_choice || chosen == Some(*place))
    {
        let (number, whole) = (place + 1, Value::Bytes(&merged[place]));
        match (shape[place], value) {
            (_, None) => {}
            (Last(inner), Some(value)) => put_message(number, value, inner, false, &mut out)?,
            (Merged(inner), _) => put_message(number, whole, inner, false, &mut out)?,
            (Choice(inner), _) => put_message(number, whole, inner, true, &mut out)?,
            (_, Some(value)) => put(number, value, &mut out)?,
        }
    }
    Some(out)
}

/// The fields of `shape`, each written once and in the fewest bytes.
pub(super) fn of(message: &[u8], shape: Shape) -> Result<Vec<u8>, Malformed> {
    rewrite(message, shape, false).ok_or(Malformed)
}
