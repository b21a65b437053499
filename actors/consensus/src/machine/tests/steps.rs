//! One of four validators, told exactly what the other three do.

use std::sync::Arc;
use std::time::Duration;

use troupe_messages::chain::VoteKind::{Precommit, Prevote};
use troupe_messages::chain::{
    Block, Extension, Proposal, ProposerTime, Round, Timestamp, Tx, Vote, VoteKind,
};
use troupe_messages::consensus::Step;
use troupe_messages::signer::LastSigned;
use troupe_messages::testing::TestChain;

use super::node::Node;
use crate::Timing;
use crate::machine::{Choice, Input, Request, Wait};

/// With equal powers, validator N proposes in round N.
const ME: usize = 3;
const OTHERS: [usize; 3] = [0, 1, 2];

struct Scene {
    chain: TestChain,
    node: Node,
    waits: Vec<(Round, Wait, Duration)>,
}

fn now() -> Timestamp {
    Timestamp::from_unix_nanos(1_000_000_000)
}

impl Scene {
    fn with(timing: Timing, extensions_from: u64) -> Self {
        let chain = TestChain::new(4, extensions_from);
        let mut scene = Self { node: Node::new(&chain, ME, timing), chain, waits: Vec::new() };
        scene.feed(Input::Start(None));
        scene.feed(Input::Elapsed(0, Wait::Commit));
        scene
    }

    fn new() -> Self {
        Self::with(Timing::default(), 0)
    }

    fn feed(&mut self, input: Input) {
        let requests = self.node.feed(&input, now());
        self.serve(requests);
    }

    fn serve(&mut self, requests: Vec<Request>) {
        for request in requests {
            if let Request::Timer(round, wait, delay) = request {
                self.waits.push((round, wait, delay));
            } else if let Some(input) = self.node.answer(request) {
                self.feed(input);
            }
        }
    }

    fn crash(&mut self) {
        self.waits.clear();
        let requests = self.node.open(now(), true);
        self.serve(requests);
    }

    fn is_waiting(&self, round: Round, wait: Wait) -> bool {
        self.waits.iter().any(|set| (set.0, set.1) == (round, wait))
    }

    #[track_caller]
    fn time_out(&mut self, round: Round, wait: Wait) {
        assert!(self.is_waiting(round, wait), "no {wait:?} timer in round {round}");
        self.feed(Input::Elapsed(round, wait));
    }

    fn block(&self, tx: &'static str) -> Arc<Block> {
        self.chain.block(vec![Tx::new(tx)], Vec::new())
    }

    fn proposal(&self, signer: usize, round: Round, block: &Block, pol_round: Option<Round>) -> Input {
        let mut proposal = Proposal::new(1, round, pol_round, block.id(), now());
        proposal.signature = self.chain.keys[signer].sign(&proposal.sign_bytes("test"));
        Input::Proposal(proposal)
    }

    fn propose(&mut self, round: Round, block: &Block, pol_round: Option<Round>) {
        self.feed(self.proposal(round as usize % 4, round, block, pol_round));
        self.feed(Input::Part(block.part(0).unwrap()));
    }

    fn votes(&mut self, voters: &[usize], kind: VoteKind, round: Round, block: Option<&Block>) {
        for voter in voters {
            self.feed(Input::Vote(Arc::new(self.chain.vote(*voter, kind, round, block.map(Block::id)))));
        }
    }

    fn my(&self, kind: VoteKind, round: Round) -> Option<Choice> {
        self.node.signed.get(&(1, round, kind)).map(|vote| vote.block_id)
    }

    fn fail_round(&mut self, round: Round) {
        self.votes(&OTHERS, Precommit, round, None);
        self.time_out(round, Wait::Precommit);
    }

    /// Locked on the returned block in round 0, and now in round 1.
    fn locked() -> (Self, Arc<Block>) {
        let mut scene = Self::new();
        let block = scene.block("locked");
        scene.propose(0, &block, None);
        scene.votes(&[0, 1], Prevote, 0, Some(&block));
        assert_eq!(scene.my(Precommit, 0), Some(Some(block.id())));
        scene.fail_round(0);
        (scene, block)
    }
}

