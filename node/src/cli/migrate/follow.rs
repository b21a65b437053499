//! `troupe import --rpc`: copies beside a running CometBFT, and finishes once that stops.

use std::time::{Duration, Instant};

use troupe_consensus::CometLog;
use troupe_messages::chain::Height;
use troupe_state_sync::RpcClient;

use super::answers;
use super::copy::{Copier, Stop};
use super::import::{finish, open_store};
use crate::cli::{progress, say, warn};
use crate::config::Config;
use crate::home::Lock;
use crate::{Error, migration};

/// Polling is fast because the last block's results are available only between CometBFT storing them and
/// exiting.
const POLL: Duration = Duration::from_millis(5);
/// If a block has had no results for this long, the application is refusing it, so polling slows down.
const STALL: Duration = Duration::from_secs(30);
const SLOW_POLL: Duration = Duration::from_millis(500);
/// How long a running node may give no answer.
const SILENCE: Duration = Duration::from_secs(60);

pub(super) fn run(config: &Config, server: RpcClient) -> Result<(), Error> {
    let mut genesis = config.genesis()?.0;
    genesis.app_state = bytes::Bytes::new();
    let chain_id = genesis.chain_id.clone();
    let _beside = config.lock_beside_comet()?;
    if config.storage.discard_abci_responses && migration::unreadable_backend(config).is_some() {
        warn(
            "the last blocks need their results: run the old node with storage.discard_abci_responses = false",
        );
    }
    let mut copier = Copier::new(server.clone(), genesis, open_store(config, &chain_id)?);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Error::new)?;
    let followed = runtime.block_on(follow(config, &server, &mut copier));
    copier.sync()?;
    let _comet = followed?;
    let height = copier.height();
    drop(copier);
    if !migration::has_run(config) {
        say(format!("Troupe now has the blocks up to {height}. CometBFT has no databases in this home."));
        return Ok(());
    }
    finish(config, &chain_id)
}

/// Copies up to the node's highest block or to `limit`, and gives that highest block.
async fn catch_up(server: &RpcClient, copier: &mut Copier, limit: Height) -> Result<Height, Stop> {
    let top = answers::top(server).await?;
    copier.copy((limit, top), &mut progress::reporter("Imported", top.min(limit))).await.map(|()| top)
}

fn unanswered(server: &RpcClient, why: &str) -> Error {
    Error::new(format!(
        "{server}: {why}. Check the address, and run this again: it goes on where it stopped. \
         If the node has pruned the next block meanwhile, move Troupe's blocks away first"
    ))
}

/// Copies until the CometBFT of this home has stopped, and gives its lock.
async fn follow(config: &Config, server: &RpcClient, copier: &mut Copier) -> Result<Lock, Error> {
    let mut answered = None;
    let mut moved = Instant::now();
    let mut is_announced = false;
    loop {
        if let Some(lock) = config.lock_comet()? {
            return take_the_rest(config, server, copier, answered.is_some()).await.map(|()| lock);
        }
        let before = copier.height();
        let outcome = catch_up(server, copier, Height::MAX).await;
        if copier.height() > before {
            copier.sync()?;
            answered = Some(Instant::now());
            moved = Instant::now();
        }
        match outcome {
            Ok(top) => {
                answered = Some(Instant::now());
                // A pass ends near the top only if it began near it. Without results the copy stays two
                // blocks behind, which is acceptable only if CometBFT's databases can be read.
                let may_finish =
                    copier.height() + 1 >= top || migration::unreadable_backend(config).is_none();
                let is_near = top <= before + 2 && may_finish;
                if is_near && !std::mem::replace(&mut is_announced, true) {
                    say(format!("Caught up at height {top}. Stop CometBFT now, and leave this running."));
                }
            }
            Err(Stop::Unanswered(why)) if answered.is_none_or(|last: Instant| last.elapsed() > SILENCE) => {
                return Err(unanswered(server, &why));
            }
            Err(Stop::Unanswered(_)) => {}
            Err(Stop::Failed(error)) => return Err(error),
        }
        if !copier.awaits_results() && answered.is_some_and(|last| last.elapsed() < SLOW_POLL) {
            moved = Instant::now();
        }
        tokio::time::sleep(if moved.elapsed() > STALL { SLOW_POLL } else { POLL }).await;
    }
}

/// Copies the last blocks after CometBFT has stopped. The RPC may belong to another node, which still has
/// them.
async fn take_the_rest(
    config: &Config,
    server: &RpcClient,
    copier: &mut Copier,
    has_answered: bool,
) -> Result<(), Error> {
    let reached = CometLog::open(&migration::log_file(config))?.reached()?;
    let limit = reached.filter(|_| migration::has_run(config)).map_or(Height::MAX, |reached| reached.stored);
    if has_answered && copier.height() >= limit {
        return Ok(());
    }
    match catch_up(server, copier, limit).await {
        Err(Stop::Failed(error)) => Err(error),
        Err(Stop::Unanswered(why)) if !has_answered => Err(unanswered(server, &why)),
        _ => Ok(()),
    }
}
