//! A client of another node's RPC, over HTTP or HTTPS.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use hyper::upgrade::Upgraded;
use hyper_util::rt::TokioIo;
use serde_json::{Value, json};
use troupe_messages::chain::light::{LightBlock, Source};
use troupe_messages::chain::{
    Commit, Evidence, Header, Height, Invalid, MAX_VALIDATORS, Params, ValidatorSet, required,
};
use troupe_messages::json::{read, write};
use troupe_proto::comet::types as pb;
use troupe_proto::http::Client;
use troupe_proto::json::{check_bulk, check_density};

/// The deadline and size of an answer about headers. A commit with 10,000 signatures takes 3 MB.
const SMALL: (Duration, usize) = (Duration::from_secs(10), 8 << 20);
/// The same for any other answer, which may hold a block or wait for one.
const LARGE: (Duration, usize) = (Duration::from_secs(60), 64 << 20);
const VALIDATORS_PER_PAGE: usize = 100;

/// Why a call gave no result.
#[derive(Debug)]
#[non_exhaustive]
pub enum RpcError {
    /// The server answered with this JSON-RPC error object.
    Refused(Value),
    /// It gave no answer that can be read.
    Failed(String),
}

impl fmt::Display for RpcError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused(error) => {
                let why = error["data"].as_str().or(error["message"].as_str());
                write!(f, "{:.300}", why.unwrap_or("it answered with an error"))
            }
            Self::Failed(why) => f.write_str(why),
        }
    }
}

/// A node's RPC, at `HOST:PORT` or a URL with `http`, `https`, `tcp` or `unix`. It is shown without its password.
#[derive(Clone)]
pub struct RpcClient {
    client: Client,
}

impl FromStr for RpcClient {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        Ok(Self { client: text.parse().and_then(Client::new).map_err(Invalid::new)? })
    }
}

impl fmt::Display for RpcClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.client.endpoint().fmt(f)
    }
}

impl RpcClient {
    /// Calls any method, and gives its result unchecked.
    pub async fn call(&self, method: &str, params: Value) -> Result<Value, RpcError> {
        self.call_within(LARGE, method, params).await
    }

    /// Sends any request, and gives the answer unread. It may be as large as the largest block makes it.
    pub async fn post(&self, body: Bytes) -> Result<Bytes, String> {
        Ok(self.client.post(body, (LARGE.0, 256 << 20)).await?.1)
    }

    async fn call_within(
        &self,
        (deadline, max_bytes): (Duration, usize),
        method: &str,
        params: Value,
    ) -> Result<Value, RpcError> {
        let body = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}).to_string();
        let (status, body) =
            self.client.post(body.into(), (deadline, max_bytes)).await.map_err(RpcError::Failed)?;
        // Large answers get the looser check, since a block's results can be as dense as the application
        // likes.
        let check = if max_bytes == SMALL.1 { check_density } else { check_bulk };
        check(&body).map_err(|why| RpcError::Failed(why.to_string()))?;
        let mut answer: Value = serde_json::from_slice(&body)
            .map_err(|_| RpcError::Failed(format!("HTTP {status}, and no JSON")))?;
        match answer.get_mut("result").map(Value::take) {
            Some(result) => Ok(result),
            None if answer["error"].is_object() => Err(RpcError::Refused(answer["error"].take())),
            None => Err(RpcError::Failed("its answer has neither a result nor an error".into())),
        }
    }

    /// Opens `/websocket`, and gives the connection once it carries frames.
    pub async fn websocket(&self, key: &str) -> Result<TokioIo<Upgraded>, String> {
        let opening = async {
            let agreement = hyper::Response::from(self.client.websocket("websocket", key).await?);
            hyper::upgrade::on(agreement).await.map(TokioIo::new).map_err(|why| why.to_string())
        };
        tokio::time::timeout(SMALL.0, opening).await.map_err(|late| late.to_string())?
    }

    async fn ask(&self, method: &str, params: Value) -> Result<Value, String> {
        self.call_within(SMALL, method, params).await.map_err(|why| why.to_string())
    }

    /// The parameters that it claims for `height`.
    pub async fn consensus_params(&self, height: Height) -> Result<Params, String> {
        let answer = self.ask("consensus_params", json!({"height": height.to_string()})).await?;
        let params = read::part(&answer, "consensus_params", read::params)?.ok_or("it gave no parameters")?;
        Params::from_proto(&params).map_err(|why| why.to_string())
    }

    async fn validators(&self, height: Height, count: usize) -> Result<Vec<pb::Validator>, String> {
        let mut all = Vec::new();
        for page in 1..=count.min(MAX_VALIDATORS).div_ceil(VALIDATORS_PER_PAGE) {
            let (page, size) = (page.to_string(), VALIDATORS_PER_PAGE.to_string());
            let params = json!({"height": height.to_string(), "page": page, "per_page": size});
            let answer = self.ask("validators", params).await?;
            all.extend(
                read::list(&answer, "validators", read::validator)?.into_iter().take(VALIDATORS_PER_PAGE),
            );
        }
        Ok(all)
    }
}

impl Source for RpcClient {
    async fn light_block(&self, height: Option<Height>) -> Result<LightBlock, String> {
        let params = height.map_or(json!({}), |height| json!({"height": height.to_string()}));
        let text = |why: Invalid| why.to_string();
        let (header, commit) = {
            let signed = &self.ask("commit", params).await?["signed_header"];
            (read::part(signed, "header", read::header)?, read::part(signed, "commit", read::commit)?)
        };
        let header = required(header, "the header").and_then(Header::from_proto).map_err(text)?;
        let commit = required(commit, "the commit").and_then(Commit::from_proto).map_err(text)?;
        let validators = self.validators(header.height, commit.signatures.len()).await?;
        // The RPC names no proposer. Nothing depends on it, since the height is decided.
        let proposer = validators.iter().min_by_key(|validator| validator.proposer_priority).cloned();
        let set = ValidatorSet::from_proto(&pb::ValidatorSet { validators, proposer, total_voting_power: 0 });
        LightBlock::new(header, commit, Arc::new(set.map_err(text)?)).map_err(text)
    }

    async fn report(&self, evidence: Evidence) {
        match self.ask("broadcast_evidence", json!({"evidence": write::evidence(&evidence.to_proto())})).await
        {
            Ok(_) => tracing::warn!(to = %self, hash = %evidence.hash(), "reported the attack"),
            Err(why) => tracing::warn!(to = %self, why, "cannot report the attack"),
        }
    }
}
