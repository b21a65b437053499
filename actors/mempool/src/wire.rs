//! The one message of the mempool's channel.

use bytes::Bytes;
use prost::Message;
use prost::encoding::encoded_len_varint;
use troupe_messages::chain::{Invalid, required};
use troupe_messages::ensure;
use troupe_proto::block::Txs;

pub(crate) const CHANNEL: u8 = 0x30;

#[derive(Message)]
struct Envelope {
    #[prost(message, optional, tag = "1")]
    txs: Option<Txs>,
}

/// The size of a message that holds one transaction of `tx_bytes`.
pub(crate) fn message_size(tx_bytes: usize) -> usize {
    let framed = |size: usize| size.saturating_add(1 + encoded_len_varint(size as u64));
    framed(framed(tx_bytes))
}

pub(crate) fn encode(txs: Vec<Bytes>) -> Bytes {
    Envelope { txs: Some(Txs { txs }) }.encode_to_vec().into()
}

pub(crate) fn decode(message: Bytes) -> Result<Vec<Bytes>, Invalid> {
    let txs = required(Envelope::decode(message)?.txs, "the list of transactions")?.txs;
    ensure!(
        !txs.is_empty() && txs.iter().all(|tx| !tx.is_empty()),
        "an empty transaction, or an empty list of them"
    );
    Ok(txs)
}
