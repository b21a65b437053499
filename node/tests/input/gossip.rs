//! Lies on the channels of consensus.

use troupe_harness::Home;
use troupe_messages::chain::{BlockId, Extension, Hash, PartSetHeader, Tx, VoteKind};
use troupe_messages::testing::TestChain;
use troupe_proto::comet::consensus as pb;
use troupe_proto::comet::libs::bits::BitArray;

use crate::arena::{Arena, TRAITOR, some_block_id};
use crate::peer::{BLOCKS, DATA, Gossip, MEMPOOL, MockPeer, STATE, VOTE_BITS, nest};

const PREVOTE: i32 = VoteKind::Prevote as i32;

/// Asks whether the node holds the traitor's nil prevote. The answer shows that all before it was read.
pub fn holds_prevote(peer: &mut MockPeer, height: i64, round: i32) -> bool {
    peer.gossip(
        STATE,
        Gossip::VoteSetMaj23(pb::VoteSetMaj23 { height, round, r#type: PREVOTE, block_id: None }),
    );
    peer.wait_for(VOTE_BITS, |message: pb::Message| match message.sum {
        Some(Gossip::VoteSetBits(bits)) if bits.round == round => Some(bits.votes?.elems[0] >> TRAITOR == 1),
        _ => None,
    })
}

/// For what an honest node of some release passes on.
fn assert_ignores(arena: &Arena, act: impl FnOnce(&mut MockPeer)) {
    let mut peer = arena.peer();
    act(&mut peer);
    for round in 0..3 {
        assert!(!holds_prevote(&mut peer, arena.height() as i64, round));
    }
    assert!(!arena.node.process.log().contains("dropping peer"));
}

#[test]
fn a_proposal_out_of_turn_and_an_empty_transaction() {
    let mut arena = Arena::new();
    while arena.chain.state.validators.proposer().pub_key == arena.chain.keys[TRAITOR].public_key() {
        arena.advance();
    }
    assert_ignores(&arena, |peer| {
        peer.send(MEMPOOL, &nest(&[1, 1], &[]));
        peer.gossip(DATA, arena.proposal(some_block_id()));
    });
    assert!(arena.consensus()["round_state"]["proposal"].is_null());
    arena.advance();
    assert!(!arena.node.process.log().contains("dropping peer"));
}

#[test]
fn a_stored_precommit_that_an_old_release_never_verified() {
    let arena = Arena::new();
    let mut vote = arena.chain.vote(TRAITOR, VoteKind::Precommit, 0, Some(some_block_id()));
    vote.signature = vec![1; 64].into();
    arena.assert_drops_without_ban("has a wrong signature", |peer| peer.vote(&vote));
    arena.finish();
}

#[test]
fn a_validator_index_out_of_range() {
    let arena = Arena::new();
    let (height, mut vote) = (arena.height() as i64, arena.chain.vote(TRAITOR, VoteKind::Prevote, 0, None));
    for (index, reason) in
        [(2, "vote's index"), (i32::MAX as u32, "vote's index"), (u32::MAX, "out of range")]
    {
        vote.validator_index = index;
        arena.assert_drops(reason, |peer| peer.vote(&vote));
    }
    let has_vote = |index| Gossip::HasVote(pb::HasVote { height, round: 0, r#type: PREVOTE, index });
    arena.assert_drops("out of range", |peer| peer.gossip(STATE, has_vote(-1)));
    // As in CometBFT, a hint about a validator that does not exist is only ignored.
    let mut peer = arena.peer();
    peer.step(height, 0);
    peer.gossip(STATE, has_vote(i32::MAX));
    assert!(!holds_prevote(&mut peer, height, 0));
    arena.finish();
}

#[test]
fn a_bit_array_whose_length_disagrees_with_its_words() {
    let arena = Arena::new();
    let height = arena.height() as i64;
    for (bits, words, reason) in [
        (1000, 1, "1000 bits in 1 words"),
        (1, 3, "1 bits in 3 words"),
        (-1, 0, "out of range"),
        (1 << 31, 0, "above"),
    ] {
        let array = || Some(BitArray { bits, elems: vec![u64::MAX; words] });
        let header = Some(PartSetHeader::new(bits as u32, Hash([1; 32])).to_proto());
        let parts = pb::NewValidBlock {
            height,
            block_part_set_header: header,
            block_parts: array(),
            ..Default::default()
        };
        let pol = pb::ProposalPol { height, proposal_pol_round: 0, proposal_pol: array() };
        let votes = pb::VoteSetBits { height, r#type: PREVOTE, votes: array(), ..Default::default() };
        arena.assert_drops(reason, |peer| peer.gossip(STATE, Gossip::NewValidBlock(parts)));
        arena.assert_drops(reason, |peer| peer.gossip(DATA, Gossip::ProposalPol(pol)));
        arena.assert_drops(reason, |peer| peer.gossip(VOTE_BITS, Gossip::VoteSetBits(votes)));
    }
    arena.finish();
}

#[test]
fn a_part_index_unlike_its_proofs() {
    let mut arena = Arena::new();
    arena.advance_to_the_traitors_turn();
    let block = arena.chain.block(vec![Tx::new(vec![1; 200_000])], Vec::new());
    for index in [1, u32::MAX] {
        let mut part = block.part(0).unwrap().to_proto();
        part.index = index;
        assert_ignores(&arena, |peer| {
            peer.gossip(DATA, arena.proposal(block.id()));
            let height = block.height() as i64;
            peer.gossip(DATA, Gossip::BlockPart(pb::BlockPart { height, round: 0, part: Some(part) }));
        });
    }
    assert!(arena.propose(block.header(), block.encoded()), "the true parts still make the block");
    arena.finish();
}

#[test]
fn an_oversized_proposal() {
    let mut arena = Arena::with(|home| {
        home.edit_genesis(|genesis| {
            genesis["consensus_params"]["block"]["max_bytes"] = "100000".into();
            genesis["consensus_params"]["evidence"]["max_bytes"] = "1000".into();
        });
    });
    arena.advance_to_the_traitors_turn();
    for parts in [3, u32::MAX] {
        let id = BlockId::new(Hash([1; 32]), PartSetHeader::new(parts, Hash([2; 32])));
        assert_ignores(&arena, |peer| peer.gossip(DATA, arena.proposal(id)));
    }
    // It has no more parts than the limit allows, and yet more bytes.
    let block = arena.chain.block(vec![Tx::new(vec![1; 120_000])], Vec::new());
    assert!(!arena.propose(block.header(), block.encoded()));
    arena.finish();
}

#[test]
fn extensions_missing_or_unexpected() {
    let enable = |home: &Home| {
        home.edit_genesis(|genesis| {
            genesis["consensus_params"]["abci"]["vote_extensions_enable_height"] = "1".into()
        });
    };
    for (arena, reason) in
        [(Arena::with(enable), "lacks its extension"), (Arena::new(), "has an unexpected extension")]
    {
        let (chain, extension) = (&arena.chain, Extension::unsigned("more".into()));
        let sign = |vote| TestChain::sign(&chain.keys[TRAITOR], &chain.state.chain_id, vote);
        let mut precommit = chain.vote(TRAITOR, VoteKind::Precommit, 0, Some(some_block_id()));
        let is_enabled = precommit.extension.is_some();
        precommit.extension = (!is_enabled).then(|| extension.clone());
        arena.assert_drops(reason, |peer| peer.vote(&sign(precommit)));
        for kind in [VoteKind::Prevote, VoteKind::Precommit] {
            let mut for_nil = chain.vote(TRAITOR, kind, 0, None);
            for_nil.extension = Some(extension.clone());
            arena.assert_drops("extension", |peer| peer.vote(&sign(for_nil)));
        }

        let block = chain.block(Vec::new(), Vec::new());
        let extended = chain.clone().commit(&block, &TestChain::results(&block)).to_extended_proto();
        let mut response = nest(&[1], block.encoded());
        if !is_enabled {
            response.extend(nest(&[2], &prost::Message::encode_to_vec(&extended)));
        }
        arena.assert_drops("an extended commit exactly when extensions are on", |peer| {
            peer.claim(1000, block.height());
            peer.send(BLOCKS, &nest(&[3], &response));
        });
        arena.finish();
    }
}

#[test]
fn floods_of_future_rounds_and_heights() {
    let mut arena = Arena::new();
    let (mut peer, height) = (arena.peer(), arena.height() as i64);
    let (key, chain_id) = (&arena.chain.keys[TRAITOR], &arena.chain.state.chain_id);
    for ahead in (2..2000).chain([i32::MAX]) {
        // One peer alone would be dropped for sending so much.
        if ahead % 100 == 0 {
            assert!(holds_prevote(&mut peer, height, 2));
            peer = arena.peer();
        }
        let mut vote = arena.chain.vote(TRAITOR, VoteKind::Prevote, ahead as u32, None);
        peer.vote(&vote);
        vote.height += ahead as u64;
        vote.round = 0;
        peer.vote(&TestChain::sign(key, chain_id, vote));
        for (height, round) in [(height, ahead), (height + i64::from(ahead), 0)] {
            peer.step(height, round);
            peer.gossip(STATE, Gossip::HasVote(pb::HasVote { height, round, r#type: PREVOTE, index: 1 }));
            let votes = Some(BitArray { bits: 10_000, elems: vec![1; 157] });
            let bits = pb::VoteSetBits { height, round, r#type: PREVOTE, votes, block_id: None };
            peer.gossip(VOTE_BITS, Gossip::VoteSetBits(bits));
        }
    }
    let held = [2, 3, 4, 1999, i32::MAX].map(|round| holds_prevote(&mut peer, height, round));
    assert_eq!(held, [true, true, false, false, false]);
    assert_eq!(arena.consensus()["round_state"]["round"], 0);
    arena.advance();
    assert!(!holds_prevote(&mut peer, height + 1, 2));
    arena.advance();
    assert!(!holds_prevote(&mut peer, height + 2, 0), "a vote for a later height is not kept");
    arena.finish();
}
