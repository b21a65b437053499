//! Messages that would be far larger decoded than they are on the wire.

use prost::Message;
use serde_json::Value;
use troupe_harness::Connection;
use troupe_messages::chain::{Hash, Tx, merkle};

use crate::arena::Arena;
use crate::peer::*;

/// About `bytes` of empty entries at the end of `path`.
fn blanks(path: &[u32], bytes: usize) -> Vec<u8> {
    let (last, outer) = path.split_last().expect("a field");
    nest(outer, &nest(&[*last], &[]).repeat(bytes / 2))
}

#[test]
fn on_every_channel() {
    const FULL: usize = 1_000_000;
    let arena = Arena::new();
    let words = |path: &[u32]| nest(path, &vec![0; FULL]);
    for (channel, message, reason) in [
        (PEX, blanks(&[2, 1], 63_000), "malformed address"),
        (STATE, words(&[2, 4, 2]), "a proof or bit array has"),
        (DATA, words(&[4, 3, 2]), "a proof or bit array has"),
        (DATA, blanks(&[5, 3, 3, 4], FULL), "a proof or bit array has"),
        (VOTES, blanks(&[5, 3, 3, 4], FULL), "a proof or bit array has"),
        (VOTE_BITS, words(&[9, 5, 2]), "a proof or bit array has"),
        (MEMPOOL, blanks(&[1, 1], FULL), "an empty transaction"),
        (EVIDENCE, blanks(&[1], FULL), "the kind of evidence is missing"),
        (EVIDENCE, blanks(&[1, 2, 1, 1, 2, 4], FULL), "cannot hold 500000 signatures and validators"),
        (EVIDENCE, blanks(&[1, 2, 1, 2, 1], FULL), "cannot hold 500000 signatures and validators"),
        (EVIDENCE, blanks(&[1, 2, 3], FULL), "cannot hold 500000 signatures and validators"),
        // These have no lists, and a light block is decoded only if it was asked for.
        (SNAPSHOTS, blanks(&[2, 5], FULL), "a snapshot's height is 0"),
        (CHUNKS, blanks(&[4, 4], FULL), "a chunk's height is 0"),
        (LIGHT, [nest(&[102, 2], &blanks(&[2, 1], FULL)), nest(&[1], &[])].concat(), "wrong channel"),
    ] {
        arena.assert_drops(reason, |peer| peer.send(channel, &message));
    }
    let block = arena.chain.block(Vec::new(), Vec::new());
    let long_commit = nest(&[1], &[block.encoded(), &blanks(&[4, 4], FULL)[..]].concat());
    let long_extended_commit = [nest(&[1], block.encoded()), blanks(&[2, 4], FULL)].concat();
    for response in [long_commit, long_extended_commit] {
        arena.assert_drops("over 10000 signatures", |peer| {
            peer.claim(1000, block.height());
            peer.send(BLOCKS, &nest(&[3], &response));
        });
    }
    arena.finish();
}

#[test]
fn by_rpc() {
    let arena = Arena::new();
    let list = |item: &str| format!("[{}]", vec![item; 900_000 / (item.len() + 1)].join(","));
    let call = |method, params| format!(r#"{{"id":1,"method":"{method}","params":{params}}}"#);
    let attack = |accused| {
        let value = format!(r#"{{"ByzantineValidators":{accused}}}"#);
        call(
            "broadcast_evidence",
            format!(r#"[{{"type":"tendermint/LightClientAttackEvidence","value":{value}}}]"#),
        )
    };
    for (body, reason) in [
        (attack(list(r#"{"":0}"#)), "far more values"),
        (attack(list("[[0]]")), "far more values"),
        (attack("[".repeat(100) + &"]".repeat(100)), "nest deeper"),
        (call("block", list("0")), "expected 1 parameters"),
        (list(r#"{"id":1}"#), "exceeds maximum"),
    ] {
        let mut client = Connection::open(arena.node.rpc.port()).unwrap();
        let answer: Value = serde_json::from_slice(client.post(body.as_bytes()).unwrap().1).unwrap();
        assert!(answer["error"]["data"].as_str().is_some_and(|data| data.contains(reason)), "{answer}");
    }
    arena.finish();
}

#[test]
fn in_a_proposed_block() {
    let mut arena = Arena::new();
    for list in [[3, 1], [4, 4]] {
        arena.advance_to_the_traitors_turn();
        let block = arena.chain.block(Vec::new(), Vec::new());
        assert!(!arena.propose(block.header(), &[block.encoded(), &blanks(&list, 1 << 20)[..]].concat()));
    }

    // Its form is sound, so all of it is hashed before its app hash is found wrong.
    const DOUBLINGS: usize = 18;
    arena.advance_to_the_traitors_turn();
    let empty = arena.chain.block(Vec::new(), Vec::new());
    let mut header = empty.header().clone();
    let doubled = |half: Hash, _| Hash::of(&[&[1], &half.0[..], &half.0].concat());
    header.data_hash = (0..DOUBLINGS).fold(merkle::leaf_hash(&Hash::of(&[]).0), doubled);
    header.app_hash = "wrong".into();
    let (new_header, txs) = (nest(&[1], &header.to_proto().encode_to_vec()), blanks(&[2, 1], 2 << DOUBLINGS));
    assert!(!arena.propose(&header, &[empty.encoded(), &new_header[..], &txs].concat()));
    arena.node.process.wait_for_log("app hash");

    arena.advance_to_the_traitors_turn();
    let block = arena.chain.block(Vec::new(), Vec::new());
    assert!(!arena.propose(block.header(), &[block.encoded(), &[0x22, 0][..]].concat()));
    arena.node.process.wait_for_log("not encoded as an honest node would");

    // CometBFT accepts empty transactions in a block.
    arena.advance_to_the_traitors_turn();
    let block = arena.chain.block(vec![Tx::new(""); 10_000], Vec::new());
    assert!(arena.propose(block.header(), block.encoded()));
    assert_eq!(arena.node.rpc.block_txs(block.height()), vec![Vec::<u8>::new(); 10_000]);
    arena.finish();
}
