//! How contracts and fees are turned on, and what the mempool and a proposal make of them.

use bytes::Bytes;
use serde_json::json;
use tempfile::TempDir;
use troupe_abci::Application;
use troupe_ledger::testing::contracts::{call, construct, with_fuel};
use troupe_ledger::testing::{Driver, account, activate, genesis, key, outcome, transaction};
use troupe_ledger::{
    Action, Builtins, Code, Fees, MAX_FUEL, Offer, Query, Reference, TermsChange, Transaction,
};
use troupe_ledger_contract::{Call, Contract, Outcome};
use troupe_messages::abci::types::{CheckTxType, RequestCheckTx, RequestFinalizeBlock, RequestInitChain};

use crate::{COUNTER, fresh, with_contracts};

fn fees(fuel_price: u64, balances: &[(u8, u64)]) -> Fees {
    Fees {
        fuel_price,
        byte_price: 0,
        balances: balances.iter().map(|(number, coins)| (account(&key(*number)), *coins)).collect(),
    }
}

fn balance(node: &Driver, number: u8) -> u64 {
    node.ask(&Query::Balance { account: account(&key(number)) }).expect("a balance")["balance"]
        .as_u64()
        .expect("a number")
}

fn vote(node: &mut Driver, voter: u8, from_height: u64, change: &TermsChange) -> Result<Reference, u32> {
    node.act(&key(voter), Action::VoteTerms { from_height, change: change.clone() })
}

#[test]
fn a_chain_of_the_first_release_keeps_its_rules_until_the_height_that_was_voted_for() {
    let ((mut node, _dir), (mut unaware, _other_dir)) = (fresh(0), fresh(0));
    let [prototype, _] = [&mut node, &mut unaware].map(|node| node.wasm_prototype(&key(0), COUNTER));
    let early = transaction(&key(0), 0, construct(prototype, Vec::new())).sign(&key(0));
    let offering =
        Transaction { offer: Some(Offer::default()), ..transaction(&key(0), 0, activate(prototype)) }
            .sign(&key(0));
    let founding = fresh(0).0.prepare(Vec::new()).remove(0);
    for (tx, code) in
        [(&early, Code::NotEnabled), (&offering, Code::NotEnabled), (&founding, Code::Malformed)]
    {
        assert!(
            node.check(tx) == code as u32
                && !node.accepts(vec![tx.clone()])
                && node.prepare(vec![tx.clone()]).is_empty()
        );
        let [known, unknown] = [(&mut node, tx.clone()), (&mut unaware, Bytes::new())].map(|(node, tx)| {
            let mut results = node.block(&[tx]);
            results.tx_results[0].log.clear();
            results
        });
        assert_eq!(known, unknown, "to a node that cannot decode it, it is the same");
    }

    let (change, from) =
        (TermsChange { fees: Some(fees(1, &[(0, 1_000_000)])), ..TermsChange::default() }, node.height + 10);
    assert_eq!(vote(&mut node, 9, from, &change), Err(Code::NotValidator as u32));
    for (voter, height) in [(0, from), (0, from), (1, from + 1), (2, from)] {
        vote(&mut node, voter, height, &change).unwrap();
    }
    assert_eq!(node.ask(&Query::Terms {}).unwrap()["next"], json!(null));
    vote(&mut node, 1, from, &change).unwrap();
    assert_eq!(node.ask(&Query::Terms {}).unwrap()["next"]["from_height"], from);
    while node.height + 1 < from {
        assert!(!node.accepts(vec![early.clone()]) && balance(&node, 0) == 0);
        node.block(&[]);
    }
    assert!(node.check(&early) == 0 && node.accepts(vec![early.clone()]));
    assert_eq!(outcome(&node.block(&[early]).tx_results[0]).unwrap().height(), from);

    assert_eq!(vote(&mut node, 0, from + 99, &change), Err(Code::IllegalChange as u32), "no new coins");
    for voter in 0..3 {
        node.act(&key(0), Action::Transfer { to: account(&key(voter)), amount: 100 }).unwrap();
    }
    let txs = (0..3).map(|voter| {
        let change = TermsChange { fees: Some(fees(7, &[])), ..TermsChange::default() };
        transaction(&key(voter), 0, Action::VoteTerms { from_height: 0, change }).sign(&key(voter))
    });
    node.block(&Vec::from_iter(txs));
    assert_eq!(node.ask(&Query::Terms {}).unwrap()["fees"], json!({"fuel_price": 7, "byte_price": 0}));
    assert_eq!((0..4).map(|number| balance(&node, number)).sum::<u64>(), 1_000_000);
}

