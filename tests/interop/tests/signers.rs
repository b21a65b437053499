//! Remote signers that others wrote. `tests/interop/tmkms` runs the test of that one.

use std::process::Command;

use serde_json::json;
use troupe_harness::{Home, Node, PATIENCE, Process, free_port, network, wait_until};
use troupe_interop::{E2eApp, Socket, hurry, troupe, witness};

fn chain_id(home: &Home) -> String {
    home.genesis()["chain_id"].as_str().expect("a chain id").to_owned()
}

/// Moves the key and its state out of the node's reach, and gives the address that it then listens on.
fn hand_over_key(home: &Home, socket: Socket) -> String {
    for (from, to) in
        [("config/priv_validator_key.json", "key.json"), ("data/priv_validator_state.json", "state.json")]
    {
        std::fs::rename(home.path().join(from), home.path().join(to)).expect("move a file");
    }
    let address = match socket {
        Socket::Tcp => format!("tcp://127.0.0.1:{}", free_port()),
        Socket::Unix => format!("unix://{}", home.path().join("signer.sock").display()),
    };
    home.set("priv_validator_laddr", address.as_str());
    address
}

fn go_signer(home: &Home, address: &str) -> Process {
    let mut command = Command::new(witness());
    command.args(["signer", "--address", address, "--chain-id", &chain_id(home)]);
    command.arg("--key").arg(home.path().join("key.json")).arg("--state").arg(home.path().join("state.json"));
    Process::spawn("the Go signer", &mut command)
}

fn advance(node: &mut Node) -> u64 {
    let height = node.wait_for_height(0);
    node.wait_for_height(height + 3)
}

/// One validator, whose chain cannot move without its signer, with vote extensions from height 2 if at all.
fn signs_and_resumes(socket: Socket, with_extensions: bool, start_signer: impl Fn(&Home, &str) -> Process) {
    let home = Home::init(troupe());
    hurry(&home);
    let settings = if with_extensions { json!({"VoteExtensionsEnableHeight": 2}) } else { json!({}) };
    let app = E2eApp::attach(&home, Socket::Tcp, &settings);
    let (_app, address) = (app.start(), hand_over_key(&home, socket));
    let mut node = home.start();
    assert_eq!(node.wait_for_height(0), 0, "the node is up before its signer");

    let mut signer = start_signer(&home, &address);
    let height = node.wait_for_height(5);
    let sums_extensions =
        |height| node.rpc.block_txs(height).iter().any(|tx| tx.starts_with(b"extensionSum="));
    assert_eq!(sums_extensions(height), with_extensions, "whether the block holds a sum of extensions");
    assert_eq!(node.rpc.call("status", json!({}))["validator_info"]["voting_power"], "10");

    signer.kill();
    node.process.wait_for_log("lost the remote signer");
    let mut signer = start_signer(&home, &address);
    advance(&mut node);

    // A stopped process keeps its connection open and says nothing, like a machine that is gone.
    signer.pause();
    let mut successor = start_signer(&home, &address);
    advance(&mut node);
    signer.kill();

    // CometBFT's signer does not dial again after a hang-up, so it restarts with the node.
    node.process.kill();
    successor.kill();
    let mut node = home.start();
    let _signer = start_signer(&home, &address);
    advance(&mut node);
    assert!(!home.path().join("config/priv_validator_key.json").exists());
}

#[test]
fn the_go_signer_signs_over_tcp_and_resumes() {
    signs_and_resumes(Socket::Tcp, true, go_signer);
}

#[test]
fn the_go_signer_signs_over_a_unix_socket_and_resumes() {
    signs_and_resumes(Socket::Unix, true, go_signer);
}

#[test]
fn after_a_rollback_a_remote_key_sits_out_the_heights_that_it_has_been_at() {
    let home = Home::init(troupe());
    hurry(&home);
    let address = hand_over_key(home.set("proxy_app", "kvstore"), Socket::Unix);
    let (mut node, _signer) = (home.start(), go_signer(&home, &address));
    node.wait_for_height(4);
    node.process.terminate();
    let mut rollback = Process::spawn("rollback", home.command("rollback").args(["--hard", "--to", "2"]));
    assert!(rollback.wait_for_exit(PATIENCE).success());
    home.start().process.wait_for_log("may not know its lock");
}

