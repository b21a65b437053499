//! Added RPC routes, and the checks on what a program adds.

use std::future::ready;
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Barrier};

use serde_json::{Value, json};
use tokio_tungstenite::tungstenite;
use troupe_harness::{PATIENCE, wait_until};
use troupe_node::actix::{Actor, Context, Handler};
use troupe_node::runtime::Idle;
use troupe_node::{Extension, NodeBuilder, Setup};

use crate::embedded::{rpc_of, status};
use crate::quick_home;

struct Inert;

impl Actor for Inert {
    type Context = Context<Self>;
}

impl Handler<Idle> for Inert {
    type Result = ();

    fn handle(&mut self, _: Idle, _: &mut Context<Self>) {}
}

fn echo(route: &'static str) -> Extension<Idle> {
    Extension::new("echo", |_| ready(Ok(Inert))).rpc_route(route, |_, params| ready(Ok(params)))
}

#[test]
fn a_route_is_served_three_ways_and_traced_from_the_client() {
    let home = quick_home();
    let node = NodeBuilder::new().add(echo("echo")).start(home.path()).unwrap();
    let (rpc, params) = (rpc_of(&node), json!({"n": 1, "quoted": "2", "bare": "<b>"}));
    assert_eq!(rpc.get("/echo?n=1&quoted=\"2\"&bare=%3Cb%3E").unwrap().1["result"], params);
    assert_eq!(rpc.call("echo", params.clone()), params);
    let stream = TcpStream::connect(("127.0.0.1", rpc.port())).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    let (mut socket, _) = tungstenite::client("ws://127.0.0.1/websocket", stream).unwrap();
    socket.send(json!({"id": 1, "method": "echo", "params": [7]}).to_string().into()).unwrap();
    assert_eq!(
        serde_json::from_slice::<Value>(&socket.read().unwrap().into_data()).unwrap()["result"],
        json!([7])
    );

    let hash = rpc.broadcast("commit", b"traced=1").unwrap()["hash"].take();
    let (_, trace) = crate::run(home.command("trace").args(["--tx", hash.as_str().unwrap()]));
    assert!(trace.contains("client") && trace.contains("broadcast_tx_commit"), "{trace}");
}

#[test]
fn a_handler_that_fails_panics_or_blocks_harms_only_its_own_call() {
    let (home, gate) = (quick_home(), Arc::new(Barrier::new(2)));
    let theirs = Arc::clone(&gate);
    let extension = echo("echo")
        .rpc_route("fail", |_, _| ready(Err("no luck".into())))
        .rpc_route("panic", |_, _| async { panic!("as planned") })
        .rpc_route("stall", move |_, _| ready(Ok(json!([theirs.wait(), theirs.wait()].len()))));
    let node = NodeBuilder::new().add(extension).start(home.path()).unwrap();
    let rpc = rpc_of(&node);
    assert_eq!(rpc.get("/fail").unwrap().1["error"]["data"], "no luck");
    assert!(
        rpc.get("/panic").unwrap().1["error"]["data"]
            .as_str()
            .unwrap()
            .contains("the handler of panic failed")
    );
    let blocked = std::thread::spawn(move || rpc.call("stall", json!({})));
    gate.wait();
    let meanwhile = rpc.try_call("echo", json!([1]));
    gate.wait();
    assert_eq!(
        (meanwhile.unwrap(), blocked.join().unwrap(), status(&node, "rpc").starts),
        (json!([1]), json!(2), 1)
    );
}

#[test]
fn a_name_that_is_taken_is_refused_before_any_port_opens() {
    let home = quick_home();
    let _taken = TcpListener::bind(home.rpc_address().trim_start_matches("tcp://")).unwrap();
    let refusal = |extension| NodeBuilder::new().add(extension).start(home.path()).err().unwrap().to_string();
    for name in ["status", "websocket", "dial_peers"] {
        assert_eq!(refusal(echo(name)), format!("two RPC routes are named {name:?}: rename the added one"));
    }
    assert!(
        refusal(echo("twice").rpc_route("twice", |_, params| ready(Ok(params)))).contains("two RPC routes")
    );
    assert!(refusal(echo("a/b")).contains("needs a name of letters"));
    home.set("actors.mempool", "fancy");
    assert!(refusal(echo("echo")).contains("use one of default, priority"));
}

#[test]
fn an_added_actor_reads_its_own_settings() {
    let (home, (sender, seen)) = (quick_home(), std::sync::mpsc::channel());
    home.write(
        "config/config.toml",
        &format!("{}\n[plugins.mine]\nlimit = 5\n", home.read("config/config.toml")),
    );
    let extension = Extension::new("mine", move |setup: Setup| {
        let _ = sender
            .send(["plugins.mine.limit", "mempool.size"].map(|key| setup.setting(key).map(String::from)));
        ready(Ok(Inert))
    });
    let _node = NodeBuilder::new().add(extension).start(home.path()).unwrap();
    assert_eq!(seen.recv_timeout(PATIENCE).unwrap(), [Some("5".into()), Some("5000".into())]);
}

#[test]
fn an_added_actor_that_keeps_failing_restarts_nothing_else() {
    let home = quick_home();
    let node = NodeBuilder::new().add(echo("echo")).start(home.path()).unwrap();
    for starts in 1..=7 {
        wait_until("its start", PATIENCE, || status(&node, "echo").starts >= starts);
        assert!(node.handle().inject_panic("echo"));
    }
    wait_until("its last start", PATIENCE, || status(&node, "echo").starts >= 8);
    assert_eq!(status(&node, "rpc").starts, 1);
}
