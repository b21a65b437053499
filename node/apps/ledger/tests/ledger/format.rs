//! Ledgers that earlier versions wrote. Each must open, and the same blocks must give its app hash, for ever:
//! never replace one.

use std::path::Path;
use std::process::Command;

use bytes::Bytes;
use serde_json::{Value, json};
use tempfile::TempDir;
use troupe_ledger::testing::contracts::{PUPPET, call, construct, pull, script, with_fuel};
use troupe_ledger::testing::{Driver, account, amend, key, transaction};
use troupe_ledger::{Action, Builtins, Offer, Query, Reference, TermsChange, Transaction, WASM};
use troupe_ledger_contract::wire::Request;

use crate::{COUNTER, fresh, snapshots};

const HEIGHT: u64 = 16;
/// What the version that wrote it proved and answered.
const ANSWERS: &str = "answers.json";

/// The blocks of a chain with contracts, and the queries about it.
const HISTORY: &str = "history.json";

fn tar(mode: &str, archive: &Path, dir: &Path, more: &[&str]) {
    let status = Command::new("tar").arg(mode).arg(archive).arg("-C").arg(dir).args(more).status();
    assert!(status.expect("tar runs").success());
}

/// Every kind of action, and a refused one. Gives every kind of query.
fn history(node: &mut Driver) -> Vec<Query> {
    let [code, prototype, object] = node.furnish(&key(0));
    assert!(node.act(&key(1), Action::Deactivate { object }).is_err());
    let mut act = |action| node.act(&key(0), action).expect("a legal action");
    let of_type = Some(act(Action::DeclareType { name: "name".into(), definition: b"definition".into() }));
    let other = act(Action::ActivatePrototype { of_type, code, memory: Vec::new() });
    act(Action::UpdatePrototype {
        prototype,
        replaces: prototype,
        code,
        memory: None,
        migrations: vec![code],
    });
    let (parent, approver) = (Some(object), Some(account(&key(1))));
    let delegate = act(Action::Activate {
        prototype,
        parent,
        as_delegate: true,
        approver,
        memory: None,
        prototype_state: None,
    });
    let state = act(amend(object, object, b"amended"));
    let request = act(Action::Request { object, payload: b"asked".into() });
    act(Action::Result { request, payload: b"answered".into() });
    act(Action::Approve { state });
    act(Action::Reject { state: object });
    act(Action::Deactivate { object: delegate });
    act(Action::DeactivatePrototype { prototype: other });
    act(Action::Vote { validator: (&key(5).public_key()).into(), power: 1, operator: None });
    vec![
        Query::Chain {},
        Query::Record { reference: request },
        Query::Latest { subject: prototype },
        Query::Approved { object },
        Query::History { subject: object, from: None, limit: None },
        Query::Children { parent: None, as_of: Some(5), from: None, limit: None },
        Query::Delegate { object, prototype },
        Query::Requests { object, from: Some(request), limit: None },
        Query::Code { reference: object, machines: Vec::new() },
        Query::Roles { object, at: Some(7) },
        Query::Validators {},
        Query::Ballots { validator: (&key(5).public_key()).into() },
        Query::Receipt {
            transaction: serde_json::from_value(
                node.ask(&Query::Record { reference: state }).expect("a state")["transaction"].take(),
            )
            .expect("an id"),
        },
    ]
}

/// The hash of each query's proof, and its answer.
fn answers(node: &Driver, queries: &[Query]) -> Vec<(String, Value)> {
    let answer = |query| {
        let proof: Vec<u8> =
            node.proof(query).into_iter().flat_map(|op| [op.key, op.data].concat()).collect();
        (blake3::hash(&proof).to_string(), node.ask(query).expect("an answer"))
    };
    queries.iter().map(answer).collect()
}

#[test]
fn a_ledger_of_format_1_opens_proves_serves_its_snapshot_and_goes_on() {
    let archive = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/ledger/stores/format-1.tar.gz");
    let (mut now, dir) = fresh(HEIGHT);
    let queries = history(&mut now);
    if !archive.exists() {
        snapshots::fetch(&now);
        std::fs::write(dir.path().join(ANSWERS), json!(answers(&now, &queries)).to_string()).unwrap();
        drop(now);
        tar("-czf", &archive, dir.path(), &["--owner=0", "--group=0", "--numeric-owner", "."]);
        panic!("there was no fixture: commit {}", archive.display());
    }
    let old_dir = TempDir::new().unwrap();
    tar("-xzf", &archive, old_dir.path(), &["--no-same-owner"]);
    let mut old = Driver::open(old_dir.path(), 0);
    assert_eq!((old.height, &old.app_hash), (HEIGHT, &now.app_hash));
    let then: Vec<(String, Value)> =
        serde_json::from_slice(&std::fs::read(old_dir.path().join(ANSWERS)).unwrap()).unwrap();
    assert_eq!(answers(&old, &queries), then);
    let (mut restored, _restored_dir) = snapshots::restored_from(&old);
    let next: [Bytes; 3] = [&mut now, &mut old, &mut restored].map(|node| node.block(&[]).app_hash);
    assert!(next[0] == next[1] && next[0] == next[2]);
    drop(old);
    assert_eq!(Driver::open(old_dir.path(), 0).app_hash, next[0], "it opens again once it is migrated");
}

