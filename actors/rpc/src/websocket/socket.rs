//! What the reader and the writer of a WebSocket both name.

use tokio_tungstenite::WebSocketStream;

use crate::listeners::Stream;

pub(super) type Socket = WebSocketStream<Box<dyn Stream>>;

/// Why a connection ends.
#[derive(Debug)]
pub(super) enum End {
    Gone,
    Silent,
    Slow,
    TooLarge,
}
