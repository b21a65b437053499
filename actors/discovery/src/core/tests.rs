#![allow(clippy::unwrap_used)]

use troupe_messages::chain::{Hash, KeyKind};
use troupe_messages::peer::NodeInfo;

use super::*;
use crate::record::{LIFETIME, Record, Ways};
use crate::table::MAX_RECORDS;

const HOME: [u8; 4] = [99, 0, 0, 1];

fn at(seconds: u64) -> Duration {
    Duration::from_secs(1_000_000 + seconds)
}

fn key(number: u32) -> PrivateKey {
    PrivateKey::from_secret(KeyKind::Ed25519, Hash::of(&number.to_le_bytes()).0).unwrap()
}

fn id(number: u32) -> PeerId {
    PeerId::from(&key(number).public_key())
}

/// Each number below 100 has a network of its own, and all the others share one.
fn socket(number: u32) -> SocketAddr {
    ([20, number.min(100) as u8, 0, number as u8], 26656).into()
}

fn core(change: impl FnOnce(&mut Settings)) -> Core {
    let mut settings = Settings { chain_id: "chain".into(), port: 26656, ..Settings::default() };
    change(&mut settings);
    Core::new(settings, key(0), 7)
}

fn record(number: u32, issued: Duration, relays: &[u32]) -> Record {
    let address = Some(NodeAddress::new(id(number), socket(number))).filter(|_| relays.is_empty());
    let ways = Ways { address, relays: relays.iter().copied().map(socket).collect() };
    Record::sign(&key(number), "chain", issued.as_millis() as u64, ways)
}

fn store(record: Record, budget: u32) -> Message {
    Message::Store { record: record.into(), budget }
}

impl Core {
    fn join(&mut self, number: u32, is_outbound: bool, observed: [u8; 4], is_relay: bool) {
        self.up(&Peer::new(id(number), NodeInfo::default(), socket(number), is_outbound, Vec::new()), at(0));
        self.hear(
            number,
            Message::Hello { is_answer: true, observed: Some(observed.into()), is_relay },
            at(0),
        );
    }

    fn hear(&mut self, from: u32, message: Message, now: Duration) -> Vec<Effect> {
        self.receive(id(from), &message.encode(), now).unwrap();
        self.take_effects()
    }

    fn tick(&mut self, now: Duration) -> Vec<Effect> {
        self.tend(now);
        self.take_effects()
    }
}

fn sent(effects: &[Effect]) -> Vec<(PeerId, Message)> {
    let read = |effect: &Effect| match effect {
        Effect::Send(to, bytes) => Some((*to, Message::decode(bytes).unwrap().unwrap())),
        _ => None,
    };
    effects.iter().filter_map(read).collect()
}

fn published(effects: &[Effect]) -> Option<Ways> {
    sent(effects)
        .into_iter()
        .find_map(|(_, it)| if let Message::Store { record, .. } = it { Some(record.ways) } else { None })
}

#[test]
fn a_node_is_listed_only_if_it_says_so() {
    for publish_address in [false, true] {
        let mut core = core(|settings| settings.publish_address = publish_address);
        core.join(1, true, HOME, true);
        let address = NodeAddress::new(id(0), (HOME, 26656).into());
        let expected = publish_address.then_some(Ways { address: Some(address), relays: Vec::new() });
        assert_eq!(published(&core.tick(at(0))), expected);
        assert_eq!(
            published(&core.hear(1, Message::Find { id: id(0), newer_than: 0, budget: 9 }, at(0))),
            expected
        );
        core.hear(1, Message::Probed { port: 26656, is_reached: false }, at(1));
        assert_eq!(sent(&core.tick(at(1))).contains(&(id(1), Message::Reserve)), publish_address);
        assert!(core.unreachable_address().is_some());
    }
}

#[test]
fn many_ids_of_one_network_have_one_vote_on_the_address_and_one_of_the_next_hops() {
    let mut core = core(|settings| settings.publish_address = true);
    (1..4).for_each(|number| core.join(number, false, HOME, false));
    (100..140).for_each(|number| core.join(number, false, [66, 6, 6, 6], false));
    assert_eq!(published(&core.tick(at(0))).unwrap().address.unwrap().host, "99.0.0.1");
    for subject in 200..220 {
        let asked = sent(&core.hear(1, Message::Find { id: id(subject), newer_than: 0, budget: 10 }, at(0)));
        let to = Vec::from_iter(asked.iter().map(|(to, _)| *to));
        assert!(to.len() == 3 && to.contains(&id(2)) && to.contains(&id(3)));
        assert!(asked.iter().all(|(_, find)| matches!(find, Message::Find { budget: 3, .. })));
    }
}

