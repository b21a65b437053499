//! Logs on standard output, as text or JSON, filtered by CometBFT's `log_level` grammar.

use std::fmt::{self, Write as _};
use std::io::{self, IsTerminal};

use tracing::{Subscriber, field::Field};
use tracing_subscriber::field::MakeExt;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::fmt::{MakeWriter, format};
use tracing_subscriber::layer::{Layer, SubscriberExt};

/// How each log line is written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum LogFormat {
    #[default]
    Plain,
    Json,
}

/// What is wrong with a `log_level`.
#[derive(Debug, thiserror::Error)]
#[error(
    "{0:?} is not a log level; use trace, debug, info, warn, error or none, \
     or pairs such as \"consensus:debug,*:error\""
)]
pub(crate) struct LevelError(String);

/// Starts logging, unless the program that embeds the node has a subscriber of its own.
pub(crate) fn init(level: &str, format: LogFormat) -> Result<(), LevelError> {
    let colour =
        io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let subscriber = subscriber(parse_level(level)?, format, colour, io::stdout);
    let _ = tracing::subscriber::set_global_default(subscriber);
    Ok(())
}

/// Parses `info`, or pairs such as `consensus:debug,*:error`.
pub(crate) fn parse_level(text: &str) -> Result<Targets, LevelError> {
    // A child's lines have no level here: it filters them itself.
    let mut filter =
        Targets::new().with_default(LevelFilter::INFO).with_target("application", LevelFilter::INFO);
    for item in text.trim().trim_end_matches(',').split(',') {
        let (module, level) = item.rsplit_once(':').unwrap_or(("*", item));
        let level = match level.trim().to_ascii_lowercase().as_str() {
            "trace" => LevelFilter::TRACE,
            "debug" => LevelFilter::DEBUG,
            "info" => LevelFilter::INFO,
            "warn" => LevelFilter::WARN,
            "error" => LevelFilter::ERROR,
            "none" | "fatal" | "panic" | "disabled" => LevelFilter::OFF,
            _ => return Err(LevelError(item.to_owned())),
        };
        filter = match module.trim() {
            "" => return Err(LevelError(item.to_owned())),
            "*" => filter.with_default(level),
            module => filter.with_targets(crates(module).into_iter().map(|name| (name, level))),
        };
    }
    Ok(filter)
}

/// Unknown modules pass, as in CometBFT: applications put their own in the same setting.
fn crates(module: &str) -> Vec<String> {
    let folders: &[&str] = match module {
        "p2p" => &["router", "peer_manager", "discovery", "upnp"],
        "pex" => &["peer_manager"],
        "state" => &["executor"],
        "blocksync" => &["block_pool"],
        "evidence" => &["evidence_pool"],
        "statesync" => &["state_sync"],
        "rpc-server" => &["rpc"],
        "proxy" | "abci-client" => &["abci"],
        "privval" => &["signer"],
        "events" | "pubsub" => &["event_bus"],
        "txindex" => &["indexer"],
        "main" => &["node"],
        _ => {
            let name = module.replace('-', "_");
            return vec![format!("troupe_{name}"), name];
        }
    };
    folders.iter().map(|name| format!("troupe_{name}")).collect()
}

fn subscriber<W>(filter: Targets, style: LogFormat, colour: bool, writer: W) -> impl Subscriber + Send + Sync
where
    W: for<'a> MakeWriter<'a> + Send + Sync + 'static,
{
    // A failed write would be reported with `eprintln!`, which panics on a closed pipe.
    let layer = tracing_subscriber::fmt::layer().with_writer(writer).log_internal_errors(false);
    let layer = match style {
        LogFormat::Plain => {
            layer.with_ansi(colour).fmt_fields(format::debug_fn(write_field).delimited(" ")).boxed()
        }
        LogFormat::Json => layer.with_ansi(false).json().flatten_event(true).boxed(),
    };
    tracing_subscriber::registry().with(layer).with(filter)
}

fn write_field(out: &mut format::Writer<'_>, field: &Field, value: &dyn fmt::Debug) -> fmt::Result {
    if field.name() != "message" {
        write!(out, "{field}=")?;
    }
    write!(Escaped(out), "{value:?}")
}

/// Spells out the characters that could end a line, reorder it or drive a terminal.
struct Escaped<W>(W);

impl<W: fmt::Write> fmt::Write for Escaped<W> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|c| {
            if c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}') {
                write!(self.0, "{}", c.escape_default())
            } else {
                self.0.write_char(c)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use tracing::{Level, subscriber::with_default};

    use super::*;

    fn logged(style: LogFormat, log: impl FnOnce()) -> String {
        let (mut reader, writer) = io::pipe().expect("a pipe");
        let filter = parse_level("info").expect("a level");
        with_default(subscriber(filter, style, false, std::sync::Mutex::new(writer)), || {
            log();
            tracing::info!("end");
        });
        let mut bytes = [0; 4096];
        let count = reader.read(&mut bytes).expect("the log");
        String::from_utf8_lossy(&bytes[..count]).into_owned()
    }

    #[test]
    fn modules_map_to_crates() {
        let filter = parse_level("p2p:debug, state:none,block-pool:trace,*:error,").expect("valid");
        assert!(filter.would_enable("troupe_router::tcp", &Level::DEBUG));
        assert!(filter.would_enable("troupe_peer_manager", &Level::DEBUG));
        assert!(filter.would_enable("troupe_block_pool", &Level::TRACE));
        assert!(!filter.would_enable("troupe_executor", &Level::ERROR));
        assert!(filter.would_enable("troupe_state_sync", &Level::ERROR));
        assert!(!filter.would_enable("troupe_rpc", &Level::WARN));
        let filter = parse_level("consensus:debug").expect("valid");
        assert_eq!(filter.default_level(), Some(LevelFilter::INFO));
        for quiet in ["fatal", "panic", "disabled", "*:disabled,x/bank:fatal"] {
            let filter = parse_level(quiet).expect("a level of the SDK");
            assert!(
                !filter.would_enable("troupe_executor", &Level::ERROR)
                    && filter.would_enable("application", &Level::INFO)
            );
        }
        assert!(!parse_level("application:none").expect("valid").would_enable("application", &Level::INFO));
        for bad in ["", "loud", "consensus", "consensus:", ":info"] {
            assert!(parse_level(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn values_cannot_forge_lines() {
        let text = "a\r\nINFO forged\x1b[2J";
        for style in [LogFormat::Plain, LogFormat::Json] {
            let log = logged(style, || {
                let _span = tracing::info_span!("peer", name = %text).entered();
                tracing::info!(shown = %text, plain = text, "got {text}");
                tracing::debug!("filtered out");
            });
            assert_eq!(log.lines().count(), 2, "{log}");
            assert!(log.contains(r"got a\r\nINFO") && !log.contains(['\r', '\x1b']), "{log}");
        }
    }

    #[test]
    fn logging_goes_on_past_a_closed_output() {
        let (reader, writer) = io::pipe().expect("a pipe");
        drop(reader);
        let filter = parse_level("info").expect("a level");
        let closed = subscriber(filter, LogFormat::Plain, false, std::sync::Mutex::new(writer));
        let log = std::panic::AssertUnwindSafe(|| with_default(closed, || tracing::info!("lost")));
        assert!(std::panic::catch_unwind(log).is_ok());
    }
}
