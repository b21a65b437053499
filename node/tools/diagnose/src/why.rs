//! `troupe why`.

use clap::Args;
use serde::Serialize;

use super::names::Names;
use super::{Common, Homes};
use troupe_terminal::Error;

/// The flags of `troupe why`.
#[derive(Args)]
#[command(about = None)]
pub struct Flags {
    /// Explain a past height from the history: why it was slow, or lacks this validator's vote or proposal
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    height: Option<u64>,
    #[command(flatten)]
    common: Common,
}

/// An answer, with the names for the addresses in it.
#[derive(Serialize)]
pub(super) struct Named<T> {
    #[serde(flatten)]
    pub(super) answer: T,
    pub(super) names: Names,
}

fn text(summary: &str, details: &[String], names: &Names) -> Vec<String> {
    let details = details.iter().map(|detail| format!("- {}", names.in_text(detail)));
    [names.in_text(summary), String::new()].into_iter().chain(details).collect()
}

/// Runs the command.
pub fn run(Flags { height, common }: &Flags, homes: &Homes) -> Result<(), Error> {
    let source = common.source(homes)?;
    let names = source.names();
    match height {
        Some(height) => {
            let answer = source.history()?.explain(*height);
            common.show(&Named { answer, names }, |Named { answer, names }| {
                text(&answer.summary, &answer.details, names)
            })
        }
        None => {
            let answer = source.snapshot(None, true)?.why();
            common.show(&Named { answer, names }, |Named { answer, names }| {
                text(&answer.summary, &answer.details, names)
            })
        }
    }
}
