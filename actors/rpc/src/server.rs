//! What all connections of one run of the actor share.

use std::pin::pin;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::TryFutureExt;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use troupe_messages::chain::PublicKey;
use troupe_messages::peer::NodeInfo;
use troupe_messages::roles::Roles;
use troupe_messages::store::StoreReader;
use troupe_runtime::{Life, NO_DEADLINE, TreeHandle};

use crate::Settings;
use crate::budget::Budget;
use crate::commits::Commits;
use crate::error::{Error, Outcome};
use crate::json::Json;
use crate::latest::Latest;
use crate::ready::Readiness;
use crate::routes::genesis::KnownLayout;
use crate::websocket::Subscribers;

/// How long a route waits for another actor, or for a worker.
pub(crate) const DEADLINE: Duration = Duration::from_secs(10);

pub(crate) struct Server {
    pub(crate) settings: Settings,
    pub(crate) roles: Roles,
    pub(crate) store: StoreReader,
    pub(crate) budget: Budget,
    /// Apart, so that clients who leave answers unread cannot cancel others' subscriptions.
    pub(crate) event_budget: Budget,
    pub(crate) commits: Commits,
    pub(crate) is_syncing: Latest<bool>,
    pub(crate) node_info: Latest<NodeInfo>,
    pub(crate) validator_key: Latest<PublicKey>,
    pub(crate) readiness: Readiness,
    pub(crate) life: Life,
    pub(crate) tree: TreeHandle,
    pub(crate) subscribers: Subscribers,
    /// For answers the size of a header. They never queue behind bulky ones.
    pub(crate) light: Workers,
    /// For answers the size of a block.
    pub(crate) bulky: Workers,
    /// For reading the genesis file, which may be larger than any block.
    pub(crate) genesis: Workers,
    pub(crate) genesis_layout: KnownLayout,
}

impl Server {
    pub(crate) fn new(settings: Settings, roles: Roles, store: StoreReader, life: Life) -> Self {
        let tree = life.tree().clone();
        Self {
            settings,
            roles,
            store,
            budget: Budget::default(),
            event_budget: Budget::default(),
            commits: Commits::default(),
            is_syncing: Latest::new(),
            node_info: Latest::new(),
            validator_key: Latest::new(),
            readiness: Readiness::new(tree.clone()),
            life,
            tree,
            subscribers: Subscribers::default(),
            light: Workers::new(4),
            bulky: Workers::new(2),
            genesis: Workers::new(1),
            genesis_layout: KnownLayout::default(),
        }
    }

    /// Counts `requests` as handled, and the time for which `answering` holds the thread as busy.
    pub(crate) async fn count<F: Future>(&self, mut requests: usize, answering: F) -> F::Output {
        let mut answering = pin!(answering);
        std::future::poll_fn(|cx| {
            let since = Instant::now();
            let progress = answering.as_mut().poll(cx);
            self.life.count_work(std::mem::take(&mut requests) as u64, since.elapsed());
            progress
        })
        .await
    }

    /// Keeps up with the other actors for ever.
    pub(crate) async fn follow_node(self: Rc<Self>) {
        let Roles { event_bus, block_pool, router, signer, .. } = &self.roles;
        tokio::join!(
            self.commits.follow(event_bus),
            self.is_syncing.follow(|| block_pool.is_syncing(NO_DEADLINE)),
            self.node_info.follow(|| router.overview().map_ok(|overview| overview.node_info)),
            // Clients cannot parse a status with no key, so an absent remote signer shows as zeros.
            self.validator_key.follow(|| signer
                .identify()
                .map_ok(|identity| identity.pub_key.unwrap_or(PublicKey::Ed25519([0; 32])))),
        );
    }
}

/// A few threads for reading the disk and for long rendering, which would hold up every connection.
pub(crate) struct Workers(Arc<Semaphore>);

impl Workers {
    pub(crate) fn new(count: usize) -> Self {
        Self(Arc::new(Semaphore::new(count)))
    }

    async fn turn(&self) -> Result<OwnedSemaphorePermit, Error> {
        let turn = tokio::time::timeout(DEADLINE, Arc::clone(&self.0).acquire_owned()).await;
        let busy = || Error::Internal(format!("no reader was free within {DEADLINE:?}; ask again"));
        turn.ok().and_then(Result::ok).ok_or_else(busy)
    }

    /// Runs `work` on another thread.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        Ok(elsewhere(self.turn().await?, work).await)
    }

    /// Lends `out` to `write` on another thread.
    pub(crate) async fn write(
        &self,
        out: &mut Json,
        write: impl FnOnce(&mut Json) -> Outcome + Send + 'static,
    ) -> Outcome {
        let (turn, mut lent) = (self.turn().await?, std::mem::take(out));
        let outcome;
        (outcome, *out) = elsewhere(turn, move || (write(&mut lent), lent)).await;
        outcome
    }
}

async fn elsewhere<T: Send + 'static>(
    turn: OwnedSemaphorePermit,
    work: impl FnOnce() -> T + Send + 'static,
) -> T {
    let work = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        work()
    });
    // Earlier answers of the batch are lost with a failed worker, so the connection must end too.
    work.await.unwrap_or_else(|error| std::panic::resume_unwind(Box::new(error)))
}
