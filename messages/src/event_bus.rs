//! The event bus tells subscribers what the node does, and never makes the node wait for them.
//!
//! # Duties to the other roles
//!
//! - Deliver events in order, and never wait for a subscriber.
//! - Close a subscriber's mailbox when it is full, when a block was lost, and when the bus stops. That is how
//!   a subscriber learns that it missed something.

use std::sync::Arc;

use troupe_runtime::{Capacity, Lane, Mailbox, Message, Overflow, Reply, Tags};

use crate::Answer;
use crate::abci::types::ResponseFinalizeBlock;
use crate::chain::{Address, Block, BlockId, Height, Round, State, Vote};
use crate::consensus::Step;
use crate::role::{MIB, PROMPTLY, role};

/// A block that the application has committed. One event stands for all its transactions.
#[derive(Debug)]
#[non_exhaustive]
pub struct AppliedBlock {
    /// The block.
    pub block: Arc<Block>,
    /// The application's answer, with one result for each transaction.
    pub results: Arc<ResponseFinalizeBlock>,
    /// The state after it.
    pub state: Arc<State>,
}

impl AppliedBlock {
    /// Joins a block and what came of it.
    pub fn new(block: Arc<Block>, results: Arc<ResponseFinalizeBlock>, state: Arc<State>) -> Self {
        Self { block, results, state }
    }

    /// About how much memory it keeps alive.
    pub fn size(&self) -> usize {
        self.block.encoded().len() + self.block.tx_count() * 256
    }
}

/// Something that happened within a round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RoundEvent {
    /// The step changed.
    NewStep,
    /// The round began, with this proposer and its index.
    NewRound(Address, u32),
    /// The proposed block is all here.
    CompleteProposal(BlockId),
    /// Over two thirds prevoted alike.
    Polka,
    /// This node locked a block.
    Lock,
    /// This node locked the same block in a later round.
    Relock,
    /// A block became the one to propose again.
    ValidBlock,
    /// No proposal came in time.
    TimeoutPropose,
    /// The votes did not agree in time.
    TimeoutWait,
}

/// What subscribers are told.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A block was committed.
    Block(Arc<AppliedBlock>),
    /// Consensus moved, at this height, round and step.
    Round(Height, Round, Step, RoundEvent),
    /// Consensus accepted a vote.
    Vote(Arc<Vote>),
}

impl actix::Message for Event {
    type Result = ();
}

impl Message for Event {
    fn kind(&self) -> &'static str {
        match self {
            Self::Block(_) => "Block",
            Self::Round(.., step, RoundEvent::NewStep) => step.name(),
            Self::Round(.., RoundEvent::NewRound(..)) => "NewRound",
            Self::Round(.., RoundEvent::CompleteProposal(_)) => "CompleteProposal",
            Self::Round(.., RoundEvent::Polka) => "Polka",
            Self::Round(.., RoundEvent::Lock) => "Lock",
            Self::Round(.., RoundEvent::Relock) => "Relock",
            Self::Round(.., RoundEvent::ValidBlock) => "ValidBlock",
            Self::Round(.., RoundEvent::TimeoutPropose) => "TimeoutPropose",
            Self::Round(.., RoundEvent::TimeoutWait) => "TimeoutWait",
            Self::Vote(vote) => vote.description(),
        }
    }

    fn tags(&self) -> Tags {
        match self {
            Self::Block(applied) => Tags::at(applied.block.height(), None),
            Self::Round(height, round, _, RoundEvent::NewRound(proposer, _)) => {
                Tags::at(*height, Some(*round)).with_peer(proposer.0)
            }
            Self::Round(height, round, ..) => Tags::at(*height, Some(*round)),
            Self::Vote(vote) => Tags::at(vote.height, Some(vote.round)).with_peer(vote.validator_address.0),
        }
    }

    fn size(&self) -> usize {
        match self {
            Self::Block(applied) => applied.size(),
            Self::Round(..) => 0,
            Self::Vote(vote) => vote.extension.as_ref().map_or(0, |extension| extension.data.len()),
        }
    }
}

/// Which events a subscriber wants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interest {
    /// Only [`Event::Block`].
    Blocks,
    /// Every event.
    Everything,
}

/// What the event bus is asked.
#[derive(Debug)]
#[non_exhaustive]
pub enum EventBusMessage {
    /// Hands an event to every subscriber that wants it.
    Publish(Event),
    /// Adds a subscriber. It gets every later block in order, or its mailbox is closed: when it is
    /// full, when a block was lost on the way, and when the bus stops. To leave, it closes it itself.
    #[non_exhaustive]
    Subscribe {
        /// What it wants.
        interest: Interest,
        /// Where events go.
        mailbox: Mailbox<Event>,
        /// Told once it is subscribed.
        reply: Reply<()>,
    },
    /// Asks it to make way for another bus. It calls [`Life::retire`](troupe_runtime::Life::retire) and
    /// answers, leaving the subscribers' mailboxes open. One that drops the reply is not swapped out.
    #[non_exhaustive]
    HandOver {
        /// Takes its subscribers.
        reply: Reply<Subscribers>,
    },
}

/// What an event bus leaves to the one that takes its place.
pub type Subscribers = Vec<(Interest, Mailbox<Event>)>;

impl Message for EventBusMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Publish(event) => event.kind(),
            Self::Subscribe { .. } => "Subscribe",
            Self::HandOver { .. } => "HandOver",
        }
    }

    fn lane(&self) -> Lane {
        if matches!(self, Self::Publish(_)) { Lane::Bulk } else { Lane::Control }
    }

    fn overflow(&self) -> Overflow {
        if matches!(self, Self::Publish(_)) { Overflow::Drop } else { Overflow::Wait }
    }

    fn size(&self) -> usize {
        if let Self::Publish(event) = self { event.size() } else { 0 }
    }

    fn tags(&self) -> Tags {
        if let Self::Publish(event) = self { event.tags() } else { Tags::default() }
    }

    fn is_abandoned(&self) -> bool {
        match self {
            Self::Publish(_) => false,
            Self::Subscribe { reply, .. } => reply.is_abandoned(),
            Self::HandOver { reply } => reply.is_abandoned(),
        }
    }
}

role!(
    /// The handle of the event bus.
    EventBus(EventBusMessage), "event-bus", Capacity::new(16_384, 256 * MIB)
);

impl EventBus {
    /// See [`EventBusMessage::Publish`].
    pub fn publish(&self, event: Event) {
        let _counted_by_the_mailbox = self.0.tell(EventBusMessage::Publish(event));
    }

    /// See [`EventBusMessage::HandOver`].
    pub fn hand_over(&self) -> impl Answer<Subscribers> + use<> {
        self.0.call(PROMPTLY, |reply| EventBusMessage::HandOver { reply })
    }

    /// See [`EventBusMessage::Subscribe`].
    pub fn subscribe(&self, interest: Interest, mailbox: Mailbox<Event>) -> impl Answer<()> + use<> {
        self.0.call(PROMPTLY, move |reply| EventBusMessage::Subscribe { interest, mailbox, reply })
    }
}