#[test]
fn each_step_needs_over_two_thirds_with_no_vote_counted_twice() {
    let mut scene = Scene::new();
    let block = scene.block("a");
    scene.propose(0, &block, None);
    assert_eq!(scene.my(Prevote, 0), Some(Some(block.id())));
    scene.votes(&[0, 0], Prevote, 0, Some(&block));
    assert_eq!(scene.my(Precommit, 0), None);
    scene.votes(&[1], Prevote, 0, Some(&block));
    scene.votes(&[0, 0], Precommit, 0, Some(&block));
    assert!(scene.node.chain.is_empty());
    scene.votes(&[2], Precommit, 0, Some(&block));
    assert_eq!(scene.node.chain[0].0.id(), block.id());
}

#[test]
fn a_lost_proposal_and_split_votes_end_in_nil_and_a_longer_round() {
    let mut scene = Scene::new();
    scene.time_out(0, Wait::Propose);
    scene.votes(&[0], Prevote, 0, Some(&scene.block("unseen")));
    assert!(!scene.is_waiting(0, Wait::Prevote));
    scene.votes(&[1], Prevote, 0, None);
    scene.time_out(0, Wait::Prevote);
    assert_eq!([scene.my(Prevote, 0), scene.my(Precommit, 0)], [Some(None); 2]);
    scene.fail_round(0);
    assert_eq!(scene.waits.last(), Some(&(1, Wait::Propose, Duration::from_millis(3500))));
    scene.feed(Input::Elapsed(0, Wait::Propose));
    assert_eq!(scene.my(Prevote, 1), None, "a stale timeout does nothing");
}

#[test]
fn a_lock_holds_against_a_new_block_even_across_a_crash() {
    let (mut scene, locked) = Scene::locked();
    scene.crash();
    scene.fail_round(0);
    scene.propose(1, &scene.block("other"), None);
    assert_eq!(scene.my(Prevote, 1), Some(Some(locked.id())));
    scene.fail_round(1);
    scene.propose(2, &locked, None);
    assert_eq!(scene.my(Prevote, 2), Some(Some(locked.id())));
    scene.fail_round(2);
    let mine = scene.node.machine.proposal().unwrap();
    assert_eq!((mine.round, mine.block_id, mine.pol_round), (3, locked.id(), Some(0)));
}

#[test]
fn a_lock_yields_to_a_later_polka_once_it_is_seen() {
    let (mut scene, _) = Scene::locked();
    let other = scene.block("other");
    scene.fail_round(1);
    scene.propose(2, &other, Some(1));
    scene.votes(&[0, 1], Prevote, 1, Some(&other));
    assert_eq!(scene.my(Prevote, 2), None);
    scene.votes(&[2], Prevote, 1, Some(&other));
    assert_eq!(scene.my(Prevote, 2), Some(Some(other.id())));
}

#[test]
fn a_lock_does_not_yield_to_an_earlier_polka() {
    let mut scene = Scene::new();
    let (early, late) = (scene.block("early"), scene.block("late"));
    scene.fail_round(0);
    scene.propose(1, &late, None);
    scene.votes(&[0, 1], Prevote, 1, Some(&late));
    scene.fail_round(1);
    scene.votes(&OTHERS, Prevote, 0, Some(&early));
    scene.propose(2, &early, Some(0));
    assert_eq!(scene.my(Prevote, 2), Some(Some(late.id())));
}

#[test]
fn a_third_in_a_later_round_pulls_this_node_along_and_one_liar_is_bounded() {
    let mut scene = Scene::new();
    (5..100).for_each(|round| scene.votes(&[0], Prevote, round, None));
    scene.votes(&[0], Precommit, 5, None);
    assert_eq!((scene.node.machine.round(), scene.node.machine.rounds.len()), (0, 2));
    scene.votes(&[1], Precommit, 5, None);
    assert_eq!(scene.node.machine.round(), 5);
    assert_eq!(scene.node.machine.proposers().proposer().address, scene.chain.keys[1].public_key().address());
}

