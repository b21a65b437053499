//! The commands that work on a home's files, and what `start` refuses.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::Value;
use troupe_harness::Home;

use crate::{TROUPE, assert_refuses_to_start, quick_home, run};

const KEY: &str = "config/priv_validator_key.json";
const STATE: &str = "data/priv_validator_state.json";

fn output(home: &Home, command: &str) -> String {
    let (succeeded, output) = run(&mut home.command(command));
    assert!(succeeded, "{output}");
    output.trim().to_owned()
}

#[test]
fn init_makes_private_keys_once_and_the_others_show_them() {
    let home = Home::init(TROUPE);
    let files = [KEY, STATE, "config/node_key.json"];
    let made = files.map(|file| home.read(file));
    output(&home, "init");
    assert_eq!(files.map(|file| home.read(file)), made);
    assert_eq!(
        files.map(|file| fs::metadata(home.path().join(file)).unwrap().permissions().mode() & 0o777),
        [0o600; 3]
    );

    let json = |command| serde_json::from_str::<Value>(&output(&home, command)).unwrap();
    assert_eq!(json("show-validator"), home.genesis()["validators"][0]["pub_key"]);
    assert_eq!(json("gen-validator")["Key"]["priv_key"]["type"], "tendermint/PrivKeyEd25519");
    assert_eq!(Some(output(&home, "show-node-id").as_str()), home.peer_address().split('@').next());
    assert!(!run(&mut home.command("gen-node-key")).0, "an existing key is never replaced");
    fs::remove_file(home.path().join("config/node_key.json")).unwrap();
    assert_eq!(output(&home, "gen-node-key"), output(&home, "show-node-id"));
    assert_eq!(output(&home, "version"), env!("CARGO_PKG_VERSION"));
}

#[test]
fn a_missing_sign_state_is_never_invented() {
    let home = quick_home();
    fs::remove_file(home.path().join(STATE)).unwrap();
    assert_refuses_to_start(&home, &[STATE, "could sign twice"]);
    assert!(!run(&mut home.command("init")).0);
    assert!(!home.path().join(STATE).exists());
}

#[test]
fn a_bad_setting_names_its_file_and_key_and_an_unknown_one_only_warns() {
    let home = quick_home();
    home.set("consensus.timeout_propose", "soon");
    assert_refuses_to_start(&home, &["config.toml", "consensus.timeout_propose"]);
    home.set("consensus.timeout_propose", "1s").set("consensus.timeout_comit", "1s");
    let mut node = home.start();
    node.wait_for_height(1);
    assert!(node.process.log().contains("timeout_comit"));
}

#[test]
fn a_running_home_is_locked_and_a_stopped_one_can_be_reset() {
    let home = quick_home();
    let mut node = home.start();
    node.wait_for_height(1);
    node.rpc.commit_tx(b"old=chain");
    assert_refuses_to_start(&home, &["another node is using it"]);
    assert!(!run(&mut home.command("unsafe-reset-all")).0);
    assert!(node.process.terminate().success());

    home.edit_genesis(|genesis| genesis["chain_id"] = "another".into());
    assert_refuses_to_start(&home, &["the genesis file names \"another\"", "unsafe-reset-all"]);
    let key = home.read(KEY);
    output(&home, "unsafe-reset-all");
    assert_eq!((home.read(KEY), &home.read_json(STATE)["height"]), (key, &"0".into()));
    let mut node = home.start();
    node.wait_for_height(1);
    assert_eq!(node.rpc.query(b"old"), b"");
}

#[test]
fn a_recent_signature_of_this_key_stops_the_start_when_asked_to() {
    let home = quick_home();
    let mut node = home.start();
    node.wait_for_height(2);
    assert!(node.process.terminate().success());
    home.set("consensus.double_sign_check_height", 1);
    assert_refuses_to_start(&home, &["double_sign_check_height", "no other node has this key"]);
}
