//! Troupe runs CometBFT's e2e application over gRPC.

use serde_json::json;
use troupe_harness::{Home, PATIENCE, wait_until};
use troupe_interop::{E2eApp, Socket, hurry, troupe};

const GRPC: [&str; 2] = ["--transport", "grpc"];

fn chain(socket: Socket) -> (Home, E2eApp) {
    let home = Home::init(troupe());
    hurry(home.set("abci", "grpc").set("rpc.max_body_bytes", 20_000_000));
    let app = E2eApp::attach(&home, socket, &json!({"VoteExtensionsEnableHeight": 1}));
    (home, app)
}

#[test]
fn commits_and_resumes_after_a_kill_over_tcp_and_unix() {
    for socket in [Socket::Tcp, Socket::Unix] {
        let (home, app) = chain(socket);
        let (mut process, mut node) = (app.start_with(&GRPC), home.start());
        node.wait_for_height(3);
        // It is larger than HTTP/2's first window, both ways.
        let value = "v".repeat(200_000);
        let height = node.rpc.commit_tx(format!("large={value}").as_bytes());

        process.kill();
        app.erase_state();
        let _process = app.start_with(&GRPC);
        node.wait_for_height(node.rpc.height().expect("a height").max(height) + 3);
        assert_eq!(node.rpc.query(b"large"), value.as_bytes());

        for n in 0..50 {
            node.rpc.broadcast("async", format!("count={n}").as_bytes()).expect("room");
        }
        node.rpc.commit_tx(b"last=one");
        assert_eq!(node.rpc.query(b"count"), b"49");

        let answer = node.rpc.call("abci_query", json!({"path": "p".repeat(5 << 20)}));
        assert!(answer["response"]["log"].as_str().expect("a log").contains("larger than max"), "{answer}");
        assert!(node.process.terminate().success());
    }
}

#[test]
fn a_block_that_always_fails_ends_the_node_with_the_applications_message() {
    let (home, app) = chain(Socket::Tcp);
    let message = "100% déficit";
    let _app = app.start_with(&["--transport", "grpc", "--fail-at-height", "3", "--fail-message", message]);
    let mut node = home.start().process;
    assert!(!node.wait_for_exit(PATIENCE).success());
    assert!(node.log().contains(&format!("FinalizeBlock at height 3, 5 times: {message}")), "{}", node.log());
}

#[test]
fn a_server_of_the_other_kind_is_named_as_the_cause() {
    let (home, app) = chain(Socket::Tcp);
    let _app = app.start_with(&GRPC);
    let node = home.set("abci", "socket").start();
    wait_until("the advice", PATIENCE, || node.process.log().contains("or set abci"));
}
