//! An empty node starts from a snapshot of CometBFT's e2e application.

use std::path::Path;
use std::process::Command;

use serde_json::json;
use troupe_harness::{Home, Node, PATIENCE, Process, Rpc, Scrape, free_port, integer, wait_until};
use troupe_interop::{E2eApp, Socket, troupe, witness};

use crate::cluster::*;

const FIRST_SNAPSHOT: u64 = 30;
const CHUNKS: [&str; 2] = ["--chunks", "8"];

/// A validator, some followers, and last a newcomer, which the chain makes a validator at height 40.
struct Stage {
    homes: Vec<Home>,
    apps: Vec<E2eApp>,
    validator: Node,
    _app: Process,
}

impl Stage {
    fn new(binaries: &[&Path], flags: &[&str]) -> Self {
        let powers: Vec<u64> = (0..binaries.len()).map(|place| if place == 0 { 200 } else { 0 }).collect();
        let homes = lay_out(binaries, &powers);
        let config = json!({
            "ValidatorUpdates": {"20": {homes[0].validator_key(): 250}, "40": {homes[homes.len() - 1].validator_key(): 1}},
            "VoteExtensionsUpdateHeight": 3, "VoteExtensionsEnableHeight": 6,
            "SnapshotInterval": FIRST_SNAPSHOT,
        });
        for home in &homes {
            // The application keeps ten snapshots, so each lasts half a minute.
            home.set("consensus.timeout_commit", "100ms");
            // CometBFT restores only an application whose version is that of the headers.
            home.edit_genesis(|genesis| genesis["consensus_params"]["version"] = json!({"app": "1"}));
        }
        let apps: Vec<_> = homes.iter().map(|home| E2eApp::attach(home, Socket::Unix, &config)).collect();
        let (app, mut validator) = (apps[0].start_with(flags), start(&homes[0]));
        validator.wait_for_height(2);
        validator.rpc.commit_tx(b"early=bird");
        let stage = Self { homes, apps, validator, _app: app };
        let hash = stage.validator.rpc.at_height("block", 2)["block_id"]["hash"].take();
        stage
            .newcomer()
            .set("statesync.enable", true)
            .set("statesync.trust_height", 2)
            .set("statesync.trust_hash", hash.as_str().expect("a hash"))
            .set("statesync.discovery_time", "1s");
        stage
    }

    fn newcomer(&self) -> &Home {
        &self.homes[self.homes.len() - 1]
    }

    fn newcomers_app(&self, flags: &[&str]) -> Process {
        self.apps[self.apps.len() - 1].start_with(flags)
    }

    fn await_snapshot(&mut self) {
        self.validator.wait_for_height(FIRST_SNAPSHOT + 3);
    }

    /// One of the two is the reverse proxy that this starts.
    fn use_rpc_servers(&self) -> Process {
        let (server, listen) = (self.homes[0].rpc_address(), format!("127.0.0.1:{}", free_port()));
        let flags = ["front", "--listen", &listen, "--node", &server.replace("tcp://", "http://")];
        let mut front = Process::spawn("the front", Command::new(witness()).args(flags));
        front.wait_for_log("ready\n");
        self.newcomer().set("statesync.rpc_servers", format!("http://me:p%40ss@{listen}/moved/,{server}"));
        front
    }

    /// Checks that the newcomer has the chain's state and votes, and gives the lowest block that it has.
    #[track_caller]
    fn assert_joined(&mut self, node: &mut Node) -> u64 {
        node.wait_for_height(self.validator.wait_for_height(43));
        wait_until("the end of block sync", PATIENCE, || !is_catching_up(node.rpc));
        assert_eq!(node.rpc.query(b"early"), b"bird");
        wait_until("the newcomer's vote", PATIENCE, || {
            carries_vote(self.validator.rpc, self.validator.wait_for_height(0), self.newcomer())
        });
        let height = self.validator.wait_for_height(0);
        node.wait_for_height(height);
        assert_same_block([self.validator.rpc, node.rpc], height);
        let [ours, theirs] = [node.rpc, self.validator.rpc].map(|rpc| rpc.at_height("validators", height));
        assert_eq!(ours, theirs, "the proposer priorities");
        earliest(node.rpc)
    }

    #[track_caller]
    fn assert_restored(&mut self, node: &mut Node) {
        let earliest = self.assert_joined(node);
        assert!(earliest > 1 && earliest % FIRST_SNAPSHOT == 1, "its blocks begin at {earliest}");
    }
}

fn earliest(rpc: Rpc) -> u64 {
    integer(&rpc.call("status", json!({}))["sync_info"]["earliest_block_height"])
}

#[test]
fn troupe_restores_from_cometbft_and_restarts() {
    let mut stage = Stage::new(&[&witness(), &troupe()], &CHUNKS);
    let _front = stage.use_rpc_servers();
    stage.await_snapshot();
    let (mut app, mut node) = (stage.newcomers_app(&[]), start(stage.newcomer()));
    stage.assert_restored(&mut node);
    assert!(!app.log().contains("setting ChainID"), "the application saw InitChain");
    assert_eq!([drops(&node), drops(&stage.validator)].concat(), [""; 0]);

    node.process.kill();
    let mut node = start(stage.newcomer());
    stage.assert_restored(&mut node);

    node.process.kill();
    app.kill();
    stage.apps[1].erase_state();
    let (_app, mut node) = (stage.newcomers_app(&[]), stage.newcomer().start());
    assert!(!node.process.wait_for_exit(PATIENCE).success());
    assert!(
        node.process.log().contains("the application is at height 0, but the store keeps blocks only from")
    );
}

