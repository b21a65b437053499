//! Routers against each other, in memory and over loopback TCP, with a peer manager that admits all.

use std::error::Error;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tokio::io::AsyncReadExt;
use troupe_messages::chain::{KeyKind, PrivateKey};
use troupe_messages::peer::{Channel, NodeInfo, Peer, PeerEvent, PeerId, Route};
use troupe_messages::peer_manager::{PeerManager, PeerManagerMessage};
use troupe_messages::router::{DialError, NodeAddress, Reach, Router, RouterMessage};
use troupe_proto::discovery::{self, Envelope, Kind};
use troupe_proto::prost::Message;
use troupe_router::{MemoryNetwork, RouterActor, Settings, TcpTransport, Transport};
use troupe_runtime::{Budget, Child, NO_DEADLINE, Strategy, Supervisor, Tree};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const SMALL: u8 = 0x22;
const LARGE: u8 = 0x40;

struct Node {
    tree: Tree,
    router: Router,
    /// Any role that takes peer events will do as their destination.
    events: PeerManager,
    address: NodeAddress,
}

impl Node {
    fn start(transport: impl Transport, chain: &str, change: impl FnOnce(&mut Settings)) -> Outcome<Self> {
        let mut settings = Settings::default();
        settings.send_rate = 0;
        settings.recv_rate = 0;
        change(&mut settings);
        let key = PrivateKey::generate(KeyKind::Ed25519);
        let address = NodeAddress::new(PeerId::from(&key.public_key()), transport.local_address());
        let info = NodeInfo { network: chain.into(), moniker: "node".into(), ..Default::default() };
        let (router, manager, events) = (Router::default(), PeerManager::default(), PeerManager::default());
        let channels = [
            Channel::new(SMALL, 7, 100),
            Channel::new(LARGE, 5, 8 << 20),
            Channel::new(discovery::CHANNEL, 5, 100),
        ];
        let route = Route::new(events.mailbox(), channels);
        let (transport, requests) = (Arc::new(transport), manager.mailbox().clone());
        tokio::spawn(async move {
            loop {
                if let PeerManagerMessage::Admit { reply, .. } = requests.receive().await {
                    reply.send(Ok(()));
                }
            }
        });
        let child = Child::actor(router.mailbox(), move |life| {
            let (settings, key, info, routes) =
                (settings.clone(), key.clone(), info.clone(), vec![route.clone()]);
            RouterActor::start(life, settings, key, info, routes, transport.clone(), manager.clone())
        });
        let budget = Budget::new(5, Duration::from_secs(60));
        let tree = Tree::start(Supervisor::new("network", Strategy::OneForOne, budget).child(child))?;
        Ok(Self { tree, router, events, address })
    }

    async fn event(&self) -> Outcome<PeerEvent> {
        match soon(self.events.mailbox().receive()).await? {
            PeerManagerMessage::Peer(event) => Ok(event),
            other => Err(format!("{other:?}").into()),
        }
    }

    async fn up(&self) -> Outcome<Peer> {
        let PeerEvent::Up(peer) = self.event().await? else { return Err("Up must come first".into()) };
        Ok(peer)
    }

    async fn received(&self) -> Outcome<(u8, Bytes)> {
        let PeerEvent::Received { channel, bytes, .. } = self.event().await? else {
            return Err("no message".into());
        };
        Ok((channel, bytes))
    }

    async fn dial(&self, other: &Self) -> Outcome<Result<Peer, DialError>> {
        // An answer shows that the other router listens.
        other.router.peers().await?;
        Ok(soon(self.router.dial(other.address.clone())).await??)
    }

    /// Both ends of a new connection.
    async fn connect(&self, other: &Self) -> Outcome<(Peer, Peer)> {
        self.dial(other).await??;
        Ok((self.up().await?, other.up().await?))
    }
}

impl Node {
    fn reach(&self, request: Reach) -> Outcome {
        Ok(self.router.mailbox().tell(RouterMessage::Reach(request))?)
    }

