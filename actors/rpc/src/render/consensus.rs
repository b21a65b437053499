//! Snapshots of consensus, with the vote and bit-array strings that monitoring tools parse.

use troupe_messages::chain::{BlockId, Proposal, Round, Timestamp, Vote, VoteKind};
use troupe_messages::consensus::{ConsensusView, PeerView, Step, VotesView};

use super::chain;
use troupe_messages::json::Json;

/// The result of `consensus_state`.
pub(crate) fn summary<'j>(out: &'j mut Json, view: &ConsensusView) -> &'j mut Json {
    let hash = |id: Option<BlockId>| id.map(|id| id.hash.to_vec()).unwrap_or_default();
    out.open().key("round_state").open();
    out.key("height/round/step").string(&format!("{}/{}/{}", view.height, view.round, view.step as u8));
    out.key("start_time").with(view.start_time, chain::time);
    out.key("proposal_block_hash").hex(hash(view.proposal_block));
    out.key("locked_block_hash").hex(hash(view.locked.map(|(_, id)| id)));
    out.key("valid_block_hash").hex(hash(view.valid.map(|(_, id)| id)));
    out.key("height_vote_set").list(&view.rounds, round_votes);
    let proposer = view.validators.as_ref().and_then(|set| set.find(set.proposer().address));
    out.key("proposer").maybe(proposer, |out, (index, proposer)| {
        out.open().key("address").hex(proposer.address).key("index").number(index).close()
    });
    out.close().close()
}

/// The result of `dump_consensus_state`.
pub(crate) fn dump<'j>(out: &'j mut Json, view: &ConsensusView) -> &'j mut Json {
    let [validators, last_validators] =
        [&view.validators, &view.last_validators].map(|set| set.as_ref().map(|set| set.to_proto()));
    out.open().key("round_state").open();
    out.key("height").long(view.height).key("round").number(view.round).key("step").number(view.step as u8);
    out.key("start_time")
        .with(view.start_time, chain::time)
        .key("commit_time")
        .with(view.commit_time, chain::time);
    out.key("validators").maybe(validators.as_ref(), chain::validator_set);
    out.key("proposal").maybe(view.proposal.as_ref(), proposal);
    let block =
        |id: Option<BlockId>| view.blocks.iter().find(|block| Some(block.id()) == id).map(|block| &**block);
    out.key("proposal_block").maybe(block(view.proposal_block), chain::block).key("proposal_block_parts");
    match &view.proposal_parts[..] {
        [] => out.maybe(view.proposal_block, whole_parts),
        held => parts(out, held),
    };
    out.key("locked_round").with(view.locked.map(|(round, _)| round), round);
    out.key("locked_block")
        .maybe(block(view.locked.map(|(_, id)| id)), chain::block)
        .key("locked_block_parts")
        .maybe(view.locked.map(|(_, id)| id), whole_parts);
    out.key("valid_round").with(view.valid.map(|(round, _)| round), round);
    out.key("valid_block")
        .maybe(block(view.valid.map(|(_, id)| id)), chain::block)
        .key("valid_block_parts")
        .maybe(view.valid.map(|(_, id)| id), whole_parts);
    out.key("votes").list(&view.rounds, round_votes).key("commit_round").with(view.commit_round, round);
    out.key("last_commit").maybe(view.last_commit.as_ref(), |out, last| {
        out.open().key("votes").with(last, votes).key("votes_bit_array").with(last, tally);
        out.key("peer_maj_23s").open().close().close()
    });
    out.key("last_validators").with(&last_validators.unwrap_or_default(), chain::validator_set);
    out.key("triggered_timeout_precommit").boolean(view.step == Step::PrecommitWait).close();
    out.key("peers").list(&view.peers, |out, (peer, state)| {
        out.open().key("node_address").string(&format!("{}@{}", peer.id(), peer.remote()));
        let voters =
            view.validators.as_ref().filter(|_| state.height == view.height).map_or(0, |set| set.len());
        peer_state(out.key("peer_state"), state, voters).close()
    });
    out.close()
}

fn round(out: &mut Json, round: Option<Round>) -> &mut Json {
    out.number(round.map_or(-1, i64::from))
}

fn proposal<'j>(out: &'j mut Json, proposal: &Proposal) -> &'j mut Json {
    out.open().key("Type").number(32).key("height").long(proposal.height).key("round").number(proposal.round);
    out.key("pol_round")
        .with(proposal.pol_round, round)
        .key("block_id")
        .with(Some(proposal.block_id), chain::block_id);
    out.key("timestamp")
        .with(proposal.timestamp, chain::time)
        .key("signature")
        .bytes(&proposal.signature)
        .close()
}

