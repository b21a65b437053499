//! What all connections of one run of the actor share.

use std::pin::pin;
use std::rc::Rc;
use std::time::Instant;

use futures_util::TryFutureExt;
use troupe_messages::chain::PublicKey;
use troupe_messages::peer::NodeInfo;
use troupe_messages::roles::Roles;
use troupe_messages::store::StoreReader;
use troupe_runtime::{Life, NO_DEADLINE, TreeHandle};

use crate::budget::Budget;
use crate::commits::Commits;
use crate::genesis::GenesisFile;
use crate::latest::Latest;
use crate::ready::Readiness;
use crate::settings::Settings;
use crate::subscribers::Subscribers;
use crate::workers::Workers;

pub(crate) struct Server {
    pub(crate) settings: Settings,
    pub(crate) roles: Roles,
    pub(crate) store: StoreReader,
    pub(crate) budget: Budget,
    /// Events have their own budget, so that a client's unread answers cannot cancel others' subscriptions.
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
    pub(crate) genesis: GenesisFile,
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
            genesis: GenesisFile::new(),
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
