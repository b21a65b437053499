//! The promises of a router and of a peer manager.

use std::future::ready;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use actix::{Actor, Context, Handler};
use bytes::Bytes;
use troupe_messages::chain::Invalid;
use troupe_messages::peer::{Channel, Peer, PeerEvent, PeerId};
use troupe_messages::peer_manager::{Conduct, DialMode, PeerManagerMessage};
use troupe_messages::router::DialError;
use troupe_runtime::{Capacity, Mailbox, Message};

use super::stage::{Player, Promise, Stage, Verdict};
use crate::{Extension, NodeBuilder, role};

const CHANNEL: Channel = Channel::new(0x80, 1, 100_000);

struct Heard(PeerEvent);

impl From<PeerEvent> for Heard {
    fn from(event: PeerEvent) -> Self {
        Self(event)
    }
}

impl actix::Message for Heard {
    type Result = ();
}

impl Message for Heard {
    fn kind(&self) -> &'static str {
        self.0.kind()
    }
}

/// Passes what comes on [`CHANNEL`] to the kit.
struct Ear(Mailbox<Heard>);

impl Actor for Ear {
    type Context = Context<Self>;
}

impl Handler<Heard> for Ear {
    type Result = ();

    fn handle(&mut self, heard: Heard, _: &mut Context<Self>) {
        let _more_than_the_kit_sent = self.0.tell(heard);
    }
}

/// A peer manager that gives no orders, and admits everyone while it is open.
struct Door(Arc<AtomicBool>);

impl Actor for Door {
    type Context = Context<Self>;
}

impl Handler<PeerManagerMessage> for Door {
    type Result = ();

    fn handle(&mut self, message: PeerManagerMessage, _: &mut Context<Self>) {
        if let PeerManagerMessage::Admit { reply, .. } = message {
            reply.send(if self.0.load(Ordering::SeqCst) {
                Ok(())
            } else {
                Err(Invalid::new("the door is shut"))
            });
        }
    }
}

fn with_door(builder: NodeBuilder, is_open: &Arc<AtomicBool>) -> NodeBuilder {
    let is_open = Arc::clone(is_open);
    builder.replace(role::PEER_MANAGER, "door", move |_| ready(Ok(Door(Arc::clone(&is_open)))))
}

fn with_ear(builder: NodeBuilder) -> (NodeBuilder, Mailbox<Heard>) {
    let heard = Mailbox::new("kit", Capacity::new(64, 1));
    let kept = heard.clone();
    (builder.add(Extension::new("ear", move |_| ready(Ok(Ear(kept.clone())))).channel(CHANNEL)), heard)
}

async fn connection(player: &Player, to: &Player, promise: Promise) -> Verdict<Peer> {
    let is_it = |peer: &Peer| peer.id() == to.address.id && !peer.is_closed();
    promise.eventually(async || player.roles.router.peers().await.ok()?.into_iter().find(is_it)).await
}

