//! A small internet of network namespaces. None of them has a link to this machine's own network.

use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

use troupe_harness::{PATIENCE, Process};

/// The chains whose names end in `upnp` are for `miniupnpd`.
const NAT_RULES: &str = r#"
table inet gateway {
    chain forward_upnp {}
    chain prerouting_upnp {}
    chain postrouting_upnp {}
    chain prerouting {
        type nat hook prerouting priority dstnat;
        jump prerouting_upnp
    }
    chain postrouting {
        type nat hook postrouting priority srcnat;
        jump postrouting_upnp
        oifname "wan" masquerade
    }
    chain input {
        type filter hook input priority filter;
        iifname "wan" drop
    }
}"#;

/// It is deleted on drop, and its links with it.
pub(crate) struct Namespace(String);

#[track_caller]
fn run(command: &mut Command) -> String {
    let mut process = Process::spawn(&format!("{command:?}"), command);
    assert!(process.wait_for_exit(PATIENCE).success(), "these tests need root, iproute2 and nftables");
    process.log()
}

impl Namespace {
    fn new() -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let name = format!("troupe-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        run(Command::new("ip").args(["netns", "add", &name]));
        let namespace = Self(name);
        namespace.ip("link set lo up");
        namespace
    }

    /// A command that runs `program` inside.
    pub(crate) fn command(&self, program: &str) -> Command {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &self.0, program]);
        command
    }

    #[track_caller]
    fn ip(&self, arguments: &str) {
        run(Command::new("ip").args(["-n", &self.0]).args(arguments.split(' ')));
    }

    #[track_caller]
    pub(crate) fn nft(&self, rules: &str) -> String {
        run(self.command("nft").arg(rules))
    }

    fn bring_up(&self, link: &str, address: &str) {
        self.ip(&format!("address add {address} dev {link}"));
        self.ip(&format!("link set {link} up"));
    }
}

impl Drop for Namespace {
    fn drop(&mut self) {
        let _ = Command::new("ip").args(["netns", "delete", &self.0]).status();
    }
}

pub(crate) struct Internet(Namespace);

/// The address of the public host with this number. `miniupnpd` refuses the ranges that are kept for examples.
pub(crate) fn public_ip(number: u8) -> String {
    format!("11.{number}.0.1")
}

impl Internet {
    pub(crate) fn new() -> Self {
        let switch = Namespace::new();
        switch.ip("link add switch up type bridge");
        Self(switch)
    }

    pub(crate) fn public_host(&self, number: u8) -> Namespace {
        let host = Namespace::new();
        self.0.ip(&format!("link add port{number} type veth peer name wan netns {}", host.0));
        self.0.ip(&format!("link set port{number} master switch up"));
        host.bring_up("wan", &format!("{}/8", public_ip(number)));
        host
    }

    /// A gateway with a public address, and a host behind it that can dial and cannot be dialled.
    pub(crate) fn behind_nat(&self, number: u8) -> (Namespace, Namespace) {
        let (gateway, host) = (self.public_host(number), Namespace::new());
        gateway.ip(&format!("link add lan type veth peer name home netns {}", host.0));
        gateway.bring_up("lan", "192.168.1.1/24");
        host.bring_up("home", "192.168.1.2/24");
        host.ip("route add default via 192.168.1.1");
        run(gateway.command("sh").args(["-c", "echo 1 > /proc/sys/net/ipv4/ip_forward"]));
        gateway.nft(NAT_RULES);
        (gateway, host)
    }
}
