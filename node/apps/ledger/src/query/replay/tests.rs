//! Results that validators have forged. Each is put over a true state, as if they had signed it.

use std::path::Path;

use troupe_ledger_contract::wire::{Event, Request};

use super::*;
use crate::Refusal;
use crate::names::encode;
use crate::record::{Body, Record, Version};
use crate::state::{Draft, Head, Receipt};
use crate::store::{Store, Stored};
use crate::testing::contracts::{PUPPET, call, pull, remember, script};
use crate::testing::{Driver, key};
use crate::trace::Seen;

type Forgery = fn(&mut RecordedCall);

/// The result of a call that calls another object, which has changed before it and since.
fn record_a_call(dir: &Path) -> Reference {
    let (mut node, key) = (Driver::open(dir, 0).founded(), key(0));
    let prototype = node.wasm_prototype(&key, PUPPET);
    let [outer, inner] = [(); 2].map(|()| node.construct(&key, prototype));
    let event = Request::Emit(Event { name: "done".into(), attributes: Vec::new() });
    let requests = [pull(inner, &[event, remember(b"during")]), Request::Children { from: 0 }];
    let scripts = [
        (inner, script(&[remember(b"before")])),
        (outer, script(&requests)),
        (inner, script(&[remember(b"since")])),
    ];
    scripts.map(|(object, script)| node.act(&key, call(object, "run", script)).expect("a call"))[1]
}

fn change_head(call: &mut RecordedCall, change: impl Fn(&mut Head, Reference)) {
    let inner = call.trace.calls[1].object;
    let read = call.trace.reads.iter_mut().find(|(key, _)| *key == Key::Head(inner));
    let Some((_, Seen::Value(bytes))) = read else { panic!("the call read its callee's head") };
    let mut head = borsh::from_slice(bytes).unwrap();
    change(&mut head, inner);
    *bytes = encode(&head);
}

const FORGERIES: [(Forgery, &str); 17] = [
    (|it| it.trace.calls[1].result = Some(vec![7]), "the result of call 1 (method \"run\" of"),
    (|it| it.trace.calls[0].result = None, "is recorded as a failure, and the code gives 0x"),
    (|it| it.trace.calls[1].state = Some(it.request), "the new state of call 1"),
    (|it| it.trace.calls[1].arguments.clear(), "the input of call 1"),
    (|it| it.trace.calls[1].fuel += 1, "the fuel of call 1"),
    (|it| it.trace.calls.truncate(1), "the code makes call 1"),
    (|it| it.trace.calls.push(it.trace.calls[1].clone()), "the record has call 2"),
    (|it| it.trace.calls[1].depth = 200, "the code makes call 1"),
    (|it| it.trace.events.clear(), "the recorded events"),
    (|it| it.code = Code::Trapped as u32, "the outcome is recorded as trapped"),
    (|it| it.fuel += 1, "the fuel is recorded as"),
    (|it| _ = it.trace.reads.pop(), "it reads ChildCount("),
    (|it| it.trace.reads.last_mut().unwrap().1 = Seen::Value(encode(&1u64)), "read of ChildCount("),
    (|it| it.trace.reads[1].1 = Seen::Value(encode(&5u64)), "read of Time("),
    (|it| change_head(it, |head, first| (head.latest, head.states) = (first, 1)), "read of Head("),
    (|it| change_head(it, |head, _| head.owner.0[0] ^= 1), "read of Head("),
    (|it| change_head(it, |head, _| head.ties = None), "read of Head("),
];

fn refusal(forged: &impl View, reference: Reference) -> String {
    match verify(forged, &Runner::default(), reference) {
        Err(crate::Error::Refused(Refusal { code: Code::FalseResult, message })) => message,
        other => panic!("{other:?}"),
    }
}

/// Stores a record under its true name.
fn append(forged: &mut Draft<'_, Stored>, beside: Reference, record: &Record) -> Reference {
    let reference = Reference::new(beside.domain(), Id::new(beside.height(), Digest::of(&encode(record))));
    forged.put(&Key::Record(reference), record);
    reference
}

#[test]
fn each_forged_result_is_refused_and_located() {
    let dir = tempfile::tempdir().unwrap();
    let (result, store) = (record_a_call(dir.path()), Store::open(&dir.path().join("state.redb")).unwrap());
    let truth = &*store.read();
    let answer = verify(truth, &Runner::default(), result).unwrap();
    assert_eq!(json!([answer["verified"], answer["unconfirmed"]]), json!([true, 0]));
    let refusal_of = |call: &RecordedCall, trace: &[u8]| {
        let (mut forged, &RecordedCall { request, origin, code, fuel, .. }) = (Draft::new(truth), call);
        let body = Body::CallResult { request, code, fuel, trace: forged.put_blob(trace) };
        let record = Some(append(&mut forged, result, &Record { origin: Some(origin), body }));
        forged.put(&Key::Receipt(origin.transaction), &Receipt { height: result.height(), code, record });
        refusal(&forged, request)
    };
    for (forge, expected) in FORGERIES {
        let mut call = RecordedCall::find(truth, result).unwrap();
        forge(&mut call);
        let message = refusal_of(&call, &encode(&call.trace));
        assert!(message.contains(expected), "{expected}: {message}");
    }
    let mut call = RecordedCall::find(truth, result).unwrap();
    assert!(refusal_of(&call, b"\xff\xff\xff\xff").contains("cannot be read"));
    call.trace.reads = vec![(Key::Blob(Digest([0; 32])), Seen::Absent); 10_000];
    assert!(refusal_of(&call, &encode(&call.trace)).contains("more reads"));
}

#[test]
fn a_true_result_does_not_cover_for_a_forged_state() {
    let dir = tempfile::tempdir().unwrap();
    let (result, store) = (record_a_call(dir.path()), Store::open(&dir.path().join("state.redb")).unwrap());
    let truth = &*store.read();
    let written = RecordedCall::find(truth, result).unwrap().trace.calls[1].state.unwrap();
    let (state, mut other) = (truth.state(written).unwrap(), truth.record(written).unwrap());
    let Body::State { version: Version::Contract { memory, .. }, .. } = &mut other.body else {
        panic!("a state")
    };
    let true_memory = std::mem::replace(&mut memory.hash, Digest::of(b"before"));
    let forged = |key: Key, value: Vec<u8>| {
        let mut forged = Draft::new(truth);
        forged.writes.insert(key.hash(), value);
        refusal(&forged, result)
    };
    assert!(forged(Key::Record(written), encode(&other)).contains("other than what it is the hash of"));
    assert!(
        forged(Key::Blob(true_memory), encode(&b"stolen".to_vec()))
            .contains("other than what it is the hash of")
    );
    let unmoved = Head {
        latest: state.previous.unwrap(),
        states: state.number - 1,
        ..truth.head(state.subject).unwrap()
    };
    assert!(forged(Key::Head(state.subject), encode(&unmoved)).contains("not in its object's history"));
    let mut beside = Draft::new(truth);
    let reference = append(&mut beside, written, &other);
    assert!(refusal(&beside, reference).contains("did not write it"));
}
