use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use prost::Message;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use troupe_proto::fuzzing::block_on;

use super::*;
use crate::chain::{Hash, Header};
use crate::testing::{TestChain, TestSource};

const DAY: Duration = Duration::from_secs(86_400);

/// Block N of a test chain is dated N - 1 seconds after 1970.
fn clock() -> Timestamp {
    Timestamp::from_unix_nanos(0).plus(Duration::from_secs(1000))
}

fn trusting(block: &LightBlock, change: impl FnOnce(&mut Rules)) -> LightClient {
    let mut rules = Rules::new("test", DAY);
    change(&mut rules);
    LightClient::new(rules, clock, [block.clone()])
}

fn verify(
    client: &mut LightClient,
    height: Height,
    primary: &TestSource,
    witnesses: &[TestSource],
) -> Result<Hash, LightError> {
    block_on(client.verify(Some(height), primary, witnesses)).map(|block| block.hash())
}

/// Ten blocks, and a source that has a forgery in place of the last.
fn forked(forge: impl FnOnce(&TestChain) -> LightBlock) -> (TestSource, TestSource) {
    let mut chain = TestChain::new(4, 0);
    let mut honest = TestSource::grown(&mut chain, 9);
    let mut liar = honest.clone();
    liar.blocks.push(forge(&chain));
    honest.grow(&mut chain, 1);
    (honest, liar)
}

#[test]
fn any_height_is_reached_from_any_other_through_random_changes_of_validators() {
    for seed in 0..4 {
        let mut random = StdRng::seed_from_u64(seed);
        let (mut chain, mut source) = (TestChain::new(5, 0), TestSource::default());
        for _ in 0..30 {
            let (key, power) = (random.random_range(0..5), 1 << random.random_range(0..30));
            source.grow_changing(&mut chain, &[(key, power)]);
        }
        let start = &source.blocks[random.random_range(0..30)];
        let mut client = trusting(start, |rules| rules.is_sequential = seed % 2 == 0);
        for _ in 0..8 {
            let block = &source.blocks[random.random_range(0..30)];
            let witnesses = [source.clone()];
            assert_eq!(
                verify(&mut client, block.height(), &source, &witnesses),
                Ok(block.hash()),
                "seed {seed}"
            );
            assert_eq!(LightBlock::decode(block.to_proto().encode_to_vec().into()).as_ref(), Ok(block));
        }
    }
}

#[test]
fn a_skip_takes_one_fetch_unless_the_trusted_validators_are_gone_or_the_rules_forbid_it() {
    let mut chain = TestChain::new(3, 0);
    let mut source = TestSource::grown(&mut chain, 120);
    source.grow_changing(&mut chain, &[(0, 0), (1, 0)]);
    source.grow(&mut chain, 7);
    let fetches = |height, change: fn(&mut Rules)| {
        let source = source.clone();
        verify(&mut trusting(&source.blocks[0], change), height, &source, &[]).unwrap();
        source.fetches.get()
    };
    assert_eq!(fetches(120, |_| {}), 1);
    assert_eq!(fetches(120, |rules| rules.is_sequential = true), 119);
    assert!((2..=10).contains(&fetches(128, |_| {})), "exactly a third is not enough");
    assert!(fetches(9, |rules| rules.trust_level = "1/1".parse().unwrap()) >= 8);
    for level in ["1/4", "4/3", "0/0", "1", "a/b"] {
        assert!(level.parse::<TrustLevel>().is_err(), "{level}");
    }
}

#[test]
fn a_block_that_breaks_a_rule_is_refused() {
    type Change = fn(&mut Header);
    let forgeries: [(&[usize], Change, &str); 4] = [
        (&[0, 1], |_| {}, "not over two thirds"),
        (&[], |header| header.time = clock().plus(Duration::from_secs(10)), "in the future"),
        (&[], |header| header.time = Timestamp::ZERO, "not later"),
        (&[], |header| header.chain_id = "other".into(), "of the chain"),
    ];
    for (absent, change, why) in forgeries {
        let (_, liar) = forked(|chain| chain.forge(0, absent, change));
        for start in [0, 8] {
            let refusal = verify(&mut trusting(&liar.blocks[start], |_| {}), 10, &liar, &[]).unwrap_err();
            assert!(matches!(&refusal, LightError::False(text) if text.contains(why)), "{refusal}");
        }
    }
}

