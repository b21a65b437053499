//! One run: a storm of faults, and then a calm in which the chain must move.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt;
use parking_lot::Mutex;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use tokio::time::{Instant, sleep};
use tracing::Level;
use troupe_messages::chain::{Height, Round, Tx};
use troupe_messages::roles::Roles;

use crate::audit::Audit;
use crate::byzantine::Vice;
use crate::host::{self, Machine, Running};
use crate::links::Links;
use crate::logs::Logs;
use crate::network::Network;
use crate::weather::Weather;
use crate::{Dice, Plan, Trouble, scratch_dir};

pub(crate) const STEP: Duration = Duration::from_millis(50);
/// How long the healed network may take over each transaction that it is then given.
const RECOVERY: Duration = Duration::from_secs(90);
/// What one validator may add to a mailbox, which fills while its actor restarts.
const QUEUE_PER_SEAT: usize = 250;
const RESTARTED: [&str; 12] = [
    "consensus",
    "consensus",
    "consensus",
    "mempool",
    "block-pool",
    "evidence-pool",
    "executor",
    "signer",
    "store",
    "router",
    "peer-manager",
    "abci-consensus",
];

/// What the nodes' surroundings have in common.
pub(crate) struct Shared {
    pub(crate) plan: Arc<Plan>,
    pub(crate) origin: Instant,
    pub(crate) machines: Vec<Machine>,
    pub(crate) network: Mutex<Network>,
    pub(crate) audit: Mutex<Audit>,
}

impl Shared {
    pub(crate) fn elapsed(&self) -> Duration {
        self.origin.elapsed()
    }
}

/// What a run came to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    /// A hash of every message, with its ends and its time of arrival.
    pub digest: String,
    /// The nodes, twins and followers included.
    pub nodes: usize,
    /// The last height decided.
    pub height: Height,
    /// The latest round that an honest validator voted in.
    pub highest_round: Round,
    /// The messages carried.
    pub messages: u64,
    /// The compact blocks among them, the answers that completed one, and the times that one was given up.
    pub compact: [u64; 3],
    /// The nodes killed, cut off from power, or halted by their disk.
    pub crashes: usize,
    /// The writes, syncs and renamings on the first node's disk.
    pub disk_steps: u64,
    /// The accusations committed.
    pub evidence: usize,
}

/// A broken rule.
#[derive(Clone, Debug)]
pub struct Failure {
    /// The seed, which replays it.
    pub seed: u64,
    /// The virtual time.
    pub at: Duration,
    /// The rule's name, a colon, and what happened.
    pub breach: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "seed {} failed at {:?}: {}", self.seed, self.at, self.breach)
    }
}

enum Life {
    Up(Box<Running>),
    DownUntil(Instant),
}

pub(crate) struct World {
    pub(crate) shared: Arc<Shared>,
    dice: Dice,
    lives: Vec<Life>,
    crashes: usize,
}

/// Runs a plan, and prints the nodes' logs down to the level `shown`.
pub fn run(plan: &Plan, shown: Option<Level>) -> Result<Report, Failure> {
    inhabit(plan, shown, async |world| {
        world.storm().await?;
        world.calm().await?;
        Ok(world.report())
    })
}

/// Sets the machines up, lets `history` happen to them, and takes them down.
pub(crate) fn inhabit<T>(
    plan: &Plan,
    shown: Option<Level>,
    history: impl AsyncFnOnce(&mut World) -> Result<T, String>,
) -> Result<T, Failure> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .start_paused(true)
        .build()
        .expect("a runtime");
    let (root, plan, genesis) = (scratch_dir(), Arc::new(plan.clone()), host::genesis(plan));
    let (seed, seats) = (plan.seed, plan.seats.len());
    let machines =
        (0..seats).map(|seat| Machine::set_up(root.path(), &plan, seat, &genesis).expect("room for a home"));
    let shared = Arc::new(Shared {
        origin: runtime.block_on(async { Instant::now() }),
        machines: machines.collect(),
        network: Mutex::new(Network::new(seed, seats)),
        audit: Mutex::new(Audit::new(Arc::clone(&plan))),
        plan,
    });
    shared.network.lock().links = shared.plan.is_wide_area.then(|| Links::new(seats, shared.origin));
    let leftover = Arc::downgrade(&shared);
    let logs = tracing::subscriber::set_default(Logs { shared: Arc::clone(&shared), shown });
    let absence =
        |seat| if shared.plan.absentee == Some(seat) { shared.plan.storm * 2 / 3 } else { Duration::ZERO };
    let lives = (0..seats).map(|seat| Life::DownUntil(shared.origin + absence(seat))).collect();
    let mut world = World { shared, dice: Dice::seed_from_u64(seed ^ 0x0077_6f72_6c64), lives, crashes: 0 };
    let outcome = tokio::task::LocalSet::new().block_on(&runtime, async move {
        let outcome =
            history(&mut world).await.map_err(|breach| Failure { seed, at: world.shared.elapsed(), breach });
        for seat in 0..seats {
            world.stop(seat).await;
        }
        outcome
    });
    drop((logs, runtime));
    assert!(outcome.is_err() || leftover.strong_count() == 0, "the nodes of seed {seed} were not freed");
    outcome
}

