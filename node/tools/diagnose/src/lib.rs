//! The commands that look into a running node, its history, or the flight file of one that failed.

pub mod actors;
mod gather;
mod names;
pub mod report;
mod source;
mod text;
pub mod trace;
pub mod why;

use std::path::PathBuf;

use clap::Args;
pub use gather::snapshot_of;
pub use names::{Names, read_small_genesis};
use serde::Serialize;
pub use source::{Home, Source, newest_first};
use troupe_terminal::{Error, escape_controls, say, stream};

/// The flags that all of these commands take.
#[derive(Args)]
#[command(about = None)]
pub struct Common {
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    /// Read a flight file, or an archive of `debug dump`, in place of a running node
    #[arg(long = "file", global = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

/// The homes that a command was pointed at.
pub struct Homes {
    /// Each `--home`, or the default one.
    pub homes: Vec<Home>,
    /// Whether any `--home` was given.
    pub are_named: bool,
}

impl Homes {
    /// For a command that takes one.
    pub fn only(&self) -> Result<&Home, Error> {
        if let [home] = &self.homes[..] { Ok(home) } else { Err(Error::new("this command takes one --home")) }
    }
}

impl Common {
    /// The files, and then the homes.
    pub fn sources(&self, homes: &Homes) -> Result<Vec<Source>, Error> {
        let nodes = homes.homes.iter().filter(|_| homes.are_named || self.files.is_empty());
        self.files
            .iter()
            .map(|file| Source::open(file))
            .chain(nodes.map(|home| Ok(Source::Node(home.clone()))))
            .collect()
    }

    /// A file wins over a home.
    fn source(&self, homes: &Homes) -> Result<Source, Error> {
        match &self.files[..] {
            [] => Ok(Source::Node(homes.only()?.clone())),
            [file] => Source::open(file),
            _ => Err(Error::new("this command takes one --file")),
        }
    }

    /// Prints `value` as JSON or as text, as the flags ask.
    pub fn show<T: Serialize>(
        &self,
        value: &T,
        as_text: impl FnOnce(&T) -> Vec<String>,
    ) -> Result<(), Error> {
        if self.json {
            say(serde_json::to_string(value).map_err(Error::new)?);
        } else {
            as_text(value).iter().for_each(|line| say(escape_controls(line)));
        }
        Ok(())
    }
}
