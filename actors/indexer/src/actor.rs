//! The indexer actor: it keeps the index up to date with the store, and runs queries on worker threads.

use std::convert::Infallible;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use actix::{Actor, Context, Handler};
use tokio::sync::{Notify, Semaphore, watch};
use tokio::time::{Instant, sleep, timeout};
use troupe_messages::chain::Height;
use troupe_messages::event_bus::{EventBus, Interest};
use troupe_messages::indexer::{IndexError, IndexerMessage};
use troupe_messages::roles::Roles;
use troupe_messages::store::StoreReader;
use troupe_runtime::{Fault, Life, Reply, blocking, spawn};

use crate::Backend;
use crate::kv::{Kv, Sweep};
use crate::sink::Sink;
use crate::source::{Batches, Feed, executed_range};

/// Blocks are collected for this long and written together, unless a query is waiting for them.
const GATHER: Duration = Duration::from_millis(250);
const CATCH_UP_WITHIN: Duration = Duration::from_secs(10);
const TURN_WITHIN: Duration = Duration::from_secs(10);
const RECONNECT_PAUSE: Duration = Duration::from_secs(1);
const REOPEN_PAUSE: Duration = Duration::from_millis(50);
const FAILURES_PER_WARNING: u64 = 60;
const SEARCHES_AT_ONCE: usize = 2;
const LOOKUPS_AT_ONCE: usize = 4;
const MAX_OPEN_QUESTIONS: usize = 4096;

struct Progress {
    life: Life,
    store: StoreReader,
    bus: EventBus,
    indexed: watch::Sender<Height>,
    is_awaited: Notify,
}

/// Fills the role of [`troupe_messages::indexer::Indexer`].
pub struct IndexerActor {
    life: Life,
    backend: Backend,
    kv: Option<Arc<Kv>>,
    progress: Rc<Progress>,
    searches: Arc<Semaphore>,
    lookups: Arc<Semaphore>,
    open_questions: usize,
}

/// Opens the index, retrying while it is locked: a worker from before a restart may still hold the file.
async fn open(path: &Path, executed: Height) -> Result<Kv, Fault> {
    loop {
        match Kv::open(path, executed) {
            Err(Fault::Unavailable(_)) => sleep(REOPEN_PAUSE).await,
            outcome => return outcome,
        }
    }
}

impl IndexerActor {
    /// Opens a `kv` index. PostgreSQL is dialled later, so that the node can start without it.
    pub async fn start(life: Life, backend: Backend, roles: Roles) -> Result<Self, Fault> {
        let store = roles.store.reader().await?;
        let executed = executed_range(&store).map_or(0, |(_, last)| last);
        let kv =
            if let Backend::Kv(path) = &backend { Some(Arc::new(open(path, executed).await?)) } else { None };
        let (indexed, is_awaited) = Default::default();
        Ok(Self {
            life: life.clone(),
            backend,
            kv,
            progress: Rc::new(Progress { life, store, bus: roles.event_bus, indexed, is_awaited }),
            searches: Arc::new(Semaphore::new(SEARCHES_AT_ONCE)),
            lookups: Arc::new(Semaphore::new(LOOKUPS_AT_ONCE)),
            open_questions: 0,
        })
    }

    fn answer<T: Send + 'static>(
        &mut self,
        ctx: &mut Context<Self>,
        workers: Arc<Semaphore>,
        reply: Reply<Result<T, IndexError>>,
        work: impl FnOnce(&Kv, &dyn Fn() -> bool) -> Result<T, IndexError> + Send + 'static,
    ) {
        let Some(kv) = self.kv.clone() else { return reply.send(Err(IndexError::Unsupported)) };
        let busy = || IndexError::Failed("the index is busy with other searches; ask again".into());
        if self.open_questions >= MAX_OPEN_QUESTIONS {
            return reply.send(Err(busy()));
        }
        self.open_questions += 1;
        let progress = Rc::clone(&self.progress);
        let answering = async move {
            if let Err(behind) = progress.caught_up().await {
                return reply.send(Err(behind));
            }
            let Ok(Ok(turn)) = timeout(TURN_WITHIN, workers.acquire_owned()).await else {
                return reply.send(Err(busy()));
            };
            kv.hide_below(progress.base());
            let _a_panic_drops_the_reply = blocking(move || {
                let answer = work(&kv, &|| reply.is_abandoned());
                reply.send(answer);
                drop(turn);
            })
            .await;
        };
        spawn(ctx, answering, |(), actor, _| actor.open_questions -= 1);
    }
}

impl Progress {
    fn base(&self) -> Height {
        self.store.block_range().map_or(0, |(base, _)| base)
    }

