//! The steps by which files change. With the feature `fault-hooks`, a test can see and refuse each one.

use std::path::Path;

/// What is about to be done to a path.
#[derive(Clone, Copy, Debug)]
pub enum Step<'a> {
    /// The file is made, unless it exists.
    Create,
    /// These bytes are added at this offset, which is the end of its contents. Only zeros lie beyond that.
    Write(u64, &'a [u8]),
    /// Its end is cut off.
    Truncate,
    /// Its one sector is written over.
    Overwrite,
    /// Its contents are made durable.
    Sync,
    /// The names in its directory are made durable.
    SyncName,
    /// It is replaced by this file.
    RenameFrom(&'a Path),
    /// It is removed.
    Remove,
}

#[cfg(feature = "fault-hooks")]
pub use hooks::{Watcher, announce, watch};

/// Tells of a step that is about to be taken.
#[cfg(not(feature = "fault-hooks"))]
pub fn announce(_: &Path, _: Step<'_>) -> std::io::Result<()> {
    Ok(())
}

#[cfg(feature = "fault-hooks")]
mod hooks {
    use std::io;
    use std::path::{Path, PathBuf};
    use std::sync::{Arc, PoisonError, RwLock};

    use super::Step;

    /// An error takes the place of the step.
    pub type Watcher = Arc<dyn Fn(&Path, Step<'_>) -> io::Result<()> + Send + Sync>;

    static WATCHERS: RwLock<Vec<(PathBuf, Watcher)>> = RwLock::new(Vec::new());

    /// Shows `watcher` the steps beneath `dir`, or with `None` stops that.
    pub fn watch(dir: &Path, watcher: Option<Watcher>) {
        let mut watchers = WATCHERS.write().unwrap_or_else(PoisonError::into_inner);
        watchers.retain(|(watched, _)| watched != dir);
        watchers.extend(watcher.map(|watcher| (dir.to_owned(), watcher)));
    }

    /// Tells of a step that is about to be taken. An error means that it must not be.
    pub fn announce(path: &Path, step: Step<'_>) -> io::Result<()> {
        let watchers = WATCHERS.read().unwrap_or_else(PoisonError::into_inner);
        let watcher =
            watchers.iter().find(|(dir, _)| path.starts_with(dir)).map(|(_, watcher)| Arc::clone(watcher));
        drop(watchers);
        watcher.map_or(Ok(()), |watcher| watcher(path, step))
    }
}
