//! What the kits share: nodes in one process, and the words for a broken promise.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tempfile::TempDir;
use troupe_messages::chain::{Block, Evidence, Genesis, GenesisValidator, Height, PrivateKey, Timestamp};
use troupe_messages::event_bus::AppliedBlock;
use troupe_messages::executor::Source;
use troupe_messages::peer::{Peer, PeerId};
use troupe_messages::roles::Roles;
use troupe_messages::router::NodeAddress;
use troupe_messages::store::StoreReader;
use troupe_messages::testing::TestChain;

use super::CANDIDATE;
use super::application::TestApp;
use crate::config::Config;
use crate::{MemoryNetwork, Node, NodeBuilder, home};

const PATIENCE: Duration = Duration::from_secs(30);
const POLL: Duration = Duration::from_millis(5);
const SETTINGS: [(&str, &str); 5] = [
    ("rpc.laddr", "tcp://127.0.0.1:0"),
    ("p2p.allow_duplicate_ip", "true"),
    ("p2p.addr_book_strict", "false"),
    ("consensus.timeout_commit", "10ms"),
    ("mempool.max_tx_bytes", "1000"),
];

/// The error says how a promise was broken.
pub(super) type Verdict<T = ()> = Result<T, String>;

#[track_caller]
pub(super) fn run(
    role: &str,
    candidate: NodeBuilder,
    script: impl AsyncFnOnce(NodeBuilder) -> Verdict + Send,
) {
    let run_script = || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        runtime.map_err(untested)?.block_on(script(candidate))
    };
    // A thread of its own lets an asynchronous test call a kit too.
    match std::thread::scope(|scope| scope.spawn(run_script).join()) {
        Ok(Ok(())) => {}
        Ok(Err(how)) => panic!("the {role} {how}"),
        Err(panic) => std::panic::resume_unwind(panic),
    }
}

pub(super) fn untested(why: impl Display) -> String {
    format!("could not be tested: {why}")
}

