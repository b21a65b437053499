//! `troupe devnet`: a network on loopback, with one child process for each node.

use std::fs::File;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use tokio::process::{Child, Command};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tokio::task::JoinSet;
use troupe_messages::peer::PeerId;

use super::{escape_controls, say, testnet};
use crate::Error;
use crate::config::values::ProxyApp;
use crate::home::CHECK_PERMISSIONS;

const USUAL_RPC_PORT: u16 = 26657;
/// How long a node has to stop before it is killed. It is longer than a node gives its own actors.
const STOP_DEADLINE: Duration = Duration::from_secs(15);
/// Snapshots are frequent, so that state sync can be tried at once.
const SNAPSHOT_INTERVAL: i64 = 20;
/// Enough snapshots are kept that one survives while a new node discovers it.
const SNAPSHOTS_KEPT: i64 = 10;
const STATUS_INTERVAL: Duration = Duration::from_millis(100);
const STATUS_DEADLINE: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub(super) struct Flags {
    /// How many validators, up to 32 [default: 4, or as many as --dir holds]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u8).range(1..=32))]
    validators: Option<u8>,
    /// The built-in application [default: kvstore, or the one in --dir]
    #[arg(long = "proxy_app", value_name = "NAME", value_parser = ["kvstore", "ledger", "noop"])]
    proxy_app: Option<String>,
    /// Keep the network here, and resume it if it is there [default: a directory removed at exit]
    #[arg(long)]
    dir: Option<PathBuf>,
}

struct Member {
    home: PathBuf,
    id: PeerId,
    rpc: SocketAddr,
    p2p: SocketAddr,
    app: ProxyApp,
}

impl Member {
    fn log(&self) -> PathBuf {
        self.home.join("node.log")
    }

    fn peer_address(&self) -> String {
        format!("{}@{}", self.id, self.p2p)
    }

    fn start(&self, peers: &str, log_flags: &[String]) -> std::io::Result<Child> {
        let log = File::options().create(true).append(true).open(self.log())?;
        let mut command = Command::new(std::env::current_exe()?);
        command.arg("start").arg("--home").arg(&self.home).args(log_flags);
        command.arg(format!("--rpc.laddr=tcp://{}", self.rpc)).arg(format!("--p2p.laddr=tcp://{}", self.p2p));
        // Turn off peer exchange: ports change between runs, so a remembered address could belong to another
        // program.
        command.arg(format!("--p2p.persistent_peers={peers}")).arg("--p2p.pex=false");
        command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log).kill_on_drop(true).spawn()
    }
}

/// `log_flags` are passed on to the nodes.
pub(super) fn run(flags: &Flags, log_flags: &[String]) -> Result<(), Error> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Error::new)?;
    runtime.block_on(async {
        let listen = |kind| signal(kind).map_err(Error::new);
        let mut interrupt = listen(SignalKind::interrupt())?;
        let (mut terminate, mut hangup) = (listen(SignalKind::terminate())?, listen(SignalKind::hangup())?);
        let stop = async {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
                _ = hangup.recv() => {}
            }
        };
        let temporary;
        let dir = match &flags.dir {
            Some(dir) => dir,
            None => {
                temporary = tempfile::TempDir::with_prefix("troupe-devnet-")
                    .map_err(Error::at(&std::env::temp_dir(), "Name another place with --dir"))?;
                temporary.path()
            }
        };
        supervise(&members(flags, dir)?, log_flags, stop).await
    })
}

/// Finds the network in `dir`, or makes one there.
fn members(flags: &Flags, dir: &Path) -> Result<Vec<Member>, Error> {
    let home = |number: usize| dir.join(format!("node{number}"));
    let mut homes: Vec<PathBuf> = (0..).map(home).take_while(|home| home.is_dir()).collect();
    let app = flags.proxy_app.as_deref();
    if homes.is_empty() {
        homes = (0..flags.validators.unwrap_or(4).into()).map(home).collect();
        let settings = [
            ("proxy_app", app.unwrap_or("kvstore").into()),
            ("ledger.snapshot_interval", SNAPSHOT_INTERVAL.into()),
            ("ledger.snapshots_kept", SNAPSHOTS_KEPT.into()),
        ];
        testnet::lay_out(&homes, homes.len(), 1, None, &settings)?;
    }
    let misfit = Error::at(dir, "Leave the flag out, or choose another --dir");
    if flags.validators.is_some_and(|count| usize::from(count) != homes.len()) {
        return Err(misfit(format!("it holds {} nodes, which is not what --validators says", homes.len())));
    }
    // Every port is held until all are chosen, so that none is chosen twice.
    let mut held = Vec::new();
    let mut reserve = |preferred_port| {
        let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
        let found = bind(preferred_port).or_else(|_| bind(0)).and_then(|held| Ok((held.local_addr()?, held)));
        let (address, listener) = found.map_err(|error| Error::new(format!("no port is free: {error}")))?;
        held.push(listener);
        Ok::<_, Error>(address)
    };
    let mut members = Vec::new();
    for home in homes {
        let config = testnet::load(&home)?;
        drop(config.lock()?);
        let name = match config.base.proxy_app {
            ProxyApp::Ledger => "ledger",
            ProxyApp::Noop => "noop",
            _ => "kvstore",
        };
        if app.is_some_and(|app| app != name) {
            return Err(misfit("its chain has another application than --proxy_app says".into()));
        }
        let id = PeerId::from(&config.read_node_key()?.public_key());
        let rpc = reserve(if members.is_empty() { USUAL_RPC_PORT } else { 0 })?;
        members.push(Member { home, id, rpc, p2p: reserve(0)?, app: config.base.proxy_app });
    }
    Ok(members)
}

