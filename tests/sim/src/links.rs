//! Each node's link to a wide-area network: its speed, its distance from the others, and what it has received.

use std::time::Duration;

use bytes::Bytes;
use tokio::time::Instant;
use troupe_proto::extra::{CONSENSUS_CHANNEL, Consensus, MEMPOOL_CHANNEL};

use crate::network::{DATA, TXS, extra_of};

/// 100 Mbit/s, each way.
const NANOS_PER_BYTE: u64 = 80;
/// A message of one packet passes between the packets of larger ones.
const PACKET_BYTES: usize = 1500;
/// Four regions in a row, by the one-way delay from the first.
const REGION_MILLIS: [u64; 4] = [0, 35, 70, 110];

/// The bytes of whole messages, without framing or encryption.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Received {
    /// Transactions, and word of them.
    pub mempool: u64,
    /// Proposals, parts and compact blocks.
    pub blocks: u64,
    /// Votes, steps, and word of them.
    pub votes: u64,
}

pub(crate) struct Links {
    /// By seat: when its way out, and its way in, are next free.
    free_at: Vec<[Instant; 2]>,
    /// By all nodes together.
    pub(crate) received: Received,
    /// By seat.
    pub(crate) sent: Vec<u64>,
}

pub(crate) fn between_regions(from: usize, to: usize) -> Duration {
    let region = |seat: usize| REGION_MILLIS[seat % REGION_MILLIS.len()];
    Duration::from_millis(region(from).abs_diff(region(to)))
}

impl Links {
    pub(crate) fn new(seats: usize, origin: Instant) -> Self {
        Self { free_at: vec![[origin; 2]; seats], received: Received::default(), sent: vec![0; seats] }
    }

    /// When the message has left, if it has to wait.
    pub(crate) fn send(&mut self, seat: usize, bytes: &Bytes) -> Option<Instant> {
        self.sent[seat] += bytes.len() as u64;
        occupy(&mut self.free_at[seat][0], bytes.len())
    }

    /// When the message is all in, if it has to wait.
    pub(crate) fn receive(&mut self, seat: usize, channel: u8, bytes: &Bytes) -> Option<Instant> {
        let is_of_block = || {
            matches!(
                extra_of(channel, bytes),
                Some(Consensus::Compact(_) | Consensus::Lacks(_) | Consensus::Rest(_))
            )
        };
        *match channel {
            TXS | MEMPOOL_CHANNEL => &mut self.received.mempool,
            DATA => &mut self.received.blocks,
            CONSENSUS_CHANNEL if is_of_block() => &mut self.received.blocks,
            _ => &mut self.received.votes,
        } += bytes.len() as u64;
        occupy(&mut self.free_at[seat][1], bytes.len())
    }
}

fn occupy(free_at: &mut Instant, bytes: usize) -> Option<Instant> {
    let now = Instant::now();
    *free_at = now.max(*free_at) + Duration::from_nanos(bytes as u64 * NANOS_PER_BYTE);
    // The virtual clock counts milliseconds.
    Some(*free_at).filter(|done| bytes > PACKET_BYTES && *done > now + Duration::from_millis(1))
}
