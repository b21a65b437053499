use troupe_proto::comet::types::{AbciParams, BlockParams, ConsensusParams, EvidenceParams, ValidatorParams};

use super::*;
use crate::chain::{GenesisValidator, MAX_BLOCK_BYTES, Releases, VoteKind};
use crate::testing::TestChain;

fn rules(release: &str) -> TimeRules {
    Releases::new(release.parse().unwrap(), Vec::new()).time_rules()
}

#[test]
fn the_parameters_of_init_chain_are_not_checked_until_an_update() {
    let member = GenesisValidator::new(TestChain::new(1, 0).keys[0].public_key(), 1, "");
    let genesis = Genesis::new("test", Timestamp::from_unix_nanos(0), vec![member]);
    let given = ConsensusParams {
        block: Some(BlockParams { max_bytes: 1 << 40, max_gas: -5 }),
        evidence: Some(EvidenceParams { max_age_duration: Some(Default::default()), ..Default::default() }),
        validator: Some(ValidatorParams::default()),
        version: Some(Default::default()),
        abci: Some(AbciParams { vote_extensions_enable_height: -1 }),
    };
    let init = abci::ResponseInitChain { consensus_params: Some(given.clone()), ..Default::default() };
    let state = State::initial(&genesis, 0, &init).unwrap();
    assert_eq!(state.params.to_proto(), given);
    assert_eq!(
        (state.params.block_size_limit(), state.params.extensions_enabled(1)),
        (MAX_BLOCK_BYTES, true)
    );
    assert_eq!(State::from_proto(state.to_proto()).as_ref(), Ok(&state));
    assert!(state.params.updated(&ConsensusParams::default(), 1).is_err());
    assert_eq!(state.params.updated(&Params::default().to_proto(), 1), Ok(Params::default()));
}

/// A chain after one block, whose four precommits were cast at these seconds.
fn precommitted_at(seconds: [i128; 4]) -> (TestChain, Commit) {
    let mut chain = TestChain::new(4, 0);
    let block = chain.block(Vec::new(), Vec::new());
    let votes = [0, 1, 2, 3].map(|voter| {
        let mut vote = chain.vote(voter, VoteKind::Precommit, 0, Some(block.id()));
        vote.timestamp = Timestamp::from_unix_nanos(seconds[voter] * 1_000_000_000);
        TestChain::sign(&chain.keys[voter], "test", vote)
    });
    chain.commit(&block, &TestChain::results(&block));
    (chain, Commit::from_votes(1, 0, block.id(), votes.iter().map(Some)))
}

fn block_after(chain: &TestChain, commit: &Commit, release: &str) -> Block {
    let header =
        chain.state.next_header(chain.state.validators.proposer().address, Some(commit), &rules(release));
    Block::new(header, Vec::new(), Vec::new(), Some(commit.clone()))
}

#[test]
fn a_precommit_from_the_year_2300_sorts_first_up_to_v0_38_21() {
    let (chain, commit) = precommitted_at([1, 2, 3, 10_413_792_000]);
    for (release, other, second) in [("v0.38.21", "v0.38.22", 1), ("v0.38.22", "v0.38.21", 2)] {
        let block = block_after(&chain, &commit, release);
        assert_eq!(block.header().time.to_proto().seconds, second);
        assert_eq!(chain.state.validate(&block, &rules(release), None), Ok(()));
        assert!(chain.state.validate_committed(&block, &rules(other), None).is_err());
    }
}

#[test]
fn a_commit_with_a_wrong_address_earns_no_vote_and_is_applied_before_v0_38_21() {
    let (chain, mut commit) = precommitted_at([1, 2, 3, 4]);
    commit.signatures[0].as_mut().unwrap().validator_address = Address([9; 20]);
    let block = block_after(&chain, &commit, "v0.38.20");
    assert_eq!(block.header().time.to_proto().seconds, 3, "the first time has no weight");
    assert!(chain.state.validate(&block, &rules("v0.38.20"), None).is_err());
    assert_eq!(chain.state.validate_committed(&block, &rules("v0.38.20"), None), Ok(()));
    assert!(chain.state.validate_committed(&block, &rules("v0.38.21"), None).is_err());
}
