//! Limits each kind of message to what an honest peer could need, and charges a peer for the excess.

use std::time::Duration;

use troupe_messages::chain::PART_BYTES;
use troupe_messages::peer::waste::{Quota, cost_of_message, cost_of_padding};

use super::wire::Message;
use crate::machine::Machine;

const COST_OF_A_HINT: Duration = Duration::from_nanos(200);
/// The cost of a query that is answered immediately.
const COST_OF_AN_ANSWER: Duration = Duration::from_micros(10);
const COST_OF_A_SIGNATURE: Duration = Duration::from_micros(100);
const COST_OF_SENDING_A_VOTE: Duration = Duration::from_micros(1);
const COST_OF_SENDING_A_PART: Duration = Duration::from_micros(100);

/// A proposal comes once in a round, perhaps again in a compact block, and again after a restart.
const PROPOSALS_PER_ROUND: usize = 4;
/// A peer says which parts it has at the polka, at the commit, and after a restart.
const PART_LISTS_PER_ROUND: usize = 4;
/// A peer answers this node's claims about each ballot that could move it on.
const VOTE_LISTS_PER_TICK: usize = 8;
/// A peer that trails the chain needs a commit and a block for each height.
const READS_PER_ROUND: usize = 2;

#[derive(Default)]
pub(crate) struct Quotas {
    hints: Quota,
    /// The quota for every message kind that has none of its own.
    messages: Quota,
    proposals: Quota,
    parts: Quota,
    part_lists: Quota,
    /// Announcements of parts and requests for them.
    part_sets: Quota,
    vote_lists: Quota,
    reads: Quota,
}

/// The most parts that a block can have on this chain.
pub(crate) fn most_parts(machine: &Machine) -> usize {
    machine.state().params.block_size_limit().div_ceil(PART_BYTES)
}

impl Quotas {
    pub(crate) fn new(machine: &Machine) -> Self {
        let mut quotas = Self::default();
        (0..2).for_each(|_| quotas.begin_round(machine, 0));
        quotas.parts = Quota::new(most_parts(machine) + 1);
        quotas
    }

    /// Refills the quotas for a new round. `parts` is the size of the previous round's block.
    pub(crate) fn begin_round(&mut self, machine: &Machine, parts: usize) {
        // Two votes of each validator, twice over, and the steps of a round.
        let per_round = 4 * machine.state().validators.len() + 64;
        self.hints.refill(per_round, 2 * per_round);
        self.messages.refill(per_round, 2 * per_round);
        self.proposals.refill(PROPOSALS_PER_ROUND, PROPOSALS_PER_ROUND);
        self.parts.refill(parts.saturating_add(1).saturating_mul(3), 2 * (most_parts(machine) + 1));
        self.part_sets = Quota::new(4 * (most_parts(machine) + 1));
        self.reads.refill(READS_PER_ROUND, 8 * READS_PER_ROUND);
        self.allow_lists();
    }

    /// Renews the quotas for part and vote bit arrays, when the peer reaches a new height or time has passed.
    pub(crate) fn allow_lists(&mut self) {
        self.part_lists = Quota::new(PART_LISTS_PER_ROUND);
        self.vote_lists = Quota::new(VOTE_LISTS_PER_TICK);
    }

    /// The charge for one `HasVote`.
    pub(crate) fn charge_for_hint(&mut self) -> Duration {
        if self.hints.is_exceeded() { COST_OF_A_HINT } else { Duration::ZERO }
    }

    /// The charge for a message of `size` bytes that makes this node do nothing costly.
    pub(crate) fn charge_for_plain(&mut self, size: usize) -> Duration {
        if self.messages.is_exceeded() { cost_of_message(size) } else { Duration::ZERO }
    }

    /// The charge for a cascade's message, each of which leads to a pass over the peers.
    pub(crate) fn charge_for_part_set(&mut self) -> Duration {
        if self.part_sets.is_exceeded() { COST_OF_AN_ANSWER } else { Duration::ZERO }
    }

    pub(crate) fn charge_for_proposal(&mut self) -> Duration {
        if self.proposals.is_exceeded() { COST_OF_A_SIGNATURE } else { Duration::ZERO }
    }

    /// The charge for a read from the store. `spare_parts` are read though the peer has them.
    pub(crate) fn charge_for_read(&mut self, spare_parts: usize, machine: &Machine) -> Duration {
        let cost = COST_OF_AN_ANSWER
            + COST_OF_SENDING_A_VOTE * machine.state().validators.len() as u32
            + COST_OF_SENDING_A_PART * spare_parts as u32;
        if self.reads.is_exceeded() { cost } else { Duration::ZERO }
    }

    pub(crate) fn charge_for_part(&mut self, size: usize) -> Duration {
        if self.parts.is_exceeded() { cost_of_message(size) } else { Duration::ZERO }
    }

    pub(crate) fn charge_for(&mut self, message: &Message, size: usize, machine: &Machine) -> Duration {
        let needed =
            || if matches!(message, Message::Part(..)) { PART_BYTES } else { message.encode().len() };
        cost_of_padding(size, needed) + self.charge_for_kind(message, size, machine)
    }

    fn charge_for_kind(&mut self, message: &Message, size: usize, machine: &Machine) -> Duration {
        let (quota, cost) = match message {
            Message::Part(..) => return self.charge_for_part(size),
            Message::Majority(..) => return COST_OF_AN_ANSWER,
            Message::HasVote(..) => (&mut self.hints, Duration::ZERO),
            Message::Proposal(_) => return self.charge_for_proposal(),
            // A syncing node receives these for heights that it has no block for, so they cost it little.
            Message::Collecting { height, .. } if *height > machine.height() => {
                return self.charge_for_plain(size);
            }
            Message::Collecting { parts, .. } => {
                (&mut self.part_lists, COST_OF_SENDING_A_PART * (parts.len() - parts.count()))
            }
            Message::VoteBits(..) => {
                (&mut self.vote_lists, COST_OF_SENDING_A_VOTE * machine.state().validators.len() as u32)
            }
            _ => return self.charge_for_plain(size),
        };
        if quota.is_exceeded() { cost + cost_of_message(size) } else { Duration::ZERO }
    }
}
