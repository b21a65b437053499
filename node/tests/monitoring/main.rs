//! What a node tells those who watch it: metrics, `/ready`, the disk warning and systemd's messages.

mod disk;
mod metrics;
mod peers;
mod ready;
mod systemd;

use prost::Message;
use troupe_harness::{Home, PATIENCE, Rpc, wait_for};
use troupe_node::messages::peer::Peer;
use troupe_node::{Node, NodeBuilder};
use troupe_proto::comet::consensus::{self, message::Sum};

const TROUPE: &str = env!("CARGO_BIN_EXE_troupe");

fn hurry(home: &Home) {
    home.set("proxy_app", "kvstore")
        .set("consensus.timeout_commit", "10ms")
        .set("consensus.timeout_propose", "300ms")
        .set("consensus.timeout_prevote", "50ms")
        .set("consensus.timeout_precommit", "50ms")
        .set("p2p.allow_duplicate_ip", true)
        .set("p2p.pex", false);
}

fn quick_home() -> Home {
    let home = Home::init(TROUPE);
    hurry(&home);
    home
}

/// A lone validator that makes blocks only for transactions.
fn idle_home() -> Home {
    let home = quick_home();
    home.set("consensus.create_empty_blocks", false);
    home
}

/// A node with no power on the chain of `leader`, and a peer of it.
fn follower_of(leader: &Home) -> Home {
    let home = idle_home();
    home.edit_genesis(|genesis| *genesis = leader.genesis())
        .set("p2p.persistent_peers", leader.peer_address());
    home
}

fn embed(home: &Home) -> Node {
    NodeBuilder::new().start(home.path()).expect("start a node")
}

fn rpc_of(node: &Node) -> Rpc {
    Rpc::new(node.rpc_addresses()[0].rsplit(':').next().and_then(|port| port.parse().ok()).expect("a port"))
}

fn block_on<T>(future: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().expect("a runtime").block_on(future)
}

/// The node's connection to its only peer, on which a test can say what it likes.
fn only_peer(node: &Node) -> Peer {
    wait_for("a peer", PATIENCE, || block_on(node.roles().router.peers()).ok()?.pop())
}

/// Sends a consensus message, and gives its size.
fn say(peer: &Peer, channel: u8, sum: Sum) -> f64 {
    let bytes = consensus::Message { sum: Some(sum) }.encode_to_vec();
    let size = bytes.len() as f64;
    let _shown_by_what_follows = block_on(peer.send(channel, bytes.into()));
    size
}
