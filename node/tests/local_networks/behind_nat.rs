//! Nodes behind real NATs, in network namespaces.

use std::time::Duration;

use troupe_harness::{Home, PATIENCE, Process, wait_until};

use crate::by_id::{homes, id, output};
use crate::namespaces::{Internet, Namespace, public_ip};

const TROUPE: &str = env!("CARGO_BIN_EXE_troupe");
/// Peer exchange asks one peer every 30 s.
const SEVERAL_EXCHANGES: Duration = Duration::from_secs(300);
const MINIUPNPD: &str = "ext_ifname=wan
listening_ip=lan
enable_upnp=yes
secure_mode=yes
uuid=00000000-0000-4000-8000-000000000001
upnp_table_name=gateway
upnp_nat_table_name=gateway
upnp_forward_chain=forward_upnp
upnp_nat_chain=prerouting_upnp
upnp_nat_postrouting_chain=postrouting_upnp
allow 1024-65535 192.168.1.0/24 1024-65535
deny 0-65535 0.0.0.0/0 0-65535
";

/// Starts a node with the peer settings that it would have on a machine of its own.
fn start(home: &Home, host: &Namespace) -> Process {
    home.set("p2p.laddr", "tcp://0.0.0.0:26656")
        .set("p2p.allow_duplicate_ip", false)
        .set("p2p.addr_book_strict", true);
    Process::spawn(&id(home), host.command(TROUPE).arg("start").arg("--home").arg(home.path()))
}

fn address(home: &Home, number: u8) -> String {
    format!("{}@{}:26656", id(home), public_ip(number))
}

fn commit_more(node: &Process) {
    let blocks = || node.log().matches("committed block").count();
    let before = blocks();
    wait_until("five more blocks", PATIENCE, || blocks() >= before + 5);
}

#[track_caller]
fn wait_for_peer(node: &Process, words: &str) {
    wait_until(words, SEVERAL_EXCHANGES, || node.log().contains(words));
}

#[test]
#[ignore = "it needs root and nftables, so .ci/full runs it"]
fn two_validators_behind_nats_commit_through_a_relay_then_another_and_then_directly() {
    let (internet, homes) = (Internet::new(), homes(2));
    let [one, two, first_relay, second_relay] = &homes[..] else { unreachable!() };
    let ((_gateway, first_host), (gateway, second_host)) = (internet.behind_nat(1), internet.behind_nat(2));
    let public_hosts = [3, 4].map(|number| internet.public_host(number));
    for (own, other) in [(one, two), (two, one)] {
        own.set("p2p.persistent_peers", format!("{},{}", address(first_relay, 3), id(other)));
        own.set("p2p.publish_address", true);
    }
    let mut relay = start(first_relay.set("p2p.relay", true), &public_hosts[0]);
    let validators = [start(one, &first_host), start(two, &second_host)];
    commit_more(&validators[0]);
    wait_for_peer(&validators[0], &format!("through a relay peer={} relay={}", id(two), public_ip(3)));
    let words = format!("other nodes cannot dial this node at {}:26656", public_ip(1));
    wait_until("the node to say so", PATIENCE, || {
        ["check", "why"].iter().all(|it| output(one, it).contains(&words))
    });

    second_relay.set("p2p.relay", true).set("p2p.persistent_peers", address(first_relay, 3));
    let mut next =
        start(second_relay.set("p2p.external_address", format!("{}:26656", public_ip(4))), &public_hosts[1]);
    validators
        .iter()
        .for_each(|node| wait_for_peer(node, &format!("peer connected peer={}", id(second_relay))));
    relay.kill();
    wait_for_peer(&validators[0], &format!("through a relay peer={} relay={}", id(two), public_ip(4)));
    commit_more(&validators[0]);

    gateway.nft("add rule inet gateway prerouting iifname wan tcp dport 26656 dnat ip to 192.168.1.2");
    wait_for_peer(&validators[0], &format!("peer connected peer={} address={}:26656", id(two), public_ip(2)));
    next.kill();
    commit_more(&validators[0]);
}

#[test]
#[ignore = "it needs root, nftables and miniupnpd, so .ci/full runs it"]
fn a_node_behind_miniupnpd_is_dialled_from_outside_and_leaves_no_mapping() {
    let (internet, homes) = (Internet::new(), homes(1));
    let [inside, outside, public] = &homes[..] else { unreachable!() };
    let ((gateway, host), public_hosts) =
        (internet.behind_nat(1), [2, 3].map(|number| internet.public_host(number)));
    let probe = || {
        let mut process = Process::spawn("probe-upnp", host.command(TROUPE).arg("probe-upnp"));
        (process.wait_for_exit(PATIENCE).success(), process.log())
    };
    assert!(matches!(probe(), (false, words) if words.contains("no UPnP gateway was found")));

    inside.write("miniupnpd.conf", MINIUPNPD);
    let start_gateway = || {
        let mut command = gateway.command("miniupnpd");
        command.args(["-d", "-f", "miniupnpd.conf", "-P", "miniupnpd.pid"]).current_dir(inside.path());
        let mut daemon = Process::spawn("miniupnpd", &mut command);
        daemon.wait_for_log("HTTP listening");
        daemon
    };
    let is_mapped = || gateway.nft("list chain inet gateway prerouting_upnp").contains("192.168.1.2");
    let mut daemon = start_gateway();
    let words = [&format!("External address: {}", public_ip(1)), "Port mapping: works, with leases"];
    wait_until(
        "the gateway's offer",
        PATIENCE,
        || matches!(probe(), (true, it) if words.iter().all(|word| it.contains(word))),
    );
    assert!(!is_mapped());

    inside
        .set("p2p.upnp", true)
        .set("p2p.publish_address", true)
        .set("p2p.persistent_peers", address(public, 3));
    outside.set("p2p.persistent_peers", format!("{},{}", address(public, 3), id(inside)));
    let (_public, dialler) = (start(public, &public_hosts[1]), start(outside, &public_hosts[0]));
    let mut node = start(inside, &host);
    wait_for_peer(&dialler, &format!("peer={} address={}:26656 outbound=true", id(inside), public_ip(1)));
    commit_more(&node);

    // A gateway that restarts has forgotten the mapping, and the node renews it.
    daemon.terminate();
    gateway.nft("flush chain inet gateway prerouting_upnp; flush chain inet gateway forward_upnp");
    let _daemon = start_gateway();
    wait_until("the mapping", 2 * PATIENCE, is_mapped);
    assert!(node.terminate().success() && !is_mapped());
}
