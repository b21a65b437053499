//! The promises of a block pool.

use std::future::ready;

use troupe_messages::consensus::ConsensusMessage;
use troupe_runtime::NO_DEADLINE;

use super::harness::{Promise, TestNetwork, Verdict};
use crate::{NodeBuilder, role};

const BLOCKS: u64 = 5;

/// Consensus would otherwise bring the blocks too.
fn without_consensus_gossip(builder: NodeBuilder) -> NodeBuilder {
    builder.wrap(role::CONSENSUS, |message| {
        ready(Some(message).filter(|message| !matches!(message, ConsensusMessage::Peer(_))))
    })
}

pub(super) async fn check(candidate: NodeBuilder) -> Verdict {
    let (network, ours) = (TestNetwork::new(), without_consensus_gossip(NodeBuilder::new()));
    let (mut source, tested) =
        (network.start(ours.clone()).await?, network.start(without_consensus_gossip(candidate)).await?);
    let is_syncing = || tested.roles.block_pool.is_syncing(NO_DEADLINE);
    Promise("IsSyncing is answered").answer(is_syncing()).await?;
    for _ in 0..BLOCKS {
        source.commit(Vec::new()).await?;
    }

    // Each block is vouched for by the next, so each hop gets one fewer.
    tested.dial(&source).await?;
    tested.reach(BLOCKS - 1, Promise("it fetches and applies the blocks of a peer that is ahead")).await?;
    Promise("IsSyncing is false once it has caught up")
        .eventually(async || is_syncing().await.ok().filter(|is| !is))
        .await?;
    let resumed = async || tested.roles.consensus.inspect().await.ok().filter(|view| !view.is_syncing);
    Promise("it tells consensus when block sync ends").eventually(resumed).await?;

    let latecomer = network.start(ours).await?;
    latecomer.dial(&tested).await?;
    latecomer.reach(BLOCKS - 2, Promise("it serves its blocks to a peer that is behind")).await
}