#[test]
fn a_commit_is_rebuilt_though_one_of_its_signers_told_this_node_otherwise() {
    let mut scene = Scene::new();
    let block = scene.block("a");
    scene.fail_round(0);
    scene.votes(&[0], Precommit, 1, None);
    scene.votes(&[0, 1, 2], Precommit, 1, Some(&block));
    assert_eq!((scene.node.machine.step(), scene.node.conflicts.len()), (Step::Propose, 1));
    scene.votes(&[0], Precommit, 1, Some(&block));
    scene.feed(Input::Part(block.part(0).unwrap()));
    assert_eq!(scene.node.chain[0].0.id(), block.id());
}

#[test]
fn a_block_that_the_application_declines_is_not_prevoted_but_can_be_locked() {
    let mut scene = Scene::new();
    let block = scene.block("unwelcome");
    scene.propose(0, &block, None);
    scene.votes(&OTHERS, Prevote, 0, Some(&block));
    assert_eq!([scene.my(Prevote, 0), scene.my(Precommit, 0)], [Some(None), Some(Some(block.id()))]);
}

#[test]
fn an_invalid_block_gets_no_vote_whoever_prevotes_it() {
    let mut scene = Scene::new();
    let mut header = scene.block("a").header().clone();
    header.app_hash = "wrong".into();
    let block = Block::new(header, vec![Tx::new("a")], Vec::new(), None);
    scene.propose(0, &block, None);
    scene.votes(&OTHERS, Prevote, 0, Some(&block));
    scene.time_out(0, Wait::Prevote);
    assert_eq!([scene.my(Prevote, 0), scene.my(Precommit, 0)], [Some(None); 2]);
}

#[test]
fn a_precommit_counts_only_with_an_extension_that_the_application_accepts() {
    let mut scene = Scene::with(Timing::default(), 1);
    let block = scene.block("a");
    scene.propose(0, &block, None);
    scene.votes(&[0, 1], Prevote, 0, Some(&block));
    scene.votes(&[0], Precommit, 0, Some(&block));
    let mut vote = scene.chain.vote(1, Precommit, 0, Some(block.id()));
    vote.extension = Some(Extension::unsigned("unwelcome".into()));
    scene.feed(Input::Vote(Arc::new(TestChain::sign(&scene.chain.keys[1], "test", vote.clone()))));
    assert!(scene.node.chain.is_empty());
    vote.extension = None;
    assert!(scene.node.machine.handle(&Input::Vote(Arc::new(vote)), now()).is_err());
    scene.votes(&[2], Precommit, 0, Some(&block));
    assert_eq!(scene.node.chain[0].1.signatures[ME].as_ref().unwrap().extension.as_ref().unwrap().data, "3");
}

#[test]
fn forgeries_are_the_senders_fault_and_change_nothing() {
    let mut scene = Scene::new();
    let block = scene.block("a");
    let forge = |change: fn(&mut Vote)| {
        let mut vote = scene.chain.vote(0, Prevote, 0, None);
        change(&mut vote);
        Input::Vote(Arc::new(vote))
    };
    let forgeries = [
        forge(|vote| vote.validator_index = u32::MAX),
        forge(|vote| vote.validator_index = 1),
        forge(|vote| vote.round = 1),
        scene.proposal(0, 0, &block, Some(0)),
    ];
    for forgery in forgeries {
        assert!(scene.node.machine.handle(&forgery, now()).is_err(), "{forgery:?}");
    }
    let out_of_turn = scene.proposal(1, 0, &block, None);
    assert_eq!(
        scene.node.machine.handle(&out_of_turn, now()),
        Ok(false),
        "this node's priorities may be wrong"
    );
    assert!(scene.node.machine.rounds.is_empty() && scene.node.machine.proposal().is_none());
    assert_eq!(
        scene.node.machine.handle(&Input::Part(block.part(0).unwrap()), now()),
        Ok(false),
        "a stray part is no fault"
    );
}

