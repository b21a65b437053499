//! What a mailbox needs to know about a message.

use crate::recorder::Tags;

/// The two queues of a mailbox. Each keeps its own order and has its own capacity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lane {
    /// Handled first.
    Control,
    /// Handled when no control message waits, or when 16 later ones have gone ahead.
    Bulk,
}

/// What happens to a message whose lane is full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overflow {
    /// The sender waits for room, or is refused if it cannot wait.
    Wait,
    /// The message is dropped and counted.
    Drop,
    /// The message takes the place of a queued one of its kind with this key, full or not.
    /// With none to replace it behaves as [`Overflow::Wait`].
    Replace(u64),
}

/// The message type of a role. Answers travel in a [`Reply`](crate::Reply) inside the message.
pub trait Message: actix::Message<Result = ()> + Send + 'static {
    /// A short name for this kind of message, as shown in traces.
    fn kind(&self) -> &'static str;

    /// The queue that it joins.
    fn lane(&self) -> Lane {
        Lane::Control
    }

    /// What a full lane does with it.
    fn overflow(&self) -> Overflow {
        Overflow::Wait
    }

    /// The bytes that it keeps alive while queued.
    fn size(&self) -> usize {
        0
    }

    /// What traces say it is about.
    fn tags(&self) -> Tags {
        Tags::default()
    }

    /// Whether it is a request whose caller has gone. Such a message is discarded unhandled, so a
    /// restarted actor never acts on the orders of a dead one.
    fn is_abandoned(&self) -> bool {
        false
    }
}

/// The message type of an actor that receives nothing.
#[derive(Debug)]
pub enum Idle {}

impl actix::Message for Idle {
    type Result = ();
}

impl Message for Idle {
    fn kind(&self) -> &'static str {
        match *self {}
    }
}
