//! One validator of an SDK chain on Troupe, and its operator.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use troupe_admin::{ActorRow, Request, Snapshot};
use troupe_harness::sdk::{Transfers, close_fixed_ports, output, supervised};
use troupe_harness::{Home, Node, PATIENCE, Process, Rpc, free_port, wait_for};
use troupe_interop::{bank, hurry, troupe};

pub const SENDERS: usize = 8;

/// How the application runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Child,
    Tcp,
    Unix,
}

pub struct Chain {
    node: Option<Node>,
    application: Option<Process>,
    /// Its binary is the application.
    pub home: Home,
    pub mode: Mode,
    /// Where an application in a process of its own listens.
    pub address: String,
    prefix: &'static str,
}

impl Chain {
    pub fn new(home: Home, mode: Mode, prefix: &'static str) -> Self {
        let address = match mode {
            Mode::Tcp => format!("tcp://127.0.0.1:{}", free_port()),
            Mode::Unix => format!("unix://{}/app.sock", home.path().display()),
            Mode::Child => "tcp://127.0.0.1:1".into(),
        };
        close_fixed_ports(&home);
        hurry(home.set("proxy_app", address.as_str()));
        Self { node: None, application: None, home, mode, address, prefix }
    }

    pub fn of_bank(mode: Mode) -> Self {
        Self::new(Home::init(bank()), mode, "cosmos")
    }

    pub fn recipient(&self) -> String {
        Transfers::addresses(&bank(), self.prefix, 0).remove(0)
    }

    pub fn node(&mut self) -> &mut Node {
        self.node.as_mut().expect("a started node")
    }

    pub fn rpc(&mut self) -> Rpc {
        self.node().rpc
    }

    pub fn application(&mut self) -> &mut Process {
        self.application.as_mut().expect("an application in a process of its own")
    }

    /// `troupe SUBCOMMAND --home HOME`.
    pub fn troupe(&self, subcommand: &str) -> Command {
        troupe_in(&self.home, subcommand)
    }

    pub fn start_application(&mut self, flags: &[&str]) {
        self.application = None;
        let _left_by_a_kill = std::fs::remove_file(self.home.path().join("app.sock"));
        let mut command = self.home.command("start");
        command.args(["--with-comet=false", "--address", &self.address]).args(flags);
        self.application = Some(Process::spawn("the application", &mut command));
    }

    /// `flags` are for a child.
    pub fn start_node(&mut self, flags: &[&str]) {
        let mut command = match self.mode {
            Mode::Child => supervised(&troupe(), self.home.command("start").args(flags)),
            _ => self.troupe("start"),
        };
        self.node = Some(self.home.launch(&mut command));
    }

    /// Starts both, with `flags` for the application.
    pub fn launch(&mut self, flags: &[&str]) {
        if self.mode != Mode::Child {
            self.start_application(flags);
        }
        self.start_node(flags);
    }

    /// Starts both, and waits for new blocks.
    pub fn start(&mut self) -> Rpc {
        self.launch(&[]);
        self.advance(2);
        self.rpc()
    }

    pub fn advance(&mut self, blocks: u64) -> u64 {
        let from = self.node().wait_for_height(0);
        self.node().wait_for_height(from + blocks)
    }

    pub fn ask<T: serde::de::DeserializeOwned>(&self, request: &Request) -> Option<T> {
        troupe_admin::ask(&self.home.path().join("data/troupe/admin"), request).ok()
    }

    pub fn actors(&self) -> Vec<ActorRow> {
        let request = Request::Snapshot { messages_from: None, consensus: false };
        wait_for("the admin socket", PATIENCE, || self.ask::<Snapshot>(&request)).actors
    }

    pub fn actor(&self, name: &str) -> ActorRow {
        self.actors()
            .into_iter()
            .find(|actor| actor.name == name)
            .unwrap_or_else(|| panic!("no actor {name}"))
    }

    /// Why the node holds a block back, if it does.
    pub fn held_back(&mut self) -> Option<String> {
        held_back(self.rpc())
    }

    pub fn wait_until_held_back(&mut self, words: &str) -> String {
        wait_for(&format!("/ready to say {words:?}"), PATIENCE, || {
            self.node().process.assert_running();
            self.held_back().filter(|reason| reason.contains(words))
        })
    }

    /// The directory in `/proc` of the child, once it runs.
    pub fn child(&self) -> PathBuf {
        let notice = wait_for("the child", PATIENCE, || self.actor("application").notice);
        Path::new("/proc").join(notice.rsplit(' ').next().expect("its process id"))
    }
}

pub fn troupe_in(home: &Home, subcommand: &str) -> Command {
    let mut command = Command::new(troupe());
    command.arg(subcommand).arg("--home").arg(home.path());
    command
}

pub fn held_back(rpc: Rpc) -> Option<String> {
    let (_, ready) = rpc.get("/ready").ok()?;
    (ready["state"] == "awaiting_application").then(|| ready["reason"].as_str().expect("a reason").to_owned())
}

pub fn why(home: &Home) -> Value {
    serde_json::from_str(&output(troupe_in(home, "why").arg("--json"))).expect("JSON")
}
