//! The entry points of this crate's parsers. Each works on one small ledger, which it never changes.

use std::path::Path;
use std::sync::OnceLock;

use troupe_abci::Application;
use troupe_messages::abci::ProofOp;
use troupe_messages::abci::types::RequestQuery;
use troupe_proto::fuzzing::{Parser, join, pieces};

use crate::names::encode;
use crate::restore::decode_chunk;
use crate::testing::{Driver, activate, key, transaction};
use crate::{Action, Digest, Query, Reference, Transaction, verify};

fn sample(scratch: &Path) -> &'static (Driver, [Reference; 3]) {
    static SAMPLE: OnceLock<(Driver, [Reference; 3])> = OnceLock::new();
    SAMPLE.get_or_init(|| {
        let mut driver = Driver::open(&scratch.join("ledger"), 0);
        let references = driver.furnish(&key(0));
        (driver, references)
    })
}

/// A transaction without its signature, which is then made for it: or no mutation would reach the rules.
pub const TRANSACTIONS: Parser = Parser {
    name: "ledger transactions",
    seeds: |scratch| {
        let (&[code, prototype, object], memory) = (&sample(scratch).1, b"new".to_vec());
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
        ];
        actions.map(|action| encode(&transaction(&key(0), u64::MAX, action))).into()
    },
    run: |input, scratch| {
        let Ok((tx, _)) = Transaction::decode(&[input, &[0; 64]].concat()) else { return false };
        sample(scratch).0.check(&tx.sign(&key(0))) == 0
    },
};

/// A query.
pub const QUERIES: Parser = Parser {
    name: "ledger queries",
    seeds: |scratch| {
        let &[_, prototype, object] = &sample(scratch).1;
        let queries = [
            Query::Latest { subject: object },
            Query::History { subject: prototype, from: Some(prototype), limit: Some(5) },
            Query::Children { parent: None, as_of: Some(3), from: Some(0), limit: Some(10) },
            Query::Requests { object, from: None, limit: None },
            Query::Code { reference: object, machines: vec!["wasm".into()] },
            Query::Roles { object, at: Some(3) },
            Query::Ballots { validator: (&key(9).public_key()).into() },
        ];
        queries.iter().map(Query::encode).collect()
    },
    run: |input, scratch| {
        let request = RequestQuery { data: input.to_vec().into(), prove: true, ..RequestQuery::default() };
        sample(scratch).0.ledger.query(request).expect("no query is a failure").code == 0
    },
};

/// The data of each proof of one answer. Whatever passes must be the true answer.
pub const PROOFS: Parser = Parser {
    name: "ledger proofs",
    seeds: |scratch| {
        let (driver, [.., object]) = sample(scratch);
        vec![join(&Vec::from_iter(
            driver.proof(&Query::Latest { subject: *object }).into_iter().map(|op| op.data),
        ))]
    },
    run: |input, scratch| {
        let (driver, [.., object]) = sample(scratch);
        let query = Query::Latest { subject: *object };
        let ops = driver.proof(&query).into_iter().zip(pieces(input));
        let ops: Vec<ProofOp> = ops.map(|(op, data)| ProofOp { data: data.to_vec(), ..op }).collect();
        match verify(&query, &ops, &driver.app_hash) {
            Err(error) if error.code() == Some(crate::Code::BadProof) => false,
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