#[test]
fn cometbft_restores_from_troupe() {
    let mut stage = Stage::new(&[&troupe(), &witness()], &CHUNKS);
    let _front = stage.use_rpc_servers();
    stage.newcomer().set("statesync.discovery_time", "5s");
    stage.await_snapshot();
    let (_app, mut node) = (stage.newcomers_app(&[]), start(stage.newcomer()));
    stage.assert_restored(&mut node);
    assert_eq!([drops(&node), drops(&stage.validator)].concat(), [""; 0]);
}

#[test]
fn troupe_restores_from_troupe_with_no_rpc_servers_though_its_supplier_stops_halfway() {
    let mut stage = Stage::new(&[&troupe(), &troupe(), &troupe()], &CHUNKS);
    let mut quitters_app = stage.apps[1].start_with(&[&CHUNKS[..], &["--stall-loading", "4"]].concat());
    let mut quitter = start(&stage.homes[1]);
    quitter.wait_for_height(FIRST_SNAPSHOT + 3);
    dial(stage.newcomer().set("rpc.unsafe", true), &stage.homes[1..2]);
    let metrics = stage.newcomer().serve_metrics();
    let is_restoring = |page: &Scrape| page.value("cometbft_statesync_syncing") == 1.0;
    let (mut app, mut node) = (stage.newcomers_app(&[]), start(stage.newcomer()));
    quitters_app.wait_for_log("stalled");
    app.wait_for_log(&format!("chunk 3 from {}", id(&stage.homes[1])));
    quitter.process.kill();
    assert!(is_catching_up(node.rpc));
    Scrape::when(metrics, "the restore to show", is_restoring);

    node.rpc.call("dial_peers", json!({"peers": [stage.homes[0].peer_address()], "persistent": true}));
    app.wait_for_log(&format!("chunk 4 from {}", id(&stage.homes[0])));
    stage.assert_restored(&mut node);
    Scrape::when(metrics, "its end to show", |page| !is_restoring(page));
    assert_eq!(app.log().matches("chunk 0 from").count(), 1);
}

/// The second kill comes after the application has the whole snapshot, and before the node knows that.
#[test]
fn a_node_that_is_killed_while_restoring_goes_on() {
    let mut stage = Stage::new(&[&troupe(), &troupe()], &CHUNKS);
    stage.await_snapshot();
    for (chunk, is_second) in [("3", false), ("7", true)] {
        let (mut app, mut node) = (stage.newcomers_app(&["--stall-applied", chunk]), start(stage.newcomer()));
        app.wait_for_log("stalled");
        node.process.kill();
        assert_eq!(node.process.log().contains("a restore was left unfinished"), is_second);
    }
    let (app, mut node) = (stage.newcomers_app(&[]), start(stage.newcomer()));
    stage.assert_restored(&mut node);
    assert!(!app.log().contains("chunk 0 from"));
    assert!(
        !["restoring", "chunks"].iter().any(|file| stage
            .newcomer()
            .path()
            .join("data/troupe")
            .join(file)
            .exists())
    );
}

#[test]
fn headers_come_over_https_from_a_server_whose_certificate_is_trusted() {
    let mut stage = Stage::new(&[&witness(), &witness(), &troupe()], &[]);
    let (server, certified) =
        (&stage.homes[1], rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap());
    server.write("config/cert.pem", &certified.cert.pem());
    server.write("config/key.pem", &certified.signing_key.serialize_pem());
    server
        .write("config/other.pem", &rcgen::generate_simple_self_signed(["other".into()]).unwrap().cert.pem());
    server.set("rpc.tls_cert_file", "cert.pem").set("rpc.tls_key_file", "key.pem");
    let (mut servers_app, _server) = (stage.apps[1].start(), server.start());
    servers_app.wait_for_log("created state sync snapshot");
    stage.newcomer().set("statesync.rpc_servers", server.rpc_address().replace("tcp://", "https://"));

    let _app = stage.newcomers_app(&[]);
    let trusting = |file: &str| {
        let mut command = stage.newcomer().command("start");
        command.env("SSL_CERT_FILE", server.path().join("config").join(file)).env_remove("SSL_CERT_DIR");
        stage.newcomer().launch(&mut command)
    };
    // A long period keeps the fall-back away until the node is stopped.
    stage.newcomer().set("statesync.discovery_time", "2s");
    trusting("other.pem").process.wait_for_log("invalid peer certificate");
    let mut node = trusting("cert.pem");
    stage.assert_restored(&mut node);
}

#[test]
fn with_a_wrong_trusted_hash_it_says_so_and_falls_back_to_block_sync() {
    let mut stage = Stage::new(&[&troupe(), &troupe()], &[]);
    stage.newcomer().set("statesync.trust_hash", "AB".repeat(32));
    stage.await_snapshot();
    let (_app, mut node) = (stage.newcomers_app(&[]), start(stage.newcomer()));
    assert_eq!(stage.assert_joined(&mut node), 1);
    let log = node.process.log();
    let line = log.lines().find(|line| line.contains("falling back to block sync")).expect("a reason");
    assert!(line.contains("but the trusted hash is ABAB"), "{line}");
}

#[test]
fn a_peer_that_offers_an_absurd_number_of_chunks_is_dropped() {
    let mut stage = Stage::new(&[&witness(), &troupe()], &["--chunks", "4000000000"]);
    stage.await_snapshot();
    let (_app, mut node) = (stage.newcomers_app(&[]), start(stage.newcomer()));
    wait_until("the peer to be dropped", PATIENCE, || {
        drops(&node).concat().contains("has 4000000000 chunks")
    });
    node.process.wait_for_log("falling back to block sync");
    assert_eq!(stage.assert_joined(&mut node), 1);
}
