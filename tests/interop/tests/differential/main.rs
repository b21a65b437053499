//! Troupe and CometBFT, on one chain at rest, give the same answers. docs/rpc.md lists what is masked.

mod masks;
mod questions;

use serde_json::{Value, json};
use troupe_harness::{Connection, Home, Node, PATIENCE, integer, network, wait_for, wait_until};
use troupe_interop::{hurry, troupe, witness};

use crate::questions::{Facts, Question};

/// CometBFT is the only validator, and Troupe follows it, so both store the same commits.
fn start() -> ([Node; 2], Vec<Home>) {
    let homes = network(&[witness(), troupe()]);
    let mut genesis = homes[0].genesis();
    genesis["validators"].as_array_mut().expect("validators").truncate(1);
    genesis["app_state"] = json!({"accounts": [1, "two"]});
    let nodes = [&homes[0], &homes[1]].map(|home| {
        hurry(home.edit_genesis(|own| own.clone_from(&genesis)));
        home.set("consensus.create_empty_blocks", false).set("rpc.unsafe", true);
        home.set("rpc.timeout_broadcast_tx_commit", "50s").set("proxy_app", "kvstore").start()
    });
    (nodes, homes)
}

/// Waits until the latest block changes nothing, so that no other follows, and both nodes have it.
fn rest(nodes: &mut [Node; 2]) -> u64 {
    let rpc = nodes[0].rpc;
    let height = wait_for("the chain to rest", PATIENCE, || {
        let header = rpc.call("header", json!({}))["header"].take();
        let height = integer(&header["height"]);
        let results = rpc.try_call("block_results", json!({"height": header["height"]})).ok()?;
        let app_hash = base64_simd::STANDARD.decode_to_vec(results["app_hash"].as_str()?).ok()?;
        (header["app_hash"] == hex::encode_upper(app_hash)).then_some(height)
    });
    for node in nodes {
        wait_until("the node to rest", PATIENCE, || {
            let ask = |method, params| node.rpc.try_call(method, params).unwrap_or_default();
            let indexed = ask("block_search", json!({"query": format!("block.height={height}")}));
            let step = ask("consensus_state", json!({}))["round_state"]["height/round/step"].take();
            indexed["total_count"] == "1" && step == format!("{}/0/2", height + 1)
        });
    }
    height
}

fn fill(nodes: &mut [Node; 2]) -> Facts {
    nodes[0].wait_for_height(1);
    rest(nodes);
    let rpc = nodes[0].rpc;
    let tx_height = rpc.commit_tx(b"name=troupe");
    for number in 0..35 {
        rpc.broadcast("sync", format!("{number}=value{number}").as_bytes()).expect("room");
    }
    for tx in ["name=again", "5.5=half", "a b=<é&\"\\>"] {
        rpc.commit_tx(tx.as_bytes());
    }
    rpc.commit_tx(b"cut \xe2\x82 \xf0\x9f\x92=bad \xff");
    let latest = rest(nodes);
    let hash = |value: &Value| hex::decode(value.as_str().expect("a hash")).expect("hex");
    let found = rpc.call("tx_search", json!({"query": "app.key='7'"}));
    let block_hash = hash(&rpc.at_height("block", tx_height)["block_id"]["hash"]);
    Facts { latest, tx_height, block_hash, tx_hash: hash(&found["txs"][0]["hash"]) }
}

fn ask(node: &Node, question: &Question) -> Value {
    let mut connection = Connection::open(node.rpc.port()).expect("connect");
    let answer = match question {
        Question::Get(target) => connection.get(target),
        Question::Post(body) => connection.post(body.as_bytes()),
    };
    let (status, body) = answer.unwrap_or_else(|error| panic!("{question:.200}: {error}"));
    let body = serde_json::from_slice(body).unwrap_or_else(|_| json!(String::from_utf8_lossy(body)));
    let mut answer = json!({"status": status, "body": body});
    masks::apply(&mut answer["body"]);
    answer
}

fn differences(path: &str, reference: &Value, troupe: &Value, found: &mut Vec<String>) {
    match (reference, troupe) {
        (Value::Object(ours), Value::Object(theirs)) if ours.keys().eq(theirs.keys()) => {
            for (key, value) in ours {
                differences(&format!("{path}/{key}"), value, &theirs[key], found);
            }
        }
        (Value::Array(ours), Value::Array(theirs)) if ours.len() == theirs.len() => {
            for (index, (ours, theirs)) in ours.iter().zip(theirs).enumerate() {
                differences(&format!("{path}/{index}"), ours, theirs, found);
            }
        }
        _ if reference == troupe => {}
        _ => {
            let (reference, troupe) = (reference.to_string(), troupe.to_string());
            found.push(format!("  {path}\n    CometBFT: {reference:.300}\n    Troupe:   {troupe:.300}"));
        }
    }
}

#[test]
fn every_route_answers_as_cometbfts() {
    let (mut nodes, _homes) = start();
    let facts = fill(&mut nodes);
    let questions = questions::all(&facts);
    assert!(questions.len() >= 400, "only {} questions", questions.len());
    let (deliberate, mut report) = (masks::deliberate(facts.latest), Vec::new());
    for question in &questions {
        let [reference, troupe] = nodes.each_ref().map(|node| ask(node, question));
        let text = question.to_string().replace("%20", " ");
        if let Some((_, field, theirs, ours)) = deliberate.iter().find(|(part, ..)| text.contains(part)) {
            assert_eq!(reference["status"], troupe["status"], "{text}");
            assert_eq!(reference["body"].pointer(field), Some(theirs), "{text}");
            assert_eq!(troupe["body"].pointer(field), Some(ours), "{text}");
            continue;
        }
        let mut found = Vec::new();
        differences("", &reference, &troupe, &mut found);
        if !found.is_empty() {
            report.push(format!("{question:.200}\n{}", found[..found.len().min(6)].join("\n")));
        }
    }
    assert_eq!(rest(&mut nodes), facts.latest, "the chain moved");
    drop(nodes);
    println!("{} questions", questions.len());
    assert!(report.is_empty(), "{} answers differ:\n{}", report.len(), report.join("\n"));
}
