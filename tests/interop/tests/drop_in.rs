//! Troupe takes CometBFT's place: the same home, the same built-in application, the same answers.

use base64_simd::STANDARD as BASE64;
use serde_json::{Value, json};
use troupe_harness::{Home, Node, PATIENCE, Rpc, RpcError, integer, wait_for, wait_until};
use troupe_interop::{hurry, troupe, witness};

/// The reference node and Troupe, each alone on its own copy of one chain.
struct Twins {
    nodes: [Node; 2],
    _homes: [Home; 2],
}

impl Twins {
    fn start() -> Self {
        let homes = [Home::init(witness()), Home::init(witness()).run_by(troupe())];
        for file in ["genesis.json", "priv_validator_key.json", "node_key.json"] {
            let file = format!("config/{file}");
            homes[1].write(&file, &homes[0].read(&file));
        }
        let mut nodes = homes.each_ref().map(|home| {
            hurry(home);
            home.set("proxy_app", "kvstore").start()
        });
        for node in &mut nodes {
            node.wait_for_height(3);
        }
        Self { nodes, _homes: homes }
    }

    /// Asks both nodes, and requires the same answer.
    #[track_caller]
    fn assert_agree(&mut self, what: &str, ask: impl Fn(&mut Node) -> Value) {
        let [reference, troupe] = self.nodes.each_mut().map(ask);
        assert!(reference == troupe, "{what}\nCometBFT: {reference}\nTroupe:   {troupe}");
    }
}

/// The value with each leaf replaced by the name of its type.
fn shape(value: &Value) -> Value {
    match value {
        Value::Null => Value::Null,
        Value::Bool(_) => "boolean".into(),
        Value::Number(_) => "number".into(),
        Value::String(_) => "string".into(),
        Value::Array(items) => items.iter().map(shape).collect(),
        Value::Object(fields) => fields.iter().map(|(key, field)| (key.clone(), shape(field))).collect(),
    }
}

/// The two chains run at their own pace, so only the type of a height is comparable.
fn without_height(mut value: Value) -> Value {
    value["height"] = shape(&value["height"]);
    value
}

/// All that the chain says about one transaction, alone in its block.
fn fate(node: &mut Node, tx: &[u8]) -> Value {
    let sent = match node.rpc.broadcast("commit", tx) {
        Ok(sent) => sent,
        Err(RpcError::Refused(error)) => return error,
        Err(error) => panic!("{error}"),
    };
    let height = integer(&sent["height"]);
    if height == 0 {
        return sent;
    }
    node.wait_for_height(height + 2);
    let header = |height| node.rpc.at_height("block", height)["block"]["header"].take();
    let (own, next) = (header(height), header(height + 1));
    json!({
        "sent": without_height(sent),
        "results": without_height(node.rpc.at_height("block_results", height)),
        "data_hash": own["data_hash"],
        "version": next["version"],
        "app_hash": next["app_hash"],
        "last_results_hash": next["last_results_hash"],
        "consensus_hash": next["consensus_hash"],
        "next_validators_hash": next["next_validators_hash"],
    })
}

fn query(rpc: Rpc, path: &str, data: &[u8], prove: bool) -> Value {
    let mut params = json!({"path": path, "prove": prove});
    // Go's in-process kvstore echoes empty data as "" and absent data as null. ABCI cannot tell them apart.
    if !data.is_empty() {
        params["data"] = hex::encode(data).into();
    }
    without_height(rpc.call("abci_query", params)["response"].take())
}

#[test]
fn a_home_made_by_cometbft_starts_unchanged() {
    let home = Home::init_untouched(witness()).run_by(troupe());
    let files = ["config.toml", "genesis.json", "node_key.json", "priv_validator_key.json"];
    let contents = || files.map(|file| home.read(&format!("config/{file}")));
    let before = contents();

    let (rpc, p2p) = (home.rpc_address(), home.p2p_address());
    let mut node = home.start_with(&["--proxy_app", "kvstore", "--rpc.laddr", &rpc, "--p2p.laddr", &p2p]);
    node.wait_for_height(1);
    let height = node.rpc.commit_tx(b"name=troupe");
    assert_eq!(node.rpc.query(b"name"), b"troupe");
    let status = node.rpc.call("status", json!({}));
    assert_eq!(status["validator_info"]["pub_key"]["value"], home.validator_key());
    assert_eq!(status["node_info"]["network"], home.genesis()["chain_id"]);
    assert!(node.process.terminate().success());

    assert_eq!(contents(), before);
    let signed = home.read_json("data/priv_validator_state.json");
    assert!(integer(&signed["height"]) >= height, "{signed}");
    let log = node.process.log().to_lowercase();
    assert!(!log.contains("unknown key"), "CometBFT's own settings drew a warning");
}

