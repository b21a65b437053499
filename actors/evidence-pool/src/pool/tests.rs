use troupe_messages::chain::light::LightBlock;
use troupe_messages::chain::{Commit, Extension, Header, Round, Timestamp, ValidatorSet};
use troupe_messages::testing::{TestChain, TestSource};
use troupe_proto::comet::types as pb;

use super::*;
use crate::rules::{check_block, check_committed_block};

struct Fake {
    chain: TestChain,
    source: TestSource,
    committed: Vec<Evidence>,
}

impl Past for Fake {
    fn block(&self, height: Height) -> Result<Option<(Timestamp, Arc<ValidatorSet>)>, Fault> {
        let block = self.source.blocks.get(height as usize - 1);
        Ok(block.map(|block| (block.header().time, Arc::clone(block.validators()))))
    }

    fn signed_header(&self, height: Height) -> Result<Option<(Header, Commit, bool)>, Fault> {
        let block = self.source.blocks.get(height as usize - 1);
        Ok(block.map(|block| (block.header().clone(), block.commit().clone(), true)))
    }

    fn has_committed(&self, hash: Hash) -> Result<bool, Fault> {
        Ok(self.committed.iter().any(|evidence| evidence.hash() == hash))
    }

    fn has_punished(&self, asked: Offence) -> Result<bool, Fault> {
        Ok(self.committed.iter().any(
            |evidence| matches!(evidence, Evidence::DuplicateVote(votes) if offence(&votes.vote_a) == asked),
        ))
    }

    fn last_forgotten(&self) -> Height {
        0
    }
}

impl Fake {
    fn grow(&mut self) {
        self.source.grow(&mut self.chain, 1);
    }

    /// A chain that has just made its third block, and the evidence against a forgery made before that.
    fn attacked(forge: impl FnOnce(&TestChain) -> LightBlock) -> (Self, Evidence) {
        let mut chain = TestChain::new(4, 0);
        let mut source = TestSource::grown(&mut chain, 2);
        let forged = forge(&chain);
        source.grow(&mut chain, 1);
        let attack = LightClientAttack::new(&forged, &source.blocks[2], &source.blocks[0]).unwrap();
        (Self { chain, source, committed: Vec::new() }, Evidence::LightClientAttack(attack.into()))
    }

    fn takes_once_committed(&self, evidence: &Evidence) -> bool {
        check_committed_block(std::slice::from_ref(evidence), &self.chain.state, self).unwrap().is_ok()
    }

    fn takes_in_a_block(&self, evidence: &Evidence) -> bool {
        check_block(std::slice::from_ref(evidence), &self.chain.state, self).unwrap().is_ok()
    }
}

/// A pool that saw validator 1 vote twice in so many rounds of the first height.
fn offended(rounds: Round) -> (Pool, Fake) {
    let (mut pool, mut past) = (
        Pool::default(),
        Fake { chain: TestChain::new(4, 0), source: TestSource::default(), committed: Vec::new() },
    );
    let id = past.chain.block(Vec::new(), Vec::new()).id();
    for round in 0..rounds {
        let vote = |choice| Arc::new(past.chain.vote(1, VoteKind::Prevote, round, choice));
        pool.note_conflict(vote(Some(id)), vote(None));
    }
    assert!(!pool.settle(&past.chain.state, &past).unwrap(), "the height is still open");
    past.grow();
    assert!(pool.settle(&past.chain.state, &past).unwrap());
    (pool, past)
}

#[test]
fn a_conflict_is_proposed_until_it_is_committed_and_never_again() {
    let (mut pool, mut past) = offended(1);
    let evidence = pool.reap(usize::MAX);
    assert_eq!(pool.reap(evidence[0].framed_size() - 1), []);
    assert_eq!(check_block(&evidence, &past.chain.state, &past), Ok(Ok(())));
    assert!(
        check_block(&[evidence.clone(), evidence.clone()].concat(), &past.chain.state, &past)
            .unwrap()
            .is_err()
    );

    past.committed.clone_from(&evidence);
    assert!(pool.settle(&past.chain.state, &past).unwrap());
    assert!(matches!(pool.add(&evidence[0], &past.chain.state, &past), Ok(Ok(false))));
    assert!(check_block(&evidence, &past.chain.state, &past).unwrap().is_err());
    assert_eq!(pool.reap(usize::MAX), []);
}

