//! Lies about heights, blocks and snapshots.

use prost::Message;
use serde_json::json;
use troupe_messages::chain::{Block, Commit};
use troupe_messages::json::read;
use troupe_messages::testing::TestChain;
use troupe_proto::comet::blocksync::{NoBlockResponse, StatusResponse};
use troupe_proto::comet::statesync::SnapshotsResponse;

use crate::arena::{Arena, TRAITOR};
use crate::peer::{BlockSync, SNAPSHOTS, nest};

/// No signature covers the address, so every one in this block's last commit is still good.
fn with_stolen_slot(chain: &TestChain) -> Block {
    let mut commit: Commit = chain.commit.as_deref().cloned().expect("a commit");
    commit.signatures[0].as_mut().expect("a vote").validator_address =
        chain.keys[TRAITOR].public_key().address();
    Block::new(chain.block(Vec::new(), Vec::new()).header().clone(), Vec::new(), Vec::new(), Some(commit))
}

#[test]
fn a_commit_signature_with_another_validators_address() {
    let mut arena = Arena::new();
    arena.advance_to_the_traitors_turn();
    let block = with_stolen_slot(&arena.chain);
    assert!(!arena.propose(block.header(), block.encoded()));
    arena.finish();
}

/// A chain of an old release can have committed such a block.
#[test]
fn a_commit_with_a_wrong_address_still_proves_the_block_before() {
    let mut arena = Arena::new();
    let (mut fork, mut peer) = (arena.chain.clone(), arena.peer());
    let (first, commit) = fork.grow();
    peer.claim(1000, first.height() + 1);
    peer.supply(&first);
    peer.supply(&with_stolen_slot(&fork));
    arena.node.wait_for_height(first.height());
    let stored = arena.node.rpc.at_height("commit", first.height())["signed_header"]["commit"].take();
    assert_eq!(Commit::from_proto(read::commit(&stored).unwrap()).unwrap(), *commit);
    assert!(!arena.node.process.log().contains("dropping peer"));
}

#[test]
fn a_falling_or_unreachable_claimed_height() {
    let mut arena = Arena::new();
    let status = |base, height| BlockSync::StatusResponse(StatusResponse { height, base });
    arena.assert_drops_without_ban("its base 9 is above its height 8", |peer| peer.sync(status(9, 8)));
    arena.assert_drops("out of range", |peer| peer.sync(status(-2, -1)));
    arena.assert_drops("below the chain's first", |peer| peer.step(0, 0));
    for (claimed, then) in [(i64::MAX, i64::MAX), (1000, 1)] {
        let (mut peer, wanted) = (arena.peer(), arena.height());
        peer.step(claimed, i32::MAX);
        peer.claim(claimed, wanted);
        peer.step(then.max(2), 0);
        peer.sync(status(1, then));
        // The node votes while the claim stands, and holds the peer to what it said first.
        arena.advance();
        assert_eq!(arena.node.rpc.call("status", json!({}))["sync_info"]["catching_up"], false);
        peer.sync(BlockSync::NoBlockResponse(NoBlockResponse { height: wanted as i64 }));
        arena.assert_dropped(peer, &format!("it lacks block {wanted}, which it claimed"));
    }
    arena.finish();
}

#[test]
fn a_snapshot_with_an_absurd_chunk_count() {
    let arena = Arena::new();
    for chunks in [0, 100_001, u32::MAX] {
        let offer =
            SnapshotsResponse { height: 9, format: 1, chunks, hash: vec![1; 32], metadata: Vec::new() };
        arena.assert_drops_without_ban(&format!("a snapshot has {chunks} chunks"), |peer| {
            peer.send(SNAPSHOTS, &nest(&[2], &offer.encode_to_vec()));
        });
    }
    arena.finish();
}
