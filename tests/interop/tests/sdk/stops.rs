//! Stops a loaded validator at random moments, and has CometBFT replay the chain that comes of it.

use std::net::{SocketAddr, TcpStream};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rustix::net::Shutdown;
use rustix::process::{Pid, PidfdFlags, PidfdGetfdFlags, Signal};
use troupe_admin::Request;
use troupe_harness::sdk::{Transfers, balance, close_fixed_ports};
use troupe_harness::{Home, PATIENCE, wait_for, wait_until};

use crate::chain::{Chain, Mode};

const STOPS_OF_EACH_KIND: usize = 50;
const ROUNDS_PER_STOP: usize = 3;

type Dice = rand::rngs::StdRng;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    Terminate,
    Kill,
    /// Of the actor at this place in `chain`, counted round.
    Restart(usize),
    Cut,
    KillApplication,
}

impl Stop {
    /// With `EVERY_ACTOR` set, each actor in `chain` gets as many restarts as they otherwise share.
    pub fn plan() -> Vec<Self> {
        const MOST_ACTORS: usize = 12;
        let restarts = STOPS_OF_EACH_KIND * std::env::var_os("EVERY_ACTOR").map_or(1, |_| MOST_ACTORS);
        let mut stops = [Self::Terminate, Self::Kill, Self::Cut].repeat(STOPS_OF_EACH_KIND);
        stops.extend((0..restarts).map(Self::Restart).chain([Self::KillApplication; 10]));
        stops.shuffle(&mut Dice::seed_from_u64(1));
        stops
    }
}

pub fn transfers_needed(stops: &[Stop]) -> usize {
    stops.len() * ROUNDS_PER_STOP
}

/// Shuts down one of the node's connections to its application, as a fault in between would.
fn cut_a_connection(chain: &mut Chain, dice: &mut Dice) {
    let id = chain.node().process.id();
    let node = rustix::process::pidfd_open(Pid::from_raw(id as i32).expect("a pid"), PidfdFlags::empty())
        .expect("the node");
    let tcp: Option<SocketAddr> =
        chain.address.strip_prefix("tcp://").and_then(|address| address.parse().ok());
    let is_abci = |socket: &std::os::fd::OwnedFd| {
        let copy = || socket.try_clone().expect("copy a descriptor");
        let path =
            UnixStream::from(copy()).peer_addr().ok().and_then(|peer| Some(peer.as_pathname()?.to_owned()));
        path.is_some_and(|path| path.ends_with("abci.sock"))
            || TcpStream::from(copy()).peer_addr().is_ok_and(|peer| Some(peer) == tcp)
    };
    let open = std::fs::read_dir(format!("/proc/{id}/fd")).expect("its descriptors").flatten();
    let open = open.filter(|entry| {
        std::fs::read_link(entry.path()).is_ok_and(|to| to.to_string_lossy().starts_with("socket:"))
    });
    let copies = open.filter_map(|entry| {
        rustix::process::pidfd_getfd(
            &node,
            entry.file_name().to_str()?.parse().ok()?,
            PidfdGetfdFlags::empty(),
        )
        .ok()
    });
    let connections: Vec<_> = copies.filter(is_abci).collect();
    assert_eq!(connections.len(), 4, "the test must be allowed to copy its child's descriptors");
    rustix::net::shutdown(connections.choose(dice).expect("one of four"), Shutdown::Both)
        .expect("shut it down");
}

fn is_gone(process: &std::path::Path) -> bool {
    // An orphan stays a zombie where nothing reaps it.
    std::fs::read_to_string(process.join("stat")).map_or(true, |stat| stat.contains(") Z "))
}

/// Makes the stop, and gives the actor that restarts because of it, unless the whole node does.
fn make(stop: Stop, chain: &mut Chain, dice: &mut Dice) -> Option<(String, u64)> {
    let (actors, child) = (chain.actors(), (chain.mode == Mode::Child).then(|| chain.child()));
    let in_chain: Vec<_> =
        actors.iter().filter(|actor| actor.supervisors.iter().any(|name| name == "chain")).collect();
    let mut restarted = in_chain.iter().find(|actor| actor.name == "abci-consensus").expect("the connection");
    std::thread::sleep(Duration::from_micros(dice.random_range(0..20_000)));
    match (stop, &child) {
        (Stop::Terminate, _) => assert!(chain.node().process.terminate().success()),
        (Stop::Kill, _) => chain.node().process.kill(),
        (Stop::Restart(place), _) => {
            restarted = &in_chain[place % in_chain.len()];
            chain.ask::<()>(&Request::Restart { actor: restarted.name.clone() }).expect("an answer");
        }
        (Stop::Cut, _) => cut_a_connection(chain, dice),
        (Stop::KillApplication, Some(child)) => {
            let id = child.file_name().and_then(|id| Pid::from_raw(id.to_str()?.parse().ok()?));
            rustix::process::kill_process(id.expect("a pid"), Signal::KILL).expect("kill the child");
        }
        (Stop::KillApplication, None) => chain.start_application(&[]),
    }
    if !matches!(stop, Stop::Terminate | Stop::Kill) {
        return Some((restarted.name.clone(), restarted.restarts));
    }
    if let Some(child) = child {
        assert!(stop == Stop::Kill || is_gone(&child), "the node stops its child first");
        wait_until("the child to end with the node", PATIENCE, || is_gone(&child));
    }
    chain.start_node(&[]);
    None
}

