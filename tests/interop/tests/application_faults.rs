//! The node outlives its application, and gives up on one that cannot execute a block.

use std::time::Duration;

use serde_json::json;
use troupe_harness::{Home, Node, integer};
use troupe_interop::{E2eApp, Socket, hurry, troupe};

const FAILING_HEIGHT: u64 = 4;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Kept,
    /// Written only at some heights, so the application comes back behind the node.
    Stale,
    Erased,
}

fn chain(socket: Socket, persist_interval: u64) -> (Home, E2eApp) {
    let home = Home::init(troupe());
    hurry(&home);
    let config = json!({"VoteExtensionsEnableHeight": 1, "PersistInterval": persist_interval});
    let app = E2eApp::attach(&home, socket, &config);
    (home, app)
}

fn resumes_after_kills(socket: Socket, state: State) {
    let (home, app) = chain(socket, if state == State::Stale { 7 } else { 1 });
    let mut process = app.start();
    let mut node = home.start();
    node.wait_for_height(8);

    for life in 0..3 {
        let height = node.rpc.commit_tx(format!("key{life}=value{life}").as_bytes());
        let block_id = node.rpc.at_height("block", height)["block_id"].take();

        process.kill();
        if state == State::Erased {
            app.erase_state();
        }
        let stopped_at = node.rpc.height().expect("RPC stays up without the application");
        process = app.start();

        node.wait_for_height(stopped_at + 5);
        assert_eq!(node.rpc.at_height("block", height)["block_id"], block_id);
        let info = node.rpc.call("abci_info", json!({}));
        assert!(integer(&info["response"]["last_block_height"]) > stopped_at, "{info}");
        for earlier in 0..=life {
            let value = node.rpc.query(format!("key{earlier}").as_bytes());
            assert_eq!(value, format!("value{earlier}").as_bytes());
        }
    }

    node.rpc.commit_tx(b"last=one");
    assert!(node.process.terminate().success());
}

#[test]
fn resumes_over_tcp_with_kept_state() {
    resumes_after_kills(Socket::Tcp, State::Kept);
}

#[test]
fn resumes_over_tcp_with_stale_state() {
    resumes_after_kills(Socket::Tcp, State::Stale);
}

#[test]
fn resumes_over_tcp_with_empty_state() {
    resumes_after_kills(Socket::Tcp, State::Erased);
}

#[test]
fn resumes_over_a_unix_socket_with_kept_state() {
    resumes_after_kills(Socket::Unix, State::Kept);
}

#[test]
fn resumes_over_a_unix_socket_with_empty_state() {
    resumes_after_kills(Socket::Unix, State::Erased);
}

/// Returns the log of the node that gave up, having checked that a mended application goes on.
fn gives_up_on_a_failing_block(message: &str) -> String {
    let (home, app) = chain(Socket::Tcp, 1);
    let height = FAILING_HEIGHT.to_string();
    let mut broken = app.start_with(&["--fail-at-height", &height, "--fail-message", message]);
    let Node { process: mut node, .. } = home.start();
    broken.wait_for_log(message);
    let status = node.wait_for_exit(Duration::from_secs(30));
    assert!(status.code().is_some_and(|code| code != 0), "the node ended with {status}");

    broken.kill();
    let _mended = app.start();
    home.start().wait_for_height(FAILING_HEIGHT + 2);
    node.log()
}

#[test]
fn a_block_that_always_fails_ends_the_node_with_the_applications_message() {
    // After an error the Go server's hang-up races with the flush of its 4 KiB buffer, so only a
    // longer message is sure to be sent.
    let cause = "the ledger does not balance";
    let log = gives_up_on_a_failing_block(&format!("{cause}{}", ".".repeat(4096)));
    assert!(log.contains(cause), "the message is missing from:\n{log}");
}

#[test]
fn a_block_that_always_fails_ends_the_node_even_if_the_message_may_be_lost() {
    gives_up_on_a_failing_block("short enough to stay in the buffer");
}
