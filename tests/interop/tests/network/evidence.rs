//! A validator signs twice. The test holds its key, and it runs no node.

use std::collections::BTreeSet;
use std::error::Error;
use std::net::TcpListener;
use std::path::Path;
use std::sync::Arc;

use serde_json::{Value, json};
use troupe_harness::{Home, Node, PATIENCE, Rpc, wait_for, wait_until};
use troupe_interop::{troupe, witness};
use troupe_messages::abci::Abci;
use troupe_messages::chain::{BlockId, Hash, KeyKind, PartSetHeader, PrivateKey, Timestamp, Vote, VoteKind};
use troupe_messages::peer::{Channel, NodeInfo, Peer, PeerId, Route};
use troupe_messages::peer_manager::PeerManager;
use troupe_messages::router::Router;
use troupe_peer_manager::{PeerManagerActor, Settings};
use troupe_proto::comet::consensus;
use troupe_proto::prost::Message;
use troupe_router::{RouterActor, TcpTransport};
use troupe_runtime::{Budget, Child, Strategy, Supervisor, Tree};

use crate::cluster::*;
use crate::migration::run;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const STATE: u8 = 0x20;
const VOTES: u8 = 0x22;
/// Every block needs both honest validators. The offender is last in the set.
const POWERS: [u64; 3] = [100, 100, 1];

fn chain_id(home: &Home) -> String {
    home.genesis()["chain_id"].as_str().expect("a chain id").to_owned()
}

/// Two prevotes for different blocks, in the order that evidence has them.
fn conflicting_votes(offender: &Home, height: u64) -> Outcome<[Vote; 2]> {
    let key: PrivateKey =
        serde_json::from_value(offender.read_json("config/priv_validator_key.json")["priv_key"].take())?;
    Ok([1, 2].map(|byte| {
        let id = BlockId::new(Hash([byte; 32]), PartSetHeader::new(1, Hash([byte; 32])));
        let mut vote = Vote::new(VoteKind::Prevote, height, 0, Some(id));
        (vote.timestamp, vote.validator_index) = (Timestamp::now(), 2);
        vote.validator_address = key.public_key().address();
        vote.signature = key.sign(&vote.sign_bytes(&chain_id(offender)));
        vote
    }))
}

/// Connects to one node, as a peer that has only the channels of round steps and votes.
fn connect(node: &Home) -> Outcome<(Tree, Peer)> {
    let key = PrivateKey::generate(KeyKind::Ed25519);
    let id = PeerId::from(&key.public_key());
    let mut settings = Settings::default();
    (settings.pex, settings.persistent_peers) = (false, vec![node.peer_address().parse()?]);
    let transport = Arc::new(TcpTransport::new(TcpListener::bind("127.0.0.1:0")?)?);
    let (router, manager, unread, abci) = <(Router, PeerManager, PeerManager, Abci)>::default();
    let routes = vec![Route::new(unread.mailbox(), [STATE, VOTES].map(|id| Channel::new(id, 5, 1 << 20)))];
    let info = NodeInfo { network: chain_id(node), moniker: "offender".into(), ..Default::default() };
    let (to_router, to_manager) = (router.clone(), manager.clone());
    let root = Supervisor::new("network", Strategy::OneForOne, Budget::new(1, PATIENCE))
        .child(Child::actor(manager.mailbox(), move |life| {
            PeerManagerActor::start(life, settings.clone(), id, to_router.clone(), abci.query.clone())
        }))
        .child(Child::actor(router.mailbox(), move |life| {
            let (key, info, routes, manager) =
                (key.clone(), info.clone(), routes.clone(), to_manager.clone());
            RouterActor::start(life, Default::default(), key, info, routes, transport.clone(), manager)
        }));
    let (tree, runtime) =
        (Tree::start(root)?, tokio::runtime::Builder::new_current_thread().enable_all().build()?);
    Ok((tree, wait_for("a connection", PATIENCE, || runtime.block_on(router.peers()).ok()?.pop())))
}

/// Only the detector is sent the votes, and a node passes on only one vote of a validator. The offence is
/// repeated until the detector is also the one that proposes the evidence.
fn punish(detector: &Path, other: &Path) -> Outcome {
    let homes = lay_out(&[detector, other, other], &POWERS);
    for home in &homes {
        home.set("consensus.timeout_commit", "400ms");
    }
    let mut apps = start_apps(&homes[..2], &json!({}));
    let mut nodes = start_all(&homes[..2]);
    let (_tree, peer) = connect(&homes[0])?;
    let detector = address(&homes[0]).to_string();
    let (mut proposers, mut read) = (BTreeSet::new(), 0);
    for _ in 0..30 {
        let height = nodes[0].wait_for_height(0) + 1;
        // A node reports a block a moment before it takes votes for the next.
        wait_until("the next height", PATIENCE, || {
            let state = nodes[0].rpc.call("dump_consensus_state", json!({}));
            troupe_harness::integer(&state["round_state"]["height"]) >= height
        });
        for vote in conflicting_votes(&homes[2], height)? {
            let sum = consensus::message::Sum::Vote(consensus::Vote { vote: Some(vote.to_proto()) });
            peer.try_send(VOTES, consensus::Message { sum: Some(sum) }.encode_to_vec())?;
        }
        // An odd stride gives each validator the turn after an offence.
        let last = nodes[1].wait_for_height(height + 2);
        for block in (read + 1..=last).map(|height| block(nodes[1].rpc, height)) {
            for item in block["evidence"]["evidence"].as_array().into_iter().flatten() {
                assert_eq!(item["value"]["vote_a"]["validator_address"], address(&homes[2]));
                proposers.insert(block["header"]["proposer_address"].to_string());
            }
        }
        read = last;
        if proposers.contains(&detector) {
            break;
        }
    }
    assert!(proposers.contains(&detector), "only {proposers:?} proposed evidence");
    apps.iter_mut().for_each(|app| app.wait_for_log("Misbehavior. Slashing validator"));
    advance(&mut nodes[0], 2);
    assert_no_drops(&nodes);
    Ok(())
}

