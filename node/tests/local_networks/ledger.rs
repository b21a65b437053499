//! `troupe ledger`: the walk-through in the docs, run as it is written, and a node that lies.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::path::Path;
use std::process::Command;

use base64_simd::STANDARD as BASE64;
use serde_json::{Value, json};
use tempfile::TempDir;
use troupe_harness::{Home, PATIENCE, Process, Rpc, free_port, integer, wait_until};

use crate::{Devnet, read};

const TROUPE: &str = env!("CARGO_BIN_EXE_troupe");
const DOCS: &str = include_str!("../../../docs/ledger.md");
const COUNTER: &str = include_str!("../../apps/ledger-contract/examples/counter.wat");

/// A shell that has the variables which the ones before it set.
fn shell(dir: &Path, script: &str) -> Command {
    let binaries = Path::new(TROUPE).parent().expect("a directory").display();
    let mut command = Command::new("bash");
    command.args(["-aec", &format!(". ./variables\n{script}")]).current_dir(dir);
    command.env("PATH", format!("{binaries}:{}", std::env::var("PATH").expect("a path"))).env("HOME", dir);
    command.env_remove("CMTHOME").env_remove("TMHOME").env("CMT_STATESYNC_DISCOVERY_TIME", "5s");
    command.env("CMT_CONSENSUS_TIMEOUT_COMMIT", "50ms").env("CMT_CONSENSUS_TIMEOUT_PROPOSE", "500ms");
    command
}

/// Runs a line, which must do what its comment says.
pub fn follow(dir: &Path, line: &str) {
    let assigned = line.trim_start_matches("export ").split_once('=').filter(|(name, _)| !name.contains(' '));
    let keep = assigned.map(|(name, _)| format!("declare -p {name} >>variables")).unwrap_or_default();
    let mut process = Process::spawn(line, &mut shell(dir, &format!("{line}\n{keep}")));
    let (succeeded, printed) = (process.wait_for_exit(2 * PATIENCE).success(), process.log());
    println!("$ {line}\n{printed}");
    let comment = |label| line.split_once(label).map(|(_, words)| words);
    match comment("# refused: ") {
        Some(name) => assert!(!succeeded && printed.contains(&format!("refused as {name} "))),
        None => assert!(succeeded),
    }
    if let Some(words) = comment("# shows: ") {
        let expected = shell(dir, &format!("echo -n \"{words}\"")).output().expect("a shell").stdout;
        assert!(!expected.is_empty() && printed.contains(&*String::from_utf8_lossy(&expected)));
    }
}

#[test]
fn the_walk_through_runs_on_a_devnet_and_a_fifth_node_state_syncs_and_is_voted_in() {
    let dir = TempDir::new().unwrap();
    let (dir, rpc_port) = (dir.path(), free_port());
    let text = DOCS.split_once("## Walk-through").unwrap().1.split_once("\n## ").unwrap().0;
    let text = text.replace("26757", &rpc_port.to_string()).replace("26756", &free_port().to_string());
    let mut blocks =
        text.split("```sh\n").skip(1).map(|block| block.split_once("\n```").unwrap().0.replace("\\\n", ""));
    let devnet = Devnet::start(blocks.next().unwrap().strip_prefix("troupe ").unwrap(), dir);
    let (first, peer) = (devnet.rpcs()[0], devnet.printed("peer  ").remove(0));
    let variables = format!("TROUPE_LEDGER_NODE=127.0.0.1:{}\nPEER={peer}\n", first.port());
    std::fs::write(dir.join("variables"), variables).unwrap();
    std::fs::write(dir.join("counter.wat"), COUNTER).unwrap();

    let (mut fifth, rpc) = (None, Rpc::new(rpc_port));
    for line in blocks.flat_map(|block| Vec::from_iter(block.lines().map(String::from))) {
        if let Some(start) = line.strip_suffix(" &") {
            let process =
                fifth.insert(Process::spawn("the fifth node", &mut shell(dir, &format!("exec {start}"))));
            wait_until("it to catch up", 2 * PATIENCE, || {
                process.assert_running();
                rpc.try_call("status", json!({}))
                    .is_ok_and(|status| status["sync_info"]["catching_up"] == false)
            });
        } else if let Some(url) = line.strip_prefix("curl -s ") {
            // The tests need only Rust, so the harness fetches it.
            let address = shell(dir, &format!("echo -n {url}")).output().unwrap().stdout;
            let address = String::from_utf8(address).unwrap();
            let (_, found) = first.get(&address[address.find('/').unwrap()..]).unwrap();
            std::fs::write(dir.join("found"), found.to_string()).unwrap();
            follow(dir, &format!("cat found #{}", url.split_once(" #").unwrap().1));
        } else {
            follow(dir, &line);
        }
    }

    let status = rpc.call("status", json!({}));
    assert!(
        integer(&status["sync_info"]["earliest_block_height"]) > 20,
        "it began from a snapshot: {status}"
    );
    let key: Value = serde_json::from_str(&read(dir, "net5/config/priv_validator_key.json")).unwrap();
    wait_until("a block that the fifth proposed", PATIENCE, || {
        first.call("header", json!({}))["header"]["proposer_address"] == key["address"]
    });
    let height = first.height().unwrap();
    assert_eq!(first.at_height("validators", height)["total"], "5");
    for node in devnet.rpcs().into_iter().chain([rpc]) {
        wait_until("every node to have that block", PATIENCE, || node.height().unwrap() >= height);
        assert_eq!(node.at_height("header", height), first.at_height("header", height));
    }
}

