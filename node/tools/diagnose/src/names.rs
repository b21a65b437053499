//! What the validators are called.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;
use troupe_messages::chain::{Address, Genesis};
use troupe_os::text;

use troupe_terminal::{Error, warn};

use crate::Home;

const SMALL_GENESIS_BYTES: u64 = 32 << 20;
const ADDRESS_DIGITS: usize = 40;
const LONGEST_NAME: usize = 70;

/// By address, in upper-case hex.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Names(BTreeMap<String, String>);

/// Lines of an address and a name. A spreadsheet's separators and quotes, and a heading, are allowed.
/// Also gives what is wrong with the other lines.
fn parse(text: &str) -> (Vec<(String, String)>, Vec<String>) {
    let text = text.replace("\r\n", "\n");
    let lines = text
        .split(['\n', '\r'])
        .map(str::trim)
        .zip(1..)
        .filter(|(line, _)| !line.is_empty() && !line.starts_with('#'));
    let is_separator = |c: char| c.is_whitespace() || ",;=".contains(c);
    let (mut names, mut faults) = (Vec::new(), Vec::new());
    for (place, (line, number)) in lines.enumerate() {
        let (address, name) = line.split_once(is_separator).unwrap_or((line, ""));
        let (address, name) = (address.trim_matches('"'), name.trim_matches(is_separator).trim_matches('"'));
        match address.trim_start_matches("0x").parse::<Address>() {
            Ok(address) if !name.is_empty() => names.push((address.to_string(), name.to_owned())),
            Ok(_) => faults.push(format!("line {number} has no name")),
            Err(_) if place == 0 && address.eq_ignore_ascii_case("address") => {}
            Err(_) => faults.push(format!("line {number} does not begin with an address of 40 hex digits")),
        }
    }
    (names, faults)
}

/// For a caller that can do without the file. A large one is an SDK chain's exported state, and slow to read.
pub fn read_small_genesis(path: &Path) -> Option<Genesis> {
    path.metadata().ok().filter(|file| file.len() <= SMALL_GENESIS_BYTES)?;
    Genesis::parse(text::read(path).ok()?).ok()
}

impl Names {
    /// The operator's file goes before the staking query, and that before the genesis file.
    pub fn of_home(home: &Home) -> Self {
        let mut names = Self::default();
        if let Some(genesis) = read_small_genesis(&home.genesis_file) {
            names.add(
                genesis.validators.into_iter().map(|named| (named.validator.address.to_string(), named.name)),
            );
        }
        names.add_json(&home.data_dir.join("history").join(troupe_history::NAMES_FILE));
        if let Some(file) = home.names_file.as_ref().filter(|file| file.try_exists().unwrap_or(true)) {
            let fix = "Write a validator's address and then its name on each line";
            // An operator who asks why must get the answer, with names or without.
            let (found, faults) = text::read(file)
                .map_or_else(|error| (Vec::new(), vec![error.to_string()]), |text| parse(&text));
            names.add(found);
            faults.first().inspect(|fault| warn(Error::at(file, fix)(fault)));
        }
        names
    }

    pub(super) fn of_dump(dir: &Path) -> Self {
        let mut names = Self::default();
        names.add_json(&dir.join(troupe_history::NAMES_FILE));
        names
    }

    fn add_json(&mut self, path: &Path) {
        let known =
            std::fs::read(path).ok().and_then(|json| serde_json::from_slice::<BTreeMap<_, _>>(&json).ok());
        self.add(known.unwrap_or_default());
    }

    fn add(&mut self, names: impl IntoIterator<Item = (String, String)>) {
        let cut = |(address, name): (String, String)| {
            (address, name.trim().chars().take(LONGEST_NAME).collect::<String>())
        };
        self.0.extend(names.into_iter().map(cut).filter(|(_, name)| !name.is_empty()));
    }

    /// Validators choose their own names, so the start of the address stays beside each.
    pub(super) fn in_text(&self, text: &str) -> String {
        let rename = |piece: &str| {
            let (word, rest) = piece.split_at_checked(ADDRESS_DIGITS)?;
            let name = self.0.get(word).filter(|_| !rest.starts_with(|c: char| c.is_ascii_alphanumeric()))?;
            Some(format!("{name} ({word:.6}){rest}"))
        };
        text.split_inclusive(|c: char| !c.is_ascii_alphanumeric())
            .map(|piece| rename(piece).unwrap_or_else(|| piece.into()))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_of_names_is_read_as_people_write_it() {
        let (one, two) = ("AB".repeat(20), "CD".repeat(20));
        let text = format!(
            "Address,Name\r\n\r\n# ours\r{} Big Stake,\r\n\"{two}\",\"Nodes, Inc\"\r\n",
            one.to_lowercase()
        );
        let mut names = Names::default();
        names.add(parse(&text).0);
        assert_eq!(
            names.in_text(&format!("Missing: {one}, {two}. Not {one}00, né {}.", "EF".repeat(20))),
            format!("Missing: Big Stake (ABABAB), Nodes, Inc (CDCDCD). Not {one}00, né {}.", "EF".repeat(20))
        );
        assert_eq!(parse(&format!("\n{one}")).1, ["line 2 has no name"]);
        assert!(parse("cosmosvalcons1abc name").1[0].contains("line 1 does not begin"));
    }
}
