//! The router: accepts, dials, filters, and keeps the table of connections.

mod reaching;

use std::collections::BTreeMap;
use std::io;
use std::net::IpAddr;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use actix::{Actor, Context, Handler};
use futures_util::StreamExt;
use futures_util::future::join_all;
use futures_util::stream::BoxStream;
use tokio::sync::oneshot;
use tokio::time::timeout;
use troupe_messages::P2P_PROTOCOL;
use troupe_messages::chain::{BLOCK_PROTOCOL, KeyKind, PrivateKey};
use troupe_messages::peer::{NodeInfo, Peer, PeerId, Route};
use troupe_messages::peer_manager::PeerManager;
use troupe_messages::router::{DialError, NodeAddress, Overview, RouterMessage};
use troupe_runtime::{Capacity, Fault, Life, Mailbox, NO_DEADLINE, Reply, Temporary, spawn, spawn_after};

use crate::connection::{Connection, ConnectionMessage, ReadyConnection};
use crate::handshake::{AuthenticatedNode, Identity, validate};
use crate::relay::{Opening, Relay};
use crate::settings::Settings;
use crate::traffic::Totals;
use crate::transport::{Link, Transport};

/// The limit on inbound handshakes, and separately on nodes that await the peer manager's decision.
const MAX_PENDING: usize = 128;
/// The pause after a failed accept. Without it, running out of file descriptors would cause a busy loop.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

type Incoming = BoxStream<'static, io::Result<Link>>;
/// The caller that awaits the outcome of a dial. An inbound connection has none.
type Dialler = Option<Reply<Result<Peer, DialError>>>;

/// What an inbound link turns out to be.
enum Arrival {
    Node(Box<AuthenticatedNode>),
    ForRelay(Opening, Link),
}

struct Entry {
    peer: Peer,
    /// None until the peer is admitted.
    connection: Option<(Mailbox<ConnectionMessage>, Temporary)>,
}

/// Fills the role of [`Router`](troupe_messages::router::Router). Its connections end with it.
pub struct RouterActor {
    life: Life,
    settings: Rc<Settings>,
    identity: Rc<Identity>,
    routes: Rc<[Route]>,
    transport: Arc<dyn Transport>,
    peer_manager: PeerManager,
    incoming: Option<Incoming>,
    accepting_fails: bool,
    /// The pending inbound handshakes, oldest first. Dropping a sender cancels its handshake.
    handshakes: Vec<(IpAddr, oneshot::Sender<()>)>,
    entries: BTreeMap<PeerId, Entry>,
    traffic: Totals,
    relay: Relay,
    /// How many links to relays are being opened, to take calls.
    calls_being_taken: usize,
}

impl RouterActor {
    /// Builds a router, without waiting for any other actor.
    ///
    /// It fills in the id, listen address, channels, and peer and block protocols of `node_info`.
    pub async fn start(
        life: Life,
        settings: Settings,
        node_key: PrivateKey,
        mut node_info: NodeInfo,
        mut routes: Vec<Route>,
        transport: Arc<dyn Transport>,
        peer_manager: PeerManager,
    ) -> Result<Self, Fault> {
        let public_key = node_key.public_key();
        if public_key.kind() != KeyKind::Ed25519 {
            return Err(Fault::halt(
                "the node key is not Ed25519",
                "Move node_key.json away and make a new one",
            ));
        }
        let id = PeerId::from(&public_key);
        node_info.default_node_id = id.to_string();
        node_info.listen_addr = settings
            .external_address
            .clone()
            .unwrap_or_else(|| format!("tcp://{}", transport.local_address()));
        node_info.channels = routes.iter().flat_map(Route::channels).map(|channel| channel.id).collect();
        let version = node_info.protocol_version.get_or_insert_default();
        version.p2p = P2P_PROTOCOL;
        version.block = BLOCK_PROTOCOL;
        node_info.other.get_or_insert_default();
        validate(&node_info, id).map_err(|why| {
            Fault::halt(format!("peers would refuse this node: {why}"), "Change that setting")
        })?;

        // The peer manager must hear of peers even when it has no channel.
        routes.push(Route::new(peer_manager.mailbox(), []));
        let incoming =
            transport.incoming().map_err(|error| Fault::Unavailable(format!("cannot listen: {error}")))?;
        let mapped_address = settings.mapped_address.clone().filter(|_| settings.external_address.is_none());
        Ok(Self {
            life,
            relay: Relay::new(settings.relay_max_connections, settings.relay_rate),
            settings: Rc::new(settings),
            identity: Rc::new(Identity { key: node_key, public_key, info: node_info, mapped_address }),
            routes: routes.into(),
            transport,
            peer_manager,
            incoming: Some(incoming),
            accepting_fails: false,
            handshakes: vec![],
            entries: BTreeMap::new(),
            traffic: Totals::default(),
            calls_being_taken: 0,
        })
    }

