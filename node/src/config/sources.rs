//! Gathers each key's text from the defaults, the file, the environment and the flags.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use toml::de::{DeTable, DeValue};

use super::keys::{self, Effect, Key};
use super::values::Value;
use super::{ConfigError, Warning};
use troupe_terminal::go_duration;

/// Where a value came from, weakest first.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Origin {
    Default,
    File(PathBuf),
    Line(PathBuf, usize),
    Variable(String),
    Flag(String),
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Default => f.write_str("the default"),
            Self::File(path) => write!(f, "{}", path.display()),
            Self::Line(path, line) => write!(f, "{}:{line}", path.display()),
            Self::Variable(name) => write!(f, "environment variable {name}"),
            Self::Flag(name) => write!(f, "flag --{name}"),
        }
    }
}

/// The winning value of every known key.
pub(super) struct Sources {
    home: PathBuf,
    values: BTreeMap<&'static str, (String, Origin)>,
    /// The keys under `[actors]` and `[plugins]`, which depend on the program that embeds the node.
    open: BTreeMap<String, (String, Origin)>,
    pub(super) warnings: Vec<Warning>,
}

impl Sources {
    pub(super) fn defaults(home: &Path) -> Self {
        let values = keys::all().map(|key| (key.name, (default_text(&key), Origin::Default)));
        Self { home: home.to_owned(), values: values.collect(), open: BTreeMap::new(), warnings: Vec::new() }
    }

