//! The packets into which the channels of one connection are cut, coded without allocating.

use std::fmt::Display;
use std::io;

use prost::encoding::{
    DecodeContext, WireType, decode_key, decode_varint, encode_varint, encoded_len_varint, skip_field,
};

/// More than a packet's keys, lengths, channel and flag can take.
const LARGEST_HEADER: usize = 32;
const LONGEST_VARINT: usize = 10;

/// One packet. CometBFT's protocol has these kinds and no others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packet<'a> {
    /// Asks for a pong.
    Ping,
    /// Answers a ping.
    Pong,
    /// A piece of a message.
    Piece {
        /// The message's channel.
        channel: u8,
        /// Whether the message ends here.
        is_last: bool,
        /// The bytes.
        data: &'a [u8],
    },
}

impl<'a> Packet<'a> {
    /// Appends the packet, with its length prefix.
    pub fn encode(self, out: &mut Vec<u8>) {
        let Self::Piece { channel, is_last, data } = self else {
            return out.extend_from_slice(&[2, if self == Self::Ping { 0x0a } else { 0x12 }, 0]);
        };
        let (channel, length) = (u64::from(channel), data.len() as u64);
        let header = |value: u64| if value == 0 { 0 } else { 1 + encoded_len_varint(value) as u64 };
        let body = header(channel) + header(is_last.into()) + header(length) + length;
        encode_varint(1 + encoded_len_varint(body) as u64 + body, out);
        out.push(0x1a);
        encode_varint(body, out);
        for (key, value) in [(0x08, channel), (0x10, is_last.into()), (0x1a, length)] {
            if value != 0 {
                out.push(key);
                encode_varint(value, out);
            }
        }
        out.extend_from_slice(data);
    }

    /// The packet at the start of `bytes` and its length there, or `None` if it is not all there yet.
    pub fn decode(bytes: &'a [u8], max_payload: usize) -> io::Result<Option<(Self, usize)>> {
        let Some((mut body, length)) = delimited(bytes, max_payload.saturating_add(LARGEST_HEADER))? else {
            return Ok(None);
        };
        let mut packet = None;
        while !body.is_empty() {
            match field(&mut body)? {
                (1, Value::Bytes(_)) => packet = Some(Self::Ping),
                (2, Value::Bytes(_)) => packet = Some(Self::Pong),
                (3, Value::Bytes(piece)) => packet = Some(Self::decode_piece(piece)?),
                (1..=3, _) => return Err(invalid("a packet has a field of the wrong type")),
                _ => {}
            }
        }
        Ok(Some((packet.ok_or_else(|| invalid("a packet is of no known kind"))?, length)))
    }

    fn decode_piece(mut body: &'a [u8]) -> io::Result<Self> {
        let (mut channel, mut is_last, mut data) = (0, false, &body[..0]);
        while !body.is_empty() {
            match field(&mut body)? {
                (1, Value::Number(number)) => channel = number,
                (2, Value::Number(number)) => is_last = number != 0,
                (3, Value::Bytes(bytes)) => data = bytes,
                (1..=3, _) => return Err(invalid("a packet has a field of the wrong type")),
                _ => {}
            }
        }
        let channel = u8::try_from(channel).map_err(|_| invalid(format!("unknown channel {channel:#x}")))?;
        Ok(Self::Piece { channel, is_last, data })
    }
}

enum Value<'a> {
    Number(u64),
    Bytes(&'a [u8]),
    Other,
}

fn field<'a>(body: &mut &'a [u8]) -> io::Result<(u32, Value<'a>)> {
    let (number, wire_type) = decode_key(body).map_err(invalid)?;
    let value = match wire_type {
        WireType::Varint => Value::Number(decode_varint(body).map_err(invalid)?),
        WireType::LengthDelimited => {
            let length = usize::try_from(decode_varint(body).map_err(invalid)?).map_err(invalid)?;
            Value::Bytes(body.split_off(..length).ok_or_else(|| invalid("a field overruns its packet"))?)
        }
        _ => {
            skip_field(wire_type, number, body, DecodeContext::default()).map_err(invalid)?;
            Value::Other
        }
    };
    Ok((number, value))
}

/// The length-prefixed body at the start of `bytes`, and its length with the prefix.
pub(crate) fn delimited(bytes: &[u8], limit: usize) -> io::Result<Option<(&[u8], usize)>> {
    if bytes.len() < LONGEST_VARINT && bytes.iter().all(|byte| byte & 0x80 != 0) {
        return Ok(None);
    }
    let mut rest = bytes;
    let length = decode_varint(&mut rest).map_err(invalid)?;
    if length > limit as u64 {
        return Err(invalid(format!("a packet of {length} bytes is over the limit of {limit}")));
    }
    Ok(rest.get(..length as usize).map(|body| (body, bytes.len() - rest.len() + body.len())))
}

pub(crate) fn invalid(why: impl Display) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, why.to_string())
}

#[cfg(test)]
mod tests {
    use prost::Message;

    use super::*;
    use crate::comet::p2p::{self, packet::Sum};

    fn assert_matches(packet: Packet, generated: Sum) {
        let expected = p2p::Packet { sum: Some(generated) }.encode_length_delimited_to_vec();
        let mut bytes = vec![];
        packet.encode(&mut bytes);
        assert_eq!(bytes, expected);
        assert_eq!(Packet::decode(&bytes, 20_000).ok(), Some(Some((packet, bytes.len()))));
        for cut in [0, 1, bytes.len() - 1] {
            assert_eq!(Packet::decode(&bytes[..cut], 20_000).ok(), Some(None));
        }
    }

    #[test]
    fn packets_match_the_generated_code() {
        assert_matches(Packet::Ping, Sum::PacketPing(p2p::PacketPing {}));
        assert_matches(Packet::Pong, Sum::PacketPong(p2p::PacketPong {}));
        for (channel, is_last) in [(0, false), (0, true), (0x22, false), (0xff, true)] {
            for length in (0..140).chain([1024, 16_383, 16_384]) {
                let data = vec![9; length];
                let generated =
                    p2p::PacketMsg { channel_id: channel.into(), eof: is_last, data: data.clone() };
                assert_matches(Packet::Piece { channel, is_last, data: &data }, Sum::PacketMsg(generated));
            }
        }
    }

    #[test]
    fn malformed_packets_are_refused() {
        let empty = &[0][..];
        let oversized = &[0xff, 0x7f];
        let overrun = &[2, 0x1a, 9];
        let wide_channel = &[5, 0x1a, 3, 0x08, 0x80, 0x02];
        for bytes in [empty, oversized, overrun, wide_channel, &[0xff; 10], &[2, 0x22, 0], &[2, 0x18, 1]] {
            assert!(Packet::decode(bytes, 1024).is_err(), "{bytes:?}");
        }
    }
}
