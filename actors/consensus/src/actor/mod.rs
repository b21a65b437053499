//! The shell around the state machine: its log, its timers, and the actors that it asks.

mod connected_peer;
mod effects;
mod heights;
mod metrics;
mod peers;
mod rebuilding;
mod relay;
mod view;
mod votes;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use actix::{Actor, AsyncContext, Context, Handler, SpawnHandle};
use connected_peer::ConnectedPeer;
use rebuilding::Rebuilding;
use relay::Relay;
use troupe_messages::chain::{Height, Round, State, Timestamp};
use troupe_messages::consensus::{Awaited, ConsensusMessage, ConsensusMetrics, Setback, Step};
use troupe_messages::peer::PeerTable;
use troupe_messages::roles::Roles;
use troupe_messages::signer::Identity;
use troupe_messages::store::StoreReader;
use troupe_runtime::{Fault, Life, NO_DEADLINE, Tags, remark};
use votes::UncheckedVotes;

use crate::Settings;
use crate::gossip::Pace;
use crate::machine::{Input, Machine, Wait};
use crate::wal::Wal;

const SETBACKS_KEPT: usize = 16;
/// The lower bound on the gossip tick, so that an interval of zero does not cause a busy loop.
const SHORTEST_TICK: Duration = Duration::from_millis(100);

/// The Tendermint consensus actor. It blocks while it syncs its WAL, so it should not share a thread with
/// actors that cannot wait for the disk.
pub struct ConsensusActor {
    life: Life,
    settings: Settings,
    roles: Roles,
    reader: StoreReader,
    identity: Identity,
    wal: Wal,
    machine: Machine,
    /// Whether the machine has replayed its WAL and started.
    is_begun: bool,
    /// Whether the key may have voted at the height to be joined, unknown to both the log and the signer.
    has_unknown_past: bool,
    is_syncing: bool,
    /// Rises whenever the machine is replaced or paused, which makes the answers under way stale.
    epoch: u64,
    timers: BTreeMap<Wait, SpawnHandle>,
    awaiting_txs: Option<SpawnHandle>,
    /// This height's requests to the signer and waits for it, which must not outlive the height.
    signing: Vec<SpawnHandle>,
    /// The state after the decided block, held here until the height's last vote is signed.
    applied: Option<Arc<State>>,
    peers: PeerTable<ConnectedPeer>,
    pace: Pace,
    /// The timer for the next gossip pass, which sends the messages that were held back.
    alarm: Option<(Timestamp, SpawnHandle)>,
    rebuilding: Option<Rebuilding>,
    /// Numbers the deadlines of compact block rebuilds, so that a stale timer can be ignored.
    rebuild_waits: u64,
    relay: Relay,
    unchecked: UncheckedVotes,
    awaited: Vec<Awaited>,
    setbacks: VecDeque<(Height, Round, Setback)>,
    metrics: ConsensusMetrics,
    /// Whether the machine was waiting for transactions after the last input.
    is_idle: bool,
    idle_until: Option<Timestamp>,
}

impl ConsensusActor {
    /// Opens the log at the store's height.
    pub async fn start(life: Life, settings: Settings, roles: Roles) -> Result<Self, Fault> {
        let identity = roles.signer.identify().await?;
        let is_syncing = roles.block_pool.is_syncing(NO_DEADLINE).await?;
        let (reader, state) = roles.store.reader_and_state().await?;
        let wal = Wal::open(&settings.wal_dir)?;
        let has_unknown_past = !identity.knows_its_past && wal.last_author != Some(identity.address());
        let machine = Machine::new(heights::stored_height_start(&reader, state, &identity, settings.timing)?);
        Ok(Self {
            life,
            pace: Pace::new(&settings.timing).with_cascade(settings.cascade_min_bytes),
            alarm: None,
            rebuilding: None,
            rebuild_waits: 0,
            settings,
            roles,
            reader,
            identity,
            wal,
            machine,
            is_begun: false,
            has_unknown_past,
            is_syncing,
            epoch: 0,
            timers: BTreeMap::new(),
            awaiting_txs: None,
            signing: Vec::new(),
            applied: None,
            peers: PeerTable::default(),
            relay: Relay::default(),
            unchecked: UncheckedVotes::default(),
            awaited: Vec::new(),
            setbacks: VecDeque::new(),
            metrics: ConsensusMetrics::default(),
            is_idle: false,
            idle_until: None,
        })
    }

