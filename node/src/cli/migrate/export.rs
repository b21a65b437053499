//! The way back: CometBFT gets the blocks, the index and the height under way.

use std::path::Path;

use troupe_consensus::CometLog;
use troupe_evidence_pool::extend_pending;
use troupe_messages::chain::{Genesis, Height};
use troupe_store::{CometData, DiskStore};

use crate::cli::{progress, say};
use crate::config::Config;
use crate::config::values::Indexer;
use crate::{Error, home, migration, settings};

pub(in crate::cli) fn export(config: &Config) -> Result<(), Error> {
    let Genesis { chain_id, proposer_time, .. } = home::read_genesis(&config.base.genesis_file)?;
    if let Some(rule) = proposer_time {
        return Err(Error::new(format!(
            "CometBFT v0.38 cannot follow this chain, which has proposer-based timestamps from height {}. \
             If that is still ahead, take it out of every node's genesis file first",
            rule.enable_height
        )));
    }
    let _lock = config.lock()?;
    let backend = migration::unreadable_backend(config);
    let dir = backend.map_or_else(|| config.base.db_dir.clone(), |_| migration::export_dir(config));
    let comet = CometData::open(&dir)?;
    let store = DiskStore::open(&settings::store(config, &chain_id))?.reader();
    let (exported, ours) = (comet.height()?, store.state().map_or(0, |state| state.last_height));
    let log = migration::log_file(config);
    let logged = backend.map(|_| CometLog::open(&log)?.reached()).transpose()?.flatten();
    let theirs = logged.filter(|_| !migration::is_level(config)).map_or(0, |it| it.executed).max(exported);
    if theirs > ours {
        say(format!("CometBFT is at height {theirs}, ahead of Troupe's {ours}: there is nothing to export."));
        return Ok(());
    }
    let pending = extend_pending(&config.evidence_file(), &store, &[])?;
    comet.export(&store, &pending, progress::reporter("Exported", ours))?;
    let is_indexed = config.tx_index.indexer == Indexer::Kv;
    if is_indexed {
        troupe_store::export_index(&dir, &store, exported + 1, progress::reporter("Indexed", ours))?;
    }
    export_log(config, &log, store.state().map_or(1, |state| state.next_height()))?;
    let what = if is_indexed { "the blocks and their index" } else { "the blocks" };
    match backend {
        None => {
            migration::mark_imported(config)?;
            say(format!("CometBFT now has {what} up to height {ours}."));
        }
        Some(backend) => {
            say(format!("New goleveldb databases have {what} up to height {ours}."));
            name_settings(config, backend, &dir);
        }
    }
    Ok(())
}

fn export_log(config: &Config, file: &Path, height: Height) -> Result<(), Error> {
    let has_log = troupe_consensus::export_log(&config.data_dir().join("wal"), height, file)?;
    let signed = troupe_signer::read_state(&config.base.priv_validator_state_file).ok();
    let signed = signed.and_then(|state| state.last_signed()).map_or(0, |last| last.height);
    if signed > height || (signed == height && !has_log) {
        say(format!(
            "The key has voted at height {signed}, and there is no log of that. \
             Start CometBFT once the other validators have committed that height."
        ));
    }
    Ok(())
}

fn name_settings(config: &Config, backend: &str, dir: &Path) {
    let dir = toml::Value::from(dir.strip_prefix(&config.home).unwrap_or(dir).to_string_lossy().as_ref());
    say(format!("Before you start CometBFT, set these in {}:", Config::file(&config.home).display()));
    say(format!("    db_backend = \"goleveldb\"\n    db_dir = {dir}"));
    say(
        "A Cosmos SDK application follows db_backend too. So if app-db-backend is empty in app.toml, set there:",
    );
    say(format!("    app-db-backend = {backend:?}"));
}
