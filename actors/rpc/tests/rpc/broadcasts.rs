use std::time::Duration;

use base64_simd::STANDARD as BASE64;
use serde_json::{Value, json};
use troupe_messages::abci::types::ResponseCheckTx;
use troupe_messages::chain::{Hash, Tx};
use troupe_messages::mempool::{Admission, MempoolMessage, TxRefusal};
use troupe_runtime::Reply;

use crate::node::{Node, call, soon};

async fn submission(node: &Node) -> (Vec<Tx>, bool, Reply<Vec<Admission>>) {
    let message = soon(node.roles.mempool.mailbox().receive()).await;
    let MempoolMessage::Submit { txs, await_check, reply, .. } = message else { panic!() };
    (txs, await_check, reply)
}

#[tokio::test]
async fn neighbouring_broadcasts_are_one_submission_with_an_answer_each() {
    let node = Node::start(|_| {});
    let batch = r#"[{"id":0,"method":"broadcast_tx_sync","params":{"tx":"\/w=="}},
        {"id":1,"method":"broadcast_tx_sync","params":["Yg=="]},
        {"id":2,"method":"broadcast_tx_async","params":["Yw=="]}, {"id":3,"method":"health"}]"#;
    let mempool = async {
        let (txs, await_check, reply) = submission(&node).await;
        assert_eq!((txs, await_check), (vec![Tx::new(vec![255]), Tx::new("b")], true));
        let refused =
            ResponseCheckTx { code: 2, data: vec![0xAB].into(), log: "\"no\"".into(), ..Default::default() };
        reply.send(vec![Ok(refused), Err(TxRefusal::InCache)]);
        let (txs, await_check, reply) = submission(&node).await;
        assert_eq!((txs, await_check), (vec![Tx::new("c")], false));
        drop(reply);
    };
    let ((_, answers), ()) = tokio::join!(node.post(batch), mempool);
    let hash = Hash::of(&[255]).to_string();
    assert_eq!(
        answers[0]["result"],
        json!({"code": 2, "data": "AB", "log": "\"no\"", "codespace": "", "hash": hash})
    );
    assert_eq!(answers[1]["error"]["data"], "tx already exists in cache");
    assert!(answers[2]["error"]["data"].as_str().unwrap().starts_with("mempool stopped before it answered"));
    assert_eq!(answers[3], json!({"jsonrpc": "2.0", "id": 3, "result": {}}));
}

#[tokio::test]
async fn thousands_wait_on_one_subscription_for_a_block_that_beats_the_check() {
    let node = Node::start(|settings| settings.max_request_batch_size = 0);
    let tx = |n: usize| json!([BASE64.encode_to_string(n.to_string())]);
    let batch: Value = (0..3000).map(|n| call(n, "broadcast_tx_commit", tx(n))).collect();
    let chain = async {
        let (txs, _, reply) = submission(&node).await;
        node.commit(txs.iter().rev().map(|tx| tx.bytes().to_vec()).collect());
        assert_eq!(node.get("/health").await.0, 200);
        reply.send(vec![Ok(Default::default()); txs.len()]);
    };
    let ((_, answers), ()) = tokio::join!(node.post(batch), chain);
    for n in 0..3000 {
        let result = &answers[n]["result"];
        assert_eq!(result["height"], "1");
        assert_eq!(result["tx_result"]["events"][0]["attributes"][0]["value"], (2999 - n).to_string());
    }
    assert_eq!(node.subscribers.lock().len(), 1);
}

#[tokio::test]
async fn a_wait_for_a_block_ends_with_its_cause() {
    for (timeout, cause) in [(Duration::ZERO, "timed out waiting"), (Duration::MAX, "txSub was canceled")] {
        let node = Node::start(|settings| settings.timeout_broadcast_tx_commit = timeout);
        let chain = async {
            submission(&node).await.2.send(vec![Ok(Default::default())]);
            if !timeout.is_zero() {
                node.subscribers.lock()[0].1.close();
            }
        };
        let ((status, answer), ()) = tokio::join!(node.get("/broadcast_tx_commit?tx=\"a=1\""), chain);
        assert!(status == 500 && answer["error"]["data"].as_str().unwrap().starts_with(cause), "{answer}");
    }
}
