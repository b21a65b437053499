//! The commands that delete a home's data.

use std::path::Path;
use std::{fs, io};

use troupe_messages::chain::KeyKind;

use super::say;
use crate::Error;
use crate::config::Config;
use crate::home::{self, CHECK_PERMISSIONS, is_absent};

/// Under `db_dir`: Troupe's, then what CometBFT's command of this name deletes.
const CHAIN_DATA: &[&str] = &[
    "troupe/blocks",
    "troupe/wal",
    "troupe/history",
    "troupe/evidence.redb",
    "troupe/tx_index.redb",
    "troupe/kvstore.redb",
    "troupe/ledger",
    "troupe/noop.height",
    "blockstore.db",
    "state.db",
    "cs.wal",
    "evidence.db",
    "tx_index.db",
];

pub(super) fn state(config: &Config) -> Result<(), Error> {
    let _lock = config.lock()?;
    for path in CHAIN_DATA.iter().map(|name| config.base.db_dir.join(name)).filter(|path| !is_absent(path)) {
        let removed = if path.is_dir() { fs::remove_dir_all(&path) } else { fs::remove_file(&path) };
        removed.map_err(Error::at(&path, CHECK_PERMISSIONS))?;
        say(format!("Removed {}", path.display()));
    }
    remove_mempool_log(config)?;
    say("The keys, what they have signed, and the known peers are kept. Reset the application too.");
    Ok(())
}

/// Its directory may be outside `db_dir`, and its transactions must not enter the new chain.
fn remove_mempool_log(config: &Config) -> Result<(), Error> {
    let file =
        config.mempool.wal_dir.as_deref().map(troupe_mempool::log_file).filter(|file| !is_absent(file));
    file.map_or(Ok(()), |file| fs::remove_file(&file).map_err(Error::at(&file, CHECK_PERMISSIONS)))
}

pub(super) fn sign_state(config: &Config) -> Result<(), Error> {
    let _lock = config.lock()?;
    troupe_signer::write_blank_state(&config.base.priv_validator_state_file)?;
    config.ensure_validator_key(KeyKind::Ed25519)?;
    say(format!("Reset {}", config.base.priv_validator_state_file.display()));
    Ok(())
}

pub(super) fn all(config: &Config, keep_addr_book: bool) -> Result<(), Error> {
    let _lock = config.lock()?;
    let base = &config.base;
    let settings = Config::file(&config.home);
    let dir = fs::canonicalize(&base.db_dir).map_err(Error::at(&base.db_dir, CHECK_PERMISSIONS))?;
    for kept in [&settings, &base.priv_validator_key_file, &base.node_key_file, &base.genesis_file] {
        if fs::canonicalize(kept).is_ok_and(|path| path.starts_with(&dir)) {
            return Err(Error::at(kept, "Move it, or give db_dir a directory of its own")(
                "it is inside db_dir, which would be emptied",
            ));
        }
    }
    let book = keep_addr_book.then(|| fs::read_to_string(config.address_book()).ok()).flatten();
    empty(&dir, &base.priv_validator_state_file).map_err(Error::at(&dir, CHECK_PERMISSIONS))?;
    remove_mempool_log(config)?;
    if let Some(book) = book {
        home::write(&config.address_book(), &book, 0o644)?;
    }
    let old_book = &config.p2p.addr_book_file;
    if !keep_addr_book && !is_absent(old_book) {
        fs::remove_file(old_book).map_err(Error::at(old_book, CHECK_PERMISSIONS))?;
    }
    troupe_signer::write_blank_state(&base.priv_validator_state_file)?;
    config.ensure_validator_key(KeyKind::Ed25519)?;
    say(format!("Emptied {} and reset {}", base.db_dir.display(), base.priv_validator_state_file.display()));
    Ok(())
}

/// Empties `dir` except for the sign state, which the caller replaces last so that no failure leaves the key
/// without one.
fn empty(dir: &Path, sign_state: &Path) -> io::Result<()> {
    let sign_state = fs::canonicalize(sign_state).ok();
    for entry in fs::read_dir(dir)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            fs::remove_dir_all(entry.path())?;
        } else if sign_state.is_none() || fs::canonicalize(entry.path()).ok() != sign_state {
            fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}
