//! Rebuilds compact blocks, one at a time, from the mempool's transactions and those that the sender
//! supplies.

use std::sync::Arc;
use std::time::Duration;

use actix::{AsyncContext, Context, SpawnHandle};
use bytes::Bytes;
use troupe_messages::chain::{Timestamp, Tx};
use troupe_messages::peer::Peer;
use troupe_runtime::{Fault, spawn, spawn_after};

use super::ConsensusActor;
use crate::gossip::Rebuild;
use crate::gossip::extra::{Compact, EXTRA_CHANNEL, Extra, Subject};
use crate::machine::{Body, Input};

/// After a peer's compact block fails, the peer is asked for ordinary parts for this long. It is not banned,
/// since it may only be slow.
const DISTRUST: Duration = Duration::from_secs(60);

pub(super) struct Rebuilding {
    rebuild: Rebuild,
    sender: Peer,
    /// The wait for the mempool, and the deadline.
    tasks: [SpawnHandle; 2],
}

impl ConsensusActor {
    pub(super) fn take_compact(&mut self, place: usize, compact: Compact, ctx: &mut Context<Self>) {
        let subject = compact.subject;
        let connected = &mut self.peers[place];
        let wanted = self.machine.bodies().find(|(id, _)| (self.machine.height(), id.parts) == subject);
        let is_trusted = !Timestamp::now().is_within(DISTRUST, connected.failed_at);
        let id = match wanted {
            Some((id, Body::Partial(_))) if is_trusted => id,
            Some((_, Body::Whole(_))) => return,
            _ if subject.0 < self.machine.height() => return,
            _ => return connected.tell(&Extra::UseParts(subject)),
        };
        connected.offered = Some(subject);
        if self.rebuilding.as_ref().is_some_and(|under_way| under_way.rebuild.subject == subject) {
            return;
        }
        let sender = connected.peer.clone();
        self.give_up_rebuilding(ctx);
        let rebuild = Rebuild::new(id, &compact);
        let found = spawn(ctx, self.roles.mempool.find(compact.keys), move |found, actor, ctx| {
            actor.guarded(ctx, |actor, ctx| actor.take_found(subject, found.ok(), ctx));
        });
        let deadline = self.set_deadline(ctx);
        self.rebuilding = Some(Rebuilding { rebuild, sender, tasks: [found, deadline] });
    }

    /// Starts the timer for one stage of a rebuild. The mempool and the sender each get half of the total
    /// time.
    fn set_deadline(&mut self, ctx: &mut Context<Self>) -> SpawnHandle {
        self.rebuild_waits += 1;
        let wait = self.rebuild_waits;
        spawn_after(ctx, self.pace.compact_timeout / 2, move |actor, ctx| {
            // A timer that is cancelled when it is already due may still fire.
            if let Some(under_way) = actor.rebuilding.as_ref().filter(|_| actor.rebuild_waits == wait) {
                if under_way.rebuild.awaits_sender() {
                    actor.distrust(&under_way.sender.clone(), "the rest did not come in time");
                }
                actor.give_up_rebuilding(ctx);
            }
        })
    }

    fn take_found(
        &mut self,
        subject: Subject,
        found: Option<Vec<Option<Tx>>>,
        ctx: &mut Context<Self>,
    ) -> Result<(), Fault> {
        let Some(under_way) = self.rebuilding.as_mut().filter(|it| it.rebuild.subject == subject) else {
            return Ok(());
        };
        match found.map(|found| under_way.rebuild.take_found(found)) {
            None => self.give_up_rebuilding(ctx),
            Some(None) => return self.finish_rebuilding(&Bytes::new(), ctx),
            Some(Some(lacking)) => {
                if under_way
                    .sender
                    .try_send(EXTRA_CHANNEL.id, Extra::Lacks(subject, lacking).encode())
                    .is_err()
                {
                    self.give_up_rebuilding(ctx);
                    return Ok(());
                }
                let deadline = self.set_deadline(ctx);
                self.rebuilding
                    .iter_mut()
                    .for_each(|it| _ = ctx.cancel_future(std::mem::replace(&mut it.tasks[1], deadline)));
            }
        }
        Ok(())
    }

    /// Handles the sender's answer: the missing transactions, or `None` if it will send parts instead.
    pub(super) fn take_rest(
        &mut self,
        peer: &Peer,
        subject: Subject,
        rest: Option<Bytes>,
        ctx: &mut Context<Self>,
    ) -> Result<(), Fault> {
        let is_awaited = |it: &Rebuilding| {
            it.sender == *peer && it.rebuild.subject == subject && it.rebuild.awaits_sender()
        };
        match rest {
            _ if !self.rebuilding.as_ref().is_some_and(is_awaited) => {}
            Some(rest) => return self.finish_rebuilding(&rest, ctx),
            None => {
                if self.peers.record(peer).is_some_and(|known| std::mem::replace(&mut known.gave_up, true)) {
                    self.distrust(peer, "it gave up two in a row");
                }
                self.give_up_rebuilding(ctx);
            }
        }
        Ok(())
    }

    fn finish_rebuilding(&mut self, rest: &Bytes, ctx: &mut Context<Self>) -> Result<(), Fault> {
        let Some(Rebuilding { rebuild, sender, .. }) = self.stop_rebuilding(ctx) else { return Ok(()) };
        let subject = rebuild.subject;
        if !matches!(self.machine.body(rebuild.id), Some(Body::Partial(_))) {
            return Ok(());
        }
        match rebuild.finish(rest) {
            Ok(block) => {
                if let Some(known) = self.peers.record(&sender) {
                    known.gave_up = false;
                }
                return self.feed(&Input::Rebuilt(Arc::new(block)), ctx);
            }
            Err(why) => self.distrust(&sender, &why.to_string()),
        }
        self.ask_for_parts(subject);
        Ok(())
    }

    pub(super) fn stop_rebuilding(&mut self, ctx: &mut Context<Self>) -> Option<Rebuilding> {
        self.rebuilding
            .take()
            .inspect(|under_way| under_way.tasks.iter().for_each(|task| _ = ctx.cancel_future(*task)))
    }

    fn give_up_rebuilding(&mut self, ctx: &mut Context<Self>) {
        if let Some(under_way) = self.stop_rebuilding(ctx) {
            self.ask_for_parts(under_way.rebuild.subject);
        }
    }

    fn ask_for_parts(&self, subject: Subject) {
        let senders = self.peers.iter().filter(|known| known.offered == Some(subject));
        senders.for_each(|sender| sender.tell(&Extra::UseParts(subject)));
    }

    fn distrust(&mut self, peer: &Peer, why: &str) {
        tracing::debug!(peer = %peer.id(), why, "a compact block failed, so this peer is asked for parts for a while");
        if let Some(known) = self.peers.record(peer) {
            known.failed_at = Timestamp::now();
        }
    }
}
