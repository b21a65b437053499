//! The files of a home directory, and the lock on it.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use rustix::fs::{FlockOperation, fcntl_lock};
use rustix::io::Errno;
use serde::{Deserialize, Serialize};
use troupe_messages::chain::{Genesis, KeyKind, PrivateKey, Releases};
use troupe_os::{files, text};

use crate::config::Config;
use crate::{Error, migration};

pub(crate) const CHECK_PERMISSIONS: &str = "Check the free space and the permissions";

/// Keeps every other process out of a home until it is dropped.
pub(crate) struct Lock {
    held: Vec<File>,
}

type TryLock = fn(&File) -> Result<(), TryLockError>;

/// A shared lock is enough to keep out a database, which asks for an exclusive one.
fn try_record_lock(file: &File) -> Result<(), TryLockError> {
    fcntl_lock(file, FlockOperation::NonBlockingLockShared).map_err(|error| match error {
        Errno::AGAIN | Errno::ACCESS => TryLockError::WouldBlock,
        other => TryLockError::Error(other.into()),
    })
}

/// Gives `None` if another process has the lock.
fn try_hold(path: &Path, try_lock: TryLock) -> Result<Option<File>, Error> {
    let file = File::open(path).map_err(Error::at(path, CHECK_PERMISSIONS))?;
    match try_lock(&file) {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => {
            Err(Error::at(path, "Use a file system that supports flock")(error))
        }
    }
}

fn in_use(path: &Path) -> Error {
    Error::at(path, "Stop that one first, or give this one another --home")("another node is using it")
}

#[derive(Serialize, Deserialize)]
struct NodeKeyFile {
    priv_key: PrivateKey,
}

/// Durably writes a file, and the directories that it needs.
pub(crate) fn write(path: &Path, contents: &str, mode: u32) -> Result<(), Error> {
    let written = path
        .parent()
        .map_or(Ok(()), files::create_dir)
        .and_then(|()| files::replace(path, contents.as_bytes(), mode));
    written.map_err(Error::at(path, CHECK_PERMISSIONS))
}

/// For a caller that needs none of the parameters, whose defaults depend on the release.
pub(crate) fn read_genesis(path: &Path) -> Result<Genesis, Error> {
    read_genesis_for(path, &Releases::default()).map(|(genesis, _)| genesis)
}

/// Gives a warning too for each part of the file that is ignored.
pub(crate) fn read_genesis_for(path: &Path, releases: &Releases) -> Result<(Genesis, Vec<String>), Error> {
    let fix = "Put the chain's genesis file there, run `troupe init` to start a new chain, or pass --home";
    Genesis::parse_with_warnings(text::read(path).map_err(Error::at(path, fix))?, releases)
        .map_err(Error::at(path, "Correct the file, or fetch it again"))
}

impl Config {
    /// The genesis file as the chain's release reads it, and a warning for each part that is ignored.
    pub(crate) fn genesis(&self) -> Result<(Genesis, Vec<String>), Error> {
        read_genesis_for(&self.base.genesis_file, &self.releases(None).unwrap_or_default())
    }

    /// Where Troupe's own data is.
    pub(crate) fn data_dir(&self) -> PathBuf {
        self.base.db_dir.join("troupe")
    }

    pub(crate) fn admin_dir(&self) -> PathBuf {
        self.data_dir().join("admin")
    }

    pub(crate) fn history_dir(&self) -> PathBuf {
        self.data_dir().join("history")
    }

    /// Whether a Cosmos SDK application keeps its settings here.
    pub(crate) fn is_sdk_home(&self) -> bool {
        self.home.join("config/app.toml").exists()
    }

    pub(crate) fn evidence_file(&self) -> PathBuf {
        self.data_dir().join("evidence.redb")
    }

    pub(crate) fn noop_file(&self) -> PathBuf {
        self.data_dir().join("noop.height")
    }

    pub(crate) fn kvstore_file(&self) -> PathBuf {
        self.data_dir().join("kvstore.redb")
    }

    pub(crate) fn ledger_dir(&self) -> PathBuf {
        self.data_dir().join("ledger")
    }

    pub(crate) fn address_book(&self) -> PathBuf {
        self.data_dir().join("addrbook.json")
    }

    /// Locks the data and the sign state, which other homes may point at too. Where CometBFT has run, its
    /// database's lock is taken as well, so that the two never sign at once.
    pub(crate) fn lock(&self) -> Result<Lock, Error> {
        let mut lock = self.lock_beside_comet()?;
        let comet = self.lock_comet()?.ok_or_else(|| in_use(&self.base.db_dir.join("blockstore.db")))?;
        lock.held.extend(comet.held);
        Ok(lock)
    }

