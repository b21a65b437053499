//! `/websocket`. Subscriptions go through to the primary, and every other request is answered as over HTTP.

use std::rc::Rc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{SinkExt, StreamExt};
use http_body_util::Full;
use hyper::body::Incoming;
use hyper::upgrade::Upgraded;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use serde_json::Value;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::timeout;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::handshake::client::generate_key;
use tokio_tungstenite::tungstenite::handshake::server::create_response_with_body;
use tokio_tungstenite::tungstenite::protocol::{Role, WebSocketConfig};

use super::http::{MAX_BODY_BYTES, Proxy, envelope, unreadable};
use super::routes::Failure;

const WRITE_WITHIN: Duration = Duration::from_secs(10);
const MAX_EVENT_BYTES: usize = 64 << 20;

type Socket = WebSocketStream<TokioIo<Upgraded>>;

async fn socket(stream: TokioIo<Upgraded>, role: Role, max_bytes: usize) -> Socket {
    let config = WebSocketConfig::default().max_message_size(Some(max_bytes)).max_frame_size(Some(max_bytes));
    WebSocketStream::from_raw_socket(stream, role, Some(config)).await
}

/// Upgrades a request to a WebSocket, which keeps the connection's permit `place` until it closes.
pub(super) fn accept(
    proxy: Rc<Proxy>,
    request: Request<Incoming>,
    place: Rc<OwnedSemaphorePermit>,
) -> Response<Full<Bytes>> {
    let response = create_response_with_body(&request, Full::default).unwrap_or_else(|why| {
        let mut refusal = Response::new(Full::from(why.to_string()));
        *refusal.status_mut() = StatusCode::BAD_REQUEST;
        refusal
    });
    tokio::task::spawn_local(async move {
        if let Ok(stream) = hyper::upgrade::on(request).await {
            serve_client(&proxy, socket(TokioIo::new(stream), Role::Server, MAX_BODY_BYTES).await).await;
        }
        drop(place);
    });
    response
}

/// Serves one WebSocket client. It ends if the primary disconnects too, so that the client knows to subscribe
/// again.
async fn serve_client(proxy: &Proxy, mut client: Socket) -> Option<()> {
    let mut primary: Option<Socket> = None;
    loop {
        let answer = tokio::select! {
            event = async { primary.as_mut()?.next().await }, if primary.is_some() => {
                let event = event?.ok()?.into_data();
                troupe_proto::json::check_bulk(&event).ok()?;
                let Ok(event @ Value::Object(_)) = serde_json::from_slice(&event) else { continue };
                passed_on(event)
            }
            message = client.next() => {
                let message @ (Message::Text(_) | Message::Binary(_)) = message?.ok()? else { continue };
                match super::arguments::parse(&message.into_data()) {
                    Err(why) => unreadable(why),
                    Ok(request) if is_about_events(&request) => match forward(proxy, &mut primary, &request).await {
                        Ok(()) => continue,
                        Err(why) => envelope(&request["id"], Err(format!("the primary: {why}").into())),
                    },
                    Ok(request) => proxy.request(request).await,
                }
            }
        };
        timeout(WRITE_WITHIN, client.send(Message::text(answer.to_string()))).await.ok()?.ok()?;
    }
}

fn is_about_events(request: &Value) -> bool {
    matches!(request["method"].as_str(), Some("subscribe" | "unsubscribe" | "unsubscribe_all"))
}

/// Only the fields of an event pass, so the primary cannot slip in an answer to a verified request.
pub(super) fn passed_on(mut event: Value) -> Value {
    let outcome = match (event["error"].take(), event["result"].take()) {
        (Value::Null, Value::Object(mut result)) => {
            result.retain(|field, _| ["query", "data", "events"].contains(&field.as_str()));
            Ok(result.into())
        }
        (error, _) => Err(Failure(error)),
    };
    envelope(&event["id"], outcome)
}

async fn forward(proxy: &Proxy, primary: &mut Option<Socket>, request: &Value) -> Result<(), String> {
    let primary = match primary {
        Some(open) => open,
        None => {
            let stream = proxy.verifier.primary.websocket(&generate_key()).await?;
            primary.insert(socket(stream, Role::Client, MAX_EVENT_BYTES).await)
        }
    };
    let sent = timeout(WRITE_WITHIN, primary.send(Message::text(request.to_string()))).await;
    sent.map_err(|late| late.to_string())?.map_err(|why| why.to_string())
}
