//! A client of CometBFT's RPC that leaves answers as plain JSON.

use std::{fmt, io};

use base64_simd::STANDARD as BASE64;
use serde_json::{Value, json};

use crate::Connection;

/// Why a call gave no result.
#[derive(Debug)]
#[non_exhaustive]
pub enum RpcError {
    /// The node did not answer in JSON.
    Transport(io::Error),
    /// The node answered with this JSON-RPC error object.
    Refused(Value),
}

impl fmt::Display for RpcError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Transport(error) => write!(formatter, "no answer: {error}"),
            Self::Refused(error) => write!(formatter, "refused: {error}"),
        }
    }
}

impl std::error::Error for RpcError {}

/// A client that connects for each call, so that it outlives restarts of the node.
#[derive(Clone, Copy, Debug)]
pub struct Rpc {
    port: u16,
}

impl Rpc {
    /// A client of the node at a loopback port.
    pub fn new(port: u16) -> Self {
        Self { port }
    }

    /// The node's port.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// Gets `target`, and returns the HTTP status and the whole answer.
    pub fn get(&self, target: &str) -> io::Result<(u16, Value)> {
        parse(Connection::open(self.port)?.get(target)?)
    }

    /// Posts a request or a batch, and returns the HTTP status and the whole answer.
    pub fn post(&self, request: &Value) -> io::Result<(u16, Value)> {
        parse(Connection::open(self.port)?.post(request.to_string().as_bytes())?)
    }

    /// Calls a method by POST, and returns its result.
    pub fn try_call(&self, method: &str, params: Value) -> Result<Value, RpcError> {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        let (_, mut answer) = self.post(&request).map_err(RpcError::Transport)?;
        match answer.get_mut("result") {
            Some(result) => Ok(result.take()),
            None => Err(RpcError::Refused(answer["error"].clone())),
        }
    }

    /// Calls a method that must succeed.
    #[track_caller]
    pub fn call(&self, method: &str, params: Value) -> Value {
        match self.try_call(method, params) {
            Ok(result) => result,
            Err(error) => panic!("{method} at port {}: {error}", self.port),
        }
    }

    /// Calls a method such as `block`, whose only parameter is a height.
    #[track_caller]
    pub fn at_height(&self, method: &str, height: u64) -> Value {
        self.call(method, json!({"height": height.to_string()}))
    }

    /// The height of the latest block.
    pub fn height(&self) -> Result<u64, RpcError> {
        let status = self.try_call("status", json!({}))?;
        Ok(integer(&status["sync_info"]["latest_block_height"]))
    }

    /// Sends a transaction by `broadcast_tx_MODE`: `async`, `sync` or `commit`.
    pub fn broadcast(&self, mode: &str, tx: &[u8]) -> Result<Value, RpcError> {
        self.try_call(&format!("broadcast_tx_{mode}"), json!({"tx": BASE64.encode_to_string(tx)}))
    }

    /// Commits a transaction that must succeed, and returns its height.
    #[track_caller]
    pub fn commit_tx(&self, tx: &[u8]) -> u64 {
        let result = self.broadcast("commit", tx).expect("broadcast_tx_commit");
        assert_eq!(result["check_tx"]["code"], 0, "{result}");
        assert_eq!(result["tx_result"]["code"], 0, "{result}");
        integer(&result["height"])
    }

    /// The application's value for `key`, empty if there is none.
    #[track_caller]
    pub fn query(&self, key: &[u8]) -> Vec<u8> {
        let result = self.call("abci_query", json!({"data": hex::encode(key)}));
        let value = result["response"]["value"].as_str().unwrap_or_default();
        BASE64.decode_to_vec(value).expect("a value in base64")
    }

    /// The transactions of the block at `height`.
    #[track_caller]
    pub fn block_txs(&self, height: u64) -> Vec<Vec<u8>> {
        let result = self.at_height("block", height);
        let txs = result["block"]["data"]["txs"].as_array().expect("a list of transactions");
        let decode = |tx: &Value| BASE64.decode_to_vec(tx.as_str()?).ok();
        txs.iter().map(|tx| decode(tx).expect("a transaction in base64")).collect()
    }
}

/// Reads a 64-bit integer, which this RPC writes as a string.
#[track_caller]
pub fn integer(value: &Value) -> u64 {
    match value.as_str().map(str::parse) {
        Some(Ok(number)) => number,
        _ => panic!("{value} is not an integer in a string"),
    }
}

fn parse((status, body): (u16, &[u8])) -> io::Result<(u16, Value)> {
    let answer = serde_json::from_slice(body).map_err(|error| {
        let body = String::from_utf8_lossy(body);
        io::Error::other(format!("HTTP {status}, {error}: {body:.200}"))
    })?;
    Ok((status, answer))
}
