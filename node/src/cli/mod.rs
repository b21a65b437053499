//! The command line, with CometBFT's commands and flags.

mod check;
mod devnet;
mod diagnose;
mod dump;
mod files;
mod inspect;
mod ledger;
mod migrate;
mod probe_upnp;
mod progress;
mod reindex;
mod repair;
mod replay;
mod reset;
mod start;
mod testnet;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use troupe_messages::chain::{BLOCK_PROTOCOL, KeyKind};
use troupe_messages::{ABCI_VERSION, COMETBFT_VERSION, P2P_PROTOCOL};
use troupe_terminal::{escape_controls, say, warn};

use crate::child::ChildCommand;
use crate::config::Config;
use crate::logging::{self, LogFormat};
use crate::{Error, NodeBuilder};

/// A BFT validator node of supervised actors, compatible with CometBFT.
#[derive(Parser)]
#[command(name = "troupe", version)]
struct Arguments {
    /// The directory of settings, keys and data [default: $CMTHOME, $TMHOME or ~/.cometbft]
    #[arg(long, global = true, value_name = "DIR")]
    home: Vec<PathBuf>,
    /// How much to log, as in `info` or `consensus:debug,*:error`
    #[arg(long = "log_level", global = true, value_name = "LEVEL")]
    log_level: Option<String>,
    /// `plain` or `json`
    #[arg(long = "log_format", global = true, value_name = "FORMAT")]
    log_format: Option<String>,
    /// Accepted for scripts written for CometBFT
    #[arg(long, global = true, hide = true)]
    trace: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Make whichever of the settings, keys and genesis file a home lacks
    Init(KeyType),
    /// Run the node, and after `--` its application
    #[command(visible_aliases = ["node", "run"])]
    Start(start::Flags),
    /// Run a network of validators on this machine, until Ctrl-C
    Devnet(devnet::Flags),
    /// Make the homes of a new network
    Testnet(testnet::Flags),
    /// Write to the built-in object ledger, and read it with proofs
    Ledger(Box<ledger::Flags>),
    /// Serve an RPC that verifies what another node answers
    Light(troupe_light_proxy::Flags),
    /// Send transactions to any node, and measure what the chain commits
    Load(troupe_load::Flags),
    /// Print the id by which peers know this node
    #[command(alias = "show_node_id")]
    ShowNodeId,
    /// Print the validator's public key
    #[command(alias = "show_validator")]
    ShowValidator,
    /// Print a new validator key
    #[command(alias = "gen_validator")]
    GenValidator(KeyType),
    /// Make a node key and print its id
    #[command(alias = "gen_node_key")]
    GenNodeKey,
    /// Index stored blocks again, while the node is stopped
    #[command(alias = "reindex_event")]
    ReindexEvent(reindex::Heights),
    /// Examine the settings, keys, genesis file and store, and say what to fix
    Check(check::Flags),
    /// Find the local network's UPnP gateway, and try a mapping on it
    #[command(alias = "probe_upnp")]
    ProbeUpnp,
    /// Copy the blocks of the CometBFT node in this home, which stay as they are
    Import(migrate::Flags),
    /// Give CometBFT's databases in this home the blocks and index that they lack, to move back
    Export(migrate::Application),
    /// Take the state back one height, while the node is stopped
    Rollback(repair::Rollback),
    /// Go on with a block that is held back, once the application has been restarted
    Resume,
    /// Serve the stored blocks and the index by RPC, without the application or peers
    Inspect(inspect::Flags),
    /// Shrink the index files, while the node is stopped
    #[command(aliases = ["experimental-compact-goleveldb", "experimental_compact_goleveldb"])]
    Compact,
    /// Gather what a bug report needs
    #[command(subcommand)]
    Debug(dump::Command),
    /// Print a script that completes commands in a shell
    Completion {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Delete the chain data, but keep the record of what the key has signed
    #[command(alias = "reset_state")]
    ResetState,
    /// Forget what the key has signed, so that it could sign twice
    #[command(alias = "unsafe_reset_priv_validator")]
    UnsafeResetPrivValidator,
    /// Delete all chain data and the record of what the key has signed
    #[command(alias = "unsafe_reset_all")]
    UnsafeResetAll {
        /// Keep the known peer addresses
        #[arg(long)]
        keep_addr_book: bool,
    },
    #[command(flatten)]
    Diagnose(diagnose::Command),
    /// Print the version
    Version {
        /// Print the protocol versions too, as JSON
        #[arg(short, long)]
        verbose: bool,
    },
}

#[derive(clap::Args)]
struct KeyType {
    /// The type of a new validator key: ed25519, secp256k1, bls12_381, ml_dsa_65 or secp256k1eth
    #[arg(long, short = 'k', default_value = "ed25519", value_parser = key_kind)]
    key_type: KeyKind,
}

fn key_kind(name: &str) -> Result<KeyKind, &'static str> {
    KeyKind::from_name(name).ok_or("use ed25519, secp256k1, bls12_381, ml_dsa_65 or secp256k1eth")
}

pub(crate) fn run(builder: &NodeBuilder) -> ExitCode {
    match Arguments::parse().run(builder) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "Error: {}", escape_controls(&error.to_string()));
            ExitCode::FAILURE
        }
    }
}