/// Waits for new blocks, restarting the application where the node asks for that. Tells whether it did.
fn recover(chain: &mut Chain, restarted: Option<(String, u64)>) -> bool {
    if let Some((name, before)) = restarted {
        wait_until(&format!("{name} to restart"), PATIENCE, || chain.actor(&name).restarts > before);
    }
    let (from, mut has_restarted) = (chain.node().wait_for_height(0), false);
    wait_until("new blocks", PATIENCE, || {
        chain.node().process.assert_running();
        if let Some(reason) = chain.held_back().filter(|_| chain.mode != Mode::Child && !has_restarted) {
            assert!(
                reason.ends_with("restart the application"),
                "the process is known to be the same: {reason}"
            );
            chain.start_application(&[]);
            has_restarted = true;
        }
        chain.rpc().height().is_ok_and(|height| height >= from + 2)
            && chain.actors().iter().all(|actor| actor.state == "running")
    });
    has_restarted
}

pub fn survive(mut chain: Chain, stops: &[Stop], mut transfers: Transfers) {
    // Blocks follow each other closely, so that many stops fall within one.
    chain
        .home
        .set("consensus.timeout_commit", "3ms")
        .set("log_level", "warn")
        .set("p2p.allow_duplicate_ip", true);
    let (rpc, dice, mut left_open) = (chain.start(), &mut Dice::seed_from_u64(2), 0);
    for stop in stops {
        (0..ROUNDS_PER_STOP).for_each(|_| transfers.send_round(rpc));
        let (child, restarted) =
            ((chain.mode == Mode::Child).then(|| chain.child()), make(*stop, &mut chain, dice));
        let keeps_child =
            restarted.as_ref().is_some_and(|(name, _)| !name.starts_with("abci") && name != "application");
        if recover(&mut chain, restarted) {
            assert!(matches!(stop, Stop::Kill | Stop::Cut), "{stop:?} did not finish the block");
            left_open += 1;
        }
        assert!(
            !keeps_child || child.is_none_or(|child| child == chain.child()),
            "{stop:?} did not finish the block"
        );
    }
    assert!(chain.mode == Mode::Child || left_open > 0, "no stop fell within a block");
    let (recipient, top) = (chain.recipient(), chain.advance(2));
    let received = balance(rpc, &recipient);
    assert!(received >= 1234 * stops.len() as u64, "few transfers were committed: {received}");
    eprintln!(
        "{:?}: {} stops, {left_open} left a block open, {top} blocks, {} transfers",
        chain.mode,
        stops.len(),
        received / 1234
    );
    replay_on_cometbft(&mut chain, top);
}

/// The follower executes each block once, and refuses the first whose app hash or results differ from its own.
fn replay_on_cometbft(chain: &mut Chain, top: u64) {
    chain.home.set("consensus.timeout_commit", "200ms");
    assert!(chain.node().process.terminate().success());
    chain.start_node(&[]);
    let program = chain.home.command("start").get_program().to_owned();
    let home = Home::init_with(program, &["follower"]);
    close_fixed_ports(&home);
    home.write("config/genesis.json", &chain.home.read("config/genesis.json"));
    home.set("p2p.persistent_peers", chain.home.peer_address()).set("p2p.addr_book_strict", false);
    home.set("log_level", "error").set("tx_index.indexer", "null").set("p2p.flush_throttle_timeout", "1ms");
    chain.advance(1);
    let mut follower = home.start();
    follower.wait_for_height(top + 1);
    let theirs = wait_for("its results", PATIENCE, || {
        follower.rpc.try_call("block_results", serde_json::json!({"height": top.to_string()})).ok()
    });
    assert!(theirs["app_hash"].is_string(), "{theirs}");
    assert_eq!(theirs["app_hash"], chain.rpc().at_height("block_results", top)["app_hash"]);
}
