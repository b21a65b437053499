//! The import of a CometBFT node that has stopped: its last blocks, and the height that it was in.

use std::sync::Arc;

use troupe_consensus::{CometLog, Signer};
use troupe_evidence_pool::extend_pending;
use troupe_messages::store::StoreReader;
use troupe_store::DiskStore;

use crate::cli::{progress, say, warn};
use crate::config::Config;
use crate::{Error, home, migration, release, settings};

/// Imports a stopped CometBFT node. It takes the home's lock, and releases it.
pub(in crate::cli) fn import_at_start(config: &Config) -> Result<(), Error> {
    let chain_id = home::read_genesis(&config.base.genesis_file)?.chain_id;
    let _lock = config.lock()?;
    finish(config, &chain_id)
}

pub(super) fn open_store(config: &Config, chain_id: &str) -> Result<DiskStore, Error> {
    Ok(DiskStore::open(&settings::store(config, chain_id))?.in_bulk())
}

/// Finishes an import from CometBFT's databases and log. The caller must hold CometBFT's lock.
pub(super) fn finish(config: &Config, chain_id: &str) -> Result<(), Error> {
    let log = CometLog::open(&migration::log_file(config))?;
    let reader = match migration::unreadable_backend(config) {
        None => read_databases(config, chain_id)?,
        Some(backend) => complete_copy(config, chain_id, backend, &log)?,
    };
    if !migration::is_level(config) {
        take_log(config, &log, &reader)?;
    }
    migration::mark_imported(config)?;
    let held = reader.block_range().map(|(base, top)| format!("blocks {base} to {top}"));
    say(format!("Troupe now has {}.", held.as_deref().unwrap_or("a state and no block")));
    release::advice(config, None, &reader)?.inspect(|advice| warn(advice));
    if config.storage.discard_abci_responses {
        say(
            "CometBFT discarded the results of old blocks, so `/tx` and the searches will not find their transactions.",
        );
    }
    Ok(())
}

/// Whether the last block came by RPC, which has no vote extensions, on a chain whose next block needs them.
fn lacks_extensions(reader: &StoreReader) -> Result<bool, Error> {
    let state = reader.state().filter(|state| state.params.extensions_enabled(state.last_height));
    let Some((state, (base, _))) = state.zip(reader.block_range()) else { return Ok(false) };
    let commit = reader.seen_commit(state.last_height)?;
    Ok(base < state.last_height && commit.is_some_and(|commit| commit.check_extensions(true).is_err()))
}

/// Takes the last block out of the store, so that it can be added again with its extensions.
fn drop_last_block(config: &Config, chain_id: &str, store: DiskStore) -> Result<DiskStore, Error> {
    let last = store.reader().state().map_or(0, |state| state.last_height);
    store.roll_back(last.saturating_sub(1), false)?;
    open_store(config, chain_id)
}

fn read_databases(config: &Config, chain_id: &str) -> Result<StoreReader, Error> {
    let comet = migration::open(config)?;
    let end = comet.height()?;
    if end == 0 && comet.block_range()?.is_none() {
        return Err(Error::at(&config.base.db_dir, "Check --home and db_dir, or just run `troupe start`")(
            "CometBFT has no blocks here",
        ));
    }
    let mut store = open_store(config, chain_id)?;
    if store.reader().state().is_some_and(|it| it.last_height == end) && lacks_extensions(&store.reader())? {
        store = drop_last_block(config, chain_id, store)?;
    }
    let before = store.reader().state().map_or(0, |state| state.last_height);
    comet.import(&mut store, chain_id, progress::reporter("Imported", end))?;
    let reader = store.reader();
    let pending = comet.pending_evidence()?;
    extend_pending(&config.evidence_file(), &reader, &pending)?;
    if !pending.is_empty() {
        say(format!("Pieces of pending evidence read: {}.", pending.len()));
    }
    if reader.state().is_some_and(|state| state.last_height > end.max(before)) {
        say("The last block has CometBFT's results. If you had rolled them back, run `troupe rollback` too.");
    }
    Ok(reader)
}

/// Checks by CometBFT's log that the copy through RPC has every block that the application has committed.
fn complete_copy(
    config: &Config,
    chain_id: &str,
    backend: &str,
    log: &CometLog,
) -> Result<StoreReader, Error> {
    if home::is_absent(&config.data_dir().join("blocks")) {
        return Err(migration::cannot_read(config, backend));
    }
    let mut store = open_store(config, chain_id)?;
    let state = store.reader().state().filter(|state| state.last_height > 0);
    let state = state.ok_or_else(|| migration::cannot_read(config, backend))?;
    let last = state.last_height;
    let file = migration::log_file(config);
    let Some(reached) = log.reached()? else {
        let fix = format!("Check consensus.wal_file, and let CometBFT catch up. {}", migration::RPC_STEPS);
        return Err(Error::at(&file, &fix)("this log does not tell how far CometBFT got"));
    };
    if reached.executed > last {
        return Err(Error::new(format!(
            "CometBFT has executed block {}, but Troupe has the results only up to {last}, \
             and cannot read them from {backend}. {}",
            reached.executed,
            migration::RPC_STEPS
        )));
    }
    if reached.stored > last {
        warn(format!(
            "CometBFT stopped within block {}, which Troupe will execute. If Troupe then finds the application \
             ahead, the application had committed it. Only in that case: {}",
            reached.stored,
            migration::RPC_STEPS
        ));
    }
    if lacks_extensions(&store.reader())? {
        let (block, results) = (store.reader().block(last)?, store.reader().results(last)?);
        match block.zip(log.extended_commit(&state)?) {
            Some((block, commit)) => {
                store = drop_last_block(config, chain_id, store)?;
                store.save_block(block, Arc::new(commit))?;
                store.save_state(results, state)?;
                store.sync()?;
            }
            None => warn(format!(
                "CometBFT's log lacks the vote extensions of block {last}, so another validator must propose the next"
            )),
        }
    }
    Ok(store.reader())
}

fn signer(config: &Config) -> Result<Option<Signer>, Error> {
    let base = &config.base;
    if base.priv_validator_laddr.is_some() {
        return Ok(Some(Signer::Remote));
    }
    if home::is_absent(&base.priv_validator_key_file) || home::is_absent(&base.priv_validator_state_file) {
        return Ok(None);
    }
    let address = troupe_signer::read_key(&base.priv_validator_key_file)?.public_key().address();
    Ok(Some(Signer::File(address, troupe_signer::read_state(&base.priv_validator_state_file)?.last_signed())))
}

fn take_log(config: &Config, log: &CometLog, reader: &StoreReader) -> Result<(), Error> {
    let dir = config.data_dir().join("wal");
    if let Some((state, signer)) = reader.state().zip(signer(config)?) {
        let height = state.next_height();
        let commit = reader.seen_commit(state.last_height)?;
        if let Some(votes) = troupe_consensus::import_log(log, &dir, (state, commit.as_deref()), signer)? {
            say(format!(
                "Votes of this validator at height {height}, taken from the consensus log: {votes}."
            ));
            return Ok(());
        }
    }
    // Delete Troupe's earlier log. It would be taken as the key's full history, and a remote signer cannot
    // correct that.
    if home::is_absent(&dir) {
        return Ok(());
    }
    let removed = std::fs::remove_dir_all(&dir).and_then(|()| troupe_os::files::sync_parent(&dir));
    removed.map_err(Error::at(&dir, home::CHECK_PERMISSIONS))
}
