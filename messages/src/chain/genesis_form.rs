//! Which parts of a genesis file count: those of the Cosmos SDK's form, or those of CometBFT's.
//!
//! The SDK reads a file in its own form if Go can decode it so, and otherwise in CometBFT's. It never mixes
//! the two. Where both programs refuse a file only for the way a number or the hash is written, it is accepted.

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::{RawValue, Value};

use super::Invalid;

const SHARED_PARTS: &[&str] =
    &["genesis_time", "chain_id", "initial_height", "app_hash", "app_state", "app_name", "app_version"];
const COMET_PARTS: &[&str] = &["consensus_params", "validators"];
/// The SDK does not know the last two sections, which turn on proposer-based timestamps.
const PARAMS: [(&str, &[&str]); 8] = [
    ("block", &["max_bytes", "max_gas"]),
    ("evidence", &["max_age_num_blocks", "max_age_duration", "max_bytes"]),
    ("validator", &["pub_key_types"]),
    ("version", &["app"]),
    ("abci", &["vote_extensions_enable_height"]),
    ("authority", &["authority"]),
    ("feature", &["pbts_enable_height", "vote_extensions_enable_height"]),
    ("synchrony", &["precision", "message_delay"]),
];
const SDK_SECTIONS: usize = 6;
const MAX_PARTS: usize = 1000;

/// The file's top-level fields, in order, with their values unparsed.
struct Parts<'a> {
    all: Vec<(String, &'a RawValue)>,
    /// Go's own decoder, which reads the top of the SDK's form, ignores the case of names.
    ignores_case: bool,
}

struct PartsVisitor;

impl<'a> Visitor<'a> for PartsVisitor {
    type Value = Parts<'a>;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a JSON object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Parts<'a>, A::Error> {
        let mut parts = Vec::new();
        while let Some(part) = map.next_entry()? {
            if parts.len() == MAX_PARTS {
                return Err(serde::de::Error::custom(format!("the file has over {MAX_PARTS} parts")));
            }
            parts.push(part);
        }
        Ok(Parts { all: parts, ignores_case: true })
    }
}

/// What a genesis file says, whichever its form.
pub(super) struct Contents<'a> {
    pub(super) genesis_time: Value,
    pub(super) chain_id: Value,
    pub(super) initial_height: Value,
    pub(super) params: Value,
    pub(super) validators: Value,
    pub(super) app_hash: Vec<u8>,
    pub(super) app_state: Option<&'a RawValue>,
    /// One for each part that is ignored.
    pub(super) warnings: Vec<String>,
}

/// In Go, a null is the same as a field that is left out.
fn drop_nulls(value: &mut Value) {
    match value {
        Value::Object(fields) => {
            fields.retain(|_, field| !field.is_null());
            fields.values_mut().for_each(drop_nulls);
        }
        Value::Array(items) => items.iter_mut().for_each(drop_nulls),
        _ => {}
    }
}

fn names(object: &Value) -> impl Iterator<Item = &str> {
    object.as_object().into_iter().flat_map(|fields| fields.keys().map(String::as_str))
}

fn unknown(path: impl std::fmt::Display) -> String {
    format!("{path} is ignored: it is not a part of a genesis file")
}

fn unknown_params(path: &str, params: &Value) -> Vec<String> {
    let mut warnings = Vec::new();
    for section in names(params) {
        match PARAMS.iter().find(|(known, _)| *known == section) {
            None => warnings.push(unknown(format!("{path}.{section:.50}"))),
            Some((_, known)) => {
                let others = names(&params[section]).filter(|field| !known.contains(field));
                warnings.extend(others.map(|field| unknown(format!("{path}.{section}.{field:.50}"))));
            }
        }
    }
    warnings
}

fn base64(text: &str) -> Option<Vec<u8>> {
    base64_simd::STANDARD.decode_to_vec(text).ok()
}

impl<'a> Parts<'a> {
    fn is_named(&self, written: &str, name: &str) -> bool {
        written == name || (self.ignores_case && written.eq_ignore_ascii_case(name))
    }