    /// Dials `callee` through `relay`. If `answers`, the callee takes the call as its discovery actor would.
    async fn call(&self, callee: &Self, relay: &Self, answers: bool) -> Outcome<Result<Peer, DialError>> {
        let (id, socket) = (callee.address.id, relay.address.socket().ok_or("no socket")?);
        // An answer shows that the relay has handled what it was told before.
        relay.router.peers().await?;
        let request = |reply| RouterMessage::Reach(Reach::DialThrough(id, socket, reply));
        let dial = self.router.mailbox().call(NO_DEADLINE, request);
        if answers {
            let body = Envelope::decode(callee.received().await?.1)?.body;
            let Some(Kind::Incoming(token)) = body.and_then(|body| body.kind) else {
                return Err("no token".into());
            };
            callee.reach(Reach::TakeFrom(socket, token[..].try_into()?))?;
        }
        Ok(soon(dial).await??)
    }
}

async fn soon<T>(future: impl Future<Output = T>) -> Outcome<T> {
    Ok(tokio::time::timeout(Duration::from_secs(60), future).await?)
}

fn label(host: u8, port: u16) -> SocketAddr {
    ([127, 0, 0, host], port).into()
}

fn over_tcp(change: impl FnOnce(&mut Settings)) -> Outcome<Node> {
    Node::start(TcpTransport::new(TcpListener::bind("127.0.0.1:0")?)?, "chain", change)
}

async fn carries_messages(one: &Node, two: &Node) -> Outcome {
    let (near, far) = one.connect(two).await?;
    assert!(near.is_outbound() && !far.is_outbound() && far.id() == one.address.id);
    for length in [0, 1, 1023, 1024, 1025, 70_000, 4 << 20] {
        let message: Bytes = (0..length).map(|index| (index % 251) as u8).collect();
        near.send(LARGE, message.clone()).await?;
        far.send(LARGE, message.clone()).await?;
        assert!(
            two.received().await? == (LARGE, message.clone()) && one.received().await? == (LARGE, message)
        );
    }
    let overview = one.router.overview().await?;
    assert_eq!(overview.node_info.listen_addr, format!("tcp://{}", overview.listen_address));
    assert!(overview.peers[0].0 == near && overview.peers[0].1.received.bytes > 2 << 20);

    near.try_send(SMALL, "last words")?;
    one.router.disconnect(near.clone(), true).await;
    assert_eq!(two.received().await?, (SMALL, "last words".into()));
    soon(far.closed()).await?;
    soon(near.closed()).await
}

#[tokio::test]
async fn messages_of_every_size_pass_in_memory() -> Outcome {
    let network = MemoryNetwork::default();
    let [one, two] = [1, 2].map(|host| Node::start(network.transport(label(host, 1)), "chain", |_| {}));
    carries_messages(&one?, &two?).await
}

#[tokio::test]
async fn messages_of_every_size_pass_over_tcp() -> Outcome {
    carries_messages(&over_tcp(|_| {})?, &over_tcp(|settings| settings.max_packet_msg_payload_size = 65_536)?)
        .await
}

#[tokio::test]
async fn the_filters_name_their_reasons() -> Outcome {
    let network = MemoryNetwork::default();
    let start = |host, port, chain| Node::start(network.transport(label(host, port)), chain, |_| {});
    let (node, friend) = (start(1, 1, "chain")?, start(2, 1, "chain")?);
    let (neighbour, stranger) = (start(2, 2, "chain")?, start(3, 1, "other")?);
    let mut impostor = start(4, 1, "chain")?;
    impostor.address.id = PeerId([1; 20]);
    node.connect(&friend).await?;
    for (other, words) in [
        (&node, "it is this node"),
        (&friend, "connected already"),
        (&neighbour, "allow_duplicate_ip"),
        (&stranger, "on chain \"other\""),
        (&impostor, "the node there is"),
    ] {
        let outcome = node.dial(other).await?;
        assert!(outcome.as_ref().is_err_and(|why| why.to_string().contains(words)), "{outcome:?}");
    }
    assert_eq!(node.router.peers().await?.len(), 1);
    Ok(())
}

