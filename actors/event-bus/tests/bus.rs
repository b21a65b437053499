//! The bus delivers in order, or closes the subscriber's mailbox.
#![allow(clippy::unwrap_used)]

use std::sync::Arc;

use troupe_event_bus::EventBusActor;
use troupe_messages::chain::{Block, Genesis, GenesisValidator, Height, PublicKey, State, Timestamp};
use troupe_messages::consensus::Step;
use troupe_messages::event_bus::{AppliedBlock, Event, EventBus, Interest, RoundEvent};
use troupe_runtime::{Budget, Capacity, Child, Mailbox, Strategy, Supervisor, Tree};

fn start() -> (EventBus, Tree) {
    let bus = EventBus::default();
    let child = Child::actor(bus.mailbox(), |life| async { Ok(EventBusActor::new(life, Vec::new())) });
    (bus, Tree::start(Supervisor::new("root", Strategy::OneForOne, Budget::NONE).child(child)).unwrap())
}

async fn subscribe(bus: &EventBus, interest: Interest, room: usize) -> Mailbox<Event> {
    let mailbox = Mailbox::new("subscriber", Capacity::new(room, usize::MAX));
    bus.subscribe(interest, mailbox.clone()).await.unwrap();
    mailbox
}

fn block(height: Height) -> Event {
    let validator = GenesisValidator::new(PublicKey::Ed25519([7; 32]), 1, "");
    let genesis = Genesis::new("chain", Timestamp::ZERO, vec![validator]);
    let state = State::initial(&genesis, 0, &Default::default()).unwrap();
    let mut header = state.next_header(Default::default(), None, &Default::default());
    header.height = height;
    let block = Block::new(header, Vec::new(), Vec::new(), None);
    Event::Block(Arc::new(AppliedBlock::new(block.into(), Arc::default(), state.into())))
}

async fn next_height(mailbox: &Mailbox<Event>) -> Option<Height> {
    if let Event::Block(applied) = mailbox.receive().await { Some(applied.block.height()) } else { None }
}

#[tokio::test]
async fn each_subscriber_gets_what_it_wants_once_and_a_full_one_is_closed() {
    let (bus, _tree) = start();
    let full = subscribe(&bus, Interest::Blocks, 1).await;
    let blocks = subscribe(&bus, Interest::Blocks, 9).await;
    let everything = subscribe(&bus, Interest::Everything, 9).await;
    for event in [block(5), Event::Round(6, 0, Step::Propose, RoundEvent::NewStep), block(5), block(6)] {
        bus.publish(event);
    }
    for expected in [Some(5), None, Some(6)] {
        assert_eq!(next_height(&everything).await, expected);
    }
    assert_eq!([next_height(&blocks).await, next_height(&blocks).await], [Some(5), Some(6)]);
    assert!(full.is_closed() && !blocks.is_closed());
}

#[tokio::test]
async fn a_lost_block_and_a_stop_both_end_subscriptions() {
    let (bus, tree) = start();
    let before = subscribe(&bus, Interest::Blocks, 9).await;
    bus.publish(block(1));
    bus.publish(block(3));
    before.closed().await;
    let after = subscribe(&bus, Interest::Blocks, 9).await;
    bus.publish(block(4));
    assert_eq!(next_height(&after).await, Some(4));
    drop(tree);
    assert!(after.is_closed());
}
