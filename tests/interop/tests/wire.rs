//! The router and the peer manager together, against CometBFT's node and against themselves.

use std::error::Error;
use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use serde_json::json;
use troupe_harness::{Home, Node, PATIENCE, wait_for, wait_until};
use troupe_interop::{hurry, witness};
use troupe_messages::abci::types::{ResponseQuery, request, response};
use troupe_messages::abci::{Abci, AbciMessage};
use troupe_messages::chain::{KeyKind, PrivateKey};
use troupe_messages::peer::{Channel, NodeInfo, Peer, PeerEvent, PeerId, Route};
use troupe_messages::peer_manager::{Conduct, PeerManager, PeerManagerMessage};
use troupe_messages::router::{NodeAddress, Router};
use troupe_peer_manager::{PEX_CHANNEL, PeerManagerActor, Settings};
use troupe_proto::comet::{consensus, mempool};
use troupe_proto::prost::Message;
use troupe_router::{RouterActor, TcpTransport};
use troupe_runtime::{Budget, Child, Strategy, Supervisor, Tree};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const CHAIN: &str = "wire";
const STATE: u8 = 0x20;
const MEMPOOL: u8 = 0x30;

/// The network subtree alone, with the test in place of consensus and the mempool.
struct Network {
    tree: Tree,
    router: Router,
    manager: PeerManager,
    abci: Abci,
    /// Any role that takes peer events will do as their destination.
    events: PeerManager,
    address: NodeAddress,
    runtime: tokio::runtime::Runtime,
}

impl Network {
    fn start(change: impl FnOnce(&mut Settings)) -> Outcome<Self> {
        let (mut settings, mut wire) = (Settings::default(), troupe_router::Settings::default());
        (settings.addr_book_strict, wire.allow_duplicate_ip) = (false, true);
        wire.ping_interval = Duration::from_millis(20);
        change(&mut settings);
        let (key, listener) = (PrivateKey::generate(KeyKind::Ed25519), TcpListener::bind("127.0.0.1:0")?);
        let id = PeerId::from(&key.public_key());
        let address = NodeAddress::new(id, listener.local_addr()?);
        let transport = Arc::new(TcpTransport::new(listener)?);
        let (router, manager, events, abci) = <(Router, PeerManager, PeerManager, Abci)>::default();
        let channels = [STATE, 0x21, 0x22, 0x23, MEMPOOL].map(|id| Channel::new(id, 5, 1 << 20));
        let routes =
            vec![Route::new(manager.mailbox(), [PEX_CHANNEL]), Route::new(events.mailbox(), channels)];
        let info = NodeInfo { network: CHAIN.into(), moniker: "troupe".into(), ..Default::default() };

        let (to_router, to_manager, query) = (router.clone(), manager.clone(), abci.query.clone());
        let root = Supervisor::new("network", Strategy::OneForOne, Budget::new(5, PATIENCE))
            .child(Child::actor(manager.mailbox(), move |life| {
                PeerManagerActor::start(life, settings.clone(), id, to_router.clone(), query.clone())
            }))
            .child(Child::actor(router.mailbox(), move |life| {
                let (wire, key, info, routes) = (wire.clone(), key.clone(), info.clone(), routes.clone());
                RouterActor::start(life, wire, key, info, routes, transport.clone(), to_manager.clone())
            }));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        Ok(Self { tree: Tree::start(root)?, router, manager, abci, events, address, runtime })
    }

    fn peer(&self, id: PeerId) -> Peer {
        wait_for("a connection", PATIENCE, || {
            self.runtime.block_on(self.router.peers()).ok()?.into_iter().find(|peer| peer.id() == id)
        })
    }

    fn wait_for_message<T>(&self, what: &str, mut pick: impl FnMut(u8, Bytes) -> Option<T>) -> T {
        wait_for(what, PATIENCE, || {
            std::iter::from_fn(|| self.events.mailbox().try_receive()).find_map(|event| match event {
                PeerManagerMessage::Peer(PeerEvent::Received { channel, bytes, .. }) => pick(channel, bytes),
                _ => None,
            })
        })
    }
}

fn comet_home() -> Home {
    let home = Home::init(witness());
    hurry(&home);
    home.set("proxy_app", "kvstore").set("p2p.addr_book_strict", false).set("p2p.allow_duplicate_ip", true);
    home.edit_genesis(|genesis| genesis["chain_id"] = json!(CHAIN));
    home
}

/// Follows CometBFT's consensus for some heights, and passes a large transaction each way.
fn converse(network: &Network, comet: &mut Node, peer: &Peer) -> Outcome {
    use consensus::message::Sum;
    let step = |least: i64| {
        network.wait_for_message("a round step", |channel, bytes| {
            match consensus::Message::decode(bytes).ok()?.sum? {
                Sum::NewRoundStep(step) if channel == STATE && step.height >= least => Some(step),
                _ => None,
            }
        })
    };
    let txs = |tx: &[u8]| {
        let txs = mempool::Txs { txs: vec![tx.to_vec()] };
        mempool::Message { sum: Some(mempool::message::Sum::Txs(txs)) }.encode_to_vec()
    };
    let first = step(2);
    comet.wait_for_height(2);
    // Claiming a height far ahead makes CometBFT gossip every transaction.
    let ahead = consensus::NewRoundStep { height: 1_000_000, ..first };
    peer.try_send(STATE, consensus::Message { sum: Some(Sum::NewRoundStep(ahead)) }.encode_to_vec())?;

    let value = vec![b'v'; 300_000];
    peer.try_send(MEMPOOL, txs(&[b"sent=", &value[..]].concat()))?;
    wait_until("the transaction to commit", PATIENCE, || comet.rpc.query(b"sent") == value);
    let mut attempts = 0..;
    network.wait_for_message("a gossiped transaction", |channel, bytes| {
        // One that commits before it is gossiped never comes, so each message prompts another.
        let tx = [format!("key{:?}=", attempts.next()).as_bytes(), &value[..5000]].concat();
        comet.rpc.broadcast("async", &tx).ok()?;
        (channel == MEMPOOL && bytes.ends_with(&value[..5000])).then_some(())
    });
    step(first.height + 5);

    assert!(!peer.is_closed());
    let seen = comet.rpc.call("net_info", json!({}))["peers"].take();
    assert_eq!(seen[0]["node_info"]["id"], network.address.id.to_string());
    assert_eq!(seen[0]["is_outbound"], !peer.is_outbound());
    assert!(!comet.process.log().contains("Stopping peer for error"));
    Ok(())
}

