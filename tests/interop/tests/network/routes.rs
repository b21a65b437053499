//! The routes about peers and consensus answer in CometBFT's shapes.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use troupe_harness::{PATIENCE, Rpc, integer, wait_for, wait_until};
use troupe_interop::{troupe, witness};

use crate::cluster::*;

/// The path and type of each leaf, with the items of a list taken together.
fn shape(path: &str, value: &Value) -> BTreeSet<String> {
    let kind = match value {
        Value::Array(items) if !items.is_empty() => {
            return items.iter().flat_map(|item| shape(&format!("{path}[]"), item)).collect();
        }
        Value::Object(fields) if !fields.is_empty() => {
            return fields.iter().flat_map(|(key, field)| shape(&format!("{path}.{key}"), field)).collect();
        }
        Value::Array(_) | Value::Object(_) => &value.to_string(),
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
    };
    [format!("{path}: {kind}")].into()
}

#[test]
fn views_of_peers_and_consensus_have_cometbfts_shape() {
    let homes = lay_out(&[troupe(), witness()], &[10, 10]);
    let nodes = start_at_rest(&homes);
    let mut differences = Vec::new();
    for route in ["net_info", "consensus_state", "dump_consensus_state"] {
        let [ours, theirs] = [0, 1].map(|place| shape(route, &nodes[place].rpc.call(route, json!({}))));
        differences.extend(ours.difference(&theirs).map(|leaf| format!("only Troupe has {leaf}")));
        differences.extend(theirs.difference(&ours).map(|leaf| format!("only CometBFT has {leaf}")));
    }
    assert!(differences.is_empty(), "{differences:#?}");
    let [ours, theirs] = [0, 1].map(|place| nodes[place].rpc.call("consensus_state", json!({})));
    for field in ["height/round/step", "proposer"] {
        assert_eq!(ours["round_state"][field], theirs["round_state"][field]);
    }
    let [ours, theirs] = [0, 1].map(|place| nodes[place].rpc.call("dump_consensus_state", json!({})));
    for field in ["validators", "last_validators", "last_commit"] {
        assert_eq!(ours["round_state"][field], theirs["round_state"][field]);
    }
    let peer = &ours["peers"][0]["peer_state"];
    assert!(integer(&peer["stats"]["votes"]) >= 3 && integer(&peer["stats"]["block_parts"]) >= 1, "{peer}");
    assert!(peer["round_state"]["start_time"].as_str() > Some("2020"), "{peer}");
    assert_eq!(connection(nodes[0].rpc, &homes[1]).expect("a peer")["is_outbound"], false);
}

#[test]
fn a_round_that_lacks_votes_shows_the_same_proposed_block_on_both_kinds() {
    // The first proposer has the most power, and the last validator is absent.
    let homes = lay_out(&[witness(), troupe(), witness()], &[10, 1, 9]);
    let nodes = [&homes[0], &homes[1]].map(|home| start(home.set("consensus.timeout_propose", "60s")));
    let [theirs, ours] = nodes.each_ref().map(|node| {
        wait_for("the proposed block", PATIENCE, || {
            let state = node.rpc.call("dump_consensus_state", json!({}))["round_state"].take();
            state["proposal_block"].is_object().then_some(state)
        })
    });
    for field in ["proposal", "proposal_block", "proposal_block_parts", "locked_block", "valid_block"] {
        assert_eq!(ours[field], theirs[field], "{field}");
    }
}

#[test]
fn the_dial_routes_connect_and_answer_as_cometbft_does() {
    let homes = lay_out(&[troupe(), witness(), witness(), troupe()], &[10, 0, 0, 0]);
    for home in &homes {
        home.set("p2p.persistent_peers", "").set("rpc.unsafe", true);
    }
    homes[3].set("p2p.pex", true);
    homes[2].set("p2p.pex", true);
    let mut nodes: Vec<_> = homes.iter().map(start).collect();
    let call = |rpc: Rpc, method: &str, params: &Value| {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        let (status, answer) = rpc.post(&request).expect("an answer");
        json!([status, answer["result"], answer["error"]["code"]])
    };
    let agree = |method: &str, params: Value| {
        let [ours, theirs] = [3, 1].map(|place| call(nodes[place].rpc, method, &params));
        assert_eq!(ours, theirs, "{method} {params}");
    };
    for (method, list) in [("dial_peers", "peers"), ("dial_seeds", "seeds")] {
        agree(method, json!({list: []}));
        agree(method, json!({list: ["nonsense"]}));
    }
    agree("dial_seeds", json!({"seeds": [homes[2].peer_address()]}));
    wait_until("the seed to be dialled", PATIENCE, || connection(nodes[3].rpc, &homes[2]).is_some());
    agree("dial_peers", json!({"peers": [homes[0].peer_address()], "persistent": true, "private": true}));
    for place in [1, 3] {
        nodes[place].wait_for_height(3);
        wait_until("the peer to be dialled", PATIENCE, || {
            connection(nodes[place].rpc, &homes[0]).is_some_and(|peer| peer["is_outbound"] == true)
        });
    }
}
