//! The actor that follows the node's events and answers scrapes.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use actix::{Actor, Context, Handler};
use tokio::net::TcpListener;
use tokio::time::sleep;
use troupe_messages::chain::{Address, Height, State};
use troupe_messages::event_bus::Event;
use troupe_runtime::{Fault, Idle, Life, spawn};

use crate::Exporter;
use crate::blocks::Previous;
use crate::exporter::Feed;
use crate::http;
use crate::scrape::Sources;

const RESUBSCRIBE_PAUSE: Duration = Duration::from_millis(100);
const IDENTIFY_PAUSE: Duration = Duration::from_secs(1);

/// Serves `/metrics`. It reads the store, so it wants a thread of its own.
pub struct MetricsActor {
    life: Life,
    sources: Rc<Sources>,
    listener: Option<TcpListener>,
}

impl MetricsActor {
    /// Builds the actor, for the factory of a child on a `Mailbox<Idle>`. It waits only for the store.
    /// `is_state_syncing` is served as `statesync_syncing`.
    pub async fn start(
        life: Life,
        exporter: Exporter,
        is_state_syncing: Arc<AtomicBool>,
    ) -> Result<Self, Fault> {
        let Exporter(shared) = exporter;
        let store = shared.roles.store.reader().await?;
        let listener = shared.listener.try_clone().and_then(|listener| {
            listener.set_nonblocking(true)?;
            TcpListener::from_std(listener)
        });
        let listener = listener.map_err(|error| Fault::Crashed(format!("cannot listen: {error}")))?;
        let sources = Rc::new(Sources { shared, tree: life.tree().clone(), store, is_state_syncing });
        Ok(Self { life, sources, listener: Some(listener) })
    }
}

impl Actor for MetricsActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        let ended = |(), actor: &mut Self, _: &mut Context<Self>| {
            actor.life.fail(Fault::Crashed("it stopped serving".into()));
        };
        spawn(ctx, follow(Rc::clone(&self.sources)), ended);
        if let Some(listener) = self.listener.take() {
            spawn(ctx, http::accept_all(Rc::clone(&self.sources), listener), ended);
        }
    }
}

impl Handler<Idle> for MetricsActor {
    type Result = ();

    fn handle(&mut self, message: Idle, _: &mut Context<Self>) {
        match message {}
    }
}

/// Keeps subscribed for ever.
async fn follow(sources: Rc<Sources>) {
    let shared = &sources.shared;
    let identify = || async { Some(shared.roles.signer.identify().await.ok()?.pub_key?.address()) };
    let own = Cell::new(tokio::time::timeout(IDENTIFY_PAUSE, identify()).await.ok().flatten());
    // A remote signer may connect at any time.
    let learn_key = async {
        while own.get().is_none() {
            sleep(IDENTIFY_PAUSE).await;
            own.set(identify().await);
        }
    };
    let subscribe = async {
        loop {
            let mut feed = shared.first_feed.lock().take().unwrap_or_else(|| Feed::open(&shared.roles));
            if feed.confirmed.as_mut().await.is_ok() {
                read(&sources, &feed, &own).await;
            }
            sleep(RESUBSCRIBE_PAUSE).await;
        }
    };
    tokio::join!(learn_key, subscribe);
}

/// Counts events until the bus ends the subscription.
async fn read(sources: &Sources, feed: &Feed, own: &Cell<Option<Address>>) {
    let (shared, mut state, mut position) = (&sources.shared, None, None);
    loop {
        let event = tokio::select! {
            biased;
            event = feed.events.receive() => event,
            () = feed.events.closed() => return,
        };
        match event {
            Event::Block(applied) => {
                let previous = previous(sources, state.as_deref(), applied.block.height() - 1);
                shared.blocks.note(&applied, previous.as_ref(), own.get());
                state = Some(Arc::clone(&applied.state));
            }
            Event::Round(height, round, step, _) => {
                position = Some(shared.rounds.moved(position, height, round, step));
            }
            Event::Vote(vote) => {
                let state = state.clone().or_else(|| sources.store.state());
                if let Some((at, state)) = position.as_ref().zip(state) {
                    shared.rounds.count(at, &vote, &state.validators);
                }
            }
            _ => {}
        }
        // A long backlog must not hold up a scrape.
        tokio::task::coop::consume_budget().await;
    }
}

/// The block at `height`, from the state after it if that is at hand.
fn previous(sources: &Sources, state: Option<&State>, height: Height) -> Option<Previous> {
    match state.filter(|state| state.last_height == height) {
        Some(state) => Some((state.last_validators.clone()?, state.last_block_time)),
        None => {
            let time = sources.store.meta(height).ok()??.header.time;
            Some((sources.store.validators(height).ok()??, time))
        }
    }
}
