//! `troupe load`: sends transactions to any node with CometBFT's RPC, and measures what the chain commits.
//!
//! While it sends, it only notes when each block is announced. It reads the blocks afterwards, so that
//! serving them does not slow the chain that is being measured.

mod blocks;
mod flight;
mod report;
mod txs;

use std::time::Duration;

use clap::value_parser;
use flight::Flight;
use futures_util::future::try_join_all;
use report::Report;
use tokio::time::{sleep, sleep_until, timeout};
use troupe_state_sync::RpcClient;
use txs::Series;

use troupe_terminal::{Error, say};

/// How long the last transactions may take, once no block brings any.
const DRAIN: Duration = Duration::from_secs(10);
const MAX_REQUEST_BYTES: u64 = 1 << 28;

/// The flags of `troupe load`.
#[derive(clap::Args)]
#[command(about = None)]
pub struct Flags {
    /// The nodes to send to, separated by commas. Blocks are read from the first
    #[arg(long, default_value = "127.0.0.1:26657", value_delimiter = ',', value_name = "URLS")]
    rpc: Vec<RpcClient>,
    /// Transactions a second [default: as many as the chain takes]
    #[arg(long, value_parser = value_parser!(u32).range(1..))]
    rate: Option<u32>,
    /// Bytes in a transaction
    #[arg(long, default_value_t = 250, value_parser = value_parser!(u32).range(txs::MIN_BYTES as i64..))]
    size: u32,
    /// Seconds that count
    #[arg(long, default_value_t = 10, value_parser = value_parser!(u32).range(1..))]
    seconds: u32,
    /// Seconds of load before those
    #[arg(long, default_value_t = 0, value_name = "SECONDS")]
    warm_up: u32,
    /// Transactions in a request, up to the node's rpc.max_request_batch_size
    #[arg(long, default_value_t = 10, value_parser = value_parser!(u32).range(1..=100_000))]
    batch: u32,
    /// Requests under way to each node
    #[arg(long, default_value_t = 4, value_parser = value_parser!(u32).range(1..=1000))]
    connections: u32,
    /// Without --rate: the most transactions that are sent and not yet in a block
    #[arg(long, default_value_t = 4000, value_name = "COUNT")]
    in_flight: u64,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

fn failed(node: &RpcClient) -> impl Fn(String) -> Error {
    move |why| Error::new(format!("{node}: {why}. Check that --rpc names a running node's rpc.laddr"))
}

/// Sends the load, and prints the result.
pub fn run(flags: &Flags) -> Result<(), Error> {
    if u64::from(flags.size) * u64::from(flags.batch) > MAX_REQUEST_BYTES {
        return Err(Error::new("a request would be over 256 MiB: lower --size or --batch"));
    }
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let report =
        runtime.map_err(|error| Error::new(format!("cannot start: {error}")))?.block_on(measure(flags))?;
    say(if flags.json { serde_json::json!(report).to_string() } else { report.to_string() });
    Ok(())
}

async fn measure(flags: &Flags) -> Result<Report, Error> {
    let series = Series::new(flags.size as usize, flags.batch as usize);
    let first = &flags.rpc[0];
    let mut announcements = blocks::subscribe(first).await.map_err(failed(first))?;
    let flight = Flight::new(flags);
    let senders = (0..flags.connections).flat_map(|_| &flags.rpc).map(|node| send(node, &series, &flight));
    let loading = async {
        try_join_all(senders).await?;
        while flight.in_flight() > 0 && timeout(DRAIN, flight.wait_for_room()).await.is_ok() {}
        Ok::<_, Error>(())
    };
    let listening = async {
        loop {
            let (height, txs) = blocks::next(&mut announcements).await.map_err(failed(first))?;
            flight.note_block(height, txs);
        }
    };
    tokio::select! {
        outcome = loading => outcome,
        outcome = listening => outcome,
        () = show_progress(&flight) => Ok(()),
        _ = tokio::signal::ctrl_c() => Ok(()),
    }?;
    drop(announcements);

    let mut tally = report::Tally::new(flight.finish(), flags);
    for place in 0..tally.blocks() {
        if let Some(height) = tally.loaded_height(place) {
            let numbers = blocks::read(first, height, &series).await.map_err(|why| {
                Error::new(format!("{first}: cannot read block {height}: {why}. The node must keep the blocks of the whole run"))
            })?;
            tally.add(place, &numbers);
        }
    }
    tally.report()
}

async fn send(node: &RpcClient, series: &Series, flight: &Flight) -> Result<(), Error> {
    while let Some((batch, due)) = flight.reserve().await {
        if let Some(due) = due {
            sleep_until(due).await;
        }
        let answer = node.post(series.request(batch).into()).await.map_err(failed(node))?;
        let (refused, why) = series.refusals(&answer, flight.counts().1 == 0).map_err(|why| {
            Error::new(format!(
                "{node} refuses the request: {why}. Lower --batch or --size, or raise its rpc.max_request_batch_size and rpc.max_body_bytes"
            ))
        })?;
        flight.note_refusals(refused, why);
    }
    Ok(())
}

async fn show_progress(flight: &Flight) {
    for second in 1_u64.. {
        let before = flight.counts().2;
        sleep(Duration::from_secs(1)).await;
        let (sent, refused, landed) = flight.counts();
        let line =
            format!("{second} s: {sent} sent, {refused} refused; blocks took {} more", landed - before);
        let _nobody_may_be_reading =
            std::io::Write::write_all(&mut std::io::stderr(), (line + "\n").as_bytes());
    }
}
