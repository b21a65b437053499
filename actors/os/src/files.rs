//! File operations that survive a power cut.

use std::fs::{self, DirBuilder, File, Metadata, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use crate::appender::{self, Appender};
use crate::disk::{Step, announce};

/// Makes the creation, renaming or removal of `path` durable.
pub fn sync_parent(path: &Path) -> io::Result<()> {
    announce(path, Step::SyncName)?;
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    File::open(parent.unwrap_or(Path::new(".")))?.sync_all()
}

/// Durably creates a directory and its missing parents, for the owner only.
pub fn create_dir(path: &Path) -> io::Result<()> {
    if path.as_os_str().is_empty() || path.is_dir() {
        return Ok(());
    }
    path.parent().map_or(Ok(()), create_dir)?;
    DirBuilder::new().recursive(true).mode(0o700).create(path)?;
    sync_parent(path)
}

/// Durably replaces the file at `path`: a crash leaves either the old contents or the new.
///
/// A symbolic link is followed, so that a file kept on another volume stays there.
pub fn replace(path: &Path, contents: &[u8], mode: u32) -> io::Result<()> {
    let path = if path.is_symlink() { fs::canonicalize(path)? } else { path.to_owned() };
    let mut draft = path.clone().into_os_string();
    draft.push(".tmp");
    let draft = PathBuf::from(draft);
    let create = || OpenOptions::new().write(true).create_new(true).mode(mode).open(&draft);
    announce(&draft, Step::Create)?;
    let file = match create() {
        // A leftover may have another mode, or be a link to elsewhere.
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            fs::remove_file(&draft).and_then(|()| create())
        }
        opened => opened,
    }?;
    let mut file = Appender::new(file, &draft, 0);
    file.write_all(contents)?;
    file.sync()?;
    rename(&draft, &path)
}

/// A disk's bytes.
#[non_exhaustive]
pub struct Space {
    /// Those that a user other than root may still write.
    pub free: u64,
    /// All of them.
    pub size: u64,
}

/// The room on the disk of `path`.
pub fn space(path: &Path) -> io::Result<Space> {
    let disk = rustix::fs::statvfs(path)?;
    let bytes = |blocks: u64| blocks.saturating_mul(disk.f_frsize);
    Ok(Space { free: bytes(disk.f_bavail), size: bytes(disk.f_blocks) })
}

/// What a disk writes whole or not at all.
pub const SECTOR_BYTES: usize = 512;

/// Tells a file from another that has taken its name.
pub fn identity(file: &Metadata) -> (u64, u64) {
    (file.dev(), file.ino())
}

/// Like [`replace`], in one sync, if the file is one sector long and is the `durable` one. Tells whether it is.
pub fn overwrite_sector(path: &Path, durable: (u64, u64), contents: &[u8; SECTOR_BYTES]) -> io::Result<bool> {
    // Opened each time, since a file that was moved away meanwhile must not get the write.
    let Ok(file) = OpenOptions::new().write(true).open(path) else { return Ok(false) };
    let found = file.metadata()?;
    if (identity(&found), found.len()) != (durable, SECTOR_BYTES as u64) {
        return Ok(false);
    }
    announce(path, Step::Overwrite)?;
    file.write_all_at(contents, 0)?;
    appender::sync(&file, path).map(|()| true)
}

/// Makes a file durable as it is, and its name too.
pub fn sync(path: &Path) -> io::Result<()> {
    appender::sync(&File::open(path)?, path)?;
    sync_parent(path)
}

/// Durably renames a file within its directory.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    announce(to, Step::RenameFrom(from))?;
    fs::rename(from, to)?;
    sync_parent(to)
}

/// Durably removes a file, if it is there.
pub fn remove(path: &Path) -> io::Result<()> {
    announce(path, Step::Remove)?;
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed.and_then(|()| sync_parent(path)),
    }
}

/// The numbers of the files in `dir` that are named `NUMBER.extension`, in rising order.
pub fn numbered(dir: &Path, extension: &str) -> io::Result<Vec<u64>> {
    let mut numbers = Vec::new();
    for entry in fs::read_dir(dir)? {
        let path = entry?.path();
        if path.extension().is_some_and(|found| found == extension) {
            numbers.extend(path.file_stem().and_then(|stem| stem.to_str()?.parse::<u64>().ok()));
        }
    }
    numbers.sort_unstable();
    Ok(numbers)
}

/// The path that [`numbered`] lists as `number`.
pub fn numbered_path(dir: &Path, number: u64, extension: &str) -> PathBuf {
    dir.join(format!("{number:020}.{extension}"))
}
