//! The router's role, filled with pipes of the simulated network.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use actix::{Actor, AsyncContext, Context, Handler, SpawnHandle};
use futures_util::future::{OptionFuture, join_all};
use tokio::sync::{mpsc, oneshot};
use tokio::time::sleep_until;
use troupe_messages::chain::PART_BYTES;
use troupe_messages::peer::{NodeInfo, Outbound, Peer, PeerEvent, PeerId, Route};
use troupe_messages::peer_manager::PeerManager;
use troupe_messages::router::{DialError, NodeAddress, Overview, RouterMessage};
use troupe_node::Setup;
use troupe_runtime::{Capacity, Mailbox, Reply, spawn};

use crate::network::{DATA, Pipe};
use crate::world::Shared;

/// As in the production router.
const QUEUE: Capacity = Capacity::new(1024, 256 * 1024);

type Dialler = Option<Reply<Result<Peer, DialError>>>;

/// One end of a new connection.
pub(crate) struct End {
    outward: Arc<Pipe>,
    inward: Arc<Pipe>,
    /// What the other end said of itself.
    info: NodeInfo,
    latency: Duration,
    queues: Vec<(u8, Mailbox<Outbound>)>,
}

impl Drop for End {
    fn drop(&mut self) {
        self.queues.iter().for_each(|(_, queue)| queue.close());
        self.outward.end(self.latency);
    }
}

/// A dial, as the dialled router gets it.
pub(crate) struct Call {
    from: usize,
    info: NodeInfo,
    answer: oneshot::Sender<End>,
}

pub(crate) fn address(seat: usize) -> SocketAddr {
    SocketAddr::from(([10, 0, seat as u8, 1], 26656))
}

pub(crate) struct SimRouter {
    shared: Arc<Shared>,
    seat: usize,
    info: NodeInfo,
    routes: Rc<[Route]>,
    peer_manager: PeerManager,
    /// With its task once it is admitted.
    peers: BTreeMap<PeerId, (Peer, Option<SpawnHandle>)>,
}

impl SimRouter {
    pub(crate) fn new(setup: &Setup, shared: Arc<Shared>, seat: usize) -> Self {
        let (mut info, peer_manager) = (setup.node_info(), setup.roles.peer_manager.clone());
        (info.default_node_id, info.listen_addr) =
            (shared.machines[seat].id.to_string(), address(seat).to_string());
        info.channels = setup.routes().iter().flat_map(Route::channels).map(|channel| channel.id).collect();
        let routes = setup.routes().iter().cloned().chain([Route::new(peer_manager.mailbox(), [])]).collect();
        Self { shared, seat, info, routes, peer_manager, peers: BTreeMap::new() }
    }

    fn listen(mut door: mpsc::UnboundedReceiver<Call>, ctx: &mut Context<Self>) {
        spawn(ctx, async move { (door.recv().await, door) }, |(call, door), router: &mut Self, ctx| {
            let Some(Call { from, info, answer }) = call else { return };
            let mut network = router.shared.network.lock();
            let (inward, outward) =
                (network.lay_pipe(from, router.seat), network.lay_pipe(router.seat, from));
            let latency = network.latency(from, router.seat);
            drop(network);
            let end = |outward: &Arc<Pipe>, inward: &Arc<Pipe>, info| End {
                outward: Arc::clone(outward),
                inward: Arc::clone(inward),
                info,
                latency,
                queues: Vec::new(),
            };
            let _caller_gone = answer.send(end(&inward, &outward, router.info.clone()));
            router.consider(end(&outward, &inward, info), None, ctx);
            Self::listen(door, ctx);
        });
    }

    fn dial(&self, address: &NodeAddress, reply: Reply<Result<Peer, DialError>>, ctx: &mut Context<Self>) {
        let (shared, from, info) = (Arc::clone(&self.shared), self.seat, self.info.clone());
        let to = shared.machines.iter().position(|machine| machine.id == address.id);
        let connecting = async move {
            let latency = shared.network.lock().latency(from, to?);
            tokio::time::sleep(2 * latency).await;
            let (answer, answered) = oneshot::channel();
            {
                let network = shared.network.lock();
                let is_open = !network.weather.blocks(from, to?) && !network.weather.blocks(to?, from);
                network.doors[to?].as_ref().filter(|_| is_open)?.send(Call { from, info, answer }).ok()?;
            }
            let end = answered.await.ok()?;
            tokio::time::sleep(latency).await;
            Some(end)
        };
        spawn(ctx, connecting, |end, router: &mut Self, ctx| match end {
            Some(end) => router.consider(end, Some(reply), ctx),
            None => reply.send(Err(DialError::Unreachable("no answer".into()))),
        });
    }

