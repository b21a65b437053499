//! Checks the application's answer to a query against the app hash, by CometBFT's `simple:v` proofs or the SDK's.

use prost::Message;
use serde_json::{Value, json};
use troupe_messages::chain::merkle::{Proof, leaf_hash};
use troupe_messages::chain::{Hash, Height, Invalid, required};
use troupe_messages::ensure;
use troupe_messages::json::{read, write};
use troupe_proto::comet::crypto::{ProofOp, ValueOp};

use super::routes::Outcome;
use super::sdk_proof;
use super::verifier::Verifier;

const VALUE_OP: &str = "simple:v";
/// The SDK's proofs hold whole values, which may be contracts.
const MAX_OP_BYTES: usize = 8 << 20;

pub(super) async fn answer(verifier: &Verifier, mut params: Value) -> Outcome {
    params["prove"] = true.into();
    let key = read::hex(&params, "data")?;
    let asked = read::integer::<Height>(&params, "height")?;
    let path = read::text(&params, "path")?;
    let store = path.strip_prefix("/store/").and_then(|rest| rest.strip_suffix("/key"));
    let store =
        store.ok_or_else(|| "only a query with the path /store/NAME/key can be verified".to_owned())?;

    let answer = verifier.primary.call("abci_query", params.clone()).await?;
    let response = &answer["response"];
    let code: u32 = read::integer(response, "code")?;
    ensure!(code == 0, "it has the code {code}, and so no proof: {:.300}", read::text(response, "log")?);
    let height = read::integer::<Height>(response, "height")?;
    let value = read::base64(response, "value")?;
    ensure!(height > 0 && (asked == 0 || asked == height), "it is from height {height}");
    let op = |json: &Value| {
        let r#type = read::text(json, "type")?.into();
        Ok(ProofOp { r#type, key: read::base64(json, "key")?, data: read::base64(json, "data")? })
    };
    let ops = read::list(&response["proofOps"], "ops", op)?;
    let next = verifier.block_after(height).await?;
    verify(&ops, [&key, store.as_bytes()], &value, &next.header().app_hash)?;

    let op = |op: &ProofOp| json!({"type": op.r#type, "key": write::bytes(&op.key), "data": write::bytes(&op.data)});
    Ok(json!({"response": {
        "code": 0, "key": write::bytes(&key), "value": write::bytes(&value), "height": height.to_string(),
        "proofOps": {"ops": Value::from_iter(ops.iter().map(op))},
        "log": response["log"], "info": response["info"], "index": response["index"],
        "codespace": response["codespace"],
    }}))
}

/// Checks that `ops` put `value` under `app_hash`, at the `keys` from the innermost out.
pub(super) fn verify(
    ops: &[ProofOp],
    keys: [&[u8]; 2],
    value: &[u8],
    app_hash: &[u8],
) -> Result<(), Invalid> {
    let miscounted =
        |_| Invalid::new(format!("it has {} proofs, not one for the key and one for the store", ops.len()));
    let ops: &[ProofOp; 2] = ops.try_into().map_err(miscounted)?;
    for (op, key) in ops.iter().zip(keys) {
        ensure!(op.key == key, "its proof is for another key");
        ensure!(op.data.len() <= MAX_OP_BYTES, "a step of its proof is over {MAX_OP_BYTES} bytes");
    }
    if ops[0].r#type == sdk_proof::KEY_OP {
        return sdk_proof::verify(ops, keys, value, app_hash);
    }
    ensure!(root(ops, keys, value)? == app_hash, "its proof does not lead to the app hash of its height");
    Ok(())
}

fn root(ops: &[ProofOp], keys: [&[u8]; 2], value: &[u8]) -> Result<Vec<u8>, Invalid> {
    ops.iter().zip(keys).try_fold(value.to_vec(), |value, (op, key)| {
        ensure!(
            op.r#type == VALUE_OP,
            "its proof is of type {:.40?}, and only {VALUE_OP} and {} can be verified",
            op.r#type,
            sdk_proof::KEY_OP
        );
        let proof = Proof::from_proto(&required(ValueOp::decode(&op.data[..])?.proof, "the proof")?)?;
        let mut leaf = Vec::new();
        for part in [key, &Hash::of(&value).0] {
            prost::encoding::encode_varint(part.len() as u64, &mut leaf);
            leaf.extend(part);
        }
        ensure!(leaf_hash(&leaf) == proof.leaf_hash, "its proof is for another value");
        Ok(required(proof.implied_root(), "the proof's root")?.to_vec())
    })
}
