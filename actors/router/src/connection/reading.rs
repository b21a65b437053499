//! Reads a peer's messages, at a pace that its bytes and its wasted work allow.

use std::io;
use std::rc::Rc;
use std::time::Duration;

use tokio::time::{sleep, timeout};
use troupe_messages::peer::{PeerEvent, Route};
use troupe_messages::peer_manager::Conduct;
use troupe_proto::packet::Packet;
use troupe_proto::secret::SecretReader;

use super::{CLOSE_TIMEOUT, State};
use crate::allowance::{Allowance, Verdict};
use crate::flow::Limiter;
use crate::inbox::Inbox;
use crate::transport::Source;

/// A peer with a larger packet setting than this node's does no harm up to here.
const ALWAYS_ACCEPTED_PAYLOAD: usize = 64 * 1024;
const FRAME_BYTES: u64 = 1024;
/// The cost of a frame that is nearly all padding, or of a read that yields no whole frame.
const COST_OF_AN_IDLE_FRAME: Duration = Duration::from_micros(1);
/// The cost of a ping, a pong, or a tiny packet that does not end its message.
const COST_OF_AN_IDLE_PACKET: Duration = Duration::from_nanos(100);
const TINY_PIECE: usize = 64;
const FLOOD: &str = "it sends far more than an honest peer needs";

/// Counts of the packets handled after one read.
#[derive(Default)]
struct ReadCounts {
    /// The bytes that the read decrypted. A large packet takes several reads, and only the last one handles it.
    arrived: usize,
    /// The bytes of the packets that were handled.
    bytes: usize,
    /// How many messages were delivered to a mailbox.
    messages: u64,
    idle_packets: u32,
    pings: u64,
}

impl ReadCounts {
    /// The work spent on padding and idle packets, given that the packets arrived in `framed_bytes` of
    /// frames.
    fn waste(&self, framed_bytes: u64) -> Duration {
        // Each message may have come in a frame of its own, and a frame that is half full is no waste.
        let excused = 2 * self.arrived as u64 + self.messages * FRAME_BYTES;
        let idle_frames = framed_bytes.saturating_sub(excused).div_ceil(FRAME_BYTES) as u32;
        COST_OF_AN_IDLE_FRAME * idle_frames.max((self.arrived + self.bytes == 0).into())
            + COST_OF_AN_IDLE_PACKET * self.idle_packets
    }
}

impl State {
    pub(super) async fn read(self: Rc<Self>, mut reader: SecretReader<Source>) -> io::Result<()> {
        for route in self.routes.iter() {
            route.deliver(PeerEvent::Up(self.peer.clone())).await;
        }
        let channels = |(index, route): (usize, &Route)| {
            route.channels().iter().map(move |channel| (index, *channel)).collect::<Vec<_>>()
        };
        let mut inbox = Inbox::new(self.routes.iter().enumerate().flat_map(channels));
        let mut limiter = Limiter::new(self.settings.recv_rate);
        let mut allowance = Allowance::new();
        loop {
            let framed_before = reader.framed_bytes();
            let mut all = ReadCounts::default();
            if Packet::decode(reader.buffered(), self.max_payload())?.is_none() {
                let waiting = reader.buffered().len();
                self.listen(&mut reader).await?;
                all.arrived = reader.buffered().len() - waiting;
            }
            loop {
                let before = all.bytes;
                self.deliver(&mut reader, &mut inbox, limiter.batch(), &mut all).await?;
                if all.bytes == before {
                    break;
                }
                self.pace(&self.received, &mut limiter, all.bytes - before).await;
            }
            if all.pings > 0 {
                troupe_runtime::count_chatter(self.peer.id().0, "Ping", all.pings);
            }
            let waste = all.waste(reader.framed_bytes() - framed_before) + self.peer.take_charges();
            self.slow_down(&mut allowance, waste).await?;
        }
    }

    fn max_payload(&self) -> usize {
        self.settings.max_packet_msg_payload_size.max(ALWAYS_ACCEPTED_PAYLOAD)
    }

