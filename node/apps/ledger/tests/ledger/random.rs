//! Random transactions on three nodes and the model. One node keeps restarting, and one begins from a snapshot.

use std::collections::BTreeSet;

use bytes::Bytes;
use rand::rngs::Xoshiro256PlusPlus as Dice;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use troupe_ledger::testing::{Driver, account, key, outcome, transaction};
use troupe_ledger::{Action, Code, Query, Reference};

use crate::model::{Model, Subject, content};
use crate::{fresh, snapshots};

const UNKNOWN: Reference = Reference([7; 80]);
const BLOCKS: u64 = 30;
const SNAPSHOT_HEIGHT: u64 = 16;
const PAGE: Option<u32> = Some(3);

/// Mostly one that fits, and now and then any record, or none.
fn pick(dice: &mut Dice, model: &Model, fitting: impl IntoIterator<Item = Reference>) -> Reference {
    let fitting = Vec::from_iter(fitting);
    let among = match dice.random_range(0..16) {
        0 => &[][..],
        1 => &model.records,
        2..9 => &fitting[fitting.len().saturating_sub(3)..],
        _ => &fitting,
    };
    among.choose(dice).copied().unwrap_or(UNKNOWN)
}

fn invent(dice: &mut Dice, model: &Model) -> Action {
    let named = |is_object| {
        model.subjects.iter().filter(move |it| it.object.is_some() == is_object).map(Subject::name)
    };
    let (prototype, object) = (pick(dice, model, named(false)), pick(dice, model, named(true)));
    let states =
        |name| Vec::from_iter(model.subjects.iter().filter(|it| it.name() == name).flat_map(|it| &it.states));
    let [replaced, state] = [prototype, object]
        .map(|name| pick(dice, model, states(name).iter().rev().take(2).map(|it| it.reference)));
    let [code, migration] = [(); 2].map(|()| pick(dice, model, model.codes.keys().copied()));
    let bytes = vec![dice.random_range(0..4); dice.random_range(0..3)];
    let (memory, coin) = (dice.random_bool(0.5).then(|| bytes.clone()), dice.random_bool(0.5));
    let prototype_state = dice.random_ratio(1, 4).then_some(replaced);
    match dice.random_range(0..if model.codes.is_empty() { 2 } else { 40 }) {
        0 => Action::DeclareType { name: "name".into(), definition: bytes },
        1 => Action::DeployCode {
            images: [("a".into(), bytes), ("b".into(), vec![9])][usize::from(coin)..].into(),
        },
        2..4 => {
            let of_type = coin.then(|| pick(dice, model, model.types.clone()));
            Action::ActivatePrototype { of_type, code, memory: bytes }
        }
        4..7 => Action::UpdatePrototype {
            prototype,
            replaces: replaced,
            code,
            memory,
            migrations: vec![migration, code],
        },
        7 if coin => Action::DeactivatePrototype { prototype },
        7..18 => Action::Activate {
            prototype,
            parent: dice.random_ratio(2, 3).then_some(object),
            as_delegate: coin,
            approver: dice.random_ratio(1, 4).then(|| account(&key(1))),
            memory,
            prototype_state,
        },
        18..24 => Action::Amend { object, replaces: state, memory: bytes, prototype_state },
        24 => Action::Deactivate { object },
        25..32 => Action::Request { object, payload: bytes },
        32..36 => {
            let request = pick(dice, model, model.requests.iter().map(|request| request.reference));
            Action::Result { request, payload: bytes }
        }
        _ if dice.random_ratio(2, 3) => Action::Approve { state },
        _ => Action::Reject { state },
    }
}

/// The items of every page.
fn all(node: &Driver, list: &str, query: impl Fn(Value) -> Value) -> Vec<Value> {
    let (mut items, mut from) = (Vec::new(), Value::Null);
    loop {
        let mut page = node.ask(&serde_json::from_value(query(from)).expect("a query")).expect("a page");
        items.extend(page[list].as_array().expect("a list").iter().cloned());
        from = page["next"].take();
        if from.is_null() {
            return items;
        }
    }
}

fn compare_children(node: &Driver, model: &Model, parent: Option<Reference>, as_of: u64) {
    let was_active = |it: &&Subject| {
        it.states.iter().rfind(|it| it.reference.height() <= as_of).is_some_and(|it| it.memory.is_some())
    };
    let children = model.under(parent).filter(|(_, object)| !object.is_delegate).map(|(subject, _)| subject);
    let expected = Vec::from_iter(children.filter(was_active).map(|child| json!(child.name())));
    let query =
        |from| json!({"query": "children", "parent": parent, "as_of": as_of, "from": from, "limit": PAGE});
    assert_eq!(all(node, "children", query), expected);
}