impl Arguments {
    fn run(&self, builder: &NodeBuilder) -> Result<(), Error> {
        match &self.command {
            Command::Init(key) => files::init(&self.config(Vec::new())?, key.key_type),
            Command::Start(flags) => start::run(builder, &self.config(flags.settings.clone())?, flags),
            Command::Devnet(flags) => devnet::run(flags, &self.log_flags()),
            Command::Testnet(flags) => testnet::run(flags),
            Command::Light(flags) => {
                let home = self.home()?;
                self.start_logging(if flags.verbose { "debug" } else { "info" })?;
                Ok(troupe_light_proxy::run(&home, flags)?)
            }
            Command::Ledger(flags) => ledger::run(&self.home()?, flags, builder.ledger_contracts.clone()),
            Command::Load(flags) => Ok(troupe_load::run(flags)?),
            Command::ShowNodeId => files::show_node_id(&self.config(Vec::new())?),
            Command::ShowValidator => files::show_validator(&self.config(Vec::new())?),
            Command::GenValidator(key) => files::gen_validator(key.key_type),
            Command::GenNodeKey => files::gen_node_key(&self.config(Vec::new())?),
            Command::ReindexEvent(heights) => reindex::run(&self.config(Vec::new())?, heights),
            Command::UnsafeResetAll { keep_addr_book } => {
                reset::all(&self.config(Vec::new())?, *keep_addr_book)
            }
            Command::ResetState => reset::state(&self.config(Vec::new())?),
            Command::UnsafeResetPrivValidator => reset::sign_state(&self.config(Vec::new())?),
            Command::Check(flags) => check::run(builder, self.home_and_child()?, flags),
            Command::ProbeUpnp => probe_upnp::run(),
            Command::Resume => {
                let dir = self.config(Vec::new())?.admin_dir();
                troupe_admin::ask::<()>(&dir, &troupe_admin::Request::Resume).map_err(Error::new)?;
                say("The application is given the block.");
                Ok(())
            }
            Command::Import(flags) => migrate::import(&self.config(Vec::new())?, flags),
            Command::Export(_) => migrate::export(&self.config(Vec::new())?),
            Command::Rollback(flags) => repair::roll_back(&self.config(Vec::new())?, flags),
            Command::Compact => repair::compact(&self.config(Vec::new())?),
            Command::Inspect(flags) => inspect::run(&self.config(flags.settings())?),
            Command::Debug(command) => command.run(&self.config(command.settings())?),
            Command::Completion { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut Self::command(), "troupe", &mut script);
                say(String::from_utf8_lossy(&script));
                Ok(())
            }
            Command::Diagnose(command) => {
                let homes = if self.home.is_empty() { vec![self.home()?] } else { self.home.clone() };
                let configs: Vec<Config> =
                    homes.iter().map(|home| Ok(Config::load(home, &[])?.0)).collect::<Result<_, Error>>()?;
                command.run(&configs, !self.home.is_empty())
            }
            Command::Version { verbose } => {
                say(version(*verbose));
                Ok(())
            }
        }
    }

    /// For a command that has no `config.toml` to read.
    fn start_logging(&self, default_level: &str) -> Result<(), Error> {
        let format = match self.log_format.as_deref() {
            None | Some("plain") => LogFormat::Plain,
            Some("json") => LogFormat::Json,
            Some(_) => return Err(Error::new("--log_format must be plain or json")),
        };
        logging::init(self.log_level.as_deref().unwrap_or(default_level), format).map_err(Error::new)
    }

    fn log_flags(&self) -> Vec<String> {
        let flags = [("log_level", &self.log_level), ("log_format", &self.log_format)];
        flags.into_iter().filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?))).collect()
    }

    fn home(&self) -> Result<PathBuf, Error> {
        let home = self.home.last().cloned().or_else(home_by_variable);
        home.or_else(|| Some(std::env::home_dir()?.join(".cometbft")))
            .ok_or_else(|| Error::new("there is no home directory: pass --home"))
    }

    /// The command after `--`, if there is one, and the home, which an SDK application can name too.
    fn home_and_child(&self) -> Result<(PathBuf, Option<ChildCommand>), Error> {
        let words: &[OsString] = match &self.command {
            Command::Start(flags) => &flags.application,
            Command::Check(flags) => &flags.application,
            Command::Rollback(flags) => &flags.application,
            Command::Import(flags) => &flags.application.words,
            Command::Export(application) => &application.words,
            _ => &[],
        };
        let child = ChildCommand::parse(words)?;
        let home = child
            .as_ref()
            .map(|child| child.home(self.home.last(), home_by_variable()))
            .transpose()?
            .flatten();
        Ok((home.map_or_else(|| self.home(), Ok)?, child))
    }

    fn config(&self, mut flags: Vec<(String, String)>) -> Result<Config, Error> {
        let globals = [("log_level", &self.log_level), ("log_format", &self.log_format)];
        flags.extend(globals.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value.clone()?))));
        let (home, child) = self.home_and_child()?;
        let (config, warnings) = Config::load_for(&home, child, &flags)?;
        warnings.iter().for_each(warn);
        Ok(config)
    }
}

fn home_by_variable() -> Option<PathBuf> {
    ["CMTHOME", "TMHOME"]
        .into_iter()
        .filter_map(std::env::var_os)
        .find(|home| !home.is_empty())
        .map(PathBuf::from)
}

fn version(verbose: bool) -> String {
    let troupe = env!("CARGO_PKG_VERSION");
    let all = serde_json::json!({
        "troupe": troupe,
        "cometbft": COMETBFT_VERSION,
        "abci": ABCI_VERSION,
        "block_protocol": BLOCK_PROTOCOL,
        "p2p_protocol": P2P_PROTOCOL,
    });
    if verbose { format!("{all:#}") } else { troupe.into() }
}
