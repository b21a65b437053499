//! The promises of an indexer.

use troupe_messages::chain::{Height, Tx};
use troupe_messages::indexer::{Position, Search, Subject};

use super::harness::{Promise, TestNetwork, TestNode, Verdict, untested};
use crate::NodeBuilder;

async fn commit(tested: &mut TestNode, txs: &[&'static str]) -> Verdict {
    let block = tested.chain.block(txs.iter().copied().map(Tx::new).collect(), Vec::new());
    tested.apply(block, Promise("it lets a valid block be applied")).await
}

async fn finds(tested: &TestNode, promise: Promise, tx: &'static str, at: Option<(Height, u32)>) -> Verdict {
    let expected = at.map(|(height, index)| Position { height, index });
    promise.gives(tested.roles.indexer.find_tx(Tx::new(tx).hash()), |found| found == Ok(expected)).await
}

async fn lists(
    tested: &TestNode,
    promise: Promise,
    search: Search,
    page: &[(Height, u32)],
    total: u64,
) -> Verdict {
    let found = promise.answer(tested.roles.indexer.search(search)).await?;
    let found = found.map_err(|error| promise.broken(error))?;
    let positions = found.positions.iter().map(|position| (position.height, position.index));
    promise.holds(positions.eq(page.iter().copied()) && found.total == total)
}

pub(super) async fn check(candidate: NodeBuilder) -> Verdict {
    let mut network = TestNetwork::new();
    network.has_index = true;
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

    // The index may have lost blocks that it had not synced.
    commit(&mut tested, &["last"]).await?;
    tested.restart("indexer").await?;
    let catches_up = Promise("it catches up from the store after a restart");
    finds(&tested, catches_up, "last", Some((3, 0))).await?;
    finds(&tested, catches_up, "plain", Some((1, 1))).await
}
