//! `troupe start`: its flags, and running until a signal or a halt.

mod systemd;

use std::ffi::OsString;
use std::time::Duration;

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use tokio::signal::unix::{Signal, SignalKind, signal};
use troupe_messages::chain::Hash;

use self::systemd::Manager;
use super::migrate;
use crate::config::Config;
use crate::config::flags::START_FLAGS;
use crate::{Error, Node, NodeBuilder, logging, migration};

/// How long the actors have to stop after the current block ends. An in-process application may never return
/// from a call, and abandoning it is as safe as a crash.
const STOP_DEADLINE: Duration = Duration::from_secs(10);
const REMINDER: Duration = Duration::from_secs(5);
const APPLICATION: &str = "application";

pub(super) struct Flags {
    /// Dotted keys and their values.
    pub(super) settings: Vec<(String, String)>,
    genesis_hash: Option<String>,
    pub(super) application: Vec<OsString>,
}

impl Args for Flags {
    fn augment_args(command: Command) -> Command {
        let application = Arg::new(APPLICATION).value_name("APPLICATION").num_args(1..).last(true);
        let application = application.value_parser(clap::value_parser!(OsString));
        let help =
            "The application's command, as in `-- appd start`. The node runs it, restarts it and stops it";
        command.arg(application.help(help)).args(START_FLAGS.iter().map(|flag| {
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
        let application = matches.get_many(APPLICATION).into_iter().flatten().cloned().collect();
        Ok(Self { settings, genesis_hash: value("genesis_hash"), application })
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
    let genesis_hash =
        flags.genesis_hash.clone().or_else(|| config.child.as_ref()?.value("genesis_hash", false));
    genesis_hash.filter(|hash| !hash.is_empty()).map_or(Ok(()), |hash| check_genesis_hash(config, &hash))?;
    logging::init(&config.base.log_level, config.base.log_format).map_err(Error::new)?;
    if config.child.is_some() && migration::needs_import(config)? {
        migrate::import_at_start(config)?;
    }
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Error::new)?;
    let outcome = runtime.block_on(async {
        let mut signals = StopSignals::listen()?;
        let node = Node::start(builder, config)?;
        let manager = Manager::from_environment();
        tokio::select! {
            () = signals.next() => {}
            _ = node.handle().ending() => {}
            () = manager.keep_informed(node.handle()) => {}
        }
        manager.tell("STOPPING=1");
        let deadline =
            STOP_DEADLINE + config.child.as_ref().map_or(Duration::ZERO, |_| troupe_abci::STOP_GRACE);
        stop(node, deadline, &mut signals, &manager)
            .await
            .inspect_err(|error| manager.show_status(&error.to_string()))
    });
    runtime.shutdown_background();
    outcome
}

struct StopSignals {
    terminate: Signal,
    interrupt: Signal,
}

impl StopSignals {
    fn listen() -> Result<Self, Error> {
        let listen = |kind| signal(kind).map_err(Error::new);
        Ok(Self { terminate: listen(SignalKind::terminate())?, interrupt: listen(SignalKind::interrupt())? })
    }

    async fn next(&mut self) {
        tokio::select! {
            _ = self.terminate.recv() => {}
            _ = self.interrupt.recv() => {}
        }
    }
}

async fn stop(
    node: Node,
    deadline: Duration,
    signals: &mut StopSignals,
    manager: &Manager,
) -> Result<(), Error> {
    let handle = node.handle().clone();
    handle.stop();
    match handle.ending().await {
        Ok(()) => tracing::info!("stopping"),
        Err(fault) => tracing::error!(%fault, "halting"),
    }
    let stopped = tokio::task::spawn_blocking(move || node.wait());
    // A second signal counts only once the node has said what it waits for: some tools send two at once.
    let mut has_explained = false;
    loop {
        tokio::select! {
            biased;
            () = handle.stopping_actors() => break,
            () = signals.next() => if has_explained {
                return Err(Error::new("left the block unfinished. An SDK application must restart before it gets it again"));
            },
            () = tokio::time::sleep(REMINDER) => {
                tracing::warn!("waiting for the application to finish the block; signal again to leave it");
                manager.ask_for_time(REMINDER + deadline);
                has_explained = true;
            }
        }
    }
    match tokio::time::timeout(deadline, stopped).await {
        Ok(Ok(outcome)) => outcome,
        _ => {
            handle.ending().await?;
            Err(Error::new(format!("an actor did not stop within {deadline:?}; nothing is lost")))
        }
    }
}
