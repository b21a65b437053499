//! Talks to one node, and checks what it says against headers that the validators signed.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use troupe_ledger::{Code, Error, Query, Refusal, Runner, Transaction};
use troupe_messages::abci::ProofOp;
use troupe_messages::chain::light::{LightBlock, LightClient, LightError, Rules, Source};
use troupe_messages::chain::{Height, Timestamp};
use troupe_messages::json::{read, write};
use troupe_state_sync::{RpcClient, RpcError};

use super::trust::{Trust, is_on_this_machine};
use super::{Flags, Result};
use crate::cli::warn;

const TRUST_PERIOD: Duration = Duration::from_secs(7 * 24 * 3600);
/// An answer older than this gets a warning. A fresh one is proven by a block made after the query.
const OLD_ANSWER: Duration = Duration::from_secs(300);
const RETRY_PAUSE: Duration = Duration::from_millis(50);

pub(super) struct Client<'a> {
    flags: &'a Flags,
    node: RpcClient,
    trust: Trust,
    runner: Runner,
}

/// A receipt, unless it is of a refusal. `reason` goes in that message.
pub(super) fn unless_refused(receipt: Value, reason: &str) -> Result<Value> {
    let transaction = receipt["transaction"].as_str().unwrap_or_default();
    let record =
        receipt["record"].as_str().map(|it| format!(", and `troupe ledger verify-call {it}` tells more"));
    let refused = format!(
        "block {} refused transaction {transaction}{reason}{}",
        receipt["block"],
        record.unwrap_or_default()
    );
    match receipt["code"].as_u64().filter(|code| *code != 0) {
        None => Ok(receipt),
        Some(code) => Err(Code::from_number(code as u32)
            .map_or(Error::Failed(format!("{refused} with code {code}")), |code| code.because(refused))),
    }
}

/// The error in the node's response, if there is one. It is not proven.
fn refusal(response: &Value) -> Result<()> {
    let message = format!("{:.1000}", response["log"].as_str().unwrap_or_default());
    match read::integer(response, "code").map_err(Error::failed)? {
        0 => Ok(()),
        number => Err(match Code::from_number(number) {
            Some(code) => Error::Refused(Refusal { code, message }),
            None => Error::Failed(format!("the node answers with code {number}: {message}")),
        }),
    }
}

impl<'a> Client<'a> {
    pub(super) fn new(flags: &'a Flags, home: &Path, runner: Runner) -> Result<Self> {
        let node = flags.node.parse().map_err(|why| Error::Failed(format!("--node: {why}")))?;
        Ok(Self { flags, node, trust: Trust::in_home(home), runner })
    }

    fn unanswered(&self, why: RpcError) -> Error {
        let fix = match why {
            RpcError::Refused(_) => "Mend that, or ask another node",
            _ => "Start the node, or name another with --node",
        };
        Error::Failed(format!("{}: {why}. {fix}", self.node))
    }

    async fn call(&self, method: &str, params: Value) -> Result<Value> {
        self.node.call(method, params).await.map_err(|why| self.unanswered(why))
    }

    /// Repeats `attempt` until the timeout, for as long as it returns the inner `Err`, which names what it
    /// waits for.
    async fn retry_until_timeout<T>(
        &self,
        mut attempt: impl AsyncFnMut() -> Result<std::result::Result<T, String>>,
    ) -> Result<T> {
        let start = Instant::now();
        let timeout = self.flags.timeout;
        loop {
            match attempt().await? {
                Ok(found) => return Ok(found),
                Err(awaited) if start.elapsed() >= timeout => {
                    let fix = "`troupe why` tells whether the chain moves, and --timeout waits longer";
                    return Err(Error::Failed(format!("waited {timeout:?} for {awaited}. {fix}")));
                }
                Err(_) => tokio::time::sleep(RETRY_PAUSE).await,
            }
        }
    }

