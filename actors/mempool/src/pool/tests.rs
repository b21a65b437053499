use std::sync::Arc;

use troupe_messages::chain::{Genesis, GenesisValidator, PublicKey};

use super::*;

pub(super) const CLIENT: Origin = Origin::Client { awaits: true };
pub(super) const START: Timestamp = Timestamp::ZERO;

impl Pool {
    pub(crate) fn offer(&mut self, tx: Tx, origin: Origin, now: Timestamp) -> Result<(), TxRefusal> {
        self.offer_all(vec![tx], origin, now).remove(0)
    }
}

pub(crate) fn state(height: Height) -> State {
    let genesis =
        Genesis::new("chain", START, vec![GenesisValidator::new(PublicKey::Ed25519([1; 32]), 1, "")]);
    let mut state = State::initial(&genesis, 0, &Default::default()).unwrap();
    state.last_height = height;
    state
}

pub(crate) fn tx(text: &'static str) -> Tx {
    Tx::new(text)
}

/// Plays an application that refuses the transactions in `bad`, and wants one gas for each byte.
pub(crate) fn check_all(pool: &mut Pool, bad: &[&str]) -> Vec<Admission> {
    let mut admissions = Vec::new();
    while let Some((txs, _)) = pool.next_batch() {
        let answer = |tx: &Bytes| ResponseCheckTx {
            code: bad.iter().any(|bad| tx == bad).into(),
            gas_wanted: tx.len() as i64,
            ..Default::default()
        };
        admissions.extend(pool.answered(txs.iter().map(answer).collect(), Duration::ZERO));
    }
    admissions
}

