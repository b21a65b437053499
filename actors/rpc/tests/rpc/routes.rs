use serde_json::json;
use troupe_messages::abci::AbciMessage;
use troupe_messages::abci::types::{request, response};
use troupe_messages::block_pool::BlockPoolMessage;
use troupe_messages::chain::{BlockId, DuplicateVote, Evidence, Hash, PartSetHeader, Vote, VoteKind};
use troupe_messages::evidence_pool::EvidencePoolMessage;
use troupe_messages::peer_manager::PeerManagerMessage;

use crate::node::{KEY, Node, call, genesis, soon};

#[tokio::test]
async fn status_answers_without_the_chains_actors_and_shows_only_executed_blocks() {
    let node = Node::start(|_| {});
    let sync_info = async || node.get("/status").await.1["result"]["sync_info"].take();
    let before = sync_info().await;
    assert_eq!([&before["latest_block_height"], &before["catching_up"]], [&json!("0"), &json!(true)]);
    assert_eq!(node.get("/block").await.1["result"]["block"], json!(null));

    node.commit(vec![b"a=1".into()]);
    let unexecuted = node.chain.store(Vec::new()).block.id().hash;
    assert_eq!(sync_info().await["latest_block_height"], "1");
    assert_eq!(node.get("/block").await.1["result"]["block"]["data"]["txs"], json!(["YT0x"]));
    assert_eq!(
        node.get(&format!("/header_by_hash?hash=0x{unexecuted}")).await.1["result"],
        json!({"header": null})
    );
    assert_eq!(node.get("/commit").await.1["result"]["canonical"], false);
    assert_eq!(node.get("/validators").await.1["result"]["block_height"], "2");

    let BlockPoolMessage::IsSyncing { reply, .. } = node.roles.block_pool.mailbox().receive().await else {
        panic!()
    };
    reply.send(false);
    soon(async { while sync_info().await["catching_up"] == true {} }).await;
    assert_eq!(sync_info().await["catching_up"], false, "the last answer stands while the pool is away");
    assert_eq!(node.roles.block_pool.mailbox().depth(), 1);
}

