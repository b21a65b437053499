//! `troupe light`.

use std::path::Path;

use crate::Error;

#[derive(clap::Args)]
pub(super) struct Flags {}

pub(super) fn run(
    _home: &Path,
    _flags: &Flags,
    _log_level: Option<&str>,
    _log_format: Option<&str>,
) -> Result<(), Error> {
    Ok(())
}
