//! The Go, Rust and JavaScript clients detect the version, broadcast, query, search and subscribe.

use std::process::Command;

use futures_util::StreamExt;
use tendermint_rpc::client::CompatMode;
use tendermint_rpc::event::EventData;
use tendermint_rpc::query::{EventType, Query};
use tendermint_rpc::{Client, HttpClient, Order, SubscriptionClient, WebSocketClient};
use troupe_harness::{Home, Node, PATIENCE, Process};
use troupe_interop::{hurry, troupe, witness};

fn start() -> (Node, Home) {
    let home = Home::init(troupe());
    hurry(home.set("proxy_app", "kvstore"));
    let mut node = home.start();
    node.wait_for_height(2);
    (node, home)
}

#[test]
fn cometbfts_go_client() {
    let (node, home) = start();
    let mut command = Command::new(witness());
    command.args(["client", "--address", &home.rpc_address()]);
    let mut client = Process::spawn("the Go client", &mut command);
    assert!(client.wait_for_exit(PATIENCE).success());
    assert_eq!(node.rpc.query(b"go"), b"gopher");
}

#[test]
fn cosmjs() {
    let (node, _home) = start();
    let mut command = Command::new("node");
    command.arg("cosmjs/check.js").arg(format!("127.0.0.1:{}", node.rpc.port()));
    let mut client = Process::spawn("CosmJS", &mut command);
    assert!(client.wait_for_exit(PATIENCE).success());
    assert_eq!(node.rpc.query(b"js"), b"script");
}

#[tokio::test]
async fn tendermint_rpc() {
    let (node, _home) = start();
    tokio::time::timeout(PATIENCE, use_from_rust(node.rpc.port())).await.expect("answers in time");
}

async fn use_from_rust(port: u16) {
    let mut http = HttpClient::new(format!("http://127.0.0.1:{port}").as_str()).expect("a client");
    let version = http.status().await.expect("status").node_info.version;
    let mode = CompatMode::from_version(version).expect("a known version");
    assert_eq!(mode, CompatMode::V0_38);
    http.set_compat_mode(mode);

    let url = format!("ws://127.0.0.1:{port}/websocket").parse().expect("a URL");
    let (socket, driver) = WebSocketClient::builder(url).compat_mode(mode).build().await.expect("connect");
    tokio::spawn(driver.run());
    let query = Query::from(EventType::Tx).and_eq("app.key", "rust");
    let mut txs = socket.subscribe(query).await.expect("subscribe");
    let mut blocks = socket.subscribe(EventType::NewBlock.into()).await.expect("subscribe");

    let sent = http.broadcast_tx_commit("rust=crab").await.expect("broadcast");
    assert!(sent.check_tx.code.is_ok() && sent.tx_result.code.is_ok(), "{sent:?}");
    let event = txs.next().await.expect("an event").expect("no error").data;
    assert!(matches!(&event, EventData::Tx { tx_result } if tx_result.tx == b"rust=crab"), "{event:?}");
    let event = blocks.next().await.expect("an event").expect("no error").data;
    assert!(matches!(event, EventData::NewBlock { block: Some(_), .. }), "{event:?}");

    assert_eq!(http.abci_query(None, "rust", None, false).await.expect("query").value, b"crab");
    let found = http.tx_search(Query::eq("app.key", "rust"), true, 1, 10, Order::Ascending).await;
    let found = found.expect("search").txs;
    assert!(found.iter().map(|tx| (tx.hash, tx.height)).eq([(sent.hash, sent.height)]), "{found:?}");
}
