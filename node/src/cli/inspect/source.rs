//! Where a command reads from: a node's home, a flight file, or what `troupe debug dump` gathered.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use troupe_admin::{Request, Snapshot};
use troupe_history::History;

use super::names::Names;
use crate::Error;
use crate::config::Config;

const ZIP_MAGIC: [u8; 4] = *b"PK\x03\x04";
const DUMP_FIX: &str = "Name an archive of `troupe debug dump`, or the folder that it was unpacked to";

pub(super) enum Source {
    Node(Box<Config>),
    File(PathBuf),
    /// The folder, and its owner if it is a temporary one.
    Dump(PathBuf, Option<TempDir>),
}

/// The entries of a folder that have this extension, the newest first. They are named by their time.
pub(super) fn newest_first(dir: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut paths: Vec<PathBuf> =
        entries.filter(|path| path.extension().is_some_and(|found| found == extension)).collect();
    paths.sort_by(|one, other| other.cmp(one));
    paths
}

/// Takes only plain files, and no more bytes than the archive has, since nothing in a dump is compressed.
fn unpack(archive: File, into: &Path) -> std::io::Result<()> {
    let mut room = archive.metadata()?.len();
    let mut archive = zip::ZipArchive::new(archive)?;
    for index in 0..archive.len() {
        let entry = archive.by_index(index)?;
        if let Some(path) = entry.enclosed_name().filter(|_| entry.is_file()).map(|name| into.join(name)) {
            path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
            room -= std::io::copy(&mut entry.take(room), &mut File::create(path)?)?;
        }
    }
    Ok(())
}

impl Source {
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        if path.is_dir() {
            let is_dump = ["flight", "history", "wal"].iter().any(|folder| path.join(folder).is_dir());
            return is_dump
                .then(|| Self::Dump(path.to_owned(), None))
                .ok_or_else(|| Error::at(path, DUMP_FIX)("it is no dump"));
        }
        let mut magic = [0; 4];
        let archive = File::open(path)
            .ok()
            .filter(|mut file| Read::read_exact(&mut file, &mut magic).is_ok() && magic == ZIP_MAGIC);
        let Some(archive) = archive else { return Ok(Self::File(path.to_owned())) };
        let dir = TempDir::with_prefix("troupe-dump-")
            .map_err(Error::at(&std::env::temp_dir(), "Set TMPDIR to a folder with room"))?;
        unpack(archive, dir.path()).map_err(Error::at(path, DUMP_FIX))?;
        Ok(Self::Dump(dir.path().to_owned(), Some(dir)))
    }

    /// The directory of the admin socket.
    pub(super) fn node(&self) -> Option<PathBuf> {
        if let Self::Node(config) = self { Some(config.admin_dir()) } else { None }
    }

    pub(super) fn keeps_history(&self) -> bool {
        matches!(self, Self::Node(config) if config.tracing.history_bytes > 0)
    }

    pub(super) fn temporary_dir(&self) -> Option<&Path> {
        if let Self::Dump(_, Some(dir)) = self { Some(dir.path()) } else { None }
    }

    /// A dump is laid out as the data directory is.
    pub(super) fn data_dir(&self) -> Option<PathBuf> {
        match self {
            Self::Node(config) => Some(config.data_dir()),
            Self::File(_) => None,
            Self::Dump(dir, _) => Some(dir.clone()),
        }
    }

    /// A dump's `now.json` sorts before its numbered files.
    pub(super) fn flight_files(&self) -> Vec<PathBuf> {
        self.data_dir().map(|dir| newest_first(&dir.join("flight"), "json")).unwrap_or_default()
    }

    pub(super) fn snapshot(&self, messages_from: Option<u64>, consensus: bool) -> Result<Snapshot, Error> {
        match self {
            Self::Node(config) => troupe_admin::ask(&config.admin_dir(), &Request::Snapshot { messages_from, consensus }),
            Self::File(path) => Snapshot::read(path),
            Self::Dump(..) => match self.flight_files().first() {
                Some(newest) => Snapshot::read(newest),
                None => return Err(Error::new("the node was down when this dump was made, and had no flight file: ask about a --height")),
            },
        }
        .map_err(Error::new)
    }

    pub(super) fn history(&self) -> Result<History, Error> {
        let fix = "a flight file has no history: pass --home, or an archive of `troupe debug dump`";
        let history = History::new(self.data_dir().ok_or_else(|| Error::new(fix))?.join("history"));
        history.check().map(|()| history).map_err(Error::new)
    }

    pub(super) fn names(&self) -> Names {
        match self {
            Self::Node(config) => Names::of_home(config),
            Self::File(_) => Names::default(),
            Self::Dump(dir, _) => Names::of_dump(dir),
        }
    }
}