    fn accept(incoming: Incoming, ctx: &mut Context<Self>) {
        spawn(ctx, incoming.into_future(), |(link, incoming), router: &mut Self, ctx| match link {
            Some(Ok(link)) => {
                router.accepting_fails = false;
                router.greet(link, ctx);
                Self::accept(incoming, ctx);
            }
            Some(Err(error)) => {
                if !std::mem::replace(&mut router.accepting_fails, true) {
                    tracing::warn!(%error, "cannot accept peers for now; if files ran out, raise `ulimit -n`");
                }
                // Cancel one handshake, since stalled ones may hold the last file descriptors.
                router.keep_handshakes_under(router.handshakes.len());
                spawn_after(ctx, ACCEPT_PAUSE, |_, ctx| Self::accept(incoming, ctx));
            }
            None => router.life.fail(Fault::Unavailable("the transport stopped listening".into())),
        });
    }

    fn greet(&mut self, link: Link, ctx: &mut Context<Self>) {
        self.keep_handshakes_under(MAX_PENDING);
        let (keep, displaced) = oneshot::channel();
        let identity = Rc::clone(&self.identity);
        let limit = self.settings.handshake_timeout;
        let address = link.remote;
        self.handshakes.push((address.ip(), keep));
        let may_open = self.relay.is_on() && !link.is_relayed;
        let arrival = async move {
            let opened =
                if may_open { timeout(limit, Opening::read_from(link)).await } else { Ok(Ok((None, link))) };
            match opened.unwrap_or_else(|late| Err(late.into())).map_err(unreachable)? {
                (Some(opening), link) => Ok(Arrival::ForRelay(opening, link)),
                (None, link) => Ok(Arrival::Node(identity.greet(link, None, limit).await?.into())),
            }
        };
        let handshake = async move {
            tokio::select! {
                arrival = arrival => arrival,
                _ = displaced => Err(DialError::Refused("too many handshakes are pending".into())),
            }
        };
        spawn(ctx, handshake, move |arrival, router: &mut Self, ctx| match arrival {
            Ok(Arrival::Node(node)) => router.consider(*node, None, ctx),
            Ok(Arrival::ForRelay(opening, link)) => router.carry(opening, link, ctx),
            Err(reason) => tracing::debug!(%address, %reason, "refused a connection"),
        });
    }

    /// At the limit, cancels the oldest handshake of the IP address that has the most, so that stalled
    /// handshakes cannot lock other nodes out.
    fn keep_handshakes_under(&mut self, limit: usize) {
        self.handshakes.retain(|(_, keep)| !keep.is_closed());
        if self.handshakes.len() >= limit.max(1) {
            let mut counts = BTreeMap::<IpAddr, usize>::new();
            self.handshakes.iter().for_each(|(ip, _)| *counts.entry(*ip).or_default() += 1);
            let most = counts.values().max();
            let oldest = self.handshakes.iter().position(|(ip, _)| counts.get(ip) == most);
            self.handshakes.remove(oldest.unwrap_or(0));
        }
    }