#[test]
fn the_built_in_kvstore_behaves_as_cometbfts() {
    let mut twins = Twins::start();
    twins.assert_agree("the first header", |node| node.rpc.at_height("block", 1)["block"]["header"].take());

    let newcomer = Home::init(witness()).validator_key();
    let [join, leave] = [1, 0].map(|power| format!("val=ed25519!{newcomer}!{power}"));
    let newcomer = BASE64.decode_to_vec(newcomer).expect("base64");
    let long = format!("long={}", "x".repeat(100_000));
    let accepted = ["a=1", "b=2", "a=3", "ключ=значение", &long, &join, &leave];
    let refused = ["a=1", "plain", "=v", "k=", "a=b=c", "a:b=c", "val=x", "val=ed25519!?!1"];
    for tx in accepted.into_iter().chain(refused) {
        twins.assert_agree(&format!("sending {tx:.60}"), |node| fate(node, tx.as_bytes()));
        twins.assert_agree(&format!("the newcomer after {tx:.60}"), |node| {
            query(node.rpc, "/val", &newcomer, false)
        });
    }
    twins.assert_agree("abci_info", |node| {
        let mut info = node.rpc.call("abci_info", json!({}));
        info["response"]["last_block_height"].take();
        info
    });

    // The proposer rewrites this form, so its hash never appears in a block.
    for node in &twins.nodes {
        node.rpc.broadcast("sync", b"colon:form").expect("broadcast_tx_sync");
        wait_until("the rewritten transaction", PATIENCE, || node.rpc.query(b"colon") == b"form");
    }
    for key in ["a", "b", "ключ", "colon", "missing", ""] {
        for prove in [false, true] {
            twins.assert_agree(&format!("querying {key:?}, prove = {prove}"), |node| {
                query(node.rpc, "", key.as_bytes(), prove)
            });
        }
    }
}

#[test]
fn answers_to_get_have_cometbfts_shape() {
    let twins = Twins::start();
    let by_height = ["block", "block_results", "commit", "validators"].into_iter().flat_map(|route| {
        ["", "?height=1", "?height=2", "?height=0", "?height=999999999", "?height=x"]
            .map(|query| format!("/{route}{query}"))
    });
    let others = [
        "/health",
        "/status",
        "/genesis",
        "/abci_info",
        "/num_unconfirmed_txs",
        "/blockchain?minHeight=1&maxHeight=2",
        "/validators?height=2&page=1&per_page=1",
        "/validators?height=2&page=9",
        "/broadcast_tx_async?tx=%22a=1%22",
        "/broadcast_tx_sync?tx=0x623d32",
        "/broadcast_tx_sync?tx=%22refused%22",
        "/broadcast_tx_commit?tx=%22c=3%22",
        "/broadcast_tx_commit?tx=%22c=3%22",
        "/abci_query?data=%22c%22",
        "/abci_query?data=%22missing%22",
    ];
    let outline = |(status, answer): (u16, Value)| {
        json!([status, answer["id"], answer["error"]["code"], shape(&answer)])
    };
    for target in by_height.chain(others.map(String::from)) {
        let [reference, troupe] = twins.nodes.each_ref().map(|node| node.rpc);
        // CometBFT names a block as its latest before it has stored the results. Troupe gets one try.
        let reference = outline(wait_for("CometBFT's latest results", PATIENCE, || {
            let answer = reference.get(&target).expect("an answer");
            let is_early = answer.1["error"]["data"].to_string().contains("could not find results");
            (!is_early).then_some(answer)
        }));
        assert_eq!(outline(troupe.get(&target).expect("an answer")), reference, "{target}");
    }
}

#[test]
fn answers_to_post_have_cometbfts_shape() {
    let mut twins = Twins::start();
    let call = |method, params| json!({"jsonrpc": "2.0", "id": 7, "method": method, "params": params});
    let tx = |tx: &str| json!({"tx": BASE64.encode_to_string(tx)});
    let plain = ["health", "status", "genesis", "abci_info", "num_unconfirmed_txs", "no_such_method"];
    let mut requests = plain.map(|method| call(method, json!({}))).to_vec();
    requests.extend([
        call("block", json!(["2"])),
        call("block", json!({"height": "999999999"})),
        call("block", json!({"height": true})),
        call("block", json!(["1", "2"])),
        call("validators", json!({"height": "2"})),
        call("broadcast_tx_async", tx("a=1")),
        call("broadcast_tx_sync", tx("b=2")),
        call("broadcast_tx_commit", tx("c=3")),
        call("abci_query", json!({"data": hex::encode("c")})),
        json!({"jsonrpc": "2.0", "id": "text", "method": "health"}),
        json!([call("health", json!({}))]),
        json!([call("health", json!({})), call("broadcast_tx_sync", tx("d=4"))]),
    ]);
    for request in requests {
        twins.assert_agree(&request.to_string(), |node| {
            let (status, answer) = node.rpc.post(&request).expect("an answer");
            json!([status, answer["id"], answer["error"]["code"], shape(&answer)])
        });
    }

    twins.assert_agree("a block with a transaction", |node| {
        // Once this one is committed, no earlier transaction is left to share the next block.
        node.rpc.commit_tx(b"e=5");
        let height = node.rpc.commit_tx(b"f=6");
        node.wait_for_height(height + 1);
        let answers = ["block", "block_results", "commit"].map(|method| node.rpc.at_height(method, height));
        answers.iter().map(shape).collect()
    });
}
