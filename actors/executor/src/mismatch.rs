//! What is kept for comparison when this node's results differ from the chain's.

use std::io;
use std::path::Path;

use serde_json::{Value, json};
use troupe_messages::abci::types::{ExecTxResult, ResponseFinalizeBlock};
use troupe_messages::chain::{Block, Height, Tx};
use troupe_os::files;
use troupe_proto::later;
use troupe_runtime::Fault;

use crate::BlockExecutor;

/// The hashes that come of executing one block.
#[derive(PartialEq)]
pub(crate) struct Hashes<'a> {
    pub(crate) app: &'a [u8],
    pub(crate) results: &'a [u8],
}

impl BlockExecutor {
    /// Halts unless this node's hashes after `height` are the chain's.
    pub(crate) fn compare(
        &self,
        height: Height,
        (ours, theirs): (&Hashes<'_>, &Hashes<'_>),
        results: Option<&ResponseFinalizeBlock>,
    ) -> Result<(), Fault> {
        let (field, ours, theirs) = match ours == theirs {
            true => return Ok(()),
            false if ours.results != theirs.results => ("results hash", ours.results, theirs.results),
            false => ("app hash", ours.app, theirs.app),
        };
        let (ours, theirs) = (hex::encode_upper(ours), hex::encode_upper(theirs));
        let cause =
            format!("the application's {field} at height {height} is {ours:?}, but the chain has {theirs:?}");
        let mut remedy =
            "The application holds another chain's state, is of another version, or is not deterministic: \
            restore it and the node's data from a backup, or sync again"
                .to_owned();
        if let Some(((dir, block), results)) =
            self.settings.mismatch_dir.as_ref().zip(self.reader.block(height)?).zip(results)
        {
            let dir = dir.join(height.to_string());
            remedy += &match save(&dir, &cause, &block, results) {
                Ok(()) => format!(
                    ". The block and this node's results are in {}: compare them with /block_results of a healthy node",
                    dir.display()
                ),
                Err(error) => format!(". The block could not be saved in {}: {error}", dir.display()),
            };
        }
        Err(Fault::halt(cause, remedy))
    }
}

fn save(dir: &Path, cause: &str, block: &Block, results: &ResponseFinalizeBlock) -> io::Result<()> {
    let row = |(tx, result): (&Tx, &ExecTxResult)| {
        json!({
            "hash": tx.hash().to_string(),
            "code": result.code,
            "data": base64_simd::STANDARD.encode_to_string(&result.data),
            "gas_wanted": result.gas_wanted.to_string(),
            "gas_used": result.gas_used.to_string(),
            "log": result.log,
        })
    };
    let summary = json!({
        "mismatch": cause,
        "height": block.height().to_string(),
        "app_hash": base64_simd::STANDARD.encode_to_string(&results.app_hash),
        "txs_results": block.txs().iter().zip(&results.tx_results).map(row).collect::<Value>(),
    });
    files::create_dir(dir)?;
    files::replace(&dir.join("block.pb"), block.encoded(), 0o644)?;
    files::replace(&dir.join("results.pb"), &later::encode(results, later::RESULTS), 0o644)?;
    files::replace(&dir.join("results.json"), format!("{summary:#}\n").as_bytes(), 0o644)
}
