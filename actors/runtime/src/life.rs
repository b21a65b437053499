//! One run of one actor, and the record that spans its runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::task::AtomicWaker;
use parking_lot::Mutex;
use tokio::sync::watch;

use crate::fault::Fault;
use crate::mailbox::{Load, Mailbox};
use crate::message::Message;
use crate::tree::TreeHandle;

/// How long a retired actor waits for its successor before it goes back to work. It outlasts the call
/// that asked for its state.
const RETIREMENT: Duration = Duration::from_secs(12);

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
    /// Its supervisors, from the root down.
    pub supervisors: Vec<&'static str>,
    /// Where it is in its life.
    pub state: ActorState,
    /// How often its factory has completed.
    pub starts: u64,
    /// The last fault of its own.
    pub last_fault: Option<Fault>,
    /// What goes through its mailbox.
    pub load: Load,
}

/// What is known about an actor across its runs.
pub(crate) struct Record {
    pub(crate) name: &'static str,
    pub(crate) status: Mutex<ActorStatus>,
    pub(crate) must_panic: AtomicBool,
    pub(crate) pump: AtomicWaker,
    /// The present run.
    pub(crate) life: Mutex<Option<Life>>,
    load: Box<dyn Fn() -> Load + Send + Sync>,
}

impl Record {
    pub(crate) fn new<M: Message>(mailbox: &Mailbox<M>) -> Arc<Self> {
        let (name, mailbox, load) = (mailbox.name(), mailbox.clone(), Load::default());
        let status = ActorStatus {
            name,
            supervisors: Vec::new(),
            state: ActorState::Stopped,
            starts: 0,
            last_fault: None,
            load,
        };
        let (must_panic, pump, life) = Default::default();
        Arc::new(Self {
            name,
            status: Mutex::new(status),
            must_panic,
            pump,
            life,
            load: Box::new(move || mailbox.load()),
        })
    }

    pub(crate) fn status(&self) -> ActorStatus {
        ActorStatus { load: (self.load)(), ..self.status.lock().clone() }
    }

    pub(crate) fn note_start(&self) {
        let mut status = self.status.lock();
        (status.state, status.starts) = (ActorState::Running, status.starts + 1);
    }

    pub(crate) fn inject_panic(&self) {
        self.must_panic.store(true, Ordering::Release);
        self.pump.wake();
    }

    pub(crate) fn restart(&self) {
        if let Some(life) = &*self.life.lock() {
            life.fail(Fault::Unavailable("a restart was asked for".into()));
        }
    }
}

/// An actor's line to its supervisor, given to its factory at each start.
#[derive(Clone)]
pub struct Life {
    pub(crate) name: &'static str,
    pub(crate) tree: TreeHandle,
    fault: watch::Sender<Option<Fault>>,
    is_retired: Arc<AtomicBool>,
}

impl Life {
    pub(crate) fn new(name: &'static str, tree: TreeHandle) -> Self {
        Self { name, tree, fault: watch::Sender::new(None), is_retired: Arc::default() }
    }

    /// The tree that the actor is in.
    pub fn tree(&self) -> &TreeHandle {
        &self.tree
    }

    /// Ends this run of the actor: it is given no further message. The first fault counts, but a
    /// [`Fault::Halt`] stops the tree whenever it comes.
    pub fn fail(&self, fault: Fault) {
        self.fault.send_modify(|first| {
            first.get_or_insert_with(|| fault.clone());
        });
        if matches!(fault, Fault::Halt(_)) {
            self.tree.halt(fault.within(self.name));
        }
    }

    /// Whether [`Life::fail`] was called.
    pub fn has_failed(&self) -> bool {
        self.fault.borrow().is_some()
    }

    /// Leaves every further message for the actor's successor, while its futures go on. Call it on the
    /// actor's thread, before handing its state over. With no successor in 12 seconds, it goes on.
    pub fn retire(&self) {
        if !self.is_retired.swap(true, Ordering::Relaxed) {
            let life = self.clone();
            actix::spawn(async move {
                tokio::time::sleep(RETIREMENT).await;
                life.is_retired.store(false, Ordering::Relaxed);
                life.tree.record(life.name).inspect(|record| record.pump.wake());
            });
        }
    }

    pub(crate) fn takes_messages(&self) -> bool {
        !self.is_retired.load(Ordering::Relaxed) && !self.has_failed()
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