    async fn prune(&self, kv: Arc<Kv>) -> Result<Infallible, Fault> {
        let mut changes = self.indexed.subscribe();
        loop {
            let _the_sender_is_this_one = changes.changed().await;
            let base = self.base();
            let mut rest = kv.is_sweep_due(base)?.then_some(Sweep::START);
            while let Some(sweep) = rest {
                let kv = Arc::clone(&kv);
                rest = blocking(move || kv.sweep(sweep, base)).await??;
            }
        }
    }

    /// Waits until the index has every block that is executed now.
    async fn caught_up(&self) -> Result<(), IndexError> {
        let executed = executed_range(&self.store).map_or(0, |(_, last)| last);
        let mut changes = self.indexed.subscribe();
        if *changes.borrow() < executed {
            self.is_awaited.notify_one();
        }
        match timeout(CATCH_UP_WITHIN, changes.wait_for(|indexed| *indexed >= executed)).await {
            Ok(_) => Ok(()),
            Err(_) => Err(IndexError::Behind { indexed: *self.indexed.borrow(), executed }),
        }
    }

    async fn follow(&self, mut sink: Sink) -> Result<Infallible, Fault> {
        let mut indexed = sink.tip().await?;
        self.indexed.send_replace(indexed);
        loop {
            // Subscribe before reading the store, so that no block is missed in between.
            let feed = Feed::new();
            self.bus.subscribe(Interest::Blocks, feed.0.clone()).await?;
            while !feed.0.is_closed() {
                while let Some((base, last)) = executed_range(&self.store).filter(|(_, last)| *last > indexed)
                {
                    if indexed > 0 && base > indexed + 1 && matches!(sink, Sink::Psql(_)) {
                        tracing::warn!(
                            from = indexed + 1,
                            to = base - 1,
                            "blocks were pruned before PostgreSQL had them"
                        );
                    }
                    indexed = indexed.max(base.saturating_sub(1));
                    let batches = Batches::new(&self.store, feed.drain(), indexed + 1..=last);
                    let mut since = Instant::now();
                    let note = |reached: Height| {
                        self.life.count_work(reached - indexed, since.elapsed());
                        since = Instant::now();
                        indexed = reached;
                        self.indexed.send_replace(reached);
                    };
                    sink.advance(batches, note).await?;
                    if indexed == last {
                        let _either_way = timeout(GATHER, self.is_awaited.notified()).await;
                    }
                }
                tokio::select! {
                    _ = feed.0.receive() => {}
                    () = feed.0.closed() => {}
                    () = self.is_awaited.notified() => {}
                }
            }
        }
    }

    /// Each new session asks the database where it has got to, so an outage leaves no gap.
    async fn follow_in_postgres(&self, postgres: &crate::Postgres) -> Result<Infallible, Fault> {
        let mut failures = 0;
        loop {
            let before = *self.indexed.borrow();
            let Err(fault) = async { self.follow(Sink::Psql(postgres.connect().await?)).await }.await;
            let Fault::Unavailable(error) = fault else { return Err(fault) };
            if *self.indexed.borrow() != before {
                failures = 0;
            }
            if failures % FAILURES_PER_WARNING == 0 {
                tracing::warn!(
                    error,
                    "cannot index, and will catch up: check PostgreSQL and tx_index.psql-conn"
                );
            }
            failures += 1;
            sleep(RECONNECT_PAUSE).await;
        }
    }
}

impl Actor for IndexerActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        let (progress, kv, backend) = (Rc::clone(&self.progress), self.kv.clone(), self.backend.clone());
        let following = async move {
            match (kv, backend) {
                (Some(kv), _) => tokio::select! {
                    failure = progress.follow(Sink::Kv(Arc::clone(&kv))) => failure,
                    failure = progress.prune(kv) => failure,
                },
                (None, Backend::Psql(postgres)) => progress.follow_in_postgres(&postgres).await,
                (None, _) => std::future::pending().await,
            }
        };
        spawn(ctx, following, |Err(fault), actor, _| actor.life.fail(fault));
    }
}

impl Handler<IndexerMessage> for IndexerActor {
    type Result = ();

    fn handle(&mut self, message: IndexerMessage, ctx: &mut Context<Self>) {
        match message {
            IndexerMessage::FindTx { hash, reply, .. } => {
                self.answer(ctx, Arc::clone(&self.lookups), reply, move |kv, _| kv.find_tx(hash));
            }
            IndexerMessage::Search { search, reply, .. } => {
                let work = move |kv: &Kv, is_abandoned: &dyn Fn() -> bool| kv.search(&search, is_abandoned);
                self.answer(ctx, Arc::clone(&self.searches), reply, work);
            }
            _ => {}
        }
    }
}