    /// The node's chain, if that is the one that the user means.
    async fn chain_id(&self) -> Result<String> {
        let node = &self.node;
        let wanted = self.flags.chain_id.as_ref();
        if wanted.is_none() && !is_on_this_machine(node) {
            return Err(Error::Failed(format!(
                "{node} could name any chain that you trust: give --chain-id"
            )));
        }
        if self.call("abci_info", json!({})).await?["response"]["data"] != "ledger" {
            return Err(Error::Failed(format!(
                "{node} runs another application. Start it with --proxy_app ledger"
            )));
        }
        let status = self.call("status", json!({})).await?;
        let named = format!("{:.60}", status["node_info"]["network"].as_str().unwrap_or_default());
        match wanted.filter(|wanted| **wanted != named) {
            Some(wanted) => Err(Error::Failed(format!(
                "the node is of {named:?}, not {wanted:?}. Check --node and --chain-id"
            ))),
            None => Ok(named),
        }
    }

    async fn first_trust(&self, rules: &Rules) -> Result<LightBlock> {
        let chain = &rules.chain_id;
        if let Some((height, hash)) = self.flags.trust_height.zip(self.flags.trust_hash) {
            let mut light = LightClient::new(rules.clone(), Timestamp::now, []);
            light.anchor(height, hash, &self.node).await.map_err(Error::failed)?;
            return light
                .trusted()
                .next()
                .map(|block| LightBlock::clone(block))
                .ok_or_else(|| Error::failed("no block is trusted"));
        }
        if !is_on_this_machine(&self.node) {
            return Err(Error::Failed(format!(
                "no block of {chain:?} is trusted, or not from the last 7 days. Give --trust-height and --trust-hash, \
                 as `troupe ledger chain` shows them beside a node that you trust"
            )));
        }
        let block = self
            .retry_until_timeout(async || {
                Ok(self.node.light_block(None).await.map_err(|why| format!("a first block ({why})")))
            })
            .await?;
        if block.header().chain_id != *chain {
            return Err(Code::WrongChain.because(format!("the node's blocks are not of {chain:?}")));
        }
        warn(format!(
            "trusting block {} of {chain:?} from now on, on the word of this machine's node",
            block.height()
        ));
        Ok(block)
    }

    /// The block from which others are verified.
    async fn trusted(&self) -> Result<(Rules, LightBlock)> {
        let rules = Rules::new(self.chain_id().await?, TRUST_PERIOD);
        let saved = if self.flags.trust_hash.is_some() { None } else { self.trust.load(&rules.chain_id)? };
        let block = match saved.filter(|block| Timestamp::now() < rules.expiry(block)) {
            Some(block) => block,
            None => {
                let block = self.first_trust(&rules).await?;
                self.trust.save(&block).map(|()| block)?
            }
        };
        Ok((rules, block))
    }

    /// The block at `height`, or the node's latest, once it is there and follows from the trusted one.
    async fn verified(
        &self,
        (rules, trusted): (Rules, LightBlock),
        height: Option<Height>,
    ) -> Result<Arc<LightBlock>> {
        let file = self.trust.file(&rules.chain_id);
        let floor = trusted.height();
        let mut light = LightClient::new(rules, Timestamp::now, [trusted]);
        let verify =
            async || match light.verify(height, &self.node, &[]).await {
                Ok(block) => Ok(Ok(block)),
                Err(LightError::Unavailable(why)) => Ok(Err(format!("a block to verify ({why})"))),
                Err(expired @ LightError::Expired(..)) => {
                    Err(Error::Failed(format!("{expired}, with --trust-height and --trust-hash")))
                }
                Err(why) => Err(Code::BadProof
                    .because(format!("{why}; if the chain was reset, delete {}", file.display()))),
            };
        let block = self.retry_until_timeout(verify).await?;
        if block.height() > floor {
            self.trust.save(&block)?;
        }
        Ok(block)
    }

    pub(super) async fn latest(&self) -> Result<Arc<LightBlock>> {
        self.verified(self.trusted().await?, None).await
    }

