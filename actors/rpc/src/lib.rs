//! Troupe's RPC server: CometBFT's routes by GET, JSON-RPC and WebSocket.
//!
//! Bind the [`Listeners`] once, before the tree starts, and give a clone to each [`RpcActor::start`].
//!
//! Modules depend one way: `connection` → `websocket` → `jsonrpc` → `routes` → `server` → the parts that
//! it holds → `settings`, `workers` and `error`.

mod added;
mod args;
mod budget;
mod call;
mod commits;
mod connection;
mod cors;
mod error;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod genesis;
mod http;
mod jsonrpc;
mod latest;
mod listeners;
mod order;
mod plain;
mod ready;
mod render;
mod routes;
mod server;
mod settings;
mod subscribers;
mod syntax;
mod websocket;
mod workers;

use std::rc::Rc;

use actix::{Actor, Context, Handler};
use troupe_messages::roles::Roles;
use troupe_runtime::{Fault, Idle, Life};

pub use crate::added::AddedRoute;
use crate::listeners::Acceptor;
pub use crate::listeners::Listeners;
use crate::server::Server;
pub use crate::settings::Settings;

/// Serves clients on its own thread's event loop. Every connection ends with it.
pub struct RpcActor {
    life: Life,
    server: Rc<Server>,
    acceptors: Vec<Acceptor>,
}

impl RpcActor {
    /// Builds the actor, for the factory of a child on a `Mailbox<Idle>`. It waits only for the store.
    pub async fn start(
        life: Life,
        settings: Settings,
        listeners: Listeners,
        roles: Roles,
    ) -> Result<Self, Fault> {
        let store = roles.store.reader().await?;
        let acceptors =
            listeners.acceptors().map_err(|error| Fault::Crashed(format!("cannot listen: {error}")))?;
        let server = Rc::new(Server::new(settings, roles, store, life.clone()));
        Ok(Self { life, server, acceptors })
    }
}

impl Actor for RpcActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        let ended = |(), actor: &mut Self, _: &mut Context<Self>| {
            actor.life.fail(Fault::Crashed("it stopped serving".into()));
        };
        troupe_runtime::spawn(ctx, Rc::clone(&self.server).follow_node(), ended);
        for acceptor in self.acceptors.drain(..) {
            troupe_runtime::spawn(ctx, connection::accept_all(Rc::clone(&self.server), acceptor), ended);
        }
    }
}

impl Handler<Idle> for RpcActor {
    type Result = ();

    fn handle(&mut self, message: Idle, _: &mut Context<Self>) {
        match message {}
    }
}