#[test]
fn troupe_dials_cometbft_by_name() -> Outcome {
    let home = comet_home();
    let address: NodeAddress = home.peer_address().replace("127.0.0.1", "localhost").parse()?;
    let network = Network::start(|settings| settings.persistent_peers = vec![address.clone()])?;
    let mut comet = home.start();
    converse(&network, &mut comet, &network.peer(address.id))
}

#[test]
fn cometbft_dials_troupe() -> Outcome {
    let (home, network) = (comet_home(), Network::start(|_| {})?);
    let mut comet = home.set("p2p.persistent_peers", network.address.to_string()).start();
    converse(&network, &mut comet, &network.peer(home.peer_address().parse::<NodeAddress>()?.id))
}

#[test]
fn troupe_finds_a_peer_through_a_cometbft_seed() -> Outcome {
    let home = comet_home();
    let mut comet = home.set("p2p.seed_mode", true).start();
    comet.wait_for_height(1);
    let seed: NodeAddress = home.peer_address().parse()?;
    let first = Network::start(|settings| settings.seeds = vec![seed.clone()])?;
    let second = Network::start(|settings| settings.seeds = vec![seed.clone()])?;
    assert_ne!(second.peer(first.address.id).is_outbound(), first.peer(second.address.id).is_outbound());
    Ok(())
}

#[test]
fn troupe_dials_from_a_book_that_cometbft_wrote() -> Outcome {
    let (home, known) = (comet_home(), Network::start(|settings| settings.max_num_outbound_peers = 0)?);
    // CometBFT saves its book on dialling persistent peers. Its save on exit may not finish.
    let _comet = home.set("p2p.persistent_peers", known.address.to_string()).start();
    let book = home.path().join("config/addrbook.json");
    wait_until("the book to be saved", PATIENCE, || {
        std::fs::read_to_string(&book).is_ok_and(|text| text.contains(&known.address.id.to_string()))
    });
    let heir = Network::start(|settings| settings.addr_book_file = Some(book))?;
    assert!(heir.peer(known.address.id).is_outbound());
    Ok(())
}

#[test]
fn cometbft_finds_a_peer_through_a_troupe_seed() -> Outcome {
    let hidden = Network::start(|settings| settings.max_num_outbound_peers = 0)?;
    let seed = Network::start(|settings| {
        (settings.seed_mode, settings.persistent_peers) = (true, vec![hidden.address.clone()]);
    })?;
    seed.peer(hidden.address.id);
    let home = comet_home();
    let _comet = home.set("p2p.seeds", seed.address.to_string()).start();
    assert!(!hidden.peer(home.peer_address().parse::<NodeAddress>()?.id).is_outbound());
    Ok(())
}

#[test]
fn each_actor_recovers_from_a_restart_of_either() -> Outcome {
    let other = Network::start(|settings| settings.pex = false)?;
    let network = Network::start(|settings| settings.persistent_peers = vec![other.address.clone()])?;
    let first = network.peer(other.address.id);
    network.tree.handle().inject_panic("peer-manager");
    wait_until("a restart", PATIENCE, || network.tree.handle().actors()[0].starts == 2);
    assert!(network.peer(other.address.id) == first);

    network.manager.report(&first, Conduct::Misbehaved("a test says so".into()));
    wait_until("the peer to be dropped", PATIENCE, || first.is_closed());
    let second = network.peer(other.address.id);
    network.tree.handle().inject_panic("router");
    wait_until("the connection to end", PATIENCE, || second.is_closed());
    assert!(network.peer(other.address.id) != second);
    Ok(())
}

#[test]
fn the_application_filters_peers() -> Outcome {
    let (network, [good, bad]) =
        (Network::start(|settings| settings.filter_peers = true)?, [(); 2].map(|()| Network::start(|_| {})));
    let (good, bad) = (good?, bad?);
    let (queries, refused) =
        (network.abci.query.mailbox().clone(), format!("/p2p/filter/id/{}", bad.address.id));
    network.runtime.spawn(async move {
        while let AbciMessage::Call { request, reply, .. } = queries.receive().await {
            let code = matches!(*request, request::Value::Query(query) if query.path == refused).into();
            reply.send(response::Value::Query(ResponseQuery { code, ..Default::default() }));
        }
    });
    let outcome = network.runtime.block_on(network.router.dial(bad.address.clone()))?;
    assert!(outcome.is_err_and(|why| why.to_string().contains("the application refused it")));
    network.runtime.block_on(network.manager.dial(vec![good.address.to_string()], Default::default()))??;
    assert!(network.peer(good.address.id).is_outbound());
    Ok(())
}
