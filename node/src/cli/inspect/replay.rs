//! `troupe replay`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::Args;
use serde_json::json;
use troupe_consensus::Frame;

use super::{Homes, escape_controls, stream};
use crate::{Error, home, settings};

#[derive(Args)]
pub(in crate::cli) struct Flags {
    /// Only this height
    #[arg(long, value_name = "N")]
    height: Option<u64>,
    /// Stop after each input: Enter goes on, `c` runs to the end, `q` quits
    #[arg(long)]
    step: bool,
    /// Read a copy of the log's directory in place of the home's
    #[arg(long, value_name = "DIR")]
    wal: Option<PathBuf>,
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

pub(super) fn run(flags: &Flags, homes: &Homes) -> Result<(), Error> {
    let (config, mut settings) = homes.only().map(|config| (config, settings::consensus(config)))?;
    // A copy of a log may come without its genesis file.
    let genesis = home::read_genesis(&config.base.genesis_file).ok();
    settings.timing.proposer_time = genesis.and_then(|genesis| genesis.proposer_time);
    let (mut is_stepping, mut shown, mut heights) = (flags.step, 0, None);
    troupe_consensus::replay(flags.wal.as_ref().unwrap_or(&settings.wal_dir), settings.timing, |frame| {
        heights = Some((heights.map_or(frame.height, |(first, _)| first), frame.height));
        if flags.height.is_some_and(|height| height != frame.height) {
            return ControlFlow::Continue(());
        }
        shown += 1;
        let (is_read, mut answer) = (stream(&render(&frame, flags.json)), String::new());
        if is_stepping && is_read {
            eprint!("[Enter] next  [c] continue  [q] quit: ");
            is_stepping =
                std::io::stdin().read_line(&mut answer).is_ok_and(|bytes| bytes > 0) && answer.trim() != "c";
        }
        if is_read && answer.trim() != "q" { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    match heights {
        _ if shown > 0 => Ok(()),
        Some((first, last)) => {
            Err(Error::new(format!("the log does not have that height: it has {first} to {last}")))
        }
        None => Err(Error::new("the log is empty: this node has not taken part in consensus yet")),
    }
}
