//! Reads JSON without copying it, and words its faults as Go does.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

pub(crate) const MAX_DEPTH: usize = 64;

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// Reads an object, keeping the text of each field that is named. Null counts as absent.
pub(crate) struct Fields<'n, const N: usize>(pub(crate) &'n [&'static str]);

impl<'de, const N: usize> Visitor<'de> for Fields<'_, N> {
    type Value = [Option<&'de str>; N];

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut values = [None; N];
        while let Some((Text(key), value)) = map.next_entry::<_, Option<&RawValue>>()? {
            if let Some((_, slot)) = self.0.iter().zip(&mut values).find(|(name, _)| key == **name) {
                *slot = value.map(RawValue::get);
            }
        }
        Ok(values)
    }
}

impl<'de, const N: usize> DeserializeSeed<'de> for Fields<'_, N> {
    type Value = [Option<&'de str>; N];

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<Self::Value, D::Error> {
        input.deserialize_map(self)
    }
}

/// Reads a list of objects as [`Fields`] does, or gives `None` if it has more than `limit`.
pub(crate) struct Objects<'n, const N: usize> {
    pub(crate) names: &'n [&'static str],
    pub(crate) limit: usize,
}

impl<'de, const N: usize> Visitor<'de> for Objects<'_, N> {
    type Value = Option<Vec<[Option<&'de str>; N]>>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of objects")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        let (mut objects, mut count) = (Vec::new(), 0);
        while let Some(object) = list.next_element_seed(Fields(self.names))? {
            count += 1;
            if count <= self.limit && object.iter().any(Option::is_some) {
                objects.push(object);
            }
        }
        Ok((count <= self.limit).then_some(objects))
    }
}

/// Reads the whole of `text` with `visitor`.
pub(crate) fn read<'a, V: Visitor<'a>>(text: &'a str, visitor: V) -> Result<V::Value, String> {
    let mut input = serde_json::Deserializer::from_str(text);
    let value = input.deserialize_any(visitor).and_then(|value| input.end().map(|()| value));
    value.map_err(|error| fault(text, &error))
}

pub(crate) fn parse<'a, T: Deserialize<'a>>(text: &'a str, go_type: &str) -> Result<T, String> {
    serde_json::from_str(text).map_err(|error| match serde_json::from_str::<&RawValue>(text) {
        Ok(value) if error.is_data() => {
            format!("json: cannot unmarshal {} into Go value of type {go_type}", kind(value.get()))
        }
        Ok(_) => error.to_string(),
        Err(error) => fault(text, &error),
    })
}

pub(crate) fn string<'a>(text: &'a str, go_type: &str) -> Result<Cow<'a, str>, String> {
    parse(text, go_type).map(|Text(text)| text)
}

fn kind(value: &str) -> &'static str {
    match value.as_bytes().first() {
        Some(b'"') => "string",
        Some(b'{') => "object",
        Some(b'[') => "array",
        Some(b't' | b'f') => "bool",
        _ => "number",
    }
}

fn fault(text: &str, error: &serde_json::Error) -> String {
    if error.is_eof() {
        return "unexpected end of JSON input".into();
    }
    let line = text.split('\n').nth(error.line().saturating_sub(1)).unwrap_or_default();
    let culprit = line.as_bytes().get(error.column().saturating_sub(1)).map(|byte| char::from(*byte));
    let own_words = error.to_string();
    let place = [
        ("expected value", "looking for beginning of value"),
        ("expected ident", "in literal; text needs double quotes"),
        ("invalid escape", "in string escape code"),
        ("trailing characters", "after top-level value"),
        ("key must be a string", "looking for beginning of object key string"),
        ("expected `:`", "after object key"),
        ("expected `,` or `}`", "after object key:value pair"),
        ("expected `,` or `]`", "after array element"),
    ];
    match (culprit, place.iter().find(|(start, _)| own_words.starts_with(start))) {
        (Some(culprit), Some((_, place))) => format!("invalid character {culprit:?} {place}"),
        _ => format!("{own_words:.200}"),
    }
}

/// Whether valid JSON nests deeper than [`MAX_DEPTH`].
pub(crate) fn is_too_deep(json: &str) -> bool {
    // Most requests nest nothing, so first scan quickly for `[` or `{`, which differ in one bit.
    if !json.as_bytes().iter().skip(1).fold(false, |nests, byte| nests | (byte | 0x20 == b'{')) {
        return false;
    }
    let (mut depth, mut in_string, mut escaped) = (0, false, false);
    json.bytes().any(|byte| {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = true,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth -= 1,
            _ => {}
        }
        depth > MAX_DEPTH
    })
}
