//! The promises of a router and of a peer manager.

use std::future::ready;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use actix::{Actor, Context, Handler};
use bytes::Bytes;
use prost::Message as _;
use troupe_messages::chain::Invalid;
use troupe_messages::peer::{Channel, Peer, PeerEvent, PeerId};
use troupe_messages::peer_manager::{Conduct, DialMode, PeerManagerMessage};
use troupe_messages::router::DialError;
use troupe_peer_manager::PEX_CHANNEL;
use troupe_proto::comet::p2p::{self, message::Sum};
use troupe_runtime::{Capacity, Mailbox, Message};

use super::harness::{Promise, TestNetwork, Verdict};
use crate::{Extension, NodeBuilder, role};

const CHANNEL: Channel = Channel::new(0x80, 1, 100_000);

struct ChannelEvent(PeerEvent);

impl From<PeerEvent> for ChannelEvent {
    fn from(event: PeerEvent) -> Self {
        Self(event)
    }
}

impl actix::Message for ChannelEvent {
    type Result = ();
}

impl Message for ChannelEvent {
    fn kind(&self) -> &'static str {
        self.0.kind()
    }
}

/// Passes what comes on [`CHANNEL`] to the kit.
struct ChannelListener(Mailbox<ChannelEvent>);

impl Actor for ChannelListener {
    type Context = Context<Self>;
}

impl Handler<ChannelEvent> for ChannelListener {
    type Result = ();

    fn handle(&mut self, heard: ChannelEvent, _: &mut Context<Self>) {
        let _more_than_the_kit_sent = self.0.tell(heard);
    }
}

/// A peer manager that gives no orders, and admits everyone while it is open.
struct AdmissionGate(Arc<AtomicBool>);

impl Actor for AdmissionGate {
    type Context = Context<Self>;
}

impl Handler<PeerManagerMessage> for AdmissionGate {
    type Result = ();

    fn handle(&mut self, message: PeerManagerMessage, _: &mut Context<Self>) {
        if let PeerManagerMessage::Admit { reply, .. } = message {
            reply.send(if self.0.load(Ordering::SeqCst) {
                Ok(())
            } else {
                Err(Invalid::new("the gate is closed"))
            });
        }
    }
}

fn with_gate(builder: NodeBuilder, is_open: &Arc<AtomicBool>) -> NodeBuilder {
    let is_open = Arc::clone(is_open);
    builder.replace(role::PEER_MANAGER, "gate", move |_| ready(Ok(AdmissionGate(Arc::clone(&is_open)))))
}

fn with_listener(builder: NodeBuilder) -> (NodeBuilder, Mailbox<ChannelEvent>) {
    let heard = Mailbox::new("kit", Capacity::new(64, 1));
    let kept = heard.clone();
    (
        builder.add(
            Extension::new("listener", move |_| ready(Ok(ChannelListener(kept.clone())))).channel(CHANNEL),
        ),
        heard,
    )
}

pub(super) async fn router(candidate: NodeBuilder) -> Verdict {
    let (network, is_open, always) =
        (TestNetwork::new(), Arc::new(AtomicBool::new(true)), Arc::new(AtomicBool::new(true)));
    let (candidate, heard_here) = with_listener(with_gate(candidate, &is_open));
    let (ours, heard_there) = with_listener(with_gate(NodeBuilder::new(), &always));
    let (tested, other, stranger) =
        (network.start(candidate).await?, network.start(ours.clone()).await?, network.start(ours).await?);
    let router = &tested.roles.router;
    Promise("Overview names this node")
        .gives(router.overview(), |view| view.node_info.default_node_id == tested.address.id.to_string())
        .await?;

    let dials = Promise("Dial gives the peer");
    let near = dials.answer(ready(dials.answer(router.dial(other.address.clone())).await?)).await?;
    dials.holds(near.id() == other.address.id && near.is_outbound())?;
    let lists = Promise("Peers lists who is connected");
    lists.gives(router.peers(), |peers| peers == [near.clone()]).await?;
    let far = other.connection(&tested, dials).await?;
    carries(&near, &heard_there).await?;
    carries(&far, &heard_here).await?;
    let disconnects = Promise("Disconnect ends the connection on both sides");
    router.disconnect(near.clone(), false).await;
    disconnects.soon(async { tokio::join!(near.closed(), far.closed()) }).await?;

    let (mut nowhere, mut impostor) = (stranger.address.clone(), stranger.address.clone());
    nowhere.port = 9999;
    impostor.id = PeerId([1; 20]);
    Promise("a dial that nothing answers is Unreachable")
        .gives(router.dial(nowhere), |dial| matches!(dial, Err(DialError::Unreachable(_))))
        .await?;
    Promise("a dial that another node answers is WrongNode")
        .gives(router.dial(impostor), |dial| matches!(dial, Err(DialError::WrongNode(_))))
        .await?;
    is_open.store(false, Ordering::SeqCst);
    Promise("a node that the peer manager does not admit is Refused")
        .gives(router.dial(stranger.address.clone()), |dial| matches!(dial, Err(DialError::Refused(_))))
        .await?;
    is_open.store(true, Ordering::SeqCst);

    let accepts = Promise("it accepts a node that dials it");
    let caller = network.start(with_gate(NodeBuilder::new(), &always)).await?;
    accepts.gives(caller.roles.router.dial(tested.address.clone()), |dial| dial.is_ok()).await?;
    let inbound = tested.connection(&caller, accepts).await?;
    accepts.holds(!inbound.is_outbound())?;
    Promise("a peer has just the channels that both sides have").holds(!inbound.has_channel(CHANNEL.id))?;
    tested.restart("router").await?;
    Promise("its connections end when it stops").soon(inbound.closed()).await
}

