//! The application's answers. CometBFT writes some in full and others tersely, without zero values.

use troupe_messages::abci::types::{
    Event, EventAttribute, ExecTxResult, ResponseCheckTx, ResponseFinalizeBlock, ResponseInfo, ResponseQuery,
    ValidatorUpdate,
};
use troupe_proto::comet::types::ConsensusParams;
use troupe_proto::later;

use troupe_messages::json::Json;

fn attribute<'j>(out: &'j mut Json, attribute: &EventAttribute) -> &'j mut Json {
    out.open().key("key").string(&attribute.key).key("value").string(&attribute.value);
    out.key("index").boolean(attribute.index).close()
}

fn event<'j>(out: &'j mut Json, event: &Event) -> &'j mut Json {
    out.open().key("type").string(&event.r#type).key("attributes").list(&event.attributes, attribute).close()
}

pub(crate) fn terse_event<'j>(out: &'j mut Json, event: &Event) -> &'j mut Json {
    out.open().unless_empty("type", &*event.r#type, Json::string);
    out.unless_empty("attributes", &event.attributes[..], |out, list| out.list(list, attribute)).close()
}

/// Checks and results have the same fields.
macro_rules! verdict {
    ($name:ident, $type:ty) => {
        pub(crate) fn $name<'j>(out: &'j mut Json, verdict: &$type) -> &'j mut Json {
            out.open().key("code").number(verdict.code).key("data").bytes(&verdict.data);
            out.key("log").string(&verdict.log).key("info").string(&verdict.info);
            out.key("gas_wanted").long(verdict.gas_wanted).key("gas_used").long(verdict.gas_used);
            out.key("events").list(&verdict.events, event).key("codespace").string(&verdict.codespace).close()
        }
    };
}

verdict!(check, ResponseCheckTx);
verdict!(result, ExecTxResult);

pub(crate) fn terse_result<'j>(out: &'j mut Json, result: &ExecTxResult) -> &'j mut Json {
    out.open().unless_empty("code", result.code, Json::number);
    out.unless_empty("data", &result.data[..], Json::base64);
    out.unless_empty("log", &*result.log, Json::string).unless_empty("info", &*result.info, Json::string);
    out.unless_empty("gas_wanted", result.gas_wanted, Json::long);
    out.unless_empty("gas_used", result.gas_used, Json::long);
    out.unless_empty("events", &result.events[..], |out, events| out.list(events, terse_event));
    out.unless_empty("codespace", &*result.codespace, Json::string).close()
}

pub(crate) fn finalized<'j>(out: &'j mut Json, response: &ResponseFinalizeBlock) -> &'j mut Json {
    out.open().unless_empty("events", &response.events[..], |out, events| out.list(events, terse_event));
    out.unless_empty("tx_results", &response.tx_results[..], |out, results| out.list(results, result));
    out.key("validator_updates").list(&response.validator_updates, validator_update);
    if let Some(updates) = &response.consensus_param_updates {
        out.key("consensus_param_updates").with(updates, param_updates);
    }
    out.unless_empty("app_hash", &response.app_hash[..], Json::base64).close()
}

pub(crate) fn info<'j>(out: &'j mut Json, info: &ResponseInfo) -> &'j mut Json {
    out.open().unless_empty("data", &*info.data, Json::string);
    out.unless_empty("version", &*info.version, Json::string);
    out.unless_empty("app_version", info.app_version, Json::long);
    out.unless_empty("last_block_height", info.last_block_height, Json::long);
    out.unless_empty("last_block_app_hash", &info.last_block_app_hash[..], Json::base64).close()
}

pub(crate) fn query<'j>(out: &'j mut Json, query: &ResponseQuery) -> &'j mut Json {
    out.open().key("code").number(query.code).key("log").string(&query.log).key("info").string(&query.info);
    out.key("index").long(query.index).key("key").bytes(&query.key).key("value").bytes(&query.value);
    out.key("proofOps").maybe(query.proof_ops.as_ref(), |out, proof| {
        out.open().key("ops").list(&proof.ops, |out, op| {
            out.open()
                .key("type")
                .string(&op.r#type)
                .key("key")
                .bytes(&op.key)
                .key("data")
                .bytes(&op.data)
                .close()
        });
        out.close()
    });
    out.key("height").long(query.height).key("codespace").string(&query.codespace).close()
}

pub(crate) fn validator_update<'j>(out: &'j mut Json, update: &ValidatorUpdate) -> &'j mut Json {
    const GO_TYPES: [&str; 5] = ["Ed25519", "Secp256K1", "Bls12381", "Mldsa65", "Secp256K1Eth"];
    let names =
        |number: u8| GO_TYPES.into_iter().zip(later::KEY_FIELDS).nth(usize::from(number).checked_sub(1)?);
    let named = |(number, bytes)| Some((names(number)?, bytes));
    let key = update.pub_key.as_ref().and_then(later::field_of).and_then(named);
    out.open().key("pub_key").open().key("Sum").maybe(key, |out, ((go_type, field), bytes)| {
        out.open().key("type").string(&format!("tendermint.crypto.PublicKey_{go_type}"));
        out.key("value").open().key(field).base64(bytes).close().close()
    });
    out.close().unless_empty("power", update.power, Json::long).close()
}

pub(crate) fn param_updates<'j>(out: &'j mut Json, params: &ConsensusParams) -> &'j mut Json {
    let mut params = params.clone();
    let authority = later::take_authority(&mut params);
    out.open();
    if let Some(block) = &params.block {
        out.key("block").open().unless_empty("max_bytes", block.max_bytes, Json::long);
        out.unless_empty("max_gas", block.max_gas, Json::long).close();
    }
    if let Some(evidence) = &params.evidence {
        let age = evidence.max_age_duration.unwrap_or_default();
        out.key("evidence").open().unless_empty(
            "max_age_num_blocks",
            evidence.max_age_num_blocks,
            Json::long,
        );
        out.key("max_age_duration").long(i128::from(age.seconds) * 1_000_000_000 + i128::from(age.nanos));
        out.unless_empty("max_bytes", evidence.max_bytes, Json::long).close();
    }
    if let Some(validator) = &params.validator {
        out.key("validator").open();
        out.unless_empty("pub_key_types", &validator.pub_key_types[..], |out, names| {
            out.list(names, |out, name| out.string(name))
        });
        out.close();
    }
    if let Some(version) = &params.version {
        out.key("version").open().unless_empty("app", version.app, Json::long).close();
    }
    if let Some(abci) = &params.abci {
        let height = abci.vote_extensions_enable_height;
        out.key("abci").open().unless_empty("vote_extensions_enable_height", height, Json::long).close();
    }
    if let Some(authority) = &authority {
        out.key("authority").open().unless_empty("authority", authority.as_str(), Json::string).close();
    }
    out.close()
}
