//! Adds an actor that tells its peers of each block, and serves what they told it at `/heights`.
//!
//! `cargo run -p troupe-node --example add -- devnet --validators 2`

use std::process::ExitCode;
use std::time::Duration;

use troupe_node::actix::{self, Actor, Context, Handler};
use troupe_node::messages::event_bus::{Event, Interest};
use troupe_node::messages::peer::{Channel, Peer, PeerEvent};
use troupe_node::runtime::{Fault, Message, Reply};
use troupe_node::serde_json::{Value, json};
use troupe_node::{Extension, NodeBuilder, Setup};

const CHANNEL: Channel = Channel::new(0x80, 1, 8);

fn main() -> ExitCode {
    NodeBuilder::new().add(crier()).run_command_line()
}

pub(crate) fn crier() -> Extension<News> {
    Extension::new("crier", Crier::start).channel(CHANNEL).events(Interest::Blocks).rpc_route(
        "heights",
        |crier, _params| async move {
            crier.call(Duration::from_secs(5), News::Ask).await.map_err(|error| error.to_string())
        },
    )
}

pub(crate) enum News {
    Peer(PeerEvent),
    Event(Event),
    Ask(Reply<Value>),
}

impl From<PeerEvent> for News {
    fn from(event: PeerEvent) -> Self {
        Self::Peer(event)
    }
}

impl From<Event> for News {
    fn from(event: Event) -> Self {
        Self::Event(event)
    }
}

impl actix::Message for News {
    type Result = ();
}

impl Message for News {
    fn kind(&self) -> &'static str {
        match self {
            Self::Peer(event) => event.kind(),
            Self::Event(event) => event.kind(),
            Self::Ask(_) => "Ask",
        }
    }

    fn size(&self) -> usize {
        if let Self::Event(event) = self { event.size() } else { 0 }
    }
}

struct Crier {
    /// Each peer, and the last height that it told of.
    peers: Vec<(Peer, u64)>,
}

impl Crier {
    async fn start(setup: Setup) -> Result<Self, Fault> {
        Ok(Self { peers: setup.roles.router.peers().await?.into_iter().map(|peer| (peer, 0)).collect() })
    }
}

impl Actor for Crier {
    type Context = Context<Self>;
}

impl Handler<News> for Crier {
    type Result = ();

    fn handle(&mut self, news: News, _: &mut Context<Self>) {
        self.peers.retain(|(peer, _)| !peer.is_closed());
        match news {
            News::Peer(event) => {
                let height = match &event {
                    PeerEvent::Received { bytes, .. } => bytes[..].try_into().map_or(0, u64::from_be_bytes),
                    _ => 0,
                };
                self.peers.retain(|(peer, _)| peer != event.peer());
                self.peers.push((event.peer().clone(), height));
            }
            News::Event(Event::Block(applied)) => {
                for (peer, _) in &self.peers {
                    let _busy_or_without_the_channel =
                        peer.try_send(CHANNEL.id, applied.block.height().to_be_bytes().to_vec());
                }
            }
            News::Event(_) => {}
            News::Ask(reply) => reply.send(
                self.peers
                    .iter()
                    .map(|(peer, height)| json!({"peer": peer.id().to_string(), "height": height}))
                    .collect(),
            ),
        }
    }
}
