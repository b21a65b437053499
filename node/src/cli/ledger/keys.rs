//! Key files. They have the form of a node's own, so that a validator can vote with its key.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use serde::{Deserialize, Serialize};
use troupe_ledger::{Account, Error};
use troupe_messages::chain::{KeyKind, PrivateKey};
use troupe_os::{files, text};

use super::{Result, at};

#[derive(Serialize, Deserialize)]
struct KeyFile {
    priv_key: PrivateKey,
}

pub(super) fn generate(path: &Path) -> Result<Account> {
    let write = || {
        let mut file = File::options().write(true).create_new(true).mode(0o600).open(path)?;
        let json = serde_json::to_string(&KeyFile { priv_key: PrivateKey::generate(KeyKind::Ed25519) })?;
        writeln!(file, "{json}")?;
        file.sync_all().and_then(|()| files::sync_parent(&std::path::absolute(path)?))
    };
    write().map_err(at(path, "Name a new file, in a directory that you can write to"))?;
    Ok(read(Some(path))?.1)
}

pub(super) fn read(path: Option<&Path>) -> Result<(PrivateKey, Account)> {
    let fix = "Give --key a file that `troupe ledger keygen` made";
    let path = path.ok_or_else(|| Error::Failed(format!("there is no key to sign with. {fix}")))?;
    let json = text::read(path).map_err(at(path, fix))?;
    // The parser's own message could quote the secret.
    let file: KeyFile = serde_json::from_str(&json).map_err(|_| at(path, fix)("it holds no private key"))?;
    let account =
        Account::of(&file.priv_key.public_key()).ok_or_else(|| at(path, fix)("the key is not ed25519"))?;
    Ok((file.priv_key, account))
}
