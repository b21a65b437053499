//! A governance upgrade, in a network of two Troupe validators and two embedded ones.

use std::path::{Path, PathBuf};

use serde_json::json;
use troupe_harness::sdk::{close_fixed_ports, output, serve_clients, wasmd};
use troupe_harness::{Home, Node, PATIENCE, Rpc, integer, wait_for, wait_until};

use crate::chain::{Chain, Mode, held_back, troupe_in, why};
use crate::client::{transact, try_query};
use crate::path_in;
use crate::switching::{assert_proposals_are_committed, quick_network, start_supervised};

const VOTING_SECONDS: u64 = 8;
/// More than can be made while the vote lasts, with 200 ms between them.
const BLOCKS_AHEAD: u64 = 5 * VOTING_SECONDS + 30;

fn next_release() -> PathBuf {
    format!("{}-next", path_in("WASMD").display()).into()
}

fn install_next_release(home: &Home) -> PathBuf {
    let binary = home.path().join("cosmovisor/upgrades/next/bin/wasmd");
    std::fs::create_dir_all(binary.parent().expect("a directory")).expect("create it");
    std::os::unix::fs::symlink(next_release(), &binary).expect("link the binary");
    binary
}

fn prepare_for_a_vote(home: &Home) {
    // The SDK estimates gas only while one of these services is on.
    serve_clients(home);
    home.edit_genesis(|genesis| {
        let params = &mut genesis["app_state"]["gov"]["params"];
        params["voting_period"] = format!("{VOTING_SECONDS}s").into();
        params["expedited_voting_period"] = "1s".into();
        params["quorum"] = "0.1".into();
    });
}

fn follower_of(validator: &Home) -> Home {
    let home = Home::init_with(path_in("WASMD"), &["follower"]);
    close_fixed_ports(&home);
    home.write("config/genesis.json", &validator.read("config/genesis.json"));
    home.set("p2p.persistent_peers", validator.peer_address()).set("p2p.pex", false);
    home.set("consensus.timeout_commit", "200ms").set("p2p.flush_throttle_timeout", "5ms");
    home
}

/// Passes the proposal, and gives its height.
fn schedule_upgrade(home: &Home, rpc: Rpc) -> u64 {
    let account = try_query(home, &["auth", "module-account", "gov"]).expect("the module's account");
    let height = rpc.height().expect("a height") + BLOCKS_AHEAD;
    let message = json!({
        "@type": "/cosmos.upgrade.v1beta1.MsgSoftwareUpgrade",
        "authority": account["account"]["value"]["address"],
        "plan": {"name": "Next", "height": height.to_string()},
    });
    let proposal =
        json!({"messages": [message], "deposit": "10000000stake", "title": "Next", "summary": "Next"});
    home.write("proposal.json", &proposal.to_string());
    transact(home, &["gov", "submit-proposal", home.path().join("proposal.json").to_str().expect("a path")]);
    transact(home, &["gov", "vote", "1", "yes"]);
    height
}

fn signed_height(home: &Home) -> u64 {
    integer(&home.read_json("data/priv_validator_state.json")["height"])
}

/// How long the node has been connected to the peer of `other`.
fn connected_for(node: &Node, other: &Home) -> Option<u64> {
    let info = node.rpc.call("net_info", json!({}));
    let is_other = |peer: &&serde_json::Value| {
        peer["node_info"]["id"].as_str().is_some_and(|id| other.peer_address().starts_with(id))
    };
    Some(integer(&info["peers"].as_array()?.iter().find(is_other)?["connection_status"]["Duration"]))
}

fn assert_waits_for_its_binary(home: &Home, node: &Node, height: u64) {
    let reason = wait_for("the node to wait", PATIENCE, || held_back(node.rpc));
    let place = Path::new("cosmovisor/upgrades/next/bin/wasmd").display();
    assert!(
        reason.contains(&format!("NEEDED at height: {height}")) && reason.contains(&place.to_string()),
        "{reason}"
    );
    assert_eq!((node.rpc.height().expect("a status"), signed_height(home) <= height), (height, true));
}

