//! Which votes are verified, alone or together.

use std::sync::Arc;

use troupe_messages::chain::VoteKind::{Precommit, Prevote};
use troupe_messages::chain::{Address, Timestamp, Vote};
use troupe_messages::testing::TestChain;

use crate::Timing;
use crate::machine::{Effect, HeightStart, Input, Machine, Request};

const NOW: Timestamp = Timestamp::ZERO;

fn peer_state(chain: &TestChain) -> Machine {
    let (state, address, timing) = (Arc::clone(&chain.state), Address::default(), Timing::default());
    Machine::new(HeightStart { state, last: None, since: NOW, needs_proof: false, address, timing })
}

fn forged(vote: &Vote) -> Arc<Vote> {
    let mut vote = vote.clone();
    vote.signature = vec![1; 64].into();
    Arc::new(vote)
}

fn take(machine: &mut Machine, vote: &Arc<Vote>) -> Option<bool> {
    machine.handle(&Input::Vote(Arc::clone(vote)), NOW).ok()
}

#[test]
fn a_false_vote_in_a_batch_is_refused_and_the_others_count() {
    let chain = TestChain::new(4, 0);
    let (mut machine, vote) = (peer_state(&chain), |voter| Arc::new(chain.vote(voter, Prevote, 0, None)));
    let votes = [vote(0), forged(&vote(1)), vote(2)];
    machine.verify_together(votes.iter());
    assert_eq!(votes.each_ref().map(|vote| take(&mut machine, vote)), [Some(true), None, Some(true)]);

    let good = [vote(1), vote(3)];
    machine.verify_together(good.iter());
    assert_eq!(take(&mut machine, &forged(&good[0])), None, "a batch vouches only for its own votes");
    assert_eq!(good.each_ref().map(|vote| take(&mut machine, vote)), [Some(true); 2]);
}

#[test]
fn a_conflict_is_verified_once_and_still_counts_when_its_block_gains_support() {
    let chain = TestChain::new(4, 0);
    let (mut machine, id) = (peer_state(&chain), Some(chain.block(Vec::new(), Vec::new()).id()));
    let vote = |voter, choice| Arc::new(chain.vote(voter, Prevote, 0, choice));
    for vote in [vote(0, None), vote(0, id), vote(0, id)] {
        take(&mut machine, &vote);
    }
    let conflicts =
        machine.take_effects().into_iter().filter(|effect| matches!(effect, Effect::Conflict(..)));
    assert_eq!(conflicts.count(), 1);
    assert_eq!(take(&mut machine, &forged(&vote(0, id))), Some(false), "its signature is not looked at");
    assert_eq!([1, 2, 0].map(|voter| take(&mut machine, &vote(voter, id))), [Some(true); 3]);
    assert_eq!(machine.chosen(), id);
}

#[test]
fn a_rejected_extension_goes_to_the_application_again_only_after_a_while() {
    let chain = TestChain::new(4, 1);
    let (mut machine, id) = (peer_state(&chain), Some(chain.block(Vec::new(), Vec::new()).id()));
    let vote = Arc::new(chain.vote(0, Precommit, 0, id));
    let is_asked = |machine: &mut Machine| {
        take(machine, &vote);
        machine.take_effects().iter().any(|effect| matches!(effect, Effect::Ask(Request::CheckExtension(_))))
    };
    assert!(is_asked(&mut machine));
    assert_eq!(machine.handle(&Input::ExtensionChecked(Arc::clone(&vote), false), NOW), Ok(false));
    assert!(!is_asked(&mut machine));
    machine.forget_refusals();
    assert!(is_asked(&mut machine));
}