#[derive(Clone, Copy)]
pub(super) struct Promise(pub(super) &'static str);

impl Promise {
    pub(super) fn broken(self, how: impl Display) -> String {
        format!("broke its promise that {}: {how}", self.0)
    }

    pub(super) fn holds(self, is_kept: bool) -> Verdict {
        if is_kept { Ok(()) } else { Err(format!("broke its promise that {}", self.0)) }
    }

    pub(super) async fn soon<T>(self, event: impl Future<Output = T>) -> Verdict<T> {
        let late = |_| self.broken(format!("nothing came of it within {PATIENCE:?}"));
        tokio::time::timeout(PATIENCE, event).await.map_err(late)
    }

    pub(super) async fn answer<T, E: Display>(self, call: impl Future<Output = Result<T, E>>) -> Verdict<T> {
        self.soon(call).await?.map_err(|error| self.broken(error))
    }

    /// The answer to `call` passes `test`.
    pub(super) async fn gives<T, E: Display>(
        self,
        call: impl Future<Output = Result<T, E>>,
        test: impl FnOnce(T) -> bool,
    ) -> Verdict {
        self.holds(test(self.answer(call).await?))
    }

    pub(super) async fn eventually<T>(self, mut attempt: impl AsyncFnMut() -> Option<T>) -> Verdict<T> {
        self.soon(async {
            loop {
                match attempt().await {
                    Some(found) => return found,
                    None => tokio::time::sleep(POLL).await,
                }
            }
        })
        .await
    }
}

/// A chain of two validators. Unless both are started, only a kit makes blocks.
pub(super) struct TestNetwork {
    network: MemoryNetwork,
    pub(super) keys: Vec<PrivateKey>,
    nodes: Cell<u16>,
    pub(super) has_peer_exchange: bool,
    pub(super) has_index: bool,
    pub(super) edit_genesis: fn(&mut Genesis),
}

pub(super) struct TestNode {
    pub(super) node: Node,
    pub(super) roles: Roles,
    pub(super) store: StoreReader,
    pub(super) address: NodeAddress,
    /// At the same height as the store for as long as every block comes through [`TestNode::commit`].
    pub(super) chain: TestChain,
    _home: TempDir,
}

impl TestNetwork {
    pub(super) fn new() -> Self {
        Self {
            network: MemoryNetwork::default(),
            keys: TestChain::new(2, 0).keys,
            nodes: Cell::new(0),
            has_peer_exchange: false,
            has_index: false,
            edit_genesis: |_| {},
        }
    }

    /// Starts a node that does not vote.
    pub(super) async fn start(&self, builder: NodeBuilder) -> Verdict<TestNode> {
        self.start_as(builder, None).await
    }

    pub(super) async fn start_as(&self, builder: NodeBuilder, key: Option<&PrivateKey>) -> Verdict<TestNode> {
        let home = TempDir::with_prefix("troupe-").map_err(untested)?;
        let mut flags = SETTINGS.map(|(key, value)| (key.to_owned(), value.to_owned())).to_vec();
        flags.push(("p2p.pex".to_owned(), self.has_peer_exchange.to_string()));
        flags.push(("tx_index.indexer".to_owned(), if self.has_index { "kv" } else { "null" }.to_owned()));
        let (config, _) = Config::load_with(home.path(), &BTreeMap::new(), &flags).map_err(untested)?;
        let members = self.keys.iter().map(|key| GenesisValidator::new(key.public_key(), 10, "")).collect();
        let mut genesis = Genesis::new("test", Timestamp::from_unix_nanos(0), members);
        (self.edit_genesis)(&mut genesis);
        home::write(&config.base.genesis_file, &genesis.to_json(), 0o644).map_err(untested)?;
        if let Some(key) = key {
            troupe_signer::write_blank_state(&config.base.priv_validator_state_file).map_err(untested)?;
            troupe_signer::write_key(&config.base.priv_validator_key_file, key).map_err(untested)?;
        }
        let id = PeerId::from(&config.ensure_node_key().map_err(untested)?.public_key());
        self.nodes.set(self.nodes.get() + 1);
        let (place, network) = (SocketAddr::from(([127, 0, 0, 1], self.nodes.get())), self.network.clone());
        let builder = builder.application(|_| Ok(TestApp)).transport(move |_| Ok(network.transport(place)));
        let node = Node::start(&builder, &config).map_err(untested)?;

        let starts = Promise("it starts");
        let all_run = async || {
            let actors = node.handle().actors();
            let fault = actors
                .iter()
                .find_map(|actor| Some(format!("{}: {}", actor.name, actor.last_fault.as_ref()?)));
            fault.map(Err).or(actors.iter().all(|actor| actor.starts > 0).then_some(Ok(())))
        };
        starts.eventually(all_run).await?.map_err(|fault| starts.broken(fault))?;
        let roles = node.roles().clone();
        let (store, state) = roles.store.reader_and_state().await.map_err(untested)?;
        let chain = TestChain { keys: self.keys.clone(), state, commit: None };
        Ok(TestNode { node, roles, store, address: NodeAddress::new(id, place), chain, _home: home })
    }
}

impl TestNode {
    pub(super) fn height(&self) -> Height {
        self.store.state().map_or(0, |state| state.last_height)
    }

    pub(super) async fn reach(&self, height: Height, promise: Promise) -> Verdict {
        promise.eventually(async || (self.height() >= height).then_some(())).await
    }

    /// Has the node execute and store one more block.
    pub(super) async fn commit(&mut self, evidence: Vec<Evidence>) -> Verdict {
        self.apply(self.chain.block(Vec::new(), evidence), Promise("it lets a valid block be applied")).await
    }

    pub(super) async fn apply(&mut self, block: Arc<Block>, promise: Promise) -> Verdict {
        let commit = self.chain.commit(&block, &TestChain::results(&block));
        let applied = self.roles.executor.apply(block, commit, None, Source::BlockSync);
        promise.gives(applied, |state| state.last_block_id == self.chain.state.last_block_id).await
    }

    /// Makes one more block, of which the node knows nothing.
    pub(super) fn unapplied_block(&mut self, txs: Vec<troupe_messages::chain::Tx>) -> Arc<AppliedBlock> {
        let block = self.chain.block(txs, Vec::new());
        let results = Arc::new(TestChain::results(&block));
        self.chain.commit(&block, &results);
        Arc::new(AppliedBlock::new(block, results, Arc::clone(&self.chain.state)))
    }

    pub(super) async fn dial(&self, other: &Self) -> Verdict {
        let dial = self.roles.peer_manager.dial(vec![other.address.to_string()], Default::default());
        dial.await.map_err(untested)?.map_err(untested)
    }

    /// Waits for this node's end of its connection to `other`.
    pub(super) async fn connection(&self, other: &Self, promise: Promise) -> Verdict<Peer> {
        let is_other = |peer: &Peer| peer.id() == other.address.id && !peer.is_closed();
        promise.eventually(async || self.roles.router.peers().await.ok()?.into_iter().find(is_other)).await
    }

    /// Dials `other`, and gives this node's end of the connection and then the other's.
    pub(super) async fn connect(&self, other: &Self) -> Verdict<(Peer, Peer)> {
        let connects = Promise("it lets two nodes connect");
        self.dial(other).await?;
        Ok((self.connection(other, connects).await?, other.connection(self, connects).await?))
    }

    /// Swaps the candidate for itself. It may decline, but either way it must lose nothing.
    pub(super) async fn swap(&self, role: &str) -> Verdict {
        let promise = Promise("it answers HandOver or drops the reply, and starts from what it left");
        match promise.soon(self.node.swap(role, CANDIDATE)).await? {
            Err(error) if !error.to_string().ends_with("stopped before it answered") => {
                Err(promise.broken(error))
            }
            _ => Ok(()),
        }
    }

    pub(super) async fn restart(&self, role: &str) -> Verdict {
        restart(&self.node, role).await
    }

    /// The old reader is dropped first, since it may hold a lock on the store's files.
    pub(super) async fn restart_store(self) -> Verdict<Self> {
        drop(self.store);
        restart(&self.node, "store").await?;
        let store = Promise("Reader is answered after a restart").answer(self.roles.store.reader()).await?;
        Ok(Self { store, ..self })
    }
}

async fn restart(node: &Node, role: &str) -> Verdict {
    let starts = || node.handle().actors().iter().find(|actor| actor.name == role).map(|actor| actor.starts);
    let before = starts();
    node.handle().restart(role);
    Promise("it starts again after a restart").eventually(async || (starts() > before).then_some(())).await
}
