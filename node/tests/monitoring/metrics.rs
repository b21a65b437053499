//! One node's metrics, against what its chain did.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use serde_json::json;
use troupe_harness::{Connection, PATIENCE, Process, Scrape, free_port, integer, wait_until};
use troupe_node::messages::abci::types::*;
use troupe_node::messages::consensus::{ConsensusMessage, Step};
use troupe_node::messages::mempool::MempoolMessage;
use troupe_node::{Application, Node, NodeBuilder, Outcome, role};

use crate::{block_on, embed, idle_home, quick_home, rpc_of};

/// Waits until the chain is idle and all its blocks are counted, and gives their number.
pub(crate) fn settle(node: &Node, port: u16) -> (u64, Scrape) {
    let mut height = 0;
    wait_until("an idle chain", PATIENCE, || {
        let view = block_on(node.roles().consensus.inspect()).expect("a view");
        height = view.height - 1;
        view.step == Step::NewRound
    });
    let is_counted = |scrape: &Scrape| {
        scrape.samples.iter().any(|sample| {
            sample.name.ends_with("step_duration_seconds_count")
                && sample.labels["step"] == "NewHeight"
                && sample.value > height as f64
        })
    };
    (height, Scrape::when(port, "every block", is_counted))
}

#[test]
fn the_values_are_what_the_chain_did() {
    let home = idle_home();
    let port = home.serve_metrics();
    let node = embed(&home);
    let (rpc, own) = (rpc_of(&node), home.read_json("config/priv_validator_key.json")["address"].take());
    let txs = [
        "a=1".to_owned(),
        format!("b={}", "x".repeat(1000)),
        format!("val=ed25519!{}!7", home.validator_key()),
    ];
    for tx in &txs {
        rpc.commit_tx(tx.as_bytes());
    }
    assert_ne!(rpc.broadcast("sync", b"malformed").unwrap()["code"], 0);
    let [.., last_tx] = [b"c=3", b"d=4", b"e=5"].map(|tx| rpc.commit_tx(tx));
    let (height, scrape) = settle(&node, port);
    assert!(height >= last_tx);
    let metas = rpc.call("blockchain", json!({}))["block_metas"].take();
    let sizes: Vec<u64> = metas.as_array().unwrap().iter().map(|meta| integer(&meta["block_size"])).collect();
    let own = own.as_str().unwrap();
    for (selector, expected) in [
        ("consensus_height", height + 1),
        ("consensus_latest_block_height", height),
        ("consensus_total_txs", 6),
        ("consensus_num_txs", integer(&metas[0]["num_txs"])),
        ("consensus_block_size_bytes", sizes[0]),
        ("consensus_chain_size_bytes", sizes.iter().sum()),
        ("consensus_block_interval_seconds_count", height - 1),
        ("consensus_round_duration_seconds_count", height),
        ("consensus_step_duration_seconds_count step=Precommit", height),
        ("consensus_rounds", 0),
        ("consensus_validators", 1),
        ("consensus_validators_power", 7),
        ("consensus_missing_validators", 0),
        ("consensus_byzantine_validators", 0),
        (&format!("consensus_validator_power validator_address={own}"), 7),
        (&format!("consensus_validator_last_signed_height validator_address={own}"), height),
        ("consensus_validator_missed_blocks", 0),
        ("consensus_proposal_create_count", height),
        ("consensus_proposal_receive_count status=accepted", height),
        ("consensus_precommits_counted", 1),
        ("consensus_precommits_staking_percentage", 1),
        ("state_validator_set_updates", 1),
        ("state_block_processing_time_count", height),
        ("abci_connection_method_timing_seconds_count method=commit type=sync", height),
        ("abci_connection_method_timing_seconds_count method=init_chain", 1),
        ("mempool_size", 0),
        ("mempool_failed_txs", 1),
        ("mempool_tx_size_bytes_count", 6),
        ("mempool_tx_size_bytes_sum", 9 + txs.iter().map(|tx| tx.len() as u64).sum::<u64>()),
        ("mempool_tx_size_bytes_bucket le=3", 4),
        ("mempool_tx_size_bytes_bucket le=729", 5),
        ("blocksync_syncing", 0),
        ("blocksync_total_txs", 0),
        ("p2p_peers", 0),
    ] {
        assert_eq!(scrape.value(&format!("cometbft_{selector}")), expected as f64, "{selector}");
    }
    // One that comes while an empty block is under way is checked again after it.
    let checks = "cometbft_abci_connection_method_timing_seconds_count method=check_tx type=async";
    assert_eq!(scrape.value(checks), 7.0 + scrape.value("cometbft_mempool_recheck_times"));
    let calls = "troupe_abci_call_seconds_count connection=consensus method=finalize_block";
    assert_eq!(scrape.value(calls), height as f64);
    let delay = scrape.value(&format!("cometbft_consensus_quorum_precommit_delay proposer_address={own}"));
    assert!(delay > 0.0 && delay >= scrape.value("cometbft_consensus_quorum_prevote_delay"));
    for name in ["messages", "wait_seconds", "handling_seconds"] {
        assert!(scrape.value(&format!("troupe_actor_{name}_total actor=store")) > 0.0, "{name}");
    }
    assert!((1.0..=scrape.value("troupe_disk_size_bytes")).contains(&scrape.value("troupe_disk_free_bytes")));
    assert!(scrape.samples.iter().all(|sample| home.genesis()["chain_id"] == sample.labels["chain_id"]));
}