#[test]
fn tampered_evidence_is_false() {
    let (pool, past) = offended(1);
    let [Evidence::DuplicateVote(good)] = &pool.reap(usize::MAX)[..] else { panic!() };
    let tamperings: [fn(&mut DuplicateVote); 5] = [
        |votes| votes.validator_power += 1,
        |votes| votes.total_voting_power += 1,
        |votes| votes.timestamp = Timestamp::ZERO,
        |votes| votes.vote_b.round += 1,
        |votes| votes.vote_a.signature = votes.vote_b.signature.clone(),
    ];
    for tamper in tamperings {
        let mut votes = good.clone();
        tamper(&mut votes);
        let evidence = Evidence::DuplicateVote(votes);
        let added = Pool::default().add(&evidence, &past.chain.state, &past);
        assert!(matches!(added, Ok(Err(Rejection::False(_)))));
        assert!(!past.takes_once_committed(&evidence));
    }
}

#[test]
fn evidence_is_bounded_and_expires_only_past_both_ages() {
    let (mut pool, mut past) = offended(40);
    assert_eq!(pool.pending().count(), PENDING_PER_VALIDATOR);
    (0..3).for_each(|_| past.grow());
    let mut state = State::clone(&past.chain.state);
    Arc::make_mut(&mut state.params).evidence_max_age_blocks = 2;
    assert!(!pool.settle(&state, &past).unwrap());
    Arc::make_mut(&mut state.params).evidence_max_age = std::time::Duration::from_secs(2);
    assert!(pool.settle(&state, &past).unwrap());
    assert_eq!(pool.pending().count(), 0);
}

fn lunatic(chain: &TestChain) -> LightBlock {
    chain.forge(0, &[1], |header| header.app_hash = "forged".into())
}

fn equivocation(chain: &TestChain) -> LightBlock {
    chain.forge(0, &[1], |header| header.data_hash = Hash([1; 32]))
}

#[test]
fn an_attack_waits_for_the_chain_to_pass_it_and_is_then_proposed_once() {
    for (forge, common_height) in [(lunatic as fn(&TestChain) -> _, 1), (equivocation, 3)] {
        let ((mut past, evidence), mut pool) = (Fake::attacked(forge), Pool::default());
        assert_eq!((evidence.height(), evidence.misbehavior().len()), (common_height, 3));
        assert!(matches!(pool.add(&evidence, &past.chain.state, &past), Ok(Ok(false))));
        assert!(!past.takes_in_a_block(&evidence) && pool.reap(usize::MAX).is_empty());

        past.grow();
        assert!(pool.settle(&past.chain.state, &past).unwrap());
        assert_eq!(pool.reap(usize::MAX), std::slice::from_ref(&evidence));
        assert!(past.takes_in_a_block(&evidence));

        past.committed.push(evidence.clone());
        assert!(pool.settle(&past.chain.state, &past).unwrap());
        assert!(matches!(pool.add(&evidence, &past.chain.state, &past), Ok(Ok(false))));
        assert!(!past.takes_in_a_block(&evidence) && pool.reap(usize::MAX).is_empty());
    }
}

#[test]
fn a_forgery_beyond_the_end_of_the_chain_counts_only_if_it_is_dated_before_that() {
    let ahead = |seconds: i128| {
        Fake::attacked(|chain| {
            chain.forge(0, &[], |header| {
                (header.height, header.app_hash) = (5, "forged".into());
                header.time = Timestamp::from_unix_nanos(seconds * 1_000_000_000);
            })
        })
    };
    let ((mut past, backdated), (_, plausible), mut pool) = (ahead(1), ahead(4), Pool::default());
    assert!(matches!(pool.add(&plausible, &past.chain.state, &past), Ok(Err(Rejection::Unusable(_)))));
    assert!(matches!(pool.add(&backdated, &past.chain.state, &past), Ok(Ok(false))));
    for is_past_it in [false, false, true] {
        past.grow();
        assert_eq!(pool.settle(&past.chain.state, &past).unwrap(), is_past_it);
    }
    assert_eq!(pool.reap(usize::MAX), [backdated]);
}

#[test]
fn amnesia_is_true_but_goes_in_no_block() {
    let (mut past, evidence) =
        Fake::attacked(|chain| chain.forge(1, &[], |header| header.data_hash = Hash([1; 32])));
    past.grow();
    let mut pool = Pool::default();
    assert!(matches!(pool.add(&evidence, &past.chain.state, &past), Ok(Ok(false))));
    assert!(evidence.misbehavior().is_empty() && pool.reap(usize::MAX).is_empty());
    assert!(!past.takes_in_a_block(&evidence));
}

