//! Home directories, alone or laid out as a network.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use sha2::{Digest, Sha256};
use tempfile::TempDir;

use crate::{Node, PATIENCE, Process, Rpc, free_port, wait_until};

const CONFIG: &str = "config/config.toml";
const GENESIS: &str = "config/genesis.json";

/// A temporary home, removed on drop, with the binary that runs in it and two ports of its own.
pub struct Home {
    binary: PathBuf,
    directory: TempDir,
    rpc_port: u16,
    p2p_port: u16,
}

impl Home {
    /// Runs `binary init`, and makes the node listen on free loopback ports.
    pub fn init(binary: impl Into<PathBuf>) -> Self {
        Self::init_with(binary, &[])
    }

    /// Like [`Home::init`], with more arguments for `init`.
    pub fn init_with(binary: impl Into<PathBuf>, arguments: &[&str]) -> Self {
        let home = Self::create(binary, arguments);
        home.set("rpc.laddr", home.rpc_address()).set("p2p.laddr", home.p2p_address());
        home
    }

    /// Runs `binary init` and changes nothing, so the listen addresses must be given as flags.
    pub fn init_untouched(binary: impl Into<PathBuf>) -> Self {
        Self::create(binary, &[])
    }

    fn create(binary: impl Into<PathBuf>, arguments: &[&str]) -> Self {
        let home = Self {
            binary: binary.into(),
            directory: TempDir::with_prefix("troupe-").expect("create a home"),
            rpc_port: free_port(),
            p2p_port: free_port(),
        };
        let mut init = Process::spawn("init", home.command("init").args(arguments));
        let status = init.wait_for_exit(PATIENCE);
        assert!(status.success(), "init ended with {status}");
        home
    }

    /// Hands the home to another binary.
    #[must_use]
    pub fn run_by(mut self, binary: impl Into<PathBuf>) -> Self {
        self.binary = binary.into();
        self
    }

    /// The directory.
    pub fn path(&self) -> &Path {
        self.directory.path()
    }

    /// The value for `rpc.laddr`.
    pub fn rpc_address(&self) -> String {
        format!("tcp://127.0.0.1:{}", self.rpc_port)
    }

    /// The value for `p2p.laddr`.
    pub fn p2p_address(&self) -> String {
        format!("tcp://127.0.0.1:{}", self.p2p_port)
    }

    /// The loopback port for peers.
    pub fn p2p_port(&self) -> u16 {
        self.p2p_port
    }

    /// `ID@HOST:PORT`, as other nodes name this one.
    pub fn peer_address(&self) -> String {
        let file = self.read_json("config/node_key.json");
        let pair = file["priv_key"]["value"].as_str().expect("a node key");
        let pair = base64_simd::STANDARD.decode_to_vec(pair).expect("a node key in base64");
        let id = hex::encode(&Sha256::digest(&pair[32..])[..20]);
        format!("{id}@127.0.0.1:{}", self.p2p_port)
    }

    /// The validator's public key, in base64.
    pub fn validator_key(&self) -> String {
        let file = self.read_json("config/priv_validator_key.json");
        file["pub_key"]["value"].as_str().expect("a validator key").to_owned()
    }

    /// Sets a key of `config.toml`, such as `consensus.timeout_commit`. Comments are lost.
    pub fn set(&self, key: &str, value: impl Into<toml::Value>) -> &Self {
        self.set_in(CONFIG, key, value)
    }

    /// The same for another TOML file of the home.
    pub fn set_in(&self, file: &str, key: &str, value: impl Into<toml::Value>) -> &Self {
        let mut config: toml::Table = self.read(file).parse().expect("a TOML file");
        let mut sections = key.split('.');
        let name = sections.next_back().expect("a key");
        let table = sections.fold(&mut config, |table, section| {
            let entry = table.entry(section).or_insert_with(|| toml::Table::new().into());
            entry.as_table_mut().unwrap_or_else(|| panic!("{section} is no section"))
        });
        table.insert(name.to_owned(), value.into());
        self.write(file, &config.to_string());
        self
    }

