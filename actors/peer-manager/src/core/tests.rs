use troupe_messages::peer::NodeInfo;
use troupe_messages::peer_manager::DialMode;
use troupe_messages::router::DialError;

use super::*;
use crate::book::MAX_FROM_ONE_NETWORK;
use crate::pex::Pex;

fn at(seconds: u64) -> Duration {
    Duration::from_secs(1_000_000 + seconds)
}

fn id(number: u16) -> PeerId {
    PeerId(std::array::from_fn(|index| number.to_be_bytes()[index % 2]))
}

fn socket(number: u16) -> SocketAddr {
    ([203, 0, 113, 1], number).into()
}

fn address(number: u16) -> NodeAddress {
    NodeAddress::new(id(number), socket(number))
}

fn peer(number: u16, is_outbound: bool) -> Peer {
    let info = NodeInfo {
        listen_addr: format!("tcp://{}", socket(number)),
        channels: vec![0],
        ..Default::default()
    };
    Peer::new(id(number), info, socket(if is_outbound { number } else { 50_000 }), is_outbound, vec![])
}

fn core(change: impl FnOnce(&mut Settings)) -> Core {
    let mut settings = Settings::default();
    change(&mut settings);
    Core::new(settings, id(0), 7)
}

fn connect(core: &mut Core, number: u16, is_outbound: bool, now: Duration) -> Result<(), Invalid> {
    core.admit(&peer(number, is_outbound), now)?;
    core.up(&peer(number, is_outbound), now);
    core.dialled(id(number), Ok(()), now);
    Ok(())
}

fn list(numbers: impl IntoIterator<Item = u16>) -> Bytes {
    Pex::Addresses(numbers.into_iter().map(|number| (id(number), socket(number))).collect()).encode()
}

fn dials(effects: Vec<Effect>) -> Vec<u16> {
    let port = |effect| if let Effect::Dial(address) = effect { Some(address.port) } else { None };
    effects.into_iter().filter_map(port).collect()
}

#[test]
fn a_persistent_peer_is_redialled_for_ever_with_capped_pauses() {
    let mut core = core(|settings| {
        settings.persistent_peers = vec![address(0), address(1)];
        settings.persistent_peers_max_dial_period = Duration::from_secs(3);
    });
    let (mut now, mut last, mut pauses) = (at(0), at(0), vec![]);
    while pauses.len() < 200 {
        if dials(core.poll(now)) == [1] {
            pauses.push(now - std::mem::replace(&mut last, now));
            core.dialled(id(1), Err(DialError::WrongNode(String::new())), now);
        }
        now = core.next_poll(now);
        assert!(now - last <= Duration::from_secs(3));
    }
    assert!(pauses[1] <= Duration::from_millis(200) && pauses[199] >= Duration::from_millis(1500));
}

#[test]
fn bans_end_and_spare_trusted_peers() -> Result<(), Invalid> {
    let mut core = core(|settings| {
        settings.persistent_peers = vec![address(2)];
        settings.unconditional_peer_ids = vec![id(3)];
    });
    for number in 1..=4 {
        connect(&mut core, number, false, at(0))?;
        let conduct = if number == 4 { Conduct::Unhelpful } else { Conduct::Misbehaved };
        core.report(id(number), conduct("why".into()), at(0));
        assert!(core.poll(at(0)).contains(&Effect::Drop(id(number), "why".into())));
        core.down(id(number), at(0));
        assert_eq!(connect(&mut core, number, false, at(1)).is_ok(), number != 1);
    }
    assert!(!dials(core.poll(at(86_399))).contains(&1));
    connect(&mut core, 1, false, at(86_400))
}

#[test]
fn a_flooder_is_kept_out_for_a_minute() -> Result<(), Invalid> {
    let mut core = core(|_| {});
    connect(&mut core, 1, false, at(0))?;
    core.report(id(1), Conduct::Flooded("why".into()), at(0));
    assert!(core.poll(at(0)).contains(&Effect::Drop(id(1), "why".into())));
    core.down(id(1), at(0));
    assert!(connect(&mut core, 1, false, at(59)).is_err());
    connect(&mut core, 1, false, at(60))
}

