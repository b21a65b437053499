//! One run of one actor, and the record that spans its runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use futures_util::task::AtomicWaker;
use parking_lot::Mutex;
use tokio::sync::watch;

use crate::fault::Fault;
use crate::tree::TreeHandle;

/// Where an actor is in its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ActorState {
    /// Not started yet, or waiting to be rebuilt.
    Stopped,
    /// Its factory is running.
    Starting,
    /// It reads its mailbox.
    Running,
}

/// A snapshot of one supervised actor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ActorStatus {
    /// The name of its mailbox.
    pub name: &'static str,
    /// Where it is in its life.
    pub state: ActorState,
    /// How often its factory has completed.
    pub starts: u64,
    /// The last fault of its own.
    pub last_fault: Option<Fault>,
}

/// What is known about an actor across its runs.
pub(crate) struct Record {
    pub(crate) status: Mutex<ActorStatus>,
    pub(crate) must_panic: AtomicBool,
    pub(crate) pump: AtomicWaker,
}

impl Record {
    pub(crate) fn new(name: &'static str) -> Arc<Self> {
        let status = ActorStatus { name, state: ActorState::Stopped, starts: 0, last_fault: None };
        Arc::new(Self {
            status: Mutex::new(status),
            must_panic: AtomicBool::new(false),
            pump: AtomicWaker::new(),
        })
    }

    pub(crate) fn inject_panic(&self) {
        self.must_panic.store(true, Ordering::Release);
        self.pump.wake();
    }
}

/// An actor's line to its supervisor, given to its factory at each start.
#[derive(Clone)]
pub struct Life {
    pub(crate) name: &'static str,
    pub(crate) tree: TreeHandle,
    fault: watch::Sender<Option<Fault>>,
}

impl Life {
    pub(crate) fn new(name: &'static str, tree: TreeHandle) -> Self {
        Self { name, tree, fault: watch::Sender::new(None) }
    }

    /// Ends this run of the actor: it is given no further message. The first fault counts, but a
    /// [`Fault::Halt`] stops the tree whenever it comes.
    pub fn fail(&self, fault: Fault) {
        if matches!(fault, Fault::Halt(_)) {
            self.tree.halt(fault.clone().within(self.name));
        }
        self.fault.send_modify(|first| {
            first.get_or_insert(fault);
        });
    }

    /// Whether [`Life::fail`] was called.
    pub fn has_failed(&self) -> bool {
        self.fault.borrow().is_some()
    }

    pub(crate) async fn failed(&self) -> Fault {
        let mut changes = self.fault.subscribe();
        loop {
            if let Some(fault) = changes.borrow_and_update().clone() {
                return fault;
            }
            // This value holds the sender, so the channel cannot close.
            let _ = changes.changed().await;
        }
    }
}
