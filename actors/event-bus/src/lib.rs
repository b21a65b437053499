//! Troupe's event bus: it hands each event to the subscribers that want it, and waits for none.

use actix::{Actor, Context, Handler};
use troupe_messages::chain::Height;
use troupe_messages::event_bus::{Event, EventBusMessage, Interest, Subscribers};
use troupe_runtime::Life;

/// Fills the role of [`troupe_messages::event_bus::EventBus`].
pub struct EventBusActor {
    life: Life,
    subscribers: Subscribers,
    last_block: Option<Height>,
}

/// A subscriber must never wait for events that will not come.
impl Drop for EventBusActor {
    fn drop(&mut self) {
        self.end_subscriptions();
    }
}

impl EventBusActor {
    /// A bus with the subscribers that another left to it, if any.
    pub fn new(life: Life, subscribers: Subscribers) -> Self {
        Self { life, subscribers, last_block: None }
    }

    fn end_subscriptions(&mut self) {
        self.subscribers.drain(..).for_each(|(_, mailbox)| mailbox.close());
    }

    fn publish(&mut self, event: &Event) {
        if let Event::Block(applied) = event {
            let height = applied.block.height();
            match self.last_block {
                Some(last) if height <= last => return,
                Some(last) if height > last + 1 => {
                    tracing::warn!(last, height, "blocks went by unannounced, so every subscription ends");
                    self.end_subscriptions();
                }
                _ => {}
            }
            self.last_block = Some(height);
        }
        self.subscribers.retain(|(interest, mailbox)| {
            let is_wanted = matches!(event, Event::Block(_)) || *interest == Interest::Everything;
            !is_wanted || mailbox.tell(event.clone()).inspect_err(|_| mailbox.close()).is_ok()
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
                self.subscribers.retain(|(_, mailbox)| !mailbox.is_closed());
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
