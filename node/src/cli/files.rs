//! The commands that make, show and delete a home's files.

use std::path::Path;
use std::{fs, io};

use rand::distr::{Alphanumeric, SampleString};
use troupe_messages::chain::{Genesis, GenesisValidator, KeyKind, PrivateKey, Timestamp};
use troupe_messages::peer::PeerId;

use super::say;
use crate::Error;
use crate::config::{Config, default_moniker};
use crate::home::{self, CHECK_PERMISSIONS, is_absent};

const FIRST_POWER: u64 = 10;

pub(super) fn init(config: &Config, kind: KeyKind) -> Result<(), Error> {
    let _lock = config.lock()?;
    let (base, settings) = (&config.base, Config::file(&config.home));
    let files = [
        &settings,
        &base.priv_validator_key_file,
        &base.priv_validator_state_file,
        &base.node_key_file,
        &base.genesis_file,
    ];
    let were_absent = files.map(|path| is_absent(path));

    let key = config.ensure_validator_key(kind)?.public_key();
    config.ensure_node_key()?;
    if is_absent(&settings) {
        home::write(&settings, &Config::default_file(&default_moniker()), 0o644)?;
    }
    if is_absent(&base.genesis_file) {
        let chain_id = format!("test-chain-{}", Alphanumeric.sample_string(&mut rand::rng(), 6));
        let mut genesis = Genesis::new(
            chain_id,
            Timestamp::now(),
            vec![GenesisValidator::new(key.clone(), FIRST_POWER, "")],
        );
        genesis.params.pub_key_types = vec![key.kind().name().into()];
        home::write(&base.genesis_file, &genesis.to_json(), 0o644)?;
    }
    for (path, was_absent) in files.into_iter().zip(were_absent) {
        say(format!("{} {}", if was_absent { "Made" } else { "Kept" }, path.display()));
    }
    Ok(())
}

pub(super) fn show_node_id(config: &Config) -> Result<(), Error> {
    say(PeerId::from(&config.read_node_key()?.public_key()));
    Ok(())
}

pub(super) fn show_validator(config: &Config) -> Result<(), Error> {
    let key = troupe_signer::read_key(&config.base.priv_validator_key_file)?.public_key();
    say(serde_json::to_string(&key).map_err(Error::new)?);
    Ok(())
}

pub(super) fn gen_validator(kind: KeyKind) -> Result<(), Error> {
    let key: serde_json::Value =
        serde_json::from_str(&troupe_signer::key_json(&PrivateKey::generate(kind))).map_err(Error::new)?;
    say(format!(r#"{{"Key":{key},"LastSignState":{{"height":"0","round":0,"step":0}}}}"#));
    Ok(())
}

pub(super) fn gen_node_key(config: &Config) -> Result<(), Error> {
    let path = &config.base.node_key_file;
    if !is_absent(path) {
        return Err(Error::at(path, "Print its id with `troupe show-node-id`, or move it away first")(
            "a node key already exists",
        ));
    }
    say(PeerId::from(&config.ensure_node_key()?.public_key()));
    Ok(())
}

pub(super) fn reset_all(config: &Config, keep_addr_book: bool) -> Result<(), Error> {
    let _lock = config.lock()?;
    let (base, settings) = (&config.base, Config::file(&config.home));
    let dir = fs::canonicalize(&base.db_dir).map_err(Error::at(&base.db_dir, CHECK_PERMISSIONS))?;
    for kept in [&settings, &base.priv_validator_key_file, &base.node_key_file, &base.genesis_file] {
        if fs::canonicalize(kept).is_ok_and(|path| path.starts_with(&dir)) {
            return Err(Error::at(kept, "Move it, or give db_dir a directory of its own")(
                "it is inside db_dir, which would be emptied",
            ));
        }
    }
    let book = keep_addr_book.then(|| fs::read_to_string(config.address_book()).ok()).flatten();
    empty(&dir, &base.priv_validator_state_file).map_err(Error::at(&dir, CHECK_PERMISSIONS))?;
    if let Some(book) = book {
        home::write(&config.address_book(), &book, 0o644)?;
    }
    let old_book = &config.p2p.addr_book_file;
    if !keep_addr_book && !is_absent(old_book) {
        fs::remove_file(old_book).map_err(Error::at(old_book, CHECK_PERMISSIONS))?;
    }
    troupe_signer::write_blank_state(&base.priv_validator_state_file)?;
    config.ensure_validator_key(KeyKind::Ed25519)?;
    say(format!("Emptied {} and reset {}", base.db_dir.display(), base.priv_validator_state_file.display()));
    Ok(())
}

/// The sign state goes last, by being replaced, so that no failure leaves the key without one.
fn empty(dir: &Path, sign_state: &Path) -> io::Result<()> {
    let sign_state = fs::canonicalize(sign_state).ok();
    for entry in fs::read_dir(dir)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            fs::remove_dir_all(entry.path())?;
        } else if sign_state.is_none() || fs::canonicalize(entry.path()).ok() != sign_state {
            fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}
