//! The router's part in probes and relays.

use actix::Context;
use troupe_messages::router::{NodeAddress, Reach};
use troupe_runtime::spawn;

use super::RouterActor;
use crate::relay::Opening;
use crate::transport::Link;

/// As many as four relays may hold for one node.
const MAX_CALLS_BEING_TAKEN: usize = 64;

impl RouterActor {
    pub(super) fn reach(&mut self, request: Reach, ctx: &mut Context<Self>) {
        match request {
            Reach::Probe(address, reply) => {
                spawn(ctx, self.authenticate(&address, None), |node, _, _| reply.send(node.is_ok()));
            }
            Reach::DialThrough(id, relay, reply) => {
                self.dial(&NodeAddress::new(id, relay), Some(Opening::Call(id)), reply, ctx)
            }
            Reach::CarryFor(peer) => self.relay.carry_for(peer),
            Reach::TakeFrom(..) if self.calls_being_taken == MAX_CALLS_BEING_TAKEN => {}
            Reach::TakeFrom(relay, token) => {
                self.calls_being_taken += 1;
                let link = self.open(&relay.ip().to_string(), relay.port(), Some(Opening::Answer(token)));
                spawn(ctx, link, move |link, router: &mut Self, ctx| {
                    router.calls_being_taken -= 1;
                    match link {
                        Ok(link) => router.greet(link, ctx),
                        Err(reason) => tracing::debug!(%relay, %reason, "cannot take a relayed connection"),
                    }
                });
            }
        }
    }

    /// Takes a link that is for another node.
    pub(super) fn carry(&mut self, opening: Opening, link: Link, ctx: &mut Context<Self>) {
        let address = link.remote;
        let taken = match opening {
            Opening::Call(id) => self.relay.call(id, link).map(|work| _ = spawn(ctx, work, |(), _, _| {})),
            Opening::Answer(token) => self.relay.answer(token, link),
        };
        if let Err(reason) = taken {
            tracing::debug!(%address, reason, "refused to relay a connection");
        }
    }
}
