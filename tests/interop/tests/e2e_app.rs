//! Troupe runs CometBFT's e2e application, and independent clients accept the chain.

use std::time::Duration;

use serde_json::{Value, json};
use tendermint::block::{Height, signed_header::SignedHeader};
use tendermint::crypto::{Sha256 as _, default::Sha256};
use tendermint::{Time, merkle, validator};
use tendermint_light_client_verifier::options::Options;
use tendermint_light_client_verifier::types::{TrustThreshold, TrustedBlockState, UntrustedBlockState};
use tendermint_light_client_verifier::{ProdVerifier, Verdict, Verifier};
use tendermint_rpc::client::CompatMode;
use tendermint_rpc::{Client, HttpClient, Paging};
use troupe_harness::Home;
use troupe_interop::{E2eApp, Socket, hurry, troupe};

const BLOCKS: u32 = 200;
const EXTENSIONS_FROM: u32 = 10;
/// The height whose results set `EXTENSIONS_FROM`.
const ANNOUNCED_AT: u32 = 5;

/// The heights that return updates, and the powers that then hold: the node's, and that of a
/// validator that never comes online, so that its turns to propose end in a second round.
const UPDATES: [(u32, [u64; 2]); 5] =
    [(0, [50, 0]), (20, [100, 0]), (50, [100, 10]), (100, [70, 3]), (150, [90, 0])];

struct LightBlock {
    signed: SignedHeader,
    validators: validator::Set,
}

fn app_config(own_key: &str, absent_key: &str) -> Value {
    let mut updates = json!({});
    let mut is_member = false;
    for (height, [own, absent]) in UPDATES {
        let update = &mut updates[height.to_string()];
        update[own_key] = own.into();
        if absent > 0 || is_member {
            update[absent_key] = absent.into();
        }
        is_member = absent > 0;
    }
    json!({
        "ValidatorUpdates": updates,
        "VoteExtensionsUpdateHeight": ANNOUNCED_AT,
        "VoteExtensionsEnableHeight": EXTENSIONS_FROM,
    })
}

/// An update from InitChain holds at once, and one from a block two heights later.
fn expected_powers(height: u32) -> Vec<u64> {
    let current = UPDATES.iter().rfind(|&&(at, _)| at == 0 || at + 2 <= height);
    current.expect("an initial set").1.into_iter().filter(|&power| power > 0).collect()
}

#[tokio::test]
async fn clients_accept_200_blocks_with_extensions_and_validator_updates() {
    let home = Home::init(troupe());
    hurry(&home);
    let absent_key = Home::init(troupe()).validator_key();
    let config = app_config(&home.validator_key(), &absent_key);
    let _app = E2eApp::attach(&home, Socket::Tcp, &config).start();
    let mut node = home.start();
    node.wait_for_height(1);

    let url = format!("http://127.0.0.1:{}", node.rpc.port());
    let client = HttpClient::new(url.as_str()).expect("a client");
    check_identity(&client, &home).await;
    for number in 0..10 {
        node.wait_for_height(number * 18);
        commit_and_query(&client, &format!("key{number}"), &format!("value{number}")).await;
    }
    node.wait_for_height((BLOCKS + 2).into());
    assert_eq!(
        node.rpc.at_height("block_results", ANNOUNCED_AT.into())["consensus_param_updates"],
        json!({"abci": {"vote_extensions_enable_height": EXTENSIONS_FROM.to_string()}}),
    );

    let mut chain = Vec::new();
    for height in 1..=BLOCKS + 1 {
        chain.push(light_block(&client, height).await);
    }
    for (height, pair) in (1..).zip(chain.windows(2)) {
        let powers: Vec<u64> = pair[0].validators.validators().iter().map(validator::Info::power).collect();
        assert_eq!(powers, expected_powers(height), "powers at height {height}");
        check_block(&client, &pair[0].signed, &pair[1].signed).await;
        verify(&pair[0], &pair[1].validators, &pair[1]);
    }
    // A light client may also skip from the first block straight to the last.
    verify(&chain[0], &chain[1].validators, &chain[BLOCKS as usize]);
    let had_second_round = chain.iter().any(|block| block.signed.commit.round.value() > 0);
    assert!(had_second_round, "the absent validator never had a turn");
    assert!(node.process.terminate().success());
}

