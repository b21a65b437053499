//! The router owns the connections, and carries messages between peers and actors.

use troupe_runtime::{Capacity, Message, Reply};

use crate::Answer;
use crate::peer::Peer;
use crate::role::{MIB, PROMPTLY, role};

/// What the router is asked.
#[derive(Debug)]
#[non_exhaustive]
pub enum RouterMessage {
    /// Asks who is connected.
    #[non_exhaustive]
    Peers {
        /// Takes the peers.
        reply: Reply<Vec<Peer>>,
    },
}

impl Message for RouterMessage {
    fn kind(&self) -> &'static str {
        "Peers"
    }
}

role!(
    /// The handle of the router.
    Router(RouterMessage), "router", Capacity::new(1024, MIB)
);

impl Router {
    /// See [`RouterMessage::Peers`].
    pub fn peers(&self) -> impl Answer<Vec<Peer>> + use<> {
        self.0.call(PROMPTLY, |reply| RouterMessage::Peers { reply })
    }
}
