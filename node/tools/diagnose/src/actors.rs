//! `troupe actors` and `troupe top`.

use std::io::IsTerminal;
use std::time::Duration;

use clap::{Args, Subcommand};
use serde::Serialize;
use serde_json::json;
use troupe_admin::{ConnectionRow, Request};
use troupe_trace::{ActorRow, Snapshot};

use super::{Common, Homes, Source, escape_controls, stream, text};
use troupe_terminal::Error;

const SAMPLE: Duration = Duration::from_millis(500);
const REFRESH: Duration = Duration::from_secs(1);
const CLEAR_SCREEN: &str = "\x1b[H\x1b[2J";

/// The flags of `troupe actors`.
#[derive(Args)]
#[command(about = None)]
pub struct Flags {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Action {
    /// Restart an actor, and those that its supervisor restarts with it
    Restart {
        /// Its name, as `troupe actors` shows it
        name: String,
    },
    /// Fill a role with another implementation until the node stops, handing over its state
    Swap {
        /// The role, such as `mempool`
        role: String,
        /// The implementation, such as `priority`
        name: String,
    },
}

/// An actor, with its rates over the last interval. A flight file has none.
#[derive(Serialize)]
struct Row {
    #[serde(flatten)]
    actor: ActorRow,
    messages_per_second: Option<f64>,
    busy_fraction: Option<f64>,
    mean_wait: Option<u64>,
    /// The router's, if the node runs.
    #[serde(skip_serializing_if = "Option::is_none")]
    connections: Option<Vec<ConnectionRow>>,
}

fn rows(before: &Snapshot, now: &Snapshot) -> Vec<Row> {
    let nanos = Some(now.taken_at.saturating_sub(before.taken_at) as f64).filter(|nanos| *nanos > 0.0);
    let row = |(old, new): (&ActorRow, &ActorRow)| {
        let handled = new.handled.saturating_sub(old.handled);
        Row {
            messages_per_second: nanos.map(|nanos| handled as f64 * 1e9 / nanos),
            busy_fraction: nanos.map(|nanos| (new.busy.saturating_sub(old.busy) as f64 / nanos).min(1.0)),
            mean_wait: new.waited.saturating_sub(old.waited).checked_div(handled),
            actor: new.clone(),
            connections: None,
        }
    };
    before.actors.iter().zip(&now.actors).map(row).collect()
}

fn table(rows: &[Row]) -> Vec<String> {
    let line = |[name, state, depth, rate, busy, wait, handled, dropped, restarts]: [&str; 9]| {
        format!(
            "{name:<28} {state:<8} {depth:>7} {rate:>7} {busy:>5} {wait:>9} {handled:>9} {dropped:>7} {restarts:>8}"
        )
    };
    let mut lines =
        vec![line(["ACTOR", "STATE", "MAILBOX", "MSG/S", "BUSY", "WAIT", "HANDLED", "DROPPED", "RESTARTS"])];
    let mut above: &[String] = &[];
    for Row { actor, messages_per_second, busy_fraction, mean_wait, .. } in rows {
        let shared = above.iter().zip(&actor.supervisors).take_while(|(one, other)| one == other).count();
        lines.extend(
            actor
                .supervisors
                .iter()
                .enumerate()
                .skip(shared)
                .map(|(depth, name)| format!("{}{name}/", "  ".repeat(depth))),
        );
        above = &actor.supervisors;
        let implementation =
            actor.implementation.as_ref().filter(|name| *name != "default").map(|name| format!(" ({name})"));
        let name =
            format!("{}{}{}", "  ".repeat(above.len()), actor.name, implementation.unwrap_or_default());
        let rates = [
            messages_per_second.map(|rate| format!("{rate:.0}")),
            busy_fraction.map(|busy| format!("{:.0}%", busy * 100.0)),
            mean_wait.map(text::span),
        ];
        let [rate, busy, wait] = rates.map(|value| value.unwrap_or_else(|| "-".into()));
        let [depth, handled, dropped, restarts] =
            [actor.depth, actor.handled, actor.dropped, actor.restarts].map(|count| count.to_string());
        lines.push(line([&name, &actor.state, &depth, &rate, &busy, &wait, &handled, &dropped, &restarts]));
    }
    lines.extend(rows.iter().filter_map(|row| {
        Some(format!("Last fault of {}: {}", row.actor.name, row.actor.last_fault.as_ref()?))
    }));
    lines.extend(
        rows.iter().filter_map(|row| Some(format!("{}: {}", row.actor.name, row.actor.notice.as_ref()?))),
    );
    lines.extend(rows.iter().filter_map(|row| row.connections.as_deref()).flat_map(connection_table));
    lines
}

fn connection_table(connections: &[ConnectionRow]) -> Vec<String> {
    let line = |[id, way, age, depth, sent, received, address, moniker]: [&str; 8]| {
        format!("{id:<12.12} {way:<4} {age:>10} {depth:>7} {sent:>9} {received:>9}  {address:<21}  {moniker}")
    };
    let row = |it: &ConnectionRow| {
        let [sent, received] =
            [it.send_rate, it.receive_rate].map(|rate| format!("{:.1}", rate as f64 / 1e3));
        let way = if it.is_outbound { "out" } else { "in" };
        line([
            &it.id,
            way,
            &text::span(it.age),
            &it.depth.to_string(),
            &sent,
            &received,
            &it.address,
            &it.moniker,
        ])
    };
    let heading = [
        String::new(),
        line(["CONNECTION", "WAY", "AGE", "QUEUED", "OUT KB/S", "IN KB/S", "ADDRESS", "MONIKER"]),
    ];
    heading.into_iter().filter(|_| !connections.is_empty()).chain(connections.iter().map(row)).collect()
}

/// Runs the command.
pub fn run(Flags { action, common }: &Flags, homes: &Homes) -> Result<(), Error> {
    let (request, done) = match action {
        None => return show(common, &common.source(homes)?),
        Some(Action::Restart { name }) => {
            (Request::Restart { actor: name.clone() }, format!("Restarting {name}"))
        }
        Some(Action::Swap { role, name }) => (
            Request::Swap { role: role.clone(), name: name.clone() },
            format!(
                "{role} is now {name}. To keep it after a restart, set actors.{role} = \"{name}\" in config.toml"
            ),
        ),
    };
    let Some(dir) = common.source(homes)?.node() else {
        return Err(Error::new("a flight file cannot be changed: leave out --file"));
    };
    troupe_admin::ask::<()>(&dir, &request).map_err(Error::new)?;
    common.show(&json!({ "done": request }), |_| vec![done])
}

fn show(common: &Common, source: &Source) -> Result<(), Error> {
    let before = source.snapshot(None, false)?;
    if let Source::Node(_) = source {
        std::thread::sleep(SAMPLE);
    }
    let mut rows = rows(&before, &source.snapshot(None, false)?);
    if let Some((router, dir)) = rows.iter_mut().find(|row| row.actor.name == "router").zip(source.node()) {
        router.connections = troupe_admin::ask(&dir, &Request::Connections).ok();
    }
    common.show(&rows, |rows| table(rows))
}

/// Runs `troupe top`.
pub fn top(common: &Common, homes: &Homes) -> Result<(), Error> {
    let source @ Source::Node(_) = common.source(homes)? else { return show(common, &common.source(homes)?) };
    let clear = if std::io::stdout().is_terminal() { CLEAR_SCREEN } else { "" };
    let mut before = source.snapshot(None, false)?;
    loop {
        let now = source.snapshot(None, true)?;
        let (rows, why) = (rows(&before, &now), now.why());
        let place = now.consensus.as_ref().map(|facts| {
            format!("height {}, round {}, {} peers", facts.height, facts.round, facts.peer_heights.len())
        });
        let head = [
            format!("{}  {}  {}", now.node.moniker, now.node.chain_id, place.unwrap_or_default()),
            why.summary.clone(),
            String::new(),
        ];
        let screen: Vec<String> =
            head.into_iter().chain(table(&rows)).map(|line| escape_controls(&line)).collect();
        let frame = if common.json {
            json!({ "why": why, "actors": rows }).to_string()
        } else {
            format!("{clear}{}", screen.join("\n"))
        };
        if !stream(&frame) {
            return Ok(());
        }
        before = now;
        std::thread::sleep(REFRESH);
    }
}