impl World {
    async fn storm(&mut self) -> Result<(), String> {
        let (seats, mut changes_at) = (self.lives.len(), Duration::from_millis(600));
        tracing::info!(plan = ?self.shared.plan.seats, powers = ?self.shared.plan.powers, changes = ?self.shared.plan.changes);
        while self.shared.elapsed() < self.shared.plan.storm {
            if self.shared.elapsed() >= changes_at {
                let is_spared =
                    self.shared.plan.absentee.is_some() && self.shared.elapsed() < self.shared.plan.storm / 2;
                let weather = if is_spared { Weather::Calm } else { Weather::stormy(seats, &mut self.dice) };
                tracing::info!(?weather);
                self.shared.network.lock().weather = weather;
                changes_at += Duration::from_millis(self.dice.random_range(200..1500));
            }
            let seat = self.dice.random_range(0..seats);
            if self.dice.random_ratio(1, 4) {
                self.submit(seat);
            }
            let is_amnesiac = self.shared.plan.seats[seat].vice == Some(Vice::Amnesiac);
            match self.dice.random_range(0..60) {
                0 => self.crash(seat).await?,
                1..=2 => self.plan_trouble(seat),
                3..=4 => self.restart_an_actor(seat),
                5..=12 if is_amnesiac => self.crash(seat).await?,
                _ => {}
            }
            self.step().await?;
        }
        Ok(())
    }

    async fn calm(&mut self) -> Result<(), String> {
        tracing::info!("healing");
        for machine in self.shared.machines.iter().filter(|machine| machine.disk.trouble().is_none()) {
            machine.disk.mend();
        }
        self.shared.network.lock().heal();
        if let Some((steps, trouble)) = self.shared.plan.trouble {
            self.shared.machines[0].disk.plan(steps, trouble);
        }
        let honest: Vec<usize> =
            (0..self.lives.len()).filter(|seat| self.shared.plan.seats[*seat].vice.is_none()).collect();
        for _ in 0..self.shared.plan.txs_after_healing {
            let (since, seat, mut sent) =
                (Instant::now(), *honest.choose(&mut self.dice).unwrap_or(&0), None);
            let mut crashes = self.crashes;
            loop {
                self.step().await?;
                // A mempool does not outlast its node.
                if sent.is_none() || std::mem::replace(&mut crashes, self.crashes) != self.crashes {
                    sent = self.submit(seat);
                }
                let audit = self.shared.audit.lock();
                let height = sent.as_ref().and_then(|tx| audit.committed.get(tx));
                if height.is_some_and(|height| honest.iter().all(|seat| audit.heights[*seat] >= *height)) {
                    break;
                }
                if since.elapsed() > RECOVERY {
                    let heights = &audit.heights;
                    return Err(format!(
                        "progress: a transaction for node {seat} is at {height:?}, and the nodes at {heights:?}"
                    ));
                }
            }
        }
        Ok(())
    }

    /// Lets time pass, sees to the machines, and ends the run at the first breach.
    pub(crate) async fn step(&mut self) -> Result<(), String> {
        for seat in 0..self.lives.len() {
            let (trouble, is_honest) =
                (self.shared.machines[seat].disk.trouble(), self.shared.plan.seats[seat].vice.is_none());
            match &self.lives[seat] {
                Life::DownUntil(due) if *due <= Instant::now() => {
                    match Running::start(&self.shared, seat, self.dice.random()) {
                        Ok(running) => self.lives[seat] = Life::Up(running.into()),
                        Err(_) if self.shared.machines[seat].disk.trouble().is_some() => {
                            self.crash(seat).await?
                        }
                        Err(why) => return Err(format!("start: node {seat}: {why}")),
                    }
                }
                Life::DownUntil(_) => {}
                Life::Up(running) => {
                    let handle = running.node.handle();
                    self.check_queues(seat, running)?;
                    match (handle.ending().now_or_never(), trouble) {
                        (Some(Err(fault)), None) if is_honest => {
                            return Err(format!("halt: node {seat}: {fault}"));
                        }
                        (None, Some(trouble))
                            if trouble != Trouble::PowerCut && !self.shared.machines[seat].is_stopping() =>
                        {
                            return Err(format!(
                                "halt: node {seat} goes on after its disk's trouble, {trouble:?}"
                            ));
                        }
                        (None, None) => {}
                        _ => self.crash(seat).await?,
                    }
                }
            }
        }
        sleep(STEP).await;
        self.shared.audit.lock().breach.take().map_or(Ok(()), Err)
    }

