//! Troupe's event bus: it hands each event to the subscribers that want it, and waits for none.

use actix::{Actor, Context, Handler};
use troupe_messages::chain::Height;
use troupe_messages::event_bus::{Event, EventBusMessage, Interest};
use troupe_runtime::Mailbox;

/// Fills the role of [`troupe_messages::event_bus::EventBus`].
#[derive(Debug, Default)]
pub struct EventBusActor {
    subscribers: Vec<Subscriber>,
    last_block: Option<Height>,
}

/// However it leaves the bus, its mailbox closes, so it never waits for events that will not come.
#[derive(Debug)]
struct Subscriber {
    interest: Interest,
    mailbox: Mailbox<Event>,
}

impl Drop for Subscriber {
    fn drop(&mut self) {
        self.mailbox.close();
    }
}

impl EventBusActor {
    /// A bus with no subscribers.
    pub fn new() -> Self {
        Self::default()
    }

    fn publish(&mut self, event: &Event) {
        if let Event::Block(applied) = event {
            let height = applied.block.height();
            match self.last_block {
                Some(last) if height <= last => return,
                Some(last) if height > last + 1 => {
                    tracing::warn!(last, height, "blocks went by unannounced, so every subscription ends");
                    self.subscribers.clear();
                }
                _ => {}
            }
            self.last_block = Some(height);
        }
        self.subscribers.retain(|subscriber| {
            let is_wanted = matches!(event, Event::Block(_)) || subscriber.interest == Interest::Everything;
            !is_wanted || subscriber.mailbox.tell(event.clone()).is_ok()
        });
    }
}

impl Actor for EventBusActor {
    type Context = Context<Self>;
}

impl Handler<EventBusMessage> for EventBusActor {
    type Result = ();

    fn handle(&mut self, message: EventBusMessage, _: &mut Context<Self>) {
        match message {
            EventBusMessage::Publish(event) => self.publish(&event),
            EventBusMessage::Subscribe { interest, mailbox, reply, .. } => {
                self.subscribers.retain(|subscriber| !subscriber.mailbox.is_closed());
                self.subscribers.push(Subscriber { interest, mailbox });
                reply.send(());
            }
            _ => {}
        }
    }
}