    /// Handles buffered packets, up to about `budget` bytes of them, and adds them to `all`.
    async fn deliver(
        &self,
        reader: &mut SecretReader<Source>,
        inbox: &mut Inbox,
        budget: usize,
        all: &mut ReadCounts,
    ) -> io::Result<()> {
        let end = all.bytes + budget;
        while all.bytes < end
            && let Some((packet, length)) = Packet::decode(reader.buffered(), self.max_payload())?
        {
            match packet {
                Packet::Piece { channel, is_last: true, data }
                    if inbox.is_between_messages(channel) && self.peer.offer_hint(channel, data) =>
                {
                    self.traffic_counter
                        .count(channel, data.first().copied(), data.len(), |traffic| &mut traffic.received);
                }
                Packet::Piece { channel, is_last, data } => {
                    all.idle_packets += u32::from(!is_last && data.len() < TINY_PIECE);
                    let added = inbox.add(channel, data, is_last);
                    if let Some((route, bytes)) =
                        added.map_err(|why| io::Error::new(io::ErrorKind::InvalidData, why))?
                    {
                        self.traffic_counter.count(channel, bytes.first().copied(), bytes.len(), |traffic| {
                            &mut traffic.received
                        });
                        let event = PeerEvent::Received { peer: self.peer.clone(), channel, bytes };
                        self.routes[route].deliver(event).await;
                        all.messages += 1;
                    }
                }
                Packet::Ping => {
                    self.raise(&self.pong_is_due);
                    all.idle_packets += 1;
                    all.pings += 1;
                }
                Packet::Pong => {
                    self.has_pong.set(true);
                    all.idle_packets += 1;
                }
            }
            reader.consume(length);
            all.bytes += length;
        }
        Ok(())
    }

    /// Waits for bytes, and pings a silent peer. Any bytes count as a pong. Time spent waiting for this
    /// node's own actors does not count as silence.
    async fn listen(&self, reader: &mut SecretReader<Source>) -> io::Result<()> {
        if let Ok(outcome) = timeout(self.settings.ping_interval, reader.fill()).await {
            return outcome;
        }
        self.raise(&self.ping_is_due);
        let outcome = timeout(self.settings.pong_timeout, reader.fill()).await;
        outcome.map_err(|_| io::Error::other("it did not answer a ping"))?
    }

    async fn slow_down(&self, allowance: &mut Allowance, waste: Duration) -> io::Result<()> {
        if waste.is_zero() {
            return Ok(());
        }
        match allowance.charge(waste, self.opened.elapsed()) {
            Verdict::ReadOn => {}
            Verdict::Pause(pause) => {
                tracing::debug!(peer = %self.peer.id(), ?pause, "slowing a peer: {FLOOD}");
                sleep(pause).await;
            }
            Verdict::Drop => {
                self.peer_manager.report(&self.peer, Conduct::Flooded(FLOOD.into()));
                // Give the peer manager time to disconnect the peer. A replacement may ignore the report, so
                // fail afterwards.
                sleep(CLOSE_TIMEOUT).await;
                return Err(io::Error::new(io::ErrorKind::InvalidData, FLOOD));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_padding_that_no_message_accounts_for_is_waste() {
        let waste = |frames: u64, bytes, messages| {
            let counts = ReadCounts { arrived: bytes, bytes, messages, ..ReadCounts::default() };
            counts.waste(frames * FRAME_BYTES).as_micros()
        };
        assert_eq!([waste(64, 64_000, 0), waste(64, 2000, 64), waste(1, 20, 1)], [0, 0, 0]);
        assert_eq!([waste(64, 0, 0), waste(64, 20, 1), waste(1, 20, 0), waste(0, 0, 0)], [64, 63, 1, 1]);
    }

    #[test]
    fn full_frames_of_an_unfinished_packet_are_no_waste_but_a_trickle_is() {
        let waste = |frames: u64, arrived| {
            ReadCounts { arrived, ..ReadCounts::default() }.waste(frames * FRAME_BYTES).as_micros()
        };
        assert_eq!([waste(64, 65_536), waste(1, 1024), waste(64, 64), waste(1, 1)], [0, 0, 64, 1]);
    }
}
