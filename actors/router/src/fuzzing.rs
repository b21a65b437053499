//! The entry points of this crate's parsers, for fuzzers.

use tokio::io::AsyncReadExt;
use troupe_messages::peer::{Channel, NodeInfo, PeerId};
use troupe_proto::comet::p2p::DefaultNodeInfoOther;
use troupe_proto::fuzzing::{Parser, block_on};
use troupe_proto::packet::Packet;
use troupe_proto::prost::Message;

use crate::handshake::validate;
use crate::inbox::Inbox;
use crate::relay::Opening;
use crate::transport::Link;

const ID: PeerId = PeerId([1; 20]);

/// What a node says of itself.
pub const NODE_INFO: Parser = Parser {
    name: "node info",
    seeds: |_| {
        let info = |listen_addr: &str| NodeInfo {
            default_node_id: ID.to_string(),
            listen_addr: listen_addr.into(),
            network: "test".into(),
            version: "0.38.27".into(),
            channels: vec![0x00, 0x20],
            moniker: "name".into(),
            other: Some(DefaultNodeInfoOther { tx_index: "on".into(), rpc_address: "unix://rpc".into() }),
            ..NodeInfo::default()
        };
        ["tcp://127.0.0.1:26656", "[::1]:1", "localhost:2"].map(|at| info(at).encode_to_vec()).into()
    },
    run: |input, _| NodeInfo::decode(input).is_ok_and(|info| validate(&info, ID).is_ok()),
};

/// Packets, joined into messages.
pub const PIECES: Parser = Parser {
    name: "pieces",
    seeds: troupe_proto::fuzzing::PACKETS.seeds,
    run: |mut input, _| {
        let channels = [Channel::new(0, 1, 16), Channel::new(0x22, 1, 300)];
        let mut inbox = Inbox::new(channels.into_iter().enumerate());
        while let Ok(Some((packet, length))) = Packet::decode(input, 1024) {
            input = &input[length..];
            let Packet::Piece { channel, is_last, data } = packet else { continue };
            match inbox.add(channel, data, is_last) {
                Ok(Some((route, message))) => assert!(message.len() <= channels[route].max_message_bytes),
                Ok(None) => {}
                Err(_) => return false,
            }
        }
        input.is_empty()
    },
};

/// The first bytes on a link to a relay.
pub const RELAY_OPENINGS: Parser = Parser {
    name: "relay openings",
    seeds: |_| vec![[&[0xc0][..], &[1; 20]].concat(), [&[0xc1][..], &[2; 20]].concat()],
    run: |input, _| {
        let link =
            Link::new(std::io::Cursor::new(input.to_vec()), tokio::io::sink(), ([127, 0, 0, 1], 1).into());
        block_on(async {
            let Ok((opening, mut link)) = Opening::read_from(link).await else { return false };
            let mut rest = Vec::new();
            link.source.read_to_end(&mut rest).await.expect("bytes in memory");
            assert_eq!(rest, input[if opening.is_some() { 21 } else { 0 }..]);
            opening.is_some()
        })
    },
};
