//! `troupe testnet` and `troupe devnet`, and how nodes reach each other.

mod behind_nat;
mod by_id;
mod contracts;
mod ledger;
mod namespaces;

use std::fs;
use std::path::Path;
use std::process::Command;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;
use troupe_harness::{PATIENCE, Process, Rpc, wait_until};

fn troupe(arguments: &str, dir: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_troupe"));
    command.args(arguments.split(' ')).current_dir(dir);
    command
}

fn run(arguments: &str, dir: &Path) -> Result<(), String> {
    let mut process = Process::spawn(arguments, &mut troupe(arguments, dir));
    if process.wait_for_exit(PATIENCE).success() { Ok(()) } else { Err(process.log()) }
}

fn read(dir: &Path, file: &str) -> String {
    fs::read_to_string(dir.join(file)).expect(file)
}

#[test]
fn testnet_lays_out_one_chain() {
    let dir = TempDir::new().unwrap();
    let dir = dir.path();
    run("testnet --v 2 --n 1 --initial-height 7 --starting-ip-address 127.0.0.255 --p2p-port 99", dir)
        .unwrap();
    let genesis = read(dir, "mytestnet/node0/config/genesis.json");
    assert_eq!(genesis, read(dir, "mytestnet/node2/config/genesis.json"));
    let genesis: Value = serde_json::from_str(&genesis).unwrap();
    let key: Value =
        serde_json::from_str(&read(dir, "mytestnet/node1/config/priv_validator_key.json")).unwrap();
    assert_eq!(genesis["validators"].as_array().unwrap().len(), 2);
    assert_eq!(genesis["validators"][1]["pub_key"], key["pub_key"]);
    assert_eq!(genesis["initial_height"], "7");
    let config: toml::Table = read(dir, "mytestnet/node1/config/config.toml").parse().unwrap();
    let peers = config["p2p"]["persistent_peers"].as_str().unwrap().split(',');
    assert_eq!(peers.map(|peer| &peer[41..]).collect::<Vec<_>>(), ["127.0.0.255:99", "127.0.1.1:99"]);
    assert_eq!(config["p2p"]["allow_duplicate_ip"], true.into());
    assert!(run("testnet", dir).unwrap_err().contains("in use already"));
    assert!(
        read(dir, "mytestnet/node1/config/priv_validator_key.json")
            .contains(key["address"].as_str().unwrap())
    );
}

#[test]
fn testnet_takes_a_template_and_leaves_nothing_after_a_mistake() {
    let dir = TempDir::new().unwrap();
    let dir = dir.path();
    let command = "testnet --v 1 --o out --config t.toml --node-dir-prefix n --hostname a.test \
                   --populate-persistent-peers=false";
    for (template, error) in [("mempool.size = 'x'", "mempool.size"), ("db_dir = '../db'", "needs its own")] {
        fs::write(dir.join("t.toml"), template).unwrap();
        assert!(run(command, dir).unwrap_err().contains(error));
        assert!(!dir.join("out/n0").exists());
    }
    assert!(run("testnet --hostname a.test", dir).unwrap_err().contains("each of the 4 nodes"));
    fs::write(dir.join("t.toml"), "\u{feff}[mempool]\r\nsize = 7\r\n").unwrap();
    run(command, dir).unwrap();
    let config: toml::Table = read(dir, "out/n0/config/config.toml").parse().unwrap();
    assert_eq!((&config["moniker"], &config["mempool"]["size"]), (&"a.test".into(), &7.into()));
}

struct Devnet(Process);

impl Devnet {
    fn start(arguments: &str, dir: &Path) -> Self {
        // Two that start together could both find the usual port free.
        static STARTING: parking_lot::Mutex<()> = parking_lot::Mutex::new(());
        let (mut command, _alone) = (troupe(arguments, dir), STARTING.lock());
        command.env("CMT_CONSENSUS_TIMEOUT_COMMIT", "50ms").env("CMT_CONSENSUS_TIMEOUT_PROPOSE", "500ms");
        // Blocks come twenty times as fast as usual, and a snapshot must outlast the search for it.
        command.env("CMT_LEDGER_SNAPSHOT_INTERVAL", "50");
        let mut devnet = Self(Process::spawn("devnet", &mut command));
        devnet.0.wait_for_log(if arguments.contains("ledger") {
            "ledger chain --node"
        } else {
            "curl 'http://127.0.0.1:"
        });
        devnet
    }

    /// The rest of each line that has `label`.
    fn printed(&self, label: &str) -> Vec<String> {
        self.0.log().lines().filter_map(|line| Some(line.split_once(label)?.1.to_owned())).collect()
    }

    fn rpcs(&self) -> Vec<Rpc> {
        let ports = self.printed("rpc   http://127.0.0.1:");
        ports.iter().map(|port| Rpc::new(port.parse().expect("a port"))).collect()
    }
}

impl Drop for Devnet {
    /// Killing it would leave its nodes running.
    fn drop(&mut self) {
        if self.0.exit_status().is_none() {
            self.0.terminate();
        }
    }
}

#[test]
fn devnet_outlives_a_node_resumes_and_cleans_up() {
    let dir = TempDir::new().unwrap();
    let mut devnet = Devnet::start("devnet --dir kept", dir.path());
    let rpcs = devnet.rpcs();
    assert_eq!(rpcs.len(), 4);
    let process = devnet.printed("node3 (process ")[0].trim_end_matches(')').parse().unwrap();
    kill_process(Pid::from_raw(process).unwrap(), Signal::KILL).unwrap();
    devnet.0.wait_for_log("node3 ended (signal: 9");
    rpcs[0].broadcast("sync", b"name=troupe").unwrap();
    wait_until("the transaction", PATIENCE, || rpcs[1].query(b"name") == b"troupe");
    assert!(run("devnet --dir kept", dir.path()).unwrap_err().contains("another node is using it"));
    assert!(devnet.0.terminate().success());
    assert!(read(dir.path(), "kept/node2/config/config.toml").contains("moniker = \"node2\""));
    assert!(read(dir.path(), "kept/node0/node.log").contains("stopping"));

    assert!(run("devnet --dir kept --validators 2", dir.path()).unwrap_err().contains("holds 4 nodes"));
    let resumed = Devnet::start("devnet --dir kept", dir.path());
    let rpc = resumed.rpcs()[3];
    wait_until("the last node to catch up", PATIENCE, || {
        rpc.height().is_ok() && rpc.query(b"name") == b"troupe"
    });
    drop(resumed);

    let mut alone = Devnet::start("devnet --validators 1 --proxy_app noop", dir.path());
    let home = alone.printed("home  ").remove(0);
    assert!(Path::new(&home).is_dir());
    assert!(alone.0.terminate().success());
    assert!(!Path::new(&home).parent().unwrap().exists());
}
