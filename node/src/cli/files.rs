//! The commands that make and show a home's files.

use rand::distr::{Alphanumeric, SampleString};
use troupe_messages::chain::{Genesis, GenesisValidator, KeyKind, PrivateKey, Timestamp};
use troupe_messages::peer::PeerId;

use super::say;
use crate::Error;
use crate::config::{Config, default_moniker};
use crate::home::{self, is_absent};

const FIRST_POWER: u64 = 10;

pub(super) fn init(config: &Config, kind: KeyKind) -> Result<(), Error> {
    let _lock = config.lock()?;
    let base = &config.base;
    let settings = Config::file(&config.home);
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
