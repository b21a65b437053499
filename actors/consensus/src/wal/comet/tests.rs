use std::sync::Arc;

use tempfile::TempDir;
use troupe_messages::chain::{Block, BlockId, Proposal, Round, Timestamp, Tx};
use troupe_messages::consensus::Step;
use troupe_messages::signer::LastSigned;
use troupe_messages::testing::TestChain;

use super::export::{frame, heard_from};
use super::*;
use crate::Timing;
use crate::machine::{Body, Effect, HeightStart, Input, Machine, Request};
use crate::wal::Wal;
use VoteKind::{Precommit, Prevote};

/// Four validators at height 2, of which the one at index `ME` moves.
struct Move {
    chain: TestChain,
    block: Arc<Block>,
    dir: TempDir,
}

const ME: usize = 3;

fn framed(sum: Sum) -> Vec<u8> {
    frame(sum, Timestamp::ZERO)
}

impl Move {
    fn new(extensions_from: Height) -> Self {
        let mut chain = TestChain::new(4, extensions_from);
        chain.grow();
        let block = chain.block(vec![Tx::new(vec![1; 100_000])], Vec::new());
        Self { chain, block, dir: tempfile::tempdir().unwrap() }
    }

    fn id(&self) -> Option<BlockId> {
        Some(self.block.id())
    }

    fn votes(&self, voters: &[usize], kind: VoteKind, round: Round, choice: Option<BlockId>) -> Vec<u8> {
        let vote = |voter: &usize| {
            let message = Message::Vote(Arc::new(self.chain.vote(*voter, kind, round, choice)));
            framed(heard_from(if *voter == ME { "" } else { "peer" }, &message))
        };
        voters.iter().flat_map(vote).collect()
    }

    /// The start of the height, and a proposal of the block.
    fn proposed(&self, round: Round) -> Vec<u8> {
        let set = (0..round).fold((*self.chain.state.validators).clone(), |set, _| set.rotated(1));
        let key = &self.chain.keys[set.find(set.proposer().address).unwrap().0];
        let mut proposal = Proposal::new(2, round, None, self.block.id(), Timestamp::ZERO);
        proposal.signature = key.sign(&proposal.sign_bytes("test"));
        let parts = (0..2).map(|index| Message::Part(2, round, self.block.part(index).unwrap()));
        let heard = [Message::Proposal(proposal)].into_iter().chain(parts).map(|it| heard_from("peer", &it));
        [Sum::EndHeight(pb::EndHeight { height: 1 })].into_iter().chain(heard).flat_map(framed).collect()
    }

    fn locked_in_round_0(&self) -> Vec<u8> {
        [
            self.proposed(0),
            self.votes(&[0, 1, ME], Prevote, 0, self.id()),
            self.votes(&[ME], Precommit, 0, self.id()),
        ]
        .concat()
    }

    fn write(&self, name: &str, pieces: &[&[u8]]) -> CometLog {
        std::fs::write(self.dir.path().join(name), pieces.concat()).unwrap();
        CometLog::open(&self.dir.path().join("wal")).unwrap()
    }

    fn key_at(&self, round: Round, precommitted: Option<BlockId>) -> Signer {
        Signer::File(
            self.chain.keys[ME].public_key().address(),
            Some(LastSigned::new(2, round, precommitted)),
        )
    }

    /// Imports, and starts a machine from Troupe's log as a node does. Gives what it then asks for too.
    fn import(&self, log: &CometLog, signer: Signer) -> Option<(Machine, Vec<Request>)> {
        let (state, dir) = (Arc::clone(&self.chain.state), self.dir.path().join("troupe"));
        import_log(log, &dir, (Arc::clone(&state), self.chain.commit.as_deref()), signer).unwrap()?;
        let (address, since) = (self.chain.keys[ME].public_key().address(), Timestamp::ZERO);
        let height_start =
            HeightStart { state, last: None, since, needs_proof: true, address, timing: Timing::default() };
        let history = Wal::open(&dir).unwrap().begin(&height_start).unwrap().unwrap();
        let mut machine = Machine::new(height_start);
        history.iter().for_each(|(input, time)| assert_eq!(machine.handle(input, *time), Ok(true)));
        machine.take_effects();
        machine.handle(&Input::Start(None), since).unwrap();
        let asked = |effect| if let Effect::Ask(request) = effect { Some(request) } else { None };
        let requests = machine.take_effects().into_iter().filter_map(asked).collect();
        Some((machine, requests))
    }
}

fn signs(requests: &[Request]) -> bool {
    requests
        .iter()
        .any(|it| matches!(it, Request::SignVote(_) | Request::SignProposal(_) | Request::Build(_)))
}

#[test]
fn a_lock_survives_later_rounds_rotation_half_a_record_and_a_torn_tail() {
    let it = Move::new(1);
    let torn = &it.votes(&[2], Prevote, 1, None)[..50];
    it.write("wal.999", &[torn, &it.locked_in_round_0()]);
    it.write("wal.1000", &[&it.votes(&[0, 1], Precommit, 0, None), &it.votes(&[ME], Prevote, 1, it.id())]);
    let log = it.write("wal", &[&it.votes(&[0], Prevote, 1, None), torn]);
    for signer in [it.key_at(1, None), Signer::Remote] {
        let (machine, requests) = it.import(&log, signer).unwrap();
        let lock = Some((0, it.block.id()));
        assert_eq!((machine.round(), machine.step(), machine.locked()), (1, Step::Prevote, lock));
        assert!(machine.valid() == lock && matches!(machine.body(it.block.id()), Some(Body::Whole(_))));
        assert!(machine.tally(0, Precommit).unwrap().has(ME as u32, it.id()), "its votes can be repeated");
        assert_eq!(machine.tally(1, Prevote).unwrap().power(), 20);
        assert!(machine.votes() && !signs(&requests), "{requests:?}");
    }
}

