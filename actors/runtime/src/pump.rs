//! Moves messages from a [`Mailbox`], through its middleware, to the actor's handler.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::{self, Poll, ready};

use actix::dev::MessageResponse;
use actix::{Actor, ActorContext, ActorFuture, AsyncContext, Context, Handler};
use futures_util::future::LocalBoxFuture;

use crate::cause::Scope;
use crate::life::{Life, Record};
use crate::mailbox::{Mailbox, Middleware};
use crate::message::Message;
use crate::recorder::{Fate, clock};

/// How many messages an actor handles before the others on its thread get a turn.
const MESSAGES_PER_TURN: u32 = 32;

/// Takes the place of actix's own mailbox.
pub(crate) struct Pump<M> {
    mailbox: Mailbox<M>,
    middleware: Arc<[Middleware<M>]>,
    life: Life,
    record: Arc<Record>,
    handled: u32,
    /// The message in hand, and when it was taken.
    current: Option<(Scope, u64)>,
    intercepted: Option<LocalBoxFuture<'static, Option<M>>>,
}

impl<M: Message> Pump<M> {
    pub(crate) fn new(mailbox: Mailbox<M>, life: Life, record: Arc<Record>) -> Self {
        Self {
            middleware: mailbox.middleware(),
            mailbox,
            life,
            record,
            // Its first turn is empty, so that the actor has started before it takes a message.
            handled: MESSAGES_PER_TURN,
            current: None,
            intercepted: None,
        }
    }

    /// Gives the next message that passed the middleware, or `None` for one that did not.
    fn poll_next(&mut self, cx: &mut task::Context<'_>) -> Poll<Option<(Scope, M)>> {
        if self.intercepted.is_none() {
            let mut scope = Scope::of(self.life.name);
            let message = ready!(scope.enter(|| self.mailbox.poll_receive(cx)));
            self.current = Some((scope, clock()));
            if self.middleware.is_empty() {
                return Poll::Ready(Some((scope, message)));
            }
            let layers = Arc::clone(&self.middleware);
            self.intercepted = Some(Box::pin(scope.around(async move {
                let mut message = message;
                for layer in layers.iter() {
                    message = layer(message).await?;
                }
                Some(message)
            })));
        }
        let passed =
            ready!(self.intercepted.as_mut().map_or(Poll::Ready(None), |layers| layers.as_mut().poll(cx)));
        self.intercepted = None;
        let scope = self.current.map(|(scope, _)| scope);
        if let (Some(scope), None) = (scope, &passed) {
            scope.amend(|note| note.fate = Fate::Dropped);
        }
        Poll::Ready(scope.zip(passed))
    }
}

impl<A, M> ActorFuture<A> for Pump<M>
where
    A: Actor<Context = Context<A>> + Handler<M>,
    M: Message,
{
    type Output = ();

    fn poll(
        mut self: Pin<&mut Self>,
        actor: &mut A,
        ctx: &mut Context<A>,
        cx: &mut task::Context<'_>,
    ) -> Poll<()> {
        self.record.pump.register(cx.waker());
        if self.record.must_panic.swap(false, Ordering::AcqRel) {
            panic!("a panic was injected");
        }
        // A handler that makes the context wait is not done until this is polled again.
        while !ctx.waiting() {
            if self.intercepted.is_none()
                && let Some((scope, since)) = self.current.take()
            {
                scope.finish();
                self.mailbox.add_busy_time(clock().saturating_sub(since));
            }
            if !ctx.state().alive() || !self.life.takes_messages() {
                break;
            }
            if self.handled == MESSAGES_PER_TURN {
                self.handled = 0;
                cx.waker().wake_by_ref();
                break;
            }
            if let Some((mut scope, message)) = ready!(self.poll_next(cx)) {
                scope.enter(|| actor.handle(message, ctx).handle(ctx, None));
            }
            self.handled += 1;
        }
        Poll::Pending
    }
}
