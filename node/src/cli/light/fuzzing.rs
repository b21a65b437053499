//! The entry point of the proxy's parsers, for fuzzers.

use prost::Message;
use troupe_messages::chain::Hash;
use troupe_messages::chain::merkle::Tree;
use troupe_proto::comet::crypto::{ProofOp, ValueOp};
use troupe_proto::fuzzing::{Parser, join, pieces};

use super::{arguments, query};
use crate::fuzzing::LightProxy;

impl LightProxy {
    /// A route and its arguments, in a URI or in JSON; or the two proofs of a value.
    pub(crate) const ARGUMENTS: Parser = Parser {
        name: "light proxy",
        seeds: |_| {
            let proof = |value: &[u8]| {
                let tree = Tree::new([[&[1, b'k', 32][..], &Hash::of(value).0].concat(), Vec::new()]);
                let op = ValueOp { key: b"k".into(), proof: tree.proof(0).map(|proof| proof.to_proto()) };
                (op.encode_to_vec(), tree.root())
            };
            let (inner, root) = proof(b"v");
            vec![
                join(&["abci_query", r#"path="/a"&data=0x61&height="2"&prove=true"#]),
                join(&["tx", r#"["YQ==",true]"#]),
                join(&[inner, proof(&root.0).0]),
            ]
        },
        run: |input, _| {
            let [first, second] = pieces(input)[..] else { return false };
            let (method, json) = (String::from_utf8_lossy(first), arguments::parse(second).ok());
            json.clone().filter(serde_json::Value::is_object).map(super::websocket::passed_on);
            let op = |data: &[u8]| ProofOp { r#type: "simple:v".into(), key: b"k".into(), data: data.into() };
            matches!(arguments::from_uri(&method, second), Some(Ok(_)))
                | matches!(json.and_then(|json| arguments::from_json(&method, json)), Some(Ok(_)))
                | query::root(&[op(first), op(second)], [b"k", b"k"], b"v").is_ok()
        },
    };
}
