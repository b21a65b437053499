//! One machine: its home, its disk, and the node that runs on it.

use std::future::{poll_fn, ready};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use futures_util::FutureExt;
use parking_lot::Mutex;
use rand::{RngExt, SeedableRng};
use tokio::task::{JoinHandle, LocalSet};
use tokio::time::Instant;
use troupe_messages::abci::AbciMessage;
use troupe_messages::abci::types::request;
use troupe_messages::chain::{Genesis, GenesisValidator, Timestamp};
use troupe_messages::peer::PeerId;
use troupe_messages::peer_manager::{Conduct, PeerManagerMessage};
use troupe_messages::signer::SignerMessage;
use troupe_messages::store::StoreMessage;
use troupe_node::{MemoryNetwork, Node, NodeBuilder, role};
use troupe_runtime::SimulatedMachine;

use crate::app::{App, Tip};
use crate::logs::SEAT;
use crate::plan::{CHAIN_ID, key_of};
use crate::router::{SimRouter, address};
use crate::world::{STEP, Shared};
use crate::{Dice, Disk, Plan, Trouble};

/// When every run begins, as the time since 1970.
const EPOCH: Duration = Duration::from_secs(1_800_000_000);
/// The longest that an application takes to commit in a storm.
const SLOWEST_COMMIT: Duration = Duration::from_millis(40);
const SIGN_STATE: &str = "data/priv_validator_state.json";
const SETTINGS: &str = r#"
moniker = "simulated"
abci_replay = "new_process"
[rpc]
laddr = ""
[tx_index]
indexer = "null"
[tracing]
recorder_messages = 0
[storage]
warn_free_bytes = 0
[consensus]
"#;

/// What outlasts a node.
pub(crate) struct Machine {
    pub(crate) id: PeerId,
    pub(crate) home: PathBuf,
    pub(crate) disk: Disk,
    pub(crate) persisted: Mutex<Tip>,
    /// Until when its actors may be stopping, and so write what nothing depends on.
    stopping_until: Mutex<Option<Instant>>,
}

fn peer_id(plan: &Plan, seat: usize) -> PeerId {
    PeerId::from(&key_of("node", plan.seed, seat).public_key())
}

pub(crate) fn genesis(plan: &Plan) -> String {
    let members = plan.keys.iter().zip(&plan.powers).filter(|(_, power)| **power > 0);
    let members = members.map(|(key, power)| GenesisValidator::new(key.public_key(), *power, ""));
    let time = Timestamp::from_unix_nanos(0).plus(EPOCH - Duration::from_secs(10));
    let mut genesis = Genesis::new(CHAIN_ID, time, members.collect());
    genesis.params.vote_extensions_enable_height = plan.extensions_from;
    genesis.proposer_time = plan.proposer_time;
    genesis.to_json()
}

impl Machine {
    pub(crate) fn note_stop(&self) {
        *self.stopping_until.lock() = Some(Instant::now() + SLOWEST_COMMIT + 2 * STEP);
    }

    pub(crate) fn is_stopping(&self) -> bool {
        self.stopping_until.lock().is_some_and(|until| Instant::now() < until)
    }

    pub(crate) fn set_up(root: &Path, plan: &Plan, seat: usize, genesis: &str) -> std::io::Result<Self> {
        let (home, own) = (root.join(seat.to_string()), &plan.seats[seat]);
        let peers: Vec<String> =
            own.dials.iter().map(|other| format!("{}@{}", peer_id(plan, *other), address(*other))).collect();
        let settings = format!(
            "{SETTINGS}{}[p2p]\naddr_book_strict = false\nmax_num_outbound_peers = 2\npex = {}\nextra_channels = {}\ncascade_min_bytes = {}\npersistent_peers = \"{}\"\n",
            plan.settings,
            !plan.is_wide_area,
            own.has_extra_channels,
            plan.cascade_min_bytes,
            peers.join(",")
        );
        let node_key = serde_json::json!({"priv_key": key_of("node", plan.seed, seat)}).to_string();
        ["config", "data"].into_iter().try_for_each(|dir| std::fs::create_dir_all(home.join(dir)))?;
        for (name, contents) in [
            ("config/config.toml", &*settings),
            ("config/genesis.json", genesis),
            ("config/node_key.json", &node_key),
            ("config/priv_validator_key.json", &troupe_signer::key_json(&plan.keys[own.key])),
            (SIGN_STATE, "{}"),
        ] {
            std::fs::write(home.join(name), contents)?;
        }
        Ok(Self {
            id: peer_id(plan, seat),
            disk: Disk::under(&home),
            home,
            persisted: Mutex::default(),
            stopping_until: Mutex::default(),
        })
    }

    pub(crate) fn is_on(&self) -> bool {
        self.disk.trouble() != Some(Trouble::PowerCut)
    }

    /// A signer whose write has failed leaves the earlier state in place.
    pub(crate) fn is_sign_state_durable(&self) -> bool {
        self.disk.trouble().is_some() || self.disk.is_durable(&self.home.join(SIGN_STATE))
    }

