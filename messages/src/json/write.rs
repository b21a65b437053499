//! What [`chain`] writes, as a [`Value`], for code that builds requests and answers with `serde_json`.
#![expect(missing_docs, reason = "each function writes what it is named after")]

use serde_json::Value;
use troupe_proto::comet::types as pb;

use super::{Json, chain};
use crate::chain::Params;

fn value(write: impl FnOnce(&mut Json) -> &mut Json) -> Value {
    serde_json::from_slice(&write(&mut Json::default()).0).expect("the writer's output is JSON")
}

/// The RPC leaves out a block version of 0, as Go does, but these values always have the field.
fn with_block_version(mut json: Value, pointer: &str) -> Value {
    if let Some(Value::Object(version)) = json.pointer_mut(pointer) {
        version.entry("block").or_insert_with(|| "0".into());
    }
    json
}

/// Base64, with null for no bytes.
pub fn bytes(bytes: &[u8]) -> Value {
    (!bytes.is_empty()).then(|| base64_simd::STANDARD.encode_to_string(bytes)).into()
}

pub fn block_id(id: Option<&pb::BlockId>) -> Value {
    value(|out| chain::wire_block_id(out, id))
}

pub fn header(header: &pb::Header) -> Value {
    with_block_version(value(|out| chain::header(out, header)), "/version")
}

pub fn commit(commit: &pb::Commit) -> Value {
    value(|out| chain::commit(out, commit))
}

pub fn signed_header(signed: &pb::SignedHeader) -> Value {
    with_block_version(value(|out| chain::signed_header(out, signed)), "/header/version")
}

pub fn validator(validator: &pb::Validator) -> Value {
    value(|out| chain::validator(out, validator))
}

pub fn params(params: &Params) -> Value {
    value(|out| chain::params_with_authority(out, params, false))
}

pub fn evidence(evidence: &pb::Evidence) -> Value {
    let mut json = value(|out| chain::wire_evidence(out, evidence));
    // When evidence accuses nobody, CometBFT accepts null but not an empty list.
    if let Some(accused) = json.pointer_mut("/value/ByzantineValidators")
        && accused.as_array().is_some_and(Vec::is_empty)
    {
        *accused = Value::Null;
    }
    with_block_version(json, "/value/ConflictingBlock/signed_header/header/version")
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn values_keep_a_block_version_of_zero_and_accuse_nobody_with_null() {
        let signed = pb::SignedHeader { header: Some(pb::Header::default()), commit: None };
        let conflicting_block = Some(pb::LightBlock { signed_header: Some(signed), validator_set: None });
        let attack = pb::LightClientAttackEvidence { conflicting_block, ..Default::default() };
        let sum = Some(pb::evidence::Sum::LightClientAttackEvidence(attack));
        let attack = &evidence(&pb::Evidence { sum })["value"];
        assert_eq!(attack.get("ByzantineValidators"), Some(&Value::Null));
        assert_eq!(attack["ConflictingBlock"]["signed_header"]["header"]["version"], json!({"block": "0"}));
    }
}