fn compare(node: &Driver, model: &Model, subject: &Subject, dice: &mut Dice) {
    let (name, ask) = (subject.name(), |query| node.ask(&query).map_err(|error| error.code()));
    let latest = ask(Query::Latest { subject: name }).expect("its latest state");
    assert_eq!(
        json!([latest["reference"], latest["content"], latest["is_active"], latest["owner"]]),
        json!([
            subject.latest().reference,
            content(subject.latest().memory.as_ref()),
            subject.is_active(),
            subject.owner
        ])
    );
    let history =
        all(node, "states", |from| json!({"query": "history", "subject": name, "from": from, "limit": PAGE}));
    assert_eq!(history.len(), subject.states.len());
    for (found, state) in history.iter().rev().zip(&subject.states) {
        let verdict = state.is_approved.map(|is_approved| if is_approved { "approved" } else { "rejected" });
        let migrations = state.code.map(|_| &state.migrations);
        assert_eq!(
            json!([
                found["reference"],
                found["verdict"],
                found["code"],
                found["migrations"],
                found["prototype_state"]
            ]),
            json!([state.reference, verdict, state.code, migrations, state.prototype_state])
        );
        let exact = ask(Query::Record { reference: state.reference }).expect("a state");
        assert_eq!(exact["content"], content(state.memory.as_ref()));
    }
    let Some(object) = &subject.object else {
        let code = subject.latest().code.map(|code| content(Some(&model.codes[&code][0].1)));
        let found = ask(Query::Code { reference: name, machines: ["z", "a", "b"].map(Into::into).into() });
        return assert_eq!(found.map(|it| it["content"].clone()), code.ok_or(Some(Code::Deactivated)));
    };
    let approved = subject.states.iter().rfind(|state| state.is_approved == Some(true));
    assert_eq!(
        ask(Query::Approved { object: name }).map(|it| it["reference"].clone()),
        approved.map(|state| json!(state.reference)).ok_or(Some(Code::NotFound))
    );
    let parent = object.parent.unwrap_or(name);
    assert_eq!(
        ask(Query::Delegate { object: parent, prototype: object.prototype }).map(|it| it["delegate"].clone()),
        model.delegate(parent, object.prototype).map(|it| json!(it.name())).ok_or(Some(Code::NotFound))
    );
    let pending = model.requests.iter().filter(|request| request.object == name && !request.is_answered);
    let found =
        all(node, "requests", |from| json!({"query": "requests", "object": name, "from": from, "limit": 2}));
    assert!(found.iter().map(|it| it["reference"].clone()).eq(pending.map(|it| json!(it.reference))));
    compare_children(node, model, Some(name), dice.random_range(name.height()..=node.height));
}

/// Gives the codes that came up.
fn run(seed: u64) -> BTreeSet<u32> {
    let (dice, mut model, mut codes) = (&mut Dice::seed_from_u64(seed), Model::default(), BTreeSet::new());
    let (mut steady, mut restarting, mut late) = (fresh(SNAPSHOT_HEIGHT), fresh(0), None::<(Driver, _)>);
    let keys = [0, 0, 0, 0, 0, 1].map(key);
    for _ in 0..BLOCKS {
        let sign = |_| {
            let key = &keys[dice.random_range(0..keys.len())];
            let tx = transaction(key, dice.random(), invent(dice, &model));
            (tx.sign(key), tx)
        };
        let (bytes, txs): (Vec<Bytes>, Vec<_>) = (0..14).map(sign).unzip();
        let results = steady.0.block(&bytes);
        for (tx, result) in txs.iter().zip(&results.tx_results) {
            let expected = model.apply(tx.signer, &tx.action, outcome(result).unwrap_or(UNKNOWN));
            assert_eq!(
                result.code,
                expected.map_or_else(|code| code as u32, |()| 0),
                "seed {seed}: {tx:?}: {}",
                result.log
            );
            codes.insert(result.code);
        }
        if dice.random_ratio(1, 3) {
            restarting.0.finalize(&bytes[1..]);
        }
        if dice.random_ratio(1, 4) {
            let (driver, dir) = restarting;
            drop(driver);
            restarting = (Driver::open(dir.path(), 0), dir);
        }
        for (node, _) in [&mut restarting].into_iter().chain(&mut late) {
            assert_eq!(node.block(&bytes), results, "seed {seed}");
        }
        if steady.0.height == SNAPSHOT_HEIGHT {
            late = Some(snapshots::restored_from(&steady.0));
        }
        let node = &late.as_ref().filter(|_| dice.random_bool(0.5)).unwrap_or(&restarting).0;
        model.subjects.choose(dice).inspect(|subject| compare(node, &model, subject, dice));
    }
    model.subjects.iter().for_each(|subject| compare(&restarting.0, &model, subject, dice));
    [0, 10, 20, BLOCKS].into_iter().for_each(|as_of| compare_children(&steady.0, &model, None, as_of));
    codes
}

#[test]
fn the_model_and_every_node_agree() {
    let codes: BTreeSet<u32> = (0..4).flat_map(run).collect();
    assert_eq!(codes, [0].into_iter().chain(Code::NotFound as u32..=Code::AlreadyJudged as u32).collect());
}
