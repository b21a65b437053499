//! Runs one actix actor: builds it, feeds it from its mailbox, and catches its panics.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use actix::{Actor, AsyncContext, Context, Handler};
use futures_util::FutureExt;
use tokio::sync::oneshot;

use crate::cause::Scope;
use crate::fault::Fault;
use crate::life::{ActorState, Life, Record};
use crate::mailbox::Mailbox;
use crate::message::Message;
use crate::pump::Pump;

/// A child's ends of the lines to its supervisor.
pub(crate) struct Lines {
    pub(crate) ready: oneshot::Sender<()>,
    /// Resolves when the supervisor drops its end.
    pub(crate) stop: oneshot::Receiver<()>,
}

/// Runs the actor to its end, which is `None` when it was told to stop. The actor is gone on return.
pub(crate) async fn run<A, M>(
    life: Life,
    record: Arc<Record>,
    mailbox: Mailbox<M>,
    build: impl Future<Output = Result<A, Fault>>,
    mut lines: Lines,
) -> Option<Fault>
where
    A: Actor<Context = Context<A>> + Handler<M>,
    M: Message,
{
    record.status.lock().state = ActorState::Starting;
    *record.life.lock() = Some(life.clone());
    *record.interruption.lock() = None;
    let fault = match guarded(&life, &record, &mut lines.stop, build).await {
        Ok(Ok(actor)) => {
            record.note_start();
            let mut ctx = Context::new();
            mailbox.set_attended(true);
            ctx.spawn(Pump::new(mailbox.clone(), life.clone(), Arc::clone(&record)));
            let (mut running, mut ready, own) = (Box::pin(ctx.into_future(actor)), Some(lines.ready), &life);
            // The first poll runs the actor's `started` hook, which is part of its start.
            let running = std::future::poll_fn(move |cx| {
                let progress = running.as_mut().poll(cx);
                ready
                    .take()
                    .filter(|_| progress.is_pending() && !own.has_failed())
                    .map(|ready| ready.send(()));
                progress
            });
            match guarded(&life, &record, &mut lines.stop, running).await {
                Ok(()) if life.has_failed() => Some(life.failed(&record).await),
                Ok(()) => Some(Fault::Crashed("it stopped by itself".into())),
                Err(end) => end,
            }
        }
        Ok(Err(fault)) => {
            life.fail(fault.clone());
            Some(fault)
        }
        Err(end) => end,
    };
    mailbox.set_attended(false);
    *record.life.lock() = None;
    let mut status = record.status.lock();
    status.state = ActorState::Stopped;
    status.notice = None;
    if fault.is_some() {
        status.last_fault.clone_from(&fault);
    }
    fault
}

/// Drives `work` until it ends, panics, fails or is told to stop, then drops it.
async fn guarded<F: Future>(
    life: &Life,
    record: &Record,
    stop: &mut oneshot::Receiver<()>,
    work: F,
) -> Result<F::Output, Option<Fault>> {
    // Owned outside the catch: actix runs the stop hooks on drop, and a panic there during unwinding
    // would abort the process.
    let mut work = Box::pin(work);
    let caught = AssertUnwindSafe(Scope::of(life.name).around(work.as_mut())).catch_unwind();
    let end = tokio::select! {
        biased;
        fault = life.failed(record) => Err(Some(fault)),
        _ = stop => Err(None),
        outcome = caught => outcome.map_err(|panic| Some(Fault::Crashed(panic_message(&*panic)))),
    };
    if let Err(panic) = catch_unwind(AssertUnwindSafe(|| Scope::of(life.name).enter(|| drop(work)))) {
        tracing::error!(actor = life.name, fault = %panic_message(&*panic), "an actor failed while stopping");
    }
    end
}

/// What a caught panic said.
pub fn panic_message(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    format!("panicked: {}", text.unwrap_or("no message"))
}
