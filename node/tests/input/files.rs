//! Files as people save them.

use serde_json::{Value, json};
use troupe_harness::{Home, PATIENCE, wait_until};

use crate::TROUPE;

const FILES: [&str; 5] = [
    "config/config.toml",
    "config/genesis.json",
    "config/node_key.json",
    "config/priv_validator_key.json",
    "data/priv_validator_state.json",
];

/// Quotes the bare numbers, and bares the quoted ones.
fn flip_numbers(json: &mut Value) {
    match json {
        Value::Object(fields) => fields.values_mut().for_each(flip_numbers),
        Value::Array(items) => items.iter_mut().for_each(flip_numbers),
        Value::Number(number) => *json = number.to_string().into(),
        Value::String(text) => *json = text.parse::<i64>().map_or_else(|_| json!(text), Value::from),
        _ => {}
    }
}

/// Saves each file with CRLF, in one of four encodings.
fn save_on_windows(home: &Home, first_encoding: usize) {
    for (file, encoding) in FILES.into_iter().zip(first_encoding..) {
        let mut text = home.read(file);
        if file.ends_with(".json") {
            let mut json = home.read_json(file);
            flip_numbers(&mut json);
            text = format!("{json:#}\n\n");
        }
        let text = text.replace('\n', " \r\n");
        let marked = format!("\u{feff}{text}");
        let bytes: Vec<u8> = match encoding % 4 {
            0 => marked.into(),
            1 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            2 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        };
        std::fs::write(home.path().join(file), bytes).expect("a file");
    }
}

#[test]
fn validators_whose_files_were_edited_on_windows_make_a_chain() {
    let homes = troupe_harness::network(&[TROUPE; 2]);
    let peers: Vec<String> = homes.iter().map(Home::peer_address).collect();
    for (index, home) in homes.iter().enumerate() {
        home.set("proxy_app", "kvstore").set("consensus.timeout_commit", " 10ms ").set("moniker", 7);
        home.set("p2p.persistent_peers", format!(" {} , ,", peers[1 - index].to_uppercase()));
        home.set("rpc.max_request_batch_size", "2").set("p2p.allow_duplicate_ip", "true");
        save_on_windows(home, 2 * index + 1);
    }
    let mut nodes: Vec<_> = homes.iter().map(Home::start).collect();
    for (node, peer) in nodes.iter_mut().zip(&peers) {
        node.wait_for_height(2);
        let info = &node.rpc.call("status", json!({}))["node_info"];
        assert_eq!((&info["id"], &info["moniker"]), (&json!(peer[..40]), &json!("7")));
        let (_, refusal) = node.rpc.post(&json!([{"id": 1}, {"id": 2}, {"id": 3}])).unwrap();
        assert!(refusal.to_string().contains("exceeds maximum (2)"), "{refusal}");
        let genesis = &node.rpc.call("genesis", json!({}))["genesis"];
        assert_eq!(genesis["consensus_params"]["block"]["max_gas"], "-1", "clients get CometBFT's form");
    }
    nodes[0].rpc.commit_tx(b"saved=anyhow");
    wait_until("the other node to have it", PATIENCE, || nodes[1].rpc.query(b"saved") == b"anyhow");
}
