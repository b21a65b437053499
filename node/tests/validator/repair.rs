//! The commands that examine and mend a stopped node.

use std::fs;

use serde_json::json;
use troupe_harness::{Home, network};

use crate::{TROUPE, quick_home, run};

const STATE: &str = "data/priv_validator_state.json";

#[track_caller]
fn output(home: &Home, command: &str, flags: &[&str], succeeds: bool) -> String {
    let (succeeded, output) = run(home.command(command).args(flags));
    assert_eq!(succeeded, succeeds, "{output}");
    output
}

/// A stopped home, and the height of its one transaction.
fn used_home() -> (Home, u64) {
    let home = quick_home();
    let mut node = home.start();
    node.wait_for_height(2);
    let height = node.rpc.commit_tx(b"name=troupe");
    node.wait_for_height(height + 3);
    assert!(node.process.terminate().success());
    (home, height)
}

#[test]
fn a_validator_rolls_back_syncs_again_and_keeps_its_sign_state() {
    let homes = network(&[TROUPE; 2]);
    for home in &homes {
        home.set("proxy_app", "kvstore")
            .set("consensus.timeout_commit", "10ms")
            .set("consensus.timeout_propose", "300ms");
        home.edit_genesis(|genesis| genesis["validators"][0]["power"] = "100".into());
    }
    let (mut other, mut node) = (homes[0].start(), homes[1].start());
    other.wait_for_height(3);
    let height = other.rpc.commit_tx(b"name=troupe");
    for flags in [&[][..], &["--hard"], &["--to", "2"], &["--to", "1", "--hard"]] {
        let reached = node.wait_for_height(other.wait_for_height(height) + 2);
        assert!(output(&homes[1], "rollback", flags, false).contains("another node is using it"));
        assert!(node.process.terminate().success());
        let signed = homes[1].read(STATE);
        assert!(output(&homes[1], "rollback", &["--to", "99999999"], false).contains("holds heights 1 to"));
        assert!(output(&homes[1], "rollback", flags, true).starts_with("Rolled back"));
        assert_eq!(homes[1].read(STATE), signed);
        node = homes[1].start();
        node.wait_for_height(reached + 2);
        assert_eq!(node.rpc.at_height("block", reached), other.rpc.at_height("block", reached));
        assert_eq!(node.rpc.query(b"name"), b"troupe");
        assert_eq!(node.rpc.call("tx_search", json!({"query": "app.key='name'"}))["total_count"], "1");
    }
}

#[test]
fn inspect_serves_the_stored_chain_and_names_what_is_absent() {
    let (home, height) = used_home();
    let signed = home.read(STATE);
    let mut node = home.set("proxy_app", "tcp://127.0.0.1:1").launch(&mut home.command("inspect"));
    node.process.wait_for_log("serving the stored chain");
    assert_eq!(node.rpc.block_txs(height), [b"name=troupe"]);
    assert_eq!(node.rpc.call("tx_search", json!({"query": "app.key='name'"}))["total_count"], "1");
    let refusal = node.rpc.broadcast("sync", b"a=b").unwrap_err().to_string();
    assert!(refusal.contains("mempool"), "{refusal}");
    assert!(node.process.terminate().success());
    assert_eq!(home.read(STATE), signed);
}

#[test]
fn each_reset_takes_only_its_own_and_check_tells_what_no_longer_fits() {
    let (home, _) = used_home();
    assert!(output(&home, "check", &["--full"], true).contains("store: blocks 1 to"));
    let signed = home.read(STATE);
    output(&home, "unsafe-reset-priv-validator", &[], true);
    assert_eq!(home.read_json(STATE)["height"], "0");
    assert!(output(&home, "check", &[], false).contains("yet the key signed block"));

    home.write(STATE, &signed);
    let segment = home.path().join("data/troupe/blocks/00000000000000000001.seg");
    let mut bytes = fs::read(&segment).unwrap();
    bytes[900] ^= 1;
    fs::write(&segment, bytes).unwrap();
    home.write("config/node_key.json", "{}");
    let report = output(&home, "check", &[], false);
    assert!(
        ["is damaged at offset", "FIX     node key", "marked FIX: 2"].iter().all(|it| report.contains(it)),
        "{report}"
    );

    fs::remove_file(home.path().join("config/node_key.json")).unwrap();
    output(&home, "reset-state", &[], true);
    assert!(!segment.exists() && home.read(STATE) == signed);
    assert!(output(&home, "check", &[], false).contains("the key signs nothing until"));
    home.set("consensus.timeout_propose", "soon");
    assert!(output(&home, "check", &[], false).contains("consensus.timeout_propose"));
}

#[test]
fn a_dump_has_the_nodes_state_and_no_secret() {
    let home = quick_home();
    let mut node = home.set("tx_index.psql-conn", "host=db password=hunter2").start();
    node.wait_for_height(2);
    let dumps = home.path().join("dumps");
    let printed = output(&home, "debug", &["dump", "--once", dumps.to_str().unwrap()], true);
    assert!(!printed.contains("Left out"), "{printed}");
    let path = fs::read_dir(&dumps).unwrap().next().unwrap().unwrap().path();
    let mut archive = zip::ZipArchive::new(fs::File::open(&path).unwrap()).unwrap();
    let mut text = |name| std::io::read_to_string(archive.by_name(name).unwrap()).unwrap();
    assert!(
        text("status.json").contains("latest_block_height")
            && text("consensus_state.json").contains("round_state")
    );
    assert!(text("settings.txt").contains("proxy_app = kvstore"));
    home.write("now.json", &text("flight/now.json"));
    output(&home, "why", &["--file", home.path().join("now.json").to_str().unwrap()], true);
    let key = home.read_json("config/priv_validator_key.json")["priv_key"]["value"].take();
    let whole = String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned();
    assert!(whole.contains("wal/0") && !whole.contains("hunter2") && !whole.contains(key.as_str().unwrap()));

    node.process.kill();
    assert!(
        output(&home, "debug", &["dump", "--once", dumps.to_str().unwrap()], true)
            .contains("Left out status.json")
    );
}

#[test]
fn bash_completes_a_command() {
    let home = quick_home();
    home.write("complete", &output(&home, "completion", &["bash"], true));
    let script = "source complete; COMP_WORDS=(troupe rol); COMP_CWORD=1; _troupe troupe rol troupe; echo ${COMPREPLY[@]}";
    let (_, completed) =
        run(std::process::Command::new("bash").args(["-c", script]).current_dir(home.path()));
    assert_eq!(completed.trim(), "rollback");
}
