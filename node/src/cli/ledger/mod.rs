//! `troupe ledger`: a client of the object ledger that believes only what is proven.

mod actions;
mod calls;
mod cbor;
mod client;
mod keys;
mod output;
mod questions;
mod trust;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use client::Client;
use serde_json::{Value, json};
use troupe_ledger::{Action, Builtins, Error, MAX_TX_BYTES, Offer, Query, Runner, Transaction};
use troupe_messages::chain::{Hash, Height, PrivateKey};

type Result<T> = std::result::Result<T, Error>;

const VALID_FOR_BLOCKS: Height = 10_000;

#[derive(clap::Args)]
pub(super) struct Flags {
    /// The node's RPC
    #[arg(long, global = true, env = "TROUPE_LEDGER_NODE", hide_env_values = true)]
    #[arg(default_value = "127.0.0.1:26657", value_name = "URL")]
    node: String,
    /// The key that signs
    #[arg(long, global = true, env = "TROUPE_LEDGER_KEY", value_name = "FILE")]
    key: Option<PathBuf>,
    /// Print one line of JSON, for a refusal too
    #[arg(long, global = true)]
    json: bool,
    /// Print only this field of the answer
    #[arg(long, global = true, value_name = "NAME", conflicts_with = "json")]
    field: Option<String>,
    /// Write the answer's content to a file
    #[arg(long, global = true, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write the signed transaction to a file, for `send`, and send nothing
    #[arg(long, global = true, value_name = "FILE")]
    sign_only: Option<PathBuf>,
    /// The last block that may hold the transaction [default: 10,000 after the node's]
    #[arg(long, global = true, value_name = "HEIGHT")]
    valid_until: Option<Height>,
    /// The most coins that the transaction may cost [default: what the chain's prices ask]
    #[arg(long, global = true, value_name = "COINS")]
    max_fee: Option<u64>,
    /// Coins to pay on top of the prices, for priority
    #[arg(long, global = true, value_name = "COINS")]
    tip: Option<u64>,
    /// The chain, which a node on another machine is not trusted to name [default: the node's]
    #[arg(long, global = true, env = "TROUPE_LEDGER_CHAIN_ID", value_name = "ID")]
    chain_id: Option<String>,
    /// The height of a block that you trust, for the first use of a chain on another machine
    #[arg(long, global = true, requires = "trust_hash", value_name = "HEIGHT")]
    trust_height: Option<Height>,
    /// That block's hash
    #[arg(long, global = true, requires = "trust_height", value_name = "HASH")]
    trust_hash: Option<Hash>,
    /// How long to wait for a block
    #[arg(long, global = true, default_value = "60s", value_name = "DURATION", value_parser = troupe_terminal::positive_duration)]
    timeout: Duration,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Make a key in a new file, and print its account
    Keygen { file: PathBuf },
    /// Print the account of --key
    Account,
    #[command(flatten)]
    Act(actions::Command),
    #[command(flatten)]
    Call(calls::Command),
    /// Send a transaction that was written by --sign-only
    Send { file: PathBuf },
    #[command(flatten)]
    Ask(questions::Command),
    #[command(flatten)]
    AskOfCall(calls::Question),
}

fn at<E: std::fmt::Display>(path: &Path, fix: &str) -> impl Fn(E) -> Error {
    move |cause| Error::failed(crate::Error::at(path, fix)(cause))
}

/// Reads a file, up to one byte more than a transaction can hold, so that an oversized file is detected.
fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|file| file.take(MAX_TX_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.map(|_| bytes).map_err(at(path, "Check the file's name"))
}

pub(super) fn run(home: &Path, flags: &Flags, builtins: Builtins) -> std::result::Result<(), crate::Error> {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(crate::Error::new)?;
    let outcome = runtime.block_on(flags.execute(home, Runner::new(builtins)));
    let printed = outcome.and_then(|(answer, headline)| output::print(flags, &answer, headline));
    if let (Err(error), true) = (&printed, flags.json) {
        super::say(output::json_line(&output::error_json(error)));
    }
    printed.map_err(crate::Error::new)
}

