//! Legal messages, sent far more often than any honest peer needs to.

use prost::Message;
use troupe_messages::chain::{DuplicateVote, Evidence, Tx, VoteKind};
use troupe_proto::comet::blocksync::{self, BlockRequest, StatusRequest};
use troupe_proto::comet::consensus as pb;

use crate::arena::{Arena, TRAITOR, some_block_id};
use crate::peer::*;

const FLOOD: &str = "far more than an honest peer needs";

fn gossip(sum: Gossip) -> Vec<u8> {
    pb::Message { sum: Some(sum) }.encode_to_vec()
}

fn sync(sum: BlockSync) -> Vec<u8> {
    blocksync::Message { sum: Some(sum) }.encode_to_vec()
}

fn has_vote(height: i64) -> Vec<u8> {
    gossip(Gossip::HasVote(pb::HasVote { height, round: 0, r#type: VoteKind::Prevote as i32, index: 1 }))
}

#[test]
fn a_flood_on_any_channel_ends_in_a_drop_while_blocks_go_on() {
    let mut arena = Arena::new();
    let chain = arena.chain.clone();
    let votes = [None, Some(some_block_id())].map(|choice| chain.vote(TRAITOR, VoteKind::Prevote, 0, choice));
    let (height, block) = (arena.height() as i64, chain.block(vec![Tx::new(vec![1; 50_000])], Vec::new()));
    let offence =
        DuplicateVote::new(votes[0].clone(), votes[1].clone(), &chain.state.validators, block.header().time);
    let floods = [
        (STATE, has_vote(height)),
        (
            STATE,
            gossip(Gossip::VoteSetMaj23(pb::VoteSetMaj23 { height, round: 0, r#type: 1, block_id: None })),
        ),
        (VOTES, gossip(Gossip::Vote(pb::Vote { vote: Some(votes[0].to_proto()) }))),
        (
            DATA,
            gossip(Gossip::BlockPart(pb::BlockPart {
                height,
                round: 0,
                part: block.part(0).map(|it| it.to_proto()),
            })),
        ),
        (MEMPOOL, nest(&[1, 1], b"again=again")),
        (EVIDENCE, Evidence::encode_list(&[Evidence::DuplicateVote(offence.expect("a conflict").into())])),
        (BLOCKS, sync(BlockSync::BlockRequest(BlockRequest { height: 1 }))),
        (BLOCKS, sync(BlockSync::StatusRequest(StatusRequest {}))),
        (SNAPSHOTS, nest(&[1], &[])),
        (PEX, nest(&[1], &[])),
    ];
    let flooders: Vec<_> = floods
        .into_iter()
        .map(|(channel, message)| {
            let mut peer = arena.peer();
            std::thread::spawn(move || {
                peer.flood(channel, &message);
                peer
            })
        })
        .collect();
    arena.advance();
    for flooder in flooders {
        arena.assert_dropped(flooder.join().expect("a flood that ends"), FLOOD);
    }
    arena.node.rpc.commit_tx(b"after=floods");
}

/// As much as a peer among 150 validators says in 100 heights.
#[test]
fn a_burst_after_a_pause_is_read_to_its_end() {
    let arena = Arena::new();
    let (mut peer, height) = (arena.peer(), arena.height() as i64);
    peer.send_many(STATE, &has_vote(height), 30_000).expect("an open connection");
    assert!(!crate::gossip::holds_prevote(&mut peer, height, 0));
    assert!(!arena.node.process.log().contains("dropping peer"));
    arena.finish();
}

#[test]
fn a_block_of_half_a_million_empty_transactions_gets_no_vote() {
    let mut arena = Arena::new();
    arena.advance_to_the_traitors_turn();
    let block = arena.chain.block(vec![Tx::new(""); 500_001], Vec::new());
    assert!(!arena.propose(block.header(), block.encoded()));
    arena.node.process.wait_for_log("over 500000 transactions, of under 32 bytes on average");
    arena.finish();
}
