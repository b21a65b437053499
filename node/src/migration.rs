//! Telling whether a home holds blocks of CometBFT's that Troupe lacks.

use std::path::{Path, PathBuf};

use troupe_messages::chain::Hash;
use troupe_store::CometData;

use crate::Error;
use crate::config::Config;
use crate::home::{self, is_absent};

const READABLE_BACKEND: &str = "goleveldb";

/// How to import from a backend that Troupe cannot read.
pub(crate) const RPC_STEPS: &str = "Start CometBFT, run `troupe import --rpc URL` with the address of its RPC, \
    and stop CometBFT once that says so. Or give it the RPC of another node that you trust";

fn mark_file(config: &Config) -> PathBuf {
    config.data_dir().join("blocks/IMPORTED")
}

fn blocks(config: &Config) -> PathBuf {
    config.base.db_dir.join("blockstore.db")
}

/// Where an export puts whole goleveldb databases, when CometBFT's own have another backend.
pub(crate) fn export_dir(config: &Config) -> PathBuf {
    config.base.db_dir.join(READABLE_BACKEND)
}

/// The newest file of CometBFT's consensus log.
pub(crate) fn log_file(config: &Config) -> PathBuf {
    config.home.join(config.texts.get("consensus.wal_file").map_or("data/cs.wal/wal", String::as_str))
}

/// The names and sizes of the files in `dir`, in order.
fn listing(dir: &Path) -> Vec<(String, u64)> {
    let entries = dir.read_dir().into_iter().flatten().flatten();
    let sized =
        |file: std::fs::DirEntry| Some((file.file_name().into_string().ok()?, file.metadata().ok()?.len()));
    let mut files: Vec<_> = entries.filter_map(sized).collect();
    files.sort();
    files
}

/// The backend of CometBFT's databases, unless it is goleveldb. CometBFT may have been told it by a flag, so
/// the files count as well as the setting.
pub(crate) fn unreadable_backend(config: &Config) -> Option<&str> {
    if let Some(named) = config.texts.get("db_backend").filter(|named| *named != READABLE_BACKEND) {
        return Some(named);
    }
    let (blocks, files) = (blocks(config), listing(&blocks(config)));
    let has = |prefix| files.iter().any(|(name, _)| name.starts_with(prefix));
    let signs = [
        ("boltdb", blocks.is_file()),
        ("badgerdb", has("KEYREGISTRY")),
        ("rocksdb", has("IDENTITY")),
        ("pebbledb", has("OPTIONS-")),
    ];
    signs.into_iter().find(|(_, is_found)| *is_found).map(|(backend, _)| backend)
}

/// A text that changes whenever CometBFT has run.
fn last_run(config: &Config) -> Option<String> {
    let blocks = blocks(config);
    if unreadable_backend(config).is_none() {
        // It starts a new manifest each time that it opens its blocks.
        return std::fs::read_to_string(blocks.join("CURRENT")).ok();
    }
    // Each backend starts a new file as it opens, but for BoltDB, which has only one.
    let whole = blocks.metadata().ok()?;
    let changed = whole.modified().ok().filter(|_| whole.is_file());
    let changed =
        changed.and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok()).unwrap_or_default();
    let files: String = listing(&blocks).iter().map(|(name, size)| format!("{name} {size}\n")).collect();
    Some(format!("{} {}\n", Hash::of(files.as_bytes()), changed.as_nanos()))
}

/// Notes that Troupe has every block that CometBFT has now.
pub(crate) fn mark_imported(config: &Config) -> Result<(), Error> {
    last_run(config).map_or(Ok(()), |run| home::write(&mark_file(config), &run, 0o644))
}

pub(crate) fn open(config: &Config) -> Result<CometData, Error> {
    match unreadable_backend(config) {
        None => Ok(CometData::open(&config.base.db_dir)?),
        Some(backend) => Err(cannot_read(config, backend)),
    }
}

pub(crate) fn cannot_read(config: &Config, backend: &str) -> Error {
    let cause = format!("CometBFT has run here with db_backend {backend:?}, and Troupe reads only goleveldb");
    Error::at(&config.base.db_dir, RPC_STEPS)(cause)
}

/// Whether CometBFT has databases in this home.
pub(crate) fn has_run(config: &Config) -> bool {
    !is_absent(&blocks(config))
}

/// Whether CometBFT has not run since the last import or export.
pub(crate) fn is_level(config: &Config) -> bool {
    last_run(config)
        .is_some_and(|run| std::fs::read_to_string(mark_file(config)).is_ok_and(|mark| mark == run))
}

/// Whether CometBFT has stored blocks in this home, and has run since the last import or export.
pub(crate) fn needs_import(config: &Config) -> Result<bool, Error> {
    if is_level(config) || !has_run(config) {
        return Ok(false);
    }
    if unreadable_backend(config).is_some() {
        return Ok(true);
    }
    let data = open(config)?;
    Ok(data.height()? > 0 || data.block_range()?.is_some())
}

pub(crate) fn check_imported(config: &Config) -> Result<(), Error> {
    if !needs_import(config)? {
        return Ok(());
    }
    let fix = "Run `troupe import`, or move its *.db directories away to sync from peers";
    Err(match unreadable_backend(config) {
        None => Error::at(&config.base.db_dir, fix)("CometBFT has run here"),
        Some(backend) => cannot_read(config, backend),
    })
}
