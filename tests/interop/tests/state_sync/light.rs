//! The light clients of Troupe and of CometBFT follow chains of the other kind.

use std::path::{Path, PathBuf};
use std::process::Command;

use futures_util::StreamExt;
use serde_json::{Value, json};
use tempfile::TempDir;
use tendermint_rpc::query::EventType;
use tendermint_rpc::{Client, SubscriptionClient, WebSocketClient};
use troupe_harness::{Home, Node, PATIENCE, Process, Rpc, free_port, wait_until};
use troupe_interop::{hurry, troupe, witness};

use crate::cluster::*;

/// A process that serves RPC.
pub struct Server {
    pub process: Process,
    pub rpc: Rpc,
}

pub fn url(rpc: Rpc) -> String {
    format!("http://127.0.0.1:{}", rpc.port())
}

/// The node's RPC, with the lies that `flags` ask for.
pub fn liar(node: Rpc, flags: &[&str]) -> Server {
    let (port, mut command) = (free_port(), Command::new(witness()));
    command.args(["liar", "--listen", &format!("127.0.0.1:{port}"), "--node", &url(node)]).args(flags);
    let mut process = Process::spawn("the liar", &mut command);
    process.wait_for_log("ready\n");
    Server { process, rpc: Rpc::new(port) }
}

/// The `light` command of either binary, with a store of its own.
pub struct Light {
    binary: PathBuf,
    chain_id: String,
    dir: TempDir,
}

impl Light {
    pub fn new(binary: &Path, chain: &Home) -> Self {
        let chain_id = chain.genesis()["chain_id"].as_str().expect("a chain id").into();
        Self { binary: binary.into(), chain_id, dir: TempDir::new().expect("a directory") }
    }

    fn spawn(&self, flags: &[&str]) -> Server {
        let (port, mut command) = (free_port(), Command::new(&self.binary));
        command.args(["light", &self.chain_id, "--laddr", &format!("tcp://127.0.0.1:{port}")]).args(flags);
        command.arg("--home").arg(self.dir.path()).arg("--home-dir").arg(self.dir.path());
        command.env_remove("CMTHOME").env_remove("TMHOME");
        Server { process: Process::spawn("the light client", &mut command), rpc: Rpc::new(port) }
    }

    fn start(&self, flags: &[&str]) -> Server {
        let mut server = self.spawn(flags);
        wait_until("the light client to answer", PATIENCE, || {
            server.process.assert_running();
            server.rpc.try_call("health", json!({})).is_ok()
        });
        server
    }

    /// Trusts the witness's second block.
    pub fn follow(&self, primary: Rpc, witness: Rpc, more: &[&str]) -> Server {
        let hash = witness.at_height("block", 2)["block_id"]["hash"].take();
        let flags = [
            "-p",
            &url(primary),
            "-w",
            &url(witness),
            "--height",
            "2",
            "--hash",
            hash.as_str().expect("a hash"),
        ];
        self.start(&[&flags, more].concat())
    }
}

/// No validator of height 2 is left at height 12, so one skip will not do.
#[test]
fn both_light_clients_follow_a_troupe_chain_through_validator_changes() {
    let homes = lay_out(&[troupe(), troupe()], &[10, 0]);
    let _apps =
        start_apps(&homes, &json!({"5": {homes[1].validator_key(): 20}, "9": {homes[0].validator_key(): 0}}));
    let mut nodes = start_all(&homes);
    nodes.iter_mut().for_each(|node| _ = node.wait_for_height(25));
    for binary in [witness(), troupe()] {
        for mode in [&[][..], &["--sequential"]] {
            let light = Light::new(&binary, &homes[0]);
            let proxy = light.follow(nodes[0].rpc, nodes[1].rpc, mode);
            for (height, validators) in [(20, "1"), (8, "2"), (1, "1")] {
                let [proven, real] = [proxy.rpc, nodes[0].rpc].map(|rpc| rpc.at_height("commit", height));
                assert_eq!(proven["signed_header"], real["signed_header"]);
                assert_eq!(proxy.rpc.at_height("validators", height)["total"], validators);
            }
        }
    }
}

/// A CometBFT node whose application proves its values, and the height of a transaction in it.
fn provable_chain() -> (Home, Process, Node, u64) {
    let home = Home::init(witness());
    let socket = format!("unix://{}", home.path().join("app.sock").display());
    hurry(home.set("proxy_app", socket.as_str()));
    let mut app = Process::spawn(
        "the application",
        Command::new(witness()).args(["app", "--kind", "provable", "--address", &socket]),
    );
    app.wait_for_log("ready\n");
    let mut node = start(&home);
    node.wait_for_height(3);
    node.rpc.commit_tx(b"other=value");
    let height = node.rpc.commit_tx(b"name=troupe");
    node.wait_for_height(height + 2);
    (home, app, node, height)
}

fn base64(bytes: impl AsRef<[u8]>) -> String {
    base64_simd::STANDARD.encode_to_string(bytes)
}

fn tx_hash() -> String {
    base64(troupe_messages::chain::Hash::of(b"name=troupe"))
}

fn query() -> Value {
    json!({"path": "/store/main/key", "data": hex::encode("name")})
}