/// Leaves every transaction out of its blocks, and then fails the one named `stale`.
struct Hoarder;

impl Application for Hoarder {
    fn check_tx(&self, request: RequestCheckTx) -> Outcome<ResponseCheckTx> {
        let fails = request.r#type == CheckTxType::Recheck as i32 && request.tx == "stale";
        Ok(ResponseCheckTx { code: fails.into(), ..Default::default() })
    }

    fn prepare_proposal(&self, _: RequestPrepareProposal) -> Outcome<ResponsePrepareProposal> {
        Ok(Default::default())
    }
}

#[test]
fn the_mempool_counts_what_it_holds_evicts_and_has_no_room_for() {
    let home = quick_home();
    let port = home.set("mempool.size", 2).serve_metrics();
    let node = NodeBuilder::new().application(|_| Ok(Hoarder)).start(home.path()).unwrap();
    let rpc = rpc_of(&node);
    rpc.broadcast("sync", b"stale").unwrap();
    Scrape::when(port, "the eviction", |scrape| scrape.find("cometbft_mempool_evicted_txs") == Some(1.0));
    let admitted = ["one", "four", "more"].map(|tx| rpc.broadcast("sync", tx.as_bytes()).is_ok());
    assert_eq!(admitted, [true, true, false]);
    let scrape =
        Scrape::when(port, "rechecks", |scrape| scrape.find("cometbft_mempool_recheck_times") > Some(4.0));
    let values = ["size", "size_bytes", "rejected_txs", "evicted_txs", "failed_txs", "tx_size_bytes_count"]
        .map(|name| scrape.value(&format!("cometbft_mempool_{name}")));
    assert_eq!(values, [2.0, 7.0, 1.0, 1.0, 0.0, 3.0]);
}