/// Passes so many connections on to the node, and lets `lie` change each result.
fn serve_lies(node: Rpc, lie: fn(&mut Value)) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").expect("a port");
    let port = listener.local_addr().expect("its address").port();
    let relay = move |mut stream: std::net::TcpStream| -> Option<()> {
        let mut reader = BufReader::new(&stream);
        let head: Vec<String> =
            reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
        let mut body =
            vec![0; head.iter().find_map(|line| line.strip_prefix("Content-Length: "))?.parse().ok()?];
        reader.read_exact(&mut body).ok()?;
        let (_, mut answer) = node.post(&serde_json::from_slice(&body).ok()?).ok()?;
        answer.get_mut("result").map(lie);
        let answer = answer.to_string();
        write!(
            stream,
            "HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{answer}",
            answer.len()
        )
        .ok()
    };
    std::thread::spawn(move || listener.incoming().take(1000).flatten().for_each(|stream| _ = relay(stream)));
    port
}

fn forge_a_proof(result: &mut Value) {
    if let Some(data) = result.pointer_mut("/response/proofOps/ops/0/data") {
        let mut bytes = BASE64.decode_to_vec(data.as_str().expect("text")).expect("base64");
        bytes[10] ^= 1;
        *data = BASE64.encode_to_string(bytes).into();
    }
}

#[test]
fn the_client_believes_only_proofs_and_says_why_in_json() {
    let home = Home::init(TROUPE);
    home.set("proxy_app", "ledger").set("consensus.timeout_commit", "20ms");
    let mut node = home.start();
    node.wait_for_height(2);
    let ledger = |port: u16, arguments: &str| -> Value {
        let mut command = home.command("ledger");
        command.args(["--json", "--node", &format!("127.0.0.1:{port}")]).args(arguments.split(' '));
        let output = command.current_dir(home.path()).output().unwrap();
        let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(output.status.success(), answer.get("error").is_none(), "{answer}");
        answer
    };
    let (honest, chain_id) = (node.rpc.port(), home.genesis()["chain_id"].take());
    let account = ledger(honest, "keygen key.json")["account"].take();
    assert_eq!(ledger(honest, "keygen key.json")["error"]["name"], "failed", "a key is never replaced");
    home.write("key.json", &format!("\u{feff}{}\r\n", home.read("key.json")));
    home.write("code", "\u{feff}\0\r\n");
    let record = ledger(honest, "--key key.json deploy-code wasm=@code")["record"].take();
    let record = record.as_str().unwrap();
    assert_eq!(ledger(honest, &format!("record {record}"))["author"], account);
    ledger(honest, &format!("code {record} --out copy"));
    assert_eq!(home.read("copy"), home.read("code"));

    let unproven =
        |result: &mut Value| _ = result.pointer_mut("/response/value").map(|value| *value = "e30=".into());
    assert_eq!(ledger(serve_lies(node.rpc, unproven), "chain")["chain_id"], chain_id);
    let bare = |result: &mut Value| _ = result.pointer_mut("/response/proofOps").map(Value::take);
    let resigned = |result: &mut Value| {
        let signature = result.pointer_mut("/signed_header/commit/signatures/0/signature");
        signature.into_iter().for_each(|signature| *signature = BASE64.encode_to_string([1; 64]).into());
    };
    let denied = |result: &mut Value| {
        let response = result.get_mut("response").filter(|response| response.get("proofOps").is_some());
        response.into_iter().for_each(|it| (it["code"], it["proofOps"]) = (8.into(), Value::Null));
    };
    for lie in [forge_a_proof, bare, denied, resigned] {
        node.wait_for_height(node.rpc.height().unwrap() + 2);
        let error = ledger(serve_lies(node.rpc, lie), "chain")["error"].take();
        assert_eq!((&error["code"], &error["name"]), (&json!(21), &json!("bad_proof")), "{error}");
    }

    assert_eq!(ledger(honest, "--key key.json declare-type a b --out c")["error"]["name"], "failed");
    let offline = "--key key.json --chain-id other --valid-until 99999 --sign-only tx declare-type a b";
    ledger(free_port(), offline);
    assert_eq!(ledger(honest, "send tx")["error"]["name"], "wrong_chain");
    node.process.kill();
    let mut node = home.start();
    node.wait_for_height(1);
    assert_eq!(ledger(honest, &format!("code {record} arm"))["error"]["name"], "not_found");
    assert_eq!(ledger(honest, &format!("code {record} arm wasm"))["machine"], "wasm");
}