#[test]
fn a_tampered_or_ill_founded_attack_is_false() {
    fn slots(attack: &mut pb::LightClientAttackEvidence) -> &mut Vec<pb::CommitSig> {
        let signed = attack.conflicting_block.as_mut().unwrap().signed_header.as_mut().unwrap();
        &mut signed.commit.as_mut().unwrap().signatures
    }
    let tamperings: [fn(&mut pb::LightClientAttackEvidence); 8] = [
        |attack| attack.total_voting_power += 1,
        |attack| attack.timestamp = Some(Timestamp::ZERO.to_proto()),
        |attack| drop(attack.byzantine_validators.pop()),
        |attack| attack.byzantine_validators.reverse(),
        |attack| attack.byzantine_validators[0].voting_power += 1,
        |attack| slots(attack)[3].signature[0] ^= 1,
        |attack| slots(attack).swap(0, 2),
        |attack| drop(slots(attack).pop()),
    ];
    let is_false = |past: &Fake, evidence: &Evidence| {
        let added = Pool::default().add(evidence, &past.chain.state, past);
        matches!(added, Ok(Err(Rejection::False(_))))
            && !past.takes_in_a_block(evidence)
            && !past.takes_once_committed(evidence)
    };
    for forge in [lunatic, equivocation] {
        let (mut past, good) = Fake::attacked(forge);
        past.grow();
        for tamper in tamperings {
            let mut evidence = good.to_proto();
            let Some(pb::evidence::Sum::LightClientAttackEvidence(attack)) = &mut evidence.sum else {
                panic!()
            };
            tamper(attack);
            assert!(is_false(&past, &Evidence::from_proto(evidence).unwrap()));
        }
    }
    let ill_founded: [fn(&TestChain) -> LightBlock; 3] = [
        |chain| chain.forge(0, &[], |_| {}),
        |chain| chain.forge(0, &[0, 1], |header| header.app_hash = "forged".into()),
        |chain| {
            // Three of the four validators make way, so a quarter of the real power signs.
            let mut own = chain.clone();
            TestSource::default().grow_changing(&mut own, &[(0, 0), (1, 0), (2, 0)]);
            own.grow();
            own.forge(0, &[], |header| header.height = 3)
        },
    ];
    for forge in ill_founded {
        let (mut past, evidence) = Fake::attacked(forge);
        past.grow();
        assert!(is_false(&past, &evidence));
    }
}

#[test]
fn an_attack_that_only_old_releases_take_is_neither_false_nor_proposed() {
    let (mut past, good) =
        Fake::attacked(|chain| chain.forge(0, &[], |header| header.app_hash = "forged".into()));
    past.grow();
    let flaws: [fn(&mut pb::LightClientAttackEvidence); 3] = [
        |attack| {
            let signed = attack.conflicting_block.as_mut().unwrap().signed_header.as_mut().unwrap();
            signed.commit.as_mut().unwrap().signatures[3].signature[0] ^= 1;
        },
        |attack| attack.byzantine_validators[0].pub_key = attack.byzantine_validators[1].pub_key.clone(),
        |attack| {
            let set = attack.conflicting_block.as_mut().unwrap().validator_set.as_mut().unwrap();
            set.proposer.as_mut().unwrap().address = vec![7; 20];
        },
    ];
    for flaw in flaws {
        let mut evidence = good.to_proto();
        let Some(pb::evidence::Sum::LightClientAttackEvidence(attack)) = &mut evidence.sum else { panic!() };
        flaw(attack);
        let evidence = Evidence::from_proto(evidence).unwrap();
        assert!(matches!(
            Pool::default().add(&evidence, &past.chain.state, &past),
            Ok(Err(Rejection::Unusable(_)))
        ));
        assert!(!past.takes_in_a_block(&evidence) && past.takes_once_committed(&evidence));
    }
}

#[test]
fn an_extension_with_an_overlong_signature_is_not_passed_on() {
    let (mut pool, mut past) = offended(1);
    let (id, mut padded) =
        (past.chain.block(Vec::new(), Vec::new()).id(), Extension::unsigned("more".into()));
    padded.signature = vec![1; 65].into();
    let [mut one, other] = [Some(id), None].map(|choice| past.chain.vote(2, VoteKind::Precommit, 0, choice));
    one.extension = Some(padded);
    pool.note_conflict(one.into(), other.into());
    past.grow();
    assert!(pool.settle(&past.chain.state, &past).unwrap());
    let [_, Evidence::DuplicateVote(votes)] = &pool.reap(usize::MAX)[..] else { panic!() };
    assert_eq!((votes.vote_b.block_id, &votes.vote_b.extension), (Some(id), &None));
}
