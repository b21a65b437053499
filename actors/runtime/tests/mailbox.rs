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

#[test]
fn later_control_messages_do_not_starve_the_bulk_lane() {
    let notes = Mailbox::new("notes", Capacity::new(100, 100));
    let votes = |count| (0..count).for_each(|number| notes.tell(Note::Vote(number)).unwrap());
    votes(30);
    notes.tell(Note::Data(1)).unwrap();
    votes(30);
    let place = std::iter::from_fn(|| notes.try_receive()).position(|note| matches!(note, Note::Data(_)));
    assert_eq!(place, Some(30 + 16));
}

#[tokio::test]
async fn one_source_fills_only_its_share_of_a_lane() {
    let notes = Mailbox::new("notes", Capacity::new(320, 3200));
    let taken = async |source, make: fn() -> Note| {
        let before = notes.depth();
        while notes.deliver_from(Some(source), make()).await.is_ok() {}
        notes.depth() - before
    };
    assert_eq!([taken(1, || Note::Vote(0)).await, taken(2, || Note::Vote(0)).await], [10, 10]);
    assert_eq!(taken(1, || Note::Data(60)).await, 2);
    assert_eq!([taken(3, || Note::Gossip).await, taken(4, || Note::Gossip).await], [150, 75]);
    while notes.try_receive().is_some() {}
    assert_eq!(taken(1, || Note::Vote(0)).await, 10);
}
