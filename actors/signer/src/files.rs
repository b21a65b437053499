//! `priv_validator_key.json` and `priv_validator_state.json`, as CometBFT writes them.

use std::io::{self, ErrorKind};
use std::path::Path;

use base64_simd::STANDARD as BASE64;
use serde::{Deserialize, Serialize};
use troupe_messages::chain::lenient::{self, parsed};
use troupe_messages::chain::{Height, PrivateKey, PublicKey, Round};
use troupe_os::{files, text};
use troupe_runtime::Fault;

use crate::guard::SignState;

const OWNER_ONLY: u32 = 0o600;
const RESTORE_STATE: &str = "It records the last signature, and signing without it could sign twice. Copy it from the \
    machine that last signed with this key. Only if the key has never signed on this chain, write \
    {\"height\":\"0\",\"round\":0,\"step\":0} to it";

pub(crate) type FileId = (u64, u64);

/// A key or state file cannot be used. The text names the file, the cause and the fix.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct FileError(String);

impl From<FileError> for Fault {
    fn from(error: FileError) -> Self {
        Self::Halt(error.0)
    }
}

fn unusable(path: &Path, cause: impl std::fmt::Display, fix: &str) -> FileError {
    FileError(format!("{}: {cause}. {fix}", path.display()))
}

fn unwritable(path: &Path) -> impl Fn(io::Error) -> FileError {
    move |error| {
        unusable(path, format!("cannot write it: {error}"), "Check the free space and the permissions")
    }
}

#[derive(Serialize, Deserialize)]
struct KeyFile {
    #[serde(default)]
    address: String,
    pub_key: Option<PublicKey>,
    priv_key: PrivateKey,
}

/// The text of a key file.
pub fn key_json(key: &PrivateKey) -> String {
    let pub_key = key.public_key();
    let file =
        KeyFile { address: pub_key.address().to_string(), pub_key: Some(pub_key), priv_key: key.clone() };
    serde_json::to_string_pretty(&file).unwrap_or_default()
}

/// Durably writes a key file that only its owner can read.
pub fn write_key(path: &Path, key: &PrivateKey) -> Result<(), FileError> {
    write(path, &key_json(key))
}

fn write(path: &Path, json: &str) -> Result<(), FileError> {
    path.parent()
        .map_or(Ok(()), files::create_dir)
        .and_then(|()| files::replace(path, json.as_bytes(), OWNER_ONLY))
        .map_err(unwritable(path))
}

/// Reads a key file.
pub fn read_key(path: &Path) -> Result<PrivateKey, FileError> {
    let fix = "Restore it from your backup, or run `troupe init` to make a new key where there is none";
    let json = text::read(path).map_err(|error| unusable(path, error, fix))?;
    let file: KeyFile = serde_json::from_str(&json).map_err(|error| {
        // Serde quotes a value of the wrong type, which here could be the secret.
        let cause = error.to_string();
        let quotes_value = cause.starts_with("invalid type");
        unusable(
            path,
            if quotes_value { format!("line {} is not as a key file has it", error.line()) } else { cause },
            fix,
        )
    })?;
    if file.pub_key.is_some_and(|listed| listed != file.priv_key.public_key()) {
        return Err(unusable(path, "pub_key is not the key of priv_key", fix));
    }
    Ok(file.priv_key)
}

pub(crate) fn read_known_key(path: &Path) -> Result<Option<PublicKey>, FileError> {
    let fix = "Delete it: the node learns the key again from its remote signer";
    match text::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        read => serde_json::from_str(&read.map_err(|error| unusable(path, error, fix))?)
            .map_err(|error| unusable(path, error, fix)),
    }
}

pub(crate) fn write_known_key(path: &Path, key: &PublicKey) -> Result<(), FileError> {
    write(path, &serde_json::to_string(key).unwrap_or_default())
}

#[derive(Default, Deserialize)]
struct StateFile {
    #[serde(deserialize_with = "parsed")]
    height: Height,
    #[serde(deserialize_with = "parsed")]
    round: Round,
    #[serde(deserialize_with = "parsed")]
    step: u8,
    signature: Option<String>,
    #[serde(default, deserialize_with = "lenient::hex")]
    signbytes: Vec<u8>,
}

/// Reads the file until two reads agree. A running node writes in place, so one read can see half of a write.
fn read_steadily(path: &Path) -> io::Result<String> {
    let mut last = text::read(path)?;
    for _ in 0..100 {
        let again = text::read(path)?;
        if std::mem::replace(&mut last, again) == last {
            break;
        }
    }
    Ok(last)
}

/// Reads a state file. A missing or damaged one is never taken for blank.
pub fn read_state(path: &Path) -> Result<SignState, FileError> {
    let json = read_steadily(path).map_err(|error| match error.kind() {
        ErrorKind::NotFound => unusable(path, "the file is missing", RESTORE_STATE),
        _ => unusable(path, error, RESTORE_STATE),
    })?;
    // Set-up scripts for CometBFT write this for a new key.
    let parsed = if json.trim() == "{}" { Ok(StateFile::default()) } else { serde_json::from_str(&json) };
    let file: StateFile = parsed.map_err(|error| unusable(path, error, RESTORE_STATE))?;
    let signature = BASE64.decode_to_vec(file.signature.unwrap_or_default());
    let signature = signature.map_err(|_| unusable(path, "signature is not base64", RESTORE_STATE))?;
    Ok(SignState {
        position: (file.height, file.round, file.step),
        sign_bytes: file.signbytes,
        signature: signature.into(),
    })
}