#[test]
fn troupe_light_answers_as_the_cometbft_node_does_and_resumes_from_its_store() {
    let (home, _app, mut node, height) = provable_chain();
    let light = Light::new(&troupe(), &home);
    let mut proxy = light.follow(node.rpc, node.rpc, &[]);
    let (at, id) =
        (json!({"height": height.to_string()}), node.rpc.at_height("block", height)["block_id"].take());
    let (hash, routes) = (
        id["hash"].as_str().unwrap(),
        ["block", "commit", "header", "validators", "consensus_params", "block_results"],
    );
    for (method, params) in routes.map(|method| (method, at.clone())).into_iter().chain([
        ("block", json!(["1"])),
        ("blockchain", json!({"minHeight": "1", "maxHeight": height.to_string()})),
        ("block_by_hash", json!({"hash": base64(hex::decode(hash).unwrap())})),
        ("header_by_hash", json!({"hash": hash})),
        ("tx", json!({"hash": tx_hash(), "prove": true})),
        ("tx_search", json!({"query": "tx.height>0", "prove": true})),
        ("block_search", json!({"query": "block.height=3"})),
        ("genesis", json!({})),
    ]) {
        let [mut proven, mut real] = [proxy.rpc, node.rpc].map(|rpc| rpc.call(method, params.clone()));
        // The chain moves on between the two calls.
        assert_eq!(proven["last_height"].take().is_null(), real["last_height"].take().is_null());
        assert_eq!(proven, real, "{method}");
    }
    for method in routes {
        proxy.rpc.call(method, json!({}));
    }
    assert_eq!(proxy.rpc.call("abci_query", query())["response"]["value"], base64("troupe"));
    let (status, answer) = proxy.rpc.get("/abci_query?path=%22/store/main/key%22&data=%22name%22").unwrap();
    assert_eq!((status, &answer["result"]["response"]["value"]), (200, &base64("troupe").into()));
    assert!(proxy.rpc.try_call("abci_query", json!({"path": "/store/main/key", "data": "00"})).is_err());
    assert_eq!(proxy.rpc.get("/dial_peers").unwrap().0, 404);
    proxy.rpc.commit_tx(b"sent=through");

    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let (client, driver) =
            WebSocketClient::new(&*format!("ws://127.0.0.1:{}/websocket", proxy.rpc.port())).await.unwrap();
        tokio::spawn(driver.run());
        let mut events = client.subscribe(EventType::NewBlock.into()).await.unwrap();
        assert_eq!(client.block(height as u32).await.unwrap().block_id.hash.to_string(), hash);
        tokio::time::timeout(PATIENCE, events.next()).await.unwrap().unwrap().unwrap();
    });

    proxy.process.kill();
    let (proxy, later) = (light.start(&[]), advance(&mut node, 2));
    assert_eq!(proxy.rpc.at_height("header", later), node.rpc.at_height("header", later));
    node.process.kill();
    assert_eq!(proxy.rpc.at_height("commit", height)["signed_header"]["commit"]["block_id"], id);
}

#[test]
fn troupe_light_refuses_a_lying_primary() {
    let (home, _app, node, height) = provable_chain();
    let (at, text) = (json!({"height": height.to_string()}), height.to_string());
    let swap = |old: &str, new: &str| format!("{},{}", base64(old), base64(new));
    let (other_tx, other_value) = (swap("name=troupe", "name=forged"), swap("troupe", "forged"));

    for (lies, method, params, why) in [
        (&["--attack", "lunatic", "--height", &text][..], "commit", at.clone(), "wrong signature"),
        (&["--replace", &other_tx], "block", at.clone(), "not the block"),
        (&["--replace", &other_tx], "tx", json!({"hash": tx_hash()}), "is not in block"),
        (&["--replace", "gas_used,gas_spent"], "block_results", at.clone(), "not the results"),
        (&["--replace", "22020096,22020097"], "consensus_params", at.clone(), "other parameters"),
        (&["--replace", &other_value], "abci_query", query(), "for another value"),
    ] {
        let (liar, light) = (liar(node.rpc, lies), Light::new(&troupe(), &home));
        let refusal =
            light.follow(liar.rpc, node.rpc, &[]).rpc.try_call(method, params).expect_err(method).to_string();
        assert!(refusal.contains(why), "{method}: {refusal}");
    }

    let (real, powerless) = (url(node.rpc), liar(node.rpc, &["--replace", "voting_power,power"]));
    let (hash, wrong) = (node.rpc.at_height("block", 1)["block_id"]["hash"].take(), "AB".repeat(32));
    let hash = hash.as_str().unwrap();
    for (flags, why) in [
        (&["-p", &real, "-w", &real, "--hash", &wrong][..], "but the trusted hash is ABAB"),
        (&["-p", &url(powerless.rpc), "-w", &real, "--hash", hash], "names other validators"),
        (&["-p", &real, "-w", &real, "--hash", hash, "--trusting-period", "1ms"], "ran out"),
        (&["-p", &real, "--hash", hash], "give --witnesses"),
        (&["-p", &real, "-w", &real], "give --height and --hash"),
    ] {
        let light = Light::new(&troupe(), &home);
        let mut process = light.spawn(flags).process;
        assert!(!process.wait_for_exit(PATIENCE).success() && process.log().contains(why), "{why}");
    }
}
