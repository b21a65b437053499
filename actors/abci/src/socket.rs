//! A connection to an ABCI socket server. Requests are written without waiting for earlier answers.

use bytes::{Buf, Bytes, BytesMut};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use troupe_messages::abci::types::{RequestCheckTx, RequestFlush, ResponseCheckTx, request, response};
use troupe_messages::abci::{AbciMessage, answered_method};
use troupe_proto::later::{AppMempoolRequest, AppMempoolResponse, EncodedRequest};
use troupe_proto::lossy;
use troupe_runtime::{Fault, Life, Reply, Serial, SerialActor};

use crate::endpoint::{Endpoint, MAX_RESPONSE_BYTES, YIELD_TO_CONSENSUS};
use crate::failures::{Attempt, Cause, Failures};

const MAX_MESSAGES_IN_FLIGHT: usize = 64;
const READ_BYTES: usize = 64 * 1024;

enum Awaited {
    One(Attempt, Reply<response::Value>),
    Checks(usize, Reply<Vec<ResponseCheckTx>>),
    Inserts(usize, Reply<Vec<u32>>),
    Reap(Reply<Vec<Bytes>>),
}

pub(crate) struct Connection {
    writer: Box<dyn AsyncWrite + Unpin>,
    awaited: mpsc::Sender<Awaited>,
    reader: JoinHandle<()>,
    failures: Failures,
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.reader.abort();
    }
}

/// Dials until the application is there.
pub(crate) async fn connect(
    life: Life,
    endpoint: Endpoint,
    failures: Failures,
    executes_blocks: bool,
) -> Result<SerialActor<Connection>, Fault> {
    let (socket, writer) = endpoint.reach(&failures.guard, executes_blocks).await;
    let (awaited, queue) = mpsc::channel(MAX_MESSAGES_IN_FLIGHT);
    let mut responses = Responses {
        socket,
        buffer: BytesMut::new(),
        queue,
        attempt: None,
        failures: failures.clone(),
        life: life.clone(),
    };
    let reader = tokio::task::spawn_local(async move {
        let Err(cause) = responses.forward().await;
        if !executes_blocks {
            tokio::time::sleep(YIELD_TO_CONSENSUS).await;
        }
        // The block under way can still be finished if its own connection is sound.
        responses.life.fail_in_order(responses.failures.fault(responses.attempt, cause));
    });
    Ok(SerialActor::new(life, Connection { writer, awaited, reader, failures }))
}

fn encode(request: impl Into<EncodedRequest>, frames: &mut Vec<u8>) {
    let request = request.into();
    prost::encoding::encode_varint(request.size() as u64, frames);
    request.write(frames);
}

