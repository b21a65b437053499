//! The commands that look into a running node, its history, or the flight file of one that failed.

use clap::Subcommand;
use troupe_diagnose::{Common, Home, Homes, actors, report, trace, why};

use super::replay;
use crate::Error;
use crate::config::Config;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Show a transaction's or a height's way through the actors. Several --home make one timeline
    Trace(trace::Flags),
    /// Say why the chain is not moving, or this validator is not signing; with --height, why it was not
    Why(why::Flags),
    /// Sum up the history: blocks signed and missed, slow heights, and how peers and validators did
    Report(report::Flags),
    /// Show the tree of actors, restart one, or swap one
    Actors(actors::Flags),
    /// Show the actors live, until Ctrl-C
    Top(Common),
    /// Feed the consensus log to the state machine, and show what each input did
    Replay(replay::Flags),
    /// Serve a live, read-only page of one or more nodes on loopback, until Ctrl-C
    Console(troupe_console::Flags),
}

pub(super) fn home(config: &Config) -> Home {
    Home {
        data_dir: config.data_dir(),
        admin_dir: config.admin_dir(),
        genesis_file: config.base.genesis_file.clone(),
        names_file: config.tracing.validator_names_file.clone(),
        keeps_history: config.tracing.history_bytes > 0,
    }
}

impl Command {
    /// `are_named` tells whether any `--home` was given.
    pub(super) fn run(&self, configs: &[Config], are_named: bool) -> Result<(), Error> {
        let homes = &Homes { homes: configs.iter().map(home).collect(), are_named };
        Ok(match self {
            Self::Trace(flags) => trace::run(flags, homes),
            Self::Why(flags) => why::run(flags, homes),
            Self::Report(flags) => report::run(flags, homes),
            Self::Actors(flags) => actors::run(flags, homes),
            Self::Top(common) => actors::top(common, homes),
            Self::Console(flags) => troupe_console::run(flags, homes),
            Self::Replay(flags) => return replay::run(flags, homes.only().map(|_| &configs[0])?),
        }?)
    }
}
