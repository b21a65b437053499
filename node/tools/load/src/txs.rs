//! The transactions of one run, and the requests that carry them.
//!
//! A transaction is `KEY=VALUE`, which `kvstore` takes too. The key is the run's mark and the transaction's
//! number, and the value is noise, so that no store gains by compressing it.

use std::io::Write;

use base64_simd::STANDARD as BASE64;
use serde_json::Value;

const MARK_BYTES: usize = 6;
const KEY_BYTES: usize = MARK_BYTES + 10;
pub(super) const MIN_BYTES: usize = KEY_BYTES + 2;

pub(super) struct Series {
    mark: String,
    size: usize,
    batch: usize,
}

impl Series {
    pub(super) fn new(size: usize, batch: usize) -> Self {
        Self { mark: hex::encode(rand::random::<[u8; MARK_BYTES / 2]>()), size, batch }
    }

    fn fill(&self, tx: &mut [u8], number: u64) {
        let mut noise = (number + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        for chunk in tx.rchunks_exact_mut(8) {
            noise = (noise ^ noise >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            // Use only the characters from `@` up, which leaves out `=` and `:`.
            chunk.copy_from_slice(&(noise & 0x3f3f_3f3f_3f3f_3f3f | 0x4040_4040_4040_4040).to_le_bytes());
        }
        tx[..MARK_BYTES].copy_from_slice(self.mark.as_bytes());
        let _the_lengths_fit =
            hex::encode_to_slice(&number.to_be_bytes()[3..], &mut tx[MARK_BYTES..KEY_BYTES]);
        tx[KEY_BYTES] = b'=';
    }

    /// The JSON-RPC request of one batch.
    pub(super) fn request(&self, batch: u64) -> Vec<u8> {
        let (mut json, mut tx) =
            (Vec::with_capacity(self.batch * (self.size * 4 / 3 + 90)), vec![0; self.size]);
        for id in 0..self.batch as u64 {
            self.fill(&mut tx, batch * self.batch as u64 + id);
            json.push(if id == 0 { b'[' } else { b',' });
            let _a_vec_takes_all =
                write!(json, r#"{{"jsonrpc":"2.0","id":{id},"method":"broadcast_tx_sync","params":{{"tx":""#);
            BASE64.encode_append(&tx, &mut json);
            json.extend_from_slice(br#""}}"#);
        }
        json.push(b']');
        json
    }

    /// The number of a transaction in base64, if it is of this run.
    pub(super) fn number_of(&self, encoded: &str) -> Option<u64> {
        let mut start = [0; MIN_BYTES];
        let head = encoded.as_bytes().first_chunk::<{ MIN_BYTES / 3 * 4 }>()?;
        BASE64.decode(head, base64_simd::Out::from_slice(&mut start)).ok()?;
        let digits = start[..KEY_BYTES].strip_prefix(self.mark.as_bytes())?;
        u64::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
    }

    /// How many of a batch the node turned down, and the first reason. An error is about the whole request.
    pub(super) fn refusals(
        &self,
        answer: &[u8],
        wants_reason: bool,
    ) -> Result<(u64, Option<String>), String> {
        // Count by substring search, since parsing every answer would cost more than the rest of the run.
        let count = |mark: &str| memchr::memmem::find_iter(answer, mark).count();
        let refused = self.batch.saturating_sub(count(r#"{"code":0,"#));
        if refused == 0 || (!wants_reason && count(r#""error":{"#) == refused) {
            return Ok((refused as u64, None));
        }
        let why = |one: &Value| match (&one["error"], &one["result"]) {
            (Value::Null, result) if result["code"] == 0 => None,
            (Value::Null, result) => {
                Some(format!("code {}: {:.200}", result["code"], result["log"].to_string()))
            }
            (error, _) => {
                Some(format!("{:.200}", error.get("data").unwrap_or(&error["message"]).to_string()))
            }
        };
        troupe_proto::json::check_bulk(answer).map_err(|why| why.to_string())?;
        let answers = match serde_json::from_slice(answer).map_err(|_| "its answer is not JSON")? {
            Value::Array(answers) => answers,
            one if self.batch == 1 && one["id"] == 0 => vec![one],
            one => return Err(why(&one).unwrap_or_default()),
        };
        let accepted = answers.iter().filter(|one| why(one).is_none()).count();
        Ok((self.batch.saturating_sub(accepted) as u64, answers.iter().find_map(why)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_knows_its_own_transactions_and_no_others() {
        for size in [MIN_BYTES, 23, 250] {
            let series = Series::new(size, 3);
            let calls: Vec<Value> = serde_json::from_slice(&series.request(7)).unwrap();
            let txs: Vec<&str> = calls.iter().map(|call| call["params"]["tx"].as_str().unwrap()).collect();
            assert!(txs.iter().map(|tx| series.number_of(tx)).eq([21, 22, 23].map(Some)));
            let tx = BASE64.decode_to_vec(txs[0]).unwrap();
            assert_eq!((tx.len(), tx.split(|byte| b"=:".contains(byte)).count()), (size, 2));
            let other = Series { mark: "ZZZZZZ".into(), size, batch: 3 };
            assert_eq!([other.number_of(txs[0]), series.number_of("YQ==")], [None; 2]);
        }
    }

    #[test]
    fn refusals_are_counted_and_named() {
        let refusals = |answer: &str| Series::new(250, 2).refusals(answer.as_bytes(), true);
        assert_eq!(refusals(r#"[{"result": {"code": 0}}, {"result": {"code": 0}}]"#), Ok((0, None)));
        let full = r#"[{"result":{"code":0,"log":""}},{"error":{"code":-1,"data":"full"}}]"#;
        assert_eq!(refusals(full), Ok((1, Some(r#""full""#.into()))));
        assert_eq!(Series::new(250, 2).refusals(full.as_bytes(), false), Ok((1, None)));
        assert_eq!(refusals(r#"{"error":{"message":"too many"}}"#), Err(r#""too many""#.into()));
    }
}
