//! The entry points of this crate's parsers. Each works on one small ledger, which it never changes.

use std::path::Path;
use std::sync::OnceLock;

use parking_lot::Mutex;
use troupe_abci::Application;
use troupe_ledger_contract::Value;
use troupe_ledger_contract::wire::{Event, Request};
use troupe_messages::abci::ProofOp;
use troupe_messages::abci::types::RequestQuery;
use troupe_proto::fuzzing::{Parser, join, pieces};

use crate::names::encode;
use crate::restore::decode_chunk;
use crate::testing::contracts::{PUPPET, call, construct, pull, remember, script, with_fuel};
use crate::testing::{Driver, account, activate, key, outcome, transaction};
use crate::{Action, Code, Digest, Query, Reference, Runner, TermsChange, Transaction, WASM, verify};

/// Enough for a few calls, and little enough that an endless loop is soon over.
const FUEL: u64 = 2_000_000;

struct Sample {
    driver: Driver,
    /// Code, a prototype and an object that run nothing.
    plain: [Reference; 3],
    /// A prototype, and two of its objects.
    puppets: [Reference; 3],
    call_result: Reference,
}

fn sample(scratch: &Path) -> &'static Sample {
    static SAMPLE: OnceLock<Sample> = OnceLock::new();
    SAMPLE.get_or_init(|| {
        let (mut driver, key) = (Driver::open(&scratch.join("ledger"), 0).founded(), &key(0));
        let (plain, prototype) = (driver.furnish(key), driver.wasm_prototype(key, PUPPET));
        let puppets = [prototype, driver.construct(key, prototype), driver.construct(key, prototype)];
        let call_result = driver.act(key, call(puppets[1], "run", Vec::new())).expect("a call");
        Sample { driver, plain, puppets, call_result }
    })
}

/// Executes the next block twice, with the same outcome, and tells whether its last action succeeded. The references
/// that earlier actions gave are passed to the later ones.
fn execute(driver: &Driver, actions: &[&dyn Fn(Reference) -> Action]) -> bool {
    // The ledger stages one block at a time.
    static TURN: Mutex<()> = Mutex::new(());
    let (_turn, mut txs, mut last, mut results) = (TURN.lock(), Vec::new(), Ok(Reference([0; 80])), None);
    for action in actions {
        let Ok(reference) = last else { return false };
        txs.push(transaction(&key(0), u64::MAX, with_fuel(action(reference), FUEL)).sign(&key(0)));
        last = results.insert(driver.finalize(&txs)).tx_results.last().map_or(Err(1), outcome);
    }
    assert_eq!(results, Some(driver.finalize(&txs)));
    last.is_ok()
}

/// What a contract writes to the ledger.
pub const CONTRACT_MESSAGES: Parser = Parser {
    name: "contracts' messages",
    seeds: |scratch| {
        let [prototype, _, other] = sample(scratch).puppets;
        let attributes =
            vec![("a".into(), Value::Text("b".into())), ("c".into(), Value::Reference(other.into()))];
        let make = |as_delegate| Request::Construct {
            prototype: prototype.into(),
            as_delegate,
            owner: account(&key(0)).into(),
            constructor: "new".into(),
            arguments: script(&[remember(b"made")]),
        };
        vec![
            script(&[
                Request::Emit(Event { name: "name".into(), attributes }),
                Request::Spend(5),
                remember(b"new"),
            ]),
            script(&[
                make(false),
                make(true),
                Request::Children { from: 0 },
                Request::Delegate { prototype: prototype.into() },
            ]),
            script(&[pull(other, &[Request::Deactivate]), Request::Describe { object: other.into() }]),
        ]
    },
    run: |input, scratch| {
        let Sample { driver, puppets, .. } = sample(scratch);
        execute(driver, &[&|_| call(puppets[1], "run", input.into())])
    },
};

/// A module, which is deployed and constructed. A mutated one also passes the imports any address and length.
pub const MODULES: Parser = Parser {
    name: "contracts' modules",
    seeds: |_| vec![crate::assemble(PUPPET.as_bytes()).expect("a module")],
    run: |input, scratch| {
        let deploy = |_| Action::DeployCode { images: vec![(WASM.into(), input.into())] };
        let activate = |code| Action::ActivatePrototype { of_type: None, code, memory: Vec::new() };
        execute(&sample(scratch).driver, &[&deploy, &activate, &|prototype| construct(prototype, Vec::new())])
    },
};

