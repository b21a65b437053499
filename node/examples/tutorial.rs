//! The program that `docs/write-an-actor.md` builds. A test keeps the two the same.

use troupe_node::messages::event_bus::{Event, EventBusMessage, Interest, Subscribers};
use troupe_node::prelude::*;

/// An event bus that prints how many transactions each block has.
struct CountingBus {
    life: Life,
    subscribers: Subscribers,
    last_height: Option<Height>,
}

impl CountingBus {
    async fn start(setup: Setup<Subscribers>) -> Result<Self, Fault> {
        Ok(Self { life: setup.life, subscribers: setup.inherited, last_height: None })
    }
}

impl Actor for CountingBus {
    type Context = Context<Self>;
}

impl Handler<EventBusMessage> for CountingBus {
    type Result = ();

    fn handle(&mut self, message: EventBusMessage, _: &mut Context<Self>) {
        match message {
            EventBusMessage::Publish(event) => self.publish(&event),
            EventBusMessage::Subscribe { interest, mailbox, reply, .. } => {
                self.subscribers.push((interest, mailbox));
                reply.send(());
            }
            EventBusMessage::HandOver { reply, .. } => {
                self.life.retire();
                reply.send(std::mem::take(&mut self.subscribers));
            }
            _ => {}
        }
    }
}

impl CountingBus {
    fn publish(&mut self, event: &Event) {
        if let Event::Block(applied) = event {
            let height = applied.block.height();
            println!("block {height} has {} transactions", applied.block.txs().len());
            if self.last_height.is_some_and(|last| height != last + 1) {
                self.close_all();
            }
            self.last_height = Some(height);
        }
        self.subscribers.retain(|(interest, mailbox)| {
            let is_wanted = *interest == Interest::Everything || matches!(event, Event::Block(_));
            let is_lost = is_wanted && mailbox.tell(event.clone()).is_err();
            if is_lost {
                mailbox.close();
            }
            !is_lost
        });
    }

    fn close_all(&mut self) {
        self.subscribers.drain(..).for_each(|(_, mailbox)| mailbox.close());
    }
}

impl Drop for CountingBus {
    fn drop(&mut self) {
        self.close_all();
    }
}

fn main() -> std::process::ExitCode {
    NodeBuilder::new().replace(role::EVENT_BUS, "counting", CountingBus::start).run_command_line()
}

#[test]
fn the_bus_keeps_its_contract() {
    contract::event_bus(CountingBus::start);
}
