//! The files of a home directory, and the lock on it.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use troupe_messages::chain::{Genesis, KeyKind, PrivateKey};
use troupe_proto::{files, text};

use crate::Error;
use crate::config::Config;

pub(crate) const CHECK_PERMISSIONS: &str = "Check the free space and the permissions";

/// Keeps every other process out of a home until it is dropped.
pub(crate) struct Lock {
    _held: Vec<File>,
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

pub(crate) fn read_genesis(path: &Path) -> Result<Genesis, Error> {
    read_genesis_with_warnings(path).map(|(genesis, _)| genesis)
}

/// Gives a warning too for each part of the file that is ignored.
pub(crate) fn read_genesis_with_warnings(path: &Path) -> Result<(Genesis, Vec<String>), Error> {
    let fix = "Put the chain's genesis file there, run `troupe init` to start a new chain, or pass --home";
    Genesis::parse_with_warnings(text::read(path).map_err(Error::at(path, fix))?)
        .map_err(Error::at(path, "Correct the file, or fetch it again"))
}

impl Config {
    /// Where Troupe's own data is.
    pub(crate) fn data_dir(&self) -> PathBuf {
        self.base.db_dir.join("troupe")
    }

    pub(crate) fn admin_dir(&self) -> PathBuf {
        self.data_dir().join("admin")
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
        let base = &self.base;
        files::create_dir(&base.db_dir).map_err(Error::at(&base.db_dir, CHECK_PERMISSIONS))?;
        let state_dir = fs::canonicalize(&base.priv_validator_state_file)
            .ok()
            .and_then(|file| Some(file.parent()?.to_owned()));
        let paths = [
            Some(self.home.clone()),
            Some(base.db_dir.clone()),
            state_dir,
            Some(base.db_dir.join("blockstore.db/LOCK")),
        ];
        let mut paths: Vec<PathBuf> =
            paths.into_iter().flatten().filter_map(|path| fs::canonicalize(path).ok()).collect();
        paths.sort();
        paths.dedup();
        let hold = |path: &PathBuf| {
            let file = File::open(path).map_err(Error::at(path, CHECK_PERMISSIONS))?;
            match file.try_lock() {
                Ok(()) => Ok(file),
                Err(TryLockError::WouldBlock) => Err(Error::at(
                    path,
                    "Stop that one first, or give this one another --home",
                )("another node is using it")),
                Err(TryLockError::Error(error)) => {
                    Err(Error::at(path, "Use a file system that supports flock")(error))
                }
            }
        };
        Ok(Lock { _held: paths.iter().map(hold).collect::<Result<_, _>>()? })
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
