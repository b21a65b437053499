//! Writes chain values as JSON values, from their protobuf forms.
#![expect(missing_docs, reason = "each function writes what it is named after")]

use serde_json::{Value, json};
use troupe_proto::comet::types as pb;
use troupe_proto::google;

use super::{DUPLICATE_VOTE, LIGHT_CLIENT_ATTACK};
use crate::chain::{Params, PublicKey, Timestamp};

/// Base64, with null for no bytes.
pub fn bytes(bytes: &[u8]) -> Value {
    (!bytes.is_empty()).then(|| base64_simd::STANDARD.encode_to_string(bytes)).into()
}

fn time(time: Option<google::Timestamp>) -> String {
    Timestamp::from_proto(time).unwrap_or_default().to_string()
}

pub fn block_id(id: Option<&pb::BlockId>) -> Value {
    let id = id.cloned().unwrap_or_default();
    let parts = id.part_set_header.unwrap_or_default();
    json!({
        "hash": hex::encode_upper(id.hash),
        "parts": {"total": parts.total, "hash": hex::encode_upper(parts.hash)},
    })
}

pub fn header(header: &pb::Header) -> Value {
    let version = header.version.unwrap_or_default();
    let mut json = json!({
        "version": {"block": version.block.to_string()},
        "chain_id": header.chain_id,
        "height": header.height.to_string(),
        "time": time(header.time),
        "last_block_id": block_id(header.last_block_id.as_ref()),
        "last_commit_hash": hex::encode_upper(&header.last_commit_hash),
        "data_hash": hex::encode_upper(&header.data_hash),
        "validators_hash": hex::encode_upper(&header.validators_hash),
        "next_validators_hash": hex::encode_upper(&header.next_validators_hash),
        "consensus_hash": hex::encode_upper(&header.consensus_hash),
        "app_hash": hex::encode_upper(&header.app_hash),
        "last_results_hash": hex::encode_upper(&header.last_results_hash),
        "evidence_hash": hex::encode_upper(&header.evidence_hash),
        "proposer_address": hex::encode_upper(&header.proposer_address),
    });
    if version.app != 0 {
        json["version"]["app"] = version.app.to_string().into();
    }
    json
}

pub fn commit(commit: &pb::Commit) -> Value {
    let signature = |sig: &pb::CommitSig| {
        json!({
            "block_id_flag": sig.block_id_flag,
            "validator_address": hex::encode_upper(&sig.validator_address),
            "timestamp": time(sig.timestamp),
            "signature": bytes(&sig.signature),
        })
    };
    json!({
        "height": commit.height.to_string(),
        "round": commit.round,
        "block_id": block_id(commit.block_id.as_ref()),
        "signatures": Value::from_iter(commit.signatures.iter().map(signature)),
    })
}

pub fn signed_header(signed: &pb::SignedHeader) -> Value {
    json!({"header": signed.header.as_ref().map(header), "commit": signed.commit.as_ref().map(commit)})
}

pub fn validator(validator: &pb::Validator) -> Value {
    json!({
        "address": hex::encode_upper(&validator.address),
        "pub_key": PublicKey::from_proto(validator.pub_key.as_ref()).ok(),
        "voting_power": validator.voting_power.to_string(),
        "proposer_priority": validator.proposer_priority.to_string(),
    })
}

pub fn params(params: &Params) -> Value {
    let mut json = json!({
        "block": {"max_bytes": params.block_max_bytes.to_string(), "max_gas": params.block_max_gas.to_string()},
        "evidence": {
            "max_age_num_blocks": params.evidence_max_age_blocks.to_string(),
            "max_age_duration": params.evidence_max_age.as_nanos().to_string(),
            "max_bytes": params.evidence_max_bytes.to_string(),
        },
        "validator": {"pub_key_types": params.pub_key_types},
        "version": {"app": params.app_version.to_string()},
        "abci": {"vote_extensions_enable_height": (params.vote_extensions_enable_height as i64).to_string()},
    });
    if !params.authority.is_empty() {
        json["authority"] = json!({"authority": params.authority});
    }
    json
}

fn vote(vote: &pb::Vote) -> Value {
    json!({
        "type": vote.r#type,
        "height": vote.height.to_string(),
        "round": vote.round,
        "block_id": block_id(vote.block_id.as_ref()),
        "timestamp": time(vote.timestamp),
        "validator_address": hex::encode_upper(&vote.validator_address),
        "validator_index": vote.validator_index,
        "signature": bytes(&vote.signature),
        "extension": bytes(&vote.extension),
        "extension_signature": bytes(&vote.extension_signature),
    })
}

fn light_block(block: &pb::LightBlock) -> Value {
    let set = |set: &pb::ValidatorSet| {
        let validators = Value::from_iter(set.validators.iter().map(validator));
        json!({"validators": validators, "proposer": set.proposer.as_ref().map(validator)})
    };
    json!({
        "signed_header": block.signed_header.as_ref().map(signed_header),
        "validator_set": block.validator_set.as_ref().map(set),
    })
}

pub fn evidence(evidence: &pb::Evidence) -> Value {
    match &evidence.sum {
        Some(pb::evidence::Sum::DuplicateVoteEvidence(votes)) => json!({"type": DUPLICATE_VOTE, "value": {
            "vote_a": votes.vote_a.as_ref().map(vote),
            "vote_b": votes.vote_b.as_ref().map(vote),
            "TotalVotingPower": votes.total_voting_power.to_string(),
            "ValidatorPower": votes.validator_power.to_string(),
            "Timestamp": time(votes.timestamp),
        }}),
        Some(pb::evidence::Sum::LightClientAttackEvidence(attack)) => {
            // CometBFT takes only null for "nobody".
            let accused = Some(&attack.byzantine_validators).filter(|accused| !accused.is_empty());
            json!({"type": LIGHT_CLIENT_ATTACK, "value": {
                "ConflictingBlock": attack.conflicting_block.as_ref().map(light_block),
                "CommonHeight": attack.common_height.to_string(),
                "ByzantineValidators": accused.map(|accused| Value::from_iter(accused.iter().map(validator))),
                "TotalVotingPower": attack.total_voting_power.to_string(),
                "Timestamp": time(attack.timestamp),
            }})
        }
        None => Value::Null,
    }
}
