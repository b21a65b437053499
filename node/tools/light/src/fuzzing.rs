//! The entry point of the proxy's parsers, for fuzzers.

use prost::Message;
use troupe_messages::chain::Hash;
use troupe_messages::chain::merkle::Tree;
use troupe_proto::comet::crypto::{ProofOp, ValueOp};
use troupe_proto::fuzzing::{Parser, join, pieces};

use super::{arguments, query, sdk_proof};

/// A proof that the key `k` has `value`, and its root.
fn proof(value: &[u8]) -> (Vec<u8>, Hash) {
    let tree = Tree::new([[&[1, b'k', 32][..], &Hash::of(value).0].concat(), Vec::new()]);
    let op = ValueOp { key: b"k".into(), proof: tree.proof(0).map(|proof| proof.to_proto()) };
    (op.encode_to_vec(), tree.root())
}

/// A route and its arguments, in a URI or in JSON; or the two proofs of a value.
pub const ARGUMENTS: Parser = Parser {
    name: "light proxy",
    seeds: |_| {
        let (inner, root) = proof(b"v");
        vec![
            join(&["abci_query", r#"path="/a"&data=0x61&height="2"&prove=true"#]),
            join(&["tx", r#"["YQ==",true]"#]),
            join(&[inner, proof(&root.0).0]),
        ]
    },
    run: |input, _| {
        let [first, second] = pieces(input)[..] else { return false };
        let method = String::from_utf8_lossy(first);
        let json = arguments::parse(second).ok();
        json.clone().filter(serde_json::Value::is_object).map(super::websocket::passed_on);
        let op =
            |kind: &str, data: &[u8]| ProofOp { r#type: kind.into(), key: b"k".into(), data: data.into() };
        let app_hash = proof(&proof(b"v").1.0).1;
        let proves = |inner, outer| {
            query::verify(&[op(inner, first), op(outer, second)], [b"k", b"k"], b"v", &app_hash.0).is_ok()
        };
        matches!(arguments::from_uri(&method, second), Some(Ok(_)))
            | matches!(json.and_then(|json| arguments::from_json(&method, json)), Some(Ok(_)))
            | proves("simple:v", "simple:v")
            | proves(sdk_proof::KEY_OP, sdk_proof::STORE_OP)
    },
};