    /// Opens a link. With an `opening`, the host is a relay and the link leads beyond it.
    fn open(
        &self,
        host: &str,
        port: u16,
        opening: Option<Opening>,
    ) -> impl Future<Output = Result<Link, DialError>> + use<> {
        let (dialling, limit) = (self.transport.dial(host, port), self.settings.dial_timeout);
        let link = async move {
            let link = dialling.await?;
            match opening {
                Some(opening) => opening.write_to(link).await,
                None => Ok(link),
            }
        };
        async move {
            let link = timeout(limit, link).await;
            link.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into())).map_err(unreachable)
        }
    }

    fn authenticate(
        &self,
        address: &NodeAddress,
        opening: Option<Opening>,
    ) -> impl Future<Output = Result<AuthenticatedNode, DialError>> + use<> {
        let (link, id) = (self.open(&address.host, address.port, opening), address.id);
        let (identity, limit) = (Rc::clone(&self.identity), self.settings.handshake_timeout);
        async move { identity.greet(link.await?, Some(id), limit).await }
    }

    fn dial(
        &self,
        address: &NodeAddress,
        opening: Option<Opening>,
        reply: Reply<Result<Peer, DialError>>,
        ctx: &mut Context<Self>,
    ) {
        let handshake = self.authenticate(address, opening);
        spawn(ctx, handshake, |greeted, router: &mut Self, ctx| match greeted {
            Ok(node) => router.consider(node, Some(reply), ctx),
            Err(error) => reply.send(Err(error)),
        });
    }

    fn filter(&mut self, node: &AuthenticatedNode, is_outbound: bool) -> Result<(), String> {
        self.entries.retain(|_, entry| !entry.peer.is_closed());
        // A relayed connection has the relay's address, which says nothing about the node.
        let shares_ip = |entry: &Entry| {
            entry.peer.remote().ip() == node.remote.ip() && !entry.peer.is_relayed() && !node.is_relayed
        };
        let gives_way = |entry: &Entry| entry.peer.is_relayed() && !node.is_relayed;
        let waiting = self.entries.values().filter(|entry| entry.connection.is_none()).count();
        if let Some(entry) = self.entries.get(&node.id) {
            // The other side drops the relayed connection too, so a refusal now would leave neither.
            gives_way(entry).then_some(()).ok_or_else(|| "it is connected already".into())
        } else if !self.settings.allow_duplicate_ip && self.entries.values().any(shares_ip) {
            Err("another peer has its IP address; set p2p.allow_duplicate_ip to admit both".into())
        } else if !is_outbound && waiting >= MAX_PENDING {
            Err("too many nodes await admission".into())
        } else {
            Ok(())
        }
    }

    fn consider(&mut self, node: AuthenticatedNode, dialler: Dialler, ctx: &mut Context<Self>) {
        if let Err(reason) = self.filter(&node, dialler.is_some()) {
            return refuse(node.id, reason, dialler);
        }
        let wire = ReadyConnection::new(node, dialler.is_some(), &self.routes);
        let (id, peer) = (wire.peer.id(), wire.peer.clone());
        self.entries.insert(id, Entry { peer: peer.clone(), connection: None });
        spawn(ctx, self.peer_manager.admit(peer), move |verdict, router: &mut Self, ctx| match verdict {
            Ok(Ok(())) => router.connect(wire, dialler, ctx),
            Ok(Err(reason)) => refuse(id, reason.to_string(), dialler),
            Err(error) => refuse(id, error.to_string(), dialler),
        });
    }

    fn connect(&mut self, wire: ReadyConnection, dialler: Dialler, ctx: &mut Context<Self>) {
        let (id, peer) = (wire.peer.id(), wire.peer.clone());
        let Some(entry) = self.entries.get_mut(&id).filter(|entry| entry.peer == peer) else {
            return refuse(id, "it was disconnected during admission".into(), dialler);
        };
        let (settings, routes) = (Rc::clone(&self.settings), Rc::clone(&self.routes));
        let (peer_manager, traffic) = (self.peer_manager.clone(), Rc::clone(&self.traffic));
        let mailbox = Mailbox::new("connection", Capacity::new(1024, usize::MAX));
        let (running, ended) = self.life.start_temporary(&mailbox, move |life| {
            Connection::new(life, wire, settings, routes, peer_manager, traffic)
        });
        entry.connection = Some((mailbox, running));
        let (address, outbound) = (peer.remote(), peer.is_outbound());
        if peer.is_relayed() {
            tracing::info!(peer = %id, relay = %address, outbound, "peer connected through a relay");
        } else {
            tracing::info!(peer = %id, %address, outbound, "peer connected");
        }
        if let Some(reply) = dialler {
            reply.send(Ok(peer));
        }
        spawn(ctx, ended, move |fault, router: &mut Self, _| {
            if let Some(Fault::Crashed(reason)) = fault {
                tracing::error!(peer = %id, %reason, "a connection crashed");
            }
            router.entries.retain(|_, entry| !entry.peer.is_closed());
        });
    }

    fn disconnect(&mut self, peer: &Peer, flush: bool) {
        let Some(entry) = self.entries.get(&peer.id()).filter(|entry| entry.peer == *peer) else { return };
        let finish = |(mailbox, _): &(Mailbox<_>, _)| mailbox.tell(ConnectionMessage::Finish).is_ok();
        if !(flush && entry.connection.as_ref().is_some_and(finish)) {
            self.entries.remove(&peer.id());
        }
    }

    fn connections(&self) -> impl Iterator<Item = (&Peer, &Mailbox<ConnectionMessage>)> {
        let open = self.entries.values().filter(|entry| !entry.peer.is_closed());
        open.filter_map(|entry| Some((&entry.peer, &entry.connection.as_ref()?.0)))
    }

    fn overview(&self, reply: Reply<Overview>, ctx: &mut Context<Self>) {
        let statuses = join_all(self.connections().map(|(peer, mailbox)| {
            let peer = peer.clone();
            let status = mailbox.call(NO_DEADLINE, ConnectionMessage::Status);
            async move { Some((peer, status.await.ok()?)) }
        }));
        spawn(ctx, statuses, |statuses, router: &mut Self, _| {
            let mut overview = Overview::default();
            overview.node_info = router.identity.current_info();
            overview.listen_address = router.transport.local_address().to_string();
            overview.peers = statuses.into_iter().flatten().collect();
            overview.traffic = router.traffic.borrow().clone();
            reply.send(overview);
        });
    }
}

fn unreachable(error: io::Error) -> DialError {
    DialError::Unreachable(error.to_string())
}

fn refuse(peer: PeerId, reason: String, dialler: Dialler) {
    match dialler {
        Some(reply) => reply.send(Err(DialError::Refused(reason))),
        None => tracing::debug!(%peer, %reason, "refused a connection"),
    }
}

impl Actor for RouterActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        if let Some(incoming) = self.incoming.take() {
            Self::accept(incoming, ctx);
        }
    }
}

impl Handler<RouterMessage> for RouterActor {
    type Result = ();

    fn handle(&mut self, message: RouterMessage, ctx: &mut Context<Self>) {
        match message {
            RouterMessage::Peers { reply, .. } => {
                reply.send(self.connections().map(|(peer, _)| peer.clone()).collect())
            }
            RouterMessage::Overview { reply, .. } => self.overview(reply, ctx),
            RouterMessage::Dial { address, reply, .. } => self.dial(&address, None, reply, ctx),
            RouterMessage::Disconnect { peer, flush, .. } => self.disconnect(&peer, flush),
            RouterMessage::Reach(request) => self.reach(request, ctx),
            _ => {}
        }
    }
}
