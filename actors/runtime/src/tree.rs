//! A running supervision tree and its threads.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io;
use std::rc::Rc;
use std::sync::Arc;
use std::thread::JoinHandle;

use actix::{Arbiter, System};
use tokio::sync::{Notify, RwLock, oneshot, watch};

use crate::cause::{Label, Stamp};
use crate::environment::is_simulated;
use crate::fault::Fault;
use crate::host::Lines;
use crate::life::{ActorStatus, Record};
use crate::recorder::{Fate, Recorder};
use crate::supervisor::Supervisor;

/// Where supervisors start their children. It lives on the supervisors' thread.
#[derive(Clone)]
pub(crate) struct Site {
    pub(crate) tree: TreeHandle,
    threads: Rc<RefCell<HashMap<&'static str, Arbiter>>>,
}

impl Site {
    pub(crate) fn run_on(&self, name: &'static str, work: impl FnOnce() + Send + 'static) {
        if is_simulated() {
            return work();
        }
        let start = || {
            let (arbiter, recorder) =
                (Arbiter::with_tokio_rt(move || runtime(name)), self.tree.recorder.clone());
            arbiter.spawn_fn(move || {
                // Actix has named the thread already, and the standard library cannot rename one.
                let _only_on_linux = std::fs::write("/proc/thread-self/comm", name);
                recorder.into_iter().for_each(Recorder::attach);
            });
            arbiter
        };
        self.threads.borrow_mut().entry(name).or_insert_with(start).spawn_fn(work);
    }
}

/// The runtime of one thread. The threads that it starts for blocking work are named after it.
fn runtime(name: &str) -> tokio::runtime::Runtime {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    builder
        .enable_all()
        .thread_name(format!("{name}-pool"))
        .build()
        .expect("descriptors for a thread's runtime")
}

type Alarm = dyn Fn(&TreeHandle, &Fault) + Send + Sync;

/// Watches and steers a running tree from any thread.
#[derive(Clone)]
pub struct TreeHandle {
    records: Arc<[Arc<Record>]>,
    recorder: Option<Arc<Recorder>>,
    alarm: Arc<Alarm>,
    /// A question to the supervisors' thread, and its answer.
    pulse: Arc<(Notify, Notify)>,
    /// Set once the tree is ending, to how it ends.
    end: watch::Sender<Option<Result<(), Fault>>>,
    /// Uninterrupted work locks it for writing, and whatever would interrupt that work for reading.
    pub(crate) interruptions: Arc<RwLock<()>>,
    is_stopping_actors: watch::Sender<bool>,
}

impl TreeHandle {
    /// Asks the tree to stop, children in reverse order of start, once no
    /// [uninterrupted](crate::Life::uninterrupted) work is under way.
    pub fn stop(&self) {
        self.end.send_modify(|end| {
            end.get_or_insert(Ok(()));
        });
    }

    /// Every supervised actor, in order of start.
    pub fn actors(&self) -> Vec<ActorStatus> {
        self.records.iter().map(|record| record.status()).collect()
    }

    /// Returns once the supervisors' thread has had a turn, and so never if it is stuck or gone.
    pub async fn pulse(&self) {
        let answer = self.pulse.1.notified();
        self.pulse.0.notify_one();
        answer.await;
    }

    /// The flight recorder, if the tree has one.
    pub fn recorder(&self) -> Option<&Recorder> {
        self.recorder.as_deref()
    }

    pub(crate) fn record(&self, name: &str) -> Option<&Arc<Record>> {
        self.records.iter().find(|record| record.name == name)
    }

    /// Restarts the named actor, and whatever its supervisor restarts with it, at no cost to any budget.
    /// False if there is none.
    pub fn restart(&self, name: &str) -> bool {
        self.record(name).inspect(|record| record.restart()).is_some()
    }

    /// Makes the named actor panic between two messages, to exercise recovery. False if there is none.
    pub fn inject_panic(&self, name: &str) -> bool {
        self.record(name).inspect(|record| record.inject_panic()).is_some()
    }

    /// Waits until the tree begins to stop, and gives the fault if one is the reason.
    pub async fn ending(&self) -> Result<(), Fault> {
        let mut changes = self.end.subscribe();
        let end = changes.wait_for(Option::is_some).await;
        end.ok().and_then(|end| end.clone()).unwrap_or(Ok(()))
    }

    /// Waits until the tree is ending, and has no uninterrupted work left to wait for.
    pub async fn stopping_actors(&self) {
        let _ = self.is_stopping_actors.subscribe().wait_for(|is_stopping| *is_stopping).await;
    }

    pub(crate) fn is_stopping_actors(&self) -> bool {
        *self.is_stopping_actors.borrow()
    }

