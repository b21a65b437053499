//! Connections that are opened only to be held.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::process::Command;

use serde_json::Value;
use troupe_harness::{Connection, Home, PATIENCE, integer, wait_until};

use crate::TROUPE;
use crate::arena::{Arena, assert_unharmed, peak_memory};
use crate::peer::MockPeer;

/// Opens so many connections, each of which sends `opening` and no more.
fn hold(port: u16, count: usize, opening: &[u8]) -> Vec<TcpStream> {
    troupe_os::descriptors::raise_limit();
    let open = |_| {
        let mut stream = TcpStream::connect(("127.0.0.1", port)).expect("a place in the backlog");
        let _it_may_be_closed_already = stream.write_all(opening);
        stream
    };
    (0..count).map(open).collect()
}

fn wait_for_end(mut stream: &TcpStream) {
    stream.set_read_timeout(Some(PATIENCE)).expect("a timeout");
    if let Err(error) = stream.read_to_end(&mut Vec::new()) {
        assert_eq!(error.kind(), ErrorKind::ConnectionReset);
    }
}

#[test]
fn handshakes_that_never_finish() {
    let key = [&[34, 0x0a, 32][..], &[9; 32]].concat();
    let mut patient = Arena::with(|home| _ = home.set("p2p.handshake_timeout", "1h"));
    let held = [&key[..0], &key[..20], &key].map(|opening| hold(patient.home.p2p_port(), 76, opening));
    // Only 128 may be under way, so the oldest are closed and a true peer gets in.
    held.iter().flatten().take(100).for_each(wait_for_end);
    let _admitted = patient.peer();
    patient.advance();
    patient.finish();

    let strict = Arena::with(|home| _ = home.set("p2p.handshake_timeout", "2s"));
    let held = [&key[..0], &key[..20], &key].map(|opening| hold(strict.home.p2p_port(), 2, opening));
    MockPeer::unannounced(&strict.home).wait_for_end();
    held.iter().flatten().for_each(wait_for_end);
    strict.finish();
}

#[test]
fn more_connections_than_file_descriptors() {
    const LIMIT: usize = 200;
    const KEPT_FOR_THE_NODE: usize = 32;
    let home = Home::init(TROUPE);
    home.set("proxy_app", "kvstore").set("consensus.timeout_commit", "20ms");
    home.set("instrumentation.max_open_connections", 0).set("p2p.allow_duplicate_ip", true);
    let (metrics_port, start) = (home.serve_metrics(), home.command("start"));
    let mut limited = Command::new("sh");
    limited
        .arg("-c")
        .arg(format!("ulimit -n {LIMIT} && exec \"$@\""))
        .args(["sh", TROUPE])
        .args(start.get_args());
    let mut node = home.launch(limited.env_remove("CMTHOME").env_remove("TMHOME"));
    node.wait_for_height(2);
    let (memory_before, mut client) = (peak_memory(&node), Connection::open(node.rpc.port()).unwrap());
    // Each signature opens the sign state, and each read of an old height a segment.
    let mut assert_goes_on = || {
        let mut get =
            |target| serde_json::from_slice::<Value>(client.get(target).unwrap().1).unwrap()["result"].take();
        let mut height = || integer(&get("/status")["sync_info"]["latest_block_height"]);
        let goal = height() + 5;
        wait_until("five more blocks", PATIENCE, || height() >= goal);
        assert_eq!(get("/block_results?height=1")["height"], "1");
    };
    assert_goes_on();

    let clients = [node.rpc.port(), metrics_port].map(|port| hold(port, 120, b"GET /"));
    node.process.wait_for_log("cannot accept RPC clients");
    assert_goes_on();
    let peer = MockPeer::connect(&home);
    let peers = hold(home.p2p_port(), 120, &[]);
    node.process.wait_for_log("cannot accept peers");
    assert_goes_on();
    let files = std::fs::read_dir(format!("/proc/{}/fd", node.process.id())).unwrap().count();
    assert!(files < LIMIT - KEPT_FOR_THE_NODE / 2, "{files} files are open");

    drop((clients, peers, peer));
    node.wait_for_height(0);
    assert_unharmed(&node, metrics_port, memory_before);
}

#[test]
fn threads_go_by_the_names_of_their_actors() {
    let arena = crate::arena::Arena::new();
    let threads = std::fs::read_dir(format!("/proc/{}/task", arena.node.process.id())).unwrap().flatten();
    let names: Vec<String> =
        threads.flat_map(|thread| std::fs::read_to_string(thread.path().join("comm"))).collect();
    for actor in ["router", "consensus", "executor", "mempool", "rpc"] {
        assert!(names.iter().any(|name| name.starts_with(actor)), "{actor} is not in {names:?}");
    }
    assert!(!names.iter().any(|name| name.starts_with("actix") || name.starts_with("tokio")), "{names:?}");
}