pub(super) async fn router(candidate: NodeBuilder) -> Verdict {
    let (stage, is_open, always) =
        (Stage::new(), Arc::new(AtomicBool::new(true)), Arc::new(AtomicBool::new(true)));
    let (candidate, heard_here) = with_ear(with_door(candidate, &is_open));
    let (ours, heard_there) = with_ear(with_door(NodeBuilder::new(), &always));
    let (player, other, stranger) =
        (stage.start(candidate).await?, stage.start(ours.clone()).await?, stage.start(ours).await?);
    let router = &player.roles.router;
    Promise("Overview names this node")
        .gives(router.overview(), |view| view.node_info.default_node_id == player.address.id.to_string())
        .await?;

    let dials = Promise("Dial gives the peer");
    let near = dials.answer(ready(dials.answer(router.dial(other.address.clone())).await?)).await?;
    dials.holds(near.id() == other.address.id && near.is_outbound())?;
    let lists = Promise("Peers lists who is connected");
    lists.gives(router.peers(), |peers| peers == [near.clone()]).await?;
    let far = connection(&other, &player, dials).await?;
    carries(&near, &heard_there).await?;
    carries(&far, &heard_here).await?;
    let disconnects = Promise("Disconnect ends the connection on both sides");
    router.disconnect(near.clone(), false).await;
    disconnects.soon(async { tokio::join!(near.closed(), far.closed()) }).await?;

    let (mut nowhere, mut impostor) = (stranger.address.clone(), stranger.address.clone());
    (nowhere.port, impostor.id) = (9999, PeerId([1; 20]));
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
    let caller = stage.start(with_door(NodeBuilder::new(), &always)).await?;
    accepts.gives(caller.roles.router.dial(player.address.clone()), |dial| dial.is_ok()).await?;
    let inbound = connection(&player, &caller, accepts).await?;
    accepts.holds(!inbound.is_outbound())?;
    Promise("a peer has just the channels that both sides have").holds(!inbound.has_channel(CHANNEL.id))?;
    player.restart("router").await?;
    Promise("its connections end when it stops").soon(inbound.closed()).await
}

async fn carries(peer: &Peer, heard: &Mailbox<Heard>) -> Verdict {
    let announces = Promise("a route hears of a peer before its messages");
    let carries = Promise("a channel's messages arrive whole and in order");
    let messages = [1, CHANNEL.max_message_bytes, 2].map(|size| Bytes::from(vec![size as u8; size]));
    for message in &messages {
        carries.answer(peer.send(CHANNEL.id, message.clone())).await?;
    }
    announces.holds(matches!(announces.soon(heard.receive()).await?.0, PeerEvent::Up(_)))?;
    for message in messages {
        let Heard(event) = carries.soon(heard.receive()).await?;
        carries.holds(matches!(event, PeerEvent::Received { channel, bytes, .. } if channel == CHANNEL.id && bytes == message))?;
    }
    Ok(())
}

pub(super) async fn peer_manager(candidate: NodeBuilder) -> Verdict {
    let (stage, ours) = (Stage::new(), with_door(NodeBuilder::new(), &Arc::new(AtomicBool::new(true))));
    let (player, friend, liar) =
        (stage.start(candidate).await?, stage.start(ours.clone()).await?, stage.start(ours).await?);
    let manager = &player.roles.peer_manager;
    let mut mode = DialMode::default();
    mode.persistent = true;
    Promise("Dial refuses a malformed address")
        .gives(manager.dial(vec!["nonsense".into()], mode), |verdict| verdict.is_err())
        .await?;
    let dials = Promise("Dial connects to the address");
    dials.gives(manager.dial(vec![friend.address.to_string()], mode), |verdict| verdict.is_ok()).await?;
    let first = connection(&player, &friend, dials).await?;
    manager.report(&first, Conduct::Unhelpful("a test".into()));
    Promise("an Unhelpful peer is disconnected").soon(first.closed()).await?;
    let second = connection(&player, &friend, Promise("a persistent peer is dialled again")).await?;
    manager.report(&second, Conduct::Useful);

    let admits = Promise("it admits a stranger while there is room");
    admits.gives(liar.roles.router.dial(player.address.clone()), |dial| dial.is_ok()).await?;
    let lying = connection(&player, &liar, admits).await?;
    manager.report(&lying, Conduct::Misbehaved("a test".into()));
    Promise("a peer that Misbehaved is disconnected").soon(lying.closed()).await?;
    let queues = vec![(CHANNEL.id, Mailbox::new("kit", Capacity::new(1, 1)))];
    let again = Peer::new(lying.id(), lying.info().clone(), lying.remote(), false, queues);
    Promise("a peer that Misbehaved is banned")
        .gives(manager.admit(again), |verdict| verdict.is_err())
        .await?;
    Promise("a Useful peer stays").holds(!second.is_closed())
}
