//! A JSON-RPC batch whose transactions are rewritten in place.

use base64_simd::{AsOut, STANDARD as BASE64};

/// Transactions in a batch.
pub const TXS: u64 = 100;
/// Bytes in a transaction.
pub const TX_BYTES: usize = 250;

const ENCODED_BYTES: usize = BASE64.encoded_length(TX_BYTES);

pub struct Batch {
    json: Vec<u8>,
    /// Where each transaction's base64 starts.
    slots: Vec<usize>,
}

impl Batch {
    pub fn new() -> Self {
        let (mut json, mut slots) = (Vec::new(), Vec::new());
        for id in 0..TXS {
            json.push(if id == 0 { b'[' } else { b',' });
            let head = format!(r#"{{"jsonrpc":"2.0","id":{id},"method":"broadcast_tx_sync","#);
            json.extend_from_slice(head.as_bytes());
            json.extend_from_slice(br#""params":{"tx":""#);
            slots.push(json.len());
            json.resize(json.len() + ENCODED_BYTES, b'A');
            json.extend_from_slice(br#""}}"#);
        }
        json.push(b']');
        Self { json, slots }
    }

    /// The request that sends the transactions numbered from `first`.
    pub fn numbered_from(&mut self, first: u64) -> &[u8] {
        for (number, &slot) in (first..).zip(&self.slots) {
            let _ = BASE64.encode(&transaction(number), self.json[slot..][..ENCODED_BYTES].as_out());
        }
        &self.json
    }
}

/// A transaction is its number, then noise, so that no store gains by compressing it.
pub fn transaction(number: u64) -> [u8; TX_BYTES] {
    let mut tx = [0; TX_BYTES];
    let mut noise = (number + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    for chunk in tx.rchunks_exact_mut(8) {
        noise ^= noise << 13;
        noise ^= noise >> 7;
        noise ^= noise << 17;
        chunk.copy_from_slice(&noise.to_le_bytes());
    }
    tx[..8].copy_from_slice(&number.to_be_bytes());
    tx
}

/// The number of a transaction, if it is one of ours.
pub fn number_of(tx: &[u8]) -> Option<u64> {
    let number = u64::from_be_bytes(*tx.first_chunk()?);
    (number < u64::MAX && tx == transaction(number)).then_some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reused_batch_holds_the_numbered_transactions() {
        let mut batch = Batch::new();
        batch.numbered_from(0);
        let requests: Vec<serde_json::Value> =
            serde_json::from_slice(batch.numbered_from(700)).expect("JSON");
        let numbers = requests
            .iter()
            .map(|request| number_of(&BASE64.decode_to_vec(request["params"]["tx"].as_str()?).ok()?));
        assert!(numbers.eq((700..800).map(Some)));
        assert_eq!(number_of(&[7; TX_BYTES]), None);
    }
}
