//! Telling whether a home holds blocks of CometBFT's that Troupe lacks.

use std::path::PathBuf;

use troupe_store::CometData;

use crate::Error;
use crate::config::Config;
use crate::home::{self, is_absent};

fn mark_file(config: &Config) -> PathBuf {
    config.data_dir().join("blocks/IMPORTED")
}

/// CometBFT starts a new manifest each time that it opens its blocks, so this changes whenever it has run.
fn last_run(config: &Config) -> Option<String> {
    std::fs::read_to_string(config.base.db_dir.join("blockstore.db/CURRENT")).ok()
}

/// Notes that Troupe has every block that CometBFT has now.
pub(crate) fn mark_imported(config: &Config) -> Result<(), Error> {
    last_run(config).map_or(Ok(()), |run| home::write(&mark_file(config), &run, 0o644))
}

pub(crate) fn open(config: &Config) -> Result<CometData, Error> {
    let dir = &config.base.db_dir;
    let backend = config.texts.get("db_backend").map_or("goleveldb", String::as_str);
    if backend != "goleveldb" {
        let fix = "Sync from peers instead: move its *.db directories away, and reset the application";
        return Err(Error::at(dir, fix)(format!(
            "Troupe reads CometBFT's goleveldb, and db_backend is {backend:?}"
        )));
    }
    Ok(CometData::open(dir)?)
}

/// Whether CometBFT has not run since the last import or export.
pub(crate) fn is_level(config: &Config) -> bool {
    last_run(config)
        .is_some_and(|run| std::fs::read_to_string(mark_file(config)).is_ok_and(|mark| mark == run))
}

/// Whether CometBFT has stored blocks in this home, and has run since the last import or export.
pub(crate) fn needs_import(config: &Config) -> Result<bool, Error> {
    if is_level(config) || is_absent(&config.base.db_dir.join("blockstore.db")) {
        return Ok(false);
    }
    let data = open(config)?;
    Ok(data.height()? > 0 || data.block_range()?.is_some())
}

pub(crate) fn check_imported(config: &Config) -> Result<(), Error> {
    if !needs_import(config)? {
        return Ok(());
    }
    let fix = "Run `troupe import`, or move its *.db directories away to sync from peers";
    Err(Error::at(&config.base.db_dir, fix)("CometBFT has run here"))
}
