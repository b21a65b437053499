//! Two validators of the outside program, as processes.

use troupe_harness::{PATIENCE, Process, network, wait_until};
use troupe_node::serde_json::json;

#[test]
fn they_commit_blocks_with_their_own_actors_and_talk_on_their_own_channel() {
    let homes = network(&[env!("CARGO_BIN_EXE_outside"); 2]);
    let mut nodes: Vec<_> = homes
        .iter()
        .map(|home| home.set("proxy_app", "kvstore").set("consensus.timeout_commit", "50ms").start())
        .collect();
    nodes[0].wait_for_height(1);
    let height = nodes[0].rpc.commit_tx(b"built=outside");
    for (node, home) in nodes.iter_mut().zip(&homes) {
        node.wait_for_height(height + 1);
        assert_eq!(node.rpc.query(b"built"), b"outside");
        node.process.wait_for_log(&format!("the bus carries block {height}"));
        let heard = || node.rpc.call("heights", json!({}))[0]["height"].as_u64();
        wait_until("the peer to tell of the block", PATIENCE, || heard() >= Some(height));

        let mut actors = Process::spawn("actors", &mut home.command("actors"));
        assert!(actors.wait_for_exit(PATIENCE).success());
        let listing = actors.log();
        assert!(["shortest", "logging", "crier"].iter().all(|name| listing.contains(name)), "{listing}");
    }
}