    /// Runs one step of the actor. After a fault nothing more is logged, signed or sent.
    fn guarded(
        &mut self,
        ctx: &mut Context<Self>,
        step: impl FnOnce(&mut Self, &mut Context<Self>) -> Result<(), Fault>,
    ) {
        if self.life.has_failed() {
            return;
        }
        let outcome = step(self, ctx)
            .and_then(|()| if self.must_check_votes() { self.check_votes(ctx) } else { Ok(()) });
        match outcome {
            Ok(()) if self.relay.has_changed => self.flush_soon(ctx),
            Ok(()) => {}
            Err(fault) => self.life.fail(fault),
        }
    }

    fn note_setback(&mut self, round: Round, setback: Setback) {
        remark(setback.name(), Tags::at(self.machine.height(), Some(round)));
        if self.setbacks.len() == SETBACKS_KEPT {
            self.setbacks.pop_front();
        }
        self.setbacks.push_back((self.machine.height(), round, setback));
    }

    /// Gives the machine an input that cannot be a peer's fault.
    fn feed(&mut self, input: &Input, ctx: &mut Context<Self>) -> Result<(), Fault> {
        let time = Timestamp::now();
        let changed = self.machine.handle(input, time).map_err(|why| Fault::Crashed(why.to_string()))?;
        self.follow_up(changed.then_some((input, time)), ctx)
    }

    /// Logs the input that changed the machine, and only then carries out what it caused.
    fn follow_up(
        &mut self,
        change: Option<(&Input, Timestamp)>,
        ctx: &mut Context<Self>,
    ) -> Result<(), Fault> {
        if let Some((input, time)) = change {
            self.wal.append(input, time)?;
            self.relay.cause = troupe_runtime::current();
            self.relay.has_changed = true;
            self.relay.is_urgent |= matches!(input, Input::SignedProposal(_) | Input::SignedVote(_));
            self.pace.note_change(time);
            match input {
                Input::Proposal(proposal) => {
                    self.pace.proposal_came = time;
                    remark("NewProposal", Tags::at(proposal.height, Some(proposal.round)));
                }
                Input::Part(_) | Input::Rebuilt(_) => {
                    self.pace.block_came = time;
                    remark("NewPart", Tags::at(self.machine.height(), Some(self.machine.round())));
                }
                _ => {}
            }
            self.metrics.new_parts += u64::from(matches!(input, Input::Part(_)));
            self.metrics.proposals_built += u64::from(matches!(input, Input::Built(..)));
            if std::mem::replace(&mut self.is_idle, self.machine.step() == Step::NewRound) {
                self.idle_until = Some(time);
            }
        }
        self.machine.take_effects().into_iter().try_for_each(|effect| self.carry_out(effect, ctx))?;
        if self.machine.has_sign_tasks() { Ok(()) } else { self.next_height(ctx) }
    }
}

impl Actor for ConsensusActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        let tick = self.settings.timing.peer_query_interval.max(SHORTEST_TICK);
        ctx.run_interval(tick, |actor, ctx| {
            actor.tick();
            actor.flush_soon(ctx);
        });
        self.meet_connected_peers(ctx);
        self.guarded(ctx, |actor, ctx| if actor.is_syncing { Ok(()) } else { actor.rejoin(ctx) });
    }
}

impl Handler<ConsensusMessage> for ConsensusActor {
    type Result = ();

    fn handle(&mut self, message: ConsensusMessage, ctx: &mut Context<Self>) {
        self.guarded(ctx, |actor, ctx| match message {
            ConsensusMessage::Syncing(is_syncing) if is_syncing != actor.is_syncing => {
                actor.is_syncing = is_syncing;
                actor.abandon_requests(ctx);
                if is_syncing { Ok(()) } else { actor.rejoin(ctx) }
            }
            ConsensusMessage::Inspect { reply, .. } => {
                (0..actor.peers.len()).for_each(|place| actor.read_hints(place));
                reply.send(Box::new(actor.view()));
                Ok(())
            }
            ConsensusMessage::Figures { reply, .. } => {
                reply.send(Box::new(actor.metrics()));
                Ok(())
            }
            ConsensusMessage::Peer(event) => actor.hear(event, ctx),
            _ => Ok(()),
        });
    }
}
