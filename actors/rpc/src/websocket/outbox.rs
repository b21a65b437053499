//! The bounded queue of messages to one WebSocket client, and the writer that empties it.

use std::time::Duration;

use bytes::Bytes;
use futures_util::SinkExt;
use futures_util::stream::SplitSink;
use tokio::time::{Instant, interval_at, timeout};
use tokio_tungstenite::tungstenite::protocol::CloseFrame;
use tokio_tungstenite::tungstenite::protocol::frame::Frame;
use tokio_tungstenite::tungstenite::protocol::frame::coding::{CloseCode, Data, OpCode};
use tokio_tungstenite::tungstenite::{Error, Message};
use troupe_runtime::{Capacity, Mailbox};

use super::socket::{End, Socket};
use crate::http::time_to_read;

const QUEUED_BYTES: usize = 256 << 10;
/// Larger messages go in pieces, as the socket copies each frame and keeps the room that it took.
const FRAME_BYTES: usize = 64 << 10;
const PING_PERIOD: Duration = Duration::from_secs(27);

enum Outgoing {
    /// A text in two parts, of which the second may be shared with other clients.
    Text([Bytes; 2]),
    Flush,
    CloseAsSlow,
}

impl actix::Message for Outgoing {
    type Result = ();
}

impl troupe_runtime::Message for Outgoing {
    fn kind(&self) -> &'static str {
        "Outgoing"
    }

    fn size(&self) -> usize {
        if let Self::Text([head, tail]) = self { head.len() + tail.len() } else { 0 }
    }
}

#[derive(Clone)]
pub(super) struct Outbox(Mailbox<Outgoing>);

impl Outbox {
    pub(super) fn new(messages: usize) -> Self {
        Self(Mailbox::new("rpc-websocket", Capacity::new(messages.max(1), QUEUED_BYTES)))
    }

    async fn push(&self, outgoing: Outgoing) {
        let _closed_with_the_connection = self.0.send(outgoing).await;
    }

    pub(super) async fn send(&self, text: impl Into<Bytes>) {
        self.send_parts(text.into(), Bytes::new()).await;
    }

    pub(super) async fn send_parts(&self, head: Bytes, tail: Bytes) {
        self.push(Outgoing::Text([head, tail])).await;
    }

    pub(super) async fn flush(&self) {
        self.push(Outgoing::Flush).await;
    }

    /// Ends the connection once what is queued has gone.
    pub(super) async fn close_as_slow(&self) {
        self.push(Outgoing::CloseAsSlow).await;
    }

    pub(super) fn discard(&self) {
        self.0.close();
    }
}

pub(super) struct Writer {
    sink: SplitSink<Socket, Message>,
    is_mid_message: bool,
}

impl Writer {
    pub(super) fn new(sink: SplitSink<Socket, Message>) -> Self {
        Self { sink, is_mid_message: false }
    }

    pub(super) fn into_sink(self) -> SplitSink<Socket, Message> {
        self.sink
    }

    /// Writes whatever is queued until the connection must end.
    pub(super) async fn drain(&mut self, Outbox(queue): &Outbox) -> End {
        let mut pings = interval_at(Instant::now() + PING_PERIOD, PING_PERIOD);
        loop {
            let outgoing = tokio::select! {
                biased;
                _ = pings.tick() => None,
                outgoing = queue.receive() => Some(outgoing),
            };
            let allowed = time_to_read(outgoing.as_ref().map_or(0, troupe_runtime::Message::size));
            if matches!(outgoing, Some(Outgoing::CloseAsSlow)) {
                return End::Slow;
            }
            let writing = async {
                match outgoing {
                    Some(Outgoing::Text(parts)) => self.feed(parts).await?,
                    Some(_) => return self.sink.flush().await,
                    None => self.sink.feed(Message::Ping(Bytes::new())).await?,
                }
                if queue.depth() == 0 { self.sink.flush().await } else { Ok(()) }
            };
            match timeout(allowed, writing).await {
                Ok(Ok(())) => {}
                Ok(Err(_)) => return End::Gone,
                Err(_) => return End::Slow,
            }
        }
    }

    async fn feed(&mut self, [head, tail]: [Bytes; 2]) -> Result<(), Error> {
        let mut left = head.len() + tail.len();
        let is_small = left <= FRAME_BYTES && !tail.is_empty();
        let parts = if is_small { [[head, tail].concat().into(), Bytes::new()] } else { [head, tail] };
        for mut part in parts {
            while !part.is_empty() {
                let piece = part.split_to(part.len().min(FRAME_BYTES));
                left -= piece.len();
                let kind = if self.is_mid_message { Data::Continue } else { Data::Text };
                self.sink.feed(Message::Frame(Frame::message(piece, OpCode::Data(kind), left == 0))).await?;
                self.is_mid_message = left > 0;
            }
        }
        Ok(())
    }

    /// Sends the last messages, unless another is half sent, and then the closing frame.
    pub(super) async fn close(&mut self, last_words: Vec<Vec<u8>>, code: CloseCode, reason: &'static str) {
        for text in last_words {
            if self.is_mid_message || self.feed([text.into(), Bytes::new()]).await.is_err() {
                break;
            }
        }
        let _gone_already =
            self.sink.feed(Message::Close(Some(CloseFrame { code, reason: reason.into() }))).await;
        let _gone_already = self.sink.flush().await;
    }
}
