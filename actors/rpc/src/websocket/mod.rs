//! One WebSocket client: its requests, in turn, and the end of its connection.

mod outbox;
mod socket;
mod subscriptions;

use std::rc::Rc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::SplitStream;
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;
use tokio_tungstenite::tungstenite::protocol::frame::coding::CloseCode;
use tokio_tungstenite::tungstenite::protocol::{Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{self, Message};

use self::outbox::{Outbox, Writer};
use self::socket::{End, Socket};
use self::subscriptions::Subscriptions;
use crate::call::Call;
use crate::error::Error;
use crate::http::{Request, Response, Wire};
use crate::jsonrpc::{self, Answers};
use crate::order::Order;
use crate::server::Server;

pub(crate) const PATH: &str = "/websocket";

/// How long a client may send nothing. It is pinged twice in that time.
const SILENCE: Duration = Duration::from_secs(60);
/// How long a client that is being closed has to read why.
const GRACE: Duration = Duration::from_secs(60);

pub(crate) fn is_wanted(request: &Request) -> bool {
    request.method == "GET"
        && request.path_and_query().0 == PATH
        && request.lists("connection", "upgrade")
        && request.lists("upgrade", "websocket")
        && request.lists("sec-websocket-version", "13")
        && request.header("sec-websocket-key").is_some()
}

pub(crate) async fn serve(server: Rc<Server>, mut wire: Wire, request: Request) {
    let key = request.header("sec-websocket-key").unwrap_or_default();
    let mut response = Response::empty("101 Switching Protocols");
    response.headers.extend([
        ("Upgrade", "websocket".into()),
        ("Connection", "Upgrade".into()),
        ("Sec-WebSocket-Accept", derive_accept_key(key.as_bytes())),
    ]);
    if wire.respond(Some(&request), response).await.is_err() {
        return;
    }
    drop(request);
    let limit = Some(server.settings.max_body_bytes);
    let config =
        WebSocketConfig::default().read_buffer_size(16 << 10).max_message_size(limit).max_frame_size(limit);
    let socket =
        Socket::from_partially_read(wire.stream, wire.buffer.into(), Role::Server, Some(config)).await;
    let (sink, mut messages) = socket.split();

    let outbox = Outbox::new(server.settings.websocket_write_buffer_size);
    let mut subscriptions = Subscriptions::new(Rc::clone(&server), outbox.clone());
    let mut writer = Writer::new(sink);
    let end = tokio::select! {
        end = read(&server, &mut messages, &mut subscriptions, &outbox) => end,
        end = writer.drain(&outbox) => end,
    };

    // Free the client's subscriptions and queue first, since it may be slow to read the closing frame.
    let (code, reason) = match end {
        End::Gone => (CloseCode::Normal, ""),
        End::Silent => (CloseCode::Policy, "no answer to pings"),
        End::Slow => (CloseCode::Policy, "slow client"),
        End::TooLarge => (CloseCode::Size, "the message exceeds rpc.max_body_bytes"),
    };
    let last_words = subscriptions.cancel_all(reason);
    outbox.discard();
    let farewell = async {
        writer.close(if matches!(end, End::Gone) { Vec::new() } else { last_words }, code, reason).await;
        if let Ok(socket) = messages.reunite(writer.into_sink()) {
            Wire::new(socket.into_inner()).close().await;
        }
    };
    let _closed_either_way = tokio::time::timeout(GRACE, farewell).await;
}

async fn read(
    server: &Server,
    messages: &mut SplitStream<Socket>,
    subscriptions: &mut Subscriptions,
    outbox: &Outbox,
) -> End {
    let mut messages = std::pin::pin!(messages.peekable());
    loop {
        let message = match tokio::time::timeout(SILENCE, messages.next()).await {
            Ok(Some(Ok(message @ (Message::Text(_) | Message::Binary(_))))) => message.into_data(),
            // Pongs pile up without limit unless they go out before the next ping is read.
            Ok(Some(Ok(Message::Ping(_)))) => {
                outbox.flush().await;
                continue;
            }
            Ok(Some(Ok(Message::Pong(_) | Message::Frame(_)))) => continue,
            Ok(Some(Err(tungstenite::Error::Capacity(_)))) => return End::TooLarge,
            Ok(_) => return End::Gone,
            Err(_) => return End::Silent,
        };
        let order = match jsonrpc::parse_message(&message, &server.settings) {
            Ok(Some(order)) => order,
            Ok(None) => continue,
            Err(error) => Order::refused(error),
        };
        if matches!(order.call, Ok(Call::Subscribe(_) | Call::Unsubscribe(_) | Call::UnsubscribeAll)) {
            order.arrive();
        }
        let id = order.id;
        let outcome = match order.call {
            Ok(Call::Subscribe(query)) => match subscriptions.subscribe(id, query).await {
                Ok(()) => continue,
                refused => refused,
            },
            Ok(Call::Unsubscribe(query)) => subscriptions.unsubscribe(&query),
            Ok(Call::UnsubscribeAll) => subscriptions.unsubscribe_all(),
            Ok(_) => {
                let gone = async {
                    let has_left = matches!(
                        messages.as_mut().peek().await,
                        None | Some(
                            Ok(Message::Close(_))
                                | Err(tungstenite::Error::Io(_) | tungstenite::Error::Protocol(_))
                        )
                    );
                    if !has_left {
                        std::future::pending().await
                    }
                };
                let Some(answers) = Answers::new(server).run_until(vec![order], gone).await else {
                    return End::Gone;
                };
                outbox.send(answers.finish()).await;
                continue;
            }
            // On a WebSocket, CometBFT gives bad arguments this code.
            Err(Error::InvalidParams(why)) => Err(Error::Internal(why)),
            Err(error) => Err(error),
        };
        outbox.send(outcome.map_or_else(|error| jsonrpc::failure(id, &error), |()| jsonrpc::done(id))).await;
    }
}
