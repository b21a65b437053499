//! Arguments and results are CBOR on the ledger, and JSON on the command line.
//!
//! JSON has no byte strings. A reference or an account is its base58, other bytes follow `base64:`, and text that could
//! be taken for either follows `text:`.

use std::collections::BTreeSet;

use base64_simd::STANDARD as BASE64;
use cbor4ii::core::Value as Cbor;
use cbor4ii::core::dec::{Decode, Read};
use cbor4ii::core::enc::Encode;
use cbor4ii::core::utils::{BufWriter, SliceReader};
use serde_json::{Value, json};
use troupe_ledger::{Account, Error, Reference};

use super::Result;

const BYTES: &str = "base64:";
/// 2⁵³. The JSON parser makes a float of a whole number that is too large for it.
const EXACT_FLOATS: f64 = 9_007_199_254_740_992.0;
const TEXT: &str = "text:";

fn name_bytes(text: &str) -> Option<Vec<u8>> {
    let bytes =
        text.parse().map(|Reference(it)| it.into()).or_else(|_| text.parse().map(|Account(it)| it.into()));
    bytes.ok().filter(|_| text.trim() == text)
}

fn from_text(text: &str) -> Result<Cbor> {
    if let Some(base64) = text.strip_prefix(BYTES) {
        let unreadable = |_| {
            Error::Failed(format!(
                "the text after {BYTES} is not base64. To send it as text, put {TEXT} before it"
            ))
        };
        return BASE64.decode_to_vec(base64).map(Cbor::Bytes).map_err(unreadable);
    }
    Ok(name_bytes(text)
        .map_or_else(|| Cbor::Text(text.strip_prefix(TEXT).unwrap_or(text).into()), Cbor::Bytes))
}

fn from_json(json: &Value) -> Result<Cbor> {
    Ok(match json {
        Value::String(text) => from_text(text)?,
        Value::Array(items) => Cbor::Array(items.iter().map(from_json).collect::<Result<_>>()?),
        Value::Object(fields) => Cbor::Map(
            fields.iter().map(|(key, it)| Ok((from_text(key)?, from_json(it)?))).collect::<Result<_>>()?,
        ),
        Value::Number(number) => {
            match (number.as_i128(), number.as_f64().filter(|it| it.abs() < EXACT_FLOATS)) {
                (Some(whole), _) => Cbor::Integer(whole),
                (_, Some(float)) => Cbor::Float(float),
                _ => {
                    return Err(Error::Failed(format!(
                        "{number} has lost digits: a whole number must fit 64 bits. Send others with --cbor"
                    )));
                }
            }
        }
        Value::Bool(truth) => Cbor::Bool(*truth),
        Value::Null => Cbor::Null,
    })
}

fn to_json(cbor: &Cbor) -> Value {
    match cbor {
        Cbor::Text(text) if from_text(text).as_ref() != Ok(cbor) => format!("{TEXT}{text}").into(),
        Cbor::Bytes(bytes) => {
            match (bytes[..].try_into().map(Reference), bytes[..].try_into().map(Account)) {
                (Ok(reference), _) => json!(reference),
                (_, Ok(account)) => json!(account),
                _ => format!("{BYTES}{}", BASE64.encode_to_string(bytes)).into(),
            }
        }
        Cbor::Array(items) => items.iter().map(to_json).collect(),
        Cbor::Map(pairs) => {
            let pairs = Vec::from_iter(pairs.iter().map(|(key, value)| [to_json(key), to_json(value)]));
            let names = BTreeSet::from_iter(pairs.iter().filter_map(|[key, _]| key.as_str()));
            // JSON's keys are distinct strings.
            if names.len() < pairs.len() {
                return pairs.into_iter().collect();
            }
            pairs
                .into_iter()
                .map(|[key, value]| (key.as_str().unwrap_or_default().to_owned(), value))
                .collect()
        }
        Cbor::Tag(tag, value) => json!({ "tag": tag, "value": to_json(value) }),
        Cbor::Text(text) => json!(text),
        Cbor::Integer(whole) => serde_json::to_value(whole).unwrap_or_else(|_| whole.to_string().into()),
        Cbor::Float(float) => json!(float),
        Cbor::Bool(truth) => json!(truth),
        _ => Value::Null,
    }
}

pub(super) fn encode(json: &str) -> Result<Vec<u8>> {
    let fix = "Write text in double quotes, as in '\"text\"' or '{\"to\": \"REFERENCE\"}'";
    let not_json = |why| Error::Failed(format!("the arguments are not JSON: {why}. {fix}"));
    // A lone reference needs no quotes.
    let value = if name_bytes(json).is_some() {
        json.into()
    } else {
        serde_json::from_str(json).map_err(not_json)?
    };
    let mut writer = BufWriter::new(Vec::new());
    from_json(&value)?.encode(&mut writer).map_err(Error::failed).map(|()| writer.into_inner())
}

/// The JSON of CBOR that an answer holds in base64. Anyone can send a contract, or have it return, other bytes.
pub(super) fn decode(base64: &str) -> Value {
    let bytes = BASE64.decode_to_vec(base64).unwrap_or_default();
    let mut reader = SliceReader::new(&bytes);
    match Cbor::decode(&mut reader) {
        Ok(cbor) if reader.fill(1).is_ok_and(|rest| rest.as_ref().is_empty()) => to_json(&cbor),
        _ if bytes.is_empty() => Value::Null,
        _ => json!({ "not_cbor": base64 }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_becomes_cbor_and_comes_back() {
        let (reference, account) = (Reference([7; 80]).to_string(), Account([9; 32]).to_string());
        let cases = [
            (json!({"a": [1, -2, null, true]}), "a16161840121f6f5".into()),
            (json!(u64::MAX), "1bffffffffffffffff".into()),
            (json!(1.5), "fb3ff8000000000000".into()),
            (json!(reference), format!("5850{}", "07".repeat(80))),
            (json!(account), format!("5820{}", "09".repeat(32))),
            (json!(format!("text:{account}")), format!("782b{}", hex::encode(&account))),
            (json!({&account: 1}), format!("a15820{}01", "09".repeat(32))),
            (json!("base64:AQI="), "420102".into()),
            (json!("text:base64:"), format!("67{}", hex::encode("base64:"))),
        ];
        for (json, cbor) in cases {
            let bytes = encode(&json.to_string()).unwrap();
            assert_eq!((hex::encode(&bytes), decode(&BASE64.encode_to_string(&bytes))), (cbor, json));
        }
        assert_eq!(encode(&reference), encode(&json!(reference).to_string()));
        assert!(["five", "\"base64:!\"", "18446744073709551616"].iter().all(|json| encode(json).is_err()));
    }

    #[test]
    fn any_bytes_can_be_shown() {
        let show = |bytes: &[u8]| decode(&BASE64.encode_to_string(bytes));
        assert_eq!(show(&[0xa1, 0x01, 0xc1, 0x02]), json!([[1, {"tag": 1, "value": 2}]]));
        for bytes in [&[0x81; 60_000][..], &[0x9b; 9], &[1, 2]] {
            assert!(show(bytes)["not_cbor"].is_string());
        }
    }
}
