//! A ledger that an earlier version wrote. It must open, and the same blocks must give its app hash, for ever:
//! never replace it.

use std::path::Path;
use std::process::Command;

use bytes::Bytes;
use serde_json::{Value, json};
use tempfile::TempDir;
use troupe_ledger::testing::{Driver, account, amend, key};
use troupe_ledger::{Action, Query};

use crate::{fresh, snapshots};

const HEIGHT: u64 = 16;
/// What the version that wrote it proved and answered.
const ANSWERS: &str = "answers.json";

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
}