#[tokio::test]
async fn bad_requests_get_cometbfts_codes_and_statuses() {
    let node = Node::start(|_| {});
    node.commit(Vec::new());
    for (target, status, code, cause) in [
        ("/block?height=0", 500, -32603, "height must be greater than 0, but got 0"),
        ("/block?height=\"2\"", 500, -32603, "current blockchain height 1"),
        ("/block?height=x", 500, -32602, "invalid 64-bit integer encoding \"x\", expected string"),
        ("/block?height=0x01", 500, -32602, "got a hex string arg, but expected 'int64'"),
        ("/broadcast_tx_sync?tx=abc", 500, -32602, "invalid character 'a' looking for beginning of value"),
        ("/broadcast_tx_sync?tx=name=x", 500, -32602, "text needs double quotes"),
        (
            "/broadcast_evidence?evidence={}",
            500,
            -32602,
            "http params to arguments: interface type cannot be empty",
        ),
        ("/broadcast_tx_sync?tx=0x1", 500, -32602, "odd length hex string"),
        ("/validators?page=2", 500, -32603, "page should be within [1, 1] range, given 2"),
        ("/blockchain?minHeight=5", 500, -32603, "min height 5 can't be greater than max height 1"),
        ("/tx_search?query=\"tx.height>5\"", 500, -32603, "transaction indexing is disabled"),
        ("/subscribe", 404, -32601, ""),
    ] {
        let (got, answer) = node.get(target).await;
        assert_eq!(
            (got, &answer["error"]["code"], &answer["id"]),
            (status, &json!(code), &json!(-1)),
            "{target}"
        );
        assert!(answer["error"]["data"].as_str().unwrap_or("").ends_with(cause), "{answer}");
    }
    let deep = format!(r#"{{"id":1,"method":"health","params":{}{}}}"#, "[".repeat(9999), "]".repeat(9999));
    for (body, status, code, cause) in [
        (call(1, "block", json!({"height": 1})).to_string(), 200, -32602, "expected string"),
        (
            call(1, "block", json!(["1", "2"])).to_string(),
            200,
            -32602,
            "([height]), got 2 ([[34 49 34] [34 50 34]])",
        ),
        (
            call(1, "check_tx", json!(["a!=="])).to_string(),
            200,
            -32602,
            "illegal base64 data at input byte 1",
        ),
        (call(1, "dial_seeds", json!({})).to_string(), 200, -32601, ""),
        (
            json!(vec![call(1, "health", json!({})); 11]).to_string(),
            200,
            -32600,
            "allowed number of requests",
        ),
        (r#"{"id":true}"#.into(), 500, -32700, "is of unknown type (bool)"),
        ("{".into(), 500, -32700, "unexpected end of JSON input"),
        (deep, 200, -32602, "deeper than 64 levels"),
        (" ".repeat(1_000_001), 400, -32600, "request body too large"),
    ] {
        let (got, answer) = node.post(&body).await;
        assert_eq!((got, &answer["error"]["code"]), (status, &json!(code)), "{body:.80}");
        assert!(answer["error"]["data"].as_str().unwrap_or("").ends_with(cause), "{answer}");
    }
}

#[tokio::test]
async fn long_queries_and_deep_json_are_refused_wherever_they_come() {
    // No indexer runs, so a query that got past the check would time out with another error.
    let node = Node::start(|settings| settings.is_indexed = true);
    let (query, deep) = (format!("a.b='{}'", "c".repeat(507)), "[".repeat(9999) + &"]".repeat(9999));
    for route in ["tx_search", "block_search"] {
        let by_url = node.get(&format!("/{route}?query=\"{query}\"")).await;
        for (_, answer) in [by_url, node.post(call(1, route, json!({"query": query}))).await] {
            assert_eq!(answer["error"]["data"], "maximum query length exceeded", "{route}");
        }
    }
    let (status, answer) = node.get(&format!("/broadcast_evidence?evidence={deep}")).await;
    assert_eq!((status, &answer["error"]["code"]), (500, &json!(-32602)), "{answer}");
    for body in [deep.clone(), format!(r#"{{"method":"health","id":{deep}}}"#), "[".repeat(900_000)] {
        let (status, answer) = node.post(&body).await;
        assert_eq!((status, &answer["error"]["code"]), (500, &json!(-32700)), "{body:.40}");
        assert!(answer.to_string().len() < 1000, "{body:.40} is repeated in the answer");
    }
}

#[tokio::test]
async fn a_batch_skips_notifications_and_one_answer_stands_bare() {
    let node = Node::start(|_| {});
    let batch = json!([{"method": "health"}, {"id": "a\"", "method": "health"}]);
    assert_eq!(node.post(batch).await, (200, json!({"jsonrpc": "2.0", "id": "a\"", "result": {}})));
    assert_eq!(node.post("[]").await, (200, json!("")));
}

#[tokio::test]
async fn every_way_to_quote_an_argument_gives_the_same_query() {
    let node = Node::start(|_| {});
    let application = async {
        for _ in 0..4 {
            let AbciMessage::Call { request, reply, .. } = node.roles.abci.query.mailbox().receive().await
            else {
                panic!()
            };
            let request::Value::Query(query) = *request else { panic!() };
            assert_eq!(
                (&*query.path, &query.data[..], query.height, query.prove),
                ("/p", &b"a b"[..], 7, true)
            );
            reply.send(response::Value::Query(Default::default()));
        }
    };
    let named = json!({"path": "/p", "data": "612062", "height": "7", "prove": true});
    let answers = tokio::join!(
        node.get("/abci_query?path=\"/p\"&data=\"a+b\"&height=7&prove=true"),
        node.get("/abci_query?path=0x2f70&data=0X612062&height=%227%22&prove=true"),
        node.post(call(1, "abci_query", named)),
        node.post(call(1, "abci_query", json!(["/p", "612062", "7", true]))),
        soon(application),
    );
    for (_, answer) in [answers.0, answers.1, answers.2, answers.3] {
        assert_eq!(answer["result"]["response"]["index"], "0", "{answer}");
    }
}

#[tokio::test]
async fn the_chunks_of_a_large_genesis_join_into_the_document() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let node = Node::start(|settings| settings.genesis_file = file.path().into());
    let mut genesis = genesis();
    std::fs::write(&file, genesis.to_json()).unwrap();
    assert_eq!(node.get("/genesis").await.1["result"]["genesis"]["validators"][0]["name"], "one");

    let small = node.raw("GET /genesis HTTP/1.0\r\n\r\n").await;
    assert!(small.contains(r#"{"block":{"max_bytes":"22020096","max_gas":"-1"},"evidence":{"max_age_num"#));

    genesis.app_state = format!("\"{}\"", "x".repeat(16 << 20)).into();
    std::fs::write(&file, genesis.to_json()).unwrap();
    assert!(node.get("/genesis").await.1["error"]["data"].as_str().unwrap().contains("genesis_chunked"));
    let mut joined = Vec::new();
    for chunk in 0..2 {
        let (_, answer) = node.get(&format!("/genesis_chunked?chunk={chunk}")).await;
        base64_simd::STANDARD.decode_append(answer["result"]["data"].as_str().unwrap(), &mut joined).unwrap();
    }
    assert!(troupe_messages::chain::Genesis::parse(String::from_utf8(joined).unwrap()) == Ok(genesis));
    assert_eq!(node.get("/genesis_chunked?chunk=2").await.0, 500);
}

#[tokio::test]
async fn evidence_reaches_the_pool_as_it_was_sent() {
    let node = Node::start(|_| {});
    let (hash, time) = (Hash([1; 32]), "2030-01-31T12:00:00Z");
    let votes = [None, Some(BlockId::new(hash, PartSetHeader::new(1, hash)))].map(|id| {
        let mut vote = Vote::new(VoteKind::Prevote, 3, 1, id);
        vote.timestamp = time.parse().unwrap();
        vote.validator_address = KEY.address();
        vote.signature = "sig".into();
        vote
    });
    let vote = |total, hash: &str| {
        json!({"type": 1, "height": "3", "round": 1, "timestamp": time, "signature": "c2ln",
            "block_id": {"hash": hash, "parts": {"total": total, "hash": hash}},
            "validator_address": KEY.address().to_string(), "validator_index": 0})
    };
    let json = json!({"type": "tendermint/DuplicateVoteEvidence", "value": {
        "vote_a": vote(0, ""), "vote_b": vote(1, &hash.to_string()),
        "TotalVotingPower": "10", "ValidatorPower": "10", "Timestamp": time}});
    let ([one, other], set) = (votes, genesis().validator_set().unwrap().unwrap());
    let expected =
        Evidence::DuplicateVote(DuplicateVote::new(one, other, &set, time.parse().unwrap()).unwrap().into());
    let pool = async {
        let message = node.roles.evidence_pool.mailbox().receive().await;
        let EvidencePoolMessage::Submit { evidence, reply, .. } = message else { panic!() };
        assert_eq!(evidence, expected);
        reply.send(Ok(()));
    };
    let ((_, answer), ()) = tokio::join!(node.post(call(1, "broadcast_evidence", json!([json]))), soon(pool));
    assert_eq!(answer["result"]["hash"], base64_simd::STANDARD.encode_to_string(expected.hash()));
}

#[tokio::test]
async fn unsafe_routes_exist_only_when_asked_for() {
    let target = "/dial_peers?peers=[\"id@127.0.0.1:1\"]&private=true";
    assert_eq!(Node::start(|_| {}).get(target).await.0, 404);
    let node = Node::start(|settings| settings.unsafe_routes = true);
    let manager = async {
        let message = node.roles.peer_manager.mailbox().receive().await;
        let PeerManagerMessage::Dial { addresses, mode, reply, .. } = message else { panic!() };
        assert_eq!((addresses, mode.private, mode.persistent), (vec!["id@127.0.0.1:1".into()], true, false));
        reply.send(Ok(()));
    };
    assert_eq!(tokio::join!(node.get(target), soon(manager)).0.0, 200);
}
