//! The commands that look into a running node, its history, or the flight file of one that failed.

mod actors;
mod console;
mod gather;
mod names;
mod replay;
mod report;
mod source;
mod text;
mod trace;
mod why;

use std::path::PathBuf;

use clap::{Args, Subcommand};
use serde::Serialize;

pub(super) use self::names::Names;
use self::source::Source;
use super::{escape_controls, say};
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
    Console(console::Flags),
}

#[derive(Args)]
pub(super) struct Common {
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    /// Read a flight file, or an archive of `debug dump`, in place of a running node
    #[arg(long = "file", global = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

/// The settings of each `--home`, and whether any was given.
pub(super) struct Homes {
    pub(super) configs: Vec<Config>,
    pub(super) are_named: bool,
}

impl Homes {
    fn only(&self) -> Result<&Config, Error> {
        if let [config] = &self.configs[..] {
            Ok(config)
        } else {
            Err(Error::new("this command takes one --home"))
        }
    }
}

impl Common {
    fn sources(&self, homes: &Homes) -> Result<Vec<Source>, Error> {
        let nodes = homes.configs.iter().filter(|_| homes.are_named || self.files.is_empty());
        self.files
            .iter()
            .map(|file| Source::open(file))
            .chain(nodes.map(|config| Ok(Source::Node(config.clone().into()))))
            .collect()
    }

    /// A file wins over a home.
    fn source(&self, homes: &Homes) -> Result<Source, Error> {
        match &self.files[..] {
            [] => Ok(Source::Node(homes.only()?.clone().into())),
            [file] => Source::open(file),
            _ => Err(Error::new("this command takes one --file")),
        }
    }

    fn show<T: Serialize>(&self, value: &T, as_text: impl FnOnce(&T) -> Vec<String>) -> Result<(), Error> {
        if self.json {
            say(serde_json::to_string(value).map_err(Error::new)?);
        } else {
            as_text(value).iter().for_each(|line| say(escape_controls(line)));
        }
        Ok(())
    }
}

impl Command {
    pub(super) fn run(&self, homes: &Homes) -> Result<(), Error> {
        match self {
            Self::Trace(flags) => trace::run(flags, homes),
            Self::Why(flags) => why::run(flags, homes),
            Self::Report(flags) => report::run(flags, homes),
            Self::Actors(flags) => actors::run(flags, homes),
            Self::Top(common) => actors::top(common, homes),
            Self::Replay(flags) => replay::run(flags, homes),
            Self::Console(flags) => console::run(flags, homes),
        }
    }
}

/// Prints a line of output that never ends, and tells whether anyone still reads it.
fn stream(line: &str) -> bool {
    use std::io::Write;
    writeln!(std::io::stdout(), "{line}").is_ok()
}
