//! A home moves from the embedded CometBFT to Troupe, is rolled back there, and moves back.

use std::process::Command;

use serde_json::json;
use troupe_harness::sdk::{Transfers, balance, output, supervised};
use troupe_harness::{PATIENCE, Rpc, free_port, integer, wait_for};
use troupe_interop::{bank, troupe};

use crate::chain::{Chain, Mode};

fn application_height(chain: &mut Chain) -> u64 {
    let info = wait_for("the application", PATIENCE, || chain.rpc().try_call("abci_info", json!({})).ok());
    integer(&info["response"]["last_block_height"])
}

#[test]
fn a_home_switches_rolls_back_one_height_and_goes_back_with_its_index() {
    let (mut chain, transfers) = (Chain::of_bank(Mode::Child), Transfers::sign(&bank(), "cosmos", 1, 2));
    let mut embedded = chain.home.start();
    embedded.wait_for_height(3);
    let transfer = |rpc: Rpc, sequence: usize| {
        rpc.call("broadcast_tx_commit", json!({"tx": transfers.signed[0][sequence]}))
    };
    let before = transfer(embedded.rpc, 0);
    embedded.process.terminate();

    let rpc = chain.start();
    let after = transfer(rpc, 1);
    assert_eq!(after["tx_result"]["code"], 0, "{after}");
    chain.advance(20);
    assert!(chain.node().process.terminate().success());
    let checked = output(chain.troupe("check").arg("--").arg(bank()));
    let stored =
        checked.lines().find_map(|line| line.split_once("store: blocks 1 to ")).expect("the store's range");
    let top: u64 = stored.1.parse().expect("a height");

    let printed = output(chain.troupe("rollback").arg("--").arg(bank()));
    assert!(printed.contains(&format!("Rolled back state to height {}", top - 1)), "{printed}");
    chain.launch(&["--halt-height", &top.to_string()]);
    chain.wait_until_held_back("halt per configuration");
    assert_eq!(application_height(&mut chain), top - 1);
    assert!(chain.node().process.terminate().success());
    chain.start();
    assert!(chain.node().process.terminate().success());

    output(&mut chain.troupe("export"));
    let mut embedded = chain.home.start();
    let height = embedded.wait_for_height(top);
    embedded.wait_for_height(height + 2);
    for sent in [before, after] {
        let hash = hex::decode(sent["hash"].as_str().expect("a hash")).expect("hex");
        let found = embedded.rpc.call("tx", json!({"hash": base64_simd::STANDARD.encode_to_string(hash)}));
        assert_eq!(found["height"], sent["height"]);
    }
    assert_eq!(balance(embedded.rpc, &chain.recipient()), 2468);
}

#[test]
fn the_flags_variables_and_default_home_of_the_application_become_the_nodes() {
    let (chain, port, users_home) =
        (Chain::of_bank(Mode::Child), free_port(), tempfile::tempdir().expect("a directory"));
    // So long a path cannot hold a socket.
    let users_home = users_home.path().join("a directory with spaces ".repeat(4));
    std::fs::create_dir(&users_home).expect("a directory");
    std::fs::rename(chain.home.path(), users_home.join(".bank")).expect("move the home");
    let mut application = Command::new(bank());
    application.args([
        "start",
        "--rpc.laddr",
        &format!("tcp://127.0.0.1:{port}"),
        "--p2p.pex=false",
        "--log_level",
        "fatal",
    ]);
    let mut command = supervised(&troupe(), &application);
    command.env("HOME", &users_home).env("BANK_MONIKER", "by variable").env("BANK_P2P_PEX", "true");
    let mut node = chain.home.launch(&mut command);
    node.rpc = Rpc::new(port);
    node.wait_for_height(2);
    let info = &node.rpc.call("status", json!({}))["node_info"];
    let channels = hex::decode(info["channels"].as_str().expect("channels")).expect("hex");
    assert!(info["moniker"] == "by variable" && !channels.contains(&0), "{info}");
    assert!(node.process.terminate().success());
    assert!(!node.process.log().contains("committed"), "{}", node.process.log());
}
