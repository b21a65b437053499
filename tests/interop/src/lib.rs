//! What the interoperability tests share: the two binaries, and the Go applications.
//!
//! Run the tests with `tests/interop/run`.

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use troupe_harness::{Home, Process, free_port};

/// The binary under test.
pub fn troupe() -> PathBuf {
    binary("TROUPE")
}

/// The Go program that holds CometBFT's node and applications.
pub fn witness() -> PathBuf {
    binary("WITNESS")
}

/// The node of another CometBFT release that has a mod file in `witness/releases`.
pub fn witness_of(release: &str) -> PathBuf {
    format!("{}-{release}", witness().display()).into()
}

/// The small Cosmos SDK application.
pub fn bank() -> PathBuf {
    binary("BANK")
}

/// The Go program that plays 149 validators behind 50 peers.
pub fn mainnet() -> PathBuf {
    binary("MAINNET")
}

fn binary(variable: &str) -> PathBuf {
    let path = std::env::var_os(variable);
    path.unwrap_or_else(|| panic!("{variable} is not set: use tests/interop/run")).into()
}

/// Shortens the timeouts, so that heights and the rounds of absent proposers pass quickly.
pub fn hurry(home: &Home) {
    home.set("consensus.timeout_commit", "20ms")
        .set("consensus.timeout_propose", "500ms")
        .set("consensus.timeout_prevote", "100ms")
        .set("consensus.timeout_precommit", "100ms");
}

/// How a node reaches its application.
#[derive(Clone, Copy, Debug)]
pub enum Socket {
    /// A loopback port.
    Tcp,
    /// A socket file in the node's home.
    Unix,
}

/// CometBFT's e2e application, which can be started any number of times at one address.
pub struct E2eApp {
    address: String,
    state: PathBuf,
    config: PathBuf,
}

impl E2eApp {
    /// Makes it the application of `home`. `witness app --help` lists the keys of `config`.
    pub fn attach(home: &Home, socket: Socket, config: &Value) -> Self {
        let address = match socket {
            Socket::Tcp => format!("tcp://127.0.0.1:{}", free_port()),
            Socket::Unix => format!("unix://{}", home.path().join("app.sock").display()),
        };
        home.set("proxy_app", address.as_str()).write("app.json", &config.to_string());
        Self { address, state: home.path().join("app"), config: home.path().join("app.json") }
    }

    /// Starts it, and waits until it listens.
    pub fn start(&self) -> Process {
        self.start_with(&[])
    }

    /// Starts it with more flags, and waits until it listens.
    pub fn start_with(&self, flags: &[&str]) -> Process {
        let mut command = Command::new(witness());
        command.args(["app", "--kind", "e2e", "--address", &self.address]).args(flags);
        command.arg("--dir").arg(&self.state).arg("--config").arg(&self.config);
        let mut process = Process::spawn("the e2e application", &mut command);
        process.wait_for_log("ready\n");
        process
    }

    /// Deletes the state of the stopped application.
    pub fn erase_state(&self) {
        std::fs::remove_dir_all(&self.state).expect("remove the application's state");
    }
}
