//! Bounded mailboxes and supervision for actix actors.
//!
//! A [`Mailbox`] is the address of a role, and outlives whichever actor fills it. A [`Child`] pairs a
//! mailbox with a factory, a [`Supervisor`] rebuilds children that fail, and a [`Tree`] runs it all.
//! Every message has an id and names the message that caused it: see [`current`].

mod cause;
mod child;
mod choice;
mod environment;
mod fault;
mod host;
mod life;
mod mailbox;
mod message;
mod pump;
mod queue;
mod recorder;
mod reply;
mod sample;
mod serial;
mod supervisor;
mod tree;
mod woken;

pub use cause::{
    MessageId, Stamp, arrive, because, current, describe, from_outside, mention, remark, spawn, spawn_after,
    spawn_timer, traced, wait_for_disk,
};
pub use child::{Child, Temporary};
pub use choice::Choice;
pub use environment::{SimulatedMachine, blocking, random_seed, unix_time};
pub use fault::Fault;
pub use host::panic_message;
pub use life::{ActorState, ActorStatus, Life, Uninterrupted};
pub use mailbox::{Capacity, Load, Mailbox, Refused};
pub use message::{Idle, Lane, Message, Overflow};
pub use recorder::{Chatter, Fate, Note, Recorder, Tags, count_chatter};
pub use reply::{CallError, NO_DEADLINE, Reply, Stopwatch};
pub use serial::{Serial, SerialActor};
pub use supervisor::{Budget, Strategy, Supervisor};
pub use tree::{Tree, TreeHandle};

/// The earlier name of [`SimulatedMachine`].
#[doc(hidden)]
#[deprecated(note = "use `SimulatedMachine`")]
pub type Surroundings = SimulatedMachine;
