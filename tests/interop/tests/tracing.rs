//! Tracing against other programs: Chromium, Mermaid's renderer and CometBFT's test application.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use troupe_harness::{Home, PATIENCE, Process, network, wait_until};
use troupe_interop::{E2eApp, Socket, hurry, troupe, witness};

const MONIKER: &str = "<marquee>a&amp;b;<img src=x onerror=alert(1)>";
const TX: &str = "<script>alert(1)</script>=<img src>";

#[test]
fn the_console_shows_a_network_and_keeps_text_as_text() {
    let homes = network(&[troupe(), troupe(), troupe(), troupe()]);
    for (number, home) in homes.iter().enumerate() {
        home.set("proxy_app", "kvstore").set("moniker", format!("node{number}"));
    }
    homes[0].set("moniker", MONIKER);
    let mut nodes: Vec<_> = homes.iter().map(Home::start).collect();
    nodes.iter_mut().for_each(|node| _ = node.wait_for_height(1));
    let height = nodes[1].rpc.commit_tx(TX.as_bytes());
    nodes[0].wait_for_height(height + 1);
    let on_all = |subcommand: &str| {
        let mut command = homes[0].command(subcommand);
        homes[1..].iter().for_each(|home| _ = command.arg("--home").arg(home.path()));
        command
    };

    let diagram =
        on_all("trace").args(["--format", "mermaid", "--height", &height.to_string()]).output().unwrap();
    homes[0].write("trace.mmd", &String::from_utf8(diagram.stdout).unwrap());
    let mut console =
        Process::spawn("console", on_all("console").args(["--json", "--listen", "127.0.0.1:0"]));
    console.wait_for_log("\n");
    let printed: Value = serde_json::from_str(&console.log()).unwrap();

    let mut browser = Command::new("node");
    browser.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("../console/browser.js"));
    browser.args([printed["url"].as_str().unwrap(), MONIKER, TX]).arg(homes[0].path().join("trace.mmd"));
    browser.arg(Path::new(env!("CARGO_TARGET_TMPDIR")).join("console"));
    assert!(Process::spawn("the browser", &mut browser).wait_for_exit(PATIENCE * 3).success());
}

#[test]
fn why_follows_an_application_that_dies_and_returns() {
    let home = Home::init(troupe());
    hurry(&home);
    let application = E2eApp::attach(&home, Socket::Tcp, &serde_json::json!({}));
    let (mut running, mut node) = (application.start(), home.start());
    let wait_for_cause = |cause: &str| {
        wait_until(cause, PATIENCE, || {
            let printed = home.command("why").arg("--json").output().unwrap().stdout;
            serde_json::from_slice::<Value>(&printed).unwrap()["cause"] == cause
        });
    };
    node.wait_for_height(2);
    running.pause();
    wait_for_cause("application_slow");
    running.kill();
    wait_for_cause("application_down");
    let _running = application.start();
    wait_for_cause("healthy");
}

#[test]
fn spans_go_over_https_only_to_a_server_whose_certificate_is_trusted() {
    // CometBFT's RPC stands in for a collector: its 404 shows that a request came through.
    let (server, home) = (Home::init(witness()), Home::init(troupe()));
    let [certified, other] =
        [(); 2].map(|()| rcgen::generate_simple_self_signed(["127.0.0.1".into()]).expect("a certificate"));
    server.write("config/cert.pem", &certified.cert.pem());
    server.write("config/key.pem", &certified.signing_key.serialize_pem());
    server.write("config/other.pem", &other.cert.pem());
    server
        .set("proxy_app", "kvstore")
        .set("rpc.tls_cert_file", "cert.pem")
        .set("rpc.tls_key_file", "key.pem");
    let mut collector = server.start();
    collector.process.wait_for_log("HTTPS server");
    home.set("proxy_app", "kvstore")
        .set("tracing.otlp_endpoint", server.rpc_address().replace("tcp://", "https://"));
    for (trusted, outcome) in
        [("other.pem", "invalid peer certificate"), ("cert.pem", "it answered HTTP 404")]
    {
        let mut command = home.command("start");
        command.env("SSL_CERT_FILE", server.path().join("config").join(trusted)).env_remove("SSL_CERT_DIR");
        home.launch(&mut command).process.wait_for_log(outcome);
    }
}