#[test]
fn a_genesis_file_with_unusable_fees_is_refused_with_the_reason() {
    let (node, _dir) = fresh(0);
    for (fees, reason) in [
        (json!(fees(1, &[])), "must add up to between 1 and"),
        (json!(fees(1, &[(0, u64::MAX), (1, 1)])), "must add up to between 1 and"),
        (json!({"fuel_price": 1}), "missing field `byte_price`"),
        (json!({"fuel_price": 1, "byte_price": 1, "balances": {"alice": 1}}), "32 bytes in base58"),
    ] {
        let request =
            RequestInitChain { app_state_bytes: json!({ "fees": fees }).to_string().into(), ..genesis() };
        let error = node.ledger.init_chain(request).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
}

#[test]
fn the_mempool_takes_only_what_can_pay_and_ranks_by_tip_for_fuel() {
    let dir = TempDir::new().unwrap();
    let mut node =
        Driver::open_with(dir.path(), 0, &json!({"fees": fees(2, &[(5, 1000)])}), Builtins::default())
            .founded();
    let sign = |number: u8, nonce, amount, offer| {
        let action = Action::Transfer { to: account(&key(6)), amount };
        Transaction { offer, ..transaction(&key(number), nonce, action) }.sign(&key(number))
    };
    let check = |node: &Driver, tx: &Bytes, kind: CheckTxType| {
        node.ledger.check_tx(RequestCheckTx { tx: tx.clone(), r#type: kind as i32 }).unwrap()
    };
    let cannot_pay = Code::CannotPay as u32;
    let unfunded = [
        sign(7, 0, 0, None),
        sign(5, 0, 0, Some(Offer { limit: 99, tip: 0 })),
        sign(5, 0, 0, Some(Offer { limit: u64::MAX, tip: u64::MAX })),
    ];
    assert_eq!(unfunded.each_ref().map(|tx| node.check(tx)), [cannot_pay; 3]);
    assert_eq!(node.check(&sign(5, 0, 901, None)), cannot_pay);

    let waiting =
        [sign(5, 1, 300, Some(Offer { limit: 150, tip: 50 })), sign(5, 2, 400, None), sign(5, 3, 0, None)];
    let responses = waiting.each_ref().map(|tx| check(&node, tx, CheckTxType::New));
    assert_eq!(responses.each_ref().map(|it| it.code), [0, 0, cannot_pay], "the first two need 950");
    assert_eq!(node.check(&waiting[1]), 0, "a second check reserves nothing more");
    let [tipped, plain] =
        [0, 1].map(|at| (responses[at].events[0].r#type.as_str(), &responses[at].events[0].attributes[0]));
    assert_eq!(
        (tipped.0, &*tipped.1.key, &*tipped.1.value, &*plain.1.value),
        ("mempool", "priority", "1000", "0")
    );

    let results = node.block(&[waiting[0].clone(), unfunded[0].clone()]).tx_results;
    assert_eq!([results[0].code, results[1].code], [0, cannot_pay]);
    assert_eq!([5, 6, node.proposer(node.height)].map(|number| balance(&node, number)), [550, 300, 150]);
    assert_eq!([1, 2].map(|at| check(&node, &waiting[at], CheckTxType::Recheck).code), [0, cannot_pay]);
}

#[test]
fn a_block_holds_no_more_fuel_than_its_limit() {
    let (node, _dir) = with_contracts();
    let sign = |nonce, fuel| {
        transaction(&key(0), nonce, with_fuel(call(Reference([7; 80]), "run", Vec::new()), fuel))
            .sign(&key(0))
    };
    let offered = Vec::from_iter((0..25).map(|nonce| sign(nonce, MAX_FUEL)).chain([sign(0, 1)]));
    let taken = node.prepare(offered.clone());
    assert_eq!(taken, [&offered[..9], &offered[25..]].concat());
    assert!(node.accepts(taken) && !node.accepts(offered[..10].to_vec()));
    assert_eq!(node.check(&sign(0, MAX_FUEL + 1)), Code::TooLarge as u32);
}

/// It ignores the ledger's refusal, or panics.
fn reckless(call: &mut Call<'_>) -> Outcome {
    match call.method() {
        "ignore" => call.spend(u64::MAX).or(Ok(())),
        "panic" => panic!("a contract's bug"),
        _ => Ok(()),
    }
}

#[test]
fn a_built_in_contract_runs_only_if_the_chain_agreed_on_it_and_a_node_without_it_halts() {
    let (dir, builtins) = (TempDir::new().unwrap(), |names: &[&str]| {
        Builtins(names.iter().map(|name| ((*name).into(), reckless as Contract)).collect())
    });
    let open = |names: &[&str]| Driver::open_with(dir.path(), 0, &json!(null), builtins(names));
    let mut node = open(&["first"]);
    assert!(
        !fresh(0).0.accepts(node.prepare(Vec::new())),
        "a validator that lacks it does not found the chain"
    );
    drop(node.founded());
    node = open(&["first", "second"]);
    let [first, second] = ["first", "second"].map(|name| node.prototype(&key(0), "builtin", name.as_bytes()));
    let object = node.construct(&key(0), first);
    assert_eq!(node.act(&key(0), call(object, "ignore", Vec::new())), Err(Code::OutOfFuel as u32));
    assert_eq!(node.act(&key(0), call(object, "panic", Vec::new())), Err(Code::Trapped as u32));
    assert_eq!(node.act(&key(0), construct(second, Vec::new())), Err(Code::BadCode as u32));

    let (change, from_height) =
        (|name: &str| TermsChange { builtins: [name.into()].into(), fees: None }, node.height + 4);
    let misspelt = transaction(&key(0), 0, Action::VoteTerms { from_height, change: change("secnod") });
    assert_eq!(node.check(&misspelt.sign(&key(0))), Code::IllegalChange as u32);
    (0..3).for_each(|voter| _ = vote(&mut node, voter, from_height, &change("second")).unwrap());
    node.construct(&key(0), second);

    drop(node);
    let node = open(&[]);
    let txs = vec![transaction(&key(0), 0, call(object, "run", Vec::new())).sign(&key(0))];
    let error = node.ledger.finalize_block(RequestFinalizeBlock {
        txs,
        height: node.height as i64 + 1,
        ..Default::default()
    });
    assert!(error.unwrap_err().to_string().contains("no built-in contract \"first\""));
}
