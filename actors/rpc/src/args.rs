//! A route's arguments, under CometBFT's quoting rules for URIs and for JSON.

use std::borrow::Cow;
use std::str::FromStr;

use base64_simd::STANDARD as BASE64;
use serde_json::value::RawValue;

use crate::syntax::{self, Fields};

const MAX_PARAMS: usize = 5;

/// The text of each argument, in the order of the route's parameters.
pub(crate) struct Args<'a> {
    values: [Option<Cow<'a, str>>; MAX_PARAMS],
    in_uri: bool,
}

type Parsed<T> = Result<T, String>;

impl<'a> Args<'a> {
    pub(crate) fn from_uri(names: &[&str], query: &'a str, form: &'a [u8]) -> Self {
        let mut values = [const { None }; MAX_PARAMS];
        for (key, value) in form_urlencoded::parse(query.as_bytes()).chain(form_urlencoded::parse(form)) {
            if let Some(index) = names.iter().position(|name| key == *name).filter(|_| !value.is_empty()) {
                values[index].get_or_insert(value);
            }
        }
        Self { values: values.map(|value| value.filter(|text| text != "null")), in_uri: true }
    }

    pub(crate) fn from_json(names: &[&'static str], params: Option<&'a str>) -> Parsed<Self> {
        let values: [Option<&str>; MAX_PARAMS] = match params {
            None => [None; MAX_PARAMS],
            Some(params) if syntax::is_too_deep(params) => {
                return Err(format!("the params nest deeper than {} levels", syntax::MAX_DEPTH));
            }
            Some(object) if object.starts_with('{') => syntax::read(object, Fields(names))?,
            Some(list) => positional(names, list)?,
        };
        Ok(Self { values: values.map(|value| value.map(Cow::Borrowed)), in_uri: false })
    }

    /// The argument as JSON, for types that have no other form.
    pub(crate) fn json(&self, index: usize, go_kind: &str) -> Parsed<Option<&str>> {
        match self.uri_hex(index) {
            Some(_) => Err(format!("got a hex string arg, but expected '{go_kind}'")),
            None => Ok(self.values[index].as_deref()),
        }
    }

    fn uri_hex(&self, index: usize) -> Option<&str> {
        let text = self.values[index].as_deref().filter(|_| self.in_uri)?;
        text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"))
    }

    pub(crate) fn integer<T: FromStr>(&self, index: usize, go_type: &str) -> Parsed<Option<T>> {
        let Some(text) = self.json(index, go_type)? else { return Ok(None) };
        let is_integer = |text: &str| {
            let digits = text.strip_prefix('-').unwrap_or(text);
            !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
        };
        let digits = match unquoted(text) {
            Some(digits) => digits.trim(),
            None if self.in_uri && is_integer(text) => text,
            None => return Err(format!("invalid 64-bit integer encoding {text:?}, expected string")),
        };
        if !is_integer(digits) {
            syntax::parse::<f64>(digits, go_type)?;
        }
        let unfit = |_| format!("json: cannot unmarshal number {digits} into Go value of type {go_type}");
        digits.parse().map(Some).map_err(unfit)
    }

    pub(crate) fn boolean(&self, index: usize) -> Parsed<bool> {
        self.json(index, "bool")?.map_or(Ok(false), |text| syntax::parse(text, "bool"))
    }

    pub(crate) fn string(&self, index: usize) -> Parsed<String> {
        if let Some(digits) = self.uri_hex(index) {
            return Ok(troupe_proto::lossy::text(&hex(digits)?).into_owned());
        }
        let text = self.values[index].as_deref();
        text.map_or(Ok(String::new()), |text| syntax::string(text, "string").map(Cow::into_owned))
    }

    pub(crate) fn strings(&self, index: usize) -> Parsed<Vec<String>> {
        self.json(index, "slice")?.map_or(Ok(Vec::new()), |text| syntax::parse(text, "[]string"))
    }

    /// Bytes that JSON carries in base64.
    pub(crate) fn bytes(&self, index: usize, go_type: &str) -> Parsed<Vec<u8>> {
        self.bytes_or(index, |text| match unquoted(text).map(|encoded| BASE64.decode_to_vec(encoded)) {
            Some(Ok(bytes)) => Ok(bytes),
            Some(Err(_)) => loose_base64(&syntax::string(text, go_type)?),
            None => syntax::parse(text, go_type),
        })
    }

    /// Bytes that JSON carries in hex.
    pub(crate) fn hex_bytes(&self, index: usize) -> Parsed<Vec<u8>> {
        self.bytes_or(index, |text| hex(unquoted(text).ok_or_else(|| format!("invalid hex string: {text}"))?))
    }

    /// In a URI, bytes are `0x` and hex, or quoted text that stands for itself.
    fn bytes_or(&self, index: usize, from_json: impl FnOnce(&str) -> Parsed<Vec<u8>>) -> Parsed<Vec<u8>> {
        match (self.uri_hex(index), self.values[index].as_deref()) {
            (Some(digits), _) => hex(digits),
            (_, Some(text)) if self.in_uri && unquoted(text).is_some() => {
                Ok(self.string(index)?.into_bytes())
            }
            (_, Some(text)) => from_json(text),
            (_, None) => Ok(Vec::new()),
        }
    }
}

fn positional<'a>(names: &[&str], list: &'a str) -> Parsed<[Option<&'a str>; MAX_PARAMS]> {
    let items: Vec<&RawValue> = syntax::parse(list, "[]json.RawMessage")
        .map_err(|why| format!("unknown type for JSON params: {why}. Expected map or array"))?;
    if items.len() != names.len() {
        // Go shows each item as a list of its bytes.
        let show = |item: &&RawValue| format!("{:?}", &item.get().as_bytes()[..item.get().len().min(256)]);
        let shown: Vec<String> = items.iter().take(16).map(show).collect();
        let (expected, got) = (names.len(), items.len());
        let (names, shown) = (names.join(" "), shown.join(" ").replace(',', ""));
        return Err(format!("expected {expected} parameters ([{names}]), got {got} ([{shown}])"));
    }
    Ok(std::array::from_fn(|index| items.get(index).map(|item| item.get()).filter(|item| *item != "null")))
}

fn unquoted(text: &str) -> Option<&str> {
    text.strip_prefix('"')?.strip_suffix('"')
}

fn hex(digits: &str) -> Parsed<Vec<u8>> {
    hex::decode(digits).map_err(|_| match digits.bytes().find(|byte| !byte.is_ascii_hexdigit()) {
        Some(byte) => format!("encoding/hex: invalid byte: U+{byte:04X} '{}'", char::from(byte)),
        None => "encoding/hex: odd length hex string".into(),
    })
}

/// Go skips line breaks, and ignores the spare bits of the last character.
fn loose_base64(text: &str) -> Parsed<Vec<u8>> {
    let joined = text.replace(['\r', '\n'], "");
    let is_foreign = |byte: u8| !byte.is_ascii_alphanumeric() && !b"+/=\r\n".contains(&byte);
    let foreign = text.bytes().position(is_foreign);
    let decoded = base64_simd::forgiving_decode_to_vec(joined.as_bytes()).ok();
    decoded.filter(|_| foreign.is_none() && joined.len().is_multiple_of(4)).ok_or_else(|| {
        let at = foreign.or_else(|| text.find('=')).unwrap_or(text.len() - text.len() % 4);
        format!("illegal base64 data at input byte {at}")
    })
}
