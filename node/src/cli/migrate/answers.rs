//! What an import asks of a node's RPC. It needs only the routes that `cometbft inspect` has too.

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};
use troupe_messages::abci::types::ResponseFinalizeBlock;
use troupe_messages::chain::{Block, Commit, Header, Height, Invalid, ValidatorSet, required};
use troupe_messages::json::read::{self, Parsed};
use troupe_proto::comet::types as pb;
use troupe_proto::json::check_bulk;
use troupe_state_sync::{RpcClient, RpcError};

/// The most transactions or block events in one answer, each of which takes memory however short it is.
const MAX_ITEMS: usize = 1 << 22;

#[derive(Deserialize)]
struct Answer<'a> {
    #[serde(borrow)]
    result: Option<&'a RawValue>,
    error: Option<&'a RawValue>,
}

/// The lists of an answer to `block_results`, unread: as one tree they would take many times their size.
#[derive(Deserialize)]
struct Results<'a> {
    #[serde(borrow)]
    txs_results: Option<&'a RawValue>,
    finalize_block_events: Option<&'a RawValue>,
    validator_updates: Option<&'a RawValue>,
    consensus_param_updates: Option<&'a RawValue>,
    app_hash: Option<&'a RawValue>,
}

fn tree(raw: Option<&RawValue>) -> Parsed<Value> {
    let text = raw.map_or("null", RawValue::get);
    check_bulk(text.as_bytes()).map_err(|why| why.to_string())?;
    serde_json::from_str(text).map_err(|why| why.to_string())
}

fn each<T>(list: Option<&RawValue>, read: fn(&Value) -> Parsed<T>) -> Parsed<Vec<T>> {
    let text = list.map_or("[]", RawValue::get);
    let count =
        serde_json::from_str::<Vec<serde::de::IgnoredAny>>(text).map_err(|why| why.to_string())?.len();
    if count > MAX_ITEMS {
        return Err(format!("a list has over {MAX_ITEMS} items"));
    }
    let items: Vec<&RawValue> = serde_json::from_str(text).map_err(|why| why.to_string())?;
    items.into_iter().map(|item| read(&tree(Some(item))?)).collect()
}

fn read_results(raw: &RawValue) -> Parsed<ResponseFinalizeBlock> {
    let results: Results = serde_json::from_str(raw.get()).map_err(|why| why.to_string())?;
    let rest = json!({"params": tree(results.consensus_param_updates)?, "app_hash": tree(results.app_hash)?});
    Ok(ResponseFinalizeBlock {
        events: each(results.finalize_block_events, read::event)?,
        tx_results: each(results.txs_results, read::tx_result)?,
        validator_updates: each(results.validator_updates, read::validator_update)?,
        consensus_param_updates: read::part(&rest, "params", read::params)?,
        app_hash: read::base64(&rest, "app_hash")?.into(),
    })
}

fn checked<M, T>(part: Option<M>, name: &str, check: fn(M) -> Result<T, Invalid>) -> Parsed<T> {
    required(part, name).and_then(check).map_err(|why| why.to_string())
}

/// Calls a method that takes a height. The answer may be as large as the largest block makes it.
async fn ask<T>(
    server: &RpcClient,
    (method, height): (&str, Height),
    read: impl FnOnce(&RawValue) -> Parsed<T>,
) -> Result<T, RpcError> {
    let request =
        json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": {"height": height.to_string()}});
    let body = server.post(request.to_string().into()).await.map_err(RpcError::Failed)?;
    let unfit = |why: String| RpcError::Failed(format!("its answer to {method} at height {height}: {why}"));
    let answer: Answer = serde_json::from_slice(&body).map_err(|why| unfit(why.to_string()))?;
    match answer.result {
        Some(result) => read(result).map_err(unfit),
        None => Err(RpcError::Refused(tree(answer.error).map_err(unfit)?)),
    }
}

pub(super) async fn block(server: &RpcClient, height: Height) -> Result<Block, RpcError> {
    let read = |raw: &RawValue| {
        let json = &tree(Some(raw))?["block"];
        read::block(
            checked(read::part(json, "header", read::header)?, "the header", Header::from_proto)?,
            json,
        )
    };
    ask(server, ("block", height), read).await
}

pub(super) async fn commit(server: &RpcClient, height: Height) -> Result<Commit, RpcError> {
    let read = |raw: &RawValue| {
        let commit = read::part(&tree(Some(raw))?["signed_header"], "commit", read::commit)?;
        checked(commit, "the commit", Commit::from_proto)
    };
    ask(server, ("commit", height), read).await
}

/// `None` if the block is not executed yet, or its results were discarded.
pub(super) async fn results(
    server: &RpcClient,
    height: Height,
) -> Result<Option<ResponseFinalizeBlock>, RpcError> {
    // Any other refusal, such as a proxy's limit on calls, must not pass for results that are gone.
    let is_absence = |why: String| why.contains("could not find results") || why.contains("not persisting");
    match ask(server, ("block_results", height), read_results).await {
        Err(refusal @ RpcError::Refused(_)) if is_absence(refusal.to_string()) => Ok(None),
        answer => answer.map(Some),
    }
}

/// The highest stored block.
pub(super) async fn top(server: &RpcClient) -> Result<Height, RpcError> {
    let header = server.call("header", json!({})).await?;
    read::integer(&header["header"], "height").map_err(RpcError::Failed)
}

/// The lowest stored block of a chain that began at `first`.
pub(super) async fn base(server: &RpcClient, first: Height) -> Result<Height, RpcError> {
    let Err(error) = ask(server, ("header", first), |_| Ok(())).await else { return Ok(first) };
    let named =
        error.to_string().rsplit_once("lowest height is ").and_then(|(_, base)| base.parse::<i64>().ok());
    named.and_then(|base| base.try_into().ok()).ok_or(error)
}

/// The last height that a running node's consensus decided, and the validator set that it computed for that
/// height.
pub(super) async fn live_validators(server: &RpcClient) -> Option<(Height, ValidatorSet)> {
    let state = server.call("dump_consensus_state", json!({})).await.ok()?["round_state"].take();
    let validators = read::list(&state["last_validators"], "validators", read::validator).ok()?;
    let proposer = read::part(&state["last_validators"], "proposer", read::validator).ok()?;
    let set = ValidatorSet::from_proto(&pb::ValidatorSet { validators, proposer, total_voting_power: 0 });
    Some((read::integer::<Height>(&state, "height").ok()?.checked_sub(1)?, set.ok()?))
}