#[test]
fn troupe_detects_and_proposes_evidence_that_cometbft_accepts() -> Outcome {
    punish(&troupe(), &witness())
}

#[test]
fn cometbft_detects_and_proposes_evidence_that_troupe_accepts() -> Outcome {
    punish(&witness(), &troupe())
}

fn vote_json(vote: &Vote) -> Value {
    let hash = vote.block_id.expect("a block").hash.to_string();
    json!({
        "type": 1, "height": vote.height.to_string(), "round": 0, "timestamp": vote.timestamp.to_string(),
        "block_id": {"hash": hash, "parts": {"total": 1, "hash": hash}},
        "validator_address": vote.validator_address.to_string(), "validator_index": vote.validator_index,
        "signature": base64_simd::STANDARD.encode_to_string(&vote.signature),
    })
}

/// The parameters of `broadcast_evidence`.
fn accusation(offender: &Home, rpc: Rpc, height: u64, power: u64) -> Outcome<Value> {
    let [a, b] = conflicting_votes(offender, height)?.each_ref().map(vote_json);
    Ok(json!({"evidence": {"type": "tendermint/DuplicateVoteEvidence", "value": {
        "vote_a": a, "vote_b": b, "TotalVotingPower": (200 + power).to_string(), "ValidatorPower": power.to_string(),
        "Timestamp": block(rpc, height)["header"]["time"],
    }}}))
}

#[test]
fn broadcast_evidence_is_gossiped_both_ways_and_committed() -> Outcome {
    let homes = lay_out(&[troupe(), witness(), witness()], &POWERS);
    let mut nodes = start_at_rest(&homes[..2]);
    let rpcs = [nodes[0].rpc, nodes[1].rpc];
    for (height, from, to) in [(1, 1, 0), (2, 0, 1)] {
        let mut request = accusation(&homes[2], rpcs[1], height, POWERS[2])?;
        request["evidence"]["value"]["ValidatorPower"] = "2".into();
        let refusal = rpcs[from].try_call("broadcast_evidence", request.clone()).expect_err("a wrong power");
        let refusal = refusal.to_string();
        assert!(refusal.contains("-32603") && refusal.contains("failed to add evidence"), "{refusal}");

        request["evidence"]["value"]["ValidatorPower"] = "1".into();
        let verified =
            |node: &Node| node.process.log().to_lowercase().matches("verified new evidence").count();
        let before = verified(&nodes[to]);
        let answer = rpcs[from].call("broadcast_evidence", request.clone());
        wait_until("the evidence to be gossiped", PATIENCE, || verified(&nodes[to]) > before);
        assert_eq!(answer, rpcs[to].call("broadcast_evidence", request));
    }
    let height = rpcs[0].commit_tx(b"second=tx");
    nodes[1].wait_for_height(height);
    let [ours, theirs] = rpcs.map(|rpc| block(rpc, height)["evidence"]["evidence"].take());
    assert_eq!(theirs.as_array().map(Vec::len), Some(2));
    assert_eq!(ours, theirs);
    assert_no_drops(&nodes);
    Ok(())
}

#[test]
fn pending_and_committed_evidence_move_with_a_home_both_ways() -> Outcome {
    // CometBFT's `kvstore` panics if it is to punish one that it has removed.
    let mut homes = lay_out(&[witness(), witness(), witness()], &[100, 100, 3]);
    let mut nodes = start_at_rest(&homes[..2]);
    let (offender, mut home, other) = (homes.remove(2), homes.remove(1), homes.remove(0));
    let mut moved = nodes.remove(1);
    let mut accusations = Vec::new();
    for (height, command, next) in [(1, "import", troupe()), (2, "export", witness())] {
        // With the other validator away, the evidence can only travel in the moved one's files.
        nodes[0].process.terminate();
        accusations.push(accusation(&offender, moved.rpc, height, 3)?);
        moved.rpc.call("broadcast_evidence", accusations[height as usize - 1].clone());
        moved.process.terminate();
        home = home.run_by(troupe());
        run(&home, command, &[], true);
        home = home.run_by(next);
        nodes[0] = start(&other);
        moved = start(&home);
        wait_until("the evidence to be gossiped", PATIENCE, || {
            nodes[0].process.log().to_lowercase().contains("verified new evidence")
        });
        let committed = nodes[0].rpc.commit_tx(format!("after={command}").as_bytes());
        moved.wait_for_height(committed + 1);
        let carried =
            |height| block(moved.rpc, height)["evidence"]["evidence"].as_array().map_or(0, Vec::len);
        assert_eq!((1..=committed + 1).map(carried).sum::<usize>(), height as usize);
    }
    moved.rpc.call("broadcast_evidence", accusations[0].clone());
    assert!(!moved.process.log().to_lowercase().contains("verified new evidence"));
    Ok(())
}
