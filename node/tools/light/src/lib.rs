//! `troupe light`: an RPC proxy that checks a node's answers against headers that it has verified.

mod arguments;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod http;
mod query;
mod routes;
mod sdk_proof;
mod store;
mod verifier;
mod websocket;

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use store::Store;
use tokio::signal::unix::{SignalKind, signal};
use troupe_messages::chain::light::{LightClient, Rules, TrustLevel};
use troupe_messages::chain::{Hash, Height, Timestamp};
use troupe_state_sync::RpcClient;
use verifier::Verifier;

use troupe_terminal::Error;

/// The flags of `troupe light`.
#[derive(clap::Args)]
#[command(about = None)]
pub struct Flags {
    /// The chain to follow
    chain_id: String,
    /// Where to listen
    #[arg(long, default_value = "tcp://localhost:8888", value_name = "ADDRESS")]
    laddr: String,
    /// The node whose answers are verified [default: that of the last run]
    #[arg(long, short, value_name = "URL")]
    primary: Option<String>,
    /// Nodes to compare it with, separated by commas [default: those of the last run]
    #[arg(long, short, value_name = "URLS")]
    witnesses: Option<String>,
    /// Where the verified headers are kept [default: ~/.cometbft-light, or light in another --home]
    #[arg(long, value_name = "DIR")]
    home_dir: Option<PathBuf>,
    /// The most clients at once, or 0 for any number
    #[arg(long, default_value_t = 900, value_name = "COUNT")]
    max_open_connections: usize,
    /// How long a verified header stays trusted: well under the unbonding time
    #[arg(long, default_value = "168h", value_name = "DURATION", value_parser = troupe_terminal::positive_duration)]
    trusting_period: Duration,
    /// The height of a block that you trust
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    height: Height,
    /// That block's hash, which only the first run needs
    #[arg(long)]
    hash: Option<Hash>,
    /// The share of trusted power that must be exceeded to skip ahead, from 1/3 to 1/1
    #[arg(long, default_value = "1/3", value_name = "FRACTION")]
    trust_level: TrustLevel,
    /// Verify every height, and never skip
    #[arg(long)]
    sequential: bool,
    /// Log at the debug level
    #[arg(long)]
    pub verbose: bool,
}

/// Serves until a signal comes.
pub fn run(home: &Path, flags: &Flags) -> Result<(), Error> {
    let dir = flags.home_dir.clone().unwrap_or_else(|| match home.ends_with(".cometbft") {
        true => home.with_file_name(".cometbft-light"),
        false => home.join("light"),
    });
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Error::new)?;
    let outcome = tokio::task::LocalSet::new().block_on(&runtime, async {
        let mut terminate = signal(SignalKind::terminate()).map_err(Error::new)?;
        let mut interrupt = signal(SignalKind::interrupt()).map_err(Error::new)?;
        tokio::select! {
            _ = terminate.recv() => Ok(()),
            _ = interrupt.recv() => Ok(()),
            failure = async {
                let verifier = Rc::new(follow(Store::open(&dir, &flags.chain_id)?, flags).await?);
                http::serve(verifier, &flags.laddr, flags.max_open_connections).await
            } => failure,
        }
    });
    runtime.shutdown_background();
    outcome
}

/// Takes from the store whatever the flags leave out, and changes it only once the flags have proven good.
async fn follow(store: Store, flags: &Flags) -> Result<Verifier, Error> {
    let mut saved = store.settings()?;
    saved.primary = flags.primary.clone().unwrap_or(saved.primary);
    saved.witnesses = flags.witnesses.clone().unwrap_or(saved.witnesses);
    if saved.primary.is_empty() {
        return Err(Error::new("there is no primary yet: give a node's RPC address with --primary"));
    }
    let server = |flag: &str, text: &str| {
        text.trim().parse::<RpcClient>().map_err(|why| Error::new(format!("{flag}: {why}")))
    };
    let primary = server("--primary", &saved.primary)?;
    let witnesses = saved.witnesses.split(',').filter(|text| !text.trim().is_empty());
    let witnesses: Vec<_> = witnesses.map(|text| server("--witnesses", text)).collect::<Result<_, _>>()?;
    if witnesses.is_empty() && !flags.sequential {
        return Err(Error::new(
            "skipping needs a witness to notice a fork: give --witnesses, or --sequential",
        ));
    }

    let mut rules = Rules::new(&flags.chain_id, flags.trusting_period);
    rules.trust_level = flags.trust_level;
    rules.is_sequential = flags.sequential;
    let anchor = flags.hash.map(|hash| (hash, format!("{}:{hash}", flags.height)));
    let mut client = LightClient::new(rules.clone(), Timestamp::now, []);
    match anchor.filter(|(_, anchor)| *anchor != saved.anchor) {
        Some((hash, anchor)) => {
            client.anchor(flags.height, hash, &primary).await.map_err(Error::new)?;
            saved.anchor = anchor;
        }
        None => client = LightClient::new(rules.clone(), Timestamp::now, store.blocks()?),
    }
    let latest = client.trusted().next_back();
    let latest = latest.ok_or_else(|| Error::new("no block is trusted yet: give --height and --hash"))?;
    let (height, until) = (latest.height(), rules.expiry(latest));
    if until <= Timestamp::now() {
        return Err(Error::new(format!(
            "trust in block {height} ran out at {until}: give a newer --height and --hash"
        )));
    }
    store.begin(&saved, &client)?;
    tracing::info!(height, %until, %primary, witnesses = witnesses.len(), "trusting");
    Ok(Verifier::new(client, store, primary, witnesses))
}
