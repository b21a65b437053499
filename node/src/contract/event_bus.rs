//! The promises of an event bus.

use std::sync::Arc;

use troupe_messages::consensus::Step;
use troupe_messages::event_bus::{Event, EventBus, Interest, RoundEvent};
use troupe_runtime::{Capacity, Mailbox};

use super::harness::{Promise, TestNetwork, Verdict};
use crate::NodeBuilder;

async fn subscribe(bus: &EventBus, interest: Interest, room: usize) -> Verdict<Mailbox<Event>> {
    let mailbox = Mailbox::new("subscriber", Capacity::new(room, usize::MAX));
    Promise("Subscribe is answered").answer(bus.subscribe(interest, mailbox.clone())).await?;
    Ok(mailbox)
}

/// The next event is the block at `height`.
async fn hears(mailbox: &Mailbox<Event>, height: u64, promise: Promise) -> Verdict {
    let next = async {
        tokio::select! {
            event = mailbox.receive() => Ok(event),
            () = mailbox.closed() => Err("it closed the subscriber's mailbox"),
        }
    };
    promise
        .gives(next, |event| matches!(event, Event::Block(applied) if applied.block.height() == height))
        .await
}

pub(super) async fn check(candidate: NodeBuilder) -> Verdict {
    let mut tested = TestNetwork::new().start(candidate).await?;
    let blocks: Vec<_> = (0..5).map(|_| tested.unapplied_block(Vec::new())).collect();
    let bus = &tested.roles.event_bus;
    let announce = |height: usize| bus.publish(Event::Block(Arc::clone(&blocks[height - 1])));

    let slow = subscribe(bus, Interest::Blocks, 1).await?;
    let (all, few) =
        (subscribe(bus, Interest::Everything, 64).await?, subscribe(bus, Interest::Blocks, 64).await?);
    bus.publish(Event::Round(1, 0, Step::Prevote, RoundEvent::Polka));
    (1..=2).for_each(announce);
    let everything = Promise("Interest::Everything brings every event, in order");
    everything.holds(matches!(everything.soon(all.receive()).await?, Event::Round(..)))?;
    for height in 1..=2 {
        hears(&all, height, everything).await?;
        hears(&few, height, Promise("Interest::Blocks brings just the blocks, in order")).await?;
    }
    Promise("it closes a subscriber's mailbox that is full").soon(slow.closed()).await?;

    tested.swap("event-bus").await?;
    announce(3);
    hears(&few, 3, Promise("a swap loses no subscriber")).await?;
    announce(5);
    Promise("it closes the subscribers' mailboxes when a block was lost").soon(few.closed()).await?;

    let last = subscribe(bus, Interest::Blocks, 64).await?;
    tested.restart("event-bus").await?;
    Promise("it closes the subscribers' mailboxes when it stops").holds(last.is_closed())
}