#[test]
fn a_node_follows_the_chain_while_its_signer_is_away_or_refuses() {
    let homes = network(&[troupe(), witness(), troupe(), troupe()]);
    for home in &homes {
        hurry(home);
        home.set("proxy_app", "kvstore");
        home.edit_genesis(|genesis| {
            genesis["consensus_params"]["abci"]["vote_extensions_enable_height"] = "1".into()
        });
    }
    let own = homes[0].read_json("config/priv_validator_key.json")["address"].clone();
    let address = hand_over_key(&homes[0], Socket::Tcp);
    let mut nodes: Vec<Node> = homes.iter().map(Home::start).collect();
    let height = nodes[0].wait_for_height(5);

    let resume_at = height + 25;
    homes[0]
        .write("state.json", &json!({"height": resume_at.to_string(), "round": 0, "step": 0}).to_string());
    let _signer = go_signer(&homes[0], &address);
    nodes[0].process.wait_for_log("height regression");
    nodes[0].wait_for_height(resume_at);
    wait_until("its signature in a commit of CometBFT's", PATIENCE, || {
        let commit = nodes[1].rpc.at_height("commit", nodes[1].rpc.height().unwrap() - 1);
        commit["signed_header"]["commit"]["signatures"]
            .as_array()
            .unwrap()
            .iter()
            .any(|sig| sig["validator_address"] == own)
    });
    assert!(
        !nodes[0].process.log().contains("lost the remote signer"),
        "a refusal must not cost the connection"
    );
}

#[cfg(feature = "tmkms")]
#[test]
fn tmkms_0_14_signs_extensions_and_resumes() {
    tmkms_signs_and_resumes("0.14", "v0.34", true);
}

/// This release decodes votes with a schema that has no extension, so it cannot return one's signature.
#[cfg(feature = "tmkms")]
#[test]
fn tmkms_0_15_signs_plain_votes_and_resumes() {
    tmkms_signs_and_resumes("0.15", "v0.38", false);
}

#[cfg(feature = "tmkms")]
fn tmkms_signs_and_resumes(release: &str, protocol: &str, with_extensions: bool) {
    let tmkms = |home: &Home, address: &str| {
        let prefix = std::env::var("TMKMS").expect("TMKMS is not set: use tests/interop/tmkms");
        let program = format!("{prefix}-{release}/bin/tmkms");
        let (dir, chain_id) = (home.path().display(), chain_id(home));
        if !home.path().join("softsign.key").exists() {
            let import = Command::new(&program)
                .args(["softsign", "import", "key.json", "softsign.key"])
                .current_dir(home.path())
                .output();
            assert!(import.expect("run tmkms").status.success());
            let keygen = Command::new(&program)
                .args(["softsign", "keygen", "identity.key"])
                .current_dir(home.path())
                .output();
            assert!(keygen.expect("run tmkms").status.success());
        }
        let config = format!(
            "[[chain]]\nid = '{chain_id}'\nkey_format = {{ type = 'hex' }}\nstate_file = '{dir}/tmkms-state.json'\nsign_extensions = true\n\
             [[providers.softsign]]\nchain_ids = ['{chain_id}']\nkey_type = 'consensus'\npath = '{dir}/softsign.key'\n\
             [[validator]]\nchain_id = '{chain_id}'\naddr = '{address}'\nsecret_key = '{dir}/identity.key'\n\
             protocol_version = '{protocol}'\nreconnect = true\n"
        );
        home.write("tmkms.toml", &config);
        Process::spawn(
            "tmkms",
            Command::new(program).args(["start", "-c", "tmkms.toml"]).current_dir(home.path()),
        )
    };
    signs_and_resumes(Socket::Tcp, with_extensions, tmkms);
    signs_and_resumes(Socket::Unix, with_extensions, tmkms);
}
