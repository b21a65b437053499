//! The promises of an indexer.

use std::future::ready;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use troupe_messages::Answer;
use troupe_messages::chain::{Height, Tx};
use troupe_messages::event_bus::EventBusMessage;
use troupe_messages::indexer::{IndexError, Position, Search, Subject};

use super::harness::{Promise, TestNetwork, TestNode, Verdict, untested};
use crate::{NodeBuilder, role};

async fn commit(tested: &mut TestNode, txs: &[&'static str]) -> Verdict {
    let block = tested.chain.block(txs.iter().copied().map(Tx::new).collect(), Vec::new());
    tested.apply(block, Promise("it lets a valid block be applied")).await
}

/// Asks until the index has caught up.
async fn ask<T, A: Answer<Result<T, IndexError>>>(promise: Promise, question: impl Fn() -> A) -> Verdict<T> {
    let is_behind = |answer: &Verdict<_>| matches!(answer, Ok(Err(IndexError::Behind { .. })));
    let attempt = async || Some(promise.answer(question()).await).filter(|answer| !is_behind(answer));
    promise.eventually(attempt).await??.map_err(|error| promise.broken(error))
}

async fn finds(tested: &TestNode, promise: Promise, tx: &'static str, at: Option<(Height, u32)>) -> Verdict {
    let expected = at.map(|(height, index)| Position { height, index });
    promise.holds(ask(promise, || tested.roles.indexer.find_tx(Tx::new(tx).hash())).await? == expected)
}

async fn lists(
    tested: &TestNode,
    promise: Promise,
    search: Search,
    page: &[(Height, u32)],
    total: u64,
) -> Verdict {
    let found = ask(promise, || tested.roles.indexer.search(search.clone())).await?;
    let positions = found.positions.iter().map(|position| (position.height, position.index));
    promise.holds(positions.eq(page.iter().copied()) && found.total == total)
}

pub(super) async fn check(candidate: NodeBuilder) -> Verdict {
    let mut network = TestNetwork::new();
    network.has_index = true;
    let is_silent = Arc::new(AtomicBool::new(false));
    let drops_events = Arc::clone(&is_silent);
    let candidate = candidate.wrap(role::EVENT_BUS, move |message| {
        let is_dropped =
            matches!(message, EventBusMessage::Publish(_)) && drops_events.load(Ordering::SeqCst);
        ready((!is_dropped).then_some(message))
    });
    let mut tested = network.start(candidate).await?;
    commit(&mut tested, &["tagged a", "plain", "tagged b"]).await?;
    commit(&mut tested, &["other", "tagged c"]).await?;
    finds(&tested, Promise("FindTx covers the block just executed"), "tagged c", Some((2, 1))).await?;
    finds(&tested, Promise("FindTx gives None for an unknown hash"), "never", None).await?;

    let search =
        |subject, query: &str| Verdict::Ok(Search::new(subject, query.parse().map_err(untested)?, 10));
    let mut tagged = search(Subject::Txs, "test.tagged = 'yes'")?;
    let events = Promise("Search finds transactions by their events, earliest first");
    lists(&tested, events, tagged.clone(), &[(1, 0), (1, 2), (2, 1)], 3).await?;
    tagged.descending = true;
    tagged.skip = 1;
    tagged.take = 1;
    lists(&tested, Promise("Search gives the wanted page, and counts all matches"), tagged, &[(1, 2)], 3)
        .await?;
    let both = search(Subject::Txs, "test.tagged = 'yes' AND tx.height > 1")?;
    lists(&tested, Promise("Search requires every condition"), both, &[(2, 1)], 1).await?;
    let blocks = search(Subject::Blocks, "block.height >= 2")?;
    lists(&tested, Promise("Search finds blocks by their height"), blocks, &[(2, 0)], 1).await?;

    // The indexer is not told of this block, as if it had been down.
    is_silent.store(true, Ordering::SeqCst);
    commit(&mut tested, &["last"]).await?;
    tested.restart("indexer").await?;
    let catches_up = Promise("it catches up from the store after a restart");
    finds(&tested, catches_up, "last", Some((3, 0))).await?;
    finds(&tested, catches_up, "plain", Some((1, 1))).await
}