    pub(crate) fn halt(&self, fault: Fault) {
        let is_first = self.end.send_if_modified(|end| {
            let is_first = !matches!(end, Some(Err(_)));
            if is_first {
                *end = Some(Err(fault.clone()));
            }
            is_first
        });
        if is_first {
            self.is_stopping_actors.send_replace(true);
            (self.alarm)(self, &fault);
        }
    }

    pub(crate) fn note_fault(&self, actor: &'static str, fault: &Fault) {
        let kind = match fault {
            Fault::Crashed(_) => "Crashed",
            Fault::Unavailable(_) => "Unavailable",
            Fault::Halt(_) => "Halt",
        };
        Stamp { sender: actor, ..Stamp::next() }.record(actor, Fate::Restart, || Label::of_kind(kind));
        if matches!(fault, Fault::Crashed(_)) {
            (self.alarm)(self, &fault.clone().within(actor));
        }
    }
}

/// A supervision tree running on threads of its own. Dropping it stops it and waits for that.
pub struct Tree {
    handle: TreeHandle,
    thread: Option<JoinHandle<()>>,
}

impl Tree {
    /// Begins starting the children of `root`, and returns at once.
    pub fn start(root: Supervisor) -> io::Result<Self> {
        Self::start_recorded(root, None, |_, _| {})
    }

    /// Like [`Tree::start`], with a flight recorder. `alarm` is called, on the failing thread, at each
    /// crash and when the tree halts.
    pub fn start_recorded(
        root: Supervisor,
        recorder: Option<Recorder>,
        alarm: impl Fn(&TreeHandle, &Fault) + Send + Sync + 'static,
    ) -> io::Result<Self> {
        let handle = TreeHandle {
            records: root.records().into(),
            recorder: recorder.map(Arc::new),
            alarm: Arc::new(alarm),
            pulse: Arc::default(),
            end: watch::Sender::default(),
            interruptions: Arc::default(),
            is_stopping_actors: watch::Sender::default(),
        };
        let tree = handle.clone();
        if is_simulated() {
            actix::spawn(async move { run_root(&root, &Site { tree, threads: Rc::default() }).await });
            return Ok(Self { handle, thread: None });
        }
        let thread =
            std::thread::Builder::new().name("supervisors".into()).spawn(move || supervise(&root, tree))?;
        Ok(Self { handle, thread: Some(thread) })
    }

    /// A handle for watching and stopping the tree.
    pub fn handle(&self) -> &TreeHandle {
        &self.handle
    }

    /// Blocks until every actor is gone, and gives the fault that ended the tree, if one did.
    pub fn wait(mut self) -> Result<(), Fault> {
        self.join();
        self.handle.end.borrow().clone().unwrap_or(Ok(()))
    }

    fn join(&mut self) {
        if let Some(thread) = self.thread.take() {
            let _reported_by_the_thread = thread.join();
        }
    }
}

impl Drop for Tree {
    fn drop(&mut self) {
        self.handle.stop();
        self.join();
        // A run that was cancelled, and so never ended, has left a `Life` that refers back to its own record.
        self.handle.records.iter().for_each(|record| drop(record.life.lock().take()));
    }
}

fn supervise(root: &Supervisor, tree: TreeHandle) {
    struct HaltOnPanic(TreeHandle);
    impl Drop for HaltOnPanic {
        fn drop(&mut self) {
            if std::thread::panicking() {
                self.0.halt(Fault::Crashed("the supervisors' thread panicked".into()));
            }
        }
    }
    let _guard = HaltOnPanic(tree.clone());
    let site = Site { tree, threads: Rc::default() };
    let system = System::new();
    system.block_on(run_root(root, &site));
    for (_, arbiter) in site.threads.take() {
        arbiter.stop();
        let _ = arbiter.join();
    }
}

async fn run_root(root: &Supervisor, site: &Site) {
    let (stop_sender, stop) = oneshot::channel();
    let tree = site.tree.clone();
    actix::spawn(async move {
        let _ = tree.ending().await;
        let _interruption = tokio::select! {
            biased;
            () = tree.stopping_actors() => None,
            interruption = tree.interruptions.read() => Some(interruption),
        };
        tree.is_stopping_actors.send_replace(true);
        drop(stop_sender);
        // The lock is kept for good, so that no such work begins while the actors stop.
        std::future::pending::<()>().await;
    });
    let pulse = Arc::clone(&site.tree.pulse);
    actix::spawn(async move {
        loop {
            pulse.0.notified().await;
            pulse.1.notify_waiters();
        }
    });
    if let Some(fault) = root.run(site, Lines { ready: oneshot::channel().0, stop }).await {
        site.tree.halt(fault);
    }
}