#[test]
fn a_full_node_admits_only_unconditional_and_better_peers() -> Result<(), Invalid> {
    let mut core = core(|settings| {
        settings.max_num_inbound_peers = 2;
        settings.pex = false;
        settings.unconditional_peer_ids = vec![id(9)];
    });
    for number in [1, 2, 9] {
        connect(&mut core, number, false, at(0))?;
    }
    assert!(connect(&mut core, 3, false, at(0)).is_err());
    for number in [1, 3].repeat(10) {
        core.report(id(number), Conduct::Useful, at(0));
    }
    connect(&mut core, 3, false, at(0))?;
    assert!(matches!(core.poll(at(0))[..], [Effect::HangUp(evicted, _)] if evicted == id(2)));
    Ok(())
}

#[test]
fn a_seeds_late_answer_fills_the_outbound_places_alike_for_one_seed() -> Result<(), Invalid> {
    let run = || {
        let mut core = core(|settings| settings.seeds = vec![address(1)]);
        assert_eq!(dials(core.poll(at(0))), [1]);
        connect(&mut core, 1, true, at(0))?;
        assert_eq!(core.poll(at(0)), [Effect::Send(id(1), Pex::Request.encode())]);
        core.down(id(1), at(0));
        core.receive(id(1), &list(0..100), at(0));
        let chosen = dials(core.poll(at(0)));
        assert!(chosen.len() == 10 && core.poll(at(1)).is_empty());
        Ok::<_, Invalid>(chosen)
    };
    assert_eq!(run()?, run()?);
    Ok(())
}

#[test]
fn a_better_node_takes_an_outbound_place() -> Result<(), Invalid> {
    let mut core = core(|settings| settings.max_num_outbound_peers = 1);
    connect(&mut core, 1, true, at(0))?;
    core.receive(id(1), &list([2, 3]), at(0));
    assert!(dials(core.poll(at(0))).is_empty());
    core.scores.add(id(3), EVICTION_MARGIN);
    assert_eq!(dials(core.poll(at(30))), [3]);
    connect(&mut core, 3, true, at(30))?;
    assert!(matches!(core.poll(at(30))[0], Effect::HangUp(evicted, _) if evicted == id(1)));
    Ok(())
}

#[test]
fn a_seed_answers_without_private_peers_and_hangs_up() -> Result<(), Invalid> {
    let mut core = core(|settings| {
        settings.seed_mode = true;
        settings.private_peer_ids = vec![id(2)];
    });
    for number in 1..=4 {
        connect(&mut core, number, false, at(0))?;
    }
    let mut private = DialMode::default();
    private.private = true;
    core.dial(&[address(3).to_string()], private)?;
    core.receive(id(4), &Pex::Request.encode(), at(0));
    let expected = [Effect::Send(id(4), list([1])), Effect::HangUp(id(4), "a seed has answered it")];
    assert_eq!(core.poll(at(0))[..2], expected);
    Ok(())
}

#[test]
fn breaches_of_peer_exchange_are_banned_but_an_inherited_answer_is_not() -> Result<(), Invalid> {
    let mut core = core(|_| {});
    let breaches = [vec![list([9])], vec![Bytes::new()]];
    for (number, messages) in (1..).zip(breaches) {
        connect(&mut core, number, false, at(0))?;
        for message in messages {
            assert!(!core.is_banned(id(number), at(0)));
            core.receive(id(number), &message, at(0));
        }
        assert!(core.is_banned(id(number), at(0)));
    }
    core.up(&peer(5, true), at(0));
    core.receive(id(5), &list([9]), at(0));
    assert!(!core.is_banned(id(5), at(0)) && core.book.entries.contains_key(&id(9)));
    assert!(!core.poll(at(29)).contains(&Effect::Send(id(5), Pex::Request.encode())));
    Ok(())
}

