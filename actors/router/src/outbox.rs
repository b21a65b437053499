//! Cuts waiting messages into packets, and decides which channel goes next.

use std::ops::RangeInclusive;

use bytes::{Buf, Bytes};
use troupe_messages::peer::Channel;
use troupe_proto::packet::Packet;

/// Consensus's round steps and votes.
const URGENT: [u8; 2] = [0x20, 0x22];
/// The mempool's channels, which send nothing while an urgent one has something waiting.
const LOW_PRIORITY: RangeInclusive<u8> = 0x30..=0x37;
/// Keeps the division of bytes by priority precise.
const TICKS_PER_BYTE: u64 = 1 << 16;

struct Stream {
    channel: Channel,
    unsent: Option<Bytes>,
    /// The virtual time of its next packet.
    turn: u128,
}

/// Weighted fair queueing: busy channels share the link by priority, and an idle channel earns no credit.
pub(crate) struct Outbox {
    streams: Vec<Stream>,
    /// The streams that had something to send when the batch began.
    busy: Vec<usize>,
    payload: usize,
    clock: u128,
}

impl Outbox {
    pub(crate) fn new(channels: impl Iterator<Item = Channel>, payload: usize) -> Self {
        let streams = channels.map(|channel| Stream { channel, unsent: None, turn: 0 }).collect();
        Self { streams, busy: Vec::new(), payload: payload.max(1), clock: 0 }
    }

    /// Appends packets until `out` holds `budget` bytes or nothing waits. `take` gives the next message
    /// of the channel at an index, and `sent` is told of each packet's channel and size.
    pub(crate) fn fill(
        &mut self,
        out: &mut Vec<u8>,
        budget: usize,
        mut take: impl FnMut(usize) -> Option<Bytes>,
        mut sent: impl FnMut(usize, usize),
    ) {
        self.busy.clear();
        for (index, stream) in self.streams.iter_mut().enumerate() {
            stream.unsent = stream.unsent.take().or_else(|| take(index));
            self.busy.extend(stream.unsent.as_ref().map(|_| index));
        }
        while out.len() < budget
            && let Some(index) = self.next()
        {
            let stream = &mut self.streams[index];
            let before = out.len();
            let mut message = stream.unsent.take().unwrap_or_default();
            let length = message.len().min(self.payload);
            let is_last = length == message.len();
            Packet::Piece { channel: stream.channel.id, is_last, data: &message[..length] }.encode(out);
            message.advance(length);
            stream.unsent = if is_last { take(index) } else { Some(message) };

            let size = out.len() - before;
            self.clock = self.clock.max(stream.turn);
            stream.turn = self.clock
                + u128::from(size as u64 * TICKS_PER_BYTE / u64::from(stream.channel.priority.max(1)));
            sent(index, size);
        }
    }

    fn next(&self) -> Option<usize> {
        let busy = self.busy.iter().map(|index| (*index, &self.streams[*index]));
        let waiting = || busy.clone().filter(|(_, stream)| stream.unsent.is_some());
        let is_urgent = waiting().any(|(_, stream)| URGENT.contains(&stream.channel.id));
        waiting()
            .filter(|(_, stream)| !(is_urgent && LOW_PRIORITY.contains(&stream.channel.id)))
            .min_by_key(|(_, stream)| (stream.turn, u32::MAX - stream.channel.priority))
            .map(|(index, _)| index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The channel index of each packet, when each channel has so many messages of one packet waiting.
    fn order(outbox: &mut Outbox, mut waiting: [usize; 2], packets: usize) -> Vec<usize> {
        let take = |index: usize| {
            waiting[index] = waiting[index].checked_sub(1)?;
            Some(Bytes::from(vec![0; 1024]))
        };
        let mut order = vec![];
        outbox.fill(&mut vec![], packets * 1036, take, |index, _| order.push(index));
        order
    }

    fn outbox(channels: [(u8, u32); 2]) -> Outbox {
        Outbox::new(channels.into_iter().map(|(id, priority)| Channel::new(id, priority, 1024)), 1024)
    }

    #[test]
    fn busy_channels_share_by_priority_whatever_went_before() {
        let mut outbox = outbox([(0x21, 10), (0x40, 5)]);
        assert_eq!(order(&mut outbox, [500, 0], 1000).len(), 500);
        let order = order(&mut outbox, [1000, 1000], 300);
        assert!((199..=201).contains(&order.iter().filter(|index| **index == 0).count()), "{order:?}");
    }

    #[test]
    fn transactions_never_go_ahead_of_votes() {
        let order = order(&mut outbox([(0x30, 5), (0x22, 7)]), [50, 50], 1000);
        assert_eq!(order, [[1; 50], [0; 50]].concat());
    }
}
