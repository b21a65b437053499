//! Homes that earlier versions wrote. Each must open, whole, for ever: never replace one.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use troupe_harness::{Home, Rpc};
use troupe_messages::chain::Hash;
use troupe_store::{DiskStore, Settings};

use crate::{assert_refuses_to_start, quick_home, run};

const FORMAT: &str = "data/troupe/FORMAT";
/// What the version that wrote the home answered, by request.
const ANSWERS: &str = "answers.json";

fn archives() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/validator/homes")
}

fn tar(mode: &str, archive: &Path, home: &Home, names: &[&str]) {
    let (succeeded, output) =
        run(Command::new("tar").arg(mode).arg(archive).arg("-C").arg(home.path()).args(names));
    assert!(succeeded, "{output}");
}

fn ask(rpc: Rpc, request: &str) -> Value {
    let (status, mut answer) = rpc.get(request).expect("an answer");
    assert_eq!(status, 200, "{request}: {answer}");
    answer["result"].take()
}

/// A chain with a thin segment, a sealed one and an open one.
fn write(archive: &Path) {
    let (home, mut heights) = (quick_home(), Vec::new());
    home.set("consensus.create_empty_blocks", false).set("moniker", "fixture");
    let mut settings =
        Settings::new(home.path().join("data/troupe"), home.genesis()["chain_id"].as_str().expect("an id"));
    settings.segment_heights = 1;
    let txs = ["first=1", "second=2", "third=3"];
    for tx in txs {
        let mut store = DiskStore::open(&settings).expect("the store");
        store.seal_if_full().expect("a new segment");
        store
            .prune(heights.get(1).copied().unwrap_or(0))
            .and_then(|()| store.finish_pruning())
            .expect("a thin one");
        drop(store);
        let mut node = home.start();
        node.wait_for_height(1);
        heights.push(node.rpc.commit_tx(tx.as_bytes()));
        node.wait_for_height(heights[heights.len() - 1] + 1);
        if heights.len() == txs.len() {
            let routes = ["block", "block_results", "commit", "validators", "consensus_params"];
            let requests = heights[1..]
                .iter()
                .flat_map(|height| routes.map(|route| format!("/{route}?height={height}")));
            let searches = txs[1..].iter().map(|tx| format!("/tx?hash=0x{}", Hash::of(tx.as_bytes())));
            let requests = requests.chain(searches).chain([r#"/tx_search?query="app.key='third'""#.into()]);
            let answers: Value = requests.map(|request| (request.clone(), ask(node.rpc, &request))).collect();
            home.write(ANSWERS, &answers.to_string());
        }
        assert!(node.process.terminate().success());
    }
    let _only_a_running_node_needs_it = fs::remove_dir_all(home.path().join("data/troupe/admin"));
    tar("-czf", archive, &home, &["--owner=0", "--group=0", "--numeric-owner", "config", "data", ANSWERS]);
}

/// A later version may add fields.
fn includes(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (_, Value::Object(then)) => then.iter().all(|(key, value)| includes(&now[key], value)),
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| includes(now, then))
        }
        _ => now == then,
    }
}

fn open(archive: &Path) {
    let home = quick_home();
    tar("-xzf", archive, &home, &["--no-same-owner"]);
    home.set("rpc.laddr", home.rpc_address()).set("p2p.laddr", home.p2p_address());
    let (succeeded, output) = run(home.command("check").arg("--full"));
    assert!(succeeded, "{output}");
    let mut node = home.start();
    node.wait_for_height(1);
    for (request, then) in home.read_json(ANSWERS).as_object().expect("answers") {
        let now = ask(node.rpc, request);
        assert!(includes(&now, then), "{request} gave {then}, and now gives {now}");
    }
    node.rpc.commit_tx(b"goes=on");
    assert_eq!((node.rpc.query(b"first"), node.rpc.query(b"goes")), (b"1".to_vec(), b"on".to_vec()));
    let log = node.process.log();
    assert!(log.contains("replayed the consensus log") && !log.contains("building"), "{log}");
}

#[test]
fn a_home_of_every_format_opens_and_goes_on() {
    let home = quick_home();
    home.start().wait_for_height(1);
    let present: u32 = home.read(FORMAT).trim().parse().unwrap();
    let archive = |format| archives().join(format!("format-{format}.tar.gz"));
    if !archive(present).exists() {
        write(&archive(present));
        panic!("format {present} had no fixture: commit the one that is now in {}", archives().display());
    }
    (1..=present).for_each(|format| open(&archive(format)));
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let home = quick_home();
    tar("-xzf", &archives().join("format-1.tar.gz"), &home, &["--no-same-owner"]);
    home.set("rpc.laddr", home.rpc_address()).set("p2p.laddr", home.p2p_address());
    home.write(FORMAT, "999\n");
    assert_refuses_to_start(&home, &[FORMAT, &format!("format {}", json!("999")), "or a later one"]);
}
