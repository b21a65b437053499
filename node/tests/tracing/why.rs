//! `troupe why` names the true cause.

use serde_json::{Value, json};
use troupe_harness::{Home, PATIENCE, free_port, network, wait_for};
use troupe_node::messages::abci::types::{RequestProcessProposal, ResponseProcessProposal};
use troupe_node::messages::signer::{SignRefusal, SignerMessage};
use troupe_node::{Application, NodeBuilder, Outcome, role};

use crate::{TROUPE, assert_has, hurry, list, output, quick_home, troupe, try_json};

#[track_caller]
fn wait_for_cause(home: &Home, cause: &str, words: &[&str]) -> Value {
    let mut last = Value::Null;
    let why = wait_for(cause, PATIENCE, || {
        let why = try_json(&mut troupe([home], "why"))?;
        if why["cause"] != std::mem::replace(&mut last, why["cause"].clone()) {
            println!("{why}");
        }
        (why["cause"] == cause).then_some(why)
    });
    assert_has(why["summary"].as_str().expect("a summary"), words);
    why
}

fn address(home: &Home) -> Value {
    home.read_json("config/priv_validator_key.json")["address"].take()
}

#[test]
fn two_validators_down_and_then_no_peers() {
    let homes = network(&[TROUPE; 4]);
    homes.iter().for_each(hurry);
    let mut nodes: Vec<_> = homes.iter().map(Home::start).collect();
    nodes.iter_mut().for_each(|node| _ = node.wait_for_height(2));
    wait_for_cause(&homes[0], "healthy", &["is signing"]);

    nodes.truncate(2);
    let why = wait_for("the two that live to vote", PATIENCE, || {
        Some(wait_for_cause(&homes[0], "validators_missing", &["waits for peers"]))
            .filter(|why| why["power_seen"] == 20)
    });
    let down = [address(&homes[2]), address(&homes[3])];
    assert!(
        down.iter().all(|address| list(&why["missing"]).contains(address)) && why["power_needed"] == 27,
        "{why}"
    );
    assert_has(
        &output(&mut troupe(&homes[..1], "why")).unwrap(),
        &[down[0].as_str().unwrap(), "round", "step"],
    );

    nodes.truncate(1);
    wait_for_cause(&homes[0], "no_peers", &["no peers", "p2p.persistent_peers"]);
}

#[test]
fn no_peers_from_the_start() {
    let homes = network(&[TROUPE; 2]);
    hurry(&homes[0]);
    let _node = homes[0].start();
    wait_for_cause(&homes[0], "no_peers", &["power of 10 is not the 14 needed"]);
}

#[test]
fn application_down() {
    let home = quick_home();
    home.set("proxy_app", format!("tcp://127.0.0.1:{}", free_port()));
    let _node = home.start();
    wait_for_cause(&home, "application_down", &["proxy_app"]);
}

#[test]
fn application_rejecting_proposals() {
    struct Picky;
    impl Application for Picky {
        fn process_proposal(&self, _: RequestProcessProposal) -> Outcome<ResponseProcessProposal> {
            Ok(ResponseProcessProposal { status: 2 })
        }
    }
    let home = quick_home();
    let _node = NodeBuilder::new().application(|_| Ok(Picky)).start(home.path()).unwrap();
    wait_for_cause(&home, "application_rejects", &["application", "reject"]);
    wait_for("the nil vote", PATIENCE, || {
        try_json(&mut troupe([&home], "why")).filter(|why| why["voted_nil"] == json!([address(&home)]))
    });
}

#[test]
fn signer_refusing() {
    let home = quick_home();
    let refuse = |request| async {
        let SignerMessage::SignVote { reply, .. } = request else { return Some(request) };
        reply.send(Err(SignRefusal("the key is locked away".into())));
        None
    };
    let _node = NodeBuilder::new().wrap(role::SIGNER, refuse).start(home.path()).unwrap();
    wait_for_cause(&home, "signer_refuses", &["the key is locked away"]);
}

#[test]
fn a_key_that_has_signed_further_than_the_chain() {
    let home = quick_home();
    home.write("data/priv_validator_state.json", r#"{"height":"900","round":0,"step":3}"#);
    let _node = home.start();
    wait_for_cause(&home, "signer_refuses", &["900"]);
}

/// Processes share the machine's clock, so it is the bounds that are made too tight. The simulator has real skew.
#[test]
fn proposals_that_are_untimely_until_the_delay_has_grown() {
    let home = quick_home();
    let synchrony = json!({"precision": "1", "message_delay": "50000"});
    home.set("consensus.timeout_precommit", "5ms").set("consensus.timeout_precommit_delta", "0s");
    home.edit_genesis(|genesis| {
        genesis["consensus_params"]["feature"] = json!({"pbts_enable_height": "3"});
        genesis["consensus_params"]["synchrony"] = synchrony.clone();
    });
    let mut node = home.start();
    wait_for_cause(&home, "clock_skew", &["Clock skew", "untimely", address(&home).as_str().unwrap()]);
    node.wait_for_height(4);
    let round = |height| node.rpc.at_height("commit", height)["signed_header"]["commit"]["round"].take();
    assert!(round(2) == 0 && round(3) != 0);
    assert_eq!(node.rpc.call("genesis", json!({}))["genesis"]["consensus_params"]["synchrony"], synchrony);
    assert_has(&output(&mut troupe([&home], "export")).unwrap_err(), &["proposer-based", "height 3"]);
}