    pub(crate) fn forget_votes(&self) -> std::io::Result<()> {
        let _there_may_be_none = std::fs::remove_dir_all(self.home.join("data/troupe/wal"));
        std::fs::write(self.home.join(SIGN_STATE), "{}")
    }
}

/// In a storm some calls of `Commit` are slow, so that restarts fall within a block, and some are lost.
fn with_unsteady_commits(builder: NodeBuilder, shared: Arc<Shared>, seat: usize, seed: u64) -> NodeBuilder {
    let dice = Mutex::new(Dice::seed_from_u64(seed));
    builder.wrap(role::ABCI, move |message| {
        let is_commit = matches!(&message, AbciMessage::Call { request, .. } if matches!(**request, request::Value::Commit(_)));
        let roll = (is_commit && shared.elapsed() < shared.plan.storm).then(|| dice.lock().random_range(0..40));
        if roll == Some(0) {
            shared.machines[seat].note_stop();
        }
        async move {
            match roll {
                Some(0) => return None,
                Some(1..10) => tokio::time::sleep(SLOWEST_COMMIT).await,
                _ => {}
            }
            Some(message)
        }
    })
}

fn builder(shared: &Arc<Shared>, seat: usize) -> NodeBuilder {
    let [for_app, for_router, for_signer, for_store, for_manager] = [(); 5].map(|()| Arc::clone(shared));
    let builder = NodeBuilder::new()
        .application(move |_| Ok(App::open(Arc::clone(&for_app), seat)))
        .transport(move |_| Ok(MemoryNetwork::default().transport(address(seat))))
        .replace(role::ROUTER, "simulated", move |setup| {
            ready(Ok(SimRouter::new(&setup, Arc::clone(&for_router), seat)))
        });
    let is_honest = shared.plan.seats[seat].vice.is_none();
    let builder = builder.wrap(role::SIGNER, move |message| {
        match &message {
            _ if !for_signer.machines[seat].is_on() => {}
            SignerMessage::SignVote { vote, .. } => for_signer.audit.lock().voted(vote),
            SignerMessage::SignProposal { proposal, .. } if is_honest => {
                for_signer.audit.lock().proposed(seat, proposal, for_signer.elapsed())
            }
            _ => {}
        }
        ready(Some(message))
    });
    if !is_honest {
        return builder;
    }
    let builder = builder.wrap(role::STORE, move |message| {
        if let StoreMessage::SaveBlock { block, commit, .. } = &message {
            let mut audit = for_store.audit.lock();
            audit.decided(
                seat,
                block,
                commit,
                Timestamp::from_unix_nanos(0).plus(EPOCH + for_store.elapsed()),
            );
            audit.times.entry(block.height()).or_default().1.push(for_store.elapsed());
        }
        ready(Some(message))
    });
    builder.wrap(role::PEER_MANAGER, move |message| {
        if let PeerManagerMessage::Report(peer, Conduct::Misbehaved(why)) = &message {
            let other = for_manager.machines.iter().position(|machine| machine.id == peer.id());
            let is_guilty = other.is_some_and(|other| for_manager.plan.seats[other].vice.is_some());
            for_manager
                .audit
                .lock()
                .require(is_guilty, || format!("ban: node {seat} blamed the honest node {other:?}: {why}"));
        }
        ready(Some(message))
    })
}

/// A node, and the task that runs all of its actors.
pub(crate) struct Running {
    pub(crate) node: Node,
    task: JoinHandle<()>,
}

impl Running {
    pub(crate) fn start(shared: &Arc<Shared>, seat: usize, seed: u64) -> Result<Self, troupe_node::Error> {
        let skew = shared.plan.seats[seat].skew_millis;
        let clock = Duration::from_millis((EPOCH.as_millis() as i64 + skew) as u64);
        let surroundings = SimulatedMachine { origin: shared.origin, clock_at_origin: clock, seed };
        let within = move |work: &mut dyn FnMut()| {
            SEAT.set(Some(seat));
            surroundings.enter(work);
            SEAT.set(None);
        };
        let (mut actors, mut started) = (Box::pin(LocalSet::new()), None);
        within(&mut || {
            let _entered = actors.enter();
            let builder = with_unsteady_commits(builder(shared, seat), Arc::clone(shared), seat, seed);
            started = Some(builder.start(&shared.machines[seat].home));
        });
        let (node, shared) = (started.expect("it has just run")?, Arc::clone(shared));
        let task = tokio::task::spawn_local(poll_fn(move |cx| {
            if shared.machines[seat].is_on() {
                within(&mut || _ = actors.poll_unpin(cx));
            }
            Poll::Pending
        }));
        Ok(Self { node, task })
    }

    /// Nothing that the node had in hand reaches the disk or a peer.
    pub(crate) async fn kill(self, machine: &Machine) {
        machine.disk.mend();
        machine.disk.plan(0, Trouble::PowerCut);
        self.task.abort();
        let _cancelled = self.task.await;
    }
}
