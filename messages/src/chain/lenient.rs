//! Reading JSON as CometBFT writes it and as people edit it. For `#[serde(deserialize_with)]`.

use std::fmt::Display;
use std::str::FromStr;

use serde::de::{Deserialize, Deserializer, Error};
use serde_json::Value;

/// A number, quoted or bare, or any other value that is parsed from a string.
pub fn parsed<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(input: D) -> Result<T, D::Error> {
    let text = match Value::deserialize(input)? {
        Value::String(text) => text,
        other => other.to_string(),
    };
    text.trim().parse().map_err(|error| D::Error::custom(format!("cannot read {text:?}: {error}")))
}

/// Bytes in hex of either case, with null for none.
pub fn hex<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<u8>, D::Error> {
    let text = Option::<String>::deserialize(input)?.unwrap_or_default();
    hex::decode(text.trim()).map_err(|error| D::Error::custom(format!("expected hex: {error}")))
}
