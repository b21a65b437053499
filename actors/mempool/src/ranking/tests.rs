use std::time::Duration;

use bytes::Bytes;
use troupe_messages::abci::types::{Event, EventAttribute};
use troupe_messages::chain::{Timestamp, Tx};
use troupe_messages::mempool::{Admission, TxRefusal, TxStatus};

use super::*;
use crate::Settings;
use crate::pool::tests::{state, tx};
use crate::pool::{Origin, Pool};

/// Plays an application whose transactions are `SENDER NONCE PRIORITY`, with priorities times `sign`.
fn check(pool: &mut Pool, sign: i64) -> Vec<Admission> {
    let answer = |tx: &Bytes| {
        let words: Vec<&str> = str::from_utf8(tx).unwrap().split(' ').collect();
        let attributes = [
            (SENDER, words[0].to_owned()),
            (PRIORITY, (words[2].parse::<i64>().unwrap() * sign).to_string()),
        ];
        let attributes =
            attributes.map(|(key, value)| EventAttribute { key: key.into(), value, index: false }).into();
        ResponseCheckTx { events: vec![Event { r#type: EVENT.into(), attributes }], ..Default::default() }
    };
    let mut admissions = Vec::new();
    while let Some((txs, _)) = pool.next_batch() {
        admissions.extend(pool.answered(txs.iter().map(answer).collect(), Duration::ZERO));
    }
    admissions
}

fn send(pool: &mut Pool, text: impl Into<Bytes>) -> Admission {
    pool.offer(Tx::new(text), Origin::Client { awaits: true }, Timestamp::ZERO)?;
    check(pool, 1).remove(0)
}

fn filled(settings: Settings, txs: &[&'static str]) -> Pool {
    let mut pool = Pool::new(Settings { by_priority: true, ..settings }, &state(0));
    txs.iter().for_each(|text| drop(send(&mut pool, *text).unwrap()));
    pool
}

fn order(pool: &Pool) -> Vec<Bytes> {
    Tx::bodies(&pool.reap(None, None))
}

fn commit(pool: &mut Pool, sign: i64) {
    pool.update([], &[], &state(1), Timestamp::ZERO);
    check(pool, sign);
}

#[test]
fn the_highest_goes_first_within_each_senders_order_and_a_recheck_reorders() {
    let mut pool = filled(Settings::default(), &["a 0 1", "a 1 9", "b 0 5", " 0 5", " 1 7"]);
    assert_eq!(order(&pool), [" 1 7", "b 0 5", " 0 5", "a 0 1", "a 1 9"]);
    assert_eq!(pool.list(1), [tx(" 1 7")]);
    commit(&mut pool, -1);
    assert_eq!(order(&pool), ["a 0 1", "b 0 5", " 0 5", " 1 7", "a 1 9"]);
}

#[test]
fn a_full_pool_evicts_the_last_and_cuts_its_sender_off_until_the_next_block() {
    for settings in
        [Settings { size: 3, ..Settings::default() }, Settings { max_txs_bytes: 15, ..Settings::default() }]
    {
        let mut pool = filled(settings, &["a 0 2", "a 1 9", "b 0 5", "c 0 3"]);
        assert_eq!(order(&pool), ["b 0 5", "c 0 3", "a 0 2"]);
        let status = pool.status(tx("a 1 9").hash());
        assert!(matches!(status, Some(TxStatus::Evicted(why)) if why.text.contains("higher priority")));
        for (text, why) in [("d 0 2", TOO_LOW), ("d 1 9", SENDER_BLOCKED), ("a 2 9", SENDER_BLOCKED)] {
            assert!(matches!(send(&mut pool, text), Err(TxRefusal::Full { .. })));
            assert!(
                matches!(pool.status(tx(text).hash()), Some(TxStatus::Rejected(reason)) if reason.text == why)
            );
        }
        pool.update([tx("a 0 2").hash()], &[Default::default()], &state(1), Timestamp::ZERO);
        send(&mut pool, "a 1 9").unwrap();
        assert_eq!(order(&pool), ["a 1 9", "b 0 5", "c 0 3"]);
    }
}

#[test]
fn inherited_transactions_keep_their_order_and_place_until_they_are_rechecked() {
    let mut pool = filled(Settings { size: 3, ..Settings::default() }, &[]);
    pool.inherit(filled(Settings::default(), &["a 0 1", "b 0 2"]).handover(), Timestamp::ZERO);
    send(&mut pool, "a 1 8").unwrap();
    assert_eq!(order(&pool), ["a 0 1", "b 0 2", "a 1 8"]);
    send(&mut pool, "c 0 9").unwrap();
    assert_eq!(order(&pool), ["a 0 1", "b 0 2", "c 0 9"]);
    commit(&mut pool, 1);
    assert_eq!(order(&pool), ["c 0 9", "b 0 2", "a 0 1"]);
}

#[test]
fn no_run_of_arrivals_leaves_a_gap_or_overfills_the_pool() {
    for seed in 0..50_u8 {
        let mut pool = filled(Settings { size: 12, max_txs_bytes: 80, ..Settings::default() }, &[]);
        let mut nonces = [0; 8];
        for step in 0..60 {
            let dice = Hash::of(&[seed, step]).0;
            let sender = usize::from(dice[0] % 8);
            let _may_be_full = send(&mut pool, format!("{sender} {} {}", nonces[sender], dice[1]));
            nonces[sender] += 1;
            let mut expected = [0; 8];
            for tx in order(&pool) {
                let words: Vec<usize> =
                    str::from_utf8(&tx).unwrap().split(' ').map(|word| word.parse().unwrap()).collect();
                assert_eq!(words[1], expected[words[0]], "seed {seed}");
                expected[words[0]] += 1;
            }
            assert!(pool.usage().txs <= 12 && pool.usage().bytes <= 80);
            assert_eq!(pool.usage().txs, expected.iter().sum::<usize>());
            if step % 10 == 9 {
                commit(&mut pool, if dice[2] < 128 { 1 } else { -1 });
                nonces = expected;
            }
        }
    }
}

#[test]
fn a_policy_sets_the_order_and_refuses_clients_and_peers_alike() {
    let policy = crate::MempoolPolicy::new()
        .admit(|tx| if tx.bytes().starts_with(b"x") { Err("no x".into()) } else { Ok(()) })
        .rank(|tx, _| Rank::new(tx.bytes().len() as i64).with_sender(&tx.bytes()[..1]));
    let mut pool = Pool::new(Settings { policy, ..Settings::default() }, &state(0));
    for text in ["a 0 9", "a 1 1000", "b 0 10"] {
        send(&mut pool, text).unwrap();
    }
    assert_eq!(pool.reap(None, None), ["b 0 10", "a 0 9", "a 1 1000"].map(Tx::new));
    for origin in [Origin::Client { awaits: true }, Origin::Peer(1)] {
        assert_eq!(
            pool.offer(Tx::new("x 0 1"), origin, Timestamp::ZERO),
            Err(TxRefusal::Unfit("no x".into()))
        );
    }
    assert!(pool.next_batch().is_none(), "the application is asked about a refused transaction");
}
