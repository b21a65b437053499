//! Lays out and starts the nodes of one run.

use std::path::{Path, PathBuf};
use std::process::Command;

use troupe_harness::{Home, Node, Process, free_port, network};

use crate::Options;

/// Whose node it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Maker {
    Reference,
    Latest,
    Troupe,
}

impl Maker {
    pub const ALL: [Self; 3] = [Self::Reference, Self::Latest, Self::Troupe];

    pub fn name(self) -> &'static str {
        match self {
            Self::Reference => "CometBFT v0.38.27",
            Self::Latest => "CometBFT v0.40.1",
            Self::Troupe => "Troupe",
        }
    }

    pub fn binary(self, options: &Options) -> &Path {
        match self {
            Self::Reference => &options.witness,
            Self::Latest => &options.latest,
            Self::Troupe => &options.troupe,
        }
    }
}

/// One validator for each maker. The reference writes every home, so all get the same settings and parameters.
pub fn homes(options: &Options, makers: &[Maker]) -> Vec<Home> {
    let writers: Vec<&PathBuf> = makers.iter().map(|_| &options.witness).collect();
    let homes =
        network(&writers).into_iter().zip(makers).map(|(home, maker)| home.run_by(maker.binary(options)));
    homes.inspect(|home| _ = home.set("proxy_app", "noop").set("tx_index.indexer", "null")).collect()
}

/// The settings under which CometBFT is fastest.
pub fn tune(home: &Home) {
    home.set("log_level", "error")
        .set("consensus.timeout_commit", "0s")
        .set("consensus.skip_timeout_commit", true)
        .set("consensus.peer_gossip_sleep_duration", "2ms")
        .set("p2p.flush_throttle_timeout", "1ms")
        .set("p2p.send_rate", 2_000_000_000)
        .set("p2p.recv_rate", 2_000_000_000)
        .set("mempool.size", 200_000)
        .set("mempool.cache_size", 400_000)
        .set("mempool.recheck", false)
        .set("rpc.max_request_batch_size", 1_000)
        .set("rpc.max_body_bytes", 20_000_000);
}

/// Starts the nodes, and waits until all make blocks. `is_roomy` lets Go trade memory for speed.
pub fn start(homes: &[Home], is_roomy: bool) -> Vec<Node> {
    let launch =
        |home: &Home| home.launch(home.command("start").env("GOGC", if is_roomy { "400" } else { "100" }));
    let mut nodes: Vec<Node> = homes.iter().map(launch).collect();
    nodes.iter_mut().for_each(|node| _ = node.wait_for_height(2));
    nodes
}

/// Starts Go's `noop` application for `home`.
pub fn application(options: &Options, home: &Home, transport: &str, flags: &[&str]) -> Process {
    let address = format!("tcp://127.0.0.1:{}", free_port());
    home.set("proxy_app", address.as_str()).set("abci", transport);
    let mut command = Command::new(&options.witness);
    command.args(["app", "--kind", "noop", "--address", &address, "--transport", transport]);
    let mut process = Process::spawn("the application", command.args(flags));
    process.wait_for_log("ready\n");
    process
}
