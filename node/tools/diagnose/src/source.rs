//! Where a command reads from: a node's home, a flight file, or what `troupe debug dump` gathered.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use troupe_admin::Request;
use troupe_history::History;
use troupe_trace::Snapshot;

use super::names::Names;
use troupe_terminal::Error;

const ZIP_MAGIC: [u8; 4] = *b"PK\x03\x04";
const DUMP_FIX: &str = "Name an archive of `troupe debug dump`, or the folder that it was unpacked to";

/// Where a node keeps what these commands read.
#[derive(Clone, Debug)]
pub struct Home {
    /// Troupe's data.
    pub data_dir: PathBuf,
    /// The directory of the admin socket.
    pub admin_dir: PathBuf,
    /// The genesis file.
    pub genesis_file: PathBuf,
    /// The operator's file of validators' names.
    pub names_file: Option<PathBuf>,
    /// Whether the node is set to keep a history.
    pub keeps_history: bool,
}

/// One node, or what it left.
pub enum Source {
    /// A home, whose node may or may not be running.
    Node(Home),
    /// A flight file.
    File(PathBuf),
    /// A dump's folder, and its owner if it is a temporary one.
    Dump(PathBuf, Option<TempDir>),
}

/// The entries of a folder that have this extension, the newest first. They are named by their time.
pub fn newest_first(dir: &Path, extension: &str) -> Vec<PathBuf> {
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
    /// Opens what `--file` names.
    pub fn open(path: &Path) -> Result<Self, Error> {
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
    pub fn node(&self) -> Option<PathBuf> {
        if let Self::Node(home) = self { Some(home.admin_dir.clone()) } else { None }
    }

    pub(super) fn keeps_history(&self) -> bool {
        matches!(self, Self::Node(home) if home.keeps_history)
    }

    /// Where an archive was unpacked.
    pub fn temporary_dir(&self) -> Option<&Path> {
        if let Self::Dump(_, Some(dir)) = self { Some(dir.path()) } else { None }
    }

    /// A dump is laid out as the data directory is.
    pub fn data_dir(&self) -> Option<PathBuf> {
        match self {
            Self::Node(home) => Some(home.data_dir.clone()),
            Self::File(_) => None,
            Self::Dump(dir, _) => Some(dir.clone()),
        }
    }

    /// A dump's `now.json` sorts before its numbered files.
    pub(super) fn flight_files(&self) -> Vec<PathBuf> {
        self.data_dir().map(|dir| newest_first(&dir.join("flight"), "json")).unwrap_or_default()
    }

    /// Asks the node, or reads the newest flight file. See [`Request::Snapshot`].
    pub fn snapshot(&self, messages_from: Option<u64>, consensus: bool) -> Result<Snapshot, Error> {
        match self {
            Self::Node(home) => troupe_admin::ask(&home.admin_dir, &Request::Snapshot { messages_from, consensus }),
            Self::File(path) => Snapshot::read(path),
            Self::Dump(..) => match self.flight_files().first() {
                Some(newest) => Snapshot::read(newest),
                None => return Err(Error::new("the node was down when this dump was made, and had no flight file: ask about a --height")),
            },
        }
        .map_err(Error::new)
    }

    /// Its history, or why it has none.
    pub fn history(&self) -> Result<History, Error> {
        let fix = "a flight file has no history: pass --home, or an archive of `troupe debug dump`";
        let history = History::new(self.data_dir().ok_or_else(|| Error::new(fix))?.join("history"));
        history.check().map(|()| history).map_err(Error::new)
    }

    /// What its chain's validators are called.
    pub fn names(&self) -> Names {
        match self {
            Self::Node(home) => Names::of_home(home),
            Self::File(_) => Names::default(),
            Self::Dump(dir, _) => Names::of_dump(dir),
        }
    }
}