    /// Turns the metrics on at a free port, and returns it.
    pub fn serve_metrics(&self) -> u16 {
        let port = free_port();
        self.set("instrumentation.prometheus", true)
            .set("instrumentation.prometheus_listen_addr", format!("127.0.0.1:{port}"));
        port
    }

    /// The genesis document.
    pub fn genesis(&self) -> Value {
        self.read_json(GENESIS)
    }

    /// Changes the genesis document.
    pub fn edit_genesis(&self, edit: impl FnOnce(&mut Value)) -> &Self {
        let mut genesis = self.genesis();
        edit(&mut genesis);
        self.write(GENESIS, &format!("{genesis:#}"));
        self
    }

    /// Reads a file of the home.
    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path().join(file)).unwrap_or_else(|error| panic!("read {file}: {error}"))
    }

    /// Reads a JSON file of the home.
    pub fn read_json(&self, file: &str) -> Value {
        serde_json::from_str(&self.read(file)).unwrap_or_else(|error| panic!("parse {file}: {error}"))
    }

    /// Writes a file of the home.
    pub fn write(&self, file: &str, text: &str) {
        fs::write(self.path().join(file), text).unwrap_or_else(|error| panic!("write {file}: {error}"));
    }

    /// Keeps Troupe from writing its sign state: in place, since the length changes, and through a draft.
    pub fn jam_sign_state(&self) {
        let file = self.path().join("data/priv_validator_state.json");
        wait_until("a place where the draft goes", PATIENCE, || {
            fs::create_dir(file.with_extension("json.tmp")).is_ok()
        });
        let appended =
            fs::OpenOptions::new().append(true).open(file).and_then(|mut file| file.write_all(b"\n"));
        appended.expect("add to the sign state");
    }

    /// `BINARY SUBCOMMAND --home HOME`, to be given more arguments.
    pub fn command(&self, subcommand: &str) -> Command {
        let mut command = Command::new(&self.binary);
        command.arg(subcommand).arg("--home").arg(self.path());
        // CometBFT lets these win over the flag, and they may name a real node's home.
        command.env_remove("CMTHOME").env_remove("TMHOME");
        command
    }

    /// Starts the node, without waiting for it to answer.
    pub fn start(&self) -> Node {
        self.start_with(&[])
    }

    /// Starts the node with more flags.
    pub fn start_with(&self, flags: &[&str]) -> Node {
        self.launch(self.command("start").args(flags))
    }

    /// Starts the node with a command of the caller's, such as one with its own environment.
    pub fn launch(&self, command: &mut Command) -> Node {
        let name = format!("{} at port {}", self.binary.display(), self.rpc_port);
        Node { process: Process::spawn(&name, command), rpc: Rpc::new(self.rpc_port) }
    }
}

/// Lays out one validator for each binary, with one genesis, all persistent peers of each other.
pub fn network(binaries: &[impl AsRef<Path>]) -> Vec<Home> {
    let homes: Vec<Home> = binaries.iter().map(|binary| Home::init(binary.as_ref())).collect();
    let mut shared = homes.first().expect("at least one validator").genesis();
    shared["validators"] = homes.iter().map(|home| home.genesis()["validators"][0].take()).collect();
    connect(&homes, &shared);
    homes
}

/// Gives the homes one genesis, and makes them all persistent peers of each other.
pub fn connect(homes: &[Home], shared: &Value) {
    for home in homes {
        let others = homes.iter().filter(|other| other.path() != home.path());
        let peers: Vec<String> = others.map(Home::peer_address).collect();
        home.edit_genesis(|genesis| genesis.clone_from(shared))
            .set("p2p.persistent_peers", peers.join(","))
            .set("p2p.allow_duplicate_ip", true)
            .set("p2p.addr_book_strict", false);
    }
}
