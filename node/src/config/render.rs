//! Writes the table of keys out for people.

use super::keys::{self, Effect};

const PREAMBLE: &str = "\
# Troupe's settings. CometBFT can start from this file too.
# Variables such as CMT_RPC_LADDR override it, and flags override those.
# Relative paths start at the home directory. Durations look like \"500ms\" or \"1m30s\".
";

pub(super) fn default_file(moniker: &str) -> String {
    let mut file = PREAMBLE.to_owned();
    let mut current = "";
    for key in keys::all().filter(|key| key.effect == Effect::Used) {
        let (section, name) = key.split();
        if section != current {
            file += &format!("\n[{section}]\n");
            current = section;
        }
        file.extend(key.help.lines().map(|line| format!("\n#{line}")));
        let value = match key.name {
            "moniker" => toml::Value::from(moniker).to_string(),
            _ => one_line(key.default),
        };
        // A default written in the file would count as the operator's choice, and override the release's.
        let comment =
            if matches!(key.name, "consensus.time_rule" | "mempool.max_tx_bytes") { "# " } else { "" };
        file += &format!("\n{comment}{name} = {value}\n");
    }
    file
}

pub(super) fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The tables that end `docs/configuration.md`.
#[cfg(test)]
pub(super) fn reference() -> String {
    let mut page = String::new();
    let mut current = String::new();
    for key in keys::all() {
        let (heading, columns) = match (key.effect, key.split().0) {
            (Effect::Used, "") => ("Top level".to_owned(), "Default | Meaning"),
            (Effect::Used, section) => (format!("`[{section}]`"), "Default | Meaning"),
            (Effect::Refused, _) => {
                ("CometBFT keys that must keep their default".to_owned(), "Default | Why")
            }
            _ => ("CometBFT keys with no effect".to_owned(), "Warns unless | Why"),
        };
        if heading != current {
            page += &format!("\n### {heading}\n\n| Key | {columns} |\n|---|---|---|\n");
            current = heading;
        }
        let default = match (key.effect, key.name) {
            (Effect::Silent, _) => "never warns".to_owned(),
            (_, "moniker") => "the host name".to_owned(),
            _ => format!("`{}`", one_line(key.default)),
        };
        page += &format!("| `{}` | {default} | {} |\n", key.name, one_line(key.help));
    }
    page
}