    /// Keeps out every other Troupe process, but not CometBFT.
    pub(crate) fn lock_beside_comet(&self) -> Result<Lock, Error> {
        let base = &self.base;
        files::create_dir(&base.db_dir).map_err(Error::at(&base.db_dir, CHECK_PERMISSIONS))?;
        let state_dir = fs::canonicalize(&base.priv_validator_state_file)
            .ok()
            .and_then(|file| Some(file.parent()?.to_owned()));
        let paths = [Some(self.home.clone()), Some(base.db_dir.clone()), state_dir];
        let mut paths: Vec<PathBuf> =
            paths.into_iter().flatten().filter_map(|path| fs::canonicalize(path).ok()).collect();
        paths.sort();
        paths.dedup();
        let hold = |path: &PathBuf| try_hold(path, File::try_lock)?.ok_or_else(|| in_use(path));
        Ok(Lock { held: paths.iter().map(hold).collect::<Result<_, _>>()? })
    }

    /// Keeps CometBFT from opening its blocks, or gives `None` while it has them open.
    pub(crate) fn lock_comet(&self) -> Result<Option<Lock>, Error> {
        let blocks = self.base.db_dir.join("blockstore.db");
        let mut locks: Vec<(PathBuf, TryLock)> = vec![(blocks.join("LOCK"), File::try_lock)];
        if migration::unreadable_backend(self).is_some() {
            // BadgerDB locks its directory, and BoltDB its one file. The others use a record lock.
            locks.extend([
                (migration::export_dir(self).join("blockstore.db/LOCK"), File::try_lock as TryLock),
                (blocks.clone(), File::try_lock),
                (blocks.join("LOCK"), try_record_lock),
            ]);
        }
        let held =
            locks.into_iter().filter(|(path, _)| path.exists()).map(|(path, how)| try_hold(&path, how));
        Ok(held.collect::<Result<Option<_>, _>>()?.map(|held| Lock { held }))
    }

    pub(crate) fn read_node_key(&self) -> Result<PrivateKey, Error> {
        let path = &self.base.node_key_file;
        let fix = "Restore it, or run `troupe gen-node-key` where there is none";
        let json = text::read(path).map_err(Error::at(path, fix))?;
        // The parser's own message could quote the secret.
        let not_a_key = |error: serde_json::Error| {
            Error::at(path, fix)(format!("line {} is not as a node key has it", error.line()))
        };
        let key = serde_json::from_str::<NodeKeyFile>(&json).map_err(not_a_key)?.priv_key;
        if key.public_key().kind() == KeyKind::Ed25519 {
            Ok(key)
        } else {
            Err(Error::at(path, fix)("a node key must be Ed25519"))
        }
    }

    /// Reads the node key, making one where there is none.
    pub(crate) fn ensure_node_key(&self) -> Result<PrivateKey, Error> {
        let path = &self.base.node_key_file;
        if is_absent(path) {
            let file = NodeKeyFile { priv_key: PrivateKey::generate(KeyKind::Ed25519) };
            write(path, &serde_json::to_string(&file).map_err(Error::new)?, 0o600)?;
        }
        self.read_node_key()
    }

    /// Reads the validator key and checks its sign state. Only a key made here and now gets a blank state.
    pub(crate) fn ensure_validator_key(&self, kind: KeyKind) -> Result<PrivateKey, Error> {
        let (key_path, state_path) =
            (&self.base.priv_validator_key_file, &self.base.priv_validator_state_file);
        if is_absent(key_path) {
            if is_absent(state_path) {
                troupe_signer::write_blank_state(state_path)?;
            } else if troupe_signer::read_state(state_path)?.last_signed().is_some() {
                let fix = format!(
                    "Restore it from your backup; or, to have a new key, remove {}",
                    state_path.display()
                );
                return Err(Error::at(key_path, &fix)("the key is missing, though it has signed"));
            }
            troupe_signer::write_key(key_path, &PrivateKey::generate(kind))?;
            tracing::info!(file = %key_path.display(), "made a new validator key");
        }
        troupe_signer::read_state(state_path)?;
        Ok(troupe_signer::read_key(key_path)?)
    }
}

/// A broken link or an unreadable directory is not an absence: the file may well exist.
pub(crate) fn is_absent(path: &Path) -> bool {
    path.symlink_metadata().is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
}