    async fn query(&self, query: &Query, prove: bool) -> Result<Value> {
        let params = json!({ "data": hex::encode(query.encode()), "prove": prove });
        Ok(self.call("abci_query", params).await?.get_mut("response").map(Value::take).unwrap_or_default())
    }

    /// The node's word for it.
    pub(super) async fn ask_unproven(&self, query: &Query) -> Result<Value> {
        Query::decode(&query.encode())?;
        let response = self.query(query, false).await?;
        refusal(&response)?;
        serde_json::from_slice(&read::base64(&response, "value").map_err(Error::failed)?)
            .map_err(Error::failed)
    }

    /// The proven answer, and the block that proves it. An answer older than the last proven one is not
    /// accepted.
    pub(super) async fn ask(&self, query: &Query) -> Result<(Value, Arc<LightBlock>)> {
        Query::decode(&query.encode())?;
        let (rules, trusted) = self.trusted().await?;
        let floor = trusted.height().saturating_sub(1).max(1);
        let file = self.trust.file(&rules.chain_id);
        let fetch = async || {
            let response = self.query(query, true).await?;
            let height: Height = read::integer(&response, "height").map_err(Error::failed)?;
            let op = |json: &Value| {
                let r#type = read::text(json, "type")?.into();
                Ok(ProofOp { r#type, key: read::base64(json, "key")?, data: read::base64(json, "data")? })
            };
            let ops =
                read::list(&response["proofOps"], "ops", op).map_err(|why| Code::BadProof.because(why))?;
            // Any other refusal has to be proven, as an answer has.
            if let Some(error) =
                refusal(&response).err().filter(|it| matches!(it.code(), None | Some(Code::NotReady)))
            {
                return Err(error);
            }
            let behind = || {
                format!("the node to reach height {floor}; if the chain was reset, delete {}", file.display())
            };
            Ok(if height >= floor { Ok((height.saturating_add(1), ops)) } else { Err(behind()) })
        };
        let (height, ops) = self.retry_until_timeout(fetch).await?;
        let block = self.verified((rules, trusted), Some(height)).await?;
        let age = Timestamp::now().since(block.header().time);
        if age > OLD_ANSWER {
            warn(format!("the answer is {} s old: the node may be behind", age.as_secs()));
        }
        Ok((troupe_ledger::verify(query, &ops, &block.header().app_hash, &self.runner)?, block))
    }

    /// Broadcasts a transaction, and gives its proven receipt if it succeeded.
    pub(super) async fn send(&self, bytes: &[u8]) -> Result<Value> {
        unless_refused(self.submit(bytes).await?, "")
    }

    /// Broadcasts a transaction, and gives its proven receipt, whatever that says.
    pub(super) async fn submit(&self, bytes: &[u8]) -> Result<Value> {
        let (_, transaction) = Transaction::decode(bytes)?;
        self.trusted().await?;
        let sent = |error: Error| {
            Error::Failed(format!("transaction {transaction} is sent, and its fate unknown: {error}"))
        };
        let params = json!({ "tx": write::bytes(bytes) });
        refusal(&match self.node.call("broadcast_tx_sync", params.clone()).await {
            // The transaction is pending or committed, and only the ledger knows which.
            Err(why) if why.to_string().contains("already exists in cache") => {
                self.call("check_tx", params).await?
            }
            Err(why @ RpcError::Failed(_)) => return Err(sent(self.unanswered(why))),
            answer => answer.map_err(|why| self.unanswered(why))?,
        })?;
        let query = Query::Receipt { transaction };
        let awaited =
            || format!("a block with {transaction}, which may yet come: see `troupe ledger receipt`");
        let receipt = async {
            self.retry_until_timeout(async || {
                Ok(refusal(&self.query(&query, false).await?).map_err(|_| awaited()))
            })
            .await?;
            self.ask(&query).await
        };
        let (receipt, _) = receipt
            .await
            .map_err(|error| if error.code() == Some(Code::BadProof) { error } else { sent(error) })?;
        Ok(receipt)
    }
}