    /// Of several parts with one name, the last counts.
    fn raw(&self, name: &str) -> Option<&'a RawValue> {
        let last = self.all.iter().rfind(|(written, _)| self.is_named(written, name));
        last.map(|(_, raw)| *raw).filter(|raw| raw.get() != "null")
    }

    fn value(&self, name: &str) -> Result<Value, Invalid> {
        let text = self.raw(name).map_or("null", RawValue::get);
        let mut value = serde_json::from_str(text).map_err(|why| Invalid(format!("{name}: {why}")))?;
        drop_nulls(&mut value);
        Ok(value)
    }

    /// Why Go cannot decode the file in the SDK's form, if it cannot.
    fn unfit_for_sdk(&self) -> Result<Option<&'static str>, Invalid> {
        if self.value("initial_height")?.is_string() {
            return Ok(Some("initial_height is quoted"));
        }
        let section = self.value("consensus")?;
        let mut numbers = PARAMS[..SDK_SECTIONS]
            .iter()
            .flat_map(|(name, fields)| fields.iter().map(|field| &section["params"][*name][*field]))
            .chain(section["validators"].as_array().into_iter().flatten().map(|it| &it["power"]));
        let is_text = |name| self.raw(name).is_none_or(|raw| raw.get().starts_with('"'));
        Ok(if !section.is_object() {
            Some("consensus is not an object")
        } else if numbers.any(Value::is_number) {
            Some("a number in consensus is not quoted")
        } else if self.value("app_hash")?.as_str().is_some_and(|text| base64(text).is_none()) {
            Some("app_hash is not base64")
        } else if !is_text("app_name") || !is_text("app_version") {
            Some("app_name or app_version is not a string")
        } else {
            None
        })
    }

    /// A warning for each part that is repeated, or is none of `known`.
    fn ignored(&self, known: &[&str]) -> Vec<String> {
        let known = || SHARED_PARTS.iter().chain(known);
        let warning = |(place, (written, _)): (usize, &(String, _))| {
            let Some(name) = known().find(|name| self.is_named(written, name)) else {
                return Some(unknown(format!("{written:.50}")));
            };
            let is_repeated = self.all[place + 1..].iter().any(|(later, _)| self.is_named(later, name));
            is_repeated.then(|| format!("{name} is given more than once, and all but the last are ignored"))
        };
        self.all.iter().enumerate().filter_map(warning).collect()
    }

    fn contents(&self, params: Value, validators: Value, app_hash: Vec<u8>) -> Result<Contents<'a>, Invalid> {
        Ok(Contents {
            genesis_time: self.value("genesis_time")?,
            chain_id: self.value("chain_id")?,
            initial_height: self.value("initial_height")?,
            params,
            validators,
            app_hash,
            app_state: self.raw("app_state"),
            warnings: self.ignored(&[COMET_PARTS, &["consensus"]].concat()),
        })
    }

    fn app_hash(&self) -> Result<String, Invalid> {
        match self.value("app_hash")? {
            Value::Null => Ok(String::new()),
            Value::String(text) => Ok(text.trim().into()),
            _ => Err(Invalid::new("app_hash: expected a string")),
        }
    }

    fn in_comet_form(mut self, unfit: Option<&str>) -> Result<Contents<'a>, Invalid> {
        self.ignores_case = false;
        let app_hash =
            hex::decode(self.app_hash()?).map_err(|why| Invalid(format!("app_hash: expected hex: {why}")))?;
        let mut contents =
            self.contents(self.value("consensus_params")?, self.value("validators")?, app_hash)?;
        contents.warnings.extend(unknown_params("consensus_params", &contents.params));
        contents.warnings.extend(unfit.map(|why| {
            format!(
                "consensus is ignored, as the Cosmos SDK ignores it when {why}. \
                 Leave the file as it is if the chain has begun"
            )
        }));
        Ok(contents)
    }

    fn in_sdk_form(&self, prefers_hex: bool) -> Result<Contents<'a>, Invalid> {
        let section = self.value("consensus")?;
        let text = self.app_hash()?;
        if !section.is_object() {
            return Err(Invalid::new("consensus: expected an object"));
        }
        let (as_hex, as_base64) = (hex::decode(&text).ok(), base64(&text));
        let is_ambiguous = !text.is_empty() && as_hex.is_some() && as_base64.is_some();
        let app_hash = if prefers_hex { as_hex.or(as_base64) } else { as_base64.or(as_hex) };
        let app_hash = app_hash.ok_or_else(|| Invalid::new("app_hash: expected base64 or hex"))?;
        let mut contents =
            self.contents(section["params"].clone(), section["validators"].clone(), app_hash)?;
        let warnings = &mut contents.warnings;
        warnings.extend(COMET_PARTS.iter().filter(|name| self.raw(name).is_some()).map(|name| {
            format!("{name} is ignored, as the Cosmos SDK ignores it beside a consensus section")
        }));
        let others = names(&section).filter(|name| !["params", "validators"].contains(name));
        warnings.extend(others.map(|name| unknown(format!("consensus.{name:.50}"))));
        warnings.extend(unknown_params("consensus.params", &contents.params));
        if is_ambiguous {
            warnings.push(match prefers_hex {
                true => "app_hash is read as hex, but the Cosmos SDK reads it as base64".into(),
                false => "app_hash looks like hex, but is read as base64, as the Cosmos SDK reads it".into(),
            });
        }
        Ok(contents)
    }
}

pub(super) fn read(text: &[u8]) -> Result<Contents<'_>, Invalid> {
    let mut json = serde_json::Deserializer::from_slice(text);
    let parts = json.deserialize_map(PartsVisitor).and_then(|parts| json.end().map(|()| parts));
    let mut parts = parts.map_err(|why| Invalid(why.to_string()))?;
    // Without this section the SDK either fails or reads CometBFT's form.
    if parts.raw("consensus").is_none() {
        return parts.in_comet_form(None);
    }
    let height = parts.value("initial_height")?;
    let unfit = parts.unfit_for_sdk()?;
    let has_comet_parts = COMET_PARTS.iter().any(|name| parts.raw(name).is_some());
    if height.is_null() && !has_comet_parts && parts.value("consensus")?.is_object() {
        // Troupe has always read such a file from its consensus section, so chains may have begun that way.
        parts.ignores_case = false;
        let mut contents = parts.in_sdk_form(true)?;
        let warning = |why| format!("consensus is read, but the Cosmos SDK would ignore it, since {why}");
        contents.warnings.extend(unfit.map(warning));
        return Ok(contents);
    }
    // Only the SDK's form has an unquoted `initial_height`.
    if unfit.is_none() || height.is_number() { parts.in_sdk_form(false) } else { parts.in_comet_form(unfit) }
}
