//! What a contract can do, and what is recorded of it.

use base64_simd::STANDARD as BASE64;
use borsh::BorshDeserialize;
use serde_json::{Value, json};
use troupe_ledger::testing::contracts::{PUPPET, call, construct, pull, remember, script};
use troupe_ledger::testing::{Driver, account, activate, amend, key, outcome, time_of, transaction};
use troupe_ledger::{Account, Action, Code, Query, Reference, WASM};
use troupe_ledger_contract::wire::{Event, Request};
use troupe_ledger_contract::{Caller, Children, Context, Description, Kind};

use crate::{COUNTER, with_contracts};

fn bytes(base64: &Value) -> Vec<u8> {
    BASE64.decode_to_vec(base64.as_str().expect("text")).expect("base64")
}

pub fn memory(node: &Driver, subject: Reference) -> Vec<u8> {
    bytes(&node.ask(&Query::Latest { subject }).expect("an object")["content"])
}

/// A puppet's context, and the answers that it got.
fn unpack(result: &[u8]) -> (Context, Vec<Vec<u8>>) {
    let rest = &mut &result[..];
    let context = Context::deserialize(rest).expect("a context");
    (context, std::iter::from_fn(|| Vec::deserialize(rest).ok()).collect())
}

/// Runs a puppet's script, and verifies the record.
fn run(node: &mut Driver, object: Reference, requests: &[Request]) -> (Context, Vec<Vec<u8>>, Value) {
    let reference = node.act(&key(0), call(object, "run", script(requests))).expect("a call");
    let record = node.ask(&Query::VerifyCall { reference }).expect("a true record");
    let (context, answers) = unpack(&bytes(&record["result"]));
    (context, answers, record)
}

fn make(prototype: Reference, as_delegate: bool, requests: &[Request]) -> Request {
    let (prototype, owner) = (prototype.into(), account(&key(7)).into());
    Request::Construct {
        prototype,
        as_delegate,
        owner,
        constructor: "new".into(),
        arguments: script(requests),
    }
}

fn decode<T: BorshDeserialize>(answer: &[u8]) -> T {
    borsh::from_slice(answer).expect("an answer")
}

#[test]
fn the_context_names_the_call_and_its_block() {
    let (mut node, _dir) = with_contracts();
    let prototype = node.wasm_prototype(&key(1), PUPPET);
    let [outer, inner] = [(); 2].map(|()| node.construct(&key(1), prototype));
    let (context, answers, record) = run(&mut node, outer, &[pull(inner, &[])]);
    let (nested, root) = (unpack(&answers[0]).0, node.ask(&Query::Chain {}).unwrap()["root"].take());
    let entropy = blake3::hash(blake3::hash(&node.height.to_le_bytes()).as_bytes());
    for (it, callee, caller) in [
        (context, outer, Caller::Account(account(&key(0)).into())),
        (nested, inner, Caller::Object(outer.into())),
    ] {
        assert_eq!((it.kind, it.callee, it.caller), (Kind::Method, callee.into(), caller));
        assert_eq!((it.prototype, it.owner), (prototype.into(), account(&key(1)).into()));
        assert_eq!(
            json!([Reference::from(it.parent), Reference::from(it.request)]),
            json!([root, record["request"]])
        );
        assert_eq!(
            (it.height, it.time, &it.entropy),
            (node.height, time_of(node.height), entropy.as_bytes())
        );
    }
    let calls =
        record["calls"].as_array().unwrap().iter().map(|it| json!([it["depth"], it["object"], it["state"]]));
    assert_eq!(Value::from_iter(calls), json!([[0, outer, null], [1, inner, null]]));
    assert!(record["calls"][0]["fuel"].as_u64() > record["calls"][1]["fuel"].as_u64());
    assert!(record["reads"].as_array().unwrap().contains(&json!(format!("Head({inner})"))));
}

#[test]
fn a_contract_makes_lists_and_describes_children_and_delegates() {
    let (mut node, _dir) = with_contracts();
    let prototype = node.wasm_prototype(&key(0), PUPPET);
    let parent = node.construct(&key(0), prototype);
    let twin = || make(prototype, false, &[remember(b"same")]);
    let find = || Request::Delegate { prototype: prototype.into() };
    let (_, answers, record) =
        run(&mut node, parent, &[find(), twin(), twin(), make(prototype, true, &[]), find()]);
    let [first, second, delegate] = [1, 2, 3].map(|at| decode::<Reference>(&answers[at]));
    assert_eq!([0, 4].map(|at| decode::<Option<Reference>>(&answers[at])), [None, Some(delegate)]);
    assert!(first != second && memory(&node, second) == b"same");
    assert_eq!(record["calls"][1]["kind"], "constructor");
    let again = call(parent, "run", script(&[make(prototype, true, &[])]));
    assert_eq!(node.act(&key(0), again), Err(Code::DelegateExists as u32));

    let requests = [
        pull(first, &[Request::Deactivate]),
        Request::Describe { object: first.into() },
        Request::Children { from: 0 },
    ];
    let (_, answers, _) = run(&mut node, parent, &requests);
    let Description { parent: described, owner, is_active, .. } = decode(&answers[1]);
    assert_eq!((described, owner, is_active), (parent.into(), account(&key(7)).into(), false));
    assert_eq!(decode::<Children>(&answers[2]).active, [second.into()]);
    assert_eq!(node.act(&key(0), call(first, "run", Vec::new())), Err(Code::Deactivated as u32));
    let listed =
        node.ask(&Query::Children { parent: Some(parent), as_of: None, from: None, limit: None }).unwrap();
    assert_eq!(listed["children"], json!([second]));

    (0..2).for_each(|_| _ = run(&mut node, parent, &Vec::from_iter((0..50).map(|_| twin()))));
    let (_, pages, _) = run(&mut node, parent, &[0, 100, u64::MAX].map(|from| Request::Children { from }));
    let pages = pages.iter().map(|page| decode::<Children>(page)).map(|page| (page.active.len(), page.next));
    assert_eq!(Vec::from_iter(pages), [(99, Some(100)), (2, None), (0, None)]);
}