impl Serial<AbciMessage> for Connection {
    async fn handle(&mut self, message: AbciMessage) -> Result<(), Fault> {
        let mut frames = Vec::with_capacity(troupe_runtime::Message::size(&message) + 1024);
        let awaited = match message {
            AbciMessage::Call { request, reply, .. } => {
                let attempt = self.failures.attempt(&request)?;
                encode(*request, &mut frames);
                Awaited::One(attempt, reply)
            }
            AbciMessage::CheckTxs { txs, kind, reply, .. } => {
                let count = txs.len();
                for tx in txs {
                    encode(request::Value::CheckTx(RequestCheckTx { tx, r#type: kind as i32 }), &mut frames);
                }
                Awaited::Checks(count, reply)
            }
            AbciMessage::InsertTxs { txs, reply, .. } => {
                let count = txs.len();
                txs.into_iter().for_each(|tx| encode(AppMempoolRequest::insert(tx), &mut frames));
                Awaited::Inserts(count, reply)
            }
            AbciMessage::ReapTxs { max_bytes, max_gas, reply, .. } => {
                encode(AppMempoolRequest::reap(max_bytes, max_gas), &mut frames);
                Awaited::Reap(reply)
            }
            _ => return Ok(()),
        };
        encode(request::Value::Flush(RequestFlush {}), &mut frames);
        // Once the reader has ended, requests are dropped until the actor stops.
        if self.awaited.send(awaited).await.is_ok() {
            tokio::select! {
                biased;
                // Ignore a write error: the reader sees the same failure, and may read the application's
                // error first.
                _reported_by_the_reader = self.writer.write_all(&frames) => {}
                () = self.awaited.closed() => {}
            }
        }
        Ok(())
    }
}

struct Responses {
    socket: Box<dyn AsyncRead + Unpin>,
    buffer: BytesMut,
    queue: mpsc::Receiver<Awaited>,
    attempt: Option<Attempt>,
    failures: Failures,
    life: Life,
}

impl Responses {
    /// Hands each response to its caller, until the connection fails.
    async fn forward(&mut self) -> Result<std::convert::Infallible, Cause> {
        loop {
            self.attempt = None;
            let first = self.next().await;
            let awaited = self.queue.try_recv().ok();
            self.attempt = awaited.as_ref().map(|awaited| match awaited {
                Awaited::One(attempt, _) => *attempt,
                Awaited::Checks(..) => Attempt::CHECK_TX,
                Awaited::Inserts(..) => Attempt::INSERT_TX,
                Awaited::Reap(_) => Attempt::REAP_TXS,
            });
            let first = first?;
            let flush = match awaited {
                None => return Err(unexpected(first, "nothing")),
                Some(Awaited::One(attempt, reply)) => {
                    let response = expect(first, attempt.method)?;
                    self.failures.answered(attempt).unwrap_or_else(|fault| self.life.fail(fault));
                    reply.send(response);
                    self.attempt = None;
                    self.next().await?
                }
                Some(Awaited::Checks(count, reply)) => {
                    let read = |frame| match expect(frame, "CheckTx")? {
                        response::Value::CheckTx(check) => Ok(check),
                        _ => Err(not_abci("another answer")),
                    };
                    self.gather(first, count, read, reply).await?
                }
                Some(Awaited::Inserts(count, reply)) => {
                    let read =
                        |frame| AppMempoolResponse::code(&frame).ok_or_else(|| unexpected(frame, "InsertTx"));
                    self.gather(first, count, read, reply).await?
                }
                Some(Awaited::Reap(reply)) => {
                    reply.send(AppMempoolResponse::txs(&first).ok_or_else(|| unexpected(first, "ReapTxs"))?);
                    self.next().await?
                }
            };
            expect(flush, "Flush")?;
        }
    }

    /// Reads `count` responses from `frame` on, and gives the frame after them.
    async fn gather<T>(
        &mut self,
        mut frame: Bytes,
        count: usize,
        read: impl Fn(Bytes) -> Result<T, Cause>,
        reply: Reply<Vec<T>>,
    ) -> Result<Bytes, Cause> {
        let mut answers = Vec::with_capacity(count);
        while answers.len() < count {
            answers.push(read(frame)?);
            frame = self.next().await?;
        }
        reply.send(answers);
        Ok(frame)
    }

    async fn next(&mut self) -> Result<Bytes, Cause> {
        read_frame(&mut self.socket, &mut self.buffer).await
    }
}

pub(crate) async fn read_frame(
    socket: &mut (impl AsyncRead + Unpin),
    buffer: &mut BytesMut,
) -> Result<Bytes, Cause> {
    loop {
        let mut rest = &buffer[..];
        match prost::encoding::decode_varint(&mut rest) {
            Ok(length) if length > MAX_RESPONSE_BYTES => {
                return Err(not_abci(&format!("a response of {length} bytes")));
            }
            Ok(length) if length <= rest.len() as u64 => {
                buffer.advance(buffer.len() - rest.len());
                return Ok(buffer.split_to(length as usize).freeze());
            }
            Err(_) if buffer.len() >= 10 => return Err(not_abci("a bad length")),
            _ => buffer.reserve(READ_BYTES),
        }
        match socket.read_buf(buffer).await {
            Ok(0) => return Err(Cause::Broken("it closed the connection".into())),
            Ok(_) => {}
            Err(error) => return Err(Cause::Broken(error.to_string())),
        }
    }
}

pub(crate) fn decode(frame: Bytes) -> Result<response::Value, Cause> {
    match lossy::decode_response(frame).map_err(|error| not_abci(&error))?.value {
        Some(response::Value::Exception(exception)) => Err(Cause::Reported(exception.error)),
        value => value.ok_or_else(|| not_abci("an unknown response")),
    }
}

fn not_abci(what: &str) -> Cause {
    Cause::Broken(format!(
        "it sent {what}; check that proxy_app is an ABCI 2.0 socket server, or set abci = \"grpc\""
    ))
}

fn unexpected(frame: Bytes, asked: &str) -> Cause {
    let describe =
        |response| not_abci(&format!("an answer to {} when asked {asked}", answered_method(&response)));
    decode(frame).map_or_else(|cause| cause, describe)
}

fn expect(frame: Bytes, method: &str) -> Result<response::Value, Cause> {
    let response = decode(frame.clone())?;
    if answered_method(&response) == method { Ok(response) } else { Err(unexpected(frame, method)) }
}
