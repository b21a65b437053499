//! What Troupe's commands share: errors, output and durations.

mod duration;

use std::fmt::Display;
use std::io::Write;
use std::path::Path;

pub use duration::{go_duration, positive_duration};

/// Why a command failed. The text names the cause and the fix.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    /// An error that says `text`.
    pub fn new(text: impl Display) -> Self {
        Self(text.to_string())
    }

    /// Names the file in an error, and says what to do.
    pub fn at<E: Display>(path: &Path, fix: &str) -> impl Fn(E) -> Self {
        move |cause| Self(format!("{}: {cause}. {fix}", path.display()))
    }
}

/// Prints a line, and does not mind if the reader has gone.
pub fn say(line: impl Display) {
    stream(line);
}

/// Prints a line of output that never ends, and tells whether anyone still reads it.
pub fn stream(line: impl Display) -> bool {
    writeln!(std::io::stdout(), "{line}").is_ok()
}

/// Warnings go to standard error, so that they show at any log level and never mix with output.
pub fn warn(warning: impl Display) {
    let _ = writeln!(std::io::stderr(), "Warning: {}", escape_controls(&warning.to_string()));
}

/// Whether it is a control character, or reorders the text after it.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Output can quote the application, a peer or a file, none of which must get to drive the terminal.
pub fn escape_controls(text: &str) -> String {
    text.chars()
        .map(|c| if is_unprintable(c) { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}