pub(super) fn filled(settings: Settings, txs: &[&'static str]) -> Pool {
    let mut pool = Pool::new(settings, &state(0));
    txs.iter().for_each(|text| pool.offer(tx(text), CLIENT, START).unwrap());
    check_all(&mut pool, &[]);
    pool
}

pub(super) fn commit(pool: &mut Pool, height: Height, outcomes: &[(&'static str, u32)]) {
    let result = |(_, code): &(_, u32)| ExecTxResult { code: *code, ..Default::default() };
    let txs: Vec<Tx> = outcomes.iter().map(|(text, _)| tx(text)).collect();
    pool.update(
        txs.iter().map(Tx::hash),
        &Vec::from_iter(outcomes.iter().map(result)),
        &state(height),
        START,
    );
}

#[test]
fn a_transaction_refused_as_full_can_be_sent_again() {
    for settings in
        [Settings { size: 2, ..Settings::default() }, Settings { max_txs_bytes: 2, ..Settings::default() }]
    {
        let mut pool = filled(settings, &["a", "b"]);
        assert!(matches!(pool.offer(tx("c"), CLIENT, START), Err(TxRefusal::Full { .. })));
        commit(&mut pool, 1, &[("a", 0)]);
        assert_eq!(pool.offer(tx("c"), CLIENT, START), Ok(()));
        assert_eq!(pool.usage(), Usage { txs: 1, bytes: 1 });
        check_all(&mut pool, &[]);
        assert_eq!(pool.reap(None, None), [tx("b"), tx("c")]);
    }
}

#[test]
fn repeats_are_refused_while_pending_or_lately_successful() {
    let mut pool = filled(Settings { cache_size: 1, ..Settings::default() }, &["a", "b", "c", "d"]);
    commit(&mut pool, 1, &[("a", 0), ("b", 0), ("c", 1)]);
    let offers = ["a", "b", "c", "d"].map(|text| pool.offer(tx(text), CLIENT, START).is_ok());
    assert_eq!(offers, [true, false, true, false]);
}

#[test]
fn reaping_stops_at_the_first_that_does_not_fit() {
    let pool = filled(Settings::default(), &["aa", "bbbb", "c"]);
    assert_eq!(pool.reap(Some(9), None), [tx("aa")]);
    assert_eq!(pool.reap(Some(10), None), [tx("aa"), tx("bbbb")]);
    assert_eq!(pool.reap(None, Some(5)), [tx("aa")]);
}

#[test]
fn a_recheck_goes_before_new_transactions_but_not_before_a_block() {
    let mut pool = filled(Settings::default(), &["a", "b"]);
    pool.pause();
    pool.offer(tx("c"), CLIENT, START).unwrap();
    assert!(pool.next_batch().is_none());
    commit(&mut pool, 1, &[]);
    assert_eq!(pool.next_batch(), Some((vec!["a".into(), "b".into()], CheckTxType::Recheck)));
    assert_eq!(pool.reap(None, None).len(), 2);
    pool.answered(
        vec![ResponseCheckTx { code: 1, ..Default::default() }, ResponseCheckTx::default()],
        Duration::ZERO,
    );
    assert_eq!(check_all(&mut pool, &[]).len(), 1);
    assert_eq!(pool.reap(None, None), [tx("b"), tx("c")]);
}

#[test]
fn a_slow_application_gets_batches_of_one() {
    let mut pool = Pool::new(Settings::default(), &state(0));
    (0..100u8).for_each(|byte| pool.offer(Tx::new(vec![byte]), CLIENT, START).unwrap());
    while let Some((txs, _)) = pool.next_batch() {
        assert_eq!(txs.len(), 1);
        pool.answered(vec![ResponseCheckTx::default()], Duration::from_millis(10));
    }
    assert_eq!(pool.usage().txs, 100);
}

#[test]
fn one_committed_before_its_check_is_answered_but_not_kept() {
    let mut pool = Pool::new(Settings::default(), &state(0));
    pool.offer(tx("a"), CLIENT, START).unwrap();
    commit(&mut pool, 1, &[("a", 0)]);
    assert!(matches!(check_all(&mut pool, &[])[..], [Ok(_)]));
    assert_eq!(pool.usage(), Usage::default());
}

#[test]
fn expired_and_unfit_transactions_leave_and_may_return() {
    let mut pool = filled(Settings { ttl_num_blocks: 1, ..Settings::default() }, &["a"]);
    commit(&mut pool, 1, &[]);
    assert_eq!(pool.usage().txs, 1);
    commit(&mut pool, 2, &[]);
    assert_eq!(pool.offer(tx("a"), CLIENT, START), Ok(()));

    let mut pool = filled(Settings { ttl_duration: Duration::from_secs(1), ..Settings::default() }, &["a"]);
    pool.update([], &[], &state(1), START.plus(Duration::from_secs(2)));
    assert_eq!(pool.usage().txs, 0);

    let mut pool = filled(Settings { recheck: false, ..Settings::default() }, &["greedy", "a"]);
    let mut tight = state(1);
    Arc::make_mut(&mut tight.params).block_max_gas = 3;
    pool.update([], &[], &tight, START);
    assert_eq!(pool.reap(None, Some(3)), [tx("a")]);
    pool.offer(tx("greedy"), CLIENT, START).unwrap();
    assert_eq!(
        check_all(&mut pool, &[]),
        [Err(TxRefusal::Unfit("gas wanted 6 is greater than max gas 3".into()))]
    );
}

#[test]
fn each_way_out_of_the_pool_leaves_its_reason() {
    let settings = Settings { size: 3, ttl_num_blocks: 1, ..Settings::default() };
    let mut pool = filled(settings, &["stale", "old", "good"]);
    let status = |pool: &Pool, text| format!("{:?}", pool.status(tx(text).hash()));
    pool.offer(tx("late"), CLIENT, START).unwrap_err();
    pool.offer(tx("old"), CLIENT, START).unwrap_err();
    assert_eq!(status(&pool, "old"), "Some(Pending)");
    commit(&mut pool, 1, &[("good", 0)]);
    pool.offer(tx("bad"), CLIENT, START).unwrap();
    check_all(&mut pool, &["stale", "bad"]);
    commit(&mut pool, 2, &[]);
    for (text, words) in [
        ("late", ["Rejected", "mempool is full"]),
        ("bad", ["Rejected", "code: 1"]),
        ("stale", ["Evicted", "code: 1"]),
        ("old", ["Evicted", "expired"]),
        ("good", ["None", ""]),
    ] {
        assert!(
            words.iter().all(|word| status(&pool, text).contains(word)),
            "{text}: {}",
            status(&pool, text)
        );
    }
}
