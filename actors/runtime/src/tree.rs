//! A running supervision tree and its threads.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io;
use std::rc::Rc;
use std::sync::Arc;
use std::thread::JoinHandle;

use actix::{Arbiter, ArbiterHandle, System};
use tokio::sync::{oneshot, watch};

use crate::fault::Fault;
use crate::host::Lines;
use crate::life::{ActorStatus, Record};
use crate::supervisor::Supervisor;

/// Where supervisors start their children. It lives on the supervisors' thread.
#[derive(Clone)]
pub(crate) struct Site {
    pub(crate) tree: TreeHandle,
    threads: Rc<RefCell<HashMap<&'static str, Arbiter>>>,
}

impl Site {
    pub(crate) fn thread(&self, name: &'static str) -> ArbiterHandle {
        self.threads.borrow_mut().entry(name).or_insert_with(Arbiter::new).handle()
    }
}

/// Watches and steers a running tree from any thread.
#[derive(Clone)]
pub struct TreeHandle {
    records: Arc<[Arc<Record>]>,
    /// Set once the tree is ending, to how it ends.
    end: watch::Sender<Option<Result<(), Fault>>>,
}

impl TreeHandle {
    /// Asks the tree to stop, children in reverse order of start.
    pub fn stop(&self) {
        self.end.send_modify(|end| {
            end.get_or_insert(Ok(()));
        });
    }

    /// Every supervised actor, in order of start.
    pub fn actors(&self) -> Vec<ActorStatus> {
        self.records.iter().map(|record| record.status.lock().clone()).collect()
    }

    /// Makes the named actor panic between two messages, to exercise recovery. False if there is none.
    pub fn inject_panic(&self, name: &str) -> bool {
        let record = self.records.iter().find(|record| record.status.lock().name == name);
        record.inspect(|record| record.inject_panic()).is_some()
    }

    /// Waits until the tree begins to stop, and gives the fault if one is the reason.
    pub async fn ending(&self) -> Result<(), Fault> {
        let mut changes = self.end.subscribe();
        let end = changes.wait_for(Option::is_some).await;
        end.ok().and_then(|end| end.clone()).unwrap_or(Ok(()))
    }

    pub(crate) fn is_ending(&self) -> bool {
        self.end.borrow().is_some()
    }

    pub(crate) fn halt(&self, fault: Fault) {
        self.end.send_modify(|end| {
            if !matches!(end, Some(Err(_))) {
                *end = Some(Err(fault));
            }
        });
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
        let handle = TreeHandle { records: root.records().into(), end: watch::Sender::new(None) };
        let tree = handle.clone();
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
    system.block_on(async {
        let (stop_sender, stop) = oneshot::channel();
        let tree = site.tree.clone();
        actix::spawn(async move {
            let _ = tree.ending().await;
            drop(stop_sender);
        });
        if let Some(fault) = root.run(&site, Lines { ready: oneshot::channel().0, stop }).await {
            site.tree.halt(fault);
        }
    });
    for (_, arbiter) in site.threads.take() {
        arbiter.stop();
        let _ = arbiter.join();
    }
}
