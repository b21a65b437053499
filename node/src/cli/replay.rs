//! `troupe replay`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;
use troupe_consensus::{Frame, Timing};

use troupe_diagnose::{Source, newest_first};
use troupe_terminal::{escape_controls, stream};

use crate::config::Config;
use crate::{Error, home, settings};

#[derive(Args)]
pub(super) struct Flags {
    /// Only this height
    #[arg(long, value_name = "N")]
    height: Option<u64>,
    /// Stop after each input: Enter goes on, `c` runs to the end, `q` quits
    #[arg(long)]
    step: bool,
    /// Read a copy of the log's directory in place of the home's
    #[arg(long, value_name = "DIR")]
    wal: Option<PathBuf>,
    /// Read the log that was kept with a flight file, or those in an archive of `debug dump`
    #[arg(long, value_name = "FILE", conflicts_with = "wal")]
    file: Option<PathBuf>,
    /// Print a line of JSON for each input
    #[arg(long)]
    json: bool,
}

fn render(frame: &Frame, as_json: bool) -> String {
    let Frame { time, height, input, changes, effects, .. } = frame;
    if as_json {
        let changes: Vec<_> = changes
            .iter()
            .map(|(field, from, to)| json!({ "field": field, "from": from, "to": to }))
            .collect();
        return json!({ "time": time.to_string(), "height": height, "input": input, "changes": changes, "effects": effects }).to_string();
    }
    let changes = changes.iter().map(|(field, from, to)| format!("    {field}: {from} → {to}"));
    let lines = [format!("{:<30}  height {height}  {input}", time.to_string())]
        .into_iter()
        .chain(changes)
        .chain(effects.iter().map(|effect| format!("    ⇒ {effect}")));
    lines.map(|line| escape_controls(&line)).collect::<Vec<_>>().join("\n")
}

/// The present log, and then those that were kept at faults.
fn logs(source: &Source) -> Vec<PathBuf> {
    match (source, source.data_dir()) {
        (Source::File(file), _) => vec![file.with_extension("log")],
        (_, dir) => dir
            .iter()
            .flat_map(|dir| [vec![dir.join("wal")], newest_first(&dir.join("flight"), "log")])
            .flatten()
            .collect(),
    }
}

/// Shows the frames that the flags ask for. Gives whether there were any, and the heights in the log.
fn show(flags: &Flags, log: &Path, timing: Timing) -> Result<(bool, Option<(u64, u64)>), Error> {
    let mut is_stepping = flags.step;
    let mut is_shown = false;
    let mut heights = None;
    troupe_consensus::replay(log, timing, |frame| {
        heights = Some((heights.map_or(frame.height, |(first, _)| first), frame.height));
        if flags.height.is_some_and(|height| height != frame.height) {
            return ControlFlow::Continue(());
        }
        is_shown = true;
        let is_read = stream(render(&frame, flags.json));
        let mut answer = String::new();
        if is_stepping && is_read {
            eprint!("[Enter] next  [c] continue  [q] quit: ");
            is_stepping =
                std::io::stdin().read_line(&mut answer).is_ok_and(|bytes| bytes > 0) && answer.trim() != "c";
        }
        if is_read && answer.trim() != "q" { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    Ok((is_shown, heights))
}

pub(super) fn run(flags: &Flags, config: &Config) -> Result<(), Error> {
    let mut timing = settings::consensus(config).timing;
    let source = flags
        .file
        .as_deref()
        .map_or_else(|| Ok(Source::Node(super::diagnose::home(config))), Source::open)?;
    // A copy of a log may come without its genesis file.
    let genesis = match &source {
        Source::Dump(dir, _) => dir.join("genesis.json"),
        _ => config.base.genesis_file.clone(),
    };
    timing.proposer_time = home::read_genesis(&genesis).ok().and_then(|genesis| genesis.proposer_time);
    let mut kept = Vec::new();
    let mut failure = None;
    for log in flags.wal.clone().map_or_else(|| logs(&source), |log| vec![log]) {
        match show(flags, &log, timing) {
            Ok((true, _)) => return Ok(()),
            Ok((false, heights)) => kept.extend(heights.map(|(first, last)| format!("{first} to {last}"))),
            Err(error) if flags.height.is_none() => return Err(error),
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    Err(failure.unwrap_or_else(|| match &kept[..] {
        [] => Error::new("the log is empty: this node has not taken part in consensus yet"),
        kept => Error::new(format!("the log does not have that height: it has {}", kept.join(", and "))),
    }))
}