/// A transaction without its signature, which is then made for it: or no mutation would reach the rules.
pub const TRANSACTIONS: Parser = Parser {
    name: "ledger transactions",
    seeds: |scratch| {
        let (&[code, prototype, object], memory) = (&sample(scratch).plain, b"new".to_vec());
        let actions = [
            Action::DeclareType { name: "name".into(), definition: memory.clone() },
            Action::DeployCode { images: vec![("a".into(), memory.clone()), ("b".into(), Vec::new())] },
            Action::UpdatePrototype {
                prototype,
                replaces: prototype,
                code,
                memory: None,
                migrations: vec![code],
            },
            activate(prototype),
            Action::Amend {
                object,
                replaces: object,
                memory: memory.clone(),
                prototype_state: Some(prototype),
            },
            Action::Request { object, payload: memory },
            Action::Approve { state: object },
            Action::Vote { validator: (&key(9).public_key()).into(), power: 1, operator: None },
            Action::SetOwner { subject: object, owner: account(&key(1)) },
            Action::VoteTerms { from_height: 1000, change: TermsChange::default() },
            call(sample(scratch).puppets[1], "run", Vec::new()),
        ];
        actions.map(|action| encode(&transaction(&key(0), u64::MAX, action))).into()
    },
    run: |input, scratch| {
        let Ok((tx, _)) = Transaction::decode(&[input, &[0; 64]].concat()) else { return false };
        sample(scratch).driver.check(&tx.sign(&key(0))) == 0
    },
};

/// A query.
pub const QUERIES: Parser = Parser {
    name: "ledger queries",
    seeds: |scratch| {
        let &[_, prototype, object] = &sample(scratch).plain;
        let queries = [
            Query::Latest { subject: object },
            Query::History { subject: prototype, from: Some(prototype), limit: Some(5) },
            Query::Children { parent: None, as_of: Some(3), from: Some(0), limit: Some(10) },
            Query::Requests { object, from: None, limit: None },
            Query::Code { reference: object, machines: vec!["wasm".into()] },
            Query::Roles { object, at: Some(object.height()) },
            Query::Ballots { validator: (&key(9).public_key()).into() },
            Query::View {
                object: sample(scratch).puppets[1],
                method: "run".into(),
                arguments: Vec::new(),
                caller: None,
            },
            Query::Estimate { transaction: transaction(&key(0), 0, activate(prototype)).unsigned() },
            Query::VerifyCall { reference: sample(scratch).call_result },
        ];
        queries.iter().map(Query::encode).collect()
    },
    run: |input, scratch| {
        let request = RequestQuery { data: input.to_vec().into(), prove: true, ..RequestQuery::default() };
        sample(scratch).driver.ledger.query(request).expect("no query is a failure").code == 0
    },
};

/// The data of each proof of one answer. Whatever passes must be the true answer.
pub const PROOFS: Parser = Parser {
    name: "ledger proofs",
    seeds: |scratch| {
        let Sample { driver, plain: [.., object], .. } = sample(scratch);
        vec![join(&Vec::from_iter(
            driver.proof(&Query::Latest { subject: *object }).into_iter().map(|op| op.data),
        ))]
    },
    run: |input, scratch| {
        let Sample { driver, plain: [.., object], .. } = sample(scratch);
        let query = Query::Latest { subject: *object };
        let ops = driver.proof(&query).into_iter().zip(pieces(input));
        let ops: Vec<ProofOp> = ops.map(|(op, data)| ProofOp { data: data.to_vec(), ..op }).collect();
        match verify(&query, &ops, &driver.app_hash, &Runner::default()) {
            Err(error) if error.code() == Some(Code::BadProof) => false,
            outcome => {
                assert_eq!(outcome, driver.ask(&query));
                true
            }
        }
    },
};

/// A chunk of a snapshot.
pub const CHUNKS: Parser = Parser {
    name: "ledger chunks",
    seeds: |_| vec![encode(&vec![(Digest([1; 32]), vec![1u8, 2]), (Digest([2; 32]), Vec::new())])],
    run: |input, _| decode_chunk(input).is_some(),
};
