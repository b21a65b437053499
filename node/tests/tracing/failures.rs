//! What a node leaves behind when it fails.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use troupe_harness::{Home, PATIENCE, Rpc, wait_for, wait_until};
use troupe_node::messages::abci::types::{ExecTxResult, RequestFinalizeBlock, ResponseFinalizeBlock};
use troupe_node::messages::chain::Hash;
use troupe_node::{Application, Node, NodeBuilder, Outcome};

use crate::{assert_has, console, list, output, quick_home, troupe, try_json};

const TX: &[u8] = b"secret=payload";

fn commit_tx(node: &Node) -> u64 {
    let port = node.rpc_addresses()[0].rsplit(':').next().and_then(|port| port.parse().ok());
    let rpc = Rpc::new(port.expect("a port"));
    wait_until("a block", PATIENCE, || rpc.height().is_ok_and(|height| height > 0));
    let height = rpc.commit_tx(TX);
    wait_until("the next block", PATIENCE, || rpc.height().is_ok_and(|latest| latest > height));
    height
}

fn flight_file(home: &Home) -> PathBuf {
    wait_for("a flight file", PATIENCE, || {
        let files = fs::read_dir(home.path().join("data/troupe/flight")).ok()?;
        files
            .filter_map(|file| Some(file.ok()?.path()))
            .find(|path| path.extension() == Some("json".as_ref()))
    })
}

#[track_caller]
fn assert_every_command_reads(file: &Path, height: u64, fault: &str) {
    let on_file = |arguments: &str| {
        let mut command = troupe([], arguments);
        command.arg("--file").arg(file).env("CMTHOME", file.with_file_name("no home"));
        command
    };
    for (arguments, words) in [
        ("why", fault),
        ("actors", "abci-mempool"),
        ("top", "abci-mempool"),
        ("trace --follow --kind SignPrevote", "consensus → signer"),
        (&format!("trace --height {height}"), "Critical path"),
        (&format!("trace --tx {}", Hash::of(TX)), &format!("committed at height {height}")),
    ] {
        assert_has(&output(&mut on_file(arguments)).expect(arguments), &[words]);
    }
    assert_has(&output(&mut on_file("actors restart rpc")).expect_err("a refusal"), &["leave out --file"]);
    let (_console, port) = console::start(on_file("console"));
    assert_has(&console::get(port, "/api/state?node=0", "Host: localhost"), &[fault, "\"votes\""]);

    assert_eq!(fs::metadata(file).expect("the file").permissions().mode() & 0o777, 0o600);
    assert!(!fs::read_to_string(file).expect("the file").contains("secret"));
}

#[test]
fn a_panic_writes_a_flight_file() {
    let home = quick_home();
    let node = NodeBuilder::new().start(home.path()).unwrap();
    let height = commit_tx(&node);
    node.handle().inject_panic("mempool");
    let file = flight_file(&home);
    drop(node);
    assert_every_command_reads(&file, height, "a panic was injected");
    let actors = try_json(troupe([], "actors --file").arg(&file)).unwrap();
    assert!(list(&actors).iter().any(|actor| actor["name"] == "mempool"));

    for damaged in ["{\"format\":1,\"messages\":[{", "{\"format\":2}", "[]"] {
        fs::write(&file, damaged).unwrap();
        assert_has(&output(troupe([], "why --file").arg(&file)).unwrap_err(), &["data/troupe/flight"]);
    }
}

#[test]
fn a_halt_writes_a_flight_file() {
    let home = quick_home();
    let node = NodeBuilder::new().start(home.path()).unwrap();
    let height = commit_tx(&node);
    home.jam_sign_state();
    node.wait().unwrap_err();
    assert_every_command_reads(&flight_file(&home), height, "cannot write it");
}

/// Remembers nothing, so each start executes the chain again.
struct Forgetful {
    app_hash: &'static str,
    gas_used: i64,
}

impl Application for Forgetful {
    fn finalize_block(&self, request: RequestFinalizeBlock) -> Outcome<ResponseFinalizeBlock> {
        let tx_results =
            vec![ExecTxResult { gas_used: self.gas_used, ..Default::default() }; request.txs.len()];
        let app_hash = if request.txs.is_empty() { "empty" } else { self.app_hash }.into();
        Ok(ResponseFinalizeBlock { tx_results, app_hash, ..Default::default() })
    }
}

#[test]
fn a_mismatch_names_the_height_and_field_and_saves_the_block() {
    let home = quick_home();
    let start = |app_hash, gas_used| {
        NodeBuilder::new()
            .application(move |_| Ok(Forgetful { app_hash, gas_used }))
            .start(home.path())
            .unwrap()
    };
    let height = commit_tx(&start("same", 1));
    let dir = home.path().join(format!("data/troupe/mismatch/{height}"));
    for (app_hash, gas_used, field) in [("other", 1, "app hash"), ("same", 7, "results hash")] {
        let error = start(app_hash, gas_used).wait().unwrap_err().to_string();
        assert_has(&error, &[&format!("{field} at height {height} "), dir.to_str().unwrap()]);
        let results = home.read_json(dir.join("results.json").to_str().unwrap());
        assert_eq!(results["app_hash"], base64_simd::STANDARD.encode_to_string(app_hash));
        assert_eq!(results["txs_results"][0]["hash"], Hash::of(TX).to_string());
        assert_eq!(results["txs_results"][0]["gas_used"], gas_used.to_string());
        assert!(fs::read(dir.join("block.pb")).unwrap().windows(TX.len()).any(|bytes| bytes == TX));
        let saved: ResponseFinalizeBlock =
            prost::Message::decode(&fs::read(dir.join("results.pb")).unwrap()[..]).unwrap();
        assert_eq!(saved.tx_results[0].gas_used, gas_used);
    }
}
