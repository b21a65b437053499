//! The promises of a mempool.

use futures_util::FutureExt;
use troupe_messages::chain::Tx;
use troupe_messages::mempool::{Mempool, TxRefusal, TxStatus, Usage};
use troupe_messages::peer::PeerEvent;
use troupe_runtime::NO_DEADLINE;

use super::application::{GAS, REFUSED};
use super::harness::{Promise, TestNetwork, TestNode, Verdict, untested};
use crate::NodeBuilder;

const CHANNEL: u8 = 0x30;

fn txs<const N: usize>(texts: [&'static str; N]) -> Vec<Tx> {
    texts.map(Tx::new).into()
}

/// The order is the mempool's to choose.
async fn holds(pool: &Mempool, expected: Vec<Tx>, promise: Promise) -> Verdict {
    let is_same = |held: Vec<Tx>| held.len() == expected.len() && expected.iter().all(|tx| held.contains(tx));
    promise.gives(pool.reap(None, None), is_same).await
}

pub(super) async fn check(candidate: NodeBuilder) -> Verdict {
    let mut tested = TestNetwork::new().start(candidate).await?;
    let pool = tested.roles.mempool.clone();
    admits(&pool).await?;
    reaps(&pool).await?;
    follows_blocks(&mut tested, &pool).await?;

    tested.swap("mempool").await?;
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

async fn follows_blocks(tested: &mut TestNode, pool: &Mempool) -> Verdict {
    let pauses = Promise("Pause is answered, and stops the checks until the next Update");
    pauses.answer(pool.pause()).await?;
    let mut waiting = Box::pin(pool.submit(NO_DEADLINE, txs(["d"]), true));
    // Each round trip follows whatever the Submit set going.
    pauses.answer(pool.list(0)).await?;
    pauses.answer(tested.roles.abci.mempool.info(NO_DEADLINE)).await?;
    pauses.answer(pool.list(0)).await?;
    pauses.holds((&mut waiting).now_or_never().is_none())?;

    pool.update(tested.unapplied_block(txs(["a"]))).await;
    Promise("checks go on after an Update").gives(waiting, |all| matches!(all[..], [Ok(_)])).await?;
    holds(pool, txs(["b", "c", "d"]), Promise("Update removes just the block's transactions")).await?;
    Promise("a committed transaction is refused as InCache")
        .gives(pool.submit(NO_DEADLINE, txs(["a"]), true), |all| all == [Err(TxRefusal::InCache)])
        .await
}

pub(super) async fn gossip_and_rechecks(candidate: NodeBuilder) -> Verdict {
    let network = TestNetwork::new();
    let mut tested = network.start(candidate).await?;
    let pool = tested.roles.mempool.clone();
    let admits = Promise("Submit admits what the application accepts");
    admits.answer(pool.submit(NO_DEADLINE, txs(["stale", "early"]), true)).await?;
    holds(&pool, txs(["stale", "early"]), admits).await?;
    tested.commit(Vec::new()).await?;
    let is_gone = async || pool.reap(None, None).await.ok().filter(|held| !held.contains(&Tx::new("stale")));
    Promise("after a block it drops what fails its recheck").eventually(is_gone).await?;
    holds(&pool, txs(["early"]), Promise("it keeps what passes its recheck")).await?;

    let mut other = network.start(NodeBuilder::new()).await?;
    other.commit(Vec::new()).await?;
    let (to_other, to_tested) = tested.connect(&other).await?;
    // Neither node votes, so the kit reports the heights as consensus would.
    for (node, peer) in [(&tested, &to_other), (&other, &to_tested)] {
        node.roles
            .mempool
            .mailbox()
            .send(PeerEvent::Height(peer.clone(), 2).into())
            .await
            .map_err(untested)?;
    }
    let theirs = &other.roles.mempool;
    receives(theirs, "early", Promise("it gossips what it holds to a new peer")).await?;
    admits.answer(pool.submit(NO_DEADLINE, txs(["late"]), true)).await?;
    receives(theirs, "late", Promise("it gossips a new transaction to its peers")).await?;
    theirs.submit(NO_DEADLINE, txs(["theirs"]), true).await.map_err(untested)?;
    receives(&pool, "theirs", Promise("it admits a transaction from a peer")).await?;

    to_tested.send(CHANNEL, vec![0xff; 4].into()).await.map_err(untested)?;
    Promise("it reports a peer that sends a malformed message").soon(to_other.closed()).await
}

async fn receives(pool: &Mempool, text: &'static str, promise: Promise) -> Verdict {
    promise
        .eventually(async || pool.reap(None, None).await.ok()?.contains(&Tx::new(text)).then_some(()))
        .await
}
