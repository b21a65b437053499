//! The entry point of this crate's parser, for fuzzers.

use std::net::SocketAddr;
use std::time::Duration;

use troupe_messages::chain::{KeyKind, PrivateKey};
use troupe_messages::peer::{NodeInfo, Peer, PeerId};
use troupe_messages::router::NodeAddress;
use troupe_proto::fuzzing::Parser;

use crate::record::{Record, Ways};
use crate::wire::Message;
use crate::{Core, Settings};

const NOW: Duration = Duration::from_secs(1_000_000);

fn key(seed: u8) -> PrivateKey {
    PrivateKey::from_secret(KeyKind::Ed25519, [seed; 32]).expect("any 32 bytes are an Ed25519 key")
}

/// Discovery's messages, each given to a core with two peers. The core only decides, and dials nobody.
pub const MESSAGES: Parser = Parser {
    name: "discovery messages",
    seeds: |_| {
        let (id, socket) = (PeerId::from(&key(1).public_key()), SocketAddr::from(([127, 0, 0, 1], 1)));
        let ways = Ways { address: Some(NodeAddress::new(id, socket)), relays: vec![socket] };
        let messages = [
            Message::Hello { is_answer: false, observed: Some(socket.ip()), is_relay: true },
            Message::Store {
                record: Record::sign(&key(1), "", NOW.as_millis() as u64, ways).into(),
                budget: 9,
            },
            Message::Find { id, newer_than: 1, budget: 9 },
            Message::Probe { port: 1 },
            Message::Probed { port: 1, is_reached: true },
            Message::Reserve,
            Message::Reserved(true),
            Message::Incoming([1; 20]),
        ];
        messages.map(|message| message.encode().into()).into()
    },
    run: |input, _| {
        let Ok(Some(message)) = Message::decode(input) else { return false };
        assert_eq!(Message::decode(&message.encode()), Ok(Some(message)));
        let wanted = vec![PeerId::from(&key(1).public_key())];
        let settings = Settings { publish_address: true, is_relay: true, wanted, ..Settings::default() };
        let (mut core, ids) = (Core::new(settings, key(0), 0), [2, 3].map(|byte| PeerId([byte; 20])));
        for id in ids {
            core.up(&Peer::new(id, NodeInfo::default(), ([127, 0, 0, 1], 1).into(), true, Vec::new()), NOW);
            let hello = Message::Hello { is_answer: true, observed: None, is_relay: false };
            core.receive(id, &hello.encode(), NOW).expect("a greeting");
        }
        let is_valid = core.receive(ids[0], input, NOW).is_ok();
        core.tend(NOW);
        is_valid
    },
};
