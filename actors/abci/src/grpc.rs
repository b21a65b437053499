//! A connection to an ABCI gRPC server.
//!
//! A gRPC server may run concurrent calls in any order, so each call waits for the previous answer.

use bytes::{Buf, BufMut, Bytes};
use h2::client::SendRequest;
use http::HeaderMap;
use prost::encoding::{WireType, decode_key, decode_varint, encode_key, encode_varint};
use tokio::task::JoinHandle;
use troupe_messages::abci::AbciMessage;
use troupe_messages::abci::types::{RequestCheckTx, ResponseCheckTx, ResponseQuery, request, response};
use troupe_proto::later::{AppMempoolRequest, AppMempoolResponse, EncodedRequest};
use troupe_proto::lossy;
use troupe_runtime::{Fault, Life, Serial, SerialActor};

use crate::endpoint::{Endpoint, MAX_RESPONSE_BYTES, YIELD_TO_CONSENSUS};
use crate::failures::{Attempt, Cause, Failures};

/// The gRPC message prefix: a compression flag, then the length.
const PREFIX_BYTES: usize = 5;
const WINDOW_BYTES: u32 = 16 << 20;

pub(crate) struct Connection {
    sender: SendRequest<Bytes>,
    driver: JoinHandle<()>,
    failures: Failures,
    executes_blocks: bool,
    life: Life,
    is_broken: bool,
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.driver.abort();
    }
}

fn not_abci(what: impl std::fmt::Display) -> Cause {
    Cause::Broken(format!(
        "{what}; check that proxy_app is an ABCI 2.0 gRPC server, or set abci = \"socket\""
    ))
}

impl From<h2::Error> for Cause {
    fn from(error: h2::Error) -> Self {
        if error.is_library() { not_abci(error) } else { Self::Broken(error.to_string()) }
    }
}

/// Dials until the application is there.
pub(crate) async fn connect(
    life: Life,
    endpoint: Endpoint,
    failures: Failures,
    executes_blocks: bool,
) -> Result<SerialActor<Connection>, Fault> {
    let (reader, writer) = endpoint.reach(&failures.guard, executes_blocks).await;
    let mut settings = h2::client::Builder::new();
    settings
        .initial_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES)
        .enable_push(false);
    let shaken = settings.handshake(tokio::io::join(reader, writer)).await;
    let (sender, connection) = shaken.map_err(|error| failures.fault(None, error.into()))?;
    let reporter = life.clone();
    let tally = failures.clone();
    let driver = tokio::task::spawn_local(async move {
        let cause =
            connection.await.map_or_else(Cause::from, |()| Cause::Broken("it closed the connection".into()));
        // Let a call in flight report the failure first, since it knows the method and the height.
        tokio::time::sleep(YIELD_TO_CONSENSUS).await;
        reporter.fail_in_order(tally.fault(None, cause));
    });
    Ok(SerialActor::new(
        life.clone(),
        Connection { sender, driver, failures, executes_blocks, life, is_broken: false },
    ))
}

/// The request's field number in the socket protocol's envelope, and its gRPC message.
fn encode(request: EncodedRequest) -> Option<(u32, Bytes)> {
    let mut buffer = Vec::with_capacity(PREFIX_BYTES + request.size());
    buffer.put_bytes(0, PREFIX_BYTES);
    request.write(&mut buffer);
    let mut body = &buffer[PREFIX_BYTES..];
    let (field, _) = decode_key(&mut body).ok()?;
    let length = decode_varint(&mut body).ok()?;
    // Overwrite the envelope with the gRPC prefix in place, to avoid copying a genesis or a block.
    let start = buffer.len() - body.len() - PREFIX_BYTES;
    buffer[start] = 0;
    buffer[start + 1..start + PREFIX_BYTES].copy_from_slice(&u32::try_from(length).ok()?.to_be_bytes());
    Some((field, Bytes::from(buffer).slice(start..)))
}

/// Wraps a gRPC message in the socket protocol's envelope. A response's field number is its request's plus
/// one.
pub(crate) fn envelop(request_field: u32, mut message: &[u8]) -> Result<Bytes, Cause> {
    if message.len() < PREFIX_BYTES || message.get_u8() != 0 || message.get_u32() as usize != message.len() {
        return Err(not_abci("it did not send one uncompressed message"));
    }
    let mut envelope = Vec::with_capacity(message.len() + 16);
    encode_key(request_field + 1, WireType::LengthDelimited, &mut envelope);
    encode_varint(message.len() as u64, &mut envelope);
    envelope.extend_from_slice(message);
    Ok(envelope.into())
}

pub(crate) fn decode(envelope: Bytes) -> Result<response::Value, Cause> {
    lossy::decode_response(envelope).map_err(not_abci)?.value.ok_or_else(|| not_abci("an unknown response"))
}

pub(crate) fn check_status(headers: &HeaderMap) -> Result<(), Cause> {
    let status = headers.get("grpc-status").ok_or_else(|| not_abci("it sent no status"))?;
    if status == "0" {
        return Ok(());
    }
    let mut escaped = headers.get("grpc-message").map_or(&[][..], |text| text.as_bytes());
    let mut text = Vec::new();
    while let Some(&byte) = escaped.split_off_first() {
        let digits = escaped.get(..2).filter(|_| byte == b'%').and_then(|digits| str::from_utf8(digits).ok());
        let unescaped = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        escaped.advance(if unescaped.is_some() { 2 } else { 0 });
        text.push(unescaped.unwrap_or(byte));
    }
    let text = String::from_utf8_lossy(&text);
    let status = status.to_str().unwrap_or_default();
    Err(Cause::Reported(format!("{text} (gRPC status {status})")))
}

