//! `/ready` in each state.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use serde_json::json;
use troupe_harness::{PATIENCE, Rpc, free_port, network, wait_for, wait_until};
use troupe_node::messages::block_pool::BlockPoolMessage;
use troupe_node::messages::chain::Timestamp;
use troupe_node::messages::consensus::Step;
use troupe_node::messages::executor::ExecutorMessage;
use troupe_node::{NodeBuilder, role};
use troupe_proto::comet::consensus::{NewRoundStep, message::Sum};

use crate::{TROUPE, block_on, embed, follower_of, hurry, idle_home, only_peer, quick_home, rpc_of, say};

/// The state, and the reason for it.
fn ask(rpc: Rpc) -> Option<(String, String)> {
    let (status, body) = rpc.get("/ready").ok()?;
    if status == 200 {
        assert_eq!(body, json!({"ready": true}));
        return Some(("ready".into(), String::new()));
    }
    assert_eq!((status, &body["ready"]), (503, &json!(false)));
    Some((body["state"].as_str()?.into(), body["reason"].as_str()?.into()))
}

#[track_caller]
fn reach(rpc: Rpc, state: &str) -> String {
    wait_for(state, PATIENCE, || ask(rpc).filter(|(now, _)| now == state)).1
}

#[test]
fn without_the_application_it_is_not_ready() {
    let home = quick_home();
    let node = home.set("proxy_app", format!("tcp://127.0.0.1:{}", free_port())).start();
    assert_eq!(wait_for("an answer", PATIENCE, || ask(node.rpc)).0, "no_application");
}

#[test]
fn a_node_is_syncing_until_it_has_met_the_chain() {
    let leader = idle_home();
    let home = follower_of(&leader);
    let node = home.start();
    wait_until("its wait for peers", PATIENCE, || {
        ask(node.rpc).is_some_and(|(state, reason)| state == "syncing" && reason.contains("peers"))
    });
    let _leader = leader.start();
    reach(node.rpc, "ready");
}

#[test]
fn a_network_that_loses_its_quorum_is_stalled_until_it_is_back() {
    let homes = network(&[TROUPE; 2]);
    homes.iter().for_each(hurry);
    let first = homes[0].set("rpc.ready_stall_timeout", "1s").start();
    let mut second = homes[1].start();
    second.wait_for_height(2);
    reach(first.rpc, "ready");
    second.process.pause();
    let reason = reach(first.rpc, "stalled");
    assert!(reason.starts_with("height ") && reason.contains("troupe why"), "{reason}");
    assert_eq!(first.rpc.get("/health").unwrap().0, 200);
    second.process.resume();
    reach(first.rpc, "ready");
}

#[test]
fn an_idle_chain_is_ready_and_a_stall_counts_from_its_next_transaction() {
    const LIMIT: Duration = Duration::from_secs(1);
    let (home, is_stuck) = (idle_home(), Arc::new(AtomicBool::new(false)));
    home.set("rpc.ready_stall_timeout", "1s");
    let stuck = Arc::clone(&is_stuck);
    let builder = NodeBuilder::new().wrap(role::EXECUTOR, move |message| {
        let is_held = matches!(message, ExecutorMessage::Apply { .. }) && stuck.load(Ordering::Relaxed);
        async move { if is_held { std::future::pending().await } else { Some(message) } }
    });
    let node = builder.start(home.path()).unwrap();
    let (rpc, view) = (rpc_of(&node), || block_on(node.roles().consensus.inspect()).unwrap());
    wait_until("an idle chain", PATIENCE, || view().step == Step::NewRound);
    wait_until("the limit to pass", PATIENCE, || {
        assert_eq!(ask(rpc).unwrap().0, "ready");
        Timestamp::now().since(view().start_time) > LIMIT
    });
    assert_eq!(ask(rpc).unwrap().0, "ready");
    is_stuck.store(true, Ordering::Relaxed);
    let sent = Instant::now();
    rpc.broadcast("sync", b"a=1").unwrap();
    reach(rpc, "stalled");
    assert!(sent.elapsed() >= LIMIT);
}

#[test]
fn a_consensus_that_does_not_answer_is_not_ready() {
    let home = quick_home();
    let deaf = NodeBuilder::new().wrap(role::CONSENSUS, |_| std::future::pending());
    let node = deaf.start(home.path()).unwrap();
    let rpc = rpc_of(&node);
    wait_until("its silence", PATIENCE, || {
        let (state, reason) = ask(rpc).unwrap();
        assert_ne!(state, "ready");
        state == "no_consensus" && reason.contains("did not answer")
    });
}

#[test]
fn one_peer_that_claims_to_be_ahead_changes_nothing_and_most_peers_do() {
    const CLAIM: u64 = 1_000_000;
    let home = idle_home();
    let node = embed(&home);
    reach(rpc_of(&node), "ready");
    let homes = [follower_of(&home), follower_of(&home)];
    let believed = || {
        let peers = block_on(node.roles().consensus.inspect()).unwrap().peers;
        peers.into_iter().filter(|(_, view)| view.height == CLAIM).map(|(peer, _)| peer).collect::<Vec<_>>()
    };
    let mut liars = Vec::new();
    for (home, expected) in homes.iter().zip(["ready", "behind"]) {
        // One that admitted to having no such block would be dropped at once.
        let evasive = NodeBuilder::new().wrap(role::BLOCK_POOL, |message| async {
            Some(message).filter(|message| !matches!(message, BlockPoolMessage::Peer(_)))
        });
        liars.push(evasive.start(home.path()).unwrap());
        let (state, _) = wait_for("an answer while the claims stand", PATIENCE, || {
            for liar in &liars {
                let claim = NewRoundStep { height: CLAIM as i64, step: 1, ..Default::default() };
                say(&only_peer(liar), 0x20, Sum::NewRoundStep(claim));
            }
            let before = believed();
            ask(rpc_of(&node)).filter(|_| before.len() == liars.len() && believed() == before)
        });
        assert_eq!(state, expected);
    }
    liars.pop();
    reach(rpc_of(&node), "ready");
}
