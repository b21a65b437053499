//! Validators that know each other by id alone, on loopback.

use troupe_harness::{Home, Node, PATIENCE, Process, connect, free_port, network, wait_until};

const TROUPE: &str = env!("CARGO_BIN_EXE_troupe");

pub(crate) fn id(home: &Home) -> String {
    home.peer_address()[..40].to_owned()
}

/// Two validators that need each other, and `others` more nodes. Those have no application and so pass on no
/// vote, which shows that each block came over the validators' own connection.
pub(crate) fn homes(others: usize) -> Vec<Home> {
    let mut homes = network(&[TROUPE; 2]);
    homes.extend((0..others).map(|_| Home::init(TROUPE)));
    connect(&homes, &homes[0].genesis());
    for (place, home) in homes.iter().enumerate() {
        let application =
            if place < 2 { "kvstore".into() } else { format!("tcp://127.0.0.1:{}", free_port()) };
        home.set("proxy_app", application)
            .set("consensus.timeout_commit", "100ms")
            .set("p2p.persistent_peers", "");
    }
    homes
}

pub(crate) fn output(home: &Home, command: &str) -> String {
    let mut process = Process::spawn(command, &mut home.command(command));
    process.wait_for_exit(PATIENCE);
    process.log()
}

fn commit_more(node: &mut Node) {
    let height = node.wait_for_height(1);
    node.wait_for_height(height + 3);
}

#[test]
fn a_node_is_found_through_two_others_without_pex_once_it_is_listed_and_again_after_it_moves() {
    let homes = homes(2);
    let [seeker, sought, near, far] = &homes[..] else { unreachable!() };
    homes.iter().for_each(|home| _ = home.set("p2p.pex", false));
    seeker.set("p2p.persistent_peers", format!("{},{}", near.peer_address(), id(sought)));
    near.set("p2p.persistent_peers", far.peer_address());
    sought.set("p2p.persistent_peers", far.peer_address());
    let [mut first, mut second, _near, _far] = [seeker, sought, near, far].map(Home::start);
    first.process.wait_for_log(&format!("no address is known for the persistent peer {}", id(sought)));
    assert!(output(seeker, "why").contains("p2p.publish_address"));

    for _ in 0..2 {
        second.process.kill();
        sought.set("p2p.publish_address", true).set("p2p.laddr", format!("tcp://127.0.0.1:{}", free_port()));
        second = sought.start();
        commit_more(&mut first);
    }
    assert!(!output(sought, "check").contains("reachability"));
}

#[test]
fn a_node_that_cannot_be_dialled_says_so_and_is_reached_through_the_relay_that_allows_it() {
    let homes = homes(2);
    let [caller, hidden, relay, strict] = &homes[..] else { unreachable!() };
    homes.iter().for_each(|home| _ = home.set("p2p.pex", false));
    relay.set("p2p.relay", true).set("p2p.relay_allowed_ids", id(hidden));
    strict.set("p2p.relay", true).set("p2p.relay_allowed_ids", id(caller));
    let (closed, relays) =
        (format!("127.0.0.1:{}", free_port()), [relay, strict].map(Home::peer_address).join(","));
    caller.set("p2p.persistent_peers", format!("{relays},{}", id(hidden)));
    hidden
        .set("p2p.persistent_peers", relays)
        .set("p2p.publish_address", true)
        .set("p2p.external_address", &*closed);
    let [mut first, _second, mut carrier, _strict] = [caller, hidden, relay, strict].map(Home::start);
    commit_more(&mut first);
    assert!(first.process.log().contains("peer connected through a relay"));
    let words = format!(
        "cannot dial this node at {closed}. They can reach it through a relay: 127.0.0.1:{}",
        relay.p2p_port()
    );
    for command in ["check", "why"] {
        let says_so =
            || output(hidden, command).lines().any(|line| line.trim_end_matches('.').ends_with(&words));
        wait_until("the words on the relay", PATIENCE, says_so);
    }

    carrier.process.kill();
    let _again = relay.start();
    commit_more(&mut first);
}

#[test]
fn a_bare_id_needs_the_extra_channels_and_all_its_digits() {
    let home = Home::init(TROUPE);
    home.set("p2p.persistent_peers", "ab".repeat(20)).set("p2p.extra_channels", false);
    assert!(output(&home, "check").contains("only over the extra channels"));
    home.set("p2p.persistent_peers", "ab".repeat(19));
    assert!(output(&home, "check").contains("40 hex digits"));
}
