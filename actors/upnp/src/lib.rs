//! Keeps the peer port forwarded by the local network's UPnP gateway.

mod gateway;

use std::net::SocketAddr;
use std::time::Duration;

use actix::{Actor, Context, Handler};
pub use gateway::{Gateway, Mapping};
use tokio::sync::watch;
use tokio::time::timeout;
use troupe_runtime::{Fault, Idle, Life, spawn, spawn_after};

/// The mapping of a node that was killed ends by itself after this.
const LEASE: Duration = Duration::from_secs(600);
/// Far shorter than the lease, since a gateway that restarts forgets its mappings and may get another address.
const RENEW_INTERVAL: Duration = Duration::from_secs(30);
/// How long a start waits for the first mapping, which the first peers should be told of.
const START_WITHIN: Duration = gateway::SEARCH_TIME.saturating_add(Duration::from_secs(1));
const REMOVE_WITHIN: Duration = Duration::from_secs(3);

type Mapped = (Gateway, Mapping);

/// Maps the port, renews the lease, and removes the mapping when it stops. It blocks then, so it needs a thread of
/// its own.
pub struct UpnpActor {
    life: Life,
    listen_address: SocketAddr,
    external_address: watch::Sender<Option<SocketAddr>>,
    /// The last mapping. It stays after a failed renewal, since the gateway may still have it.
    mapped: Option<Mapped>,
    failure: Option<String>,
}

/// Renews the earlier mapping, or else searches again.
async fn map(listen_address: SocketAddr, earlier: Option<Mapped>) -> Result<Mapped, String> {
    let port = listen_address.port();
    let first = earlier.as_ref().map_or(port, |(_, mapping)| mapping.external.port());
    if let Some((gateway, _)) = earlier
        && let Ok(mapping) = gateway.map(first, port, LEASE).await
    {
        return Ok((gateway, mapping));
    }
    let gateway = Gateway::find(listen_address.ip()).await?;
    gateway.map(first, port, LEASE).await.map(|mapping| (gateway, mapping))
}

impl UpnpActor {
    /// Makes a first attempt, and keeps `external_address` up to date. No failure stops the node.
    pub async fn start(
        life: Life,
        listen_address: SocketAddr,
        external_address: watch::Sender<Option<SocketAddr>>,
    ) -> Result<Self, Fault> {
        let mut actor = Self { life, listen_address, external_address, mapped: None, failure: None };
        let outcome = timeout(START_WITHIN, map(listen_address, None)).await;
        actor.note(outcome.unwrap_or_else(|_| Err("the gateway is slow to answer".into())));
        Ok(actor)
    }

    fn note(&mut self, outcome: Result<Mapped, String>) {
        let address = outcome.as_ref().ok().map(|(_, mapping)| mapping.external);
        if let (Some(address), true) = (address, self.external_address.send_replace(address) != address) {
            tracing::info!(%address, "the gateway forwards to this node");
        }
        let failure = outcome.as_ref().err().map(|why| format!("UPnP has not mapped the peer port: {why}"));
        if failure != self.failure {
            failure.iter().for_each(|failure| tracing::warn!("{failure}"));
            self.life.set_notice(failure.clone());
            self.failure = failure;
        }
        self.mapped = outcome.ok().or(self.mapped.take());
    }

    fn renew_later(ctx: &mut Context<Self>) {
        spawn_after(ctx, RENEW_INTERVAL, |actor: &mut Self, ctx| {
            spawn(ctx, map(actor.listen_address, actor.mapped.clone()), |outcome, actor: &mut Self, ctx| {
                actor.note(outcome);
                Self::renew_later(ctx);
            });
        });
    }
}

impl Drop for UpnpActor {
    fn drop(&mut self) {
        self.external_address.send_replace(None);
        let Some((gateway, mapping)) = self.mapped.take() else { return };
        // This thread's runtime cannot be waited on from within, so the request gets its own.
        let remove = move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            let removal = async { timeout(REMOVE_WITHIN, gateway.unmap(mapping)).await };
            let removed = runtime.map_err(|error| error.to_string())?.block_on(removal);
            removed.unwrap_or_else(|_| Err("the gateway did not answer".into()))
        };
        if let Ok(Ok(Err(why))) = std::thread::Builder::new().spawn(remove).map(|thread| thread.join()) {
            tracing::warn!(address = %mapping.external, "the port may still be forwarded: {why}");
        }
    }
}

impl Actor for UpnpActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        Self::renew_later(ctx);
    }
}

impl Handler<Idle> for UpnpActor {
    type Result = ();

    fn handle(&mut self, message: Idle, _: &mut Context<Self>) {
        match message {}
    }
}
