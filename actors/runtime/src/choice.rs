//! Several actors that can fill one role, of which one runs.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::oneshot;

use crate::child::{Child, Launching};
use crate::fault::Fault;
use crate::life::Record;

#[derive(Default)]
struct Selection {
    current: usize,
    /// Gets one start to prove itself.
    trial: Option<(usize, oneshot::Sender<Result<(), Fault>>)>,
}

/// Named implementations of one role, which can be exchanged while the tree runs.
#[derive(Clone)]
pub struct Choice {
    options: Arc<[(String, Child)]>,
    record: Arc<Record>,
    selection: Arc<Mutex<Selection>>,
}

impl Choice {
    /// Chooses among actors that read the same mailbox. `None` if none of them is named `first`.
    pub fn new(options: Vec<(String, Child)>, first: &str) -> Option<Self> {
        let current = options.iter().position(|(name, _)| name == first)?;
        let record = Arc::clone(options[current].1.records.first()?);
        Some(Self {
            options: options.into(),
            record,
            selection: Arc::new(Mutex::new(Selection { current, trial: None })),
        })
    }

    /// The implementation in use.
    pub fn current(&self) -> &str {
        &self.options[self.selection.lock().current].0
    }

    /// Every implementation.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.options.iter().map(|(name, _)| name.as_str())
    }

    /// The child that runs whichever implementation is chosen at each start.
    pub fn child(&self) -> Child {
        let choice = self.clone();
        Child::of(&self.record, move |mut launching: Launching<'_>| {
            let mut selection = choice.selection.lock();
            let Some((index, verdict)) = selection.trial.take() else {
                return choice.options[selection.current].1.launch(launching);
            };
            let ((ready, is_ready), (exit, has_exited)) = (oneshot::channel(), oneshot::channel());
            let tell_ready = std::mem::replace(&mut launching.lines.ready, ready);
            let tell_exit = std::mem::replace(&mut launching.exit, exit);
            choice.options[index].1.launch(launching);
            let selection = Arc::clone(&choice.selection);
            actix::spawn(async move {
                if is_ready.await.is_ok() {
                    {
                        // One that is ready after its deadline is already being stopped.
                        let mut selection = selection.lock();
                        if verdict.send(Ok(())).is_ok() {
                            selection.current = index;
                        }
                    }
                    let _ = tell_ready.send(());
                    let _ = tell_exit.send(has_exited.await.ok().flatten());
                    return;
                }
                let fault = has_exited.await.ok().flatten();
                let fault = fault.unwrap_or_else(|| Fault::Unavailable("it was stopped".into()));
                // Failed trials must not use up the budget, and so restart the neighbours.
                let _ = tell_exit.send(Some(Fault::Unavailable(fault.to_string())));
                let _ = verdict.send(Err(fault));
            });
        })
    }

    /// Restarts the role as `name`. If that has not started within `deadline`, the old one returns.
    pub async fn switch(&self, name: &str, deadline: Duration) -> Result<(), Fault> {
        let index = self.names().position(|known| known == name);
        let index = index.ok_or_else(|| Fault::Unavailable(format!("nothing is registered as {name:?}")))?;
        let (verdict, mut outcome) = oneshot::channel();
        self.selection.lock().trial = Some((index, verdict));
        self.record.restart();
        match tokio::time::timeout(deadline, &mut outcome).await {
            Ok(verdict) => verdict.unwrap_or_else(|_| Err(Fault::Unavailable("it was stopped".into()))),
            Err(_) => {
                outcome.close();
                if let Ok(just_in_time) = outcome.try_recv() {
                    return just_in_time;
                }
                self.selection.lock().trial = None;
                self.record.restart();
                Err(Fault::Unavailable(format!("it did not start within {deadline:?}")))
            }
        }
    }
}
