//! The node's settings: defaults, then `config/config.toml`, then the environment, then flags.

pub(crate) mod address;
mod checks;
pub(crate) mod flags;
mod keys;
mod layers;
mod render;
pub(crate) mod sections;
mod sources;
#[cfg(test)]
mod tests;
pub(crate) mod values;

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use layers::{Layers, Origin};
use sections::{
    Base, Consensus, Instrumentation, Ledger, Mempool, P2p, Rpc, StateSync, Storage, Tracing, TxIndex,
};
use sources::Sources;

use crate::child::ChildCommand;

/// Every setting that has an effect, parsed and checked.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Config {
    pub(crate) home: PathBuf,
    pub(crate) base: Base,
    pub(crate) rpc: Rpc,
    pub(crate) p2p: P2p,
    pub(crate) mempool: Mempool,
    pub(crate) state_sync: StateSync,
    pub(crate) consensus: Consensus,
    pub(crate) storage: Storage,
    pub(crate) tx_index: TxIndex,
    pub(crate) instrumentation: Instrumentation,
    pub(crate) tracing: Tracing,
    pub(crate) ledger: Ledger,
    /// The `[actors]` section: for each role, an implementation and where it was named.
    pub(crate) actors: BTreeMap<String, (String, String)>,
    /// Every value as text, those under `[plugins]` included, for actors that read their own.
    pub(crate) texts: BTreeMap<String, String>,
    /// The application that the node is to run.
    pub(crate) child: Option<ChildCommand>,
    pub(crate) is_time_rule_set: bool,
    pub(crate) has_default_proxy_app: bool,
}

/// A setting that keeps the node from starting: where it came from, and the fix.
#[derive(Debug, thiserror::Error)]
#[error("{origin}: {problem}")]
pub(crate) struct ConfigError {
    origin: Origin,
    problem: String,
}

/// A setting that probably does not do what its author meant.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Warning(String);

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Config {
    /// Reads the settings of `home`, which need not have a file. `flags` are dotted keys and values.
    pub(crate) fn load(home: &Path, flags: &[(String, String)]) -> Result<(Self, Vec<Warning>), ConfigError> {
        Self::load_for(home, None, flags)
    }

    /// Like [`Config::load`], for a node that runs `child`. The settings in the flags and variables of an SDK
    /// application count too, and give way only to `flags`.
    pub(crate) fn load_for(
        home: &Path,
        child: Option<ChildCommand>,
        flags: &[(String, String)],
    ) -> Result<(Self, Vec<Warning>), ConfigError> {
        let lossy = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
        let variables = std::env::vars_os().map(|(name, value)| (lossy(name), lossy(value)));
        Self::gather(home, &variables.collect(), child, flags)
    }

    /// Where `home` keeps its settings.
    pub(crate) fn file(home: &Path) -> PathBuf {
        home.join("config").join("config.toml")
    }

    /// The commented `config.toml` of a new home. CometBFT can start from it too.
    pub(crate) fn default_file(moniker: &str) -> String {
        render::default_file(moniker)
    }

    pub(crate) fn load_with(
        home: &Path,
        variables: &BTreeMap<String, String>,
        flags: &[(String, String)],
    ) -> Result<(Self, Vec<Warning>), ConfigError> {
        Self::gather(home, variables, None, flags)
    }

    fn gather(
        home: &Path,
        variables: &BTreeMap<String, String>,
        child: Option<ChildCommand>,
        flags: &[(String, String)],
    ) -> Result<(Self, Vec<Warning>), ConfigError> {
        let mut layers = Layers::with_defaults();
        layers.add_file(&Self::file(home))?;
        layers.add_variables(variables);
        if let Some(child) = &child {
            child.variable_prefix().inspect(|prefix| layers.add_application_variables(prefix, variables));
            layers.add_flags(&child.settings());
        }
        layers.add_flags(flags);
        let mut sources = Sources::new(home, layers);
        let mut config = Self {
            home: home.to_owned(),
            base: Base::read(&sources)?,
            rpc: Rpc::read(&sources)?,
            p2p: P2p::read(&sources)?,
            mempool: Mempool::read(&sources)?,
            state_sync: StateSync::read(&sources)?,
            consensus: Consensus::read(&sources)?,
            storage: Storage::read(&sources)?,
            tx_index: TxIndex::read(&sources)?,
            instrumentation: Instrumentation::read(&sources)?,
            tracing: Tracing::read(&sources)?,
            ledger: Ledger::read(&sources)?,
            actors: sources.actors(),
            texts: sources.texts(),
            child,
            // The first release wrote the default `time_rule` into every file, so `release` overrides it.
            is_time_rule_set: sources.differs("consensus.time_rule")
                || (sources.is_set("consensus.time_rule") && !sources.differs("consensus.release"))
                || sources.differs("consensus.time_rule_changes"),
            has_default_proxy_app: !sources.differs("proxy_app"),
        };
        if !sources.is_set("mempool.max_tx_bytes") {
            let latest = config.releases(None).unwrap_or_default().at(u64::MAX);
            config.mempool.max_tx_bytes = latest.default_max_tx_bytes();
            config.texts.insert("mempool.max_tx_bytes".into(), latest.default_max_tx_bytes().to_string());
        }
        if config.mempool.kind == values::MempoolType::App {
            config.actors.entry("mempool".into()).or_insert_with(|| ("app".into(), "mempool.type".into()));
        }
        checks::run(&config, &mut sources)?;
        Ok((config, sources.warnings))
    }
}

/// The host name, without the characters that peers refuse in a moniker.
pub(crate) fn default_moniker() -> String {
    let mut name = gethostname::gethostname().to_string_lossy().into_owned();
    name.retain(|c| c.is_ascii_graphic());
    if name.is_empty() { "anonymous".to_owned() } else { name }
}