    fn consider(&mut self, mut end: End, dialler: Dialler, ctx: &mut Context<Self>) {
        let refuse = |dialler: Dialler, why: String| {
            dialler.into_iter().for_each(|reply| reply.send(Err(DialError::Refused(why.clone()))))
        };
        let id = self.shared.machines[end.outward.to].id;
        self.peers.retain(|_, (peer, _)| !peer.is_closed());
        if self.peers.contains_key(&id) {
            return refuse(dialler, "it is connected already".into());
        }
        let mut channels: Vec<_> = self
            .routes
            .iter()
            .flat_map(Route::channels)
            .filter(|it| end.info.channels.contains(&it.id))
            .collect();
        channels.sort_by_key(|channel| channel.max_message_bytes);
        end.queues = channels.iter().map(|channel| (channel.id, Mailbox::new("peer", QUEUE))).collect();
        let peer =
            Peer::new(id, end.info.clone(), address(end.outward.to), dialler.is_some(), end.queues.clone());
        self.peers.insert(id, (peer.clone(), None));
        spawn(ctx, self.peer_manager.admit(peer.clone()), move |verdict, router: &mut Self, ctx| {
            let entry = router.peers.get_mut(&id).filter(|(known, _)| *known == peer);
            let (Ok(Ok(())), Some((_, task))) = (&verdict, entry) else {
                return refuse(dialler, format!("{verdict:?}"));
            };
            dialler.into_iter().for_each(|reply| reply.send(Ok(peer.clone())));
            *task = Some(spawn(
                ctx,
                converse(Arc::clone(&router.shared), end, peer, Rc::clone(&router.routes)),
                |(), _, _| {},
            ));
        });
    }

    fn connected(&self) -> impl Iterator<Item = Peer> {
        self.peers
            .values()
            .filter(|(peer, task)| task.is_some() && !peer.is_closed())
            .map(|(peer, _)| peer.clone())
    }
}

async fn converse(shared: Arc<Shared>, end: End, peer: Peer, routes: Rc<[Route]>) {
    let seat = end.outward.from;
    let sending = join_all(end.queues.iter().map(async |(channel, queue)| {
        loop {
            let bytes = queue.receive().await.bytes;
            // Only a part is this large.
            if shared.plan.seats[seat].withholds_parts && *channel == DATA && bytes.len() > PART_BYTES {
                continue;
            }
            let gone_at = shared.network.lock().links.as_mut().and_then(|links| links.send(seat, &bytes));
            OptionFuture::from(gone_at.map(sleep_until)).await;
            shared.network.lock().carry(&shared, &end.outward, *channel, bytes);
        }
    }));
    let receiving = async {
        for route in routes.iter() {
            route.deliver(PeerEvent::Up(peer.clone())).await;
        }
        while let Some((channel, bytes)) = end.inward.receive().await {
            let here_at =
                shared.network.lock().links.as_mut().and_then(|links| links.receive(seat, channel, &bytes));
            OptionFuture::from(here_at.map(sleep_until)).await;
            if let Some(route) =
                routes.iter().find(|route| route.channels().iter().any(|it| it.id == channel))
            {
                route.deliver(PeerEvent::Received { peer: peer.clone(), channel, bytes }).await;
            }
        }
    };
    tokio::select! {
        biased;
        () = receiving => {}
        _ = sending => {}
    }
}

impl Actor for SimRouter {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        let (door, calls) = mpsc::unbounded_channel();
        self.shared.network.lock().doors[self.seat] = Some(door);
        Self::listen(calls, ctx);
    }
}

impl Handler<RouterMessage> for SimRouter {
    type Result = ();

    fn handle(&mut self, message: RouterMessage, ctx: &mut Context<Self>) {
        match message {
            RouterMessage::Peers { reply, .. } => reply.send(self.connected().collect()),
            RouterMessage::Overview { reply, .. } => {
                let mut overview = Overview::default();
                overview.node_info = self.info.clone();
                overview.peers = self.connected().map(|peer| (peer, Default::default())).collect();
                reply.send(overview);
            }
            RouterMessage::Dial { address, reply, .. } => self.dial(&address, reply, ctx),
            RouterMessage::Disconnect { peer, .. }
                if self.peers.get(&peer.id()).is_some_and(|(known, _)| *known == peer) =>
            {
                if let Some((_, Some(task))) = self.peers.remove(&peer.id()) {
                    ctx.cancel_future(task);
                }
            }
            _ => {}
        }
    }
}
