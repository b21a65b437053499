//! Troupe's executor, which builds, judges and applies blocks.

mod apply;
mod handshake;
mod lost_proposals;
mod mismatch;
mod propose;
mod requests;
mod turns;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use troupe_messages::abci::Abci;
use troupe_messages::abci::Request;
use troupe_messages::chain::{BlockId, Genesis, Releases, State, TimeRules};
use troupe_messages::event_bus::EventBus;
use troupe_messages::evidence_pool::EvidencePool;
use troupe_messages::executor::ExecutorMessage;
use troupe_messages::mempool::Mempool;
use troupe_messages::roles::Roles;
use troupe_messages::signer::Signer;
use troupe_messages::store::{Store, StoreReader};
use troupe_runtime::{Fault, Life, NO_DEADLINE, Serial, SerialActor};

use crate::lost_proposals::OwnProposals;
use crate::turns::Turns;

/// Reads the genesis file. It is called only when the application needs `InitChain`, so that a large
/// `app_state` is not held in memory.
pub type GenesisSource = Arc<dyn Fn() -> Result<Genesis, Fault> + Send + Sync>;

/// The rules of the chain that its state does not hold.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// Where the chain starts.
    pub genesis: GenesisSource,
    /// How block time is found.
    pub time_rules: TimeRules,
    /// Decides what the application is told, and how much room a block has.
    pub releases: Releases,
    /// Whether an update with a kind of key that those releases lack is illegal.
    pub checks_key_kinds: bool,
    /// A proposed block this far ahead of the local clock is declined.
    pub block_time_tolerance: Duration,
    /// Where to save a block whose results here differ from the chain's.
    pub mismatch_dir: Option<PathBuf>,
    /// The height that has been executed and not yet published, or 0. It outlasts a restart of the executor.
    pub unpublished: Arc<AtomicU64>,
}

impl Settings {
    /// CometBFT's defaults.
    pub fn new(genesis: GenesisSource) -> Self {
        Self {
            genesis,
            time_rules: TimeRules::default(),
            releases: Releases::default(),
            checks_key_kinds: false,
            block_time_tolerance: Duration::from_secs(60),
            mismatch_dir: None,
            unpublished: Arc::default(),
        }
    }
}

/// The state of the executor's actor.
pub struct BlockExecutor {
    life: Life,
    settings: Settings,
    abci: Abci,
    store: Store,
    signer: Signer,
    mempool: Mempool,
    evidence_pool: EvidencePool,
    event_bus: EventBus,
    reader: StoreReader,
    state: Arc<State>,
    /// The last block found valid for this height, which needs no second look.
    validated: Option<BlockId>,
    own_proposals: OwnProposals,
    turns: Turns,
}

/// Brings the application up to date with the store, and then serves as the executor.
pub async fn start(
    life: Life,
    settings: Settings,
    roles: Roles,
) -> Result<SerialActor<BlockExecutor>, Fault> {
    let Roles { abci, store, signer, mempool, evidence_pool, event_bus, state_sync, .. } = roles;
    // An application that takes a snapshot must never see `InitChain`.
    state_sync.restore().await?;
    let reader = store.reader().await?;
    let info = abci.query.info(NO_DEADLINE).await?;
    let state = {
        let _through_init_chain = life.uninterrupted().await;
        handshake::begin(&info, &abci, &store, &reader, &settings).await?
    };
    let mut executor = BlockExecutor {
        life: life.clone(),
        settings,
        abci,
        store,
        signer,
        mempool,
        evidence_pool,
        event_bus,
        reader,
        state,
        validated: None,
        own_proposals: OwnProposals::default(),
        turns: Turns::default(),
    };
    executor.catch_up(&info).await?;
    Ok(SerialActor::new(life, executor))
}

impl BlockExecutor {
    async fn call<R: Request>(&self, request: R) -> Result<R::Response, Fault> {
        Ok(self.abci.consensus.call(NO_DEADLINE, request).await?)
    }
}

impl Serial<ExecutorMessage> for BlockExecutor {
    async fn handle(&mut self, message: ExecutorMessage) -> Result<(), Fault> {
        let open = self.state.next_height();
        match message {
            ExecutorMessage::Build { height, proposer, last_commit, reply, .. } => {
                // The block after a snapshot is decided already, and its last commit has no extensions.
                let is_decided = self.state.last_height > 0 && self.reader.block_range().is_none();
                reply.send(if height == open && !is_decided {
                    let block = self.build(proposer, last_commit).await?;
                    self.note_own_proposal(&block);
                    Some(block)
                } else {
                    None
                });
            }
            ExecutorMessage::Judge { block, ask_application, verified, reply, .. } => {
                // A block of the wrong height is invalid, unless it is the question that is late.
                let is_late =
                    verified.as_ref().map_or(self.state.initial_height, |commit| commit.height + 1) < open;
                reply.send(if is_late {
                    None
                } else {
                    Some(self.judge(&block, ask_application, verified.as_deref()).await?)
                });
            }
            ExecutorMessage::Extend { block, reply, .. } => {
                reply.send(if block.height() == open { Some(self.extend(&block).await?) } else { None });
            }
            ExecutorMessage::VerifyExtension { vote, reply, .. } => {
                reply.send(if vote.height == open {
                    Some(self.verify_extension(&vote).await?)
                } else {
                    None
                });
            }
            ExecutorMessage::Apply { block, commit, verified, source, reply, .. } => {
                self.apply(block, commit, verified.as_deref(), source).await?;
                reply.send(Arc::clone(&self.state));
            }
            _ => {}
        }
        Ok(())
    }
}