async fn carries(peer: &Peer, heard: &Mailbox<ChannelEvent>) -> Verdict {
    let announces = Promise("a route hears of a peer before its messages");
    let carries = Promise("a channel's messages arrive whole and in order");
    let messages = [1, CHANNEL.max_message_bytes, 2].map(|size| Bytes::from(vec![size as u8; size]));
    for message in &messages {
        carries.answer(peer.send(CHANNEL.id, message.clone())).await?;
    }
    announces.holds(matches!(announces.soon(heard.receive()).await?.0, PeerEvent::Up(_)))?;
    for message in messages {
        let ChannelEvent(event) = carries.soon(heard.receive()).await?;
        carries.holds(matches!(event, PeerEvent::Received { channel, bytes, .. } if channel == CHANNEL.id && bytes == message))?;
    }
    Ok(())
}

pub(super) async fn peer_manager(candidate: NodeBuilder) -> Verdict {
    let (network, ours) =
        (TestNetwork::new(), with_gate(NodeBuilder::new(), &Arc::new(AtomicBool::new(true))));
    let (tested, friend, liar) =
        (network.start(candidate).await?, network.start(ours.clone()).await?, network.start(ours).await?);
    let manager = &tested.roles.peer_manager;
    let mut mode = DialMode::default();
    mode.persistent = true;
    Promise("Dial refuses a malformed address")
        .gives(manager.dial(vec!["nonsense".into()], mode), |verdict| verdict.is_err())
        .await?;
    let dials = Promise("Dial connects to the address");
    dials.gives(manager.dial(vec![friend.address.to_string()], mode), |verdict| verdict.is_ok()).await?;
    let first = tested.connection(&friend, dials).await?;
    manager.report(&first, Conduct::Unhelpful("a test".into()));
    Promise("an Unhelpful peer is disconnected").soon(first.closed()).await?;
    let second = tested.connection(&friend, Promise("a persistent peer is dialled again")).await?;
    manager.report(&second, Conduct::Useful);

    let admits = Promise("it admits a stranger while there is room");
    admits.gives(liar.roles.router.dial(tested.address.clone()), |dial| dial.is_ok()).await?;
    let lying = tested.connection(&liar, admits).await?;
    manager.report(&lying, Conduct::Misbehaved("a test".into()));
    Promise("a peer that Misbehaved is disconnected").soon(lying.closed()).await?;
    let queues = vec![(CHANNEL.id, Mailbox::new("kit", Capacity::new(1, 1)))];
    let again = Peer::new(lying.id(), lying.info().clone(), lying.remote(), false, queues);
    Promise("a peer that Misbehaved is banned")
        .gives(manager.admit(again), |verdict| verdict.is_err())
        .await?;
    Promise("a Useful peer stays").holds(!second.is_closed())
}

/// The kit itself speaks peer exchange, through the connection of a node that has no real peer manager.
pub(super) async fn peer_exchange(candidate: NodeBuilder) -> Verdict {
    let mut network = TestNetwork::new();
    network.has_peer_exchange = true;
    let passive = with_gate(NodeBuilder::new(), &Arc::new(AtomicBool::new(true)));
    let events = Mailbox::new("kit", Capacity::new(64, 1 << 20));
    let sink = events.clone();
    let forwarding = passive.clone().wrap(role::PEER_MANAGER, move |message| {
        ready(match message {
            PeerManagerMessage::Peer(event) => {
                let _more_than_the_kit_needs = sink.tell(ChannelEvent(event));
                None
            }
            other => Some(other),
        })
    });
    let next_message = async || loop {
        if let ChannelEvent(PeerEvent::Received { bytes, .. }) = events.receive().await {
            return p2p::Message::decode(bytes).ok().and_then(|message| message.sum);
        }
    };
    let tested = network.start(candidate).await?;
    let source = network.start(forwarding).await?;
    let advertised = network.start(passive).await?;
    let (_, to_tested) = tested.connect(&source).await?;
    let send = |sum| to_tested.send(PEX_CHANNEL.id, p2p::Message { sum: Some(sum) }.encode_to_vec().into());

    let asks = Promise("it asks a peer that it has dialled for addresses");
    asks.holds(matches!(asks.soon(next_message()).await?, Some(Sum::PexRequest(_))))?;
    let address = p2p::NetAddress {
        id: advertised.address.id.to_string(),
        ip: "127.0.0.1".into(),
        port: advertised.address.port.into(),
    };
    let dials = Promise("it dials an address that a peer gave it");
    dials.answer(send(Sum::PexAddrs(p2p::PexAddrs { addrs: vec![address.clone()] }))).await?;
    tested.connection(&advertised, dials).await?;

    let answers = Promise("it answers a request with the addresses that it knows");
    answers.answer(send(Sum::PexRequest(p2p::PexRequest {}))).await?;
    let answer = async {
        loop {
            if let Some(Sum::PexAddrs(list)) = next_message().await {
                return list.addrs;
            }
        }
    };
    answers.holds(answers.soon(answer).await?.contains(&address))
}
