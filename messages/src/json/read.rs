//! Reads chain values from JSON into their protobuf forms. A field that is left out is zero, as in Go.
#![expect(missing_docs, reason = "each function reads what it is named after")]

use serde::Deserialize;
use serde_json::Value;
use troupe_proto::comet::{abci, types as pb, version};
use troupe_proto::google;
use troupe_proto::later::{self, KEY_FIELDS};

use super::{DUPLICATE_VOTE, LIGHT_CLIENT_ATTACK};
use crate::chain::{Block, Commit, Evidence, Header, Invalid, PublicKey, Timestamp, Tx};

pub type Parsed<T> = Result<T, String>;

pub fn evidence(json: &Value) -> Parsed<pb::Evidence> {
    let value = &json["value"];
    let sum = match text(json, "type")? {
        DUPLICATE_VOTE => pb::evidence::Sum::DuplicateVoteEvidence(pb::DuplicateVoteEvidence {
            vote_a: part(value, "vote_a", vote)?,
            vote_b: part(value, "vote_b", vote)?,
            total_voting_power: integer(value, "TotalVotingPower")?,
            validator_power: integer(value, "ValidatorPower")?,
            timestamp: time(value, "Timestamp")?,
        }),
        LIGHT_CLIENT_ATTACK => pb::evidence::Sum::LightClientAttackEvidence(pb::LightClientAttackEvidence {
            conflicting_block: part(value, "ConflictingBlock", light_block)?,
            common_height: integer(value, "CommonHeight")?,
            byzantine_validators: list(value, "ByzantineValidators", validator)?,
            total_voting_power: integer(value, "TotalVotingPower")?,
            timestamp: time(value, "Timestamp")?,
        }),
        "" => return Err("interface type cannot be empty".into()),
        other => return Err(format!("unknown type {other:?}")),
    };
    Ok(pb::Evidence { sum: Some(sum) })
}

pub fn part<T>(json: &Value, name: &str, read: fn(&Value) -> Parsed<T>) -> Parsed<Option<T>> {
    match &json[name] {
        Value::Null => Ok(None),
        object @ Value::Object(_) => read(object).map(Some).map_err(|why| format!("{name}.{why}")),
        _ => Err(format!("{name} must be an object")),
    }
}

pub fn list<T>(json: &Value, name: &str, read: fn(&Value) -> Parsed<T>) -> Parsed<Vec<T>> {
    match &json[name] {
        Value::Null => Ok(Vec::new()),
        Value::Array(items) => {
            items.iter().map(read).collect::<Parsed<_>>().map_err(|why| format!("{name}.{why}"))
        }
        _ => Err(format!("{name} must be a list")),
    }
}

pub fn text<'a>(json: &'a Value, name: &str) -> Parsed<&'a str> {
    if json[name].is_null() {
        Ok("")
    } else {
        json[name].as_str().ok_or_else(|| format!("{name} must be a string"))
    }
}

pub fn integer<T: std::str::FromStr + Default>(json: &Value, name: &str) -> Parsed<T> {
    let number = match &json[name] {
        Value::Null => Some(T::default()),
        Value::String(digits) => digits.parse().ok(),
        other => other.to_string().parse().ok(),
    };
    number.ok_or_else(|| format!("{name} must be an integer in range"))
}

pub fn hex(json: &Value, name: &str) -> Parsed<Vec<u8>> {
    hex::decode(text(json, name)?).map_err(|_| format!("{name} must be hex"))
}

pub fn base64(json: &Value, name: &str) -> Parsed<Vec<u8>> {
    base64_simd::STANDARD.decode_to_vec(text(json, name)?).map_err(|_| format!("{name} must be base64"))
}

pub fn base64_item(json: &Value) -> Parsed<Vec<u8>> {
    let bytes = json.as_str().and_then(|text| base64_simd::STANDARD.decode_to_vec(text).ok());
    bytes.ok_or_else(|| "must be base64".into())
}

fn time(json: &Value, name: &str) -> Parsed<Option<google::Timestamp>> {
    let time = match text(json, name)? {
        "" => Timestamp::ZERO,
        text => text.parse().map_err(|why| format!("{name}: {why}"))?,
    };
    Ok(Some(time.to_proto()))
}

pub fn block_id(json: &Value) -> Parsed<pb::BlockId> {
    let parts =
        |json: &Value| Ok(pb::PartSetHeader { total: integer(json, "total")?, hash: hex(json, "hash")? });
    Ok(pb::BlockId { hash: hex(json, "hash")?, part_set_header: part(json, "parts", parts)? })
}

fn vote(json: &Value) -> Parsed<pb::Vote> {
    Ok(pb::Vote {
        r#type: integer(json, "type")?,
        height: integer(json, "height")?,
        round: integer(json, "round")?,
        block_id: part(json, "block_id", block_id)?,
        timestamp: time(json, "timestamp")?,
        validator_address: hex(json, "validator_address")?,
        validator_index: integer(json, "validator_index")?,
        signature: base64(json, "signature")?,
        extension: base64(json, "extension")?,
        extension_signature: base64(json, "extension_signature")?,
    })
}

pub fn validator(json: &Value) -> Parsed<pb::Validator> {
    let key = PublicKey::deserialize(&json["pub_key"]).map_err(|why| format!("pub_key: {why}"))?;
    Ok(pb::Validator {
        address: hex(json, "address")?,
        pub_key: Some(key.to_proto()),
        voting_power: integer(json, "voting_power")?,
        proposer_priority: integer(json, "proposer_priority")?,
    })
}