/// Reads the state of `key`, and refuses one that contradicts itself.
pub fn read_state_of(path: &Path, key: &PublicKey) -> Result<SignState, FileError> {
    let state = read_state(path)?;
    let fix = "If the key is new, remove the signature and signbytes from it. If the file is damaged, remove them too, \
        and set its height above the chain's";
    state.damage(key).map_or(Ok(state), |why| Err(unusable(path, why, fix)))
}

/// Durably writes the state of a key that has signed nothing.
pub fn write_blank_state(path: &Path) -> Result<(), FileError> {
    write_state(path, &SignState::default())
}

pub(crate) fn write_state(path: &Path, state: &SignState) -> Result<(), FileError> {
    write(path, &state_json(state))
}

/// Durably writes the state, and returns the id of the file that holds it. If the path is still the file that
/// this run `wrote`, it is overwritten in place, which is much faster than replacing it.
pub(crate) fn update_state(
    path: &Path,
    wrote: Option<FileId>,
    state: &SignState,
) -> Result<FileId, FileError> {
    let json = state_json(state);
    if let (Some(file), Ok(sector)) = (wrote, json.as_bytes().try_into())
        && files::overwrite_sector(path, file, sector).map_err(unwritable(path))?
    {
        return Ok(file);
    }
    write(path, &json)?;
    path.metadata().map(|file| files::identity(&file)).map_err(unwritable(path))
}

/// The text of a state file. A state with a signature is padded with spaces to fill one disk sector.
fn state_json(state: &SignState) -> String {
    let (height, round, step) = state.position;
    let mut json = format!("{{\n  \"height\": \"{height}\",\n  \"round\": {round},\n  \"step\": {step}");
    if !state.signature.is_empty() {
        let signature = BASE64.encode_to_string(&state.signature);
        let sign_bytes = hex::encode_upper(&state.sign_bytes);
        json += &format!(",\n  \"signature\": \"{signature}\",\n  \"signbytes\": \"{sign_bytes}\"");
    }
    let width = if state.signature.is_empty() { 0 } else { files::SECTOR_BYTES };
    format!("{:width$}", json + "\n}")
}

pub(crate) fn sync(path: &Path) -> Result<(), FileError> {
    std::fs::canonicalize(path).and_then(|real| files::sync(&real)).map_err(unwritable(path))
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use troupe_messages::chain::{KeyKind, Vote, VoteKind};

    use super::*;

    #[test]
    fn files_are_private_and_read_back() {
        let dir = tempfile::tempdir().unwrap();
        let (key_path, state_path) = (dir.path().join("config/key.json"), dir.path().join("data/state.json"));
        for kind in KeyKind::ALL.iter().copied() {
            let (key, mut state) = (PrivateKey::generate(kind), SignState::default());
            state.sign_vote(&key, "chain", Vote::new(VoteKind::Prevote, 3, 2, None)).unwrap();
            write_key(&key_path, &key).unwrap();
            write_state(&state_path, &state).unwrap();
            assert_eq!(read_key(&key_path).unwrap().public_key(), key.public_key());
            assert_eq!(read_state(&state_path).unwrap(), state);
        }
        for path in [key_path, state_path] {
            assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
        }
    }

    #[test]
    fn a_state_is_written_in_place_only_over_a_whole_sector_at_its_path() {
        let dir = tempfile::tempdir().unwrap();
        let (path, moved) = (dir.path().join("state.json"), dir.path().join("moved.json"));
        let (key, mut state) = (PrivateKey::generate(KeyKind::Ed25519), SignState::default());
        let mut wrote = None;
        let mut sign = |height, chain_id: &str| {
            let before = path.metadata().map(|file| files::identity(&file)).ok();
            state.sign_vote(&key, chain_id, Vote::new(VoteKind::Prevote, height, 0, None)).unwrap();
            wrote = Some(update_state(&path, wrote, &state).unwrap());
            assert_eq!(read_state_of(&path, &key.public_key()).unwrap(), state);
            before == wrote
        };
        write_blank_state(&path).unwrap();
        let long = "c".repeat(200);
        let in_place =
            [sign(9, "chain"), sign(10, "chain"), sign(11, &long), sign(12, "chain"), sign(13, "chain")];
        assert_eq!(in_place, [false, true, false, false, true]);
        std::fs::rename(&path, &moved).unwrap();
        assert!(!sign(14, "chain"));
        std::fs::rename(&moved, &path).unwrap();
        assert!(!sign(15, "chain"), "the name of a file that was put there may not be durable");
    }

    #[test]
    fn a_lost_or_damaged_state_is_never_blank() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("state.json");
        assert!(read_state(&path).unwrap_err().to_string().contains("the file is missing"));
        for damaged in
            ["", "\0\0\0\0", r#"{"hieght":"9","round":0,"step":3}"#, r#"{"height":"-9","round":0,"step":3}"#]
        {
            std::fs::write(&path, damaged).unwrap();
            assert!(read_state(&path).unwrap_err().to_string().contains("could sign twice"), "{damaged}");
        }
    }

    #[test]
    fn an_error_never_quotes_the_secret() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("key.json");
        std::fs::write(&path, r#"{"priv_key": "c2VjcmV0"}"#).unwrap();
        assert!(!read_key(&path).unwrap_err().to_string().contains("c2VjcmV0"));
    }
}
