//! Answers, for people and for scripts.

use base64_simd::STANDARD as BASE64;
use serde_json::{Value, json};
use troupe_ledger::Error;
use troupe_terminal::is_unprintable;

use super::{Flags, Result, at};
use crate::cli::{escape_controls, say};

const CONTENT: &str = "content";

pub(super) fn error_json(error: &Error) -> Value {
    let (code, name, message) = match error {
        Error::Refused(refusal) => (refusal.code as u32, refusal.code.name(), &refusal.message),
        Error::Failed(why) => (1, "failed", why),
    };
    json!({ "error": { "code": code, "name": name, "message": message } })
}

/// JSON, with the characters that could drive a terminal written as escapes.
pub(super) fn json_line(value: &Value) -> String {
    let escape = |c: char| if is_unprintable(c) { format!("\\u{:04x}", c as u32) } else { c.into() };
    value.to_string().chars().map(escape).collect()
}

fn content(value: &Value) -> Option<Vec<u8>> {
    BASE64.decode_to_vec(value.as_str()?).ok()
}

/// Formats a value with control characters escaped, since anyone can write to the ledger.
fn plain(name: &str, value: &Value) -> String {
    escape_controls(&match (content(value).filter(|_| name == CONTENT), value) {
        (Some(bytes), _) => String::from_utf8(bytes).unwrap_or_else(|binary| {
            format!("({} bytes that are not text: use --out)", binary.as_bytes().len())
        }),
        (None, Value::String(text)) => text.clone(),
        (None, other) => other.to_string(),
    })
}

fn lines(value: &Value) -> Vec<String> {
    let field = |(name, value): (String, &Value)| match value {
        Value::Null => Vec::new(),
        Value::Array(items) if items.is_empty() => vec![format!("{name}: none")],
        Value::Array(_) | Value::Object(_) => [format!("{name}:")]
            .into_iter()
            .chain(lines(value).iter().map(|line| format!("  {line}")))
            .collect(),
        _ => vec![format!("{name}: {}", plain(&name, value))],
    };
    let item = |item| {
        lines(item)
            .into_iter()
            .enumerate()
            .map(|(at, line)| format!("{} {line}", if at == 0 { '-' } else { ' ' }))
    };
    match value {
        Value::Object(fields) => {
            fields.iter().map(|(name, value)| (escape_controls(name), value)).flat_map(field).collect()
        }
        Value::Array(items) => items.iter().flat_map(item).collect(),
        _ => vec![plain("", value)],
    }
}

pub(super) fn print(flags: &Flags, answer: &Value, headline: Option<&str>) -> Result<()> {
    let mut answer = answer.clone();
    if let Some(file) = &flags.out {
        let bytes = answer.get_mut(CONTENT).map(Value::take).as_ref().and_then(content);
        let bytes = bytes.ok_or_else(|| Error::failed("this answer has no content: leave --out out"))?;
        std::fs::write(file, bytes).map_err(at(file, crate::home::CHECK_PERMISSIONS))?;
    }
    match flags.field.as_deref().or(headline) {
        _ if flags.json => say(json_line(&answer)),
        None => say(lines(&answer).join("\n")),
        Some(name) => {
            let absent =
                || Error::Failed(format!("the answer has no field {name:?}: see it whole with --json"));
            say(plain(name, answer.get(name).ok_or_else(absent)?));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_others_wrote_stays_text() {
        let answer = json!({
            "content": BASE64.encode_to_string("a\u{1b}[2J\nb"),
            "images": [{"machine": "\u{9b}x", "size": 1}],
            "next": null,
            "states": [],
        });
        let expected =
            ["content: a\\u{1b}[2J\\nb", "images:", "  - machine: \\u{9b}x", "    size: 1", "states: none"];
        assert_eq!(lines(&answer), expected);
        assert_eq!(lines(&json!({"\u{1b}": "\u{202e}"})), ["\\u{1b}: \\u{202e}"]);
        assert_eq!(json_line(&json!("\u{9b}é\u{202e}")), "\"\\u009bé\\u202e\"");
    }
}