#[test]
fn a_minority_cannot_make_itself_the_validators() {
    let (_, liar) = forked(|chain| {
        let mut own = chain.clone();
        TestSource::default().grow_changing(&mut own, &[(0, 0), (1, 0), (2, 0)]);
        own.grow();
        own.forge(0, &[], |header| header.height = 10)
    });
    let refusal = verify(&mut trusting(&liar.blocks[0], |_| {}), 10, &liar, &[]).unwrap_err();
    assert!(refusal.to_string().contains("not those that block 9 names"), "{refusal}");
}

#[test]
fn expired_trust_leads_only_backwards_and_only_to_the_real_blocks() {
    let (honest, mut liar) = forked(|chain| chain.forge(0, &[], |_| {}));
    let mut client = trusting(&honest.blocks[5], |rules| rules.trust_period = Duration::from_secs(995));
    assert!(matches!(verify(&mut client, 7, &honest, &[]), Err(LightError::Expired(6, _))));
    liar.blocks[0] = TestChain::new(4, 0).forge(0, &[], |header| header.data_hash = Hash([1; 32]));
    assert!(matches!(verify(&mut client, 1, &liar, &[]), Err(LightError::False(_))));
    assert_eq!(verify(&mut client, 1, &honest, &[]), Ok(honest.blocks[0].hash()));
    let anchored = client.anchor(3, Hash([1; 32]), &honest).now_or_never().unwrap();
    assert!(matches!(anchored, Err(LightError::False(_))));
}

#[test]
fn a_fork_is_reported_to_both_sides_and_never_trusted() {
    type Change = fn(&mut Header);
    let attacks: [(u32, Change, Height, usize); 3] = [
        (0, |header| header.app_hash = "lunatic".into(), 1, 3),
        (0, |header| header.data_hash = Hash([1; 32]), 10, 3),
        (1, |header| header.data_hash = Hash([1; 32]), 10, 0),
    ];
    for (round, change, common_height, accused) in attacks {
        let (honest, liar) = forked(|chain| chain.forge(round, &[2], change));
        let (mut client, witnesses) = (trusting(&honest.blocks[0], |_| {}), [liar.clone(), honest]);
        assert!(matches!(verify(&mut client, 10, &liar, &witnesses), Err(LightError::Attack(_))));
        assert_eq!(client.trusted().count(), 1);

        let (against_liar, real) = (witnesses[1].reports.take(), &witnesses[1].blocks[9]);
        let [evidence @ Evidence::LightClientAttack(attack)] = &against_liar[..] else { panic!() };
        assert_eq!((evidence.height(), evidence.misbehavior().len()), (common_height, accused));
        assert!(attack.accuses(&attack.verify(real.validators(), real.header(), real.commit()).unwrap()));
        assert_eq!(liar.reports.take().len(), 1);
    }
}

#[test]
fn a_forgery_beyond_the_end_of_the_chain_shows_by_its_time() {
    let (honest, liar) =
        forked(|chain| chain.forge(0, &[], |header| (header.height, header.app_hash) = (50, "x".into())));
    let (mut client, witnesses) = (trusting(&honest.blocks[0], |_| {}), [honest]);
    assert!(matches!(verify(&mut client, 50, &liar, &witnesses), Err(LightError::Attack(_))));
    assert_eq!(witnesses[0].reports.take().len(), 1);
}

#[test]
fn a_witness_that_proves_nothing_neither_confirms_nor_raises_an_alarm() {
    let (honest, liar) = forked(|chain| chain.forge(0, &[0, 1], |header| header.app_hash = "x".into()));
    let behind = TestSource { blocks: honest.blocks[..5].to_vec(), ..Default::default() };
    let (mut client, witnesses) = (trusting(&honest.blocks[0], |_| {}), [liar, behind, honest.clone()]);
    assert!(matches!(verify(&mut client, 10, &honest, &witnesses[..2]), Err(LightError::Unconfirmed(10, _))));
    assert_eq!(verify(&mut client, 10, &honest, &witnesses), Ok(honest.blocks[9].hash()));
    assert_eq!(client.trusted().last(), Some(&Arc::new(honest.blocks[9].clone())));
    assert!(honest.reports.take().is_empty());
}
