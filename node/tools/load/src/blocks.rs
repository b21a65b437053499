//! Hearing of blocks, and reading them.

use futures_util::{SinkExt, StreamExt};
use hyper::upgrade::Upgraded;
use hyper_util::rt::TokioIo;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::handshake::client::generate_key;
use tokio_tungstenite::tungstenite::protocol::Role;
use troupe_messages::chain::Height;
use troupe_state_sync::RpcClient;

use super::txs::Series;

type Announcements = WebSocketStream<TokioIo<Upgraded>>;

/// Subscribes to `NewBlockEvents`, which gives a block's transaction count without the transactions.
pub(super) async fn subscribe(node: &RpcClient) -> Result<Announcements, String> {
    let stream = node.websocket(&generate_key()).await?;
    let mut socket = WebSocketStream::from_raw_socket(stream, Role::Client, None).await;
    let call = json!({"jsonrpc": "2.0", "id": 0, "method": "subscribe", "params": {"query": "tm.event='NewBlockEvents'"}});
    socket.send(Message::text(call.to_string())).await.map_err(|why| why.to_string())?;
    let agreed = tokio::time::timeout(super::DRAIN, result(&mut socket)).await;
    agreed.map_err(|_| "it does not answer a subscription")?.map(|_| socket)
}

async fn result(socket: &mut Announcements) -> Result<Value, String> {
    loop {
        let message =
            socket.next().await.ok_or("it closed the connection")?.map_err(|why| why.to_string())?;
        let Message::Text(text) = message else { continue };
        troupe_proto::json::check_bulk(text.as_bytes()).map_err(|why| why.to_string())?;
        let mut answer: Value = serde_json::from_str(&text).map_err(|why| why.to_string())?;
        return answer
            .get_mut("result")
            .map(Value::take)
            .ok_or_else(|| format!("it answered {:.200}", answer.to_string()));
    }
}

/// The next block's height, and how many transactions it has.
pub(super) async fn next(socket: &mut Announcements) -> Result<(Height, u64), String> {
    let event = result(socket).await?;
    let number = |name| event["data"]["value"][name].as_str()?.parse().ok();
    number("height").zip(number("num_txs")).ok_or_else(|| "its event has no height and num_txs".into())
}

#[derive(Deserialize)]
struct Answer<'a> {
    /// The next level down. One struct reads `result`, `block` and `data` on the way to the transactions.
    #[serde(borrow, alias = "block", alias = "data")]
    result: Option<Box<Answer<'a>>>,
    #[serde(borrow)]
    txs: Option<Vec<&'a str>>,
}

/// The numbers of the run's transactions in a block.
pub(super) async fn read(node: &RpcClient, height: Height, series: &Series) -> Result<Vec<u64>, String> {
    let call =
        json!({"jsonrpc": "2.0", "id": 0, "method": "block", "params": {"height": height.to_string()}});
    let body = node.post(call.to_string().into()).await?;
    let txs =
        serde_json::from_slice(&body).ok().and_then(|answer: Answer<'_>| answer.result?.result?.result?.txs);
    let txs = txs
        .ok_or_else(|| format!("it answered {:?}", String::from_utf8_lossy(&body[..body.len().min(300)])))?;
    Ok(txs.into_iter().filter_map(|tx| series.number_of(tx)).collect())
}
