//! The one message of the mempool's channel.

use bytes::Bytes;
use prost::Message;
use prost::encoding::encoded_len_varint;
use troupe_messages::chain::Invalid;
use troupe_messages::ensure;
use troupe_proto::block::Txs;
use troupe_proto::lists;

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

/// Checks the whole message, and then gives its transactions one at a time: as a list, tiny ones would
/// take ten times their size.
pub(crate) fn decode(message: &Bytes) -> Result<impl Iterator<Item = Bytes> + use<'_>, Invalid> {
    let txs = lists::entries(message, [1, 1]);
    for tx in txs.clone() {
        ensure!(!tx?.is_empty(), "an empty transaction");
    }
    ensure!(txs.clone().next().is_some(), "an empty list of transactions");
    Ok(txs.flatten().map(|tx| message.slice_ref(tx)))
}