#[test]
fn forged_stale_and_future_records_are_not_passed_on() {
    let mut core = core(|settings| settings.wanted = vec![id(9)]);
    (1..3).for_each(|number| core.join(number, true, HOME, false));
    let now = at(10_000);
    let mut forged = record(9, now, &[]).to_proto(9);
    forged.signature = record(8, now, &[]).to_proto(9).signature;
    let of_another_chain = store(Record::sign(&key(9), "other", now.as_millis() as u64, Ways::default()), 9);
    for message in [troupe_proto::discovery::Kind::Store(forged).into_message(), of_another_chain.encode()] {
        assert!(core.receive(id(1), &message, now).unwrap_err().to_string().contains("forged"));
    }
    for issued in [now - LIFETIME, now + Duration::from_secs(301)] {
        assert_eq!(core.hear(1, store(record(9, issued, &[]), 9), now), []);
    }
    let effects = core.hear(1, store(record(9, now, &[]), 9), now);
    assert!(effects.contains(&Effect::Dial(NodeAddress::new(id(9), socket(9)))));
    assert_eq!(sent(&effects), [(id(2), store(record(9, now, &[]), 8))]);
    assert_eq!(core.hear(2, store(record(9, now - Duration::from_secs(1), &[3]), 99), now), []);
    assert_eq!(core.hear(2, store(record(9, now, &[]), 9), now), []);
    assert_eq!(
        sent(&core.hear(2, store(record(9, now, &[]), 20), now)),
        [(id(1), store(record(9, now, &[]), 19))]
    );
}

#[test]
fn a_flood_of_records_is_rationed_and_pushes_out_only_its_own() {
    let mut core = core(|_| {});
    [1, 100, 101].into_iter().for_each(|number| core.join(number, false, HOME, false));
    (10..20).for_each(|number| drop(core.hear(1, store(record(number, at(0), &[]), 1), at(0))));
    (1000..1300)
        .for_each(|number| drop(core.hear(100 + number % 2, store(record(number, at(0), &[]), 1), at(0))));
    assert_eq!(core.table.len(), 10 + 256);
    for number in 0..MAX_RECORDS as u32 {
        core.hear(100, store(record(2000 + number, at(0), &[]), 1), at(1 + u64::from(number) / 10));
    }
    assert_eq!(core.table.len(), MAX_RECORDS);
    assert!((10..20).all(|number| core.table.get(id(number), at(500)).is_some()));
    core.tick(at(0) + LIFETIME);
    assert_eq!((core.table.len(), core.allowances.len()), (0, 0));
}

#[test]
fn a_flood_of_requests_keeps_little_and_does_not_silence_another_network() {
    let mut core = core(|_| {});
    [1, 2, 100].into_iter().for_each(|number| core.join(number, false, HOME, false));
    let find = |number: u32| Message::Find { id: id(number), newer_than: 0, budget: 1 };
    (1000..2000).for_each(|number| drop(core.hear(100, find(number), at(0))));
    assert_eq!(core.askers.len(), 256);
    assert_eq!(sent(&core.hear(1, Message::Find { id: id(9), newer_than: 0, budget: 9 }, at(0))).len(), 2);
    assert_eq!(
        sent(&core.hear(2, store(record(9, at(0), &[]), 1), at(0))),
        [(id(1), store(record(9, at(0), &[]), 1))]
    );
    core.tick(at(5));
    assert!(core.askers.is_empty());
}

#[test]
fn a_probe_goes_only_to_the_askers_own_address_and_one_at_a_time() {
    let mut core = core(|_| {});
    core.join(1, false, HOME, false);
    let address = NodeAddress::new(id(1), SocketAddr::new(socket(1).ip(), 7));
    assert_eq!(core.hear(1, Message::Probe { port: 7 }, at(0)), [Effect::Probe(address.clone())]);
    assert_eq!(core.hear(1, Message::Probe { port: 8 }, at(0)), []);
    core.probed(&address, Some(true));
    assert_eq!(sent(&core.take_effects()), [(id(1), Message::Probed { port: 7, is_reached: true })]);
}