async fn check_identity(client: &HttpClient, home: &Home) {
    client.health().await.expect("health");
    let status = client.status().await.expect("status");
    let dialect = CompatMode::from_version(status.node_info.version).expect("a known version");
    assert_eq!(dialect, CompatMode::V0_38);
    assert_eq!(status.node_info.network.as_str(), home.genesis()["chain_id"]);
    assert!(home.peer_address().starts_with(&status.node_info.id.to_string()));
    let genesis = client.genesis::<Option<Value>>().await.expect("genesis");
    assert_eq!(genesis.validators[0].pub_key, status.validator_info.pub_key);
    assert_eq!(client.abci_info().await.expect("abci_info").app_version, 1);
}

async fn commit_and_query(client: &HttpClient, key: &str, value: &str) {
    let tx = format!("{key}={value}").into_bytes();
    let sent = client.broadcast_tx_commit(tx.clone()).await.expect("broadcast_tx_commit");
    assert!(sent.check_tx.code.is_ok() && sent.tx_result.code.is_ok(), "{sent:?}");
    assert_eq!(sent.hash.as_bytes(), Sha256::digest(&tx));
    assert!(client.block(sent.height).await.expect("block").block.data.contains(&tx));
    let answer = client.abci_query(None, key, None, false).await.expect("abci_query");
    assert_eq!(answer.value, value.as_bytes());
}

async fn light_block(client: &HttpClient, height: u32) -> LightBlock {
    let height = Height::from(height);
    let signed = client.commit(height).await.expect("commit").signed_header;
    let members = client.validators(height, Paging::All).await.expect("validators").validators;
    let validators = validator::Set::with_proposer(members, signed.header.proposer_address);
    LightBlock { signed, validators: validators.expect("the proposer is a validator") }
}

async fn check_block(client: &HttpClient, signed: &SignedHeader, next: &SignedHeader) {
    let height = signed.header.height;
    let answer = client.block(height).await.expect("block");
    let txs = &answer.block.data;
    assert_eq!(answer.block.header, signed.header);
    assert_eq!(answer.block_id.hash, signed.header.hash());
    assert_eq!(next.header.last_block_id, Some(answer.block_id));
    let tx_hashes: Vec<_> = txs.iter().map(Sha256::digest).collect();
    let root = merkle::simple_hash_from_byte_vectors::<Sha256>(&tx_hashes);
    assert_eq!(signed.header.data_hash.expect("a data hash").as_bytes(), root);

    // The application checks the extensions' signatures, then proposes their sum.
    let has_sum = txs.first().is_some_and(|tx| tx.starts_with(b"extensionSum="));
    assert_eq!(has_sum, height.value() > EXTENSIONS_FROM.into(), "extensions at height {height}");

    // This client cannot read a partial update of the parameters, from CometBFT either.
    if height == ANNOUNCED_AT.into() {
        return;
    }
    let results = client.block_results(height).await.expect("block_results");
    assert_eq!(results.txs_results.unwrap_or_default().len(), txs.len());
    let is_update = UPDATES.iter().any(|&(at, _)| Height::from(at) == height);
    assert_eq!(!results.validator_updates.is_empty(), is_update, "updates at height {height}");
}

fn verify(trusted: &LightBlock, next_validators: &validator::Set, untrusted: &LightBlock) {
    let header = &trusted.signed.header;
    let trusted = TrustedBlockState {
        chain_id: &header.chain_id,
        header_time: header.time,
        height: header.height,
        next_validators,
        next_validators_hash: header.next_validators_hash,
    };
    let candidate = UntrustedBlockState {
        signed_header: &untrusted.signed,
        validators: &untrusted.validators,
        next_validators: None,
    };
    let options = Options {
        trust_threshold: TrustThreshold::TWO_THIRDS,
        trusting_period: Duration::from_secs(3600),
        clock_drift: Duration::from_secs(10),
    };
    let verdict = ProdVerifier::default().verify_update_header(candidate, trusted, &options, now());
    assert_eq!(verdict, Verdict::Success, "height {}", untrusted.signed.header.height);
}

fn now() -> Time {
    let since_epoch = std::time::UNIX_EPOCH.elapsed().expect("a clock after 1970");
    (Time::unix_epoch() + since_epoch).expect("a valid time")
}
