//! Reads broadcasts of transactions in one pass, if they are written as clients write them.
//!
//! It reads no escape, unknown field or other route, and words no error. For any of those it gives up, and the
//! general parser reads the whole request. So it decides only how fast a request is read.

use base64_simd::STANDARD as BASE64;
use bytes::Bytes;

use crate::call::{Call, Wait};
use crate::order::{Id, Order};

const ROUTES: [(&str, Wait); 3] = [
    ("broadcast_tx_sync", Wait::Check),
    ("broadcast_tx_async", Wait::Nothing),
    ("broadcast_tx_commit", Wait::Commit),
];

struct Reader<'a> {
    rest: &'a [u8],
}

/// One broadcast.
pub(crate) fn read_one(body: &[u8]) -> Option<Order<'_>> {
    let mut reader = Reader { rest: body };
    reader.order().filter(|_| reader.next().is_none())
}

/// A batch of at most `limit` broadcasts.
pub(crate) fn read_batch(body: &[u8], limit: usize) -> Option<Vec<Order<'_>>> {
    let (mut reader, mut orders) = (Reader { rest: body }, Vec::new());
    reader.expect(b'[')?;
    while orders.len() < limit {
        orders.push(reader.order()?);
        match reader.next()? {
            b',' => {}
            b']' => return reader.next().is_none().then_some(orders),
            _ => break,
        }
    }
    None
}

/// Fills a field, unless it came before.
fn once<T>(field: &mut Option<T>, value: T) -> Option<()> {
    field.replace(value).is_none().then_some(())
}

impl<'a> Reader<'a> {
    fn skip_spaces(&mut self) {
        while let [b' ' | b'\t' | b'\n' | b'\r', rest @ ..] = self.rest {
            self.rest = rest;
        }
    }

    fn next(&mut self) -> Option<u8> {
        self.skip_spaces();
        self.rest.split_off_first().copied()
    }

    fn expect(&mut self, byte: u8) -> Option<()> {
        (self.next()? == byte).then_some(())
    }

    /// What is between two quotes. The caller must refuse a backslash in it.
    fn quoted(&mut self) -> Option<&'a [u8]> {
        self.expect(b'"')?;
        let text = self.rest.split_off(..memchr::memchr(b'"', self.rest)?)?;
        self.rest.split_off_first().map(|_| text)
    }

    fn key(&mut self) -> Option<&'a [u8]> {
        self.quoted().filter(|_| self.expect(b':').is_some())
    }

    fn order(&mut self) -> Option<Order<'a>> {
        let (mut id, mut route, mut params) = (None, None, None);
        self.expect(b'{')?;
        loop {
            match self.key()? {
                b"jsonrpc" => self.quoted().filter(|version| version == b"2.0").map(drop),
                b"id" => once(&mut id, self.id()?),
                b"method" => {
                    let method = self.quoted()?;
                    once(&mut route, ROUTES.into_iter().find(|(name, _)| name.as_bytes() == method)?)
                }
                b"params" => once(&mut params, self.params()?),
                _ => None,
            }?;
            match self.next()? {
                b',' => {}
                b'}' => break,
                _ => return None,
            }
        }
        let ((route, wait), (tx, size)) = route.zip(params)?;
        Some(Order { id: Id::Verbatim(id?), call: Ok(Call::Broadcast(wait, tx)), route, size })
    }

    /// A natural number or a string, as it is written.
    fn id(&mut self) -> Option<&'a str> {
        self.skip_spaces();
        let start = self.rest;
        let is_plain = |byte: &u8| (b' '..=b'~').contains(byte) && *byte != b'\\';
        let length = match start.first()? {
            b'"' => self.quoted().filter(|text| text.iter().all(is_plain))?.len() + 2,
            b'0' => 1,
            b'1'..=b'9' => start.iter().take_while(|byte| byte.is_ascii_digit()).count(),
            _ => return None,
        };
        self.rest = &start[length..];
        str::from_utf8(&start[..length]).ok()
    }

    /// The transaction, by name or by position, and the size of the parameters' text.
    fn params(&mut self) -> Option<(Bytes, usize)> {
        self.skip_spaces();
        let before = self.rest.len();
        let end = match self.next()? {
            b'{' if self.key()? == b"tx" => b'}',
            b'[' => b']',
            _ => return None,
        };
        let encoded = self.quoted()?;
        self.expect(end)?;
        Some((BASE64.decode_to_vec(encoded).ok()?.into(), before - self.rest.len()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::jsonrpc::assert_agreement;
    use crate::settings::Settings;

    const BATCH: &str = r#" [{"jsonrpc":"2.0","id":10,"method":"broadcast_tx_sync","params":{"tx":"YT1i"}},
        { "params": [ "YQ==" ], "method": "broadcast_tx_async", "id": "a-1" },
        {"id":0,"method":"broadcast_tx_commit","params":{"tx":""}}] "#;

    #[test]
    fn no_change_of_one_byte_is_read_otherwise_than_by_the_general_parser() {
        let (settings, original) = (Settings::default(), BATCH.as_bytes());
        assert!(assert_agreement(original, &settings));
        for at in 0..original.len() {
            let (front, back) = original.split_at(at);
            assert_agreement(front, &settings);
            assert_agreement(&[front, &back[1..]].concat(), &settings);
            for byte in b"\"\\,:{}[]01.e-=R \x0c\n\x00\xff".chunks(1) {
                assert_agreement(&[front, byte, back].concat(), &settings);
                assert_agreement(&[front, byte, &back[1..]].concat(), &settings);
            }
        }
    }

    #[test]
    fn a_batch_keeps_its_limit() {
        assert_eq!([2, 3].map(|limit| read_batch(BATCH.as_bytes(), limit).is_some()), [false, true]);
    }
}