fn open_with_fees(dir: &Path) -> Driver {
    let fees =
        json!({"fuel_price": 3, "byte_price": 2, "balances": {account(&key(0)).to_string(): 1u64 << 40}});
    Driver::open_with(dir, 0, &json!({ "fees": fees }), Builtins::default())
}

/// Every action that came with contracts, every request of a contract, and calls that fail.
fn history_with_contracts(node: &mut Driver) -> Vec<Query> {
    let (owner, heir) = (&key(0), account(&key(1)));
    let [counters, puppets] = [COUNTER, PUPPET].map(|text| node.wasm_prototype(owner, text));
    let [left, right, puppet] =
        [counters, counters, puppets].map(|prototype| node.construct(owner, prototype));
    let (code, prototype) =
        (node.deploy(owner, WASM, &wat::parse_str(COUNTER).expect("a module")), puppets.into());
    let make = |as_delegate| Request::Construct {
        prototype,
        as_delegate,
        owner: heir.into(),
        constructor: "new".into(),
        arguments: Vec::new(),
    };
    let requests = [
        make(true),
        make(false),
        Request::Children { from: 0 },
        Request::Delegate { prototype },
        Request::Describe { object: left.into() },
    ];
    let actions = [
        call(left, "add", Vec::new()),
        Action::UpdatePrototype {
            prototype: counters,
            replaces: counters,
            code,
            memory: None,
            migrations: vec![code],
        },
        call(left, "forward", [&[0x58, 80][..], &right.0].concat()),
        call(left, "other", Vec::new()),
        with_fuel(construct(counters, Vec::new()), 100_000),
        call(puppet, "run", script(&requests)),
        call(puppet, "run", script(&[pull(puppet, &[])])),
        Action::SetOwner { subject: left, owner: heir },
        Action::SetApprover { object: left, approver: heir },
        Action::Transfer { to: heir, amount: 5 },
        Action::VoteTerms { from_height: 99, change: TermsChange::default() },
        call(puppet, "run", script(&[Request::Spend(5), Request::Deactivate])),
    ];
    let mut queries =
        vec![Query::Terms {}, Query::Balance { account: heir }, Query::Latest { subject: left }];
    for action in actions {
        let (is_call, offer) = (matches!(action, Action::Call(_)), Some(Offer { limit: 1 << 30, tip: 7 }));
        let result = node
            .block(&[Transaction { offer, ..transaction(owner, 0, action) }.sign(owner)])
            .tx_results
            .remove(0);
        let reference = Reference(result.data[..].try_into().expect("a record"));
        queries.push(if is_call { Query::Trace { reference } } else { Query::Record { reference } });
    }
    queries.push(Query::View { object: left, method: "get".into(), arguments: Vec::new(), caller: None });
    queries
}

/// Runs blocks, and gives what their headers hash of each result.
fn replay(node: &mut Driver, blocks: &[Vec<String>]) -> Value {
    let run = |txs: &Vec<String>| {
        let results =
            node.block(&Vec::from_iter(txs.iter().map(|tx| hex::decode(tx).expect("hex").into()))).tx_results;
        Value::from_iter(
            results.iter().map(|it| json!([it.code, hex::encode(&it.data), it.gas_wanted, it.gas_used])),
        )
    };
    blocks.iter().map(run).collect()
}

/// It pins the fuel of every call, and so the engine's way of counting it.
#[test]
fn a_ledger_of_format_2_opens_and_its_contracts_replay_to_the_same_results() {
    let archive = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/ledger/stores/format-2.tar.gz");
    let [old_dir, new_dir] = [(); 2].map(|()| TempDir::new().unwrap());
    let mut now = open_with_fees(new_dir.path());
    if !archive.exists() {
        let mut node = open_with_fees(old_dir.path()).founded();
        let queries = history_with_contracts(&mut node);
        let blocks =
            Vec::from_iter(node.blocks.iter().map(|txs| Vec::from_iter(txs.iter().map(hex::encode))));
        let history = json!([blocks, replay(&mut now, &blocks), queries, answers(&node, &queries)]);
        std::fs::write(old_dir.path().join(HISTORY), history.to_string()).unwrap();
        drop(node);
        tar("-czf", &archive, old_dir.path(), &["--owner=0", "--group=0", "--numeric-owner", "."]);
        panic!("there was no fixture: commit {}", archive.display());
    }
    tar("-xzf", &archive, old_dir.path(), &["--no-same-owner"]);
    let (blocks, results, queries, then): (Vec<_>, Value, Vec<Query>, Vec<(String, Value)>) =
        serde_json::from_slice(&std::fs::read(old_dir.path().join(HISTORY)).unwrap()).unwrap();
    let old = open_with_fees(old_dir.path());
    assert_eq!(replay(&mut now, &blocks), results);
    assert_eq!((old.height, &old.app_hash), (now.height, &now.app_hash));
    assert_eq!(answers(&old, &queries), then);
}