impl Flags {
    /// Gives the answer, and the one field of it that people want, if one is enough.
    async fn execute(&self, home: &Path, runner: Runner) -> Result<(Value, Option<&'static str>)> {
        self.check_output()?;
        let client = Client::new(self, home, runner)?;
        Ok(match &self.command {
            Command::Keygen { file } => (json!({ "account": keys::generate(file)? }), Some("account")),
            Command::Account => (json!({ "account": keys::read(self.key.as_deref())?.1 }), Some("account")),
            Command::Act(command) => {
                let (tx, key) = self.transaction(&client, command.action()?).await?;
                let bytes = tx.sign(&key);
                match self.save(&bytes)? {
                    Some(saved) => saved,
                    None => (client.send(&bytes).await?, Some("record")),
                }
            }
            Command::Call(command) => command.execute(self, &client).await?,
            Command::AskOfCall(question) => (question.execute(self, &client).await?, None),
            Command::Send { file } => (client.send(&read_bytes(file)?).await?, Some("record")),
            Command::Ask(command) => {
                let query = command.query();
                let (mut answer, block) = client.ask(&query).await?;
                if query == (Query::Chain {}) {
                    answer["trust_height"] = block.height().into();
                    answer["trust_hash"] = block.hash().to_string().into();
                }
                (answer, None)
            }
        })
    }

    /// Checks the output flags before anything is sent. If only the printing failed, the user would send the
    /// transaction again.
    fn check_output(&self) -> Result<()> {
        let (fields, may_keep): (&[&str], _) = match (&self.command, &self.sign_only) {
            (Command::Ask(_) | Command::AskOfCall(_), None) => return Ok(()),
            (Command::Act(_) | Command::Call(_), Some(_)) => (&["transaction"], true),
            (Command::Call(_), None) => (&calls::FIELDS, false),
            (Command::Act(_) | Command::Send { .. }, _) => (&["record", "transaction", "block"], false),
            _ => (&["account"], false),
        };
        if self.out.is_some() || (self.sign_only.is_some() && !may_keep) {
            return Err(Error::failed(
                "--out is only for queries, and --sign-only for new transactions: leave it out",
            ));
        }
        match self.field.as_deref().filter(|field| !fields.contains(field)) {
            Some(field) => {
                Err(Error::Failed(format!("--field is {field:?}, and must be one of {fields:?} here")))
            }
            None => Ok(()),
        }
    }

    /// Whether a transaction is to be signed without asking a node anything.
    fn is_offline(&self) -> bool {
        self.sign_only.is_some() && self.chain_id.is_some() && self.valid_until.is_some()
    }

    /// With `--sign-only`, writes a signed transaction to its file and gives the answer.
    fn save(&self, signed: &[u8]) -> Result<Option<(Value, Option<&'static str>)>> {
        let Some(file) = &self.sign_only else { return Ok(None) };
        let (_, id) = Transaction::decode(signed)?;
        std::fs::write(file, signed).map_err(at(file, crate::home::CHECK_PERMISSIONS))?;
        Ok(Some((json!({ "transaction": id }), Some("transaction"))))
    }

    /// A transaction, and the key to sign it with. The node is asked only for what the flags leave out.
    async fn transaction(&self, client: &Client<'_>, action: Action) -> Result<(Transaction, PrivateKey)> {
        let (key, signer) = keys::read(self.key.as_deref())?;
        let (chain_id, valid_until) = match (&self.chain_id, self.valid_until) {
            (Some(chain_id), Some(height)) => (chain_id.clone(), height),
            (_, until) => {
                let latest = client.latest().await?;
                (latest.header().chain_id.clone(), until.unwrap_or(latest.height() + VALID_FOR_BLOCKS))
            }
        };
        let offer = Offer { limit: self.max_fee.unwrap_or(u64::MAX), tip: self.tip.unwrap_or(0) };
        let offer = self.max_fee.or(self.tip).map(|_| offer);
        Ok((Transaction { chain_id, signer, nonce: rand::random(), valid_until, action, offer }, key))
    }
}
