//! `troupe start`: its flags, and running until a signal or a halt.

mod systemd;

use std::time::Duration;

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use tokio::signal::unix::{SignalKind, signal};
use troupe_messages::chain::Hash;

use self::systemd::Manager;
use crate::config::Config;
use crate::config::flags::START_FLAGS;
use crate::{Error, Node, NodeBuilder, logging};

/// An application in this process may never return from a call. Leaving it is as safe as a crash.
const STOP_DEADLINE: Duration = Duration::from_secs(10);

pub(super) struct Flags {
    /// Dotted keys and their values.
    pub(super) settings: Vec<(String, String)>,
    genesis_hash: Option<String>,
}

impl Args for Flags {
    fn augment_args(command: Command) -> Command {
        command.args(START_FLAGS.iter().map(|flag| {
            let arg = Arg::new(flag.name).long(flag.name).help(flag.help()).overrides_with(flag.name);
            if flag.is_boolean() {
                arg.value_name("BOOL").num_args(0..=1).default_missing_value("true")
            } else {
                arg.value_name("VALUE")
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Flags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let value = |name| matches.get_one::<String>(name).cloned();
        let settings =
            START_FLAGS.iter().filter_map(|flag| Some((flag.key?.to_owned(), value(flag.name)?))).collect();
        Ok(Self { settings, genesis_hash: value("genesis_hash").filter(|hash| !hash.is_empty()) })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

fn check_genesis_hash(config: &Config, expected: &str) -> Result<(), Error> {
    let path = &config.base.genesis_file;
    let expected: Hash = expected
        .parse()
        .map_err(|error| Error::new(format!("--genesis_hash must be a SHA-256 in hex: {error}")))?;
    let found =
        Hash::of(&std::fs::read(path).map_err(Error::at(path, "Put the chain's genesis file there"))?);
    if found == expected {
        return Ok(());
    }
    Err(Error::at(path, "Fetch the file again")(format!(
        "its SHA-256 is {found}, but --genesis_hash is {expected}"
    )))
}

pub(super) fn run(builder: &NodeBuilder, config: &Config, flags: &Flags) -> Result<(), Error> {
    flags.genesis_hash.as_ref().map_or(Ok(()), |hash| check_genesis_hash(config, hash))?;
    logging::init(&config.base.log_level, config.base.log_format).map_err(Error::new)?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Error::new)?;
    let outcome = runtime.block_on(async {
        let mut terminate = signal(SignalKind::terminate()).map_err(Error::new)?;
        let mut interrupt = signal(SignalKind::interrupt()).map_err(Error::new)?;
        let node = Node::start(builder, config)?;
        let manager = Manager::from_environment();
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
            _ = node.handle().ending() => {}
            () = manager.keep_informed(node.handle()) => {}
        }
        manager.tell("STOPPING=1");
        stop(node).await.inspect_err(|error| manager.show_status(&error.to_string()))
    });
    runtime.shutdown_background();
    outcome
}

async fn stop(node: Node) -> Result<(), Error> {
    let handle = node.handle().clone();
    handle.stop();
    match handle.ending().await {
        Ok(()) => tracing::info!("stopping"),
        Err(fault) => tracing::error!(%fault, "halting"),
    }
    match tokio::time::timeout(STOP_DEADLINE, tokio::task::spawn_blocking(move || node.wait())).await {
        Ok(Ok(outcome)) => outcome,
        _ => {
            handle.ending().await?;
            Err(Error::new(format!("an actor did not stop within {STOP_DEADLINE:?}; nothing is lost")))
        }
    }
}
