//! Asks a Cosmos SDK application what its validators are called, and keeps the answer for when the node is down.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use prost::Message;
use troupe_messages::abci::AbciConnection;
use troupe_messages::abci::types::RequestQuery;
use troupe_messages::chain::{Address, PublicKey};
use troupe_os::files;

/// A JSON object from validators' addresses to their names, in the history's directory.
pub const NAMES_FILE: &str = "names.json";
const ASK_EVERY: Duration = Duration::from_secs(3600);
/// The pause after a failure doubles from this, since an SDK application answers nothing before its first block.
const FIRST_RETRY: Duration = Duration::from_secs(1);
const ANSWER_WITHIN: Duration = Duration::from_secs(10);
const MOST_VALIDATORS: u64 = 1000;
const LONGEST_NAME: usize = 70;

/// These are the fields that matter here of `cosmos.staking.v1beta1.QueryValidatorsRequest` and its answer.
#[derive(Message)]
struct Question {
    #[prost(string, tag = "1")]
    status: String,
    #[prost(message, required, tag = "2")]
    page: Page,
}

#[derive(Message)]
struct Page {
    #[prost(uint64, tag = "3")]
    limit: u64,
}

#[derive(Message)]
struct Answer {
    #[prost(message, repeated, tag = "1")]
    validators: Vec<Validator>,
}

#[derive(Message)]
struct Validator {
    #[prost(message, required, tag = "2")]
    consensus_key: AnyKey,
    #[prost(message, required, tag = "7")]
    description: Description,
}

#[derive(Message)]
struct AnyKey {
    #[prost(string, tag = "1")]
    type_url: String,
    #[prost(message, required, tag = "2")]
    value: Key,
}

#[derive(Message)]
struct Key {
    #[prost(bytes = "vec", tag = "1")]
    bytes: Vec<u8>,
}

#[derive(Message)]
struct Description {
    #[prost(string, tag = "1")]
    moniker: String,
}

fn address(AnyKey { type_url, value }: AnyKey) -> Option<Address> {
    let key = match type_url.as_str() {
        "/cosmos.crypto.ed25519.PubKey" => PublicKey::Ed25519(value.bytes.try_into().ok()?),
        "/cosmos.crypto.secp256k1.PubKey" => PublicKey::Secp256k1(value.bytes.try_into().ok()?),
        _ => return None,
    };
    Some(key.address())
}

async fn ask(application: &AbciConnection) -> Option<BTreeMap<String, String>> {
    let question = Question { status: "BOND_STATUS_BONDED".into(), page: Page { limit: MOST_VALIDATORS } };
    let path = "/cosmos.staking.v1beta1.Query/Validators".into();
    let request = RequestQuery { data: question.encode_to_vec().into(), path, ..RequestQuery::default() };
    let response =
        application.call(ANSWER_WITHIN, request).await.ok().filter(|response| response.code == 0)?;
    let named = |Validator { consensus_key, description }| {
        Some((address(consensus_key)?.to_string(), description.moniker.chars().take(LONGEST_NAME).collect()))
    };
    let validators = Answer::decode(response.value).ok()?.validators;
    Some(validators.into_iter().take(MOST_VALIDATORS as usize).filter_map(named).collect())
}

/// Keeps the file in `dir` up to date for ever. Validators that have left keep their names while there is room.
pub(crate) async fn keep_up(application: AbciConnection, dir: PathBuf) {
    let mut pause = FIRST_RETRY;
    loop {
        tokio::time::sleep(pause).await;
        let Some(names) = ask(&application).await else {
            pause = (pause * 2).min(ASK_EVERY);
            continue;
        };
        pause = ASK_EVERY;
        let path = dir.join(NAMES_FILE);
        let write = move || {
            let known = std::fs::read(&path).ok().and_then(|json| serde_json::from_slice(&json).ok());
            let mut all: BTreeMap<String, String> = known
                .filter(|known: &BTreeMap<_, _>| known.len() as u64 <= MOST_VALIDATORS)
                .unwrap_or_default();
            all.extend(names);
            path.parent().map_or(Ok(()), files::create_dir)?;
            files::replace(&path, &serde_json::to_vec(&all)?, 0o600)
        };
        let _the_writer_reports_a_failing_disk = troupe_runtime::blocking(write).await;
    }
}
