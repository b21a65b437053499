//! The shell around the core: peers, the clock and the router.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::time::Duration;

use actix::{Actor, Context, Handler};
use tokio::sync::watch;
use tokio::time::Instant;
use troupe_messages::Answer;
use troupe_messages::chain::PrivateKey;
use troupe_messages::peer::waste::cost_of_message;
use troupe_messages::peer::{Peer, PeerEvent, PeerId};
use troupe_messages::peer_manager::Conduct;
use troupe_messages::roles::Roles;
use troupe_messages::router::{DialError, Reach, RouterMessage};
use troupe_proto::discovery::CHANNEL;
use troupe_runtime::{
    Capacity, Lane, Life, Mailbox, Message, NO_DEADLINE, Overflow, Tags, spawn, spawn_after,
};

use crate::{Core, Effect, Settings, wire};

const TICK: Duration = Duration::from_secs(1);

/// News of a peer.
#[derive(Debug)]
pub struct DiscoveryMessage(PeerEvent);

impl From<PeerEvent> for DiscoveryMessage {
    fn from(event: PeerEvent) -> Self {
        Self(event)
    }
}

impl actix::Message for DiscoveryMessage {
    type Result = ();
}

impl Message for DiscoveryMessage {
    fn kind(&self) -> &'static str {
        if let PeerEvent::Received { .. } = self.0 { "Discovery" } else { self.0.kind() }
    }

    fn lane(&self) -> Lane {
        if let PeerEvent::Received { .. } = self.0 { Lane::Bulk } else { Lane::Control }
    }

    /// Waiting would hold up the votes behind it on the same connection.
    fn overflow(&self) -> Overflow {
        Overflow::Drop
    }

    fn size(&self) -> usize {
        self.0.size()
    }

    fn tags(&self) -> Tags {
        self.0.tags()
    }
}

/// A new mailbox for the actor.
pub fn mailbox() -> Mailbox<DiscoveryMessage> {
    Mailbox::new("discovery", Capacity::new(4096, 16 << 20))
}

/// Keeps this node findable, and connected to the peers that are named by id.
pub struct DiscoveryActor {
    life: Life,
    roles: Roles,
    core: Core,
    is_published: bool,
    mapped_address: watch::Receiver<Option<SocketAddr>>,
    peers: BTreeMap<PeerId, Peer>,
    /// The wall clock and the monotonic clock at start, so that changing the system time does not affect timers.
    origin: (Duration, Instant),
    notice: Option<String>,
    /// The wanted nodes whose last dial failed. Only the first failure in a row is logged at `info`.
    failing: BTreeSet<PeerId>,
}

impl DiscoveryActor {
    /// `mapped_address` tells where a gateway forwards to this node.
    pub fn new(
        life: Life,
        settings: Settings,
        node_key: PrivateKey,
        mapped_address: watch::Receiver<Option<SocketAddr>>,
        roles: Roles,
    ) -> Self {
        Self {
            life,
            roles,
            is_published: settings.publish_address,
            core: Core::new(settings, node_key, troupe_runtime::random_seed()),
            mapped_address,
            peers: BTreeMap::new(),
            origin: (troupe_runtime::unix_time(), Instant::now()),
            notice: None,
            failing: BTreeSet::new(),
        }
    }

    fn now(&self) -> Duration {
        self.origin.0 + self.origin.1.elapsed()
    }

    fn meet(&mut self, peer: &Peer, ctx: &mut Context<Self>) {
        if peer.is_closed() || self.peers.get(&peer.id()) == Some(peer) {
            return;
        }
        self.peers.insert(peer.id(), peer.clone());
        self.core.up(peer, self.now());
        let peer = peer.clone();
        spawn(ctx, peer.closed(), move |(), actor: &mut Self, _| {
            if actor.peers.get(&peer.id()) == Some(&peer) {
                actor.peers.remove(&peer.id());
                actor.core.down(peer.id());
            }
        });
    }

    fn tick(&mut self, ctx: &mut Context<Self>) {
        // Records are dated, so follow the system clock if it has been set forward or the machine has slept.
        if troupe_runtime::unix_time() > self.now() + TICK {
            self.origin = (troupe_runtime::unix_time(), Instant::now());
        }
        self.core.set_mapped(*self.mapped_address.borrow());
        self.core.tend(self.now());
        self.perform_effects(ctx);
        let notice = self.trouble();
        if notice != self.notice {
            notice.iter().for_each(|notice| tracing::info!("{notice}"));
            self.life.set_notice(notice.clone());
            self.notice = notice;
        }
        spawn_after(ctx, TICK, Self::tick);
    }