    fn check_queues(&self, seat: usize, running: &Running) -> Result<(), String> {
        let seats = &self.shared.plan.seats;
        if seats.iter().any(|seat| seat.vice == Some(Vice::Flooder)) {
            let (view, shared) = (running.node.roles().consensus.inspect(), Arc::clone(&self.shared));
            tokio::task::spawn_local(async move {
                let rounds = view.await.map_or(0, |view| view.far_rounds);
                let is_bounded = rounds <= 2 * shared.plan.keys.len();
                shared
                    .audit
                    .lock()
                    .require(is_bounded, || format!("queues: node {seat} holds {rounds} far rounds"));
            });
        }
        let actors = running.node.handle().actors();
        actors.iter().find(|actor| actor.load.deepest > QUEUE_PER_SEAT * seats.len()).map_or(
            Ok(()),
            |actor| {
                Err(format!(
                    "queues: {} of node {seat} had {} messages waiting",
                    actor.name, actor.load.deepest
                ))
            },
        )
    }

    async fn stop(&mut self, seat: usize) {
        if matches!(self.lives[seat], Life::DownUntil(_)) {
            return;
        }
        let down = Life::DownUntil(Instant::now() + Duration::from_millis(self.dice.random_range(0..600)));
        if let Life::Up(running) = std::mem::replace(&mut self.lives[seat], down) {
            running.kill(&self.shared.machines[seat]).await;
            self.shared.audit.lock().heights[seat] = self.shared.machines[seat].persisted.lock().0;
        }
    }

    async fn crash(&mut self, seat: usize) -> Result<(), String> {
        let loses_power = self.dice.random_ratio(3, 4);
        tracing::info!(seat, loses_power, trouble = ?self.shared.machines[seat].disk.trouble(), "crashing");
        self.stop(seat).await;
        self.crashes += 1;
        let (machine, is_amnesiac) =
            (&self.shared.machines[seat], self.shared.plan.seats[seat].vice == Some(Vice::Amnesiac));
        machine.disk.mend();
        if loses_power || is_amnesiac {
            machine.disk.lose_power(&mut self.dice).map_err(|error| format!("simulator: {error}"))?;
        }
        if is_amnesiac {
            machine.forget_votes().map_err(|error| format!("simulator: {error}"))?;
        }
        Ok(())
    }

    fn plan_trouble(&mut self, seat: usize) {
        let troubles =
            [Trouble::PowerCut, Trouble::PowerCut, Trouble::PowerCut, Trouble::Full, Trouble::FailedSync];
        if let (Life::Up(_), Some(trouble)) = (&self.lives[seat], troubles.choose(&mut self.dice)) {
            self.shared.machines[seat].disk.plan(self.dice.random_range(0..30), *trouble);
        }
    }

    fn restart_an_actor(&mut self, seat: usize) {
        if let (Life::Up(running), Some(actor)) = (&self.lives[seat], RESTARTED.choose(&mut self.dice)) {
            tracing::info!(seat, actor, "restarting");
            self.shared.machines[seat].note_stop();
            assert!(running.node.handle().restart(actor), "there is no actor {actor}");
        }
    }

    /// Now and then one that takes several block parts.
    fn submit(&mut self, seat: usize) -> Option<Bytes> {
        let Life::Up(_) = &self.lives[seat] else { return None };
        let mut tx = self.dice.random::<u64>().to_string().into_bytes();
        tx.resize(if self.dice.random_ratio(1, 12) { 100_000 } else { 40 }, b'.');
        let tx = Bytes::from(tx);
        self.submit_all(seat, vec![tx.clone()]);
        Some(tx)
    }

    pub(crate) fn roles(&self, seat: usize) -> Option<&Roles> {
        if let Life::Up(running) = &self.lives[seat] { Some(running.node.roles()) } else { None }
    }

    pub(crate) fn submit_all(&self, seat: usize, bodies: Vec<Bytes>) {
        let Life::Up(running) = &self.lives[seat] else { return };
        let (txs, mut audit) =
            (Vec::from_iter(bodies.iter().cloned().map(Tx::new)), self.shared.audit.lock());
        audit.submitted.extend(bodies);
        audit.submitted_keys.extend(txs.iter().map(|tx| tx.hash().key()));
        tokio::task::spawn_local(running.node.roles().mempool.submit(RECOVERY, txs, true));
    }

    fn report(&self) -> Report {
        let (network, audit) = (self.shared.network.lock(), self.shared.audit.lock());
        Report {
            digest: network.digest.finalize().to_hex()[..16].to_owned(),
            nodes: self.lives.len(),
            height: audit.top(),
            highest_round: audit.highest_round,
            messages: network.sent,
            compact: network.compact,
            crashes: self.crashes,
            disk_steps: self.shared.machines[0].disk.steps(),
            evidence: audit.evidence,
        }
    }
}
