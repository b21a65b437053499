//! A shell for actors that finish one message, awaits and all, before they take the next.

use actix::{Actor, ActorFutureExt, AsyncContext, Context, Handler};

use crate::cause::traced;
use crate::fault::Fault;
use crate::life::Life;
use crate::message::Message;

/// State with an `async` handler. [`SerialActor`] makes an actix actor of it.
pub trait Serial<M>: 'static {
    /// Handles one message. An error ends the actor.
    fn handle(&mut self, message: M) -> impl Future<Output = Result<(), Fault>>;
}

/// The actix actor around a [`Serial`].
pub struct SerialActor<S> {
    /// Lent to the handler's future while it runs.
    state: Option<Box<S>>,
    life: Life,
}

impl<S> SerialActor<S> {
    /// Wraps `state`, whose errors go to `life`.
    pub fn new(life: Life, state: S) -> Self {
        Self { state: Some(Box::new(state)), life }
    }
}

impl<S: 'static> Actor for SerialActor<S> {
    type Context = Context<Self>;
}

impl<S: Serial<M>, M: Message> Handler<M> for SerialActor<S> {
    type Result = ();

    fn handle(&mut self, message: M, ctx: &mut Context<Self>) {
        let Some(mut state) = self.state.take() else { return };
        let work = traced(async move { (state.handle(message).await, state) });
        ctx.wait(actix::fut::wrap_future::<_, Self>(work).map(|(outcome, state), actor, _| {
            actor.state = Some(state);
            if let Err(fault) = outcome {
                actor.life.fail(fault);
            }
        }));
    }
}
