//! The entry points of this crate's parsers, for fuzzers.

use bytes::BytesMut;
use prost::Message;
use troupe_messages::abci::types::{Response, ResponseCheckTx, response};
use troupe_proto::fuzzing::{Parser, block_on};
use troupe_proto::later::AppMempoolResponse;

use crate::failures::Cause;
use crate::{grpc, socket};

fn check() -> ResponseCheckTx {
    ResponseCheckTx { code: 1, log: "log".into(), gas_wanted: 5, ..Default::default() }
}

/// What a socket server sends.
pub const SOCKET: Parser = Parser {
    name: "ABCI socket",
    seeds: |_| {
        let frame = |value| Response { value: Some(value) }.encode_length_delimited_to_vec();
        vec![
            [response::Value::CheckTx(check()), response::Value::Flush(Default::default())]
                .map(frame)
                .concat(),
        ]
    },
    run: |mut input, _| {
        let mut buffer = BytesMut::new();
        let is_response = |frame| {
            let is_of_mempool =
                AppMempoolResponse::code(&frame).is_some() | AppMempoolResponse::txs(&frame).is_some();
            socket::decode(frame).is_ok() || is_of_mempool
        };
        while block_on(socket::read_frame(&mut input, &mut buffer)).is_ok_and(is_response) {
            if input.is_empty() && buffer.is_empty() {
                return true;
            }
        }
        false
    },
};

/// A request's field number, and then a gRPC server's answer or its error text.
pub const GRPC: Parser = Parser {
    name: "ABCI gRPC",
    seeds: |_| {
        let body = check().encode_to_vec();
        vec![[&[8, 0, 0, 0, 0, body.len() as u8], &body[..]].concat(), b"\x08100%25 wrong%".into()]
    },
    run: |input, _| {
        let Some((field, rest)) = input.split_first() else { return false };
        let is_error = http::HeaderValue::from_bytes(rest).is_ok_and(|text| {
            let mut headers = http::HeaderMap::new();
            headers.insert("grpc-status", 2.into());
            headers.insert("grpc-message", text);
            matches!(grpc::check_status(&headers), Err(Cause::Reported(_)))
        });
        grpc::envelop(u32::from(*field), rest).and_then(grpc::decode).is_ok() || is_error
    },
};
