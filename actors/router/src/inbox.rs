//! Joins packets into messages.

use bytes::Bytes;
use troupe_messages::peer::Channel;
use troupe_proto::buffers;

struct Partial {
    channel: Channel,
    route: usize,
    bytes: Vec<u8>,
}

/// The unfinished message of each channel.
pub(crate) struct Inbox(Vec<Partial>);

impl Inbox {
    /// Takes each channel with the index of its route.
    pub(crate) fn new(channels: impl Iterator<Item = (usize, Channel)>) -> Self {
        Self(channels.map(|(route, channel)| Partial { channel, route, bytes: vec![] }).collect())
    }

    /// Whether the next piece on this channel begins a message.
    pub(crate) fn is_between_messages(&self, id: u8) -> bool {
        self.0.iter().any(|partial| partial.channel.id == id && partial.bytes.is_empty())
    }

    /// Adds a piece. A finished message comes with its route, in a buffer of less than twice its size.
    pub(crate) fn add(
        &mut self,
        id: u8,
        data: &[u8],
        is_last: bool,
    ) -> Result<Option<(usize, Bytes)>, String> {
        let partial = self.0.iter_mut().find(|partial| partial.channel.id == id);
        let Partial { channel, route, bytes } =
            partial.ok_or_else(|| format!("unknown channel {id:#04x}"))?;
        let length = bytes.len() + data.len();
        let limit = channel.max_message_bytes;
        if length > limit {
            return Err(format!("a message on channel {id:#04x} is over the limit of {limit} bytes"));
        }
        if length > bytes.capacity() {
            let capacity = if is_last { length } else { limit.min(length.next_power_of_two()) };
            if capacity < buffers::SMALLEST {
                bytes.reserve_exact(capacity - bytes.len());
            } else {
                let mut larger = buffers::take(capacity);
                larger.extend_from_slice(bytes);
                buffers::give_back(std::mem::replace(bytes, larger));
            }
        }
        bytes.extend_from_slice(data);
        Ok(is_last.then(|| (*route, buffers::share(std::mem::take(bytes)))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn channels_interleave_and_keep_their_limits() {
        let mut inbox =
            Inbox::new([Channel::new(1, 1, 4), Channel::new(2, 1, 1 << 30)].into_iter().enumerate());
        assert_eq!(inbox.add(1, b"ab", false), Ok(None));
        assert_eq!(inbox.add(2, b"x", false), Ok(None));
        assert!(inbox.0[1].bytes.capacity() <= 2);
        assert_eq!(inbox.add(1, b"cd", true), Ok(Some((0, "abcd".into()))));
        assert_eq!(inbox.add(2, b"", true), Ok(Some((1, "x".into()))));
        assert_eq!(inbox.add(1, b"abcd", false), Ok(None));
        assert!(inbox.add(1, b"e", false).is_err_and(|why| why.contains("limit of 4")));
        assert!(inbox.add(3, b"", true).is_err_and(|why| why.contains("unknown channel 0x03")));
    }
}
