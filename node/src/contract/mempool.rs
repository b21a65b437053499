//! The promises of a mempool.

use futures_util::FutureExt;
use troupe_messages::chain::Tx;
use troupe_messages::mempool::{Mempool, TxRefusal, TxStatus, Usage};
use troupe_runtime::NO_DEADLINE;

use super::stage::{GAS, Player, Promise, REFUSED, Stage, Verdict};
use crate::NodeBuilder;

fn txs<const N: usize>(texts: [&'static str; N]) -> Vec<Tx> {
    texts.map(Tx::new).into()
}

/// The order is the mempool's to choose.
async fn holds(pool: &Mempool, expected: Vec<Tx>, promise: Promise) -> Verdict {
    let is_same = |held: Vec<Tx>| held.len() == expected.len() && expected.iter().all(|tx| held.contains(tx));
    promise.gives(pool.reap(None, None), is_same).await
}

pub(super) async fn check(candidate: NodeBuilder) -> Verdict {
    let mut player = Stage::new().start(candidate).await?;
    let pool = player.roles.mempool.clone();
    admits(&pool).await?;
    reaps(&pool).await?;
    follows_blocks(&mut player, &pool).await?;

    player.swap("mempool").await?;
    holds(&pool, txs(["b", "c", "d"]), Promise("a swap loses no transaction")).await?;
    let flushes = Promise("Flush empties the mempool and its cache");
    flushes.answer(pool.flush()).await?;
    holds(&pool, Vec::new(), flushes).await?;
    flushes.gives(pool.submit(NO_DEADLINE, txs(["a"]), true), |again| matches!(again[..], [Ok(_)])).await
}

async fn admits(pool: &Mempool) -> Verdict {
    let (mut woken, wakes) =
        (Box::pin(pool.await_txs()), Promise("AwaitTxs is answered once the mempool is not empty"));
    holds(pool, Vec::new(), Promise("Reap gives nothing from an empty mempool")).await?;
    wakes.holds((&mut woken).now_or_never().is_none())?;

    let submitted = pool.submit(NO_DEADLINE, txs(["a", "bad", "b", "c"]), true);
    Promise("Submit gives the application's answer for each transaction, in order")
        .gives(submitted, |all| {
            all.into_iter().map(|one| one.map(|check| check.code)).eq([0, REFUSED, 0, 0].map(Ok))
        })
        .await?;
    wakes.answer(woken).await?;
    wakes.answer(pool.await_txs()).await?;
    Promise("a repeat is refused as InCache")
        .gives(pool.submit(NO_DEADLINE, txs(["a"]), true), |all| all == [Err(TxRefusal::InCache)])
        .await?;
    Promise("a transaction over mempool.max_tx_bytes is refused as TooLarge")
        .gives(pool.submit(NO_DEADLINE, vec![Tx::new(vec![0; 1001])], true), |all| {
            matches!(all[..], [Err(TxRefusal::TooLarge { .. })])
        })
        .await?;
    let (status, tells) =
        (|text| pool.status(Tx::new(text).hash()), Promise("Status is Pending for just what it holds"));
    tells.gives(status("a"), |status| status == Some(TxStatus::Pending)).await?;
    tells.gives(status("bad"), |status| status != Some(TxStatus::Pending)).await?;
    tells.gives(status("never sent"), |status| status.is_none()).await
}

async fn reaps(pool: &Mempool) -> Verdict {
    holds(pool, txs(["a", "b", "c"]), Promise("Reap gives just what the application accepted")).await?;
    holds(pool, txs(["a", "b", "c"]), Promise("Reap leaves the transactions in the mempool")).await?;
    let room = 3 * Tx::new("a").framed_size() - 1;
    Promise("Reap fills max_bytes, framing included, and no more")
        .gives(pool.reap(Some(room), None), |txs| txs.len() == 2)
        .await?;
    Promise("Reap fills max_gas, and no more")
        .gives(pool.reap(None, Some(2 * GAS)), |txs| txs.len() == 2)
        .await?;
    Promise("List gives the total, and no more transactions than its limit")
        .gives(pool.list(1), |(usage, txs)| usage == Usage { txs: 3, bytes: 3 } && txs.len() == 1)
        .await
}

async fn follows_blocks(player: &mut Player, pool: &Mempool) -> Verdict {
    let pauses = Promise("Pause is answered, and stops the checks until the next Update");
    pauses.answer(pool.pause()).await?;
    let mut waiting = Box::pin(pool.submit(NO_DEADLINE, txs(["d"]), true));
    // Each round trip follows whatever the Submit set going.
    pauses.answer(pool.list(0)).await?;
    pauses.answer(player.roles.abci.mempool.info(NO_DEADLINE)).await?;
    pauses.answer(pool.list(0)).await?;
    pauses.holds((&mut waiting).now_or_never().is_none())?;

    pool.update(player.imagine(txs(["a"]))).await;
    Promise("checks go on after an Update").gives(waiting, |all| matches!(all[..], [Ok(_)])).await?;
    holds(pool, txs(["b", "c", "d"]), Promise("Update removes just the block's transactions")).await?;
    Promise("a committed transaction is refused as InCache")
        .gives(pool.submit(NO_DEADLINE, txs(["a"]), true), |all| all == [Err(TxRefusal::InCache)])
        .await
}
