//! Reads the defaults, the file, the environment and the flags as layers, which the `config` crate merges.
//!
//! That crate's own readers are not used, because they forget the line or the variable that gave a value.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use config::{Map, Source, Value};
use toml::de::{DeTable, DeValue};
use troupe_terminal::go_duration;

use super::keys::{self, Effect, Key};
use super::{ConfigError, Warning};

/// The table that holds all keys. `config` takes the names inside a table literally, but parses top-level
/// names as paths, which would make `p2p.libp2p` clash with `p2p.libp2p.enabled`.
const TABLE: &str = "settings";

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

/// The text and origin of each key that one source sets. A later value replaces an earlier one.
#[derive(Debug, Clone, Default)]
struct Layer(BTreeMap<String, (String, Origin)>);

impl Layer {
    fn set(&mut self, key: &str, text: String, origin: Origin) {
        self.0.insert(key.to_owned(), (text, origin));
    }
}

impl Source for Layer {
    fn clone_into_box(&self) -> Box<dyn Source + Send + Sync> {
        Box::new(self.clone())
    }

    fn collect(&self) -> Result<Map<String, Value>, config::ConfigError> {
        let values = self
            .0
            .iter()
            .map(|(key, (text, origin))| (key.clone(), Value::new(Some(&origin.to_string()), text.as_str())));
        Ok(Map::from([(TABLE.to_owned(), Value::new(None, values.collect::<Map<_, _>>()))]))
    }
}

/// The sources of settings, weakest first, and the warnings from reading them.
#[derive(Default)]
pub(super) struct Layers {
    defaults: Layer,
    file: Layer,
    environment: Layer,
    flags: Layer,
    warnings: Vec<Warning>,
}

impl Layers {
    pub(super) fn with_defaults() -> Self {
        let mut layers = Self::default();
        for key in keys::all() {
            layers.defaults.set(key.name, default_text(&key), Origin::Default);
        }
        layers
    }

    /// Gives each key's value from the strongest layer that sets it.
    pub(super) fn merge(self) -> (BTreeMap<String, (String, Origin)>, Vec<Warning>) {
        let layers = vec![self.defaults, self.file, self.environment, self.flags];
        // `config` keeps an origin only as text.
        let origins: BTreeMap<String, Origin> = layers
            .iter()
            .flat_map(|layer| layer.0.values())
            .map(|(_, origin)| (origin.to_string(), origin.clone()))
            .collect();
        let merged = config::Config::builder().add_source(layers).build().and_then(|all| all.collect());
        let table = merged.ok().and_then(|mut all| all.remove(TABLE)?.into_table().ok());
        let values = table.expect("every layer is a table").into_iter().map(|(key, value)| {
            let origin = value.origin().and_then(|text| origins.get(text)).expect("merging keeps origins");
            (key, (value.to_string(), origin.clone()))
        });
        (values.collect(), self.warnings)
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
                (None, value) => match as_text(value).filter(|_| is_open(&name)) {
                    Some(text) => self.file.set(&name, text, origin),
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
        self.file.set(key.name, text, origin);
        Ok(())
    }

    /// As in CometBFT, `CMTMONIKER` beats `CMT_MONIKER`, and an empty variable is unset.
    pub(super) fn add_variables(&mut self, variables: &BTreeMap<String, String>) {
        for key in keys::all() {
            for name in ["CMT_", "CMT"].map(|prefix| format!("{prefix}{}", key.variable())) {
                if let Some(text) = variables.get(&name).filter(|text| !text.is_empty()) {
                    self.environment.set(key.name, text.clone(), Origin::Variable(name));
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
                self.environment.set(key.name, text.clone(), Origin::Variable(name));
            }
        }
    }

    pub(super) fn add_flags(&mut self, flags: &[(String, String)]) {
        for (name, text) in flags {
            let flag =
                super::flags::START_FLAGS.iter().find(|flag| flag.name == name || flag.key == Some(name));
            let origin = Origin::Flag(flag.map_or(name.as_str(), |flag| flag.name).to_owned());
            match keys::find(flag.and_then(|flag| flag.key).unwrap_or(name)) {
                Some(key) => self.flags.set(key.name, text.clone(), origin),
                None => self.unknown(name, &origin),
            }
        }
    }

    fn unknown(&mut self, name: &str, origin: &Origin) {
        let hint = keys::nearest(name).map(|key| format!("; did you mean {}?", key.name));
        self.warnings
            .push(Warning(format!("{origin}: unknown key {name:?} is ignored{}", hint.unwrap_or_default())));
    }
}

/// Whether a key is under `[actors]` or `[plugins]`, where the program that embeds the node picks the names.
pub(super) fn is_open(key: &str) -> bool {
    key.starts_with("actors.") || key.starts_with("plugins.")
}

pub(super) fn default_text(key: &Key) -> String {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merging_takes_names_literally_and_keeps_origins() {
        let names = ["plugins.a", "plugins.a.b", "plugins.a[999999999999]", "plugins.é ."];
        let origin = Origin::Line("config.toml".into(), 3);
        let mut layers = Layers::default();
        for name in names {
            layers.defaults.set(name, "weak".into(), Origin::Default);
            layers.file.set(name, " 007 ".into(), origin.clone());
        }
        assert_eq!(
            layers.merge().0,
            names.map(|name| (name.into(), (" 007 ".into(), origin.clone()))).into()
        );
    }
}
