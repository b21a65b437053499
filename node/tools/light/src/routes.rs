//! The routes whose answers are verified. Each answer is rebuilt from the verified data, so that no
//! unverified field can pass under another spelling.

use std::sync::Arc;

use serde_json::{Value, json};
use troupe_messages::abci::types::ExecTxResult;
use troupe_messages::chain::light::LightBlock;
use troupe_messages::chain::merkle::Proof;
use troupe_messages::chain::{Block, BlockId, Hash, Height, Invalid, results_hash};
use troupe_messages::ensure;
use troupe_messages::json::{read, write};
use troupe_proto::comet::crypto;
use troupe_state_sync::RpcError;

use super::query;
use super::verifier::Verifier;

/// The most items in one page of a search.
const MAX_ITEMS: usize = 100;

/// The JSON-RPC error object that the client is given.
pub(super) struct Failure(pub(super) Value);

pub(super) type Outcome<T = Value> = Result<T, Failure>;

impl Failure {
    pub(super) fn new(code: i32, message: &str, data: impl Into<String>) -> Self {
        Self(json!({"code": code, "message": message, "data": data.into()}))
    }
}

impl From<String> for Failure {
    fn from(why: String) -> Self {
        Self::new(-32603, "Internal error", why)
    }
}

impl From<Invalid> for Failure {
    fn from(why: Invalid) -> Self {
        format!("the primary's answer is refused: {why}").into()
    }
}

impl From<RpcError> for Failure {
    fn from(error: RpcError) -> Self {
        match error {
            RpcError::Refused(error) => Self(error),
            other => format!("the primary: {other}").into(),
        }
    }
}

pub(super) async fn answer(verifier: &Verifier, method: &str, mut params: Value) -> Outcome {
    let asked = async |params: &Value| -> Outcome<_> { Ok(verifier.block(height(params)?).await?) };
    let ask = async |params: &Value| verifier.primary.call(method, params.clone()).await;
    match method {
        "commit" => {
            let signed = asked(&params).await?.to_proto().signed_header;
            Ok(json!({"signed_header": signed.as_ref().map(write::signed_header), "canonical": true}))
        }
        "header" => Ok(json!({"header": write::header(&asked(&params).await?.header().to_proto())})),
        "validators" => validators(&*asked(&params).await?, &params),
        "consensus_params" => consensus_params(verifier, &*asked(&params).await?).await,
        "block" => {
            let light = asked(&params).await?;
            block(&light, &ask(&json!({"height": light.height().to_string()})).await?)
        }
        "block_results" => block_results(verifier, height(&params)?).await,
        "block_by_hash" => {
            let hash = read::base64(&params, "hash")?;
            let found = ask(&params).await?;
            match by_hash(verifier, &hash, &found["block"]["header"]).await? {
                Some(light) => block(&light, &found),
                None => Ok(json!({"block_id": write::block_id(None), "block": null})),
            }
        }
        "header_by_hash" => {
            let hash = read::hex(&params, "hash")?;
            let found = ask(&params).await?;
            let light = by_hash(verifier, &hash, &found["header"]).await?;
            Ok(json!({"header": light.map(|light| write::header(&light.header().to_proto()))}))
        }
        "blockchain" => blockchain(verifier, &ask(&params).await?).await,
        "block_search" => {
            let found = ask(&params).await?;
            let mut blocks = Vec::new();
            for item in items(&found["blocks"]) {
                blocks.push(block(&*named_by(verifier, &item["block"]["header"]).await?, item)?);
            }
            Ok(json!({"blocks": blocks, "total_count": found["total_count"]}))
        }
        "tx" => {
            params["prove"] = true.into();
            let proven = tx(verifier, &ask(&params).await?).await?;
            ensure!(
                proven["hash"] == hex::encode_upper(read::base64(&params, "hash")?),
                "it is another transaction"
            );
            Ok(proven)
        }
        "tx_search" => {
            params["prove"] = true.into();
            let found = ask(&params).await?;
            let mut txs = Vec::new();
            for item in items(&found["txs"]) {
                txs.push(tx(verifier, item).await?);
            }
            Ok(json!({"txs": txs, "total_count": found["total_count"]}))
        }
        "abci_query" => query::answer(verifier, params).await,
        "subscribe" | "unsubscribe" | "unsubscribe_all" => Err(format!("{method} needs /websocket").into()),
        _ => Ok(ask(&params).await?),
    }
}

