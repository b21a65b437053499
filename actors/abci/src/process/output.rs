//! Puts what a child prints into the node's log, and keeps the line that explains its failure.

use std::io::{BufRead, BufReader, Read};

use parking_lot::Mutex;

/// A longer line is logged in pieces.
const MAX_LINE_BYTES: u64 = 64 * 1024;
const MAX_KEPT_CHARS: usize = 400;

#[derive(Default)]
pub(super) struct OutputSummary {
    /// The first line that reports a failed call or a crash. Later ones are its consequences.
    pub(super) failure: Option<String>,
    pub(super) last_line: String,
}

/// Logs each line of `output`, until every process has closed the other end.
pub(super) fn forward(output: impl Read, words: &Mutex<OutputSummary>) {
    let mut output = BufReader::new(output);
    let mut bytes = Vec::new();
    while (&mut output).take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).is_ok_and(|count| count > 0) {
        let line = without_colours(String::from_utf8_lossy(&bytes).trim_end());
        bytes.clear();
        if line.is_empty() {
            continue;
        }
        tracing::info!(target: "application", "{line}");
        let mut words = words.lock();
        if words.failure.is_none() {
            words.failure = failure_in(&line).map(shortened);
        }
        words.last_line = shortened(&line);
    }
}

fn shortened(line: &str) -> String {
    line.chars().take(MAX_KEPT_CHARS).collect()
}

/// The failure that a line reports, if any. CometBFT's ABCI server logs an application's error, but often
/// hangs up before sending it.
fn failure_in(line: &str) -> Option<&str> {
    let is_hang_up = line.contains("error reading message") || line.contains("error flushing");
    if line.contains("Connection error") && !is_hang_up {
        return Some(
            line.split_once("err=").map_or(line, |(_, error)| error.trim_end_matches(" module=abci-server")),
        );
    }
    ["panic: ", "fatal error: ", "Error: "].iter().any(|start| line.starts_with(start)).then_some(line)
}

fn without_colours(line: &str) -> String {
    let mut pieces = line.split("\x1b[");
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let rest = piece.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        plain += rest.strip_prefix('m').unwrap_or(piece);
    }
    plain
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_failure_is_kept_without_its_colours() {
        let (words, endless) = (Mutex::default(), "x".repeat(1 << 20));
        let output = format!(
            "ERR Connection error err=\"error reading message: reset\"\n\
             \x1b[31mERR\x1b[0m Connection error \x1b[36merr=\x1b[0m\"halt per configuration\" module=abci-server\r\n\
             panic: later\n{endless}"
        );
        forward(output.as_bytes(), &words);
        let OutputSummary { failure, last_line } = words.into_inner();
        assert_eq!(
            (failure.as_deref(), last_line.len()),
            (Some("\"halt per configuration\""), MAX_KEPT_CHARS)
        );
    }
}
