//! Recipes for the things that a supervisor starts.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use actix::{Actor, Context, Handler};
use tokio::sync::oneshot;

use crate::fault::Fault;
use crate::host::{self, Lines};
use crate::life::{Life, Record};
use crate::mailbox::Mailbox;
use crate::message::Message;
use crate::supervisor::Supervisor;
use crate::tree::Site;

/// One start of a child.
pub(crate) struct Launching<'a> {
    site: &'a Site,
    thread: &'static str,
    records: &'a [Arc<Record>],
    pub(crate) lines: Lines,
    pub(crate) exit: oneshot::Sender<Option<Fault>>,
}

type Launch = dyn Fn(Launching<'_>) + Send + Sync;

/// How to start one actor or one subtree, as often as needed.
#[derive(Clone)]
pub struct Child {
    pub(crate) name: &'static str,
    pub(crate) holds_up_siblings: bool,
    pub(crate) records: Vec<Arc<Record>>,
    thread: &'static str,
    launch: Arc<Launch>,
}

/// A supervisor's ends of the lines to a started child.
pub(crate) struct Started {
    pub(crate) ready: Option<oneshot::Receiver<()>>,
    pub(crate) exit: oneshot::Receiver<Option<Fault>>,
    stop: oneshot::Sender<()>,
}

impl Started {
    /// Returns once the child is gone, so that two runs of one actor never overlap.
    pub(crate) async fn stop(self) {
        drop(self.stop);
        let _ = self.exit.await;
    }
}

impl Child {
    /// An actor that reads `mailbox`, built by `factory` at every start.
    ///
    /// The factory runs on the actor's thread. The actor counts as started once the factory and its
    /// `started` hook have returned.
    pub fn actor<A, M, F>(mailbox: &Mailbox<M>, factory: impl Fn(Life) -> F + Send + Sync + 'static) -> Self
    where
        A: Actor<Context = Context<A>> + Handler<M>,
        M: Message,
        F: Future<Output = Result<A, Fault>> + 'static,
    {
        let (record, mailbox, factory) = (Record::new(mailbox), mailbox.clone(), Arc::new(factory));
        Self::of(&record, move |Launching { site, thread, records, lines, exit }| {
            let life = Life::new(mailbox.name(), site.tree.clone());
            let (record, mailbox, factory) = (Arc::clone(&records[0]), mailbox.clone(), Arc::clone(&factory));
            site.run_on(thread, move || {
                actix::spawn(async move {
                    let build = async { factory(life.clone()).await };
                    let fault = host::run(life.clone(), record, mailbox, build, lines).await;
                    fault.iter().for_each(|fault| life.tree.note_fault(life.name, fault));
                    let _ = exit.send(fault);
                });
            });
        })
    }

    pub(crate) fn of(record: &Arc<Record>, launch: impl Fn(Launching<'_>) + Send + Sync + 'static) -> Self {
        let (name, records) = (record.name, vec![Arc::clone(record)]);
        Self { name, holds_up_siblings: true, records, thread: "main", launch: Arc::new(launch) }
    }

    pub(crate) fn launch(&self, launching: Launching<'_>) {
        (self.launch)(Launching { thread: self.thread, ..launching });
    }

    /// Runs the actor on the thread of this name, shared with every actor that names it. An actor that
    /// blocks needs a thread of its own. The default is `main`.
    pub fn on_thread(mut self, thread: &'static str) -> Self {
        self.thread = thread;
        self
    }

    /// Lets later siblings start without waiting for this child, which may wait long for the outside.
    pub fn in_background(mut self) -> Self {
        self.holds_up_siblings = false;
        self
    }

    /// Makes a requested restart of this actor, or of any in this subtree, wait for
    /// [uninterrupted](Life::uninterrupted) work. It is for actors whose restart would end that work.
    pub fn restarted_in_order(self) -> Self {
        self.records.iter().for_each(|record| record.restarts_in_order.store(true, Ordering::Relaxed));
        self
    }

    pub(crate) fn start(&self, site: &Site) -> Started {
        let (ready_sender, ready) = oneshot::channel();
        let (stop, stop_receiver) = oneshot::channel();
        let (exit_sender, exit) = oneshot::channel();
        let lines = Lines { ready: ready_sender, stop: stop_receiver };
        self.launch(Launching {
            site,
            thread: self.thread,
            records: &self.records,
            lines,
            exit: exit_sender,
        });
        Started { ready: Some(ready), exit, stop }
    }
}

impl From<Supervisor> for Child {
    fn from(supervisor: Supervisor) -> Self {
        let (name, records) = (supervisor.name, supervisor.records());
        let launch = move |Launching { site, lines, exit, .. }: Launching<'_>| {
            let (supervisor, site) = (supervisor.clone(), site.clone());
            actix::spawn(async move {
                let _ = exit.send(supervisor.run(&site, lines).await);
            });
        };
        Self { name, holds_up_siblings: true, records, thread: "main", launch: Arc::new(launch) }
    }
}

/// Keeps alive an actor that is never restarted, such as one connection. Dropping it stops the actor.
pub struct Temporary {
    _stop: oneshot::Sender<()>,
}

impl Life {
    /// Starts a short-lived actor on the current thread. Its panic or fault ends only itself.
    ///
    /// The returned future gives its fault, or `None` if it was stopped. Its mailbox closes with it.
    pub fn start_temporary<A, M, F>(
        &self,
        mailbox: &Mailbox<M>,
        build: F,
    ) -> (Temporary, impl Future<Output = Option<Fault>> + use<A, M, F>)
    where
        A: Actor<Context = Context<A>> + Handler<M>,
        M: Message,
        F: FnOnce(Life) -> A + 'static,
    {
        let (name, mailbox) = (mailbox.name(), mailbox.clone());
        let life = Life::new(name, self.tree.clone());
        let (stop_sender, stop) = oneshot::channel();
        let lines = Lines { ready: oneshot::channel().0, stop };
        let task = actix::spawn(async move {
            let build = async { Ok(build(life.clone())) };
            let fault = host::run(life.clone(), Record::new(&mailbox), mailbox.clone(), build, lines).await;
            mailbox.close();
            fault
        });
        (Temporary { _stop: stop_sender }, async { task.await.ok().flatten() })
    }
}
