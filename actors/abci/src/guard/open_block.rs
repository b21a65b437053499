//! The record of a block that an application was given and has not committed. It outlives the node.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use troupe_os::files::{self, SECTOR_BYTES};
use troupe_runtime::Fault;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct OpenBlock {
    pub(super) height: i64,
    /// The identity of the process that was given it, where that is known.
    pub(super) process: Option<String>,
}

/// The file that holds the open block's height and process, or nothing. Its one line is padded to a disk
/// sector, so that writes are atomic.
pub(super) struct OpenBlockFile {
    path: PathBuf,
    file: Option<File>,
}

fn failed(path: &Path, error: &io::Error) -> Fault {
    Fault::halt(format!("{}: {error}", path.display()), "Check the free space and the permissions")
}

impl OpenBlockFile {
    pub(super) fn open(path: PathBuf) -> Result<(Self, Option<OpenBlock>), Fault> {
        let text = match std::fs::read(&path) {
            Ok(bytes) => String::from_utf8_lossy(&bytes).into_owned(),
            Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
            Err(error) => return Err(failed(&path, &error)),
        };
        let mut words = text.split_whitespace();
        let block = words.next().map(|height| match height.parse() {
            Ok(height) => OpenBlock { height, process: words.next().map(str::to_owned) },
            // Treat a damaged record as if any process may hold a block.
            Err(_) => OpenBlock { height: i64::MAX, process: None },
        });
        Ok((Self { path, file: None }, block))
    }

    /// False until a block has been recorded: earlier releases and CometBFT keep no record.
    pub(super) fn exists(&self) -> bool {
        self.path.exists()
    }

    /// Deletes the file for a run that keeps no record, since a stale one would mislead a later run.
    pub(super) fn remove(path: &Path) -> Result<(), Fault> {
        files::remove(path).map_err(|error| failed(path, &error))
    }

    pub(super) fn write(&mut self, block: Option<&OpenBlock>) -> Result<(), Fault> {
        self.try_write(block).map_err(|error| failed(&self.path, &error))
    }

    fn try_write(&mut self, block: Option<&OpenBlock>) -> io::Result<()> {
        let line =
            block.map(|block| format!("{} {}", block.height, block.process.as_deref().unwrap_or_default()));
        let sector = format!("{:width$}\n", line.unwrap_or_default(), width = SECTOR_BYTES - 1);
        let Some(file) = &self.file else {
            self.path.parent().map_or(Ok(()), files::create_dir)?;
            files::replace(&self.path, sector.as_bytes(), 0o644)?;
            self.file = Some(File::options().write(true).open(&self.path)?);
            return Ok(());
        };
        file.write_all_at(sector.as_bytes(), 0)?;
        // A process with an identity needs no sync: it is on this machine, so a power cut that loses the
        // record also ends the process.
        if block.is_some_and(|block| block.process.is_none()) { file.sync_data() } else { Ok(()) }
    }
}