#[test]
fn a_failure_at_any_depth_changes_nothing_and_is_recorded() {
    let (mut node, _dir) = with_contracts();
    let prototype = node.wasm_prototype(&key(0), PUPPET);
    let [outer, changed, middle, failing] = [(); 4].map(|()| node.construct(&key(0), prototype));
    let event = || {
        Request::Emit(Event {
            name: "paid".into(),
            attributes: vec![("amount".into(), troupe_ledger_contract::Value::Number(5))],
        })
    };
    let sign = |last: Request| {
        let deep = pull(middle, &[Request::Deactivate, pull(failing, &[last])]);
        let requests = [pull(changed, &[event(), remember(b"new")]), make(prototype, false, &[]), deep];
        transaction(&key(0), 0, call(outer, "run", script(&requests))).sign(&key(0))
    };
    let standing = |node: &Driver| {
        let children = Query::Children { parent: Some(outer), as_of: None, from: None, limit: None };
        let latest = [changed, middle]
            .map(|subject| node.ask(&Query::Latest { subject }).unwrap()["reference"].take());
        json!([latest[0], latest[1], node.ask(&children).unwrap()["children"]])
    };
    let (before, result) =
        (standing(&node), node.block(&[sign(Request::Fail("no".into()))]).tx_results.remove(0));
    assert_eq!(
        (result.code, result.events.len(), standing(&node)),
        (Code::ContractFailed as u32, 0, before.clone())
    );
    let record =
        node.ask(&Query::VerifyCall { reference: Reference(result.data[..].try_into().unwrap()) }).unwrap();
    assert_eq!(json!([record["code"], record["reason"], record["events"]]), json!([result.code, "no", []]));
    let has_returned = record["calls"].as_array().unwrap().iter().map(|call| !call["result"].is_null());
    assert_eq!(Vec::from_iter(has_returned), [false, true, true, false, false]);

    let result = node.block(&[sign(Request::Spend(1))]).tx_results.remove(0);
    assert!(outcome(&result).is_ok() && (0..3).all(|at| standing(&node)[at] != before[at]));
    let attributes = result.events[1].attributes.iter().map(|it| (it.key.as_str(), it.value.clone()));
    let expected = [("object", changed.to_string()), ("event", "paid".into()), ("amount", "5".into())];
    assert_eq!((result.events[1].r#type.as_str(), Vec::from_iter(attributes)), ("contract", expected.into()));
}

#[test]
fn only_its_code_changes_a_contract_and_only_a_contract_runs_code() {
    let ((mut node, _dir), owner) = (with_contracts(), key(0));
    let prototype = node.wasm_prototype(&owner, PUPPET);
    let (object, plain) = (node.construct(&owner, prototype), node.act(&owner, activate(prototype)).unwrap());
    let under = |parent| {
        let (Action::Call(mut made), parent) = (construct(prototype, Vec::new()), Some(parent)) else {
            unreachable!()
        };
        made.target = troupe_ledger::Target::New { prototype, parent, as_delegate: false };
        let (approver, memory, prototype_state) = (None, None, None);
        [
            Action::Call(made),
            Action::Activate { prototype, parent, as_delegate: false, approver, memory, prototype_state },
        ]
    };
    for action in
        [amend(object, object, b"mine"), Action::Deactivate { object }].into_iter().chain(under(object))
    {
        assert_eq!(node.act(&owner, action), Err(Code::RunByCode as u32));
    }
    for action in under(plain) {
        assert_eq!(node.act(&key(1), action.clone()), Err(Code::NotOwner as u32));
        assert!(node.act(&owner, action).is_ok());
    }
    assert_eq!(
        node.check(&transaction(&owner, 0, call(plain, "run", Vec::new())).sign(&owner)),
        Code::WrongKind as u32
    );
    assert_eq!(
        node.act(&owner, call(object, "run", script(&[pull(plain, &[])]))),
        Err(Code::WrongKind as u32)
    );
}

/// As a migration, it appends `mark` to the memory.
fn marker(mark: char) -> Vec<u8> {
    let text = PUPPET.replace("(i32.const 5)))", "(i32.const 6)))").replace(
        "(call $write (local.get $memory) (local.get $context))",
        &format!(
            "(i32.store (local.get $memory) (i32.add (i32.load (local.get $memory)) (i32.const 1)))
             (i32.store8 (local.get $context) (i32.const {}))
             (call $write (local.get $memory) (i32.add (local.get $context) (i32.const 1)))",
            mark as u32
        ),
    );
    wat::parse_str(text).expect("a module")
}

#[test]
fn migrations_run_once_and_in_order_when_an_object_is_next_called() {
    let ((mut node, _dir), owner) = (with_contracts(), key(0));
    let prototype = node.wasm_prototype(&owner, PUPPET);
    let [a, b, c] = ['a', 'b', 'c'].map(|mark| node.deploy(&owner, WASM, &marker(mark)));
    let (code, mut replaces) = (node.deploy(&owner, WASM, &wat::parse_str(PUPPET).unwrap()), prototype);
    let objects = [vec![a, b], vec![], vec![c]].map(|migrations| {
        let object = node.construct(&owner, prototype);
        replaces = node
            .act(&owner, Action::UpdatePrototype { prototype, replaces, code, memory: None, migrations })
            .unwrap();
        object
    });
    node.act(&owner, Action::DeactivatePrototype { prototype }).unwrap();
    let view = Query::View { object: objects[0], method: "run".into(), arguments: Vec::new(), caller: None };
    assert_eq!(node.ask(&view).unwrap()["calls"].as_array().unwrap().len(), 4);
    assert_eq!(
        node.act(&owner, call(objects[0], "run", script(&[Request::Fail("no".into())]))),
        Err(Code::ContractFailed as u32)
    );
    assert_eq!(memory(&node, objects[0]), b"", "neither a query nor a failure migrates it");
    for (object, expected) in objects.into_iter().zip(["abc", "c", "c"]).cycle().take(6) {
        run(&mut node, object, &[]);
        assert_eq!(memory(&node, object), expected.as_bytes());
        assert_eq!(node.ask(&Query::Latest { subject: object }).unwrap()["prototype_state"], json!(replaces));
    }
    assert_eq!(node.act(&owner, construct(prototype, Vec::new())), Err(Code::Deactivated as u32));
}

#[test]
fn a_query_runs_a_call_that_only_reads_and_estimates_any_other() {
    let (mut node, _dir) = with_contracts();
    let prototype = node.wasm_prototype(&key(0), COUNTER);
    let object = node.construct(&key(0), prototype);
    let tx = transaction(&key(0), 0, call(object, "add", Vec::new()));
    let estimate = node.ask(&Query::Estimate { transaction: tx.unsigned() }).unwrap();
    let reference = outcome(&node.block(&[tx.sign(&key(0))]).tx_results[0]).unwrap();
    assert_eq!(node.ask(&Query::Trace { reference }).unwrap()["fuel"], estimate["fuel"]);
    let view = |method: &str| {
        node.ask(&Query::View { object, method: method.into(), arguments: Vec::new(), caller: None })
    };
    assert_eq!(bytes(&view("get").unwrap()["result"]), [0x19, 0, 1]);
    let codes = ["add", "other", "no way"].map(|method| view(method).unwrap_err().code().unwrap());
    assert_eq!(codes, [Code::ReadOnly, Code::ContractFailed, Code::Malformed]);

    let (query, runner) = (Query::VerifyCall { reference }, &troupe_ledger::Runner::default());
    let ops = node.proof(&query);
    for place in 0..ops.len() {
        let verdict = troupe_ledger::verify(
            &query,
            &[&ops[..place], &ops[place + 1..]].concat(),
            &node.app_hash,
            runner,
        );
        assert_eq!(verdict.unwrap_err().code(), Some(Code::BadProof), "a withheld proof is no false result");
    }
    assert_eq!(node.ask(&Query::Trace { reference: prototype }).unwrap_err().code(), Some(Code::WrongKind));
}

#[test]
fn an_owner_and_an_approver_hand_their_roles_on() {
    let ((mut node, _dir), [old, new]) = (with_contracts(), [0, 1].map(key));
    let ([_, prototype, object], heir): (_, Account) = (node.furnish(&old), account(&new));
    for subject in [prototype, object] {
        assert_eq!(node.act(&new, Action::SetOwner { subject, owner: heir }), Err(Code::NotOwner as u32));
        node.act(&old, Action::SetOwner { subject, owner: heir }).unwrap();
        assert_eq!(node.ask(&Query::Latest { subject }).unwrap()["owner"], json!(heir));
    }
    assert_eq!(node.act(&old, amend(object, object, b"old")), Err(Code::NotOwner as u32));
    let state = node.act(&new, amend(object, object, b"new")).unwrap();
    assert_eq!(node.act(&new, Action::SetApprover { object, approver: heir }), Err(Code::NotApprover as u32));
    node.act(&old, Action::SetApprover { object, approver: heir }).unwrap();
    assert_eq!(node.act(&old, Action::Approve { state }), Err(Code::NotApprover as u32));
    assert!(node.act(&new, Action::Approve { state }).is_ok());
}