    /// What the operator should know, as it would follow "Also, ".
    fn trouble(&self) -> Option<String> {
        let unreachable =
            self.core.unreachable_address().and_then(|address| address.socket()).map(|socket| {
                let relays = Vec::from_iter(self.core.relays().iter().map(SocketAddr::to_string)).join(", ");
                let rest = match (self.is_published, relays.is_empty()) {
                    (true, false) => format!("They can reach it through a relay: {relays}"),
                    (true, true) => {
                        "Open or forward that port, set p2p.upnp, or add a relay to p2p.persistent_peers"
                            .into()
                    }
                    (false, _) => "If they should, open or forward that port, or set p2p.upnp".into(),
                };
                format!("other nodes cannot dial this node at {socket}. {rest}")
            });
        let lost = Vec::from_iter(self.core.not_found().iter().map(PeerId::to_string)).join(", ");
        let lost = (!lost.is_empty()).then(|| {
            format!("no address is known for the persistent peer {lost}. It must be running, with p2p.publish_address")
        });
        unreachable.into_iter().chain(lost).reduce(|one, other| format!("{one}. Also, {other}"))
    }

    fn perform_effects(&mut self, ctx: &mut Context<Self>) {
        let router = self.roles.router.clone();
        let tell = |request| _ = router.mailbox().tell(RouterMessage::Reach(request));
        for effect in self.core.take_effects() {
            match effect {
                Effect::Send(id, bytes) => {
                    let _every_request_is_repeated =
                        self.peers.get(&id).map(|peer| peer.try_send(CHANNEL, bytes));
                }
                Effect::Dial(address) => self.await_dial(address.id, router.dial(address), ctx),
                Effect::DialThrough(id, relay) => {
                    let request = move |reply| RouterMessage::Reach(Reach::DialThrough(id, relay, reply));
                    self.await_dial(id, router.mailbox().call(NO_DEADLINE, request), ctx);
                }
                Effect::Probe(address) => {
                    let asked = address.clone();
                    let request = move |reply| RouterMessage::Reach(Reach::Probe(asked, reply));
                    let answer = router.mailbox().call(NO_DEADLINE, request);
                    spawn(ctx, answer, move |is_reached, actor: &mut Self, ctx| {
                        actor.core.probed(&address, is_reached.ok());
                        actor.perform_effects(ctx);
                    });
                }
                Effect::CarryFor(id) => {
                    self.peers.get(&id).cloned().map(Reach::CarryFor).into_iter().for_each(tell)
                }
                Effect::TakeFrom(relay, token) => tell(Reach::TakeFrom(relay, token)),
            }
        }
    }

    fn await_dial(&self, id: PeerId, answer: impl Answer<Result<Peer, DialError>>, ctx: &mut Context<Self>) {
        spawn(ctx, answer, move |answer, actor: &mut Self, ctx| {
            match answer.unwrap_or_else(|error| Err(DialError::Refused(error.to_string()))) {
                Ok(peer) => {
                    actor.failing.remove(&id);
                    actor.meet(&peer, ctx);
                }
                Err(reason) if actor.failing.insert(id) => {
                    tracing::info!(peer = %id, %reason, "cannot connect by the ways in its record")
                }
                Err(reason) => {
                    tracing::debug!(peer = %id, %reason, "cannot connect by the ways in its record")
                }
            }
            actor.core.dialled(id, actor.now());
            actor.perform_effects(ctx);
        });
    }
}

impl Actor for DiscoveryActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        spawn(ctx, self.roles.router.peers(), |peers, actor: &mut Self, ctx| {
            // If the router is restarting, its peers are gone and the new ones will be announced.
            peers.unwrap_or_default().iter().for_each(|peer| actor.meet(peer, ctx));
            actor.tick(ctx);
        });
    }
}

impl Handler<DiscoveryMessage> for DiscoveryActor {
    type Result = ();

    fn handle(&mut self, DiscoveryMessage(event): DiscoveryMessage, ctx: &mut Context<Self>) {
        self.meet(event.peer(), ctx);
        if let PeerEvent::Received { peer, bytes, .. } = event
            && self.peers.get(&peer.id()) == Some(&peer)
        {
            // The charge is small, since an honest peer passes on what others have flooded it with.
            peer.charge(cost_of_message(if bytes.len() > wire::MAX_BYTES { bytes.len() } else { 0 }));
            if let Err(why) = self.core.receive(peer.id(), &bytes, self.now()) {
                self.roles.peer_manager.report(&peer, Conduct::Misbehaved(format!("discovery: {why}")));
            }
        }
        self.perform_effects(ctx);
    }
}