fn light_block(json: &Value) -> Parsed<pb::LightBlock> {
    let signed = |json: &Value| {
        Ok(pb::SignedHeader { header: part(json, "header", header)?, commit: part(json, "commit", commit)? })
    };
    let set = |json: &Value| {
        let (validators, proposer) =
            (list(json, "validators", validator)?, part(json, "proposer", validator)?);
        Ok(pb::ValidatorSet { validators, proposer, total_voting_power: 0 })
    };
    Ok(pb::LightBlock {
        signed_header: part(json, "signed_header", signed)?,
        validator_set: part(json, "validator_set", set)?,
    })
}

pub fn header(json: &Value) -> Parsed<pb::Header> {
    let version =
        |json: &Value| Ok(version::Consensus { block: integer(json, "block")?, app: integer(json, "app")? });
    Ok(pb::Header {
        version: part(json, "version", version)?,
        chain_id: text(json, "chain_id")?.into(),
        height: integer(json, "height")?,
        time: time(json, "time")?,
        last_block_id: part(json, "last_block_id", block_id)?,
        last_commit_hash: hex(json, "last_commit_hash")?,
        data_hash: hex(json, "data_hash")?,
        validators_hash: hex(json, "validators_hash")?,
        next_validators_hash: hex(json, "next_validators_hash")?,
        consensus_hash: hex(json, "consensus_hash")?,
        app_hash: hex(json, "app_hash")?,
        last_results_hash: hex(json, "last_results_hash")?,
        evidence_hash: hex(json, "evidence_hash")?,
        proposer_address: hex(json, "proposer_address")?,
    })
}

pub fn commit(json: &Value) -> Parsed<pb::Commit> {
    let signature = |json: &Value| {
        Ok(pb::CommitSig {
            block_id_flag: integer(json, "block_id_flag")?,
            validator_address: hex(json, "validator_address")?,
            timestamp: time(json, "timestamp")?,
            signature: base64(json, "signature")?,
        })
    };
    Ok(pb::Commit {
        height: integer(json, "height")?,
        round: integer(json, "round")?,
        block_id: part(json, "block_id", block_id)?,
        signatures: list(json, "signatures", signature)?,
    })
}

pub fn params(json: &Value) -> Parsed<pb::ConsensusParams> {
    let block = |json: &Value| {
        Ok(pb::BlockParams { max_bytes: integer(json, "max_bytes")?, max_gas: integer(json, "max_gas")? })
    };
    let evidence = |json: &Value| {
        let age: i64 = integer(json, "max_age_duration")?;
        let (seconds, nanos) = (age / 1_000_000_000, (age % 1_000_000_000) as i32);
        Ok(pb::EvidenceParams {
            max_age_num_blocks: integer(json, "max_age_num_blocks")?,
            max_age_duration: Some(google::Duration { seconds, nanos }),
            max_bytes: integer(json, "max_bytes")?,
        })
    };
    let validator = |json: &Value| {
        let name = |json: &Value| json.as_str().map(String::from).ok_or_else(|| "must hold strings".into());
        Ok(pb::ValidatorParams { pub_key_types: list(json, "pub_key_types", name)? })
    };
    let abci = |json: &Value| {
        Ok(pb::AbciParams { vote_extensions_enable_height: integer(json, "vote_extensions_enable_height")? })
    };
    let mut params = pb::ConsensusParams {
        block: part(json, "block", block)?,
        evidence: part(json, "evidence", evidence)?,
        validator: part(json, "validator", validator)?,
        version: part(json, "version", |json| Ok(pb::VersionParams { app: integer(json, "app")? }))?,
        abci: part(json, "abci", abci)?,
    };
    if let Some(authority) = part(json, "authority", |json| Ok(text(json, "authority")?.to_owned()))? {
        later::put_authority(&mut params, &authority);
    }
    Ok(params)
}

/// The block with `header` and the contents of `json`. Only its id tells whether they belong together.
pub fn block(header: Header, json: &Value) -> Parsed<Block> {
    let invalid = |why: Invalid| why.to_string();
    let txs = list(&json["data"], "txs", base64_item)?.into_iter().map(Tx::new).collect();
    let evidence = list(&json["evidence"], "evidence", evidence)?.into_iter().map(Evidence::from_proto);
    let evidence = evidence.collect::<Result<_, _>>().map_err(invalid)?;
    let last_commit = part(json, "last_commit", commit)?.filter(|commit| commit.height != 0);
    Ok(Block::new(header, txs, evidence, last_commit.map(Commit::from_proto).transpose().map_err(invalid)?))
}

pub fn event(json: &Value) -> Parsed<abci::Event> {
    let attribute = |json: &Value| {
        let (key, value) = (text(json, "key")?.into(), text(json, "value")?.into());
        Ok(abci::EventAttribute { key, value, index: json["index"] == true })
    };
    Ok(abci::Event { r#type: text(json, "type")?.into(), attributes: list(json, "attributes", attribute)? })
}

pub fn tx_result(json: &Value) -> Parsed<abci::ExecTxResult> {
    Ok(abci::ExecTxResult {
        code: integer(json, "code")?,
        data: base64(json, "data")?.into(),
        log: text(json, "log")?.into(),
        info: text(json, "info")?.into(),
        gas_wanted: integer(json, "gas_wanted")?,
        gas_used: integer(json, "gas_used")?,
        events: list(json, "events", event)?,
        codespace: text(json, "codespace")?.into(),
    })
}

pub fn validator_update(json: &Value) -> Parsed<abci::ValidatorUpdate> {
    let key = &json["pub_key"]["Sum"]["value"];
    let (field, name) = (1..)
        .zip(KEY_FIELDS)
        .find(|(_, name)| key[name].is_string())
        .ok_or("pub_key is of an unknown type")?;
    Ok(abci::ValidatorUpdate {
        pub_key: Some(later::key(field, &base64(key, name)?)),
        power: integer(json, "power")?,
    })
}