fn whole_parts(out: &mut Json, id: BlockId) -> &mut Json {
    parts(out, &vec![true; id.parts.total as usize])
}

fn parts<'j>(out: &'j mut Json, held: &[bool]) -> &'j mut Json {
    let count = held.iter().filter(|is_held| **is_held).count();
    out.open().key("count/total").string(&format!("{count}/{}", held.len()));
    out.key("parts_bit_array").with(held, bits).close()
}

fn round_votes<'j>(out: &'j mut Json, (prevotes, precommits): &(VotesView, VotesView)) -> &'j mut Json {
    out.open().key("round").number(prevotes.round);
    out.key("prevotes").with(prevotes, votes).key("prevotes_bit_array").with(prevotes, tally);
    out.key("precommits").with(precommits, votes).key("precommits_bit_array").with(precommits, tally).close()
}

fn votes<'j>(out: &'j mut Json, view: &VotesView) -> &'j mut Json {
    out.list(&view.votes, |out, vote| out.string(&vote.as_deref().map_or("nil-Vote".into(), vote_line)))
}

fn vote_line(vote: &Vote) -> String {
    let short = |bytes: &[u8]| format!("{:0<12}", hex::encode_upper(&bytes[..bytes.len().min(6)]));
    let kind = match vote.kind {
        VoteKind::Prevote => "SIGNED_MSG_TYPE_PREVOTE(Prevote)",
        VoteKind::Precommit => "SIGNED_MSG_TYPE_PRECOMMIT(Precommit)",
    };
    let Vote { validator_index: index, height, round, timestamp, .. } = vote;
    let (voter, signature) = (short(&vote.validator_address.0), short(&vote.signature));
    let block = short(vote.block_id.as_ref().map_or(&[], |id| &id.hash.0));
    let extension = short(vote.extension.as_ref().map_or(&[], |extension| &extension.data));
    format!(
        "Vote{{{index}:{voter} {height}/{round:02}/{kind} {block} {signature} {extension} @ {timestamp}}}"
    )
}

fn marks(bits: impl Iterator<Item = bool>) -> String {
    bits.map(|bit| if bit { 'x' } else { '_' }).collect()
}

fn tally<'j>(out: &'j mut Json, view: &VotesView) -> &'j mut Json {
    let (size, marks) = (view.votes.len(), marks(view.votes.iter().map(Option::is_some)));
    let share = view.power as f64 / view.total_power.max(1) as f64;
    out.string(&format!("BA{{{size}:{marks}}} {}/{} = {share:.2}", view.power, view.total_power))
}

fn bits<'j>(out: &'j mut Json, bits: &[bool]) -> &'j mut Json {
    if bits.is_empty() { out.null() } else { out.string(&marks(bits.iter().copied())) }
}

/// For a peer at this node's height, CometBFT shows a blank for each of the `voters` in place of null.
fn peer_state<'j>(out: &'j mut Json, peer: &PeerView, voters: usize) -> &'j mut Json {
    let blank = &vec![false; voters][..];
    let (pol_round, pol) = peer.proposal_pol.clone().unzip();
    let (catchup_round, catchup) = peer.catchup_commit.clone().unzip();
    let [pol, catchup] = [pol, catchup].map(Option::unwrap_or_default);
    let [prevotes, precommits, pol, catchup] = [&peer.prevotes, &peer.precommits, &pol, &catchup]
        .map(|known| if known.is_empty() { blank } else { known });
    let header = peer.parts.as_ref().map(|(header, _)| header.to_proto());
    out.open().key("round_state").open();
    out.key("height").long(peer.height).key("round").number(peer.round).key("step").number(peer.step as u8);
    out.key("start_time")
        .with(peer.start_time.unwrap_or(Timestamp::ZERO), chain::time)
        .key("proposal")
        .boolean(peer.has_proposal);
    out.key("proposal_block_part_set_header").with(header.as_ref(), chain::parts);
    out.key("proposal_block_parts").maybe(peer.parts.as_ref().map(|(_, held)| &held[..]), bits);
    out.key("proposal_pol_round").with(pol_round, round).key("proposal_pol").with(pol, bits);
    out.key("prevotes").with(prevotes, bits).key("precommits").with(precommits, bits);
    out.key("last_commit_round").with(peer.last_commit_round, round);
    out.key("last_commit").with(&peer.last_commit[..], bits);
    out.key("catchup_commit_round")
        .with(catchup_round, round)
        .key("catchup_commit")
        .with(catchup, bits)
        .close();
    out.key("stats")
        .open()
        .key("votes")
        .long(peer.new_votes)
        .key("block_parts")
        .long(peer.new_parts)
        .close()
        .close()
}