#[test]
fn requests_that_come_too_often_go_unanswered_and_earn_no_ban() -> Result<(), Invalid> {
    let mut core = core(|_| {});
    connect(&mut core, 1, false, at(0))?;
    (0..10).for_each(|_| core.receive(id(1), &Pex::Request.encode(), at(0)));
    let answers = core.poll(at(0)).into_iter().filter(|effect| *effect == Effect::Send(id(1), list([])));
    assert_eq!((answers.count(), core.is_banned(id(1), at(0))), (4, false));
    Ok(())
}

#[test]
fn the_book_bounds_hearsay_and_keeps_to_routable_addresses() {
    let mut book = Book::new(true);
    let unroutable = ["127.0.0.1:1", "10.0.0.1:1", "[fe80::1]:1", "0.0.0.0:1", "203.0.113.1:0"];
    book.hear(unroutable.map(|text| (id(1), text.parse().expect("an address"))), socket(1).ip());
    assert!(book.entries.is_empty());
    book.hear((1..2000).map(|number| (id(number), socket(number))), socket(1).ip());
    book.hear([(id(1), socket(9))], [198, 51, 100, 1].into());
    assert_eq!((book.entries.len(), book.entries[&id(1)].socket), (MAX_FROM_ONE_NETWORK, socket(1)));
}

#[test]
fn one_malformed_address_refuses_a_whole_order() {
    let mut core = core(|_| {});
    let refusal = core.dial(&[address(1).to_string(), "host:1".into()], DialMode::default());
    assert!(refusal.is_err_and(|why| why.to_string().contains("\"host:1\" is not id@host:port")));
    assert!(core.poll(at(0)).is_empty());
}

#[test]
fn an_unusable_claim_does_not_erase_a_known_address() {
    let mut core = core(|_| {});
    core.book.hear([(id(1), socket(1))], socket(2).ip());
    let info = NodeInfo { listen_addr: "tcp://10.0.0.1:1".into(), ..Default::default() };
    core.up(&Peer::new(id(1), info, socket(50_000), false, vec![]), at(0));
    assert_eq!(core.book.entries[&id(1)].socket, socket(1));
}

#[test]
fn the_address_that_a_peer_came_from_is_never_passed_on() -> Result<(), Invalid> {
    let mut core = core(|_| {});
    core.book.hear([(id(2), socket(2))], socket(2).ip());
    for (number, claim) in [(1, "tcp://0.0.0.0:1"), (2, "[::]:2"), (3, "sentry.example:3")] {
        let info = NodeInfo { listen_addr: claim.into(), ..Default::default() };
        core.up(&Peer::new(id(number), info, socket(50_000), false, vec![]), at(0));
    }
    connect(&mut core, 4, false, at(0))?;
    core.receive(id(4), &Pex::Request.encode(), at(0));
    let lookup = Effect::Resolve(NodeAddress::at(id(3), "sentry.example:3")?);
    assert_eq!(core.poll(at(0))[..2], [lookup, Effect::Send(id(4), list([]))]);

    core.note_claim(id(3), socket(3));
    core.receive(id(4), &Pex::Request.encode(), at(10));
    assert_eq!(core.poll(at(10))[0], Effect::Send(id(4), list([3])));
    Ok(())
}

#[test]
fn a_relayed_peer_is_dialled_at_its_own_address_and_its_relay_stays_out_of_the_book() {
    let mut core = core(|settings| settings.persistent_peers = vec![address(1)]);
    for relayed in [peer(1, false), peer(2, true)] {
        relayed.mark_relayed();
        core.admit(&relayed, at(0)).unwrap();
        core.up(&relayed, at(0));
    }
    assert!(dials(core.poll(at(0))) == [1] && core.book.entries.is_empty());
    core.dialled(id(1), Err(DialError::Unreachable(String::new())), at(0));
    assert_eq!([dials(core.poll(at(0))), dials(core.poll(at(1)))], [vec![], vec![1]]);
}