#[test]
fn without_empty_blocks_a_round_waits_for_transactions_or_the_interval() {
    let mut scene = Scene::with(Timing { create_empty_blocks: false, ..Timing::default() }, 0);
    assert_eq!((scene.node.machine.step(), scene.waits.len()), (Step::NewRound, 1));
    scene.feed(Input::Elapsed(0, Wait::Txs));
    assert!(scene.is_waiting(0, Wait::Propose));

    let interval = Duration::from_secs(9);
    let scene = Scene::with(Timing { create_empty_blocks_interval: interval, ..Timing::default() }, 0);
    assert_eq!(scene.waits.last(), Some(&(0, Wait::Txs, interval)));
}

#[test]
fn the_last_precommit_ends_the_pause_only_when_skipping_is_on() {
    for skip_timeout_commit in [false, true] {
        let mut scene = Scene::with(Timing { skip_timeout_commit, ..Timing::default() }, 0);
        let block = scene.block("a");
        scene.propose(0, &block, None);
        scene.votes(&[0, 1], Prevote, 0, Some(&block));
        scene.votes(&[0, 1], Precommit, 0, Some(&block));
        let requests = scene.node.open(now(), false);
        scene.serve(requests);
        assert_eq!(scene.waits.last(), Some(&(0, Wait::Commit, Duration::from_secs(1))));
        scene.votes(&[2], Precommit, 0, Some(&block));
        assert_eq!(scene.waits.last().unwrap().2.is_zero(), skip_timeout_commit);
        assert!(
            scene
                .node
                .machine
                .height_start
                .last
                .as_ref()
                .unwrap()
                .commit()
                .signatures
                .iter()
                .all(Option::is_some)
        );
    }
}

#[test]
fn with_no_log_the_signers_last_precommit_is_still_a_lock() {
    let mut scene = Scene::new();
    let locked = scene.block("locked").id();
    scene.feed(Input::Start(Some(LastSigned::new(1, 1, Some(locked)))));
    scene.fail_round(1);
    scene.propose(2, &scene.block("other"), None);
    assert_eq!(scene.my(Prevote, 2), Some(Some(locked)));

    let mut scene = Scene::new();
    scene.feed(Input::Start(Some(LastSigned::new(2, 0, None))));
    scene.propose(0, &scene.block("a"), None);
    assert!(scene.node.signed.is_empty(), "the key is past this height");
}

/// With a nil prevote from here, one faulty validator could unlock a CometBFT validator and fork the chain.
#[test]
fn a_locked_validator_never_adds_to_a_nil_polka() {
    let (mut scene, locked) = Scene::locked();
    scene.votes(&[0, 1], Prevote, 1, None);
    scene.time_out(1, Wait::Propose);
    assert_eq!(scene.my(Prevote, 1), Some(Some(locked.id())));
    assert_eq!(scene.node.machine.tally(1, Prevote).unwrap().quorum(), None);
}

#[test]
fn a_slow_verdict_on_a_punctual_block_outlasts_the_timeout() {
    let mut scene = Scene::new();
    let block = scene.block("a");
    scene.feed(scene.proposal(0, 0, &block, None));
    let verdict = scene.node.feed(&Input::Part(block.part(0).unwrap()), now());
    scene.time_out(0, Wait::Propose);
    assert_eq!(scene.my(Prevote, 0), None);
    scene.serve(verdict);
    assert_eq!(scene.my(Prevote, 0), Some(Some(block.id())));
}

#[test]
fn a_validator_that_may_have_lost_a_lock_can_sit_the_height_out() {
    let mut scene = Scene::new();
    let may_have = |round, precommitted| {
        scene.node.machine.may_have_lost_a_lock(LastSigned::new(1, round, precommitted))
    };
    let block = scene.block("a");
    assert_eq!([may_have(0, None), may_have(1, Some(block.id())), may_have(1, None)], [false, false, true]);
    scene.feed(Input::Abstain);
    scene.propose(0, &block, None);
    scene.votes(&OTHERS, Precommit, 0, Some(&block));
    assert_eq!((scene.node.signed.len(), scene.node.chain.len()), (0, 1));
}