impl Connection {
    async fn exchange(&self, method: &str, request: EncodedRequest) -> Result<Bytes, Cause> {
        let (field, message) =
            encode(request).ok_or_else(|| Cause::Broken("gRPC carries at most 4 GiB".into()))?;
        let head = http::Request::post(format!("http://localhost/tendermint.abci.ABCI/{method}"));
        let head = head.header("content-type", "application/grpc").header("te", "trailers");
        let mut sender = self.sender.clone().ready().await?;
        let (answer, mut stream) = sender.send_request(head.body(()).map_err(not_abci)?, false)?;
        stream.send_data(message, true)?;
        let (head, mut body) = answer.await?.into_parts();
        if head.headers.contains_key("grpc-status") {
            check_status(&head.headers)?;
        }
        let mut message = Vec::new();
        while let Some(data) = body.data().await.transpose()? {
            if (message.len() + data.len()) as u64 > MAX_RESPONSE_BYTES {
                return Err(not_abci(format!("it sent a response of over {MAX_RESPONSE_BYTES} bytes")));
            }
            message.extend_from_slice(&data);
            body.flow_control().release_capacity(data.len())?;
        }
        check_status(&body.trailers().await?.unwrap_or_default())?;
        envelop(field, &message)
    }

    async fn call(&self, request: request::Value) -> Result<response::Value, Fault> {
        let attempt = self.failures.attempt(&request)?;
        // Report a `Query` or `CheckTx` error as code 1. A server refuses oversized requests, and a client
        // must not be able to restart the chain by sending one.
        match (self.exchange(attempt.method, request.into()).await.and_then(decode), attempt.method) {
            (Ok(response), _) => self.failures.answered(attempt).map(|()| response),
            (Err(Cause::Reported(log)), "Query") => {
                Ok(response::Value::Query(ResponseQuery { code: 1, log, ..Default::default() }))
            }
            (Err(Cause::Reported(log)), "CheckTx") => {
                Ok(response::Value::CheckTx(ResponseCheckTx { code: 1, log, ..Default::default() }))
            }
            (Err(cause), _) => Err(self.fault(attempt, cause).await),
        }
    }

    async fn fault(&self, attempt: Attempt, cause: Cause) -> Fault {
        if !self.executes_blocks {
            tokio::time::sleep(YIELD_TO_CONSENSUS).await;
        }
        self.failures.fault(Some(attempt), cause)
    }

    /// Calls the application's own mempool. Returns `refused` if the server reports an error.
    async fn ask_mempool<T>(
        &self,
        attempt: Attempt,
        request: AppMempoolRequest,
        read: fn(&Bytes) -> Option<T>,
        refused: T,
    ) -> Result<T, Fault> {
        let answer = self.exchange(attempt.method, request.into()).await;
        match answer.and_then(|answer| read(&answer).ok_or_else(|| not_abci("a malformed answer"))) {
            Ok(answer) => Ok(answer),
            Err(Cause::Reported(error)) => {
                tracing::warn!(method = attempt.method, error, "the application's mempool failed a call");
                Ok(refused)
            }
            Err(cause) => Err(self.fault(attempt, cause).await),
        }
    }

    async fn answer(&self, message: AbciMessage) -> Result<(), Fault> {
        match message {
            AbciMessage::Call { request, reply, .. } => reply.send(self.call(*request).await?),
            AbciMessage::CheckTxs { txs, kind, reply, .. } => {
                let mut checks = Vec::with_capacity(txs.len());
                for tx in txs {
                    let request = request::Value::CheckTx(RequestCheckTx { tx, r#type: kind as i32 });
                    if let response::Value::CheckTx(check) = self.call(request).await? {
                        checks.push(check);
                    }
                }
                reply.send(checks);
            }
            AbciMessage::InsertTxs { txs, reply, .. } => {
                let mut codes = Vec::with_capacity(txs.len());
                for request in txs.into_iter().map(AppMempoolRequest::insert) {
                    codes.push(
                        self.ask_mempool(Attempt::INSERT_TX, request, AppMempoolResponse::code, 1).await?,
                    );
                }
                reply.send(codes);
            }
            AbciMessage::ReapTxs { max_bytes, max_gas, reply, .. } => {
                let request = AppMempoolRequest::reap(max_bytes, max_gas);
                reply.send(
                    self.ask_mempool(Attempt::REAP_TXS, request, AppMempoolResponse::txs, Vec::new()).await?,
                );
            }
            _ => {}
        }
        Ok(())
    }
}

impl Serial<AbciMessage> for Connection {
    /// After a failure, drops every request while the consensus connection finishes the current block.
    async fn handle(&mut self, message: AbciMessage) -> Result<(), Fault> {
        if !self.is_broken
            && let Err(fault) = self.answer(message).await
        {
            self.is_broken = true;
            self.life.fail_in_order(fault);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use prost::Message;
    use troupe_messages::abci::types::RequestPrepareProposal;

    use super::*;

    #[test]
    fn the_prefix_is_right_however_long_the_envelope_is() {
        for size in [0, 200, 20_000, 3 << 20] {
            let request = RequestPrepareProposal { txs: vec![vec![1; size].into()], ..Default::default() };
            let body = request.encode_to_vec();
            let expected = [&[0][..], &(body.len() as u32).to_be_bytes(), &body].concat();
            assert!(
                encode(request::Value::PrepareProposal(request).into()) == Some((16, expected.into())),
                "{size}"
            );
        }
    }
}
