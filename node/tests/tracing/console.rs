//! The console's server. `tests/interop` tests its page in a browser.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::process::Command;

use serde_json::Value;
use troupe_harness::{PATIENCE, Process, Rpc, wait_for};

use crate::{assert_has, list, output, quick_home, troupe};

pub fn start(mut command: Command) -> (Process, u16) {
    let mut process = Process::spawn("console", command.args(["--json", "--listen", "127.0.0.1:0"]));
    process.wait_for_log("\n");
    let printed: Value = serde_json::from_str(&process.log()).expect("JSON");
    let port =
        printed["url"].as_str().and_then(|url| url.strip_prefix("http://127.0.0.1:")?.strip_suffix('/'));
    (process, port.and_then(|port| port.parse().ok()).expect("a URL"))
}

fn send(port: u16, request: &str) -> String {
    let (mut stream, mut answer) =
        (TcpStream::connect((Ipv4Addr::LOCALHOST, port)).expect("connect"), String::new());
    stream.set_read_timeout(Some(PATIENCE)).expect("set a timeout");
    stream
        .write_all(request.as_bytes())
        .and_then(|()| stream.read_to_string(&mut answer))
        .expect("an answer");
    answer
}

pub fn get(port: u16, target: &str, headers: &str) -> String {
    send(port, &format!("GET {target} HTTP/1.1\r\n{headers}\r\n\r\n"))
}

#[test]
fn it_serves_only_its_own_page_on_loopback() {
    let (home, absent) = (quick_home(), quick_home());
    assert_has(
        &output(&mut troupe([&home], "console --listen 0.0.0.0:0")).unwrap_err(),
        &["only on loopback"],
    );
    assert_has(&output(&mut troupe([&home], "console")).unwrap_err(), &["no node answers"]);
    let mut node = home.start();
    node.wait_for_height(1);
    let (_console, port) = start(troupe([&home, &absent], "console"));

    assert_has(&get(port, "/", "Host: [::1]:9"), &["200 OK", "default-src 'none'", "<title>"]);
    for (target, headers, status) in [
        ("/", "Host: rebound.test", "403"),
        ("/", "Host: localhost.rebound.test:80", "403"),
        ("/", "Accept: */*", "403"),
        ("/api/state?node=0", "Host: localhost\r\nSec-Fetch-Site: cross-site", "403"),
        ("/api/state?node=2", "Host: localhost", "404"),
        ("/api/height?node=0&height=x", "Host: localhost", "404"),
        ("/../config/node_key.json", "Host: localhost", "404"),
    ] {
        assert_eq!(&get(port, target, headers)[9..12], status, "{target} {headers}");
    }
    assert_has(&send(port, "POST / HTTP/1.1\r\nHost: localhost\r\n\r\n"), &["405"]);
    assert_has(&send(port, &format!("GET /{}", "a".repeat(65_536 - 5))), &["431", "64 KiB"]);

    let api = |target: &str| Rpc::new(port).get(target).unwrap().1;
    let height = node.rpc.commit_tx(b"a=b c");
    let state = wait_for("the height to be copied", PATIENCE, || {
        Some(api("/api/state?node=0"))
            .filter(|state| state["consensus"]["height"].as_u64() > Some(height + 1))
    });
    assert_has(state["nodes"][1]["trouble"].as_str().unwrap(), &["no node answers"]);
    let column = list(&state["heights"]).iter().rfind(|column| column["committed"].is_u64()).unwrap();
    assert_eq!(column["votes"][column["proposer"].as_str().unwrap()], serde_json::json!([true, true]));
    assert_eq!(api(&format!("/api/height?node=0&height={height}"))["is_committed"], true);
    let trace = api("/api/tx?node=0&tx=a%3Db+c");
    assert_eq!(trace["height"], height);
    assert_eq!(api(&format!("/api/tx?node=0&tx={}", trace["hash"].as_str().unwrap()))["height"], height);
}
