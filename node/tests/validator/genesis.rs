//! Genesis files that are large, or oddly saved.

use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::json;
use troupe_harness::{Home, PATIENCE, Rpc, integer, wait_for, wait_until};
use troupe_node::messages::abci::types::{RequestInitChain, ResponseInitChain};
use troupe_node::messages::chain::Params;
use troupe_node::{Application, NodeBuilder, Outcome};

use crate::embedded::rpc_of;
use crate::{quick_home, run};

fn with_state(home: &Home, state: &str) -> String {
    home.genesis().to_string().replacen('{', &format!("{{\"app_state\":  {state} ,\r\n"), 1)
}

fn chunk(rpc: Rpc, number: usize) -> (Vec<u8>, u64) {
    let answer = rpc.call("genesis_chunked", json!({"chunk": number.to_string()}));
    let data = base64_simd::STANDARD.decode_to_vec(answer["data"].as_str().expect("data"));
    (data.expect("base64"), integer(&answer["total"]))
}

struct Recorder(Arc<Mutex<Option<Vec<u8>>>>);

impl Application for Recorder {
    fn init_chain(&self, request: RequestInitChain) -> Outcome<ResponseInitChain> {
        *self.0.lock() = Some(request.app_state_bytes.to_vec());
        Ok(ResponseInitChain::default())
    }
}

#[test]
fn the_state_reaches_the_application_and_clients_byte_for_byte_in_any_encoding() {
    let state = "{ \"é\":1.50,\r\n\"a\": 1e400 }";
    let encodings: [fn(String) -> Vec<u8>; 3] = [
        String::into_bytes,
        |text| format!("\u{FEFF}{text}").into_bytes(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for encode in encodings {
        let (home, seen) = (quick_home(), Arc::new(Mutex::new(None)));
        std::fs::write(home.path().join("config/genesis.json"), encode(with_state(&home, state))).unwrap();
        let shared = Arc::clone(&seen);
        let node =
            NodeBuilder::new().application(move |_| Ok(Recorder(shared.clone()))).start(home.path()).unwrap();
        assert_eq!(wait_for("InitChain", PATIENCE, || seen.lock().take()), state.as_bytes());
        let rpc = Rpc::new(node.rpc_addresses()[0].rsplit(':').next().unwrap().parse().unwrap());
        assert!(chunk(rpc, 0).0.ends_with(format!("\"app_state\":{state}}}").as_bytes()));
    }
}

#[test]
fn a_large_file_starts_in_under_three_times_its_size_and_is_then_let_go() {
    const SIZE: u64 = 68 << 20;
    let home = quick_home();
    home.write("config/genesis.json", &with_state(&home, &format!("\"{}end\"", "x".repeat(SIZE as usize))));
    let mut node = home.start();
    node.wait_for_height(1);
    let status = std::fs::read_to_string(format!("/proc/{}/status", node.process.id())).unwrap();
    let held = status.lines().find_map(|line| line.strip_prefix("RssAnon:")?.split_whitespace().next());
    assert!(held.unwrap().parse::<u64>().unwrap() * 1024 < SIZE, "{status}");
    assert!(node.process.peak_memory().unwrap() < 3 * SIZE);
    let (last, total) = chunk(node.rpc, 4);
    assert!(total == 5 && last.ends_with(b"xxend\"}"));
}

#[test]
fn an_ignored_part_is_named_by_check_and_at_start() {
    let home = quick_home();
    home.edit_genesis(|genesis| genesis["consensus"] = json!({"params": {"block": {"max_gas": "7"}}}));
    let (succeeded, report) = run(&mut home.command("check"));
    assert!(succeeded && report.contains("warning genesis: consensus is ignored"), "{report}");
    let mut node = home.start();
    node.process.wait_for_log("in the genesis file, consensus is ignored");
    node.wait_for_height(1);
    assert_eq!(node.rpc.at_height("consensus_params", 1)["consensus_params"]["block"]["max_gas"], "-1");
}

/// Answers `InitChain` with parameters that no update may give.
struct Careless;

impl Application for Careless {
    fn init_chain(&self, _: RequestInitChain) -> Outcome<ResponseInitChain> {
        let mut params = Params::default();
        params.block_max_gas = -2;
        params.evidence_max_age_blocks = 0;
        params.pub_key_types = Vec::new();
        Ok(ResponseInitChain { consensus_params: Some(params.to_proto()), ..Default::default() })
    }
}

#[test]
fn illegal_parameters_from_init_chain_are_taken_as_cometbft_takes_them() {
    let (home, mut reached) = (quick_home(), 0);
    for _start in 0..2 {
        let node = NodeBuilder::new().application(|_| Ok(Careless)).start(home.path()).unwrap();
        let rpc = rpc_of(&node);
        let height = || {
            rpc.try_call("status", json!({})).map_or(0, |it| integer(&it["sync_info"]["latest_block_height"]))
        };
        wait_until("more blocks", PATIENCE, || height() > reached + 2);
        reached = height();
        let params = &rpc.at_height("consensus_params", 2)["consensus_params"];
        assert_eq!([&params["block"]["max_gas"], &params["evidence"]["max_age_num_blocks"]], ["-2", "0"]);
        node.handle().stop();
        node.wait().unwrap();
    }
}

#[test]
fn a_zero_time_is_shown_as_the_time_at_which_the_chain_began() {
    let home = quick_home();
    let mut node =
        home.edit_genesis(|genesis| genesis["genesis_time"] = "0001-01-01T00:00:00Z".into()).start();
    node.wait_for_height(1);
    let shown = node.rpc.call("genesis", json!({}))["genesis"]["genesis_time"].take();
    assert_eq!(shown, node.rpc.at_height("header", 1)["header"]["time"]);
    assert!(shown.as_str().is_some_and(|time| time.starts_with("20")), "{shown}");
}
