//! Looks up each key's winning value, and words the errors that name where it came from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use troupe_terminal::go_duration;

use super::keys::{self, Key};
use super::layers::{Layers, Origin, default_text, is_open};
use super::values::Value;
use super::{ConfigError, Warning};

/// The winning value of every key, as text.
pub(super) struct Sources {
    home: PathBuf,
    values: BTreeMap<String, (String, Origin)>,
    pub(super) warnings: Vec<Warning>,
}

impl Sources {
    pub(super) fn new(home: &Path, layers: Layers) -> Self {
        let (values, warnings) = layers.merge();
        Self { home: home.to_owned(), values, warnings }
    }

    pub(super) fn actors(&self) -> BTreeMap<String, (String, String)> {
        let choice = |(key, (name, origin)): (&String, &(String, Origin))| {
            Some((
                key.strip_prefix("actors.")?.replace('_', "-"),
                (name.trim().to_owned(), origin.to_string()),
            ))
        };
        self.values.iter().filter_map(choice).collect()
    }

    pub(super) fn texts(&self) -> BTreeMap<String, String> {
        let shown = |key: &str, text: &str| if is_open(key) { text } else { text.trim() }.to_owned();
        self.values.iter().map(|(key, (text, _))| (key.clone(), shown(key, text))).collect()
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
