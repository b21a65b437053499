//! Flight files: what the recorder held when something failed.

use std::io;
use std::path::{Path, PathBuf};

use troupe_proto::files;
use troupe_runtime::{Fault, TreeHandle};

use crate::{NodeName, Snapshot};

const FILES_KEPT: usize = 5;
const EXTENSION: &str = "json";

/// Writes a flight file in `dir`, and removes all but the latest few.
pub fn write_dump(dir: &Path, node: &NodeName, tree: &TreeHandle, fault: &Fault) {
    let snapshot = Snapshot { fault: Some(fault.to_string()), ..Snapshot::take(node, tree, Some(0)) };
    match write(dir, &snapshot) {
        Ok(path) => {
            tracing::warn!(file = %path.display(), "wrote out the flight recorder: pass it to `troupe trace --file`")
        }
        Err(error) => tracing::warn!(dir = %dir.display(), %error, "could not write out the flight recorder"),
    }
}

fn write(dir: &Path, snapshot: &Snapshot) -> io::Result<PathBuf> {
    files::create_dir(dir)?;
    for old in files::numbered(dir, EXTENSION)?.into_iter().rev().skip(FILES_KEPT - 1) {
        std::fs::remove_file(files::numbered_path(dir, old, EXTENSION))?;
    }
    let path = files::numbered_path(dir, snapshot.taken_at, EXTENSION);
    files::replace(&path, &serde_json::to_vec(snapshot)?, 0o600).map(|()| path)
}
