//! ABCI requests as the protocol encodes them, and the two methods of an application's own mempool.

use bytes::Bytes;
use prost::encoding::{WireType, encode_key, encode_varint};
use prost::{Message, Oneof};

use super::Shape::{self, Params, Within};
use crate::comet::abci::request;

const INIT_CHAIN: Shape = Within(&[(3, Params), (4, super::KEY_AND_POWER)]);
const INIT_CHAIN_FIELD: u32 = 5;
const APP_STATE_FIELD: u32 = 5;

/// The body of a `Request`, ready to be written without copying what is large in it.
pub enum EncodedRequest {
    /// One that prost encodes rightly.
    Plain(request::Value),
    /// Its beginning, and the bytes of its last field.
    Pieces(Vec<u8>, Bytes),
}

impl EncodedRequest {
    /// Its length.
    pub fn size(&self) -> usize {
        match self {
            Self::Plain(request) => request.encoded_len(),
            Self::Pieces(head, tail) => head.len() + tail.len(),
        }
    }

    /// Appends it to `out`.
    pub fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Plain(request) => request.encode(out),
            Self::Pieces(head, tail) => {
                [&head[..], tail].into_iter().for_each(|piece| out.extend_from_slice(piece))
            }
        }
    }
}

impl From<request::Value> for EncodedRequest {
    fn from(request: request::Value) -> Self {
        let request::Value::InitChain(mut init) = request else { return Self::Plain(request) };
        let app_state = std::mem::take(&mut init.app_state_bytes);
        let (mut head, mut fields) = (Vec::new(), super::encode(&init, INIT_CHAIN));
        if !app_state.is_empty() {
            encode_key(APP_STATE_FIELD, WireType::LengthDelimited, &mut fields);
            encode_varint(app_state.len() as u64, &mut fields);
        }
        encode_key(INIT_CHAIN_FIELD, WireType::LengthDelimited, &mut head);
        encode_varint((fields.len() + app_state.len()) as u64, &mut head);
        head.extend(fields);
        Self::Pieces(head, app_state)
    }
}

#[derive(Clone, PartialEq, Message)]
pub struct Tx {
    #[prost(bytes = "bytes", tag = "1")]
    tx: Bytes,
}

#[derive(Clone, PartialEq, Message)]
pub struct Limits {
    #[prost(uint64, tag = "1")]
    max_bytes: u64,
    #[prost(uint64, tag = "2")]
    max_gas: u64,
}

#[derive(Clone, PartialEq, Message)]
struct Code {
    #[prost(uint32, tag = "1")]
    code: u32,
}

/// A request to an application's own mempool.
#[derive(Clone, PartialEq, Oneof)]
pub enum AppMempoolRequest {
    /// `InsertTx`.
    #[prost(message, tag = "21")]
    Insert(Tx),
    /// `ReapTxs`.
    #[prost(message, tag = "22")]
    Reap(Limits),
}

impl AppMempoolRequest {
    /// Hands it a transaction from a peer.
    pub fn insert(tx: Bytes) -> Self {
        Self::Insert(Tx { tx })
    }

    /// Asks for the transactions that peers have not been sent yet.
    pub fn reap(max_bytes: u64, max_gas: u64) -> Self {
        Self::Reap(Limits { max_bytes, max_gas })
    }
}

impl From<AppMempoolRequest> for EncodedRequest {
    fn from(request: AppMempoolRequest) -> Self {
        let mut body = Vec::new();
        request.encode(&mut body);
        Self::Pieces(body, Bytes::new())
    }
}

/// What is read of a `Response` when an application's own mempool was asked.
#[derive(Message)]
pub struct AppMempoolResponse {
    #[prost(message, optional, tag = "22")]
    inserted: Option<Code>,
    #[prost(message, optional, tag = "23")]
    reaped: Option<crate::block::Txs>,
}

impl AppMempoolResponse {
    /// The code, if `response` answers `InsertTx`.
    pub fn code(response: &Bytes) -> Option<u32> {
        Some(Self::read(response)?.inserted?.code)
    }

    /// The transactions, if `response` answers `ReapTxs`.
    pub fn txs(response: &Bytes) -> Option<Vec<Bytes>> {
        Some(Self::read(response)?.reaped?.txs)
    }

    fn read(response: &Bytes) -> Option<Self> {
        let is_bounded =
            crate::lists::count(response, [23, 1]).is_ok_and(|count| count <= crate::lossy::MAX_ENTRIES);
        is_bounded.then(|| Self::decode(response.clone()).ok())?
    }
}