#[test]
fn a_precommit_that_was_signed_and_not_logged_is_asked_for_again() {
    let it = Move::new(0);
    let log = it.write("wal", &[&it.proposed(0), &it.votes(&[0, 1, ME], Prevote, 0, it.id())]);
    let (mut machine, requests) = it.import(&log, it.key_at(0, it.id())).unwrap();
    assert!(requests.iter().any(|request| matches!(request, Request::Judge { .. })) && !signs(&requests));
    let verdict = troupe_messages::executor::Verdict::Accepted;
    machine
        .handle(&Input::Judged { id: it.block.id(), for_prevote: None, verdict }, Timestamp::ZERO)
        .unwrap();
    let is_the_same = |effect: &Effect| matches!(effect, Effect::Ask(Request::SignVote(vote)) if (vote.kind, vote.round, vote.block_id) == (Precommit, 0, it.id()));
    assert!(machine.take_effects().iter().any(is_the_same));
}

#[test]
fn its_own_proposal_is_not_made_again() {
    // With equal powers each proposes in turn, and this validator's turn is the third of the height.
    let it = Move::new(0);
    let nil = |round| [Prevote, Precommit].map(|kind| it.votes(&[0, 1, ME], kind, round, None)).concat();
    let log = it.write("wal", &[&it.proposed(2), &nil(0), &nil(1)]);
    let (machine, requests) = it.import(&log, it.key_at(2, None)).unwrap();
    assert_eq!(machine.proposers().proposer().address, machine.height_start.address);
    assert_eq!(machine.proposal().map(|proposal| proposal.block_id), it.id());
    assert!(machine.votes() && !signs(&requests), "{requests:?}");
}

#[test]
fn it_sits_the_height_out_where_the_log_may_hide_a_lock() {
    let votes = |pieces: &dyn Fn(&Move) -> Vec<u8>, signer: &dyn Fn(&Move) -> Signer| {
        let it = Move::new(0);
        it.import(&it.write("wal", &[&pieces(&it)]), signer(&it)).map(|(machine, _)| machine.votes())
    };
    let of_a_follower = |it: &Move| [it.proposed(0), it.votes(&[0, 1, 2], Prevote, 3, None)].concat();
    assert_eq!(votes(&of_a_follower, &|it| it.key_at(3, None)), Some(false));
    assert_eq!(votes(&of_a_follower, &|it| it.key_at(3, it.id())), Some(true));
    assert_eq!(votes(&of_a_follower, &|_| Signer::Remote), None);
    assert_eq!(
        votes(&of_a_follower, &|it| Signer::File(it.chain.keys[ME].public_key().address(), None)),
        None
    );
    let damaged = |it: &Move| {
        let mut log = it.locked_in_round_0();
        *log.last_mut().unwrap() ^= 1;
        [log, it.votes(&[ME], Prevote, 1, it.id())].concat()
    };
    assert_eq!(votes(&damaged, &|it| it.key_at(1, None)), Some(false));
    assert_eq!(votes(&damaged, &|_| Signer::Remote), Some(false));
}

#[test]
fn votes_in_troupes_own_log_are_kept_and_forged_ones_are_not_taken() {
    let it = Move::new(0);
    it.import(&it.write("wal", &[&it.locked_in_round_0()]), Signer::Remote).unwrap();
    let mut forged = it.chain.vote(ME, Precommit, 5, None);
    forged.round = 6;
    let forged = framed(heard_from("peer", &Message::Vote(Arc::new(forged))));
    let log = it.write("wal", &[&it.votes(&[ME], Prevote, 1, None), &forged]);
    let (machine, _) = it.import(&log, Signer::Remote).unwrap();
    assert_eq!((machine.round(), machine.locked()), (1, Some((0, it.block.id()))));
}

#[test]
fn the_log_tells_how_far_the_node_got_and_gives_the_last_extended_commit() {
    let mut it = Move::new(1);
    let (short, last) = (it.votes(&[0, ME], Precommit, 1, it.id()), it.votes(&[1], Precommit, 1, it.id()));
    let block = Arc::clone(&it.block);
    it.chain.commit(&block, &TestChain::results(&block));
    let state = &it.chain.state;
    let log = it.write("wal", &[&short]);
    assert_eq!((log.reached().unwrap(), log.extended_commit(state).unwrap()), (None, None));

    let end = |height| framed(Sum::EndHeight(pb::EndHeight { height }));
    it.write("wal.000", &[&short, &last, &end(2)]);
    let log = it.write("wal", &[&end(0)]);
    assert_eq!(log.reached().unwrap(), Some(Reached { stored: 2, executed: 1 }));
    let commit = log.extended_commit(state).unwrap().unwrap();
    assert_eq!(commit.check_extensions(true).and(commit.verify("test", &state.validators, None)), Ok(()));
    let step = troupe_proto::comet::types::EventDataRoundState { height: 3, ..Default::default() };
    let log = it.write("wal", &[&framed(Sum::EventDataRoundState(step))]);
    assert_eq!(log.reached().unwrap(), Some(Reached { stored: 2, executed: 2 }));
}
