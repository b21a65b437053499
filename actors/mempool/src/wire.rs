//! The messages of the mempool's two channels.

use bytes::Bytes;
use prost::Message;
use prost::encoding::encoded_len_varint;
use troupe_messages::chain::{Invalid, TxKey};
use troupe_messages::ensure;
use troupe_proto::block::Txs;
use troupe_proto::extra::{self, Hello, Mempool as Kind, MempoolEnvelope};
use troupe_proto::lists;

pub(crate) const CHANNEL: u8 = 0x30;
pub(crate) const EXTRA_CHANNEL: u8 = extra::MEMPOOL_CHANNEL;
pub(crate) const MAX_KEYS: usize = 4096;
pub(crate) const MAX_NOTICE_BYTES: usize = MAX_KEYS * size_of::<TxKey>() + 1024;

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
    // Some releases pass on an empty transaction that their application accepts, but no mempool holds two.
    let mut has_empty = false;
    for tx in txs.clone() {
        ensure!(!(tx?.is_empty() && std::mem::replace(&mut has_empty, true)), "an empty transaction, twice");
    }
    ensure!(txs.clone().next().is_some(), "an empty list of transactions");
    Ok(txs.flatten().filter(|tx| !tx.is_empty()).map(|tx| message.slice_ref(tx)))
}

/// A message of the extra channel. [`Kind`] gives the meanings.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Notice {
    Hello { is_answer: bool },
    Goodbye,
    Have(Vec<TxKey>),
    Want(Vec<TxKey>),
    Gone(Vec<TxKey>),
}

impl Notice {
    pub(crate) fn encode(&self) -> Bytes {
        let message = match self {
            Self::Hello { is_answer } => Kind::Hello(Hello { is_answer: *is_answer }),
            Self::Goodbye => Kind::Goodbye(()),
            Self::Have(keys) => Kind::Have(keys.concat().into()),
            Self::Want(keys) => Kind::Want(keys.concat().into()),
            Self::Gone(keys) => Kind::Gone(keys.concat().into()),
        };
        MempoolEnvelope { message: Some(message) }.encode_to_vec().into()
    }

    /// `None` is a kind from a later release.
    pub(crate) fn decode(message: Bytes) -> Result<Option<Self>, Invalid> {
        let keys = |list: Bytes| match list.as_chunks() {
            (keys, []) => Ok(keys.to_vec()),
            _ => Err(Invalid::new(format!("{} bytes are no list of transaction keys", list.len()))),
        };
        let read = |kind| {
            Ok(match kind {
                Kind::Hello(Hello { is_answer }) => Self::Hello { is_answer },
                Kind::Goodbye(()) => Self::Goodbye,
                Kind::Have(list) => Self::Have(keys(list)?),
                Kind::Want(list) => Self::Want(keys(list)?),
                Kind::Gone(list) => Self::Gone(keys(list)?),
            })
        };
        MempoolEnvelope::decode(message)?.message.map(read).transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_may_hold_one_empty_transaction() {
        let count = |txs: &[&'static str]| {
            decode(&encode(txs.iter().copied().map(Bytes::from).collect())).map(Iterator::count).ok()
        };
        assert_eq!([count(&[""]), count(&["a", "", "b"]), count(&["", "a", ""])], [Some(0), Some(2), None]);
    }
}
