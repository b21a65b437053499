//! Reads a list inside an encoded message without decoding it.
//!
//! An empty entry takes two bytes on the wire and up to hundreds once decoded. So a stranger's lists are
//! counted first, or decoded one entry at a time.

use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};

/// A message that is not protobuf, or has a number where a list should be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a protobuf message is malformed")]
pub struct Malformed;

/// The still encoded entries of a list. It ends after an error.
#[derive(Clone, Debug)]
pub struct Entries<'a, const DEPTH: usize> {
    path: [u32; DEPTH],
    /// What is left of each message on the way down.
    unread: [&'a [u8]; DEPTH],
}

/// The entries at `path`, a field number for each level. A field on the way may be repeated, since a
/// decoder merges the repeats.
pub fn entries<const DEPTH: usize>(message: &[u8], path: [u32; DEPTH]) -> Entries<'_, DEPTH> {
    Entries { path, unread: std::array::from_fn(|level| if level == 0 { message } else { &[] }) }
}

/// How many [`entries`] there are.
pub fn count<const DEPTH: usize>(message: &[u8], path: [u32; DEPTH]) -> Result<usize, Malformed> {
    entries(message, path).try_fold(0, |count, entry| entry.map(|_| count + 1))
}

/// The size of all [`entries`] together.
pub fn size<const DEPTH: usize>(message: &[u8], path: [u32; DEPTH]) -> Result<usize, Malformed> {
    entries(message, path).map(|entry| entry.map(<[u8]>::len)).sum()
}

/// Takes one field, and gives its contents if it is the one `wanted`.
fn take<'a>(message: &mut &'a [u8], wanted: u32) -> Result<Option<&'a [u8]>, Malformed> {
    let (number, wire_type) = decode_key(message).or(Err(Malformed))?;
    if number != wanted {
        skip_field(wire_type, number, message, DecodeContext::default()).or(Err(Malformed))?;
        return Ok(None);
    }
    let length = decode_varint(message).ok().filter(|_| wire_type == WireType::LengthDelimited);
    length.and_then(|length| message.split_off(..usize::try_from(length).ok()?)).map(Some).ok_or(Malformed)
}

impl<'a, const DEPTH: usize> Iterator for Entries<'a, DEPTH> {
    type Item = Result<&'a [u8], Malformed>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let level = self.unread.iter().rposition(|rest| !rest.is_empty())?;
            match take(&mut self.unread[level], self.path[level]) {
                Ok(Some(entry)) if level + 1 == DEPTH => return Some(Ok(entry)),
                Ok(Some(inner)) => self.unread[level + 1] = inner,
                Ok(None) => {}
                Err(error) => {
                    self.unread = [&[]; DEPTH];
                    return Some(Err(error));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_are_found_across_repeats_and_other_fields() {
        let message = [0x12, 5, 0x0a, 1, b'a', 0x0a, 0, 0x08, 7, 0x12, 5, 0x10, 1, 0x0a, 1, b'b'];
        assert_eq!(entries(&message, [2, 1]).collect::<Vec<_>>(), [Ok(&b"a"[..]), Ok(b""), Ok(b"b")]);
        assert_eq!((count(&message, [2, 1]), size(&message, [2, 1])), (Ok(3), Ok(2)));
        assert_eq!(count(&message[..15], [2, 1]), Err(Malformed));
        assert_eq!(entries(&message, [1]).collect::<Vec<_>>(), [Err(Malformed)]);
    }
}
