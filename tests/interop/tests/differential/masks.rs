//! What may differ between two nodes.

use serde_json::Value;

/// Fields of a result that describe the node or its peers. Only their names and types are compared.
const NODE_SPECIFIC: &[&str] = &[
    "/node_info/id",
    "/node_info/listen_addr",
    "/node_info/version",
    "/node_info/channels",
    "/node_info/other/rpc_address",
    "/validator_info",
    "/listeners",
    "/peers",
    "/round_state/start_time",
    "/round_state/commit_time",
];

/// Where Troupe differs on purpose: a part of the question, a field, CometBFT's value and Troupe's.
pub fn deliberate(latest: u64) -> Vec<(&'static str, &'static str, Value, Value)> {
    let want = |what: &str| format!("offset 12: got tag, want {what}").into();
    let literal =
        |rest: &str| format!("error unmarshaling request: invalid character 'o' in literal{rest}").into();
    vec![
        ("not JSON", "/error/data", literal(" null (expecting 'u')"), literal("; text needs double quotes")),
        ("app.key='a' OR", "/error/data", want("6"), want("AND operator")),
        ("block.height EXISTS", "/result/total_count", "0".into(), latest.to_string().into()),
    ]
}

pub fn apply(body: &mut Value) {
    // The nodes have different numbers of channels.
    if let Some(Value::Array(channels)) = body.pointer_mut("/result/peers/0/connection_status/Channels") {
        channels.truncate(1);
    }
    // Whether CometBFT has made a peer's bit arrays yet depends on what it has sent.
    if let Some(Value::Object(peer)) = body.pointer_mut("/result/peers/0/peer_state/round_state") {
        peer.values_mut().filter(|field| field.is_null()).for_each(|field| *field = "".into());
    }
    for pointer in NODE_SPECIFIC {
        if let Some(field) = body.pointer_mut(&format!("/result{pointer}")) {
            blank(field);
        }
    }
    // A chunk of the genesis is compared as JSON, because Troupe keeps the spaces of `app_state`.
    if let Some(chunk) = body.get_mut("result").filter(|result| result.get("chunk").is_some()) {
        let text =
            base64_simd::STANDARD.decode_to_vec(chunk["data"].as_str().expect("data")).expect("base64");
        chunk["data"] = serde_json::from_slice(&text).expect("a whole genesis");
    }
}

fn blank(value: &mut Value) {
    match value {
        Value::Null => {}
        Value::Bool(flag) => *flag = false,
        Value::Number(number) => *number = 0.into(),
        Value::String(text) => text.clear(),
        Value::Array(items) => items.iter_mut().for_each(blank),
        Value::Object(fields) => fields.values_mut().for_each(blank),
    }
}
