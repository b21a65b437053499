//! `troupe check`: finds the problems that would stop `start`, and warns of some that would only degrade the
//! node.

use std::ffi::OsString;
use std::fmt::Display;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use troupe_messages::chain::{Genesis, PublicKey, State, ValidatorSet};
use troupe_messages::peer::PeerId;
use troupe_messages::store::StoreReader;
use troupe_store::DiskStore;

use super::{escape_controls, progress, say};
use crate::child::ChildCommand;
use crate::config::Config;
use crate::home::is_absent;
use crate::{Error, NodeBuilder, migration, release, settings};

#[derive(clap::Args)]
pub(super) struct Flags {
    /// Read every stored record, not only the latest segment's
    #[arg(long)]
    full: bool,
    /// The application's command, as `start` is given it
    #[arg(last = true, value_name = "APPLICATION")]
    pub(super) application: Vec<OsString>,
}

#[derive(Default)]
struct Report {
    problems: usize,
}

fn line(mark: &str, subject: &str, text: impl Display) {
    say(escape_controls(&format!("{mark:<8}{subject}: {text}")));
}

/// Only a running node has peers that can try to dial it.
fn reachability(config: &Config) {
    let request = troupe_admin::Request::Snapshot { messages_from: None, consensus: false };
    if let Ok(snapshot) = troupe_admin::ask::<troupe_trace::Snapshot>(&config.admin_dir(), &request) {
        snapshot.troubles_in_reaching().for_each(|notice| line("warning", "reachability", notice));
    }
}

impl Report {
    fn fail(&mut self, subject: &str, why: impl Display) {
        self.problems += 1;
        line("FIX", subject, why);
    }

    fn passes<T>(&mut self, subject: &str, outcome: Result<T, impl Display>) -> Option<T> {
        outcome.map_err(|why| self.fail(subject, why)).ok()
    }

    fn secret_file(&mut self, subject: &str, path: &Path) {
        if path.metadata().is_ok_and(|file| file.permissions().mode() & 0o077 != 0) {
            line("warning", subject, format!("other users can read it. Run `chmod 600 {}`", path.display()));
        }
    }

    fn node_key(&mut self, config: &Config) {
        let path = &config.base.node_key_file;
        if is_absent(path) {
            return line("warning", "node key", "there is none, so `start` makes one, with a new id");
        }
        let Some(key) = self.passes("node key", config.read_node_key()) else { return };
        line("ok", "node key", PeerId::from(&key.public_key()));
        self.secret_file("node key", path);
    }

    /// Gives the key, and the height of its last signature.
    fn validator_key(&mut self, config: &Config) -> Option<(PublicKey, u64)> {
        if let Some(signer) = &config.base.priv_validator_laddr {
            line("ok", "validator key", format!("a remote signer dials {}", signer.address));
            return None;
        }
        let key = self
            .passes("validator key", troupe_signer::read_key(&config.base.priv_validator_key_file))?
            .public_key();
        let state = self.passes(
            "sign state",
            troupe_signer::read_state_of(&config.base.priv_validator_state_file, &key),
        )?;
        let signed = state.last_signed().map_or(0, |last| last.height);
        line("ok", "validator key", format!("{}, which last signed at height {signed}", key.address()));
        self.secret_file("validator key", &config.base.priv_validator_key_file);
        Some((key, signed))
    }

    fn store(&mut self, config: &Config, genesis: &Genesis, flags: &Flags) -> Option<StoreReader> {
        let _lock =
            config.lock().map_err(|why| line("warning", "store", format!("not examined: {why}"))).ok()?;
        let imported = migration::check_imported(config);
        if imported.is_err() && config.child.is_some() {
            line("warning", "store", "CometBFT has run here, so `start` first imports its blocks");
            return None;
        }
        self.passes("store", imported)?;
        if is_absent(&config.data_dir().join("blocks")) {
            line("ok", "store", "empty");
            return None;
        }
        let store = self.passes("store", DiskStore::open(&settings::store(config, &genesis.chain_id)))?;
        let reader = store.reader();
        let range = store.reader().block_range();
        if flags.full {
            self.passes("store", store.verify(progress::reporter("Read", range.map_or(0, |(_, top)| top))))?;
        }
        line(
            "ok",
            "store",
            range.map_or("no blocks".into(), |(base, top)| format!("blocks {base} to {top}")),
        );
        if reader
            .state()
            .is_some_and(|state| range.is_some() && state.initial_height != genesis.initial_height)
        {
            self.fail("genesis", "its initial_height is not the stored chain's. Put the right file back");
        }
        if let Some(Some(advice)) =
            self.passes("store", release::advice(config, genesis.proposer_time, &reader))
        {
            self.fail("block time", advice);
        }
        Some(reader)
    }

