//! Actors that fill no role, but add something of their own to the node.

use std::sync::Arc;
use std::time::Duration;

use actix::{Actor, Context, Handler};
use serde_json::Value;
use troupe_messages::event_bus::{Event, EventBus, Interest};
use troupe_messages::peer::{Channel, PeerEvent, Route};
use troupe_rpc::AddedRoute;
use troupe_runtime::{Capacity, Child, Fault, Idle, Mailbox, Message, spawn};

use crate::registry;
use crate::setup::{Parts, Setup};

const MAILBOX: Capacity = Capacity::new(4096, 64 << 20);
const RESUBSCRIBE_PAUSE: Duration = Duration::from_millis(100);

type Hook<M> = dyn Fn(&Mailbox<M>, &mut Additions) + Send + Sync;
type RouteMaker<M> = fn(&Mailbox<M>, Vec<Channel>) -> Route;
type ChildMaker = dyn Fn(&Arc<Parts>) -> Child;

/// What the extensions of one node add to it.
#[derive(Default)]
pub(crate) struct Additions {
    pub(crate) names: Vec<&'static str>,
    pub(crate) routes: Vec<Route>,
    pub(crate) rpc_routes: Vec<AddedRoute>,
    pub(crate) children: Vec<Box<ChildMaker>>,
}

/// An actor for [`NodeBuilder::add`](crate::NodeBuilder::add). It has a thread of its own and a mailbox of
/// 4,096 messages and 64 MiB a lane, starts once the store has, and is restarted alone.
pub struct Extension<M> {
    name: &'static str,
    channels: Vec<Channel>,
    hooks: Vec<Box<Hook<M>>>,
    route: Option<RouteMaker<M>>,
}

impl<M: Message> Extension<M> {
    /// An actor that goes by `name` in traces and in `troupe actors`.
    pub fn new<A, F>(name: &'static str, factory: impl Fn(Setup) -> F + Send + Sync + 'static) -> Self
    where
        A: Actor<Context = Context<A>> + Handler<M>,
        F: Future<Output = Result<A, Fault>> + 'static,
    {
        let factory = Arc::new(factory);
        Self { name, channels: Vec::new(), hooks: Vec::new(), route: None }.hook(move |mailbox, additions| {
            let (mailbox, factory) = (mailbox.clone(), Arc::clone(&factory));
            additions.children.push(Box::new(move |parts| {
                registry::child(&mailbox, parts, &Arc::default(), &factory).on_thread(name)
            }));
        })
    }

    fn hook(mut self, hook: impl Fn(&Mailbox<M>, &mut Additions) + Send + Sync + 'static) -> Self {
        self.hooks.push(Box::new(hook));
        self
    }

    /// Gives it a channel to the peers that have the same. Others, CometBFT among them, never see it.
    pub fn channel(mut self, channel: Channel) -> Self
    where
        M: From<PeerEvent>,
    {
        self.channels.push(channel);
        Self { route: Some(|mailbox, channels| Route::new(mailbox, channels)), ..self }
    }

    /// Sends it events. If it falls 4,096 behind, or the event bus restarts, it misses some.
    pub fn events(self, interest: Interest) -> Self
    where
        M: From<Event>,
    {
        self.hook(move |mailbox, additions| {
            let mailbox = mailbox.clone();
            additions.children.push(Box::new(move |parts| {
                let (bus, target) = (parts.roles.event_bus.clone(), mailbox.clone());
                let relay = move |_| {
                    std::future::ready(Ok(Relay { bus: bus.clone(), interest, target: target.clone() }))
                };
                Child::actor(&Mailbox::<Idle>::new("event-relay", MAILBOX), relay).on_thread(mailbox.name())
            }));
        })
    }

    /// Serves `/NAME` by GET, JSON-RPC and WebSocket. The handler is given the actor's mailbox and the
    /// parameters, and its error goes to the client. It runs beside the RPC, up to 16 calls at once, and is
    /// given 10 seconds. Its panic fails only that call.
    pub fn rpc_route<F>(
        self,
        name: &'static str,
        handler: impl Fn(Mailbox<M>, Value) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<Value, String>> + Send + 'static,
    {
        let handler = Arc::new(handler);
        self.hook(move |mailbox, additions| {
            let (mailbox, handler) = (mailbox.clone(), Arc::clone(&handler));
            additions.rpc_routes.push(AddedRoute::new(name, move |params| handler(mailbox.clone(), params)));
        })
    }

    pub(crate) fn install(&self, additions: &mut Additions) {
        let mailbox = Mailbox::new(self.name, MAILBOX);
        additions.names.push(self.name);
        additions.routes.extend(self.route.map(|route| route(&mailbox, self.channels.clone())));
        self.hooks.iter().for_each(|hook| hook(&mailbox, additions));
    }
}

/// Keeps an extension subscribed, since the event bus closes the mailboxes that it is given.
struct Relay<M> {
    bus: EventBus,
    interest: Interest,
    target: Mailbox<M>,
}

impl<M: Message + From<Event>> Actor for Relay<M> {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        let (bus, interest, target) = (self.bus.clone(), self.interest, self.target.clone());
        let relay = async move {
            loop {
                let events = Mailbox::new(target.name(), MAILBOX);
                if bus.subscribe(interest, events.clone()).await.is_err() {
                    events.close();
                }
                loop {
                    tokio::select! {
                        event = events.receive() => drop(target.deliver(event.into()).await),
                        () = events.closed() => break,
                    }
                }
                tokio::time::sleep(RESUBSCRIBE_PAUSE).await;
            }
        };
        spawn(ctx, relay, |(), _, _| {});
    }
}

impl<M: Message + From<Event>> Handler<Idle> for Relay<M> {
    type Result = ();

    fn handle(&mut self, message: Idle, _: &mut Context<Self>) {
        match message {}
    }
}
