//! One lane of a mailbox: its messages in order, and how much of it each source takes.

use std::collections::{HashMap, VecDeque};

use crate::cause::{Label, Stamp};
use crate::mailbox::Capacity;
use crate::message::{Message, Overflow};

/// A source that waits for room may fill one part in so many of a lane.
const SHARES: usize = 32;

pub(crate) struct Envelope<M> {
    pub(crate) stamp: Stamp,
    /// Set for a sender that is held to a share of the lane.
    pub(crate) source: Option<u64>,
    size: usize,
    pub(crate) message: M,
}

impl<M: Message> Envelope<M> {
    pub(crate) fn new(message: M) -> Self {
        Self::stamped(Stamp::next(), message)
    }

    pub(crate) fn stamped(stamp: Stamp, message: M) -> Self {
        Self { stamp, source: None, size: message.size(), message }
    }

    pub(crate) fn label(&self) -> Label {
        Label { kind: self.message.kind(), tags: self.message.tags(), size: self.size }
    }
}

#[derive(Default)]
struct Usage {
    messages: usize,
    bytes: usize,
    is_waiting: bool,
}

pub(crate) struct Queue<M> {
    capacity: Capacity,
    envelopes: VecDeque<Envelope<M>>,
    bytes: usize,
    by_source: HashMap<u64, Usage>,
    /// Whether a sender has found the lane full since the last message left it.
    is_awaited: bool,
    /// Whether senders that wait for room should look again.
    must_wake: bool,
}

impl<M: Message> Queue<M> {
    pub(crate) fn new(capacity: Capacity) -> Self {
        Self {
            capacity,
            envelopes: VecDeque::new(),
            bytes: 0,
            by_source: HashMap::new(),
            is_awaited: false,
            must_wake: false,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.envelopes.len()
    }

    /// The stamp of the message that is next.
    pub(crate) fn head(&self) -> Option<Stamp> {
        self.envelopes.front().map(|envelope| envelope.stamp)
    }

    pub(crate) fn has_room(&mut self) -> bool {
        let has_room = self.len() < self.capacity.messages && self.bytes < self.capacity.bytes;
        self.is_awaited |= !has_room;
        has_room
    }

    /// Whether the lane has room, and the envelope's source is within its share.
    pub(crate) fn admits(&mut self, envelope: &Envelope<M>) -> bool {
        if !self.has_room() {
            return false;
        }
        // What would be lost may take as much as is still free, which leaves room for every quieter source.
        let Capacity { messages, bytes } = self.capacity;
        let share = match envelope.message.overflow() {
            Overflow::Drop => Capacity::new(messages - self.len(), bytes - self.bytes),
            _ => Capacity::new(messages / SHARES, bytes / SHARES),
        };
        let Some(usage) = envelope.source.and_then(|source| self.by_source.get_mut(&source)) else {
            return true;
        };
        let is_within = usage.messages < share.messages && usage.bytes < share.bytes;
        usage.is_waiting |= !is_within;
        is_within
    }

    pub(crate) fn push(&mut self, envelope: Envelope<M>) {
        if let Some(source) = envelope.source {
            let usage = self.by_source.entry(source).or_default();
            usage.messages += 1;
            usage.bytes += envelope.size;
        }
        self.bytes += envelope.size;
        self.envelopes.push_back(envelope);
    }

    /// Takes out the first message that `is_wanted`.
    pub(crate) fn remove(&mut self, is_wanted: impl Fn(&M) -> bool) -> Option<Envelope<M>> {
        let place = self.envelopes.iter().position(|envelope| is_wanted(&envelope.message))?;
        let envelope = self.envelopes.remove(place)?;
        self.bytes -= envelope.size;
        self.must_wake |= std::mem::take(&mut self.is_awaited);
        if let Some(source) = envelope.source {
            self.release(source, envelope.size);
        }
        Some(envelope)
    }

    /// A source that waits is woken only at half its share, so that it is not woken for each message.
    fn release(&mut self, source: u64, size: usize) {
        let Some(usage) = self.by_source.get_mut(&source) else { return };
        usage.messages -= 1;
        usage.bytes -= size;
        let Capacity { messages, bytes } = self.capacity;
        if usage.messages <= messages / SHARES / 2 && usage.bytes <= bytes / SHARES / 2 {
            self.must_wake |= std::mem::take(&mut usage.is_waiting);
        }
        if usage.messages == 0 {
            self.by_source.remove(&source);
        }
    }

    /// Whether room has been made for a sender that waits, since this was last asked.
    pub(crate) fn take_wake(&mut self) -> bool {
        std::mem::take(&mut self.must_wake)
    }
}