#[test]
fn an_upgrade_passes_unattended_with_no_peer_dropped() {
    let homes = quick_network(4);
    homes.iter().for_each(prepare_for_a_vote);
    let binary = install_next_release(&homes[0]);
    // Peers that stand still are soon looked into.
    homes[0].set("consensus.peer_query_maj23_sleep_duration", "100ms");
    let start = |(index, home): (usize, &Home)| if index < 2 { start_supervised(home) } else { home.start() };
    let mut nodes: Vec<Node> = homes.iter().enumerate().map(start).collect();
    let never_upgraded = follower_of(&homes[0]);
    let mut follower = never_upgraded.start();
    follower.wait_for_height(3);
    nodes[0].wait_for_height(3);
    let height = schedule_upgrade(&homes[0], nodes[0].rpc);
    let since = std::time::Instant::now();
    nodes[0].wait_for_height(height);

    // The second has no binary yet. The embedded ones are upgraded by hand, once it has shown that it waits.
    assert_waits_for_its_binary(&homes[1], &nodes[1], height);
    wait_until("the first to execute the block", PATIENCE, || {
        nodes[0].rpc.try_call("block_results", json!({"height": height.to_string()})).is_ok()
    });
    let (kept, lasted) =
        (|nodes: &[Node], other: usize| connected_for(&nodes[0], &homes[other]), since.elapsed());
    assert!((1..4).all(|other| kept(&nodes, other) >= Some(lasted.as_nanos() as u64)), "a peer was dropped");
    // A peer's last step may outlast the first restart in the mailbox. After this one its height is unknown.
    output(troupe_in(&homes[0], "actors").args(["restart", "consensus"]));
    for index in 2..4 {
        nodes[index].process.kill();
        let mut command = std::process::Command::new(next_release());
        nodes[index] = homes[index].launch(command.args(homes[index].command("start").get_args()));
    }
    assert_proposals_are_committed(&homes[0], &mut nodes[2]);
    assert!(signed_height(&homes[1]) <= height);

    install_next_release(&homes[1]);
    let reached = nodes[0].wait_for_height(0);
    nodes[1].wait_for_height(reached);
    assert_proposals_are_committed(&homes[1], &mut nodes[2]);
    let lasted = since.elapsed();
    for other in [&homes[1], &never_upgraded] {
        assert!(connected_for(&nodes[0], other) >= Some(lasted.as_nanos() as u64), "a peer was dropped");
    }
    let current = homes[0].path().join("cosmovisor/current/bin/wasmd");
    assert_eq!(
        current.canonicalize().expect("Cosmovisor's link"),
        binary.canonicalize().expect("the binary")
    );

    // The same command line finds the new binary after a restart.
    assert!(nodes[0].process.terminate().success());
    nodes[0] = start_supervised(&homes[0]);
    assert_proposals_are_committed(&homes[0], &mut nodes[2]);
}

/// The old binary checks for the handler once in a process, so a second try on that process would pass.
fn the_old_binary_signs_nothing_more(mode: Mode) {
    let mut chain = Chain::new(quick_network(1).remove(0), mode, wasmd::PREFIX);
    prepare_for_a_vote(chain.home.set("consensus.timeout_commit", "200ms"));
    let rpc = chain.start();
    let height = schedule_upgrade(&chain.home, rpc);
    chain.node().wait_for_height(height);
    assert!(chain.wait_until_held_back("failed block").contains("The upgrade \"Next\" is due"));
    assert!(chain.node().process.terminate().success());

    chain.home = chain.home.run_by(next_release());
    chain.start();
    chain.node().wait_for_height(height + 3);
    assert!(chain.node().process.terminate().success());
    let executed = output(&mut chain.troupe("check"));
    let executed: u64 =
        executed.lines().find_map(|line| line.split_once("blocks 1 to ")?.1.parse().ok()).expect("a height");

    chain.home = chain.home.run_by(path_in("WASMD"));
    chain.launch(&[]);
    let failure = format!("failed block {}", executed + 1);
    chain.wait_until_held_back(&failure);
    if mode == Mode::Child {
        assert!(chain.wait_until_held_back("after 4s").contains("upgrade handler is missing for Next"));
    }
    assert!(why(&chain.home)["summary"].as_str().is_some_and(|summary| summary.contains(&failure)));
    assert!(chain.node().process.terminate().success());
    chain.start_node(&[]);
    chain.wait_until_held_back(&format!("block {}", executed + 1));
    assert_eq!(signed_height(&chain.home), executed + 1);
}

#[test]
fn the_old_binary_signs_nothing_more_as_a_child() {
    the_old_binary_signs_nothing_more(Mode::Child);
}

#[test]
fn the_old_binary_signs_nothing_more_in_a_process_of_its_own() {
    the_old_binary_signs_nothing_more(Mode::Unix);
}