async fn supervise(members: &[Member], log_flags: &[String], stop: impl Future) -> Result<(), Error> {
    let addresses: Vec<String> = members.iter().map(Member::peer_address).collect();
    let stopping = watch::Sender::new(());
    let mut running = JoinSet::new();
    let mut children = Vec::new();
    for (number, member) in members.iter().enumerate() {
        let child = member.start(&testnet::all_but(number, &addresses), log_flags);
        let child = child.map_err(Error::at(&member.home, CHECK_PERMISSIONS))?;
        say(format!("node{number} (process {})", child.id().unwrap_or_default()));
        say(format!("  rpc   http://{}\n  peer  {}", member.rpc, addresses[number]));
        say(format!("  home  {}\n  log   {}", member.home.display(), member.log().display()));
        children.push(child);
    }
    for (number, child) in children.into_iter().enumerate() {
        let stop = stopping.subscribe();
        running.spawn(async move { (number, wait_or_stop(child, stop).await) });
    }
    let mut stop = std::pin::pin!(stop);
    let mut first_block = std::pin::pin!(first_block(members));
    let mut is_announced = false;
    loop {
        tokio::select! {
            // Check for a stop first: Ctrl-C reaches the nodes too, and their exit should not be reported.
            biased;
            _ = &mut stop => break,
            ended = running.join_next() => {
                let (number, how) =
                    ended.and_then(Result::ok).ok_or_else(|| Error::new("every node has ended"))?;
                let log = members[number].log();
                say(format!("node{number} ended ({how}); {} still running. See {}", running.len(), log.display()));
                last_error(&log).inspect(|line| say(format!("  {}", escape_controls(line))));
            }
            rpc = &mut first_block, if !is_announced => {
                is_announced = true;
                say("The first block is in. Ctrl-C stops the network. Try:");
                say(match members[0].app {
                    ProxyApp::Ledger => format!("  troupe ledger chain --node {rpc}"),
                    _ => format!("  curl 'http://{rpc}/broadcast_tx_commit?tx=\"name=troupe\"'"),
                });
            }
        }
    }
    stopping.send_replace(());
    running.join_all().await;
    say("Stopped");
    Ok(())
}

/// Waits for a node to exit, stops it when `stop` changes, and returns its exit status.
async fn wait_or_stop(mut child: Child, mut stop: watch::Receiver<()>) -> String {
    tokio::select! {
        _ = child.wait() => {}
        _ = stop.changed() => {
            if let Some(process) = child.id().and_then(|id| Pid::from_raw(id.try_into().ok()?)) {
                let _ended_already = kill_process(process, Signal::TERM);
            }
            if tokio::time::timeout(STOP_DEADLINE, child.wait()).await.is_err() {
                let _ended_already = child.start_kill();
            }
        }
    }
    child.wait().await.map_or_else(|error| error.to_string(), |status| status.to_string())
}

/// The error that ends a node's log. It is shown at once, since a temporary log is deleted when the last node
/// exits.
fn last_error(log: &Path) -> Option<String> {
    use std::io::BufRead;
    let last = std::io::BufReader::new(File::open(log).ok()?).lines().map_while(Result::ok).last();
    last.filter(|line| line.starts_with("Error: "))
}

/// The RPC address of a node that has a block, the first node's if it answers.
async fn first_block(members: &[Member]) -> SocketAddr {
    loop {
        for member in members {
            match tokio::time::timeout(STATUS_DEADLINE, is_ready(member.rpc)).await {
                Ok(Some(true)) => return member.rpc,
                Ok(Some(false)) => break,
                _ => {}
            }
        }
        tokio::time::sleep(STATUS_INTERVAL).await;
    }
}

async fn is_ready(rpc: SocketAddr) -> Option<bool> {
    let client = rpc.to_string().parse().and_then(troupe_proto::http::Client::new).ok()?;
    let (_, answer) = client.get("status", (Duration::from_secs(10), 1 << 16)).await.ok()?;
    let status: serde_json::Value = serde_json::from_slice(&answer).ok()?;
    let sync = &status["result"]["sync_info"];
    Some(sync["latest_block_height"].as_str()? != "0" && sync["catching_up"] == false)
}