#[test]
fn a_decided_block_is_applied_while_the_signer_still_owes_the_prevote() {
    let mut scene = Scene::with(Timing::default(), 1);
    let block = scene.block("a");
    scene.feed(scene.proposal(0, 0, &block, None));
    let mut verdict = scene.node.feed(&Input::Part(block.part(0).unwrap()), now());
    let verdict = scene.node.answer(verdict.remove(0)).unwrap();
    assert!(matches!(scene.node.feed(&verdict, now())[..], [Request::SignVote(_)]));
    scene.votes(&OTHERS, Precommit, 0, Some(&block));
    assert_eq!((scene.node.signed.len(), scene.node.chain.len()), (0, 1));
}

/// The clock shows 1 s, and the genesis time is 0.
fn with_proposer_time(message_delay: Duration) -> Scene {
    let proposer_time = ProposerTime::new(1, Duration::from_millis(100), message_delay).ok();
    Scene::with(Timing { proposer_time, ..Timing::default() }, 0)
}

fn propose_dated(scene: &mut Scene, round: Round, pol: Option<Round>, millis: [i128; 2]) -> Arc<Block> {
    let [of_block, of_proposal] = millis.map(|millis| Timestamp::from_unix_nanos(millis * 1_000_000));
    let mut header = scene.block("dated").header().clone();
    header.time = of_block;
    let block = Arc::new(Block::new(header, vec![Tx::new("dated")], Vec::new(), None));
    let mut proposal = Proposal::new(1, round, pol, block.id(), of_proposal);
    proposal.signature = scene.chain.keys[round as usize].sign(&proposal.sign_bytes("test"));
    scene.feed(Input::Proposal(proposal));
    scene.feed(Input::Part(block.part(0).expect("a part")));
    block
}

#[test]
fn only_a_timely_proposal_with_its_blocks_time_is_prevoted() {
    for (millis, is_prevoted) in
        [([1100; 2], true), ([1101; 2], false), ([400; 2], true), ([399; 2], false), ([1101, 1000], false)]
    {
        let mut scene = with_proposer_time(Duration::from_millis(500));
        let block = propose_dated(&mut scene, 0, None, millis);
        assert_eq!(scene.my(Prevote, 0), Some(is_prevoted.then_some(block.id())), "{millis:?}");
    }
}

#[test]
fn an_untimely_block_is_still_locked_on_a_polka_and_prevoted_when_proposed_again() {
    for has_polka_in_time in [true, false] {
        let mut scene = with_proposer_time(Duration::from_millis(1));
        let block = propose_dated(&mut scene, 0, None, [10; 2]);
        assert_eq!(scene.my(Prevote, 0), Some(None));
        if has_polka_in_time {
            scene.votes(&OTHERS, Prevote, 0, Some(&block));
            assert_eq!(scene.my(Precommit, 0), Some(Some(block.id())));
        }
        scene.fail_round(0);
        scene.votes(&OTHERS, Prevote, 0, Some(&block));
        propose_dated(&mut scene, 1, Some(0), [10; 2]);
        assert_eq!(scene.my(Prevote, 1), Some(Some(block.id())));
    }
}

#[test]
fn a_proposer_waits_until_its_clock_has_passed_the_last_blocks_time() {
    let chain = TestChain::new(4, 0);
    let proposer_time = ProposerTime::new(1, Duration::from_secs(1), Duration::from_secs(1)).ok();
    let mut node = Node::new(&chain, 0, Timing { proposer_time, ..Timing::default() });
    let mut after =
        |wait, nanos| node.feed(&Input::Elapsed(0, wait), Timestamp::from_unix_nanos(nanos)).pop();
    let is_wait = |request, nanos| matches!(request, Some(Request::Timer(0, Wait::Clock, wait)) if wait.as_nanos() == nanos);
    assert!(is_wait(after(Wait::Commit, -500), 501));
    assert!(is_wait(after(Wait::Clock, 0), 1), "the clock was set back meanwhile");
    assert!(matches!(after(Wait::Clock, 1), Some(Request::Build(0))));
}