    fn validator_status(
        &mut self,
        config: &Config,
        (key, signed): (PublicKey, u64),
        validators: &ValidatorSet,
        state: Option<&State>,
    ) {
        let Some((_, own)) = validators.find(key.address()) else {
            return line(
                "warning",
                "validator key",
                "it is not a validator's, so this node only follows the chain",
            );
        };
        line(
            "ok",
            "validator key",
            format!("it has {} of {} voting power", own.power, validators.total_power()),
        );
        let is_alone = validators.is_quorum(own.power);
        let next = state.map_or(1, State::next_height);
        if signed > next {
            let text = format!(
                "it is at height {signed}, and the store at {}: the key signs nothing until the chain gets there",
                next - 1
            );
            match is_alone && config.p2p.persistent_peers.is_empty() {
                true => self.fail(
                    "sign state",
                    format!("{text}, and no other node can take it there. Restore the data"),
                ),
                false => line("warning", "sign state", text),
            }
        }
        if !is_alone && config.p2p.persistent_peers.is_empty() && config.p2p.seeds.is_empty() {
            line("warning", "peers", "the chain has other validators. Set p2p.persistent_peers or p2p.seeds");
        }
    }

    /// Checks that the sign state is not stale. One restored from a backup would allow later votes to be
    /// signed again.
    fn staleness(&mut self, (key, signed): &(PublicKey, u64), reader: &StoreReader, state: &State) {
        let Some(Some(commit)) = self.passes("store", reader.seen_commit(state.last_height)) else { return };
        let has_signed = commit.signatures.iter().flatten().any(|sig| sig.validator_address == key.address());
        if has_signed && *signed < state.last_height {
            let why = format!(
                "it ends at height {signed}, yet the key signed block {}. Put back the latest priv_validator_state.json, \
                 and make sure that no other node has this key",
                state.last_height
            );
            self.fail("sign state", why);
        }
    }

    fn home(
        &mut self,
        builder: &NodeBuilder,
        home: &Path,
        child: Option<ChildCommand>,
        flags: &Flags,
    ) -> Option<()> {
        let (config, warnings) = self.passes("settings", Config::load_for(home, child, &[]))?;
        warnings.iter().for_each(|warning| line("warning", "settings", warning));
        if self.passes("settings", builder.registry.check(&config.actors)).is_some() {
            line("ok", "settings", Config::file(home).display());
        }
        self.node_key(&config);
        reachability(&config);
        let key = self.validator_key(&config);
        let (genesis, warnings) = self.passes("genesis", config.genesis())?;
        warnings.iter().for_each(|warning| line("warning", "genesis", warning));
        let first_set = self.passes("genesis", genesis.validator_set())?;
        line(
            "ok",
            "genesis",
            format!("chain {:?}, from height {}", genesis.chain_id, genesis.initial_height),
        );
        let reader = self.store(&config, &genesis, flags);
        let key = key?;
        let state = reader.as_ref().and_then(|reader| reader.state());
        match reader.zip(state) {
            Some((reader, state)) => {
                self.staleness(&key, &reader, &state);
                self.validator_status(&config, key, &state.validators, Some(&state));
            }
            None if is_absent(&config.data_dir().join("blocks")) && self.problems == 0 => {
                self.validator_status(&config, key, &first_set?, None);
            }
            None => {}
        }
        Some(())
    }
}

pub(super) fn run(
    builder: &NodeBuilder,
    (home, child): (PathBuf, Option<ChildCommand>),
    flags: &Flags,
) -> Result<(), Error> {
    let mut report = Report::default();
    report.home(builder, &home, child, flags);
    match report.problems {
        0 => Ok(()),
        count => Err(Error::new(format!("lines marked FIX: {count}"))),
    }
}
