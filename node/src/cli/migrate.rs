//! `troupe import` and `troupe export`.

use troupe_evidence_pool::extend_pending;
use troupe_messages::chain::Genesis;
use troupe_store::DiskStore;

use super::{progress, say};
use crate::config::Config;
use crate::{Error, home, migration, settings};

pub(super) fn import(config: &Config) -> Result<(), Error> {
    import_at_start(config)?;
    say("CometBFT's files are unchanged. Run `troupe start`; it builds the index in the background.");
    Ok(())
}

/// Imports a stopped CometBFT node. It takes the home's lock, and releases it.
pub(super) fn import_at_start(config: &Config) -> Result<(), Error> {
    let chain_id = home::read_genesis(&config.base.genesis_file)?.chain_id;
    let _lock = config.lock()?;
    let comet = migration::open(config)?;
    let end = comet.height()?;
    if end == 0 && comet.block_range()?.is_none() {
        return Err(Error::at(&config.base.db_dir, "Check --home and db_dir, or just run `troupe start`")(
            "CometBFT has no blocks here",
        ));
    }
    let mut store = DiskStore::open(&settings::store(config, &chain_id))?.in_bulk();
    let rules = settings::executor(config, None).time_rules;
    comet.import(&mut store, &chain_id, &rules, progress::reporter("Imported", end))?;
    let (reader, pending) = (store.reader(), comet.pending_evidence()?);
    extend_pending(&config.evidence_file(), &reader, &pending)?;
    // It would pass for all that the key has voted, and a remote signer cannot say otherwise.
    let log = config.data_dir().join("wal");
    if !migration::is_level(config) && !home::is_absent(&log) {
        let removed = std::fs::remove_dir_all(&log).and_then(|()| troupe_proto::files::sync_parent(&log));
        removed.map_err(Error::at(&log, home::CHECK_PERMISSIONS))?;
    }
    migration::mark_imported(config)?;
    let held = reader
        .block_range()
        .map_or("a state and no block".into(), |(base, top)| format!("blocks {base} to {top}"));
    say(format!("Troupe now has {held}, and {} pieces of pending evidence were read.", pending.len()));
    if config.storage.discard_abci_responses {
        say(
            "CometBFT discarded the results of old blocks, so `/tx` and the searches will not find their transactions.",
        );
    }
    if reader.state().is_some_and(|state| state.last_height > end) {
        say("The last block has CometBFT's results. If you had rolled them back, run `troupe rollback` too.");
    }
    Ok(())
}

pub(super) fn export(config: &Config) -> Result<(), Error> {
    let Genesis { chain_id, proposer_time, .. } = home::read_genesis(&config.base.genesis_file)?;
    if let Some(rule) = proposer_time {
        return Err(Error::new(format!(
            "CometBFT v0.38 cannot follow this chain, which has proposer-based timestamps from height {}. \
             If that is still ahead, take it out of every node's genesis file first",
            rule.enable_height
        )));
    }
    let _lock = config.lock()?;
    let (comet, store) =
        (migration::open(config)?, DiskStore::open(&settings::store(config, &chain_id))?.reader());
    let (theirs, ours) = (comet.height()?, store.state().map_or(0, |state| state.last_height));
    if theirs > ours {
        say(format!("CometBFT is at height {theirs}, ahead of Troupe's {ours}: there is nothing to export."));
        return Ok(());
    }
    let pending = extend_pending(&config.evidence_file(), &store, &[])?;
    comet.export(&store, &pending, progress::reporter("Exported", ours))?;
    migration::mark_imported(config)?;
    say(format!("CometBFT now has the blocks up to {ours}."));
    if theirs < ours {
        let first = store.block_range().map_or(0, |(base, _)| base).max(theirs + 1);
        say(format!(
            "To index them, run `cometbft reindex-event --start-height {first}` before you start it."
        ));
    }
    let log = config.texts.get("consensus.wal_file").map_or("data/cs.wal/wal", String::as_str);
    let height = store.state().map_or(1, |state| state.next_height());
    let has_log =
        troupe_consensus::export_log(&config.data_dir().join("wal"), height, &config.home.join(log))?;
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