#[test]
fn two_nodes_in_one_process_count_apart_and_through_restarts() {
    let homes = [idle_home(), idle_home()];
    homes[1].set("instrumentation.namespace", "tendermint");
    let (ports, nodes) = (homes.each_ref().map(|home| home.serve_metrics()), homes.each_ref().map(embed));
    let mut sent = 0.0;
    for actor in ["metrics", "event-bus", "consensus"] {
        Scrape::when(ports[0], "its start", |scrape| {
            scrape.value(&format!("troupe_actor_up actor={actor}")) == 1.0
        });
        assert!(nodes[0].handle().inject_panic(actor));
        let restarts = format!("troupe_actor_restarts_total actor={actor}");
        Scrape::when(ports[0], "the restart", |scrape| scrape.value(&restarts) == 1.0);
        // Blocks go uncounted until it has subscribed again.
        let before = Scrape::when(ports[0], "a scrape", |_| true).value("cometbft_consensus_total_txs");
        Scrape::when(ports[0], "a counted block", |scrape| {
            sent += 1.0;
            rpc_of(&nodes[0]).commit_tx(format!("{sent}=1").as_bytes());
            scrape.value("cometbft_consensus_total_txs") > before
        });
    }
    let (_, other) = settle(&nodes[1], ports[1]);
    assert_eq!(other.value("tendermint_consensus_total_txs"), 0.0);
    assert_eq!(other.value("troupe_actor_restarts_total"), 0.0);
    assert!(!other.text.contains("cometbft_"));
}

#[test]
fn actors_that_keep_no_figures_lose_only_those() {
    let home = idle_home();
    let port = home.serve_metrics();
    let builder = NodeBuilder::new()
        .wrap(role::CONSENSUS, |message| async {
            Some(message).filter(|it| !matches!(it, ConsensusMessage::Figures { .. }))
        })
        .wrap(role::MEMPOOL, |message| async {
            Some(message).filter(|it| !matches!(it, MempoolMessage::Figures { .. }))
        });
    let node = builder.start(home.path()).unwrap();
    rpc_of(&node).commit_tx(b"a=1");
    let (_, scrape) = settle(&node, port);
    let values = ["consensus_total_txs", "mempool_size", "consensus_duplicate_vote", "mempool_failed_txs"]
        .map(|name| scrape.find(&format!("cometbft_{name}")));
    assert_eq!(values, [Some(1.0), Some(0.0), None, None]);
}

#[test]
fn the_port_serves_without_the_application_and_outlasts_bad_clients() {
    let home = quick_home();
    let port = home.set("proxy_app", format!("tcp://127.0.0.1:{}", free_port())).serve_metrics();
    let _node = home.start();
    let scrape = Scrape::when(port, "a scrape", |_| true);
    assert_eq!(scrape.value("troupe_actor_up actor=consensus"), 0.0);
    assert_eq!(scrape.find("cometbft_consensus_height"), None);
    assert_eq!(Connection::open(port).unwrap().get("/other").unwrap().0, 404);
    let endless = format!("GET /{}", "a".repeat(16 * 1024 - 5));
    let clients = [("\0\r\n\r\n", "400"), (&endless, "431"), ("", "408"), ("GET", "408"), ("GET /", "408")];
    let clients = clients.map(|(request, status)| {
        let mut stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        (stream, status)
    });
    assert_eq!(Connection::open(port).unwrap().get("/metrics").unwrap().0, 200);
    for (mut stream, status) in clients {
        let mut answer = String::new();
        stream.read_to_string(&mut answer).unwrap();
        assert!(answer.starts_with(&format!("HTTP/1.1 {status}")), "{answer}");
    }
}

#[test]
fn a_port_in_use_or_a_bad_namespace_stops_the_start() {
    let home = quick_home();
    let refusal = || {
        let mut process = Process::spawn("troupe", &mut home.command("start"));
        assert_eq!(process.wait_for_exit(PATIENCE).code(), Some(1));
        process.log()
    };
    let port = home.serve_metrics();
    let _taken = TcpListener::bind(("127.0.0.1", port)).unwrap();
    let log = refusal();
    assert!(log.contains(&format!("127.0.0.1:{port}")) && log.contains("prometheus_listen_addr"), "{log}");
    assert!(!log.contains("starting"), "{log}");
    home.set("instrumentation.namespace", "my-chain").serve_metrics();
    assert!(refusal().contains("instrumentation.namespace = \"my-chain\""));
}
