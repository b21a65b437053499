//! The genesis, read from its file at each request so that it is not held in memory.

use std::path::Path;

use troupe_messages::chain::{Genesis, GenesisValidator};

use crate::error::{Error, Outcome};
use crate::json::Json;
use crate::render::chain;
use crate::server::Server;

const CHUNK_BYTES: usize = 16 << 20;

/// Writes one chunk, or with `None` the whole document.
pub(super) async fn run(server: &Server, chunk: Option<u64>, out: &mut Json) -> Outcome {
    let path = server.settings.genesis_file.clone();
    server.genesis.write(out, move |out| write(&load(&path)?, chunk, out)).await
}

fn load(path: &Path) -> Result<Genesis, Error> {
    let text = troupe_proto::text::read(path).map_err(|error| error.to_string());
    text.and_then(|text| Genesis::parse(text).map_err(|error| error.to_string()))
        .map_err(|why| Error::Internal(format!("the node cannot read its genesis file: {why}")))
}

fn write(genesis: &Genesis, chunk: Option<u64>, out: &mut Json) -> Outcome {
    let head = head(genesis);
    let parts = [&head[..], &genesis.app_state, b"}"];
    let total = parts.iter().map(|part| part.len()).sum::<usize>().div_ceil(CHUNK_BYTES);
    match chunk {
        None if total > 1 => {
            return Err(Error::internal(
                "genesis response is large, please use the genesis_chunked API instead",
            ));
        }
        None => out.open().key("genesis").raw(parts.concat()).close(),
        // CometBFT gives the last index as the count.
        Some(chunk) if chunk >= total as u64 => {
            return Err(Error::Internal(format!("there are {} chunks, {chunk} is invalid", total - 1)));
        }
        Some(chunk) => {
            let (mut skip, mut data) = (chunk as usize * CHUNK_BYTES, Vec::new());
            for part in parts {
                let rest = part.get(skip..).unwrap_or_default();
                data.extend_from_slice(&rest[..rest.len().min(CHUNK_BYTES - data.len())]);
                skip = skip.saturating_sub(part.len());
            }
            out.open().key("chunk").long(chunk).key("total").long(total).key("data").base64(&data).close()
        }
    };
    Ok(())
}

/// The document up to where the application's state begins.
fn head(genesis: &Genesis) -> Vec<u8> {
    let mut out = Json::default();
    out.open().key("genesis_time").with(genesis.time, chain::time).key("chain_id").string(&genesis.chain_id);
    out.key("initial_height").long(genesis.initial_height);
    out.key("consensus_params").with(&genesis.params, chain::params);
    if !genesis.validators.is_empty() {
        out.key("validators").list(&genesis.validators, |out, GenesisValidator { validator, name, .. }| {
            out.open()
                .key("address")
                .hex(validator.address)
                .key("pub_key")
                .with(&validator.pub_key, chain::key);
            out.key("power").long(validator.power).key("name").string(name).close()
        });
    }
    out.key("app_hash").hex(&genesis.app_hash);
    if !genesis.app_state.is_empty() {
        out.key("app_state");
    }
    out.0
}
