//! The promises of consensus.

use troupe_messages::chain::Tx;
use troupe_messages::consensus::ConsensusMessage;
use troupe_messages::event_bus::{Event, Interest};
use troupe_runtime::{Capacity, Mailbox, NO_DEADLINE};

use super::stage::{Promise, Stage, Verdict, untested};
use crate::NodeBuilder;

pub(super) async fn check(candidate: NodeBuilder) -> Verdict {
    let stage = Stage::new();
    let player = stage.start_as(candidate, stage.keys.first()).await?;
    let (consensus, inspects) =
        (&player.roles.consensus, Promise("Inspect shows the height, the validators and the peers"));
    inspects
        .gives(consensus.inspect(), |view| {
            view.height == 1 && view.validators.is_some_and(|set| set.len() == 2)
        })
        .await?;

    // The other validator never has this transaction, so only the candidate can propose it.
    let (tx, events) = (Tx::new("mine"), Mailbox::new("subscriber", Capacity::new(4096, usize::MAX)));
    player.roles.event_bus.subscribe(Interest::Blocks, events.clone()).await.map_err(untested)?;
    player.roles.mempool.submit(NO_DEADLINE, vec![tx.clone()], true).await.map_err(untested)?;
    let without_gossip = NodeBuilder::new().wrap(crate::role::MEMPOOL, |message| async {
        Some(message).filter(|message| !matches!(message, troupe_messages::mempool::MempoolMessage::Peer(_)))
    });
    let other = stage.start_as(without_gossip, stage.keys.last()).await?;
    player.dial(&other).await?;
    for node in [&player, &other] {
        node.reach(3, Promise("it commits blocks with another validator")).await?;
    }
    let proposed = async {
        while !matches!(events.receive().await, Event::Block(applied) if applied.block.txs().contains(&tx)) {}
    };
    Promise("it proposes blocks of the mempool's transactions").soon(proposed).await?;
    let [ours, theirs] = [&player, &other].map(|node| node.store.meta(3).ok().flatten().map(|meta| meta.id));
    Promise("it commits the same blocks as the others").holds(ours.is_some() && ours == theirs)?;
    inspects.gives(consensus.inspect(), |view| view.height >= 3 && view.peers.len() == 1).await?;

    let rests = Promise("it rests while block sync lasts");
    rests.answer(consensus.mailbox().send(ConsensusMessage::Syncing(true))).await?;
    rests.gives(consensus.inspect(), |view| view.is_syncing).await?;
    let resumes = Promise("it takes up the store's height when block sync ends");
    resumes.answer(consensus.mailbox().send(ConsensusMessage::Syncing(false))).await?;
    player.reach(player.height() + 3, resumes).await?;

    player.restart("consensus").await?;
    player.reach(player.height() + 3, Promise("it finds its peers and votes again after a restart")).await
}