    pub(super) fn add_file(&mut self, path: &Path) -> Result<(), ConfigError> {
        let text = match troupe_os::text::read(path) {
            Ok(text) => text,
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
            Err(error) => {
                return Err(ConfigError {
                    origin: Origin::File(path.to_owned()),
                    problem: format!("cannot be read: {error}"),
                });
            }
        };
        let line = |offset| text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        let origin = |offset| Origin::Line(path.to_owned(), line(offset) + 1);
        let table = DeTable::parse(&text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let shown: String = text.lines().nth(line(offset)).unwrap_or("").chars().take(80).collect();
            ConfigError {
                origin: origin(offset),
                problem: format!("{shown:?} is not valid TOML: {}", error.message()),
            }
        })?;
        self.add_table("", table.get_ref(), &origin)
    }

    fn add_table(
        &mut self,
        prefix: &str,
        table: &DeTable<'_>,
        locate: &dyn Fn(usize) -> Origin,
    ) -> Result<(), ConfigError> {
        for (name, value) in table {
            let origin = locate(name.span().start);
            let name = format!("{prefix}{}", name.get_ref().to_lowercase());
            match (keys::find(&name), value.get_ref()) {
                (Some(key), value) if key.effect != Effect::Silent => self.add_value(&key, value, origin)?,
                (_, DeValue::Table(inner)) => self.add_table(&format!("{name}."), inner, locate)?,
                (Some(_), _) => {}
                (None, value) => match as_text(value)
                    .filter(|_| name.starts_with("actors.") || name.starts_with("plugins."))
                {
                    Some(text) => drop(self.open.insert(name, (text, origin))),
                    None => self.unknown(&name, &origin),
                },
            }
        }
        Ok(())
    }

    fn add_value(&mut self, key: &Key, value: &DeValue<'_>, origin: Origin) -> Result<(), ConfigError> {
        let Some(mut text) = as_text(value) else {
            let problem = format!(
                "{} cannot be this {}; write it like its default, {}",
                key.name,
                value.type_str(),
                key.default
            );
            return Err(ConfigError { origin, problem });
        };
        let is_duration = key.default != "0" && go_duration(&default_text(key)).is_some();
        if is_duration && value.is_integer() && text != "0" {
            self.warnings.push(Warning(format!(
                "{origin}: {} = {text} counts nanoseconds; give a unit, as in \"5s\"",
                key.name
            )));
            text.push_str("ns");
        }
        self.values.insert(key.name, (text, origin));
        Ok(())
    }

    /// As in CometBFT, `CMTMONIKER` beats `CMT_MONIKER`, and an empty variable is unset.
    pub(super) fn add_variables(&mut self, variables: &BTreeMap<String, String>) {
        for key in keys::all() {
            for name in ["CMT_", "CMT"].map(|prefix| format!("{prefix}{}", key.variable())) {
                if let Some(text) = variables.get(&name).filter(|text| !text.is_empty()) {
                    self.values.insert(key.name, (text.clone(), Origin::Variable(name)));
                }
            }
        }
        // Other programs share the prefix, so only a near miss is worth a warning.
        for name in variables.keys() {
            let Some(suffix) = name.strip_prefix("CMT_") else { continue };
            let nearest = keys::all()
                .map(|key| key.variable())
                .map(|known| (strsim::damerau_levenshtein(suffix, &known), known))
                .min();
            if let Some((1..=2, known)) = nearest {
                self.warnings.push(Warning(format!(
                    "unknown environment variable {name} is ignored; did you mean CMT_{known}?"
                )));
            }
        }
    }

    /// Takes the variables with which an SDK application would have set up its embedded node.
    pub(super) fn add_application_variables(&mut self, prefix: &str, variables: &BTreeMap<String, String>) {
        for key in keys::all().filter(|key| !crate::child::IGNORED_BY_THE_SDK.contains(&key.name)) {
            let name = format!("{prefix}{}", key.variable());
            if let Some(text) = variables.get(&name).filter(|text| !text.is_empty()) {
                self.values.insert(key.name, (text.clone(), Origin::Variable(name)));
            }
        }
    }

    pub(super) fn add_flags(&mut self, flags: &[(String, String)]) {
        for (name, text) in flags {
            let flag =
                super::flags::START_FLAGS.iter().find(|flag| flag.name == name || flag.key == Some(name));
            let origin = Origin::Flag(flag.map_or(name.as_str(), |flag| flag.name).to_owned());
            match keys::find(flag.and_then(|flag| flag.key).unwrap_or(name)) {
                Some(key) => drop(self.values.insert(key.name, (text.clone(), origin))),
                None => self.unknown(name, &origin),
            }
        }
    }

    fn unknown(&mut self, name: &str, origin: &Origin) {
        let hint = keys::nearest(name).map(|key| format!("; did you mean {}?", key.name));
        self.warnings
            .push(Warning(format!("{origin}: unknown key {name:?} is ignored{}", hint.unwrap_or_default())));
    }

    pub(super) fn actors(&self) -> BTreeMap<String, (String, String)> {
        let choice = |(key, (name, origin)): (&String, &(String, Origin))| {
            Some((
                key.strip_prefix("actors.")?.replace('_', "-"),
                (name.trim().to_owned(), origin.to_string()),
            ))
        };
        self.open.iter().filter_map(choice).collect()
    }

    pub(super) fn texts(&self) -> BTreeMap<String, String> {
        let known = self.values.iter().map(|(key, (text, _))| ((*key).to_owned(), text.trim().to_owned()));
        known.chain(self.open.iter().map(|(key, (text, _))| (key.clone(), text.clone()))).collect()
    }

    fn entry(&self, key: &str) -> (&str, &Origin) {
        let (text, origin) = &self.values[key];
        (text.trim(), origin)
    }

    pub(super) fn get<T: Value>(&self, key: &str) -> Result<T, ConfigError> {
        T::parse(self.entry(key).0, &self.home).map_err(|fix| self.error(key, &fix))
    }

    /// Whether a file, a variable or a flag gives a value, even the default one.
    pub(super) fn is_set(&self, key: &str) -> bool {
        *self.entry(key).1 != Origin::Default
    }

    /// Whether the value means something other than the default, however it is spelt.
    pub(super) fn is_changed(&self, key: &Key) -> bool {
        let (text, default) = (self.entry(key.name).0, default_text(key));
        let same_flag = bool::parse(text, &self.home).is_ok_and(|flag| flag.to_string() == default);
        let same_duration = go_duration(text).is_some_and(|time| Some(time) == go_duration(&default));
        text != default && !same_flag && !same_duration
    }

    pub(super) fn differs(&self, key: &str) -> bool {
        keys::find(key).is_some_and(|key| self.is_changed(&key))
    }

    pub(super) fn error(&self, key: &str, fix: &str) -> ConfigError {
        let (text, origin) = self.entry(key);
        ConfigError { origin: origin.clone(), problem: format!("{key} = {text:?}: {fix}") }
    }

    /// Leads with the value from the stronger source, which is the likelier mistake.
    pub(super) fn conflict(&self, mut keys: [&str; 2], fix: &str) -> ConfigError {
        keys.sort_by_key(|key| self.entry(key).1);
        let [other, key] = keys;
        let (text, origin) = self.entry(other);
        self.error(key, &format!("it conflicts with {other} = {text:?} ({origin}); {fix}"))
    }

    /// Leaves the value out, since it may hold a password.
    pub(super) fn warn(&mut self, key: &str, problem: &str) {
        self.warnings.push(Warning(format!("{}: {key} {problem}", self.entry(key).1)));
    }
}

fn default_text(key: &Key) -> String {
    if key.name == "moniker" {
        return super::default_moniker();
    }
    let value = DeValue::parse(key.default).ok();
    value.and_then(|value| as_text(value.get_ref())).expect("every default is a TOML value")
}

/// A TOML value as a flag would spell it.
fn as_text(value: &DeValue<'_>) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Boolean(flag) => Some(flag.to_string()),
        DeValue::Integer(number) => {
            i128::from_str_radix(number.as_str(), number.radix()).ok().map(|number| number.to_string())
        }
        DeValue::Float(number) => number.as_str().parse::<f64>().ok().map(|number| number.to_string()),
        DeValue::Array(items) => {
            let items: Option<Vec<_>> = items.iter().map(|item| as_text(item.get_ref())).collect();
            Some(items?.join(","))
        }
        DeValue::Datetime(_) | DeValue::Table(_) => None,
    }
}
