//! `troupe report`.

use std::collections::BTreeMap;
use std::time::Duration;

use clap::Args;
use troupe_history::{Cause, PeerRow, Report, ValidatorRow, span};
use troupe_messages::chain::Timestamp;

use super::names::Names;
use super::why::Named;
use super::{Common, Homes, Source};
use troupe_terminal::Error;
use troupe_terminal::go_duration;

const ROWS_SHOWN: usize = 10;
const SECONDS_PER_DAY: u64 = 24 * 3600;

/// The flags of `troupe report`.
#[derive(Args)]
#[command(about = None)]
pub struct Flags {
    /// How far back to look, as in 90m, 24h or 7d
    #[arg(long, value_name = "DURATION", default_value = "24h", value_parser = duration)]
    since: Duration,
    #[command(flatten)]
    common: Common,
}

/// Reads the value of `--since`.
pub fn duration(text: &str) -> Result<Duration, &'static str> {
    let days = || {
        Some(Duration::from_secs(text.strip_suffix('d')?.parse::<u64>().ok()?.checked_mul(SECONDS_PER_DAY)?))
    };
    go_duration(text).or_else(days).ok_or("give a number and a unit (s, m, h or d), as in 24h")
}

/// Sums up the last `since` of a history. A dump's report counts back from the end of its history.
pub fn make(source: &Source, since: Duration) -> Result<Report, Error> {
    let history = source.history()?;
    let end = history.last_written().filter(|_| source.node().is_none());
    let end = end.map_or_else(troupe_runtime::unix_time, Duration::from_nanos);
    Ok(history.report(end.saturating_sub(since).as_nanos() as u64))
}

/// Runs the command.
pub fn run(Flags { since, common }: &Flags, homes: &Homes) -> Result<(), Error> {
    let source = common.source(homes)?;
    common
        .show(&Named { names: source.names(), answer: make(&source, *since)? }, |Named { answer, names }| {
            text(answer, names)
        })
}

fn by_cause(counts: &BTreeMap<Cause, (u64, Vec<u64>)>) -> Vec<String> {
    let mut rows: Vec<_> = counts.iter().collect();
    rows.sort_by_key(|(_, (count, _))| std::cmp::Reverse(*count));
    let row = |(cause, (count, heights)): (&Cause, &(u64, Vec<u64>))| {
        let latest: Vec<String> = heights.iter().rev().take(5).map(u64::to_string).collect();
        format!("{count:>9}  {:<20} last at {}", cause.name(), latest.join(", "))
    };
    rows.into_iter().map(row).collect()
}

fn peer_table<'a>(title: &str, peers: impl Iterator<Item = &'a PeerRow>) -> Vec<String> {
    let row = |peer: &PeerRow| {
        let chatter = peer
            .chatter
            .values()
            .fold(0, |sum: u64, count| sum.saturating_add(*count))
            .saturating_sub(peer.repeats);
        format!(
            "{:>11} {:>12} {:>9} {chatter:>13}  {:.8} {}",
            peer.first_votes, peer.first_blocks, peer.repeats, peer.id, peer.moniker
        )
    };
    table(title, "FIRST VOTES FIRST BLOCKS   REPEATS OTHER CHATTER  PEER", peers.map(row).collect())
}

fn table(title: &str, heading: &str, mut rows: Vec<String>) -> Vec<String> {
    let more = rows.len().saturating_sub(ROWS_SHOWN);
    rows.truncate(ROWS_SHOWN);
    rows.extend((more > 0).then(|| format!("and {more} more: --json has all")));
    if rows.is_empty() {
        rows
    } else {
        [String::new(), title.into(), heading.into()].into_iter().chain(rows).collect()
    }
}

fn validator_row(row: &ValidatorRow, names: &Names) -> String {
    let delay =
        format!("{}{}", if row.mean_delay < 0 { "-" } else { "+" }, span(row.mean_delay.unsigned_abs()));
    let (late, delay) = match row.seen {
        0 => ("-".into(), "-".into()),
        seen => (format!("{:.0}%", row.late as f64 * 100.0 / seen as f64), delay),
    };
    format!(
        "{:>9} {:>10} {late:>12} {delay:>11}  {}",
        row.missed,
        row.lost_turns,
        names.in_text(&row.address)
    )
}

fn text(report: &Report, names: &Names) -> Vec<String> {
    let Some(((first, last), period)) = report.range.zip(report.period) else {
        return vec!["The history has no height of that time. Try a longer --since.".into()];
    };
    let [from, until] =
        [period.0, period.1].map(|time| Timestamp::from_unix_nanos((time - time % 1_000_000_000).into()));
    let mut lines =
        vec![format!("{} heights, {first} to {last}, from {from} to {until}", report.heights), String::new()];
    lines.push(match report.signed + report.missed {
        0 => "This node was not a validator.".into(),
        all => format!(
            "Signed {} blocks and missed {} ({:.2}%).",
            report.signed,
            report.missed,
            report.missed as f64 * 100.0 / all as f64
        ),
    });
    lines.extend(by_cause(&report.missed_by_cause));
    let lost: u64 = report.lost_by_cause.values().map(|(count, _)| count).sum();
    lines.extend(
        (report.proposed + lost > 0)
            .then(|| format!("Proposed {} blocks and lost {lost} turns.", report.proposed)),
    );
    lines.extend(by_cause(&report.lost_by_cause));

    let slowest = report.slowest.iter().map(|slow| {
        format!("{:>9} {:>10} {:>5}  {}", slow.height, span(slow.took), slow.round, slow.cause.name())
    });
    lines.extend(table("The slowest heights", "   HEIGHT       TOOK ROUND  CAUSE", slowest.collect()));
    let is_useful = |peer: &&PeerRow| peer.first_votes + peer.first_blocks > 0;
    lines
        .extend(peer_table("Peers that bring votes and blocks first", report.peers.iter().filter(is_useful)));
    lines.extend(peer_table(
        "Peers that bring only repeats, or nothing",
        report.peers.iter().filter(|peer| !is_useful(peer)),
    ));
    let late = report.validators.iter().filter(|row| row.missed > 0 || row.lost_turns > 0 || row.late > 0);
    let heading = "   MISSED LOST TURNS AFTER QUORUM  MEAN DELAY  VALIDATOR";
    lines.extend(table(
        "Validators that are missing or late",
        heading,
        late.map(|row| validator_row(row, names)).collect(),
    ));
    lines.push(String::new());
    lines.extend((report.damaged_files > 0).then(|| {
        format!("{} of the history's files are damaged, so some heights are left out.", report.damaged_files)
    }));
    lines.push("For one height, run `troupe why --height N`.".into());
    lines
}