#[tokio::test]
async fn an_oversized_message_ends_only_its_own_connection() -> Outcome {
    let start = || over_tcp(|settings| settings.allow_duplicate_ip = true);
    let (node, rude, polite) = (start()?, start()?, start()?);
    let (from_rude, _) = rude.connect(&node).await?;
    let (from_polite, _) = polite.connect(&node).await?;
    from_rude.try_send(SMALL, vec![0; 101])?;
    soon(from_rude.closed()).await?;
    from_polite.try_send(SMALL, vec![1; 100])?;
    assert_eq!(node.received().await?, (SMALL, vec![1; 100].into()));
    Ok(())
}

#[tokio::test]
async fn a_panic_closes_every_queue_and_the_port_stays() -> Outcome {
    let (one, two) = (over_tcp(|_| {})?, over_tcp(|_| {})?);
    let (near, far) = one.connect(&two).await?;
    assert!(two.tree.handle().inject_panic("router"));
    soon(far.closed()).await?;
    assert!(far.try_send(SMALL, "x").is_err() && far.try_send(LARGE, "x").is_err());
    soon(near.closed()).await?;
    one.connect(&two).await.map(drop)
}

#[tokio::test]
async fn pings_are_answered_and_silence_ends_the_connection() -> Outcome {
    let one = over_tcp(|settings| settings.ping_interval = Duration::from_millis(1))?;
    let two = over_tcp(|_| {})?;
    one.connect(&two).await?;
    soon(async { while one.router.overview().await.is_ok_and(|all| all.peers[0].1.received.bytes < 9) {} })
        .await?;

    // At one byte a second, this node has a thousand seconds of silence to keep after one packet.
    let mute = over_tcp(|settings| settings.send_rate = 1)?;
    let strict = over_tcp(|settings| {
        settings.ping_interval = Duration::from_millis(10);
        settings.pong_timeout = Duration::from_millis(10);
    })?;
    let (near, far) = strict.connect(&mute).await?;
    let _perhaps_closed_already = far.try_send(LARGE, vec![0; 1000]);
    soon(near.closed()).await
}

#[tokio::test]
async fn stalled_handshakes_make_way() -> Outcome {
    let node = over_tcp(|settings| settings.handshake_timeout = Duration::from_secs(3600))?;
    let mut stalled = vec![];
    for _ in 0..128 {
        let mut stream = tokio::net::TcpStream::connect(label(1, node.address.port)).await?;
        soon(stream.read_exact(&mut [0; 35])).await??;
        stalled.push(stream);
    }
    over_tcp(|_| {})?.connect(&node).await?;
    assert_eq!(soon(stalled[0].read(&mut [0])).await??, 0);
    Ok(())
}

#[tokio::test]
async fn a_relay_carries_calls_for_its_own_peers_within_its_limit_until_a_direct_link_comes() -> Outcome {
    let network = MemoryNetwork::default();
    let start = |host, relayed| {
        Node::start(network.transport(label(host, 1)), "chain", |settings| {
            settings.relay_max_connections = relayed
        })
    };
    let (relay, callee, caller, latecomer) = (start(1, 1)?, start(2, 0)?, start(3, 0)?, start(4, 0)?);
    let (_, seen_by_relay) = callee.connect(&relay).await?;
    caller.connect(&relay).await?;
    assert!(caller.call(&callee, &relay, false).await?.is_err(), "the callee has not asked");

    relay.reach(Reach::CarryFor(seen_by_relay))?;
    caller.call(&callee, &relay, true).await??;
    let (near, far) = (caller.up().await?, callee.up().await?);
    assert!(near.is_relayed() && far.is_relayed() && far.id() == caller.address.id && !far.is_outbound());
    let message = Bytes::from(vec![7; 300_000]);
    near.send(LARGE, message.clone()).await?;
    far.send(LARGE, message.clone()).await?;
    assert!(
        callee.received().await? == (LARGE, message.clone()) && caller.received().await? == (LARGE, message)
    );
    assert!(latecomer.call(&callee, &relay, false).await?.is_err(), "the relay is full");

    let (direct, _) = caller.connect(&callee).await?;
    assert!(!direct.is_relayed());
    soon(near.closed()).await?;
    soon(far.closed()).await
}