#[test]
fn a_relay_serves_only_the_allowed_and_a_node_takes_calls_only_from_its_relay() {
    let mut relay = core(|settings| (settings.is_relay, settings.relay_allowed_ids) = (true, vec![id(1)]));
    (1..3).for_each(|number| relay.join(number, false, HOME, false));
    assert_eq!(relay.hear(1, Message::Reserve, at(0))[0], Effect::CarryFor(id(1)));
    assert_eq!(
        relay.hear(2, Message::Reserve, at(0)),
        [Effect::Send(id(2), Message::Reserved(false).encode())]
    );

    let mut node = core(|settings| settings.publish_address = true);
    node.join(1, true, HOME, true);
    node.join(2, false, HOME, true);
    node.tick(at(0));
    node.hear(1, Message::Probed { port: 26656, is_reached: false }, at(0));
    node.tick(at(1));
    (1..3).for_each(|number| drop(node.hear(number, Message::Reserved(true), at(1))));
    assert_eq!(published(&node.tick(at(2))), Some(Ways { address: None, relays: vec![socket(1)] }));
    assert_eq!(node.hear(1, Message::Incoming([1; 20]), at(2)), [Effect::TakeFrom(socket(1), [1; 20])]);
    assert_eq!(node.hear(2, Message::Incoming([1; 20]), at(2)), []);
}

#[test]
fn a_node_is_tried_through_each_relay_and_directly_once_it_has_an_address() {
    let mut core = core(|settings| settings.wanted = vec![id(9)]);
    core.join(1, true, HOME, true);
    assert_eq!(
        core.hear(1, store(record(9, at(0), &[1, 2]), 1), at(0)),
        [Effect::DialThrough(id(9), socket(1))]
    );
    core.dialled(id(9), at(0));
    assert!(core.tick(at(1)).contains(&Effect::DialThrough(id(9), socket(2))));
    let relayed = Peer::new(id(9), NodeInfo::default(), socket(2), true, Vec::new());
    relayed.mark_relayed();
    core.up(&relayed, at(1));
    core.dialled(id(9), at(1));
    let effects = core.tick(at(60));
    let find =
        Message::Find { id: id(9), newer_than: at(0).as_millis() as u64, budget: routing::FIND_BUDGET };
    assert!(
        sent(&effects).contains(&(id(1), find)) && effects.iter().all(|it| matches!(it, Effect::Send(..)))
    );
    let effects = core.hear(1, store(record(9, at(60), &[]), 1), at(60));
    assert_eq!(effects, [Effect::Dial(NodeAddress::new(id(9), socket(9)))]);
}

#[test]
fn a_flood_uses_a_quarter_of_what_the_next_peer_allows_and_reaches_no_private_peer() {
    let mut core = core(|settings| settings.private_peer_ids = vec![id(3)]);
    [1, 2, 3, 100].into_iter().for_each(|number| core.join(number, false, HOME, false));
    let mut flood = |number: u32| {
        sent(&core.hear(100, Message::Find { id: id(number), newer_than: 0, budget: 3 }, at(0)))
    };
    let onward = Vec::from_iter((1000..2000).flat_map(&mut flood));
    assert_eq!([1, 2, 3].map(|peer| onward.iter().filter(|(to, _)| *to == id(peer)).count()), [64, 64, 0]);
    let honest = sent(&core.hear(1, Message::Find { id: id(9), newer_than: 0, budget: 101 }, at(0)));
    assert!(honest.contains(&(id(2), Message::Find { id: id(9), newer_than: 0, budget: 50 })));
}

#[test]
fn a_peer_that_does_not_probe_gives_way_to_another() {
    let mut core = core(|_| {});
    (1..5).for_each(|number| core.join(number, number < 4, HOME, false));
    let mut asks_the_fourth =
        |now| sent(&core.tick(at(now))).contains(&(id(4), Message::Probe { port: 26656 }));
    assert_eq!([0, 30, 31].map(&mut asks_the_fourth), [false, false, true]);
}
