use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::net::TcpStream;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use troupe_messages::consensus::Step;
use troupe_messages::event_bus::{Event, RoundEvent};

use crate::node::{Node, call, soon};

struct Client(WebSocketStream<TcpStream>);

impl Client {
    async fn connect(node: &Node) -> Self {
        Self(
            tokio_tungstenite::client_async("ws://127.0.0.1/websocket", node.connect().await)
                .await
                .unwrap()
                .0,
        )
    }

    async fn next(&mut self) -> Value {
        loop {
            match soon(self.0.next()).await.unwrap().unwrap() {
                Message::Text(text) => return serde_json::from_str(&text).unwrap(),
                Message::Close(frame) => return json!({"closed": frame.unwrap().reason.as_str()}),
                _ => {}
            }
        }
    }

    async fn ask(&mut self, method: &str, params: Value) -> Value {
        self.0.send(Message::text(call(9, method, params).to_string())).await.unwrap();
        let mut answer = self.next().await;
        if answer["error"].is_null() { answer["result"].take() } else { answer["error"]["data"].take() }
    }

    async fn subscribed(node: &Node, query: &str) -> Self {
        let mut client = Self::connect(node).await;
        assert_eq!(client.ask("subscribe", json!([query])).await, json!({}));
        client
    }
}

#[tokio::test]
async fn a_subscriber_gets_every_event_of_a_large_block_in_order() {
    let node = Node::start(|_| {});
    let mut all = Client::subscribed(&node, "tm.event EXISTS").await;
    let mut one = Client::subscribed(&node, "tx.height=1 AND app.n>9998").await;
    let applied = node.commit((0..10_000).map(|n| format!("k={n}").into_bytes()).collect());
    node.publish(&Event::Round(2, 0, Step::Prevote, RoundEvent::Polka));

    let block = all.next().await["result"]["data"]["value"].take();
    assert_eq!(block["block"]["data"]["txs"].as_array().unwrap().len(), 10_000);
    for name in ["NewBlockHeader", "NewBlockEvents"] {
        assert_eq!(all.next().await["result"]["events"], json!({"tm.event": [name]}));
    }
    for n in 0..10_000 {
        assert_eq!(all.next().await["result"]["events"]["app.n"], json!([n.to_string()]));
    }
    let value = json!({"height": "2", "round": 0, "step": "RoundStepPrevote"});
    assert_eq!(
        all.next().await["result"]["data"],
        json!({"type": "tendermint/event/RoundState", "value": value})
    );

    let events = json!([{"type": "app", "attributes": [{"key": "n", "value": "9999", "index": true}]}]);
    let result = json!({"height": "1", "index": 9999, "tx": "az05OTk5", "result": {"gas_used": "3", "events": events}});
    let hash = applied.block.txs()[9999].hash().to_string();
    let expected = json!({
        "query": "tx.height=1 AND app.n>9998",
        "data": {"type": "tendermint/event/Tx", "value": {"TxResult": result}},
        "events": {"app.n": ["9999"], "tm.event": ["Tx"], "tx.hash": [hash], "tx.height": ["1"]},
    });
    assert_eq!(one.next().await, json!({"jsonrpc": "2.0", "id": 9, "result": expected}));
}

#[tokio::test]
async fn subscriptions_are_counted_and_can_be_given_up() {
    let node = Node::start(|settings| {
        settings.max_subscription_clients = 1;
        settings.max_subscriptions_per_client = 2;
    });
    let (mut first, mut second) = (Client::subscribed(&node, "a.b=1").await, Client::connect(&node).await);
    assert_eq!(second.ask("subscribe", json!(["a.b=1"])).await, "max_subscription_clients 1 reached");
    for (method, params, expected) in [
        ("subscribe", json!(["a.b = 1"]), json!("already subscribed")),
        ("subscribe", json!(["a.b ="]), json!("failed to parse query: offset 5: EOF")),
        ("subscribe", json!(["a".repeat(513)]), json!("maximum query length exceeded")),
        ("subscribe", json!(["a.b=2"]), json!({})),
        ("subscribe", json!(["a.b=3"]), json!("max_subscriptions_per_client 2 reached")),
        ("unsubscribe", json!(["a.b=3"]), json!("subscription not found")),
        ("unsubscribe", json!(["a.b = 2"]), json!({})),
        ("unsubscribe_all", json!({}), json!({})),
        ("unsubscribe_all", json!({}), json!("subscription not found")),
        ("health", json!({}), json!({})),
    ] {
        assert_eq!(first.ask(method, params.clone()).await, expected, "{method} {params}");
    }
    assert_eq!(second.ask("subscribe", json!(["a.b=1"])).await, json!({}));
    second.0.send(Message::text(" ".repeat(1_000_001))).await.unwrap();
    assert_eq!(second.next().await["error"]["code"], -32000);
    assert_eq!(second.next().await["closed"], "the message exceeds rpc.max_body_bytes");
}

#[tokio::test]
async fn a_subscriber_that_stops_reading_is_cut_off_with_a_reason_and_no_gap() {
    for closes in [false, true] {
        let node = Node::start(|settings| {
            settings.subscription_buffer_size = 4;
            settings.close_on_slow_client = closes;
        });
        let mut client = Client::subscribed(&node, "tm.event='Tx'").await;
        let queue = node.subscribers.lock().last().unwrap().1.clone();
        for _ in 0..500 {
            if !queue.is_closed() {
                node.commit(vec![vec![0; 500_000]]);
                node.get("/health").await;
            }
        }
        assert!(queue.is_closed());
        let (mut message, mut height) = (client.next().await, 1);
        while message["error"].is_null() {
            assert_eq!(message["result"]["events"]["tx.height"][0], height.to_string());
            message = client.next().await;
            height += 1;
        }
        let reason =
            "subscription was canceled (reason: internal subscription event buffer is out of capacity)";
        assert_eq!(message["error"]["data"], reason);
        if closes {
            assert_eq!(client.next().await["closed"], "slow client");
        } else {
            assert_eq!(client.ask("subscribe", json!(["tm.event='Tx'"])).await, json!({}));
        }
    }
}
