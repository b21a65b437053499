//! The metrics that need other nodes.

use prost::Message;
use troupe_harness::{PATIENCE, Scrape, network, wait_until};
use troupe_proto::comet::consensus::{BlockPart, Vote, message::Sum};
use troupe_proto::comet::mempool;

use crate::metrics::settle;
use crate::{TROUPE, block_on, embed, follower_of, hurry, idle_home, only_peer, rpc_of, say};

#[test]
fn a_peer_is_counted_with_its_duplicates_until_it_goes() {
    let home = idle_home();
    let port = home.serve_metrics();
    let node = embed(&home);
    for number in 0..5 {
        rpc_of(&node).commit_tx(format!("{number}=x").as_bytes());
    }
    let (height, _) = settle(&node, port);
    let other_home = follower_of(&home);
    let other_port = other_home.serve_metrics();
    let other = embed(&other_home);
    let theirs = Scrape::when(other_port, "every transaction", |scrape| {
        scrape.value("cometbft_blocksync_total_txs") + scrape.value("cometbft_consensus_total_txs") == 5.0
            && scrape.find("cometbft_consensus_latest_block_height") == Some(height as f64)
    });
    assert!(theirs.value("cometbft_blocksync_total_txs") >= 4.0);
    assert_eq!(theirs.find("cometbft_consensus_validator_power"), None);
    let blocks = "message_type=blocksync_BlockResponse";
    Scrape::when(port, "a peer", |scrape| scrape.find("cometbft_p2p_peers") == Some(1.0));

    let (peer, store) = (only_peer(&other), block_on(node.roles().store.reader()).unwrap());
    let vote = store.seen_commit(height).unwrap().unwrap().vote(0).unwrap();
    let vote_bytes = say(&peer, 0x22, Sum::Vote(Vote { vote: Some(vote.to_proto()) }));
    let part = store.block(height).unwrap().unwrap().part(0).map(|part| part.to_proto());
    let part_bytes = say(&peer, 0x21, Sum::BlockPart(BlockPart { height: height as i64, round: 0, part }));
    let txs = mempool::message::Sum::Txs(mempool::Txs { txs: vec![b"0=x".to_vec(), b"1=x".to_vec()] });
    let txs = mempool::Message { sum: Some(txs) }.encode_to_vec();
    peer.try_send(0x30, txs.clone()).unwrap();
    let id = format!("peer_id={}", other_home.peer_address().split('@').next().unwrap());
    let expected = [
        ("troupe_p2p_duplicate_bytes_total chID=0x21", part_bytes),
        ("troupe_p2p_duplicate_bytes_total chID=0x22", vote_bytes),
        ("troupe_p2p_duplicate_bytes_total chID=0x30", 6.0),
        ("cometbft_consensus_duplicate_vote", 1.0),
        ("cometbft_consensus_late_votes vote_type=precommit", 1.0),
        ("cometbft_consensus_block_gossip_parts_received matches_current=false", 1.0),
        ("cometbft_mempool_active_outbound_connections", 1.0),
        ("cometbft_p2p_message_receive_bytes_total message_type=mempool_Txs", txs.len() as f64),
        (&format!("cometbft_consensus_block_parts {id}"), 1.0),
        (&format!("cometbft_p2p_peer_receive_bytes_total {id} chID=0x30"), txs.len() as f64),
    ];
    for (selector, value) in expected {
        Scrape::when(port, selector, |scrape| scrape.find(selector) == Some(value));
    }
    let sent = format!("cometbft_p2p_message_send_bytes_total {blocks}");
    let received = format!("cometbft_p2p_message_receive_bytes_total {blocks}");
    Scrape::when(port, "both ends to agree", |ours| {
        ours.value(&sent) == Scrape::when(other_port, "a scrape", |_| true).value(&received)
    });

    drop(other);
    let after = Scrape::when(port, "the peer's labels to go", |scrape| !scrape.text.contains("peer_id="));
    assert_eq!(after.value("cometbft_p2p_peers"), 0.0);
    assert!(after.value(&sent) > 0.0);
}

#[test]
fn a_validator_that_does_not_sign_is_missing_to_all_and_knows_it() {
    let homes = network(&[TROUPE; 2]);
    for home in &homes {
        hurry(home);
        home.edit_genesis(|genesis| genesis["validators"][0]["power"] = "21".into());
    }
    // A key that has signed far ahead signs nothing, while its node follows the chain.
    homes[1].write("data/priv_validator_state.json", r#"{"height":"1000000","round":0,"step":0}"#);
    let ports = [homes[0].serve_metrics(), homes[1].serve_metrics()];
    let _nodes = [homes[0].start(), homes[1].start()];
    let missed = |scrape: &Scrape| scrape.find("cometbft_consensus_validator_missed_blocks");
    let silent = Scrape::when(ports[1], "missed blocks", |scrape| missed(scrape) >= Some(3.0));
    assert_eq!(silent.find("cometbft_consensus_validator_last_signed_height"), None);
    let signing = Scrape::when(ports[0], "signed blocks", |scrape| missed(scrape) == Some(0.0));
    for (scrape, power) in [(signing, 21.0), (silent, 10.0)] {
        let values =
            ["missing_validators", "missing_validators_power", "validators_power", "validator_power"]
                .map(|name| scrape.value(&format!("cometbft_consensus_{name}")));
        assert_eq!(values, [1.0, 10.0, 31.0, power]);
        assert_eq!(scrape.find("cometbft_consensus_full_prevote_delay"), None);
    }
    wait_until("the silent one's turn to pass", PATIENCE, || {
        let scrape = Scrape::when(ports[0], "a scrape", |_| true);
        let rounds = scrape.value("cometbft_consensus_round_duration_seconds_count");
        rounds > scrape.value("cometbft_consensus_height")
    });
}