fn height(params: &Value) -> Outcome<Option<Height>> {
    match read::integer::<i64>(params, "height")? {
        _ if params["height"].is_null() => Ok(None),
        height @ 1.. => Ok(Some(height as Height)),
        other => Err(format!("height must be greater than 0, but got {other}").into()),
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten().take(MAX_ITEMS)
}

/// The verified block at the height that `json` has.
async fn named_by(verifier: &Verifier, json: &Value) -> Outcome<Arc<LightBlock>> {
    Ok(verifier.block(Some(height(json)?.ok_or_else(|| "the primary gave no height".to_owned())?)).await?)
}

async fn by_hash(verifier: &Verifier, hash: &[u8], header: &Value) -> Outcome<Option<Arc<LightBlock>>> {
    if header.is_null() {
        return Ok(None);
    }
    let light = named_by(verifier, header).await?;
    ensure!(light.hash().0 == hash, "block {} has another hash", light.height());
    Ok(Some(light))
}

fn id_of(light: &LightBlock) -> Value {
    write::block_id(Some(&BlockId::to_proto(Some(light.commit().block_id))))
}

/// Verifies a block against the signed block id, which covers every byte of its encoding.
fn block(light: &LightBlock, answer: &Value) -> Outcome {
    let block = read::block(light.header().clone(), &answer["block"])?;
    ensure!(block.id() == light.commit().block_id, "it is not the block {} that was signed", light.height());
    let txs = block.txs().iter().map(|tx| base64_simd::STANDARD.encode_to_string(tx.bytes()));
    let evidence = block.evidence().iter().map(|item| write::evidence(&item.to_proto()));
    Ok(json!({"block_id": id_of(light), "block": {
        "header": write::header(&light.header().to_proto()),
        "data": {"txs": Value::from_iter(txs)},
        "evidence": {"evidence": Value::from_iter(evidence)},
        "last_commit": write::commit(&Block::commit_to_proto(block.last_commit())),
    }}))
}

async fn blockchain(verifier: &Verifier, answer: &Value) -> Outcome {
    let mut metas = Vec::new();
    for meta in items(&answer["block_metas"]) {
        let light = named_by(verifier, &meta["header"]).await?;
        let (id, header) = (id_of(&light), write::header(&light.header().to_proto()));
        metas.push(json!({"block_id": id, "header": header, "block_size": meta["block_size"], "num_txs": meta["num_txs"]}));
    }
    Ok(json!({"last_height": answer["last_height"], "block_metas": metas}))
}

fn validators(light: &LightBlock, params: &Value) -> Outcome {
    let set = light.validators();
    let per_page = match read::integer::<i64>(params, "per_page")? {
        ..=0 => 30,
        asked => MAX_ITEMS.min(asked as usize),
    };
    let page = if params["page"].is_null() { 1 } else { read::integer::<i64>(params, "page")? };
    let pages = set.len().div_ceil(per_page);
    if !(1..=pages as i64).contains(&page) {
        return Err(format!("page should be within [1, {pages}] range, given {page}").into());
    }
    let shown = set.iter().skip((page as usize - 1) * per_page).take(per_page);
    let shown: Vec<_> = shown.map(|validator| write::validator(&validator.to_proto())).collect();
    Ok(json!({
        "block_height": light.height().to_string(),
        "count": shown.len().to_string(),
        "total": set.len().to_string(),
        "validators": shown,
    }))
}

async fn consensus_params(verifier: &Verifier, light: &LightBlock) -> Outcome {
    let params = verifier.primary.consensus_params(light.height()).await?;
    ensure!(
        params.hash() == light.header().consensus_hash,
        "block {} names other parameters",
        light.height()
    );
    Ok(json!({"block_height": light.height().to_string(), "consensus_params": write::params(&params)}))
}

async fn block_results(verifier: &Verifier, height: Option<Height>) -> Outcome {
    // The results of the latest block have no proof yet.
    let height = match height {
        Some(height) => height,
        None => verifier.block(None).await?.height() - 1,
    };
    let answer = verifier.primary.call("block_results", json!({"height": height.to_string()})).await?;
    let next = verifier.block_after(height).await?;
    let result = |json: &Value| {
        Ok(ExecTxResult {
            code: read::integer(json, "code")?,
            data: read::base64(json, "data")?.into(),
            gas_wanted: read::integer(json, "gas_wanted")?,
            gas_used: read::integer(json, "gas_used")?,
            ..Default::default()
        })
    };
    let results = read::list(&answer, "txs_results", result)?;
    ensure!(
        results_hash(&results) == next.header().last_results_hash,
        "they are not the results of block {height}"
    );
    let written = results.iter().zip(answer["txs_results"].as_array().into_iter().flatten()).map(|(result, json)| {
        json!({
            "code": result.code, "data": write::bytes(&result.data),
            "gas_wanted": result.gas_wanted.to_string(), "gas_used": result.gas_used.to_string(),
            "log": json["log"], "info": json["info"], "events": json["events"], "codespace": json["codespace"],
        })
    });
    Ok(json!({
        "height": height.to_string(),
        "txs_results": (!results.is_empty()).then(|| Value::from_iter(written)),
        "finalize_block_events": answer["finalize_block_events"],
        "validator_updates": answer["validator_updates"],
        "consensus_param_updates": answer["consensus_param_updates"],
        "app_hash": write::bytes(&next.header().app_hash),
    }))
}

async fn tx(verifier: &Verifier, answer: &Value) -> Outcome {
    let bytes = read::base64(answer, "tx")?;
    let json = &answer["proof"]["proof"];
    let proof = Proof::from_proto(&crypto::Proof {
        total: read::integer(json, "total")?,
        index: read::integer(json, "index")?,
        leaf_hash: read::base64(json, "leaf_hash")?,
        aunts: read::list(json, "aunts", read::base64_item)?,
    })?;
    let light = named_by(verifier, answer).await?;
    let hash = Hash::of(&bytes);
    let root = light.header().data_hash;
    ensure!(proof.proves(root, &hash.0), "transaction {hash} is not in block {}", light.height());
    Ok(json!({
        "hash": hash.to_string(),
        "height": light.height().to_string(),
        "index": proof.index,
        "tx": write::bytes(&bytes),
        "tx_result": answer["tx_result"],
        "proof": {"root_hash": root.to_string(), "data": write::bytes(&bytes), "proof": {
            "total": proof.total.to_string(),
            "index": proof.index.to_string(),
            "leaf_hash": write::bytes(&proof.leaf_hash.0),
            "aunts": Value::from_iter(proof.aunts.iter().map(|aunt| write::bytes(&aunt.0))),
        }},
    }))
}
