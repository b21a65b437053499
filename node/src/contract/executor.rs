//! The promises of an executor.

use std::future::ready;
use std::sync::Arc;

use parking_lot::Mutex;
use troupe_messages::chain::{Block, Tx};
use troupe_messages::event_bus::{Event, Interest};
use troupe_messages::executor::{Source, Verdict as Judgement};
use troupe_runtime::{Capacity, Mailbox, Message};

use super::harness::{Promise, TestNetwork, TestNode, Verdict};
use crate::NodeBuilder;
use crate::role::{self, Role};

/// The role and kind of each message that the other actors got, in order.
#[derive(Clone, Default)]
struct Received(Arc<Mutex<Vec<(&'static str, &'static str)>>>);

impl Received {
    fn listen<M: Message, E>(&self, builder: NodeBuilder, role: Role<M, E>) -> NodeBuilder {
        let (all, name) = (Arc::clone(&self.0), role.name());
        builder.wrap(role, move |message: M| {
            all.lock().push((name, message.kind()));
            ready(Some(message))
        })
    }

    /// Waits for the last of these messages, and requires that the first of each kind came in this order.
    async fn in_order(&self, promise: &'static str, expected: &[(&str, &str)]) -> Verdict {
        let place = |message: &(&str, &str)| self.0.lock().iter().position(|it| it == message);
        Promise(promise).eventually(async || place(expected.last()?)).await?;
        let places: Option<Vec<usize>> = expected.iter().map(place).collect();
        Promise(promise).holds(places.is_some_and(|places| places.is_sorted()))
    }
}

pub(super) async fn check(candidate: NodeBuilder) -> Verdict {
    let received = Received::default();
    let candidate = received.listen(received.listen(candidate, role::STORE), role::ABCI);
    let candidate = received.listen(received.listen(candidate, role::MEMPOOL), role::EVIDENCE_POOL);
    let mut tested = TestNetwork::new().start(received.listen(candidate, role::STATE_SYNC)).await?;
    let start = [("state-sync", "Restore"), ("abci", "InitChain"), ("store", "Begin")];
    received.in_order("it asks for Restore, and then begins the chain", &start).await?;

    let block = builds_and_judges(&tested).await?;
    let blocks = Mailbox::new("subscriber", Capacity::new(8, usize::MAX));
    let applies = Promise("Apply stores a decided block, and gives the state after it");
    applies.answer(tested.roles.event_bus.subscribe(Interest::Blocks, blocks.clone())).await?;
    received.0.lock().clear();
    tested.apply(Arc::clone(&block), applies).await?;
    applies.holds(tested.store.state().is_some_and(|state| state.app_hash == tested.chain.state.app_hash))?;
    let commit = ("abci", "Commit");
    let saves = [("store", "SaveBlock"), ("store", "SaveOutcome"), commit];
    received.in_order("it saves a block and its outcome before Commit", &saves).await?;
    received.in_order("it pauses the mempool before Commit", &[("mempool", "Pause"), commit]).await?;
    received.in_order("it updates the mempool after Commit", &[commit, ("mempool", "Update")]).await?;
    received.in_order("it updates the evidence pool", &[commit, ("evidence-pool", "Update")]).await?;
    received.in_order("it lets the store prune", &[commit, ("store", "Prune")]).await?;
    let publishes = Promise("it publishes each block");
    let event = publishes.soon(blocks.receive()).await?;
    publishes.holds(matches!(event, Event::Block(applied) if applied.block.id() == block.id()))?;

    let (executor, proposer) = (tested.roles.executor.clone(), block.header().proposer_address);
    Promise("a question about an applied height is answered with None")
        .gives(executor.build(1, proposer, None), |built| built.is_none())
        .await?;
    let repeats = Promise("a block that is applied again changes nothing");
    let commit = tested.chain.commit.clone().ok_or_else(|| repeats.broken("there is no commit"))?;
    repeats
        .gives(executor.apply(block, commit, None, Source::BlockSync), |state| state.last_height == 1)
        .await?;

    tested.restart("executor").await?;
    tested.apply(tested.chain.block(Vec::new(), Vec::new()), Promise("it goes on after a restart")).await
}

/// Returns the first block, as the executor built it.
async fn builds_and_judges(tested: &TestNode) -> Verdict<Arc<Block>> {
    let (executor, tx) = (&tested.roles.executor, Tx::new("first"));
    let expected = tested.chain.block(vec![tx.clone()], Vec::new());
    let builds = Promise("Build makes the next block from the mempool's transactions");
    builds.answer(tested.roles.mempool.submit(troupe_runtime::NO_DEADLINE, vec![tx], true)).await?;
    let built = executor.build(1, expected.header().proposer_address, None);
    builds.gives(built, |built| built.is_some_and(|block| block.id() == expected.id())).await?;

    let mut header = expected.header().clone();
    header.app_hash = "another".into();
    let invalid = Arc::new(Block::new(header, Vec::new(), Vec::new(), None));
    Promise("Judge finds a block with another app hash invalid")
        .gives(executor.judge(invalid, true, None), |verdict| matches!(verdict, Some(Judgement::Invalid(_))))
        .await?;
    Promise("Judge accepts a valid block")
        .gives(executor.judge(Arc::clone(&expected), true, None), |verdict| {
            verdict == Some(Judgement::Accepted)
        })
        .await?;
    Ok(expected)
}
