//! The routes' parameters, and how a URI or a list becomes the named JSON that the primary is sent.

use serde_json::{Map, Value};
use troupe_messages::json::write;

#[derive(Clone, Copy)]
enum Kind {
    Integer,
    Text,
    Base64,
    Hex,
    Json,
}

use Kind::{Base64, Hex, Integer, Json, Text};

type Parameters = &'static [(&'static str, Kind)];

/// The routes of CometBFT's proxy. Those that change the primary's settings are not among them.
fn parameters(method: &str) -> Option<Parameters> {
    Some(match method {
        "health" | "status" | "net_info" | "genesis" | "abci_info" | "consensus_state" => &[],
        "dump_consensus_state" | "num_unconfirmed_txs" | "unsubscribe_all" => &[],
        "block" | "block_results" | "commit" | "header" | "consensus_params" => &[("height", Integer)],
        "block_by_hash" => &[("hash", Base64)],
        "header_by_hash" => &[("hash", Hex)],
        "blockchain" => &[("minHeight", Integer), ("maxHeight", Integer)],
        "validators" => &[("height", Integer), ("page", Integer), ("per_page", Integer)],
        "tx" => &[("hash", Base64), ("prove", Json)],
        "tx_search" => {
            &[("query", Text), ("prove", Json), ("page", Integer), ("per_page", Integer), ("order_by", Text)]
        }
        "block_search" => &[("query", Text), ("page", Integer), ("per_page", Integer), ("order_by", Text)],
        "abci_query" => &[("path", Text), ("data", Hex), ("height", Integer), ("prove", Json)],
        "genesis_chunked" => &[("chunk", Integer)],
        "unconfirmed_txs" => &[("limit", Integer)],
        "check_tx" | "broadcast_tx_async" | "broadcast_tx_sync" | "broadcast_tx_commit" => &[("tx", Base64)],
        "broadcast_evidence" => &[("evidence", Json)],
        "subscribe" | "unsubscribe" => &[("query", Text)],
        _ => return None,
    })
}

/// The arguments of a JSON-RPC request by name, or `None` if there is no such method.
pub(super) fn from_json(method: &str, params: Value) -> Option<Result<Value, String>> {
    let names = parameters(method)?.iter().map(|(name, _)| (*name).to_owned());
    Some(match params {
        Value::Null => Ok(Map::new().into()),
        Value::Object(mut named) => Ok(names.filter_map(|name| named.remove_entry(&name)).collect()),
        Value::Array(list) if list.len() == names.len() => Ok(names.zip(list).collect()),
        _ => Err(format!("expected an object, or a list of {} parameters", names.len())),
    })
}

/// The same for the query of a URI.
pub(super) fn from_uri(method: &str, query: &[u8]) -> Option<Result<Value, String>> {
    let read = |(name, kind): &(&str, Kind)| {
        let (_, text) = form_urlencoded::parse(query).find(|(key, text)| key == name && !text.is_empty())?;
        Some(value(&text, *kind).map(|value| (name.to_string(), value)).ok_or_else(|| {
            format!("cannot read {name}: write text in double quotes, and bytes as 0x and hex digits")
        }))
    };
    Some(parameters(method)?.iter().filter_map(read).collect())
}

/// Reads a client's JSON, unless it would be far larger as a tree.
pub(super) fn parse(json: &[u8]) -> Result<Value, String> {
    troupe_proto::json::check_density(json).map_err(|why| why.to_string())?;
    serde_json::from_slice(json).map_err(|why| why.to_string())
}

fn value(text: &str, kind: Kind) -> Option<Value> {
    let bytes = || match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => hex::decode(digits).ok(),
        None => serde_json::from_str::<String>(text).ok().map(String::into_bytes),
    };
    Some(match kind {
        Integer => text.trim_matches('"').parse::<i64>().ok()?.to_string().into(),
        Text => String::from_utf8(bytes()?).ok()?.into(),
        Base64 => write::bytes(&bytes()?),
        Hex => hex::encode_upper(bytes()?).into(),
        Json => parse(text.as_bytes()).ok()?,
    })
}
