//! Flight files: what the recorder held when something failed.

use std::io;
use std::path::{Path, PathBuf};

use troupe_os::files;
use troupe_runtime::{Fault, TreeHandle};

use troupe_trace::{NodeName, Snapshot};

const FILES_KEPT: usize = 5;
const EXTENSION: &str = "json";
const LOG_EXTENSION: &str = "log";

/// Writes a flight file in `dir`, and removes all but the latest few.
pub fn write_dump(dir: &Path, node: &NodeName, tree: &TreeHandle, fault: &Fault) {
    write_dump_with_log(dir, None, node, tree, fault);
}

/// The same, and keeps the files of the consensus log beside it, in a folder `TIME.log`.
pub fn write_dump_with_log(
    dir: &Path,
    log: Option<&Path>,
    node: &NodeName,
    tree: &TreeHandle,
    fault: &Fault,
) {
    let mut snapshot = Snapshot::take(node, tree, Some(0));
    snapshot.fault = Some(fault.to_string());
    match write(dir, &snapshot) {
        Ok(path) => {
            if let Some(Err(error)) = log.map(|log| keep_log(log, &path.with_extension(LOG_EXTENSION))) {
                tracing::debug!(%error, "could not keep the consensus log of a fault");
            }
            tracing::warn!(file = %path.display(), "wrote out the flight recorder: pass it to `troupe trace --file`")
        }
        Err(error) => tracing::warn!(dir = %dir.display(), %error, "could not write out the flight recorder"),
    }
}

fn write(dir: &Path, snapshot: &Snapshot) -> io::Result<PathBuf> {
    files::create_dir(dir)?;
    for old in files::numbered(dir, EXTENSION)?.into_iter().rev().skip(FILES_KEPT - 1) {
        let _it_may_have_none = std::fs::remove_dir_all(files::numbered_path(dir, old, LOG_EXTENSION));
        std::fs::remove_file(files::numbered_path(dir, old, EXTENSION))?;
    }
    let path = files::numbered_path(dir, snapshot.taken_at, EXTENSION);
    files::replace(&path, &serde_json::to_vec(snapshot)?, 0o600).map(|()| path)
}

/// Links cost no room until the log drops those files, and they get what consensus has yet to write out.
fn keep_log(log: &Path, into: &Path) -> io::Result<()> {
    let entries = std::fs::read_dir(log)?;
    files::create_dir(into)?;
    for entry in entries {
        let entry = entry?;
        let link = into.join(entry.file_name());
        let copy =
            |_| files::replace(&link, &troupe_proto::records::read_while_written(&entry.path())?, 0o600);
        std::fs::hard_link(entry.path(), &link).or_else(copy)?;
    }
    Ok(())
}
