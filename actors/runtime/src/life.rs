//! One run of one actor, and the record that spans its runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::task::AtomicWaker;
use parking_lot::Mutex;
use tokio::sync::{OwnedRwLockReadGuard, OwnedRwLockWriteGuard, watch};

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
    /// What the present run has to tell the operator: see [`Life::set_notice`].
    pub notice: Option<String>,
    /// What goes through its mailbox, and what it has told [`Life::count_work`].
    pub load: Load,
}

/// What is known about an actor across its runs.
pub(crate) struct Record {
    pub(crate) name: &'static str,
    pub(crate) status: Mutex<ActorStatus>,
    pub(crate) must_panic: AtomicBool,
    pub(crate) restarts_in_order: AtomicBool,
    /// Held from an orderly end to the next start, so that no uninterrupted work begins while the
    /// supervisors stop the actors that restart with this one.
    pub(crate) interruption: Mutex<Option<OwnedRwLockReadGuard<()>>>,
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
            notice: None,
            load,
        };
        Arc::new(Self {
            name,
            status: Mutex::new(status),
            must_panic: AtomicBool::default(),
            restarts_in_order: AtomicBool::default(),
            interruption: Mutex::default(),
            pump: AtomicWaker::default(),
            life: Mutex::default(),
            load: Box::new(move || mailbox.load()),
        })
    }

    pub(crate) fn status(&self) -> ActorStatus {
        let (mail, status) = ((self.load)(), self.status.lock().clone());
        let load =
            Load { handled: mail.handled + status.load.handled, busy: mail.busy + status.load.busy, ..mail };
        ActorStatus { load, ..status }
    }

    pub(crate) fn note_start(&self) {
        let mut status = self.status.lock();
        status.state = ActorState::Running;
        status.starts += 1;
    }

    pub(crate) fn inject_panic(&self) {
        self.must_panic.store(true, Ordering::Release);
        self.pump.wake();
    }

    pub(crate) fn restart(&self) {
        let Some(life) = &*self.life.lock() else { return };
        let fault = Fault::Unavailable("a restart was asked for".into());
        if self.restarts_in_order.load(Ordering::Relaxed) {
            life.fail_in_order(fault);
        } else {
            life.fail(fault);
        }
    }
}

/// While this exists, an orderly stop or restart waits. See [`Life::uninterrupted`].
#[must_use = "the work is protected only while this is held"]
pub struct Uninterrupted {
    _exclusive: OwnedRwLockWriteGuard<()>,
}

#[derive(Clone, Default)]
struct End {
    fault: Option<Fault>,
    /// A fault that takes effect once no uninterrupted work is under way.
    deferred: Option<Fault>,
}

/// An actor's line to its supervisor, given to its factory at each start.
#[derive(Clone)]
pub struct Life {
    pub(crate) name: &'static str,
    pub(crate) tree: TreeHandle,
    end: watch::Sender<End>,
    is_retired: Arc<AtomicBool>,
}

impl Life {
    pub(crate) fn new(name: &'static str, tree: TreeHandle) -> Self {
        Self { name, tree, end: watch::Sender::default(), is_retired: Arc::default() }
    }

    /// The tree that the actor is in.
    pub fn tree(&self) -> &TreeHandle {
        &self.tree
    }

    /// Ends this run of the actor: it is given no further message. The first fault counts, but a
    /// [`Fault::Halt`] stops the tree whenever it comes.
    pub fn fail(&self, fault: Fault) {
        self.end.send_modify(|end| {
            end.fault.get_or_insert_with(|| fault.clone());
        });
        if matches!(fault, Fault::Halt(_)) {
            self.tree.halt(fault.within(self.name));
        }
    }

    /// Like [`Life::fail`], once the tree has no [uninterrupted](Life::uninterrupted) work under way.
    /// Until then the actor must answer or drop every request, since that work may be waiting for it.
    /// A [`Fault::Halt`] does not wait.
    pub fn fail_in_order(&self, fault: Fault) {
        if matches!(fault, Fault::Halt(_)) {
            return self.fail(fault);
        }
        self.end.send_if_modified(|end| end.deferred.is_none() && end.deferred.replace(fault).is_none());
    }

    /// Begins work that must not be left half done, such as a block between `FinalizeBlock` and `Commit`.
    ///
    /// A stop of the tree and [`Life::fail_in_order`] wait until the result is dropped, and this waits
    /// for any of them that came first. A crash or a halt does not wait. One actor holds it at a time.
    pub async fn uninterrupted(&self) -> Uninterrupted {
        Uninterrupted { _exclusive: Arc::clone(&self.tree.interruptions).write_owned().await }
    }

    /// Sets or clears a sentence for the operator, such as what the actor waits for. It lasts at most
    /// as long as this run.
    pub fn set_notice(&self, notice: Option<String>) {
        if let Some(record) = self.tree.record(self.name) {
            record.status.lock().notice = notice;
        }
    }

    /// Adds work that did not come by mail, such as clients' requests, to the actor's [`Load`].
    pub fn count_work(&self, items: u64, took: Duration) {
        if let Some(record) = self.tree.record(self.name) {
            let load = &mut record.status.lock().load;
            load.handled += items;
            load.busy += took;
        }
    }

    /// Whether [`Life::fail`] was called.
    pub fn has_failed(&self) -> bool {
        self.end.borrow().fault.is_some()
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

    pub(crate) async fn failed(&self, record: &Record) -> Fault {
        // This value holds the sender, so the channel cannot close.
        let mut changes = self.end.subscribe();
        loop {
            let end = changes.borrow_and_update().clone();
            match end {
                End { fault: Some(fault), .. } => return fault,
                End { deferred: None, .. } => drop(changes.changed().await),
                End { deferred: Some(fault), .. } => tokio::select! {
                    biased;
                    _ = changes.changed() => {}
                    interruption = Arc::clone(&self.tree.interruptions).read_owned() => {
                        *record.interruption.lock() = Some(interruption);
                        self.fail(fault);
                    }
                },
            }
        }
    }
}
