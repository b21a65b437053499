//! Bounds, lanes, overflow rules and calls.

use std::time::Duration;

use futures_util::FutureExt;
use troupe_runtime::{CallError, Capacity, Lane, Mailbox, Message, NO_DEADLINE, Overflow, Refused, Reply};

#[derive(Debug)]
enum Note {
    Vote(u32),
    Data(usize),
    Gossip,
    Height(u64),
    Ask(Reply<u32>),
}

impl actix::Message for Note {
    type Result = ();
}

impl Message for Note {
    fn kind(&self) -> &'static str {
        "note"
    }

    fn lane(&self) -> Lane {
        if matches!(self, Note::Data(_)) { Lane::Bulk } else { Lane::Control }
    }

    fn overflow(&self) -> Overflow {
        match self {
            Note::Gossip => Overflow::Drop,
            Note::Height(_) => Overflow::Replace(0),
            _ => Overflow::Wait,
        }
    }

    fn size(&self) -> usize {
        if let Note::Data(size) = self { *size } else { 0 }
    }

    fn is_abandoned(&self) -> bool {
        matches!(self, Note::Ask(reply) if reply.is_abandoned())
    }
}

fn mailbox() -> Mailbox<Note> {
    Mailbox::new("notes", Capacity::new(2, 100))
}

#[test]
fn control_overtakes_a_full_bulk_lane() {
    let notes = mailbox();
    notes.tell(Note::Data(100)).unwrap();
    assert_eq!(notes.clone().tell(Note::Data(60)), Err(Refused::Full));
    notes.tell(Note::Vote(1)).unwrap();
    assert!(matches!(notes.try_receive(), Some(Note::Vote(1))));
    assert!(matches!(notes.try_receive(), Some(Note::Data(100))));
    assert_eq!(notes.tell(Note::Data(1000)), Ok(()), "an empty lane takes any size");
}

#[tokio::test]
async fn a_full_lane_waits_drops_or_replaces() {
    let notes = mailbox();
    notes.tell(Note::Height(1)).unwrap();
    notes.tell(Note::Vote(1)).unwrap();
    assert_eq!(notes.send(Note::Gossip).await, Err(Refused::Full));
    assert_eq!(notes.dropped(), 1);
    assert_eq!(notes.deliver(Note::Vote(9)).await, Err(Refused::Full), "no actor is there to wait for");
    notes.tell(Note::Height(2)).unwrap();

    let mut waiting = Box::pin(notes.send(Note::Vote(2)));
    assert!(waiting.as_mut().now_or_never().is_none());
    assert!(matches!(notes.receive().await, Note::Vote(1)));
    waiting.await.unwrap();
    assert!(matches!(notes.receive().await, Note::Height(2)));
    assert!(matches!(notes.receive().await, Note::Vote(2)));
}

#[tokio::test]
async fn every_call_ends_in_a_reply_or_an_error() {
    let notes = mailbox();
    let answered = notes.call(NO_DEADLINE, Note::Ask);
    let Note::Ask(reply) = notes.receive().await else { panic!() };
    reply.send(7);
    assert_eq!(answered.await, Ok(7));

    let dropped = notes.call(NO_DEADLINE, Note::Ask);
    notes.receive().await;
    assert_eq!(dropped.await, Err(CallError::Dropped("notes")));

    let deadline = Duration::from_millis(1);
    assert_eq!(notes.call(deadline, Note::Ask).await, Err(CallError::TimedOut("notes", deadline)));
    assert!(notes.try_receive().is_none(), "the abandoned request is not delivered");

    notes.close();
    assert_eq!(notes.call(NO_DEADLINE, Note::Ask).await, Err(CallError::Refused("notes", Refused::Closed)));
}
