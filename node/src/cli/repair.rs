//! `troupe rollback` and `troupe compact`.

use std::ffi::OsString;
use std::path::Path;

use troupe_messages::chain::{Height, State};
use troupe_messages::store::StoreReader;
use troupe_os::files;
use troupe_store::DiskStore;

use super::say;
use crate::apps::Noop;
use crate::config::Config;
use crate::home::{CHECK_PERMISSIONS, is_absent};
use crate::{Error, child, home, settings};

#[derive(clap::Args)]
pub(super) struct Rollback {
    /// Also delete the block after that height, which is otherwise executed again
    #[arg(long)]
    hard: bool,
    /// Go back to this height, and delete the later blocks
    #[arg(long, value_name = "HEIGHT")]
    to: Option<Height>,
    /// The binary of a Cosmos SDK application, whose state is then taken back too
    #[arg(last = true, value_name = "APPLICATION")]
    pub(super) application: Vec<OsString>,
}

/// Rolls the application back. This comes before the store: the node can replay blocks to an application that
/// is behind, but cannot use one that is ahead.
fn roll_back_application(
    config: &Config,
    store: &StoreReader,
    mut state: State,
    height: Height,
) -> Result<(), Error> {
    let top = store.block_range().map_or(0, |(_, top)| top);
    let binary = child::sdk_binary(config, top).ok_or_else(|| {
        Error::new("the program after `--` is not a Cosmos SDK application. Leave it out, and take its state back yourself")
    })?;
    // The store itself refuses a height that it lacks.
    if height > state.last_height || store.meta(height)?.is_none() {
        return Ok(());
    }
    state.last_height = height;
    child::roll_back(config, &binary, &state)
}

pub(super) fn roll_back(config: &Config, flags: &Rollback) -> Result<(), Error> {
    let settings = settings::store(config, &home::read_genesis(&config.base.genesis_file)?.chain_id);
    let _lock = config.lock()?;
    let store = DiskStore::open(&settings)?;
    let nothing = || {
        Error::at(&config.data_dir(), "Check --home, or run `troupe import`")(
            "there is no block to roll back",
        )
    };
    let (state, (base, top)) =
        store.reader().state().zip(store.reader().block_range()).ok_or_else(nothing)?;
    // If the top block is stored but not executed, the state is already at `top - 1`.
    let height = flags.to.unwrap_or(top - 1);
    let mut replayed = vec![config.kvstore_file(), config.ledger_dir()];
    replayed.retain(|path| height < state.last_height && !is_absent(path));
    if let Some(path) = replayed.first().filter(|_| base != state.initial_height) {
        return Err(Error::at(path, "Run `troupe reset-state`, and sync again")(
            "the built-in application goes back only by replaying the chain, which is pruned",
        ));
    }
    if config.child.is_some() {
        roll_back_application(config, &store.reader(), State::clone(&state), height)?;
    }
    store.roll_back(height, !flags.hard)?;
    for path in &replayed {
        let removed = if path.is_dir() { std::fs::remove_dir_all(path) } else { std::fs::remove_file(path) };
        removed.and_then(|()| files::sync_parent(path)).map_err(Error::at(path, CHECK_PERMISSIONS))?;
    }
    if !is_absent(&config.noop_file()) {
        Noop::save(&config.noop_file(), height as i64)
            .map_err(Error::at(&config.noop_file(), CHECK_PERMISSIONS))?;
    }
    let hash = DiskStore::open(&settings)?.reader().state().map(|state| hex::encode_upper(&state.app_hash));
    let what = if flags.hard { "both state and block" } else { "state" };
    say(format!("Rolled back {what} to height {height} and hash {}", hash.unwrap_or_default()));
    if config.child.is_some() {
        say(format!("The application is at height {height} too."));
    } else if replayed.is_empty() {
        say(format!("The application must be at height {height} or lower."));
        if config.is_sdk_home() {
            say(format!(
                "Run `troupe rollback --to {height} -- BINARY` for that. The binary's own `rollback` reads CometBFT's old height."
            ));
        }
    }
    say("The sign state is kept: the key signs nothing until the chain passes its last signature.");
    Ok(())
}

pub(super) fn compact(config: &Config) -> Result<(), Error> {
    let chain_id = home::read_genesis(&config.base.genesis_file)?.chain_id;
    let _lock = config.lock()?;
    let dir = config.data_dir();
    let before = size(&dir);
    // No blocks are pruned here, since only a running node knows which the application still needs.
    let store = DiskStore::open(&settings::store(config, &chain_id))?;
    troupe_indexer::prune(&settings::indexer(config, &chain_id)?, &store.reader())?;
    drop(store);
    for name in ["blocks/index.redb", "tx_index.redb", "evidence.redb", "kvstore.redb", "ledger/state.redb"] {
        let path = dir.join(name);
        let shrink =
            || Ok::<_, redb::Error>(redb::Database::open(&path)?.compact(redb::CompactionMode::Balanced)?);
        if !is_absent(&path) {
            shrink().map_err(Error::at(&path, CHECK_PERMISSIONS))?;
        }
    }
    say(format!("{} went from {} to {} kB", dir.display(), before / 1000, size(&dir) / 1000));
    Ok(())
}

fn size(path: &Path) -> u64 {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flatten().map(|entry| size(&entry.path())).sum(),
        Err(_) => path.metadata().map_or(0, |file| file.len()),
    }
}
