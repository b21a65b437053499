//! What must never get through.

use bytes::Bytes;
use troupe_ledger::testing::{account, activate, amend, key, outcome, transaction};
use troupe_ledger::{Action, Code, MAX_TX_BYTES, Query, Reference, Runner, Transaction, verify};

use crate::fresh;

#[test]
fn the_mempool_and_a_block_refuse_alike_and_change_no_object() {
    let ((mut node, _dir), owner) = (fresh(0), key(0));
    let [code, prototype, object] = node.furnish(&owner);
    let amend = |object, replaces| amend(object, replaces, b"new");
    let signed = |action| transaction(&owner, 0, action).sign(&owner);
    let first = signed(amend(object, object));
    let state = outcome(&node.block(std::slice::from_ref(&first)).tx_results[0]).unwrap();
    let gone = node.act(&owner, activate(prototype)).unwrap();
    let end = node.act(&owner, Action::Deactivate { object: gone }).unwrap();

    let good = transaction(&owner, 1, amend(object, state));
    assert_eq!(node.check(&good.sign(&owner)), 0);
    let mut altered = good.sign(&owner).to_vec();
    *altered.iter_mut().nth_back(65).unwrap() ^= 1;
    let images = |count: u8| (0..count).map(|number| (number.to_string(), Vec::new())).collect();
    let migrations = vec![code; 65];
    let cases: [(Bytes, Code); 15] = [
        (first, Code::Replayed),
        (good.sign(&key(1)), Code::BadSignature),
        (altered.into(), Code::BadSignature),
        (Transaction { chain_id: "other".into(), ..good.clone() }.sign(&owner), Code::WrongChain),
        (Transaction { valid_until: node.height, ..good.clone() }.sign(&owner), Code::Expired),
        (Transaction { signer: account(&key(1)), ..good.clone() }.sign(&key(1)), Code::NotOwner),
        (Transaction { action: amend(object, object), ..good.clone() }.sign(&owner), Code::StaleState),
        (signed(amend(gone, end)), Code::Deactivated),
        ([&good.sign(&owner)[..], &[0]].concat().into(), Code::Malformed),
        (Bytes::new(), Code::Malformed),
        (signed(Action::DeclareType { name: "a\u{1b}".into(), definition: Vec::new() }), Code::Malformed),
        (signed(Action::DeployCode { images: images(0) }), Code::Malformed),
        (signed(Action::DeployCode { images: images(17) }), Code::TooLarge),
        (signed(Action::Request { object, payload: vec![0; MAX_TX_BYTES] }), Code::TooLarge),
        (
            signed(Action::UpdatePrototype {
                prototype,
                replaces: prototype,
                code,
                memory: None,
                migrations,
            }),
            Code::TooLarge,
        ),
    ];
    let (txs, codes): (Vec<Bytes>, Vec<u32>) = cases.into_iter().map(|(tx, code)| (tx, code as u32)).unzip();
    assert_eq!(Vec::from_iter(txs.iter().map(|tx| node.check(tx))), codes);
    assert_eq!(Vec::from_iter(node.block(&txs).tx_results.iter().map(|result| result.code)), codes);
    assert_eq!(node.ask(&Query::Latest { subject: object }).unwrap()["reference"], state.to_string());

    assert_eq!(node.check(&txs[6]), Code::Replayed as u32, "a refusal in a block spends the transaction");
    let receipt = node.ask(&Query::Receipt { transaction: Transaction::decode(&txs[6]).unwrap().1 }).unwrap();
    assert_eq!(receipt["code"], Code::StaleState as u32);
    let twice = node.block(&[good.sign(&owner), good.sign(&owner)]).tx_results;
    assert_eq!([twice[0].code, twice[1].code], [0, Code::Replayed as u32], "a forgery does not spend it");
}

#[test]
fn a_tampered_proof_of_presence_or_absence_is_refused() {
    let (mut node, _dir) = fresh(0);
    let [.., object] = node.furnish(&key(0));
    let (present, absent) =
        (Query::Latest { subject: object }, Query::Record { reference: Reference([7; 80]) });
    let (old_ops, old_hash) = (node.proof(&present), node.app_hash.clone());
    node.act(&key(0), amend(object, object, b"new")).unwrap();
    let is_refused = |query, ops: &[_]| {
        verify(query, ops, &node.app_hash, &Runner::default())
            .is_err_and(|it| it.code() == Some(Code::BadProof))
    };
    assert!(
        verify(&present, &old_ops, &old_hash, &Runner::default()).is_ok() && is_refused(&present, &old_ops)
    );
    assert_eq!(node.ask(&absent).unwrap_err().code(), Some(Code::NotFound));
    assert!(is_refused(&present, &node.proof(&absent)));
    for query in [&present, &absent] {
        let ops = node.proof(query);
        for place in 0..ops.len() {
            assert!(is_refused(query, &[&ops[..place], &ops[place + 1..]].concat()), "without proof {place}");
            for at in 0..ops[place].data.len() {
                let mut tampered = ops.clone();
                tampered[place].data[at] ^= 1 << (at % 8);
                assert!(is_refused(query, &tampered), "byte {at} of proof {place}");
            }
        }
    }
}

#[test]
fn a_proposal_with_an_action_that_is_unknown_today_is_rejected() {
    let (node, _dir) = fresh(0);
    let tx = transaction(&key(0), 0, Action::Approve { state: Reference([7; 80]) }).sign(&key(0));
    let mut unknown = tx.to_vec();
    *unknown.iter_mut().nth_back(64 + 80).unwrap() = 200;
    assert!(node.accepts(vec![tx.clone()]) && !node.accepts(vec![tx, unknown.into()]));
}

#[test]
fn the_docs_list_every_code() {
    let docs = include_str!("../../../../../docs/ledger.md");
    for code in Code::ALL {
        assert!(docs.contains(&format!("| {} | `{}` |", *code as u32, code.name())), "{code:?}");
    }
}
